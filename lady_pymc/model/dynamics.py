"""Latent processes as linear Gaussian state spaces.

A trajectory's state has a few components, which move from one time to the next as

    state[t + 1, k] = decay[t, k] state[t, k] + carry[t, k] state[t, k + 1] + N(0, noise[t, k] variance[k]).

The logit sees the *path*, `loading @ state`. Arrays are (time, component, ...), where the trailing axes
index trajectories. The methods take `xp`, NumPy or `pytensor.tensor`, so that the graph and the sampler
share one definition.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

Array = Any  # of NumPy or of PyTensor


def along_time(vector: Array, like: Array) -> Array:
    """`vector` with the trailing axes that let it broadcast against `like`."""
    return vector[(slice(None),) + (None,) * (like.ndim - 1)]


class Dynamics(ABC):
    """One kind of process. To add another, subclass this and enter it in `DYNAMICS`."""

    name: str
    #: For each component, the name of its variance, or None where it has no noise of its own.
    noises: tuple[str | None, ...]
    loading: tuple[float, ...]
    #: For each component, the power of the step by which its variance reaches the path.
    reach: tuple[int, ...]
    #: A direction in which the state can move at any time without moving the path.
    hidden: tuple[float, ...] | None = None
    has_rate = False

    @abstractmethod
    def terms(self, steps: Array, rate: Array, xp: Any) -> list[tuple[Array, Array, Array]]:
        """(decay, carry, noise) of each component, as numbers or as vectors like `steps`."""

    @property
    def n_components(self) -> int:
        return len(self.noises)

    def system(self, steps: np.ndarray, rate: float = 1.0) -> np.ndarray:
        """Decay, carry and noise, stacked as (3, step, component). A step of zero changes nothing."""
        system = np.empty((3, len(steps), self.n_components))
        for k, terms in enumerate(self.terms(steps, rate, np)):
            system[0, :, k], system[1, :, k], system[2, :, k] = terms
        return system

    def n_coordinates(self, n_times: int) -> int:
        """How many numbers are free: a component without noise is fixed by its first value."""
        return sum(n_times if noise else 1 for noise in self.noises)

    def pack(self, components: list[Array], xp: Any = np) -> Array:
        """The free coordinates (coordinate, ...) of a list of (time, ...) components."""
        return xp.concatenate([c if noise else c[:1] for c, noise in zip(components, self.noises, strict=True)])

    def unpack(self, coordinates: Array, steps: Array, xp: Any = np) -> list[Array]:
        """The (time, ...) components behind free coordinates: the inverse of `pack`."""
        n_times = steps.shape[0] + 1
        terms = self.terms(steps, 1.0, xp)
        components: list[Array] = []
        for k in reversed(range(self.n_components)):
            begin = sum(n_times if noise else 1 for noise in self.noises[:k])
            if self.noises[k]:
                component = coordinates[begin : begin + n_times]
            elif components:
                moves = along_time(terms[k][1], coordinates) * components[0][:-1]
                component = xp.cumsum(xp.concatenate([coordinates[begin : begin + 1], moves]), axis=0)
            else:
                component = xp.repeat(coordinates[begin : begin + 1], n_times, axis=0)
            components.insert(0, component)
        return components

    def path(self, components: list[Array]) -> Array:
        """What the logit sees of the components."""
        first, *rest = (c for c, weight in zip(components, self.loading, strict=True) if weight)
        return sum(rest, first)

    def innovations(self, components: list[Array], steps: Array, rate: Array, xp: Any = np) -> dict[int, Any]:
        """For each component with noise: its (step, ...) innovations, and their variance per unit."""
        found = {}
        for k, terms in enumerate(self.terms(steps, rate, xp)):
            if self.noises[k]:
                decay, carry, noise = (along_time(term + 0 * steps, components[k]) for term in terms)
                innovation = components[k][1:] - decay * components[k][:-1]
                if k + 1 < self.n_components:
                    innovation = innovation - carry * components[k + 1][:-1]
                found[k] = (innovation, noise)
        return found


class Nested(Dynamics):
    """The nested Gaussian process: value, slope, and the drift of the slope."""

    name = "nested"
    noises = (None, "slope", "drift")
    loading = (1.0, 0.0, 0.0)
    reach = (0, 3, 5)
    hidden = (0.0, 0.0, 1.0)

    def terms(self, steps: Array, rate: Array, xp: Any) -> list[tuple[Array, Array, Array]]:
        return [(1.0, steps, 0.0), (1.0, steps, steps), (1.0, 0.0, steps)]


class Reverting(Dynamics):
    """An Ornstein-Uhlenbeck deviation from a home that is a Brownian motion, exact for any step.

    The deviation's variance is the stationary one.
    """

    name = "reverting"
    noises = ("deviation", "home")
    loading = (1.0, 1.0)
    reach = (0, 1)
    hidden = (1.0, -1.0)
    has_rate = True

    def terms(self, steps: Array, rate: Array, xp: Any) -> list[tuple[Array, Array, Array]]:
        return [(xp.exp(-rate * steps), 0.0, -xp.expm1(-2 * rate * steps)), (1.0, 0.0, steps)]


class Walk(Dynamics):
    """Brownian motion."""

    name = "random_walk"
    noises = ("step",)
    loading = (1.0,)
    reach = (1,)

    def terms(self, steps: Array, rate: Array, xp: Any) -> list[tuple[Array, Array, Array]]:
        return [(1.0, 0.0, steps)]


class Still(Dynamics):
    """A value that does not move, such as a fixed coefficient."""

    name = "constant"
    noises = (None,)
    loading = (1.0,)
    reach = (0,)

    def terms(self, steps: Array, rate: Array, xp: Any) -> list[tuple[Array, Array, Array]]:
        return [(1.0, 0.0, 0.0)]


DYNAMICS: dict[str, Dynamics] = {kind.name: kind for kind in (Nested(), Reverting(), Walk(), Still())}
