"""From the user's times to the model's."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from lady_pymc._util.types import Duration

PAPER_STEP = 15 / 49  # the paper's priors are tied to its clock: 50 times from 0 to 15
MAX_STEP = 3


def seconds(times: pd.Index) -> np.ndarray:
    """Times as numbers: dates become seconds since 1970."""
    if isinstance(times, pd.DatetimeIndex):
        return np.asarray((times - pd.Timestamp(0, tz=times.tz)) / pd.Timedelta(seconds=1), dtype=float)
    return np.asarray(times, dtype=float)


def gaps(times: pd.Index) -> np.ndarray:
    """Differences between consecutive times, in seconds if they are dates or durations."""
    index = pd.Index(times)
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        return np.asarray((index[1:] - index[:-1]) / pd.Timedelta(seconds=1), dtype=float)
    return np.diff(index.to_numpy()).astype(float)


@dataclass(frozen=True)
class Clock:
    """The scale of model time, frozen at the first fit.

    `step` is the median gap between distinct times and `unit` one unit of model time, both in the user's
    units (seconds for dates). A gap counts as at most `max_step` median steps.
    """

    step: float
    unit: float
    max_step: float | None

    @classmethod
    def for_times(
        cls, times: pd.Index, time_unit: Duration | None = None, max_step: float | None = MAX_STEP
    ) -> "Clock":
        if max_step is not None and not (isinstance(max_step, Real) and max_step >= 1):
            raise ValueError(f"max_step counts median steps: give at least 1, or None. Got {max_step!r}.")
        between = gaps(times)
        step = float(np.median(between[between > 0])) if (between > 0).any() else 1.0
        unit = step / PAPER_STEP if time_unit is None else _duration(time_unit)
        return cls(step, unit, None if max_step is None else float(max_step))

    def steps(self, times: pd.Index) -> np.ndarray:
        """The model time that passes between consecutive `times`."""
        between = gaps(times)
        if self.max_step is not None:
            between = np.minimum(between, self.max_step * self.step)
        # Rounding away the last bits makes seconds, hours and dates give the very same draws.
        fraction, exponent = np.frexp(between / self.unit)
        return np.ldexp(np.round(fraction, 9), exponent)


def _duration(time_unit: Duration) -> float:
    try:
        if isinstance(time_unit, Real) and not isinstance(time_unit, np.timedelta64):
            unit = float(time_unit)
        else:
            unit = pd.Timedelta(time_unit).total_seconds()
    except (TypeError, ValueError):
        unit = np.nan
    if not 0 < unit < np.inf:
        raise ValueError(f"time_unit must be a positive number or a duration like '1h', got {time_unit!r}.")
    return unit
