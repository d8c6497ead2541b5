"""Times as people write them."""

from typing import Any

import pandas as pd


def parse_stamps(values: pd.Index, *, zone: Any = None) -> pd.Index:
    """Numbers or dates."""
    if isinstance(values, pd.DatetimeIndex) or values.dtype.kind in "if":
        return values
    try:
        return pd.Index(pd.to_numeric(values))
    except (ValueError, TypeError):
        return pd.to_datetime(values, format="ISO8601")


def in_zone(times: pd.DatetimeIndex, zone: Any) -> pd.DatetimeIndex:
    """Dates on the clock of `zone`."""
    if zone is None:
        return times
    return times.tz_localize(zone) if times.tz is None else times.tz_convert(zone)
