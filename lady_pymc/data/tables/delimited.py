"""Delimited text. Its first lines show its form, and Arrow then reads the body."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import groupby

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from lady_pymc._util.memory import by_blocks
from lady_pymc.data.tables.fields import CODED, SPREADSHEET_ERROR, matches, replaced

#: The rows that show a table's form: each line's number, from 1, and its trimmed fields.
Head = dict[int, list[str]]
#: A table's columns, and the line of each row.
Body = tuple[list[pa.Array], pd.Index]

HEAD_LINES = 500
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_ISO = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d(\.\d{1,6})?)?")
_SPELLED = {"\\t": "\t", "tab": "\t", "\\s+": " ", "space": " ", "whitespace": " "}


def is_comment(fields: list[str]) -> bool:
    """Whether a row starts as a comment does. It may yet be a header, or start with an id such as #12."""
    return bool(fields) and fields[0].startswith(("#", "%")) and not SPREADSHEET_ERROR.fullmatch(fields[0])


def usual_width(rows: Iterable[list[str]], least: int = 1) -> tuple[int, int]:
    """The commonest number of fields, among rows that have at least `least`, and how many rows have it."""
    rows = [fields for fields in rows if len(fields) >= least and any(fields)]
    widths = Counter(map(len, [fields for fields in rows if not is_comment(fields)] or rows))
    return max(widths.items(), key=lambda item: item[::-1], default=(0, 0))


