"""What a table itself says was not observed: its missing and impossible ties, and those whom a wave does not name."""

import numpy as np
import pandas as pd

from lady_pymc._util.memory import require_memory
from lady_pymc.data.layouts.contact_log import Log
from lady_pymc.data.layouts.long_form import IMPOSSIBLE, NAMED, UNSEEN
from lady_pymc.data.times.placing import Placed
from lady_pymc.network.ties import Ties, spread


def without_unseen(ties: Ties, times: pd.Index, log: Log, placed: Placed, places: np.ndarray) -> Ties:
    """`places` has the actor of each id. One observation of a pair in a window outweighs any number of gaps."""
    if log.roll is None or log.counts is None:
        return ties
    rows, cells = np.flatnonzero(placed.inside), ties.cells
    sizes = np.ones(len(rows), int) if placed.last is None else placed.last[rows] - placed.first[rows] + 1
    require_memory(80.0 * sizes.sum(dtype=float), "the pairs in all windows", "use a wider window=")
    codes, windows = pd.factorize(spread(placed.first[rows].astype(np.int64), sizes))
    rows, window = np.repeat(rows, sizes), times.get_indexer(placed.times(windows))[codes]
    rows, window = rows[window >= 0], window[window >= 0]
    first, second, state = places[log.source[rows]], places[log.target[rows]], log.counts[rows]
    named, answered = (np.zeros((len(times), cells.n_actors + 1), bool) for _ in range(2))  # the last is all others
    named[window, first] = named[window, second] = True
    answered[window[state != UNSEEN], first[state != UNSEEN]] = True
    named, answered, pair = named[:, :-1], answered[:, :-1], (first >= 0) & (second >= 0) & (first != second)
    window, first, second, state = (part[pair & (state != NAMED)] for part in (window, first, second, state))
    entries = cells.entries(window, first, second)
    listed, seen = np.unique(entries), np.unique(entries[state >= 0])
    hidden = np.setdiff1d(listed, seen, assume_unique=True)
    never = np.setdiff1d(entries[state == IMPOSSIBLE] % len(cells), seen % len(cells))
    both_ways = np.unique(cells.entries(window, np.minimum(first, second), np.maximum(first, second)))
    complete = (state <= 0).any() and named.sum(axis=1).max() > 2
    complete &= len(both_ways) * len(cells.roles) == cells.count_among(named).sum()
    present = named if log.roll == "actors" or (log.roll == "pairs" and complete) else ties.present
    if log.roll != "pairs":
        window, first = np.nonzero(present & ~answered)
        require_memory(60.0 * len(first) * cells.n_actors, "the ties of those who did not answer", "choose actors=")
        unheard = (present[window] if cells.directed else (present & ~answered)[window]).copy()
        unheard[np.arange(len(first)), first] = False
        row, second = np.nonzero(unheard)
        hidden = np.union1d(hidden, np.setdiff1d(cells.entries(window[row], first[row], second), seen))
    ties = ties.hide(hidden).restrict(present)
    window, first, second = cells.split(ties.hidden)
    gaps = np.bincount((window * cells.n_actors + [first, second]).ravel(), minlength=present.size).reshape(
        present.shape
    )
    partners = (ties.present.sum(axis=1, keepdims=True) - 1) * len(cells.roles)
    return ties.restrict((gaps < partners) | (gaps == 0), never)
