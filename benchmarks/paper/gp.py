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


def gp_probabilities(
    adjacency: Floats, times: Floats, *, n_dims: int, kappa: float, tune: int, draws: int, rng: np.random.Generator
) -> Floats:
    """Posterior mean edge probabilities (time, actor, actor), by Pólya-gamma Gibbs sampling.

    `adjacency` covers the first of the `times`; the rest are forecast.
    """
    n_seen, n_actors, _ = adjacency.shape
    basis = _basis(times, kappa)
    seen, rank = basis[:n_seen], basis.shape[1]
    outer = (seen[:, :, None] * seen[:, None, :]).reshape(n_seen, -1)
    first, second = np.triu_indices(n_actors, 1)
    centred = (adjacency - 0.5) * (1 - np.eye(n_actors))

    baseline_weights = np.zeros(rank)
    weights = 0.1 * rng.standard_normal((n_actors, n_dims, rank))
    factors = np.ones(n_dims)
    omega = np.zeros_like(centred)
    total = np.zeros((len(times), n_actors, n_actors))
    for sweep in range(tune + draws):
        position = np.einsum("tr,ahr->tah", seen, weights)
        products = (position @ position.mT)[:, first, second]
        drawn = random_polyagamma(1, products + (seen @ baseline_weights)[:, None], random_state=rng)
        omega[:, first, second] = omega[:, second, first] = drawn

        shift = (centred[:, first, second] - drawn * products).sum(axis=1)
        precision = (drawn.sum(axis=1) @ outer).reshape(rank, rank) + np.eye(rank)
        baseline_weights = _gaussian(precision, shift @ seen, rng)

        residual = centred - omega * (seen @ baseline_weights)[:, None, None]
        prior = np.diag(np.repeat(np.cumprod(factors), rank))
        for actor in range(n_actors):
            blocks = ((position * omega[:, actor, :, None]).mT @ position).reshape(n_seen, -1)
            precision = (blocks.T @ outer).reshape(n_dims, n_dims, rank, rank).swapaxes(1, 2)
            shift = ((residual[:, actor, None] @ position)[:, 0].T @ seen).ravel()
            weights[actor].flat = _gaussian(precision.reshape(prior.shape) + prior, shift, rng)
            position[:, actor] = seen @ weights[actor].T

        squares = (weights**2).sum(axis=(0, 2))
        for dim in range(n_dims):
            rate = 1 + np.cumprod(factors)[dim:] @ squares[dim:] / factors[dim] / 2
            factors[dim] = rng.gamma(FACTOR_SHAPE + n_actors * rank * (n_dims - dim) / 2) / rate

        if sweep >= tune:
            position = np.einsum("tr,ahr->tah", basis, weights)
            total += expit((basis @ baseline_weights)[:, None, None] + position @ position.mT)
    return total / draws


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
