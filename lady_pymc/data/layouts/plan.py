"""How a table is to become a network, and how that follows an earlier network."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from lady_pymc._util.types import Actors, Duration, Time
from lady_pymc.data.layouts.long_form import Codes, Layout
from lady_pymc.data.layouts.roles import Columns
from lady_pymc.network.contents import Contents
from lady_pymc.network.dynamic_network import DynamicNetwork
from lady_pymc.network.reader import Attributes, Rows, Source, Zone


@dataclass(frozen=True)
class Plan:
    """The arguments of `read_contacts`, which describes them, and of `inspect_contacts`."""

    source: Rows
    window: Duration | None = None
    start: Time | None = None
    end: Time | None = None
    closed: Literal["left", "right"] = "left"
    columns: Columns | None = None
    actors: Actors | Source | None = None
    attributes: Attributes | None = None
    drop_empty: bool = False
    _: KW_ONLY
    layout: Layout | None = None
    threshold: float | None = None
    tie_codes: Codes = None
    missing_codes: Codes = None
    impossible_codes: Codes = None
    nobody: Codes = None
    split: str | None = None
    directed: bool = False
    two_mode: bool = False
    partner_attributes: Attributes | None = None
    counts: bool = False
    slots: int | None = None
    effort: str | int | DynamicNetwork | ArrayLike | None = None
    presence: Rows | None = None
    not_recorded: Rows | None = None
    impossible: Rows | None = None
    like: DynamicNetwork | None = None
    end_included: bool | None = None
    waves: Sequence[str] | None = None
    time_format: str | None = None
    day_first: bool | None = None
    time_zone: Zone = None
    stamp_unit: Literal["s", "ms", "us", "ns", "excel"] | None = None
    header: bool | None = None
    separator: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | int | None = None

    def checked(self) -> "Plan":
        """The plan with the settings of `like`, if there is one."""
        if not isinstance(self.like, DynamicNetwork | None):
            raise TypeError(f"like= must be a DynamicNetwork, not {type(self.like).__name__}.")
        if self.closed not in ("left", "right"):
            raise ValueError(f"closed= must be left or right, not {self.closed!r}.")
        if self.slots is not None and not (isinstance(self.slots, int | np.integer) and self.slots >= 1):
            raise ValueError(f"slots= must be a whole number from 1, not {self.slots!r}.")
        if self.all_in_table and self.attributes is None:
            raise ValueError("The actors are to be those of the attributes, but there are none. Give attributes=.")
        if self.partner_attributes is not None and not (self.two_mode or (self.like and self.like.two_mode)):
            raise ValueError("partner_attributes= describes a second kind of actor, so it needs two_mode=True.")
        if (like := self.earlier) is None:
            if self.slots is not None and not self.counts:
                raise ValueError("slots= is the most that a count can be, so it needs counts=True.")
            slots = self.slots and int(self.slots)
            return replace(self, slots=slots, drop_empty=bool(self.drop_empty), counts=bool(self.counts))
        settings: dict[str, Any] = {"directed": like.ties.cells.directed, "two_mode": like.ties.cells.two_mode}
        settings |= {name: getattr(like, name) for name in ("counts", "slots", "closed")}
        for name, value in settings.items():
            if getattr(self, name) not in (value, None, False, "left"):
                raise ValueError(f"The earlier network was read with {name}={value!r}. Leave {name}= out.")
        window = like.window if self.window is None else self.window
        return replace(self, window=window, drop_empty=self.drop_empty or like.habits.drop_empty, **settings)

    @property
    def earlier(self) -> Contents | None:
        """What the network `like` holds."""
        return None if self.like is None else self.like._contents

    @property
    def chooses_actors(self) -> bool:
        """Whether the user has named the actors, now or for the earlier network."""
        earlier = self.earlier is not None and self.earlier.habits.chosen_actors
        return earlier or (self.actors is not None and not self.all_in_table)

    @property
    def all_in_table(self) -> bool:
        """Whether the actors are those of the attribute table."""
        return isinstance(self.actors, str) and self.actors == "attributes"
