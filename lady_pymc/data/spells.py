"""Tables of spells of time, on the scale of a network's windows."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lady_pymc.data import vocabulary as words
from lady_pymc.data.cells import TIMES, refuse
from lady_pymc.data.columns import columns_of, whole_stamp
from lady_pymc.data.grid import microseconds, window_ends
from lady_pymc.data.sides import Sides
from lady_pymc.data.tables import Table
from lady_pymc.data.values import read_times
from lady_pymc.network.labels import as_times
from lady_pymc.network.parts import Parts


def read_spells(table: Table, key: int | None, parts: Parts, sides: Sides) -> tuple[np.ndarray, np.ndarray]:
    """Starts and ends on the scale of `borders`. One that is left empty is infinite."""
    columns = columns_of(table)
    free = [
        k
        for k, column in enumerate(columns)
        if k != key and not (any(table.names) and words.is_index(column.name) and not k)
    ]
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
            times = _times(table, whole_stamp(columns, positions[0]), parts, sides)
            values[~times.isna()] = _scale(as_times(times.dropna(), like=parts.times))
        found.append(values)
    with table.blaming((ends or starts)[0]):
        refuse(found[1] < found[0], table.columns[(ends or starts)[0]], "{} ends a spell before it starts. Mend it.")
    filled = np.isfinite(found).any(axis=0) | (key is not None)
    if not filled.any():
        raise ValueError(f"{table.name} has no spell. Give each row a start and an end.")
    return found[0][filled], found[1][filled]


def _times(table: Table, positions: tuple[int, ...], parts: Parts, sides: Sides) -> pd.Index:
    spelling = replace(sides.spelling, time_zone=getattr(parts.times, "tz", None))
    try:
        return read_times(table, positions, replace(spelling, time_format=None))
    except ValueError:
        return read_times(table, positions, spelling)


def is_border(name: str) -> bool:
    return words.time_rank(name) is not None or words.is_end(name) or name.lower() in ("from", "to")


def borders(parts: Parts) -> tuple[np.ndarray, np.ndarray]:
    return _scale(parts.times), _scale(parts.times if parts.window is None else window_ends(parts.times, parts.window))


def _scale(times: pd.Index) -> np.ndarray:
    return (microseconds(times) if isinstance(times, pd.DatetimeIndex) else times.to_numpy()).astype(float)
