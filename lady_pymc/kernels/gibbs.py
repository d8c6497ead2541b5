"""The Pólya-gamma Gibbs sweep over the actors and the linear block.

Given ω, a dyad with logit z is the Gaussian evidence exp(κ z − ω z² / 2), with κ = y − shape / 2. Its ω is
drawn at the turn of its first actor's group. Once that group has moved, the evidence on the later groups and
on the linear block is added to running sums, and ω is forgotten. So each ω is drawn once a sweep, as in the
paper, but memory does not grow with the number of dyads.
"""

from typing import NamedTuple

import numpy as np

from lady_pymc.kernels.blocks import Blocks, draw_block
from lady_pymc.kernels.evidence import (
    add_linear_precision,
    add_linear_shift,
    add_precision,
    add_shift,
    mirrored,
    times_feature,
)
from lady_pymc.kernels.jit import inner, kernel
from lady_pymc.kernels.polya_gamma import draw_lanes
from lady_pymc.kernels.simd import WIDTH, Vectors, aligned_zeros, as_type_of, lanes, total, transpose
from lady_pymc.kernels.tiles import Dyads, Square, add_latent_logits, linear_logits, scaled, ties, tile_of


class Sums(NamedTuple):
    """The evidence so far in a sweep. Precisions hold their lower triangles; K is 1 + covariates."""

    precision: np.ndarray  # (group, time, C + 1, C + 1, lane)
    shift: np.ndarray  # (group, time, C + 1, lane)
    cross: np.ndarray  # (group, time, K, C + 1, lane): between the linear block and each actor
    linear_precision: np.ndarray  # (time, K, K, lane), to be summed over lanes
    linear_shift: np.ndarray  # (time, K, lane), likewise
    #: (group, time, role, 2, row, lane) for the present group's squares: ω, and κ − ω times the logit's linear part
    squares: np.ndarray
    within: np.ndarray  # (row, time, role, 2, lane): the same for each row's dyads inside its group
    scratch: np.ndarray  # (2, row, lane)

    @classmethod
    def zeros(cls, dyads: Dyads, actors: Blocks) -> "Sums":
        n_groups, n_times, n_columns, _ = actors.path.shape
        n_linear, n_roles = dyads.covariates.shape[2] + 1, len(dyads.row)
        shapes = [
            (n_groups, n_times, n_columns, n_columns),
            (n_groups, n_times, n_columns),
            (n_groups, n_times, n_linear, n_columns),
            (n_times, n_linear, n_linear),
            (n_times, n_linear),
            (n_groups, n_times, n_roles, 2, WIDTH),
            (WIDTH, n_times, n_roles, 2),
            (2, WIDTH),
        ]
        return cls(*map(aligned_zeros, shapes))


@inner
def _add_evidence(
    dyads: Dyads, path: np.ndarray, linear: np.ndarray, square: Square, weights: Vectors, sums: Sums
) -> None:
    add_precision(dyads, path, linear, square, weights[0], lanes(sums.precision)[square.partners, square.time])
    add_shift(dyads, path, linear, square, weights[1], lanes(sums.shift)[square.partners, square.time])


@inner
def _augment(
    dyads: Dyads, path: np.ndarray, linear: np.ndarray, square: Square, given: Vectors, streams: Vectors, sums: Sums
) -> None:
    """Draw a square's ω, and add it to the evidence on its rows and on the linear block."""
    t, role, rows, partners = square
    weights, scratch = sums.squares[partners, t, role], lanes(sums.scratch)
    omega, residual = lanes(weights)[0], lanes(weights)[1]
    linear_logits(dyads, linear, square, residual)
    for row in range(WIDTH):
        omega[row] = residual[row]
    add_latent_logits(dyads, path, linear, square, omega)
    for row in range(WIDTH):
        tile = tile_of(dyads, square, row)
        value, shape = ties(dyads, t, tile)
        omega[row] = given[t, tile] if len(given) else draw_lanes(shape, omega[row], streams)
        residual[row] = as_type_of(omega[row], value) - 0.5 * shape - omega[row] * residual[row]
    add_linear_precision(dyads, square, omega, lanes(sums.linear_precision)[t], scratch[0])
    add_linear_shift(dyads, square, residual, lanes(sums.linear_shift)[t])
    for kind in range(2):
        transpose(lanes(weights)[kind], scratch[kind])
    mirror, within = mirrored(dyads, square), lanes(sums.within)
    if partners > rows:
        _add_evidence(dyads, path, linear, mirror, scratch, sums)
        return
    for row in range(WIDTH):
        for kind in range(2):
            within[row, t, role, kind] += lanes(weights)[kind, row]
            within[row, t, mirror.role, kind] += scratch[kind, row]


