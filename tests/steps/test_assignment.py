"""Which step gets which variable of a model written by hand."""

import numpy as np
import pymc as pm
import pytensor
import pytest

import lady_pymc as lady
from lady_pymc.steps import ConjugateVariance, PolyaGammaFFBS
from tests.reference import TIMES, random_network, standard_errors
from tests.steps.sampling import assigned, sample

pytestmark = pytest.mark.usefixtures("interpreted")

NET, DIRECTED = random_network(4), random_network(4, directed=True)


def variance(name="scale", **options):
    return lady.Variance(name, 4, 1.5, **options)


def walk(name="position", scale=1.0):
    return lady.RandomWalk(name, TIMES, scale, initial_variance=1.0, shape=(6, 4, 1))


def ties(position, name="edges", observed=NET, **terms):
    baseline = lady.RandomWalk(f"{name}_baseline", TIMES, 1.0)
    return lady.LatentSpaceBernoulli(name, baseline, position, observed=observed, **terms)


def closure(dist):
    return pm.CustomDist("y", dist=dist, observed=np.ones(4))


# Each declares a model, and names the variables that NUTS must get, with the reason that is given for each.
GRAPHS = {
    "a scaled path": (lambda: ties(2 * walk()), {"position_state": "unchanged"}),
    "a path in reverse": (lambda: ties(walk()[::-1]), {"position_state": "unchanged"}),
    "a path in the offset": (lambda: ties(None, offset=walk()[:, 0]), {"position_state": "unchanged"}),
    "a path twice": (lambda: ties(x := walk(), offset=x[:, 0]), {"position_state": "more than one place"}),
    "a potential": (
        lambda: (ties(x := walk()), pm.Potential("pull", -(x**2).sum())),
        {"position_state": "more than one place"},
    ),
    "a second outcome": (
        lambda: (ties(x := walk()), pm.Normal("height", x[0, :, 0], observed=np.ones(4))),
        {"position_state": "more than one place"},
    ),
    "a second outcome in a closure": (
        lambda: (ties(x := walk()), closure(lambda size: pm.Normal.dist(x[0, :, 0], size=size))),
        {"position_state": "more than one place (y, edges)"},
    ),
    "a potential of a state's value": (
        lambda: (ties(walk()), pm.Potential("pull", -(pm.modelcontext(None).value_vars[0] ** 2).sum())),
        {"position_state": "more than one place"},
    ),
    "two networks on one path": (
        lambda: (ties(x := walk()), ties(x, "others")),
        {"position_state": "more than one place"},
    ),
    "no network": (lambda: walk(scale=variance()), {"position_state": "no observed LatentSpaceBernoulli"}),
    "senders that are the receivers": (
        lambda: ties(x := walk(), observed=DIRECTED, receiver_position=x),
        {"position_state": "more than one place"},
    ),
    "fixed receivers": (
        lambda: ties(walk(), observed=DIRECTED, receiver_position=np.ones((6, 4, 1))),
        {"position_state": "only be sampled together"},
    ),
    "a scaled variance": (lambda: ties(walk(scale=2 * variance())), {"scale": "unchanged"}),
    "a variance by group": (lambda: ties(walk(scale=variance(shape=2)[[0, 0, 1, 1], None])), {"scale": "unchanged"}),
    "a variance in the offset": (lambda: ties(walk(scale=(v := variance())), offset=v), {"scale": "edges depends"}),
    "a variance of a variance": (
        lambda: ties(walk(scale=lady.Variance("scale", 4, variance("hyper")))),
        {"hyper": "scale depends"},
    ),
    "a variance without its transform": (
        lambda: ties(walk(scale=variance(default_transform=None))),
        {"scale": "default transform"},
    ),
    "a variance as a rate": (
        lambda: ties(lady.Reverting("position", TIMES, 1, 1, rate=variance(), shape=(6, 4, 1))),
        {"scale": "as a variance"},
    ),
    "other people's priors": (
        lambda: ties(walk(scale=pm.InverseGamma("scale", 4, 1.5)), offset=pm.Normal("effect")),
        {"scale": None, "effect": None},
    ),
    "two networks that share a variance": (
        lambda: (ties(walk(scale=(v := variance()))), ties(walk("other", v), "others")),
        {},
    ),
}


@pytest.mark.parametrize("graph", GRAPHS)
def test_what_a_step_cannot_sample_exactly_goes_to_nuts_with_a_message(graph, caplog):
    declare, reasons = GRAPHS[graph]
    with pm.Model() as model:
        declare()
    expected = {rv.name: PolyaGammaFFBS if rv.name.endswith("_state") else ConjugateVariance for rv in model.free_RVs}
    assert assigned(model) == expected | dict.fromkeys(reasons, pm.NUTS)
    messages = [message for message in caplog.messages if "to NUTS" in message]
    assert len(messages) == sum(map(bool, reasons.values()))
    for name, reason in reasons.items():
        assert not reason or any(f"leaves {name} to NUTS" in message and reason in message for message in messages)


