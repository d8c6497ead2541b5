"""The warm-up's search for the best mode.

Reflecting all actors from some time on leaves the likelihood as it is, and only the prior objects to the
kink. A chain cannot cross from one such reflection to another, although their evidence differs widely.
So the search tries each time in turn, relaxes, and moves the chain whenever the evidence has risen.
"""

from collections.abc import Iterator

import numpy as np

from lady_pymc.steps.hamiltonian import Memory
from lady_pymc.steps.laplace import Laplace, Round, Values

FIRST_SWEEP = 40  # by then the variances have their rough size
SWEEPS_PER_TRIAL = 4
SPACING = 2  # of the times that are tried: neighbours relax to the same mode
MARGIN = 3.0  # a gain in log evidence that is more than the relaxation's own error
HOPELESS = 50.0  # so far behind under pooled variances, a trial is given up

POOLED = (Round(4, 0.2, False), Round(12, 0.7, False), Round(30, 0.85, False))
FREE = (Round(40, 0.88, True), *[Round(60, 0.92, True)] * 15)

_BEST = "best."


class ModeSearch:
    """Tries one reflection every few sweeps. All its progress is in the chain's `memory`."""

    def __init__(self, laplace: Laplace) -> None:
        self._laplace, self._parts = laplace, laplace.target.positions

    def begin(self, memory: Memory) -> None:
        """Search in this chain, if its positions move at all."""
        times = [part.firsts.tolist() for part in self._parts if any(part.process.dynamics.noises)]
        if times and len(times[0]) > 3 and times == times[:1] * len(self._parts):
            memory["search_sweeps"] = np.array(0)

    def proceed(self, point: Values, memory: Memory, rng: np.random.Generator, warm_up: int) -> bool:
        """Count a sweep, and do the trial that is due. Returns whether `point` has moved to a better mode."""
        if "search_sweeps" not in memory:
            return False
        sweeps = int(memory["search_sweeps"]) + 1
        memory["search_sweeps"] = np.array(sweeps)
        if sweeps > warm_up // 2 or memory.get("search_left") == 0:
            _end(memory)
            return False
        trial, rest = divmod(sweeps - FIRST_SWEEP, SWEEPS_PER_TRIAL)
        if trial < 0 or rest:
            return False
        with np.errstate(all="ignore"):  # a trial that diverges just loses
            if trial == 0:
                self._adopt_own_mode(point, memory, rng)
                return False
            return self._try(trial - 1, point, memory)

    def _adopt_own_mode(self, point: Values, memory: Memory, rng: np.random.Generator) -> None:
        found = _settle(self._laplace.relax(point, (*POOLED, *FREE)), -np.inf)
        if found is None:
            return _end(memory)
        paths = self._paths(found[0])
        thinnest = np.linalg.svd(paths - paths.mean(axis=1, keepdims=True), compute_uv=False)[:, -1]
        times = np.arange(rng.integers(SPACING), len(paths) - 1, SPACING)
        # A reflection is cheapest where the actors lie nearly in a plane. The first trial reflects nothing.
        memory["search_times"] = np.concatenate([[-1], times[np.argsort(thinnest[times], kind="stable")]])
        memory["search_pooled"] = np.array(-np.inf)
        for learned in self._laplace.learned:
            if learned.part in self._parts:
                memory[f"search_level.{learned.name}"] = np.asarray(np.quantile(point[learned.name], 0.75))
        _remember(memory, *found)

    def _try(self, trial: int, point: Values, memory: Memory) -> bool:
        """Each trial starts from pooled variances, which favour no way of turning the positions."""
        memory["search_left"] = np.asarray(memory["search_left"] - 1)
        start = {key.removeprefix(_BEST): value for key, value in memory.items() if key.startswith(_BEST)}
        for name in start:
            if (level := memory.get(f"search_level.{name}")) is not None:
                start[name] = np.full(start[name].shape, level)
        time = int(memory["search_times"][trial % len(memory["search_times"])])
        start = self._turn(start, _steadying(self._paths(start), time))
        start, pooled = [(start, -np.inf), *self._laplace.relax(start, POOLED)][-1]
        if not pooled > memory["search_pooled"] - HOPELESS:
            return False
        memory["search_pooled"] = np.asarray(np.maximum(memory["search_pooled"], pooled))
        start = self._turn(start, _roughest_axes(self._paths(start)))
        found = _settle(self._laplace.relax(start, FREE), float(memory["search_evidence"]) + MARGIN)
        if found is None:
            return False
        _remember(memory, *found)
        target = self._laplace.target
        names = [part.process.name for part in (*target.actors.parts, *target.linear.parts)]
        point.update({name: found[0][name] for name in (*names, *(v.name for v in self._laplace.learned))})
        return True

    def _paths(self, point: Values) -> np.ndarray:
        """All positions, as (distinct time, actor, dim)."""
        paths = [(part.process.dynamics.path(part.process.components(point)), part.width) for part in self._parts]
        return np.concatenate([path.reshape(len(path), -1, n_dims) for path, n_dims in paths], axis=1)

    def _turn(self, point: Values, turns: np.ndarray) -> Values:
        """The point with the positions multiplied by orthogonal matrices: one, or one for each time."""
        turned = dict(point)
        for part in self._parts:
            process = part.process
            state = [(c.reshape(len(c), -1, part.width) @ turns).reshape(c.shape) for c in process.components(point)]
            if process.dynamics.noises[0] is None:  # then the path follows from its slopes
                state[1][:-1] = np.diff(state[0], axis=0) / process.steps[:, None]
            turned[process.name] = process.coordinates(state)
        return turned


def _steadying(paths: np.ndarray, time: int) -> np.ndarray:
    """Turns (time, dim, dim) under which the actors move least, with a reflection after `time` unless it is −1."""
    left, _, right = np.linalg.svd(paths[1:].swapaxes(1, 2) @ paths[:-1])
    left[:, :, -1] *= (np.sign(np.linalg.det(left @ right)) * np.where(np.arange(len(left)) == time, -1, 1))[:, None]
    turns = [np.eye(paths.shape[2])]
    for step in left @ right:
        turns.append(step @ turns[-1])
    return np.array(turns)


def _roughest_axes(paths: np.ndarray) -> np.ndarray:
    """The principal axes of the actors' accelerations, roughest first."""
    bends = np.diff(paths, 2, axis=0).reshape(-1, paths.shape[2])
    return np.linalg.eigh(bends.T @ bends)[1][:, ::-1]


def _settle(rounds: Iterator[tuple[Values, float]], to_beat: float) -> tuple[Values, float] | None:
    """Relax until the evidence stops rising. None if it does not reach `to_beat`, or rises too slowly to."""
    found, last = None, -np.inf
    for number, found in enumerate(rounds):
        gain, last = found[1] - last, found[1]
        if number > len(POOLED) and (abs(gain) < 0.3 or last + 6 * gain < to_beat):
            break
    return found if last > to_beat else None


def _remember(memory: Memory, point: Values, evidence: float) -> None:
    memory.update({_BEST + name: value for name, value in point.items()})
    memory["search_evidence"], memory["search_left"] = np.array(evidence), np.array(len(memory["search_times"]))


def _end(memory: Memory) -> None:
    for key in [key for key in memory if key.startswith(("search_", _BEST))]:
        del memory[key]
