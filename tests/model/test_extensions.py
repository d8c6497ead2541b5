"""A new process and a new term are one file each, and all that follows a fit then knows them."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.special import expit

import lady_pymc as lady
from lady_pymc.model.dynamics import DYNAMICS, Dynamics, register
from lady_pymc.model.terms import TERMS

N, T = 12, 20
APPEAL = np.linspace(-2, 2, N)
QUIET = {"random_seed": 0, "progressbar": False}


@pytest.fixture(scope="module", params=[False, True], ids=["undirected", "directed"])
def fitted(request):
    for name in ("process", "term"):
        runpy.run_path(str(Path(__file__).parent / "toys" / f"{name}.py"))
    directed, rng = request.param, np.random.default_rng(0)
    ties = rng.random((T + 2, N, N)) < expit(APPEAL + (not directed) * APPEAL[:, None])
    ties = ties * ~np.eye(N, dtype=bool) if directed else np.triu(ties, 1) | np.triu(ties, 1).mT
    net = lady.DynamicNetwork(ties, directed=directed)
    options = {"dynamics": "fading", "appeal": True, "time_unit": 1, "tune": 100, "thin": 1, "chains": 2}
    yield net, lady.fit(net.isel(time=slice(T)), 0, draws=500, compute_convergence_checks=False, **options, **QUIET)
    del DYNAMICS["fading"], TERMS["appeal"]


def stacked(result, name):
    values = result["posterior"][name].values
    return values.reshape(-1, *values.shape[2:])


def assert_logit(result, directed):
    appeal, baseline = stacked(result, "appeal").reshape(-1, N), stacked(result, "baseline")[:, -1]
    expected = expit(baseline + appeal[:, 7] + (not directed) * appeal[:, 2]).mean()
    found = lady.edge_probability(result).isel(time=-1, actor=2, partner=7)
    np.testing.assert_allclose(float(found), expected, rtol=1e-5)


def assert_recovered(result):
    appeal = stacked(result, "appeal")
    centred = appeal - appeal.mean(axis=1, keepdims=True)
    assert (np.abs(centred.mean(axis=0) - APPEAL) < 4 * centred.std(axis=0)).all()
    return centred.std(axis=0)


def test_fit(fitted):
    net, idata = fitted
    assert_recovered(idata)
    assert_logit(idata, net.directed)


def test_forecast_and_interpolation(fitted):
    net, idata = fitted
    baseline, variance = stacked(idata, "baseline"), stacked(idata, "baseline_jolt_variance")
    ahead = lady.forecast(idata, times=[4.5, T + 1], random_seed=1)
    middle, later = stacked(ahead, "baseline").T
    # The Ornstein-Uhlenbeck bridge over two legs that each keep √½, and two whole steps.
    expected = np.sqrt(0.5) / 1.5 * (baseline[:, 4] + baseline[:, 5]), baseline[:, -1] / 4
    for white in (np.array([middle, later]) - expected) / np.sqrt(np.outer([1 / 3, 15 / 16], variance)):
        assert abs(white.mean()) < 4 / np.sqrt(len(white))
        assert abs(white.var() - 1) < 4 * np.sqrt(2 / len(white))
    assert_logit(ahead, net.directed)


def test_update_keeps_what_the_earlier_windows_said(fitted):
    net, idata = fitted
    later = lady.update(idata, net.isel(time=slice(T, None)), lookback=1, **QUIET)
    assert_logit(later, net.directed)
    # Three windows alone would leave it √(20 / 3) times as wide.
    assert 0.75 < np.median(assert_recovered(later) / assert_recovered(idata)) < 1.25


@pytest.mark.parametrize(
    ("need", "loading", "terms"),
    [
        ("loadings", (1.0, 0.5), lambda steps: [(1.0, 0.0, steps)] * 2),
        ("step of zero", (1.0, 1.0), lambda steps: [(0.9, 0.0, steps)] * 2),
        ("between", (1.0, 0.0), lambda steps: [(1.0, steps, steps), (1.0, 0.0, steps)]),
    ],
)
def test_a_process_that_would_be_forecast_wrongly_is_refused(need, loading, terms):
    members = {"name": "odd", "noises": ("a", "b"), "loading": loading, "terms": lambda _, steps, *__: terms(steps)}
    with pytest.raises(TypeError, match=need):
        register(type("Odd", (Dynamics,), members))


def test_covariates_that_are_not_stored_give_the_same_results(monkeypatch):
    net, found = lady.datasets.regimes(0).isel(time=slice(8), actor=slice(10)), []
    for most in (10**9, 0):
        monkeypatch.setattr("lady_pymc.model.build.MOST_VALUES", most)
        options = {"draws": 5, "tune": 5, **QUIET}
        idata = lady.fit(
            net.isel(time=slice(7)), preset="forecast", chains=1, compute_convergence_checks=False, **options
        )
        later = lady.update(idata, net.isel(time=slice(7, None)), 2, **options)
        assert ("covariates" in later["constant_data"]) == bool(most)
        found.append(
            [lady.edge_probability(each).values for each in (idata, later, lady.forecast(later, 2, random_seed=0))]
        )
    np.testing.assert_allclose(*map(np.concatenate, found), rtol=1e-6)
