"""Draws of the latent processes at single windows, and their transitions."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import xarray as xr

from lady_pymc.model.dynamics import Dynamics
from lady_pymc.model.names import TIME


def stacked(variable: xr.DataArray) -> np.ndarray:
    """(chain, draw, ...) as (sample, ...)."""
    values = np.asarray(variable.transpose("chain", "draw", ...).values, dtype=float)
    return values.reshape(values.shape[0] * values.shape[1], *values.shape[2:])


def aligned(values: np.ndarray, ndim: int) -> np.ndarray:
    """(sample, ...) with the axes added that let it broadcast against samples of `ndim` axes."""
    return values.reshape(len(values), *(1,) * (1 + ndim - values.ndim), *values.shape[1:])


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
    #: Which of the posterior's samples are used, in order. One may come several times.
    samples: np.ndarray | slice = field(default_factory=lambda: slice(None))

    def of_samples(self, samples: np.ndarray) -> "ProcessDraws":
        rate, *variances = (v[samples] if len(v) > 1 else v for v in (self.rate, *self.variances))
        return replace(self, variances=variances, rate=rate, samples=samples)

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

    def _terms(self, step: float, state: np.ndarray) -> list[tuple[np.ndarray, ...]]:
        """(decay, carry, noise) of each component, shaped to broadcast against it."""
        rate = self.rate.reshape(-1, *(1,) * (state.ndim - 2))
        return [tuple(map(np.asarray, terms)) for terms in self.dynamics.terms(np.float64(step), rate, np)]

    def advance(self, state: np.ndarray, step: float, rng: np.random.Generator) -> np.ndarray:
        """The state one transition of `step` later."""
        moved = np.empty_like(state)
        for k, (decay, carry, noise) in enumerate(self._terms(step, state)):
            moved[k] = decay * state[k] + (carry * state[k + 1] if k + 1 < len(state) else 0)
            if self.dynamics.noises[k]:
                moved[k] += np.sqrt(noise * self.variances[k]) * rng.standard_normal(state[k].shape)
        return moved

    def reversed(self, state: np.ndarray) -> np.ndarray:
        """The state with time running backwards: what a component carries into another changes sign."""
        carries = self.dynamics.system(np.ones(1))[1, 0, :-1]
        signs = np.cumprod([1, *np.where(carries != 0, -1, 1)])
        return state * signs.reshape(-1, *(1,) * (state.ndim - 1))

    def between(
        self, left: np.ndarray, right: np.ndarray, since: float, until: float, rng: np.random.Generator
    ) -> np.ndarray:
        """The state at a time `since` after `left` and `until` before `right`.

        A path without noise of its own is a straight line between windows. Any other is a Gaussian bridge.
        """
        if not self.dynamics.noises[0]:
            return left + (right - left) * since / (since + until)
        middle = np.empty_like(left)
        for k, (near, far) in enumerate(zip(self._terms(since, left), self._terms(until, left), strict=True)):
            gain = near[2] * far[0] / (far[0] ** 2 * near[2] + far[2])
            spread = np.sqrt(np.maximum(near[2] * (1 - gain * far[0]), 0) * self.variances[k])
            middle[k] = near[0] * left[k] + gain * (right[k] - near[0] * far[0] * left[k])
            middle[k] += spread * rng.standard_normal(left[k].shape)
        return middle


def latent_logit(paths: Mapping[str, np.ndarray], pairs: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    """(..., dyad) logits without the covariates, from one draw or several of the paths in one window."""
    logit = np.asarray(paths["baseline"])[..., None] + np.zeros(len(pairs[0]))
    if "position" in paths:
        products = paths["position"] @ paths.get("receiver_position", paths["position"]).mT
        logit += products.reshape(*products.shape[:-2], -1).take(pairs[0] * products.shape[-1] + pairs[1], axis=-1)
    if "sociality" in paths:
        logit += paths["sociality"].take(pairs[0], axis=-1)
        logit += paths.get("receiver_sociality", paths["sociality"]).take(pairs[1], axis=-1)
    return logit
