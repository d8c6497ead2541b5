"""The evidence on the *factors* of a network with layers: its baselines and the weights of its dimensions.

They are columns of the linear block. The feature of one is the product of the two actors' columns that it multiplies.
"""

import numpy as np

from lady_pymc.kernels.evidence import add_linear_precision, add_linear_shift
from lady_pymc.kernels.jit import inner, kernel
from lady_pymc.kernels.simd import WIDTH, Vectors, as_type_of, lanes
from lady_pymc.kernels.tiles import Dyads, Square, add_latent_logits, linear_logits, ties, tile_of


@inner
def add_factor_shift(dyads: Dyads, path: np.ndarray, square: Square, weights: Vectors, shift: Vectors) -> None:
    """Add Σ weight feature to `shift` (column,) of the linear block, still to be summed over lanes."""
    t, role, rows, partners = square
    for r, column in enumerate(dyads.factor[role]):
        if column < len(shift):
            values, summed = path[rows, t, dyads.own[role, r]], as_type_of(weights[0], 0.0)
            for row in range(WIDTH):
                summed += weights[row] * values[row]
            shift[column] += summed * lanes(path)[partners, t, dyads.other[role, r]]


@inner
def add_factor_precision(
    dyads: Dyads, path: np.ndarray, square: Square, weights: Vectors, precision: Vectors, scratch: Vectors
) -> None:
    """Likewise for the factors' rows of the lower triangle `precision` (column, column)."""
    t, role, rows, partners = square
    for r, column in enumerate(dyads.factor[role]):
        if column < len(precision):
            values, theirs = path[rows, t, dyads.own[role, r]], lanes(path)[partners, t, dyads.other[role, r]]
            for row in range(WIDTH):
                scratch[row] = weights[row] * values[row] * theirs
            add_linear_shift(dyads, square, scratch, precision[column][: dyads.covariates.shape[2] + 1])
            add_factor_shift(dyads, path, square, scratch, precision[column][: column + 1])


@kernel
def linear_evidence(
    dyads: Dyads, path: np.ndarray, linear: np.ndarray, omega: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Given ω (time, tile, lane), the Gaussian evidence on the linear block, still to be summed over lanes.

    That is the lower triangle of its precision (time, K, K, lane) and its gradient (time, K, lane). The cost is
    O(time actors² layers terms²).
    """
    n_times, size, n_plain = path.shape[1], linear.shape[2] - 1, dyads.covariates.shape[2] + 1
    precision, gradient = np.zeros((n_times, size, size, WIDTH)), np.zeros((n_times, size, WIDTH))
    work = lanes(np.empty((3, WIDTH, WIDTH)))
    weights, residuals, scratch = work[0], work[1], work[2]
    for t, role, rows in np.ndindex(n_times, len(dyads.row), len(path)):
        for partners in range(rows, len(path)):
            square = Square(t, role, rows, partners)
            linear_logits(dyads, linear, square, residuals)
            add_latent_logits(dyads, path, linear, square, residuals)
            for row in range(WIDTH):
                tile = tile_of(dyads, square, row)
                value, shape = ties(dyads, t, tile)
                weights[row] = lanes(omega)[t, tile]
                residuals[row] = as_type_of(weights[row], value) - 0.5 * shape - weights[row] * residuals[row]
            add_linear_shift(dyads, square, residuals, lanes(gradient)[t][:n_plain])
            add_factor_shift(dyads, path, square, residuals, lanes(gradient)[t])
            add_linear_precision(dyads, square, weights, lanes(precision)[t][:n_plain], scratch)
            add_factor_precision(dyads, path, square, weights, lanes(precision)[t], scratch)
    return precision, gradient
