"""What stands for a large network where all its pairs would cost too much: some weighted pairs, or some actors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lady_pymc.network.layers import refuse_layers
from lady_pymc.network.ties import Ties

N_DRAWN = 2**16  # of each kind of pair, in each window


@dataclass(frozen=True)
class PairSample:
    """Observed cells of one window. A weighted sum over them is unbiased for the sum over all that were observed."""

    cells: np.ndarray
    values: np.ndarray
    #: One over each cell's chance to be here, or None if all are.
    weights: np.ndarray | None

    @classmethod
    def of(cls, ties: Ties, window: int) -> "PairSample":
        """All cells of a small network. Of a large one, the window's ties and an importance sample of the rest.

        It is the same whenever it is asked for, and does not depend on later windows.
        """
        if ties.cells.many:
            refuse_layers(ties.cells, "Scoring on a sample of over a million pairs")
        cells, weights = _drawn(ties, window) if ties.cells.many else (np.arange(len(ties.cells)), None)
        values, observed = ties.of_cells(window, cells)
        return cls(cells[observed], values[observed], None if weights is None else weights[observed])

    @staticmethod
    def usual_size(ties: Ties) -> float:
        return 2 * N_DRAWN + len(ties.edges) / ties.n_times if ties.cells.many else len(ties.cells)

    def __getitem__(self, kept: np.ndarray) -> "PairSample":
        return PairSample(self.cells[kept], self.values[kept], None if self.weights is None else self.weights[kept])

    @classmethod
    def joined(cls, samples: "Sequence[PairSample]") -> "PairSample":
        """Those of several windows, end to end."""
        weights = [sample.weights for sample in samples if sample.weights is not None]
        cells, values = np.concatenate([s.cells for s in samples]), np.concatenate([s.values for s in samples])
        return cls(cells, values, np.concatenate(weights) if weights else None)


def _drawn(ties: Ties, window: int) -> tuple[np.ndarray, np.ndarray]:
    """Pairs that were tied before are drawn evenly, and pairs of any kind by their actors' numbers of ties."""
    cells, rng = ties.cells, np.random.default_rng(window)
    start, stop = ties.edges.searchsorted([window * len(cells), (window + 1) * len(cells)])
    known, tied = np.unique(ties.edges[:start] % len(cells)), ties.edges[start:stop] % len(cells)
    activity = np.bincount(np.concatenate(cells.pairs(known)), minlength=cells.n_actors)
    activity = (activity + activity.mean() / 2 + 1e-3) * (ties.present[window] + 1e-9)
    activity /= activity.sum()
    anyone = cells.find(*rng.choice(cells.n_actors, (2, N_DRAWN), p=activity))
    share = min(N_DRAWN / max(len(known), 1), 1.0)
    chosen = np.unique(np.concatenate([tied, known[rng.random(len(known)) < share], anyone[anyone >= 0]]))
    first, second = cells.pairs(chosen)
    missed = np.exp(N_DRAWN * np.log1p(-activity[first] * activity[second] * 2 / len(cells.roles)))
    missed *= (1 - share * np.isin(chosen, known)) * ~np.isin(chosen, tied)
    return chosen, 1 / (1 - missed)


def active_actors(ties: Ties, count: int) -> np.ndarray:
    """The positions of some active actors, chosen without a look at the ties among them.

    Those with the most ties would have more among themselves than a true model expects. So a random third of the
    actors is set aside, and the others are ranked by their ties with that third.
    """
    n_actors, (first, second) = ties.cells.n_actors, ties.cells.split(ties.edges)[1:]
    order = np.random.default_rng(0).permutation(n_actors)
    aside, others = np.isin(np.arange(n_actors), order[: n_actors // 3]), order[n_actors // 3 :]
    activity = np.bincount(np.r_[first[aside[second]], second[aside[first]]], minlength=n_actors)
    return np.sort(others[np.argsort(-activity[others], kind="stable")[:count]])
