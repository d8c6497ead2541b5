"""Geweke's joint-distribution test.

A chain that alternates the steps with fresh ties keeps the prior as its distribution. Many short chains start
from independent draws of the prior, so standard errors need no estimate of autocorrelation. Every statistic has
a mean of exactly zero, and is worked out here from the model's equations.
"""

import numpy as np
import pymc as pm
from scipy import special, stats

from lady_pymc.model.build import Specification
from lady_pymc.steps import ConjugateVariance, PolyaGammaFFBS
from tests.reference import LOADING, NOISES, layered_terms, logit_terms, standard_errors, system

FALSE_ALARM = 1e-3  # of a whole test, over all its statistics


class Geweke:
    def __init__(self, net, settings, *, starts=None, held=None, priors=None, method="auto", polya_gamma="native"):
        self.net, self.settings, self.starts, self.held = net, settings, starts or {}, held or {}
        self.model = Specification(net, settings, starts=self.starts, held=self.held, priors=priors or {}).graph
        self.states = PolyaGammaFFBS(model=self.model, method=method, polya_gamma=polya_gamma)
        self.steps = [self.states, ConjugateVariance(model=self.model, method=method)]
        self.kinds = {name: process.dynamics.name for name, process in settings.processes().items()}
        gaps = settings.clock.steps(net.times)
        self.gaps, self.index = gaps[gaps > 0], np.cumsum([0, *(gaps > 0)])
        self.observed, self.covariates = net.dyad_values()[1], settings.covariates.design(net)
        self.size = settings.likelihood.size * (1 if net.effort is None else net.effort.dyad_values()[0])

    def run(self, n_chains=50, length=20, seed=0):
        """The statistics that are too far from zero, in standard errors."""
        rng, model = np.random.default_rng(seed), self.model
        drawn = pm.draw(model.free_RVs, n_chains + 1, random_seed=rng)
        values = {model.rvs_to_values[rv].name: array for rv, array in zip(model.free_RVs, drawn, strict=True)}
        values = {name: np.log(array) if name.endswith("_log__") else array for name, array in values.items()}
        found = []
        for step in self.steps:
            step.set_rng(rng)
        for chain in range(n_chains + 1):  # the first one tunes the steps
            points, data = [{name: np.asarray(array[chain]) for name, array in values.items()}], []
            terms, self.acceptance = self.terms(points[0]), 0.0
            for _ in range(length if chain else 60):
                ties, point = self.observe(sum(terms.values()), rng), points[-1]
                for step in self.steps:
                    step.tune = chain == 0
                    point, [reported] = step.step(point)
                    self.acceptance += reported.get("acceptance", 0) / length
                points.append(point)
                data.append((ties, terms := self.terms(point)))
            found.append(self.of_chain(points, data, rng))
        self.errors = {
            key: standard_errors([chain[key] for chain in found[1:]], 0)
            for key in found[0]
            if any(chain[key] for chain in found[1:])
        }
        limit = stats.t.isf(FALSE_ALARM / 2 / len(self.errors), n_chains - 1)
        return {key: round(float(error), 1) for key, error in self.errors.items() if not abs(error) < limit}

    def of_chain(self, points, data, rng):
        return self.of_prior(points) | self.of_data(data)

    def components(self, name, point):
        """A state as (distinct time, ..., component)."""
        kind, state = self.kinds[name], point[f"{name}_state"]
        if kind == "constant":
            return np.repeat(state, len(self.gaps) + 1, axis=0)[..., None]
        if kind != "nested":
            return np.stack(np.split(state, len(NOISES[kind])), axis=-1)
        slope, drift = np.split(state[1:], 2)
        value = np.cumsum(np.concatenate([state[:1], (slope[:-1].T * self.gaps).T]), axis=0)
        return np.stack([value, slope, drift], axis=-1)

    def terms(self, point):
        paths = {name: (self.components(name, point) @ LOADING[kind])[self.index] for name, kind in self.kinds.items()}
        ends = self.net.cells.pairs() if self.net.two_mode else None
        if self.net.layers is not None:
            return layered_terms(paths, self.net.n_actors, self.net.directed, self.covariates)
        return logit_terms(paths, self.net.n_actors, self.net.directed, self.covariates, ends)

    def draw(self, logit, rng):
        if self.settings.likelihood.name == "negative_binomial":
            return rng.negative_binomial(self.size, special.expit(-logit))
        return rng.binomial(np.int64(self.size), special.expit(logit))

    def observe(self, logit, rng):
        """Draw ties and hand them to the step, which would take a hundred sweeps' time to read a new graph."""
        ties, target = self.draw(logit, rng) * self.observed, self.states.target
        target.dyads = target.dyads._replace(
            edges=target._tiling.bits(ties.__getitem__, len(ties)),
            counts=target._tiling.tiles(ties.__getitem__, len(target.dyads.counts), np.float32),
        )
        return ties

    def of_data(self, data):
        """Residuals of the ties that each point was drawn from, which no function of the point can predict."""
        terms = {name: np.array([terms[name] for _, terms in data]) for name in data[0][1]}
        logit, size = sum(terms.values()), self.size
        counts = self.settings.likelihood.name == "negative_binomial"
        mean = size * (np.exp(logit) if counts else special.expit(logit))
        variance = mean + mean**2 / size * (1 if counts else -1)
        weight = self.observed / np.sqrt(1 + variance)
        residual = (np.array([ties for ties, _ in data]) - mean) * weight
        found = {f"residual times {name}": residual * np.tanh(term) for name, term in terms.items()}
        found |= {f"residual at time {t}": residual[:, t] for t in (0, -1)}
        found |= {"residual": residual, "squared residual": residual**2 - variance * weight**2}
        return {name: values.mean() for name, values in found.items()}

    def scale(self, name, points, default=None):
        """A variance or a rate (draw, ...), and its normal score under its prior if it is free."""
        if f"{name}_log__" not in points[0]:
            return np.array([self.held.get(name, default)] * len(points), dtype=float), None
        value, priors = np.exp([point[f"{name}_log__"] for point in points]), self.settings.priors
        if name.endswith("rate"):
            return value, special.ndtri(special.gammainc(priors.rate[0], priors.rate[1] * value))
        shape, scale = getattr(priors, name.removeprefix("receiver_").removesuffix("_variance"))
        if self.settings.shrinkage and "position" in name:
            scale = scale / 2 ** np.arange(self.settings.n_dims)
        return value, special.ndtri(special.gammaincc(shape, scale / value))

    def of_prior(self, points):
        """Scores that are independent and standard normal under the prior: their means, squares and products."""
        found, priors = {}, self.settings.priors
        for name, kind in self.kinds.items():
            state = np.array([self.components(name, point) for point in points])
            state = state.reshape(*state.shape[:2], -1, state.shape[-1])  # (draw, time, trajectory, component)
            batch = points[0][f"{name}_state"].shape[1:]

            def by_trajectory(array, batch=batch):
                return np.array([np.broadcast_to(draw, batch).ravel() for draw in array])[:, None]

            rate, rate_score = self.scale(f"{name}_rate", points, 1.0)
            default = priors.coefficient_variance if name == "coefficient" else priors.initial_variance
            default = 1.0 if name == "weight" else default
            variance, score = self.scale(f"{name}_start_variance", points, default)
            white = state[:, 0].swapaxes(1, 2) / np.sqrt(by_trajectory(variance))
            if name in self.starts:
                mean, covariance = self.starts[name]
                centred = (state[:, 0].reshape(-1, *mean.shape) - mean).reshape(len(points), -1, covariance.shape[-1])
                white = np.linalg.solve(np.linalg.cholesky(covariance), centred[..., None]).reshape(len(points), 1, -1)
            sets = {"start": (white, score)}
            tempo, tempo_score = np.ones((len(points), len(self.gaps))), None
            if self.settings.tempo and name not in ("coefficient", "weight"):
                both = self.scale("baseline_tempo" if name == "baseline" else "tempo", points)
                tempo, tempo_score = (values[:, 1:][:, np.diff(self.index) > 0] for values in both)
            systems = [[system(kind, gap, each) for gap in self.gaps] for each in rate]
            transition, noise = (np.array([[pair[k] for pair in draw] for draw in systems]) for k in (0, 1))
            noise = noise * tempo[..., None]
            innovation = state[:, 1:] - np.einsum("dtab,dtnb->dtna", transition, state[:, :-1])
            for k, label in enumerate(NOISES[kind]):
                if label:
                    variance, score = self.scale(f"{name}_{label}_variance", points)
                    sets[label] = innovation[..., k] / np.sqrt(noise[..., k, None] * by_trajectory(variance)), score
            for label, (white, score) in sets.items():
                key, size = f"{name} {label}", _size(white, axis=1)
                found |= {key: white, f"{key} size": _size(white), f"{key} last size": size[:, -1]}
                # A variance that follows its innovations too closely leaves their sizes right on average.
                found[f"{key} size spread"] = np.abs(_size(white)) - np.sqrt(2 / np.pi)
                found[f"{key} sizes spread"] = np.abs(size) - np.sqrt(2 / np.pi)
                if tempo_score is not None and label != "start":
                    found[f"{key} tempo times size"] = tempo_score * _size(white.swapaxes(1, 2), axis=1)
                    found[f"{key} tempo times variance"] = tempo_score.mean(axis=1) * by_trajectory(score)[:, 0, 0]
                if white.shape[1] > 1:
                    found[f"{key} lag"] = white[:, 1:] * white[:, :-1]
                if score is not None:
                    found |= {f"{key} variance": score, f"{key} variance spread": _size(score)}
                    found[f"{key} variance times size"] = by_trajectory(score)[:, 0] * size
            if tempo_score is not None:
                found |= {f"{name} tempo": tempo_score, f"{name} tempo spread": _size(tempo_score)}
            if len(sets) == 3:
                found[f"{name} across components"] = np.prod([white for white, _ in list(sets.values())[1:]], axis=0)
            if rate_score is not None:
                found |= {f"{name} rate": rate_score, f"{name} rate spread": _size(rate_score)}
                found[f"{name} rate times size"] = rate_score * _size(sets["deviation"][0])
        series = {key: values.reshape(len(points), -1).mean(axis=1) for key, values in found.items()}
        # A chain that mixes slowly shows an error best as a change from its own start.
        changes = {f"change in {key}": values[1:].mean() - values[0] for key, values in series.items()}
        return {key: values.mean() for key, values in series.items()} | changes


def _size(white, axis=None):
    """The normal score of a sum of squares: for each draw, or along an axis."""
    white = white.reshape(len(white), -1) if axis is None else white
    return special.ndtri(special.chdtr(white.shape[1], np.square(white).sum(axis=1)).clip(1e-15, 1 - 1e-15))
