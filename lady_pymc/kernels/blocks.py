"""Many state-space blocks side by side in lanes, and the operations of `statespace` on all of them."""

import math
from typing import NamedTuple

import numpy as np

from lady_pymc.kernels import statespace
from lady_pymc.kernels.elementary import log
from lady_pymc.kernels.jit import inner, kernel
from lady_pymc.kernels.simd import LOG2_WIDTH, WIDTH, Vectors, aligned_zeros, as_type_of, lanes, total
from lady_pymc.kernels.statespace import Motion


class Blocks(NamedTuple):
    """The prior and the present value of blocks. Block i is lane `i % WIDTH` of group `i // WIDTH`.

    A lane beyond the last block has a state of zeros, a variance of one and no momentum, so it stays still.
    """

    motion: Motion
    variance: np.ndarray  # (group, 2, D, lane)
    mean: np.ndarray  # (group, D, lane)
    root: np.ndarray  # (group, D, D, lane)
    state: np.ndarray  # (group, time, D, lane)
    innovation: np.ndarray  # like the state
    path: np.ndarray  # (group, time, C + 1, lane); the last column is all ones


class Metric(NamedTuple):
    """The factor L of a Gaussian that stands in for the posterior of blocks, and a momentum for it.

    Any L gives exact Hamiltonian moves, so the large arrays are in single precision.
    """

    gain: np.ndarray  # (group, time, D, D, lane)
    scale: np.ndarray  # (group, time, D, lane)
    momentum: np.ndarray  # like the state
    gradient: np.ndarray  # like the path
    rough_path: np.ndarray  # the path in single precision
    work: np.ndarray  # (group, D, lane)
    ridge: np.ndarray  # (C,): the log density loses ridge x² / 2 for each value x of a path

    @classmethod
    def like(cls, blocks: Blocks) -> "Metric":
        n_groups, n_times, size, _ = blocks.state.shape
        rough_path = aligned_zeros(blocks.path.shape[:-1], np.float32)
        rough_path[:, :, -1] = 1
        return cls(
            aligned_zeros((n_groups, n_times, size, size), np.float32),
            aligned_zeros((n_groups, n_times, size), np.float32),
            aligned_zeros((n_groups, n_times, size)),
            aligned_zeros(blocks.path.shape[:-1], np.float32),
            rough_path,
            aligned_zeros((n_groups, size), np.float32),
            np.zeros(blocks.path.shape[2] - 1, np.float32),
        )


@kernel
def refresh(blocks: Blocks) -> None:
    """Bring the innovations and the path up to date with the state."""
    mean, root, state = lanes(blocks.mean), lanes(blocks.root), lanes(blocks.state)
    for g in range(len(state)):
        statespace.innovate(blocks.motion, mean[g], root[g], state[g], lanes(blocks.innovation)[g])
        statespace.project(blocks.motion, state[g], lanes(blocks.path)[g])


@kernel
def log_prior(blocks: Blocks) -> float:
    """The prior's log density at the innovations, up to a term in the variances alone."""
    variance, innovation = lanes(blocks.variance), lanes(blocks.innovation)
    squares = 0.0
    for g in range(len(innovation)):
        for t in range(innovation.shape[1]):
            for k in range(innovation.shape[2]):
                if blocks.motion.noise[t, k] != 0:
                    prior = statespace.noise_variance(blocks.motion, variance[g], t, k)
                    squares += total(innovation[g, t, k] * innovation[g, t, k] / prior)
    return -0.5 * squares


@kernel
def factor(blocks: Blocks, weight: np.ndarray, metric: Metric, first: int, last: int) -> None:
    """Set the metric of groups `first:last` to the prior's precision plus `weight` (group, time, C, C, lane)."""
    variance, root = lanes(blocks.variance), lanes(blocks.root)
    gain, scale, size = lanes(metric.gain), lanes(metric.scale), blocks.state.shape[2]
    for g in range(first, last if size else first):
        work = lanes(np.zeros((size + 1, size, WIDTH)))
        statespace.factor(blocks.motion, variance[g], root[g], lanes(weight)[g], gain[g], scale[g], work, work, 0)
        statespace.project(blocks.motion, lanes(blocks.state)[g], lanes(metric.rough_path)[g])


@kernel
def log_volumes(blocks: Blocks, weight: np.ndarray) -> np.ndarray:
    """Half the log determinant (group, lane) of the inverse of each block's prior precision plus `weight`."""
    (n_groups, n_times, size, _), variance, root = blocks.state.shape, lanes(blocks.variance), lanes(blocks.root)
    gain = lanes(np.empty((n_times, size, size, WIDTH), np.float32))
    scale, volumes = lanes(np.ones((n_times, size, WIDTH), np.float32)), np.zeros((n_groups, WIDTH))
    for g in range(n_groups if size else 0):
        work = lanes(np.zeros((size + 1, size, WIDTH)))
        statespace.factor(blocks.motion, variance[g], root[g], lanes(weight)[g], gain, scale, work, work, 0)
        for t, k in np.ndindex(n_times, size):
            if blocks.motion.noise[t, k] != 0:
                lanes(volumes)[g] += log(as_type_of(work[0, 0], scale[t, k]))
    return volumes


