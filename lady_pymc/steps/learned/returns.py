"""Who began the ties of a network with reciprocity. That is in doubt only in a few pairs, which are listed here."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from lady_pymc.kernels.simd import WIDTH, aligned_zeros
from lady_pymc.kernels.tiles import Dyads
from lady_pymc.model.learned.base import Values
from lady_pymc.model.learned.reciprocal import FACTOR, LOWEST_LOGIT, ODDS, reverse_of
from lady_pymc.network.ties import Ties
from lady_pymc.steps.learned.moves import Density


class Returns:
    """The pairs that are mutual, or of which just one direction was observed.

    `cells` (2, pair) has an observed direction first, and the methods take the `logits` of those.
    """

    def __init__(self, ties: Ties) -> None:
        n_cells, found = len(ties.cells), []
        #: (time, actor): how many ties each got and did not return.
        self._declined = np.zeros((ties.n_times, ties.cells.n_actors))
        for t in range(ties.n_times):
            window = ties.take_windows(np.array([t]))
            tied, seen = window.of_cells(0, reverse_of(window.edges, n_cells))
            np.add.at(self._declined[t], ties.cells.pairs(window.edges[seen & (tied == 0)])[1], 1)
            mutual = window.edges[(tied > 0) & (window.edges < n_cells // 2)]
            alone = reverse_of(np.union1d(window.hidden, window.impossible), n_cells)
            cells = np.append(mutual, alone[window.of_cells(0, alone)[1]])
            found.append([np.full(len(cells), t), cells, window.of_cells(0, cells)[0], np.isin(cells, mutual)])
        self.window, first, tied, mutual = np.hstack(found).astype(np.int64)
        self.cells, self._tied, self._mutual = np.stack([first, reverse_of(first, n_cells)]), tied > 0, mutual > 0
        self.senders = np.stack(ties.cells.pairs(first))
        #: (2, pair): the ties as they were observed, and −1 for those that were not.
        self.observed = np.stack([tied, 2 * mutual - 1])

    def _odds(self, logits: np.ndarray, values: Values) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's odds of a return, and its odds that an observed tie is one and was not begun."""
        odds = values[ODDS][self.window] * values[FACTOR][self.senders]
        reverse_begun = np.stack([np.where(self._mutual, 1, self._tied * expit(logits[1])), self._mutual])
        return odds, odds / (1 + odds) * np.exp(-np.maximum(logits, LOWEST_LOGIT)) * reverse_begun

    def log_factor(self, logits: np.ndarray, values: Values) -> float:
        """What the log likelihood has beyond that of independent ties."""
        odds, returns = self._odds(logits, values)
        gains = np.where(self._tied, returns.sum(axis=0), -expit(logits[1]) * odds[0] / (1 + odds[0]))
        return np.log1p(gains).sum() - np.vdot(self._declined, np.log1p(np.outer(values[ODDS], values[FACTOR])))

    def density(self, draws: Sequence[np.ndarray], values: Values, rng: np.random.Generator | None = None) -> Density:
        """The (time, actor) log likelihood of the odds, given who returned a tie and who declined to.

        That is drawn at one of the `draws` of the logits. Without `rng`, it is expected, in the mean over all.
        """
        returned, tried = np.zeros_like(self._declined), self._declined.copy()
        for logits in draws:
            odds, returns = self._odds(logits, values)
            share = returns / (1 + returns.sum(axis=0))
            declines = ~self._tied * expit(logits[1]) / (1 + odds[0] * expit(-logits[1]))
            if rng is not None:
                level = rng.random(len(self.window))
                share, declines = np.stack([level < share[0], 1 - level <= share[1]]), level < declines
            np.add.at(returned, (self.window, self.senders), share / len(draws))
            np.add.at(tried, (self.window, self.senders[0]), declines / len(draws))
        tried += returned

        def density(values: Values) -> np.ndarray:
            odds = np.outer(values[ODDS], values[FACTOR])
            return returned * np.add.outer(np.log(values[ODDS]), np.log(values[FACTOR])) - tried * np.log1p(odds)

        return density

    def begun(
        self, logits: np.ndarray, values: Values, rng: np.random.Generator, *, expected: bool = False
    ) -> np.ndarray:
        """(2, pair) a draw of whether each cell's tie was begun, and −1 where the data then say nothing of that.

        An unobserved cell matters only if its tie would have been returned, and the other was not begun anyway.
        With `expected`, mutual pairs get probabilities.
        """
        (odds, returns), level = self._odds(logits, values), rng.random(len(self.window))
        share = returns / (1 + returns.sum(axis=0))
        mutual = 1 - share if expected else np.stack([level >= share[0], 1 - level > share[1]])
        odds_of_return = np.where(self._tied, returns[0], odds[0] * expit(-logits[1]))
        matters = level * (1 + odds_of_return) < odds_of_return
        return np.where(self._mutual, mutual, [self._tied & ~matters, np.where(matters, self._tied, -1)])

    def tiled(self, dyads: Dyads, places: np.ndarray, values: np.ndarray) -> Dyads:
        """The kernels' observations with these (2, pair) values. `places` are those of the `Tiling`."""
        counts, observed = aligned_zeros(dyads.counts.shape[:-1], np.float32), dyads.observed.copy()
        counts[:] = dyads.counts
        window, (tile, lane) = np.broadcast_to(self.window, values.shape), np.divmod(places[self.cells], WIDTH)
        counts[window, tile, lane] = np.maximum(values, 0)
        new = (values >= 0) & (self.observed < 0)
        np.bitwise_or.at(observed, (window[new], tile[new]), (1 << lane[new]).astype(observed.dtype))
        return dyads._replace(counts=counts, observed=observed)
