"""How a table is to become a network, and how that follows an earlier network."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lady_pymc._util.types import Actors, Duration, Time
from lady_pymc.network.contents import Contents
from lady_pymc.network.reader import Absence, Attributes, Source


@dataclass(frozen=True)
class Plan:
    """The arguments of `read_contacts` that do not concern the log's file."""

    window: Duration | None
    start: Time | None
    end: Time | None
    closed: str
    actors: Actors | Source | None
    attributes: Attributes | None
    drop_empty: bool
    directed: bool
    counts: bool
    slots: int | None
    absence: Absence
    encoding: str | None
    like: Contents | None = None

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
            slots = self.slots and int(self.slots)
            return replace(self, slots=slots, drop_empty=bool(self.drop_empty), counts=bool(self.counts))
        settings: dict[str, Any] = {"directed": like.ties.cells.directed}
        settings |= {name: getattr(like, name) for name in ("counts", "slots", "closed")}
        for name, value in settings.items():
            if getattr(self, name) not in (value, None, False, "left"):
                raise ValueError(f"The earlier network was read with {name}={value!r}. Leave {name}= out.")
        window = like.window if self.window is None else self.window
        return replace(self, window=window, drop_empty=self.drop_empty or like.habits.drop_empty, **settings)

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
