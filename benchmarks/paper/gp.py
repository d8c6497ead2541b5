"""The stationary Gaussian-process network model of Durante and Dunson (2014).

    logit(i, j, t) = baseline(t) + position_i(t) . position_j(t)
    baseline ~ GP(0, c),  position_ih ~ GP(0, c / precision_h),  c(s, t) = exp(-kappa (s - t)^2)
    precision_h = factor_1 ... factor_h,  factor_k ~ Gamma(2, 1)

Paths are held as weights on the eigenvectors of c, which is singular to machine precision on a fine grid.
"""

import numpy as np
from numpy.typing import NDArray
from polyagamma import random_polyagamma
from scipy.linalg import lapack
from scipy.special import expit

Floats = NDArray[np.float64]
FACTOR_SHAPE = 2.0


class GpChain:
    """A Pólya-gamma Gibbs chain on a grid of times. Each run starts where the one before it ended."""

    def __init__(self, times: Floats, n_actors: int, *, n_dims: int, kappa: float, rng: np.random.Generator) -> None:
        self._basis, self._rng = _basis(times, kappa), rng
        self._baseline = np.zeros(self._basis.shape[1])
        self._weights = 0.1 * rng.standard_normal((n_actors, n_dims, self._basis.shape[1]))
        self._factors = np.ones(n_dims)

    def probabilities(self, adjacency: Floats, *, tune: int, draws: int) -> Floats:
        """Posterior means (time, actor, actor). `adjacency` covers the first times; the rest are forecast."""
        centred = (adjacency - 0.5) * (1 - np.eye(adjacency.shape[1]))
        total = np.zeros((len(self._basis), *adjacency.shape[1:]))
        for sweep in range(tune + draws):
            self._draw_paths(centred)
            self._draw_factors()
            if sweep >= tune:
                position = np.tensordot(self._basis, self._weights, (1, 2))
                total += expit((self._basis @ self._baseline)[:, None, None] + position @ position.mT)
        return total / draws

    def _draw_paths(self, centred: Floats) -> None:
        seen, weights, rng = self._basis[: len(centred)], self._weights, self._rng
        n_actors, n_dims, rank = weights.shape
        outer = (seen[:, :, None] * seen[:, None, :]).reshape(len(seen), -1)
        first, second = np.triu_indices(n_actors, 1)
        position = np.tensordot(seen, weights, (1, 2))
        products = (position @ position.mT)[:, first, second]
        drawn = random_polyagamma(1, products + (seen @ self._baseline)[:, None], random_state=rng)
        omega = np.zeros_like(centred)
        omega[:, first, second] = omega[:, second, first] = drawn

        shift = (centred[:, first, second] - drawn * products).sum(axis=1)
        precision = (drawn.sum(axis=1) @ outer).reshape(rank, rank) + np.eye(rank)
        self._baseline = _gaussian(precision, shift @ seen, rng)

        residual = centred - omega * (seen @ self._baseline)[:, None, None]
        prior = np.diag(np.repeat(np.cumprod(self._factors), rank))
        for actor in range(n_actors):
            blocks = ((position * omega[:, actor, :, None]).mT @ position).reshape(len(seen), -1)
            precision = (blocks.T @ outer).reshape(n_dims, n_dims, rank, rank).swapaxes(1, 2)
            shift = ((residual[:, actor, None] @ position)[:, 0].T @ seen).ravel()
            weights[actor].flat = _gaussian(precision.reshape(prior.shape) + prior, shift, rng)
            position[:, actor] = seen @ weights[actor].T

    def _draw_factors(self) -> None:
        factors, (n_actors, n_dims, rank) = self._factors, self._weights.shape
        squares = (self._weights**2).sum(axis=(0, 2))
        for dim in range(n_dims):
            rate = 1 + np.cumprod(factors)[dim:] @ squares[dim:] / factors[dim] / 2
            factors[dim] = self._rng.gamma(FACTOR_SHAPE + n_actors * rank * (n_dims - dim) / 2) / rate


def _basis(times: Floats, kappa: float) -> Floats:
    """B (time, rank) with B B' = c to about eight digits."""
    values, vectors = np.linalg.eigh(np.exp(-kappa * np.subtract.outer(times, times) ** 2))
    keep = values > 1e-8 * values[-1]
    return vectors[:, keep] * np.sqrt(values[keep])


def _gaussian(precision: Floats, shift: Floats, rng: np.random.Generator) -> Floats:
    """A draw from N(precision^-1 shift, precision^-1)."""
    root = lapack.dpotrf(precision, lower=True)[0]
    whitened = lapack.dtrtrs(root, shift, lower=True)[0] + rng.standard_normal(len(shift))
    return lapack.dtrtrs(root, whitened, lower=True, trans=1)[0]
