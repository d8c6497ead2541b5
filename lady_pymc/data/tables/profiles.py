"""What a column is like, judged by fields from all over it."""

from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd

from lady_pymc.data.tables import vocabulary as words
from lady_pymc.data.tables.fields import ANSWERS, MISSING, NUMBERS, TIMES, as_text, is_counter, kind_of_fields, matches
from lady_pymc.data.tables.numerals import unix_unit
from lady_pymc.data.tables.table import Table

_SAMPLE = 2000


class Column:
    """A column's name, and fields from all over it."""

    def __init__(self, table: Table, position: int) -> None:
        self.name, self._values = table.names[position], table.columns[position]

    @cached_property
    def fields(self) -> list[str]:
        rows = np.arange(0, len(self._values), len(self._values) // _SAMPLE + 1)
        return [field.removesuffix(".0") for field in as_text(self._values.take(rows)).to_pylist()]

    @cached_property
    def kind(self) -> str:
        return kind_of_fields(self.fields)

    @cached_property
    def distinct(self) -> set[str]:
        return set(self.fields) - {""}

    @cached_property
    def numbers(self) -> np.ndarray:
        """NaN for a field that is no plain, finite number."""
        texts = np.array([field.replace(",", ".") for field in self.fields], object)
        numbers = pd.to_numeric(texts, errors="coerce").astype(float)
        return np.where(np.isfinite(numbers), numbers, np.nan)

    @cached_property
    def size(self) -> float:
        return float(np.nanmax(np.abs(self.numbers), initial=0)) + 1

    @cached_property
    def counts_rows(self) -> bool:
        fields = [field for field in as_text(self._values[:_SAMPLE]).to_pylist() if field]
        return len(fields) > 2 and is_counter(fields)

    @cached_property
    def is_sorted(self) -> bool:
        steps = np.diff(self.numbers[~np.isnan(self.numbers)])
        return len(self.fields) == 1 or bool(steps.any() and min((steps < 0).mean(), (steps > 0).mean()) < 0.02)

    @cached_property
    def answers(self) -> bool:
        """Whether it says yes or no wherever it is filled."""
        filled = {field.lower() for field in self.distinct} - MISSING
        return bool(filled) and filled <= set(ANSWERS)

    @property
    def has_zero(self) -> bool:
        """Whether any field at all says 0 or no."""
        return bool(matches(as_text(self._values), r"(?i)^(0+([.,]0*)?|no?|f(alse)?)$").any())

    @property
    def is_dated(self) -> bool:
        """Whether it holds dates, times of day or Unix time."""
        return unix_unit(self.size, self.size) is not None if self.kind in NUMBERS else self.kind in TIMES

    @property
    def is_varied(self) -> bool:
        return len(self.distinct) > 1 or len(self.fields) < 3

    @property
    def names_a_time(self) -> bool:
        return words.time_rank(self.name) is not None or words.is_end(self.name)


def columns_of(table: Table) -> list[Column]:
    """All the columns of a table."""
    if not table.profiles:
        table.profiles.extend(Column(table, position) for position in range(len(table.columns)))
    return cast("list[Column]", table.profiles)
