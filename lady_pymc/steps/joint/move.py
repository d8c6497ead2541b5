"""A Hamiltonian move on all states together with the tempo and the variances that the actors share.

Isotropic positions turn freely, so a mass that knew each actor's directions would soon know the wrong ones. This
one has a single weight for each actor, time and process. The trajectory is in single precision, and the density
that accepts it in double.
"""

from functools import partial

import numpy as np
import pymc as pm
from pytensor.tensor import TensorVariable

from lady_pymc.kernels import blocks, joint, leapfrog, likelihood
from lady_pymc.kernels.blocks import Blocks, Metric
from lady_pymc.steps import hamiltonian
from lady_pymc.steps.flow import Threads, fisher_weights, kinetic_energy, log_density
from lady_pymc.steps.hamiltonian import Memory
from lady_pymc.steps.joint import level
from lady_pymc.steps.joint.families import Families, MovingScales
from lady_pymc.steps.target import Field, Target

MOST_PAIRS = 22  # of leapfrog steps in an average trajectory
# An actor without ties has no information until it comes near others, and then meets a wall. This much weight
# slows it down beforehand.
LEAST_WEIGHT = 0.7


class JointMove:
    def __init__(self, model: pm.Model, target: Target, rvs: list[TensorVariable]) -> None:
        self._target, self._families = target, Families(target.actors)
        self._scales = MovingScales(model, self._families, rvs, target.n_times)

    @staticmethod
    def serves(target: Target) -> bool:
        """Whether the actors' paths are isotropic, and their components move on their own."""
        processes = [part.process for part in target.actors.parts]
        return (bool(target.positions) or any(process.has_tempo for process in processes)) and all(
            process.is_isotropic
            and all((*process.dynamics.noises, *process.dynamics.loading))
            and not process.dynamics.system(np.ones(1))[1].any()
            for process in processes
        )

    def __call__(
        self,
        field: Field,
        point: dict[str, np.ndarray],
        memory: Memory,
        rng: np.random.Generator,
        tune: bool,
        threads: Threads,
    ) -> dict[str, float]:
        """Move the states in `field` and the scales in `point`. With `tune`, adapt what `memory` holds."""
        (dyads, actors, linear), n_actors = field, self._target.actors.n_blocks
        level.redraw(self._target, actors, linear, rng)
        if "family_weight" not in memory:
            most = 1 + self._scales.counts() * n_actors * actors.state.shape[2] / 2  # if the data fixed every step
            hamiltonian.begin(memory, self._weights(field) | {"scale_mass": most})
        step_size = float(memory["step_size"]) * rng.uniform(0.7, 1.1)
        n_pairs = min(MOST_PAIRS, 2 + int(memory["n_tuned"])) if tune else MOST_PAIRS
        stages = _stages(step_size, int(np.ceil(n_pairs * rng.uniform(0.5, 1.5))))
        walks, metric = self._families.walks(actors, memory["family_weight"], rng), Metric.like(linear)
        scales = self._scales.load(point, memory["scale_mass"], rng)
        blocks.factor(linear, memory["linear_weight"], metric, 0, 1)
        metric.momentum[:] = self._target.linear.normal(rng, linear)

        def energy(actors: Blocks) -> float:
            noise = actors.motion.noise
            density = log_density(Field(dyads, actors, linear), threads) + self._scales.log_prior(scales.value)
            momenta = walks.momentum, metric.momentum, scales.momentum * np.sqrt(scales.mobility)
            return kinetic_energy(*momenta) + 0.5 * n_actors * np.log(noise[noise != 0]).sum() - density

        before, old = [(moving, moving.state.copy()) for moving in field[1:]], scales.value.copy()
        with np.errstate(all="ignore"):  # a trajectory that diverged is rejected
            change = energy(actors) + _run(field, walks, scales, metric, stages, threads)
            change -= energy(self._families.moved(actors, walks, np.exp((scales.value - old)[scales.which].sum(-1))))
        acceptance = hamiltonian.chance(change) * self._scales.allows(old, scales.value)
        if rng.random() < acceptance:
            self._scales.store(scales.value, point)
        else:
            hamiltonian.restore(before)
        if tune:
            # A force's mean square is the curvature, unless the trajectory went astray.
            curvature = {"scale_mass": scales.squared_force / len(stages) + 0.1} if change > -10 else {}
            hamiltonian.adapt(memory, acceptance, lambda: self._weights(field) | curvature)
        return {"acceptance": acceptance, "leapfrog_size": step_size, "leapfrog_steps": len(stages) - 1}

    def _weights(self, field: Field) -> Memory:
        actors, linear = fisher_weights(field)
        information = np.einsum("gtccl->cgtl", actors)
        # The information in a position's best-known direction lies between the mean over its columns and their sum.
        weights = (information[part.columns].sum(axis=0) / part.width**0.65 for part, _ in self._families.all)
        floor = LEAST_WEIGHT * self._families.real
        return {"family_weight": np.stack([weight + floor for weight in weights], axis=1), "linear_weight": linear}


def _stages(size: float, n_pairs: int) -> np.ndarray:
    """Kicks of two sizes in turn, which conserve the energy exactly where the posterior is the Gaussian of the mass."""
    outer = np.roots([8 * size**2, -4 - 4 * size**2, 6, -1]).real.min()
    stages = np.tile([[4 * outer * size, size], [(2 - 4 * outer) * size, size]], (n_pairs + 1, 1))[:-1]
    stages[[0, -1], 0] /= 2
    stages[-1, 1] = 0
    return stages


def _run(
    field: Field, walks: joint.Walks, scales: joint.Scales, metric: Metric, stages: np.ndarray, threads: Threads
) -> float:
    dyads, _, linear = field
    joint.advance(walks, scales, 0.0, 0.0)  # fills in the filters
    if threads.n == 1:
        return joint.run(dyads, walks, scales, linear, metric, stages)
    jacobian, arrays = 0.0, (walks.path, metric.rough_path, walks.gradient, metric.gradient)
    for kick, drift in stages:
        threads.share(partial(likelihood.gradient, dyads, *arrays), len(dyads.observed))
        jacobian += joint.advance(walks, scales, kick, drift)
        leapfrog.advance(linear, metric, kick, drift, 0, 1)
    return jacobian
