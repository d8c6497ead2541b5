"""The times of a table's rows, from the columns that hold them."""

import warnings
from collections.abc import Callable, Set
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from lady_pymc.data.tables import vocabulary as words
from lady_pymc.data.tables.fields import DATES, NUMBERS, as_text, is_missing, is_text, matches, refuse
from lady_pymc.data.tables.numerals import parse_numbers
from lady_pymc.data.tables.profiles import Column
from lady_pymc.data.tables.table import CLOCK_SUFFIX, Table
from lady_pymc.data.tables.vocabulary import unit_of
from lady_pymc.data.times.calendar import DATE_PARTS, from_parts, part_of
from lady_pymc.data.times.spelling import Spelling, in_zone, kind_of_column

#: The columns of each role. A time has several if its date and its time of day stand apart.
Roles = dict[str, tuple[int, ...]]
_OPEN = r"(?i)^(inf|infinity|open|ongoing|present|current|now|9999[-/.]\d\d[-/.]\d\d.*)$"


@dataclass(frozen=True)
class Stamps:
    """When each row of the table `name` starts and, if it lasts, ends.

    `unit` is the number of seconds in one unit of numeric times, if the table says.
    """

    name: str
    times: pd.Index
    ends: pd.Index | None
    unit: float | None
    spelling: Spelling
    notes: tuple[str, ...] = ()
    #: Which rows last until the end of the range, if any do. Their `ends` are their starts.
    still_open: np.ndarray | None = None

    def mapped(self, change: Callable[[pd.Index], pd.Index]) -> "Stamps":
        """With one change made to the times and the ends."""
        return replace(self, times=change(self.times), ends=None if self.ends is None else change(self.ends))

    def take(self, rows: np.ndarray) -> "Stamps":
        still_open = None if self.still_open is None else self.still_open[rows]
        return replace(self.mapped(lambda times: times[rows]), still_open=still_open)


def read_stamps(table: Table, roles: Roles, spelling: Spelling) -> Stamps:
    """From the roles "time", "end" and "duration"."""
    times, unit = _finite_times(table, roles["time"], spelling), _unit(table, roles["time"][-1])
    if "end" in roles and "duration" in roles:
        raise ValueError("columns= has both an end and a duration. Give one of them.")
    still_open = _open_ends(table, roles["end"][-1], times) if "end" in roles else None
    if still_open is None:
        stamps = Stamps(table.name, times, _ends(table, roles, times, spelling, unit), unit, spelling)
    else:
        ends = times
        if not still_open.all():
            given = _ends(table.take(~still_open), roles, times[~still_open], spelling, unit)
            order = np.argsort(np.r_[np.flatnonzero(still_open), np.flatnonzero(~still_open)])
            ends = times[still_open].append(given)[order]
        note = f"Spells without an end, which last: {still_open.sum():,}."
        stamps = Stamps(table.name, times, ends, unit, spelling, (note,), still_open)
    if "end" in roles:
        _doubt_spells(stamps)
    return stamps


def _open_ends(table: Table, position: int, times: pd.Index) -> np.ndarray | None:
    """Which rows have no end, if any."""
    column, in_years = table.columns[position], are_years(times)
    if not (is_text(column) or column.null_count or in_years):
        return None
    written = as_text(column)
    still_open = is_missing(written) | matches(written, _OPEN + "|^9999$" * bool(in_years))
    return still_open if still_open.any() else None


def are_years(times: pd.Index) -> bool:
    return times.dtype.kind == "i" and times.min() >= 1500 and times.max() <= 2200


def _doubt_spells(stamps: Stamps) -> None:
    times, ends, still_open = stamps.times, stamps.ends, stamps.still_open
    assert ends is not None
    closed = np.ones(len(times), bool) if still_open is None else ~still_open
    days = isinstance(times, pd.DatetimeIndex) and all((t[:1000] == t[:1000].normalize()).all() for t in (times, ends))
    if stamps.spelling.end_included is None and (are_years(ends) or (days and (ends == times)[closed].any())):
        warnings.warn(
            f"The spells of {stamps.name} are in whole {'days' if days else 'years'}, and each is read without its "
            "last one. If that is included, pass end_included=True, and otherwise end_included=False.",
            stacklevel=2,
        )
    if (ends > times).any() and not closed.all() and ends.max() - times[~closed].min() > 20 * (ends - times).max():
        warnings.warn(
            f"{stamps.name} has spells without an end, the first from {times[~closed].min()}. They are taken to last, "
            "far longer than any other. If their ends were lost, fill them in.",
            stacklevel=2,
        )


