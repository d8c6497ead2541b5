"""The negative binomial whose dispersion is learned."""

from types import MappingProxyType

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Variable
from pytensor.tensor import TensorVariable

from lady_pymc.model.learned.base import Learned
from lady_pymc.model.likelihoods import Inputs, NegativeBinomial

DISPERSION = "dispersion"


class Dispersed(Learned):
    """Contacts with mean `size * exp(logit)` and variance `mean + mean ** 2 / (size * dispersion)`.

    The mean does not depend on the dispersion, so there is no ridge between that and the baseline. In return the
    kernels work on the logit less log(dispersion).
    """

    name = NegativeBinomial.name
    growth = 1.0
    priors = MappingProxyType({DISPERSION: (1.0, 1.5)})
    words = "The counts are negative binomial, and their spread is learned."

    def _fixed(self, logit: np.ndarray) -> tuple[NegativeBinomial, np.ndarray]:
        dispersion = self.values[DISPERSION]
        return NegativeBinomial(self.size * dispersion), logit - np.log(dispersion)  # type: ignore[arg-type]

    def hazard(self, logit: np.ndarray) -> np.ndarray:
        return NegativeBinomial.hazard(*self._fixed(logit))

    def mean(self, logit: np.ndarray) -> np.ndarray:
        return NegativeBinomial.mean(*self._fixed(logit))

    def draw(self, logit: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return NegativeBinomial.draw(*self._fixed(logit), rng)

    def score(self, logit: np.ndarray, ties: np.ndarray, observed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return NegativeBinomial.score(*self._fixed(logit), ties, observed)

    @classmethod
    def graph_draw(cls, logit: TensorVariable, inputs: Inputs, rng: Variable) -> tuple[Variable, TensorVariable]:
        return NegativeBinomial.graph_draw(*_fixed_graph(logit, inputs), rng)

    @classmethod
    def graph_density(cls, logit: TensorVariable, inputs: Inputs, value: TensorVariable) -> TensorVariable:
        return NegativeBinomial.graph_density(*_fixed_graph(logit, inputs), value)


def _fixed_graph(logit: TensorVariable, inputs: Inputs) -> tuple[TensorVariable, Inputs]:
    return logit - pt.log(inputs[DISPERSION]), {"size": inputs["size"] * inputs[DISPERSION]}
