from dataclasses import replace

import numpy as np
import pytest

import lady_pymc as lady
from lady_pymc.kernels import layers
from lady_pymc.model.learned import Learned as LearnedLikelihood
from lady_pymc.model.options import resolve
from lady_pymc.steps import ConjugateVariance, hamiltonian, states, variances
from lady_pymc.steps.joint import level
from lady_pymc.steps.learned.returns import Returns
from lady_pymc.steps.scales import Learned
from lady_pymc.steps.stack import Stack
from tests.reference import TIMES, random_layers, random_network, symmetric, tame_priors
from tests.steps.geweke import Geweke
from tests.steps.geweke_learned import LearnedGeweke

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("interpreted")]


def geweke(n_actors=4, *, times=TIMES, directed=False, starts=None, held=None, **options):
    sampler = {name: options.pop(name) for name in ("method", "polya_gamma") if name in options}
    rng = np.random.default_rng(0)
    net = random_network(n_actors, times, directed=directed, most=1 + ("likelihood" in options))
    if options.pop("two_mode", False):
        net = lady.DynamicNetwork(net.to_numpy()[:, :3, 3:], times)
    if n_layers := options.pop("n_layers", 0):
        net = random_layers(n_actors, times, n_layers=n_layers, directed=directed, most=1 + ("likelihood" in options))
    if options.pop("effort", False):
        net = net.with_effort(2 + np.arange(len(times)) % 3)
    if options.get("covariates"):
        changing = rng.normal(size=(len(TIMES), n_actors, n_actors)) if directed else symmetric(rng, 6, *[n_actors] * 2)
        options["covariates"] = {"fixed": symmetric(rng, n_actors, n_actors), "changing": changing}
    settings = resolve(net, **{"priors": tame_priors(), "time_unit": 1} | options)
    kind = LearnedGeweke if isinstance(settings.likelihood, LearnedLikelihood) else Geweke
    return kind(net, settings, starts=starts, held=held, **sampler)


def given_starts(n=3):
    """For dynamics of `n` components."""
    rng, starts = np.random.default_rng(1), {}
    shapes = {"baseline": ((), n), "position": ((4,), 2 * n), "sociality": ((4,), n), "coefficient": ((), 2)}
    means = {"baseline": (n,), "position": (4, 2, n), "sociality": (4, n), "coefficient": (2, 1)}
    for name, (groups, size) in shapes.items():
        root = rng.normal(0, 0.6 / np.sqrt(size), (*groups, size, size + 2))
        starts[name] = rng.normal(0, 0.6, means[name]), root @ root.swapaxes(-1, -2)
    return starts


# Counts grow with the exponential of the logit, so their logits are kept small.
COUNTS = {"likelihood": "negative_binomial", "n_dims": 1, "priors": replace(tame_priors(), initial_variance=0.3)}
MANY_PARTS = {"dynamics": "reverting", "sociality": True, "covariates": True, "varying_coefficients": True}
ADAPTIVE = {"preset": "adaptive", "reciprocity": False}
LEARNED = {**COUNTS, "dispersion": "learned", "dynamics": "random_walk"}
RETURNED = {"directed": True, "reciprocity": True, "dynamics": "random_walk", "sociality": True, "n_dims": 1}
MODELS = {
    "adaptive": ADAPTIVE,
    "adaptive by Gibbs, directed": {**ADAPTIVE, "directed": True, "method": "gibbs"},
    "adaptive, two modes": {**ADAPTIVE, "two_mode": True, "n_actors": 5},
    "layers, directed": {"n_layers": 2, "n_actors": 3, "directed": True, "dynamics": "random_walk", "pooled": True},
    "layers by Gibbs": {**ADAPTIVE, "n_layers": 2, "covariates": True, "method": "gibbs"},
    "a tempo alone": {"tempo": True},
    "the paper's sampler": {"method": "gibbs"},
    "the default sampler": {},
    "no positions": {"n_dims": 0, "sociality": True, "covariates": True, "dynamics": "random_walk"},
    "no paths of actors": {"n_dims": 0, "covariates": True, "dynamics": "reverting"},
    "reverting, shrinkage, varying coefficients": {**MANY_PARTS, "shrinkage": True},
    "reverting by Gibbs, pooled, library": {**MANY_PARTS, "pooled": True, "method": "gibbs", "polya_gamma": "library"},
    "directed binomial": {"directed": True, "sociality": True, "likelihood": "binomial", "slots": 3, "n_actors": 3},
    "eighteen actors, directed": {"n_actors": 18, "directed": True, "dynamics": "random_walk", "covariates": True},
    "negative binomial, whole": {**COUNTS, "dispersion": 2, "dynamics": "random_walk", "method": "gibbs"},
    "negative binomial, fractional": {**COUNTS, "dispersion": 0.6, "dynamics": "random_walk"},
    "binomial with effort": {"likelihood": "binomial", "effort": True, "dynamics": "random_walk"},
    "given starts, a held variance": {
        "sociality": True,
        "covariates": True,
        "starts": given_starts(),
        "held": {"position_drift_variance": np.linspace(0.2, 2, 8).reshape(4, 2)},
    },
}


