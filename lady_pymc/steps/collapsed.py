"""Metropolis on one variance of each actor, given ω and with the actor's whole block integrated out.

Given its path a variance can move only a little, although the data may hardly know it. The sweep's kernel
accepts or rejects what is proposed here, and then draws the block.
"""

import numpy as np

from lady_pymc.kernels.blocks import Blocks
from lady_pymc.kernels.simd import from_lanes
from lady_pymc.steps.scales import LOG_FLOOR, Learned
from lady_pymc.steps.sources import Point


def candidates(variances: list[Learned]) -> list[Learned]:
    """For each of the actors' processes, the variance that shapes its path most directly, if it is private."""
    chosen = (v for v in reversed(variances) if v.in_actors and v.private and len(v.part.process.steps))
    return list({learned.part: learned for learned in chosen}.values())


class Proposal:
    """A step on the logarithms of one column's variances."""

    def __init__(self, choices: list[Learned], actors: Blocks, point: Point, rng: np.random.Generator) -> None:
        self._learned = learned = choices[rng.integers(len(choices))]
        column = rng.integers(learned.part.width)
        self._element = element = learned.element.reshape(-1, learned.part.width)[:, column]
        self._component, n_actors = learned.components[column], len(element)
        old = point[learned.name].ravel()
        new = old.copy()
        # The widths span those of a well-known variance and of a barely known one, so none is tuned.
        new[element] += 0.7 * 5 ** rng.random(n_actors) * rng.standard_normal(n_actors)
        allowed = (np.maximum(old, new) <= learned.log_ceiling) & (np.minimum(old, new) > LOG_FLOOR)
        self._new = new = np.where(allowed, new, old)
        needed = (learned.log_prior(old) - learned.log_prior(new))[element] - rng.standard_exponential(n_actors)
        #: (actor, D + 1): the variances of the innovations, and then the gain in log evidence that accepts them.
        self.rows = np.column_stack([from_lanes(actors.variance[:, 1], n_actors), needed])
        self.rows[:, self._component] = np.exp(new[element])

    def conclude(self, actors: Blocks, point: dict[str, np.ndarray]) -> None:
        """Put the variances that the kernel accepted into the point."""
        present = from_lanes(actors.variance[:, 1, self._component], len(self.rows))
        accepted, values = self._element[present == self.rows[:, self._component]], point[self._learned.name].copy()
        values.flat[accepted] = self._new[accepted]
        point[self._learned.name] = values
