"""Dates as people write them.

A log has millions of stamps but few days, so each stamp is split into its day and its time of day, and only the
distinct days are parsed one by one.
"""

import datetime
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from dateutil import parser

from lady_pymc.data.tables.fields import MONTHS, distinct, is_missing, matches, refuse

_BEFORE_COLON = r"(?i)^(?P<day>.*?)(?:^|[\sT_,@])(?P<hour>\d{1,3})$"
_AFTER_COLON = (
    r"(?i)^(?P<minute>[0-5]\d)(?::(?P<second>(?:[0-5]\d|60)(?:[.,]\d+)?))?\s*(?P<half>[ap]\.?m\b\.?)?\s*"
    r"(?P<zone>(?:UTC|GMT)?\s?[-+]\d\d?(?::?\d\d)?\b|(?-i:[A-Z]{1,3}T|UTC|MSK|[Zz])\b)?(?P<day>(?:[\s,].*)?):$"
)
# Other ways to write a time of day, and how to give them the colon after the hour.
_RESPELLINGS = {
    r"^(\d{4})(\d\d)(\d\d)[T _](\d\d)(\d\d)(\d\d)": r"\1-\2-\3 \4:\5:\6",
    r"^(\d{4})(\d\d)(\d\d)[T _](\d\d)(\d\d)": r"\1-\2-\3 \4:\5",
    r"(?i)(^|\s)(\d\d?)\s?([ap]m)": r"\1\2:00\3",
    r"(\d{4}):(\d\d:\d\d)": r"\1 \2",
    r"(\d)h(\d\d)": r"\1:\2",
}
_TRIPLE = re.compile(r"(?:[^\W\d]+\.?,? )?(\d{1,4})([-/. 年년]) ?(\d\d?)[-/. 月월] ?(\d{1,4})[.日일]?")
# Hours east of Greenwich. CST and IST name several zones each, and are left out.
_ZONES = {
    **dict.fromkeys(["Z", "UT", "UTC", "GMT", "WET"], 0),
    **{"WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "MSK": 3, "JST": 9, "KST": 9},
    **{"AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
    **{"EDT": -4, "EST": -5, "CDT": -5, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8},
}
_UNREADABLE = (
    "{} is not a time. Mend it, or say how dates are written, as in time_format='%d/%m/%Y %H:%M'. "
    "If it is the name of a wave, give all names in their order as waves=."
)


@dataclass(frozen=True)
class Written:
    """What stamps say: the clock on the wall, its seconds east of UTC (NaN if not given), and the order of days."""

    wall: np.ndarray
    offset: np.ndarray | None
    day_first: bool | None


def parse_dates(texts: pa.Array, day_first: bool | None, has_zone: bool) -> Written:
    """Read trimmed texts. The abbreviation of a zone that we do not know is passed over if the caller `has_zone`."""
    day, seconds, (codes, zones) = _split(texts)
    days, day_first = _parse_days(day, texts, day_first)
    if (unread := np.isnat(days) | (seconds > 86_400)).any():
        refuse(unread & ~is_missing(texts), texts, _UNREADABLE)
    offsets = np.array([_offset(zone) for zone in zones.to_pylist()])
    if not has_zone:
        unknown = np.isnan(offsets) & matches(zones, ".")
        refuse(unknown[codes], texts, "The zone of {} is ambiguous. Name it, as in time_zone='America/Chicago'.")
    wall = days + np.rint(np.nan_to_num(seconds) * 1e6).astype("m8[us]")
    return Written(wall, None if np.isnan(offsets).all() else offsets[codes], day_first)


def parse_clocks(texts: pa.Array) -> np.ndarray:
    """Seconds since midnight, of times such as 8:30, 08:30:15 or 8:30 pm."""
    day, seconds, _ = _split(texts)
    refuse((np.isnan(seconds) | matches(day, ".")) & ~is_missing(texts), texts, _UNREADABLE)
    return seconds


def _split(texts: pa.Array) -> tuple[pa.Array, np.ndarray, tuple[np.ndarray, pa.Array]]:
    """The text of each stamp's day, its seconds since midnight (NaN without a time of day), and the distinct zones."""
    plain = texts if pc.all(pc.string_is_ascii(texts)).as_py() else pc.utf8_normalize(texts, "NFKC")
    for pattern, respelled in _RESPELLINGS.items():
        if matches(plain[:1000], pattern).any():
            plain = pc.replace_substring_regex(plain, pattern, respelled)
    # Each side of the first colon has few distinct values, and regular expressions are slow.
    sides = pc.split_pattern(pc.binary_join_element_wise(plain, "", ":"), ":", max_splits=1)
    (left, before), (right, after) = (distinct(pc.list_element(sides, side)) for side in (0, 1))
    before, after = _groups(before, _BEFORE_COLON), _groups(after, _AFTER_COLON)
    hour = _number(before["hour"])[left]
    if (twelve := matches(after["half"], ".")).any():
        afternoon = matches(after["half"], "^[pP]")[right]
        hour = np.where(twelve[right] & (hour <= 12), hour % 12 + 12 * afternoon, hour)
    timed = matches(before["hour"], ".")[left] & matches(after["minute"], ".")[right]
    seconds = np.where(timed, 3600 * hour + (60 * _number(after["minute"]) + _number(after["second"]))[right], np.nan)
    day = before["day"].take(left)
    if matches(after["day"], ".").any():
        day = pc.binary_join_element_wise(day, after["day"].take(right), "")
    codes, zones = distinct(after["zone"])
    return day if timed.all() else pc.if_else(timed, day, plain), seconds, (codes[right], zones)


def _groups(texts: pa.Array, pattern: str) -> dict[str, pa.Array]:
    found = pc.extract_regex(texts, pattern)
    return {field.name: values.fill_null("") for field, values in zip(found.type, found.flatten(), strict=True)}


def _number(digits: pa.Array) -> np.ndarray:
    return pc.binary_join_element_wise("0", pc.replace_substring(digits, ",", "."), "").cast(pa.float64()).to_numpy()


def _offset(zone: str) -> float:
    if match := re.search(r"([-+])(\d\d?):?(\d\d)?$", zone):
        return int(f"{match[1]}1") * (3600 * int(match[2]) + 60 * int(match[3] or 0))
    return 3600 * _ZONES.get(zone.upper(), np.nan)


def _parse_days(days: pa.Array, texts: pa.Array, day_first: bool | None) -> tuple[np.ndarray, bool | None]:
    codes, values = distinct(days)
    names = [re.sub(r"\(.*\)|\bat$", "", value).strip(" ,-") for value in values.to_pylist()]
    triples = [None if re.search(MONTHS, name.lower()) else _TRIPLE.fullmatch(name) for name in names]
    unordered = {k: triple for k, triple in enumerate(triples) if triple and len(triple[1]) <= 2}
    early = [k for k, triple in unordered.items() if int(triple[1]) > 12]
    late = [k for k, triple in unordered.items() if int(triple[3]) > 12]
    if unordered and day_first is None:
        first = codes == next(iter(unordered))
        short = all(found[2] == "-" and len(found[4]) == 2 and int(found[4]) <= 31 for found in unordered.values())
        if short and not late:
            refuse(first, texts, "{} is ambiguous: its year may be first or last. Pass time_format= or day_first=.")
        if early and late:
            message = f"{{}} has the month first, but {names[early[0]]!r} has the day first. Mend one."
            refuse(codes == late[0], texts, message)
        if not early and not late:
            refuse(
                np.isin(codes, [k for k, found in unordered.items() if int(found[1]) != int(found[3])]),
                texts,
                "{} is ambiguous: the day or the month may be first. Pass day_first=True or day_first=False.",
            )
        ordered = [int(triple[4]) for triple in triples if triple and len(triple[1]) == 4]
        if ordered and max(ordered) <= 12 and len(early + late) == len(unordered):
            refuse(
                first,
                texts,
                "{} is written unlike the dates up to the 12th, so a spreadsheet may have swapped their day and "
                "month. Check those, then pass day_first=True or day_first=False.",
            )
        day_first = bool(early) if early or late else None
    elif wrong := (late if day_first else early):
        message = f"{{}} is not a date with day_first={day_first}. Check that, or give time_format=."
        refuse(codes == wrong[0], texts, message)
    parsed = [_day(name, triple, day_first) for name, triple in zip(names, triples, strict=True)]
    return np.array(parsed, "M8[us]")[codes], day_first


def _day(name: str, triple: re.Match[str] | None, day_first: bool | None) -> datetime.datetime | None:
    try:
        if triple:
            first, second, third = int(triple[1]), int(triple[3]), int(triple[4])
            if len(triple[1]) == 4:
                return datetime.datetime(first, second, third)
            if len(triple[4]) not in (2, 4):
                return None
            year = third if len(triple[4]) == 4 else third + (2000 if third < 69 else 1900)
            return datetime.datetime(year, *((second, first) if day_first else (first, second)))
        if re.fullmatch(r"\d{4}-?W\d\d", name):
            return datetime.datetime.fromisoformat(name)
        if re.fullmatch(r"\d{4}-?Q[1-4]", name):
            return pd.Period(name).start_time.to_pydatetime()
        if ":" in name or not re.search(rf"{MONTHS}|^\d{{4}}[-/]\d\d$|^\d{{8}}$", name.lower()):
            return None
        # What the text leaves out comes from the default, so two defaults show whether it has a year.
        one, other = (parser.parse(name, default=datetime.datetime(year, 1, 1)) for year in (2000, 2004))
        return one if one == other and one.tzinfo is None and one.time() == datetime.time() else None
    except (ValueError, OverflowError):
        return None
