"""Likelihoods with parameters of their own, against SciPy and against enumeration."""

from itertools import product

import numpy as np
import pymc as pm
import pytest
from scipy import stats
from scipy.special import expit

import lady_pymc as lady
from lady_pymc.data import dyad_pairs
from lady_pymc.model.learned import Dispersed, Hurdle, Reciprocal
from lady_pymc.model.options import resolve
from lady_pymc.steps.learned.returns import Returns
from tests.reference import past_counts, random_network, standard_errors

pytestmark = pytest.mark.usefixtures("interpreted")

TIMES = [0.0, 1.0, 2.0]
DIRECTED, COUNTS = random_network(5, TIMES, directed=True, missing=0.3), random_network(5, TIMES, most=4)
LEVELS = np.array([0.4, 1.0, 2.5])
FACTORS, SENDERS = np.array([0.3, 1.0, 4.0, 0.7, 2.0]), dyad_pairs(5, True)[0]
RETURNS = {"reciprocity_odds": LEVELS, "reciprocity_factor": FACTORS}
HURDLE = {"extra_contacts": LEVELS, "extra_contacts_factor": 1.7, "extra_contacts_dispersion": 0.6}
BY_CELL = {"past_counts": past_counts(COUNTS.dyad_values()[0]).T, "reciprocity_factor": FACTORS[SENDERS, None]}
CASES = {
    "dispersion": (COUNTS, {"likelihood": "negative_binomial", "dispersion": "learned"}, {"dispersion": 0.4}),
    "hurdle": (COUNTS, {"likelihood": "hurdle"}, HURDLE),
    "hurdle with slots": (COUNTS, {"likelihood": "hurdle", "slots": 5}, HURDLE),
    "reciprocity": (DIRECTED, {"reciprocity": True}, RETURNS),
}