class Delimited:
    """UTF-8 text that should hold a table of at least `least` columns. With `iso`, it may give ISO dates as dates."""

    def __init__(self, data: bytes, name: str, separator: str | None, least: int, *, iso: bool) -> None:
        if declared := re.match(rb'"?sep=(.)"?[,;\t]*(?=[\r\n])', data):
            data, separator = data[declared.end() :], separator or declared[1].decode()
        self.name, self._least, self._iso = name, least, iso
        self.separator = _checked(separator) if separator else self._find_separator(data)
        self._spaced = data
        self._data = _squeezed(data) if self.separator == " " else data
        self.head = _head(self._data, self.separator)
        self._last_quote, self._last_mark = self._data.rfind(b'"'), max(self._data.rfind(b"#"), self._data.rfind(b"%"))
        self.may_have_comments = self._last_mark >= 0

    def labels_rows(self, header: int, first: int) -> bool:
        """Whether these two lines start as they do when R or pandas writes row labels without a name."""
        lines = _lines(self._spaced)
        return lines[header - 1].startswith(b" ") or lines[first - 1].startswith(b'"')

    def body(self, first: int, width: int) -> Body:
        """The rows from line `first` on, with short ones padded. Comments of another width are left out."""
        rows = [fields for line, fields in self.head.items() if line >= first]
        start, usual = _start_of(self._data, first), usual_width(rows)[0] or width
        if rows and usual == width and self._last_mark < start:
            with suppress(ValueError):
                columns, lines, _ = self._parse(self._data, first, width, regular=True)
                return self._tidied(columns, lines, start), lines
        columns, lines, odd = self._parse(self._data, first, usual)
        odd = {line: fields for line, fields in odd.items() if any(fields) and not is_comment(fields)}
        short = [line for line, fields in odd.items() if 1 < len(fields) < width]
        if self.separator == " " and (short or len(columns) < width):
            # Two spaces in a row may stand around an empty field, or may align the columns.
            strict, numbers, others = self._parse(self._spaced, first, width)
            shifted = [line for line in short if len(odd[line]) >= self._least] + [first] * (len(columns) < width)
            if not any(len(fields) > 1 and any(fields) and not is_comment(fields) for fields in others.values()):
                columns, lines, odd = strict, numbers, {}
            elif shifted and (self._data is not self._spaced or not len(numbers)):
                raise self._error(shifted[0], "has too few cells, and spaces do not show which are empty")
        for column in columns[width:]:
            if (filled := matches(column, r"^\s*[^\s#%]")).any():
                raise self._too_long(lines[np.argmax(filled)], width)
        blank = pa.repeat("", len(lines) if len(columns) < width else 0)
        columns = [*columns, *[blank] * (width - len(columns))][:width]
        if odd:
            padded = [self._fitted(line, fields, width) for line, fields in odd.items()]
            lines = lines.append(pd.Index(list(odd)))
            order = np.argsort(lines, kind="stable")
            extra = (pa.array(fields, pa.string()) for fields in zip(*padded, strict=True))
            columns = [
                pa.concat_arrays([old, new.cast(old.type)]).take(order) for old, new in zip(columns, extra, strict=True)
            ]
            lines = lines[order]
        return self._tidied(columns, lines, start), lines

    def _parse(
        self, data: bytes, first: int, width: int, regular: bool = False
    ) -> tuple[list[pa.Array], pd.Index, Head]:
        """The rows of `width` fields as columns, their lines, and the other rows.

        A `regular` body must have no other rows. It can be read in threads, and its ISO dates never held as text.
        """
        odd: Head = {}

        def set_aside(row: pyarrow.csv.InvalidRow) -> str:
            odd[first - 1 + row.number] = [row.text]
            return "skip"

        text = pa.py_buffer(data)[_start_of(data, first) :]
        names = [str(position) for position in range(width)]
        rows = [fields for line, fields in self.head.items() if line >= first and len(fields) == width]
        quoted = self._last_quote >= _start_of(self._data, first)
        types = [_type_for([row[k] for row in rows], regular and self._iso and not quoted) for k in range(width)]
        if not text.size:
            return [pa.array([], pa.string())] * width, pd.RangeIndex(0), odd
        try:
            table = pyarrow.csv.read_csv(
                text,
                pyarrow.csv.ReadOptions(
                    use_threads=regular and text.size > 2**24, block_size=2**20, column_names=names
                ),
                pyarrow.csv.ParseOptions(
                    delimiter=self.separator,
                    newlines_in_values=quoted,
                    ignore_empty_lines=False,
                    invalid_row_handler=None if regular else set_aside,
                ),
                pyarrow.csv.ConvertOptions(check_utf8=False, column_types=dict(zip(names, types, strict=True))),
            )
        except pa.ArrowInvalid as error:
            raise ValueError(f"{self.name} cannot be read as a table. Is a quote left open? ({error})") from None
        lines = pd.RangeIndex(first, first + table.num_rows + len(odd))
        if odd:
            lines = lines.delete(np.array(list(odd)) - first)
        odd = {line: next(_rows(texts, self.separator), (0, []))[1] for line, texts in odd.items()}
        return [column.combine_chunks() for column in table.columns], lines, odd

    def _fitted(self, line: int, fields: list[str], width: int) -> list[str]:
        if any(fields[width:]) and not is_comment(fields[width:]):
            raise self._too_long(line, width)
        for other in "\t;|," + " " * (self.separator == "\t"):
            if len(fields) == 1 < width == fields[0].count(other) + 1 and re.search(r"\d", fields[0]):
                raise self._error(line, f"has {SEPARATORS[other]} between its cells, unlike the others")
        return [*fields, *[""] * width][:width]

    def _tidied(self, columns: list[pa.Array], lines: pd.Index, start: int) -> list[pa.Array]:
        def has(text: bytes) -> bool:
            return self._data.find(text, start) >= 0

        if self._last_quote >= start and len(lines):
            end = b"\n" if has(b"\n") else b"\r"
            if self._data.count(end, start, -1) >= len(lines):  # a value may span lines
                row = rf"[\r\n](?:[^\r\n]*{re.escape(self.separator)}){{{min(len(columns), 999) - 1}}}"
                for column in columns:
                    if (swallows := matches(column, rf"(?s){row}.*\d|\d.*{row}")).any():
                        raise self._error(lines[np.argmax(swallows)], "opens a quote that runs on over the next rows")
            if self.separator != " " and has(self.separator.encode() + b' "'):  # Arrow sees no quote after a space
                columns = [replaced(column, r'^ +"(.*)"\s*$', r"\1") for column in columns]
            if has(b'="'):  # how a spreadsheet is told to keep leading zeros
                columns = [replaced(column, '^="(.*)"$', r"\1") for column in columns]
        if self._last_mark >= start:
            columns[-1] = replaced(columns[-1], r"\s+#\s.*$|^([\d.]+)\s+(?:#|%\s*\S).*$", r"\1")
        return columns

    def _find_separator(self, data: bytes) -> str:
        start = b"".join(_lines(data))
        heads = {mark: _head(_squeezed(start) if mark == " " else start, mark) for mark in SEPARATORS}
        rows = {mark: usual_width(head.values(), max(self._least, 2))[1] for mark, head in heads.items()}
        spaces = rows.pop(" ")
        for mark in rows:  # too few columns, whose values have spaces in them
            plain = [fields for fields in heads[mark].values() if any(fields) and not is_comment(fields)]
            narrow = plain and all(len(fields) == 2 for fields in plain) and not any(rows.values())
            if narrow and (" " not in "".join(plain[0]) or all(fields[1][:1].isalpha() for fields in plain)):
                return mark
        best = max(rows, key=lambda mark: rows[mark])
        widths = {len(fields) for fields in heads["\t"].values() if len(fields) > 2 and not is_comment(fields)}
        aligned = best == "\t" and b"\t\t" in start and len(widths) > 1 and spaces > rows[best]
        return best if self._least == 1 or (2 * rows[best] > spaces and not aligned) else " "

    def _too_long(self, line: int, width: int) -> ValueError:
        return self._error(line, f"has more than the table's {width} cells")

    def _error(self, line: int, problem: str) -> ValueError:
        return ValueError(
            f"{self.name}, line {line}, {problem}. It was read with {SEPARATORS.get(self.separator, self.separator)} "
            "between the columns: put quotes around a value that holds one, or give another with separator=."
        )


