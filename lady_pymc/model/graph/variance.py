"""Priors on the scales of a process.

They have ops of their own because PyMC picks a step from one variable alone: the conjugate step claims
these, and leaves everybody's plain `InverseGamma` as it was.
"""

import sys
import warnings
from typing import ClassVar

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.continuous import PositiveContinuous
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.distribution import SymbolicRandomVariable
from pymc.distributions.shape_utils import implicit_size_from_params, rv_size_is_none
from pymc.pytensorf import normalize_rng_param
from pytensor.graph.basic import Apply, Constant, Variable
from pytensor.tensor import TensorLike, TensorVariable
from pytensor.tensor.random.utils import normalize_size_param

from lady_pymc.compat import random_with_rng
from lady_pymc.model.dynamics import Array
from lady_pymc.model.graph.symbolic import Uncompiled

LARGEST_LOG_DRAW = 230.0  # about 1e100, so that products of simulated positions stay finite
DIFFUSE_SHAPE = 0.2  # below it, one draw in ten exceeds 1e5 times the scale


class GammaPowerRV(Uncompiled, SymbolicRandomVariable):
    """A Gamma(alpha, rate beta) variable raised to `power`, which is 1 or −1."""

    extended_signature = "[rng],[size],(),()->[rng],()"
    power: ClassVar[int]

    @classmethod
    def rv_op(
        cls, alpha: TensorLike, beta: TensorLike, *, size: Variable | None = None, rng: Variable | None = None
    ) -> TensorVariable:
        alpha, beta = pt.as_tensor(alpha), pt.as_tensor(beta)
        rng, size = normalize_rng_param(rng), normalize_size_param(size)
        if rv_size_is_none(size):
            size = implicit_size_from_params(alpha, beta, ndims_params=cls.ndims_params)
        # Gamma(a) is Gamma(a + 1) U^(1/a), whose logarithm does not underflow at small shapes.
        next_rng, gamma = random_with_rng(pt.random.gamma, alpha + 1, scale=1.0, size=size, rng=rng)
        next_rng, uniform = random_with_rng(pt.random.uniform, size=size, rng=next_rng)
        log_draw = cls.power * (pt.log(gamma) + pt.log(uniform) / alpha - pt.log(beta))
        draw = pt.exp(pt.minimum(log_draw, LARGEST_LOG_DRAW))
        return cls(inputs=[rng, size, alpha, beta], outputs=[next_rng, draw])(rng, size, alpha, beta)

    @classmethod
    def log_density(cls, value: TensorVariable, alpha: TensorVariable, beta: TensorVariable) -> TensorVariable:
        kernel = (cls.power * alpha - 1) * pt.log(value) - beta * value**cls.power
        density = pt.switch(value > 0, alpha * pt.log(beta) - pt.gammaln(alpha) + kernel, -np.inf)
        return check_parameters(density, alpha > 0, beta > 0, msg="alpha > 0, beta > 0")

    @classmethod
    def typical(cls, alpha: Array, beta: Array) -> Array:
        """A start for chains: near the prior's bulk if it has one, and near 1 if it is diffuse."""
        return ((alpha + 0.5) / (beta + 0.5 / (1 + alpha))) ** cls.power


class VarianceRV(GammaPowerRV):
    name = "variance"
    _print_name = ("Variance", "\\operatorname{Variance}")
    power = -1

    def update(self, node: Apply) -> dict[Variable, Variable]:
        # PyMC asks for this only when it compiles a function that draws the variable; PyTensor's rewrites ask too.
        alpha, is_drawn = self.dist_params(node)[0], sys._getframe(1).f_globals["__name__"].startswith("pymc.")
        if is_drawn and isinstance(alpha, Constant) and np.min(alpha.data) < DIFFUSE_SHAPE:
            warnings.warn(
                "The priors on the variances are too diffuse to simulate from: most draws are astronomically "
                "large, and nearly all edge probabilities will be 0 or 1. For a prior predictive check, use "
                "tamer ones, such as inverse-gamma(4, 1.5) with a small initial variance.",
                UserWarning,
                stacklevel=2,
            )
        return super().update(node)


class RateRV(GammaPowerRV):
    name = "reversion_rate"
    _print_name = ("ReversionRate", "\\operatorname{ReversionRate}")
    power = 1


class _GammaPower(PositiveContinuous):
    @classmethod
    def dist(cls, alpha: TensorLike, beta: TensorLike, **kwargs: object) -> TensorVariable:
        return super().dist([pt.as_tensor(alpha, dtype="float64"), pt.as_tensor(beta, dtype="float64")], **kwargs)


class Variance(_GammaPower):
    """An inverse-gamma variance with shape `alpha` and scale `beta`, drawn by `ConjugateVariance`.

    Examples:
        >>> with pm.Model():
        ...     variance = lady.Variance("variance", alpha=2, beta=0.2, shape=3)
    """

    rv_type = VarianceRV
    rv_op = VarianceRV.rv_op
    logp = VarianceRV.log_density

    def support_point(
        rv: TensorVariable, size: TensorVariable, alpha: TensorVariable, beta: TensorVariable
    ) -> TensorVariable:
        return pt.full(size, VarianceRV.typical(alpha, beta))


class ReversionRate(_GammaPower):
    """A gamma-distributed rate with shape `alpha` and rate `beta`, drawn by `ConjugateVariance`.

    Examples:
        >>> with pm.Model():
        ...     rate = lady.ReversionRate("rate", alpha=2, beta=2)
    """

    rv_type = RateRV
    rv_op = RateRV.rv_op
    logp = RateRV.log_density

    def support_point(
        rv: TensorVariable, size: TensorVariable, alpha: TensorVariable, beta: TensorVariable
    ) -> TensorVariable:
        return pt.full(size, RateRV.typical(alpha, beta))
