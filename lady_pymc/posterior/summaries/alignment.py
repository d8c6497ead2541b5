"""Latent positions without the rotations and reflections that the likelihood cannot see."""

import numpy as np

from lady_pymc.kernels.rotations import facing
from lady_pymc.posterior.draws import Draws
from lady_pymc.posterior.options import tail_levels

_ROUNDS = 3
# The weight of the past in the configuration that a window is turned towards. It carries the
# orientation across windows in which a dimension is unused.
_MEMORY = 0.8


def aligned_positions(draws: Draws, prob: float) -> np.ndarray:
    """(3, time, role, actor, dim): the mean and a central interval. A directed network has two roles.

    Each window's draws are turned towards their own mean, and that towards the windows before (Procrustes).
    The dimensions are the principal axes of all windows. No dot product of a draw changes.
    """
    levels, names = tail_levels(prob), [f"{role}position" for role in draws.cells.roles]
    if any(name not in draws.posterior or draws.posterior[name].ndim != 5 for name in names):
        raise ValueError(f"The posterior has no {names[-1]!r} (time, actor, dim). Fit with n_dims of at least 1.")

    def read(window: int) -> np.ndarray:
        roles = np.concatenate([draws.posterior[name].variable[:, :, window].values for name in names], axis=2)
        return roles.reshape(draws.n_samples, *roles.shape[2:])

    means, past = [], None
    for window in range(draws.n_times):
        samples = read(window)
        mean = samples[0]
        for _ in range(_ROUNDS):
            mean = _turned(samples, mean).mean(axis=0)
        means.append(mean if past is None else _turned(mean, past))
        past = means[-1] if past is None else _MEMORY * past + (1 - _MEMORY) * means[-1]
    stacked = np.concatenate(means)
    axes = np.linalg.eigh(stacked.T @ stacked).eigenvectors[:, ::-1]
    axes = axes * np.where(((stacked @ axes) ** 3).sum(axis=0) < 0, -1, 1)

    found = np.empty((3, len(means), *means[0].shape))
    for window, mean in enumerate(means):
        samples = _turned(read(window), mean @ axes)
        found[0, window], found[1:, window] = samples.mean(axis=0), np.quantile(samples, levels, axis=0)
    return found.reshape(3, len(means), len(names), len(draws.actors), -1)


def _turned(positions: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Each (actor, dim) of `positions`, rotated or reflected to lie nearest to `target`."""
    return positions @ facing(positions, target)
