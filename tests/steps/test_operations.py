"""PyMC's own operations on our graphs."""

import pickle
import subprocess
import sys
import warnings

import cloudpickle
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy.special import expit

import lady_pymc as lady
from lady_pymc.model.graph.evaluation import evaluate_logit
from lady_pymc.steps import ConjugateVariance, PolyaGammaFFBS
from tests.reference import TIMES, logit_terms, random_network, standard_errors, tame_priors
from tests.steps.sampling import assigned, sample

pytestmark = pytest.mark.usefixtures("interpreted")

DATES = pd.Timestamp("2024-05-01", tz="Europe/Rome") + pd.to_timedelta(TIMES, "h")
NET = lady.DynamicNetwork(random_network(5).to_numpy(), DATES, ["Ann", "Bo", "007", "Zoë", "NA"])
TIES, OBSERVED = NET.dyad_values()


@pytest.fixture(scope="module")
def model():
    return lady.build_model(NET)


@pytest.fixture(scope="module", params=["pm.sample", "fit"])
def result(request, model, interpreted):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "The priors")
        if request.param == "fit":
            return lady.fit(NET, draws=20, tune=20, thin=1, chains=2, cores=1, random_seed=0, **QUIET)
        return sample(model, 20, chains=2)


QUIET = {"progressbar": False, "compute_convergence_checks": False}


def logits(result, group="posterior", **fixed):
    """(draw, time, dyad) from the paths."""
    names = [name for name in ("baseline", "position") if name in result[group] and name not in fixed]
    paths = {name: np.concatenate(result[group][name].values) for name in names}
    draws = [dict(zip(paths, values, strict=True)) | fixed for values in zip(*paths.values(), strict=True)]
    return np.array([sum(logit_terms(draw, NET.n_actors, False).values()) for draw in draws])


def assert_drawn_from(ties, logit):
    residual = (np.concatenate(ties.values) - expit(logit))[:, OBSERVED]
    assert abs(standard_errors((residual * np.sign(logit[:, OBSERVED])).ravel(), 0)) < 4.5
    assert not np.concatenate(ties.values)[:, ~OBSERVED].any()


def test_results_are_labelled(result):
    position = result["posterior"]["position"]
    assert position.dims == ("chain", "draw", "time", "actor", "dim")
    assert list(position["actor"].values) == list(NET.actors)
    np.testing.assert_array_equal(position["time"], DATES.tz_convert(None))
    assert result["observed_data"]["edges"].dims == ("time", "dyad")
    np.testing.assert_array_equal(result["observed_data"]["edges"], TIES)
    assert (position[0] != position[1]).all()


def test_posterior_predictive(result):
    model = lady.build_model(NET)  # PyMC 5.28 leaves it with its observed variables listed twice
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "The priors")
        drawn = pm.sample_posterior_predictive(result, model, random_seed=0, progressbar=False)
    assert_drawn_from(drawn["posterior_predictive"]["edges"], logits(result))
    assert evaluate_logit(model)[0].n_edges == NET.n_edges
    assert isinstance(PolyaGammaFFBS(model=model), PolyaGammaFFBS)


def test_log_likelihood(model, result):
    found = pm.compute_log_likelihood(result, model=model, extend_inferencedata=False, progressbar=False)["edges"]
    logit = logits(result)
    assert found.dims == ("chain", "draw", "time", "dyad")
    np.testing.assert_allclose(
        np.concatenate(found.values), OBSERVED * (TIES * logit - np.logaddexp(0, logit)), atol=1e-9
    )


def test_prior_predictive():
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        prior = pm.sample_prior_predictive(100, lady.build_model(NET, priors=tame_priors()), random_seed=0)
    assert_drawn_from(prior["prior_predictive"]["edges"], logits(prior, "prior"))


