"""Draws of the latent processes at single windows, and their transitions."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from lady_pymc.model.dynamics import Dynamics, Terms
from lady_pymc.model.names import TIME


def stacked(variable: xr.DataArray) -> np.ndarray:
    """(chain, draw, ...) as (sample, ...)."""
    values = np.asarray(variable.transpose("chain", "draw", ...).values, dtype=float)
    return values.reshape(values.shape[0] * values.shape[1], *values.shape[2:])


def aligned(values: np.ndarray, ndim: int) -> np.ndarray:
    """(sample, ...) with the axes added that let it broadcast against samples of `ndim` axes."""
    return values.reshape(len(values), *(1,) * (1 + ndim - values.ndim), *values.shape[1:])


class Pulse(NamedTuple):
    """A path that moves once in `period` windows. It stood still over the `first` and the `last` so many."""

    period: int
    first: int
    last: int


@dataclass(frozen=True)
class ProcessDraws:
    """One process in a posterior. A state is (component, sample, ...); only what is asked for is read."""

    dynamics: Dynamics
    path: xr.DataArray
    coordinates: xr.DataArray
    #: The model time between the posterior's windows.
    steps: np.ndarray
    #: The model time of a median step.
    usual_step: float
    #: For each component, (sample, ...) variances that broadcast against it.
    variances: list[np.ndarray]
    rate: np.ndarray
    #: (sample, window) factors on the variances of the step into each window, if it has them.
    tempo: np.ndarray | None = None
    #: Which of the posterior's samples are used, in order. One may come several times.
    samples: np.ndarray | slice = field(default_factory=lambda: slice(None))
    pulse: Pulse | None = None

    def elapsed(self, length: float, end: float, backwards: bool) -> float:
        """The model time of a move of `length` median steps, which ends at `end` of them from the fit."""
        if self.pulse is None:
            return length * self.usual_step
        stood = (self.pulse.first if backwards else self.pulse.last) - 1 + 1e-6
        return ((stood + end) // self.pulse.period - (stood + end - length) // self.pulse.period) * self.usual_step

    def of_samples(self, samples: np.ndarray) -> "ProcessDraws":
        rate, *variances = (v[samples] if len(v) > 1 else v for v in (self.rate, *self.variances))
        tempo = None if self.tempo is None else self.tempo[samples]
        return replace(self, variances=variances, rate=rate, tempo=tempo, samples=samples)

    def as_into(self, window: int | np.ndarray) -> "ProcessDraws":
        """With the variances of the step into a window: the same for all samples, or one for each."""
        if self.tempo is None:
            return self
        tempo = self.tempo[np.arange(len(self.tempo)), window]
        return replace(self, variances=[v * aligned(tempo, v.ndim - 1) for v in self.variances], tempo=None)

    def path_at(self, window: int) -> np.ndarray:
        return stacked(self.path.isel({TIME: window}) if TIME in self.path.dims else self.path)[self.samples]

    def state_at(self, window: int) -> np.ndarray:
        n_distinct, index = 1 + int(np.sum(self.steps > 0)), int(np.sum(self.steps[:window] > 0))
        components, begin = [], 0
        for noise in self.dynamics.noises:
            # A component without noise has no coordinates after its first, but it is the path itself.
            free = stacked(self.coordinates[:, :, begin + index])[self.samples] if noise else self.path_at(window)
            components.append(free)
            begin += n_distinct if noise else 1
        return np.stack(components)

    def seen(self, state: np.ndarray) -> np.ndarray:
        """The path of a state."""
        return self.dynamics.path(list(state))

    def _terms(self, step: float, state: np.ndarray) -> Terms:
        """(decay, carry, noise) of each component, shaped to broadcast against it."""
        return self.dynamics.terms(np.float64(step), self.rate.reshape(-1, *(1,) * (state.ndim - 2)), np)

    def advance(self, state: np.ndarray, step: float, rng: np.random.Generator) -> np.ndarray:
        """The state one transition of `step` later."""
        moved = np.empty_like(state)
        for k, (decay, carry, noise) in enumerate(self._terms(step, state)):
            moved[k] = decay * state[k] + (carry * state[k + 1] if k + 1 < len(state) else 0)
            if self.dynamics.noises[k]:
                moved[k] += np.sqrt(noise * self.variances[k]) * rng.standard_normal(state[k].shape)
        return moved

    def between(
        self, left: np.ndarray, right: np.ndarray, since: float, until: float, rng: np.random.Generator
    ) -> np.ndarray:
        """The state at a time `since` after `left` and `until` before `right`."""
        if not since + until:
            return left
        legs = self._terms(since, left), self._terms(until, left)
        return self.dynamics.between(np.stack([left, right]), since / (since + until), legs, self.variances, rng)
