"""`until_converged` and `time_limit`. The clock is a made-up one, on which each sweep takes a second."""

import datetime
import signal
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from numba.core.event import trigger_event

import lady_pymc as lady
from lady_pymc.engines import clock, monitor, trace
from lady_pymc.engines.mcmc import lengths, scheduling
from tests.workflows.runs import QUIET, assert_same_draws, small_network

RUN = {"n_dims": 0, "tune": 40, "draws": 100, "thin": 1, "chains": 3, "cores": 1, "random_seed": 1, **QUIET}


def fit(**options):
    return lady.fit(small_network(), **RUN | options)


def cut_short(**options):
    with pytest.warns(UserWarning, match="Time ran out"):
        idata = fit(**options)
    assert idata["posterior"].attrs["timed_out"] and np.isfinite(idata["posterior"]["baseline"]).all()
    return idata


@pytest.fixture
def time(monkeypatch):
    """`now` is the time. A turn makes `turn` sweeps, and calls `before` with the number made so far."""
    time, advance = SimpleNamespace(now=0.0, turn=1, before=lambda sweeps: None), scheduling.advance

    def timed(sampler, chain, schedule, seconds, until):
        time.before(chain.sweeps)
        until = min(until, chain.sweeps + time.turn)
        time.now += until - chain.sweeps
        return advance(sampler, chain, schedule, np.inf, until)

    class InTurn(ThreadPoolExecutor):
        """Lets no sweep pass while the caller looks at the clock."""

        def submit(self, *arguments):
            future = super().submit(*arguments)
            future.exception()
            return future

    monkeypatch.setattr(scheduling, "advance", timed)
    monkeypatch.setattr(scheduling, "ThreadPoolExecutor", InTurn)
    monkeypatch.setattr(clock, "monotonic", lambda: time.now)
    monkeypatch.setattr(monitor, "_PATIENCE", np.inf)
    return time


def judged(monkeypatch, status):
    """Let the check at the end of every round give this status."""
    monkeypatch.setattr(scheduling.Chains, "check", lambda self: status)


@pytest.fixture(scope="module")
def every_sweep():
    return fit(draws=500)


def assert_from_the_same_chains(idata, every_sweep):
    """Its draws are those of one long run, at the sweeps that its attributes name."""
    posterior = idata["posterior"]
    sweeps = posterior.attrs["tuning_steps"] + posterior.attrs["thin"] * (1 + np.arange(posterior.sizes["draw"]))
    for group in ("posterior", "sample_stats"):
        for name, values in every_sweep[group].data_vars.items():
            np.testing.assert_array_equal(idata[group][name], values.values[:, sweeps - RUN["tune"] - 1])


def test_a_run_that_fails_goes_on_until_it_passes_and_shows_how_far_off_it_is(capsys):
    idata = fit(method="gibbs", tune=0, progressbar=True, until_converged=True)
    diagnosis, lines = lady.diagnose(idata), [s for s in capsys.readouterr().err.splitlines() if s.startswith("After")]
    assert diagnosis.converged and idata["posterior"].sizes["draw"] == 100
    assert lines[0].startswith("After 100 sweeps: R-hat") and lines[0].endswith("run longer.")
    rows = diagnosis.table.query("decisive")
    assert lines[-1].endswith(f"{rows['rhat_99'].max():.3f} < 1.05, ESS {rows['ess_01'].min():.0f} > 100: converged.")


@pytest.mark.parametrize("stored", [False, True])
def test_rounds_thin_one_long_run_and_give_up_on_modes(every_sweep, monkeypatch, tmp_path, stored):
    judged(monkeypatch, "different modes")
    monkeypatch.setattr(trace, "_MOVED_BYTES", 2000)
    with pytest.warns(UserWarning, match="gave up.*different modes"), ThreadPoolExecutor(1) as pool:
        idata = fit(until_converged=True, **{"store": tmp_path / "fit.zarr", "executor": pool} if stored else {})
    assert (idata["posterior"].sizes["draw"], idata["posterior"].attrs["thin"]) == (100, 4)
    assert idata["posterior"].attrs["tuning_steps"] == 40 + 26 + 52
    assert_from_the_same_chains(idata, every_sweep)


@pytest.mark.parametrize(("status", "thin"), [("run longer", 2), ("not finite", 1)])
def test_every_run_ends(monkeypatch, status, thin):
    judged(monkeypatch, status)
    monkeypatch.setattr(lengths, "MOST_ROUNDS", 2)
    with pytest.warns(UserWarning, match="gave up"):
        attrs = fit(until_converged=True)["posterior"].attrs
    assert (attrs["thin"], attrs["convergence"]) == (thin, status)