@pytest.mark.parametrize("name", MODELS)
def test_the_whole_sweep(name):
    assert not geweke(**MODELS[name]).run(40, 15)


WITH_PARAMETERS = {
    "learned dispersion by Gibbs, effort": {**LEARNED, "effort": True, "method": "gibbs"},
    "learned dispersion, adaptive": {**ADAPTIVE, **LEARNED, "n_dims": 0},
    "hurdle": {"likelihood": "hurdle", "slots": 6, "dynamics": "random_walk", "method": "gibbs"},
    "reciprocity, adaptive": {**ADAPTIVE, **RETURNED},
    "reciprocity by Gibbs": {**RETURNED, "method": "gibbs"},
}


@pytest.mark.parametrize("name", WITH_PARAMETERS)
def test_a_likelihood_with_parameters(name):
    assert not geweke(**WITH_PARAMETERS[name], times=TIMES[1:4]).run(40, 5)


def joint_alone(monkeypatch, **options):
    """With the draw of the level, but with no other move of the states or of their scales."""
    monkeypatch.setattr(states, "sweep", lambda *arguments, **options: None)
    test = geweke(**ADAPTIVE | options)
    test.steps = test.steps[:1]
    return test


@pytest.mark.parametrize(
    "options",
    [
        {"n_actors": 18, "directed": True, "likelihood": "binomial", "slots": 2},
        MANY_PARTS,
        {"n_layers": 3, "covariates": True},
        {"covariates": True, "starts": given_starts(1)},
    ],
)
def test_the_joint_move_alone(options, monkeypatch):
    test = joint_alone(monkeypatch, **options)
    assert not test.run(40, 10)
    assert test.acceptance > 0.2


def test_it_fails_when_the_joint_move_forgets_the_jacobian_of_the_logarithms(monkeypatch):
    test = joint_alone(monkeypatch)
    test.states.joint._scales._alpha[:-1] += 1  # in the force too, or the step size would shrink until nothing moved
    assert "position tempo" in test.run(40, 10)


@pytest.mark.parametrize("n_layers", [0, 2])
def test_the_level_alone(n_layers):
    test = geweke(**ADAPTIVE, directed=True, n_layers=n_layers)
    test.states.joint = lambda field, *arguments: level.redraw(test.states.target, *field[1:], arguments[2]) or {}
    test.steps = test.steps[:1]
    assert not test.run(60, 5)


def test_the_trade_of_a_tempo_alone(monkeypatch):
    monkeypatch.setattr(ConjugateVariance, "_draw_conjugate", lambda *arguments: None)
    test = geweke(**ADAPTIVE)
    test.steps = test.steps[1:]
    assert not test.run(100, 5)


