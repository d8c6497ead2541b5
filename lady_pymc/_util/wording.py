"""Values as messages, pages and JSON show them."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd


def listed(values: Iterable[object], limit: int = 5) -> str:
    """The first few values, for a message."""
    items = [repr(value) if isinstance(value, str) else str(value) for value in values]
    more = f" and {len(items) - limit:,} more" if len(items) > limit else ""
    return ", ".join(items[:limit]) + more


def joined(items: Iterable[object], word: str = "and") -> str:
    """All the items, as in "a, b and c"."""
    *most, last = [str(item) for item in items] or [""]
    return f"{', '.join(most)} {word} {last}" if most else last


def counted(number: int, one: str, many: str | None = None) -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def time_texts(times: pd.Index, *, brief: bool = False) -> list[str]:
    """Times as people write them: no seconds, and no time of day, that all of them leave at zero.

    `brief` is for titles. It leaves out the zone, and the digits that are not needed to tell the times apart.
    """
    if isinstance(times, pd.DatetimeIndex):
        clock = " %H:%M" if times.hour.any() or times.minute.any() else ""
        clock = " %H:%M:%S.%f" if times.microsecond.any() else " %H:%M:%S" if times.second.any() else clock
        return list(times.strftime(f"%Y-%m-%d{clock}{' %Z' if clock and times.tz and not brief else ''}"))
    if times.dtype.kind != "f":
        return [str(time) for time in times]
    for digits in range(3 if brief else 12, 18):
        texts = [np.format_float_positional(t, max(digits, len(f"{t:.0f}")), False, False, "-") for t in times]
        if len(set(texts)) == times.nunique():
            break
    return texts


def json_types(value: object) -> Any:
    """In the types of JSON. A table is a list of rows, and what is missing or not finite is null."""
    if isinstance(value, pd.DataFrame):
        value = value.to_dict(orient="records")
    if isinstance(value, Mapping):
        return {str(key): json_types(item) for key, item in value.items()}
    if isinstance(value, Iterable) and pd.api.types.is_list_like(value):
        return [json_types(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    if pd.isna(value) or (isinstance(value, float) and math.isinf(value)):
        return None
    if hasattr(value, "isoformat"):
        return value.isoformat()
    return value if isinstance(value, bool | int | float) else str(value)
