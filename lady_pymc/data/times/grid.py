"""Windows of equal width, and which of them a time falls in."""

import re
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from lady_pymc._util.memory import by_blocks
from lady_pymc._util.types import Duration, Width
from lady_pymc.data.tables.vocabulary import SECONDS
from lady_pymc.network.reader import Zone

Moment: TypeAlias = float | pd.Timestamp
_DAY = pd.Timedelta(days=1)
_MONTHS = {1: r"MS?|(?i:mo|month(s|ly)?)", 3: r"QS?|(?i:quarter(s|ly)?)", 12: r"YS?|(?i:y|yrs?|year(s|ly)?)"}


def parse_width(window: Duration) -> Width:
    """A fixed width, or calendar months from text such as "1 month", "quarter" and "2 years"."""
    if isinstance(window, pd.DateOffset) and not isinstance(window, pd.offsets.Tick | pd.offsets.Day):
        months = window.n * (window.kwds.get("months", 0) + 12 * window.kwds.get("years", 0))
        window = f"{months}M" if window.kwds.keys() & {"months", "years"} else window.freqstr
    for months, names in _MONTHS.items() if isinstance(window, str) else ():
        if match := re.fullmatch(rf"\s*([1-9]\d{{0,2}})?\s*(?:{names})\s*", str(window)):
            return pd.DateOffset(months=months * int(match[1] or 1))
    return fixed_width(window)


def fixed_width(window: Duration) -> float | pd.Timedelta:
    """A positive number or duration, from either or from text such as "600" and "10min"."""
    width = _as_width(window.strip() if isinstance(window, str) else window)
    if isinstance(width, pd.Timedelta) and width >= pd.Timedelta(microseconds=1):
        return width
    if isinstance(width, int | float) and 0 < width < 2**63:
        return tidy(width)
    raise ValueError(
        f"window= must be a positive number, or a duration such as 20s, 10min, 1h, 1D, 1W or 1month, not {window!r}."
    )


def tidy(number: float) -> float:
    """A Python number, which is an integer if it is whole, without the last digits that arithmetic has spoilt."""
    number = number.item() if isinstance(number, np.generic) else number
    if isinstance(number, float) and not number.is_integer():
        number = float(f"{number:.15g}")
    return int(number) if isinstance(number, float) and number.is_integer() else number


def microseconds(dates: pd.DatetimeIndex) -> np.ndarray:
    """Dates as integers, since 1970."""
    return (dates if dates.unit == "us" else dates.as_unit("us")).asi8


def width_text(width: Width) -> str:
    """A width as `window` takes it."""
    if isinstance(width, pd.DateOffset):
        return f"{width.months}month"
    if not isinstance(width, pd.Timedelta):
        return str(width)
    unit = next(unit for unit in ("D", "h", "min", "s", "ms", "us", "ns") if not width % pd.Timedelta(1, unit))
    return f"{width // pd.Timedelta(1, unit)}{unit}"


def window_ends(starts: pd.Index, width: Width) -> pd.Index:
    """Where the windows end."""
    if _follows_calendar(width, getattr(starts, "tz", None)):
        return _on_the_wall(starts.tz_localize(None) + width, starts.tz)
    return _rounded(starts + width, width)


