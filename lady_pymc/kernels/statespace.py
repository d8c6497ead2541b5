"""Filtering and sampling of linear Gaussian state spaces.

A *block* is a state of D components that are sampled jointly, such as all of one actor's. Evidence
arrives as a precision W on the C *columns* that the logit sees, each a sum of components.

The filter passes information in one direction of time, and the sampler walks in the other. Here the
information goes from the last time to the first, since the draw is then a simulation of the process
itself, with each innovation conditioned on the later evidence. That needs no inverse of the transition
or of its singular noise, and stays accurate as a step goes to zero.

With P the prior's precision, `factor` finds L with L Lᵀ = (P + W)⁻¹. `pull` applies Lᵀ to a gradient, and
`push` moves the state by L. Every function works on scalars for one block, or on `Lanes` for sixteen.
"""

import math
from typing import NamedTuple

import numpy as np

from lady_pymc.kernels.jit import inlined, inner
from lady_pymc.kernels.simd import Vector, Vectors, as_type_of


class Motion(NamedTuple):
    """How a block moves into each time. Row 0 describes the start: no decay, no carry, and unit noise."""

    decay: np.ndarray  # (time, D)
    carry: np.ndarray  # (time, D)
    noise: np.ndarray  # (time, D), per unit of variance; zero where a component has none
    column: np.ndarray  # (D,) the column that each component adds to, or −1


@inlined
def noise_variance(motion: Motion, variance: Vectors, t: int, k: int) -> Vector:
    """`variance` is (2, D): that of the start, then that of the innovations."""
    return motion.noise[t, k] * variance[min(t, 1), k]


@inlined
def _move_forward(motion: Motion, t: int, vector: Vectors) -> None:
    last = len(vector) - 1
    for k in range(last):
        vector[k] = motion.decay[t, k] * vector[k] + motion.carry[t, k] * vector[k + 1]
    vector[last] *= motion.decay[t, last]


@inlined
def _move_back(motion: Motion, t: int, vector: Vectors) -> None:
    for k in range(len(vector) - 1, 0, -1):
        vector[k] = motion.decay[t, k] * vector[k] + motion.carry[t, k - 1] * vector[k - 1]
    vector[0] *= motion.decay[t, 0]


@inlined
def _root_back(root: Vectors, vector: Vectors) -> None:
    for k in range(len(vector)):
        value = root[k, k] * vector[k]
        for a in range(k + 1, len(vector)):
            value += root[a, k] * vector[a]
        vector[k] = value


@inlined
def _root_forward(root: Vectors, vector: Vectors) -> None:
    for k in range(len(vector) - 1, -1, -1):
        value = root[k, k] * vector[k]
        for a in range(k):
            value += root[k, a] * vector[a]
        vector[k] = value


@inner
def innovate(motion: Motion, mean: Vectors, root: Vectors, state: Vectors, innovation: Vectors) -> None:
    """Fill `innovation` (time, D) from `state` (time, D). The first state is `mean + root @ innovation[0]`.

    A component without noise is put where the state equation has it, whatever rounding had done to it.
    """
    n_times, size = state.shape
    for k in range(size):
        value = state[0, k] - mean[k]
        for a in range(k):
            value -= root[k, a] * innovation[0, a]
        innovation[0, k] = value / root[k, k]
    for t in range(1, n_times):
        for k in range(size):
            following = state[t - 1, min(k + 1, size - 1)]
            expected = motion.decay[t, k] * state[t - 1, k] + motion.carry[t, k] * following
            if motion.noise[t, k] == 0:
                state[t, k] = expected
            innovation[t, k] = state[t, k] - expected


@inner
def factor(
    motion: Motion,
    variance: Vectors,
    root: Vectors,
    weight: Vectors,
    gain: Vectors,
    scale: Vectors,
    work: Vectors,
    wide: Vectors,
    per_wide: int,
) -> None:
    """Filter the evidence `weight` (time, C, C) into `gain` (time, D, D) and `scale` (time, D).

    `scale` is the standard deviation of each innovation, given the past and the evidence. `work` is zeros
    (D + 1, D or more), and `wide` is a view of it with 2 ** `per_wide` columns to an element, which lets a
    single block use lanes too. The cost is O(time D³).
    """
    n_times, size = scale.shape
    # Only the lower triangle of the information counts: rounding that broke its symmetry would grow with time.
    information, row = work[:size], work[size]
    for t in range(n_times - 1, -1, -1):
        for a in range(size):
            if motion.column[a] >= 0:
                for b in range(a + 1):
                    if motion.column[b] >= 0:
                        information[a, b] += weight[t, motion.column[a], motion.column[b]]
        if t == 0:
            _root_information_back(root, information[:, :size])
        for k in range(size):
            if motion.noise[t, k] == 0:
                continue
            prior = noise_variance(motion, variance, t, k)
            deviation = math.sqrt(prior / (1.0 + prior * information[k, k]))
            scale[t, k] = deviation
            for a in range(size):
                gain[t, k, a] = row[a] = deviation * information[max(a, k), min(a, k)]
            for b in range((size - 1 >> per_wide) + 1):
                entries = wide[size, b]
                for a in range(b << per_wide, size):
                    wide[a, b] -= row[a] * entries
        _move_information_back(motion, t, information)


