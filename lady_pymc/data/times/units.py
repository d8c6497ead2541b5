"""Bring a log's stamps, the width of its windows and their range to one unit."""

import warnings
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from lady_pymc._util.types import Duration, Time, Width
from lady_pymc.data.tables.fields import FieldError, as_column
from lady_pymc.data.tables.numerals import UNITS, unix_unit
from lady_pymc.data.times.grid import Moment, parse_width, tidy
from lady_pymc.data.times.spelling import Spelling, in_zone
from lady_pymc.data.times.stamps import Stamps, are_years
from lady_pymc.network.labels import as_times

_COMPACT = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}


@dataclass(frozen=True)
class Schedule:
    """Stamps, and the width and the range of the windows in the kind of their times."""

    stamps: Stamps
    width: Width | None
    start: Moment | None
    end: Moment | None


def settle(
    stamps: Stamps, window: Duration | None, start: Time | None, end: Time | None, *, dated: bool = False
) -> Schedule:
    """Numeric stamps become dates if the user speaks of dates, or wants them `dated`. Else durations become numbers."""
    width = None if window is None else parse_width(window)
    unit = UNITS.get(str(stamps.spelling.stamp_unit), 86_400 if stamps.spelling.stamp_unit else None)
    if not isinstance(stamps.times, pd.DatetimeIndex):
        dated = dated or any(_is_date(value, stamps.spelling) for value in (start, end))
        if isinstance(width, pd.DateOffset) and are_years(stamps.times) and not width.months % 12:
            width = width.months // 12
        dated = dated or stamps.spelling.time_zone is not None or isinstance(width, pd.DateOffset)
        stamps, unit = _numeric(stamps, width, dated)
        if isinstance(width, pd.DateOffset) and not isinstance(stamps.times, pd.DatetimeIndex):
            raise ValueError(
                f"Months need dates, but {stamps.name} has times such as {stamps.times[0]}. Give window= as a number, "
                "or say with stamp_unit= what the times count."
            )
    if isinstance(stamps.times, pd.DatetimeIndex) and isinstance(width, int | float):
        if unit is None:
            raise ValueError(
                f"The times are dates, so window= needs a unit: {width}s, {width}min, {width}h or {width}D."
            )
        width = parse_width(f"{width * unit}s")
    elif not isinstance(stamps.times, pd.DatetimeIndex) and isinstance(width, pd.Timedelta):
        width = tidy(width.total_seconds() / (unit or 1))
    first, last = _as_stamp(start, "start", stamps), _as_stamp(end, "end", stamps)
    if first is not None and last is not None and last <= first:
        raise ValueError(f"The range is empty: end= ({last}) must come after start= ({first}).")
    return Schedule(stamps, width, first, last)


def _as_stamp(value: Time | None, name: str, stamps: Stamps) -> Moment | None:
    """The argument `name` as a time of the same kind and zone as the stamps."""
    if value is None:
        return None
    try:
        time = as_times(_read(value, stamps.spelling), like=stamps.times[:1])[0]
    except ValueError as error:
        raise ValueError(f"{name}= cannot be read. {error}") from None
    return time.as_unit("us") if isinstance(time, pd.Timestamp) else tidy(time)


def _read(value: Time, spelling: Spelling) -> pd.Index:
    try:
        return replace(spelling, time_format=None, decimal=spelling.decimal or ".").read(as_column([value]))
    except FieldError:
        return replace(spelling).read(as_column([value]))


def _is_date(value: Time | None, spelling: Spelling) -> bool:
    try:
        return value is not None and isinstance(_read(value, spelling), pd.DatetimeIndex)
    except ValueError:
        return False


def _numeric(stamps: Stamps, width: Width | None, dated: bool) -> tuple[Stamps, float | None]:
    """The stamps, as dates if their numbers are or should be dates, and the seconds in a unit of the numbers."""
    low, high = stamps.times.min(), stamps.times.max()
    form = _COMPACT.get(len(str(low))) if stamps.times.dtype.kind == "i" and str(low)[:2] in ("19", "20") else None
    if form and len(str(low)) == len(str(high)) and (dated or not isinstance(width, int | float)):
        dates = stamps.mapped(partial(_compact, form=form))
        if dates.times is not None and (stamps.ends is None or dates.ends is not None):
            dates = dates.mapped(partial(in_zone, zone=stamps.spelling.time_zone))
            return replace(dates, notes=(f"Times such as {low} were read as dates.",)), None
    unix = unix_unit(low, high)
    if unix and dated:
        spelling = replace(stamps.spelling, stamp_unit=unix)
        dates = stamps.mapped(lambda times: spelling.from_numbers(times.to_numpy()))
        return replace(dates, spelling=spelling), UNITS[unix]
    if stamps.spelling.time_zone is not None:
        raise ValueError(
            f"time_zone= is for dates, but {stamps.name} has times such as {low}. "
            "If they are Unix time or a spreadsheet's days, say so with stamp_unit=."
        )
    if not isinstance(width, pd.Timedelta) or stamps.unit:
        return stamps, stamps.unit
    if unix and unix != "s":
        return replace(stamps, notes=(f"Times were read as Unix time in {unix}.",)), UNITS[unix]
    single = 0 < high - low < width.total_seconds()
    # Whole numbers in this range are also seconds since midnight, so they are doubted only under wide windows.
    doubtful = single and high - low < 3660 and (stamps.times.dtype.kind == "f" or width >= pd.Timedelta(hours=1))
    if 25_569 < low <= high < 60_000 and (doubtful or _in_days(stamps.times)):
        raise ValueError(
            f"{stamps.name} is ambiguous: times such as {low} may be a spreadsheet's dates, or seconds. "
            "For dates pass stamp_unit='excel'. For seconds give window= as a number."
        )
    if single:
        warnings.warn(
            f"The times of {stamps.name}, {low} to {high}, were read as seconds, and span less than one window. "
            "If they have another unit, give window= as a number in that unit.",
            stacklevel=2,
        )
    return stamps, None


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
