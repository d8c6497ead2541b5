"""Directed ties that are returned."""

from types import MappingProxyType

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Variable
from pytensor.tensor import TensorVariable
from scipy.special import expit, log_expit

from lady_pymc.compat import random_with_rng
from lady_pymc.model.learned.base import Learned
from lady_pymc.model.likelihoods import Bernoulli, Inputs

ODDS, FACTOR = "reciprocity_odds", "reciprocity_factor"
LOWEST_LOGIT = -300.0  # so that exp(−logit) stays finite


class Reciprocal(Bernoulli, Learned):
    """Each actor *begins* a tie to another with the logit's probability p. In the same window the other returns it with
    a probability q, whose odds are the window's times that other's factor. So a tie is there with probability
    p + (1 − p) p' q, where p' is that of the reverse, and a pair has none with probability (1 − p)(1 − p').

    Given who began, the ties are independent, and the kernels serve. `draw`, `mutual` and `score` take all cells along
    the first axis. `contact_probability` and `mean` take the logits that `marginal` gives.
    """

    priors = MappingProxyType({f"{ODDS}_median": (0.3, 2.0), f"{ODDS}_spread": (0.3, 1.0), FACTOR: (1.0, 1.0)})
    by_window, by_actor = ODDS, FACTOR
    words = "A tie may be returned within its window, with a chance that is learned for each actor."

    @property
    def chance(self) -> np.ndarray:
        """That each cell's tie is made in return, if its reverse was begun."""
        return 1 / (1 + 1 / (self.values[ODDS] * self.values[FACTOR]))

    def marginal(self, logit: np.ndarray, reverse: np.ndarray) -> np.ndarray:
        """The logit of a tie, whoever began it."""
        returned = np.log(self.chance) + log_expit(reverse)
        return np.logaddexp(logit, returned) - np.log1p(-np.exp(returned))

    def mutual(self, logit: np.ndarray) -> np.ndarray:
        """The probability of both directions."""
        p, other = expit(logit), expit(reversed_cells(logit))
        returned = (1 - p) * other * self.chance
        return p * other + returned + reversed_cells(returned)

    def draw(self, logit: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        begun = super().draw(logit, rng)
        return begun | (reversed_cells(begun) & (rng.random(logit.shape) < self.chance))

    def score(self, logit: np.ndarray, ties: np.ndarray, observed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        residual, information = super().score(logit, ties, observed)
        q, p, against = self.chance, expit(logit), np.exp(-np.maximum(logit, LOWEST_LOGIT))
        tied, seen = reversed_cells(ties) > 0, reversed_cells(observed)
        # As in `graph_density`. Each pair's gain is a function of the cell's logit and of its reverse's.
        own = q * against * (ties > 0) * np.where(seen, tied, reversed_cells(p))
        lent = reversed_cells(q) * ~observed * seen * np.where(tied, reversed_cells(against), -1.0) * p
        shared = reversed_cells(own) * observed
        return residual - own / (1 + own + shared) + lent * (1 - p) / (1 + lent), information

    @classmethod
    def graph_draw(cls, logit: TensorVariable, inputs: Inputs, rng: Variable) -> tuple[Variable, TensorVariable]:
        rng, begun = Bernoulli.graph_draw(logit, inputs, rng)
        rng, returned = random_with_rng(pt.random.bernoulli, _chance(inputs) * _reversed(begun), rng=rng)
        return rng, pt.maximum(begun, returned)

    @classmethod
    def graph_density(cls, logit: TensorVariable, inputs: Inputs, value: TensorVariable) -> TensorVariable:
        """That of independent ties, times a factor for each pair. A mutual pair's two cells share their factor."""
        tied, back = value > 0, _reversed(value) > 0
        seen = _reversed(pt.broadcast_to(inputs["mask"], value.shape))
        against, other = pt.exp(-pt.maximum(logit, LOWEST_LOGIT)), pt.sigmoid(_reversed(logit))
        q = _chance(inputs)
        known = tied * pt.switch(back, q * against + _reversed(q * against), -_reversed(q))
        factor = pt.log1p(pt.switch(seen, known, q * other * pt.switch(tied, against, -1.0)))
        return Bernoulli.graph_density(logit, inputs, value) + pt.switch(seen & back, 0.5, 1.0) * factor


def reversed_cells(values: np.ndarray) -> np.ndarray:
    """For (cell, ...) values of a directed network, those of each cell's reverse."""
    return np.roll(values, len(values) // 2, axis=0)


def reverse_of(cells: np.ndarray, n_cells: int) -> np.ndarray:
    return (cells + n_cells // 2) % n_cells


def _chance(inputs: Inputs) -> TensorVariable:
    return pt.sigmoid(pt.log(inputs[ODDS])[:, None] + pt.log(inputs[FACTOR])[inputs["ends"][0]])


def _reversed(values: TensorVariable) -> TensorVariable:
    half = values.shape[1] // 2
    return pt.concatenate([values[:, half:], values[:, :half]], axis=1)
