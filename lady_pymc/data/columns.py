"""What a column is like, and which columns hold a stamp between them."""

from collections.abc import Set
from functools import cached_property

import numpy as np
import pandas as pd

from lady_pymc.data import vocabulary as words
from lady_pymc.data.cells import DATES, NUMBERS, TIMES, as_text, is_counter, kind_of_cells
from lady_pymc.data.stamps import unix_unit
from lady_pymc.data.tables import CLOCK_SUFFIX, Table

_SAMPLE = 2000


class Column:
    """A column's name, and cells from all over it."""

    def __init__(self, table: Table, position: int) -> None:
        self.name, self._values = table.names[position], table.columns[position]

    @cached_property
    def cells(self) -> list[str]:
        rows = np.arange(0, len(self._values), len(self._values) // _SAMPLE + 1)
        return [cell.removesuffix(".0") for cell in as_text(self._values.take(rows)).to_pylist()]

    @cached_property
    def kind(self) -> str:
        return kind_of_cells(self.cells)

    @cached_property
    def distinct(self) -> set[str]:
        return set(self.cells) - {""}

    @cached_property
    def numbers(self) -> np.ndarray:
        """NaN for a cell that is no plain, finite number."""
        texts = np.array([cell.replace(",", ".") for cell in self.cells], object)
        numbers = pd.to_numeric(texts, errors="coerce").astype(float)
        return np.where(np.isfinite(numbers), numbers, np.nan)

    @cached_property
    def size(self) -> float:
        return float(np.nanmax(np.abs(self.numbers), initial=0)) + 1

    @cached_property
    def counts_rows(self) -> bool:
        cells = [cell for cell in as_text(self._values[:_SAMPLE]).to_pylist() if cell]
        return len(cells) > 2 and is_counter(cells)

    @cached_property
    def is_sorted(self) -> bool:
        steps = np.diff(self.numbers[~np.isnan(self.numbers)])
        return len(self.cells) == 1 or bool(steps.any() and min((steps < 0).mean(), (steps > 0).mean()) < 0.02)

    @property
    def is_dated(self) -> bool:
        """Whether it holds dates, times of day or Unix time."""
        return unix_unit(self.size, self.size) is not None if self.kind in NUMBERS else self.kind in TIMES

    @property
    def is_varied(self) -> bool:
        return len(self.distinct) > 1 or len(self.cells) < 3

    @property
    def names_a_time(self) -> bool:
        return words.time_rank(self.name) is not None or words.is_end(self.name)


def columns_of(table: Table) -> list[Column]:
    """All the columns of a table."""
    return [Column(table, position) for position in range(len(table.columns))]


def whole_stamp(columns: list[Column], position: int, taken: Set[int] = frozenset()) -> tuple[int, ...]:
    """A column of times with those that complete it: a date takes its time of day, and a time of day its date."""
    column = columns[position]
    if column.kind not in ("day", "clock"):
        return (position,)
    near = [k for k in range(len(columns)) if k != position and k not in taken and not words.amount_of(columns[k].name)]

    def agrees(k: int) -> bool:
        return not columns[k].name or words.is_end(columns[k].name) == words.is_end(column.name)

    if column.kind == "day":
        clocks = [k for k in near if columns[k].kind == "clock" and (k == position + 1 or columns[k].names_a_time)]
        stamp = [position, *sorted(filter(agrees, clocks), key=lambda k: k != position + 1)[:1]]
    else:
        days = [k for k in near if columns[k].kind == "day" and (abs(k - position) == 1 or columns[k].names_a_time)]
        days.sort(key=lambda k: (not agrees(k), k != position - 1))
        days += [k for k in near if columns[k].kind == "whole" and {*words.words_of(columns[k].name)} & {"day", "date"}]
        stamp = [*days[:1], position]
    while columns[stamp[-1]].kind != "day" and stamp[-1] + 1 in near:
        following = columns[stamp[-1] + 1].distinct
        if not following or not all(map(CLOCK_SUFFIX.fullmatch, following)):
            break
        stamp.append(stamp[-1] + 1)
    return tuple(stamp)


def completes_a_stamp(columns: list[Column], position: int) -> bool:
    """Whether a column is the rest of a stamp that starts in an earlier one."""
    return any(position in whole_stamp(columns, k)[1:] for k in range(max(position - 3, 0), position))


def could_end(columns: list[Column], start: int, end: int) -> bool:
    """Whether a column stands right after another, and could end the intervals that that one starts."""
    if end >= len(columns) or end != max(whole_stamp(columns, start)) + 1:
        return False
    one, other = columns[start], columns[end]
    if one.kind in NUMBERS and other.kind in NUMBERS:
        return not one.counts_rows and not (other.numbers < one.numbers).any() and other.size < 2 * one.size
    return {one.kind, other.kind} <= DATES or one.kind == other.kind == "clock"
