"""An exact Hamiltonian move on all states, and its tuning."""

from collections.abc import Callable

import numpy as np

from lady_pymc.kernels.blocks import Blocks, refresh
from lady_pymc.steps.flow import Flow, Threads, Weights, fisher_weights, kinetic_energy
from lady_pymc.steps.target import Field, Target

TARGET_ACCEPTANCE = 0.75
# A trajectory is this long over the root of the step size; an actor alone swings once in 2π. Small steps are a sign
# of strong coupling, and so of slow directions in which whole groups move.
REACH = 2.7
MAX_STEPS = 100
# Partners move too, and turn an actor's well-known directions into its less known ones. So each direction
# gets this share of the information on all.
SHARED_INFORMATION = 0.15

Memory = dict[str, np.ndarray]


def mass_weights(target: Target, fisher: Weights) -> Weights:
    """What the mass adds to the prior's precision, from the Fisher information of each block."""
    actors, linear = fisher[0].copy(), fisher[1]
    for part in target.positions:
        own = np.array(part.columns)
        actors[:, :, own, own] += SHARED_INFORMATION * actors[:, :, own, own].sum(axis=2, keepdims=True)
    return actors, linear


def move(
    target: Target, field: Field, memory: Memory, rng: np.random.Generator, tune: bool, threads: Threads
) -> dict[str, float]:
    """Move the states in `field`. With `tune`, also adapt the step size and the mass, which `memory` holds."""

    def masses() -> Memory:
        return dict(zip(("actor_weight", "linear_weight"), mass_weights(target, fisher_weights(field)), strict=True))

    if "step_size" not in memory:
        begin(memory, masses())
    step_size = float(memory["step_size"]) * rng.uniform(0.7, 1.1)
    n_steps = int(np.ceil(min(MAX_STEPS, REACH / float(memory["step_size"]) ** 1.5) * rng.uniform(0.5, 1.5)))
    # These kicks and drifts conserve the energy exactly where the posterior is the Gaussian of the mass.
    stages = np.tile([2 * np.tan(step_size / 2), np.sin(step_size)], (n_steps + 1, 1))
    stages[[0, -1], 0] /= 2
    stages[-1, 1] = 0
    before = [(moving, moving.state.copy()) for moving in field[1:]]
    flow = Flow(field, (memory["actor_weight"], memory["linear_weight"]), threads)
    for momentum, stack, moving in zip(flow.momenta, (target.actors, target.linear), field[1:], strict=True):
        momentum[:] = stack.normal(rng, moving)
    start = flow.log_density() - kinetic_energy(*flow.momenta)
    flow.run(stages)
    acceptance = chance(flow.log_density() - kinetic_energy(*flow.momenta) - start)
    if rng.random() >= acceptance:
        restore(before)
    if tune:
        adapt(memory, acceptance, masses)
    return {"acceptance": acceptance, "leapfrog_size": step_size, "leapfrog_steps": n_steps}


def chance(change: float) -> float:
    """That of accepting a change in the log density."""
    return float(np.exp(min(change, 0))) if np.isfinite(change) else 0.0


def restore(before: list[tuple[Blocks, np.ndarray]]) -> None:
    for moving, state in before:
        moving.state[:] = state
        refresh(moving)


def begin(memory: Memory, masses: Memory) -> None:
    memory.update(masses, step_size=np.array(0.1), n_tuned=np.array(0))


def forget(memory: Memory) -> None:
    """Begin the tuning again, after a jump to other states."""
    memory.pop("step_size", None)


def adapt(memory: Memory, acceptance: float, masses: Callable[[], Memory]) -> None:
    """Stochastic approximation, whose gains fall so that the length of the warm-up need not be known."""
    n = int(memory["n_tuned"]) + 1
    memory["n_tuned"] = np.array(n)
    factor = np.exp((acceptance - TARGET_ACCEPTANCE) * min(0.5, 10 / (n + 10)))
    memory["step_size"] = np.asarray(np.clip(memory["step_size"] * factor, 1e-4, 1.0))
    spacing = 1 + n // 50  # the mass is an average by then, and changes slowly
    if n % spacing == 0:
        for name, mass in masses().items():
            memory[name] = memory[name] + 4 * spacing / (n + 4) * (mass - memory[name])
