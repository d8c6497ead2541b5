"""Whole posteriors of small networks, against NUTS on the same graph and against importance sampling."""

import os

import numpy as np
import pymc as pm
import pytest
from scipy import special, stats

import lady_pymc as lady
from lady_pymc.model.build import Specification
from lady_pymc.model.options import resolve
from lady_pymc.steps import ConjugateVariance, PolyaGammaFFBS, TieParameters, variances
from tests.reference import pairs, random_layers, random_network, tame_priors
from tests.steps.geweke import FALSE_ALARM
from tests.steps.sampling import assigned, sample

pytestmark = pytest.mark.long

N_BATCHES = 25
NET = random_network(5, [0.0, 0.5, 1.1])


def estimate(values, weights=None):
    """The means of (draw, ...) values, and their squared standard errors from consecutive batches."""
    weights = np.ones(len(values)) if weights is None else weights / weights.mean()
    values = values.reshape(len(values), -1)
    mean = weights @ values / len(values)
    batches = (weights[:, None] * (values - mean)).reshape(N_BATCHES, -1, len(mean)).mean(axis=1)
    return mean, batches.var(axis=0, ddof=1) / N_BATCHES


def differences(first, second):
    """The quantities whose estimates are too far apart, with the distance in standard errors."""
    errors = {name: np.abs(m - second[name][0]) / np.sqrt(v + second[name][1]) for name, (m, v) in first.items()}
    limit = stats.t.isf(FALSE_ALARM / 2 / sum(map(len, errors.values())), N_BATCHES - 1)
    return {name: error.max().round(1) for name, error in errors.items() if not error.max() < limit}


def summary(draws, offset=0.0, weights=None, ends=None):
    """Estimates of what does not depend on the signs of the positions."""
    baseline, position = draws["baseline"], draws["position"]
    i, j = ends or pairs(position.shape[2], False)
    probability = special.expit(baseline[..., None] + (position[:, :, i] * position[:, :, j]).sum(axis=-1) + offset)
    found = {"probability": probability, "its square": probability**2, "baseline": baseline, "spread": baseline**2}
    found["length"] = np.sqrt((position**2).sum(axis=-1))
    found |= {name: np.log(draws[name]) for name in draws if name.endswith(("variance", "scale", "tempo"))}
    found |= {name: np.stack([draws[name], draws[name] ** 2], axis=1) for name in draws if name == "effect"}
    return {name: estimate(values, weights) for name, values in found.items()}


def flat(result):
    return {name: np.concatenate(array.values) for name, array in result["posterior"].data_vars.items()}


@pytest.fixture(scope="module")
def by_nuts():
    model = lady.build_model(NET, 2, tame_priors(), time_unit=1)
    return summary(flat(sample(model, 3000, tune=400, step=pm.NUTS(model=model, max_treedepth=5))))


def by_our_steps(draws, **options):
    quiet = {"progressbar": False, "compute_convergence_checks": False}
    options |= {"priors": tame_priors(), "time_unit": 1, "tune": 200, "thin": 1, "chains": 1, "cores": 1}
    return summary(flat(lady.fit(NET, 2, draws=draws, random_seed=0, **quiet, **options)))


@pytest.mark.parametrize("method", ["auto", "gibbs"])
def test_the_posterior_is_that_of_nuts(method, by_nuts):
    assert not differences(by_our_steps(2500, method=method), by_nuts)


def test_the_two_mode_posterior_is_that_of_nuts():
    net = lady.DynamicNetwork(NET.to_numpy()[:, :2, 2:], NET.times)
    model = lady.build_model(net, 1, tame_priors(), time_unit=1, dynamics="random_walk", pooled=True)
    assert set(assigned(model).values()) == {ConjugateVariance, PolyaGammaFFBS}
    found = sample(model, 1500, tune=100), sample(model, 2000, tune=300, step=pm.NUTS(model=model, max_treedepth=5))
    assert not differences(*(summary(flat(result), ends=([0, 0, 0, 1, 1, 1], [2, 3, 4] * 2)) for result in found))


