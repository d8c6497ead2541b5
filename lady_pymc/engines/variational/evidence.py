"""What the ties say of the paths: summed over all pairs in a small network, and over a sample in a large one.

Paths are in single precision, and come as those of the actors and of the linear block.
"""

from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np

from lady_pymc.kernels import likelihood
from lady_pymc.kernels.tiles import Dyads
from lady_pymc.steps.flow import Threads, symmetric_weights
from lady_pymc.steps.learned.counts import with_dispersion
from lady_pymc.steps.learned.returns import Returns

Pair = tuple[np.ndarray, np.ndarray]


class Evidence(Protocol):
    def add_gradient(self, paths: Pair, gradients: Pair, pace: float, rng: np.random.Generator) -> None:
        """A sample's rare, large terms would throw actors off course. The higher the `pace`, the more are cut."""

    def add_information(
        self, paths: Pair, partners: np.ndarray, weights: Pair, amount: float, rng: np.random.Generator
    ) -> None:
        """Add `amount` times the Fisher information at `paths`, with an actor's partners standing at `partners`."""

    def log_likelihood(self, paths: Pair, rng: np.random.Generator) -> float: ...


class AllPairs:
    """The sampler's kernels."""

    def __init__(self, dyads: Dyads, threads: Threads, places: np.ndarray) -> None:
        self._given = self._dyads = dyads
        self._threads, self._places = threads, places

    def set_dispersion(self, dispersion: float) -> None:
        self._dyads = with_dispersion(self._given, dispersion)

    def setter(self, returns: Returns) -> Callable[[np.ndarray], None]:
        """A function that gives these pairs' cells other values."""

        def put(values: np.ndarray) -> None:
            self._dyads = (
                self._given if values is returns.observed else returns.tiled(self._given, self._places, values)
            )

        return put

    def add_gradient(self, paths: Pair, gradients: Pair, pace: float, rng: np.random.Generator) -> None:
        found = [np.zeros_like(path) for path in paths]
        self._threads.share(partial(likelihood.gradient, self._dyads, *paths, *found), len(self._dyads.observed))
        for gradient, more in zip(gradients, found, strict=True):
            gradient += more

    def add_information(
        self, paths: Pair, partners: np.ndarray, weights: Pair, amount: float, rng: np.random.Generator
    ) -> None:
        found = likelihood.fisher(self._dyads, *paths, partners)
        for weight, more in zip(weights, symmetric_weights(*found), strict=True):
            more *= amount
            weight += more

    def log_likelihood(self, paths: Pair, rng: np.random.Generator) -> float:
        by_time, wide = np.empty(len(self._dyads.observed)), [path.astype(float) for path in paths]
        self._threads.share(partial(likelihood.log_likelihood, self._dyads, *wide, by_time), len(by_time))
        return float(by_time.sum())
