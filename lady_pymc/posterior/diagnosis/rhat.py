"""Rank-normalised split R-hat and bulk ESS (Vehtari et al. 2021) of thousands of series at once.

The numbers are ArviZ's. ArviZ computes them one series at a time, which is too slow to follow every fit.
All arrays of draws here are (series, chain, draw).
"""

import numpy as np
from scipy import fft
from scipy.special import ndtri

MIN_DRAWS = 4


def rhat_and_ess(series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """R-hat and bulk ESS of each series. A single chain is judged by its two halves.

    Both are NaN for a series that is constant, not finite, or shorter than `MIN_DRAWS`.
    """
    rhat, ess = np.full((2, len(series)), np.nan)
    usable = np.isfinite(series).all(axis=(1, 2)) & (series.max(axis=(1, 2)) > series.min(axis=(1, 2)))
    if series.shape[2] >= MIN_DRAWS and usable.any():
        halves = _split(series[usable])
        bulk = _normal_scores(halves)
        tail = _normal_scores(np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True)))
        rhat[usable], ess[usable] = np.fmax(_rhat(bulk), _rhat(tail)), _ess(bulk)
    return rhat, ess


def ess_within(series: np.ndarray) -> np.ndarray:
    """(series, chain) bulk ESS of each chain taken alone, which disagreement between chains cannot lower."""
    alone = series.reshape(-1, 1, series.shape[2])
    return _ess(_normal_scores(_split(alone))).reshape(series.shape[:2])


def _split(series: np.ndarray) -> np.ndarray:
    half = series.shape[2] // 2
    return np.concatenate([series[..., :half], series[..., -half:]], axis=1)


def _normal_scores(series: np.ndarray) -> np.ndarray:
    """Replace draws by the normal quantiles of their ranks over all chains. Ties share their mean rank."""
    size = series.shape[1] * series.shape[2]
    flat = series.reshape(len(series), size)
    order = (np.argsort(flat, axis=1) + size * np.arange(len(flat))[:, None]).ravel()
    ordered = flat.ravel()[order]
    opens_run = np.ones(flat.size, bool)
    opens_run[1:] = ordered[1:] != ordered[:-1]
    opens_run[::size] = True
    starts = np.flatnonzero(opens_run)
    lengths = np.diff(starts, append=flat.size)
    # A mean rank is a multiple of a half, so there are few distinct scores.
    table = ndtri((np.arange(2 * size - 1) / 2 + 1 - 3 / 8) / (size + 1 / 4))
    scores = np.empty(flat.size)
    scores[order] = np.repeat(table[2 * (starts % size) + lengths - 1], lengths)
    return scores.reshape(series.shape)


def _rhat(series: np.ndarray) -> np.ndarray:
    n = series.shape[2]
    within = series.var(axis=2, ddof=1).mean(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.sqrt(series.mean(axis=2).var(axis=1, ddof=1) / within + (n - 1) / n)


def _ess(series: np.ndarray) -> np.ndarray:
    """ESS by Geyer's initial monotone sequence of sums of consecutive autocorrelations."""
    _, n_chains, n = series.shape
    means = series.mean(axis=2, keepdims=True)
    length = fft.next_fast_len(2 * n, real=True)
    spectrum = fft.rfft(series - means, length)
    covariance = fft.irfft((spectrum.real**2 + spectrum.imag**2).mean(axis=1), length)[:, :n] / n
    variance = covariance[:, :1] + means.var(axis=1, ddof=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        correlation = 1 - (covariance[:, :1] * n / (n - 1) - covariance) / variance
    correlation[:, 0] = 1

    n_sums = max((n - 1) // 2, 1)
    even = correlation[:, : 2 * n_sums : 2]
    sums = even + correlation[:, 1 : 2 * n_sums : 2]
    counted = np.logical_and.accumulate(sums > 0, axis=1)
    counted[:, -1] = False
    stop = np.arange(len(series)), counted.sum(axis=1)
    last = np.where(sums[stop] >= 0, even[stop], np.maximum(even[stop], 0))
    time = 2 * np.where(counted, np.minimum.accumulate(sums, axis=1), 0).sum(axis=1) - 1 + last
    ess = n_chains * n / np.maximum(time, 1 / np.log10(n_chains * n))
    return np.where(variance[:, 0] > 1e-20, ess, np.nan)
