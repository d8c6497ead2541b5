"""The parameters of a likelihood in a graph. They have an op of their own, by which their step claims them."""

from collections.abc import Callable

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.continuous import PositiveContinuous
from pymc.distributions.distribution import SymbolicRandomVariable
from pymc.distributions.shape_utils import implicit_size_from_params, rv_size_is_none
from pymc.pytensorf import normalize_rng_param
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorLike, TensorVariable
from pytensor.tensor.random.utils import normalize_size_param

from lady_pymc.compat import random_with_rng
from lady_pymc.model.graph.symbolic import Uncompiled, evaluate, unwrap
from lady_pymc.model.graph.windows import ByWindow
from lady_pymc.model.learned import Hurdle, Learned
from lady_pymc.model.learned.hurdle import PAST, PastCounts
from lady_pymc.model.likelihoods import Inputs, Likelihood
from lady_pymc.model.names import TIME
from lady_pymc.model.processes import Scale
from lady_pymc.network import DynamicNetwork


class ParameterRV(Uncompiled, SymbolicRandomVariable):
    """A log-normal variable, given its median and the standard deviation of its logarithm."""

    name = "tie_parameter"
    extended_signature = "[rng],[size],(),()->[rng],()"
    _print_name = ("TieParameter", "\\operatorname{TieParameter}")

    @classmethod
    def rv_op(
        cls, median: TensorLike, spread: TensorLike, *, size: Variable | None = None, rng: Variable | None = None
    ) -> TensorVariable:
        median, spread = pt.as_tensor(median), pt.as_tensor(spread)
        rng, size = normalize_rng_param(rng), normalize_size_param(size)
        if rv_size_is_none(size):
            size = implicit_size_from_params(median, spread, ndims_params=cls.ndims_params)
        next_rng, normal = random_with_rng(pt.random.normal, size=size, rng=rng)
        op = cls(inputs=[rng, size, median, spread], outputs=[next_rng, median * pt.exp(spread * normal)])
        return op(rng, size, median, spread)


class TieParameter(PositiveContinuous):
    rv_type = ParameterRV
    rv_op = ParameterRV.rv_op

    @classmethod
    def dist(cls, median: TensorLike, spread: TensorLike, **kwargs: object) -> TensorVariable:
        return super().dist([pt.as_tensor(median, dtype="float64"), pt.as_tensor(spread, dtype="float64")], **kwargs)

    def logp(value: TensorVariable, median: TensorVariable, spread: TensorVariable) -> TensorVariable:
        density = -0.5 * (pt.log(value / median) / spread) ** 2 - pt.log(np.sqrt(2 * np.pi) * spread * value)
        return pt.switch(value > 0, density, -np.inf)

    def support_point(
        rv: TensorVariable, size: TensorVariable, median: TensorVariable, spread: TensorVariable
    ) -> TensorVariable:
        return pt.full(size, median)


def prior_median(variable: TensorVariable) -> np.ndarray:
    node = unwrap(variable).owner
    is_parameter = node is not None and isinstance(node.op, ParameterRV)
    return prior_median(node.op.dist_params(node)[0]) if is_parameter else evaluate(variable)


class Past(ByWindow):
    """The `PastCounts` of a network's windows from `first` on."""

    def __init__(self, net: DynamicNetwork, first: int) -> None:
        self._past, self._first = PastCounts(net.ties), first
        self.shape, self.dtype = (net.n_times - first, net.n_dyads), "float64"

    def window(self, number: int, cells: np.ndarray | None = None) -> np.ndarray:
        return self._past.before(self._first + number, np.arange(self.shape[1]) if cells is None else cells)


def declare_parameters(
    likelihood: Likelihood, net: DynamicNetwork, first: int, declare: Callable[[type, Scale], TensorLike]
) -> Inputs:
    """Add a likelihood's parameters to the model on the stack, and return what its ties read beside the logit."""
    if not isinstance(likelihood, Learned):
        return {}
    scales = (Scale(name, likelihood.dims(name), prior) for name, prior in likelihood.priors.items())
    found = {scale.name: declare(TieParameter, scale) for scale in scales}
    if name := likelihood.by_window:
        found[name] = TieParameter(name, *(found.pop(parent) for parent in likelihood.parents()), dims=TIME)
    if isinstance(likelihood, Hurdle):
        found[PAST] = Past(net, first).variable()
        found |= {"slots": float(likelihood.slots)} if likelihood.slots else {}
    return {name: pt.as_tensor(value, dtype="float64") for name, value in found.items()}
