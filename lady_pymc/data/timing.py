"""Put a log's stamps, the window and the range on one clock."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lady_pymc.data.cells import CellError, as_column
from lady_pymc.data.grid import Width, parse_width, tidy
from lady_pymc.data.log import Log
from lady_pymc.data.stamps import UNITS, Spelling, in_zone, unix_unit
from lady_pymc.network.labels import as_times

_COMPACT = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}


@dataclass(frozen=True)
class Timing:
    """A log, and the window and range in the kind of its times."""

    log: Log
    width: Width | None
    start: Any
    end: Any


def settle(log: Log, window: Any, start: Any, end: Any, *, dated: bool = False) -> Timing:
    """Numeric stamps become dates if the user speaks of dates, or wants them `dated`. Else durations become numbers."""
    width = None if window is None else parse_width(window)
    unit = UNITS.get(str(log.spelling.stamp_unit), 86_400 if log.spelling.stamp_unit else None)
    if not isinstance(log.times, pd.DatetimeIndex):
        wanted = (
            dated or log.spelling.time_zone is not None or any(_is_date(value, log.spelling) for value in (start, end))
        )
        log, unit = _numeric(log, width, wanted)
    if isinstance(log.times, pd.DatetimeIndex) and isinstance(width, int | float):
        if unit is None:
            raise ValueError(
                f"The times are dates, so window= needs a unit: {width}s, {width}min, {width}h or {width}D."
            )
        width = parse_width(f"{width * unit}s")
    elif not isinstance(log.times, pd.DatetimeIndex) and isinstance(width, pd.Timedelta):
        width = tidy(width.total_seconds() / (unit or 1))
    start, end = (on_clock(value, name, log.times, log.spelling) for name, value in (("start", start), ("end", end)))
    if start is not None and end is not None and end <= start:
        raise ValueError(f"The range is empty: end= ({end}) must come after start= ({start}).")
    return Timing(log, width, start, end)


def on_clock(value: Any, name: str, times: pd.Index, spelling: Spelling) -> Any:
    """The argument `name` as a time of the same kind and zone as `times`."""
    if value is None:
        return None
    try:
        time = as_times(_read(value, spelling), like=times[:1])[0]
    except ValueError as error:
        raise ValueError(f"{name}= cannot be read. {error}") from None
    return time.as_unit("us") if isinstance(time, pd.Timestamp) else tidy(time)


def _read(value: Any, spelling: Spelling) -> pd.Index:
    try:
        return replace(spelling, time_format=None, decimal=spelling.decimal or ".").read(as_column([value]))
    except CellError:
        return replace(spelling).read(as_column([value]))


def _is_date(value: Any, spelling: Spelling) -> bool:
    try:
        return value is not None and isinstance(_read(value, spelling), pd.DatetimeIndex)
    except ValueError:
        return False


def _numeric(log: Log, width: Width | None, dated: bool) -> tuple[Log, float | None]:
    """The log, with dates if its numbers are or should be dates, and the seconds in a unit of the numbers."""
    low, high = log.times.min(), log.times.max()
    form = _COMPACT.get(len(str(low))) if log.times.dtype.kind == "i" and str(low)[:2] in ("19", "20") else None
    if form and len(str(low)) == len(str(high)) and (dated or not isinstance(width, int | float)):
        dates = [None if times is None else _compact(times, form) for times in (log.times, log.ends)]
        if dates[0] is not None and (log.ends is None or dates[1] is not None):
            times, ends = (None if part is None else in_zone(part, log.spelling.time_zone) for part in dates)
            return replace(
                log, times=times, ends=ends, notes=(*log.notes, f"Times such as {low} were read as dates.")
            ), None
    unix = unix_unit(low, high)
    if unix and dated:
        spelling = replace(log.spelling, stamp_unit=unix)
        times, ends = (
            None if part is None else spelling.from_numbers(part.to_numpy()) for part in (log.times, log.ends)
        )
        return replace(log, times=times, ends=ends, spelling=spelling), UNITS[unix]
    if log.spelling.time_zone is not None:
        raise ValueError(
            f"time_zone= is for dates, but {log.name} has times such as {low}. "
            "If they are Unix time or a spreadsheet's days, say so with stamp_unit=."
        )
    if not isinstance(width, pd.Timedelta) or log.unit:
        return log, log.unit
    if unix and unix != "s":
        return replace(log, notes=(*log.notes, f"Times were read as Unix time in {unix}.")), UNITS[unix]
    single = 0 < high - low < width.total_seconds()
    # Whole numbers in this range are also seconds since midnight, so they are doubted only under wide windows.
    doubtful = single and high - low < 3660 and (log.times.dtype.kind == "f" or width >= pd.Timedelta(hours=1))
    if 25_569 < low <= high < 60_000 and (doubtful or _in_days(log.times)):
        raise ValueError(
            f"{log.name} is ambiguous: times such as {low} may be a spreadsheet's dates, or seconds. "
            "For dates pass stamp_unit='excel'. For seconds give window= as a number."
        )
    if single:
        warnings.warn(
            f"The times of {log.name}, {low} to {high}, were read as seconds, and span less than one window. "
            "If they have another unit, give window= as a number in that unit.",
            stacklevel=2,
        )
    return log, None


def _compact(times: pd.Index, form: str) -> pd.DatetimeIndex | None:
    """Numbers such as 20240331 as dates, if all of them are."""
    if pd.to_datetime(times[:100].astype(str), format=form, errors="coerce").hasnans:
        return None
    codes, values = times.factorize()
    dates = pd.to_datetime(values.astype(str), format=form, errors="coerce")
    return None if dates.hasnans else dates.as_unit("us")[codes]


def _in_days(times: pd.Index) -> bool:
    """Whether the fractions are those of a day: long, and whole seconds."""
    values = times[:1000].to_numpy(float)
    seconds = values * 86_400
    return bool((np.abs(values - values.round(4)) > 1e-9).any() and (np.abs(seconds - seconds.round()) < 0.01).all())
