"""Times as surveys and registers write them."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest

import lady_pymc as lady
from lady_pymc.model.covariates import Covariates


def read(rows, *args, **options):
    return lady.read_contacts(io.StringIO(rows.replace(" / ", "\n") + "\n"), *args, **options)


def ties(net):
    times = list(net.times)
    return " ".join(f"{times.index(t)}{i}{j}" for t, i, j in net.to_edges().itertuples(index=False))


DATED = "date,from,to / 2023-11-30 15:00,A,B / 2023-12-01 00:00,B,C / 2024-02-29 09:00,A,C"


@pytest.mark.parametrize(
    ("window", "options", "first", "found"),
    [
        ("1 month", {}, "2023-11-01", "0AB 1BC 3AC"),
        ("MS", {"closed": "right"}, "2023-11-01", "0AB 0BC 3AC"),
        (pd.DateOffset(months=1), {"start": "2023-11-15"}, "2023-11-15", "0AB 0BC 3AC"),
        ("quarter", {"time_zone": "Europe/Oslo"}, "2023-10-01 00:00+02:00", "0AB 0BC 1AC"),
        ("1Y", {}, "2023-01-01", "0AB 0BC 1AC"),
        ("1D", {"drop_empty": True}, "2023-11-30", "0AB 1BC 2AC"),
    ],
)
def test_windows_follow_the_calendar(window, options, first, found):
    net = read(DATED, window, **options)
    assert (net.times[0], ties(net)) == (pd.Timestamp(first), found)
    assert lady.DynamicNetwork.from_arrays(net.to_arrays()).window == net.window


def test_months_go_on_in_later_windows_and_in_forecasts():
    net = read(DATED, "month")
    later = read("date,from,to / 2024-04-30,A,B", like=net)
    assert list(later.times) == list(pd.to_datetime(["2024-03-01", "2024-04-01"]))
    fit = lady.fit(net, n_dims=0, dynamics="random_walk", method="variational", draws=5, progressbar=False)
    assert list(lady.forecast(fit, steps=2)["posterior"].indexes["time"]) == list(later.times)


def test_months_of_unix_time_and_years_of_years():
    assert ties(read("time,i,j / 1700000000,A,B / 1704100000,B,C", "1 month")) == "0AB 2BC"
    assert read("year,i,j / 2001,A,B / 2004,B,C", "2 years").times.tolist() == [2001, 2003]
    with pytest.raises(ValueError, match="Months need dates"):
        read("time,i,j / 1,A,B / 4,B,C", "1 month")


@pytest.mark.parametrize(
    ("rows", "times"),
    [
        ("wave,i,j / wave 10,A,C / Wave 1,A,B / wave 2,B,C", [1, 2, 10]),
        ("period,i,j / 2024Q2,A,C / Q4 2023,A,B / 2024-Q1,B,C", ["2023-10-01", "2024-01-01", "2024-04-01"]),
        ("term,i,j / Fall 2021,A,C / 2020 autumn,A,B / Spring 2021,B,C", ["2020-09-01", "2021-03-01", "2021-09-01"]),
        ("year,i,j / 2021-22,A,C / 2011-12,A,B / 2020/2021,B,C", [2011, 2020, 2021]),
        ("i,month,j,year / A,2,C,2024 / A,12,B,2023 / B,1,C,2024", ["2023-12-01", "2024-01-01", "2024-02-01"]),
        (
            "Year,Month,i,j / 2024,Feb,A,C / 2023,December,A,B / 2024,jan,B,C",
            ["2023-12-01", "2024-01-01", "2024-02-01"],
        ),
        ("year,quarter,i,j / 2024,Q2,A,C / 2023,Q4,A,B / 2024,Q1,B,C", ["2023-10-01", "2024-01-01", "2024-04-01"]),
        ("year,week,i,j / 2024,2,A,C / 2023,52,A,B / 2024,1,B,C", ["2023-12-25", "2024-01-01", "2024-01-08"]),
        (
            "day,month,year,time,i,j / 1,2,2024,08:00,A,C / 31,1,2024,09:00,A,B / 31,1,2024,10:30,B,C",
            ["2024-01-31 09:00", "2024-01-31 10:30", "2024-02-01 08:00"],
        ),
    ],
)
def test_named_times_and_dates_in_parts(rows, times):
    net = read(rows)
    assert ties(net) == "0AB 1BC 2AC"
    assert list(net.times) == [time if isinstance(time, int) else pd.Timestamp(time) for time in times]


def test_waves_without_numbers_need_their_order():
    rows = "wave,i,j / spring,B,C / autumn,A,B"
    with pytest.raises(ValueError, match="waves="):
        read(rows)
    assert ties(read(rows, waves=["autumn", "spring"])) == "0AB 1BC"
    with pytest.raises(ValueError, match="'spring' is not among waves="):
        read(rows, waves=["autumn"])
    with pytest.raises(ValueError, match="month '13' is not a date"):
        read("year,month,i,j / 2024,1,A,B / 2024,13,B,C")


@pytest.mark.parametrize("word", ["", "NA", "ongoing"])
def test_a_spell_without_an_end_lasts(word):
    rows = f"i,j,start,end / A,B,1,{word} / B,C,2,4 / A,A,1,2"
    assert ties(read(rows, 1)) == "0AB 1AB 1BC 2AB 2BC"
    assert ties(read(rows, 1, start=3, end=6)) == "0AB 0BC 1AB 2AB"


@pytest.mark.parametrize("names", ["from_year,to_year", "styear,endyear", "first year,last year"])
def test_other_names_of_a_spells_years(names):
    assert ties(read(f"i,j,{names} / A,B,2001,2002 / B,C,2003,2003", 1, end_included=True)) == "0AB 1AB 2BC"


def test_all_spells_may_be_open():
    assert ties(read("i,j,start,end / A,B,1, / B,C,2,", 1)) == "0AB 1AB 1BC"


def test_the_year_9999_is_no_end():
    assert ties(read("i,j,start,end / A,B,2001,9999 / B,C,2002,2002", 1, end_included=True)) == "0AB 1AB 1BC"


def test_an_end_that_was_probably_lost_earns_a_warning():
    with pytest.warns(UserWarning, match="ends were lost"):
        read("i,j,start,end / A,B,0, / B,C,2,4 / A,C,500,502", 100)


@pytest.mark.parametrize(
    ("rows", "window"),
    [("A,B,2001,2002 / B,C,2003,2003", 1), ("A,B,2024-03-01,2024-03-02 / B,C,2024-03-03,2024-03-03", "1D")],
)
def test_a_spell_may_include_its_last_year_or_day(rows, window):
    rows = "i,j,start,end / " + rows
    with pytest.warns(UserWarning, match="end_included=True"):
        read(rows, window)
    with warnings.catch_warnings(action="error"):
        assert ties(read(rows, window, end_included=True)) == "0AB 1AB 2BC"
        assert ties(read(rows, window, end_included=False)) == "0AB 2BC"


@pytest.mark.parametrize(("stray", "cure"), [("1970-01-01 00:00", "start"), ("2042-03-04 08:00", "end")])
def test_a_stray_stamp_stops_the_reader(stray, cure):
    rows = " / ".join(["time,i,j", *(f"2024-03-04 {hour:02}:10,A,B" for hour in range(8, 18)), f"{stray},C,B"])
    with pytest.raises(ValueError, match=f"contact 11, of C and B, is at {stray}.*{cure}="):
        read(rows, "1h")
    assert read(rows, "1h", start="2024-03-04 08:00", end="2024-03-04 18:00").n_times == 10


def test_attributes_may_change_by_wave():
    people = "wave,id,club,sex / W2,A,art,f / W1,A,chess,f / W1,B,chess,m / W1,C,art,f / W2,C,art,f / W3,B,art,m"
    net = read("wave,i,j / W1,A,B / W2,B,C / W3,A,C", attributes=io.StringIO(people.replace(" / ", "\n")))
    assert net.attributes[["club", "sex"]].to_numpy().tolist() == [["art", "f"], ["art", "m"], ["art", "f"]]
    stored = lady.DynamicNetwork.from_arrays(net.to_arrays())
    same = Covariates.resolve("same(club)", stored).design(stored)[..., 0]
    assert np.array_equal(same, [[1, 0, 0], [0, 1, 0], [1, 1, 1]])


def test_a_header_in_a_comment_names_the_attributes():
    net = read("# timestamp,user_a,user_b / 0,0,1 / 300,1,2", attributes=io.StringIO("# user,female\n0,0\n1,1\n2,0\n"))
    assert net.attributes.to_dict("list") == {"female": [0, 1, 0]}