@dataclass(frozen=True)
class Grid:
    """Window k starts at `start + k * width`. Months follow the calendar, and so do days of 23 to 25 hours."""

    start: Moment
    width: Width

    def window_of(self, times: pd.Index, closed: str) -> np.ndarray:
        """The window of each time. One on a border goes to the window that is `closed` there."""
        start, width = self.start, self.width
        if isinstance(start, pd.Timestamp) and isinstance(width, pd.DateOffset):
            low, high = ((12 * (t.year - start.year) + t.month - start.month) for t in (times.min(), times.max()))
            near = np.arange(low // width.months - 1, high // width.months + 1)
            borders = microseconds(self.starts(near))
            return near[borders.searchsorted(microseconds(times), "left" if closed == "right" else "right") - 1]
        if isinstance(start, pd.Timestamp):
            if _follows_calendar(width, start.tz):
                times, start = times.tz_localize(None), start.tz_localize(None)
            values, width = microseconds(times), width // pd.Timedelta(microseconds=1)
            start = int(start.as_unit("us").asm8.view(np.int64))
        else:
            values = times.to_numpy()
        low, high = float(values.min()), float(values.max())
        reach = max(-low, high, abs(start))
        most = max(high - start, start - low) / width + 2
        if most > 2**52 or reach >= 2**63:
            raise ValueError("The windows are too many to count. Use a wider window=, or check start= and the times.")
        if values.dtype.kind == "i" and isinstance(start, int) and isinstance(width, int):
            return by_blocks(lambda block: (block - (start + (closed == "right"))) // width, values, below=most)
        # 0.3 is on the border of windows that are 0.1 wide, although 0.3 / 0.1 is just below 3.
        slack = 4 * np.spacing(reach) / width

        def windows(block: np.ndarray) -> np.ndarray:
            steps = (block - start) / width
            return (np.ceil(steps - slack) - 1 if closed == "right" else np.floor(steps + slack)).astype(np.int64)

        return by_blocks(windows, values, below=most)

    def starts(self, windows: np.ndarray) -> pd.Index:
        """The times that label these windows."""
        windows = windows.astype(np.int64)
        if isinstance(self.start, pd.Timestamp) and isinstance(self.width, pd.DateOffset):
            wall = [
                self.start.tz_localize(None) + pd.DateOffset(months=k) for k in (windows * self.width.months).tolist()
            ]
            return _on_the_wall(pd.DatetimeIndex(wall, name="time"), self.start.tz).as_unit("us")
        if not (isinstance(self.width, pd.Timedelta) and isinstance(self.start, pd.Timestamp)):
            return _rounded(pd.Index(self.start + self.width * windows, name="time"), self.width)
        steps = pd.TimedeltaIndex(windows * self.width.as_unit("us").to_timedelta64(), name="time")
        if _follows_calendar(self.width, self.start.tz):
            return _on_the_wall(steps + self.start.tz_localize(None), self.start.tz).as_unit("us")
        return (steps + self.start).as_unit("us")


def usual_start(first: Moment, width: Width) -> Moment:
    """Whole days start at the midnight before the first time, and months with their month, quarter or year."""
    if not (isinstance(first, pd.Timestamp) and _in_days(width)):
        return first
    wall = first.tz_localize(None).normalize()
    if isinstance(width, pd.DateOffset):
        wall = wall.replace(day=1, month=wall.month - (wall.month - 1) % np.gcd(width.months, 12))
    return _on_the_wall(pd.DatetimeIndex([wall]), first.tz)[0]


def just_before(times: pd.Index, width: Width) -> Moment:
    """A start for windows that are closed on the right: one tick of the stamps' clock before the first."""
    first = times.min()
    if not isinstance(width, int | float):
        second = pd.Timedelta(seconds=1)
        whole = not (microseconds(times) % 10**6).any() and (_in_days(width) or not width % second)
        return first - (second if whole else pd.Timedelta(microseconds=1))
    if times.dtype.kind == "i" and isinstance(width, int):
        return int(first) - 1
    return float(first) - max(width * 1e-6, 64 * float(np.spacing(float(np.abs(times).max()))))


def _as_width(window: Duration) -> Width | None:
    try:
        if isinstance(window, bool):
            return None
        if isinstance(window, int | float | np.number) and not isinstance(window, np.timedelta64):
            return np.asarray(window).item()
        if not isinstance(window, str):
            return pd.Timedelta(days=window.n) if isinstance(window, pd.offsets.Day) else pd.Timedelta(window)
        if match := re.fullmatch(r"([-+]?[\d.]+(?:e[-+]?\d+)?)?\s*([A-Za-z]*)", window):
            if not match[2]:
                return float(window)
            if match[2] in ("M", "MS"):  # months, to pandas
                return None
            return pd.Timedelta(microseconds=round(float(match[1] or 1) * SECONDS[match[2].lower()] * 1e6))
        return pd.Timedelta(window) if re.fullmatch(r"[\d\s.:a-zDPTHMS]+", window) else None
    except (KeyError, ValueError, TypeError, OverflowError):
        return None


def _follows_calendar(width: Width, zone: Zone) -> bool:
    return zone is not None and _in_days(width)


def _in_days(width: Width) -> bool:
    return isinstance(width, pd.DateOffset) or (isinstance(width, pd.Timedelta) and not width % _DAY)


def _on_the_wall(times: pd.DatetimeIndex, zone: Zone) -> pd.DatetimeIndex:
    return times.tz_localize(zone, ambiguous=np.ones(len(times), bool), nonexistent="shift_forward")


def _rounded(times: pd.Index, width: Width) -> pd.Index:
    """Labels such as 0.3 in place of 0.30000000000000004."""
    if times.dtype.kind != "f" or not len(times):
        return times
    decimals = 14 - int(np.floor(np.log10(max(np.abs(times).max(), width))))
    rounded = np.round(times.to_numpy(), decimals)
    close = np.abs(rounded - times.to_numpy()) <= 2 * np.spacing(np.abs(times).max())
    return pd.Index(np.where(close, rounded, times), name=times.name)
