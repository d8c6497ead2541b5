"""Latent processes as linear Gaussian state spaces.

A trajectory's state has a few components, which move from one time to the next as

    state[t + 1, k] = decay[t, k] state[t, k] + carry[t, k] state[t, k + 1] + N(0, noise[t, k] variance[k]).

The logit sees the *path*, `loading @ state`. Arrays are (time, component, ...), where the trailing axes
index trajectories. The methods take `xp`, NumPy or `pytensor.tensor`, so that the graph and the sampler
share one definition.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = Any  # of NumPy or of PyTensor, which have no type in common
Terms: TypeAlias = list[tuple[Array, Array, Array]]

DYNAMICS: dict[str, "Dynamics"] = {}


def along_time(vector: Array, like: Array) -> Array:
    """`vector` with the trailing axes that let it broadcast against `like`."""
    return vector[(slice(None),) + (None,) * (like.ndim - 1)]


class Dynamics(ABC):
    """One kind of process. To add another, subclass this in a file of its own, and `register` it."""

    #: The value of `dynamics=`.
    name: str
    #: Its name in a model's graph, and in the report's sentence "... changes in time, by <description>".
    label: str
    description: str
    #: For each component, the name of its variance, or None where it has no noise of its own.
    noises: tuple[str | None, ...]
    loading: tuple[float, ...]
    #: For each component, the power of the step by which its variance reaches the path.
    reach: tuple[int, ...]
    #: A direction in which the state can move at any time without moving the path.
    hidden: tuple[float, ...] | None = None
    has_rate = False
    #: The inverse-gamma prior of a variance for which `Priors` has no field.
    prior = (2.0, 0.2)

    @abstractmethod
    def terms(self, steps: Array, rate: Array, xp: ModuleType) -> Terms:
        """(decay, carry, noise) of each component, as numbers or as vectors like `steps`."""

    def between(
        self,
        ends: np.ndarray,
        share: float,
        terms: Sequence[Terms],
        variances: list[np.ndarray],
        rng: np.random.Generator,
    ) -> np.ndarray:
        """Draw the state `share` of the way from `ends[0]` to `ends[1]`, given the `terms` of the two legs.

        This Gaussian bridge is right for components that all have noise and carry nothing into each other.
        """
        left, right = ends
        middle = np.empty_like(left)
        for k, ((decay, _, noise), (later_decay, _, later_noise)) in enumerate(zip(*terms, strict=True)):
            gain = noise * later_decay / (later_decay**2 * noise + later_noise)
            spread = np.sqrt(np.maximum(noise * (1 - gain * later_decay), 0) * variances[k])
            middle[k] = decay * left[k] + gain * (right[k] - decay * later_decay * left[k])
            middle[k] += spread * rng.standard_normal(left[k].shape)
        return middle

    def reversed(self, state: np.ndarray) -> np.ndarray:
        """A (component, ...) state with time running backwards: what is carried into another changes sign."""
        carries = self.system(np.ones(1))[1, 0, :-1]
        return state * along_time(np.cumprod([1, *np.where(carries != 0, -1, 1)]), state)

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

    def pack(self, components: list[Array], xp: ModuleType = np) -> Array:
        """The free coordinates (coordinate, ...) of a list of (time, ...) components."""
        return xp.concatenate([c if noise else c[:1] for c, noise in zip(components, self.noises, strict=True)])

    def unpack(self, coordinates: Array, steps: Array, xp: ModuleType = np) -> list[Array]:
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

    def innovations(
        self, components: list[Array], steps: Array, rate: Array, xp: ModuleType = np
    ) -> dict[int, tuple[Array, Array]]:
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


class Smooth(Dynamics):
    """A process whose path is its first component, and has no noise of its own: a straight line between windows."""

    def between(
        self,
        ends: np.ndarray,
        share: float,
        terms: Sequence[Terms],
        variances: list[np.ndarray],
        rng: np.random.Generator,
    ) -> np.ndarray:
        return ends[0] + (ends[1] - ends[0]) * share


def register(kind: type[Dynamics]) -> type[Dynamics]:
    """Offer a process as `dynamics=`, unless fits or forecasts would get it wrong."""
    dynamics = kind()
    (decay, carry, noise), quiet = dynamics.system(np.array([0.0, 1.0])), np.array([not n for n in dynamics.noises])
    has_line = quiet[0] and (decay[:, 0] == 1).all() and not any(dynamics.loading[1:])
    needs = {
        "loadings of 0 or 1; put a weight into the noise": set(dynamics.loading) <= {0, 1},
        "a step of zero to change nothing": (decay[0] == 1).all() and not (carry[0].any() or noise[0].any()),
        "noise in just the components that name it": np.array_equal(noise[1] == 0, quiet),
        "noise in every component, but for a path that does not decay": quiet.sum() == has_line,
        "its own `between`": kind.between is not Dynamics.between or not (carry.any() or quiet.any()),
    }
    if lacking := [need for need, met in needs.items() if not met]:
        raise TypeError(f"The process {dynamics.name!r} needs {lacking[0]}.")
    DYNAMICS[dynamics.name] = dynamics
    return kind
