"""Cutting a log into windows, and the account of its rows."""

import json
from collections import Counter
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lady_pymc as lady

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*windows in a row")

SEEDED = settings(max_examples=80, derandomize=True, deadline=None, database=None, phases=["generate"])
CONTACT = st.tuples(st.integers(-20, 60), st.integers(0, 4), st.integers(0, 4), st.sampled_from([0, 0, 1, 7, 20]))
CLOCKS = {
    "whole": (lambda tick: tick, lambda width: width),
    "tenths": (lambda tick: float(Fraction(tick, 10)), lambda width: float(Fraction(width, 10))),
    "late tenths": (lambda tick: float(10**9 + Fraction(tick, 10)), lambda width: float(Fraction(width, 10))),
    "dates": (lambda tick: pd.Timestamp("2024-03-31 00:30Z") + pd.Timedelta(minutes=tick), "{}min".format),
}


def frame(rows):
    return pd.DataFrame(rows, columns=["time", "source", "target"])


@SEEDED
@given(
    st.lists(CONTACT, min_size=1, max_size=25),
    st.sampled_from(list(CLOCKS)),
    st.tuples(st.integers(1, 9), st.integers(-25, 10), st.integers(11, 70)),
    st.tuples(*[st.booleans()] * 5),
)
def test_windows_are_those_of_the_definition(rows, clock, grid, flags):
    (width, start, end), (right, directed, counts, drop_empty, lasting), (time, span) = grid, flags, CLOCKS[clock]
    expected, used = Counter(), set()
    for begin in range(start, end, width):
        stop = min(begin + width, end)
        for row, (t, i, j, length) in enumerate(rows):
            instant = begin < t <= stop if right else begin <= t < stop
            if i != j and (t < stop and t + length > begin if lasting and length else instant):
                expected[begin, *((i, j) if directed else sorted((i, j)))] += 1
                used.add(row)
    log = frame([(time(t), i, j) for t, i, j, _ in rows])
    log = log.assign(end=[time(t + length) for t, *_, length in rows]) if lasting else log
    arguments = log, span(width), time(start), time(end), "right" if right else "left"
    if not expected:
        with pytest.raises(ValueError, match="network is empty"):
            lady.read_contacts(*arguments)
        return
    net = lady.read_contacts(*arguments, directed=directed, counts=counts, drop_empty=drop_empty)
    found = {row[:3]: row[-1] if counts else 1 for row in net.to_edges().itertuples(index=False)}
    assert found == {(time(t), i, j): count if counts else 1 for (t, i, j), count in expected.items()}
    assert list(net.times) == list(
        map(time, sorted({t for t, *_ in expected}) if drop_empty else range(start, end, width))
    )
    assert net.report.used + sum(net.report.dropped.values()) == len(rows)
    assert net.report.used == len(used)


@SEEDED
@given(st.lists(CONTACT, min_size=1, max_size=25), st.sampled_from(list(CLOCKS)), st.integers(1, 9), st.booleans())
def test_a_log_read_in_two_parts_is_the_log_read_whole(assert_same, rows, clock, width, right):
    time, span = CLOCKS[clock]
    log = frame([(time(t), i, j) for t, i, j, _ in [(-19, 0, 1, 0), (61, 0, 1, 0), *rows]])
    options = {"closed": "right" if right else "left", "actors": range(5), "counts": True}
    early = lady.read_contacts(log, span(width), time(-21), time(-21 + 5 * width), **options)
    stored = lady.DynamicNetwork.from_arrays(early.to_arrays())
    assert_same(
        early.append(lady.read_contacts(log, like=stored)), lady.read_contacts(log, span(width), time(-21), **options)
    )


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("closed", ["left", "right"])
def test_by_default_the_first_window_holds_the_first_stamp(clock, closed):
    time, span = CLOCKS[clock]
    net = lady.read_contacts(frame([(time(t), 1, 2) for t in (9, 3, 5, 6)]), span(3), closed=closed, counts=True)
    assert net.to_edges()["count"].tolist() == [2, 1, 1]
    assert net.times[0] == time(3) if closed == "left" else time(2) <= net.times[0] < time(3)


