"""`lady run` makes its own choices, and loses nothing."""

import json
import os
import shlex
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lady_pymc as lady
from lady_pymc._util import progress
from lady_pymc.cli.console import working
from lady_pymc.cli.run import _choose_reading

QUICK = ["--draws", "10", "--tune", "10", "--chains", "1", "--cores", "1", "--backtests", "0", "--seed", "1"]
NAMES = ["=1+1", "<b>", "Zoë", "d", "e", "f"]


@pytest.fixture(autouse=True)
def log(tmp_path):
    """Mornings from a Thursday to the next Friday, without the weekend."""
    rng = np.random.default_rng(0)
    days = pd.bdate_range("2024-02-29", "2024-03-08").repeat(60)
    pairs = np.array([rng.choice(NAMES, 2, replace=False) for _ in days])
    times = days + pd.to_timedelta(rng.integers(9 * 3600 + 100, 12 * 3600, len(days)), unit="s")
    table = pd.DataFrame({"time": times, "source": pairs[:, 0], "target": pairs[:, 1]})
    table.to_csv(tmp_path / "log.csv", index=False)
    return table


def test_a_log_alone_gives_the_next_working_day_and_the_flags_that_were_chosen(run):
    done = run("run", "log.csv", "--cases", "Zoë", "--seed", "1", "--cores", "1", "--backtests", "1", "--draws", "20")
    assert done.code == 0 and "Monday 11 March 2024" in done.out and "In 1 test" in done.out
    table = pd.read_csv("lady-run/at-risk.csv")
    assert set(table["person"]) == {"'=1+1", "<b>", "d", "e", "f"} and table["probability"].is_monotonic_decreasing
    assert "At risk from Zoë" in Path("lady-run/report.html").read_text(encoding="utf-8")

    said = [line[line.rindex("(") + 1 : -1] for line in done.err.split("Chosen:\n")[1].split("\n\n")[0].splitlines()]
    assert run("fit", "log.csv", *shlex.split(" ".join(said)), "--seed", "1", "--draws", "20").code == 0
    again, first = lady.load("fit.nc")["posterior"], lady.load("lady-run/fit.nc")["posterior"]
    np.testing.assert_array_equal(again["coefficient"], first["coefficient"])
    assert set(first.indexes["time"].hour) == {9, 10, 11} and not first.indexes["time"].second.any()


def test_flags_override_its_choices_and_an_earlier_run_is_kept(run):
    arguments = ["run", "log.csv", "--window", "90min", "--steps", "1", *QUICK, "--json"]
    found = json.loads(run(*arguments).out)
    assert "window" not in found["chosen"] and found["forecast"]["times"] == ["2024-03-08T12:00:00"]
    assert list(found["at_risk"][0]) == ["person", "people_expected"]
    Path(found["table"]).write_text("mine")
    assert json.loads(run(*arguments).out)["table"] == "lady-run-2/at-risk.csv"
    refused = run(*arguments, "-o", "lady-run")
    assert refused.code == 1 and "--overwrite" in refused.err and Path(found["table"]).read_text() == "mine"
    assert run(*arguments, "--overwrite").code == 0 and Path(found["table"]).read_text() != "mine"


@pytest.mark.parametrize(
    ("flags", "cause"), [("--cases nobody", "nobody"), ("--times soon", "soon"), ("-o log.csv", "--output")]
)
def test_a_mistake_stops_it_before_it_fits_or_writes(run, flags, cause):
    done = run("run", "log.csv", *flags.split())
    assert done.code == 1 and cause in done.err.split("Error: ")[1]
    assert "Fitting" not in done.err and os.listdir() == ["log.csv"]


@pytest.mark.parametrize(("unit", "per_second"), [("s", 1), ("ms", 1000)])
def test_unix_times_become_dates_in_round_windows(log, unit, per_second):
    stamps = log.assign(time=(log["time"] - pd.Timestamp(0)) // pd.Timedelta("1s") * per_second)
    chosen = _choose_reading(stamps, {})
    assert chosen["stamp_unit"] == unit
    expected = lady.read_contacts(log, **_choose_reading(log, {}))
    assert lady.read_contacts(stamps, **chosen).times.tz_localize(None).tolist() == expected.times.tolist()


@pytest.mark.parametrize("window", ["7D", 604_800])
def test_windows_of_many_days_end_with_the_log(log, window):
    if window != "7D":
        log = log.assign(time=(log["time"] - pd.Timestamp(0)) // pd.Timedelta("1s"))
    net = lady.read_contacts(log, window, **_choose_reading(log, {"window": window}))
    assert net.times.strftime("%d %b %H:%M").tolist() == ["24 Feb 00:00", "02 Mar 00:00"]  # the log ends on 8 March


def test_a_long_step_is_not_silent_in_a_log_file(capsys, monkeypatch):
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LINES", 0.0)
    said, deadline = "", time.monotonic() + 30
    with working("Thinking"):
        while "Thinking" not in said and time.monotonic() < deadline:
            time.sleep(0.05)
            said += capsys.readouterr().err
    assert "Thinking" in said


def test_forecast_shows_a_terminal_a_short_table_and_can_skip_to_the_next_day(run, monkeypatch):
    run("fit", "log.csv", "--window", "1h", "--drop-empty", "--preset", "forecast", *QUICK[:8])
    assert "--next-day" in run("forecast", "fit.nc").err
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    done = run("forecast", "fit.nc", "--next-day")
    assert "Monday 11 March 2024" in done.err
    heading, *rows = done.out.splitlines()
    assert heading.split() == ["time", "person", "partner", "chance", "95%", "range"] and len(rows) == 10
    assert "case_contacts" not in run("forecast", "fit.nc", "--cases", "d").out
    assert run("forecast", "fit.nc", "--next-day", "--steps", "2").code == 1