@inner
def _gather(
    dyads: Dyads, path: np.ndarray, linear: np.ndarray, actor: int, sums: Sums, weight: np.ndarray, shift: np.ndarray
) -> None:
    """Fill `weight` and `shift` with all evidence on an actor: the sums, and its own group as it stands now."""
    group, lane, one, within = actor // WIDTH, actor % WIDTH, shift.shape[1], lanes(sums.within)[actor % WIDTH]
    for t in range(len(shift)):
        precision, summed, values = sums.precision[group, t], sums.shift[group, t], lanes(path)[group, t]
        for role in range(len(dyads.row)):
            own, other = dyads.own[role], dyads.other[role]
            for r in range(len(own)):
                slope = scaled(dyads, linear, t, role, r, values[other[r]])
                summed[own[r], lane] += total(within[t, role, 1] * slope)
                weighted = within[t, role, 0] * slope
                for s in range(r + 1):
                    product = weighted * scaled(dyads, linear, t, role, s, values[other[s]])
                    precision[max(own[r], own[s]), min(own[r], own[s]), lane] += total(product)
            within[t, role, 0], within[t, role, 1] = 0.0, 0.0
        for a in range(one):
            shift[t, a] = summed[a, lane] - precision[one, a, lane]
            for b in range(a + 1):
                weight[t, a, b] = weight[t, b, a] = precision[a, b, lane]


@inner
def _pass_on(dyads: Dyads, path: np.ndarray, linear: np.ndarray, square: Square, sums: Sums) -> None:
    """Add a square whose rows have moved to the evidence on its partners and on the linear block."""
    weights = lanes(sums.squares)[square.partners, square.time, square.role]
    cross = lanes(sums.cross)[square.partners, square.time]
    if square.partners > square.rows:
        _add_evidence(dyads, path, linear, square, weights, sums)
    for k in range(len(cross)):
        add_shift(
            dyads, path, linear, square, times_feature(dyads, square, k, weights[0], lanes(sums.scratch)[0]), cross[k]
        )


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
    proposals: np.ndarray,
) -> None:
    """Redraw every actor's block in turn, and then the linear block, unless it holds factors.

    `sums` must be zero. `given` is ω as (time, tile, lane), or has no times if it is to be drawn here from
    `streams`. The normals are shaped like the states, and `proposals` has a row for each actor's
    `draw_block`. The cost is O(time actors² C² + time actors D³).
    """
    path, (n_roles, n_actors) = actors.path, dyads.row.shape
    n_groups, n_times, one = len(path), path.shape[1], path.shape[2] - 1
    weight, shift = np.empty((n_times, one, one)), np.empty((n_times, one))
    for rows in range(n_groups):
        for g, t, role in np.ndindex(n_groups - rows, n_times, n_roles):
            _augment(dyads, path, linear.path, Square(t, role, rows, rows + g), lanes(given), lanes(streams), sums)
        for actor in range(rows * WIDTH, min(rows * WIDTH + WIDTH, n_actors if one else 0)):
            _gather(dyads, path, linear.path, actor, sums, weight, shift)
            draw_block(actors, actor, weight, shift, actor_normal, proposals[actor])
        for g, t, role in np.ndindex(n_groups - rows, n_times, n_roles):
            _pass_on(dyads, path, linear.path, Square(t, role, rows, rows + g), sums)
    if len(dyads.factor):
        return

    n_linear = sums.linear_shift.shape[1]
    weight, shift = np.empty((n_times, n_linear, n_linear)), np.empty((n_times, n_linear))
    for t in range(n_times):
        for k in range(n_linear):
            summed = lanes(sums.linear_shift)[t, k]
            for g in range(n_groups):
                for c in range(one + 1):
                    summed -= lanes(sums.cross)[g, t, k, c] * lanes(path)[g, t, c]
            shift[t, k] = total(summed)
            for m in range(n_linear):
                weight[t, k, m] = total(lanes(sums.linear_precision)[t, max(k, m), min(k, m)])
                shift[t, k] += weight[t, k, m] * linear.path[0, t, m, 0]  # the residuals left this part out
    draw_block(linear, np.int64(0), weight, shift, linear_normal, np.empty(0))
