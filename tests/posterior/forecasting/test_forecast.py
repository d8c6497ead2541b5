import numpy as np
import pandas as pd
import pymc as pm
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit

import lady_pymc as lady
from lady_pymc.compat import groups, make_result
from lady_pymc.model.clock import Clock
from lady_pymc.model.covariates import Covariates
from lady_pymc.posterior.forecasting.horizon import shortest_break, walk
from tests.reference import (
    LOADING,
    NOISES,
    dense_prior,
    logit_terms,
    pairs,
    random_network,
    standard_errors,
    symmetric,
    system,
    tame_priors,
    tie_distribution,
)

N, MANY, LIMIT = 5, 4000, 4.5  # LIMIT is in standard errors
TIMES = np.array([0.0, 0.5, 1.0, 1.25, 1.75])
QUICK = {"draws": 3, "tune": 3, "thin": 1, "chains": 2, "cores": 1, "random_seed": 0, "progressbar": False}


def fit(net, n_dims=1, **options):
    return lady.fit(net, n_dims, **QUICK, compute_convergence_checks=False, priors=tame_priors(), **options)


@pytest.fixture(scope="module")
def fits():
    net = random_network(N, TIMES)
    return {kind: fit(net, dynamics=kind, time_unit=1) for kind in ("nested", "reverting", "random_walk")}


def one_draw(idata):
    found = groups(idata)
    return make_result(found | {"posterior": found["posterior"].isel(chain=[1], draw=[2])})


def trajectory(idata, kind):
    """Actor 3's states (time, component), its variances and its rate, in a result of one draw."""
    posterior = groups(idata)["posterior"].isel(chain=0, draw=0, actor=3, dim=0)
    free = posterior["position_state"].values
    components = np.split(free[kind == "nested" :], sum(map(bool, NOISES[kind])))
    states = np.column_stack([posterior["position"].values] * (kind == "nested") + components)
    variances = [float(posterior[f"position_{noise}_variance"]) if noise else 0.0 for noise in NOISES[kind]]
    return states, np.array(variances), float(posterior.get("position_rate", 1.0))


def assert_moments(ahead, mean, covariance):
    errors = ahead["posterior"]["position"].values[0, :, :, 3, 0] - mean
    products = errors[:, :, None] * errors[:, None] + 1e-6 * np.random.default_rng(0).normal(size=(MANY, 1, 1))
    assert_allclose(errors.mean(axis=0), 0, atol=LIMIT * np.sqrt(covariance.max() / MANY))
    assert np.abs(standard_errors(products, covariance)).max() < LIMIT


@pytest.mark.parametrize("kind", ["nested", "reverting", "random_walk"])
def test_the_future_has_the_moments_of_the_state_equation(fits, kind):
    idata = one_draw(fits[kind])
    states, variances, rate = trajectory(idata, kind)
    known = 1e-20 * np.eye(len(variances))
    mean, covariance = dense_prior([kind], [0.5, 0.5, 0.5, 0.2], variances, states[-1], known, rate)
    seen = np.kron(np.eye(5)[[1, 3, 4]], LOADING[kind])
    ahead = lady.forecast(idata, times=[2.25, 3.25, 3.45], draws=MANY, random_seed=1)
    assert_moments(ahead, seen @ mean, seen @ covariance @ seen.T)


@pytest.mark.parametrize("kind", ["reverting", "random_walk"])
def test_times_between_windows_follow_the_gaussian_bridge(fits, kind):
    idata = one_draw(fits[kind])
    states, variances, rate = trajectory(idata, kind)
    size = len(variances)
    mean, covariance = dense_prior([kind], [0.1, 0.25, 0.15], variances, states[1], 1e-20 * np.eye(size), rate)
    gain = covariance[:, -size:] @ np.linalg.inv(covariance[-size:, -size:])
    mean, covariance = mean + gain @ (states[2] - mean[-size:]), covariance - gain @ covariance[-size:]
    seen = np.kron(np.eye(4)[1:3], LOADING[kind])
    ahead = lady.forecast(idata, times=[0.6, 0.85], draws=MANY, random_seed=1)
    assert_moments(ahead, seen @ mean, seen @ covariance @ seen.T)


def test_nested_paths_are_straight_between_windows_and_for_a_step_beyond(fits):
    idata = one_draw(fits["nested"])
    states, _, _ = trajectory(idata, "nested")
    path = lady.forecast(idata, times=[2.25, 0.6, -0.5, 1.25])["posterior"]["position"][0, 0, :, 3, 0]
    step = system("nested", 0.5)[0]
    wanted = [states[0, 0] - 0.5 * states[0, 1], np.interp(0.6, TIMES, states[:, 0]), states[3, 0], step[0] @ states[4]]
    assert_array_equal(path["time"], [-0.5, 0.6, 1.25, 2.25])
    assert_allclose(path, wanted)


def test_times_agree_with_steps_and_observed_times_with_the_fit(fits):
    idata = fits["reverting"]
    by_steps, by_time = lady.forecast(idata, 3, random_seed=4), lady.forecast(idata, times=3.25, random_seed=4)
    assert_array_equal(by_steps["posterior"]["baseline"][..., -1:], by_time["posterior"]["baseline"])
    assert_allclose(lady.edge_probability(lady.forecast(idata, times=TIMES)), lady.edge_probability(idata))


def test_draws_stay_with_their_chain(fits):
    idata = fits["nested"]
    once, twice = (lady.forecast(idata, draws=draws)["posterior"]["position"].values for draws in (None, 6))
    assert_array_equal(twice, once.repeat(2, axis=1))


