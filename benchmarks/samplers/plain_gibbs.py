"""The paper's sampler as one would write it: `polyagamma`, and a simulation smoother in plain numba loops."""

from collections.abc import Iterator

import numpy as np
from numba import njit
from numpy.typing import NDArray
from polyagamma import random_polyagamma

Floats = NDArray[np.float64]


def sweeps(
    adjacency: Floats,
    n_dims: int,
    *,
    step: float,
    rng: np.random.Generator,
    prior: tuple[float, float] = (0.01, 0.01),
    initial_variance: float = 100.0,
) -> Iterator[tuple[Floats, Floats]]:
    """Endless draws of the baseline (time) and the positions (time, actor, dim), on even time steps."""
    n_times, n_actors, _ = adjacency.shape
    first, second = np.triu_indices(n_actors, 1)
    centred, dyad = adjacency[:, first, second] - 0.5, np.zeros((n_actors, n_actors), dtype=np.int64)
    dyad[first, second] = dyad[second, first] = np.arange(len(first))
    position = np.repeat(rng.normal(0, 0.3, (1, n_actors, n_dims)), n_times, axis=0)
    baseline, baseline_variances, variances = np.zeros(n_times), np.ones((1, 2)), np.ones((n_actors, n_dims, 2))
    process = (step, initial_variance, *prior)
    while True:
        products = _products(position)
        omega = _polya_gamma(baseline[:, None] + products, rng)
        precision, shift = omega.sum(axis=1), (centred - omega * products).sum(axis=1)
        baseline = _draw_path(precision[:, None, None], shift[:, None], baseline_variances, process, rng)[:, 0]
        _draw_actors(centred - omega * baseline[:, None], omega, dyad, position, variances, process, rng)
        yield baseline, position.copy()


def _polya_gamma(logit: Floats, rng: np.random.Generator) -> Floats:
    # The library's default method is wrong beyond |z| = 177.
    large = np.abs(logit) > 150
    drawn = random_polyagamma(1, np.where(large, 0, logit), random_state=rng)
    if large.any():
        drawn[large] = random_polyagamma(1, logit[large], method="alternate", random_state=rng)
    return drawn


@njit
def _products(position):
    n_times, n_actors, n_dims = position.shape
    products = np.zeros((n_times, n_actors * (n_actors - 1) // 2))
    for t in range(n_times):
        dyad = 0
        for i in range(n_actors):
            for j in range(i + 1, n_actors):
                for h in range(n_dims):
                    products[t, dyad] += position[t, i, h] * position[t, j, h]
                dyad += 1
    return products


@njit
def _draw_actors(residual, omega, dyad, position, variances, process, rng):
    n_times, n_actors, n_dims = position.shape
    for i in range(n_actors):
        precision, shift = np.zeros((n_times, n_dims, n_dims)), np.zeros((n_times, n_dims))
        for t in range(n_times):
            for j in range(n_actors):
                for h in range(n_dims if j != i else 0):
                    shift[t, h] += residual[t, dyad[i, j]] * position[t, j, h]
                    for k in range(h + 1):
                        precision[t, h, k] += omega[t, dyad[i, j]] * position[t, j, h] * position[t, j, k]
        path = _draw_path(precision, shift, variances[i], process, rng)
        for t in range(n_times):
            for h in range(n_dims):
                position[t, i, h] = path[t, h]


@njit
def _draw_path(root, data, variances, process, rng):
    """A path (time, dim) by Durbin and Koopman's smoother, and then its `variances` (dim, 2) in place.

    `root` comes as the lower triangles of the evidence's precisions, and `data` as its shifts. Whitening them
    collapses an actor's dyads into one observation a dimension. The state is (value, slope, drift) for each.
    """
    (n_times, n_dims), (step, initial_variance, shape, scale) = data.shape, process
    _whiten(root, data)
    size = 3 * n_dims
    noise = np.zeros((n_times, size))
    state = np.zeros((n_times, size))
    for t in range(n_times):
        for a in range(size):
            noise[t, a] = initial_variance if t == 0 else step * variances[a // 3, a % 3 - 1] if a % 3 else 0.0
            state[t, a] = np.sqrt(noise[t, a]) * rng.standard_normal() if noise[t, a] else 0.0
    innovation = state.copy()
    _accumulate(state, step)

    mean, covariance = np.zeros(size), np.zeros((size, size))
    gain, surprise = np.zeros((n_times, n_dims, size)), np.empty((n_times, n_dims))
    for t in range(n_times):
        for a in range(size):
            covariance[a, a] += noise[t, a]
        for h in range(n_dims):
            error, spread = data[t, h] - rng.standard_normal(), 1.0
            for k in range(h, n_dims):
                error -= root[t, k, h] * (state[t, 3 * k] + mean[3 * k])
                for a in range(size):
                    gain[t, h, a] += root[t, k, h] * covariance[3 * k, a]
            for k in range(h, n_dims):
                spread += root[t, k, h] * gain[t, h, 3 * k]
            surprise[t, h], inverse = error / spread, 1 / spread
            for a in range(size):
                mean[a] += gain[t, h, a] * surprise[t, h]
                for b in range(size):
                    covariance[a, b] -= gain[t, h, a] * gain[t, h, b] * inverse
            for a in range(size):
                gain[t, h, a] *= inverse
        for a in range(size):
            if a % 3 < 2:
                mean[a] += step * mean[a + 1]
                for b in range(size):
                    covariance[a, b] += step * covariance[a + 1, b]
        for a in range(size):
            for b in range(a + 1):
                moved = covariance[a, b] + (step * covariance[a, b + 1] if b % 3 < 2 else 0.0)
                covariance[a, b] = covariance[b, a] = moved

    adjoint = np.zeros(size)
    for t in range(n_times - 1, -1, -1):
        for h in range(n_dims - 1, -1, -1):
            pull = surprise[t, h]
            for a in range(size):
                pull -= gain[t, h, a] * adjoint[a]
            for k in range(h, n_dims):
                adjoint[3 * k] += root[t, k, h] * pull
        for a in range(size - 1, -1, -1):
            state[t, a] = innovation[t, a] = innovation[t, a] + noise[t, a] * adjoint[a]
            if a % 3:
                adjoint[a] += step * adjoint[a - 1]
    _accumulate(state, step)

    for h in range(n_dims):
        for k in range(2):
            squares = np.sum(innovation[1:, 3 * h + k + 1] ** 2)
            variances[h, k] = (scale + squares / (2 * step)) / rng.standard_gamma(shape + (n_times - 1) / 2)
    return state[:, ::3]


@njit
def _whiten(precision, shift):
    """Replace each precision by its Cholesky factor L, and each shift by L⁻¹ shift."""
    for t in range(len(shift)):
        for h in range(shift.shape[1]):
            for k in range(h + 1):
                value = precision[t, h, k]
                for m in range(k):
                    value -= precision[t, h, m] * precision[t, k, m]
                precision[t, h, k] = np.sqrt(value) if k == h else value / precision[t, k, k]
            for k in range(h):
                shift[t, h] -= precision[t, h, k] * shift[t, k]
            shift[t, h] /= precision[t, h, h]


@njit
def _accumulate(state, step):
    """Turn the first state and the later innovations into states."""
    for t in range(1, len(state)):
        for a in range(state.shape[1]):
            state[t, a] += state[t - 1, a] + (step * state[t - 1, a + 1] if a % 3 < 2 else 0.0)
