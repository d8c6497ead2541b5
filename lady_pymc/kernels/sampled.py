"""The log likelihood and its derivatives at a cost that follows the ties: a few partners stand in for all.

Each actor has a list of partners that it visits in every window, with the windows in the lanes. Each *team* of `WIDTH`
actors draws strangers, afresh for each window, and visits them with the actors in the lanes. Either way a visit covers
`WIDTH` cells and costs O(terms), or O(terms²) with the information. A cell is visited from both of its ends, and a
visit changes only the sums of its own team, so threads share nothing.
"""

from typing import NamedTuple

import numpy as np

from lady_pymc.kernels.elementary import exp_negative, log, rough_sigmoid
from lady_pymc.kernels.jit import inlined, inner, kernel
from lady_pymc.kernels.simd import WIDTH, Vectors, as_type_of, flags, lanes, total, where, widened

BATCH = 4  # partners at a time fill the registers


class Lists(NamedTuple):
    """The partners of the actors in one role. A *run* is `WIDTH` windows."""

    own: np.ndarray  # (term,) the actor's column in each term of the logit
    starts: np.ndarray  # (actor + 1,) the first entry of each
    partners: np.ndarray  # (entry,)
    weight: np.ndarray  # (entry,): how many partners each stands for
    values: np.ndarray  # (run, entry, lane): the ties, and −1 where nothing was observed
    covariates: np.ndarray  # (run, entry, covariate, lane)
    teams: np.ndarray  # (team, lane) actors; the padding is beyond the last one
    present: np.ndarray  # (team, time) bits
    pool: np.ndarray  # strangers that were drawn by importance. Those on an actor's list do not count for it.
    pool_weight: np.ndarray  # (time, actor): 1 / a stranger's chance, and zero if it is absent
    n_drawn: np.ndarray  # (team,) strangers for each time: multiples of BATCH
    size: float
    growth: float


class Table(NamedTuple):
    """What each partner multiplies the terms by."""

    by_run: np.ndarray  # (run, actor, term, lane)
    by_time: np.ndarray  # (time, actor, term)


class Pass(NamedTuple):
    """The states at which the partners are visited."""

    path: np.ndarray  # of the actors' blocks
    linear: np.ndarray  # (run, K, lane)
    table: Table
    informing: Table  # the partners as the information takes them
    offsets: np.ndarray  # (team, time) places in the pool
    most: float  # expected ties of other partners that a stranger may stand for, in an actor's gradient


class Sums(NamedTuple):
    """What the visits add up. The linear block's sums, and the log likelihood, are kept apart for each team."""

    gradient: np.ndarray  # (group, time, C + 1, lane)
    information: np.ndarray  # (group, time, C, C, lane), or without groups if it is not wanted
    amount: float  # a factor on that information
    linear_gradient: np.ndarray  # (team, run, K, lane)
    linear_information: np.ndarray  # (team, run, K, K, lane): the lower triangle
    log_likelihood: np.ndarray  # (team,), or empty if it is not wanted


class Work(NamedTuple):
    """The sums of the actor or the team in hand, by term, and the cells of a batch of partners."""

    mine: np.ndarray  # (term, lane)
    gradient: np.ndarray  # (term, lane)
    information: np.ndarray  # (term, term, lane): the lower triangle
    partners: np.ndarray  # (BATCH,)
    cells: np.ndarray  # (3, BATCH, lane): the logit's linear part, the value and the weight


