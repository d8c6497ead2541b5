"""Cut a log's contacts into windows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lady_pymc._util.memory import by_blocks, require_memory
from lady_pymc.data.grid import Grid, just_before
from lady_pymc.data.timing import Timing
from lady_pymc.network.dyads import count_dyads, dyad_index
from lady_pymc.network.ties import Ties, spread

# A network is of use only if it can be fitted, and the least fit keeps 100 draws of 4 bytes for each actor and window.
_BYTES_PER_STATE = 400
_BYTES_PER_CONTACT = 48


@dataclass(frozen=True)
class Placed:
    """Each row's first and last window, of `n_windows`. They are labelled by a grid, or by the stamps themselves."""

    first: np.ndarray
    last: np.ndarray | None
    inside: np.ndarray
    n_windows: int
    labels: Grid | pd.Index

    def times(self, windows: np.ndarray) -> pd.Index:
        """The labels of these windows."""
        return self.labels.starts(windows) if isinstance(self.labels, Grid) else self.labels[windows].rename("time")


@dataclass(frozen=True)
class Cut:
    """Ties and their times, with the cell of each contact. If contacts last, `owners` has the row of each cell."""

    ties: Ties
    times: pd.Index
    cells: np.ndarray
    owners: np.ndarray | None

    def count_rows(self, edges: np.ndarray) -> int:
        """How many rows have a part in these edges."""
        kept = np.isin(self.cells, edges)
        return int(kept.sum()) if self.owners is None else len(np.unique(self.owners[kept]))


def place(timing: Timing, closed: str, after: object = None) -> Placed:
    """Find the windows of each row. An interval is in all that it overlaps, and its end is not part of it.

    Where each stamp is a window, only those `after` a time are kept.
    """
    log, start, end = timing.log, timing.start, timing.end
    if timing.width is None:
        if log.ends is not None:
            raise ValueError(f"The contacts in {log.name} are intervals, which need a width of window. Give window=.")
        inside = _between(log.times, start, end, closed) & _between(log.times, after, None, "right")
        stamps = log.times[inside].unique().sort_values()
        return Placed(stamps.get_indexer(log.times), None, inside, len(stamps), stamps)
    lasting = None if log.ends is None else np.asarray(log.ends > log.times)
    if start is None:
        start = log.times.min()
        if closed == "right" and (lasting is None or not lasting[log.times == start].all()):
            start = just_before(log.times, timing.width)
    grid = Grid(start.item() if isinstance(start, np.generic) else start, timing.width)
    first, last = grid.window_of(log.times, closed), None
    inside = (first >= 0) & _between(log.times, None, end, closed)
    if lasting is not None:
        last = np.where(lasting, grid.window_of(log.ends, "right"), first)
        first = np.where(lasting, grid.window_of(log.times, "left"), first).astype(np.int64)
        last = np.maximum(first, last)
        inside = np.where(lasting, (last >= 0) & _between(log.times, None, end, "left"), inside)
    if end is None:
        n_windows = int((first if last is None else last).max()) + 1
    else:
        n_windows = int(grid.window_of(pd.Index([end]), "right")[0]) + 1
    if last is not None:
        first, last = np.maximum(first, 0), np.minimum(last, n_windows - 1)
    return Placed(first, last, inside & (first < n_windows), n_windows, grid)


def cut(
    placed: Placed,
    rows: np.ndarray,
    pairs: tuple[np.ndarray, np.ndarray],
    places: np.ndarray,
    weights: np.ndarray | None,
    n_actors: int,
    *,
    directed: bool,
    drop_empty: bool,
) -> Cut:
    """Add up the `weights` of the `pairs`, which are those of the mask `rows`. Without weights, ties are 0 or 1.

    The pairs are ids, and `places` has the actor of each.
    """
    window = placed.first if rows.all() else placed.first[rows]
    owners = None
    if placed.last is not None:
        sizes = placed.last[rows] - window + 1
        total = sizes.sum(dtype=float)
        require_memory(_BYTES_PER_CONTACT * total, f"{total:,.0f} contacts in windows", "use a wider window=")
        owners = np.repeat(np.arange(len(sizes)), sizes)
        window, pairs = spread(window, sizes), (pairs[0][owners], pairs[1][owners])
        weights = None if weights is None else weights[owners]
    if drop_empty:
        window, kept = pd.factorize(window, sort=True)
    n_windows = len(kept) if drop_empty else placed.n_windows
    cure = "use a wider window=, a shorter range with start= and end=" + ", or drop_empty=True" * (not drop_empty)
    what = f"even the smallest fit of {n_windows:,} windows of {n_actors:,} actors"
    require_memory(float(_BYTES_PER_STATE) * n_windows * (n_actors + 1), what, cure)
    n_dyads = count_dyads(n_actors, directed)

    def cell(window: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return window.astype(np.int64) * n_dyads + dyad_index(places[first], places[second], n_actors, directed)

    cells = by_blocks(cell, window, *pairs, below=n_windows * n_dyads)
    if weights is None:
        # Sorted in place, since each row's cell matters only for a row that spans windows.
        edges = cells if owners is None else cells.copy()
        edges.sort()
        edges = edges[np.concatenate([[True], edges[1:] != edges[:-1]])]
        totals = np.broadcast_to(np.int64(1), len(edges))
    else:
        edges, inverse = np.unique(cells, return_inverse=True)
        totals = np.bincount(inverse, weights).astype(np.int64)
    ties = Ties(directed, np.ones((n_windows, n_actors), bool), edges.astype(np.int64, copy=False), totals)
    return Cut(ties, placed.times(kept if drop_empty else np.arange(n_windows)), cells, owners)


def _between(times: pd.Index, start: object, end: object, closed: str) -> np.ndarray:
    inside = np.ones(len(times), bool)
    if start is not None:
        inside &= times > start if closed == "right" else times >= start
    if end is not None:
        inside &= times <= end if closed == "right" else times < end
    return inside
