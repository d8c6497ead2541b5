"""The user's clock as an axis, and series along it."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from lady_pymc._util.wording import time_texts
from lady_pymc.plots.dial import DAY, HOUR, MINUTE, Dial, day_text

_BREAK = 3.5  # usual steps
_TICKS = *(MINUTE * n for n in (1, 2, 5, 10, 30)), *(HOUR * n for n in (1, 2, 3, 6, 12))


class Timeline:
    """Draws series at `times`. Among regular windows, nothing is drawn across a gap such as a night."""

    def __init__(self, ax: Axes, times: pd.Index | pd.Series) -> None:
        dial = Dial.of(pd.Index(times))
        self._ax, times = ax, dial.dates(pd.Index(times))
        if isinstance(times, pd.DatetimeIndex):
            self.x = dates.date2num((times if times.tz is None else times.tz_convert(None)).to_numpy())
            ax.xaxis_date(times.tz)
            locator = dates.AutoDateLocator(times.tz, minticks=3, maxticks=7)
            ax.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator, times.tz))
        elif dial.in_seconds:
            self.x = times.to_numpy(float)
            least = np.ptp(self.x) / 5
            apart = next((tick for tick in _TICKS if tick >= least), DAY * np.ceil(least / DAY))
            ax.xaxis.set_major_locator(ticker.MultipleLocator(apart))
            ax.xaxis.set_major_formatter(lambda value, _: day_text(value, hour=bool(apart < DAY)).replace(", ", "\n"))
        else:
            self.x = times.to_numpy(float)
            bins = 3 if np.abs(self.x).max() >= 1e7 else 6
            whole = times.dtype.kind in "iu"
            ax.xaxis.set_major_locator(ticker.MaxNLocator(bins, steps=[1, 2, 5, 10], integer=whole))
            ax.xaxis.set_major_formatter(lambda value, _: f"{value:.12g}")
        ax.set_xlabel("time")
        ax.update_datalim([(self.x[0], 0), (self.x[-1], 0)], updatey=False)  # also where a series is undefined
        steps = np.diff(self.x)
        self.step = float(np.median(steps[steps > 0])) if steps.any() else 1.0
        if not steps.any():
            ax.set_xticks(self.x[:1], time_texts(times[:1], brief=True))
            ax.set_xlim(self.x[0] - 2, self.x[0] + 2)
        regular = len(steps) and np.isclose(steps, self.step, rtol=1e-3, atol=0).mean() >= 0.5
        self._breaks = np.flatnonzero(regular & (steps > _BREAK * self.step)) + 1

    def line(self, values: ArrayLike, **style: Any) -> Line2D:
        x, y = self._broken(self.x), self._broken(values)
        if (alone := _alone(y)).any():
            style |= {"marker": "_", "markevery": alone.tolist()}
        style.setdefault("linewidth", 1.2)
        return self._ax.plot(x, y, **style)[0]

    def band(self, lower: ArrayLike, upper: ArrayLike, color: str, alpha: float) -> PolyCollection:
        x, lower, upper = map(self._broken, (self.x, lower, upper))
        if (alone := _alone(lower)).any():
            self._ax.vlines(x[alone], lower[alone], upper[alone], color, alpha=alpha, linewidth=6)
        return self._ax.fill_between(x, lower, upper, color=color, alpha=alpha, linewidth=0)

    def bars(self, lower: np.ndarray, upper: np.ndarray, **style: Any) -> PolyCollection:
        """As one artist, since Matplotlib's own bars are one each, and slow in thousands."""
        half = 0.45 * np.diff(self.x).min(initial=self.step)
        left, right = self.x - half, self.x + half
        corners = np.transpose([[left, right, right, left], [lower, lower, upper, upper]])
        self._ax.add_collection(bars := PolyCollection(list(corners), **style))
        self._ax.autoscale_view()
        return bars

    def _broken(self, values: ArrayLike) -> np.ndarray:
        return np.insert(np.asarray(values, float), self._breaks, np.nan)


def _alone(values: np.ndarray) -> np.ndarray:
    """The values without a neighbour, which a line or a band would not show."""
    known = np.pad(~np.isnan(values), 1)
    return known[1:-1] & ~known[:-2] & ~known[2:]
