"""Attribute tables as they are saved."""

import numpy as np
import pandas as pd
import pytest

import lady_pymc as lady

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*cp1252")

LOG = pd.DataFrame({"time": [1, 2, 3], "source": [1, 2, 3], "target": [2, 3, 0]})
PEOPLE = pd.DataFrame(
    {"id": [9, 3, 1, 0, 2], "team": ["Blé", "Blé", "Or", "Or", None], "height": [1, 1.5, 1.25, np.nan, 2]}
)
CSV = PEOPLE.to_csv(index=False, lineterminator="\n")
EXPECTED = [["Or", -1], ["Or", 1.25], [-1, 2], ["Blé", 1.5]]


@pytest.fixture
def read(saved):
    def read(content, log=LOG, **options):
        source = saved(content, "people.csv") if isinstance(content, str | bytes) else content
        return lady.read_contacts(log, attributes=source, **options).attributes

    return read


SAME = {
    "plain": CSV,
    "index": PEOPLE.to_csv(),
    "ids last": PEOPLE.iloc[:, [1, 2, 0]].to_csv().replace(",id", ",Badge No"),
    "ids under another name": PEOPLE.to_csv().replace("id", "Matricule"),
    "unnamed ids": CSV.removeprefix("id"),
    "ids as floats": PEOPLE.astype({"id": float}).to_csv(index=False),
    "European": PEOPLE.to_csv(index=False, sep=";", decimal=",").encode("cp1252"),
    "Unicode text": PEOPLE.to_csv(index=False, sep="\t").encode("utf-16"),
    "spaces": PEOPLE.to_csv(index=False, sep=" "),
    "R": PEOPLE.set_index("id").to_csv(sep=" ", index_label=False, na_rep="NA"),
    "title and totals": "Staff, 2024\n\n# by hand\n" + CSV + "\nTotal,,many\n",
    "header in a comment": "#" + CSV,
    "details": "Rows,3,\n" + CSV,
    "units": CSV.replace("height\n", "height\n,,m\n"),
    "a row twice": CSV + "3,Blé,1.5\n",
    "Parquet": PEOPLE.set_index("id").to_parquet(),
    "DataFrame": PEOPLE,
    "shuffled DataFrame": PEOPLE.iloc[[4, 2, 0, 1, 3]],
    "DataFrame by id": PEOPLE.astype({"id": str}).set_index("id").rename_axis(None),
}


@pytest.mark.parametrize("form", SAME)
def test_a_table_saved_in_another_way_is_the_same(read, form):
    found = read(SAME[form])
    assert found.columns.tolist() == ["team", "height"]
    assert np.where(found.isna(), -1, found.astype(object)).tolist() == EXPECTED


@pytest.mark.parametrize("first", [0, 1])
def test_columns_without_a_header_are_named_by_position(read, first):
    found = read(PEOPLE[first:].to_csv(index=False, header=False))
    assert found.columns.tolist() == ["column_1", "column_2"]
    assert np.where(found.isna(), -1, found.astype(object)).tolist() == EXPECTED


def test_one_workbook_may_hold_the_log_and_the_attributes(read, tmp_path):
    names = {0: "a", 1: "b", 2: "c", 3: "d", 9: "e"}
    with pd.ExcelWriter(tmp_path / "all.xlsx") as writer:
        PEOPLE.assign(id=PEOPLE["id"].map(names)).to_excel(writer, sheet_name="people", index=False)
        pd.concat([LOG.assign(source=LOG["source"].map(names), target=LOG["target"].map(names))] * 3).to_excel(writer)
    found = read(tmp_path / "all.xlsx", tmp_path / "all.xlsx")
    assert np.where(found.isna(), -1, found.astype(object)).tolist() == EXPECTED


def test_values_get_the_type_that_all_of_them_have(read):
    rows = ["id,age,room,class,born,ok,region", "0,7,01,1E3,13/01/2017,TRUE,NA", "1,8,1,2E1,01/02/2017,false,EU"]
    found = read("\n".join(rows), log=LOG.assign(source=0, target=1))
    assert found.to_dict("list") == {
        "age": [7, 8],
        "room": ["01", "1"],
        "class": ["1E3", "2E1"],
        "born": [pd.Timestamp("2017-01-13"), pd.Timestamp("2017-02-01")],
        "ok": [True, False],
        "region": ["NA", "EU"],
    }
    with pytest.warns(UserWarning, match="'height', was kept as text: 'about 2'"):
        read(CSV.replace("2.0", "about 2"))
    assert read(PEOPLE.astype({"team": "category"}))["team"].dtype == "category"


def test_ids_match_although_one_side_was_read_as_numbers(read):
    padded = pd.DataFrame({"time": [1], "source": ["007"], "target": ["012"]})
    assert read("id,age\n12,1\n7,2\n", padded)["age"].to_dict() == {"007": 2, "012": 1}
    assert read("id,age\n012,1\n007,2\n", padded.assign(source=7, target=12))["age"].to_dict() == {7: 2, 12: 1}
    assert read("id,age\n7,1\n007,2\n", padded.assign(target="7"))["age"].to_dict() == {"007": 2, "7": 1}
    with pytest.warns(UserWarning, match="no row for '007'"):
        assert read("id,age\n7,1\n", padded.assign(target="7"))["age"].isna().tolist() == [True, False]
    assert lady.read_contacts(padded, actors=[12, 7]).actors.tolist() == ["012", "007"]


def test_the_actors_may_come_from_a_file(read, saved):
    assert read(CSV + "Total,,5\n", actors="attributes").index.tolist() == [9, 3, 1, 0, 2]
    assert read(CSV, actors=[9, 3, 2]).loc[9, "team"] == "Blé"
    for content in ("9\n3\n2\n", "id\n9\n3\n2\n", "9 a\n3 a\n2 b\n", "team,id\na,9\na,3\nb,2\n"):
        assert read(None, actors=saved(content)).index.tolist() == [9, 3, 2]
    names = pd.DataFrame({"time": [1], "source": ["Ann Lee"], "target": ["Bo Ek"]})
    assert read(None, names, actors=saved("Bo Ek\nAnn Lee\n")).index.tolist() == ["Bo Ek", "Ann Lee"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CSV + "3,Or,1.5\n", "differ for the id '3'"),
        ("team,age\na,3\nb,8\nb,9\n", "No id in people.csv"),
        ("id,team\nx,a\ny,b\n", "No id in people.csv"),
        ("0,3,a\n1,1,b\n2,0,a\n3,2,b\n", "ambiguous: the ids may be in column 0 or column 1"),
        ("id;income\n0;1.200\n1;2.350\n", "line 2, column 'income'.*decimal="),
        ("id  team  age\n0   a     7\n1         8\n2   b     9\n", "line 3, has too few cells"),
    ],
)
def test_a_doubtful_table_is_refused(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_row_numbers_are_not_taken_for_ids():
    with pytest.raises(ValueError, match="row numbers"):
        lady.DynamicNetwork(np.ones((1, 3, 3)), actors=[1, 2, 3], attributes=pd.DataFrame({"team": list("aab")}))
