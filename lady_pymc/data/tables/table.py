"""Any table that a user has, as named columns: text, a workbook, Parquet or a DataFrame."""

import dataclasses
import io
import os
import re
import warnings
from collections.abc import Callable, Iterator, Set
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa

from lady_pymc._util.wording import listed
from lady_pymc.data.tables import files
from lady_pymc.data.tables.delimited import HEAD_LINES, SEPARATORS, Body, Delimited, usual_width
from lady_pymc.data.tables.fields import (
    SPREADSHEET_ERROR,
    FieldError,
    as_column,
    as_text,
    distinct,
    field_text,
    is_counter,
    is_text,
    kind_of_field,
    matches,
    numbers_columns,
)
from lady_pymc.data.tables.graph_files import graph_form, graph_rows
from lady_pymc.data.tables.headers import Sample
from lady_pymc.data.tables.vocabulary import is_id, is_index
from lady_pymc.network.reader import Source

Interpreted = TypeVar("Interpreted")
#: What follows a time of day when spaces separate the columns.
CLOCK_SUFFIX = re.compile(r"[AaPp][Mm]|[-+]\d\d:?\d\d|Z|UTC|GMT|[CEMPW]E?[SD]?T|BST")
_MARKUP = re.compile(rb"\s*(\[\s*[\[{]|\{\s*[\"\n]|<[?!a-z]+[ >])")


@dataclass(frozen=True)
class Table:
    """Columns and their names, which are empty where the table gives none."""

    name: str
    form: str
    names: list[str]
    columns: list[pa.Array]
    lines: Callable[[int], int | str] = int  # where each row is in the file
    skipped: int = 0
    frame: pd.DataFrame | None = None
    numbered: bool = False  # whether the header was 0, 1, 2 and so on
    lists_actors: bool = False  # whether a row with one id twice names each actor of each wave
    profiles: list[object] = dataclasses.field(default_factory=list, init=False)  # kept by `columns_of`

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    @property
    def doubt_points(self) -> bool:
        """Whether a point in a number may group thousands, as it does where lists have semicolons."""
        return "semicolons" in self.form

    def label(self, column: int) -> str:
        """A column, for a message."""
        return f"column {self.names[column]!r}" if self.names[column] else f"column {column}"

    def texts(self, column: int) -> list[str]:
        """A column as trimmed text."""
        return as_text(self.columns[column]).to_pylist()

    def head(self, column: int) -> list[str]:
        """The same for its first rows."""
        return as_text(self.columns[column][:HEAD_LINES]).to_pylist()

    def named_as_index(self, column: int) -> bool:
        """Whether the header names a column as programs name their row numbers."""
        return any(self.names) and is_index(self.names[column])

    def take(self, rows: np.ndarray) -> "Table":
        """The rows of a mask."""
        if rows.all():
            return self
        mask = pa.array(rows)
        columns = [column.filter(mask) for column in self.columns]
        return replace(self, columns=columns, lines=lambda row: self.lines(np.flatnonzero(rows)[row]))

    @contextmanager
    def blaming(self, column: int) -> Iterator[None]:
        """Say where a field that cannot be read is."""
        try:
            yield
        except FieldError as error:
            unit = "line" if self.form.startswith("text") else "row"
            raise ValueError(f"{self.name}, {unit} {self.lines(error.row)}, {self.label(column)}: {error}") from None


@dataclass(frozen=True)
class FileOptions:
    """What the user has said about a file."""

    header: bool | None = None
    separator: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None


@dataclass(frozen=True)
class Expected:
    """What a table should be like. `known` has the loose labels of the actors, if it is to be about them."""

    least: int  # columns
    find_header: Callable[[Sample], tuple[int | None, int]]
    file: FileOptions
    known: Set[str] | None = None
    iso: bool = False  # whether text that looks like ISO dates is sure to be
    row_labels: bool = False  # whether a header that is one name short leaves out the first
    directed: bool = False


