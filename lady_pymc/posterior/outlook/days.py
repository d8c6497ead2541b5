"""A log's windows sorted into days, and its daily and weekly rhythm."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lady_pymc.model.clock import Clock, seconds
from lady_pymc.model.covariates.factors import SECONDS_PER_DAY
from lady_pymc.model.presets import shows_days
from lady_pymc.network import DynamicNetwork
from lady_pymc.posterior.forecasting.horizon import requested_times

QUIET = 0.1  # a day with less than this share of the busiest nearby day's contacts is a day off
WORKING_DAY = 10 / 24  # what is assumed of hours that the log has not reached
SURPRISE = 0.03  # the chance of a holiday on a working day, and of work on a weekend
UNIX = 3e8  # plain seconds from here on are taken to count from 1970


@dataclass(frozen=True)
class Days:
    """Periods of `n_slots` windows. Without a daily rhythm, they are just blocks of windows."""

    start: float
    length: float
    n_slots: int
    has_rhythm: bool

    @classmethod
    def of(cls, net: DynamicNetwork, length: float = SECONDS_PER_DAY) -> "Days | None":
        """Days that begin opposite the mean hour of the contacts, or None if the windows cannot show days."""
        if not shows_days(net, length):
            return None
        step, times = Clock.for_times(net.times).step, seconds(net.times)
        n_slots, turns = round(length / step), (times - times[0]) / length
        middle = np.angle(_edge_counts(net) @ np.exp(2j * np.pi * turns)) / (2 * np.pi)
        before = np.floor((0.5 - middle + 1e-9) % 1 * n_slots) + 0.5  # so that windows lie in the middle of their slots
        return cls(float(times[0] - before * length / n_slots), length, n_slots, True)

    @classmethod
    def blocks(cls, net: DynamicNetwork, n_slots: int) -> "Days":
        """Blocks of which one ends with the network."""
        step, times = Clock.for_times(net.times).step, seconds(net.times)
        end, length = times[-1] + step / 2, n_slots * step
        return cls(float(end - np.ceil((end - times[0]) / length) * length), length, n_slots, False)

    def locate(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The day and the slot of times in seconds."""
        return np.divmod(np.floor((times - self.start) / self.length * self.n_slots).astype(int), self.n_slots)


class Rhythm:
    """What the days so far say of the hours and days to come. A gap between windows counts as silence."""

    def __init__(self, net: DynamicNetwork, days: Days) -> None:
        self._net, self._days, (day, slot) = net, days, days.locate(seconds(net.times))
        counts = np.zeros((day[-1] + 1, days.n_slots))
        np.add.at(counts, (day, slot), _edge_counts(net))
        seen = np.ones(counts.shape, bool)
        seen[0, : slot[0]] = seen[-1, slot[-1] + 1 :] = False
        unrecorded = ~net.present.any(axis=1)
        seen[day[unrecorded], slot[unrecorded]] = False
        #: (day,) the number of edges, and whether it was no day off.
        self.edges, self.busy = counts.sum(axis=1), counts.any(axis=1)
        #: (slot,) the share of a day's edges.
        self.profile = np.full(days.n_slots, 1 / days.n_slots)
        for _ in range(3 * days.has_rhythm):
            levels = self.edges / np.maximum(seen @ self.profile, 1e-9)
            self.profile = _profile(counts[self.busy], seen[self.busy] * levels[self.busy, None])
            rates = pd.Series(self.edges / np.maximum(seen @ self.profile, 0.25))
            self.busy = (levels > QUIET * rates.rolling(7, 1, center=True).max()).to_numpy()
        #: (day,) the share of a day's edges that falls into the hours that were recorded.
        self.coverage = np.maximum(seen @ self.profile, 1e-9)

    def chance_busy(self, days: np.ndarray) -> np.ndarray:
        """That each of these days is no day off. It averages over a week with no weekend, and over each weekend."""
        known = np.flatnonzero(self.coverage > 0.2)
        if not self._days.has_rhythm:
            return np.full(len(days), (self.busy[known].sum() + 1) / (len(known) + 1))
        usual = (self.busy[known].sum() + 4 * (1 - SURPRISE)) / (len(known) + 4)
        weeks = np.where((np.arange(7) - np.arange(7)[:, None]) % 7 < 2, SURPRISE, 1 - SURPRISE)
        weeks = np.vstack([weeks, np.full(7, usual)])
        weight = self._weekends * np.where(self.busy[known], weeks[:, known % 7], 1 - weeks[:, known % 7])[
            :, -56:
        ].prod(1)
        chance = weight @ weeks[:, days % 7] / weight.sum()
        return np.where(np.isin(days, known), np.isin(days, np.flatnonzero(self.busy)), chance)

    @cached_property
    def _weekends(self) -> np.ndarray:
        """The prior chance that the weekend begins with each of the first seven days, or that there is none."""
        times, noon = self._net.times, self._days.start + self._days.length / 2
        if self._days.length != SECONDS_PER_DAY or not (isinstance(times, pd.DatetimeIndex) or times[0] > UNIX):
            return np.array([1, 1, 2, 3, 4, 5, 1, 17]) / 34  # a study tends to begin with working days ahead
        first = pd.Timestamp(noon, unit="s", tz=getattr(times, "tz", None)).day_of_week
        return np.r_[np.where((first + np.arange(7)) % 7 == 5, 0.54, 0.01), 0.4]


def next_day(net: DynamicNetwork) -> pd.Index:
    """The busy hours' windows of the next day on which people are expected, or without days the next window."""
    clock, days = Clock.for_times(net.times), Days.of(net)
    times = requested_times(9 * days.n_slots if days else 1, None, net.times, clock)
    if days is None:
        return times
    rhythm, (day, slot) = Rhythm(net, days), days.locate(seconds(times))
    whole = np.unique(day)[np.bincount(day - day[0], rhythm.profile[slot])[np.unique(day) - day[0]] > 0.8]
    chance = rhythm.chance_busy(whole)
    busy = np.flatnonzero(rhythm.profile > 0.05 * rhythm.profile.max())
    return times[(day == whole[np.argmax(chance >= min(0.5, chance.max()))]) & (busy[0] <= slot) & (slot <= busy[-1])]


def _edge_counts(net: DynamicNetwork) -> np.ndarray:
    return np.bincount(net.ties.edges // net.n_dyads, minlength=net.n_times)


def _profile(counts: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """From (day, slot) edges, and each day's level in the slots that were recorded."""
    seen, n_slots = levels.any(axis=0), counts.shape[1]
    profile = counts.sum(axis=0) / np.where(seen, levels.sum(axis=0), 1)
    if not seen.all():  # those hours are busy in so far as the working days that fit the others best cover them
        usual = profile[profile > 0].mean()
        placed = (np.arange(n_slots) - np.arange(n_slots)[:, None]) % n_slots < WORKING_DAY * n_slots
        fit = placed @ (seen * np.where(profile > QUIET * usual, 1, -1))
        profile = np.where(seen, profile, usual * placed[fit == fit.max()].mean(axis=0))
    blur = 0.5 / (1 + len(counts))  # few days do not fix the hour
    profile = (1 - 2 * blur) * profile + blur * (np.roll(profile, 1) + np.roll(profile, -1)) + 1e-3 * profile.mean()
    return profile / profile.sum()
