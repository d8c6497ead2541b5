"""The commands give what the library gives, and fail with a message."""

import io
import json
import shutil

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import lady_pymc as lady
from lady_pymc.cli import app

NAMES = ["=1+1", "<script>", "Doe, J", "Zoë", "@x", "007", "NA", "-2"]
SHORT = ["--draws", "8", "--tune", "8", "--thin", "1", "--cores", "1"]
FIT = ["--window", "1h", "--chains", "2", "--seed", "1", *SHORT]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A log of ten hours, its people, and a fit of the first eight."""
    folder, rng = tmp_path_factory.mktemp("cli"), np.random.default_rng(0)
    rows = [
        (pd.Timestamp("2024-03-04 08:00") + pd.Timedelta(hours=hour), NAMES[i], NAMES[j])
        for hour in range(10)
        for i in range(8)
        for j in range(i)
        if rng.random() < (0.7 if i // 4 == j // 4 else 0.1)
    ]
    pd.DataFrame(rows, columns=["time", "source", "target"]).to_csv(folder / "log.csv", index=False)
    pd.DataFrame({"id": NAMES, "team": ["+a"] * 4 + ["b"] * 4}).to_csv(folder / "people.csv", index=False)
    reading = ["--attributes", folder / "people.csv", "--end", "2024-03-04 16:00"]
    app([str(a) for a in ("fit", folder / "log.csv", *reading, *FIT, "-o", folder / "fit.nc")], standalone_mode=False)
    return folder


@pytest.fixture(autouse=True)
def files(home, tmp_path):
    shutil.copytree(home, tmp_path, dirs_exist_ok=True)


def read_csv(text):
    return pd.read_csv(io.StringIO(text), dtype={"actor": str, "partner": str}, keep_default_na=False)


def test_inspect_prints_what_the_library_finds(run):
    found = lady.inspect_contacts("log.csv", window="1h")
    assert json.loads(run("inspect", "log.csv", "--window", "1h", "--json").out) == found.to_dict()
    assert "--window" in run("inspect", "log.csv").out


@pytest.mark.parametrize(
    ("flags", "learned"),
    [
        ("--directed --reciprocity", {"reciprocity_odds"}),
        ("--counts --likelihood negative_binomial --dispersion learned", {"dispersion"}),
        ("--counts --likelihood negative_binomial --dispersion 0.5", set()),
    ],
)
def test_flags_of_the_likelihood(run, flags, learned):
    assert not run("fit", "log.csv", *FIT, "--dims", "0", *flags.split(), "-o", "new.nc").code
    assert set(lady.load("new.nc")["posterior"]) & {"reciprocity_odds", "dispersion"} == learned


def test_fit_draws_what_the_library_draws_and_prints_only_json(run):
    done = run("fit", "log.csv", *FIT, "--dims", "1", "--checkpoint", "saved", "--json", "-o", "new.nc")
    net = lady.read_contacts("log.csv", "1h")
    with pytest.warns(UserWarning, match="Not converged"):
        expected = lady.fit(net, 1, draws=8, tune=8, thin=1, chains=2, cores=1, random_seed=1, progressbar=False)
    np.testing.assert_array_equal(lady.load("new.nc")["posterior"]["position"], expected["posterior"]["position"])
    assert json.loads(done.out)["diagnosis"] == lady.diagnose(expected).to_dict()
    assert "to go" in done.err
    other = run("fit", "log.csv", *FIT, "--checkpoint", "saved")
    assert other.code == 1 and "other data or settings" in other.err


def test_a_preset_streams_to_a_store_that_forecast_reads(run, tmp_path):
    assert run("fit", "log.csv", *FIT, "--preset", "forecast", "--store", "draws.zarr").code == 0
    assert "coefficient" in lady.load("draws.zarr")["posterior"]
    done = run("forecast", "draws.zarr")
    assert len(read_csv(done.out)) == 28 and "--preset" not in done.err


def test_a_scheduler_gives_the_local_draws(run):
    from distributed import LocalCluster

    with LocalCluster(n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None) as dask:
        done = run(
            "fit", "log.csv", *FIT, "--end", "2024-03-04 16:00", "--scheduler", dask.scheduler_address, "-o", "b"
        )
        assert done.code == 0 and dask.scheduler.n_tasks >= 2
    np.testing.assert_array_equal(lady.load("b")["posterior"]["baseline"], lady.load("fit.nc")["posterior"]["baseline"])


def test_update_takes_the_later_windows_of_a_grown_log(run):
    assert run("update", "fit.nc", "log.csv", "--lookback", "1", *SHORT).code == 0
    times = lady.load("fit-updated.nc")["posterior"].indexes["time"]
    assert times.hour.tolist() == [15, 16, 17]
    again = run("update", "fit-updated.nc", "log.csv", *SHORT)
    assert again.code == 1 and "log.csv" in again.err.split("Error: ")[1]


def test_forecast_lists_every_pair_and_no_name_is_a_formula(run):
    table = read_csv(run("forecast", "fit.nc", "--steps", "2", "--seed", "3").out)
    expected = lady.likeliest_contacts(lady.forecast(lady.load("fit.nc"), 2, random_seed=3), None)
    np.testing.assert_allclose(table["probability"], expected["probability"], rtol=1e-5)
    assert {*table["actor"], *table["partner"]} == {"'=1+1", "<script>", "Doe, J", "Zoë", "'@x", "007", "NA", "'-2"}


def test_cases_rank_the_others(run, tmp_path):
    arguments = ["forecast", "fit.nc", "--cases", "Doe, J", "--cases", "007,NA", "--times", "2024-03-05 08:00"]
    found = json.loads(run(*arguments, "--seed", "3", "--json", "-o", "risk.csv").out)
    ahead = lady.forecast(lady.load("fit.nc"), times=["2024-03-05 08:00"], random_seed=3)
    expected = lady.exposure(ahead, ["Doe, J", "007", "NA"])
    assert [(row["actor"], row["probability"]) for row in found["at_risk"]] == list(expected["probability"].items())
    assert found["times"] == ["2024-03-05T08:00:00"]
    assert set(read_csv((tmp_path / "risk.csv").read_text(encoding="utf-8"))["team"]) == {"'+a", "b"}


def test_backtest_prints_the_means_of_the_scores_that_it_saves(run, tmp_path):
    done = run("backtest", "log.csv", *FIT, "--origins", "8-9", "--json", "-o", "scores.csv", "--plot", "scores.png")
    scores = pd.read_csv("scores.csv")
    assert set(scores["origin"]) == {8, 9}
    expected = scores.query("method == 'lady'")["log_loss"].mean()
    assert json.loads(done.out)["means"]["lady"]["log_loss"] == pytest.approx(expected)
    assert (tmp_path / "scores.png").read_bytes().startswith(b"\x89PNG")


def test_backtest_keeps_its_horizons_apart(run):
    flags = "backtest", "log.csv", *FIT, "--origins", "7-9", "--horizons", "1,2"
    found = json.loads(run(*flags, "--json").out)
    scores = pd.DataFrame(found["scores"])
    second = scores.query("method == 'lady' and horizon == 2")
    assert second["origin"].tolist() == [7, 8]
    assert found["means"]["2"]["lady"]["log_loss"] == pytest.approx(second["log_loss"].mean())
    assert "2 forecasts 2 windows ahead" in run(*flags).out
    drawn = lady.plots.scores(scores.query("horizon == 2"), "log_loss", ax=Figure().subplots())
    assert drawn.lines[0].get_ydata().tolist() == second["log_loss"].tolist()
    assert lady.plots.scores(scores, ax=Figure().subplots()).lines[0].get_xdata().tolist() == [7, 8, 9]


def test_report_is_named_after_the_fit(run, tmp_path):
    found = json.loads(run("report", "fit.nc", "--cases", "Zoë", "--json").out)
    assert found["output"] == "fit.html" and found["diagnosis"] == lady.diagnose(lady.load("fit.nc")).to_dict()
    assert "At risk from Zoë" in (tmp_path / "fit.html").read_text(encoding="utf-8")


def test_the_demo_writes_the_log_that_it_fitted_and_comes_near_the_truth(run, tmp_path):
    found = json.loads(run("demo", *SHORT, "--tune", "30", "--chains", "1", "--json").out)
    net = lady.read_contacts("lady-demo/contacts.csv", attributes="lady-demo/people.csv")
    np.testing.assert_array_equal(net.to_numpy(), lady.datasets.regimes(0).to_numpy())
    truth = lady.datasets.regime_probabilities()
    assert found["mean_absolute_error"] < float(abs(truth - truth.mean()).mean()) / 2  # half a constant's error
    assert found["changes"] == lady.change_points(lady.load(found["fit"])).to_dict("records")
    assert {17, 21, 27, 31} <= {change["time"] for change in found["changes"]}  # the largest
    assert (tmp_path / found["figure"]).read_bytes().startswith(b"\x89PNG")
    assert "At risk from 2 and 21" in (tmp_path / found["report"]).read_text(encoding="utf-8")


def test_a_fit_runs_until_it_has_converged_or_says_that_time_ran_out(run):
    options = ["--window", "1h", "--dims", "0", "--cores", "1", "--seed", "1", "--until-converged"]
    done = run("fit", "log.csv", *options, "--json")
    found = json.loads(done.out)
    assert found["diagnosis"]["converged"] and not found["timed_out"] and "R-hat" in done.err
    late = run("fit", "log.csv", *options, "--tune", "1000000", "--time-limit", "1ms")
    assert late.code == 0 and "Warning: Time ran out" in late.err and "limit cut this" in " ".join(late.out.split())
    assert lady.load("fit.nc")["posterior"].attrs["timed_out"]
    assert "--time-limit must be" in run("fit", "log.csv", *options, "--time-limit", "soon").err


def test_an_interrupted_fit_is_saved_beside_a_whole_one(run, monkeypatch, tmp_path):
    part, whole = lady.load("fit.nc"), (tmp_path / "fit.nc").read_bytes()
    part["posterior"].attrs["interrupted"] = 1
    monkeypatch.setattr("lady_pymc.workflows.fit.fit", lambda *_, **__: part)
    assert run("fit", "log.csv").code == 130
    assert (tmp_path / "fit.nc").read_bytes() == whole
    assert lady.load("fit-interrupted.nc")["posterior"].attrs["interrupted"] == 1


def test_a_fit_whose_folder_vanishes_is_saved_elsewhere(run, monkeypatch, tmp_path):
    (tmp_path / "gone").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr(
        "lady_pymc.workflows.fit.fit", lambda *_, **__: (tmp_path / "gone").rmdir() or lady.load("fit.nc")
    )
    done = run("fit", "log.csv", "-o", "gone/fit.nc")
    [spare] = tmp_path.glob("lady-*/fit.nc")
    assert done.code == 1 and str(spare) in done.err
    assert lady.load(spare)["posterior"].sizes["draw"] == 8


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("inspect missing.csv", "missing.csv"),
        ("inspect fit.nc", "fit.nc"),
        ("inspect log.csv --window soon", "--window"),
        ("inspect log.csv --closed middle", "--closed"),
        ("inspect log.csv --columns time", "--columns"),
        ("inspect log.csv --columns time=when", "when"),
        ("inspect log.csv --time-zone Mars/Olympus", "Mars/Olympus"),
        ("inspect log.csv --encoding runes", "runes"),
        ("inspect log.csv --attributes missing.csv", "missing.csv"),
        ("fit log.csv --dims 8", "--dims"),
        ("fit log.csv --preset best", "preset"),
        ("fit log.csv --covariate same(age)", "age"),
        ("fit log.csv --likelihood binomial", "--counts"),
        ("fit log.csv --method nuts", "method"),
        ("fit log.csv -o nowhere/fit.nc", "nowhere"),
        ("fit log.csv -o log.csv", "overwritten"),
        ("fit log.csv -o fit.zarr", "--store"),
        ("fit log.csv --checkpoint people.csv", "not a checkpoint"),
        ("update log.csv fit.nc", "log.csv"),
        ("forecast fit.nc --cases nobody", "nobody"),
        ("forecast fit.nc --cases ,", "--cases"),
        ("forecast fit.nc --times 5", "dates"),
        ("forecast fit.nc --times soon", "soon"),
        ("forecast fit.nc --steps 2 --times 2024-03-05", "--steps"),
        ("backtest log.csv --origins 10", "--origins"),
        ("backtest log.csv --horizons 1,x", "--horizons"),
        ("backtest log.csv --horizons 99", "--horizons"),
        ("backtest log.csv --plot scores.txt", "--plot"),
        ("report fit.nc --by age", "--by"),
        ("report fit.nc -o fit.nc", "overwritten"),
        ("demo -o log.csv", "--output"),
    ],
)
def test_bad_input_gets_a_message_that_names_it(run, arguments, cause):
    done = run(*arguments.split())
    assert (done.code, done.out) == (1, "")
    assert cause in done.err.split("Error: ")[1]


def test_a_bug_shows_its_traceback_only_on_request(run, monkeypatch):
    monkeypatch.setattr("lady_pymc.storage.results.load", lambda _: 1 / 0)
    done = run("forecast", "fit.nc")
    assert done.code == 70 and "LADY_DEBUG" in done.err
    monkeypatch.setenv("LADY_DEBUG", "1")
    with pytest.raises(ZeroDivisionError):
        run("forecast", "fit.nc")


def test_a_large_log_goes_to_a_forecast_and_a_report_in_one_command(run, monkeypatch, tmp_path):
    monkeypatch.setattr("lady_pymc.workflows.fit.MOST_SAMPLED_CELLS", 100)
    monkeypatch.setattr("lady_pymc.network.cells.MOST_CELLS", 10)
    flags = ["log.csv", "--window", "1h", "--preset", "forecast", "--draws", "8", "--cores", "1", "--seed", "1"]
    done = run("fit", *flags, "--forecast", "pairs.csv", "--report", "page.html", "--json")
    assert json.loads(done.out)["diagnosis"]["status"] == "approximate"
    assert "uses --method variational" in done.err
    assert (tmp_path / "pairs.csv").read_text() == run("forecast", "fit.nc", "--seed", "1").out
    assert "The network is large" in (tmp_path / "page.html").read_text()
    assert "uses --method variational" in run("backtest", *flags, "--origins", "9").err
    assert "variational" not in run("fit", *flags, "--tune", "2", "--chains", "1").err
    assert "a file of their own" in run("fit", *flags, "--report", "fit.nc").err
