"""The numbers of a network, without its labels, stored sparsely."""

from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from lady_pymc._util.memory import pieces
from lady_pymc.network.cells import Cells

_BLOCK_CELLS = 2**22


def _nothing() -> np.ndarray:
    return np.empty(0, np.int64)


def blocks(n_times: int, cells_per_window: int) -> Iterator[slice]:
    """Runs of windows small enough to hold densely."""
    return pieces(n_times, _BLOCK_CELLS // max(cells_per_window, 1))


@dataclass(frozen=True, eq=False)
class Ties:
    """Edges, and what was not observed. Each is a sorted list of the entries of `cells`.

    An entry is observed if both actors are `present` (time, actor), its dyad is not `impossible`, and it is not
    `hidden`. `edges` are the observed entries that are not zero, and `weights` their values.
    """

    cells: Cells
    present: np.ndarray
    edges: np.ndarray = field(default_factory=_nothing)
    weights: np.ndarray = field(default_factory=_nothing)
    hidden: np.ndarray = field(default_factory=_nothing)
    impossible: np.ndarray = field(default_factory=_nothing)

    def __post_init__(self) -> None:
        for array in (self.present, self.edges, self.weights, self.hidden, self.impossible):
            array.flags.writeable = False

    @property
    def n_times(self) -> int:
        return self.present.shape[0]

    @cached_property
    def ever_tied(self) -> np.ndarray:
        """The cells that have an edge in any window."""
        return np.unique(self.edges % max(len(self.cells), 1))

    @classmethod
    def from_dense(cls, cells: Cells, n_times: int, parts: Iterable[tuple[np.ndarray, np.ndarray]]) -> "Ties":
        """Compress consecutive blocks of (values, observed), each (time, dyad)."""
        first, second = copy(cells).pairs()  # a sparse network keeps no table of all pairs
        present = np.ones((n_times, cells.n_actors), bool)
        edges, weights, hidden = [_nothing()], [_nothing()], [_nothing()]
        start = 0
        for values, observed in parts:
            entries = np.flatnonzero((values != 0) & observed)
            edges.append(entries + start * len(first))
            weights.append(values.ravel()[entries].astype(np.int64))
            for row in np.flatnonzero(~observed.all(axis=1)):
                here = present[start + row]
                here[:] = False
                here[first[observed[row]]] = here[second[observed[row]]] = True
                dyads = np.flatnonzero(here[first] & here[second] & ~observed[row])
                hidden.append(dyads + (start + row) * len(first))
            start += len(values)
        return cls(cells, present, *map(np.concatenate, (edges, weights, hidden)))

    @classmethod
    def from_entries(cls, cells: Cells, n_times: int, entries: np.ndarray, values: np.ndarray) -> "Ties":
        """The same from the sorted entries that are not zero, whose values are NaN where not observed."""
        unseen, shape = np.isnan(values), (n_times, cells.n_actors)
        ties = cls(cells, np.ones(shape, bool), entries[~unseen], values[~unseen].astype(np.int64), entries[unseen])
        window, first, second = cells.split(ties.hidden)
        hidden = np.bincount((window * cells.n_actors + [first, second]).ravel(), minlength=ties.present.size)
        return ties.restrict(hidden.reshape(shape) < cells.per_actor)

    @classmethod
    def from_contacts(cls, cells: Cells, n_times: int, entries: np.ndarray, weights: np.ndarray | None) -> "Ties":
        """Add up the `weights` of each entry. Without weights ties are 0 or 1, and `entries` is sorted in place."""
        if weights is None:
            entries.sort()
            edges = entries[np.r_[True, entries[1:] != entries[:-1]]] if len(entries) else entries
            totals = np.broadcast_to(np.int64(1), len(edges))
        else:
            edges, inverse = np.unique(entries, return_inverse=True)
            totals = np.bincount(inverse, weights).astype(np.int64)
        return cls(cells, np.ones((n_times, cells.n_actors), bool), edges.astype(np.int64, copy=False), totals)

    def dense(self, windows: np.ndarray, dtype: type) -> tuple[np.ndarray, np.ndarray]:
        """(values, observed) of the given windows, each (time, dyad)."""
        values: np.ndarray = np.zeros((len(windows), len(self.cells)), dtype)
        observed = np.ones(values.shape, bool)
        entries, taken = self._in_windows(self.edges, windows)
        values.ravel()[entries] = self.weights[taken]
        for row in np.flatnonzero(~self.present[windows].all(axis=1)):
            observed[row] = self.cells.among(self.present[windows[row]])
        observed[:, self.impossible] = False
        observed.ravel()[self._in_windows(self.hidden, windows)[0]] = False
        return values, observed

    def of_cells(self, window: int, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(values, observed) of some cells in one window, at a cost that does not grow with the others."""
        (first, second), here, at = self.cells.pairs(cells), self.present[window], np.array([window])
        (tied, taken), hidden = self._in_windows(self.edges, at), self._in_windows(self.hidden, at)[0]
        values = look_up(tied, self.weights[taken], cells)
        return values, here[first] & here[second] & ~np.isin(cells, np.concatenate([hidden, self.impossible]))

    def degrees(self) -> np.ndarray:
        """Each actor's number of edges in all windows."""
        return np.bincount(np.concatenate(self.cells.split(self.edges)[1:]), minlength=self.cells.n_actors)

    def count_observed(self) -> np.ndarray:
        """The number of observed dyads in each window."""
        total = self.cells.count_among(self.present)
        first, second = self.cells.pairs(self.impossible)
        for block in blocks(self.n_times, len(first)):
            total[block] -= (self.present[block][:, first] & self.present[block][:, second]).sum(axis=1)
        return total - np.bincount(self.hidden // max(len(self.cells), 1), minlength=self.n_times)

    def take_windows(self, windows: np.ndarray) -> "Ties":
        """The given windows, in the given order."""
        edges, taken = self._in_windows(self.edges, windows)
        hidden, _ = self._in_windows(self.hidden, windows)
        return Ties(self.cells, self.present[windows], edges, self.weights[taken], hidden, self.impossible)

    def move_actors(self, places: np.ndarray, actors: pd.Index) -> "Ties":
        """Put actor i at `places[i]` among other `actors`, or drop it for -1. Whom nobody becomes is absent."""
        cells = self.cells.for_actors(actors)

        def move(entries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            window, first, second = self.cells.one_layer.split(entries)  # each layer counts as a window
            kept = np.flatnonzero((places[first] >= 0) & (places[second] >= 0))
            moved = cells.one_layer.entries(window[kept], places[first[kept]], places[second[kept]])
            order = np.argsort(moved)
            return moved[order], kept[order]

        present = np.zeros((self.n_times, len(actors)), bool)
        present[:, places[places >= 0]] = self.present[:, places >= 0]
        edges, taken = move(self.edges)
        hidden, impossible = move(self.hidden)[0], move(self.impossible)[0]
        return Ties(cells, present, edges, self.weights[taken], hidden, impossible)

    def restrict(self, present: np.ndarray | bool = True, impossible: np.ndarray | None = None) -> "Ties":
        """Leave out more: actors that are not `present`, and `impossible` dyads."""
        here = self.present & present
        never = self.impossible if impossible is None else np.union1d(self.impossible, impossible)

        def possible(entries: np.ndarray) -> np.ndarray:
            window, first, second = self.cells.split(entries)
            return here[window, first] & here[window, second] & ~np.isin(entries % max(len(self.cells), 1), never)

        kept = possible(self.edges)
        hidden = self.hidden[possible(self.hidden)]
        return Ties(self.cells, here, self.edges[kept], self.weights[kept], hidden, never)

    def hide(self, entries: np.ndarray) -> "Ties":
        """Leave out these entries too."""
        kept, hidden = ~np.isin(self.edges, entries), np.union1d(self.hidden, entries)
        return replace(self, edges=self.edges[kept], weights=self.weights[kept], hidden=hidden).restrict()

    def concatenate(self, later: "Ties") -> "Ties":
        """These windows, then those of `later`, on the same actors.

        A dyad that is impossible here stays so, unless `later` shows a contact on it.
        """
        never = np.setdiff1d(self.impossible, later.edges % max(len(self.cells), 1))
        before, after = self._with_impossible(never), later._with_impossible(never)
        shift = self.n_times * len(self.cells)
        return Ties(
            self.cells,
            np.concatenate([before.present, after.present]),
            np.concatenate([before.edges, after.edges + shift]),
            np.concatenate([before.weights, after.weights]),
            np.concatenate([before.hidden, after.hidden + shift]),
            never,
        )

    def _with_impossible(self, never: np.ndarray) -> "Ties":
        """Make `never` the impossible dyads; the others that were impossible become hidden entries."""
        freed = np.setdiff1d(self.impossible, never)
        entries = (np.arange(self.n_times)[:, None] * len(self.cells) + freed).ravel()
        return replace(self, hidden=np.union1d(self.hidden, entries), impossible=never).restrict()

    def _in_windows(self, entries: np.ndarray, windows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The entries in the given windows, renumbered, and where each one was in `entries`."""
        starts = np.searchsorted(entries, windows * len(self.cells))
        sizes = np.searchsorted(entries, (windows + 1) * len(self.cells)) - starts
        taken = spread(starts, sizes)
        return entries[taken] + np.repeat((np.arange(len(windows)) - windows) * len(self.cells), sizes), taken


def look_up(keys: np.ndarray, values: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The values of the sorted `keys` that are `wanted`, and zero for any that is not among them."""
    place = np.searchsorted(keys, wanted)
    return np.where(np.append(keys, -1)[place] == wanted, np.append(values, 0)[place], 0)


def spread(starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The ranges `start : start + size`, one after another."""
    return np.repeat(starts - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())
