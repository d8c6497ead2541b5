"""Numbers as people write them."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lady_pymc.data.tables.fields import MISSING, as_text, cast_or_none, is_missing, is_text, matches, refuse
from lady_pymc.network.labels import GROUPED_DIGITS, as_integer

_PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_GROUPED = r"^[-+]?[1-9]\d{{0,2}}([{0}]\d{{3}})+([{1}]\d*)?$"
#: What is left of a number of twelve digits or more that a spreadsheet has shown and saved.
_ROUNDED = r"^\d[.,]\d{1,5}E\+1[1-9]$"
#: Seconds in each unit of Unix time.
UNITS = {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}


def parse_numbers(column: pa.Array, decimal: str | None = None, *, doubt_points: bool = False) -> np.ndarray:
    """Integers if all are whole, and otherwise floats with NaN for missing values.

    Without `decimal`, the mark is the one that the values allow; if they allow both, that is an error. A lone
    point is taken for the decimal mark unless we `doubt_points`, or it looks as if it pads thousands.
    """
    if is_text(column):
        column = column.cast(pa.string())
        column = _from_text(column, decimal, doubt_points)
    numbers = column.to_numpy(zero_copy_only=False)
    if numbers.dtype.kind in "iu":
        return numbers.astype(np.int64, copy=False)
    if numbers.dtype != np.float64:  # 0.1 in single precision is 0.1, not 0.10000000149
        numbers = column.cast(pa.string()).cast(pa.float64()).to_numpy(zero_copy_only=False)
    whole = all((np.abs(part) < 2**63).all() and (part == np.rint(part)).all() for part in (numbers[:100], numbers))
    return numbers.astype(np.int64) if whole else numbers


def unix_unit(low: float, high: float) -> str | None:
    """The unit in which these numbers are Unix times between about 1980 and 2100, if there is one."""
    return next((name for name, seconds in UNITS.items() if 3e8 < low * seconds <= high * seconds < 4e9), None)


def plain_ids(texts: Sequence[str]) -> list[str]:
    """The ids, with 7.0, 7.0e+00 and 1,567 written as integers if all the ids are whole numbers."""
    plain = [text if text.lower() in MISSING else as_integer(text) for text in texts]
    if None in plain or all("." in text and GROUPED_DIGITS.fullmatch(text) and text[-3:] != "000" for text in texts):
        return list(texts)
    if rounded := [text for text in texts if re.match(_ROUNDED, text)]:
        raise ValueError(f"The id {rounded[0]!r} has lost digits in a spreadsheet. Export the ids again, as text.")
    return [text for text in plain if text is not None]


def _from_text(column: pa.Array, decimal: str | None, doubt_points: bool) -> pa.Array:
    if (numbers := cast_or_none(column, pa.int64())) is not None:
        return numbers
    head = as_text(column[:1000])
    settled = decimal == "." or (decimal is None and _shows_decimal(head, "."))
    if settled and not matches(head, _ROUNDED).any() and (numbers := cast_or_none(column, pa.float64())) is not None:
        return numbers
    written = texts = as_text(column)
    if (numbers := cast_or_none(texts, pa.int64())) is not None:
        return numbers
    if not pc.all(pc.string_is_ascii(texts)).as_py():
        texts = pc.replace_substring(pc.utf8_normalize(texts, "NFKC"), "−", "-")
    missing = is_missing(texts)
    if matches(texts, _ROUNDED)[~missing].all():
        refuse(~missing, written, "{} has lost digits in a spreadsheet. Export the column again, in full.")
    decimal = decimal or _decimal_mark(texts, doubt_points)
    groups = " '’" + ("," if decimal == "." else ".")
    grouped = matches(texts, _GROUPED.format(groups, decimal))
    if grouped.any():
        texts = pc.if_else(grouped, pc.replace_substring_regex(texts, f"[{groups}]", ""), texts)
    wrong_mark = matches(texts, f"[{groups[-1]}]")
    texts = pc.replace_substring(texts, decimal, ".")
    refuse(
        (wrong_mark | ~matches(texts, _PLAIN)) & ~missing, written, "{} is not a number. Mend it, or check decimal=."
    )
    texts = pc.if_else(missing, None, texts)
    numbers = cast_or_none(texts, pa.int64())
    return texts.cast(pa.float64()) if numbers is None else numbers


def _shows_decimal(texts: pa.Array, mark: str) -> bool:
    """Whether some number has the mark where it cannot be grouping thousands."""
    other = "," if mark == "." else "."
    number = matches(texts, rf"^[-+]?[\d{other} '’]*[{mark}]\d*([eE][-+]?\d+)?$") & matches(texts, r"\d")
    return bool((number & ~matches(texts, rf"^[-+]?[1-9]\d{{0,2}}[{mark}]\d{{3}}$")).any())


def _decimal_mark(texts: pa.Array, doubt_points: bool) -> str:
    for mark, other in (".,", ",."):
        if _shows_decimal(texts, mark) or matches(texts, rf"^[-+]?\d+([{other}]\d{{3}}){{2}}").any():
            return mark
    doubtful = matches(texts, r"^[-+]?\d+,\d{3}$")
    if doubt_points or (matches(texts, r"^\d+$").any() and matches(texts, r"^\d+\.\d\d0$").any()):
        doubtful = doubtful | matches(texts, r"^[-+]?\d+\.\d{3}$")
    refuse(
        doubtful,
        texts,
        "{} is ambiguous: its mark may be the decimal mark, or may group thousands. Pass decimal='.' or decimal=','.",
    )
    return "."
