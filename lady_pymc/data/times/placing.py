"""Which windows each row of a table falls in."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lady_pymc.data.times.grid import Grid, Moment, just_before, usual_start, width_text, window_ends
from lady_pymc.data.times.units import Schedule
from lady_pymc.network.contents import Contents


@dataclass(frozen=True)
class Placed:
    """Each row's first and last window, of `n_windows`. They are labelled by a grid, or by the stamps themselves."""

    first: np.ndarray
    last: np.ndarray | None
    inside: np.ndarray
    n_windows: int
    labels: Grid | pd.Index

    def times(self, windows: np.ndarray) -> pd.Index:
        """The labels of these windows."""
        return self.labels.starts(windows) if isinstance(self.labels, Grid) else self.labels[windows].rename("time")


def place(schedule: Schedule, closed: str, after: Moment | None = None) -> Placed:
    """Find the windows of each row. An interval is in all that it overlaps, by default without its end.

    Where each stamp is a window, only those `after` a time are kept.
    """
    name, times, ends = schedule.stamps.name, schedule.stamps.times, schedule.stamps.ends
    start, end = schedule.start, schedule.end
    if schedule.width is None:
        if ends is not None:
            raise ValueError(f"The contacts in {name} are intervals, which need a width of window. Give window=.")
        inside = _between(times, start, end, closed) & _between(times, after, None, "right")
        labels = times[inside].unique().sort_values()
        return Placed(labels.get_indexer(times), None, inside, len(labels), labels)
    included, still_open = schedule.stamps.spelling.end_included, schedule.stamps.still_open
    if included and isinstance(ends, pd.DatetimeIndex) and (ends == ends.normalize()).all():
        ends, included = window_ends(ends, pd.Timedelta(days=1)), False
    lasting = None if ends is None else np.asarray(ends > times) | (False if still_open is None else still_open)
    if start is None:
        start = times.min()
        if closed == "right" and (lasting is None or not lasting[times == start].all()):
            start = just_before(times, schedule.width)
        start = usual_start(start, schedule.width)
    grid = Grid(start.item() if isinstance(start, np.generic) else start, schedule.width)
    first, last = grid.window_of(times, closed), None
    inside = (first >= 0) & _between(times, None, end, closed)
    if lasting is not None:
        last = np.where(lasting, grid.window_of(ends, "left" if included else "right"), first)
        first = np.where(lasting, grid.window_of(times, "left"), first).astype(np.int64)
        last = np.maximum(first, last)
        if still_open is not None:
            last[still_open] = max(last.max(), 0 if end is None else grid.window_of(pd.Index([end]), "right")[0])
        inside = np.where(lasting, (last >= 0) & _between(times, None, end, "left"), inside)
    if end is None:
        n_windows = int((first if last is None else last).max()) + 1
    else:
        n_windows = int(grid.window_of(pd.Index([end]), "right")[0]) + 1
    if last is not None:
        first, last = np.maximum(first, 0), np.minimum(last, n_windows - 1)
    return Placed(first, last, inside & (first < n_windows), n_windows, grid)


def place_after(schedule: Schedule, like: Contents) -> Placed:
    """The same for the windows after those of `like`, on its grid."""
    if like.window is not None and schedule.width != like.window:
        raise ValueError(f"The earlier network's windows are {width_text(like.window)} wide. Leave window= out.")
    if schedule.width is None:
        return place(schedule, like.closed, after=like.times[-1])
    grid, start = Grid(window_ends(like.times[-1:], schedule.width).tolist()[0], schedule.width), schedule.start
    skipped = np.zeros(1, int) if start is None else grid.window_of(pd.Index([start]), "left").clip(0)
    return place(replace(schedule, start=grid.starts(skipped).tolist()[0]), like.closed)


def _between(times: pd.Index, start: Moment | None, end: Moment | None, closed: str) -> np.ndarray:
    inside = np.ones(len(times), bool)
    if start is not None:
        inside &= times > start if closed == "right" else times >= start
    if end is not None:
        inside &= times <= end if closed == "right" else times < end
    return inside
