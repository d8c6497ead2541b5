"""Each rival against enumeration, or against draws from the prior weighted by the likelihood."""

from itertools import islice, product

import numpy as np
import pandas as pd
import pytest
from scipy.special import comb, expit, softmax
from scipy.stats import bernoulli, invgamma, norm

pytest.importorskip("statsmodels")

from benchmarks.paper import gp, tergm
from benchmarks.samplers import noncentred, plain_gibbs

pytestmark = pytest.mark.long

FIRST, SECOND = np.triu_indices(3, 1)
EDGES = np.array([[1, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 1], [0, 1, 1]])
PRIOR, INITIAL_VARIANCE, STEP = (4.0, 3.0), 0.7, 0.5


def symmetric(edges, n_actors):
    adjacency = np.zeros((*np.shape(edges)[:-1], n_actors, n_actors))
    adjacency[(..., *np.triu_indices(n_actors, 1))] = edges
    return adjacency + adjacency.mT


def probabilities(baseline, position):
    return expit(baseline[..., None] + (position[..., FIRST, :] * position[..., SECOND, :]).sum(axis=-1))


def assert_posterior_mean(batch_means, prior_draws):
    """Within five standard errors, of the batches and of the importance sampler together."""
    seen = prior_draws[:, : len(EDGES)]
    weights = np.where(EDGES, seen, 1 - seen).prod(axis=(1, 2))[:, None, None]
    weights /= weights.sum()
    expected = (weights * prior_draws).sum(axis=0)
    variance = (weights**2 * (prior_draws - expected) ** 2).sum(axis=0)
    variance += np.var(batch_means, axis=0, ddof=1) / len(batch_means)
    assert np.abs((np.mean(batch_means, axis=0) - expected) / np.sqrt(variance)).max() < 5


def nested_path(start, slope_noise, drift_noise):
    value, slope, drift = start
    path = [value]
    for to_slope, to_drift in zip(slope_noise, drift_noise, strict=True):
        value, slope, drift = value + STEP * slope, slope + STEP * drift + to_slope, drift + to_drift
        path.append(value)
    return np.array(path)


def test_gp_posterior_and_forecast_match_importance_sampling():
    rng, size, times = np.random.default_rng(1), 200_000, np.arange(6.0)
    root = np.linalg.cholesky(np.exp(-0.2 * (times[:, None] - times) ** 2))
    precision = rng.gamma(2, size=(size, 1, 1, 2)).cumprod(axis=-1)
    position = (root @ rng.standard_normal((size, 6, 6))).reshape(size, 6, 3, 2) / np.sqrt(precision)
    chain = gp.GpChain(times, 3, n_dims=2, kappa=0.2, rng=rng)
    means = [chain.probabilities(symmetric(EDGES, 3), tune=20, draws=200)[:, FIRST, SECOND] for _ in range(30)]
    assert_posterior_mean(means, probabilities(rng.standard_normal((size, 6)) @ root.T, position))


def test_plain_gibbs_matches_importance_sampling():
    rng, shape = np.random.default_rng(2), (400_000, 7)
    scales = np.sqrt(STEP * PRIOR[1] / rng.gamma(PRIOR[0], size=(2, 1, *shape)))
    start = np.sqrt(INITIAL_VARIANCE) * rng.standard_normal((3, *shape))
    paths = nested_path(start, *scales * rng.standard_normal((2, 4, *shape))).swapaxes(0, 1)
    chain = plain_gibbs.sweeps(
        symmetric(EDGES, 3), 2, step=STEP, rng=rng, prior=PRIOR, initial_variance=INITIAL_VARIANCE
    )
    draws = np.array([probabilities(*draw) for draw in islice(chain, 100, 3100)])
    assert_posterior_mean(
        draws.reshape(30, -1, 5, 3).mean(axis=1), probabilities(paths[..., 0], paths[..., 1:].reshape(-1, 5, 3, 2))
    )


