"""All that a network holds."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from lady_pymc._util.types import Width
from lady_pymc.network.labels import label_text
from lady_pymc.network.report import Report
from lady_pymc.network.ties import Ties

#: Ties with their times and their actors.
Labelled: TypeAlias = tuple[Ties, pd.Index, pd.Index]


@dataclass(frozen=True)
class Habits:
    """How a network's log was read, so that later logs can be read in the same way."""

    chosen_actors: bool = False
    drop_empty: bool = False
    day_first: bool | None = None
    stamp_unit: str | None = None
    end_included: bool | None = None


@dataclass(frozen=True, eq=False)
class Contents:
    """The values are already checked."""

    ties: Ties
    times: pd.Index
    attributes: pd.DataFrame
    counts: bool
    window: Width | None = None
    closed: str = "left"
    slots: int | None = None
    report: Report | None = None
    habits: Habits = Habits()
    #: The actors whose absence at the end is for good, by their labels' texts.
    left: frozenset[str] = frozenset()
    #: As counts, how often each pair could have been seen together, if that differs.
    effort: Ties | None = None

    @property
    def actors(self) -> pd.Index:
        return self.attributes.index

    def take_windows(self, windows: np.ndarray) -> "Contents":
        """The given windows, in the given order."""
        return replace(self.mapped(lambda ties: ties.take_windows(windows)), times=self.times[windows])

    def mapped(self, change: Callable[[Ties], Ties]) -> "Contents":
        """With one change made to the ties and to the effort."""
        return replace(self, ties=change(self.ties), effort=self.effort and change(self.effort))

    @cached_property
    def gone(self) -> np.ndarray:
        """Whether each actor had left by the last window that was recorded."""
        recorded = self.ties.present[self.ties.present.any(axis=1)][-1:]
        return np.isin(list(map(label_text, self.actors)), list(self.left)) & ~recorded.any(axis=0)

    def in_time_order(self) -> "Contents":
        """The windows sorted by time."""
        return self if self.times.is_monotonic_increasing else self.take_windows(self.times.argsort(kind="stable"))