def test_the_posterior_of_layers_is_that_of_nuts():
    model = lady.build_model(
        random_layers(4, NET.times), 2, tame_priors(), time_unit=1, dynamics="random_walk", isotropic=True
    )
    assert set(assigned(model).values()) == {ConjugateVariance, PolyaGammaFFBS}
    found = []
    for result in (
        sample(model, 1000, tune=100),
        sample(model, 1000, tune=200, step=pm.NUTS(model=model, max_treedepth=5)),
    ):
        draws, probability = flat(result), lady.edge_probability(result, summary=None).values[0][..., *pairs(4, False)]
        values = {"probability": probability, "its square": probability**2, "weight": np.abs(draws["weight"])}
        values |= {name: np.log(draws[name]) for name in draws if name.endswith("variance")}
        found.append({name: estimate(array) for name, array in (values | {"baseline": draws["baseline"]}).items()})
    assert not differences(*found)


def test_the_adaptive_posterior_is_that_of_nuts():
    model = lady.build_model(NET, 2, tame_priors(), time_unit=1, preset="adaptive")
    assert set(assigned(model).values()) == {ConjugateVariance, PolyaGammaFFBS}
    found = (
        flat(sample(model, 1500, tune=100)),
        flat(sample(model, 3000, tune=400, step=pm.NUTS(model=model, max_treedepth=5))),
    )
    i, j = pairs(NET.n_actors, False)
    assert not differences(
        *(summary(draws, draws["sociality"][..., i] + draws["sociality"][..., j]) for draws in found)
    )


ON_REQUEST = pytest.mark.skipif("LADY_ALL_NUTS" not in os.environ, reason="compiling each model for NUTS is slow")


@pytest.mark.parametrize(
    "options",
    [
        pytest.param({"reciprocity": True}, id="reciprocity"),
        pytest.param({"likelihood": "hurdle"}, id="hurdle", marks=ON_REQUEST),
        pytest.param({"likelihood": "negative_binomial", "dispersion": "learned"}, id="dispersion", marks=ON_REQUEST),
    ],
)
def test_a_likelihood_with_parameters_has_the_posterior_of_nuts(options):
    net = random_network(5, [0.0, 0.5], directed=True, most=1 + 3 * ("likelihood" in options))
    options |= {"dynamics": "random_walk", "covariates": {"x": np.random.default_rng(0).normal(size=(5, 5))}}
    settings = resolve(net, 0, priors=tame_priors(), time_unit=1, **options)
    # The default prior of a spread makes a funnel, whose neck NUTS does not reach.
    narrow = {name: (0.7, 0.3) for name in settings.likelihood.priors if name.endswith("spread")}
    model, own = Specification(net, settings, priors=narrow).graph, settings.likelihood.names()
    assert [name for name, step in assigned(model).items() if step is TieParameters] == own

    def moments(draws):
        values = {name: np.log(draws[name]) for name in own} | {key: draws[key] for key in ("baseline", "coefficient")}
        return {name: estimate(np.stack([value, value**2], axis=1)) for name, value in values.items()}

    nuts = pm.NUTS(model=model, max_treedepth=5)
    found = flat(sample(model, 400, tune=40)), flat(sample(model, 750, tune=200, step=nuts))
    assert not differences(*map(moments, found))


def test_it_is_not_when_a_variance_counts_two_innovations_too_many(by_nuts, monkeypatch):
    right = variances._squares
    monkeypatch.setattr(variances, "_squares", lambda *a: {k: (n + 2, sums) for k, (n, sums) in right(*a).items()})
    assert "position_slope_variance" in differences(by_our_steps(1000, method="gibbs"), by_nuts)


def test_it_is_not_when_the_sweep_takes_a_wrong_polya_gamma_shape(by_nuts, monkeypatch):
    right = PolyaGammaFFBS.read

    def read(step, *arguments):
        right(step, *arguments)
        step.target.dyads = step.target.dyads._replace(size=1.4)

    monkeypatch.setattr(PolyaGammaFFBS, "read", read)
    assert "probability" in differences(by_our_steps(1000, method="gibbs"), by_nuts)


