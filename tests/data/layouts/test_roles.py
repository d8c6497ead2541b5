"""The columns' roles, and the ids in them."""

import pandas as pd
import pytest

import lady_pymc as lady

pytestmark = pytest.mark.filterwarnings("error")

ROWS = [(20, 1, 2), (40, 3, 2), (40, 1, 3), (60, 2, 1), (80, 4, 1), (100, 3, 4)]


def text(template, header=None, rows=ROWS):
    return "\n".join(
        [header] * bool(header) + [template.format(t=t, i=i, j=j, k=k) for k, (t, i, j) in enumerate(rows)]
    )


@pytest.mark.parametrize(
    "names",
    [
        "t i j",
        "TimeStamp SourceID TargetID",
        "ts src dst",
        "date From To",
        "when u v",
        "contact_time id1 id2",
        "time_(s) Person_A Person_B",
        "time node0 node1",
        "week ego alter",
        "DateTime Actor Recipient",
        "time sender receiver",
        "time id contact_id",
        "onset tail head",
        "Zeit Vogel1 Vogel2",
        "time_step from_node to_node",
    ],
)
def test_usual_names_give_the_roles_in_any_order(edges, names):
    t, i, j = names.split()
    assert edges(text("{j},{k},{t},{i}", f"{j},rssi,{t},{i}"), directed=True) == sorted(
        ROWS, key=lambda r: (r[0], r[1] > r[2])
    )


@pytest.mark.parametrize(
    ("template", "header"),
    [
        ("{t} {i} {j}", None),
        ("{i} {j} {t}", None),
        ("{i} {t} {j}", None),
        ("{i} {j} 1 {t}", None),
        ("{t} {i} {j} A B", None),
        ("{k} {t} {i} {j}", None),
        ("{t}.0 {i}.0 {j}", None),
        ("{t} {i}.000000e+00 {j}.000000e+00", None),
        ("{i},{j},{t}", "alpha,beta,moment"),
        ("{k},{t},{i},{j}", "#,time,patient,nurse"),
        ("{k},{t},{i},{j},badge", "id,time,person1,person2,source"),
        ("{t},{i},{j},{j},{i}", "t,i,j,class_i,class_j"),
        ("{t},{i},{j},1", "time,i,j,day"),
    ],
)
def test_content_gives_the_roles(edges, template, header):
    assert edges(text(template, header)) == edges(pd.DataFrame(ROWS, columns=["time", "source", "target"]))
    assert edges(text(template, header)) == sorted((t, *sorted(pair)) for t, *pair in ROWS)


@pytest.mark.parametrize(
    "content",
    [
        "1 2 3\n2 3 1\n3 1 2\n1 3 2\n",
        text("{t} {t} {i} {j}"),
        text("{i},{j},{t}", "source,target,weight"),
        text("{t},{j},ward {k}", "time,target,room"),
        text("{t},{t},{i},{j}", "time,timestamp,i,j"),
        "day,time,i,j\n1,20,1,2\n1,60,1,3\n2,40,2,3\n",
        "".join(f"{k // 4} {101 + k % 7} {k % 5}\n" for k in range(20)),
    ],
)
def test_doubtful_roles_are_asked_for(edges, content):
    with pytest.raises(ValueError, match="columns="):
        edges(content)


def test_a_first_row_of_0_1_2_is_a_contact_unless_it_stands_apart(edges):
    assert edges(text("{t},{i},{j}", "0,1,2"))[0] == (0, 1, 2)
    apart = text("9{t:03},{i},{j}", "0,1,2")
    with pytest.raises(ValueError, match="header=True or header=False"):
        edges(apart)
    assert [edges(apart, header=header)[0][0] for header in (True, False)] == [9020, 0]


