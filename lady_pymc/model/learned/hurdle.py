"""Counts in two parts: whether a pair meets, and for how many contacts."""

from collections.abc import Callable
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Variable
from pytensor.tensor import TensorVariable
from scipy.special import expit

from lady_pymc.compat import random_with_rng
from lady_pymc.model.dynamics import Array
from lady_pymc.model.learned.base import Learned
from lady_pymc.model.likelihoods import Bernoulli, Inputs
from lady_pymc.network.ties import Ties, look_up

LEVEL, FACTOR, SHAPE, PAST = "extra_contacts", "extra_contacts_factor", "extra_contacts_dispersion", "past_counts"
MOST_EXTRA = 1e7  # draws only, so that they fit their integers


@dataclass(frozen=True)
class Hurdle(Bernoulli, Learned):
    """The logit decides whether a pair meets, as for yes-or-no ties.

    Its contacts beyond the first are negative binomial, with the mean m = level[window] factor ** past and the size r.
    With `slots` they are beta-binomial(n, r, r n / m) in the n other slots, which tends to that as n grows.
    """

    slots: int | None = None
    name = "hurdle"
    priors = MappingProxyType(
        {f"{LEVEL}_median": (1.0, 2.0), f"{LEVEL}_spread": (0.3, 1.0), FACTOR: (1.0, 1.0), SHAPE: (1.0, 1.5)}
    )
    by_window = LEVEL
    words = "That decides whether a pair meets. Its count then depends on the window and on its earlier counts."

    @staticmethod
    def explained(ties: np.ndarray) -> np.ndarray:
        return np.minimum(ties, 1)

    def _extra(self) -> np.ndarray:
        return self.values[LEVEL] * self.values[FACTOR] ** self.values[PAST]

    def mean(self, logit: np.ndarray) -> np.ndarray:
        extra = self._extra()
        return expit(logit) * (1 + (extra if self.slots is None else extra / (1 + extra / (self.slots - 1))))

    def draw(self, logit: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        counts = super().draw(logit, rng).astype(np.int32)
        met, given = counts > 0, (self.values[name] for name in (LEVEL, FACTOR, PAST, SHAPE))
        level, factor, past, shape = (np.broadcast_to(value, met.shape)[met] for value in given)
        extra = level * factor**past
        if self.slots is None:
            counts[met] += rng.poisson(np.minimum(rng.gamma(shape, extra / shape), MOST_EXTRA))
        else:
            counts[met] += rng.binomial(self.slots - 1, rng.beta(shape, shape * (self.slots - 1) / extra))
        return counts

    @classmethod
    def graph_draw(cls, logit: TensorVariable, inputs: Inputs, rng: Variable) -> tuple[Variable, TensorVariable]:
        (rng, met), shape, extra = Bernoulli.graph_draw(logit, inputs, rng), inputs[SHAPE], _graph_extra(inputs)
        if "slots" in inputs:
            others = inputs["slots"] - 1
            rng, chance = random_with_rng(pt.random.beta, shape, shape * others / extra, rng=rng)
            rng, more = random_with_rng(pt.random.binomial, others.astype("int64"), chance, rng=rng)
        else:
            rng, rate = random_with_rng(pt.random.gamma, shape, scale=extra / shape, rng=rng)
            rng, more = random_with_rng(pt.random.poisson, pt.minimum(rate, MOST_EXTRA), rng=rng)
        return rng, met * (1 + more)

    @classmethod
    def graph_density(cls, logit: TensorVariable, inputs: Inputs, value: TensorVariable) -> TensorVariable:
        slots, more = inputs.get("slots"), pt.maximum(value - 1, 0).astype("float64")
        density = extra_density(more, _graph_extra(inputs), inputs[SHAPE], slots, pt.gammaln, pt.log)
        density -= pt.gammaln(more + 1)
        if slots is not None:
            density = pt.switch(value <= slots, density + pt.gammaln(slots) - pt.gammaln(slots - more), -np.inf)
        return Bernoulli.graph_density(logit, inputs, pt.minimum(value, 1)) + pt.switch(value > 0, density, 0.0)


def _graph_extra(inputs: Inputs) -> TensorVariable:
    return inputs[LEVEL][:, None] * inputs[FACTOR] ** inputs[PAST]


def extra_density(
    more: Array, mean: Array, shape: Array, slots: Array | None, gammaln: Callable[..., Any], log: Callable[..., Any]
) -> Array:
    """The log density of so many `more` contacts than one, up to a term in `more` and `slots` alone."""
    density = gammaln(more + shape) - gammaln(shape)
    if slots is None:
        return density + shape * log(shape) + more * log(mean) - (shape + more) * log(shape + mean)
    n = slots - 1
    beta = shape * n / mean
    return density + gammaln(n - more + beta) - gammaln(beta) + gammaln(shape + beta) - gammaln(n + shape + beta)


class PastCounts:
    """For each pair, the sum of the logarithms of its earlier counts, over their number plus one."""

    def __init__(self, ties: Ties) -> None:
        self._ties, self._last = ties, (0, np.zeros(len(ties.ever_tied)))

    def before(self, window: int, cells: np.ndarray) -> np.ndarray:
        ties, (known, values) = self._ties, self._last
        if window != known:
            n_edges, n_pairs = ties.edges.searchsorted(window * len(ties.cells)), len(ties.ever_tied)
            pair = ties.ever_tied.searchsorted(ties.edges[:n_edges] % len(ties.cells))
            values = np.bincount(pair, np.log(ties.weights[:n_edges]), n_pairs) / (1 + np.bincount(pair, None, n_pairs))
            self._last = window, values
        return look_up(ties.ever_tied, values, cells)