def test_a_model_by_hand_shared_with_nuts_has_the_right_posterior():
    net, times, same = random_network(3, [0, 1, 2], seed=3), np.array([0.0, 0.6, 1.6]), np.array([1.5, 0, -1])
    with pm.Model() as model:
        slope, drift = lady.Variance("slope_variance", 3, 1.5), pm.HalfNormal("drift_scale") ** 2
        position = lady.NestedGP("position", times, slope, drift, initial_variance=0.8, shape=(3, 3, 1))
        baseline = lady.RandomWalk("baseline", times, 0.5, initial_variance=1.0)
        lady.LatentSpaceBernoulli("edges", baseline, position, offset=pm.Normal("effect") * same, observed=net)
    ours = {"slope_variance": ConjugateVariance, "position_state": PolyaGammaFFBS, "baseline_state": PolyaGammaFFBS}
    assert assigned(model) == ours | {"drift_scale": pm.NUTS, "effect": pm.NUTS}
    draws = flat(sample(model, 1500, tune=200))

    rng, n, (i, j) = np.random.default_rng(0), 200_000, pairs(3, False)
    prior = {"slope_variance": 1.5 / rng.gamma(3, size=n), "drift_scale": np.abs(rng.normal(size=n))}
    value, slope, drift = rng.normal(0, np.sqrt(0.8), (3, 3, n))
    path = [value]
    for step in np.diff(times):
        path.append(path[-1] + step * slope)
        slope = slope + step * drift + rng.normal(0, np.sqrt(step * prior["slope_variance"]), (3, n))
        drift = drift + rng.normal(0, np.sqrt(step) * prior["drift_scale"], (3, n))
    path = np.moveaxis(path, -1, 0)
    prior |= {"effect": rng.normal(size=n), "baseline": rng.normal(0, np.sqrt([1, 0.3, 0.5]), (n, 3)).cumsum(axis=1)}
    logit = prior["baseline"][..., None] + path[..., i] * path[..., j] + prior["effect"][:, None, None] * same
    ties, observed = net.dyad_values()
    weights = np.exp((observed * (ties * logit - np.logaddexp(0, logit))).sum(axis=(1, 2)))
    prior["position"] = path[..., None]

    found = summary(draws, draws["effect"][:, None, None] * same)
    assert not differences(found, summary(prior, prior["effect"][:, None, None] * same, weights))
    assert {"effect", "probability"} <= set(differences(found, summary(prior, prior["effect"][:, None, None] * same)))


@pytest.mark.usefixtures("interpreted")
@pytest.mark.parametrize("broken", [False, True])
def test_a_rate_and_pooled_variances_given_the_paths(broken, monkeypatch):
    # Geweke's test has little power here, where each chain has only one of each.
    if broken:
        right = variances.integrate
        monkeypatch.setattr(variances, "integrate", lambda *arguments: 2 * right(*arguments))
    rng, times, n = np.random.default_rng(0), np.array([0.3, 0.5, 1.4, 1.5, 2.5]), 50_000
    with pm.Model():
        scales = lady.Variance("deviation", 3, 2), lady.Variance("home", 3, 1)
        lady.Reverting("x", [0, *times], *scales, rate=lady.ReversionRate("rate", 3, 2), shape=(6, 8))
        step = ConjugateVariance(rng=0)
    paths, names = rng.normal(0, 0.8, (5, 8)), ["deviation_log__", "home_log__", "rate_log__"]
    point, draws = {**dict.fromkeys(names, np.zeros(())), "x_state": np.pad(paths, ((1, 6), (0, 0)))}, []
    for _ in range(2600):
        point, _ = step.step(point)
        draws.append([point[name] for name in names])
    np.testing.assert_allclose(point["x_state"][1:6] + point["x_state"][7:], paths)

    prior = np.array([2 / rng.gamma(3, size=n), 1 / rng.gamma(3, size=n), rng.gamma(3, size=n) / 2])
    (deviation, home, rate), s, t = prior[..., None, None], times[:, None], times
    covariance = deviation * (np.exp(-rate * abs(s - t)) - np.exp(-rate * (s + t))) + home * np.minimum(s, t)
    squares = (np.linalg.inv(covariance) * (paths @ paths.T)).sum(axis=(1, 2))
    weights = np.exp(-0.5 * (squares + 8 * np.linalg.slogdet(covariance)[1]))

    def moments(logs, weights=None):
        return {"mean": estimate(logs, weights), "spread": estimate((logs - centre) ** 2, weights)}

    centre = np.log(prior) @ weights / weights.sum()
    found = differences(moments(np.array(draws[100:])), moments(np.log(prior).T, weights))
    assert bool(found) == broken
