"""The forecast of whole days, as probabilities of ties, as exposure, and as networks.

In a draw, an actor comes on a day with its `attendance`. Two who came meet with the chance P = expit(level + score).
If they do, their contacts are a Poisson process that has at least one event, with the intensity μ over the day, which
rises with their score. So they meet within windows that hold the share F of a day's contacts with the chance

    P (1 − exp(−μ F)) / (1 − exp(−μ)).

That is less than independent windows would give, since contacts recur. Days are independent.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.special import expit, logit

from lady_pymc._util.encoding import decode_json
from lady_pymc.model.names import ACTOR, SAMPLE, TIME
from lady_pymc.network import DynamicNetwork
from lady_pymc.network.cells import ALL, Selection
from lady_pymc.posterior.logits import Asked, Rows, by_sample
from lady_pymc.posterior.outlook.days import Days
from lady_pymc.posterior.outlook.meetings import Meetings

SLOPE = 0.6  # of the log intensity in the score


class Learned(NamedTuple):
    """What a forecast stores, by name."""

    outlook: np.ndarray  # JSON
    day: np.ndarray  # −1 for a window that the model itself answers for
    day_share: np.ndarray
    attendance: np.ndarray
    day_level: np.ndarray
    day_coefficient: np.ndarray

    def datasets(self, like: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset]:
        """What goes into the posterior `like` and into its constant data."""
        dims = ("outlook_dim_0",), (TIME,), (TIME,), (TIME, ACTOR), (*SAMPLE, TIME), (*SAMPLE, "day_term")
        shapes = ([like.sizes.get(dim, -1) for dim in own] for own in dims)
        found = xr.Dataset({k: (d, v.reshape(s)) for k, v, d, s in zip(self._fields, self, dims, shapes, strict=True)})
        found = found.assign_coords({TIME: like[TIME]})
        return found[list(self._fields[4:])], found[list(self._fields[:4])]


def intensity(pace: np.ndarray | float, score: np.ndarray) -> np.ndarray:
    return np.exp(np.clip(pace + SLOPE * score, -12, 12))


class Outlook:
    """Windows are positions in `posterior`. Answers are (dyad, sample)."""

    def __init__(self, posterior: xr.Dataset, constant: xr.Dataset, net: DynamicNetwork) -> None:
        known, self._settings = constant.sel({TIME: posterior[TIME]}), decode_json(constant["outlook"])
        self.day, self._share, self._attendance = (known[name].values for name in Learned._fields[1:4])
        self._level = by_sample(posterior["day_level"].variable, TIME)
        self._coefficients = by_sample(posterior["day_coefficient"].variable, "day_term")
        self._net, self._seed = net, 0

    @cached_property
    def terms(self) -> Rows:
        meetings = Meetings(self._net, Days(**self._settings["days"]), np.array(self._settings["numbers"]))
        return Asked(meetings.pair_terms, self._net.n_dyads) if self._net.cells.many else meetings.pair_terms(None)

    def _pairs(self, window: int, dyads: Selection, samples: slice) -> tuple[np.ndarray, np.ndarray]:
        """P / (exp(−μ) − 1), and −μ."""
        score = self.terms[dyads] @ self._coefficients[:, samples]
        rate = -intensity(self._settings["pace"], score)
        return expit(score + self._level[window, samples]) / np.expm1(rate), rate

    def _both_come(self, window: int, dyads: Selection) -> np.ndarray:
        first, second = self._net.cells.pairs(dyads)
        return (self._attendance[window, first] * self._attendance[window, second])[:, None]

    def logit(self, window: int, dyads: Selection, samples: slice) -> np.ndarray:
        scale, rate = self._pairs(window, dyads, samples)
        return logit(
            np.clip(self._both_come(window, dyads) * scale * np.expm1(rate * self._share[window]), 1e-30, 1 - 1e-12)
        )

    def hazard(self, windows: np.ndarray, cases: np.ndarray, others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """−log P(no contact with a case in these windows) as (actor, sample), and the expected contacts with cases."""
        hazard, contacts = np.zeros((len(others), self._level.shape[1])), np.zeros(len(others))
        for day in np.unique(self.day[windows]):
            own = windows[self.day[windows] == day]
            comes, shares, escapes = self._attendance[own[0]], self._share[own], np.ones(hazard.shape)
            for case in cases:
                misses = np.ones(hazard.shape)
                for dyads in self._net.cells.between(case, others):
                    scale, rate = self._pairs(own[0], dyads, ALL)
                    scale *= self._net.allows(dyads, ahead=True)[:, None]
                    misses *= 1 - scale * np.expm1(rate * min(shares.sum(), 1))
                    each = np.expm1(rate.mean(axis=1, keepdims=True) * shares).sum(axis=1)  # μ hardly varies by draw
                    contacts += comes[case] * comes[others] * scale.mean(axis=1) * each
                escapes *= 1 - comes[case] * (1 - misses)
            hazard -= np.log1p(-comes[others, None] * (1 - escapes))
        return hazard, contacts

    def draw(self, window: int, dyads: Selection, samples: slice, rng: np.random.Generator) -> np.ndarray:
        """Ties. A day's windows belong together if they are asked for with the same dyads and samples."""
        self._seed = self._seed or int(rng.integers(1, 2**63))
        daily = np.random.default_rng([self._seed, self.day[window], samples.start or 0])
        (scale, rate), (first, second) = self._pairs(window, dyads, samples), self._net.cells.pairs(dyads)
        came = daily.random((self._net.n_actors, rate.shape[1])) < self._attendance[window, :, None]
        # One number for each pair and day says whether and when it first meets.
        luck, before = daily.random(rate.shape), self._share[:window][self.day[:window] == self.day[window]].sum()
        met = np.nonzero(
            (luck < scale * np.expm1(rate * min(before + self._share[window], 1))) & came[first] & came[second]
        )
        is_first = luck[met] >= scale[met] * np.expm1(rate[met] * min(before, 1))
        ties = np.zeros(rate.shape, np.int8)
        ties[met] = is_first | (rng.random(len(is_first)) > np.exp(rate[met] * self._share[window]))
        return ties
