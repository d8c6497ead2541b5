"""Columns of fields as Arrow arrays, and what their text looks like."""

import datetime
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lady_pymc._util.memory import gather, pieces

#: Kinds of fields that can be a time. A "day" has no time of day, and a "clock" has no date.
NUMBERS = frozenset({"whole", "number"})
DATES = frozenset({"day", "date"})
TIMES = NUMBERS | DATES | {"clock"}
#: How programs write a missing value, in lower case.
MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "<na>", "-", "--", "?", ".", "\\n"})
FLAGS = {"0": 0, "1": 1, "false": 0, "true": 1, "no": 0, "yes": 1}
#: The same, with the marks that people tick a cell with.
ANSWERS = FLAGS | {"0.0": 0, "1.0": 1, "n": 0, "y": 1, "f": 0, "t": 1, "x": 1}
SPREADSHEET_ERROR = re.compile(r"#(N/A|NAME\?|[A-Z/0]+!|###+)")

#: Text that repeats is held as codes, which takes less memory and less work.
CODED = pa.dictionary(pa.int32(), pa.string())

MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_KINDS = {
    "whole": r"[-+−]?\d+([.,]0+)?|-?\d(\.\d+)?e\+\d+|\d{1,3}([,'’\s]\d{3})+",
    "clock": r"\d{1,3}:\d\d(:\d\d([.,]\d+)?)?\s*([ap]\.?m\.?)?\s*(z|[-+]\d\d:?\d\d)?",
    "date": (
        r"(.*\s)?(\d{4}[-/.年]\s?\d\d?[-/.月]\s?\d\d?|\d\d?[-/.]\s?\d\d?[-/.]\s?(\d\d|\d{4}))([\sT_,日].*)?"
        rf"|(?=.*(\d{{4}}|\d\D+\d)).*(?<![a-z])({MONTHS})(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?(?![a-z]).*"
        r"|(19|20)\d\d-[01]\d|\d{8}[T ]\d\d:?\d\d.*"
    ),
    "number": r"[-+−]?(\d[\d.,'’\s]*|[.,]\d+)(e[-+]?\d+)?",
}
_PATTERNS = {kind: re.compile(pattern, re.IGNORECASE) for kind, pattern in _KINDS.items()}


class FieldError(ValueError):
    """A value that cannot be read. Whoever knows where `row` is in the file adds that to the message."""

    def __init__(self, message: str, row: int = 0) -> None:
        super().__init__(message)
        self.row = int(row)


def kind_of_field(text: str) -> str:
    """One of `TIMES`, or "blank" or "text"."""
    if not text:
        return "blank"
    text = text if text.isascii() else unicodedata.normalize("NFKC", text)
    kind = next((kind for kind, pattern in _PATTERNS.items() if len(text) < 80 and pattern.fullmatch(text)), "text")
    return "day" if kind == "date" and not re.search(r"\d[:T]\d", text) else kind


def kind_of_fields(texts: Sequence[str]) -> str:
    """The kind of most fields. One time of day makes days dates, and one fraction makes whole numbers numbers."""
    kinds = Counter(kind_of_field(text) for text in texts[:: len(texts) // 200 + 1] if text.lower() not in MISSING)
    for narrow, wide in (("day", "date"), ("whole", "number")):
        if kinds[wide]:
            kinds[wide] += kinds.pop(narrow, 0)
    return max(kinds, key=lambda kind: (kinds[kind], kind != "text")) if kinds else "blank"


def is_counter(texts: Sequence[str]) -> bool:
    """Whether the fields number the rows, from 0 or 1."""
    return any(list(texts) == [str(first + row) for row in range(len(texts))] for first in (0, 1))


def numbers_columns(texts: Sequence[str]) -> bool:
    """Whether a row is the header that pandas writes for columns without names: 0, 1, 2, ..."""
    numbers = list(texts[1:] if texts and not texts[0] else texts)
    return numbers[:1] == ["0"] and is_counter(numbers)


def field_text(value: object) -> str:
    """A value of a spreadsheet or of a mixed column, as it would be written in a text file."""
    if isinstance(value, str):
        return value
    if value is None or (pd.api.types.is_scalar(value) and pd.isna(value)):
        return ""
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return value.decode() if isinstance(value, bytes) else str(value)


def as_column(values: Iterable[object]) -> pa.Array:
    """Numbers, dates and durations as they are, and all else as text."""
    series = values if isinstance(values, pd.Series | pd.Index) else pd.Series(list(values), dtype=object)
    if isinstance(series.dtype, pd.CategoricalDtype):
        categorical = series.array
        return as_column(categorical.categories).take(pa.array(categorical.codes, mask=categorical.codes < 0))
    if isinstance(series.dtype, pd.PeriodDtype):
        series = pd.PeriodIndex(series).to_timestamp()
    if series.dtype.kind in "iufmM" or pd.api.types.infer_dtype(series) == "string":
        column = pa.array(series, from_pandas=True)
        return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    return pa.array(map(field_text, series), pa.string())


def is_text(column: pa.Array) -> bool:
    """Whether a column holds text, which may be coded."""
    return column.type in (pa.string(), pa.large_string(), CODED)


def as_text(column: pa.Array) -> pa.Array:
    """Trimmed text, which is empty for a missing value."""
    if not is_text(column):
        codes, values = distinct(column)
        return pa.array(map(field_text, values.to_pylist()), pa.string()).take(codes)
    return pc.utf8_trim_whitespace(column.cast(pa.string()).fill_null(""))


def cast_or_none(texts: pa.Array, kind: pa.DataType) -> pa.Array | None:
    """The texts as another type, if Arrow can read all of them so."""
    try:
        texts[:100].cast(kind)  # a cast that fails goes on to the end, slowly
        return texts.cast(kind)
    except pa.ArrowInvalid:
        return None


def distinct(column: pa.Array) -> tuple[np.ndarray, pa.Array]:
    """(codes, values) such that `values.take(codes)` is the column. Slow work is done on `values` alone."""
    if column.type != CODED:
        encoded = pc.dictionary_encode(column, null_encoding="encode")
        return encoded.indices.to_numpy(), encoded.dictionary
    codes, used = column.indices.to_numpy(), np.zeros(len(column.dictionary), bool)
    for piece in pieces(len(codes), 2**16):
        used[codes[piece]] = True
    if used.all():
        return codes, column.dictionary
    return gather(np.cumsum(used, dtype=np.int32) - 1, codes), column.dictionary.filter(used)


def replaced(texts: pa.Array, pattern: str, replacement: str) -> pa.Array:
    """The texts with a regular expression replaced."""
    if texts.type == CODED:
        return pa.DictionaryArray.from_arrays(texts.indices, replaced(texts.dictionary, pattern, replacement))
    return pc.replace_substring_regex(texts, pattern, replacement)


def matches(texts: pa.Array, pattern: str) -> np.ndarray:
    """Whether each text has the regular expression in it."""
    if texts.type == CODED:
        return gather(matches(texts.dictionary, pattern), texts.indices.to_numpy())
    return pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False)


def is_missing(texts: pa.Array) -> np.ndarray:
    """Whether each trimmed text stands for a missing value."""
    return pc.is_in(pc.utf8_lower(texts), pa.array(sorted(MISSING))).to_numpy(zero_copy_only=False)


def refuse(bad: np.ndarray, texts: pa.Array, message: str) -> None:
    """Raise for the first bad field, if there is one. Its value takes the place of {} in the message."""
    if bad.any():
        row = int(np.argmax(bad))
        raise FieldError(message.replace("{}", repr(field_text(texts[row].as_py())), 1), row)