def test_a_finished_checkpoint_is_lengthened_through_ctrl_c_and_a_time_limit(every_sweep, time, monkeypatch, tmp_path):
    judged(monkeypatch, "different modes")
    kept = {"checkpoint": tmp_path / "run", "store": tmp_path / "fit.zarr"}
    time.turn = 30
    fit(**kept)

    def ctrl_c_once(sweeps):
        if sweeps == 200:
            time.before = lambda sweeps: None
            signal.raise_signal(signal.SIGINT)

    time.before = ctrl_c_once
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    try:
        with pytest.warns(UserWarning, match="Interrupted"):
            assert_from_the_same_chains(fit(until_converged=True, **kept), every_sweep)
    finally:
        signal.signal(signal.SIGINT, usual)
    assert_from_the_same_chains(cut_short(until_converged=True, time_limit=600, **kept), every_sweep)
    with pytest.warns(UserWarning, match="gave up"):
        assert_from_the_same_chains(fit(until_converged=True, **kept), every_sweep)
    assert time.now <= 3 * (518 + 30)  # only the turns under way at Ctrl-C were made twice
    assert_same_draws(fit(checkpoint=tmp_path / "run"), every_sweep, 100)


def test_a_store_that_dies_in_a_later_round_is_not_taken_for_whole(time, monkeypatch, tmp_path):
    judged(monkeypatch, "run longer")
    time.turn, time.before = 50, lambda sweeps: 1 / (190 - sweeps)
    with pytest.raises(ZeroDivisionError):
        fit(until_converged=True, store=tmp_path / "fit.zarr")
    with pytest.raises(ValueError, match="missing"):
        lady.load(tmp_path / "fit.zarr")


@pytest.mark.parametrize("limit", [430, "430", "7min 10s", datetime.timedelta(hours=1), np.timedelta64(8, "m")])
def test_a_run_that_fits_its_limit_is_unchanged(every_sweep, time, limit):
    idata = fit(time_limit=limit)
    assert_same_draws(idata, every_sweep, 100)
    assert "timed_out" not in idata["posterior"].attrs


def test_a_limit_among_the_draws_keeps_the_first_and_says_so_after_loading(every_sweep, time, tmp_path):
    lady.save(cut_short(time_limit="5min"), tmp_path / "fit.nc")
    idata = lady.load(tmp_path / "fit.nc")
    assert time.now == 300 and idata["posterior"].sizes["draw"] in (59, 60)
    assert_from_the_same_chains(idata, every_sweep)
    assert "The time limit cut this run short" in lady.diagnose(idata).verdict


@pytest.mark.parametrize("lengths", [{"tune": 1000}, {"tune": 1000, "thin": 50}, {"tune": 100, "thin": 50}])
def test_a_long_warm_up_and_sparse_draws_give_way(time, lengths):
    posterior = cut_short(time_limit=600, **lengths)["posterior"]
    assert 560 <= time.now <= 600 and 95 <= posterior.attrs["tuning_steps"] <= 105 and posterior.sizes["draw"] >= 50


@pytest.mark.parametrize("options", [{"time_limit": 0.001}, {"time_limit": 400, "thin": 500, "checkpoint": "run"}])
def test_there_are_always_draws(time, options, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    assert cut_short(**options)["posterior"].sizes["draw"] == 4
    assert time.now <= options["time_limit"] + 3 * (1 + 4) + 1  # the first sweeps, the draws, and a turn


def test_the_checkpoint_of_a_shortened_run_resumes_the_full_one(every_sweep, time, tmp_path):
    assert cut_short(time_limit=90, checkpoint=tmp_path / "run")["posterior"].attrs["tuning_steps"] < 40
    time.now = 0
    assert_same_draws(fit(checkpoint=tmp_path / "run"), every_sweep, 100)
    assert time.now <= 3 * 140 - 0.4 * 80


@pytest.mark.parametrize("sweep", [0, 10])
def test_compiling_leaves_half_of_the_limit(time, monkeypatch, sweep):
    monkeypatch.setattr("numba.core.event.timer", lambda: time.now)

    def compile_once(sweeps):
        if sweeps == sweep and time.now < 1000:
            with trigger_event("numba:compile"):
                time.now += 1000

    time.before = compile_once
    assert cut_short(time_limit=600)["posterior"].sizes["draw"] >= 55
    assert time.now <= 1000 + 3 + 300


def test_time_is_set_aside_for_the_diagnosis(time, monkeypatch):
    def slowly(idata):
        time.now += 0.5 * idata["posterior"].sizes["draw"]
        return lady.diagnose(idata)

    monkeypatch.setattr(monitor, "diagnose", slowly)
    slowly(cut_short(time_limit=400))
    assert 390 <= time.now <= 404


def test_a_round_that_would_leave_less_is_not_begun(every_sweep, time, monkeypatch):
    judged(monkeypatch, "run longer")
    assert_same_draws(cut_short(until_converged=True, time_limit=480), every_sweep, 100)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *[({"time_limit": bad}, "time_limit= must be") for bad in (0, -1, np.nan, True, "soon", "1,5h", "1M", [1])],
        ({"until_converged": "10min"}, "True or False"),
        ({"until_converged": True, "chains": 1}, "chains=4"),
        ({"until_converged": True, "draws": 99}, "draws=100 or more"),
    ],
)
def test_what_cannot_work_is_refused_before_any_file_is_made(options, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        fit(**options, store=tmp_path / "fit.zarr", checkpoint=tmp_path / "run")
    assert not list(tmp_path.iterdir())
