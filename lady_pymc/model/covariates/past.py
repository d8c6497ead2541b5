"""What the windows so far have left behind, in a size that does not grow with their number."""

from dataclasses import dataclass, field, replace

import numpy as np

from lady_pymc.network.cells import Cells, Pairs

DAYS_KEPT = 7
# A pair that has long been unobserved has little weight left. This much more pulls its average to zero.
_PRIOR_WEIGHT = 1e-3


@dataclass(frozen=True)
class Window:
    """One window, sparsely: the dyads with a contact, their strengths, and the density."""

    time: float
    dyads: np.ndarray
    strengths: np.ndarray
    density: float


@dataclass(frozen=True)
class Past:
    """Moving averages of the ties, the last window, and the windows of the last days.

    A tie's strength is log2(1 + count): 0 or 1 in a binary network. Averages run over the windows in
    which a pair was observed. They skip windows without any contact, which say nothing of who meets
    whom, so a night leaves them as they were whether its windows were kept or dropped.
    """

    cells: Cells
    step: float
    keep_for: float
    last: np.ndarray
    sums: dict[float, tuple[np.ndarray, np.ndarray]]
    last_contact: float = -np.inf
    silent: bool = False
    windows: tuple[Window, ...] = ()
    _matrices: dict[float | None, np.ndarray] = field(default_factory=dict, init=False)

    @classmethod
    def blank(cls, cells: Cells, *, step: float, half_lives: set[float], keep_for: float) -> "Past":
        zeros = np.zeros(len(cells))
        sums = dict.fromkeys({1.0, *half_lives}, (zeros, np.zeros(())))
        return cls(cells, step, keep_for, zeros, sums)

    @classmethod
    def of_averages(cls, cells: Cells, last: np.ndarray, averages: dict[float, np.ndarray]) -> "Past":
        """One whose averages were kept by another rule."""
        return cls(
            cells, 1.0, 0.0, last, {key: (value, np.array(1 - _PRIOR_WEIGHT)) for key, value in averages.items()}
        )

    @property
    def pairs(self) -> Pairs:
        return self.cells.pairs()

    def after(self, time: float, values: np.ndarray, observed: np.ndarray) -> "Past":
        """The past once another window (dyad,) has been seen."""
        dyads = np.flatnonzero(values)
        strengths = np.log2(1.0 + values[dyads].astype(float))
        complete = observed.all()
        last = np.zeros(len(values)) if complete else np.where(observed, 0.0, self.average(1.0))
        last[dyads] = strengths
        if not observed.any():
            return replace(self, last=last)
        windows = self.windows
        if self.keep_for:
            window = Window(time, dyads, strengths, len(dyads) / observed.sum())
            windows = (*(old for old in windows if time - old.time <= self.keep_for), window)
        if not len(dyads):
            return replace(self, last=last, silent=True, windows=windows)
        sums = {}
        for half_life, (total, weight) in self.sums.items():
            decay = 0.5 ** (1 / half_life)
            total = decay * total
            total[dyads] += strengths
            sums[half_life] = total, decay * weight + (1.0 if complete else observed)
        return replace(self, last=last, sums=sums, last_contact=time, silent=False, windows=windows)

    def average(self, half_life: float | None) -> np.ndarray:
        """Each dyad's moving average, or for `None` the last window, its gaps filled by recent ones."""
        if half_life is None:
            return self.last
        total, weight = self.sums[half_life]
        return total / (weight + _PRIOR_WEIGHT)

    def matrix(self, half_life: float | None) -> np.ndarray:
        """`average` as an (actor, actor) matrix, senders in rows."""
        if half_life not in self._matrices:
            self._matrices[half_life] = self.cells.matrices(self.average(half_life))
        return self._matrices[half_life]

    def at_this_hour(self, time: float, day: float, reach: int) -> list[tuple[Window, float]]:
        """Earlier days' windows within `reach` steps of this time of day, each weighted by its closeness."""
        weighted = []
        for window in self.windows:
            days = round((time - window.time) / day)
            weight = 1 - abs(time - window.time - days * day) / (reach * self.step)
            if 1 <= days <= DAYS_KEPT and weight > 0:
                weighted.append((window, weight))
        return weighted
