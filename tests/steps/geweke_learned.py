"""Geweke's test for likelihoods with parameters of their own."""

import numpy as np
from scipy import special, stats

from lady_pymc.data import dyad_pairs
from lady_pymc.model.learned import Dispersed, Hurdle
from lady_pymc.network.ties import Ties
from lady_pymc.steps import TieParameters
from lady_pymc.steps.learned.returns import Returns
from lady_pymc.steps.learned.step import extras_of
from tests.reference import past_counts
from tests.steps.geweke import Geweke, _size


class LearnedGeweke(Geweke):
    def __init__(self, net, settings, **options):
        self.likelihood = settings.likelihood
        self.priors = {name: (0.6 + 0.2 * k, 0.7 - 0.1 * k) for k, name in enumerate(self.likelihood.priors)}
        super().__init__(net, settings, priors=self.priors, **options)
        self.own, self.past = TieParameters(model=self.model), past_counts(net.dyad_values()[0])
        self.steps.append(self.own)

    def terms(self, point):
        self.values = {name: np.exp(point[f"{name}_log__"])[..., None] for name in self.likelihood.names()}
        if name := self.likelihood.by_actor:
            self.values[name] = self.values[name][dyad_pairs(self.net.n_actors, True)[0]].T
        return super().terms(point)

    def chance(self):
        return special.expit(np.log(self.values["reciprocity_odds"] * self.values["reciprocity_factor"]))

    def extra(self):
        values, slots = self.values, self.likelihood.slots
        mean = values["extra_contacts"] * values["extra_contacts_factor"] ** self.past
        size = values["extra_contacts_dispersion"]
        if slots is None:
            return stats.nbinom, size, size / (size + mean)
        return stats.betabinom, slots - 1, size, size * (slots - 1) / mean

    def draw(self, logit, rng):
        if isinstance(self.likelihood, Dispersed):
            size = self.size * self.values["dispersion"]
            return rng.negative_binomial(size, size / (size + self.size * np.exp(logit)))
        begun = rng.random(logit.shape) < special.expit(logit)
        if isinstance(self.likelihood, Hurdle):
            kind, *arguments = self.extra()
            return begun * (1 + kind.rvs(*arguments, random_state=rng))
        return 1 * (begun | _reverse(begun) & (rng.random(logit.shape) < self.chance()))

    def observe(self, logit, rng):
        ties, density = super().observe(logit, rng), self.own._density_at
        sparse = Ties.from_dense(self.net.cells, len(ties), [(ties, self.observed)])
        if isinstance(self.likelihood, Hurdle):
            self.own._density_at = lambda point, rng: extras_of(self.model["edges"], sparse)
        else:
            self.states.target.returns = self.states.target.returns and Returns(sparse)
            density.__init__(self.states.target)
        return ties

    def residuals(self, ties, logit, rng):
        """Functions of the ties that were observed, less those of ties that are drawn afresh at the new point."""
        found = {}
        for sign, drawn in ((1, ties), (-1, self.draw(logit, rng) * self.observed)):
            tied, level = 1 * (drawn > 0), np.log1p(drawn)
            back, unseen = (_reverse(tied), ~_reverse(self.observed)) if self.net.directed else (0, 0)
            kinds = {"tied": tied, "level": level, "squared": level**2, "mutual": tied * back, "alone": tied * unseen}
            for name, values in kinds.items():
                factors = {"": 1, " by logit": np.tanh(logit), " by past": self.past}
                factors |= {" by reverse logit": np.tanh(_reverse(logit))} if self.net.directed else {}
                factors |= {f" by {key}": np.log(value) for key, value in self.values.items()}
                for label, factor in factors.items():
                    found[name + label] = found.get(name + label, 0) + sign * (values * factor).mean()
        return found

    def of_chain(self, points, data, rng):
        rows = [
            self.residuals(ties, sum(self.terms(at).values()), rng)
            for at, (ties, _) in zip(points[1:], data, strict=True)
        ]
        found = {key: np.mean([row[key] for row in rows]) for key in rows[0]}
        logs = {name: np.array([point[f"{name}_log__"] for point in points]) for name in self.likelihood.names()}
        scores = {name: (logs[name] - np.log(median)) / spread for name, (median, spread) in self.priors.items()}
        if name := self.likelihood.by_window:
            scores[name] = (logs[name] - logs[f"{name}_median"][:, None]) / np.exp(logs[f"{name}_spread"])[:, None]
        for name, score in scores.items():
            for key, series in {name: score, f"{name} size": _size(score)}.items():
                found |= {key: series.mean(), f"change in {key}": series[1:].mean() - series[0].mean()}
        return found | self.of_prior(points)


def _reverse(values):
    return np.concatenate(np.split(values, 2, axis=1)[::-1], axis=1)
