import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import lady_pymc as lady
from benchmarks.planted import N_DIMS, planted
from lady_pymc.engines import Run
from lady_pymc.engines.variational import approximation, ascent, engine
from lady_pymc.model.build import Specification
from lady_pymc.model.options import resolve
from lady_pymc.steps import flow
from tests.reference import random_network, standard_errors, tame_priors

QUIET = {"method": "variational", "random_seed": 0, "progressbar": False}
NET = lady.datasets.regimes(0).isel(time=slice(12, 20))
TRUTH = lady.datasets.regime_probabilities()[12:20]


@pytest.fixture(params=["all pairs", "sampled"])
def evidence(request, monkeypatch):
    monkeypatch.setattr(ascent, "VISIT_COST", np.inf if request.param == "all pairs" else 0)


@pytest.fixture(scope="module")
def idata():
    return lady.fit(NET, preset="adaptive", draws=50, **QUIET)


def error(idata):
    return float(np.sqrt(np.square(lady.edge_probability(idata) - TRUTH).mean()))


def test_a_baseline_alone_has_its_exact_posterior():
    """Two windows of 780 pairs, whose posterior is worked out on a grid. It is Gaussian to within 0.02 of its sd."""
    net = lady.DynamicNetwork(
        np.triu(ties := np.random.default_rng(0).random((2, 40, 40)) < [[[0.3]], [[0.5]]], 1) | np.triu(ties, 1).mT
    )
    settings = resolve(net, 0, dynamics="random_walk", time_unit=1, priors=lady.Priors(initial_variance=0.05))
    model = Specification(net, settings, held={"baseline_step_variance": np.array(0.01)})
    result = engine.approximate([model], Run(draws=1000, method="variational", random_seed=0))
    drawn, tied = result["posterior"]["baseline"].values[0].astype(float), net.dyad_values()[0].sum(axis=1)
    grid = np.stack(np.meshgrid(*[np.linspace(-1.5, 0.5, 400)] * 2), axis=-1).reshape(-1, 2)
    density = grid @ tied - net.n_dyads * np.logaddexp(0, grid).sum(axis=1)
    density += stats.norm.logpdf(np.diff(grid, prepend=0), 0, np.sqrt([0.05, 0.01])).sum(axis=1)
    weights = special.softmax(density)
    mean, covariance = weights @ grid, np.cov(grid.T, aweights=weights, bias=True)
    assert np.abs(standard_errors(drawn, mean)).max() < 4
    assert np.abs(standard_errors((drawn - mean)[:, :, None] * (drawn - mean)[:, None], covariance)).max() < 4


@pytest.mark.parametrize(
    "options", [{"preset": "adaptive"}, {"n_dims": 2}, {"dynamics": "reverting", "shrinkage": True}]
)
def test_it_beats_the_mean_of_all_windows(options, evidence):
    found = lady.fit(NET, draws=50, **options, **QUIET)
    assert lady.diagnose(found).status == "approximate"
    assert error(found) < float(np.sqrt(np.square(TRUTH.mean("time") - TRUTH).mean())) / 1.5
    assert_allclose(lady.edge_probability(found).sum() / 2, NET.n_edges, atol=2 * np.sqrt(NET.n_edges))


@pytest.mark.parametrize(
    ("directed", "options"),
    [
        (False, {"preset": "forecast"}),
        (True, {"preset": "adaptive", "likelihood": "binomial", "slots": 3, "covariates": ["history(2)"]}),
        (True, {"likelihood": "negative_binomial", "priors": tame_priors(), "sociality": True}),
    ],
)
def test_other_models_go_on_to_updates_and_forecasts(directed, options, evidence):
    net = random_network(12, np.arange(7), directed=directed, most=3 if directed else 1)
    found = lady.fit(net.isel(time=slice(6)), draws=30, **options, **QUIET)
    ahead = lady.forecast(lady.update(found, net.isel(time=[6]), 2, progressbar=False, random_seed=0), 2, random_seed=0)
    ties = np.extract(*net.dyad_values()[::-1])
    geometric = options.get("likelihood") == "negative_binomial"  # which these counts are not
    share = ties.mean() / (1 + ties.mean()) if geometric else (ties > 0).mean()
    assert abs(lady.edge_probability(ahead).sum() / (2 * 12 * 11) - share) < 0.2
    assert lady.diagnose(ahead).status == "approximate"


