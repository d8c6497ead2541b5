"""The choices of `read_contacts`, and how they follow those of an earlier network."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lady_pymc.data.grid import Grid, width_text, window_ends
from lady_pymc.data.timing import Timing
from lady_pymc.data.windows import Placed, place
from lady_pymc.network.labels import as_times
from lady_pymc.network.parts import Parts


@dataclass(frozen=True)
class Plan:
    """The arguments of `read_contacts` that do not concern the log's file."""

    window: Any
    start: Any
    end: Any
    closed: str
    actors: Any
    attributes: Any
    drop_empty: bool
    directed: bool
    counts: bool
    slots: int | None
    presence: Any
    not_recorded: Any
    impossible: Any
    encoding: str | None
    like: Parts | None

    def checked(self) -> "Plan":
        """The plan with the settings of `like`, if there is one."""
        if self.closed not in ("left", "right"):
            raise ValueError(f"closed= must be left or right, not {self.closed!r}.")
        if self.slots is not None and not (isinstance(self.slots, int | np.integer) and self.slots >= 1):
            raise ValueError(f"slots= must be a whole number from 1, not {self.slots!r}.")
        if self.all_in_table and self.attributes is None:
            raise ValueError("The actors are to be those of the attributes, but there are none. Give attributes=.")
        if (like := self.like) is None:
            if self.slots is not None and not self.counts:
                raise ValueError("slots= is the most that a count can be, so it needs counts=True.")
            switches = {name: bool(getattr(self, name)) for name in ("drop_empty", "directed", "counts")}
            return replace(self, slots=self.slots and int(self.slots), **switches)  # type: ignore[arg-type]
        settings = {"directed": like.ties.directed, "counts": like.counts, "slots": like.slots, "closed": like.closed}
        for name, value in settings.items():
            if getattr(self, name) not in (value, None, False, "left"):
                raise ValueError(f"The earlier network was read with {name}={value!r}. Leave {name}= out.")
        window = like.window if self.window is None else self.window
        return replace(self, window=window, drop_empty=self.drop_empty or like.habits.drop_empty, **settings)  # type: ignore[arg-type]

    @property
    def chooses_actors(self) -> bool:
        """Whether the user has named the actors, now or for the earlier network."""
        return (self.actors is not None and not self.all_in_table) or (
            self.like is not None and self.like.habits.chosen_actors
        )

    @property
    def all_in_table(self) -> bool:
        """Whether the actors are those of the attribute table."""
        return isinstance(self.actors, str) and self.actors == "attributes"


def following(timing: Timing, like: Parts) -> tuple[Timing, Placed]:
    """The windows after those of `like`, on its grid."""
    log = timing.log
    times, ends = (None if part is None else as_times(part, like=like.times) for part in (log.times, log.ends))
    timing = replace(timing, log=replace(log, times=times, ends=ends))
    if like.window is None and timing.width is None:
        return timing, place(timing, like.closed, after=like.times[-1])
    if like.window is not None and timing.width != like.window:
        raise ValueError(f"The earlier network's windows are {width_text(like.window)} wide. Leave window= out.")
    assert timing.width is not None
    grid = Grid(window_ends(like.times[-1:], timing.width).tolist()[0], timing.width)
    skipped = np.zeros(1, int) if timing.start is None else grid.window_of(pd.Index([timing.start]), "left").clip(0)
    timing = replace(timing, start=grid.starts(skipped).tolist()[0])
    return timing, place(timing, like.closed)
