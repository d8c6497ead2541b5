"""The order of the `dyad` dimension."""

import numpy as np


def count_dyads(n_actors: int, directed: bool = False) -> int:
    """The number of pairs of distinct actors."""
    return n_actors * (n_actors - 1) // (1 if directed else 2)


def dyad_pairs(n_actors: int, directed: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """The positions of each dyad's two actors: the upper triangle by rows, then, if directed, its reverse."""
    first, second = np.triu_indices(n_actors, 1)
    if directed:
        return np.concatenate([first, second]), np.concatenate([second, first])
    return first, second


def dyad_index(first: np.ndarray, second: np.ndarray, n_actors: int, directed: bool = False) -> np.ndarray:
    """The dyad of each pair of distinct actors. Undirected pairs may come in either order."""
    low = np.minimum(first, second)
    index = _row_starts(n_actors)[low] + (np.maximum(first, second) - low - 1)
    if directed:
        index += (first > second) * count_dyads(n_actors)
    return index


def dyad_actors(dyad: np.ndarray, n_actors: int) -> tuple[np.ndarray, np.ndarray]:
    """The inverse of `dyad_index`, without listing every pair."""
    backwards, within = np.divmod(dyad, max(count_dyads(n_actors), 1))
    starts = _row_starts(n_actors)
    low = np.searchsorted(starts, within, side="right") - 1
    high = within - starts[low] + low + 1
    return np.where(backwards, high, low), np.where(backwards, low, high)


def _row_starts(n_actors: int) -> np.ndarray:
    row = np.arange(n_actors, dtype=np.int64)
    return row * (2 * n_actors - row - 1) // 2