def _checked(separator: str) -> str:
    separator = _SPELLED.get(separator, separator.strip(" ") or " ")
    if len(separator.encode()) != 1 or separator in '"\r\n':
        raise ValueError(f"separator= must be one character, such as a comma, or the word tab. Got {separator!r}.")
    return separator


def _lines(data: bytes) -> list[bytes]:
    lines = data[: 2**20].splitlines(keepends=True)
    return lines[: min(HEAD_LINES, len(lines) - (len(data) > 2**20))]


def _type_for(fields: list[str], dates: bool) -> pa.DataType:
    if dates and all(map(_ISO.fullmatch, fields)):
        return pa.timestamp("us")
    # Ids come back after others. Sorted times only repeat, and never run out of new values.
    return CODED if len(set(fields)) < 0.9 * len(list(groupby(fields))) else pa.string()


def _start_of(data: bytes, line: int) -> int:
    return sum(map(len, _lines(data)[: line - 1]))


def _head(data: bytes, separator: str) -> Head:
    # A quote in a comment opens nothing.
    lines = (line.replace(b'"', b"") if line[:1] in b"#%" and line.count(b'"') % 2 else line for line in _lines(data))
    return dict(_rows((line.decode() for line in lines), separator))


def _rows(lines: Iterable[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    reader, line = csv.reader(lines, delimiter=separator, skipinitialspace=separator != " "), 1
    try:
        for fields in reader:
            if separator == " " and "#" in fields[1:] and not is_comment(fields):
                fields = fields[: fields.index("#", 1)]
            yield line, [field.strip() for field in fields]
            line = reader.line_num + 1
    except csv.Error:  # a field longer than any real one
        raise ValueError("A quote is left open, and runs on over the rest of the table. Close it.") from None


def _squeezed(data: bytes) -> bytes:
    """The text with one space for each run of spaces and tabs, and none at the ends of lines."""
    if b"\t" not in data and b" " not in (data[:1], data[-1:]) and not _has_spare_space(data):
        return data
    if b'"' in data:
        data = re.sub(rb'("[^"\n]*")|[ \t]+', lambda match: match[1] or b" ", data)
    else:
        codes = np.frombuffer(data.replace(b"\t", b" "), np.uint8)
        kept = by_blocks(lambda code, before: (code != 32) | (before > 32), codes[1:], codes[:-1])
        data = codes[:1].tobytes() + codes[1:][kept].tobytes()
    for end in (b"\n", b"\r"):
        data = data.replace(b" " + end, end).replace(end + b" ", end) if end in data else data
    return data.strip(b" ")


def _has_spare_space(data: bytes) -> bool:
    """Whether a space stands beside another, or at the end of a line."""
    codes = np.frombuffer(data, np.uint8)
    blocks = (codes[start : start + 2**17 + 1] for start in range(0, len(codes), 2**17))
    return any((np.maximum(block[1:], block[:-1]) == 32).any() for block in blocks)
