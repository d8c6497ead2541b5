"""The observations as the kernels read them, and the logit of each.

Dyads lie in *tiles* of `WIDTH`. Actor i's row has a tile for each group of partners from its own group
on, and in it only the partners after i count. A directed network has a second *role*, with i receiving.

The logit of i and j is `Σ_r path[i, own[r]] path[j, other[r]]`, where a path's last column is a constant
one, plus the linear part: `linear[0] + covariates @ linear[1:] + offset`. So dot products, additive
terms and directed ties differ only in the tables `own` and `other`.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from lady_pymc.kernels.jit import inlined, kernel
from lady_pymc.kernels.simd import WIDTH, aligned_zeros, as_type_of, flags, lanes, where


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
    size: float  # the Pólya-gamma shape of a tie y is size + growth y
    growth: float


class Tiling:
    """Where each dyad lies, for the dyads in the order of `triu_indices`, then reversed if directed."""

    def __init__(self, n_actors: int, directed: bool) -> None:
        n_roles, actor = 1 + directed, np.arange(n_actors)
        lengths = np.tile(-(-n_actors // WIDTH) - actor // WIDTH, n_roles)
        self.n_tiles = int(lengths.sum())
        self.row = (np.cumsum(lengths) - lengths).reshape(n_roles, n_actors) - actor // WIDTH
        self.used = np.zeros(self.n_tiles * WIDTH, dtype=bool)
        for role, i in np.ndindex(self.row.shape):
            self.used[self.row[role, i] * WIDTH :][i + 1 : n_actors] = True

    def spread(self, values: np.ndarray) -> np.ndarray:
        """One window's (dyad, ...) values as (tile, ..., lane)."""
        tiled = np.zeros((len(self.used), *values.shape[1:]), dtype=values.dtype)
        tiled[self.used] = values
        return np.moveaxis(tiled.reshape(self.n_tiles, WIDTH, *values.shape[1:]), 1, -1)

    def tiles(self, window: Callable[[int], np.ndarray], n_times: int, dtype: Any, *axes: int) -> np.ndarray:
        """The values of all windows as (time, tile, *axes, lane)."""
        tiled = aligned_zeros((n_times, self.n_tiles, *axes), dtype)
        for t in range(n_times if tiled.size else 0):
            tiled[t] = self.spread(window(t))
        return tiled

    def bits(self, window: Callable[[int], np.ndarray], n_times: int) -> np.ndarray:
        """The zeros and ones of all windows as (time, tile) bits."""
        packed = [np.packbits(self.spread(window(t) != 0), bitorder="little").view("<u2") for t in range(n_times)]
        return np.stack(packed)


def term_tables(terms: Sequence[tuple[int, int]], directed: bool) -> tuple[np.ndarray, np.ndarray]:
    """`own` and `other`, from the (sender's column, receiver's column) of each term of the logit."""
    sender, receiver = np.array(terms, dtype=np.int64).reshape(-1, 2).T
    return np.stack([sender, receiver][: 1 + directed]), np.stack([receiver, sender][: 1 + directed])


@inlined
def ties(dyads: Dyads, t: int, tile: int) -> Any:
    """A tile's ties and their Pólya-gamma shapes. Both are zero where nothing was observed."""
    value = lanes(dyads.counts)[t, tile] if len(dyads.counts) else where(flags(dyads.edges[t, tile]), 1.0, 0.0)
    return value, where(flags(dyads.observed[t, tile]), dyads.size + dyads.growth * value, 0.0)


@inlined
def linear_logits(dyads: Dyads, linear: np.ndarray, t: int, role: int, i: int, logits: Any) -> None:
    """Set `logits` (group,) to the linear part, along actor i's row. `linear` is the path of one block."""
    first, row = i // WIDTH, dyads.row[role, i]
    for g in range(first, len(logits)):
        logits[g] = linear[0, t, 0, 0]
    if len(dyads.offset):
        for g in range(first, len(logits)):
            logits[g] += lanes(dyads.offset)[t, row + g]
    for k in range(dyads.covariates.shape[2]):
        for g in range(first, len(logits)):
            logits[g] += as_type_of(logits[g], lanes(dyads.covariates)[t, row + g, k]) * linear[0, t, k + 1, 0]


@inlined
def add_latent_logits(dyads: Dyads, path: np.ndarray, t: int, role: int, i: int, logits: Any) -> None:
    """Add the actors' part to `logits` (group,), along actor i's row."""
    first, lane = i // WIDTH, i % WIDTH
    for r in range(dyads.own.shape[1]):
        own, column = path[first, t, dyads.own[role, r], lane], dyads.other[role, r]
        for g in range(first, len(logits)):
            logits[g] += own * lanes(path)[g, t, column]


@kernel
def shapes_and_logits(dyads: Dyads, path: np.ndarray, linear: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The Pólya-gamma shape and the logit of every dyad, each (time, tile, lane)."""
    n_times, n_tiles = dyads.observed.shape
    shapes, everything = np.empty((n_times, n_tiles, WIDTH)), np.empty((n_times, n_tiles, WIDTH))
    logits = lanes(np.empty((len(path), WIDTH)))
    for t in range(n_times):
        for role, i in np.ndindex(dyads.row.shape):
            linear_logits(dyads, linear, t, role, i, logits)
            add_latent_logits(dyads, path, t, role, i, logits)
            for g in range(i // WIDTH, len(logits)):
                tile = dyads.row[role, i] + g
                lanes(shapes)[t, tile], lanes(everything)[t, tile] = ties(dyads, t, tile)[1], logits[g]
    return shapes, everything
