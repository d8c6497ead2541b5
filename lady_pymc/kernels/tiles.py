"""The observations as the kernels read them, and the logit of each.

Dyads lie in *tiles* of `WIDTH`. Actor i's row has a tile for each group of partners from its own group
on, and in it only the partners after i count. A directed network has a second *role*, with i receiving.
The kernels work on *squares*: the `WIDTH` tiles between two groups, whose loops have a fixed length.

The logit of i and j is `Σ_r path[i, own[r]] path[j, other[r]]`, where a path's last column is a constant
one, plus the linear part: `linear[0] + covariates @ linear[1:] + offset`. So dot products, additive
terms and directed ties differ only in the tables `own` and `other`. Each further layer is as many more roles,
and then term r is multiplied by `linear[factor[r]]`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from lady_pymc.kernels.jit import inlined, kernel
from lady_pymc.kernels.simd import WIDTH, Vector, Vectors, aligned_zeros, as_type_of, flags, lanes, where


class Dyads(NamedTuple):
    """Tiled observations. The arrays that a model does not need have no times, or no covariates."""

    row: np.ndarray  # (role, actor): the tile of partner group g is row + g
    own: np.ndarray  # (role, term)
    other: np.ndarray  # (role, term)
    observed: np.ndarray  # (time, tile) bits
    edges: np.ndarray  # (time, tile) bits
    counts: np.ndarray  # (time, tile, lane), in place of the edges
    offset: np.ndarray  # (time, tile, lane)
    covariates: np.ndarray  # (time, tile, covariate, lane)
    effort: np.ndarray  # (time, tile, lane), in place of ones
    size: float  # the Pólya-gamma shape of a tie y is size effort + growth y
    growth: float
    flip: int  # 1 for directed ties: seen from its partners, a role is role ^ flip
    factor: np.ndarray = np.empty((0, 0), np.uint32)  # (role, term), with layers: a column of the linear block


class Tiling:
    """Where the dyads of these `pairs` lie. With a second role, that has those whose first actor is the later.

    The pairs are those of one layer.
    """

    def __init__(self, n_actors: int, n_roles: int, pairs: tuple[np.ndarray, np.ndarray], n_layers: int = 1) -> None:
        actor, (first, second) = np.arange(n_actors), pairs
        lengths = np.tile(-(-n_actors // WIDTH) - actor // WIDTH, n_layers * n_roles)
        self.n_tiles = int(lengths.sum())
        row = (np.cumsum(lengths) - lengths).reshape(n_layers * n_roles, -1) - actor // WIDTH
        role = (first > second) * (n_roles - 1) + n_roles * np.arange(n_layers)[:, None]
        #: Each dyad's place among the lanes of all tiles.
        self.places = (row[role, np.minimum(first, second)] * WIDTH + np.maximum(first, second)).ravel()
        self.row = row.astype(np.uint32)  # unsigned indices spare numba the test for a negative one

    def spread(self, values: np.ndarray) -> np.ndarray:
        """One window's (dyad, ...) values as (tile, ..., lane)."""
        tiled = np.zeros((self.n_tiles * WIDTH, *values.shape[1:]), dtype=values.dtype)
        tiled[self.places] = values
        return np.moveaxis(tiled.reshape(self.n_tiles, WIDTH, *values.shape[1:]), 1, -1)

    def tiles(self, window: Callable[[int], np.ndarray], n_times: int, dtype: DTypeLike, *axes: int) -> np.ndarray:
        """The values of all windows as (time, tile, *axes, lane)."""
        tiled = aligned_zeros((n_times, self.n_tiles, *axes), dtype)
        for t in range(n_times if tiled.size else 0):
            tiled[t] = self.spread(window(t))
        return tiled

    def bits(self, window: Callable[[int], np.ndarray], n_times: int) -> np.ndarray:
        """The zeros and ones of all windows as (time, tile) bits."""
        packed = [np.packbits(self.spread(window(t) != 0), bitorder="little").view("<u2") for t in range(n_times)]
        return np.stack(packed)


def term_tables(terms: ArrayLike, n_roles: int) -> tuple[np.ndarray, np.ndarray]:
    """`own` and `other`, from the (sender's column, receiver's column) of each term of the logit."""
    sender, receiver = np.array(terms, dtype=np.uint32).reshape(-1, 2).T
    return np.stack([sender, receiver][:n_roles]), np.stack([receiver, sender][:n_roles])


