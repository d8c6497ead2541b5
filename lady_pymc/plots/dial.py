"""A network's times as people read them: dates, "day 3, 14:00" for plain seconds, and other numbers as they are."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lady_pymc._util.types import Width
from lady_pymc._util.wording import counted, time_texts
from lady_pymc.data.tables.numerals import UNITS, unix_unit
from lady_pymc.model.clock import gaps

MINUTE, HOUR, DAY = 60, 3600, 86_400


@dataclass(frozen=True)
class Dial:
    """How the times of one network read. `unix` is the unit of numbers that count from 1970."""

    dated: bool = False
    unix: str | None = None
    in_seconds: bool = False

    @classmethod
    def of(cls, times: pd.Index) -> "Dial":
        """Numbers count as seconds only if windows are whole minutes apart. Years and counts of windows are not."""
        if isinstance(times, pd.DatetimeIndex):
            return cls(dated=True)
        if unix := unix_unit(times.min(), times.max()):
            return cls(unix=unix)
        steps = gaps(times)
        return cls(in_seconds=bool(times.min() > -DAY and steps.any() and not (steps % MINUTE).any()))

    @property
    def note(self) -> str:
        """What was assumed, if anything."""
        if self.unix:
            return "The log's times were taken for Unix time, and are shown in UTC."
        return "The log's times were taken for seconds, with 0 as the midnight that starts day 1." * self.in_seconds

    def dates(self, times: pd.Index) -> pd.Index:
        """Unix times as dates, and all others as they are."""
        if not self.unix:
            return times
        return pd.to_datetime(times.to_numpy(float) * UNITS[self.unix], unit="s", utc=True).round("ms")

    def texts(self, times: pd.Index, *, brief: bool = False) -> list[str]:
        if not self.in_seconds:
            return time_texts(self.dates(times), brief=brief)
        return [day_text(time, hour=bool((times % DAY >= MINUTE).any())) for time in times]

    def stretch(self, times: pd.Index, width: float) -> str:
        """From the start of the first window to the end of the last. `width` is in seconds if the times are dates."""
        if not (self.dated or self.unix or self.in_seconds):
            first, *_, last = time_texts(times[[0, -1]])
            return f"time {first}" if first == last else f"times {first} to {last}"
        end = times[-1] + (pd.Timedelta(seconds=width) if self.dated else width)
        ends = self.dates(pd.Index([times[0], end]))
        if self.in_seconds:
            parts = [day_text(time).split(", ") for time in ends]
        else:
            clock = "%H:%M:%S" if width * UNITS[self.unix or "s"] < MINUTE else "%H:%M"
            parts = [[f"{time:%A} {time.day} {time:%B %Y}", f"{time:{clock}}"] for time in ends]
        (day, hour), (last_day, last_hour) = parts
        if day != last_day and hour == last_hour == "00:00":
            return day if ends[1] - ends[0] in (DAY, pd.Timedelta(days=1)) else f"{day} to the start of {last_day}"
        return f"{day}, {hour} to {'' if day == last_day else f'{last_day}, '}{last_hour}{' UTC' * bool(self.unix)}"

    def length(self, width: Width) -> str:
        """The width of a window, such as "10 minutes"."""
        if isinstance(width, pd.DateOffset):
            return counted(width.months, "month") if width.months % 12 else counted(width.months // 12, "year")
        if isinstance(width, pd.Timedelta):
            width = width.total_seconds()
        elif self.unix:
            width *= UNITS[self.unix]
        elif not (self.in_seconds or self.dated):
            return f"{width:.12g}"
        for name, seconds in (("week", 7 * DAY), ("day", DAY), ("hour", HOUR), ("minute", MINUTE), ("second", 1)):
            if not width % seconds:
                return counted(int(width // seconds), name)
        return f"{width:g} seconds"


def day_text(seconds: float, *, hour: bool = True) -> str:
    day, minute = divmod(int(np.floor(seconds / MINUTE)), DAY // MINUTE)
    return f"day {day + 1}" + f", {minute // 60:02}:{minute % 60:02}" * hour
