"""The nearest mode of the evidence, with the states integrated out by Laplace's method.

The Gaussian treats blocks as independent. That is enough to rank modes in the warm-up, and nothing here
runs after it.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pymc as pm

from lady_pymc.kernels.blocks import Blocks, log_volumes
from lady_pymc.kernels.simd import from_lanes
from lady_pymc.model.process import StateInputs
from lady_pymc.model.symbolic import evaluate, reached, shape_of
from lady_pymc.model.variance import VarianceRV
from lady_pymc.steps.flow import Flow, Weights, fisher_weights
from lady_pymc.steps.hamiltonian import mass_weights
from lady_pymc.steps.reading import is_log_transformed, is_random, rearranges
from lady_pymc.steps.stack import Part
from lady_pymc.steps.target import Field, Target

NUDGE = 1.1  # the factor by which derivatives of a log determinant are taken
STRIDE = 0.45  # of the descent, where 1 would be a Newton step for a block on its own

Values = dict[str, np.ndarray]


class Learned(NamedTuple):
    """A `Variance` with a fixed prior, as the noise of one component of a part."""

    name: str
    part: Part
    in_actors: bool
    component: int
    element: np.ndarray  # (trajectory,) which of the variable's elements each takes
    alpha: np.ndarray
    beta: np.ndarray


class Round(NamedTuple):
    """So many steps of descent with momentum, after an update of the variances or not."""

    steps: int
    inertia: float
    learns: bool


class Laplace:
    """Optimises the states of `target`, and the variances that it can. All else stays as in the point."""

    def __init__(self, model: pm.Model, target: Target, rvs: list[Any]) -> None:
        self.target = target
        self.learned: list[Learned] = []
        by_name = {model.rvs_to_values[rv].name: rv for rv in rvs}
        for stack in (target.actors, target.linear):
            for part in stack.parts:
                variances = StateInputs.of(by_name[part.process.name].owner.inputs).variances
                found = (_learned(model, part, stack is target.actors, *pair) for pair in enumerate(variances))
                self.learned += filter(None, found)
        #: Of the values that it changes.
        self.names = [*by_name, *(learned.name for learned in self.learned)]

    def relax(self, point: Values, rounds: Sequence[Round]) -> Iterator[tuple[Values, float]]:
        """After each round that learns, the point and its log evidence up to a constant. It ends if it diverges."""
        point, stride = dict(point), STRIDE
        field = self.target.load(point)
        weights = fisher_weights(field)
        for steps, inertia, learns in rounds:
            if learns:
                self._learn(field, weights, point)
                field = self.target.load(point)
            mass, ridge = mass_weights(self.target, weights), self._ridge(field.actors, weights[0])
            decay = inertia ** np.arange(steps)  # growing kicks and shrinking drifts are the same as friction
            for _ in range(4):
                flow = Flow(field, mass, ridge=ridge)
                start = flow.log_density() - _penalty(field, ridge)
                flow.run(np.column_stack([stride / decay, decay]))
                density = flow.log_density()
                if density - _penalty(field, ridge) > start - 1e-3 * abs(start):
                    break
                field, stride = self.target.load(point), stride / 2
            else:
                return
            self.target.store(field, point)
            weights = fisher_weights(field)
            if learns:
                yield dict(point), density + self._occam(field, weights, point)

    def _occam(self, field: Field, weights: Weights, point: Values) -> float:
        """What the evidence adds to the states' density: their volume, and all terms in the variances alone."""
        value = 0.0
        for moving, weight in zip(field[1:], weights, strict=True):
            counts = np.count_nonzero(moving.motion.noise[1:], axis=0)
            noisy = np.flatnonzero(counts)
            value += (
                log_volumes(moving, weight).sum() - 0.5 * (counts[noisy] @ np.log(moving.variance[:, 1, noisy])).sum()
            )
        for learned in {learned.name: learned for learned in self.learned}.values():
            logarithm = point[learned.name].ravel()
            value -= (learned.alpha * logarithm + learned.beta * np.exp(-logarithm)).sum()
        return float(value)

    def _ridge(self, actors: Blocks, weight: np.ndarray) -> np.ndarray:
        """A pull to the origin as strong as the volume's: larger positions pin their partners down more.

        Without it the positions would grow for ever, against a falling baseline.
        """
        chosen = np.isin(np.arange(weight.shape[2]), [c for part in self.target.positions for c in part.columns])
        factor = np.where(chosen, np.sqrt(NUDGE), 1)
        lost = log_volumes(actors, weight) - log_volumes(actors, weight * np.outer(factor, factor)[:, :, None])
        return chosen * 2 * lost.sum() / np.log(NUDGE) / (np.square(actors.path[:, :, :-1][:, :, chosen]).sum() + 1)

    def _learn(self, field: Field, weights: Weights, point: Values) -> None:
        """MacKay's update: squared innovations, over the number of them that the data determine."""
        volumes = [log_volumes(moving, weight) for moving, weight in zip(field[1:], weights, strict=True)]
        sums: dict[str, np.ndarray] = {}
        for name, part, in_actors, k, element, alpha, beta in self.learned:
            which = 0 if in_actors else 1
            moving, weight, n_blocks = field[1 + which], weights[which], part.process.n // part.width
            own = np.arange(part.components.start + k, part.components.stop, part.process.dynamics.n_components)
            noise = moving.motion.noise[1:, own[0]]
            squares = np.einsum("gtcl,t->gcl", np.square(moving.innovation[:, 1:, own]), (noise > 0) / (noise + 1e-300))
            free = np.empty(squares.shape)
            for column, component in enumerate(own):
                wider = moving._replace(variance=moving.variance.copy())
                wider.variance[:, 1, component] *= NUDGE
                free[:, column] = 2 * (log_volumes(wider, weight) - volumes[which]) / np.log(NUDGE)
            found = (np.maximum(np.count_nonzero(noise) - free, 0), squares)
            totals = sums.setdefault(name, 2 * np.stack([alpha, beta]))
            totals += [np.bincount(element, from_lanes(array, n_blocks).ravel(), len(alpha)) for array in found]
        for name, (count, squares) in sums.items():
            old = point[name]
            point[name] = np.asarray(np.clip(np.log(squares / count).reshape(old.shape), old - 3, old + 3))


def _penalty(field: Field, ridge: np.ndarray) -> float:
    path = field.actors.path[:, :, :-1]
    return 0.5 * float(np.einsum("gtcl,gtcl,c->", path, path, ridge))


def _learned(model: pm.Model, part: Part, in_actors: bool, component: int, variance: Any) -> Learned | None:
    for rv in reached([variance], model.basic_RVs):
        if not (isinstance(rv.owner.op, VarianceRV) and rv in model.free_RVs and is_log_transformed(model, rv)):
            continue
        index, prior = rearranges(variance, rv), rv.owner.op.dist_params(rv.owner)
        if index is not None and not any(is_random(model, param) for param in prior):
            alpha, beta = (np.broadcast_to(evaluate(param), shape_of(rv)).ravel() for param in prior)
            element = np.broadcast_to(index, part.process.batch_shape).ravel()
            return Learned(model.rvs_to_values[rv].name, part, in_actors, component, element, alpha, beta)
    return None
