"""The one door from the network to the reader, which lies above it and is loaded when first needed."""

import datetime
from collections.abc import Hashable, Iterable, Mapping
from importlib import import_module
from typing import IO, TYPE_CHECKING, NamedTuple, Protocol, TypeAlias

import pandas as pd

from lady_pymc._util.types import Actors, FilePath, Times

if TYPE_CHECKING:
    from lady_pymc.network.contents import Contents, Labelled

#: A path, an open file or a DataFrame.
Source: TypeAlias = FilePath | IO[str] | IO[bytes] | pd.DataFrame
#: A table, or its rows, or its columns by name.
Rows: TypeAlias = Source | Iterable[object]
#: A table with a column of ids, or a DataFrame, a Series or a dict of columns indexed by them.
Attributes: TypeAlias = Source | pd.Series | Mapping[str, object]
Zone: TypeAlias = str | datetime.tzinfo | None


class Absence(NamedTuple):
    """What could not be observed, as `read_contacts` takes it, in the order in which it is left out."""

    not_recorded: Rows | None
    impossible: Rows | None
    presence: Rows | None


class Reader(Protocol):
    """What a network cannot do without reading tables or text. `lady_pymc.data.door` does it."""

    def parse_times(self, values: pd.Index, zone: Zone) -> pd.Index: ...

    def in_zone(self, times: pd.DatetimeIndex, zone: Zone) -> pd.DatetimeIndex: ...

    def attributes_of(self, source: Attributes, actors: pd.Index) -> pd.DataFrame: ...

    def read_edges(
        self,
        edges: Rows,
        times: Times | None,
        actors: Actors | None,
        directed: bool,
        counts: bool,
        layers: Iterable[Hashable] | None,
    ) -> "Labelled": ...

    def leave_out(self, contents: "Contents", absence: Absence) -> "tuple[Contents, dict[str, int]]": ...


def reader() -> Reader:
    return import_module("lady_pymc.data.door")
