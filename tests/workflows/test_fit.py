"""`fit`: what it returns, and that only the seed decides the draws."""

import numpy as np
import pytest

import lady_pymc as lady
from lady_pymc._util import progress
from lady_pymc.engines.mcmc import scheduling as chains
from lady_pymc.steps import flow
from tests.workflows.runs import QUIET, RUN, assert_same_draws, small_network

SHORT = {"tune": 5, "draws": 8, "thin": 1, "chains": 2, "random_seed": 0}


def test_the_result_is_labelled_and_its_paths_follow_from_its_states(unbroken):
    assert type(unbroken).__name__ in ("InferenceData", "DataTree")
    posterior = unbroken["posterior"]
    assert posterior["position"].sizes == {"chain": 2, "draw": 150, "time": 12, "actor": 10, "dim": 2}
    assert posterior["baseline"].dims == ("chain", "draw", "time")
    state = posterior["baseline_state"].values  # the first value, then the slopes, then the drifts
    np.testing.assert_allclose(np.diff(posterior["baseline"]), 15 / 49 * state[..., 1:12], atol=1e-9)
    assert not np.array_equal(*posterior["baseline"].values)


def test_draws_do_not_depend_on_cores_or_on_the_length_of_turns(unbroken, monkeypatch):
    monkeypatch.setattr(chains, "LOCAL_TURN", 0.0)
    assert_same_draws(lady.fit(small_network(), cores=2, **RUN), unbroken)


def test_threads_within_a_chain_change_no_draw(monkeypatch):
    monkeypatch.setattr(flow, "TILES_PER_THREAD", 10)
    alone, shared = (lady.fit(lady.datasets.regimes(0), cores=n, **SHORT, **QUIET) for n in (1, 6))
    assert_same_draws(shared, alone)


def test_another_seed_gives_other_draws():
    first, second = (lady.fit(small_network(), **SHORT | {"random_seed": seed}, **QUIET) for seed in (0, 1))
    assert not np.isin(first["posterior"]["baseline"], second["posterior"]["baseline"]).any()


def test_thinning_keeps_every_so_many_sweeps():
    every, thinned = (
        lady.fit(small_network(), **SHORT | {"draws": 12 // thin, "thin": thin}, **QUIET) for thin in (1, 3)
    )
    np.testing.assert_array_equal(thinned["posterior"]["position"], every["posterior"]["position"][:, 2::3])


def test_a_model_without_actors_paths_runs_shorter_by_default():
    attrs = lady.fit(small_network(), 0, draws=4, chains=1, **QUIET)["posterior"].attrs
    assert (attrs["tuning_steps"], attrs["thin"]) == (200, 1)


def test_a_store_gets_the_same_draws_and_is_never_overwritten(unbroken, tmp_path):
    assert_same_draws(lady.fit(small_network(), store=tmp_path / "fit.zarr", **RUN), unbroken)
    with pytest.raises(FileExistsError, match="never overwrites"):
        lady.fit(small_network(), store=tmp_path / "fit.zarr", **RUN)
    assert_same_draws(lady.load(tmp_path / "fit.zarr"), unbroken)


def test_a_short_fit_warns_and_shows_its_progress_in_a_log(capsys, monkeypatch):
    monkeypatch.setattr(chains, "LOCAL_TURN", 0.0)
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LINES", 0.0)
    with pytest.warns(UserWarning, match="lady.diagnose"):
        lady.fit(small_network(), **SHORT)
    printed = capsys.readouterr()
    assert "50%" in printed.err and "to go" in printed.err and not printed.out


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"draws": 0}, ValueError, "draws must be"),
        ({"tune": -1}, ValueError, "tune must be"),
        ({"thin": 1.5}, ValueError, "thin must be"),
        ({"chains": 0}, ValueError, "chains must be"),
        ({"cores": 0}, ValueError, "cores must be"),
        ({"method": "nuts"}, ValueError, "method must be"),
        ({"polya_gamma": "fast"}, ValueError, "polya_gamma must be"),
        ({"random_seed": -1}, ValueError, "random_seed"),
        ({"random_seed": "one"}, ValueError, "random_seed"),
        ({"executor": "dask"}, TypeError, "get_executor"),
        ({"n_dim": 2}, TypeError, "Unknown option 'n_dim'"),
        ({"draws": 10**10}, MemoryError, "Lower draws"),
    ],
)
def test_a_bad_option_is_named(options, error, message):
    with pytest.raises(error, match=message):
        lady.fit(small_network(), **SHORT | options, **QUIET)
