"""The Pólya-gamma Gibbs sweep over the actors and the linear block.

Given ω, a dyad with logit z is the Gaussian evidence exp(κ z − ω z² / 2), with κ = y − shape / 2. Its ω is
drawn at the turn of its first actor. Once that actor has moved, the evidence on the second actor and on
the linear block is added to running sums, and ω is forgotten. So each ω is drawn once a sweep, as in the
paper, but memory does not grow with the number of dyads.
"""

from typing import Any, NamedTuple

import numpy as np

from lady_pymc.kernels.blocks import Blocks, draw_block
from lady_pymc.kernels.dyads import Dyads, add_latent_logits, linear_logits, ties
from lady_pymc.kernels.jit import inner, kernel
from lady_pymc.kernels.likelihood import add_linear_precision, add_own_precision, add_partner_precision, feature
from lady_pymc.kernels.polya_gamma import draw_lanes
from lady_pymc.kernels.simd import WIDTH, aligned_zeros, as_type_of, lanes, total


class Sums(NamedTuple):
    """The evidence so far in a sweep. Precisions hold their lower triangles; K is 1 + covariates."""

    precision: np.ndarray  # (group, time, C + 1, C + 1, lane)
    shift: np.ndarray  # (group, time, C + 1, lane)
    cross: np.ndarray  # (group, time, K, C + 1, lane): between the linear block and each actor
    linear_precision: np.ndarray  # (time, K, K, lane), to be summed over lanes
    linear_shift: np.ndarray  # (time, K, lane), likewise
    omega: np.ndarray  # (time, role, group, lane) along the present actor's row
    residual: np.ndarray  # likewise: κ − ω times the linear part of the logit
    logits: np.ndarray  # (group, lane)

    @classmethod
    def zeros(cls, dyads: Dyads, actors: Blocks) -> "Sums":
        n_groups, n_times, n_columns, _ = actors.path.shape
        n_linear, row = dyads.covariates.shape[2] + 1, (n_times, len(dyads.row), n_groups)
        shapes = [
            (n_groups, n_times, n_columns, n_columns),
            (n_groups, n_times, n_columns),
            (n_groups, n_times, n_linear, n_columns),
            (n_times, n_linear, n_linear),
            (n_times, n_linear),
        ]
        return cls(*map(aligned_zeros, [*shapes, row, row, (n_groups,)]))


@inner
def _augment(dyads: Dyads, path: np.ndarray, linear: np.ndarray, i: int, given: Any, streams: Any, sums: Sums) -> None:
    """Draw ω along actor i's row, and add the row to that actor's evidence."""
    group, lane, logits, partners = i // WIDTH, i % WIDTH, lanes(sums.logits), lanes(path)
    for t in range(len(sums.omega)):
        for role in range(len(dyads.row)):
            omega, residual = lanes(sums.omega)[t, role], lanes(sums.residual)[t, role]
            linear_logits(dyads, linear, t, role, i, residual)
            for g in range(group, len(logits)):
                logits[g] = residual[g]
            add_latent_logits(dyads, path, t, role, i, logits)
            for g in range(group, len(logits)):
                tile = dyads.row[role, i] + g
                value, shape = ties(dyads, t, tile)
                omega[g] = given[t, tile] if len(given) else draw_lanes(shape, logits[g], streams)
                residual[g] = as_type_of(omega[g], value) - 0.5 * shape - omega[g] * residual[g]
            add_own_precision(dyads, partners, t, role, i, omega, sums.precision[group, t, :, :, lane])
            for r in range(dyads.own.shape[1]):
                summed = as_type_of(omega[group], 0.0)
                for g in range(group, len(logits)):
                    summed += residual[g] * partners[g, t, dyads.other[role, r]]
                sums.shift[group, t, dyads.own[role, r], lane] += total(summed)


@inner
def _pass_on(dyads: Dyads, path: np.ndarray, i: int, sums: Sums) -> None:
    """Add the row of actor i, who has moved, to the evidence on its partners and on the linear block."""
    group, lane, shift, cross = i // WIDTH, i % WIDTH, lanes(sums.shift), lanes(sums.cross)
    for t in range(len(sums.omega)):
        for role in range(len(dyads.row)):
            omega, residual = lanes(sums.omega)[t, role], lanes(sums.residual)[t, role]
            add_partner_precision(dyads, path, t, role, i, omega, lanes(sums.precision))
            add_linear_precision(dyads, t, role, i, omega, lanes(sums.linear_precision)[t])
            for g in range(group, len(omega)):
                tile = dyads.row[role, i] + g
                for r in range(dyads.own.shape[1]):
                    shift[g, t, dyads.other[role, r]] += residual[g] * path[group, t, dyads.own[role, r], lane]
                for k in range(cross.shape[2]):
                    lanes(sums.linear_shift)[t, k] += feature(dyads, t, tile, k, residual[g])
                    weighted = feature(dyads, t, tile, k, omega[g])
                    for r in range(dyads.own.shape[1]):
                        cross[g, t, k, dyads.other[role, r]] += weighted * path[group, t, dyads.own[role, r], lane]


@kernel
def sweep(
    dyads: Dyads,
    actors: Blocks,
    linear: Blocks,
    sums: Sums,
    given: np.ndarray,
    streams: np.ndarray,
    actor_normal: np.ndarray,
    linear_normal: np.ndarray,
) -> None:
    """Redraw every actor's block in turn, and then the linear block.

    `sums` must be zero. `given` is ω as (time, tile, lane), or has no times if it is to be drawn here from
    `streams`. The normals are (actor, time, D) and (time, D). The cost is O(time actors² C² + time actors D³).
    """
    n_groups, n_times, one = len(actors.path), actors.path.shape[1], actors.path.shape[2] - 1
    weight, shift = np.empty((n_times, one, one)), np.empty((n_times, one))
    for i in range(dyads.row.shape[1]):
        _augment(dyads, actors.path, linear.path, i, lanes(given), lanes(streams), sums)
        group, lane = i // WIDTH, i % WIDTH
        for t in range(n_times):
            for a in range(one):
                shift[t, a] = sums.shift[group, t, a, lane] - sums.precision[group, t, one, a, lane]
                for b in range(a + 1):
                    weight[t, a, b] = weight[t, b, a] = sums.precision[group, t, a, b, lane]
        if one:
            draw_block(actors, i, weight, shift, actor_normal[i])
        _pass_on(dyads, actors.path, i, sums)

    n_linear = sums.linear_shift.shape[1]
    weight, shift = np.empty((n_times, n_linear, n_linear)), np.empty((n_times, n_linear))
    for t in range(n_times):
        for k in range(n_linear):
            summed = lanes(sums.linear_shift)[t, k]
            for g in range(n_groups):
                for c in range(one + 1):
                    summed -= lanes(sums.cross)[g, t, k, c] * lanes(actors.path)[g, t, c]
            shift[t, k] = total(summed)
            for m in range(n_linear):
                weight[t, k, m] = total(lanes(sums.linear_precision)[t, max(k, m), min(k, m)])
                shift[t, k] += weight[t, k, m] * linear.path[0, t, m, 0]  # the residuals left this part out
    draw_block(linear, 0, weight, shift, linear_normal)
