"""The nearest mode of the evidence, with the states integrated out by Laplace's method.

The Gaussian treats blocks as independent. That is enough to rank modes in the warm-up, and nothing here
runs after it.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lady_pymc.kernels.blocks import Blocks, log_volumes
from lady_pymc.kernels.simd import from_lanes
from lady_pymc.steps.flow import Flow, Weights, fisher_weights
from lady_pymc.steps.hamiltonian import mass_weights
from lady_pymc.steps.scales import Learned
from lady_pymc.steps.target import Field, Target

NUDGE = 1.1  # the factor by which derivatives of a log determinant are taken
STRIDE = 0.45  # of the descent, where 1 would be a Newton step for a block on its own
HASTE = 2.0  # lengthens the step of a variance that moves the same way again, which spares a third of the rounds

Values = dict[str, np.ndarray]


class Round(NamedTuple):
    """So many steps of descent with momentum, after an update of the variances or not."""

    steps: int
    inertia: float
    learns: bool


class Laplace:
    """Optimises the states of `target`, and the variances that it can. All else stays as in the point."""

    def __init__(self, target: Target, learned: list[Learned]) -> None:
        self.target, self.learned = target, learned
        self._distinct = list({variance.name: variance for variance in learned}.values())  # one may act twice
        self._is_position = np.isin(range(target.actors.n_columns), [c for p in target.positions for c in p.columns])
        #: Of the values that it changes.
        self.names = [part.process.name for part in (*target.actors.parts, *target.linear.parts)]
        self.names += [variance.name for variance in learned]

    def relax(self, point: Values, rounds: Sequence[Round]) -> Iterator[tuple[Values, float]]:
        """After each round that learns, the point and its log evidence up to a constant. It ends if it diverges."""
        point, stride = dict(point), STRIDE
        field = self.target.load(point)
        weights, moves = fisher_weights(field), dict.fromkeys(self.names, np.zeros(()))
        volumes = _volumes(field, weights)
        for steps, inertia, learns in rounds:
            mass, ridge = mass_weights(self.target, weights), self._ridge(field.actors, weights[0], volumes[0])
            if learns:
                self._learn(field, weights, volumes, point, moves)
                field = self.target.load(point)
            decay = inertia ** np.arange(steps)  # growing kicks and shrinking drifts are the same as friction
            for _ in range(6):
                flow = Flow(field, mass, ridge=ridge)
                start = flow.log_density() - 0.5 * _squares(field.actors) @ ridge
                flow.run(np.column_stack([stride / decay, decay]))
                density = flow.log_density()
                if density - 0.5 * _squares(field.actors) @ ridge > start - 1e-3 * abs(start):
                    break
                field, stride = self.target.load(point), stride / 2
            else:
                return
            self.target.store(field, point)
            weights = fisher_weights(field)
            volumes = _volumes(field, weights)
            if learns:
                yield dict(point), density + self._occam(field, volumes, point)
            else:
                stride = min(2 * stride, STRIDE)  # the kinks that called for a short one are going

    def _occam(self, field: Field, volumes: list[np.ndarray], point: Values) -> float:
        """What the evidence adds to the states' density: their volume, and all terms in the variances alone."""
        value = 0.0
        for moving, volume in zip(field[1:], volumes, strict=True):
            counts = np.count_nonzero(moving.motion.noise[1:], axis=0)
            noisy = np.flatnonzero(counts)
            value += volume.sum() - 0.5 * (counts[noisy] @ np.log(moving.variance[:, 1, noisy])).sum()
        for learned in self._distinct:
            value += learned.log_prior(point[learned.name].ravel()).sum()
        return float(value)

    def _ridge(self, actors: Blocks, weight: np.ndarray, volume: np.ndarray) -> np.ndarray:
        """A pull to the origin as strong as the volume's: larger positions pin their partners down more.

        Without it the positions would grow for ever, against a falling baseline.
        """
        chosen = self._is_position
        factor = NUDGE ** (chosen / 2)
        lost = volume - log_volumes(actors, weight * np.outer(factor, factor)[:, :, None])
        return chosen * 2 * lost.sum() / np.log(NUDGE) / (_squares(actors) @ chosen + 1)

    def _learn(self, field: Field, weights: Weights, volumes: list[np.ndarray], point: Values, moves: Values) -> None:
        """MacKay's update: squared innovations, over the number of them that the data determine.

        `moves` holds each variance's last step, and is brought up to date.
        """
        sums: dict[str, np.ndarray] = {}
        for learned in self.learned:
            which, own, element = 0 if learned.in_actors else 1, learned.components, learned.element
            moving, weight, n_blocks = (field.actors, field.linear)[which], weights[which], len(element) // len(own)
            noise = moving.motion.noise[1:, own[0]]
            squares = np.einsum("gtcl,t->gcl", np.square(moving.innovation[:, 1:, own]), (noise > 0) / (noise + 1e-300))
            free = np.empty(squares.shape)
            for column, component in enumerate(own):
                wider = moving._replace(variance=moving.variance.copy())
                wider.variance[:, 1, component] *= NUDGE
                free[:, column] = 2 * (log_volumes(wider, weight) - volumes[which]) / np.log(NUDGE)
            found = (np.maximum(np.count_nonzero(noise) - free, 0), squares)
            totals = sums.setdefault(learned.name, 2 * np.stack([learned.alpha, learned.beta]))
            totals += [np.bincount(element, from_lanes(array, n_blocks).ravel(), totals.shape[1]) for array in found]
        for learned in self._distinct:
            (count, squares), old = sums[learned.name], point[learned.name]
            move = np.clip(np.log(squares / count) - old.ravel(), -3, 3)
            new = old.ravel() + move * np.where(move * moves[learned.name] > 0, HASTE, 1)
            point[learned.name], moves[learned.name] = np.minimum(new, learned.log_ceiling).reshape(old.shape), move


def _volumes(field: Field, weights: Weights) -> list[np.ndarray]:
    return [log_volumes(moving, weight) for moving, weight in zip(field[1:], weights, strict=True)]


def _squares(actors: Blocks) -> np.ndarray:
    """The sum of squares of each column of the paths."""
    return np.einsum("gtcl,gtcl->c", actors.path, actors.path)[:-1]
