"""Tables of spells of time, on the scale of a network's windows."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lady_pymc.data.tables import vocabulary as words
from lady_pymc.data.tables.fields import TIMES, refuse
from lady_pymc.data.tables.profiles import columns_of
from lady_pymc.data.tables.table import Table
from lady_pymc.data.times.grid import microseconds, window_ends
from lady_pymc.data.times.spelling import Spelling
from lady_pymc.data.times.stamps import read_times, whole_stamp
from lady_pymc.network.contents import Contents
from lady_pymc.network.labels import as_times


def read_spells(table: Table, key: int | None, contents: Contents, spelling: Spelling) -> tuple[np.ndarray, np.ndarray]:
    """Starts and ends on the scale of `borders`. One that is left empty is infinite."""
    columns = columns_of(table)
    free = [k for k in range(len(columns)) if k != key and (k or not table.named_as_index(k))]
    ends = [k for k in free if words.is_end(columns[k].name) or columns[k].name.lower() == "to"]
    starts = [k for k in free if is_border(columns[k].name) and k not in ends]
    if not (starts or ends):
        timed = [k for k in free if columns[k].kind in TIMES | {"blank"}]
        stamps = list(dict.fromkeys(whole_stamp(columns, k)[0] for k in timed if columns[k].kind != "clock")) or timed
        if not stamps or any(columns[k].kind != "blank" for k in stamps[2:]):
            raise ValueError(
                f"{table.name} does not show where its spells start and end. Name two columns start and end."
            )
        starts, ends = stamps[:1], stamps[1:] or stamps
    if not ends and not any(words.is_start(columns[k].name) or columns[k].name.lower() == "from" for k in starts):
        ends = starts  # a row for each time
    starts = [k for k in starts if words.is_start(columns[k].name)] or starts
    found = []
    for positions, open_end in ((starts, -np.inf), (ends, np.inf)):
        values = np.full(len(table), open_end)
        if positions and columns[positions[0]].kind != "blank":
            times = _times(table, whole_stamp(columns, positions[0]), contents, spelling)
            values[~times.isna()] = _scale(as_times(times.dropna(), like=contents.times))
        found.append(values)
    with table.blaming((ends or starts)[0]):
        refuse(found[1] < found[0], table.columns[(ends or starts)[0]], "{} ends a spell before it starts. Mend it.")
    filled = np.isfinite(found).any(axis=0) | (key is not None)
    if not filled.any():
        raise ValueError(f"{table.name} has no spell. Give each row a start and an end.")
    return found[0][filled], found[1][filled]


def _times(table: Table, positions: tuple[int, ...], contents: Contents, spelling: Spelling) -> pd.Index:
    spelling = replace(spelling, time_zone=getattr(contents.times, "tz", None))
    try:
        return read_times(table, positions, replace(spelling, time_format=None))
    except ValueError:
        return read_times(table, positions, spelling)


def is_border(name: str) -> bool:
    return words.time_rank(name) is not None or words.is_end(name) or name.lower() in ("from", "to")


def borders(contents: Contents) -> tuple[np.ndarray, np.ndarray]:
    return _scale(contents.times), _scale(
        contents.times if contents.window is None else window_ends(contents.times, contents.window)
    )


def _scale(times: pd.Index) -> np.ndarray:
    return (microseconds(times) if isinstance(times, pd.DatetimeIndex) else times.to_numpy()).astype(float)
