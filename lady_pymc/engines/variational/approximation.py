"""The approximate posterior, and one step of its improvement.

The blocks are independent Gaussians. The mean climbs along the expected gradient times the covariance, and the
weights follow the expected Fisher information: together that is natural-gradient ascent of the evidence bound.
Expectations are over a draw and its mirror image about the mean, in which most of the noise cancels.

Such *narrow* Gaussians take a partner's uncertainty, Σ Fisher × Cov(partner), for information on an actor. In the
posterior the partner gives way, and to second order that cancels just this term. So a second, *wide* set of weights
has only the information from the partners' means. The scales are learned with it, and the result is drawn with it.
The means are not, since wide draws would feed back into ever wider ones.
"""

import numpy as np
import pymc as pm

from lady_pymc.engines.run import Arrays
from lady_pymc.engines.variational.evidence import Evidence, Pair
from lady_pymc.engines.variational.gaussian import Deviation, Gaussian
from lady_pymc.engines.variational.learning import Learning
from lady_pymc.engines.variational.scales import Scales
from lady_pymc.kernels.simd import to_lanes
from lady_pymc.model.terms import WEIGHT
from lady_pymc.steps.flow import Threads
from lady_pymc.steps.joint import level
from lady_pymc.steps.target import Layout

STEPS = 4  # of the mean, for each update of the weights and the scales
STRIDE = 0.3  # where 1 would be a Newton step for a block on its own. Blocks that move at once add up.
INERTIA = 0.7
SHARE = 0.5  # of the way to their targets that the weights and the scales go
LAST_STEPS = 6
HELD = 1e12  # a precision under which nothing moves


class Approximation:
    def __init__(self, model: pm.Model, layout: Layout, evidence: Evidence, threads: Threads, point: Arrays) -> None:
        self._layout, self._evidence, self.point = layout, evidence, point
        self._gaussians = [Gaussian(stack, point, threads) for stack in (layout.actors, layout.linear)]
        self._narrow, self._wide = ((self._gaussians[0].no_weight(), self._gaussians[1].no_weight()) for _ in range(2))
        self._scales = Scales(model, (layout.actors, layout.linear))
        self._learning = evidence if isinstance(evidence, Learning) else None

    def restart(self, point: Arrays, rng: np.random.Generator) -> None:
        """Stand at a point, with the information at its means, and a weight of 1 more that will fade."""
        self.point = dict(point)
        self._scales.forget()
        if self._learning:
            self._learning.follow(self.point)
        for gaussian, weight in zip(self._gaussians, self._narrow, strict=True):
            real = to_lanes(np.ones((gaussian.stack.n_blocks, 1, 1, 1)))
            weight[:], gaussian.momentum[:] = np.eye(gaussian.stack.n_columns)[:, :, None] * real, 0
        self._factor(self._narrow)
        means = self._gaussians[0].path, self._gaussians[1].path
        self._evidence.add_information(means, means[0], self._narrow, 1.0, rng)
        self._wide[0][:], self._wide[1][:] = self._narrow
        self._factor(self._narrow)

    def improve(self, pace: float, rng: np.random.Generator, *, learns: bool) -> None:
        """`pace` is 1 at first, and less to calm the noise. Without `learns`, the scales stay as they are."""
        actors, linear = self._gaussians
        for _ in range(STEPS):
            deviations = self._expect_gradient(pace, rng)
            for gaussian in self._gaussians:
                gaussian.climb(pace * STRIDE, INERTIA)
        share = SHARE * pace**0.5
        for weights, sign in ((self._narrow, 1), (self._wide, -1)):
            paths = self._paths(deviations, sign)
            for weight in weights:
                weight *= 1 - share
            self._evidence.add_information(
                paths, paths[0] if weights is self._narrow else actors.path, weights, share, rng
            )
        if self._learning and learns:
            self._learning.learn(self.point, [self._paths(deviations, sign) for sign in (1, -1)], rng)
        level.redraw(self._layout, actors.mean, linear.mean, None)
        for gaussian in self._gaussians:
            gaussian.stack.store(gaussian.mean, self.point)
        if learns:
            self._factor(self._wide)
            self._scales.learn(self.point, self._gaussians, self._deviations(rng), share)
        self._factor(self._narrow)

    def bound(self, rng: np.random.Generator) -> float:
        """An estimate of the lower bound on the log evidence, up to a constant."""
        deviations = self._deviations(rng)
        bound = sum(self._evidence.log_likelihood(self._paths(deviations, sign), rng) for sign in (1, -1)) / 2
        for moments in map(Gaussian.moments, self._gaussians, deviations):
            bound += moments.log_scale.sum() + 0.5 * (moments.determined.sum() - moments.square.sum())
        return bound + self._scales.log_prior(self.point)

    def widen(self, rng: np.random.Generator) -> None:
        """Draw with the wide weights from now on. Wider logits expect more ties, which the linear block takes back.

        The weights of layers stay, or they would shrink to undo the widening.
        """
        if self._learning:  # from narrow draws: a dispersion would take the wide ones for noise
            deviations = self._deviations(rng)
            self._learning.learn(self.point, [self._paths(deviations, sign) for sign in (1, -1)], rng, last=True)
        held = self._wide[1].copy()
        if part := self._layout.linear_parts.get(WEIGHT):
            held[0, 0, part.columns, part.columns, 0] = HELD
        self._factor((self._wide[0], held))
        for number in range(1, LAST_STEPS + 1):
            self._expect_gradient(0.0, rng)
            self._gaussians[1].climb(1 / number, 0.0, np.inf)
        if part:
            self._layout.linear.store(self._gaussians[1].mean, self.point)
            self._factor(self._wide)

    def draw(self, rng: np.random.Generator) -> Arrays:
        """A point."""
        point, drawn = self._scales.draw(self.point, rng), []
        point |= self._learning.draw(rng) if self._learning else {}
        for gaussian, (_, state, innovation, _) in zip(self._gaussians, self._deviations(rng), strict=True):
            mean = gaussian.mean
            drawn.append(
                mean._replace(state=mean.state + state, innovation=mean.innovation + innovation, path=mean.path.copy())
            )
        level.redraw(self._layout, drawn[0], drawn[1], rng)
        for gaussian, blocks in zip(self._gaussians, drawn, strict=True):
            gaussian.stack.store(blocks, point)
        return point

    def _factor(self, weights: Pair) -> None:
        for gaussian, weight in zip(self._gaussians, weights, strict=True):
            gaussian.factor(self.point, weight)

    def _expect_gradient(self, pace: float, rng: np.random.Generator) -> list[Deviation]:
        """Set the gradients to their mean over a draw and its mirror image, and return the draw."""
        deviations, gradients = self._deviations(rng), (self._gaussians[0].gradient, self._gaussians[1].gradient)
        gradients[0][:] = gradients[1][:] = 0
        for sign in (1, -1):
            self._evidence.add_gradient(self._paths(deviations, sign), gradients, pace, rng)
        for gradient in gradients:
            gradient /= 2
        return deviations

    def _deviations(self, rng: np.random.Generator) -> list[Deviation]:
        return [gaussian.deviation(rng) for gaussian in self._gaussians]

    def _paths(self, deviations: list[Deviation], sign: int) -> Pair:
        actors, linear = (g.path + sign * d.path for g, d in zip(self._gaussians, deviations, strict=True))
        return actors, linear
