"""What could not be observed is NaN, not 0."""

import numpy as np
import pandas as pd
import pytest

import lady_pymc as lady

pytestmark = pytest.mark.filterwarnings("error")

HOURS = pd.date_range("2024-03-04 08:00", periods=5, freq="h", tz="Europe/Paris")
LOG = pd.DataFrame({"time": HOURS[[0, 1, 3, 4]], "source": list("abaa"), "target": list("bccb")})


def read(**options):
    return lady.read_contacts(LOG, "1h", **options)


def away(net):
    return {
        actor: np.flatnonzero(~here).tolist()
        for actor, here in zip(net.actors, net.present.T, strict=True)
        if not here.all()
    }


@pytest.mark.parametrize(
    "presence",
    [
        "contacts",
        [("c", "2024-03-04 09:30", "2024-03-04 12:00"), ("nobody", None, None)],
        {"c": (HOURS[1], HOURS[4])},
        "ID;Team;Left;Joined\nc;x;2024-03-04 12:00;2024-03-04 09:00\na;y;;\n",
        "c 2024-03-04 09:00 2024-03-04 10:00\nc 2024-03-04 10:00 2024-03-04 11:01\n",
        pd.DataFrame({"start": [HOURS[1]], "end": [HOURS[4]]}, index=["c"]),
        pd.DataFrame({"actor": "c", "time": HOURS[1:4]}),
        pd.DataFrame({"c": [False, True, True, True, False], "b": True, "a": True}),
    ],
    ids=lambda _: "",
)
def test_an_actor_is_observed_only_while_present(saved, presence):
    net = read(presence=saved(presence) if isinstance(presence, str) and "\n" in presence else presence)
    assert away(net) == {"c": [0, 4]}
    assert np.isnan(net.to_numpy()[[0, 4], 2, :2]).all() and net.report.density == 4 / 11


def test_a_contact_of_an_absent_actor_is_dropped_aloud():
    with pytest.warns(UserWarning, match="presence= rules out"):
        net = read(presence=[("c", None, HOURS[2])])
    assert away(net) == {"c": [2, 3, 4]} and net.report.dropped == {"of absent actors": 1}


@pytest.mark.parametrize(
    "spells",
    [
        (HOURS[1], HOURS[3]),
        [("2024-03-04 10:15", "2024-03-04 11:30"), ("2024-03-04 08:40", "2024-03-04 10:15")],
        [HOURS[1], "2024-03-04 10:30"],
        "from,to\n2024-03-04 09:00,2024-03-04 11:00\n",
        "2024-03-04T08:00Z\t2024-03-04T10:00Z\n",
        "time\n2024-03-04 09:00\n2024-03-04 10:00\n",
        np.array([False, True, True, False, False]),
    ],
    ids=lambda _: "",
)
def test_windows_that_were_not_recorded(saved, spells):
    net = read(not_recorded=saved(spells) if isinstance(spells, str) else spells)
    assert net.dyad_values()[1].sum(axis=1).tolist() == [3, 0, 0, 3, 3]
    assert net.report.dropped == {"of windows not recorded": 1}


def test_pairs_that_cannot_meet(saved):
    matrix = np.zeros((4, 4), bool)
    matrix[3, 0] = True
    for pairs in ([("d", "a")], saved("one,other\nd,a\n"), saved("d a\nx y\n", "bare"), matrix):
        net = read(actors=list("abcd"), impossible=pairs)
        assert np.argwhere(np.isnan(net.to_numpy()).all(axis=0)).tolist() == [[0, 3], [3, 0]]
        assert net.possible.sum() == 5
    directed = read(impossible=[("b", "a")], directed=True)
    assert np.argwhere(np.isnan(directed.to_numpy()[0])).tolist() == [[1, 0]]


def test_any_network_takes_absences():
    net = lady.DynamicNetwork(np.zeros((4, 3, 3)), times=[1, 2, 3, 4])
    assert away(net.with_absence(presence=[(0, 2, 3)])) == {0: [0, 3]}
    assert away(net.with_absence(not_recorded=[4], impossible=[])) == {0: [3], 1: [3], 2: [3]}


def test_who_has_left_stays_absent_in_later_windows():
    early = read(end=HOURS[4], presence=[("c", None, HOURS[4]), ("b", None, HOURS[2])])
    log = pd.DataFrame({"time": HOURS[4:], "source": "a", "target": "d"})
    assert away(lady.read_contacts(log, like=early)) == {"b": [0]}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"presence": [("x", None, None)]}, "names no actor"),
        ({"presence": [("a", 1, 2)]}, "dates"),
        ({"presence": [("a", HOURS[2], HOURS[1])]}, "before it starts"),
        ({"presence": [("a", HOURS[2])]}, "actor, start, end"),
        ({"presence": np.ones((3, 5), bool)}, r"\(5, 3\)"),
        ({"impossible": [("x", "y")]}, "no pair of actors"),
        ({"not_recorded": [(HOURS[0], None)]}, "network is empty"),
    ],
)
def test_bad_tables_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        read(**options)
