"""A table about the actors: which column has their ids, and what the others say of them."""

import re
import warnings
from collections.abc import Hashable, Mapping
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lady_pymc._util.types import Actors
from lady_pymc._util.wording import listed
from lady_pymc.data.layouts.companions import Companions
from lady_pymc.data.tables import vocabulary as words
from lady_pymc.data.tables.fields import (
    DATES,
    NUMBERS,
    TIMES,
    FieldError,
    as_column,
    as_text,
    is_counter,
    is_missing,
    kind_of_field,
    matches,
)
from lady_pymc.data.tables.numerals import parse_numbers, plain_ids
from lady_pymc.data.tables.table import Table, is_table
from lady_pymc.data.times.spelling import Spelling
from lady_pymc.data.times.stamps import read_times
from lady_pymc.network.attributes import by_wave
from lady_pymc.network.labels import as_list, label_text
from lady_pymc.network.reader import Attributes, Source

_CODE = r"^0\d|^\d+[eE]\d+$|^\+\d{7}"  # a room 01, a class 1E3 or a telephone
_NOT_AVAILABLE = r"^(|NA|N/A|n/a|NaN|nan|NULL|null|<NA>|\\N|#N/A|#[A-Z/0]+[!?])$"


def read_attributes(source: Attributes, companions: Companions, *, everyone: bool = False) -> pd.DataFrame:
    """The attributes of the ids that have a row, or of `everyone` in the table, indexed by id."""
    if isinstance(source, pd.Series | Mapping):
        source = source.to_frame() if isinstance(source, pd.Series) else pd.DataFrame(source)
    return companions.read(source, partial(_attributes, companions=companions, everyone=everyone))


def read_actors(source: Actors | Source, companions: Companions) -> list[Hashable]:
    """The ids in a list, in a file with one to a line, or in a table."""
    if not is_table(source):
        return as_list(source)
    interpret = partial(_attributes, companions=companions, everyone=True)
    try:
        return list(companions.read(source, interpret, least=1).index)
    except ValueError:
        return list(companions.read(source, interpret).index)


def _attributes(table: Table, companions: Companions, everyone: bool) -> pd.DataFrame:
    key, labels = _find_ids(table, companions)
    places = companions.find(labels)
    rows = np.flatnonzero(places >= 0)
    if everyone:
        strays = (re.match(r"(?i)$|(grand )?total\b|```|-+$", label) or label in table.names for label in labels)
        rows = np.flatnonzero((places >= 0) | ~np.array(list(map(bool, strays))))
    others = iter(plain_ids([labels[row] for row in rows if places[row] < 0]))
    index = pd.Index([label_text(companions.ids[places[row]]) if places[row] >= 0 else next(others) for row in rows])
    width = len(table.names) if table.frame is None else table.frame.shape[1]
    kept = [k for k in range(width) if k != key and not _is_row_number(table, k)]
    if table.frame is not None:
        frame = table.frame.iloc[rows, kept].set_axis(index)
    else:
        taken = table.take(np.isin(np.arange(len(table)), rows))
        kept = [k for k in kept if table.names[k] or matches(taken.columns[k], r"\S").any()]
        frame = pd.DataFrame({k: _typed(taken, k, companions.spelling).array for k in kept}, index=index)
    frame.columns = _distinct([table.names[k] or f"column_{k}" for k in kept])
    if (repeated := frame.index.duplicated()).any():
        copies = frame.astype(str).reset_index(allow_duplicates=True).duplicated().to_numpy()
        if len(clashing := index[repeated & ~copies].unique()):
            for k in (k for k in kept if words.time_rank(table.names[k]) is not None):
                times = read_times(table, (k,), companions.spelling)[rows][~copies]
                if not times.hasnans and pd.MultiIndex.from_arrays([index[~copies], times]).is_unique:
                    return by_wave(frame[~copies].drop(columns=frame.columns[kept.index(k)]), times)
            raise ValueError(
                f"{table.name} has rows that differ for the id {listed(clashing)}. Keep one row for each, "
                "or one for each wave, with a column named time or wave."
            )
    return frame[~repeated]


