"""Hamiltonian dynamics of all states at once, under a mass that approximates their posterior precision."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Self

import numpy as np

from lady_pymc.kernels import blocks, leapfrog, likelihood
from lady_pymc.kernels.simd import WIDTH
from lady_pymc.steps.target import Field

TILES_PER_THREAD = 20_000  # with less work than this, handing it to a thread costs more than it saves

Weights = tuple[np.ndarray, np.ndarray]


def fisher_weights(field: Field) -> Weights:
    """The Fisher information of the actors' paths and of the linear block's, as (group, time, C, C, lane)."""
    return symmetric_weights(*likelihood.fisher(field.dyads, field.actors.path, field.linear.path, field.actors.path))


def symmetric_weights(actors: np.ndarray, by_lane: np.ndarray) -> Weights:
    """The same, from what the kernel returns."""
    linear = np.zeros((1, *by_lane.shape[:-1], WIDTH))
    linear[0, ..., 0] = by_lane.sum(axis=-1)
    return _symmetric(actors, actors.shape[2] - 1), _symmetric(linear, linear.shape[2])


def _symmetric(lower: np.ndarray, size: int) -> np.ndarray:
    """The first `size` rows and columns of (group, time, C, C, lane), from its lower triangle."""
    index, width = np.arange(size), lower.shape[2]
    places = np.maximum.outer(index, index) * width + np.minimum.outer(index, index)
    return lower.reshape(*lower.shape[:2], -1, WIDTH).take(places, axis=2)


class Threads:
    """Shares out times or groups of actors. No sum crosses those, so the result is the same for any number of threads.

    Use it in a `with` block, which ends them.
    """

    def __init__(self, n_tiles: int, most: int) -> None:
        self.n = max(1, min(most, n_tiles // TILES_PER_THREAD + 1))
        self._pool = ThreadPoolExecutor(self.n - 1) if self.n > 1 else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._pool is not None:
            self._pool.shutdown()

    def share(self, task: Callable[[int, int], None], n: int) -> None:
        if self._pool is None or n == 1:
            return task(0, n)
        cuts = [n * part // self.n for part in range(self.n + 1)]
        others = self._pool.map(task, cuts[1:-1], cuts[2:])
        task(0, cuts[1])
        list(others)


def log_density(field: Field, threads: Threads) -> float:
    """The exact log density of the states, up to a term in the variances alone."""
    dyads, actors, linear = field
    blocks.refresh(actors)
    blocks.refresh(linear)
    by_time = np.empty(len(dyads.observed))
    threads.share(partial(likelihood.log_likelihood, dyads, actors.path, linear.path, by_time), len(by_time))
    return float(by_time.sum() + blocks.log_prior(actors) + blocks.log_prior(linear))


def kinetic_energy(*momenta: np.ndarray) -> float:
    return 0.5 * sum(float(np.einsum("i,i", flat, flat, dtype=float)) for flat in map(np.ravel, momenta))


class Flow:
    """Moves the states of `field` in place. The mass is the prior's precision plus `weights`.

    A `ridge` (column,) pulls the actors' paths to zero, and is no part of `log_density`.
    """

    def __init__(
        self, field: Field, weights: Weights, threads: Threads | None = None, ridge: np.ndarray | float = 0.0
    ) -> None:
        self.field, self._threads = field, threads or Threads(0, 1)
        self._pairs = [(moving, blocks.Metric.like(moving)) for moving in (field.actors, field.linear)]
        self._pairs[0][1].ridge[:] = ridge
        self.momenta = [metric.momentum for _, metric in self._pairs]
        for (moving, metric), weight in zip(self._pairs, weights, strict=True):
            self._threads.share(partial(blocks.factor, moving, weight, metric), len(moving.state))

    def run(self, stages: np.ndarray) -> None:
        """For each (kick, drift), add the gradient to the momenta and then move along them."""
        (_, actors), (_, linear) = self._pairs
        if self._threads.n == 1:
            return leapfrog.leapfrog(*self.field, actors, linear, stages)
        arrays = actors.rough_path, linear.rough_path, actors.gradient, linear.gradient
        for kick, drift in stages:
            self._threads.share(partial(likelihood.gradient, self.field.dyads, *arrays), len(self.field.dyads.observed))
            for moving, metric in self._pairs:
                self._threads.share(partial(leapfrog.advance, moving, metric, kick, drift), len(moving.state))

    def log_density(self) -> float:
        return log_density(self.field, self._threads)
