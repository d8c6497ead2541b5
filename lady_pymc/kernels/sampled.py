"""The log likelihood and its derivatives at a cost that follows the ties: a few partners stand in for all.

Each actor has a list of partners that it visits in every window, and draws more, afresh for each window, from a
pool. A cell is visited from both of its ends, and a visit changes only the sums of its own actor. So threads share
nothing. Partners are taken `WIDTH` at a time, and the terms of the logit, of which there are at most `WIDTH`, lie
in the lanes of a table. A visit costs O(terms), and O(terms²) with the information.
"""

from typing import NamedTuple

import numpy as np

from lady_pymc.kernels.elementary import exp_negative, log, rough_sigmoid
from lady_pymc.kernels.jit import inlined, inner, kernel
from lady_pymc.kernels.simd import WIDTH, Vector, Vectors, as_type_of, lanes, total, transpose, where, widened


class Lists(NamedTuple):
    """The partners of the actors in one role, in rows of `WIDTH`."""

    own: np.ndarray  # (term,) the actor's column in each term of the logit
    starts: np.ndarray  # (actor + 1,) the first row of each
    partners: np.ndarray  # (row, lane)
    weight: np.ndarray  # (row, lane): how many partners each stands for; zero for padding
    values: np.ndarray  # (row, time, lane): the ties, and −1 where nothing was observed
    covariates: np.ndarray  # (row, time, covariate, lane)
    present: np.ndarray  # (time, actor)
    pool: np.ndarray  # partners that were drawn by importance. Those on an actor's list do not count for it.
    pool_weight: np.ndarray  # (actor,) how many partners each stands for when it comes from the pool
    n_drawn: int  # rows from the pool for each actor and time
    size: float
    growth: float


class Sums(NamedTuple):
    """What the visits add up. The linear block's sums, and the log likelihood, are kept apart for each group."""

    gradient: np.ndarray  # (group, time, C + 1, lane)
    information: np.ndarray  # (group, time, C, C, lane), or without groups if it is not wanted
    linear_gradient: np.ndarray  # (group, time, K)
    linear_information: np.ndarray  # (group, time, K, K)
    log_likelihood: np.ndarray  # (group,), or empty if it is not wanted


class Pass(NamedTuple):
    """The states at which the partners are visited."""

    path: np.ndarray  # of the actors' blocks
    linear: np.ndarray  # of the linear block
    table: np.ndarray  # (actor, time, lane): what each partner multiplies the terms by
    informing: np.ndarray  # the same for the information
    offsets: np.ndarray  # (actor, time) places in the pool


