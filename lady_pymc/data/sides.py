"""The tables that come with a log: attributes, lists of actors, spells of time and pairs."""

import os
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lady_pymc._util.wording import listed
from lady_pymc.data.cells import (
    DATES,
    NUMBERS,
    TIMES,
    CellError,
    as_text,
    is_missing,
    kind_of_cell,
    matches,
)
from lady_pymc.data.headers import find_side_header
from lady_pymc.data.ids import loose_id, match_ids, plain_ids
from lady_pymc.data.keys import find_key, is_row_number
from lady_pymc.data.numerals import parse_numbers
from lady_pymc.data.stamps import Spelling
from lady_pymc.data.tables import Interpreted, Layout, Table, read_table
from lady_pymc.network.labels import as_list, label_text

_CODE = r"^0\d|^\d+[eE]\d+$|^\+\d{7}"  # a room 01, a class 1E3 or a telephone
_NOT_AVAILABLE = r"^(|NA|N/A|n/a|NaN|nan|NULL|null|<NA>|\\N|#N/A|#[A-Z/0]+[!?])$"


@dataclass(frozen=True)
class Sides:
    """Reads tables about these `ids`, in the manner of their log."""

    ids: Sequence[Any]
    spelling: Spelling
    encoding: str | None = None

    def read(self, source: Any, interpret: Callable[[Table], Interpreted], least: int = 2) -> Interpreted:
        """Interpret a file or a DataFrame."""
        known = {loose_id(label_text(label)) for label in self.ids}
        layout = Layout(least, partial(find_side_header, known=known), known, encoding=self.encoding)
        return read_table(source, layout, interpret)

    def attributes(self, source: Any, *, everyone: bool = False) -> pd.DataFrame:
        """The attributes of the ids that have a row, or of `everyone` in the table, indexed by id."""
        if isinstance(source, pd.Series | Mapping):
            source = source.to_frame() if isinstance(source, pd.Series) else pd.DataFrame(source)
        return self.read(source, partial(self._attributes, everyone=everyone))

    def actors(self, source: Any) -> list[Any]:
        """The ids in a list, in a file with one to a line, or in a table."""
        if not is_table(source):
            return as_list(source)
        try:
            return list(self.read(source, partial(self._attributes, everyone=True), least=1).index)
        except ValueError:
            return list(self.attributes(source, everyone=True).index)

    def _attributes(self, table: Table, everyone: bool) -> pd.DataFrame:
        key, labels = find_key(table, self.ids)
        places = match_ids(labels, self.ids)
        rows = np.flatnonzero(places >= 0)
        if everyone:
            strays = (re.match(r"(?i)$|(grand )?total\b|```|-+$", label) or label in table.names for label in labels)
            rows = np.flatnonzero((places >= 0) | ~np.array(list(map(bool, strays))))
        others = iter(plain_ids([labels[row] for row in rows if places[row] < 0]))
        index = pd.Index([label_text(self.ids[places[row]]) if places[row] >= 0 else next(others) for row in rows])
        if table.frame is not None:
            kept = [k for k, name in enumerate(table.frame.columns) if k != key and not is_row_number(table, k)]
            frame = table.frame.iloc[rows, kept].set_axis(index)
        else:
            taken = table.take(np.isin(np.arange(len(table)), rows))
            kept = [k for k, name in enumerate(table.names) if k != key and not is_row_number(table, k)]
            kept = [k for k in kept if table.names[k] or matches(taken.columns[k], r"\S").any()]
            frame = pd.DataFrame({k: _typed(taken, k, self.spelling).array for k in kept}, index=index)
        frame.columns = _distinct([table.names[k] or f"column_{k}" for k in kept])
        repeated = frame.index.duplicated()
        copies = (
            frame.astype(str).reset_index(allow_duplicates=True).duplicated().to_numpy() if repeated.any() else repeated
        )
        if (clash := repeated & ~copies).any():
            raise ValueError(
                f"{table.name} has rows that differ for the id {listed(index[clash].unique())}. Keep one row for each."
            )
        return frame[~repeated]


def is_table(source: Any) -> bool:
    """Whether an argument is a file or a DataFrame, and not values."""
    return isinstance(source, str | os.PathLike | pd.DataFrame) or hasattr(source, "read")


def _typed(table: Table, position: int, spelling: Spelling) -> pd.Series:
    """A column of text as numbers, dates or booleans, if all of it is."""
    written = pa.array(map(label_text, as_text(table.columns[position]).to_pylist()), pa.string())
    texts = pc.if_else(matches(written, _NOT_AVAILABLE), "", written)
    values = texts.filter(~is_missing(texts)).unique()
    kinds, kept = (
        list(map(kind_of_cell, values.to_pylist())),
        f"{table.name}, {table.label(position)}, was kept as text",
    )
    if not kinds:
        return pd.Series([text or None for text in texts.to_pylist()], dtype=object)
    with table.blaming(position):
        try:
            if set(kinds) <= NUMBERS and not matches(values, _CODE).any():
                return pd.Series(parse_numbers(texts, spelling.decimal, doubt_points=table.doubt_points))
            if set(kinds) <= DATES:
                return pd.Series(Spelling(day_first=spelling.day_first).read(texts))
        except CellError as error:
            if "ambiguous" in str(error) and set(kinds) <= NUMBERS:
                raise
            warnings.warn(f"{kept}. {error}", stacklevel=2)
    odd = [text for text, kind in zip(values.to_pylist(), kinds, strict=True) if kind not in TIMES]
    if odd and 2 * len(odd) <= len(kinds) and all(re.search(r"\d|(?i:inf)", text) for text in odd):
        warnings.warn(f"{kept}: {odd[0]!r} is not a number.", stacklevel=2)
    if matches(values, "(?i)^(true|false)$").all():
        return pd.Series([{"true": True, "false": False}.get(text.lower()) for text in texts.to_pylist()], dtype=object)
    regions = matches(values, "^[A-Z]{2}$").all()  # among these, NA is one too
    return pd.Series([text or None for text in (written if regions else texts).to_pylist()], dtype=object)


def _distinct(names: list[str]) -> list[str]:
    return [name if name not in names[:k] else f"{name}_{k}" for k, name in enumerate(names)]