def test_prior_predictive_warns_of_the_papers_priors_and_stays_finite(model):
    with pytest.warns(UserWarning, match="too diffuse"):
        prior = pm.sample_prior_predictive(100, model, random_seed=0)
    assert np.isfinite(logits(prior, "prior")).all()
    assert set(np.unique(prior["prior_predictive"]["edges"])) == {0, 1}


def test_graphviz(model):
    source = pm.model_to_graphviz(model).source
    for text in ("NestedGP", "Variance", "LatentSpaceBernoulli", "position_state -> position", "position -> edges"):
        assert text in source
    assert "NestedGP" in model.str_repr()


def test_do_holds_a_variance(model):
    held = pm.do(
        model, {"position_slope_variance": np.full((5, 2), 1e-10), "position_drift_variance": np.full((5, 2), 1e-10)}
    )
    assert set(assigned(held).values()) == {PolyaGammaFFBS, ConjugateVariance}
    slope = sample(held)["posterior"]["position_state"][0, -1, 1:6].values
    drift = np.diff(slope, axis=0) / np.array([0.3, 0.45, 0.15, 0.4])[:, None, None]
    assert np.ptp(drift, axis=0).max() < 1e-3 < np.abs(drift).min()


def test_do_on_a_path_changes_predictions(model, result):
    baseline = np.linspace(-40, 40, len(TIMES))
    drawn = pm.sample_posterior_predictive(
        result, pm.do(model, {"baseline": baseline}), random_seed=0, progressbar=False
    )
    assert_drawn_from(drawn["posterior_predictive"]["edges"], logits(result, baseline=baseline))


def test_do_on_the_positions_leaves_the_baseline_to_our_steps(model):
    held = pm.do(model, {"position": np.full((6, 5, 2), 2.0)}, prune_vars=True)
    assert set(assigned(held).values()) == {PolyaGammaFFBS, ConjugateVariance}
    assert abs(sample(held, 50, tune=50)["posterior"]["baseline"].mean() + 8) < 3


def test_observe_gives_the_draws_of_a_model_declared_with_its_data():
    def declared(observed):
        with pm.Model() as model:
            position = lady.NestedGP("position", TIMES, lady.Variance("slope", 4, 1.5), 1.0, shape=(6, 5, 2))
            lady.LatentSpaceBernoulli("edges", lady.NestedGP("baseline", TIMES, 1, 1), position, observed=observed)
        return model

    net = random_network(5, missing=0)
    late = pm.observe(declared(None), {"edges": net.dyad_values()[0]})
    found, expected = (sample(m, step=[PolyaGammaFFBS(model=m)])["posterior"] for m in (late, declared(net)))
    np.testing.assert_allclose(found["position"], expected["position"])
    with pytest.raises(ValueError, match="outside its support"):
        PolyaGammaFFBS(model=pm.observe(declared(None), {"edges": np.full((6, 10), 2)}))


def test_a_model_by_hand_keeps_its_offset_and_the_labels_of_its_network():
    net = lady.DynamicNetwork(NET.to_numpy(), DATES, NET.actors, pd.DataFrame({"class": list("aabbb")}, NET.actors))
    with pm.Model() as model:
        lady.LatentSpaceBernoulli("edges", lady.RandomWalk("baseline", TIMES, 1.0), offset=2.0, observed=net)
    result = sample(model)
    found = lady.edge_probability(result, time=DATES[1], actor="Zoë", partner="Bo", model=model)
    assert float(found.squeeze()) == pytest.approx(expit(result["posterior"]["baseline"].values[..., 1] + 2).mean())
    pd.testing.assert_frame_equal(evaluate_logit(model)[0].attributes, net.attributes)
    with pytest.raises(ValueError, match="model="):
        lady.edge_probability(result)


def test_a_variance_of_an_observed_state_has_its_inverse_gamma_posterior():
    with pm.Model() as model:
        lady.RandomWalk("walk", [0, 1, 3, 3.5], lady.Variance("step", 3, 2))
    draws = sample(pm.observe(model, {"walk_state": [0.3, 1.3, -0.7, 0.3]}), 1000)["posterior"]["step"].values[0]
    assert abs(standard_errors(1 / draws, (3 + 3 / 2) / (2 + (1 / 1 + 4 / 2 + 1 / 0.5) / 2))) < 4.5