def test_dates_keep_their_zone_and_give_the_draws_of_numbers():
    ties, dates = random_network(N, np.arange(5)).to_numpy(), pd.date_range("2024-03-30 22:00", None, 5, "h", "CET")
    ahead = [lady.forecast(fit(lady.DynamicNetwork(ties, t)), 2, random_seed=0) for t in (np.arange(5), dates)]
    by_number, by_date = map(lady.edge_probability, ahead)
    assert list(by_date.indexes["time"]) == [dates[-1] + pd.Timedelta(hours=k) for k in (1, 2)]
    assert_allclose(by_date.values, by_number.values)


def test_a_night_is_crossed_as_the_fit_crossed_it():
    seen = pd.Index([0, 1, 2, 3, 20, 21, 22, 23])
    clock = Clock.for_times(seen)
    moves = walk(np.array([2.0, 17.0]), clock, shortest_break(seen, clock, None))
    assert [(move.length, move.target) for move in moves] == [(1, None), (1, 0), (3, 1)]
    assert len(walk(np.array([17.0]), clock, shortest_break(seen, clock, False))) == 17


@pytest.mark.parametrize(
    ("directed", "options"),
    [(False, {}), (True, {"likelihood": "binomial", "slots": 3}), (False, {"likelihood": "negative_binomial"})],
)
def test_later_steps_rest_on_the_networks_simulated_before_them(directed, options):
    net = random_network(N, np.arange(5.0), directed=directed, most=3 if options else 1)
    x = symmetric(np.random.default_rng(0), 8, N, N)
    terms = ["last_edge", "x:history(2)", "proximity(1)", *["reciprocity"] * directed]
    idata = fit(net, dynamics="reverting", sociality=True, covariates=[{"x": x[:5]}, *terms], **options)
    ahead = lady.forecast(idata, 3, random_seed=0, covariates={"x": x[5:]}, draws=100)
    probability = lady.edge_probability(ahead, summary=None).values[..., *pairs(N, directed)]
    networks = lady.sample_networks(ahead).values

    whole = net.append(lady.DynamicNetwork(networks[1, 70], [5.0, 6.0, 7.0], directed=directed, counts=net.counts))
    design = Covariates.resolve([{"x": x}, *terms], whole).design(whole)[5:]
    paths = {name: draws.values[1, 70] for name, draws in groups(ahead)["posterior"].items()}
    logit = sum(logit_terms(paths, N, directed, design).values())
    ties = tie_distribution(options.get("likelihood"), options.get("slots", 1), logit)
    assert_allclose(probability[1, 70], ties.sf(0), atol=1e-5)
    surprise = (networks[..., *pairs(N, directed)] > 0) - probability
    assert np.abs(standard_errors(surprise.mean(axis=-1).reshape(200, 3), 0)).max() < LIMIT
    with pytest.raises(ValueError, match="'x' are needed at 2 new time"):
        lady.forecast(idata, 2)


def test_a_regression_takes_unsorted_and_repeated_values_and_predicts_at_new_ones():
    rng, dose = np.random.default_rng(0), np.array([3.0, 0.0, 1.0, 3.0, 4.0, 1.0, 0.0, 4.0])
    upper = np.triu(rng.random((8, 40, 40)) < expit(dose / 2 - 1)[:, None, None], 1)
    options = QUICK | {"draws": 100, "tune": 30, "chains": 1, "compute_convergence_checks": False}
    idata = lady.fit(lady.DynamicNetwork(upper | upper.swapaxes(1, 2), dose), 0, **options)
    fitted, new = idata["posterior"]["baseline"].values[0], lady.forecast(idata, times=[2.0])["posterior"]["baseline"]
    assert_array_equal(fitted[:, ::2], fitted[:, 1::2])
    assert abs(new.mean()) < LIMIT * np.sqrt(1 / (4 * 780 * 0.235))  # four networks lie next to it


@pytest.mark.usefixtures("interpreted")
def test_a_model_written_by_hand_keeps_its_offset():
    net, x = random_network(N, TIMES), symmetric(np.random.default_rng(0), N, N)
    with pm.Model(coords={"time": TIMES}) as model:
        baseline = lady.NestedGP("baseline", TIMES, 1.0, 1.0, initial_variance=1.0, dims="time")
        lady.LatentSpaceBernoulli("edges", baseline, offset=pm.Normal("effect") * x, observed=net)
        prior = groups(pm.sample_prior_predictive(4, random_seed=0))["prior"]
    idata = make_result({"posterior": prior})
    logit = prior["baseline"].values[0, :, -1] + 0.5 * prior["baseline_state"].values[0, :, len(TIMES)]
    found = lady.edge_probability(lady.forecast(idata, model=model), actor=0, partner=3, summary=None)
    assert_allclose(found.values.ravel(), expit(logit + prior["effect"].values[0] * x[0, 3]))
    with pytest.raises(ValueError, match="model="):
        lady.forecast(idata)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"steps": 0}, "steps"),
        ({"steps": 1.5}, "steps"),
        ({"draws": 0}, "draws"),
        ({"steps": 2, "times": [3]}, "not both"),
        ({"times": []}, "empty"),
        ({"times": [np.nan]}, "NaN"),
        ({"times": [1e9], "skip_gaps": False}, "Check its unit"),
        ({"covariates": {"x": 1}}, "no covariate array"),
    ],
)
def test_bad_requests_name_their_cause(fits, options, message):
    with pytest.raises(ValueError, match=message):
        lady.forecast(fits["nested"], **options)


def test_a_forecast_is_not_continued(fits):
    with pytest.raises(ValueError, match="This is a forecast"):
        lady.forecast(lady.forecast(fits["nested"]))