def read_times(table: Table, positions: tuple[int, ...], spelling: Spelling) -> pd.Index:
    """The times in one column, or in several that hold a stamp between them."""
    parts = [table.columns[position] for position in positions]
    with table.blaming(positions[0]):
        if len(parts) == 1:
            return spelling.read(parts[0], doubt_points=table.doubt_points)
        names = [part_of(table.names[position]) for position in positions]
        if "year" in names and all(names[:2]) and spelling.time_format is None:
            dates = from_parts({name: table.texts(k) for name, k in zip(names, positions, strict=True) if name})
            if names[-1] is None:
                dates += pd.to_timedelta(read_times(table, positions[-1:], spelling), unit="s")
            return in_zone(dates, spelling.time_zone)
        if (
            list(map(kind_of_column, parts[:2])) == ["whole", "clock"]
            and not matches(as_text(parts[0]), r"^\d{8}$").any()
        ):
            return pd.Index(86_400 * parse_numbers(parts[0])) + read_times(table, positions[1:], spelling)
        texts = [as_text(part) for part in parts]
        joined = pc.utf8_trim_whitespace(pc.binary_join_element_wise(*texts, " "))
        refuse(matches(texts[0], ".") & ~matches(texts[1], "."), joined, "{} has no time of day. Fill it in.")
        return spelling.read(joined)


def whole_stamp(columns: list[Column], position: int, taken: Set[int] = frozenset()) -> tuple[int, ...]:
    """A column of times with those that complete it: a date takes its time of day, and a time of day its date."""
    column = columns[position]
    if column.kind not in ("day", "clock"):
        return (position,)
    near = [k for k in range(len(columns)) if k != position and k not in taken and not words.amount_of(columns[k].name)]

    def agrees(k: int) -> bool:
        return not columns[k].name or words.is_end(columns[k].name) == words.is_end(column.name)

    if column.kind == "day":
        clocks = [k for k in near if columns[k].kind == "clock" and (k == position + 1 or columns[k].names_a_time)]
        stamp = [position, *sorted(filter(agrees, clocks), key=lambda k: k != position + 1)[:1]]
    else:
        days = [k for k in near if columns[k].kind == "day" and (abs(k - position) == 1 or columns[k].names_a_time)]
        days.sort(key=lambda k: (not agrees(k), k != position - 1))
        days += [k for k in near if columns[k].kind == "whole" and {*words.words_of(columns[k].name)} & {"day", "date"}]
        stamp = [*days[:1], position]
    while columns[stamp[-1]].kind != "day" and stamp[-1] + 1 in near:
        following = columns[stamp[-1] + 1].distinct
        if not following or not all(map(CLOCK_SUFFIX.fullmatch, following)):
            break
        stamp.append(stamp[-1] + 1)
    return tuple(stamp)


def date_in_parts(columns: list[Column], position: int) -> tuple[int, ...] | None:
    """The columns of a year, its month and so on, and of a time of day, if this is one of them."""
    found = {part_of(column.name): k for k, column in enumerate(columns) if column.kind != "clock"}
    for names in (names for names in DATE_PARTS if set(names) <= set(found)):
        stamp = [found[name] for name in names]
        if "day" in names:
            clocks = [k for k, column in enumerate(columns) if column.kind == "clock" and column.names_a_time]
            stamp += clocks[:1] or [found[name] for name in ("hour", "minute") if name in found and "hour" in found]
        return tuple(stamp) if position in stamp and 1000 <= columns[stamp[0]].size <= 9999 else None
    return None


def completes_a_stamp(columns: list[Column], position: int) -> bool:
    """Whether a column is the rest of a stamp that starts in an earlier one."""
    return any(position in whole_stamp(columns, k)[1:] for k in range(max(position - 3, 0), position))


def could_end(columns: list[Column], start: int, end: int) -> bool:
    """Whether a column stands right after another, and could end the intervals that that one starts."""
    if end >= len(columns) or end != max(whole_stamp(columns, start)) + 1:
        return False
    one, other = columns[start], columns[end]
    if one.kind in NUMBERS and other.kind in NUMBERS:
        return not one.counts_rows and not (other.numbers < one.numbers).any() and other.size < 2 * one.size
    return {one.kind, other.kind} <= DATES or one.kind == other.kind == "clock"


def _unit(table: Table, position: int) -> float | None:
    return 1 if kind_of_column(table.columns[position]) == "clock" else unit_of(table.names[position])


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
        seconds = _unit(table, position)
        if dated:
            ends = times + np.rint(lengths.to_numpy() * (seconds or 1) * 1e6).astype("m8[us]")
        else:
            ends = times + (lengths * seconds / (unit or 1) if seconds and seconds != (unit or 1) else lengths)
    else:
        return None
    with table.blaming(position):
        refuse(np.asarray(ends < times), table.columns[position], "{} makes the contact end before it starts. Mend it.")
    return ends