@inlined
def _root_information_back(root: Vectors, information: Vectors) -> None:
    for a in range(len(information)):
        for b in range(a):
            information[b, a] = information[a, b]
    for a in range(len(information)):
        _root_back(root, information[a])
    for a in range(len(information)):
        _root_back(root, information[:, a])


@inlined
def _move_information_back(motion: Motion, t: int, information: Vectors) -> None:
    decay, carry = motion.decay[t], motion.carry[t]
    for a in range(len(information) - 1, 0, -1):
        own, carried, row, above = decay[a], carry[a - 1], information[a], information[a - 1]
        mixed = own * row[a] + carried * row[a - 1]
        for b in range(a, 0, -1):
            left = own * row[b - 1] + carried * above[b - 1]
            row[b], mixed = decay[b] * mixed + carry[b - 1] * left, left
        row[0] = decay[0] * mixed
    information[0, 0] *= decay[0] * decay[0]


@inner
def pull(
    motion: Motion,
    variance: Vectors,
    root: Vectors,
    gain: Vectors,
    scale: Vectors,
    innovation: Vectors,
    gradient: Vectors,
    amount: float,
    momentum: Vectors,
    adjoint: Vectors,
) -> None:
    """Add `amount` Lᵀ g to `momentum` (time, D), where g is the prior's gradient plus `gradient` (time, C).

    `adjoint` is (D,) scratch, which sets the precision. The cost is O(time D²).
    """
    n_times, size = scale.shape
    for k in range(size):
        adjoint[k] = 0.0
    for t in range(n_times - 1, -1, -1):
        for k in range(size):
            if motion.column[k] >= 0:
                adjoint[k] += gradient[t, motion.column[k]]
        if t == 0:
            _root_back(root, adjoint)
        for k in range(size):
            if motion.noise[t, k] != 0:
                prior = as_type_of(adjoint[k], innovation[t, k] / noise_variance(motion, variance, t, k))
                white = scale[t, k] * (adjoint[k] - prior)
                momentum[t, k] += amount * white
                for a in range(size):
                    adjoint[a] -= gain[t, k, a] * white
        _move_back(motion, t, adjoint)


@inner
def push(
    motion: Motion,
    root: Vectors,
    gain: Vectors,
    scale: Vectors,
    momentum: Vectors,
    amount: float,
    state: Vectors,
    innovation: Vectors,
    velocity: Vectors,
) -> None:
    """Add `amount` L `momentum` to `state`, and keep `innovation` in step with it.

    `velocity` is (D,) scratch, which sets the precision. The cost is O(time D²).
    """
    n_times, size = scale.shape
    for k in range(size):
        velocity[k] = 0.0
    for t in range(n_times):
        _move_forward(motion, t, velocity)
        for k in range(size - 1, -1, -1):
            if motion.noise[t, k] != 0:
                white = as_type_of(velocity[k], momentum[t, k])
                for a in range(size - 1, -1, -1):
                    white -= gain[t, k, a] * velocity[a]
                velocity[k] += scale[t, k] * white
                innovation[t, k] += amount * scale[t, k] * white
        if t == 0:
            _root_forward(root, velocity)
        for k in range(size):
            state[t, k] += amount * velocity[k]


@inner
def project(motion: Motion, state: Vectors, path: Vectors) -> None:
    """Sum the components of `state` (time, D) into the columns of `path` (time, C)."""
    for t in range(len(state)):
        previous = -1
        for k in range(state.shape[1]):
            column = motion.column[k]
            if column > previous:
                path[t, column] = state[t, k]
                previous = column
            elif column >= 0:
                path[t, column] += state[t, k]
