"""A family of trajectories in a model, with the names and priors of its variables."""

from dataclasses import dataclass

import numpy as np

from lady_pymc.model.dynamics import Dynamics
from lady_pymc.model.names import ACTOR, TIME
from lady_pymc.model.priors import Priors

#: The two parameters of an inverse-gamma prior on a variance, or of a gamma prior on a rate.
Prior = tuple[float | np.ndarray, float | np.ndarray]


@dataclass(frozen=True)
class Scale:
    """A variance, a rate or a tempo that is learned."""

    name: str
    dims: tuple[str, ...]
    prior: Prior


@dataclass(frozen=True)
class Process:
    name: str
    dynamics: Dynamics
    #: The dimensions that index trajectories.
    dims: tuple[str, ...]
    #: The variance of each component's noise, None where it has none.
    variances: tuple[Scale | None, ...]
    rate: Scale | None
    #: The variance of the first state.
    start: Scale | float
    #: A factor on the variances of the step into each window. Several processes may share it.
    tempo: Scale | None = None

    @classmethod
    def of(
        cls,
        name: str,
        dynamics: Dynamics,
        dims: tuple[str, ...],
        priors: Priors,
        *,
        variance_dims: tuple[str, ...] = (),
        start: float | None = None,
        shrink: float | np.ndarray = 1.0,
        tempo: str | None = None,
    ) -> "Process":
        """With the priors that are named after it, their scales times `shrink`. A `start` of None is learned."""

        def variance(noise: str, dims: tuple[str, ...]) -> Scale:
            shape, scale = getattr(priors, f"{name.removeprefix('receiver_')}_{noise}", dynamics.prior)
            return Scale(f"{name}_{noise}_variance", dims, (shape, scale * shrink))

        variances = tuple(variance(noise, variance_dims) if noise else None for noise in dynamics.noises)
        rate = Scale(f"{name}_rate", (), priors.rate) if dynamics.has_rate else None
        first = variance("start", tuple(dim for dim in variance_dims if dim != ACTOR)) if start is None else start
        pace = Scale(tempo, (TIME,), getattr(priors, tempo)) if tempo else None
        return cls(name, dynamics, dims, variances, rate, first, pace)

    @property
    def state(self) -> str:
        return f"{self.name}_state"

    @property
    def scales(self) -> list[Scale]:
        """Those by which it moves at all times."""
        return [scale for scale in (*self.variances, self.rate) if scale]