@inlined
def _weighted_sum(weights: np.ndarray, rows: Vectors) -> Vector:
    a = b = c = d = as_type_of(rows[0], 0.0)
    for quarter in range(len(rows) // 4):
        k = 4 * quarter
        a, b = a + weights[k] * rows[k], b + weights[k + 1] * rows[k + 1]
        c, d = c + weights[k + 2] * rows[k + 2], d + weights[k + 3] * rows[k + 3]
    return (a + b) + (c + d)


@inlined
def _gather(table: Vectors, partners: np.ndarray, rows: Vectors, columns: Vectors) -> None:
    for k in range(WIDTH):
        rows[k] = table[partners[k]]
    transpose(rows, columns)


@inner
def _visit_window(
    lists: Lists, at: Pass, sums: Sums, i: int, t: int, listed_by: np.ndarray, work: np.ndarray, features: Vectors
) -> None:
    """Leave the actor's gradient in `work[3, 0]` and add its information to `work[2]`, both by term."""
    (g, lane), begin, end, own = divmod(i, WIDTH), lists.starts[i], lists.starts[i + 1], lists.own
    rows, columns, information, scratch = lanes(work)[0], lanes(work)[1], lanes(work)[2], lanes(work)[3]
    gradient = residuals = zero = as_type_of(rows[0], 0.0)
    mine, table = work[4, 0], lanes(at.table)[:, t]
    for r in range(len(own)):
        mine[r] = at.path[g, t, own[r], lane]
    for row in range(begin, end + lists.n_drawn):
        if row < end:
            partners, value = lists.partners[row], lanes(lists.values)[row, t]
            weight = where(value < 0.0, 0.0, lanes(lists.weight)[row])
        else:
            partners = lists.pool[at.offsets[i, t] + (row - end) * WIDTH :]
            for k in range(WIDTH):
                j = partners[k]
                work[3, 0, k] = lists.pool_weight[j] * np.float32(lists.present[t, j] & (listed_by[j] != i))
            value, weight = zero, scratch[0]
        logit, rest = zero + at.linear[0, t, 0, 0], zero
        for k in range(1, len(features)):
            features[k] = lanes(lists.covariates)[row, t, k - 1]
            logit += at.linear[0, t, k, 0] * features[k]
        if len(own):
            _gather(table, partners, rows, columns)
        for half in range((len(own) + 1) // 2):
            logit, rest = logit + mine[2 * half] * columns[2 * half], rest + mine[2 * half + 1] * columns[2 * half + 1]
        logit += rest
        shape, chance = lists.size + lists.growth * value, rough_sigmoid(logit)
        residual = scratch[0] = weight * (value - shape * chance)
        gradient, residuals = gradient + _weighted_sum(work[3, 0], rows), residuals + residual
        for k in range(1, len(features)):
            sums.linear_gradient[g, t, k] += total(residual * features[k])
        if len(sums.log_likelihood):
            softplus = where(logit > 0.0, logit, 0.0) + log(1.0 + exp_negative(widened(abs(logit))))
            sums.log_likelihood[g] += total(weight * (value * logit - shape * softplus))
        if len(sums.information):
            fisher = weight * shape * chance * (1.0 - chance)
            for k in range(len(features)):
                for m in range(len(features)):
                    sums.linear_information[g, t, k, m] += total(fisher * features[k] * features[m])
            _gather(lanes(at.informing)[:, t], partners, rows, columns)
            for r in range(len(own)):
                scratch[r] = fisher * columns[r]
            for r in range(len(own)):
                information[r] += _weighted_sum(work[3, r], rows)
    scratch[0] = gradient
    sums.linear_gradient[g, t, 0] += total(residuals)


@inner
def _visit_actor(
    lists: Lists,
    at: Pass,
    sums: Sums,
    i: int,
    amount: float,
    listed_by: np.ndarray,
    work: np.ndarray,
    features: Vectors,
) -> None:
    (g, lane), own, constant = divmod(i, WIDTH), lists.own, at.path.shape[2] - 1
    listed_by[i] = i
    for row in range(lists.starts[i], lists.starts[i + 1]):
        for k in range(WIDTH):
            listed_by[lists.partners[row, k]] = i
    for t in range(len(lists.present)):
        if lists.present[t, i]:
            _visit_window(lists, at, sums, i, t, listed_by, work, features)
            for r in range(len(own)):
                sums.gradient[g, t, own[r], lane] += work[3, 0, r]
                for s in range(len(own) if len(sums.information) else 0):
                    if max(own[r], own[s]) < constant:
                        sums.information[g, t, own[r], own[s], lane] += amount * work[2, r, s]
                lanes(work)[2, r] = 0.0


@kernel
def visit(lists: Lists, at: Pass, sums: Sums, amount: float, first: int, last: int) -> None:
    """Add the visits of the actors in groups `first:last` to `sums`, their information times `amount`."""
    n_actors, features = lists.present.shape[1], np.ones((lists.covariates.shape[2] + 1, WIDTH), np.float32)
    work, listed_by = np.zeros((5, WIDTH, WIDTH), np.float32), np.full(n_actors, -1, np.int32)
    for i in range(first * WIDTH, min(last * WIDTH, n_actors)):
        _visit_actor(lists, at, sums, i, amount, listed_by, work, lanes(features))
