"""From a log to the arrays of an `Outlook`."""

from dataclasses import asdict

import numpy as np
from scipy.special import expit

from lady_pymc._util.encoding import encode_json
from lady_pymc.network import DynamicNetwork
from lady_pymc.posterior.outlook.days import Days, Rhythm
from lady_pymc.posterior.outlook.meetings import MOST_DAYS, Meetings
from lady_pymc.posterior.outlook.outlook import Learned, intensity

HALF_LIFE = 3  # in days, of their weight in the level of the next
SPREAD = 0.2  # of the logarithm of a day's level, before any has been seen; it counts as two days
SURE = 0.9  # a day that is likelier to be busy is so in every draw, or each interval would begin at zero
_GRID = np.linspace(-30, 10, 161)  # of intercepts


def learn(
    net: DynamicNetwork, days: Days, times: np.ndarray, covered: np.ndarray, n_samples: int, rng: np.random.Generator
) -> Learned:
    """For windows at `times`, in seconds. The outlook answers for those that are `covered`."""
    rhythm, (day, slot) = Rhythm(net, days), days.locate(times)
    meetings = Meetings(net, days, np.flatnonzero(rhythm.busy))
    whole, (coming, which) = rhythm.coverage[meetings.numbers], np.unique(day, return_inverse=True)
    trained = (1 + np.flatnonzero(whole[1:] > 0.7))[-MOST_DAYS:]
    (mean, covariance), attendance = meetings.pair_coefficients(trained), meetings.attendance(trained, whole, coming)
    coefficients = rng.multivariate_normal(mean, covariance, n_samples, method="cholesky")
    totals, repeats = _totals(rhythm, meetings, coming, days.has_rhythm, n_samples, rng)

    # The intercept of each draw and day is that which gives its total.
    sample, terms = meetings.sample(len(meetings.numbers))
    (first, second), score, levels = net.cells.pairs(sample.cells), terms @ mean, np.empty(totals.shape)
    bins = np.digitize(score, np.linspace(score.min(), score.max(), 400))
    centres = np.bincount(bins, score) / np.maximum(np.bincount(bins), 1)
    for k, there in enumerate(attendance):
        weights = there[first] * there[second] * (1 if sample.weights is None else sample.weights)
        expected = np.log(expit(_GRID[:, None] + centres) @ np.bincount(bins, weights) + 1e-300)
        levels[:, k] = np.interp(np.log(totals[:, k]), expected, _GRID)
    chance = expit(score + np.interp(np.log(totals.max(axis=0).max()), expected, _GRID))
    leverage, met = weights * chance * (1 - chance), weights * chance
    levels -= ((coefficients - mean) @ (leverage @ terms) / leverage.sum())[:, None]

    # Likewise, the pace of repeats is that which gives the edges of a pair that meets.
    rates = intensity(_GRID[:, None], centres)
    shares, counts = np.unique(rhythm.profile.round(6), return_counts=True)
    windows = sum(count * np.expm1(-rates * share) for share, count in zip(shares, counts, strict=True))
    pace = float(np.interp(repeats, windows / np.expm1(-rates) @ np.bincount(bins, met) / met.sum(), _GRID))
    return Learned(
        encode_json({"days": asdict(days), "numbers": meetings.numbers.tolist(), "pace": pace}),
        np.where(covered, day, -1),
        rhythm.profile[slot],
        attendance[which],
        levels[:, which],
        coefficients,
    )


def _totals(
    rhythm: Rhythm, meetings: Meetings, coming: np.ndarray, weekly: bool, n_samples: int, rng: np.random.Generator
) -> tuple[np.ndarray, float]:
    """(sample, day) numbers of pairs that meet, and the mean number of windows in which such a pair does."""
    ties, numbers = meetings.daily.ties, meetings.numbers
    day, whole = ties.edges // len(ties.cells), rhythm.coverage[numbers]
    pairs, once = (np.bincount(day, values, len(numbers)) for values in (None, ties.weights == 1))
    pairs = pairs / whole ** (once / pairs)  # by Good and Turing, pairs grow with the share of those seen once
    weights = whole**2 * 0.5 ** (np.arange(len(numbers))[::-1] / HALF_LIFE)  # the rest of a day is a guess
    level = np.average(pairs, weights=weights)
    variance = (
        (weights @ np.log(pairs / level) ** 2 + 2 * SPREAD**2) / (weights.sum() + 2) * (1 + 1 / (1 + weights.sum()))
    )
    # Each weekday has a level of its own, which its last weeks move away from the others'.
    alike = weekly * ((coming[:, None] - numbers) % 7 == 0) * whole * (numbers > numbers[-1] - 28)
    around = np.array([np.average(pairs, weights=whole * (np.abs(numbers - number) < 4)) for number in numbers])
    levels = level * (alike @ (pairs / around) + 2) / (alike.sum(axis=1) + 2)
    off = ~rhythm.busy & (rhythm.coverage > 0.2)
    quiet = (rhythm.edges[off].sum() + 0.01 * level) / (off.sum() + 1)
    # Evenly spaced quantiles, in random order, give each day its share of days off among few draws.
    quantiles = rng.permuted(np.tile((np.arange(n_samples) + 0.5) / n_samples, (len(coming), 1)), axis=1).T
    chance = rhythm.chance_busy(coming)
    busy = np.where(chance > SURE, chance, quantiles < chance)
    totals = busy * levels + (1 - busy) * quiet
    totals = totals * rng.lognormal(-variance / 2, variance**0.5, totals.shape)
    return totals, float(weights @ (rhythm.edges[numbers] / whole) / (weights @ pairs))
