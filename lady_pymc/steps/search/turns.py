"""Rotations and reflections of all actors at once, which leave the likelihood as it is.

Paths are (distinct time, actor, dim). A turn multiplies positions from the right.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import expm
from scipy.signal import find_peaks

from lady_pymc.kernels.rotations import facing
from lady_pymc.steps.sources import Point
from lady_pymc.steps.stack import Part


def paths_of(parts: Sequence[Part], point: Point) -> np.ndarray:
    """The positions at a point; those of receivers follow those of senders."""
    paths = [part.process.dynamics.path(part.process.components(point)) for part in parts]
    return np.concatenate([path.reshape(len(path), -1, parts[0].width) for path in paths], axis=1)


def turned(parts: Sequence[Part], point: Point, turns: np.ndarray) -> dict[str, np.ndarray]:
    """The point with its positions turned, by one orthogonal matrix or by one for each time."""
    result = dict(point)
    for part in parts:
        process = part.process
        state = [(c.reshape(len(c), -1, part.width) @ turns).reshape(c.shape) for c in process.components(point)]
        if process.dynamics.noises[0] is None:  # then the path follows from its slopes
            state[1][:-1] = np.diff(state[0], axis=0) / process.steps[:, None]
        result[process.name] = process.coordinates(state)
    return result


def junctions(paths: np.ndarray) -> np.ndarray:
    """The times at which the actors lie flattest, so that a reflection costs least. The clearest come first."""
    thickness = np.linalg.svd(paths - paths.mean(axis=1, keepdims=True), compute_uv=False)[:, -1]
    valleys, found = find_peaks(-thickness, prominence=0.05 * np.median(thickness))
    return valleys[np.argsort(-found["prominences"], kind="stable")]


def mirrorings(paths: np.ndarray) -> np.ndarray:
    """The times after which the actors are closer to their mirror image than to any rotation."""
    return np.flatnonzero(np.linalg.det(paths[1:].swapaxes(1, 2) @ paths[:-1]) < 0)


def sign_flips(paths: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Turns that negate, after each of `times`, the coordinate in which the actors then differ least."""
    signs = np.ones((len(paths), paths.shape[2]))
    for time in times:
        signs[time + 1 :, paths[time].std(axis=0).argmin()] *= -1
    return signs[:, None, :] * np.eye(paths.shape[2])


def steadying(paths: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Turns under which the actors move least, but for a reflection after each of `times`."""
    signs = np.where(np.isin(np.arange(len(paths) - 1), times), -1, 1)
    return _chained(facing(paths[1:], paths[:-1], signs))


def random_turn(n_dims: int, rng: np.random.Generator) -> np.ndarray:
    """Uniform, but for the signs of the axes."""
    return np.linalg.qr(rng.standard_normal((n_dims, n_dims)))[0]


def twisting(paths: np.ndarray, size: float, rng: np.random.Generator) -> np.ndarray:
    """Turns that wander at random, by about `size` radians in all, and fastest while the actors move."""
    speed = np.square(np.diff(paths, axis=0)).sum(axis=(1, 2))
    spread = size * np.sqrt(speed / (2 * speed.sum() + 1e-300))
    normal = spread[:, None, None] * rng.standard_normal((len(speed), *paths.shape[2:] * 2))
    return _chained(expm(normal - normal.swapaxes(1, 2)))


def around(paths: np.ndarray, actor: int) -> np.ndarray:
    """The paths, with those far from an actor's shrunk, so that `steadying` holds that actor's group still."""
    distance = np.square(paths - paths[:, [actor]]).sum(axis=(0, 2))
    return paths * np.sqrt(0.02 + np.exp(-distance / (np.quantile(distance, 0.25) + 1e-300)))[:, None]


def _chained(steps: np.ndarray) -> np.ndarray:
    turns = [np.eye(steps.shape[2])]
    for step in steps:
        turns.append(step @ turns[-1])
    return np.array(turns)
