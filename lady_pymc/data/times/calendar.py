"""Times that are named or written in parts: waves, quarters, and a year with its month."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from lady_pymc._util.wording import listed
from lady_pymc.data.tables.fields import MISSING, MONTHS, FieldError
from lady_pymc.data.tables.vocabulary import words_of

_PARTS = {
    "year": "year yr yyyy jahr annee ano",
    "quarter": "quarter qtr quartal trimestre",
    "month": "month mon mo monat mois mes",
    "week": "week wk woche semaine semana",
    "day": "day tag jour dia",
    "hour": "hour hr stunde",
    "minute": "minute min",
}
#: The parts that make a date, before any time of day.
DATE_PARTS = ("year", "month", "day"), ("year", "month"), ("year", "quarter"), ("year", "week")
#: The first month of a part of the year. A winter is left out, as it may belong to either of its years.
_SEASONS = {"q1": 1, "q2": 4, "q3": 7, "q4": 10, "h1": 1, "h2": 7, "spring": 3, "summer": 6, "autumn": 9, "fall": 9}
_OF_A_YEAR = re.compile(r"([12]\d{3})\W?([a-z]+\d?)|([a-z]+\d?)\W?([12]\d{3})")
_SCHOOL_YEAR = re.compile(r"[12]\d{3}[-/\u2013]([12]\d)?\d\d")
_WAVE = re.compile(r"([^\W\d][^\d]*?)[\W_]*(\d{1,9})")


def part_of(name: str) -> str | None:
    """The part of a date that a column's name is that of."""
    return next((part for part, names in _PARTS.items() if "".join(words_of(name)) in names.split()), None)


def from_parts(parts: dict[str, list[str]]) -> pd.DatetimeIndex:
    """Dates from the fields of their parts. Each is the start of its period, and weeks are those of ISO 8601."""
    months = {name: str(k) for k, name in enumerate(MONTHS.split("|"), 1)}
    numbers = {
        part: pd.to_numeric(pd.Series([months.get(f[:3].lower(), f.lstrip("QqWw")) for f in fields]), errors="coerce")
        for part, fields in parts.items()
    }
    found = pd.DataFrame({"month": 1, "day": 1} | numbers)
    found = found.where((found % 1 == 0) & (found.abs() < 10_000))
    if "quarter" in parts:
        found["month"] = 3 * found.pop("quarter") - 2
    if "week" in parts:
        weeks = found["year"].astype("Int64").astype(str) + " " + found["week"].astype("Int64").astype(str) + " 1"
        dates = pd.to_datetime(weeks, format="%G %V %u", errors="coerce")
    else:
        dates = pd.to_datetime(found.where(found["year"] >= 1000), errors="coerce")
    if dates.hasnans:
        row = int(dates.isna().argmax())
        raise FieldError(f"{', '.join(f'{k} {v[row]!r}' for k, v in parts.items())} is not a date. Mend it.", row)
    return pd.DatetimeIndex(dates).as_unit("us")


def from_names(names: Sequence[str], waves: Sequence[str] | None) -> pd.Index | None:
    """The places of names among the `waves`, from 1; or else what "2024Q1", "2019/20" or "W2" stand for."""
    known = [name for name in names if name.lower() not in MISSING]
    if waves is not None:
        places = {wave.casefold(): k for k, wave in enumerate(waves, 1)}
        if strangers := [name for name in known if name.casefold() not in places]:
            raise FieldError(f"{strangers[0]!r} is not among waves= ({listed(waves)}).", names.index(strangers[0]))
        return pd.Index([places.get(name.casefold(), np.nan) for name in names])
    if known and all(starts := [_start_of(name) for name in known]):
        dates = dict(zip(known, starts, strict=True))
        return pd.DatetimeIndex([dates.get(name) for name in names]).as_unit("us")
    if known and all(_SCHOOL_YEAR.fullmatch(name) for name in known):
        return pd.Index([int(name[:4]) if name in known else np.nan for name in names])
    numbered = {name: found for name in known if (found := _WAVE.fullmatch(name))}
    if len(numbered) == len(set(known)) and len({found[1].casefold() for found in numbered.values()}) == 1:
        return pd.Index([int(numbered[name][2]) if name in numbered else np.nan for name in names])
    return None


def _start_of(name: str) -> str | None:
    if not (found := _OF_A_YEAR.fullmatch(name.lower())) or (found[2] or found[3]) not in _SEASONS:
        return None
    return f"{found[1] or found[4]}-{_SEASONS[found[2] or found[3]]:02}-01"
