"""The kinds of value that users hand to many calls."""

import datetime
import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias, Union

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

Seed: TypeAlias = int | Sequence[int] | np.random.Generator | np.random.SeedSequence | None
FilePath: TypeAlias = str | os.PathLike[str]

#: An actor's label, or several.
Actors: TypeAlias = Hashable | Iterable[Hashable]
#: One name or several. None stands for the default.
Names: TypeAlias = str | Iterable[str] | None
#: A number, a date, or text that is one.
Time: TypeAlias = float | str | datetime.date | np.number | np.datetime64
Times: TypeAlias = Time | Iterable[Time]
#: Windows by their times, or a slice of times with both ends.
Windows: TypeAlias = Times | slice
#: A number in the unit of the times, or a duration such as "10min".
Duration: TypeAlias = float | str | datetime.timedelta | np.timedelta64
#: That of a window: a number, a duration, or calendar months.
Width: TypeAlias = Union[float, "pd.Timedelta", "pd.DateOffset"]

Json: TypeAlias = "bool | int | float | str | Sequence[Json] | Mapping[str, Json] | None"
