"""A column as times, however they are written: numbers, or dates in a time zone."""

import datetime
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lady_pymc._util.memory import gather, pieces
from lady_pymc.data.tables.fields import (
    CODED,
    NUMBERS,
    FieldError,
    as_column,
    as_text,
    cast_or_none,
    distinct,
    is_missing,
    is_text,
    kind_of_fields,
    matches,
    refuse,
)
from lady_pymc.data.tables.numerals import UNITS, parse_numbers
from lady_pymc.data.times.calendar import from_names
from lady_pymc.data.times.date_text import parse_clocks, parse_dates
from lady_pymc.network.contents import Contents
from lady_pymc.network.labels import as_list, label_text
from lady_pymc.network.reader import Zone

_EXCEL_1970 = 25_569
_DATES = pa.timestamp("us")


class _Irregular(Exception):
    """The dates cannot be read in the quick way."""


@dataclass
class Spelling:
    """How times are written. The order of day and month is kept once a column has shown it."""

    time_format: str | None = None
    day_first: bool | None = None
    time_zone: Zone = None
    stamp_unit: str | None = None
    decimal: str | None = None
    waves: Sequence[str] | None = None
    end_included: bool | None = None

    def __post_init__(self) -> None:
        if self.stamp_unit not in (None, *UNITS, "excel"):
            raise ValueError(f"stamp_unit= must be s, ms, us, ns or excel, not {self.stamp_unit!r}.")
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal= must be a point or a comma, not {self.decimal!r}.")
        if self.waves is not None:
            self.waves = list(map(label_text, as_list(self.waves)))
            if len({wave.casefold() for wave in self.waves}) < len(self.waves):
                raise ValueError("waves= names a wave twice. Give each once, in the order of time.")
        try:
            self.time_zone = pd.DatetimeIndex([], tz=self.time_zone).tz
        except (LookupError, ValueError, TypeError, OSError):
            raise ValueError(f"There is no zone {self.time_zone!r}. Give one as in time_zone='Europe/Paris'.") from None

    def after(self, like: Contents) -> "Spelling":
        """With what is left open taken from an earlier network."""
        return replace(
            self,
            day_first=like.habits.day_first if self.day_first is None else self.day_first,
            stamp_unit=self.stamp_unit or like.habits.stamp_unit,
            end_included=like.habits.end_included if self.end_included is None else self.end_included,
            time_zone=getattr(like.times, "tz", None) if self.time_zone is None else self.time_zone,
        )

    def read(self, column: pa.Array, *, doubt_points: bool = False) -> pd.Index:
        """Numbers or dates, with NaN or NaT for missing values. Durations and bare times of day are seconds."""
        if pa.types.is_timestamp(column.type):
            dates = pd.DatetimeIndex(
                column.to_pandas() if column.type.tz else column.to_numpy(zero_copy_only=False), copy=False
            )
            return in_zone(dates if dates.unit == "us" else dates.as_unit("us"), self.time_zone)
        if pa.types.is_duration(column.type):
            return pd.Index(parse_numbers(pa.array(column.to_pandas().dt.total_seconds())))
        if self.time_format is not None:
            return self._formatted(as_text(column))
        if not is_text(column) and not pa.types.is_integer(column.type) and not pa.types.is_floating(column.type):
            column = as_text(column)
        kind = kind_of_column(column)
        if self.waves is not None and (named := self._named(column)) is not None:
            return named
        if kind in NUMBERS or kind == "blank":
            numbers = _on_values(column, partial(parse_numbers, decimal=self.decimal, doubt_points=doubt_points))
            return self.from_numbers(numbers) if self.stamp_unit else pd.Index(numbers, copy=False)
        if kind == "clock":
            return pd.Index(_on_values(column, lambda texts: parse_numbers(pa.array(parse_clocks(as_text(texts))))))
        try:
            return in_zone(pd.DatetimeIndex(_on_values(column, self._quickly), copy=False), self.time_zone)
        except _Irregular:
            codes, values = distinct(column)
        try:
            with _among(codes):
                written = parse_dates(as_text(values), self.day_first, self.time_zone is not None)
        except FieldError:
            if (named := self._named(column)) is None:
                raise
            return named
        self.day_first, wall = written.day_first, pd.DatetimeIndex(gather(written.wall, codes), copy=False)
        if written.offset is None:
            return in_zone(wall, self.time_zone)
        return self._placed(wall, written.offset[codes], column)

    def _named(self, column: pa.Array) -> pd.Index | None:
        codes, values = distinct(as_text(column))
        with _among(codes):
            if (named := from_names(values.to_pylist(), self.waves)) is None:
                return None
        return in_zone(named[codes], self.time_zone) if isinstance(named, pd.DatetimeIndex) else named[codes]

    def from_numbers(self, numbers: np.ndarray) -> pd.DatetimeIndex:
        """Unix time, or a spreadsheet's days, as dates."""
        excel = self.stamp_unit == "excel"
        seconds = np.round((numbers - _EXCEL_1970) * 86_400.0, 3) if excel else numbers * UNITS[str(self.stamp_unit)]
        refuse(np.abs(seconds) > 9e9, pa.array(numbers), f"{{}} is not a date with stamp_unit='{self.stamp_unit}'.")
        if numbers.dtype.kind == "i" and not excel:
            dates = pd.DatetimeIndex(numbers.astype(f"M8[{self.stamp_unit}]").astype("M8[us]"))
        else:
            dates = pd.DatetimeIndex(np.rint(seconds * 1e6).astype("M8[us]"))
        return in_zone(dates, self.time_zone) if excel else dates.tz_localize("UTC").tz_convert(self.time_zone or "UTC")

    def _quickly(self, texts: pa.Array) -> np.ndarray:
        """The dates, if all are ISO 8601 without an offset, or differ from that only in their first ten characters."""
        if (dates := cast_or_none(texts, _DATES)) is not None:
            return dates.to_numpy(zero_copy_only=False)
        if texts.null_count or not matches(texts[:100], r"^[\d/.-]{10} \d\d:\d\d(:\d\d(\.\d+)?)?$").all():
            raise _Irregular
        dates, codes = np.empty(len(texts), "M8[us]"), np.empty(len(texts), np.int32)
        days: dict[bytes, int] = {}
        for piece in pieces(len(texts), 2**16):
            if (clocks := cast_or_none(pc.binary_replace_slice(texts[piece], 0, 10, "1970-01-01"), _DATES)) is None:
                raise _Irregular
            found, values = distinct(pc.binary_slice(texts[piece].cast(pa.binary()), 0, 10))
            numbers = np.array([days.setdefault(day, len(days)) for day in values.to_pylist()])
            dates[piece], codes[piece] = clocks.to_numpy(), numbers[found]
        try:
            written = parse_dates(pa.array(list(days)).cast(pa.string()), self.day_first, has_zone=False)
        except ValueError:  # the slow way shows the whole stamp
            raise _Irregular from None
        self.day_first, midnights = written.day_first, written.wall.view("m8[us]")
        for piece in pieces(len(texts), 2**16):
            dates[piece] += midnights[codes[piece]]
        return dates

    def _formatted(self, texts: pa.Array) -> pd.DatetimeIndex:
        form = str(self.time_format)
        try:
            dates = pd.DatetimeIndex(pd.to_datetime(texts.to_pandas(), format=form, errors="coerce", utc="%z" in form))
        except Exception as error:  # pandas lets the errors of `re` through
            raise ValueError(f"time_format={form!r} is not a format of strptime: {error}") from None
        refuse(dates.isna() & ~is_missing(texts), texts, f"{{}} is not written as time_format={form!r} says.")
        return in_zone(dates.as_unit("us"), self.time_zone)

    def _placed(self, wall: pd.DatetimeIndex, offset: np.ndarray, column: pa.Array) -> pd.DatetimeIndex:
        """Dates in `time_zone`. Without one they keep the offset that they share, or else are in UTC."""
        marked = ~np.isnan(offset)
        utc = (wall - np.nan_to_num(offset).astype("m8[s]")).tz_localize("UTC")
        bare = ~marked & ~wall.isna()
        if self.time_zone is not None:
            dates = utc.tz_convert(self.time_zone)
            return dates.where(~bare, in_zone(wall.where(bare), self.time_zone)) if bare.any() else dates
        refuse(bare, column, "{} has no time zone, but other stamps have. Give it with time_zone=.")
        offset = offset[marked]
        shared = offset[0] if (offset == offset[0]).all() else 0
        return utc.tz_convert(datetime.timezone(datetime.timedelta(seconds=float(shared))))