def _find_ids(table: Table, companions: Companions) -> tuple[int | None, list[str]]:
    """The column that matches most ids, or None for a DataFrame's index, and its fields."""
    ids = companions.ids
    fields: dict[int | None, list[str]] = {k: table.texts(k) for k in range(len(table.columns))}
    named = {k for k, name in enumerate(table.names) if words.is_id(name)}
    if table.frame is not None:
        named |= set(range(table.frame.shape[1], len(table.columns)))  # the levels of a named index
        fields[None] = as_text(as_column(table.frame.index.get_level_values(0))).to_pylist()
    places = {k: companions.find(texts) for k, texts in fields.items() if k in named or _mostly_distinct(texts)}
    found = {k: count for k, matched in places.items() if (count := len(set(matched[matched >= 0])))}
    # Ages or grades may equal a few ids by chance.
    found = {
        k: n for k, n in found.items() if k is None or k in named or 2 * n > min(len({*fields[k]} - {""}), len(ids))
    }
    numbering = {k for k in found if k is None or _is_row_number(table, k)}
    titled = [count for k, count in found.items() if k is not None and k not in numbering and table.names[k]]
    if named & set(found) or (0 in numbering and max(titled, default=0) >= found[0]):
        found = {k: count for k, count in found.items() if k not in numbering}
    elif None in found and not is_counter(fields[None]):
        found = {None: found[None]}
    if not found:
        shown = fields.get(min(named, default=None if table.frame is not None else 0), [])
        raise ValueError(
            f"No id in {table.name} is that of an actor. It has {listed(shown) or 'no rows'}, "
            f"and the actors are {listed(ids)}. Give it a column named id."
        )

    def rank(k: int | None) -> tuple[int, bool, bool, bool]:
        first = k is None and any(table.names)  # an index, unless no column has a name either
        return found[k], k is not None and table.names[k].lower() in ("id", "actor"), k in named, first

    best, *rivals = sorted(found, key=rank, reverse=True)
    for rival in (k for k in rivals if rank(k) == rank(best) and (places[k] != places[best]).any()):
        if rival in named or is_counter(fields[best]) or rival is None:
            one, other = ("its index" if k is None else table.label(k) for k in (best, rival))
            raise ValueError(f"{table.name} is ambiguous: the ids may be in {one} or {other}. Name one of them id.")
    if best in numbering and is_counter(fields[best]) and len(table) == len(ids) > found[best]:
        raise ValueError(f"{table.name} has row numbers, and no ids. Index it by actor, or give it a column named id.")
    return best, [label_text(text) for text in fields[best]]


def _is_row_number(table: Table, position: int) -> bool:
    """Whether a column is the index that pandas or R wrote."""
    name = table.names[position]
    if position or not words.is_index(name):
        return False
    fields = [field for field in table.texts(0) if field]
    unnamed = any(table.names) and (not name or name.startswith("Unnamed")) and all(map(str.isdecimal, fields))
    return unnamed or is_counter(fields)


def _mostly_distinct(texts: list[str]) -> bool:
    return 2 * len({*texts} - {""}) > sum(map(bool, texts))


def _typed(table: Table, position: int, spelling: Spelling) -> pd.Series:
    """A column of text as numbers, dates or booleans, if all of it is."""
    written = pa.array(map(label_text, table.texts(position)), pa.string())
    texts = pc.if_else(matches(written, _NOT_AVAILABLE), "", written)
    values = texts.filter(~is_missing(texts)).unique()
    kinds = list(map(kind_of_field, values.to_pylist()))
    kept = f"{table.name}, {table.label(position)}, was kept as text"
    if not kinds:
        return pd.Series([text or None for text in texts.to_pylist()], dtype=object)
    with table.blaming(position):
        try:
            if set(kinds) <= NUMBERS and not matches(values, _CODE).any():
                return pd.Series(parse_numbers(texts, spelling.decimal, doubt_points=table.doubt_points))
            if set(kinds) <= DATES:
                return pd.Series(Spelling(day_first=spelling.day_first).read(texts))
        except FieldError as error:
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
