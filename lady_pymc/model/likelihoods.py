"""How a tie depends on its logit.

Every likelihood here is proportional to exp(y logit) / (1 + exp(logit)) ** shape, which is what the
Pólya-gamma augmentation needs. The shape is `size + growth * y`.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import ClassVar, Self

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Variable
from pytensor.tensor import TensorVariable
from scipy.special import expit

from lady_pymc._util.arguments import check_choice
from lady_pymc.compat import random_with_rng

MAX_COUNT_LOGIT = 15.0  # draws only: a negative binomial with a larger logit overflows NumPy's sampler
LEAST_DISPERSION = 0.001

Inputs = Mapping[str, TensorVariable]


@dataclass(frozen=True)
class Likelihood(ABC):
    size: float = 1.0  # `times` makes it an array that broadcasts against the logits
    name: ClassVar[str]
    growth: ClassVar[float] = 0.0

    def times(self, effort: np.ndarray) -> Self:
        """The likelihood of the sum of so many ties."""
        return replace(self, size=self.size * np.maximum(effort, 1))  # type: ignore[arg-type]

    def contact_probability(self, logit: np.ndarray) -> np.ndarray:
        """The probability of at least one contact."""
        return -np.expm1(-self.hazard(logit))

    def hazard(self, logit: np.ndarray) -> np.ndarray:
        """Minus the logarithm of the probability of no contact."""
        return self.size * np.logaddexp(0, logit)

    @staticmethod
    def explained(ties: np.ndarray) -> np.ndarray:
        """The part of the ties that the logit accounts for."""
        return ties

    def score(self, logit: np.ndarray, ties: np.ndarray, observed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log likelihood's slope in each logit, and the information on it."""
        ties, probability = self.explained(ties), expit(logit)
        shape = (self.size + self.growth * ties) * observed
        return ties - shape * probability, shape * probability * (1 - probability)

    def mean(self, logit: np.ndarray) -> np.ndarray:
        """The expected number of contacts."""
        return self.size * expit(logit)

    @abstractmethod
    def draw(self, logit: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw ties."""

    @classmethod
    @abstractmethod
    def graph_draw(cls, logit: TensorVariable, inputs: Inputs, rng: Variable) -> tuple[Variable, TensorVariable]:
        """`draw` as a PyTensor graph, from the inputs of the ties' node: the next generator and the ties."""

    @classmethod
    def graph_density(cls, logit: TensorVariable, inputs: Inputs, value: TensorVariable) -> TensorVariable:
        """The log density of each cell, as a PyTensor graph."""
        shape = inputs["size"] + cls.growth * value
        return value * logit - shape * pt.softplus(logit) + cls.log_constant(value, inputs["size"])

    @staticmethod
    def log_constant(value: TensorVariable, size: TensorVariable) -> TensorVariable:
        """The term of the log density that is free of the logit, as a PyTensor graph."""
        choices = pt.gammaln(size + 1) - pt.gammaln(value + 1) - pt.gammaln(size - value + 1)
        return pt.switch((value >= 0) & (value <= size), choices, -np.inf)


class Bernoulli(Likelihood):
    name = "bernoulli"

    def contact_probability(self, logit: np.ndarray) -> np.ndarray:
        return expit(logit)

    def draw(self, logit: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return (rng.random(logit.shape) < expit(logit)).astype(np.int8)

    @classmethod
    def graph_draw(cls, logit: TensorVariable, inputs: Inputs, rng: Variable) -> tuple[Variable, TensorVariable]:
        return random_with_rng(pt.random.bernoulli, pt.sigmoid(logit), rng=rng)

    @staticmethod
    def log_constant(value: TensorVariable, size: TensorVariable) -> TensorVariable:
        return pt.switch((value >= 0) & (value <= 1), 0.0, -np.inf)


class Binomial(Likelihood):
    """Contacts in `size` slots."""

    name = "binomial"

    def draw(self, logit: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return rng.binomial(np.int64(self.size), expit(logit)).astype(np.int32)

    @classmethod
    def graph_draw(cls, logit: TensorVariable, inputs: Inputs, rng: Variable) -> tuple[Variable, TensorVariable]:
        return random_with_rng(pt.random.binomial, inputs["size"].astype("int64"), pt.sigmoid(logit), rng=rng)


class NegativeBinomial(Likelihood):
    """Contacts with mean `size * exp(logit)` and variance `mean + mean ** 2 / size`."""

    name = "negative_binomial"
    growth = 1.0

    def mean(self, logit: np.ndarray) -> np.ndarray:
        return self.size * np.exp(np.minimum(logit, MAX_COUNT_LOGIT))

    def draw(self, logit: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return rng.negative_binomial(self.size, expit(-np.minimum(logit, MAX_COUNT_LOGIT))).astype(np.int32)

    @classmethod
    def graph_draw(cls, logit: TensorVariable, inputs: Inputs, rng: Variable) -> tuple[Variable, TensorVariable]:
        rng, gamma = random_with_rng(pt.random.gamma, inputs["size"] * pt.ones_like(logit), scale=1.0, rng=rng)
        return random_with_rng(pt.random.poisson, gamma * pt.exp(pt.minimum(logit, MAX_COUNT_LOGIT)), rng=rng)

    @staticmethod
    def log_constant(value: TensorVariable, size: TensorVariable) -> TensorVariable:
        return pt.switch(value >= 0, pt.gammaln(value + size) - pt.gammaln(value + 1) - pt.gammaln(size), -np.inf)


LIKELIHOODS: dict[str, type[Likelihood]] = {kind.name: kind for kind in (Bernoulli, Binomial, NegativeBinomial)}


def choose_likelihood(name: str, slots: int | None = None, dispersion: float | None = None) -> Likelihood:
    """Check the user's options, and make the likelihood that they describe."""
    check_choice("likelihood", name, LIKELIHOODS)
    if slots is not None and name != Binomial.name:
        raise ValueError("slots belongs to likelihood='binomial' or 'hurdle'.")
    if dispersion is not None and name != NegativeBinomial.name:
        raise ValueError("dispersion belongs to likelihood='negative_binomial'.")
    if name == Binomial.name:
        if not (isinstance(slots, Real) and float(slots) >= 1 and float(slots).is_integer()):
            raise ValueError(
                f"likelihood='binomial' needs slots, the most contacts a pair can have in a window. Got {slots!r}."
            )
        return Binomial(float(slots))
    if dispersion is not None and not (isinstance(dispersion, Real) and LEAST_DISPERSION <= float(dispersion) < np.inf):
        raise ValueError(
            f"dispersion must be 'learned' or a number of at least {LEAST_DISPERSION}, got {dispersion!r}."
        )
    return LIKELIHOODS[name](1.0 if dispersion is None else float(dispersion))
