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

from lady_pymc.data import vocabulary as words
from lady_pymc.data.cells import (
    DATES,
    NUMBERS,
    TIMES,
    CellError,
    as_column,
    as_text,
    is_counter,
    is_missing,
    kind_of_cell,
    matches,
)
from lady_pymc.data.headers import find_side_header
from lady_pymc.data.ids import loose_id, match_ids, plain_ids
from lady_pymc.data.labels import as_list, label_text, listed
from lady_pymc.data.numerals import parse_numbers
from lady_pymc.data.stamps import Spelling
from lady_pymc.data.tables import Layout, Result, Table, read_table

_NOT_AVAILABLE = r"^(|NA|N/A|n/a|NaN|nan|NULL|null|<NA>|\\N|#N/A|#[A-Z/0]+[!?])$"


@dataclass(frozen=True)
class Sides:
    """Reads tables about these `ids`, in the manner of their log."""

    ids: Sequence[Any]
    spelling: Spelling
    encoding: str | None = None

    def read(self, source: Any, interpret: Callable[[Table], Result], least: int = 2) -> Result:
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
        key, labels = self._key(table)
        places = match_ids(labels, self.ids)
        rows = np.flatnonzero(places >= 0)
        if everyone:
            strays = (re.match(r"(?i)$|(grand )?total\b|```|-+$", label) or label in table.names for label in labels)
            rows = np.flatnonzero((places >= 0) | ~np.array(list(map(bool, strays))))
        others = iter(plain_ids([labels[row] for row in rows if places[row] < 0]))
        index = pd.Index([label_text(self.ids[places[row]]) if places[row] >= 0 else next(others) for row in rows])
        if table.frame is not None:
            kept = [k for k, name in enumerate(table.frame.columns) if k != key and not _is_row_number(table, k)]
            frame = table.frame.iloc[rows, kept].set_axis(index)
        else:
            taken = table.take(np.isin(np.arange(len(table)), rows))
            kept = [k for k, name in enumerate(table.names) if k != key and not _is_row_number(table, k)]
            kept = [k for k in kept if table.names[k] or matches(taken.columns[k], r"\S").any()]
            frame = pd.DataFrame({k: self._typed(taken, k).array for k in kept}, index=index)
        frame.columns = _distinct([table.names[k] or f"column_{k}" for k in kept])
        repeated = frame.index.duplicated()
        if (
            repeated.any()
            and (
                clash := repeated
                & ~frame.astype(str).set_axis(range(frame.shape[1]), axis=1).assign(id=index).duplicated().to_numpy()
            ).any()
        ):
            raise ValueError(
                f"{table.name} has rows that differ for the id {listed(index[clash].unique())}. Keep one row for each."
            )
        return frame[~repeated]

    def _key(self, table: Table) -> tuple[int | None, list[str]]:
        """The column of ids, or None for a DataFrame's index, and the ids in it."""
        cells: dict[int | None, list[str]] = {k: as_text(column).to_pylist() for k, column in enumerate(table.columns)}
        named = {k for k, name in enumerate(table.names) if words.is_id(name)}
        if table.frame is not None:
            named |= set(range(table.frame.shape[1], len(table.columns)))
            cells[None] = as_text(as_column(table.frame.index.get_level_values(0))).to_pylist()
        places = {
            k: match_ids(texts, self.ids)
            for k, texts in cells.items()
            if k in named or 2 * len({*texts} - {""}) > sum(map(bool, texts))
        }
        found = {k: count for k, matched in places.items() if (count := len(set(matched[matched >= 0])))}
        numbering = {k for k in found if k is None or _is_row_number(table, k)}
        titled = [count for k, count in found.items() if k is not None and k not in numbering and table.names[k]]
        if named & set(found) or (0 in numbering and max(titled, default=0) >= found[0]):
            found = {k: count for k, count in found.items() if k not in numbering}
        elif None in found and not is_counter(cells[None]):
            found = {None: found[None]}
        if not found:
            shown = cells.get(min(named, default=None if table.frame is not None else 0), [])
            raise ValueError(
                f"No id in {table.name} is that of an actor. It has {listed(shown) or 'no rows'}, "
                f"and the actors are {listed(self.ids)}. Give it a column named id."
            )
        rank = {
            k: (count, k is not None and table.names[k].lower() in ("id", "actor"), k in named, k is None)
            for k, count in found.items()
        }
        best, *rivals = sorted(found, key=lambda k: rank[k], reverse=True)
        for rival in rivals:
            same = rank[rival] == rank[best] or (
                best is None and rank[rival][0] == rank[best][0] and not any(table.names)
            )
            if (
                same
                and rival is not None
                and (places[rival] != places[best]).any()
                and (rival in named or is_counter(cells[best]))
            ):
                first = "its index" if best is None else table.label(best)
                raise ValueError(
                    f"{table.name} is ambiguous: the ids may be in {first} or {table.label(rival)}. Name one id."
                )
        if best in numbering and is_counter(cells[best]) and len(table) == len(self.ids) > found[best]:
            raise ValueError(
                f"{table.name} has row numbers, and no ids. Index it by actor, or give it a column named id."
            )
        return best, [label_text(text) for text in cells[best]]

    def _typed(self, table: Table, position: int) -> pd.Series:
        """A column of text as numbers, dates or booleans, if all of it is."""
        texts = pc.utf8_trim_whitespace(
            pa.array([label_text(text) for text in table.columns[position].to_pylist()], pa.string())
        )
        values = texts.filter(~is_missing(texts) & ~matches(texts, _NOT_AVAILABLE))
        blanked = pc.if_else(matches(texts, _NOT_AVAILABLE), "", texts)
        kinds = [kind_of_cell(text) for text in values.unique().to_pylist()]
        with table.blaming(position):
            try:
                if kinds and set(kinds) <= NUMBERS and not matches(values, r"^0\d|^\d+[eE]\d+$|^\+\d{7}").any():
                    return pd.Series(parse_numbers(blanked, self.spelling.decimal, doubt_points=table.doubt_points))
                if kinds and set(kinds) <= DATES:
                    return pd.Series(Spelling(day_first=self.spelling.day_first).read(blanked))
            except CellError as error:
                if "ambiguous" in str(error) and set(kinds) <= NUMBERS:
                    raise
                warnings.warn(f"{table.name}, {table.label(position)}, was kept as text. {error}", stacklevel=2)
        odd = [text for text, kind in zip(values.unique().to_pylist(), kinds, strict=True) if kind not in TIMES]
        if odd and 2 * len(odd) <= len(kinds) and all(re.search(r"\d|(?i:inf)", text) for text in odd):
            warnings.warn(
                f"{table.name}, {table.label(position)}, was kept as text: {odd[0]!r} is not a number.", stacklevel=2
            )
        if kinds and matches(values, "(?i)^(true|false)$").all():
            return pd.Series(
                [{"true": True, "false": False}.get(text.lower()) for text in texts.to_pylist()], dtype=object
            )
        codes = len(kinds) > 0 and matches(values, "^[A-Z]{2}$").all()  # among these, NA is a region
        return pd.Series([text or None for text in (texts if codes else blanked).to_pylist()], dtype=object)


def is_table(source: Any) -> bool:
    """Whether an argument is a file or a DataFrame, and not values."""
    return isinstance(source, str | os.PathLike | pd.DataFrame) or hasattr(source, "read")


def _is_row_number(table: Table, position: int) -> bool:
    """Whether a column is the index that pandas or R wrote."""
    name = table.names[position]
    if position or not words.is_index(name):
        return False
    cells = [cell for cell in as_text(table.columns[0]).to_pylist() if cell]
    unnamed = any(table.names) and (not name or name.startswith("Unnamed")) and all(map(str.isdecimal, cells))
    return unnamed or is_counter(cells)


def _distinct(names: list[str]) -> list[str]:
    return [name if name not in names[:k] else f"{name}_{k}" for k, name in enumerate(names)]