@inner
def advance(blocks: Blocks, metric: Metric, kick: float, drift: float, first: int, last: int) -> None:
    """For groups `first:last`, add the gradient to the momentum, and then move the state along it."""
    motion, root = blocks.motion, lanes(blocks.root)
    gain, scale, momentum = lanes(metric.gain), lanes(metric.scale), lanes(metric.momentum)
    state, innovation = lanes(blocks.state), lanes(blocks.innovation)
    for g in range(first, last):
        variance, gradient, work = (lanes(blocks.variance)[g], lanes(metric.gradient)[g], lanes(metric.work)[g])
        for t, c in np.ndindex(len(gradient), len(metric.ridge)):
            gradient[t, c] -= metric.ridge[c] * lanes(metric.rough_path)[g, t, c]
        statespace.pull(motion, variance, root[g], gain[g], scale[g], innovation[g], gradient, kick, momentum[g], work)
        if drift != 0:
            statespace.push(motion, root[g], gain[g], scale[g], momentum[g], drift, state[g], innovation[g], work)
            statespace.project(motion, state[g], lanes(metric.rough_path)[g])


@kernel
def displace(
    blocks: Blocks,
    metric: Metric,
    white: np.ndarray,
    state: np.ndarray,
    innovation: np.ndarray,
    path: np.ndarray,
    first: int,
    last: int,
) -> None:
    """For groups `first:last`, add L `white` to a state and its innovations, and bring its path up to date."""
    motion, root, gain, scale = blocks.motion, lanes(blocks.root), lanes(metric.gain), lanes(metric.scale)
    for g in range(first, last):
        moved = lanes(state)[g], lanes(innovation)[g], lanes(metric.work)[g]
        statespace.push(motion, root[g], gain[g], scale[g], lanes(white)[g], 1.0, *moved)
        statespace.project(motion, lanes(state)[g], lanes(path)[g])


@kernel
def _filter_block(
    motion: Motion,
    variance: np.ndarray,
    root: np.ndarray,
    innovation: np.ndarray,
    weight: np.ndarray,
    gradient: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One block's gain, scale and Lᵀ gradient."""
    n_times, size = innovation.shape
    gain, scale, white = np.empty((n_times, size, size)), np.empty((n_times, size)), np.zeros((n_times, size))
    wide = np.zeros((size + 1, -(-size // WIDTH), WIDTH))
    work = wide.reshape(size + 1, -1)
    statespace.factor(motion, variance, root, weight, gain, scale, work, lanes(wide), LOG2_WIDTH)
    statespace.pull(motion, variance, root, gain, scale, innovation, gradient, 1.0, white, work[0, :size])
    return gain, scale, white


@inner
def _log_evidence(motion: Motion, variance: Vectors, innovation: Vectors, scale: Vectors, white: Vectors) -> float:
    """That of one filtered block, up to terms without its variances."""
    twice = 0.0
    for t in range(len(scale)):
        shrinkage = 1.0
        for k in range(scale.shape[1]):
            if motion.noise[t, k] != 0:
                precision = 1.0 / statespace.noise_variance(motion, variance, t, k)
                twice += white[t, k] * white[t, k] - innovation[t, k] * innovation[t, k] * precision
                shrinkage *= scale[t, k] * scale[t, k] * precision
        twice += math.log(shrinkage)
    return 0.5 * twice


@kernel
def draw_block(
    blocks: Blocks, index: int, weight: np.ndarray, shift: np.ndarray, normal: np.ndarray, proposal: np.ndarray
) -> None:
    """Redraw one block, given the evidence exp(shift·x − x·weight·x / 2) on its path x: the FFBS draw.

    `weight` is (time, C, C) and `shift` (time, C); `normal` is standard normal, and shaped like the state.
    `shift` is overwritten. For a Gaussian, one Newton step from anywhere reaches the mean, so the draw is the
    present state plus L (Lᵀ gradient + normal).

    `proposal` is empty, or (D + 1,): other variances of the innovations, and the gain in log evidence
    above which they replace the present ones before the draw.
    """
    g, lane = divmod(index, WIDTH)
    motion, variance, root = blocks.motion, blocks.variance[g, ..., lane], blocks.root[g, ..., lane]
    state, innovation, path = (blocks.state[g, ..., lane], blocks.innovation[g, ..., lane], blocks.path[g, ..., lane])
    n_times, size = state.shape
    for t in range(n_times):
        for a in range(shift.shape[1]):
            for b in range(shift.shape[1]):
                shift[t, a] -= weight[t, a, b] * path[t, b]
    found = _filter_block(motion, variance, root, innovation, weight, shift)
    if len(proposal):
        present, evidence = np.empty(size), _log_evidence(motion, variance, innovation, found[1], found[2])
        for k in range(size):
            present[k], variance[1, k] = variance[1, k], proposal[k]
        rival = _filter_block(motion, variance, root, innovation, weight, shift)
        if _log_evidence(motion, variance, innovation, rival[1], rival[2]) - evidence > proposal[size]:
            found = rival
        else:
            for k in range(size):
                variance[1, k] = present[k]
    gain, scale, white = found
    for t in range(n_times):
        for k in range(size):
            white[t, k] += normal[g, t, k, lane]
    statespace.push(motion, root, gain, scale, white, 1.0, state, innovation, np.empty(size))
    statespace.project(motion, state, path)