def test_columns_are_given_by_name_or_position(edges):
    content = "a b,c,d\n1,2,3\n2,3,1\n"
    expected = [(1, 3, 2), (3, 2, 1)]
    assert edges(content, columns={"time": "D", "source": 1, "target": "a_b"}, directed=True) == expected
    assert edges("1,2,3\n2,3,1\n", columns={"time": -1}) == [(1, 2, 3), (3, 1, 2)]
    for columns, message in [
        ({"time": "e"}, "no single column 'e'"),
        ({"hour": 0}, "no role"),
        ([0, 1, 1], "two roles"),
    ]:
        with pytest.raises(ValueError, match=message):
            edges(content, columns=columns)


def test_ids_are_integers_only_if_all_are_plain(saved):
    def actors(content):
        return lady.read_contacts(saved("t,i,j\n" + content)).actors.tolist()

    assert actors("1,10,2\n2,-3,2\n") == [-3, 2, 10]
    assert actors("1,007,7\n2,10,7\n") == ["007", "10", "7"]
    assert actors("1,1.10,1.1\n2,1E3,1\n") == ["1", "1.1", "1.10", "1E3"]
    assert actors("1,9007199254740993,9007199254740992\n") == [2**53, 2**53 + 1]
    assert actors('1,1567,2\n2,2,"1,567"\n') == [2, 1567]
    with pytest.raises(ValueError, match="lost digits"):
        actors("1,1.23457E+11,2\n")


@pytest.mark.parametrize(("ids", "message"), [("1,NA", "'NA', which was read as an actor"), ("Bob,bob", "look alike")])
def test_likely_slips_in_ids_stay_and_are_shown(saved, ids, message):
    with pytest.warns(UserWarning, match=message):
        assert lady.read_contacts(saved(f"t,i,j\n1,{ids}\n")).actors.tolist() == ids.split(",")


def test_a_column_named_like_a_count_is_used_or_refused(edges):
    content = "time;i;j;count\n1;1;2;1.200\n2;2;3;7\n"
    with pytest.raises(ValueError, match=r"line 2, column 'count': '1.200' is ambiguous.*decimal="):
        edges(content, counts=True)
    assert edges(content, counts=True, decimal=",") == [(1, 1, 2, 1200), (2, 2, 3, 7)]
    for value in ("0.5", "many", "NA", "0:30"):
        with pytest.raises(ValueError, match=rf"line 2, column 'n': '{value}' is not a number"):
            edges(f"time,i,j,n\n1,1,2,{value}\n", counts=True)


def test_without_counts_such_a_column_matters_only_by_its_zeros(edges):
    assert edges("time;i;j;count\n1;1;2;1.200\n2;2;3;0\n", decimal=",") == [(1, 1, 2)]
    assert edges("time,i,j,contacts\n1,1,2,No\n2,2,3,Yes\n") == [(2, 2, 3)]
    assert edges("time,i,j,frequency\n1,1,2,2.4\n2,2,3,0.5\n") == [(1, 1, 2), (2, 2, 3)]


def test_a_column_of_counts_is_added_up_and_zero_is_no_contact(edges):
    content = "time,i,j,count\n1,1,2,3\n1,2,1,2\n1,1,3,0\n2,2,3,1\n"
    assert edges(content, counts=True) == [(1, 1, 2, 5), (2, 2, 3, 1)]
    assert edges(content, counts=True, directed=True) == [(1, 1, 2, 3), (1, 2, 1, 2), (2, 2, 3, 1)]
    assert edges(content) == edges("time,i,j,tie\n1,1,2,1\n1,1,3,0\n2,2,3,1\n") == [(1, 1, 2), (2, 2, 3)]
    assert edges("time,i,j,contact\n1,1,2,No\n2,2,3,Yes\n") == [(2, 2, 3)]
    with pytest.raises(ValueError, match=r"line 2, column 'weight': '0.5' is not a number of contacts"):
        edges("time,i,j,weight\n1,1,2,0.5\n", counts=True)
    with pytest.raises(ValueError, match=r"1 and 2 have 5 contacts.*slots="):
        edges(content, counts=True, slots=4)
