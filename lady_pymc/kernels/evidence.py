"""What the weighted dyads of a square say of the blocks that they touch.

Each sum runs over a square's rows, and lands in the lanes of its partners. Evidence on the rows comes from
the `mirrored` square, with the weights transposed. Precisions hold their lower triangles only.
"""

import numpy as np

from lady_pymc.kernels.jit import inlined, inner
from lady_pymc.kernels.simd import WIDTH, Vector, Vectors, as_type_of, lanes
from lady_pymc.kernels.tiles import Dyads, Square, scaled, tile_of


@inlined
def mirrored(dyads: Dyads, square: Square) -> Square:
    """The same dyads, seen from the partners. It has no tiles of its own."""
    return Square(square.time, square.role ^ dyads.flip, square.partners, square.rows)


@inner
def add_precision(
    dyads: Dyads, path: np.ndarray, linear: np.ndarray, square: Square, weights: Vectors, precision: Vectors
) -> None:
    """Add Σ weight x xᵀ over the rows' paths x to the partners' `precision` (C + 1, C + 1)."""
    values, own, other = path[square.rows, square.time], dyads.own[square.role], dyads.other[square.role]
    for r in range(len(own)):
        for s in range(r + 1):
            summed = as_type_of(weights[0], 0.0)
            for row in range(WIDTH):
                summed += weights[row] * (values[own[r], row] * values[own[s], row])
            for term in (r, s):
                summed = scaled(dyads, linear, square.time, square.role, term, summed)
            precision[max(other[r], other[s]), min(other[r], other[s])] += summed


@inlined
def add_shift(
    dyads: Dyads, path: np.ndarray, linear: np.ndarray, square: Square, weights: Vectors, shift: Vectors
) -> None:
    """Add Σ weight x to the partners' `shift` (C + 1,)."""
    values, own, other = path[square.rows, square.time], dyads.own[square.role], dyads.other[square.role]
    last = len(own) - 1
    for r in range(0, len(own), 5):  # five sums fill the registers, and one alone would wait for each addition
        u, v, w = values[own[r]], values[own[min(r + 1, last)]], values[own[min(r + 2, last)]]
        x, y = values[own[min(r + 3, last)]], values[own[min(r + 4, last)]]
        a = b = c = d = e = as_type_of(weights[0], 0.0)
        for row in range(len(u)):  # with a constant length the compiler unrolls this, and spills
            z = weights[row]
            a, b, c, d, e = a + z * u[row], b + z * v[row], c + z * w[row], d + z * x[row], e + z * y[row]
        if len(dyads.factor):
            for k, summed in enumerate((a, b, c, d, e)):
                if r + k <= last:
                    shift[other[r + k]] += scaled(dyads, linear, square.time, square.role, r + k, summed)
            continue
        for k, summed in enumerate((a, b, c, d, e)):
            if r + k <= last:
                shift[other[r + k]] += summed


@inlined
def times_feature(dyads: Dyads, square: Square, k: int, weights: Vectors, product: Vectors) -> Vector:
    """`weights` times what the linear block's column k multiplies. `product` is scratch."""
    if k == 0:
        return weights
    for row in range(WIDTH):
        product[row] = weights[row] * lanes(dyads.covariates)[square.time, tile_of(dyads, square, row), k - 1]
    return product


@inlined
def add_linear_shift(dyads: Dyads, square: Square, weights: Vectors, shift: Vectors) -> None:
    """Add Σ weight feature to `shift` (column,) of the linear block, still to be summed over lanes."""
    for k in range(len(shift)):
        summed = shift[k]
        if k == 0:
            for row in range(WIDTH):
                summed += weights[row]
        else:
            for row in range(WIDTH):
                summed += weights[row] * lanes(dyads.covariates)[square.time, tile_of(dyads, square, row), k - 1]
        shift[k] = summed


@inner
def add_linear_precision(dyads: Dyads, square: Square, weights: Vectors, precision: Vectors, scratch: Vectors) -> None:
    """Likewise for its `precision` (column, column)."""
    for k in range(len(precision)):
        add_linear_shift(dyads, square, times_feature(dyads, square, k, weights, scratch), precision[k][: k + 1])
