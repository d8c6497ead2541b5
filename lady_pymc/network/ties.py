"""The numbers of a network, without its labels, stored sparsely."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from lady_pymc._util.memory import pieces
from lady_pymc.network.dyads import count_dyads, dyad_actors, dyad_index, dyad_pairs

_BLOCK_CELLS = 2**22


def _nothing() -> np.ndarray:
    return np.empty(0, np.int64)


def blocks(n_times: int, cells_per_window: int) -> Iterator[slice]:
    """Runs of windows small enough to hold densely."""
    return pieces(n_times, _BLOCK_CELLS // max(cells_per_window, 1))


@dataclass(frozen=True, eq=False)
class Ties:
    """Edges, and what was not observed. A cell is `window * n_dyads + dyad`; lists of them are sorted.

    A cell is observed if both actors are `present` (time, actor), its dyad is not `impossible`, and it is not
    `hidden`. `edges` are the observed cells that are not zero, and `weights` their values.
    """

    directed: bool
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

    @property
    def n_actors(self) -> int:
        return self.present.shape[1]

    @property
    def n_dyads(self) -> int:
        return count_dyads(self.n_actors, self.directed)

    @classmethod
    def from_dense(
        cls, parts: Iterable[tuple[np.ndarray, np.ndarray]], shape: tuple[int, int], directed: bool
    ) -> "Ties":
        """Compress consecutive blocks of (values, observed), each (time, dyad); `shape` is (time, actor)."""
        first, second = dyad_pairs(shape[1], directed)
        present = np.ones(shape, bool)
        edges, weights, hidden = [_nothing()], [_nothing()], [_nothing()]
        start = 0
        for values, observed in parts:
            cells = np.flatnonzero((values != 0) & observed)
            edges.append(cells + start * len(first))
            weights.append(values.ravel()[cells].astype(np.int64))
            for row in np.flatnonzero(~observed.all(axis=1)):
                here = present[start + row]
                here[:] = False
                here[first[observed[row]]] = here[second[observed[row]]] = True
                dyads = np.flatnonzero(here[first] & here[second] & ~observed[row])
                hidden.append(dyads + (start + row) * len(first))
            start += len(values)
        return cls(directed, present, *map(np.concatenate, (edges, weights, hidden)))

    @classmethod
    def from_cells(cls, cells: np.ndarray, values: np.ndarray, shape: tuple[int, int], directed: bool) -> "Ties":
        """The same from the sorted cells that are not zero, whose values are NaN where not observed."""
        unseen = np.isnan(values)
        ties = cls(directed, np.ones(shape, bool), cells[~unseen], values[~unseen].astype(np.int64), cells[unseen])
        window, first, second = ties.split(ties.hidden)
        hidden = np.bincount((window * shape[1] + [first, second]).ravel(), minlength=shape[0] * shape[1])
        return ties.restrict(hidden.reshape(shape) < (shape[1] - 1) * (1 + directed))

    def dense(self, windows: np.ndarray, dtype: type) -> tuple[np.ndarray, np.ndarray]:
        """(values, observed) of the given windows, each (time, dyad)."""
        values: np.ndarray = np.zeros((len(windows), self.n_dyads), dtype)
        observed = np.ones(values.shape, bool)
        cells, taken = self._in_windows(self.edges, windows)
        values.ravel()[cells] = self.weights[taken]
        incomplete = np.flatnonzero(~self.present[windows].all(axis=1))
        if len(incomplete):
            upper = ~np.tri(self.n_actors, dtype=bool)
            for row in incomplete:
                here = self.present[windows[row]]
                observed[row] = np.tile((here[:, None] & here)[upper], 1 + self.directed)
        observed[:, self.impossible] = False
        observed.ravel()[self._in_windows(self.hidden, windows)[0]] = False
        return values, observed

    def split(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The window and the two actors of each cell."""
        window, dyad = np.divmod(cells, max(self.n_dyads, 1))
        return window, *dyad_actors(dyad, self.n_actors)

    def count_observed(self) -> np.ndarray:
        """The number of observed dyads in each window."""
        here = self.present.sum(axis=1)
        total = here * (here - 1) // (1 if self.directed else 2)
        first, second = dyad_actors(self.impossible, self.n_actors)
        for block in blocks(self.n_times, len(first)):
            total[block] -= (self.present[block][:, first] & self.present[block][:, second]).sum(axis=1)
        return total - np.bincount(self.hidden // max(self.n_dyads, 1), minlength=self.n_times)

    def take_windows(self, windows: np.ndarray) -> "Ties":
        """The given windows, in the given order."""
        edges, taken = self._in_windows(self.edges, windows)
        hidden, _ = self._in_windows(self.hidden, windows)
        return Ties(self.directed, self.present[windows], edges, self.weights[taken], hidden, self.impossible)

    def move_actors(self, places: np.ndarray, n_actors: int) -> "Ties":
        """Put actor i at `places[i]`, or drop it for -1. Places that nobody takes are absent actors."""

        def move(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            window, first, second = self.split(cells)
            kept = np.flatnonzero((places[first] >= 0) & (places[second] >= 0))
            dyad = dyad_index(places[first[kept]], places[second[kept]], n_actors, self.directed)
            moved = window[kept] * count_dyads(n_actors, self.directed) + dyad
            order = np.argsort(moved)
            return moved[order], kept[order]

        present = np.zeros((self.n_times, n_actors), bool)
        present[:, places[places >= 0]] = self.present[:, places >= 0]
        edges, taken = move(self.edges)
        hidden, impossible = move(self.hidden)[0], move(self.impossible)[0]
        return Ties(self.directed, present, edges, self.weights[taken], hidden, impossible)

    def restrict(self, present: np.ndarray | bool = True, impossible: np.ndarray | None = None) -> "Ties":
        """Leave out more: actors that are not `present`, and `impossible` dyads."""
        here = self.present & present
        never = self.impossible if impossible is None else np.union1d(self.impossible, impossible)

        def possible(cells: np.ndarray) -> np.ndarray:
            window, first, second = self.split(cells)
            return here[window, first] & here[window, second] & ~np.isin(cells % max(self.n_dyads, 1), never)

        kept = possible(self.edges)
        hidden = self.hidden[possible(self.hidden)]
        return Ties(self.directed, here, self.edges[kept], self.weights[kept], hidden, never)

    def concatenate(self, later: "Ties") -> "Ties":
        """These windows, then those of `later`, on the same actors.

        A dyad that is impossible here stays so, unless `later` shows a contact on it.
        """
        never = np.setdiff1d(self.impossible, later.edges % max(self.n_dyads, 1))
        before, after = self._with_impossible(never), later._with_impossible(never)
        shift = self.n_times * self.n_dyads
        return Ties(
            self.directed,
            np.concatenate([before.present, after.present]),
            np.concatenate([before.edges, after.edges + shift]),
            np.concatenate([before.weights, after.weights]),
            np.concatenate([before.hidden, after.hidden + shift]),
            never,
        )

    def _with_impossible(self, never: np.ndarray) -> "Ties":
        """Make `never` the impossible dyads; the others that were impossible become hidden cells."""
        freed = np.setdiff1d(self.impossible, never)
        cells = (np.arange(self.n_times)[:, None] * self.n_dyads + freed).ravel()
        return replace(self, hidden=np.union1d(self.hidden, cells), impossible=never).restrict()

    def _in_windows(self, cells: np.ndarray, windows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cells in the given windows, renumbered, and where each one was in `cells`."""
        starts = np.searchsorted(cells, windows * self.n_dyads)
        sizes = np.searchsorted(cells, (windows + 1) * self.n_dyads) - starts
        taken = spread(starts, sizes)
        return cells[taken] + np.repeat((np.arange(len(windows)) - windows) * self.n_dyads, sizes), taken


def spread(starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The ranges `start : start + size`, one after another."""
    return np.repeat(starts - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())
