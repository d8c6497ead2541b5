"""What `build_model` declares, and what it and the distributions refuse."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import lady_pymc as lady
from lady_pymc.model.clock import Clock
from lady_pymc.model.options import resolve
from lady_pymc.model.settings import Settings
from tests.reference import TIMES, random_network, tame_priors

pytestmark = pytest.mark.usefixtures("interpreted")

NET, COUNTS, DIRECTED = random_network(4), random_network(4, most=3), random_network(4, directed=True)


def test_the_default_model_is_the_papers():
    model = lady.build_model(NET, 3)
    variances = {f"{name}_{noise}_variance" for name in ("baseline", "position") for noise in ("slope", "drift")}
    assert {rv.name for rv in model.free_RVs} == {*variances, "baseline_state", "position_state"}
    assert model.named_vars_to_dims["position"] == ("time", "actor", "dim")
    assert model.named_vars_to_dims["position_slope_variance"] == ("actor", "dim")
    assert model.named_vars_to_dims["edges"] == ("time", "dyad")

    # With all states at zero, each of the 13 trajectories has three starts and two innovations in a step.
    point = {name: np.full(value.shape, np.log(2.0) * ("log" in name)) for name, value in model.initial_point().items()}
    steps = np.array([0.3, 0.45, 0.15, 0.4]) / 0.35 * 15 / 49
    each = 2 * stats.invgamma(0.01, scale=0.01).logpdf(2) + 3 * stats.norm(0, 10).logpdf(0)
    each += 2 * stats.norm(0, np.sqrt(2 * steps)).logpdf(0).sum()
    expected = 13 * each + NET.dyad_values()[1].sum() * np.log(0.5)
    assert model.compile_logp(jacobian=False)(point) == pytest.approx(expected)


def test_a_model_built_inside_another_adds_nothing_to_it():
    with lady.build_model(NET) as outer:
        names = set(outer.named_vars)
        lady.build_model(random_network(5), sociality=True)
    assert set(outer.named_vars) == names


def test_the_clock_is_the_same_in_any_unit_and_caps_gaps():
    hours = np.array([0, 1, 2, 3, 3, 4.5, 20]) / 6
    dates = pd.Timestamp("2024-03-31 00:40", tz="Europe/Paris") + pd.to_timedelta(np.round(hours * 3600), "s")
    found = [Clock.for_times(times).steps(times) for times in map(pd.Index, (hours, 1e9 + hours * 3600, dates))]
    np.testing.assert_allclose(found[0], np.array([1, 1, 1, 0, 1.5, 3]) * 15 / 49, rtol=1e-8)
    np.testing.assert_array_equal(found[1:], [found[0]] * 2)
    np.testing.assert_allclose(Clock.for_times(dates, "1h", None).steps(dates), np.diff(hours), rtol=1e-8)


def test_settings_survive_as_arrays():
    options = {"dynamics": "reverting", "shrinkage": True, "likelihood": "binomial", "slots": 5, "max_step": None}
    settings = resolve(COUNTS, 3, priors=tame_priors(), **options)
    again = Settings.from_arrays(settings.to_arrays())
    assert vars(again) | {"covariates": None} == vars(settings) | {"covariates": None}


def with_entry(value, *, symmetric=True):
    adjacency = np.zeros((2, 3, 3))
    adjacency[1, 0, 2], adjacency[1, 2, 0] = value, value * symmetric
    return adjacency


@pytest.mark.parametrize(
    ("adjacency", "times", "n_dims", "cause"),
    [
        (with_entry(1, symmetric=False), None, 1, "not symmetric"),
        (with_entry(2), None, 1, "not binary"),
        (with_entry(0.5), None, 1, "not binary"),
        (with_entry(1), [0, np.nan], 1, "NaN"),
        (with_entry(1), None, 3, "more actors than dimensions"),
        (with_entry(0), None, 1, "empty"),
        (np.full((2, 3, 3), np.nan), None, 1, "empty"),
        (np.zeros((0, 3, 3)), None, 1, "empty"),
    ],
)
def test_a_bad_network_gets_an_error_that_names_the_cause(adjacency, times, n_dims, cause):
    with pytest.raises(ValueError, match=cause):
        lady.build_model(lady.DynamicNetwork(adjacency, times), n_dims)


@pytest.mark.parametrize(
    ("net", "options", "cause"),
    [
        (NET.to_numpy(), {}, "Expected a DynamicNetwork"),
        (NET, {"n_dims": -1}, "n_dims must be a whole number"),
        (NET, {"n_dims": 1.5}, "n_dims must be a whole number"),
        (NET, {"priors": {"initial_variance": 1}}, "must be a lady.Priors"),
        (NET, {"dynamics": "constant"}, "dynamics must be 'nested', 'reverting' or 'random_walk', got 'constant'"),
        (NET, {"time_unit": "a while"}, "time_unit must be"),
        (NET, {"time_unit": 0}, "time_unit must be"),
        (NET, {"max_step": 0.5}, "max_step counts median steps"),
        (NET, {"shrinkage": True, "pooled": False}, "pooled cannot be False"),
        (NET, {"likelihood": "binomial", "slots": 3}, "counts=True"),
        (NET, {"likelihood": "poisson"}, "likelihood must be 'bernoulli'"),
        (NET, {"slots": 3}, "slots belongs to"),
        (COUNTS, {}, "Model counts with likelihood="),
        (COUNTS, {"likelihood": "binomial"}, "needs slots"),
        (COUNTS, {"likelihood": "binomial", "slots": 2}, "Raise slots"),
        (COUNTS, {"likelihood": "negative_binomial", "dispersion": 0}, "dispersion must be"),
    ],
)
def test_a_bad_option_gets_an_error_that_names_it(net, options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        lady.build_model(net, **options)


@pytest.mark.parametrize("given", [{"position_slope": 1}, {"rate": (1, -1)}, {"initial_variance": np.inf}])
def test_bad_priors_are_named(given):
    with pytest.raises(ValueError, match=f"Priors.{next(iter(given))} must be"):
        lady.Priors(**given)


def ties(position=(6, 4, 2), observed=NET, **terms):
    return lady.LatentSpaceBernoulli("edges", 0.0, np.zeros(position), observed=observed, **terms)


@pytest.mark.parametrize(
    ("declare", "cause"),
    [
        (lambda: lady.NestedGP("x", [0, np.nan], 1, 1), "NaN"),
        (lambda: lady.NestedGP("x", [0, 2, 1], 1, 1), "sorted"),
        (lambda: lady.NestedGP("x", pd.date_range("2024", periods=3), 1, 1), "dates into numbers"),
        (lambda: lady.NestedGP("x", pm.HalfNormal("speed") * TIMES, 1, 1), "cannot be random"),
        (lambda: lady.NestedGP("x", TIMES, 1, 0), "positive"),
        (lambda: lady.NestedGP("x", TIMES, 1, 1, shape=(4, 6)), "first axis"),
        (lambda: lady.NestedGP("x", TIMES, 1, 1, dims=("time", "actor")), "not among the model's coords"),
        (lambda: lady.NestedGP("x", TIMES, np.ones((6, 4)), 1, shape=(6, 4)), "do not have a time axis"),
        (lambda: lady.Reverting("x", TIMES, 1, 1, rate=[1, 2]), "one number"),
        (lambda: lady.LatentSpaceBernoulli("edges", 0.0), "how many actors"),
        (lambda: ties((6, 5, 2)), r"position must have the shape \(6, 4, dim\)"),
        (lambda: ties((6,), observed=None), r"\(time, actor, dim\)"),
        (lambda: ties(sociality=np.zeros(4)), r"sociality must have the shape \(6, 4\)"),
        (lambda: ties(receiver_position=np.zeros((6, 4, 2))), "only in a directed network"),
        (lambda: ties(observed=DIRECTED), "needs both"),
        (lambda: ties(observed=DIRECTED, receiver_position=np.zeros((6, 4, 1))), "same number of dimensions"),
        (lambda: ties(offset=np.zeros(5)), "broadcasts neither"),
        (lambda: ties(offset=np.tri(4)), "not symmetric"),
    ],
)
def test_a_bad_piece_gets_an_error_that_names_the_cause(declare, cause):
    with pm.Model(), pytest.raises(ValueError, match=cause):
        declare()
