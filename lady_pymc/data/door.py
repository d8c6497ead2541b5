"""What a network asks of the reader: this module is its `Reader`."""

from typing import TYPE_CHECKING

import pandas as pd

from lady_pymc.data.layouts.absence import leave_out
from lady_pymc.data.layouts.attribute_table import read_attributes
from lady_pymc.data.layouts.companions import Companions
from lady_pymc.data.layouts.edge_list import read_edges
from lady_pymc.data.times.spelling import Spelling, in_zone, parse_times
from lady_pymc.network.reader import Attributes, Reader

__all__ = ["attributes_of", "in_zone", "leave_out", "parse_times", "read_edges"]


def attributes_of(source: Attributes, actors: pd.Index) -> pd.DataFrame:
    return read_attributes(source, Companions(actors, Spelling()))


if TYPE_CHECKING:
    from lady_pymc.data import door

    _fits: Reader = door
