"""The actors' processes as the joint move's kernel reads them, and the scales that move with them.

A *family* is one component of one process, in all its columns.
"""

import numpy as np
import pymc as pm
from pytensor.tensor import TensorVariable

from lady_pymc.kernels.blocks import Blocks
from lady_pymc.kernels.joint import Scales, Walks, add_up
from lady_pymc.kernels.simd import aligned_zeros, from_lanes, to_lanes
from lady_pymc.model.graph.state import INPUT_NUMBERS, StateInputs
from lady_pymc.steps.dependence import OPAQUE, consumers
from lady_pymc.steps.scales import LOG_FLOOR, is_in_logits, log_ceiling, plain_variance, reach
from lady_pymc.steps.sources import Point, rearranges
from lady_pymc.steps.stack import Stack


class Families:
    def __init__(self, stack: Stack) -> None:
        self._stack = stack
        #: Each family's part, and the number of its component there.
        self.all = [(part, k) for part in stack.parts for k in range(part.process.dynamics.n_components)]
        spans = (part.component(k) for part, k in self.all)
        self.members = np.array([(span.start, span.stop, span.step) for span in spans])
        #: (group, 1, lane): one for an actor, and zero for padding.
        self.real = to_lanes(np.ones((stack.n_blocks, 1)))

    def walks(self, actors: Blocks, weight: np.ndarray, rng: np.random.Generator) -> Walks:
        """The actors' blocks, with fresh momenta."""
        (n_groups, n_times, size, _), motion, firsts = actors.state.shape, actors.motion, self.members[:, 0]
        root = np.moveaxis(actors.root * np.sqrt(actors.variance[:, :1]), -1, 1)
        precision = np.moveaxis(np.linalg.inv(root @ root.mT), 1, -1)
        shift = np.einsum("gabl,gbl->gal", precision, actors.mean)
        variance = np.ascontiguousarray((motion.noise * actors.variance[0, 1, :, 0]).T[firsts])
        for f, own in enumerate(np.arange(*member) for member in self.members):
            variance[f, 0] = 1 / from_lanes(precision[:, own, own], self._stack.n_blocks).mean()
            precision[:, own, own] -= self.real / variance[f, 0]
        step = np.concatenate([actors.state[:, :1], actors.innovation[:, 1:]], axis=1)
        momentum = self._stack.normal(rng, actors)
        filters, work = (n_groups, len(firsts), n_times, 2), (len(firsts) + 2, max(n_times, size))
        return Walks(
            self._stack.n_blocks,
            self.members,
            motion.column.astype(np.uint32),
            motion.decay.T[firsts].astype(np.float32, order="C"),
            variance,
            *map(_single, (weight, shift, precision, step, momentum, actors.path)),
            *(aligned_zeros(shape, np.float32) for shape in (actors.path.shape[:-1], filters, work, (n_times, 2))),
        )

    def moved(self, actors: Blocks, walks: Walks, growth: np.ndarray) -> Blocks:
        """Put the walks into the blocks' states. Return the blocks with their noise times `growth` (family, time)."""
        add_up(walks.step, actors.motion.decay, actors.state)
        noise = actors.motion.noise.copy()
        for member, factor in zip(self.members, growth, strict=True):
            noise[:, slice(*member)] *= factor[:, None]
        return actors._replace(motion=actors.motion._replace(noise=noise))


class MovingScales:
    """The elements of the variances and tempos that act on the families and on nothing else, and then a dummy."""

    def __init__(self, model: pm.Model, families: Families, rvs: list[TensorVariable], n_times: int) -> None:
        by_name = {model.rvs_to_values[rv].name: rv for rv in rvs}
        states = [by_name[part.process.name] for part, _ in families.all]
        # By variable and element: its number, the two parameters of its prior, and its ceiling.
        found: dict[tuple[str, int], tuple[int, float, float, float]] = {}
        self.which = np.full((len(states), n_times, 2), -1)
        for which, state, (part, k) in zip(self.which, states, families.all, strict=True):
            given, later = StateInputs.of(state.owner.inputs), part.firsts[1:]
            factors = (given.initial_variance, [0], 1.0), (given.variances[k], later, reach(part.process, k))
            for factor, windows, finest in (*factors, (given.tempo, later, 1.0)):
                plain, side = plain_variance(model, factor), int(factor is given.tempo)
                if plain is None or not _acts_only_on(model, plain.rv, states):
                    continue
                elements = plain.element[part.process.arrivals] if side else np.full(len(windows), plain.element)
                in_logits = is_in_logits(model, plain.rv)
                for window, element in zip(windows, elements.tolist(), strict=True):
                    alpha, beta = plain.alpha[element], plain.beta[element]
                    new = len(found), alpha, beta, float(log_ceiling(finest, beta / alpha, in_logits=in_logits))
                    which[window, side] = found.setdefault((model.rvs_to_values[plain.rv].name, element), new)[0]
        self.which[self.which < 0] = len(found)
        self._elements = list(found)
        _, self._alpha, self._beta, self._ceiling = np.array([*found.values(), (0, 0, 0, 0)], float).T.copy()

    def counts(self) -> np.ndarray:
        """For how many families and times each is a factor."""
        return np.bincount(self.which.ravel(), minlength=len(self._alpha))

    def load(self, point: Point, mass: np.ndarray, rng: np.random.Generator) -> Scales:
        """Those at a point, with fresh momenta."""
        value = np.array([*(point[name].flat[element] for name, element in self._elements), 0.0])
        momentum, (n_families, n_times, _) = rng.standard_normal(len(mass)) * np.sqrt(mass), self.which.shape
        scratch = *np.zeros((2, len(mass))), np.zeros((n_families + 1, max(3, n_families), n_times), np.float32)
        return Scales(self.which, value, momentum, 1 / mass, self._alpha, self._beta, *scratch)

    def store(self, value: np.ndarray, point: dict[str, np.ndarray]) -> None:
        point.update({name: np.array(point[name]) for name in dict(self._elements)})
        for (name, element), logarithm in zip(self._elements, value, strict=False):
            point[name].flat[element] = logarithm

    def log_prior(self, value: np.ndarray) -> float:
        return -float(self._alpha @ value + self._beta @ np.exp(-value))

    def allows(self, old: np.ndarray, new: np.ndarray) -> bool:
        return bool(((new <= np.maximum(self._ceiling, old)) & (new > LOG_FLOOR)).all())


def _acts_only_on(model: pm.Model, rv: TensorVariable, states: list[TensorVariable]) -> bool:
    """Whether every use of a scale is one that the move knows: unchanged, as a variance or tempo of these states."""
    return all(
        user in states and n not in (OPAQUE, INPUT_NUMBERS.rate) and rearranges(user.owner.inputs[n], rv) is not None
        for user, n in consumers(model, rv)
    )


def _single(array: np.ndarray) -> np.ndarray:
    single = aligned_zeros(array.shape[:-1], np.float32)
    single[:] = array
    return single
