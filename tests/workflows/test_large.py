"""The ways of a large network agree with the exact ones, and hold nothing of the size of all pairs."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lady_pymc as lady
from lady_pymc.engines.variational import engine
from lady_pymc.posterior.draws import Draws

FAST = {"method": "variational", "progressbar": False, "random_seed": 0, "cores": 1, "draws": 20}
TERMS = ["history", "proximity", "overlap", "activity", "same(team)"]


def network(directed=False):
    team = np.arange(24) % 3
    y = np.random.default_rng(0).random((6, 24, 24)) < np.where(team[:, None] == team, 0.3, 0.02)
    y = (y if directed else y | y.mT).astype(float)
    y[1, 2, 3] = y[1, 3, 2] = np.nan
    return lady.DynamicNetwork(y, attributes=pd.DataFrame({"team": list("abc") * 8}), directed=directed)


@pytest.fixture
def enlarge(monkeypatch):
    """Once called, every network counts as large. The samples of a tiny one then hold all its pairs."""
    return lambda: monkeypatch.setattr("lady_pymc.network.cells.MOST_CELLS", 0)


def test_a_backtest_scores_the_same(enlarge):
    options = {"n_dims": 0, "covariates": TERMS, "refit_every": 1, **FAST, "draws": 500}
    exact = lady.backtest(network(), [3, 5], **options)
    enlarge()
    pd.testing.assert_frame_equal(lady.backtest(network(), [3, 5], **options), exact, atol=1e-3)


def test_select_dims_scores_what_it_hid(enlarge):
    enlarge()
    table = lady.select_dims(network(), [0, 2], holdout=0.3, **FAST)
    assert table["heldout_log_loss"].idxmin() == 1
    assert 0.7 < table["heldout_auc"][1] < table["auc"][1]


@pytest.mark.parametrize("directed", [False, True])
def test_a_forecast_has_the_same_covariates(directed, enlarge):
    terms = [*TERMS, *["reciprocity"] * directed, {"heat": np.arange(6.0).reshape(6, 1, 1) / 6}]
    idata = lady.fit(network(directed), 1, covariates=terms, **FAST)
    options = {"times": [2, 6], "covariates": {"heat": np.array([3.0, -2.0]).reshape(2, 1, 1)}, "random_seed": 0}
    exact = lady.edge_probability(lady.forecast(idata, **options))
    enlarge()
    ahead = lady.forecast(idata, **options)
    assert "covariates" not in ahead["constant_data"]
    assert_allclose(lady.edge_probability(ahead), exact, rtol=1e-6)
    assert_allclose(lady.edge_probability(ahead, actor=9), exact.sel(actor=9), rtol=1e-6)
    some = np.array([7, 2, 11, 3])
    part = Draws(ahead).among(some)
    assert_allclose(part.cells.matrices(part.mean_probability()), exact.values[:, some[:, None], some], rtol=1e-6)


def test_later_steps_are_forecast_by_blocks_of_windows(enlarge):
    net = network()
    idata = lady.fit(net, 0, covariates=TERMS, **FAST)
    enlarge()
    ahead = lady.forecast(idata, 3, random_seed=0)
    totals = lady.edge_probability(ahead).sum(["actor", "partner"]) / (2 - net.directed)
    assert_allclose(totals[1:], net.n_edges / net.n_times, rtol=0.5)  # twice the spread that a level is given
    chance = lady.edge_probability(ahead, actor=0, partner=1)
    assert chance.max() < lady.exposure(ahead, 0)["probability"][1] < 1


def test_statistics_are_those_among_some_actors(enlarge, monkeypatch):
    net, some = network(), [0, 3, 4, 6, 9, 10]
    idata = lady.fit(net, 2, **FAST)
    stats = lady.network_statistics(idata, "team", actors=some)
    assert_allclose(stats["observed_data"]["degree"], net.isel(actor=some).to_numpy().sum(axis=1))
    expected = lady.edge_probability(idata, actor=some, partner=some).sum("partner")
    assert_allclose(stats["posterior"]["degree"].mean(["chain", "draw"]), expected, rtol=1e-4)
    with pytest.raises(ValueError, match="at least two"):
        lady.network_statistics(idata, actors=3)
    enlarge()
    monkeypatch.setattr("lady_pymc.posterior.summaries.statistics.CHECKED_ACTORS", 8)
    with pytest.warns(UserWarning, match="among 8 active actors"):
        assert lady.network_statistics(idata)["posterior"].sizes["actor"] == 8


@pytest.mark.parametrize("options", [{"preset": "adaptive"}, {"n_dims": 2, "sociality": True}])
def test_an_update_is_near_a_fresh_fit(options, enlarge):
    net = network()
    early = lady.fit(net.isel(time=slice(4), actor=slice(22)), **options, **FAST)
    enlarge()
    updated = lady.update(early, net.isel(time=slice(4, None)), draws=200, random_seed=0, progressbar=False)
    fresh = lady.fit(Draws(updated).network, **options, **FAST | {"draws": 200})
    gap = lady.edge_probability(updated) - lady.edge_probability(fresh)
    assert np.abs(gap).mean() < 0.5 * lady.edge_probability(fresh, summary="sd").mean()
    assert lady.update(updated, lady.DynamicNetwork(np.ones((1, 3, 3)), [6]), draws=2)["posterior"].sizes["time"] == 7


def ring(n_actors):
    first = np.arange(3000)
    edges = pd.DataFrame({"time": first % 4, "source": first % 1001, "target": first % 1001 + 1})
    return lady.DynamicNetwork.from_edges(edges, actors=range(n_actors))


def test_the_sampler_names_the_engine_that_fits(monkeypatch):
    monkeypatch.setattr("lady_pymc._util.memory.memory_limit", lambda: 10**9)
    for options in ({}, {"preset": "forecast"}):
        with pytest.raises(MemoryError, match="method='variational'"), pytest.warns(UserWarning, match="takes hours"):
            lady.fit(ring(10_000), **options)


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:The network is")
@pytest.mark.parametrize("options", [{"preset": "adaptive"}, {"covariates": ["history", "proximity"]}])
def test_nothing_has_the_size_of_all_pairs(options, monkeypatch, tmp_path):
    net, quick = ring(40_000), {**options, **FAST, "draws": 4, "compute_convergence_checks": False}
    monkeypatch.setattr(engine, "MOST_ROUNDS", 1)
    monkeypatch.setattr("lady_pymc.reporting.frames.MOST_ACTORS", 20)
    n_dims = int("preset" in options)
    tracemalloc.start()
    try:
        idata = lady.update(lady.fit(net.isel(time=slice(3)), n_dims, **quick), net.isel(time=3), progressbar=False)
        page = lady.report(idata, tmp_path / "page.html", cases=[3], steps=2, progressbar=False).path.read_text()
        assert "among 400 active people" in page
        assert lady.backtest(net, [3], n_dims=n_dims, **quick)["log_loss"].notna().all()
        assert lady.select_dims(net, [n_dims], **quick)["heldout_log_loss"].notna().all()
        assert tracemalloc.get_traced_memory()[1] < net.n_dyads  # a byte for each
    finally:
        tracemalloc.stop()
