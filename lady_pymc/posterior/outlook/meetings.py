"""Who comes on a day and which pairs meet, from the earlier days. Each is a Bayesian logistic regression.

A day's windows are summed up in a network of counts, in which those without a contact are absent. The regressions'
priors are centred on what is usual in contact logs, so that one day is enough to begin with.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import expit

from lady_pymc.model.clock import seconds
from lady_pymc.model.covariates import Covariates
from lady_pymc.model.presets import grouping_attributes
from lady_pymc.network import DynamicNetwork
from lady_pymc.network.contents import Contents
from lady_pymc.network.samples import PairSample
from lady_pymc.network.ties import Ties
from lady_pymc.posterior.outlook.days import Days

#: The mean and the standard deviation of each coefficient's prior. Half-lives are in days.
PAIR_PRIORS = {
    "acquainted(8)": (-1.6, 0.5),
    "history(1)": (0.3, 0.4),
    "history(8)": (1.3, 0.5),
    "share(8)": (4.0, 1.5),
    "overlap(8)": (2.4, 0.8),
    "activity(2)": (0.15, 0.15),
}
GROUP_PRIOR, RECIPROCITY_PRIOR = (1.7, 0.6), (1.0, 1.0)
#: The same for a constant, the share of days present with half-lives of 1 and 8, the log degree, what this
#: weekday adds to that share, and the log of the days away in a row.
ACTOR_PRIORS = np.array([(-1.0, 1.0), (1.8, 0.8), (1.2, 0.8), (0.9, 0.5), (0.6, 0.5), (-1.0, 0.4)])
MOST_DAYS = 14  # on which the regressions are trained


class Meetings:
    """`numbers` are the days that count, in order. The network of counts has a blank day after them."""

    def __init__(self, net: DynamicNetwork, days: Days, numbers: np.ndarray) -> None:
        self.numbers, self._week, n_cells = numbers, 7 if days.has_rhythm else np.inf, net.n_dyads
        window, cells = np.divmod(net.ties.edges, n_cells)
        day = days.locate(seconds(net.times))[0][window]
        entries = (np.searchsorted(numbers, day) * n_cells + cells)[np.isin(day, numbers)]
        ties = Ties.from_contacts(net.cells, len(numbers) + 1, entries, np.ones(len(entries)))
        day, *ends = net.cells.split(ties.edges)
        #: (day, actor) the number of partners.
        self.degree = np.zeros(ties.present.shape)
        np.add.at(self.degree, (np.tile(day, 2), np.concatenate(ends)), 1)
        self.degree[-1] = 1
        ties = replace(ties, present=self.degree > 0, impossible=net.ties.impossible)
        self.daily = DynamicNetwork._of(Contents(ties, pd.RangeIndex(ties.n_times), net.attributes, True))
        self.priors = PAIR_PRIORS | {f"same({name})": GROUP_PRIOR for name in grouping_attributes(net)[:1]}
        self.priors |= {"reciprocity(2)": RECIPROCITY_PRIOR} if net.directed else {}

    @cached_property
    def _covariates(self) -> Covariates:
        return Covariates.resolve(list(self.priors), self.daily)

    def pair_terms(self, cells: np.ndarray | None, day: int | None = None) -> np.ndarray:
        """(cell, term) for one of the days, by position, or for any day after them."""
        return self._covariates.values(self.daily, len(self.numbers) if day is None else day, cells)

    def sample(self, day: int) -> tuple[PairSample, np.ndarray]:
        """A day's pairs among those who were there, with their terms."""
        sample, many = PairSample.of(self.daily.ties, day), self.daily.cells.many
        return sample, self.pair_terms(sample.cells, day) if many else self.pair_terms(None, day)[sample.cells]

    def pair_coefficients(self, trained: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the covariance, given the days at these positions. Each day has a level of its own."""
        mean, spread = np.array([*self.priors.values(), *[(0.0, 30.0)] * len(trained)]).T
        x, met, weights = [np.empty((0, len(mean)))], [np.empty(0, bool)], [np.empty(0)]
        for k, (sample, terms) in enumerate(map(self.sample, trained.tolist())):
            x.append(np.hstack([terms, np.broadcast_to(np.eye(len(trained))[k], (len(terms), len(trained)))]))
            met.append(sample.values > 0)
            weights.append(np.ones(len(terms)) if sample.weights is None else sample.weights)
            mean[len(self.priors) + k] = np.log((met[-1].sum() + 1) / (weights[-1] @ np.exp(x[-1] @ mean) + 1))
        mean, covariance = _regress(np.concatenate(x), np.concatenate(met), np.concatenate(weights), mean, spread)
        return mean[: len(self.priors)], covariance[: len(self.priors), : len(self.priors)]

    def attendance(self, trained: np.ndarray, whole: np.ndarray, coming: np.ndarray) -> np.ndarray:
        """(day, actor) chance of any contact on the days numbered `coming`, if they are busy.

        `whole` is the share of each day that was recorded, by which an absence from it counts.
        """
        x = [self._actor_terms(day, self.numbers[day], whole) for day in trained]
        there = (self.degree[trained] > 0).ravel()
        rows = np.reshape(x, (len(there), len(ACTOR_PRIORS)))
        mean, _ = _regress(rows, there, np.ones(len(there)), *ACTOR_PRIORS.T)
        return expit([self._actor_terms(len(self.numbers), number, whole) @ mean for number in coming])

    def _actor_terms(self, day: int, number: int, whole: np.ndarray) -> np.ndarray:
        degree, age = self.degree[:day], np.arange(day)[::-1, None]
        there = degree > 0
        counted = np.where(there, 1.0, whole[:day, None] ** 2)

        def mean(values: np.ndarray, weights: np.ndarray, prior: float) -> np.ndarray:
            return ((weights * values).sum(axis=0) + 0.25 * prior) / (weights.sum(axis=0) + 0.25)

        recent, usual = (mean(there, counted * 0.5 ** (age / half_life), there.mean()) for half_life in (1, 8))
        partners = np.log(mean(degree, there * 0.5 ** (age / 8), 1.0)) / 2
        weekday = mean(there - usual, counted * ((number - self.numbers[:day, None]) % self._week == 0), 0)
        away = (counted[::-1] * (there[::-1].cumsum(axis=0) == 0)).sum(axis=0)
        return np.stack([np.ones(len(usual)), recent, usual, partners, weekday, np.log(np.maximum(away, 1))], axis=1)


def _regress(
    x: np.ndarray, y: np.ndarray, weights: np.ndarray, prior: np.ndarray, spread: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mode and the inverse curvature of a logistic regression's posterior, by damped Newton steps."""
    mode = prior
    for _ in range(100):
        chance = expit(x @ mode)
        covariance = np.linalg.inv((x.T * (weights * chance * (1 - chance))) @ x + np.diag(spread**-2.0))
        step = covariance @ (x.T @ (weights * (y - chance)) + (prior - mode) / spread**2)
        longest = np.abs(x @ step).max(initial=0)
        mode = mode + step / max(longest / 2, 1)
        if longest < 1e-4:
            break
    return mode, covariance