def read_table(source: Source, expected: Expected, interpret: Callable[[Table], Interpreted]) -> Interpreted:
    """Interpret the table in `source`. Of several sheets or archived files, exactly one must make sense."""
    if not isinstance(source, pd.DataFrame) and hasattr(source, "to_pandas"):
        source = source.to_pandas()
    if isinstance(source, pd.DataFrame):
        return interpret(_from_frame(source, "the DataFrame", "a DataFrame"))
    name = files.name_of(source)
    tables = _chosen(dict(_tables(source, name, expected)), name, expected.file.sheet)
    if len(tables) == 1:
        return interpret(next(iter(tables.values()))())
    results, errors = {}, []
    for part, table in tables.items():
        try:
            results[part] = interpret(table())
        except ValueError as error:
            errors.append(str(error))
    if len(results) == 1:
        return next(iter(results.values()))
    if not results:
        raise ValueError("\n".join([f"{name} has no table that can be read.", *errors[:5]]))
    cure = "Choose one with sheet=." if expected.known is None else "Save the one that you mean as a file of its own."
    raise ValueError(f"{name} is ambiguous: it has the tables {listed(results)}. {cure}")


def _chosen(
    tables: dict[str, Callable[[], Table]], name: str, sheet: str | int | None
) -> dict[str, Callable[[], Table]]:
    if sheet is None or list(tables) == [""]:
        return tables
    parts = [part for part in tables if str(sheet).casefold() in (part.casefold(), part.casefold().split("/")[-1])]
    if not parts and str(sheet).isdecimal():
        parts = list(tables)[int(sheet) :]
    if not parts:
        raise ValueError(f"{name} has no sheet {sheet!r}. Give sheet= one of {listed(tables, 20)}.")
    return {parts[0]: tables[parts[0]]}


def _tables(source: Source, name: str, expected: Expected) -> Iterator[tuple[str, Callable[[], Table]]]:
    contents = files.contents(source)
    for member, data in contents.items():
        title, kind = f"{name} ({member})" if len(contents) > 1 else name, files.kind_of(data)
        if kind == "text":
            yield member, partial(_from_text, data, title, expected)
        elif kind == "parquet":
            with _opening(title, "Parquet"):
                frame = pd.read_parquet(io.BytesIO(data))
            yield member, partial(_from_frame, frame, title, "Parquet")
        else:
            with _opening(title, "a workbook"):
                engine = "openpyxl" if kind == "xlsx" else "calamine"
                sheets = pd.read_excel(
                    io.BytesIO(data), sheet_name=None, header=None, dtype=object, na_filter=False, engine=engine
                )
            for sheet, fields in sheets.items():
                shown = f"{title} ({sheet})" if len(sheets) > 1 else title
                yield f"{member}/{sheet}".lstrip("/"), partial(_arranged, _Sheet(fields), shown, "a workbook", expected)


