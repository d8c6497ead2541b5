"""All that a network holds."""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from lady_pymc._util.types import Width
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

    @property
    def actors(self) -> pd.Index:
        return self.attributes.index

    def take_windows(self, windows: np.ndarray) -> "Contents":
        """The given windows, in the given order."""
        return replace(self, ties=self.ties.take_windows(windows), times=self.times[windows])

    def in_time_order(self) -> "Contents":
        """The windows sorted by time."""
        return self if self.times.is_monotonic_increasing else self.take_windows(self.times.argsort(kind="stable"))
