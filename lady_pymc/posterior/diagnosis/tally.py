"""Convergence figures of one kind of quantity, gathered from a stream of its series."""

import numpy as np

from lady_pymc._util.memory import pieces
from lady_pymc.posterior.diagnosis.rhat import ess_within, rhat_and_ess

MAX_RHAT = 1.05
MIN_ESS = 100
#: The share of a quantity's series that may miss each limit: among thousands, a few do so by chance.
TOLERATED = 0.01

# Chains are taken to be in different modes where each has this many effective draws by itself, and yet the
# variance between them is this many times what their own Monte Carlo errors explain.
_MIN_OWN_ESS = 20
_EXCESS = 5

_BATCH_VALUES = 2**17


class Tally:
    """Sees every series of a quantity, and judges a simple random sample of at most `sample_size` of them.

    The sample has a fixed seed, so the same draws always get the same verdict. How far the chains' means
    differ is measured on all series.
    """

    def __init__(self, n_chains: int, n_draws: int, sample_size: int | None) -> None:
        self._shape = n_chains, n_draws
        self._sample_size = sample_size
        self._rng = np.random.default_rng(0)
        self._keys: list[np.ndarray] = []
        self._waiting: list[np.ndarray] = []
        self._n_waiting = 0
        self._threshold = 1.0
        self._judged: list[np.ndarray] = []
        self._gap_sum = 0.0
        self.count = 0
        self.finite = True
        self.max_gap = 0.0

    def add(self, series: np.ndarray, means: np.ndarray | None = None, rows: np.ndarray | None = None) -> None:
        """Take the `rows` (default: all) of `series` (series, sample), whose chains have these `means`."""
        rows = np.arange(len(series)) if rows is None else rows
        if not len(rows):
            return
        means = series.reshape(-1, *self._shape).mean(axis=2) if means is None else means
        gaps = np.ptp(means[rows], axis=1)
        self.count += len(rows)
        self.finite &= bool(np.isfinite(gaps).all())
        self._gap_sum += float(gaps.sum())
        self.max_gap = max(self.max_gap, float(gaps.max()))

        # The series with the smallest random keys are a simple random sample of all that came.
        keys = self._rng.random(len(rows))
        chosen = keys < self._threshold
        if chosen.any():
            self._keys.append(keys[chosen])
            self._waiting.append(series[rows[chosen]])
            self._n_waiting += len(self._keys[-1])
        if self._sample_size is None:
            if self._n_waiting * series.shape[1] > _BATCH_VALUES:
                self._judge()
        elif self._n_waiting > 1.5 * self._sample_size:
            self._prune(self._sample_size)

    def figures(self) -> dict[str, float]:
        """A row of the table of a diagnosis."""
        if self._sample_size is not None and self._n_waiting > self._sample_size:
            self._prune(self._sample_size)
        self._judge()
        judged = np.concatenate(self._judged, axis=1)
        # A probability that is 0 or 1 in every draw has no R-hat.
        rhat, ess, apart, slow = judged[:, ~np.isnan(judged[0])]
        compared = self._shape[0] > 1 and self.finite
        return {
            "count": self.count,
            "checked": len(rhat),
            "rhat_median": _quantile(rhat, 0.5),
            "rhat_99": _quantile(rhat, 1 - TOLERATED),
            "ess_median": -_quantile(-ess, 0.5),
            "ess_01": -_quantile(-ess, 1 - TOLERATED),
            "gap_mean": self._gap_sum / self.count if compared else np.nan,
            "gap_max": self.max_gap if compared else np.nan,
            "share_apart": float(apart.mean()) if len(rhat) else 0.0,
            "share_slow": float(slow.mean()) if len(rhat) else 0.0,
        }

    def _prune(self, size: int) -> None:
        keys = np.concatenate(self._keys)
        self._threshold = float(np.partition(keys, size)[size])
        kept = [part < self._threshold for part in self._keys]
        self._waiting = [np.concatenate([part[keep] for part, keep in zip(self._waiting, kept, strict=True)])]
        self._keys, self._n_waiting = [keys[keys < self._threshold]], size

    def _judge(self) -> None:
        if self._waiting:
            series = np.concatenate(self._waiting).reshape(-1, *self._shape)
            size = _BATCH_VALUES // (self._shape[0] * self._shape[1])
            self._judged += [_judge(series[batch]) for batch in pieces(len(series), size)]
        self._keys, self._waiting, self._n_waiting = [], [], 0


def _judge(series: np.ndarray) -> np.ndarray:
    """(4, series): R-hat, ESS, whether the chains are in different modes, and whether they are slow."""
    rhat, ess = rhat_and_ess(series)
    apart, slow = np.zeros((2, len(series)))
    failing = (rhat >= MAX_RHAT) | (ess < MIN_ESS)
    if failing.any():
        own = np.clip(np.nan_to_num(ess_within(series[failing])), 1, series.shape[2])
        # Half a chain's mean has variance 2 / ESS in units of the draws' own; R-hat² − 1 estimates the same.
        explained = (2 / own).mean(axis=1)
        mixing = (explained <= 2 / _MIN_OWN_ESS) & (series.shape[1] > 1)
        apart[failing] = mixing & (rhat[failing] ** 2 > np.maximum(1 + _EXCESS * explained, MAX_RHAT**2))
        slow[failing] = (own.sum(axis=1) < MIN_ESS) & (apart[failing] == 0)
    return np.array([rhat, ess, apart, slow])


def _quantile(values: np.ndarray, level: float) -> float:
    return float(np.quantile(values, level, method="inverted_cdf")) if len(values) else np.nan
