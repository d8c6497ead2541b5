"""Which of a file's first lines is the header, and where the data start."""

from collections import Counter
from collections.abc import Set

from lady_pymc.data.tables.delimited import Head, is_comment, usual_width
from lady_pymc.data.tables.fields import MISSING, NUMBERS, TIMES, kind_of_field, kind_of_fields, numbers_columns
from lady_pymc.data.tables.vocabulary import (
    is_end,
    is_heading,
    is_id,
    is_party,
    is_total,
    named_pairs,
    time_rank,
    wave_columns,
)
from lady_pymc.network.labels import label_text, loose_label

_TOP = 100  # lines in which a header is looked for


class Sample:
    """The rows at the top of a file. Whoever looks for a header has checked that there are some."""

    def __init__(self, head: Head, least: int) -> None:
        self.rows = {line: fields for line, fields in head.items() if any(fields)}
        self.plain = {line: fields for line, fields in self.rows.items() if not is_comment(fields)}
        self.width = usual_width(self.rows.values(), least)[0]
        self._least = least
        full = [fields for fields in self.rows.values() if len(fields) == self.width and _filled(fields) >= least]
        self.columns = [list(column) for column in zip(*full, strict=True)]
        kinds = [kind_of_fields(column[len(column) // 2 :]) for column in self.columns]
        self.timed = [position for position, kind in enumerate(kinds) if kind in TIMES]
        self._seen = Counter(field for fields in self.rows.values() for field in set(fields) if field)

    def times_in(self, fields: list[str]) -> int:
        """How many of the columns of numbers or dates have one in this row."""
        return sum(kind_of_field(fields[position]) in TIMES for position in self.timed if position < len(fields))

    def is_data(self, fields: list[str]) -> bool:
        """Whether a row is like those below it, and so is neither a title nor a header."""
        if len(fields) < self._least or _filled(fields) < min(2, self._least):
            return False
        typed = self.times_in(fields) and (_filled(fields) >= self._least or kind_of_field(fields[0]) in TIMES)
        return bool(typed and len(fields) <= self.width) or (
            len(fields) == self.width and sum(self._seen[field] > 1 for field in fields) >= max(1, _filled(fields) // 2)
        )

    def names(self, line: int) -> list[str]:
        """A line as a header. A comment can be one only if it has a name for each column."""
        fields = self.rows[line]
        if not is_comment(fields):
            return fields
        first = fields[0].lstrip("#% ")
        names = [first, *fields[1:]] if first or len(fields) == self.width else fields[1:]
        clocks = sum(kind_of_fields(column) == "clock" for column in self.columns)
        return names if len(names) in (self.width, self.width - clocks) else []

    def unnamed_header(self, first: int) -> int | None:
        """The last line above the data that is full enough to be a header."""
        enough = max(self._least, sum(map(any, self.columns)) // 2)
        lines = [line for line, fields in self.plain.items() if line < first and _filled(fields) >= enough]
        return max((line for line in lines if len(self.rows[line]) <= self.width + 1), default=None)

    def after_titles(self, first: int) -> int:
        """The line after the last title above line `first`."""
        return max((line for line in self.plain if line < first), default=0) + 1


def find_log_header(sample: Sample, header: bool | None, wanted: Set[str]) -> tuple[int | None, int]:
    """The line of a log's header, if it has one, and the line where its data start. `wanted` are names of columns."""
    top = list(sample.rows)[:_TOP]
    if header is None and _numbers_the_columns(sample):
        return top[0], top[0] + 1
    sure = [line for line in top if line in sample.plain and _is_whole_row(sample, line)]
    scores = {}
    for line in top if header is not False else ():
        names = sample.names(line)
        roles = _count_roles(names, wanted)
        late = sum(row < line for row in sure) > (roles >= 3)
        if roles >= 2 and _filled(names) >= min(3, sample.width or 2) and not late and line not in sure:
            scores[line] = line in sample.plain, roles, -line
    first = next((line for line in top if line in sample.plain and sample.is_data(sample.rows[line])), top[0])
    unnamed = sample.unnamed_header(first)
    if unnamed and unnamed + 1 not in sample.rows and not header:
        unnamed = None  # a title, with a blank line below
    if scores and (max(scores.values())[0] or unnamed is None):
        found: int | None = max(scores, key=lambda line: scores[line])
    else:
        found = None if header is False else unnamed or (first if header else None)
    if header is None and found is None and (_heads_waves(sample, first) or _heads_marks(sample, first)):
        found = first
    if header is False and unnamed:
        first = unnamed
    return found, sample.after_titles(first) if found is None else found + 1


def find_wide_header(sample: Sample, header: bool | None, wanted: Set[str]) -> tuple[int | None, int]:
    """The same for a table whose rows may be ragged or all text, and whose names may be numbers."""
    found, first = find_log_header(sample, header, wanted)
    top = [line for line in sample.plain if line >= first][:1] or [first]
    if header is False or (
        found and _filled(sample.rows[found]) >= sample.width and any(map(is_heading, sample.names(found)))
    ):
        return found, first
    longest = max(map(_filled, sample.plain.values()), default=0)
    for line in reversed([line for line in sample.plain if line <= top[0]]):
        fields = sample.rows[line]
        named = [field for field in fields if field.casefold() in wanted or is_heading(field)]
        if _filled(fields) >= max(2, longest - 1) and (named or _heads_marks(sample, line)):
            return line, line + 1
    return found, first


def find_matrix_header(sample: Sample, header: bool | None, wanted: Set[str]) -> tuple[int | None, int]:
    """The same for a matrix, which may have labels above it, beside it, both or neither."""
    rows = sample.plain or sample.rows
    width = max(map(len, list(rows.values())[-3:]))
    most = max(map(_filled, rows.values()))
    lines = [line for line, fields in rows.items() if len(fields) >= width - 1 and not is_total(fields[0])] or list(
        rows
    )
    # A title has a cell or two at the left, and a row of a matrix has values.
    first = next(
        (line for line in lines if _filled(rows[line]) >= most - 1 > 1 or any(map(_is_value, rows[line][1:]))), lines[0]
    )
    labels, below = [field for field in rows[first][1:] if field], [rows[line][0] for line in lines if line > first]
    if header is None:
        square = len(below) + 1 == width == len(rows[first]) and bool(rows[first][0]) and _is_value(rows[first][0])
        beside = len(below) + 2 == width == len(rows[first]) and bool(rows[first][0])
        header = len(set(labels)) == len(labels) > 0 and not ((square or beside) and all(map(_is_value, labels)))
    return (first, first + 1) if header else (None, first)


def _is_value(field: str) -> bool:
    return bool(field) and (kind_of_field(field) in NUMBERS or field.lower() in MISSING | {"true", "false", "x"})


def _heads_waves(sample: Sample, line: int) -> bool:
    """Whether a row has years above columns of other things."""
    waves = wave_columns(sample.rows[line])
    below = [fields for other, fields in sample.plain.items() if other > line]
    pairs = named_pairs([name for name in sample.rows[line] if not name.isdecimal()])
    named = bool(pairs) or any(map(is_heading, sample.rows[line])) or (len(below) > 2 and len(waves) > 2)
    return (
        len(waves) > 1
        and named
        and not any(
            len(field) > 3 and field.isdecimal() and 1800 < int(field) < 2100
            for fields in below[:3]
            for field in _fields_at(fields, list(waves))
        )
    )


def _heads_marks(sample: Sample, line: int) -> bool:
    """Whether a row has distinct labels above columns of 0 and 1, or those of the rows below."""
    fields, below = sample.rows[line], [fields for other, fields in sample.plain.items() if other > line]
    if 2 < len(below) == len(fields) - 1 and not _is_value(fields[0]) and {row[0] for row in below} == set(fields[1:]):
        return all(map(_is_value, filter(None, below[0][1:])))
    marks = {field.lower() for row in below[:20] for field in row[-3:]} - MISSING
    return len(below) > 1 and len(set(fields)) == len(fields) > 2 and bool(marks) and marks <= {"0", "1"}


def find_companion_header(sample: Sample, known: Set[str]) -> tuple[int | None, int]:
    """The same for a table about the actors, whose loose ids are `known`, or about spells of time."""

    def is_known(field: str) -> bool:
        return loose_label(label_text(field)) in known

    top = list(sample.rows)[:_TOP]
    if not sample.columns:
        return None, 1
    opening = sample.rows[top[0]]
    texts = [kind_of_fields(column[1:]) == "text" for column in sample.columns]
    if len(opening) > 1 and numbers_columns(opening) and any(texts):
        return top[0], top[0] + 1  # pandas numbered the columns
    found = [len({field for field in column if is_known(field)}) for column in sample.columns]
    keys = [position for position, count in enumerate(found) if count == max(found) > 0]
    fitting = (line for line in top if len(sample.rows[line]) <= sample.width)
    actor_rows = (line for line in fitting if any(map(is_known, _fields_at(sample.rows[line], keys))))
    last = next(actor_rows, None) or next((line for line in top if sample.times_in(sample.rows[line]) > 1), top[-1] + 1)
    for line in top[: top.index(last) + 2 if last in top else None]:
        names = sample.names(line)
        named = any(map(is_id, _fields_at(names, keys))) or any(map(is_end, names))
        named &= line < last or not (sample.times_in(names) or any(map(is_known, names)))
        if named and _filled(names) >= min(2, sample.width) and not any(":" in name for name in names[:1]):
            return line, line + 1
    first = next((line for line in sample.plain if line >= last or sample.is_data(sample.rows[line])), last)
    if first < last and keys and _fields_at(sample.rows[first], keys[:1]) == [""]:
        return first, first + 1  # a header of years, say, with no name above the ids
    shorter = [line for line, fields in sample.plain.items() if line < first and len(fields) == sample.width - 1 > 0]
    unnamed = sample.unnamed_header(first) or (shorter[-1] if shorter and sample.width > 2 else None)
    return unnamed, sample.after_titles(first) if unnamed is None else unnamed + 1


def _fields_at(fields: list[str], positions: list[int]) -> list[str]:
    return [fields[position] for position in positions if position < len(fields)]


def _filled(fields: list[str]) -> int:
    return sum(map(bool, fields))


def _is_whole_row(sample: Sample, line: int) -> bool:
    fields = sample.rows[line]
    return len(fields) == sample.width and _filled(fields) >= 3 and sample.times_in(fields) == len(sample.timed) > 0


def _count_roles(names: list[str], wanted: Set[str]) -> int:
    if any(kind_of_field(name) in TIMES and name not in wanted for name in names[:6]):
        return 0
    parties = 2 if named_pairs(names) else min(2, sum(map(is_party, names)))
    timed = any(time_rank(name) is not None for name in names)
    return max(parties + timed, 2 * sum(name.casefold() in wanted for name in names))


def _numbers_the_columns(sample: Sample) -> bool:
    """Whether the first row is 0, 1, 2 because pandas numbered the columns, and not a contact at time 0."""
    opening, *rest = sample.rows.values()
    if len(opening) < 3 or not numbers_columns(opening) or not rest:
        return False
    others = {field for row in rest for field in row}
    named = any(kind_of_field(field) == "text" for field in others) and not others & {"1", "2"}
    if not opening[0] or named or any(kind_of_fields(column[1:]) not in NUMBERS for column in sample.columns):
        return True
    for column in sample.columns:
        values = [float(field) for field in column[1:] if field.replace(".", "", 1).isdecimal()]
        if len(values) >= 4 and min(values) - float(column[0]) > max(max(values) - min(values), 10):
            raise ValueError(
                f"The first row, {', '.join(opening)}, is ambiguous: it may number the columns, or be a contact. "
                "Pass header=True or header=False."
            )
    return False