def joint(logit, q):
    """(2, 2, time, pair): the probability of each outcome, summed over who began and who would return."""
    p, table = np.split(expit(logit), 2, axis=1), np.zeros((2, 2, len(logit), logit.shape[1] // 2))
    for draws in product((0, 1), repeat=4):
        chance = np.prod([c if d else 1 - c for d, c in zip(draws, (*p, *np.split(q, 2, 1)), strict=True)], axis=0)
        table[draws[0] | draws[1] & draws[2], draws[1] | draws[0] & draws[3]] += chance
    return table


def probability(name, ties, logit, observed, odds=None):
    """Of each cell's count, or with reciprocity of what was observed of each pair."""
    if name == "reciprocity":
        odds = np.outer(LEVELS, FACTORS) if odds is None else odds
        table, (y, seen) = joint(logit, (odds / (1 + odds))[:, SENDERS]), (np.split(v, 2, 1) for v in (ties, observed))
        return sum(table[a, b] * (~seen[0] | (y[0] == a)) * (~seen[1] | (y[1] == b)) for a, b in np.ndindex(2, 2))
    if name == "dispersion":
        return np.where(observed, stats.nbinom.pmf(ties, 0.4, 0.4 / (0.4 + np.exp(logit))), 1)
    mean = LEVELS[:, None] * 1.7 ** past_counts(COUNTS.dyad_values()[0])
    extra = stats.nbinom(0.6, 0.6 / (0.6 + mean)) if name == "hurdle" else stats.betabinom(4, 0.6, 0.6 * 4 / mean)
    return np.where(observed, np.where(ties > 0, expit(logit) * extra.pmf(ties - 1), expit(-logit)), 1)


def at_values(name):
    """The ties' node at fixed values, and their logits."""
    (net, options, values), rng = CASES[name], np.random.default_rng(0)
    model = lady.build_model(net, 0, dynamics="random_walk", sociality=True, **options)
    values = values | {rv.name: rng.normal(0, 0.6, rv.type.shape) for rv in model.free_RVs if rv.name.endswith("state")}
    node = pm.do(model, {key: np.asarray(value, float) for key, value in values.items()})["edges"]
    return node, node.owner.op.logit(node.owner.inputs).eval()


@pytest.mark.parametrize("name", CASES)
def test_density_and_score(name):
    (node, logit), (net, options, values) = at_values(name), CASES[name]
    ties, observed = net.dyad_values()

    def density(logit):
        return np.log(probability(name, ties, logit, observed)).sum()

    assert pm.logp(node, ties.astype(int)).eval().sum() == pytest.approx(density(logit))
    given = resolve(net, **options).likelihood.given(values | BY_CELL)
    nudges = 1e-5 * np.eye(logit.size).reshape(-1, *logit.shape)
    slopes = np.reshape([(density(logit + nudge) - density(logit - nudge)) / 2e-5 for nudge in nudges], logit.shape)
    np.testing.assert_allclose(given.score(logit.T, ties.T, observed.T)[0].T, slopes, atol=1e-6)


@pytest.mark.parametrize("name", CASES)
def test_draws_have_those_frequencies(name):
    (node, logit), (net, options, values), rng = at_values(name), CASES[name], np.random.default_rng(1)
    observed = net.dyad_values()[1]
    given = resolve(net, **options).likelihood.given(values | BY_CELL)
    ours = np.array([given.draw(logit.T, rng).T for _ in range(400)]) * observed
    for drawn, value in product((ours, pm.draw(node, 400, random_seed=0)), range(2 if net.directed else 4)):
        same = (drawn == value) | ~observed
        same = np.logical_and(*np.split(same, 2, axis=2)) if net.directed else same
        expected = probability(name, np.full(logit.shape, value), logit, observed).sum()
        assert abs(standard_errors(same.sum(axis=(1, 2)), expected)) < 4.5


def test_the_listed_pairs_give_the_same_density():
    logit, (ties, observed), returns = at_values("reciprocity")[1], DIRECTED.dyad_values(), Returns(DIRECTED.ties)
    assert len(np.unique(returns.observed, axis=1).T) == 3  # mutual, and a tie or none whose reverse is unknown
    listed, independent = (
        logit[returns.window, returns.cells],
        (observed * (ties * logit - np.logaddexp(0, logit))).sum(),
    )

    def exact(values):
        return np.log(probability("reciprocity", ties, logit, observed, np.outer(*values.values()))).sum()

    assert independent + returns.log_factor(listed, RETURNS) == pytest.approx(exact(RETURNS))
    # Where it is taken, the expected log likelihood has the slopes of the whole one.
    expected = returns.density([listed], RETURNS)
    for name, values in RETURNS.items():
        for nudge in 1e-5 * np.eye(len(values)):
            up, down = RETURNS | {name: values + nudge}, RETURNS | {name: values - nudge}
            assert (expected(up) - expected(down)).sum() == pytest.approx(exact(up) - exact(down), abs=1e-11)


def test_what_the_adaptive_preset_learns():
    def chosen(net, **options):
        return resolve(net, preset="adaptive", **options).likelihood

    assert chosen(DIRECTED) == Reciprocal()
    assert chosen(DIRECTED, reciprocity=False) == resolve(DIRECTED).likelihood != Reciprocal()
    assert chosen(COUNTS, likelihood="negative_binomial") == Dispersed()
    assert chosen(COUNTS, likelihood="negative_binomial", dispersion=2).size == 2
    assert resolve(COUNTS, likelihood="negative_binomial").likelihood != Dispersed()
    assert chosen(COUNTS, likelihood="hurdle", slots=6) == Hurdle(slots=6)


@pytest.mark.parametrize(
    ("net", "options", "words"),
    [
        (random_network(4, TIMES), {"reciprocity": True}, "reciprocity=True is for directed"),
        (random_network(4, TIMES, directed=True, most=3), {"reciprocity": True, "likelihood": "hurdle"}, "yes-or-no"),
        (DIRECTED, {"reciprocity": 0.5}, "True or False"),
        (DIRECTED, {"likelihood": "hurdle"}, "counts=True"),
        (DIRECTED, {"dispersion": "learned"}, "dispersion belongs"),
        (COUNTS, {"likelihood": "hurdle", "dispersion": 2}, "dispersion belongs"),
        (COUNTS, {"likelihood": "hurdle", "slots": 1}, "at least 2 slots"),
        (COUNTS, {"likelihood": "hurdle", "slots": 3}, "Raise slots"),
        (COUNTS.with_effort(np.full(3, 5)), {"likelihood": "hurdle"}, "knows no effort"),
        (COUNTS, {"likelihood": "negative_binomial", "dispersion": "learn"}, "'learned' or a number"),
    ],
)
def test_refusals(net, options, words):
    with pytest.raises(ValueError, match=words):
        lady.build_model(net, **options)