def test_threads_and_executors_change_no_draw(evidence, monkeypatch):
    monkeypatch.setattr(flow, "TILES_PER_THREAD", 1)
    with ThreadPoolExecutor(1) as pool:
        ways = {"cores": 1}, {"cores": 3}, {"executor": pool}
        first, *others = (lady.fit(NET, preset="adaptive", draws=2, **way, **QUIET)["posterior"] for way in ways)
    for other in others:
        assert_array_equal(first["position"], other["position"])


def test_a_round_that_diverges_is_taken_back(idata, monkeypatch):
    right, calls = approximation.Approximation.improve, iter(range(10**6))

    def improve(self, *arguments, **options):
        right(self, *arguments, **options)
        if next(calls) == 7:
            self.point["position_state"] = self.point["position_state"] * np.nan
            self._factor(self._narrow)

    monkeypatch.setattr(approximation.Approximation, "improve", improve)
    assert error(lady.fit(NET, preset="adaptive", draws=50, **QUIET)) < 1.2 * error(idata)


def test_it_says_so_when_it_has_not_settled(monkeypatch):
    with pytest.warns(UserWarning, match="Time ran out after 1 round"), pytest.warns(UserWarning, match="time_limit="):
        assert not lady.diagnose(lady.fit(NET, draws=2, time_limit=1e-6, **QUIET))
    monkeypatch.setattr(engine, "MOST_ROUNDS", 2)
    with pytest.warns(UserWarning, match="still changing"):
        assert lady.diagnose(lady.fit(NET, draws=2, **QUIET)).status == "unsettled"


def test_it_is_stored_and_reported_as_approximate(idata, tmp_path):
    lady.save(idata, tmp_path / "fit.nc")
    stored = lady.fit(NET, preset="adaptive", draws=50, store=tmp_path / "fit.zarr", **QUIET)
    for found in (lady.load(tmp_path / "fit.nc"), stored):
        assert_array_equal(found["posterior"]["position"], idata["posterior"]["position"])
        assert lady.diagnose(found).to_dict()["quantities"] == {}
    page = lady.report(idata, tmp_path / "report.html", progressbar=False).path.read_text()
    assert "An approximation" in page
    assert "R-hat,<br>" not in page
    assert lady.change_points(idata)["time"].tolist() == [NET.times[4]]


def test_spare_dimensions_are_dropped_unless_they_were_asked_for(evidence, monkeypatch, tmp_path):
    monkeypatch.setattr(engine, "MANY_ACTORS", 100)
    net = planted(100, n_times=8, degree=25).net
    lady.save(lady.fit(net, preset="adaptive", draws=2, **QUIET), tmp_path / "fit.nc")
    assert lady.forecast(lady.load(tmp_path / "fit.nc"))["posterior"].sizes["dim"] == N_DIMS
    assert lady.fit(net, 7, preset="adaptive", draws=2, **QUIET)["posterior"].sizes["dim"] == 7


def test_a_checkpoint_is_refused(tmp_path):
    with pytest.raises(ValueError, match="takes no checkpoint="):
        lady.fit(NET, checkpoint=tmp_path, **QUIET)


@pytest.mark.parametrize(
    "options", [{"preset": "adaptive", "n_dims": 2}, {"n_dims": 0, "covariates": ["history", "proximity"]}]
)
def test_nothing_has_the_size_of_all_pairs(options, monkeypatch, tmp_path):
    n, rng = 16_000, np.random.default_rng(0)
    edges = pd.DataFrame({"time": rng.integers(2, size=n), "source": np.arange(n), "target": (np.arange(n) + 1) % n})
    net = lady.DynamicNetwork.from_edges(edges[:1000], actors=range(n))
    monkeypatch.setattr(engine, "MOST_ROUNDS", 1)
    monkeypatch.setattr(ascent, "UPDATES_PER_ROUND", 1)
    tracemalloc.start()
    try:
        found = lady.fit(net, draws=5, compute_convergence_checks=False, **options, **QUIET)
        lady.save(found, tmp_path / "fit.nc")
        ahead = lady.forecast(lady.load(tmp_path / "fit.nc"))
        assert lady.edge_probability(ahead, actor=3, partner=[4, 5]).shape == (1, 2)
        assert len(lady.exposure(ahead, [3])) == n - 1
        assert len(lady.likeliest_contacts(ahead, 3, actor=3)) == 3
        assert tracemalloc.get_traced_memory()[1] < net.n_dyads  # a byte for each
    finally:
        tracemalloc.stop()
    monkeypatch.setattr("lady_pymc._util.memory.memory_limit", lambda: 10**9)
    with pytest.raises(MemoryError, match="method='variational'"):
        lady.fit(net, **options)