def test_noncentred_density_matches_the_state_equation():
    model = noncentred.noncentred_model(
        symmetric(EDGES, 3), 2, step=STEP, prior=PRIOR, initial_variance=INITIAL_VARIANCE
    )
    rng = np.random.default_rng(3)
    point = {name: rng.normal(0, 0.5, value.shape) for name, value in model.initial_point().items()}
    expected, paths = 0.0, {}
    for name in ["baseline", "position"]:
        start, noises = point[f"{name}_start"], []
        expected += norm.logpdf(start).sum()
        for noise in [f"{name}_slope", f"{name}_drift"]:
            variance = np.exp(point[f"{noise}_variance_log__"])
            expected += norm.logpdf(point[noise]).sum()
            expected += invgamma.logpdf(variance, PRIOR[0], scale=PRIOR[1]).sum()
            noises.append(point[noise] * np.sqrt(STEP * variance))
        paths[name] = nested_path(np.sqrt(INITIAL_VARIANCE) * start, *noises)
    probability = probabilities(paths["baseline"][:, 0], paths["position"].reshape(5, 3, 2))
    expected += bernoulli.logpmf(EDGES, probability).sum()
    assert model.compile_logp(jacobian=False, mode="FAST_COMPILE")(point) == pytest.approx(expected)


GROUPS = ["a", "a", None, None, "a"]
MATCHES = tergm.attribute_matches(pd.DataFrame({"group": GROUPS}))
PREVIOUS = symmetric([1, 0, 0, 1, 1, 0, 0, 0, 1, 0], 5)
COEFFICIENTS = np.array([-1.0, 0.6, 0.9, 0.25])


def tergm_statistics(graph):
    """The terms by their definitions."""
    stars = sum((-1) ** k * comb(graph.sum(axis=1), k).sum() / 2 ** (k - 2) for k in range(2, 5))
    unchanged = np.triu(graph == PREVIOUS, 1).sum()
    return np.array([graph.sum() / 2, unchanged, graph[0, 1] + graph[0, 4] + graph[1, 4], stars])


def test_tergm_change_statistics_are_differences_of_the_terms():
    edges, dyads = np.array([1, 1, 0, 1, 0, 1, 1, 0, 0, 1]), np.eye(10, dtype=int)
    expected = [
        tergm_statistics(symmetric(edges | dyad, 5)) - tergm_statistics(symmetric(edges & ~dyad, 5)) for dyad in dyads
    ]
    np.testing.assert_allclose(tergm.change_statistics(PREVIOUS, symmetric(edges, 5), MATCHES), expected)


def test_tergm_simulation_and_fit_match_enumeration():
    graphs = symmetric(list(product([0, 1], repeat=10)), 5)
    law = softmax(np.array([tergm_statistics(graph) for graph in graphs]) @ COEFFICIENTS)
    rng, model = np.random.default_rng(4), tergm.Tergm(COEFFICIENTS, MATCHES)
    runs = np.array([model.next_probabilities(PREVIOUS, sweeps=500, rng=rng) for _ in range(30)])
    assert (np.abs(runs.mean(0) - np.tensordot(law, graphs, 1)) <= 5 * runs.std(0) / np.sqrt(30)).all()

    # The terms are linear in the previous graph, so the exact law of each transition is a softmax too.
    fixed = np.array([tergm_statistics(graph) for graph in graphs]) @ (COEFFICIENTS * [1, 0, 1, 1])
    estimates = []
    for _ in range(20):
        series = [PREVIOUS]
        for _ in range(200):
            unchanged = (graphs == series[-1]).sum(axis=(1, 2)) / 2
            series.append(rng.choice(graphs, p=softmax(fixed + COEFFICIENTS[1] * unchanged)))
        estimates.append(tergm.Tergm.fit(np.array(series), MATCHES).coefficients)
    assert (np.abs(np.mean(estimates, 0) - COEFFICIENTS) < 5 * np.std(estimates, 0) / np.sqrt(20)).all()
