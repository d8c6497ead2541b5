"""Who began the ties of a network with reciprocity. That is in doubt only in a few pairs, which are listed here."""

import numpy as np
from scipy.special import expit

from lady_pymc.kernels.simd import WIDTH, aligned_zeros
from lady_pymc.kernels.tiles import Dyads
from lady_pymc.model.learned.reciprocal import LOWEST_LOGIT, reverse_of
from lady_pymc.network.ties import Ties


class Returns:
    """The pairs that are mutual, or of which just one direction was observed.

    `cells` (2, pair) has an observed direction first.
    Against independent ties, a pair's likelihood has the factor 1 + q gain, where q is the chance of a return.
    """

    def __init__(self, ties: Ties) -> None:
        n_cells, found, self._n_unreturned = len(ties.cells), [], np.zeros(ties.n_times)
        for t in range(ties.n_times):
            window = ties.take_windows(np.array([t]))
            tied, seen = window.of_cells(0, reverse_of(window.edges, n_cells))
            self._n_unreturned[t] = (seen & (tied == 0)).sum()
            mutual = window.edges[(tied > 0) & (window.edges < n_cells // 2)]
            alone = reverse_of(np.union1d(window.hidden, window.impossible), n_cells)
            cells = np.append(mutual, alone[window.of_cells(0, alone)[1]])
            found.append([np.full(len(cells), t), cells, window.of_cells(0, cells)[0], np.isin(cells, mutual)])
        self.window, first, tied, mutual = np.hstack(found).astype(np.int64)
        self.cells, self._tied, self._mutual = np.stack([first, reverse_of(first, n_cells)]), tied > 0, mutual > 0
        #: (2, pair): the ties as they were observed, and −1 for those that were not.
        self.observed = np.stack([tied, 2 * mutual - 1])

    def gains(self, logits: np.ndarray) -> np.ndarray:
        """From the (2, pair) logits of `cells`."""
        against = np.exp(-np.maximum(logits, LOWEST_LOGIT))
        return np.where(self._mutual, against.sum(axis=0), expit(logits[1]) * np.where(self._tied, against[0], -1))

    def log_factor(self, gains: np.ndarray, odds: np.ndarray) -> np.ndarray:
        """(time,) the logarithm of the product of those factors, with 1 − q for each tie that was not returned."""
        factors = np.log1p((odds / (1 + odds))[self.window] * gains)
        return np.bincount(self.window, factors, len(odds)) - self._n_unreturned * np.log1p(odds)

    def begun(
        self, logits: np.ndarray, odds: np.ndarray, rng: np.random.Generator, *, expected: bool = False
    ) -> np.ndarray:
        """(2, pair) a draw of whether each cell's tie was begun, and −1 where the data then say nothing of that.

        An unobserved cell matters only if its tie would have been returned, and the other was not begun anyway.
        With `expected`, mutual pairs get probabilities.
        """
        q, level = (odds / (1 + odds))[self.window], rng.random(len(self.window))
        returns = q * np.exp(-np.maximum(logits, LOWEST_LOGIT))  # the odds that a tie is a return and was not begun
        share = returns / (1 + returns.sum(axis=0))
        mutual = 1 - share if expected else np.stack([level >= share[0], 1 - level > share[1]])
        odds_of_return = np.where(self._tied, returns[0] * expit(logits[1]), odds[self.window] * expit(-logits[1]))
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
