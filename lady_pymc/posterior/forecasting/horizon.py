"""The times of a forecast, and the steps by which each is reached."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lady_pymc._util.arguments import whole_number
from lady_pymc._util.types import Times
from lady_pymc.model.clock import Clock, gaps
from lady_pymc.network.labels import as_times

LONGEST_WALK = 48  # median steps; a longer gap is a break even if the fit has seen none
MOST_STEPS = 100_000
_SLACK = 1e-6  # of a median step, for rounding
_UNEVEN = 0.06  # of a median step: a long month must not add a step
_MONTH = 365.25 / 12 * 86_400


def requested_times(steps: int, times: Times | None, seen: pd.Index, clock: Clock) -> pd.Index:
    """The times to forecast: distinct, and in order."""
    if times is not None:
        if steps != 1:
            raise ValueError("Give either steps= or times=, not both.")
        wanted = as_times(times, like=seen).unique().sort_values()
        if not len(wanted):
            raise ValueError("times= is empty. Give at least one time.")
        return wanted
    if whole_number("steps", steps, 1) > MOST_STEPS:
        raise ValueError(f"steps must be at most {MOST_STEPS:,}, got {steps:,}.")
    ahead = clock.step * np.arange(1, steps + 1)
    if isinstance(seen, pd.DatetimeIndex):
        if seen.day.nunique() == 1 and (months := round(clock.step / _MONTH)):
            return pd.DatetimeIndex(
                [seen[-1] + pd.DateOffset(months=months * (k + 1)) for k in range(steps)], name=seen.name
            )
        return (seen[-1] + pd.to_timedelta(ahead, unit="s").round("us")).rename(seen.name)
    whole = seen.dtype.kind in "iu" and clock.step.is_integer()
    return pd.Index(seen[-1] + (ahead.astype(np.int64) if whole else ahead), name=seen.name)


def shortest_break(seen: pd.Index, clock: Clock, skip_gaps: bool | None) -> float:
    """In median steps, the gap from which on nothing is taken to have been recorded, as in a night."""
    if skip_gaps is not None:
        return 0.0 if skip_gaps else np.inf
    if clock.max_step is None:
        return np.inf
    lengths = gaps(seen) / clock.step
    breaks = lengths[lengths > clock.max_step + _SLACK]
    typical = np.median(breaks) / 2 if len(breaks) else np.inf
    return float(max(min(typical, LONGEST_WALK), 2 * clock.max_step))


@dataclass(frozen=True)
class Move:
    """One transition: its length and its end in median steps, and which requested time it reaches, if any."""

    length: float
    end: float
    target: int | None


def walk(distances: np.ndarray, clock: Clock, breaks_from: float) -> list[Move]:
    """The transitions to rising `distances`. A break is one transition, capped as the fit caps it."""
    moves, here = [], 0.0
    for target, distance in enumerate(distances.tolist()):
        gap = distance - here
        if gap >= breaks_from:
            moves.append(Move(min(gap, clock.max_step or np.inf), distance, target))
        elif len(moves) + gap > MOST_STEPS + 1:
            raise ValueError(
                f"A time lies {distance:,.0f} median steps from the fit. Check its unit, or pass skip_gaps=True."
            )
        else:
            whole = max(int(np.ceil(gap - _UNEVEN)) - 1, 0)
            moves += [Move(1.0, here + k + 1, None) for k in range(whole)]
            moves.append(Move(round(gap - whole, 9), distance, target))
        here = distance
    return moves