def hamiltonian_alone(monkeypatch, **options):
    monkeypatch.setattr(states, "sweep", lambda *arguments, **options: None)
    test = geweke(**options)
    test.steps[1] = ConjugateVariance(model=test.model, method="gibbs")
    return test


def metropolis_alone(monkeypatch, **options):
    """The variances without their conjugate draws. Few innovations would hide an error in their density."""
    monkeypatch.setattr(ConjugateVariance, "_draw_conjugate", lambda *arguments: None)
    monkeypatch.setattr(variances, "WALK_SHARE", 1.0)
    test = geweke(16, times=np.geomspace(1, 3, 14), **options)
    test.steps = test.steps[1:]
    return test


def collapsed_alone(monkeypatch, **options):
    """The sweep with its move of the actors' variances, and no other move of them."""
    monkeypatch.setattr(hamiltonian, "move", lambda *arguments: {})
    test = geweke(12, **options)
    test.steps = test.steps[:1]
    return test


@pytest.mark.parametrize("options", [{}, {**MANY_PARTS, "directed": True, "likelihood": "binomial", "slots": 2}])
def test_the_hamiltonian_move_alone(options, monkeypatch):
    test = hamiltonian_alone(monkeypatch, **options)
    assert not test.run(40, 15)
    assert test.acceptance > 0.2


@pytest.mark.parametrize("options", [{}, {"dynamics": "reverting", "pooled": True}])
def test_the_metropolis_move_alone(options, monkeypatch):
    assert not metropolis_alone(monkeypatch, **options).run()


@pytest.mark.parametrize("options", [{}, {"dynamics": "reverting", "sociality": True}])
def test_the_collapsed_move_alone(options, monkeypatch):
    assert not collapsed_alone(monkeypatch, **options).run(40, 20)


def test_it_fails_when_the_collapsed_move_forgets_the_jacobian(monkeypatch):
    right = Learned.log_prior
    monkeypatch.setattr(Learned, "log_prior", lambda learned, logarithm: right(learned, logarithm) - logarithm)
    assert "change in position slope variance" in collapsed_alone(monkeypatch).run(40, 20)


def test_it_fails_when_a_variance_counts_one_innovation_too_many(monkeypatch):
    right = variances._squares
    monkeypatch.setattr(variances, "_squares", lambda *a: {k: (n + 1, sums) for k, (n, sums) in right(*a).items()})
    assert "position slope variance" in geweke(method="gibbs").run(40, 10)


def test_it_fails_when_the_sweep_takes_a_wrong_polya_gamma_shape():
    test = geweke(method="gibbs")
    test.states.target.dyads = test.states.target.dyads._replace(size=2.0)
    assert "residual" in test.run(40, 10)


def test_it_fails_when_every_tie_counts_as_begun(monkeypatch):
    monkeypatch.setattr(Returns, "begun", lambda returns, *arguments: returns.observed)
    assert "tied" in geweke(8, **RETURNED, times=TIMES[1:4], method="gibbs").run(40, 3)


def test_it_fails_when_the_layers_factors_count_their_evidence_too_often(monkeypatch):
    right = layers.linear_evidence
    monkeypatch.setattr(layers, "linear_evidence", lambda *arguments: [4 * sums for sums in right(*arguments)])
    assert "weight start size" in geweke(n_layers=2, method="gibbs", dynamics="random_walk").run(40, 10)


def test_it_fails_when_the_momenta_are_too_large(monkeypatch):
    right = Stack.normal
    monkeypatch.setattr(Stack, "normal", lambda *arguments: 1.2 * right(*arguments))
    assert "position start size" in hamiltonian_alone(monkeypatch).run(40, 10)


def test_it_fails_when_the_metropolis_move_counts_the_paths_twice(monkeypatch):
    right = variances.integrate
    monkeypatch.setattr(variances, "integrate", lambda *arguments: 2 * right(*arguments))
    assert "position slope sizes spread" in metropolis_alone(monkeypatch).run(80)
