"""The Gaussians of one stack's blocks: each has the prior's precision plus a weight for every time."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from lady_pymc.kernels import blocks, leapfrog
from lady_pymc.kernels.simd import aligned_zeros
from lady_pymc.steps.flow import Threads
from lady_pymc.steps.sources import Point
from lady_pymc.steps.stack import Stack

LONGEST_MOVE = 1.0  # the trust region, in standard deviations of each innovation


class Deviation(NamedTuple):
    """A draw less the mean, and the standard normals that it came from."""

    normal: np.ndarray
    state: np.ndarray
    innovation: np.ndarray
    path: np.ndarray


class Moments(NamedTuple):
    """Of each innovation (group, time, D, lane), against its prior variance. All are zero where there is none."""

    square: np.ndarray  # of its mean
    determined: np.ndarray  # 1 − its variance: the share of it that the data fix
    log_scale: np.ndarray  # of its standard deviation, given those before it


class Gaussian:
    def __init__(self, stack: Stack, point: Point, threads: Threads) -> None:
        self.stack, self._threads, self.mean = stack, threads, stack.load(point)
        self._metric = blocks.Metric.like(self.mean)
        self.path, self.gradient, self.momentum = self._metric.rough_path, self._metric.gradient, self._metric.momentum

    def no_weight(self) -> np.ndarray:
        """Zeros (group, time, C, C, lane)."""
        return aligned_zeros((*self.path.shape[:2], *[self.stack.n_columns] * 2), np.float32)

    def _share(self, kernel: Callable[..., None], *arguments: object) -> None:
        if self.mean.state.size:
            self._threads.share(partial(kernel, self.mean, *arguments), len(self.path))

    def factor(self, point: Point, weight: np.ndarray) -> None:
        """Take the mean and the prior from a point, and the covariance from that prior and `weight`."""
        self.mean = self.stack.load(point)
        self._share(blocks.factor, weight, self._metric)

    def deviation(self, rng: np.random.Generator) -> Deviation:
        state = self.mean.state
        found = Deviation(
            self.stack.normal(rng, self.mean), np.zeros(state.shape), np.zeros(state.shape), 0 * self.path
        )
        self._share(blocks.displace, self._metric, *found)
        return found

    def climb(self, stride: float, inertia: float, longest: float = LONGEST_MOVE) -> None:
        """Move the mean along `gradient` and the prior's, times the covariance."""
        self.momentum *= inertia
        self._share(leapfrog.advance, self._metric, stride, 0.0)
        np.clip(self.momentum, -longest, longest, out=self.momentum)
        self._share(blocks.displace, self._metric, self.momentum, self.mean.state, self.mean.innovation, self.path)

    def prior_variance(self) -> np.ndarray:
        """That of each innovation."""
        noise = self.mean.motion.noise
        return noise[:, :, None] * self.mean.variance[:, np.minimum(np.arange(len(noise)), 1)]

    def moments(self, deviation: Deviation) -> Moments:
        """An innovation's variance is its scale squared, which is known, and a part that one draw estimates."""
        variance, scale = self.prior_variance(), self._metric.scale
        precision = np.divide(1, variance, where=variance > 0, out=np.zeros(variance.shape))
        own = np.where(variance > 0, np.square(scale) * precision, 1.0)
        inherited = np.square(deviation.innovation - scale * deviation.normal) * precision
        return Moments(np.square(self.mean.innovation) * precision, 1 - own - inherited, 0.5 * np.log(own))
