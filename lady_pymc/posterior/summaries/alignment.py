"""Latent positions without the rotations, reflections and shifts that the likelihood cannot see."""

import numpy as np

from lady_pymc.kernels.rotations import facing
from lady_pymc.model.terms import WEIGHT
from lady_pymc.posterior.draws import Draws
from lady_pymc.posterior.options import tail_levels

_ROUNDS = 3
# The weight of the past in the configuration that a window is turned towards. It carries the
# orientation across windows in which a dimension is unused.
_MEMORY = 0.8


def has_positions(draws: Draws) -> bool:
    return all(name in draws.posterior and draws.posterior[name].ndim == 5 for name in _names(draws))


def window_positions(draws: Draws, window: int, centred_on: np.ndarray | None) -> np.ndarray:
    """(sample, role, actor, dim) as they were drawn, less the mean of the actors that `centred_on` marks."""
    if not has_positions(draws):
        raise ValueError(
            f"The posterior has no {_names(draws)[-1]!r} (time, actor, dim). "
            'Fit with preset="adaptive", or with n_dims of at least 1.'
        )
    roles = np.stack([draws.posterior[name].variable[:, :, window].values for name in _names(draws)], axis=2)
    roles = roles.reshape(draws.n_samples, *roles.shape[2:]).astype(float, copy=False)
    if draws.all_layers.cells.layers:  # a dimension counts as far as the layers use it, whatever scale it has taken
        weights = draws.posterior[WEIGHT].transpose("chain", "draw", "layer", "dim").values
        roles = roles * np.square(weights).mean(axis=2).reshape(draws.n_samples, 1, 1, -1) ** 0.25
    return roles if centred_on is None else roles - roles[:, :, centred_on].mean(axis=2, keepdims=True)


def consensus(samples: np.ndarray) -> np.ndarray:
    """(role, actor, dim): the mean of a window's draws, once each is turned towards it (generalised Procrustes)."""
    mean = samples[0]
    for _ in range(_ROUNDS):
        mean = _turned(samples, mean).mean(axis=0)
    return mean


def aligned_positions(draws: Draws, prob: float) -> np.ndarray:
    """(3, time, role, actor, dim): the mean and a central interval. A directed network has two roles.

    Each window's draws are turned towards their own mean, and that towards the windows before. With sociality,
    which makes up for any shift of all actors, each draw is centred first. The dimensions are the principal axes
    of all windows, the widest first.
    """
    levels = tail_levels(prob)
    everyone = np.ones(len(draws.actors), bool) if "sociality" in draws.posterior else None
    means, past = [], None
    for window in range(draws.n_times):
        mean = consensus(window_positions(draws, window, everyone))
        means.append(mean if past is None else _turned(mean, past))
        past = means[-1] if past is None else _MEMORY * past + (1 - _MEMORY) * means[-1]
    stacked = np.reshape(means, (-1, means[0].shape[-1]))
    axes = np.linalg.eigh(stacked.T @ stacked).eigenvectors[:, ::-1]
    axes = axes * np.where(((stacked @ axes) ** 3).sum(axis=0) < 0, -1, 1)

    found = np.empty((3, len(means), *means[0].shape))
    for window, mean in enumerate(means):
        samples = _turned(window_positions(draws, window, everyone), mean @ axes)
        found[0, window], found[1:, window] = samples.mean(axis=0), np.quantile(samples, levels, axis=0)
    return found


def _names(draws: Draws) -> list[str]:
    return [f"{role}position" for role in draws.cells.roles]


def _turned(positions: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Each (role, actor, dim) of `positions`, rotated or reflected as one to lie nearest to `target`."""
    points = positions.reshape(*positions.shape[:-3], -1, positions.shape[-1])
    return (points @ facing(points, target.reshape(points.shape[-2:]))).reshape(positions.shape)
