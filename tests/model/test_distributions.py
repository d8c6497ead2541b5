"""Each distribution's density and draws, against SciPy and dense Gaussians."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import lady_pymc as lady
from lady_pymc.model.dynamics import DYNAMICS
from lady_pymc.model.graph.paths import declare
from lady_pymc.model.likelihoods import LIKELIHOODS
from tests import reference
from tests.reference import LOADING, NOISES, TIMES, dense_prior, free_coordinates, standard_errors

pytestmark = pytest.mark.usefixtures("interpreted")

RATE, START = 1.3, 0.7
PROCESSES = {"nested": lady.NestedGP, "reverting": lady.Reverting, "random_walk": lady.RandomWalk}
CLOCKS = {"unequal and repeated": TIMES, "one time": [2.0], "one time twice": [2.0, 2.0], "whole numbers": [3, 4, 7]}


def process(kind, times, variances, **options):
    """A model of one process. `variances` has an entry for each component, with noise or without."""
    noisy = [variance for variance, noise in zip(variances, NOISES[kind], strict=True) if noise]
    rate = {"rate": RATE} if kind == "reverting" else {}
    with pm.Model() as model:
        PROCESSES[kind]("x", times, *noisy, initial_variance=START, **rate, **options)
    return model


def dense(kind, times, variances, mean=None, start=None):
    """The mean and the covariance of a trajectory's free coordinates."""
    steps, size = np.diff(np.unique(times)), len(variances)
    mean, start = (np.zeros(size), START * np.eye(size)) if mean is None else (mean, start)
    mean, covariance = dense_prior([kind], steps, variances, mean, start, RATE)
    free = free_coordinates(kind, len(steps) + 1)
    return mean[free], covariance[np.ix_(free, free)]


def largest_error(draws, mean, covariance):
    """Of the means and the covariances of (draw, coordinate) draws, in standard errors."""
    products = (draws - mean)[:, :, None] * (draws - mean)[:, None, :]
    return max(np.abs(standard_errors(draws, mean)).max(), np.abs(standard_errors(products, covariance)).max())


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("kind", PROCESSES)
def test_a_process_has_the_dense_gaussian_density(kind, clock):
    rng, times = np.random.default_rng(0), CLOCKS[clock]
    variances = rng.uniform(0.3, 3, (len(NOISES[kind]), 2))
    model = process(kind, times, variances, shape=(len(times), 3, 2))
    state = rng.normal(size=model["x_state"].type.shape)
    expected = sum(
        stats.multivariate_normal(*dense(kind, times, variances[:, k])).logpdf(state[:, :, k].T).sum() for k in (0, 1)
    )
    assert model.compile_logp()({"x_state": state}) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("kind", PROCESSES)
def test_a_process_draws_from_the_dense_gaussian(kind):
    variances, n = np.array([0.4, 2.0, 0.9])[: len(NOISES[kind])], 20_000
    model = process(kind, TIMES, variances, shape=(len(TIMES), n))
    state, path = pm.draw([model["x_state"], model["x"]], random_seed=0)
    assert largest_error(state.T, *dense(kind, TIMES, variances)) < 4.5
    size, seen = len(variances), np.kron(np.eye(len(TIMES)), LOADING[kind])
    _, covariance = dense_prior([kind], np.diff(TIMES), variances, np.zeros(size), START * np.eye(size), RATE)
    assert largest_error(path.T, 0, seen @ covariance @ seen.T) < 4.5
    np.testing.assert_array_equal(path[2], path[3])  # they share a time


def test_a_given_start_is_joint_over_the_last_axis():
    rng, steps, n = np.random.default_rng(0), np.array([0.3, 0.5]), 10_000
    mean, root = rng.normal(size=(2, 2)), rng.normal(size=(4, 6))
    with pm.Model() as model:
        start = np.tile(mean, (n, 1, 1)), np.tile(root @ root.T, (n, 1, 1))
        options = {"rate": RATE, "initial_variance": 1.0, "start": start, "shape": (3, n, 2)}
        declare("x", DYNAMICS["reverting"], steps, [0.4, 2.0], **options)
    moments = dense_prior(["reverting"] * 2, steps, [0.4, 2.0] * 2, mean.ravel(), root @ root.T, RATE)
    state = pm.draw(model["x_state"], random_seed=0)
    flat = state.reshape(2, 3, n, 2).transpose(2, 1, 3, 0).reshape(n, -1)  # (time, trajectory, component)
    assert largest_error(flat, *moments) < 4.5
    expected = stats.multivariate_normal(*moments).logpdf(flat).sum()
    assert model.compile_logp()({"x_state": state}) == pytest.approx(expected, rel=1e-9)


