"""The warm-up's search for the best mode.

Turning all actors from some time on leaves the likelihood as it is, and only the prior objects. A chain
cannot cross between such arrangements, although their evidence differs widely. They differ in two ways:
in reflections at times when the actors lie flat, and in which actors stand still while the others move.
So the search turns the best arrangement so far, relaxes it, and moves the chain if the evidence has risen.
On a large network the chain also drifts into better modes by itself, so now and then its own point is the trial.
"""

import numpy as np

from lady_pymc.steps.hamiltonian import Memory
from lady_pymc.steps.search import turns
from lady_pymc.steps.search.laplace import Laplace, Round, Values

FIRST_SWEEP = 40  # by then the variances have their rough size
ROUNDS_PER_SWEEP = 4  # the search's allowance
OWN_SPACING = 25  # sweeps between trials that begin where the chain is
PATIENCE = 80  # trials in a row without a gain end the search; a warm-up of over 1000 sweeps has more
HOPE = 12  # a trial is given up once so many more rounds at its present pace would not beat the best
TWIST = 2.5  # radians
MARGIN = 2.0  # a gain in log evidence that is more than the relaxation's own error

# Short rounds smooth the kinks first. Long ones then let the whole arrangement swing round.
ROUNDS = (Round(4, 0.2, False), Round(12, 0.7, False), Round(30, 0.85, False), *[Round(30, 0.88, True)] * 30)

_BEST, _LAST, _POOLED = "search.best.", "search.last.", "search.pooled."


class ModeSearch:
    """Makes a trial whenever its allowance permits. All its progress is in the chain's `memory`."""

    def __init__(self, laplace: Laplace) -> None:
        self._laplace, self._parts = laplace, laplace.target.positions

    def begin(self, memory: Memory) -> None:
        """Search in this chain, if its positions move at all."""
        times = [part.firsts.tolist() for part in self._parts if any(part.process.dynamics.noises)]
        if times and len(times[0]) > 3 and times == times[:1] * len(self._parts):
            memory["search.sweeps"] = memory["search.failures"] = memory["search.rounds"] = np.array(0)

    def proceed(self, point: Values, memory: Memory, rng: np.random.Generator, warm_up: int) -> bool:
        """Count a sweep, and make the trial that is due. Returns whether `point` has moved to a better mode."""
        if "search.sweeps" not in memory:
            return False
        sweeps = int(memory["search.sweeps"]) + 1
        memory["search.sweeps"] = np.array(sweeps)
        if sweeps > warm_up // 2 or memory["search.failures"] >= PATIENCE * max(1, warm_up / 1000):
            for key in _under(memory, "search."):
                del memory["search." + key]
            return False
        if memory["search.rounds"] > ROUNDS_PER_SWEEP * (sweeps - FIRST_SWEEP):
            return False
        is_first, is_own = "search.evidence" not in memory, sweeps >= memory.get("search.own_due", 0)
        with np.errstate(all="ignore"):  # a trial that diverges just loses
            if is_first:
                self._pool_variances(point, memory)
            if is_first or is_own:
                memory["search.own_due"] = np.array(sweeps + OWN_SPACING)
                start = self._unmirrored(point)
            else:
                start = self._trial(memory, rng)
            found = self._settle(start, memory)
        if found is None:
            memory["search.failures"] = np.asarray(memory["search.failures"] + (not is_own))
            return False
        memory.update({_BEST + name: value for name, value in found[0].items()})
        memory["search.evidence"], memory["search.failures"] = np.array(found[1]), np.array(0)
        # The chain moves to a mode of its own too, since relaxing may have left the basin that it was in.
        point.update({name: found[0][name] for name in self._laplace.names})
        return True

    def _unmirrored(self, point: Values) -> Values:
        """Paths without slopes can jump to their mirror image at any time, and not only where they lie flat."""
        paths = turns.paths_of(self._parts, point)
        times = turns.mirrorings(paths)
        if not len(times) or any(part.process.dynamics.noises[0] is None for part in self._parts):
            return point
        return turns.turned(self._parts, point, turns.steadying(paths, times))

    def _pool_variances(self, point: Values, memory: Memory) -> None:
        for learned in self._laplace.learned:
            if learned.part in self._parts:
                values = point[learned.name]
                memory[_POOLED + learned.name] = np.full(values.shape, np.quantile(values, 0.75))

    def _trial(self, memory: Memory, rng: np.random.Generator) -> Values:
        """After a gain, flip signs at each junction alone. Then begin afresh from equal variances.

        No one kind of turn leads out of every mode, so they alternate: twisting or holding one group still, in new
        axes or in those that the arrangement has at some time.
        """
        number = int(memory["search.failures"])
        # Some modes are left only in two hops, by way of a worse one.
        base = _under(memory, _LAST if number >= PATIENCE // 4 and number % 3 else _BEST)
        paths = turns.paths_of(self._parts, base)
        junctions = turns.junctions(paths)
        if number < min(len(junctions), PATIENCE // 4):
            return turns.turned(self._parts, base, turns.sign_flips(paths, junctions[[number]]))
        if number % 2 and paths.shape[2] > 1:
            turn = turns.twisting(paths, TWIST, rng)
        else:
            times = junctions[rng.random(len(junctions)) < min(0.5, 2 / max(len(junctions), 1))]
            turn = turns.steadying(turns.around(paths, int(rng.integers(paths.shape[1]))), times)
        turn = turn @ (turns.random_turn(paths.shape[2], rng) if number % 4 < 2 else turn[rng.integers(len(turn))].T)
        return turns.turned(self._parts, base | _under(memory, _POOLED), turn)

    def _settle(self, start: Values, memory: Memory) -> tuple[Values, float] | None:
        """Relax until the evidence stops rising. None if it does not beat the best, or rises too slowly to."""
        to_beat = float(memory.get("search.evidence", -np.inf)) + MARGIN
        found, last, gain, n_rounds = None, -np.inf, np.inf, 0
        for n_rounds, found in enumerate(self._laplace.relax(start, ROUNDS), 1):
            before, gain, last = gain, found[1] - last, found[1]
            # On the way the evidence can overshoot, so one level round is not yet a mode.
            if n_rounds > 2 and (abs(before) + abs(gain) < 0.25 or last + HOPE * max(gain, 0) < to_beat):
                break
        memory["search.rounds"] = np.asarray(memory["search.rounds"] + n_rounds + 1)
        if found is not None and np.isfinite(last):
            memory.update({_LAST + name: value for name, value in found[0].items()})
        return found if last > to_beat else None


def _under(memory: Memory, prefix: str) -> Values:
    return {key.removeprefix(prefix): value for key, value in memory.items() if key.startswith(prefix)}
