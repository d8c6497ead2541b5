"""Between a point's state variables and the kernels' blocks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lady_pymc.kernels.blocks import Blocks, refresh
from lady_pymc.kernels.simd import WIDTH, aligned_zeros, from_lanes, to_lanes
from lady_pymc.kernels.statespace import Motion
from lady_pymc.steps.sources import Point, Trajectories


class Part:
    """A process inside a stack of `n_blocks` blocks, beginning at a given column and component."""

    def __init__(self, process: Trajectories, index: np.ndarray, n_blocks: int, column: int, component: int) -> None:
        self.process, self.index = process, index
        self.width = process.n // n_blocks
        self.columns = range(column, column + self.width)
        self.components = slice(component, component + self.width * process.dynamics.n_components)
        #: The first window of each distinct time.
        self.firsts = np.flatnonzero(np.diff(index, prepend=-1))

    def component(self, k: int) -> slice:
        """Where the process's component k lies in a block's state: once for each column."""
        return slice(self.components.start + k, self.components.stop, self.process.dynamics.n_components)

    @property
    def values(self) -> slice:
        """The last component that adds to the path: with the others at zero, it is the path."""
        return self.component(int(np.flatnonzero(self.process.dynamics.loading)[-1]))


class Places(NamedTuple):
    """Where a part's values lie in the flattened state and variance of its blocks."""

    coordinates: np.ndarray  # like its variable
    initial_variance: np.ndarray  # (component, trajectory)
    variance: np.ndarray  # likewise


class Stack:
    """Processes whose trajectories are sampled jointly, a block for each actor or one block in all.

    A process comes with the index from windows to its distinct times. None is a column that stays zero.
    """

    def __init__(self, processes: Sequence[tuple[Trajectories, np.ndarray] | None], n_blocks: int, n_times: int):
        self.n_blocks, self.n_times = n_blocks, n_times
        self.parts: list[Part] = []
        column: list[int] = []
        self.n_columns = 0
        for given in processes:
            if given is None:
                column.append(self.n_columns)
                self.n_columns += 1
                continue
            part = Part(*given, n_blocks, self.n_columns, len(column))
            column += [c if weight else -1 for c in part.columns for weight in part.process.dynamics.loading]
            self.n_columns += part.width
            self.parts.append(part)
        self.column = np.array(column, dtype=np.int64)
        mean, root = np.zeros((n_blocks, len(column))), np.tile(np.eye(len(column)), (n_blocks, 1, 1))
        for part in self.parts:
            size, n_groups = part.process.root.shape[1], part.process.n * len(part.process.dynamics.noises)
            n_groups //= size
            means = np.broadcast_to(part.process.mean, (n_groups, size)).reshape(n_blocks, -1, size)
            roots = np.broadcast_to(part.process.root, (n_groups, size, size)).reshape(n_blocks, -1, size, size)
            for g in range(means.shape[1]):
                span = slice(part.components.start + g * size, part.components.start + (g + 1) * size)
                mean[:, span], root[:, span, span] = means[:, g], roots[:, g]
        self._steady: Motion | None = None
        self._mean = to_lanes(mean)
        self._root = to_lanes(root - np.eye(len(column))) + np.eye(len(column))[:, :, None]
        self._shape = (len(self._mean), n_times, len(column))
        self._places = [self._locate(part) for part in self.parts]

    def _locate(self, part: Part) -> Places:
        def numbered(rows: int) -> np.ndarray:
            """(component, row, trajectory): where the part lies in a flattened (group, row, D, lane)."""
            shape = (len(self._mean), rows, len(self.column), WIDTH)
            own = from_lanes(np.arange(np.prod(shape)).reshape(shape), self.n_blocks)[:, :, part.components]
            by_component = own.reshape(self.n_blocks, rows, part.width, -1).transpose(3, 1, 0, 2)
            return by_component.reshape(-1, rows, part.process.n)

        variance = numbered(2)
        coordinates = part.process.coordinates(list(numbered(self.n_times)[:, part.firsts]))
        return Places(coordinates, variance[:, 0].copy(), variance[:, 1].copy())

    def load(self, point: Point) -> Blocks:
        """The blocks at a point."""
        n_groups, n_times, size = self._shape
        state, variance = aligned_zeros(self._shape), np.ones((n_groups, 2, size, WIDTH))
        for part, places in zip(self.parts, self._places, strict=True):
            scales = part.process.scales(point)
            variance.ravel()[places.initial_variance], variance.ravel()[places.variance] = scales[0], scales[1:]
            state.ravel()[places.coordinates] = point[part.process.name]
        path = aligned_zeros((n_groups, n_times, self.n_columns + 1))
        path[:, :, -1] = 1
        blocks = Blocks(self._motion(point), variance, self._mean, self._root, state, aligned_zeros(self._shape), path)
        refresh(blocks)  # which also fills in the components that have no noise
        return blocks

    def _motion(self, point: Point) -> Motion:
        if self._steady is not None:
            return self._steady
        system = np.zeros((3, self.n_times, len(self.column)))
        for part in self.parts:
            system[0, 1:, part.components] = system[2, 0, part.components] = 1
            system[:, part.firsts[1:], part.components] = np.tile(part.process.system(point), part.width)
        motion = Motion(system[0], system[1], system[2], self.column)
        if all(part.process.is_steady for part in self.parts):
            self._steady = motion
        return motion

    def store(self, blocks: Blocks, point: dict[str, np.ndarray]) -> None:
        """Put the blocks' states into a point."""
        for part, places in zip(self.parts, self._places, strict=True):
            point[part.process.name] = blocks.state.take(places.coordinates)

    def normal(self, rng: np.random.Generator, blocks: Blocks) -> np.ndarray:
        """Like the state: a standard normal for each innovation, and zero where there is none."""
        noisy, normal = np.flatnonzero(blocks.motion.noise), aligned_zeros(self._shape)
        drawn = np.zeros((len(noisy), len(normal) * WIDTH))
        drawn[:, : self.n_blocks] = rng.standard_normal((len(noisy), self.n_blocks))
        by_group = drawn.reshape(len(noisy), len(normal), WIDTH).swapaxes(0, 1)
        normal.reshape(len(normal), blocks.motion.noise.size, WIDTH)[:, noisy] = by_group
        return normal