def _on_values(column: pa.Array, parse: Callable[[pa.Array], np.ndarray]) -> np.ndarray:
    """Parse a column, and a coded one by its distinct values."""
    if column.type != CODED:
        return parse(column)
    codes, values = distinct(column)
    with _among(codes):
        return gather(parse(values), codes)


@contextmanager
def _among(codes: np.ndarray) -> Iterator[None]:
    """Blame the first row that has a bad value."""
    try:
        yield
    except FieldError as error:
        raise FieldError(str(error), int(np.argmax(codes == error.row))) from None


def kind_of_column(column: pa.Array) -> str:
    """The kind of most fields, judged by a few from all over the column."""
    texts = as_text(column.take(np.arange(0, len(column), len(column) // 200 + 1)))
    if not matches(texts, ".").any():
        texts = as_text(distinct(column)[1][:200])
    return kind_of_fields(texts.to_pylist())


def parse_times(values: pd.Index, zone: Zone) -> pd.Index:
    """Anything read as numbers or dates. `zone` is for text that cannot be read without one."""
    try:
        return Spelling().read(as_column(values))
    except FieldError as error:
        if zone is None:
            raise ValueError(f"{str(error).split('. ')[0].rstrip('.')}. Write dates as 2024-03-31 08:00.") from None
    return Spelling(time_zone=zone).read(as_column(values))


def in_zone(times: pd.DatetimeIndex, zone: Zone) -> pd.DatetimeIndex:
    """Dates on the clock of `zone`. Where clocks go back, the rows' order tells the first hour from the second."""
    if zone is None:
        return times
    if times.tz is not None:
        return times.tz_convert(zone)
    summer, winter = (times.tz_localize(zone, ambiguous=np.full(len(times), dst), nonexistent="NaT") for dst in (1, 0))
    if (skipped := summer.isna() & ~times.isna()).any():
        row = int(np.argmax(skipped))
        raise FieldError(f"{times[row]} does not exist in {zone}, where clocks went forward. Check time_zone=.", row)
    twice = np.flatnonzero(summer.asi8 != winter.asi8)
    second = np.zeros(len(times), bool)
    for day in times[twice].normalize().unique():
        rows = twice[times[twice].normalize() == day]
        back = np.flatnonzero(np.diff(times.asi8[rows]) < 0)
        second[rows[back[0] + 1 :] if len(back) == 1 else []] = True
        if len(back) != 1:
            raise _repeated(times, rows[0], zone)
    placed = summer.where(~second, winter)
    if len(twice) and not placed.dropna().is_monotonic_increasing:
        raise _repeated(times, twice[0], zone)
    return placed


def _repeated(times: pd.DatetimeIndex, row: int, zone: Zone) -> FieldError:
    return FieldError(
        f"{times[row]} is ambiguous: it comes twice in {zone}, where clocks went back. "
        "Write the offset after such stamps, as in 02:30+01:00.",
        row,
    )