@pytest.mark.parametrize(
    "window", [600, "600", 600.0, "10min", "10 Minutes", "0:10:00", pd.Timedelta("10min"), np.timedelta64(10, "m")]
)
def test_spellings_of_a_window(window):
    assert lady.read_contacts(frame([(0, 1, 2), (600, 1, 2)]), window).window == 600


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"window": bad}, "window= must be") for bad in (0, -1, "soon", "0M", "1.5 months", np.nan, np.inf, True)),
        ({"closed": "both"}, "closed="),
        ({"start": 5, "end": 5}, "range is empty"),
        ({"start": 900}, "network is empty.*from 0 to 600"),
        ({"start": "2024-03-04"}, "start= cannot be read.*numbers"),
        ({"end": np.nan}, "end= cannot be read.*NaN"),
        ({"actors": [7, 8]}, "network is empty.*actors="),
        ({"actors": [1, 1]}, "repeats 1"),
        ({"slots": 3}, "counts=True"),
        ({"time_zone": "Mars/Olympus"}, "Mars/Olympus"),
        ({"time_zone": "UTC"}, "stamp_unit="),
        ({"window": 1e-18}, "too many"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        lady.read_contacts(frame([(0, 1, 2), (600, 1, 2)]), **options)


def test_the_report_accounts_for_every_row(saved):
    path = saved("Ward 3\nt,i,j,room\n0,1,2,a\n0,2,1,a\n5,3,3,a\n6,3,,a\n\n7,1,9,a\n25,2,3,a\n99,1,2,a\n")
    net = lady.read_contacts(path, 10, end=30, actors=[3, 2, 1])
    report = json.loads(json.dumps(net.report.to_dict()))
    assert report["dropped"] == {
        "without a partner": 1,
        "self-contacts": 1,
        "outside the range": 1,
        "of other actors": 1,
    }
    assert [report[key] for key in ("rows", "used", "actors", "windows", "empty_windows", "edges")] == [
        7,
        3,
        3,
        3,
        1,
        2,
    ]
    assert report["density"] == 2 / 9 and "'room'" in str(net.report) and net.actors.tolist() == [3, 2, 1]
    assert lady.DynamicNetwork.from_arrays(net.to_arrays()).report == net.report
    assert net.isel(time=0).report is None


def test_a_long_run_of_empty_windows_earns_a_warning():
    with pytest.warns(UserWarning, match="9 windows in a row, from 1.*drop_empty=True"):
        lady.read_contacts(frame([(0, 1, 2), (10, 1, 2)]), 1)


def test_too_many_windows_are_refused_before_they_are_made(monkeypatch):
    monkeypatch.setattr("lady_pymc._util.memory.memory_limit", lambda: 32 * 10**9)
    year = frame([("2023-01-01", 1, 2), ("2024-01-01", 2, 3)])
    with pytest.raises(MemoryError, match=r"31,536,001 windows.*32.0 GB.*wider window="):
        lady.read_contacts(year, "1s")
    assert lady.read_contacts(year, "1s", drop_empty=True).n_times == 2
    with pytest.raises(MemoryError, match="wider window="):
        lady.read_contacts(year.assign(end="2025-01-01"), "1ms", drop_empty=True)


def test_later_windows_follow_the_earlier_network(saved):
    first = saved("t,i,j\n13/03/2024 08:00,007,a\n13/03/2024 09:10,a,b\n")
    later = saved("t,i,j\n01/04/2024 08:30,007,c\n", "later.csv")
    early = lady.read_contacts(first, "1h", drop_empty=True, time_zone="Europe/Paris", directed=True)
    net = lady.read_contacts(later, like=early)
    assert net.times.tolist() == [pd.Timestamp("2024-04-01 08:00+02:00")] and net.directed
    assert net.actors.tolist() == ["007", "a", "b", "c"] and net.present.all()
    with pytest.raises(ValueError, match="after the window at 2024-03-13 09:00"):
        lady.read_contacts(first, like=early)
    with pytest.raises(ValueError, match="1h wide"):
        lady.read_contacts(later, "2h", like=early)


def test_actors_who_were_left_out_stay_out_of_later_windows():
    log = frame([(0, 1, 2), (0, 1, 3), (1, 1, 2), (1, 2, 3)])
    net = lady.read_contacts(log, like=lady.read_contacts(log, end=1, actors=[2, 1]))
    assert (net.actors.tolist(), net.times.tolist(), net.report.dropped["of other actors"]) == ([2, 1], [1], 1)
