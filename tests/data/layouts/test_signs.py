"""A table that is no plain log is refused with a call that reads it, and a plain log is not."""

import numpy as np
import pandas as pd
import pytest

import lady_pymc as lady
from tests.data.layouts.test_layouts import shown

pytestmark = pytest.mark.filterwarnings("error")

#: A table, the cause that is named, and the ties that the printed call gives.
DOUBTFUL = [
    ("pact,year,i,j / 1,1,A,B / 0,1,A,C / 0,2,A,B / 1,2,A,C", "'pact'", ["AB", "AC"]),
    ("year,i,j,trade / 1,A,B,2.5 / 1,A,C,0 / 2,A,B,0 / 2,A,C,0.4", "'trade'", ["AB", "AC"]),
    ("wave,i,j,tie / 1,A,B,1 / 1,A,C,NA / 1,B,C,0", "'tie'", ["AB AC?"]),
    ("i,j,rating,time / A,B,4,10 / A,C,-3,25 / B,C,1,25", "negative", ["AB", "BC"]),
    ("id,wave,alter_1,alter_2 / 1,1,2,0 / 2,1,0,0 / 3,1,2,1", "'alter_2'.*placeholder", ["12 13 23"]),
    ("date,animal,group_id / 1,1,1 / 1,2,1 / 1,3,2 / 2,1,3 / 2,3,3", "groups", ["12", "13"]),
    ("A,B,C,day / 1,1,0,1 / 0,0,1,1 / 1,0,1,2", "0 and 1", ["AB", "AC"]),
    ("from,to,1990,1995 / A,B,0,1 / A,C,1,1", "'1995'", ["AC", "AB AC"]),
    (",A,B,C / A,0,1,0 / B,1,0,1 / C,0,1,0", "matrix", ["AB BC"]),
    (",1,2,3 / 1,0,1,0 / 2,1,0,1 / 3,0,1,0", "matrix", ["12 23"]),
    ("0 1 9 0 / 1 0 10 0 / 9 10 0 1 / 0 0 1 0", "matrix.*codes", ["12 13? 23? 34"]),
    ("A B 2 / A C 1 / B C 4 / B D 1 / C D 2 / D A 1", "no time", ["AB AC AD BC BD CD"]),
    ("source,target / A,B / B,C", "no time", ["AB BC"]),
    ("time,user,item / 1,1,2 / 1,2,2 / 2,3,1 / 2,1,1", "(?s)two kinds.*two_mode=True", ["12 22", "11 31"]),
    ("t,i,j / 0,0,-1 / 0,1,2 / 3,1,-2 / 3,0,2", "'-1', '-2'", ["12", "02"]),
    ("t,i,j / 1,A,B / 1,C,null / 2,B,C", "'null'", ["AB", "BC"]),
    ("t,i,j / 1,1,2 / 1,3,999 / 2,3,4", "'999'", ["12", "34"]),
    ("t,i,j / 1,1,2 / 1,3,0 / 2,1,0 / 2,2,3 / 2,2,0", "'0'", ["12", "23"]),
    ("t,i,j,rssi / 0,A,0,0 / 0,A,B,-80 / 3,B,0,0 / 3,B,C,-70", "'0'", ["AB", "BC"]),
    ("t,i,j / 1,AB,CD / 1,EF,NA / 2,AB,NA / 2,CD,EF", "'NA'", ["ABCD", "CDEF"]),
    ("h1,m1,h2,m2,hour / E,1,E,2,7 / F,1,F,2,7", "two columns", ["E-1E-2 F-1F-2"]),
    ("ego,wave,bestfriend1,bestfriend2 / A,1,B,C / B,1,A, / C,1,A,B", "bestfriend2", ["AB AC BC"]),
    ("day,dolphin,school / 1,1,1 / 1,2,1 / 1,3,2 / 2,1,3 / 2,3,3", "two kinds", ["12", "13"]),
    ("i,j,t1,t2,t3 / A,B,0,1,1 / A,C,1,1,0", "'t3'", ["AC", "AB AC", "AB"]),
    ("name,A,B,C / A,0,3,0 / B,3,0,2 / C,0,2,0", "matrix", ["AB BC"]),
    ("P,Q,R / 0,1,0 / 1,0,1 / 0,1,0", "matrix", ["PQ QR"]),
    ("0 2 0 1 / 2 0 3 0 / 0 3 0 7 / 1 0 7 0", "matrix", ["12 14 23 34"]),
    ("time,i,j,sign / 1,A,B,1 / 2,A,C,-1 / 3,B,C,1", "negative", ["AB", "", "BC"]),
    ("t,from,to / 1,A,B;C / 2,A,C;D", "several ids", ["AB AC", "AC AD"]),
    ("t,from,to / 1,A,B|C / 2,B,A", "several ids", ["AB AC", "AB"]),
]


