"""A log gives the same network however it was saved, or a message that names the cause."""

import bz2
import csv
import gzip
import io
import lzma
import re
import tarfile
import unicodedata
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lady_pymc as lady

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*cp1252")

ROWS = [(20, "Zoë", "007"), (40, "7", "007"), (1040, "NA", "Zoë"), (1060, "7", "Zoë"), (2200, "NA", "7")]
EDGES = [(20, "007", "Zoë"), (40, "007", "7"), (1040, "NA", "Zoë"), (1060, "7", "Zoë"), (2200, "7", "NA")]
FRAME = pd.DataFrame(ROWS, columns=["time", "source", "target"])
CSV = FRAME.to_csv(index=False, lineterminator="\n")
BARE = CSV.split("\n", 1)[1]
SPACED = CSV.replace(",", " ")


def ties(net):
    return {(time, frozenset(pair)) for time, *pair in net.to_edges().itertuples(index=False)}


def zipped(**files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(text):
    buffer, item = io.BytesIO(), tarfile.TarInfo("log.csv")
    item.size = len(text.encode())
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        archive.addfile(item, io.BytesIO(text.encode()))
    return buffer.getvalue()


def workbook(*, options=None, **sheets):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer) as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, **(options or {"index": False}))
    return buffer.getvalue()


def open_document(rows):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'.format
    table = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    content = f'<office:document-content><table:table table:name="a">{table}</table:table></office:document-content>'
    files = {"content.xml": content, "META-INF/manifest.xml": "<manifest:manifest/>"}
    return zipped(mimetype="application/vnd.oasis.opendocument.spreadsheet", **files)


