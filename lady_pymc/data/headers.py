"""Which of a file's first lines is the header, and where the data start."""

from collections import Counter
from collections.abc import Set

from lady_pymc.data.cells import NUMBERS, TIMES, kind_of_cell, kind_of_cells, numbers_columns
from lady_pymc.data.delimited import Head, is_comment, usual_width
from lady_pymc.data.ids import loose_id
from lady_pymc.data.vocabulary import is_end, is_id, is_party, named_pairs, time_rank
from lady_pymc.network.labels import label_text

_TOP = 100  # lines in which a header is looked for


class Sample:
    """The rows at the top of a file."""

    def __init__(self, head: Head, least: int) -> None:
        self.rows = {line: cells for line, cells in head.items() if any(cells)}
        self.plain = {line: cells for line, cells in self.rows.items() if not is_comment(cells)}
        self.width = usual_width(self.rows.values(), least)[0]
        self._least = least
        full = [cells for cells in self.rows.values() if len(cells) == self.width and _filled(cells) >= least]
        self.columns = [list(column) for column in zip(*full, strict=True)]
        kinds = [kind_of_cells(column[len(column) // 2 :]) for column in self.columns]
        self.timed = [position for position, kind in enumerate(kinds) if kind in TIMES]
        self._seen = Counter(cell for cells in self.rows.values() for cell in set(cells) if cell)

    def times_in(self, cells: list[str]) -> int:
        """How many of the columns of numbers or dates have one in this row."""
        return sum(kind_of_cell(cells[position]) in TIMES for position in self.timed if position < len(cells))

    def is_data(self, cells: list[str]) -> bool:
        """Whether a row is like those below it, and so is neither a title nor a header."""
        if len(cells) < self._least or _filled(cells) < min(2, self._least):
            return False
        typed = self.times_in(cells) and (_filled(cells) >= self._least or kind_of_cell(cells[0]) in TIMES)
        return bool(typed and len(cells) <= self.width) or (
            len(cells) == self.width and sum(self._seen[cell] > 1 for cell in cells) >= max(1, _filled(cells) // 2)
        )

    def names(self, line: int) -> list[str]:
        """A line as a header. A comment can be one only if it has a name for each column."""
        cells = self.rows[line]
        if not is_comment(cells):
            return cells
        first = cells[0].lstrip("#% ")
        names = [first, *cells[1:]] if first or len(cells) == self.width else cells[1:]
        clocks = sum(kind_of_cells(column) == "clock" for column in self.columns)
        return names if len(names) in (self.width, self.width - clocks) else []

    def unnamed_header(self, first: int) -> int | None:
        """The last line above the data that is full enough to be a header."""
        enough = max(self._least, sum(map(any, self.columns)) // 2)
        lines = [line for line, cells in self.plain.items() if line < first and _filled(cells) >= enough]
        return max((line for line in lines if len(self.rows[line]) <= self.width + 1), default=None)

    def after_titles(self, first: int) -> int:
        """The line after the last title above line `first`."""
        return max((line for line in self.plain if line < first), default=0) + 1


def find_log_header(sample: Sample, header: bool | None, wanted: Set[str]) -> tuple[int | None, int]:
    """The line of a log's header, if it has one, and the line where its data start. `wanted` are names of columns."""
    top = list(sample.rows)[:_TOP]
    if not top:
        return None, 1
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
    if header is False and unnamed:
        first = unnamed
    return found, sample.after_titles(first) if found is None else found + 1


def find_side_header(sample: Sample, known: Set[str]) -> tuple[int | None, int]:
    """The same for a table about the actors, whose loose ids are `known`, or about spells of time."""

    def is_known(cell: str) -> bool:
        return loose_id(label_text(cell)) in known

    top = list(sample.rows)[:_TOP]
    if not top or not sample.columns:
        return None, 1
    opening = sample.rows[top[0]]
    texts = [kind_of_cells(column[1:]) == "text" for column in sample.columns]
    if len(opening) > 1 and numbers_columns(opening) and any(texts):
        return top[0], top[0] + 1  # pandas numbered the columns
    found = [len({cell for cell in column if is_known(cell)}) for column in sample.columns]
    keys = [position for position, count in enumerate(found) if count == max(found) > 0]
    fitting = (line for line in top if len(sample.rows[line]) <= sample.width)
    actor_rows = (line for line in fitting if any(map(is_known, _cells_at(sample.rows[line], keys))))
    last = next(actor_rows, None) or next((line for line in top if sample.times_in(sample.rows[line]) > 1), top[-1] + 1)
    for line in top[: top.index(last) + 2 if last in top else None]:
        names = sample.names(line)
        named = any(map(is_id, _cells_at(names, keys))) or any(map(is_end, names))
        named &= line < last or not (sample.times_in(names) or any(map(is_known, names)))
        if named and _filled(names) >= min(2, sample.width) and not any(":" in name for name in names[:1]):
            return line, line + 1
    first = next((line for line in sample.plain if line >= last or sample.is_data(sample.rows[line])), last)
    if first < last and keys and _cells_at(sample.rows[first], keys[:1]) == [""]:
        return first, first + 1  # a header of years, say, with no name above the ids
    shorter = [line for line, cells in sample.plain.items() if line < first and len(cells) == sample.width - 1 > 0]
    unnamed = sample.unnamed_header(first) or (shorter[-1] if shorter and sample.width > 2 else None)
    return unnamed, sample.after_titles(first) if unnamed is None else unnamed + 1


def _cells_at(cells: list[str], positions: list[int]) -> list[str]:
    return [cells[position] for position in positions if position < len(cells)]


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _is_whole_row(sample: Sample, line: int) -> bool:
    cells = sample.rows[line]
    return len(cells) == sample.width and _filled(cells) >= 3 and sample.times_in(cells) == len(sample.timed) > 0


def _count_roles(names: list[str], wanted: Set[str]) -> int:
    if any(kind_of_cell(name) in TIMES and name not in wanted for name in names[:6]):
        return 0
    parties = 2 if named_pairs(names) else min(2, sum(map(is_party, names)))
    timed = any(time_rank(name) is not None for name in names)
    return max(parties + timed, 2 * sum(name.casefold() in wanted for name in names))


def _numbers_the_columns(sample: Sample) -> bool:
    """Whether the first row is 0, 1, 2 because pandas numbered the columns, and not a contact at time 0."""
    opening, *rest = sample.rows.values()
    if len(opening) < 3 or not numbers_columns(opening) or not rest:
        return False
    others = {cell for row in rest for cell in row}
    named = any(kind_of_cell(cell) == "text" for cell in others) and not others & {"1", "2"}
    if not opening[0] or named or any(kind_of_cells(column[1:]) not in NUMBERS for column in sample.columns):
        return True
    for column in sample.columns:
        values = [float(cell) for cell in column[1:] if cell.replace(".", "", 1).isdecimal()]
        if len(values) >= 4 and min(values) - float(column[0]) > max(max(values) - min(values), 10):
            raise ValueError(
                f"The first row, {', '.join(opening)}, is ambiguous: it may number the columns, or be a contact. "
                "Pass header=True or header=False."
            )
    return False
