"""The times, ends and counts in a log's rows."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from lady_pymc.data.cells import FLAGS, as_text, distinct, matches, refuse
from lady_pymc.data.numerals import parse_numbers
from lady_pymc.data.roles import Roles
from lady_pymc.data.stamps import Spelling, in_zone, kind_of_column
from lady_pymc.data.tables import Table
from lady_pymc.data.vocabulary import unit_of
from lady_pymc.network.checks import MAX_COUNT


def read_values(table: Table, roles: Roles, spelling: Spelling) -> tuple[Any, Any, Any, float | None]:
    """The times, the ends, the counts, and the seconds in a unit of the times."""
    times, last = _finite_times(table, roles["time"], spelling), roles["time"][-1]
    unit = 1 if kind_of_column(table.columns[last]) == "clock" else unit_of(table.names[last])
    counts = _counts(table, roles["count"][0], spelling) if "count" in roles else None
    return times, _ends(table, roles, times, spelling, unit), counts, unit


def read_times(table: Table, positions: tuple[int, ...], spelling: Spelling) -> pd.Index:
    """The times in one column, or in several that hold a stamp between them."""
    parts = [table.columns[position] for position in positions]
    with table.blaming(positions[0]):
        if len(parts) == 1:
            return spelling.read(parts[0], doubt_points=table.doubt_points)
        if (
            list(map(kind_of_column, parts[:2])) == ["whole", "clock"]
            and not matches(as_text(parts[0]), r"^\d{8}$").any()
        ):
            return pd.Index(86_400 * parse_numbers(parts[0])) + read_times(table, positions[1:], spelling)
        texts = [as_text(part) for part in parts]
        joined = pc.utf8_trim_whitespace(pc.binary_join_element_wise(*texts, " "))
        refuse(matches(texts[0], ".") & ~matches(texts[1], "."), joined, "{} has no time of day. Fill it in.")
        return spelling.read(joined)


def _finite_times(table: Table, positions: tuple[int, ...], spelling: Spelling) -> pd.Index:
    times = read_times(table, positions, spelling)
    if times.dtype.kind != "i":
        bad = ~np.isfinite(times.to_numpy()) if times.dtype.kind == "f" else times.isna()
        message = f"the value {{}} is missing, NaN or infinite. Mend or remove the rows like it: {bad.sum():,} in all."
        with table.blaming(positions[0]):
            refuse(bad, table.columns[positions[0]], message)
    return times


def _ends(table: Table, roles: Roles, times: pd.Index, spelling: Spelling, unit: float | None) -> pd.Index | None:
    dated = isinstance(times, pd.DatetimeIndex)
    if "end" in roles and "duration" in roles:
        raise ValueError("columns= has both an end and a duration. Give one of them.")
    if "end" in roles:
        position = roles["end"][0]
        ends = _finite_times(table, roles["end"], spelling)
        if isinstance(ends, pd.DatetimeIndex) != dated or (dated and (ends.tz is None) != (times.tz is None)):
            raise ValueError(
                f"{table.name} writes its starts like {times[0]} and its ends like {ends[0]}. Write them alike."
            )
        if dated:
            ends = in_zone(ends, times.tz)
            if len(roles["end"]) > 1 and position == roles["time"][0]:  # one date for both, and midnight between
                ends = ends.where(ends >= times, ends + pd.Timedelta(days=1))
    elif "duration" in roles:
        position = roles["duration"][0]
        lengths = _finite_times(table, roles["duration"], Spelling(decimal=spelling.decimal))
        if isinstance(lengths, pd.DatetimeIndex):
            raise ValueError(f"{table.name} has dates in {table.label(position)}. Give it the role end in columns=.")
        seconds = 1 if kind_of_column(table.columns[position]) == "clock" else unit_of(table.names[position])
        if dated:
            ends = times + np.rint(lengths.to_numpy() * (seconds or 1) * 1e6).astype("m8[us]")
        else:
            ends = times + (lengths * seconds / (unit or 1) if seconds and seconds != (unit or 1) else lengths)
    else:
        return None
    with table.blaming(position):
        refuse(np.asarray(ends < times), table.columns[position], "{} makes the contact end before it starts. Mend it.")
    return ends


def _counts(table: Table, position: int, spelling: Spelling) -> np.ndarray:
    if kind_of_column(table.columns[position]) == "text":
        codes, flags = distinct(as_text(table.columns[position]))
        if all(flag.lower() in FLAGS for flag in flags.to_pylist()):
            return np.array([FLAGS[flag.lower()] for flag in flags.to_pylist()])[codes]
    with table.blaming(position):
        counts = parse_numbers(table.columns[position], spelling.decimal, doubt_points=table.doubt_points)
        refuse(
            ~((counts >= 0) & (counts <= MAX_COUNT) & (counts == np.floor(counts))),
            table.columns[position],
            "{} is not a number of contacts. Mend it, or name the time, the source and the target alone in columns=.",
        )
    return counts
