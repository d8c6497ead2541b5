"""The log likelihood Σ y z − shape log(1 + exp z) over dyads with logits z, and its derivatives.

Each function costs O(actors² terms) for a time, and takes the path of the actors' blocks and that of the
linear block. Those with `first` and `last` cover only these times.
"""

import numpy as np

from lady_pymc.kernels.elementary import exp_negative, log, rough_sigmoid
from lady_pymc.kernels.evidence import (
    add_linear_precision,
    add_linear_shift,
    add_precision,
    add_shift,
    mirrored,
)
from lady_pymc.kernels.jit import kernel
from lady_pymc.kernels.layers import add_factor_precision, add_factor_shift
from lady_pymc.kernels.simd import WIDTH, as_type_of, lanes, total, transpose, where, widened
from lady_pymc.kernels.tiles import Dyads, Square, add_latent_logits, linear_logits, ties, tile_of


@kernel
def log_likelihood(
    dyads: Dyads, path: np.ndarray, linear: np.ndarray, by_time: np.ndarray, first: int, last: int
) -> None:
    """Fill `by_time` (time,) with the log likelihood, in double precision."""
    logits = lanes(np.zeros((WIDTH, WIDTH)))
    binary = dyads.size == 1 and dyads.growth == 0 and not len(dyads.effort)
    for t in range(first, last):
        summed = as_type_of(logits[0], 0.0)
        for role, rows in np.ndindex(len(dyads.row), len(path)):
            for partners in range(rows, len(path)):
                square, product = Square(t, role, rows, partners), as_type_of(summed, 1.0)
                linear_logits(dyads, linear, square, logits)
                add_latent_logits(dyads, path, linear, square, logits)
                for row in range(WIDTH):
                    value, shape = ties(dyads, t, tile_of(dyads, square, row))
                    logit = where(shape > 0.0, logits[row], 0.0)
                    summed += logit * value - where(logit > 0.0, logit, 0.0) * shape
                    factor = 1.0 + where(shape > 0.0, exp_negative(abs(logit)), 0.0)
                    if binary:
                        product *= factor  # so that a square needs one logarithm
                    else:
                        summed -= shape * log(factor)
                summed -= log(product)
        by_time[t] = total(summed)


@kernel
def gradient(
    dyads: Dyads,
    path: np.ndarray,
    linear: np.ndarray,
    path_gradient: np.ndarray,
    linear_gradient: np.ndarray,
    first: int,
    last: int,
) -> None:
    """Fill the gradients, which are shaped like the paths. Everything is in single precision."""
    n_groups, sums = len(path), lanes(path_gradient)
    work = lanes(np.empty((2, WIDTH, WIDTH), dtype=np.float32))
    residuals, transposed = work[0], work[1]
    linear_sums = lanes(np.zeros((linear.shape[2] - 1, WIDTH), dtype=np.float32))
    plain_sums = linear_sums[: dyads.covariates.shape[2] + 1]
    for t in range(first, last):
        for g in range(n_groups):
            for c in range(path.shape[2]):
                sums[g, t, c] = 0.0
        for role, rows in np.ndindex(len(dyads.row), n_groups):
            for partners in range(rows, n_groups):
                square = Square(t, role, rows, partners)
                linear_logits(dyads, linear, square, residuals)
                add_latent_logits(dyads, path, linear, square, residuals)
                for row in range(WIDTH):
                    value, shape = ties(dyads, t, tile_of(dyads, square, row))
                    residuals[row] = value - shape * rough_sigmoid(residuals[row])
                add_linear_shift(dyads, square, residuals, plain_sums)
                if len(dyads.factor):
                    add_factor_shift(dyads, path, square, residuals, linear_sums)
                add_shift(dyads, path, linear, square, residuals, sums[partners, t])
                transpose(residuals, transposed)
                add_shift(dyads, path, linear, mirrored(dyads, square), transposed, sums[rows, t])
        for k in range(len(linear_sums)):
            linear_gradient[0, t, k, 0], linear_sums[k] = total(linear_sums[k]), 0.0


@kernel
def fisher(dyads: Dyads, path: np.ndarray, linear: np.ndarray, others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The Fisher information of each block's path, given all the others: lower triangles only.

    That of the actors is (group, time, C + 1, C + 1, lane). That of the linear block is
    (time, column, column, lane), still to be summed over its lanes. The logits are those of `path`,
    and an actor's partners stand at `others`. The precision is that of the paths.
    """
    n_groups, n_times, n_columns, _ = path.shape
    n_linear, n_plain = linear.shape[2] - 1, dyads.covariates.shape[2] + 1
    precision = np.zeros((n_groups, n_times, n_columns, n_columns, WIDTH), path.dtype)
    linear_precision = np.zeros((n_times, n_linear, n_linear, WIDTH), path.dtype)
    work = np.empty((2, WIDTH, WIDTH), path.dtype)
    weights, scratch = lanes(work)[0], lanes(work)[1]
    for t, role, rows in np.ndindex(n_times, len(dyads.row), n_groups):
        for partners in range(rows, n_groups):
            square = Square(t, role, rows, partners)
            linear_logits(dyads, linear, square, weights)
            add_latent_logits(dyads, path, linear, square, weights)
            for row in range(WIDTH):
                size = widened(abs(weights[row]))
                odds = exp_negative(where(size > 50.0, 50.0, size))  # less would be subnormal in single precision
                weights[row] = ties(dyads, t, tile_of(dyads, square, row))[1] * odds / ((1.0 + odds) * (1.0 + odds))
            add_linear_precision(dyads, square, weights, lanes(linear_precision)[t][:n_plain], scratch)
            if len(dyads.factor):
                add_factor_precision(dyads, path, square, weights, lanes(linear_precision)[t], scratch)
            add_precision(dyads, others, linear, square, weights, lanes(precision)[partners, t])
            transpose(weights, scratch)
            add_precision(dyads, others, linear, mirrored(dyads, square), scratch, lanes(precision)[rows, t])
    return precision, linear_precision