@pytest.mark.filterwarnings("ignore:The priors on the variances")
@pytest.mark.parametrize(("alpha", "beta"), [(4, 1.5), (0.1, 0.01)])
@pytest.mark.parametrize("kind", ["Variance", "ReversionRate"])
def test_scales_are_inverse_gamma_and_gamma(kind, alpha, beta):
    exact = stats.invgamma(alpha, scale=beta) if kind == "Variance" else stats.gamma(alpha, scale=1 / beta)
    values = np.array([-1, 1e-3, 0.4, 7, 1e6])
    found = pm.logp(getattr(lady, kind).dist(alpha, beta), values).eval()
    np.testing.assert_allclose(found, exact.logpdf(values), rtol=1e-10)
    draws = pm.draw(getattr(lady, kind).dist(alpha, beta, size=50_000), random_seed=0)
    assert stats.kstest(draws, exact.cdf).pvalue > 1e-4


TIES = [("bernoulli", {}), ("binomial", {"slots": 4}), ("negative_binomial", {"dispersion": 0.7})]


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(("likelihood", "size"), TIES)
def test_ties_have_scipys_density(likelihood, size, directed):
    rng, net = np.random.default_rng(0), reference.random_network(5, directed=directed, most=1 + 2 * bool(size))
    covariates = {"a": reference.symmetric(rng, 5, 5), "b": reference.symmetric(rng, len(TIMES), 5, 5)}
    options = {"sociality": True, "covariates": covariates, "likelihood": likelihood, **size}
    model = lady.build_model(net, priors=reference.tame_priors(), **options)
    states = {rv: rng.normal(0, 0.5, rv.type.shape) for rv in model.free_RVs if rv.name.endswith("_state")}
    drawn = {path.name: path.eval(states, on_unused_input="ignore") for path in model.deterministics}

    i, j = reference.pairs(5, directed)
    design = np.stack(np.broadcast_arrays(covariates["a"][i, j], covariates["b"][:, i, j]), axis=-1)
    logit, ties = sum(reference.logit_terms(drawn, 5, directed, design).values()), net.to_numpy()[:, i, j]
    expected = reference.tie_distribution(likelihood, next(iter(size.values()), 1), logit).logpmf(ties)
    found = pm.logp(model["edges"], model.rvs_to_values[model["edges"]], warn_rvs=False).eval(states)
    assert np.isnan(ties).any()
    np.testing.assert_allclose(found, np.where(np.isnan(ties), 0, expected), rtol=1e-7)


@pytest.mark.parametrize(("likelihood", "size"), TIES)
def test_ties_are_drawn_with_scipys_frequencies(likelihood, size):
    net = reference.random_network(120, [0.0, 1.0], most=1 + 2 * bool(size))
    model, logit = lady.build_model(net, 0, likelihood=likelihood, **size), np.array([-1.0, 0.8])
    in_graph = pm.draw(pm.do(model, {"baseline": logit})["edges"], random_seed=0)
    observed, family = net.dyad_values()[1], LIKELIHOODS[likelihood](next(iter(size.values()), 1))
    assert not in_graph[~observed].any()
    for t in (0, 1):
        exact = reference.tie_distribution(likelihood, family.size, logit[t])
        for draws in (in_graph[t, observed[t]], family.draw(np.full(6000, logit[t]), np.random.default_rng(0))):
            assert np.abs(standard_errors(draws[:, None] == [0, 1], exact.pmf([0, 1]))).max() < 4.5
            assert abs(standard_errors(draws, exact.mean())) < 4.5
        assert family.mean(logit[t]) == pytest.approx(exact.mean())
        assert family.contact_probability(logit[t]) == pytest.approx(exact.sf(0))


@pytest.mark.parametrize("shape", [(), (10,), (6, 1), (6, 10), (5, 5), (6, 5, 5), (1, 5, 5)])
def test_an_offset_broadcasts(shape):
    rng, net, (i, j) = np.random.default_rng(0), reference.random_network(5, missing=0), reference.pairs(5, False)
    is_square = shape[-2:] == (5, 5)
    offset = reference.symmetric(rng, *shape) if is_square else rng.normal(size=shape)
    with pm.Model() as model:
        lady.LatentSpaceBernoulli("edges", -0.5, offset=offset, observed=net.to_numpy())
    exact = reference.tie_distribution("bernoulli", 1, (offset[..., i, j] if is_square else offset) - 0.5)
    assert model.logp().eval() == pytest.approx(exact.logpmf(net.to_numpy()[:, i, j]).sum())
