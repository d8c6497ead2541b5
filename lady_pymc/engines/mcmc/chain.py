"""One chain as a value, and the pure function that advances it.

Since `advance` changes nothing that it is given, its work can be repeated after a lost worker, resumed
from a checkpoint, and cut into any pieces, always with the same draws.
"""

import copy
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import cloudpickle
import numpy as np
import pymc as pm

from lady_pymc._util.arguments import whole_number
from lady_pymc.engines.points import Points
from lady_pymc.engines.run import Arrays
from lady_pymc.model.locking import one_at_a_time
from lady_pymc.steps import ConjugateVariance, PolyaGammaFFBS, TieParameters
from lady_pymc.steps.base import GraphStep

SEGMENT_BYTES = 32 * 2**20  # a call of `advance` returns once it holds this much
#: `tune` and `thin`. A model in which actors have no paths mixes much faster, and one joint move goes a long way.
USUAL_LENGTHS, SHORT_LENGTHS, JOINT_LENGTHS = (1000, 8), (200, 1), (100, 1)


@dataclass(frozen=True)
class Schedule:
    """`tune` sweeps of warm-up, and then `draws` kept draws, `thin` sweeps apart.

    A `round` after the first begins with the `carried` draws of the one before. They lie `skipped` sweeps after `tune`.
    """

    draws: int
    tune: int
    thin: int = 1
    round: int = 1
    skipped: int = 0
    carried: int = 0

    def __post_init__(self) -> None:
        for name, least in (("draws", 1), ("tune", 0), ("thin", 1)):
            object.__setattr__(self, name, whole_number(name, getattr(self, name), least))

    @property
    def sweeps(self) -> int:
        return self.tune + self.skipped + self.draws * self.thin

    def kept(self, sweeps: int) -> int:
        """How many draws so many sweeps give."""
        return min(max(sweeps - self.tune - self.skipped, 0) // self.thin, self.draws)

    def longer(self) -> tuple["Schedule", range]:
        """The next round, whose draws are twice as far apart, and which of this round's draws it carries over.

        Those are every other one of the last three quarters. The first quarter may still have been on its way.
        """
        carried, thin = 3 * self.draws // 8, 2 * self.thin
        skipped = self.sweeps - self.tune - carried * thin
        later = replace(self, thin=thin, round=self.round + 1, skipped=skipped, carried=carried)
        return later, range(self.draws + 1 - 2 * carried, self.draws, 2)


@dataclass(frozen=True)
class Chain:
    """A chain after `sweeps` sweeps: its point, and each step's generator and memory."""

    sweeps: int
    point: Arrays
    generators: list[dict[str, Any]]
    memories: list[Arrays]


class Sampler:
    """The registered steps of a model that `build_model` made, and what is recorded of their points."""

    @one_at_a_time
    def __init__(self, model: pm.Model, *, method: str = "auto", polya_gamma: str = "native", threads: int = 1):
        self.model = model
        states = PolyaGammaFFBS(model=model, method=method, polya_gamma=polya_gamma, threads=threads)
        self.lengths = JOINT_LENGTHS if states.joint else USUAL_LENGTHS if states.target.actors.parts else SHORT_LENGTHS
        self.points = Points(model, states.target)
        self.steps: list[GraphStep] = [states]
        if any(isinstance(rv.owner.op, ConjugateVariance.claims) for rv in model.free_RVs):
            self.steps.append(ConjugateVariance(model=model, method=method))
        if any(isinstance(rv.owner.op, TieParameters.claims) for rv in model.free_RVs):
            self.steps.append(TieParameters(model=model))

    def start(self, rng: np.random.Generator, values: Mapping[str, np.ndarray] | None = None) -> Chain:
        """A new chain. `values` are by variable name; a state that is left out starts blank."""
        generators = [np.random.PCG64(rng.integers(2**63, size=2)).state for _ in self.steps]
        return Chain(
            0, self.points.first(values or {}), [dict(state) for state in generators], [{} for _ in self.steps]
        )

    def statistics(self) -> Arrays:
        """Zeros of the kind of each statistic that the steps report."""
        kinds = {name: kind for step in self.steps for name, kind in step.stats_dtypes_shapes.items()}
        return {name: np.zeros((), dtype) for name, (dtype, _) in kinds.items() if name != "tune"}

    def __getstate__(self) -> bytes:
        return cloudpickle.dumps(self.__dict__)  # a PyMC model holds closures, which plain pickle refuses

    @one_at_a_time
    def __setstate__(self, state: bytes) -> None:
        self.__dict__.update(cloudpickle.loads(state))


def advance(
    sampler: Sampler, chain: Chain, schedule: Schedule, seconds: float, until: int | None = None
) -> tuple[Chain, Arrays]:
    """Sweep for about `seconds`, and at most `until` that sweep or else the schedule's last.

    Returns the later chain, and its new draws and statistics as (draw, ...).
    """
    deadline = time.monotonic() + seconds
    steps = [copy.copy(step) for step in sampler.steps]
    for step, generator, memory in zip(steps, chain.generators, chain.memories, strict=True):
        step.rng, step.memory = np.random.default_rng(0), dict(memory)
        step.rng.bit_generator.state = generator
    steps[0].warm_up = schedule.tune
    point, sweeps, n_bytes = chain.point, chain.sweeps, 0
    draws: list[Arrays] = []
    while sweeps < (schedule.sweeps if until is None else until):
        statistics = {}
        for step in steps:
            step.tune = sweeps < schedule.tune
            point, [reported] = step.step(point)
            statistics.update(reported)
        sweeps += 1
        if schedule.kept(sweeps) > schedule.kept(sweeps - 1):
            values = sampler.points.record(point)
            draws.append(values | {name: np.asarray(value) for name, value in statistics.items() if name != "tune"})
            n_bytes += sum(value.nbytes for value in values.values())
        if time.monotonic() > deadline or n_bytes > SEGMENT_BYTES:
            break
    generators, memories = [step.rng.bit_generator.state for step in steps], [step.memory for step in steps]
    later = replace(chain, sweeps=sweeps, point=point, generators=generators, memories=memories)
    return later, {name: np.stack([draw[name] for draw in draws]) for name in (draws[0] if draws else ())}