def test_steps_follow_set_data():
    with pm.Model() as model:
        baseline = lady.RandomWalk("baseline", TIMES, 1.0, initial_variance=1e4)
        lady.LatentSpaceBernoulli("edges", baseline, offset=pm.Data("shift", np.zeros((6, 1))), observed=NET)
        step = PolyaGammaFFBS(baseline)
        pm.set_data({"shift": np.full((6, 1), 10.0)})
    assert abs(sample(model, 50, tune=100, step=step)["posterior"]["baseline"].mean() + 10) < 3


def test_a_chain_depends_on_its_seed_alone(model):
    steps = [ConjugateVariance(model=model), PolyaGammaFFBS(model=model)]
    expected = sample(model, chains=2, step=steps)["posterior"]["position"]
    copies = pickle.loads(cloudpickle.dumps((model, steps)))
    for where, step, cores in [(model, steps, 1), (*copies, 1), (model, None, 2)]:
        np.testing.assert_array_equal(
            sample(where, chains=2, step=step, cores=cores)["posterior"]["position"], expected
        )


def test_options_reach_the_steps_through_pm_sample(model):
    result = sample(model, polya_gamma_ffbs={"method": "gibbs", "polya_gamma": "library"})
    assert not result["sample_stats"]["leapfrog_steps"].any()
    with pytest.raises(ValueError, match="method must be"):
        sample(model, conjugate_variance={"method": "fast"})


@pytest.mark.parametrize("net", [NET, NET.isel(time=[0]), NET.isel(time=[2, 3])], ids=["six", "one", "one twice"])
@pytest.mark.parametrize("options", [{"n_dims": 0}, {"dynamics": "reverting", "sociality": True}], ids=str)
def test_small_models_sample(net, options):
    posterior = sample(lady.build_model(net, **options), 60)["posterior"]
    assert ("position" in posterior) == ("n_dims" not in options)
    assert all(np.isfinite(posterior[name]).all() and posterior[name].std("draw").all() for name in posterior.data_vars)


def test_a_fresh_interpreter_registers_the_steps_and_no_input_hangs_them():
    # In a process of its own, also because a compiled loop cannot be interrupted.
    script = """
import numpy as np, pytest
import lady_pymc as lady
lady.Variance
import pymc as pm
assert {"PolyaGammaFFBS", "ConjugateVariance"} <= {step.__name__ for step in pm.step_methods.STEP_METHODS}

np.seterr(all="ignore")
with pm.Model() as model:
    position = lady.NestedGP("position", [0, 1], lady.Variance("slope", 0.01, 0.01), 1.0, shape=(2, 3, 1))
    shift = pm.Data("shift", np.zeros((2, 3)))
    baseline = lady.NestedGP("baseline", [0, 1], 1.0, 1.0)
    lady.LatentSpaceBernoulli("edges", baseline, position, offset=shift, observed=np.ones((2, 3, 3)))
    start = {"slope_log__": np.zeros(()), "position_state": np.ones((5, 3, 1)), "baseline_state": np.ones(5)}
    for source in ("native", "library"):
        steps = pm.CompoundStep([lady.steps.PolyaGammaFFBS(polya_gamma=source), lady.steps.ConjugateVariance()])
        for odd in (np.nan, np.inf, -np.inf, 1e300, -1e150, 5e-324):
            for where in ("shift", *start):
                pm.set_data({"shift": np.full((2, 3), odd if where == "shift" else 0.0)})
                point = {name: value + (odd if name == where else 0) for name, value in start.items()}
                try:
                    for _ in range(3):
                        point, _ = steps.step(point)
                except FloatingPointError as error:
                    assert "offset" in str(error)
                else:
                    assert np.isfinite(point["position_state"]).all(), (odd, where)
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=900)