@kernel
def tabulate(path: np.ndarray, columns: np.ndarray, table: Table, first: int, last: int) -> None:
    """Fill the table for the actors in groups `first:last`."""
    for g in range(first, last):
        for lane, t in np.ndindex(WIDTH, path.shape[1]):
            i = g * WIDTH + lane
            for r in range(len(columns)):
                table.by_run[t // WIDTH, i, r, t % WIDTH] = table.by_time[t, i, r] = path[g, t, columns[r], lane]


@inlined
def _visit(lists: Lists, most: float, sums: Sums, team: int, work: Work, table: Vectors, informing: Vectors) -> None:
    """Add a batch to the sums in `work`. Its values become residuals, and its weights Fisher informations."""
    mine, gradient, information, j = lanes(work.mine), lanes(work.gradient), lanes(work.information), work.partners
    logit, value, weight = lanes(work.cells)[0], lanes(work.cells)[1], lanes(work.cells)[2]
    p, q, u, v = table[j[0]], table[j[1]], table[j[2]], table[j[3]]
    a, b, c, d = logit[0], logit[1], logit[2], logit[3]
    for r in range(len(mine)):
        a, b, c, d = a + mine[r] * p[r], b + mine[r] * q[r], c + mine[r] * u[r], d + mine[r] * v[r]
    logit[0], logit[1], logit[2], logit[3] = a, b, c, d
    for k in range(BATCH):
        z, shape, chance = logit[k], lists.size + lists.growth * value[k], rough_sigmoid(logit[k])
        if len(sums.log_likelihood):
            softplus = where(z > 0.0, z, 0.0) + log(1.0 + exp_negative(widened(abs(z))))
            sums.log_likelihood[team] += total(weight[k] * (value[k] * z - shape * softplus))
        excess = (weight[k] - 1.0) * shape * chance
        value[k], weight[k] = weight[k] * (value[k] - shape * chance), weight[k] * shape * chance * (1.0 - chance)
        logit[k] = value[k] + where(excess > most, excess - most, 0.0)
    a, b, c, d = logit[0], logit[1], logit[2], logit[3]
    for r in range(len(mine)):
        gradient[r] = gradient[r] + a * p[r] + b * q[r] + c * u[r] + d * v[r]
    p, q, u, v = informing[j[0]], informing[j[1]], informing[j[2]], informing[j[3]]
    for r in range(len(mine) if len(sums.information) else 0):
        a, b, c, d = weight[0] * p[r], weight[1] * q[r], weight[2] * u[r], weight[3] * v[r]
        for s in range(r + 1):
            information[r, s] = information[r, s] + a * p[s] + b * q[s] + c * u[s] + d * v[s]


@inner
def _collect(own: np.ndarray, sums: Sums, i: int, t: int, work: Work, source: int) -> None:
    """Move lane `source` of `work` to the sums of one actor and time."""
    (g, lane), constant = divmod(i, WIDTH), sums.gradient.shape[2] - 1
    for r in range(len(own)):
        sums.gradient[g, t, own[r], lane] += work.gradient[r, source]
        work.gradient[r, source] = 0.0
        for s in range(r + 1 if len(sums.information) else 0):
            if max(own[r], own[s]) < constant:
                found = sums.information[g, t, own[r], own[s], lane] + sums.amount * work.information[r, s, source]
                sums.information[g, t, own[r], own[s], lane] = sums.information[g, t, own[s], own[r], lane] = found
            work.information[r, s, source] = 0.0


@inner
def _visit_list(lists: Lists, at: Pass, sums: Sums, team: int, i: int, run: int, work: Work) -> None:
    (g, lane), own, linear = divmod(i, WIDTH), lists.own, lanes(at.linear)[run]
    n_times = min(WIDTH, at.path.shape[1] - run * WIDTH)
    gradient, information = lanes(sums.linear_gradient)[team, run], lanes(sums.linear_information)[team, run]
    table, informing = lanes(at.table.by_run)[run], lanes(at.informing.by_run)[run]
    cells, covariates, end = lanes(work.cells), lanes(lists.covariates)[run], lists.starts[i + 1]
    for t, r in np.ndindex(n_times, len(own)):
        work.mine[r, t] = at.path[g, run * WIDTH + t, own[r], lane]
    for first in range(lists.starts[i], end, BATCH):
        for k in range(BATCH):
            entry = np.uint64(min(first + k, end - 1))
            work.partners[k], logit, value = lists.partners[entry], linear[0], lanes(lists.values)[run, entry]
            for m in range(1, len(linear)):
                logit += linear[m] * covariates[entry, m - 1]
            cells[0, k], cells[1, k] = logit, value
            cells[2, k] = where(value < 0.0, 0.0, lists.weight[entry] if first + k < end else 0.0)
        _visit(lists, at.most, sums, team, work, table, informing)
        for k in range(min(BATCH, end - first)):
            residual, fisher, features = cells[1, k], cells[2, k], covariates[first + k]
            gradient[0], information[0, 0] = gradient[0] + residual, information[0, 0] + fisher
            for m in range(len(features)):
                gradient[m + 1] += residual * features[m]
            for m in range(len(features) if len(sums.information) else 0):
                scaled = fisher * features[m]
                information[m + 1, 0] += scaled
                for n in range(m + 1):
                    information[m + 1, n + 1] += scaled * features[n]
    for t in range(n_times):
        _collect(own, sums, i, run * WIDTH + t, work, t)


@inner
def _visit_strangers(lists: Lists, at: Pass, sums: Sums, team: int, t: int, work: Work, listed_by: np.ndarray) -> None:
    """`listed_by` (actor,) has a bit for each of the team's actors to whom that actor is no stranger."""
    (run, window), table, informing = divmod(t, WIDTH), at.table.by_time[t], at.informing.by_time[t]
    cells, baseline, actors = lanes(work.cells), at.linear[run, 0, window], lists.teams[team]
    present, offset, share = lists.present[team, t], at.offsets[team, t], np.float32(1 / lists.n_drawn[team])
    residuals = information = as_type_of(cells[0, 0], 0.0)
    for lane, r in np.ndindex(WIDTH, len(lists.own)):
        work.mine[r, lane] = at.path[actors[lane] // WIDTH, t, lists.own[r], actors[lane] % WIDTH]
    for first in range(offset, offset + lists.n_drawn[team], BATCH):
        for k in range(BATCH):
            work.partners[k] = j = lists.pool[np.uint64(first + k)]
            cells[0, k], cells[1, k] = baseline, 0.0
            cells[2, k] = where(flags(present & ~listed_by[j]), share * lists.pool_weight[t, j], 0.0)
        _visit(lists, at.most, sums, team, work, table, informing)
        for k in range(BATCH):
            residuals, information = residuals + cells[1, k], information + cells[2, k]
    sums.linear_gradient[team, run, 0, window] += total(residuals)
    sums.linear_information[team, run, 0, 0, window] += total(information)
    for lane in range(WIDTH):
        _collect(lists.own, sums, actors[lane], t, work, lane)


@kernel
def visit(lists: Lists, at: Pass, sums: Sums, first: int, last: int) -> None:
    """Add the visits of the teams `first:last` to `sums`."""
    n_terms, listed_by = len(lists.own), np.zeros(lists.teams.size, np.uint16)
    by_term, cells = np.zeros((n_terms + 2, n_terms, WIDTH), np.float32), np.zeros((3, BATCH, WIDTH), np.float32)
    work = Work(by_term[0], by_term[1], by_term[2:], np.zeros(BATCH, np.uint32), cells)
    for team in range(first, last):
        for lane, i in enumerate(lists.teams[team]):
            for run in range(len(lists.values)):
                _visit_list(lists, at, sums, team, i, run, work)
            listed_by[i] |= 1 << lane
            for j in lists.partners[lists.starts[i] : lists.starts[i + 1]]:
                listed_by[j] |= 1 << lane
        for t in range(at.path.shape[1] if lists.n_drawn[team] else 0):
            _visit_strangers(lists, at, sums, team, t, work, listed_by)
        for i in lists.teams[team]:
            listed_by[i] = 0
            for j in lists.partners[lists.starts[i] : lists.starts[i + 1]]:
                listed_by[j] = 0
