"""The evidence of a likelihood that has parameters of its own.

They are drawn by the sampler's moves, from their prior times the exponential of the expected log likelihood. That is
their best distribution that is independent of the paths. For a hurdle it is the exact posterior.
"""

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import CubicSpline

from lady_pymc.engines.run import Arrays
from lady_pymc.engines.variational.evidence import AllPairs, Pair
from lady_pymc.engines.variational.sampled import Sampled
from lady_pymc.kernels.simd import WIDTH
from lady_pymc.model.build import Specification
from lady_pymc.model.learned import Dispersed, Hurdle, Learned
from lady_pymc.model.learned.dispersed import DISPERSION
from lady_pymc.network.ties import look_up
from lady_pymc.steps.learned.counts import Choices
from lady_pymc.steps.learned.moves import Density, Moves
from lady_pymc.steps.learned.returns import Returns
from lady_pymc.steps.learned.step import extras_of
from lady_pymc.steps.target import Layout

LAST_MOVES, MOVES_FOR_A_DRAW = 30, 2
#: The changes of log(dispersion) at which the likelihood is worked out: on the way, and for the draws.
NEAR, FAR = np.array([-0.3, 0, 0.3]), np.array([-4, -2, -1, -0.4, -0.1, 0, 0.1, 0.4, 1, 2, 4])


class Learning:
    """An `Evidence` at the parameters of the point that it follows."""

    def __init__(self, model: Specification, evidence: AllPairs | Sampled) -> None:
        self._moves, self._evidence = Moves(model.graph, model.graph["edges"], model.graph.free_RVs), evidence
        self._widths: Arrays = {}

    def follow(self, point: Arrays) -> None:
        self._values = self._moves.values(point)

    def _density(self, paths: Sequence[Pair], rng: np.random.Generator, *, last: bool) -> Density:
        """The mean of the log likelihood over some draws of the paths."""
        raise NotImplementedError

    def learn(self, point: Arrays, paths: Sequence[Pair], rng: np.random.Generator, *, last: bool = False) -> None:
        """Move the parameters in `point`. After the `last` time, `draw` goes on from there."""
        self._last, self._point = self._density(paths, rng, last=last), point
        for _ in range(LAST_MOVES if last else MOVES_FOR_A_DRAW):
            self._moves(point, self._last, self._widths, rng, True)
        self.follow(point)

    def draw(self, rng: np.random.Generator) -> Arrays:
        """The next parameters of a chain."""
        self._point = {key: self._point[key] for key in self._moves.keys.values()}
        for _ in range(MOVES_FOR_A_DRAW):
            self._moves(self._point, self._last, self._widths, rng, False)
        return self._point

    def add_gradient(self, paths: Pair, gradients: Pair, pace: float, rng: np.random.Generator) -> None:
        self._evidence.add_gradient(paths, gradients, pace, rng)

    def add_information(
        self, paths: Pair, partners: np.ndarray, weights: Pair, amount: float, rng: np.random.Generator
    ) -> None:
        self._evidence.add_information(paths, partners, weights, amount, rng)

    def log_likelihood(self, paths: Pair, rng: np.random.Generator) -> float:
        return self._evidence.log_likelihood(paths, rng)


class OfHurdle(Learning):
    def __init__(self, model: Specification, evidence: AllPairs | Sampled) -> None:
        super().__init__(model, evidence)
        self._extras = extras_of(model.graph["edges"], model.modelled.ties)

    def _density(self, paths: Sequence[Pair], rng: np.random.Generator, *, last: bool) -> Density:
        return self._extras


class OfDispersion(Learning):
    def __init__(self, model: Specification, evidence: AllPairs | Sampled) -> None:
        super().__init__(model, evidence)
        ties, effort = model.modelled.ties, model.modelled.effort
        spent = (
            np.ones(len(ties.edges)) if effort is None else look_up(effort.ties.edges, effort.ties.weights, ties.edges)
        )
        self._choices = Choices(ties.weights, spent)

    def follow(self, point: Arrays) -> None:
        super().follow(point)
        self._set(float(self._values[DISPERSION]))

    def _set(self, dispersion: float) -> None:
        self._dispersion = dispersion
        self._evidence.set_dispersion(dispersion)

    def log_likelihood(self, paths: Pair, rng: np.random.Generator) -> float:
        return super().log_likelihood(paths, rng) + self._choices(self._dispersion)

    def _density(self, paths: Sequence[Pair], rng: np.random.Generator, *, last: bool) -> Density:
        grid, found = np.log(self._dispersion) + (FAR if last else NEAR), []
        seeds = rng.integers(2**63, size=len(paths))  # the same strangers for every dispersion
        for logarithm in grid:
            self._set(float(np.exp(logarithm)))
            found.append(np.mean([*map(self.log_likelihood, paths, map(np.random.default_rng, seeds))]))
        if not np.isfinite(found).all():  # the round has diverged, and will be taken back
            return lambda values: 0.0
        curve = CubicSpline(grid, found, extrapolate=False)  # a slice never takes the NaN outside
        return lambda values: curve(np.log(values[DISPERSION]))


class OfReciprocity(Learning):
    """The gradient of the log likelihood is that of independent ties, at the probabilities that they were begun."""

    def __init__(self, model: Specification, evidence: AllPairs | Sampled, layout: Layout) -> None:
        super().__init__(model, evidence)
        self._returns = returns = Returns(model.modelled.ties)
        self._put, self._layout = evidence.setter(returns), layout
        covariates = model.settings.covariates
        self._features = np.ones((*returns.cells.shape, 1 + len(covariates.names)), np.float32)
        for t in np.unique(returns.window).tolist() if covariates.names else ():
            cells, places = np.unique(returns.cells[:, returns.window == t], return_inverse=True)
            values = covariates.values(model.net, model.first + t, cells)
            self._features[:, returns.window == t, 1:] = values[places.reshape(2, -1)]

    def _logits(self, paths: Pair) -> np.ndarray:
        window, own, other = self._returns.window, self._layout.own[0], self._layout.other[0]
        ends = np.stack([paths[0][actor // WIDTH, window, :, actor % WIDTH] for actor in self._returns.senders])
        logits = np.vecdot(ends[..., own], ends[::-1, :, other]) + np.vecdot(
            self._features, paths[1][0, window, :-1, 0]
        )
        return logits.astype(float)

    def add_gradient(self, paths: Pair, gradients: Pair, pace: float, rng: np.random.Generator) -> None:
        self._put(self._returns.begun(self._logits(paths), self._values, rng, expected=True))
        super().add_gradient(paths, gradients, pace, rng)
        self._put(self._returns.observed)

    def log_likelihood(self, paths: Pair, rng: np.random.Generator) -> float:
        return super().log_likelihood(paths, rng) + self._returns.log_factor(self._logits(paths), self._values)

    def _density(self, paths: Sequence[Pair], rng: np.random.Generator, *, last: bool) -> Density:
        return self._returns.density([self._logits(one) for one in paths], self._values)


def learning(model: Specification, layout: Layout, evidence: AllPairs | Sampled) -> Learning | AllPairs | Sampled:
    """The evidence of a model, from that of independent ties at a dispersion of 1."""
    likelihood = model.settings.likelihood
    if not isinstance(likelihood, Learned):
        return evidence
    if isinstance(likelihood, Hurdle):
        return OfHurdle(model, evidence)
    return (
        OfDispersion(model, evidence) if isinstance(likelihood, Dispersed) else OfReciprocity(model, evidence, layout)
    )
