"""Each part of the model finds the values that a network was simulated with, far from its prior's."""

import numpy as np
import pytest
from scipy.special import expit

import lady_pymc as lady
from tests.reference import symmetric

pytestmark = pytest.mark.long

N_TIMES, N_ACTORS = 30, 32  # a step is one unit of model time


def walk(rng, start, step, *shape):
    return rng.normal(0, np.sqrt([start, *[step] * (N_TIMES - 1)]), (*shape[::-1], N_TIMES)).T.cumsum(axis=0)


def products(position):
    return position @ position.swapaxes(1, 2)


def fit(rng, logit, n_dims, **options):
    ties = np.triu(rng.random(logit.shape) < expit(logit), 1)
    net = lady.DynamicNetwork(ties | ties.swapaxes(1, 2))
    options = {"dynamics": "random_walk", "pooled": True, "time_unit": 1} | options
    quiet = {"progressbar": False, "compute_convergence_checks": False}
    return lady.fit(net, n_dims, draws=300, tune=200, thin=1, chains=1, cores=1, random_seed=0, **quiet, **options)


def assert_recovered(result, name, truth, within):
    """The truth is within 4 posterior standard deviations, and those are small. Scales are compared as logs."""
    draws = result["posterior"][name].values[0]
    if name.endswith(("variance", "rate")):
        draws, truth = np.log(draws), np.log(truth)
    assert np.abs((draws.mean(axis=0) - truth) / draws.std(axis=0)).max() < 4
    assert draws.std(axis=0).max() < within


def assert_tracked(result, name, truth):
    """A path is close to the truth, and as close as its spread says."""
    draws = result["posterior"][name].values[0]
    errors = draws.mean(axis=0) - truth
    assert errors.std() < 0.5 * truth.std()
    assert 0.5 < np.sqrt(np.mean((errors / draws.std(axis=0)) ** 2)) < 1.6


def test_a_pooled_random_walk():
    rng = np.random.default_rng(0)
    result = fit(rng, products(walk(rng, 1, 0.03, N_ACTORS, 1)) - 1, 1)
    assert_recovered(result, "position_step_variance", 0.03, within=0.2)


def test_variances_of_their_own_tell_restless_actors_from_calm_ones():
    rng, restless = np.random.default_rng(0), np.arange(N_ACTORS) < 6
    sociality = walk(rng, 0, 1, N_ACTORS) * np.where(restless, 0.7, 0.1)
    options = {"sociality": True, "pooled": False, "priors": lady.Priors(sociality_step=(1, 0.02))}
    result = fit(rng, sociality[:, :, None] + sociality[:, None], 0, **options)
    assert_recovered(result, "sociality_step_variance", np.where(restless, 0.49, 0.01), within=1)
    medians = result["posterior"]["sociality_step_variance"].median("draw").values[0]
    assert medians[restless].min() > medians[~restless].max()


def test_reversion():
    rng, rate, variance = np.random.default_rng(0), 0.4, 0.6
    deviation = rng.normal(0, np.sqrt(variance), (N_TIMES, N_ACTORS, 1))
    for t in range(1, N_TIMES):
        deviation[t] = np.exp(-rate) * deviation[t - 1] + np.sqrt(1 - np.exp(-2 * rate)) * deviation[t]
    # The starts are as wide in the prior as here. Under the default of 100 a rate near zero is a mode of its own.
    options = {"dynamics": "reverting", "priors": lady.Priors(initial_variance=1.5)}
    result = fit(rng, products(deviation + walk(rng, 1.5, 0.01, N_ACTORS, 1)) - 0.5, 1, **options)
    assert_recovered(result, "position_rate", rate, within=0.5)  # the prior's is 0.8
    assert_recovered(result, "position_deviation_variance", variance, within=0.3)
    assert_recovered(result, "position_home_variance", 0.01, within=0.7)


def test_sociality_and_fixed_coefficients():
    rng = np.random.default_rng(0)
    sociality = walk(rng, 1.5, 0.02, N_ACTORS)
    covariates = {"fixed": symmetric(rng, N_ACTORS, N_ACTORS), "changing": symmetric(rng, N_TIMES, N_ACTORS, N_ACTORS)}
    logit = sociality[:, :, None] + sociality[:, None] + 0.8 * covariates["fixed"] - 1.3 * covariates["changing"] - 1
    result = fit(rng, logit, 0, sociality=True, covariates=covariates)
    assert_recovered(result, "coefficient", [0.8, -1.3], within=0.05)
    assert_recovered(result, "sociality_step_variance", 0.02, within=0.25)
    assert_recovered(result, "sociality_start_variance", 1.5, within=0.35)
    assert_tracked(result, "sociality", sociality)


def test_varying_coefficients():
    rng = np.random.default_rng(0)
    coefficient, covariate = walk(rng, 1, 0.1, 1), symmetric(rng, N_ACTORS, N_ACTORS)
    result = fit(rng, coefficient[:, None] * covariate - 1, 0, covariates={"x": covariate}, varying_coefficients=True)
    assert_tracked(result, "coefficient", coefficient)
    assert_recovered(result, "coefficient_step_variance", 0.1, within=0.4)


def test_spare_dimensions_shrink_and_do_no_harm():
    logit = products(walk(np.random.default_rng(0), 1.5, 0.03, N_ACTORS, 1)) - 1

    def error_and_spare_length(n_dims, **options):
        result = fit(np.random.default_rng(1), logit, n_dims, **options)
        errors = (lady.edge_probability(result).values - expit(logit))[:, ~np.eye(N_ACTORS, dtype=bool)]
        position = result["posterior"]["position"].values[0]
        return np.sqrt(np.mean(errors**2)), np.linalg.svd(position, compute_uv=False)[..., 1:].sum()

    right, plain = error_and_spare_length(1), error_and_spare_length(6)
    shrunk = error_and_spare_length(6, shrinkage=True)
    assert shrunk[1] < plain[1]
    assert shrunk[0] - right[0] < 0.6 * (plain[0] - right[0])
