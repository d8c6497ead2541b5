"""Hamiltonian dynamics of all blocks at once, in the coordinates that their metrics whiten."""

import numpy as np

from lady_pymc.kernels import blocks
from lady_pymc.kernels.blocks import Blocks, Metric
from lady_pymc.kernels.jit import kernel
from lady_pymc.kernels.likelihood import gradient
from lady_pymc.kernels.tiles import Dyads


@kernel
def advance(moving: Blocks, metric: Metric, kick: float, drift: float, first: int, last: int) -> None:
    """`blocks.advance`, for callers in Python."""
    if moving.state.shape[2]:
        blocks.advance(moving, metric, kick, drift, first, last)


@kernel
def leapfrog(
    dyads: Dyads, actors: Blocks, linear: Blocks, actor_metric: Metric, linear_metric: Metric, stages: np.ndarray
) -> None:
    """For each (kick, drift) in `stages`, add the gradient to the momenta and then move the states."""
    for stage in range(len(stages)):
        kick, drift = stages[stage, 0], stages[stage, 1]
        paths = actor_metric.rough_path, linear_metric.rough_path
        gradient(dyads, *paths, actor_metric.gradient, linear_metric.gradient, np.int64(0), len(dyads.observed))
        advance(actors, actor_metric, kick, drift, np.int64(0), len(actors.state))
        advance(linear, linear_metric, kick, drift, np.int64(0), len(linear.state))
