"""The log likelihood Σ y z − shape log(1 + exp z) over dyads with logits z, and its derivatives.

Each function covers the times `first:last`, at a cost of O(actors² terms) for each, and takes the path of
the actors' blocks and that of the linear block.
"""

from typing import Any

import numpy as np

from lady_pymc.kernels.dyads import Dyads, add_latent_logits, linear_logits, ties
from lady_pymc.kernels.elementary import exp_negative, log, rough_sigmoid
from lady_pymc.kernels.jit import inlined, kernel
from lady_pymc.kernels.simd import WIDTH, as_type_of, lanes, total, where


@kernel
def log_likelihood(
    dyads: Dyads, path: np.ndarray, linear: np.ndarray, by_time: np.ndarray, first: int, last: int
) -> None:
    """Fill `by_time` (time,) with the log likelihood, in double precision."""
    logits = lanes(np.zeros((len(path), WIDTH)))
    binary = dyads.size == 1 and dyads.growth == 0
    for t in range(first, last):
        summed, product, n_factors = as_type_of(logits[0], 0.0), as_type_of(logits[0], 1.0), 0
        for role in range(len(dyads.row)):
            for i in range(dyads.row.shape[1]):
                linear_logits(dyads, linear, t, role, i, logits)
                add_latent_logits(dyads, path, t, role, i, logits)
                for g in range(i // WIDTH, len(logits)):
                    value, shape = ties(dyads, t, dyads.row[role, i] + g)
                    logit = where(shape > 0.0, logits[g], 0.0)
                    summed += logit * value - where(logit > 0.0, logit, 0.0) * shape
                    factor = 1.0 + where(shape > 0.0, exp_negative(abs(logit)), 0.0)
                    if not binary:
                        summed -= shape * log(factor)
                        continue
                    # Factors are at most 2, so a thousand of them can share one logarithm.
                    product, n_factors = product * factor, n_factors + 1
                    if n_factors == 1000:
                        summed, product, n_factors = summed - log(product), as_type_of(product, 1.0), 0
        by_time[t] = total(summed - log(product))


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
    n_groups, n_covariates = len(path), dyads.covariates.shape[2]
    residuals = lanes(np.empty((n_groups, WIDTH), dtype=np.float32))
    linear_sums = lanes(np.empty((n_covariates + 1, WIDTH), dtype=np.float32))
    own_sums = np.empty((n_groups, path.shape[2], WIDTH), dtype=np.float32)
    partners, partner_sums, covariates = lanes(path), lanes(path_gradient), lanes(dyads.covariates)
    for t in range(first, last):
        for k in range(n_covariates + 1):
            linear_sums[k] = 0.0
        for g in range(n_groups):
            for c in range(path.shape[2]):
                partner_sums[g, t, c], lanes(own_sums)[g, c] = 0.0, 0.0
        for role in range(len(dyads.row)):
            for i in range(dyads.row.shape[1]):
                group, lane, row = i // WIDTH, i % WIDTH, dyads.row[role, i]
                linear_logits(dyads, linear, t, role, i, residuals)
                add_latent_logits(dyads, path, t, role, i, residuals)
                for g in range(group, n_groups):
                    value, shape = ties(dyads, t, row + g)
                    residuals[g] = value - shape * rough_sigmoid(residuals[g])
                    linear_sums[0] += residuals[g]
                for k in range(n_covariates):
                    for g in range(group, n_groups):
                        linear_sums[k + 1] += residuals[g] * covariates[t, row + g, k]
                for r in range(dyads.own.shape[1]):
                    own, other = dyads.own[role, r], dyads.other[role, r]
                    own_value, summed = path[group, t, own, lane], as_type_of(residuals[group], 0.0)
                    for g in range(group, n_groups):
                        summed += residuals[g] * partners[g, t, other]
                        partner_sums[g, t, other] += residuals[g] * own_value
                    own_sums[group, own, lane] += total(summed)
        for g in range(n_groups):
            for c in range(path.shape[2]):
                partner_sums[g, t, c] += lanes(own_sums)[g, c]
        for k in range(n_covariates + 1):
            linear_gradient[0, t, k, 0] = total(linear_sums[k])


@inlined
def add_own_precision(dyads: Dyads, path: Any, t: int, role: int, i: int, weights: Any, precision: Any) -> None:
    """Add to `precision` (C + 1, C + 1) what the row's dyads, with these `weights`, say of actor i."""
    for r in range(dyads.own.shape[1]):
        for s in range(r + 1):
            summed = as_type_of(weights[0], 0.0)
            for g in range(i // WIDTH, len(weights)):
                summed += weights[g] * path[g, t, dyads.other[role, r]] * path[g, t, dyads.other[role, s]]
            a, b = dyads.own[role, r], dyads.own[role, s]
            precision[max(a, b), min(a, b)] += total(summed)


@inlined
def add_partner_precision(
    dyads: Dyads, path: np.ndarray, t: int, role: int, i: int, weights: Any, precision: Any
) -> None:
    """The same for the row's partners, whose `precision` is (group, time, C + 1, C + 1) lanes."""
    group, lane = i // WIDTH, i % WIDTH
    for r in range(dyads.own.shape[1]):
        for s in range(r + 1):
            product = path[group, t, dyads.own[role, r], lane] * path[group, t, dyads.own[role, s], lane]
            a, b = dyads.other[role, r], dyads.other[role, s]
            for g in range(group, len(weights)):
                precision[g, t, max(a, b), min(a, b)] += weights[g] * product


@inlined
def feature(dyads: Dyads, t: int, tile: int, k: int, weight: Any) -> Any:
    """`weight` times what the linear block's column k multiplies."""
    return weight * lanes(dyads.covariates)[t, tile, k - 1] if k else weight


@inlined
def add_linear_precision(dyads: Dyads, t: int, role: int, i: int, weights: Any, precision: Any) -> None:
    """The same for the linear block, whose `precision` is (1 + covariate, 1 + covariate) lanes."""
    for g in range(i // WIDTH, len(weights)):
        tile = dyads.row[role, i] + g
        for k in range(len(precision)):
            weighted = feature(dyads, t, tile, k, weights[g])
            for m in range(k + 1):
                precision[k, m] += feature(dyads, t, tile, m, weighted)


@kernel
def fisher(dyads: Dyads, path: np.ndarray, linear: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The Fisher information of each block's path, given all the others: lower triangles only.

    That of the actors is (group, time, C + 1, C + 1, lane). That of the linear block is
    (time, 1 + covariate, 1 + covariate, lane), still to be summed over its lanes.
    """
    n_groups, n_times, n_columns, _ = path.shape
    n_linear = linear.shape[2] - 1
    precision = np.zeros((n_groups, n_times, n_columns, n_columns, WIDTH))
    linear_precision = np.zeros((n_times, n_linear, n_linear, WIDTH))
    weights = lanes(np.empty((n_groups, WIDTH)))
    for t in range(n_times):
        for role in range(len(dyads.row)):
            for i in range(dyads.row.shape[1]):
                linear_logits(dyads, linear, t, role, i, weights)
                add_latent_logits(dyads, path, t, role, i, weights)
                for g in range(i // WIDTH, n_groups):
                    odds = exp_negative(abs(weights[g]))
                    weights[g] = ties(dyads, t, dyads.row[role, i] + g)[1] * odds / ((1.0 + odds) * (1.0 + odds))
                add_own_precision(dyads, lanes(path), t, role, i, weights, precision[i // WIDTH, t, :, :, i % WIDTH])
                add_partner_precision(dyads, path, t, role, i, weights, lanes(precision))
                add_linear_precision(dyads, t, role, i, weights, lanes(linear_precision)[t])
    return precision, linear_precision