@inlined
def ties(dyads: Dyads, t: int, tile: int) -> tuple[Vector, Vector]:
    """A tile's ties and their Pólya-gamma shapes. Both are zero where nothing was observed."""
    value = lanes(dyads.counts)[t, tile] if len(dyads.counts) else where(flags(dyads.edges[t, tile]), 1.0, 0.0)
    shape = dyads.size + dyads.growth * value
    if len(dyads.effort):
        shape = dyads.size * lanes(dyads.effort)[t, tile] + dyads.growth * value
    return value, where(flags(dyads.observed[t, tile]), shape, 0.0)


class Square(NamedTuple):
    """The dyads between a group of rows and a group of partners that is not before it."""

    time: int
    role: int
    rows: int
    partners: int


@inlined
def tile_of(dyads: Dyads, square: Square, row: int) -> np.uint32:
    """Rows beyond the last actor repeat its tile, in which nothing is observed."""
    actor = min(np.uint64(square.rows * WIDTH + row), np.uint64(dyads.row.shape[1] - 1))
    return np.uint32(dyads.row[square.role, actor] + square.partners)


@inlined
def linear_logits(dyads: Dyads, linear: np.ndarray, square: Square, logits: Vectors) -> None:
    """Set a square's `logits` (row,) to the linear part. `linear` is the path of one block."""
    t = square.time
    baseline = linear[0, t, 0, 0]
    for row in range(WIDTH):
        logits[row] = baseline
    if len(dyads.offset):
        for row in range(WIDTH):
            logits[row] += lanes(dyads.offset)[t, tile_of(dyads, square, row)]
    for k in range(dyads.covariates.shape[2]):
        coefficient = linear[0, t, k + 1, 0]
        for row in range(WIDTH):
            covariate = lanes(dyads.covariates)[t, tile_of(dyads, square, row), k]
            logits[row] += as_type_of(logits[row], covariate) * coefficient


@inlined
def scaled(dyads: Dyads, linear: np.ndarray, t: int, role: int, term: int, value: Vector) -> Vector:
    """`value` times a term's factor, if terms have one."""
    return value * as_type_of(value, linear[0, t, dyads.factor[role, term], 0]) if len(dyads.factor) else value


@inlined
def add_latent_logits(dyads: Dyads, path: np.ndarray, linear: np.ndarray, square: Square, logits: Vectors) -> None:
    """Add the actors' part to a square's `logits` (row,)."""
    if len(dyads.factor):  # two copies, so that the inner loop has no branch
        _add_products(dyads, path, linear, square, logits, True)
    else:
        _add_products(dyads, path, linear, square, logits, False)


@inlined
def _add_products(
    dyads: Dyads, path: np.ndarray, linear: np.ndarray, square: Square, logits: Vectors, scales: bool
) -> None:
    t, role, rows, partners = square
    values, theirs, own, other = path[rows, t], lanes(path)[partners, t], dyads.own[role], dyads.other[role]
    for quarter in range(path.shape[3] // 4):  # four rows fill the registers
        row = 4 * quarter
        a, b, c, d = logits[row], logits[row + 1], logits[row + 2], logits[row + 3]
        for r in range(len(own)):
            x, y = values[own[r]], theirs[other[r]]
            y = scaled(dyads, linear, t, role, r, y) if scales else y
            a, b, c, d = a + x[row] * y, b + x[row + 1] * y, c + x[row + 2] * y, d + x[row + 3] * y
        logits[row], logits[row + 1], logits[row + 2], logits[row + 3] = a, b, c, d


@kernel
def shapes_and_logits(dyads: Dyads, path: np.ndarray, linear: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The Pólya-gamma shape and the logit of every dyad, each (time, tile, lane)."""
    n_times, n_tiles = dyads.observed.shape
    shapes, everything = np.empty((n_times, n_tiles, WIDTH)), np.empty((n_times, n_tiles, WIDTH))
    logits = lanes(np.empty((WIDTH, WIDTH)))
    for t, role, rows in np.ndindex(n_times, len(dyads.row), len(path)):
        for partners in range(rows, len(path)):
            square = Square(t, role, rows, partners)
            linear_logits(dyads, linear, square, logits)
            add_latent_logits(dyads, path, linear, square, logits)
            for row in range(WIDTH):
                tile = tile_of(dyads, square, row)
                lanes(shapes)[t, tile], lanes(everything)[t, tile] = ties(dyads, t, tile)[1], logits[row]
    return shapes, everything