@pytest.mark.parametrize(("text", "cause", "expected"), DOUBTFUL)
def test_the_printed_call_reads_the_file(saved, text, cause, expected):
    with pytest.raises(ValueError, match=cause) as raised:
        lady.read_contacts(saved(text.replace(" / ", "\n")))
    assert shown(eval(str(raised.value).splitlines()[-1].strip())) == expected


def test_the_call_keeps_the_other_arguments_and_the_user_may_insist():
    log = pd.DataFrame({"year": [1, 1, 2, 2], "i": "A", "j": list("BCBC"), "pact": [1, 0, 0, 1]})
    with pytest.raises(ValueError, match=r"\(log, window=2, columns=\{'outcome': 'pact'\}, layout='pairs'\)"):
        lady.read_contacts(log, 2)
    for options in ({"layout": "contacts"}, {"columns": ["year", "i", "j"]}):
        assert lady.read_contacts(log, **options).n_edges == 4


@pytest.fixture
def plain():
    rng = np.random.default_rng(0)
    ends = rng.permuted(np.tile(np.arange(20), (600, 1)), axis=1)[:, :2]
    return pd.DataFrame({"time": np.sort(rng.integers(0, 300, 600)) * 20, "i": ends.min(axis=1), "j": ends.max(axis=1)})


def test_an_id_that_meets_everyone_is_asked_about(plain):
    log = plain.assign(j=plain["j"].astype(str).mask(plain.index % 2 == 0, "base"))
    with pytest.raises(ValueError, match=r"'base'.*nobody=\[\]"):
        lady.read_contacts(log, 600)
    assert "base" in lady.read_contacts(log, 600, nobody=[]).actors


def test_plain_logs_raise_no_alarm(plain):
    rng, n = np.random.default_rng(1), len(plain)
    extras = [
        {"indoors": rng.integers(0, 2, n)},
        {"rssi": rng.integers(-90, 3, n)},
        {"duration": rng.integers(0, 3, n)},
        {"weight": rng.integers(1, 5, n)},
        {"x": rng.normal(size=n), "z": rng.normal(size=n)},
        {"group": rng.integers(0, 4, n), "room": 1},
        {"sex1": plain["i"] % 2, "sex2": plain["j"] % 2, "a1": 0, "a2": 1, "a3": 1},
    ]
    expected = lady.read_contacts(plain, 600).n_edges
    for extra in extras:
        assert lady.read_contacts(plain.assign(**extra), 600).n_edges == expected
    waves = plain.assign(time=plain["time"] // 600, male=plain["i"] % 2).drop_duplicates()
    assert lady.read_contacts(waves).n_edges == lady.read_contacts(plain, 600, start=0).n_edges
    few = pd.DataFrame({"wave": [1, 1, 2, 2], "i": "A", "j": list("BCBC"), "sex_i": 0, "sex_j": [0, 1, 0, 1]})
    assert lady.read_contacts(few).n_edges == 4
    assert lady.read_contacts([(1, "Ann", "-2"), (1, "-2", "Bo"), (2, "Bo", "Cy")], columns={"time": 0}).n_actors == 4
    countries = [(1, "DE", "NA"), (1, "FR", "DE"), (2, "FR", "NA")]
    assert lady.read_contacts(pd.DataFrame(countries, columns=["year", "i", "j"])).n_actors == 3


def test_a_stream_of_signed_ratings_is_a_log_with_a_warning():
    rng = np.random.default_rng(0)
    ends, ratings = rng.integers(30, size=(2, 300)), rng.choice([-10, 1, 4], 300)
    stream = pd.DataFrame(
        {"source": ends[0], "target": ends[1], "rating": ratings, "time": 1.3e9 + 77 * np.arange(300)}
    )
    with pytest.warns(UserWarning, match="negative values.*threshold="):
        net = lady.read_contacts(stream)
    assert net.n_edges == (ends[0] != ends[1]).sum()
