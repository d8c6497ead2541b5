"""What the windows so far have left behind, in a size that does not grow with their number."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from lady_pymc.model.covariates.matrices import Matrix
from lady_pymc.network.cells import ALL, Cells, Pairs
from lady_pymc.network.ties import look_up

DAYS_KEPT = 7
# A pair that has long been unobserved has little weight left. This much more pulls its average to zero.
_PRIOR_WEIGHT = 1e-3

Derivation = Callable[["Past", float | None], Matrix]
Term = Callable[["Past", float, Any], np.ndarray | float]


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

    Its arrays are over all cells or, for a large network, over those `kept`, which include all that have a tie.
    Terms are then worked out for the cells that are `asked`.
    """

    cells: Cells
    step: float
    keep_for: float
    last: np.ndarray
    sums: dict[float, tuple[np.ndarray, np.ndarray]]
    last_contact: float = -np.inf
    silent: bool = False
    windows: tuple[Window, ...] = ()
    kept: np.ndarray | None = None
    asked: np.ndarray | None = None
    _derived: dict[tuple[Derivation, float | None], Matrix] = field(default_factory=dict, init=False)

    @classmethod
    def blank(
        cls, cells: Cells, *, step: float, half_lives: set[float], keep_for: float, kept: np.ndarray | None = None
    ) -> "Past":
        zeros = np.zeros(len(cells if kept is None else kept))
        sums = dict.fromkeys({1.0, *half_lives}, (zeros, np.zeros(())))
        return cls(cells, step, keep_for, zeros, sums, kept=kept)

    @classmethod
    def of_averages(
        cls, cells: Cells, last: np.ndarray, averages: dict[float, np.ndarray], kept: np.ndarray | None
    ) -> "Past":
        """One whose averages were kept by another rule."""
        sums = {key: (value, np.array(1 - _PRIOR_WEIGHT)) for key, value in averages.items()}
        return cls(cells, 1.0, 0.0, last, sums, kept=kept)

    @cached_property
    def pairs(self) -> Pairs:
        return self.cells.pairs(ALL if self.asked is None else self.asked)

    def asking(self, cells: np.ndarray) -> "Past":
        """The same past, of which some cells are wanted. The two share their matrices."""
        past = replace(self, asked=cells)
        object.__setattr__(past, "_derived", self._derived)
        return past

    def term(self, of: Term, time: float, argument: float | None) -> np.ndarray | float:
        return of(self, time, argument)

    def pick(self, values: np.ndarray) -> np.ndarray:
        """From the cells that are kept to those that are asked."""
        if self.asked is None:
            return values
        return values[self.asked] if self.kept is None else look_up(self.kept, values, self.asked)

    def after(self, time: float, values: np.ndarray, observed: np.ndarray, n_observed: int | None = None) -> "Past":
        """The past once another window has been seen. `n_observed` counts the cells that are not kept too."""
        n_observed = int(observed.sum()) if n_observed is None else n_observed
        dyads = np.flatnonzero(values)
        strengths = np.log2(1.0 + values[dyads].astype(float))
        complete = observed.all()
        last = np.zeros(len(values)) if complete else np.where(observed, 0.0, self._average(1.0))
        last[dyads] = strengths
        if not n_observed:
            return replace(self, last=last)
        windows = self.windows
        if self.keep_for:
            window = Window(time, dyads, strengths, len(dyads) / n_observed)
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
        return self.pick(self._average(half_life))

    def _average(self, half_life: float | None) -> np.ndarray:
        if half_life is None:
            return self.last
        total, weight = self.sums[half_life]
        return total / (weight + _PRIOR_WEIGHT)

    def matrix(self, half_life: float | None) -> Matrix:
        """`average` as an (actor, actor) matrix, senders in rows."""
        return self.derived(Past._matrix, half_life)

    def _matrix(self, half_life: float | None) -> Matrix:
        values = self._average(half_life)
        if self.kept is None:
            return self.cells.matrices(values)
        return self.cells.sparse_matrix(*self.cells.pairs(self.kept[values != 0]), values[values != 0])

    def derived(self, make: Derivation, half_life: float | None) -> Matrix:
        """`make(self, half_life)`, made once."""
        if (make, half_life) not in self._derived:
            self._derived[make, half_life] = make(self, half_life)
        return self._derived[make, half_life]

    def at_this_hour(self, time: float, day: float, reach: int) -> list[tuple[Window, float]]:
        """Earlier days' windows within `reach` steps of this time of day, each weighted by its closeness."""
        weighted = []
        for window in self.windows:
            days = round((time - window.time) / day)
            weight = 1 - abs(time - window.time - days * day) / (reach * self.step)
            if 1 <= days <= DAYS_KEPT and weight > 0:
                weighted.append((window, weight))
        return weighted


@dataclass(frozen=True)
class LayeredPast:
    """Each layer has a past of its own, over all its cells."""

    cells: Cells
    layers: tuple[Past, ...]
    asked: np.ndarray | None = None

    @cached_property
    def pairs(self) -> Pairs:
        return self.cells.pairs(ALL if self.asked is None else self.asked)

    def asking(self, cells: np.ndarray) -> "LayeredPast":
        return replace(self, asked=cells)

    def term(self, of: Term, time: float, argument: float | None) -> np.ndarray:
        values = np.concatenate([np.broadcast_to(of(one, time, argument), len(one.cells)) for one in self.layers])
        return values if self.asked is None else values[self.asked]

    def after(
        self, time: float, values: np.ndarray, observed: np.ndarray, n_observed: int | None = None
    ) -> "LayeredPast":
        each = zip(self.layers, *(np.split(array, len(self.layers)) for array in (values, observed)), strict=True)
        return replace(self, layers=tuple(one.after(time, *own) for one, *own in each))