@contextmanager
def _opening(name: str, form: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and drawings
            yield
    except (MemoryError, ImportError):
        raise
    except Exception as error:  # each engine has errors of its own
        raise ValueError(f"{name} cannot be opened as {form}: it is cut, damaged or locked ({error}).") from None


def _from_frame(frame: pd.DataFrame, name: str, form: str) -> Table:
    """An index that holds data comes after the columns, so that their positions stay as they are."""
    labels = [label[-1] if isinstance(label, tuple) else label for label in frame.columns]
    names = [""] * len(labels) if numbers_columns(list(map(str, labels))) else [str(label).strip() for label in labels]
    columns = [as_column(column) for _, column in frame.items()]
    for level, label in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        if label is not None or values.dtype.kind in "mM":
            names.append("" if label is None else str(label))
            columns.append(as_column(values))
    return Table(name, form, names, columns, frame=frame, numbered=bool(labels) and not any(names[: len(labels)]))


def _from_text(data: bytes, name: str, expected: Expected) -> Table:
    data, encoding = files.as_utf8(data, name, expected.file.encoding, insist=expected.known is None)
    if form := graph_form(data):
        with _opening(name, form):
            frame, lists_actors = graph_rows(data, form, expected.directed)
        return replace(_from_frame(frame, name, form), frame=None, lists_actors=lists_actors)
    if _MARKUP.match(data[:200]) and not re.match(rb"<\w+>.*[,;\t]", data[:200]):
        raise ValueError(f"{name} holds JSON, XML or HTML, not a table. Save it as CSV, or pass a DataFrame.")
    text = Delimited(data, name, expected.file.separator, expected.least, iso=expected.iso)
    return _arranged(text, name, f"text in {encoding}, with {SEPARATORS.get(text.separator, text.separator)}", expected)


class _Sheet:
    """The fields of a sheet, with the interface of `Delimited`."""

    may_have_comments = True

    def __init__(self, fields: pd.DataFrame) -> None:
        self._fields = fields
        rows = fields[:HEAD_LINES].itertuples(index=False)
        self.head = {line: [field_text(field).strip() for field in row] for line, row in enumerate(rows, 1)}

    def labels_rows(self, header: int, first: int) -> bool:
        return False

    def body(self, first: int, width: int) -> Body:
        columns = [pa.array(map(field_text, column), pa.string()) for _, column in self._fields[first - 1 :].items()]
        return columns, pd.RangeIndex(first, len(self._fields) + 1)


def _arranged(fields: Delimited | _Sheet, name: str, form: str, expected: Expected) -> Table:
    least = min(expected.least, max(map(len, fields.head.values()), default=1))
    sample = Sample(fields.head, max(least, 1))
    if not sample.rows:
        raise ValueError(f"{name} is empty. Check the export that made it.")
    header, first = expected.find_header(sample)
    rows = {line: row for line, row in sample.plain.items() if line >= first}
    width = usual_width(rows.values(), expected.least)[0] or sample.width or usual_width(sample.rows.values())[0]
    names = [""] * width if header is None else sample.names(header)
    if header is not None and len(names) < width:
        full = [row for row in rows.values() if len(row) == width] or [[""] * width]
        names = _with_clocks(names, full[0])
        labelled = is_counter([row[0] for row in full]) or (expected.known is not None and not is_id(names[0]))
        if len(names) == width - 1 and (expected.row_labels or any(row[-1] for row in full)):
            names = [""] * (labelled or expected.row_labels or fields.labels_rows(header, min(rows))) + names
    columns, lines = fields.body(first, len(names))
    table = Table(name, form, [""] * len(names) if numbers_columns(names) else names, columns, lines.__getitem__)
    if fields.may_have_comments and is_text(columns[0]):
        table = table.take(~_comments(table, expected.known or set()))
    comments = len(lines) - len(table)
    return replace(
        table, numbered=numbers_columns(names), skipped=comments + sum(line < (header or first) for line in sample.rows)
    )


def _with_clocks(names: list[str], row: list[str]) -> list[str]:
    """Spaces split a stamp into a date and a time of day, under one name."""
    names = list(names)
    for position in range(1, len(row)):
        before, field = kind_of_field(row[position - 1]), row[position]
        splits = (before, kind_of_field(field)) == ("day", "clock") or (
            before == "clock" and CLOCK_SUFFIX.fullmatch(field)
        )
        if splits and len(names) < len(row):
            names.insert(position, "")
    return names


def _comments(table: Table, known: Set[str]) -> np.ndarray:
    """The rows that start with # or %, unless that is how an id or a whole column is written."""
    first = table.columns[0]
    marked = matches(first, "^[#%]")
    if not marked.any():
        return marked
    rows = table.take(marked)
    fields = rows.texts(0)
    others = [as_text(distinct(column.filter(~marked))[1]) for column in table.columns[1:]]
    ids = {field for column in others for field in column.filter(matches(column, r"^[#%]\w")).to_pylist()}
    whole = np.array([bool(field) for field in rows.texts(min(1, len(others)))])
    tagged = whole & np.array([bool(re.match(r"[#%]\w", field)) for field in fields])
    usual = tagged.sum() > 0.9 * len(table) or (len(others) > 0 and bool(ids & set(others[0].to_pylist())))
    data = [field in ids or field in known or bool(SPREADSHEET_ERROR.fullmatch(field)) for field in fields]
    marked = marked.copy()
    marked[marked] = ~(np.array(data) | (tagged & usual))
    return marked


def is_table(source: object) -> bool:
    """Whether an argument is a file or a DataFrame, and not values."""
    return isinstance(source, str | os.PathLike | pd.DataFrame) or hasattr(source, "read")
