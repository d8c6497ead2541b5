"""An exact Hamiltonian move on all states, and its tuning."""

import os

import numpy as np

from lady_pymc.kernels.simd import to_lanes
from lady_pymc.steps.flow import Flow, fisher_weights
from lady_pymc.steps.target import Field, Target

TARGET_ACCEPTANCE = float(os.environ.get("K_ACC", 0.7))
LENGTH = float(os.environ.get("K_LEN", 5))
ISO = float(os.environ.get("K_ISO", 0.2))
BLK = float(os.environ.get("K_BLK", 1))
MAXS = int(os.environ.get("K_MAX", 100))

Memory = dict[str, np.ndarray]


def weights_at(target: Target, field: Field) -> tuple[np.ndarray, np.ndarray]:
    actors, linear = fisher_weights(field)
    for part in target.positions:
        own = np.array(part.columns)
        trace = actors[:, :, own, own].sum(axis=2, keepdims=True)
        actors[:, :, own[:, None], own] *= BLK
        actors[:, :, own, own] += ISO * trace
    return actors, linear


def move(target: Target, field: Field, memory: Memory, rng: np.random.Generator, tune: bool, threads: int) -> dict:
    if "step_size" not in memory:
        memory["step_size"], memory["n_tuned"] = np.array(0.1), np.array(0)
        memory["actor_weight"], memory["linear_weight"] = weights_at(target, field)
    step_size = float(memory["step_size"]) * rng.uniform(0.7, 1.1)
    n_steps = int(np.ceil(min(MAXS, LENGTH / float(memory["step_size"])) * rng.uniform(0.5, 1.5)))
    stages = np.tile([2 * np.tan(step_size / 2), np.sin(step_size)], (n_steps + 1, 1))
    stages[[0, -1], 0] /= 2
    stages[-1, 1] = 0
    before = [(moving, moving.state.copy()) for moving in field[1:]]
    with Flow(field, (memory["actor_weight"], memory["linear_weight"]), threads) as flow:
        for momentum, stack, moving in zip(flow.momenta, (target.actors, target.linear), field[1:], strict=True):
            momentum[:] = to_lanes(stack.normal(rng, moving))
        start = flow.log_density() - flow.kinetic_energy()
        flow.run(stages)
        change = flow.log_density() - flow.kinetic_energy() - start
    acceptance = float(np.exp(min(change, 0))) if np.isfinite(change) else 0.0
    if tune:
        n = int(memory["n_tuned"]) + 1
        memory["n_tuned"] = np.array(n)
        memory["step_size"] = np.minimum(
            1.0, memory["step_size"] * np.exp((acceptance - TARGET_ACCEPTANCE) * min(0.5, 10 / (n + 10)))
        )
    if rng.random() >= acceptance:
        for moving, state in before:
            moving.state[:] = state
    elif tune:
        share = 4 / (n + 4)
        for name, weight in zip(("actor_weight", "linear_weight"), weights_at(target, field), strict=True):
            memory[name] = memory[name] + share * (weight - memory[name])
    return {"acceptance": acceptance, "leapfrog_size": step_size, "leapfrog_steps": n_steps}