SAME = {
    "no header": lambda: BARE,
    "tabs": lambda: CSV.replace(",", "\t"),
    "semicolons": lambda: CSV.replace(",", ";"),
    "bars": lambda: CSV.replace(",", " | "),
    "spaces": lambda: SPACED,
    "aligned": lambda: FRAME.to_string(index=False),
    "aligned with an index": lambda: FRAME.to_string(),
    "aligned with tabs": lambda: CSV.replace(",", "\t").replace("0\t7", "0\t\t7"),
    "spaces and tabs": lambda: BARE.replace("0,", "0\t").replace(",", " "),
    "trailing spaces": lambda: SPACED.replace("\n", " \r\n"),
    "space after comma": lambda: FRAME.to_csv(index=False, quoting=csv.QUOTE_ALL).replace(",", ", "),
    "ids kept from a spreadsheet": lambda: CSV.replace("007", '="007"'),
    "trailing separator": lambda: CSV.replace("\n", ",\n"),
    "trailing separator below the header": lambda: "time,source,target\n" + BARE.replace("\n", ",\n"),
    "old Mac": lambda: CSV.replace("\n", "\r"),
    "doubled returns": lambda: CSV.replace("\n", "\r\r\n"),
    "no last newline": lambda: CSV.strip(),
    "blank rows": lambda: "\n\n" + CSV.replace("\n1040", "\n,,\n  \n\n1040") + ",,\n\n",
    "comments": lambda: '# a "log\n% sym, unweighted\n' + CSV.replace("\n40", "\n#30,7,NA\n# b, c, d\n%\n40"),
    "comments and no header": lambda: "% sym unweighted\n% 5 4 4\n" + BARE.replace(",", " "),
    "remarks": lambda: CSV.replace("007\n", "007 # seen twice\n"),
    "remarks and spaces": lambda: SPACED.replace("007\n", "007 # seen twice\n"),
    "header in a comment": lambda: "# by hand\n# " + FRAME.iloc[:, ::-1].to_csv(index=False, sep=" "),
    "title": lambda: "Ward 3, contacts in March 2024\n\n" + CSV,
    "title and spaces": lambda: "Contacts on ward 3\n" + SPACED,
    "title and no header": lambda: "Contacts\n" + BARE,
    "details": lambda: "Exported,2024-03-01,\nRows,5,\n,,\n" + CSV,
    "two rows of header": lambda: "When,Who,\n" + CSV,
    "units": lambda: CSV.replace("target\n", "target\n(s),(id),(id)\n"),
    "totals": lambda: CSV + "Total,5,4\n",
    "two files in one": lambda: "\ufeff" + CSV + "\ufeff" + CSV,
    "declared separator": lambda: "sep=;\n" + CSV.replace(",", ";"),
    "Markdown": lambda: "|" + CSV.replace("\n", "\n:--,--,--\n", 1).replace(",", "|").replace("\n", "|\n|")[:-1],
    "index": lambda: FRAME.to_csv(),
    "index and no header": lambda: FRAME.to_csv(header=False),
    "index twice": lambda: FRAME.reset_index(names="Unnamed: 0").to_csv(),
    "index and spaces": lambda: FRAME.set_axis([9, 3, 5, 1, 2]).to_csv(sep=" "),
    "row names of R": lambda: FRAME.set_axis(list("24678")).to_csv(sep=" ", index_label=False, quoting=2),
    "numbered columns": lambda: FRAME.set_axis(range(3), axis=1).to_csv(index=False),
    "numbered columns and rows": lambda: FRAME.set_axis(range(3), axis=1).to_csv(),
    "extra columns": lambda: FRAME.assign(id=range(5), note='a, "b"\nc', duration=900, weight=3).to_csv(index=False),
    "short rows": lambda: CSV.replace("target", "target,note").replace("Zoë\n", "Zoë,x\n"),
    "empty cells and spaces": lambda: (
        FRAME.assign(a=["", "x", "", "y", "z"], b=1).iloc[:, [3, 0, 1, 2, 4]].to_csv(sep=" ")
    ),
    "reversed": lambda: FRAME.iloc[::-1, ::-1].to_csv(index=False).replace("target,source,time", " TO ,From,Time"),
    "decomposed accents": lambda: CSV.replace("Zoë", unicodedata.normalize("NFD", "Zoë"), 1),
    "padded with NUL": lambda: CSV.replace("Zoë", "Zoë\0\0", 1) + "\x1a",
    **{name: lambda name=name: CSV.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    **{module.__name__: lambda module=module: module.compress(CSV.encode()) for module in (gzip, bz2, lzma)},
    "zip": lambda: zipped(**{"README": "Contacts.", "a/log.csv": CSV, "__MACOSX/a/._log.csv": CSV}),
    "tar": lambda: tarred(CSV),
    "Excel": lambda: workbook(notes=pd.DataFrame({"About": ["A ward"]}), log=FRAME),
    "Excel with margins": lambda: workbook(log=FRAME, options={"startrow": 3, "startcol": 2}),
    "Excel with no header": lambda: workbook(log=FRAME, options={"index": False, "header": False}),
    "OpenDocument": lambda: open_document([FRAME.columns, *ROWS]),
    "Parquet": lambda: FRAME.to_parquet(),
    "Parquet with times as the index": lambda: FRAME.astype({"source": "category"}).set_index("time").to_parquet(),
    "open file": lambda: io.StringIO(CSV),
    "DataFrame": lambda: FRAME.replace({"7": 7}),
    "rows": lambda: ROWS,
}


@pytest.mark.parametrize("form", SAME)
def test_a_log_saved_in_another_way_is_the_same(edges, form):
    assert edges(SAME[form]()) == EDGES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("time,source,target\n", "no rows"),
        ("1,2\n2,3\n", "too few columns"),
        (CSV + "60,Doe, J,7\n", "line 7, has more than .* 3 cells"),
        (SPACED + "60 Ann Lee 7\n", "line 7, has more than"),
        (CSV.replace("40,7", '40,"7', 1), "line 3, opens a quote"),
        (CSV + "60;7;NA\n", "line 7, has semicolons"),
        ("time stamp source target\n" + BARE.replace(",", " "), "too few cells"),
        ("time,source,target\n20,1,2,5\n40,2,3,7\n", "line 2, has more than"),
        ('[{"time": 1, "source": 1, "target": 2}]', "JSON"),
        (b"\x89HDF\r\n\x1a\n" + bytes(range(256)), "log.csv is not a table"),
        (gzip.compress(CSV.encode())[:-9], "cut, damaged"),
        (zipped(a=CSV)[:-30], "cut, damaged"),
        (FRAME.to_parquet()[:-30], "cut, damaged"),
        (zipped(a=CSV, b=CSV), "ambiguous.*sheet="),
        (CSV.replace("Zoë", "Михаил").encode("cp1251"), "line 2, is not UTF-8.*encoding="),
        (CSV.encode("mac-roman"), "line 2, is not UTF-8"),
        (CSV.encode() + "9,é,7".encode("cp1252"), "mixes encodings.*line 7"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_a_file_that_cannot_be_read_says_why(edges, content, message):
    with pytest.raises(ValueError, match=message):
        edges(content)


def test_options_settle_what_a_file_does_not_show(edges):
    assert edges("t,i,j\n1,Михаил,Анна\n".encode("cp1251"), encoding="cp1251") == [(1, "Анна", "Михаил")]
    assert edges(CSV.replace(",", ":"), separator=":") == EDGES
    assert edges(zipped(**{"a": "t,i,j\n1,1,2", "x/b.csv": CSV}), sheet="b.csv") == EDGES
    assert edges(workbook(one=FRAME[:1], two=FRAME), sheet=1) == EDGES
    with pytest.raises(ValueError, match=r"no sheet 'three'.*'one', 'two'"):
        edges(workbook(one=FRAME[:1], two=FRAME), sheet="three")


def test_a_guessed_code_page_is_shown(edges):
    with pytest.warns(UserWarning, match="cp1252, which gives 'Zoë'"):
        edges(CSV.encode("cp1252"))


def test_ids_may_start_as_comments_do(edges):
    assert edges("source,target,time\n#a,b,1\nb,#a,2\n#c,b,3\n") == [(1, "#a", "b"), (2, "#a", "b"), (3, "#c", "b")]
    assert edges("source,target,time\na,b,1\n#a,b,2\nb,c,3\n") == [(1, "a", "b"), (3, "b", "c")]
    assert edges("t,i,j\n1,Bed #1,Bed #2\n") == [(1, "Bed #1", "Bed #2")]


def test_odd_rows_far_below_the_first_lines_are_read_alike(saved):
    rows = [f"{k} {k % 7} {7 + k % 5} a b" for k in range(3000)]
    rows[2000:2002] = "# a pause", "2001 3  a "
    net = lady.read_contacts(saved("\n".join(rows)), columns=[0, 1, 2])
    assert (net.n_actors, net.n_edges, net.report.dropped) == (12, 2998, {"without a partner": 1})
    rows[2500] = "soon 1 2 a b"
    with pytest.raises(ValueError, match="line 2501, column 0: 'soon'"):
        lady.read_contacts(saved("\n".join(rows)), columns=[0, 1, 2])


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S", "%d/%m/%Y %H:%M:%S"])
def test_a_log_of_many_blocks_agrees_with_pandas(saved, form):
    rng = np.random.default_rng(0)
    stamps = pd.Timestamp("2024-03-04") + pd.to_timedelta(np.arange(0, 14 * 86_400, 600), "s")
    rows, (source, target) = np.sort(rng.integers(len(stamps), size=70_000)), rng.integers(40, size=(2, 70_000))
    log = pd.DataFrame({"time": stamps.strftime(form)[rows], "source": source, "target": target})
    net = lady.read_contacts(saved(log.to_csv(index=False)), "1D", "2024-03-04", directed=True, counts=True)
    expected = log.assign(time=stamps[rows].floor("D"))[source != target].value_counts().to_dict()
    assert net.to_edges().set_index(["time", "source", "target"])["count"].to_dict() == expected


@settings(max_examples=150, derandomize=True, deadline=None, database=None, phases=["generate"])
@given(
    seed=st.integers(0, 999),
    ids=st.sampled_from([range(6), range(1001, 1020), ["Zoë", "Ann Lee", "Doe, J", "007", "7", "O'Neil", "a;b"]]),
    clock=st.sampled_from(["steps", "seconds", "fractions", "unix", "dates"]),
    order=st.permutations(range(4)),
    extra=st.sampled_from([None, "ward", 1, 0.5]),
    separator=st.sampled_from(",;\t |"),
    preface=st.sampled_from(["", "# one\n% two, three\n", "Contacts of the ward\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    flags=st.tuples(*[st.booleans()] * 5),
)
def test_changes_in_any_combination_are_never_misread(
    seed, ids, clock, order, extra, separator, preface, encoding, flags
):
    (header, index, quoted, windows, in_order), rng = flags, np.random.default_rng(seed)
    steps = np.sort(rng.integers(0, 12, 30))
    dates = pd.Timestamp("2024-03-04") + pd.to_timedelta(steps * 7, "h")
    time = {
        "steps": steps,
        "seconds": 20 * steps,
        "fractions": steps / 4,
        "unix": 1_700_000_000 + steps,
        "dates": dates,
    }
    pairs = np.array([rng.choice(list(ids), 2, replace=False) for _ in steps])
    frame = pd.DataFrame({"time": time[clock], "source": pairs[:, 0], "target": pairs[:, 1], "place": extra})
    text = (frame if in_order else frame.sample(frac=1, random_state=seed, ignore_index=True)).iloc[:, list(order)]
    text = text.dropna(axis=1).to_csv(
        sep=separator,
        header=header,
        index=index,
        decimal="," if separator == ";" else ".",
        quoting=csv.QUOTE_ALL if quoted else csv.QUOTE_MINIMAL,
        lineterminator="\r\n" if windows else "\n",
    )
    try:
        net = lady.read_contacts(io.BytesIO((preface + text).encode(encoding)))
    except ValueError as error:
        assert not header and "columns=" in str(error)
    else:
        assert net.to_edges().values.tolist() == lady.read_contacts(frame).to_edges().values.tolist()
        expected = {(t, frozenset(pair)) for t, pair in zip(frame["time"], pairs.tolist(), strict=True)}
        assert ties(net) == expected


NOISE = [*',,, \t;"#12a-:.é', "time", "2024-03-04", "08:30", "1e999"]


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=150, derandomize=True, deadline=None, database=None, phases=["generate"])
@given(st.lists(st.sampled_from([*NOISE, *"\n\n\n", BARE, CSV]), max_size=25))
def test_any_text_gives_a_network_or_a_message(pieces):
    try:
        net = lady.read_contacts(io.StringIO("".join(pieces)))
    except ValueError as error:
        assert str(error).lower().startswith(("the file", "a quote", "the first row"))
        assert re.search(r"\. (Check|Close|Give|If|Is|It was|Mend|Name|Pass|Save|Say) ", str(error)), "no cure"
    else:
        assert net.report.used + sum(net.report.dropped.values()) == net.report.rows >= net.n_edges > 0
        assert all(str(actor).replace('"', "") in "".join(pieces).replace('"', "") for actor in net.actors)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_line_of_noise_is_named_or_spoils_no_other():
    rng, good = np.random.default_rng(0), {(time, frozenset(pair)) for time, *pair in ROWS}
    outcomes = set()
    for _ in range(150):
        lines, place = CSV.splitlines(), rng.integers(2, 6)
        lines.insert(place, "".join(rng.choice([piece for piece in NOISE if piece != '"'], rng.integers(1, 7))))
        try:
            net = lady.read_contacts(io.StringIO("\n".join(lines)))
        except ValueError as error:
            assert re.search(rf"line {place + 1}\b", str(error)), lines
            outcomes.add("named")
        else:
            assert good <= ties(net) and len(ties(net) - good) <= (lines[place].count(",") >= 2), lines
            outcomes.add("read")
    assert outcomes == {"named", "read"}
