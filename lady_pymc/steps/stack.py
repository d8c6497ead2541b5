"""Between a point's state variables and the kernels' blocks."""

from collections.abc import Sequence

import numpy as np

from lady_pymc.kernels.blocks import Blocks, refresh
from lady_pymc.kernels.simd import aligned_zeros, from_lanes, to_lanes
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

    def load(self, point: Point) -> Blocks:
        """The blocks at a point."""
        size = len(self.column)
        variance, state = np.ones((self.n_blocks, 2, size)), np.zeros((self.n_blocks, self.n_times, size))
        for part in self.parts:
            process, span = part.process, part.components
            scales, stride = process.scales(point).reshape(-1, self.n_blocks, part.width), len(process.dynamics.noises)
            for k, component in enumerate(process.components(point)):
                own = slice(span.start + k, span.stop, stride)
                variance[:, 0, own], variance[:, 1, own] = scales[0], scales[k + 1]
                state[:, :, own] = component[part.index].reshape(self.n_times, self.n_blocks, -1).swapaxes(0, 1)
        spread = to_lanes(state)
        path = aligned_zeros((len(spread), self.n_times, self.n_columns + 1))
        path[:, :, -1] = 1
        motion, innovation = self._motion(point), aligned_zeros(spread.shape[:-1])
        blocks = Blocks(motion, to_lanes(variance, fill=1.0), self._mean, self._root, spread, innovation, path)
        refresh(blocks)
        return blocks

    def _motion(self, point: Point) -> Motion:
        if self._steady is not None:
            return self._steady
        system = np.zeros((3, self.n_times, len(self.column)))
        for part in self.parts:
            system[0, 1:, part.components] = system[2, 0, part.components] = 1
            system[:, part.firsts[1:], part.components] = np.tile(part.process.system(point), part.width)
        motion = Motion(system[0], system[1], system[2], self.column)
        if not any(part.process.dynamics.has_rate or part.process.has_tempo for part in self.parts):
            self._steady = motion
        return motion

    def store(self, blocks: Blocks, point: dict[str, np.ndarray]) -> None:
        """Put the blocks' states into a point."""
        state = from_lanes(blocks.state, self.n_blocks).swapaxes(0, 1)
        for part in self.parts:
            own, stride = state[part.firsts, :, part.components], part.process.dynamics.n_components
            components = [own[:, :, k::stride].reshape(len(own), -1) for k in range(stride)]
            point[part.process.name] = part.process.coordinates(components)

    def normal(self, rng: np.random.Generator, blocks: Blocks) -> np.ndarray:
        """A standard normal (block, time, D) for each innovation, and zero where there is none."""
        noisy = np.flatnonzero(blocks.motion.noise)
        normal = np.zeros((blocks.motion.noise.size, self.n_blocks))
        normal[noisy] = rng.standard_normal((len(noisy), self.n_blocks))
        return np.ascontiguousarray(normal.T).reshape(self.n_blocks, *blocks.motion.noise.shape)