def test_a_model_with_every_kind_of_step_samples_with_pymcs_own_checks():
    with pm.Model():
        scale = variance()
        ties(walk(scale=scale), offset=pm.Normal("effect"))
        ties(walk("other", scale), "others", offset=pm.Bernoulli("switch", 0.5) * variance("refused"))
        result = pm.sample(20, tune=10, chains=2, cores=1, random_seed=0)
    assert all(result["posterior"][name].std("draw").all() for name in ("position", "other", "refused", "effect"))


def test_a_step_that_is_made_in_a_sub_model_sees_the_whole_model(caplog):
    with pm.Model():
        with pm.Model("part") as part:
            ties(position := walk())
        assert isinstance(PolyaGammaFFBS([position], model=part), PolyaGammaFFBS)
        pm.Potential("pull", -(position**2).sum())
    assert isinstance(PolyaGammaFFBS([position], model=part).methods[0], pm.NUTS)
    assert "more than one place" in caplog.text


def test_a_variance_that_also_enters_changed_does_not_move_with_the_states():
    with pm.Model():
        sociality = lady.RandomWalk("sociality", TIMES, 2 * (scale := variance()), shape=(6, 4))
        ties(walk(scale=scale), sociality=sociality)
        step = PolyaGammaFFBS(rng=0)
        point = pm.modelcontext(None).initial_point()
    assert step.joint is not None
    start = point["scale_log__"].copy()
    for _ in range(10):
        point, _ = step.step(point)
    assert point["scale_log__"] == start


@pytest.mark.parametrize("use", ["readings", "an offset"])
@pytest.mark.parametrize("size", [1e-6, 1e6])
def test_a_variance_has_its_conditional_at_any_scale(use, size):
    path = size * np.array([0.0, 1, 3, 2, 1, 4])
    with pm.Model():
        baseline = lady.RandomWalk("walk", range(6), lady.Variance("scale", 2, min(size**2, 1)))
        if use == "readings":
            pm.Normal("y", baseline, observed=path)
        else:
            lady.LatentSpaceBernoulli("edges", baseline, offset=-path[:, None], observed=NET)
        step = ConjugateVariance(rng=0)
    drawn = [step.step({"scale_log__": np.zeros(()), "walk_state": path})[0]["scale_log__"] for _ in range(300)]
    assert abs(standard_errors(np.exp(-np.array(drawn)), 4.5 / (min(size**2, 1) + 8 * size**2))) < 4.5


def test_a_likelihood_without_a_gradient_goes_to_a_sampler_that_needs_none(caplog):
    with pm.Model() as model:
        pm.Potential("pull", pytensor.gradient.undefined_grad(-(walk() ** 2).sum()))
    assert assigned(model) == {"position_state": pm.Metropolis}
    assert "without gradients" in caplog.text


def test_nuts_takes_over_in_single_precision_too():
    with pytensor.config.change_flags(floatX="float32"), pm.Model() as model:
        pm.Normal("y", lady.RandomWalk("walk", [0, 1], 2 * variance()), pm.HalfNormal("noise"), observed=[1, 2])
        posterior = sample(model, 5, tune=5, nuts={"max_treedepth": 2})["posterior"]
    assert all(np.isfinite(posterior[name]).all() for name in ("walk", "scale", "noise"))


def test_the_options_of_nuts_reach_what_is_left_to_it_or_are_refused_with_the_cause():
    with pm.Model() as model:
        ties(2 * walk())
    assert sample(model, 3, tune=2, nuts={"max_treedepth": 1})["sample_stats"]["n_steps"].max() == 1
    with pytest.raises(ValueError, match="options of NUTS, but PolyaGammaFFBS"):
        sample(lady.build_model(NET, 0), target_accept=0.9)


def test_an_external_nuts_gets_the_whole_model(monkeypatch):
    monkeypatch.setattr(pm.sampling.mcmc, "_sample_external_nuts", lambda **given: given["sampler"])
    assert sample(lady.build_model(NET, 0), nuts_sampler="nutpie") == "nutpie"


def test_a_step_takes_paths_and_leaves_the_other_variables_alone():
    with pm.Model() as model:
        ties(position := walk())
        step = PolyaGammaFFBS([position])
    start = model.initial_point()
    point, _ = step.step(start)
    assert list(point) == list(start)
    assert [name for name in point if (point[name] != start[name]).any()] == ["position_state"]


def test_the_variances_leave_a_blank_start_blank():
    # They come first under `pm.sample`, and the states' warm-up knows a new chain by its zeros.
    model = lady.build_model(NET)
    point, _ = ConjugateVariance(model=model).step(model.initial_point())
    assert not point["position_state"].any()
    assert not point["baseline_state"].any()
