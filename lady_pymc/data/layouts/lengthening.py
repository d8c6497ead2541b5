"""From the user's tables, whatever their layout, to one with a time and a pair in each row."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa

from lady_pymc._util.wording import listed
from lady_pymc.data.layouts.long_form import (
    Doubt,
    Long,
    Shape,
    is_code,
    one_after_another,
    spread_cells,
)
from lady_pymc.data.layouts.memberships import read_groups, read_nominations
from lady_pymc.data.layouts.outcomes import read_matrix, read_pairs
from lady_pymc.data.layouts.roles import Wanted, find_roles
from lady_pymc.data.layouts.signs import doubt_layout, doubt_outcomes
from lady_pymc.data.tables import vocabulary as words
from lady_pymc.data.tables.fields import as_text, matches
from lady_pymc.data.tables.profiles import Column
from lady_pymc.data.tables.table import Table, is_table
from lady_pymc.data.tables.vocabulary import is_outcome, is_total, unit_of
from lady_pymc.data.times.spelling import Spelling
from lady_pymc.network.reader import Rows, Source

_READERS = {"pairs": read_pairs, "nominations": read_nominations, "groups": read_groups, "matrices": read_matrix}


def tables_of(source: Rows, shape: Shape) -> list[Source]:
    """One table or several, from a file, a DataFrame, rows, arrays, or a list of them."""
    if not isinstance(source, list | tuple | np.ndarray | dict):
        return [source]  # type: ignore[list-item]
    if isinstance(source, dict) or not len(source):
        return [pd.DataFrame(source)]
    if all(map(is_table, source)):
        # A shell puts wave10 before wave2.
        names = [str(table) for table in source if isinstance(table, str | os.PathLike)]
        if (
            len(names) == len(source)
            and names == sorted(names)
            and len({re.sub(r"\d+", "", name) for name in names}) == 1
        ):
            return sorted(source, key=lambda name: [int(number) for number in re.findall(r"\d+", str(name))])
        return list(source)
    if not pd.api.types.is_list_like(source[0]):
        raise TypeError("A log must be a path, a DataFrame, a list of those, or a list of rows.")
    parts = source if np.ndim(source[0]) == 2 else [source]
    if shape.layout != "matrices":
        return [pd.DataFrame(part) for part in parts]
    return [pd.DataFrame(part).rename(columns=lambda _: "") for part in parts]


def lengthened(table: Table, given: Mapping[str, Wanted], shape: Shape, spelling: Spelling, alone: bool) -> Long:
    """The table with a pair in each row."""
    layout = "pairs" if table.form in ("Pajek", "GraphML") else shape.layout or "contacts"
    if layout != "contacts" or not alone:
        table = _tidied(table)
    if not len(table) and (alone or not any(table.names)):
        raise ValueError(f"{table.name} has no rows of data, so the network is empty. Check the export that made it.")
    if layout != "contacts":
        long = _READERS[layout](table, given, shape, replace(spelling))
        return _asked_for_time(long, table, given)
    try:
        if len(table.columns) < 2 + alone:
            raise ValueError(
                f"{table.name} has too few columns: a log needs a time and two actors in each row. "
                "If it has them, say what stands between them with separator=."
            )
        timed = alone or (not any(table.names) and len(table.columns) > 2 and given.get("time", 0) is not None)
        roles = find_roles(table, given, shape.counts, timed=timed)
    except ValueError:
        if shape.layout is None and not (given or shape.two_mode):
            doubt_layout(table, None)
        raise
    if shape.two_mode and not {"source", "target"} & set(given):
        things = [words.is_thing(table.names[roles[role][0]]) for role in ("source", "target")]
        roles |= {"source": roles["target"], "target": roles["source"]} if things == [True, False] else {}
    if shape.layout is None:
        if not ({"source", "target"} <= set(given) or shape.two_mode):
            doubt_layout(table, roles)
        doubt_outcomes(table, roles)
    long = _asked_for_time(Long.of(table, roles), table, given)
    if shape.split is None and len(roles["source"]) == len(roles["target"]) == 1 and "time" in roles:
        return long
    rows, target = spread_cells(long.ids("target"), shape.split)
    return long.rebuilt(rows, source=long.ids("source").take(rows), target=target)


def _tidied(table: Table) -> Table:
    """Without blank rows, a repeated header, a first row of units or dashes, and a last row of totals."""
    texts = [as_text(column) for column in table.columns]
    filled = np.array([matches(text, ".") & ~matches(text, "^```") for text in texts]).reshape(len(texts), len(table))
    kept = filled.any(axis=0)
    if any(table.names):
        repeats = np.arange(len(table))
        for text, name in zip(texts, table.names, strict=True):
            repeats = repeats[is_code(text.take(repeats), name)]
        kept[repeats] = False
    if kept.any():
        first, last = np.flatnonzero(kept)[[0, -1]]
        cells = [cell for text in texts if (cell := text[first].as_py())]
        units = [
            re.fullmatch(r"[-=:+ ]+|[(\[].*[)\]]|.*(yy|hh:mm).*", cell, re.IGNORECASE) or unit_of(f"in {cell}")
            for cell in cells
        ]
        kept[first] &= not (all(units) and any(table.names) and not all(map(str.isalpha, cells)))
        kept[last] &= not is_total(texts[filled[:, last].argmax()][last].as_py())
    return table.take(kept) if table.frame is None else table


def _asked_for_time(long: Long, table: Table, given: Mapping[str, Wanted]) -> Long:
    """A table is not taken for one wave while a column that was not used looks like its time."""
    for k in long.unused if "time" not in long.roles and "time" not in given else ():
        column = Column(table, k)
        runs = sum(one != other for one, other in pairwise(column.fields)) + 1
        if (
            1 < runs == len(column.distinct) <= len(column.fields) / 2
            and len(table) > 3
            and not is_outcome(column.name)
        ):
            pairs = zip(*(as_text(long.ids(role)).to_pylist() for role in ("source", "target")), strict=True)
            if len(set(pairs)) < len(long.table):
                cause = f"{table.name} has no column that is named as a time, but {table.label(k)} may be one."
                raise Doubt(cause, 'columns={"time": None}', columns={"time": column.name or k})
    return long


def in_time(parts: list[Long], wave: float) -> Long:
    """The parts as one table, with a time."""
    if not any("time" in part.roles for part in parts):
        for k, part in enumerate(parts):
            timed = part.rebuilt(np.arange(len(part.table)), time=pa.repeat(wave + k, len(part.table)))
            parts[k] = replace(timed, notes=[*part.notes])
        parts[-1].notes.append(f"Waves from {wave}, for want of a time: {listed((p.table.name for p in parts), 60)}.")
        if empty := [part.table.name for part in parts if not len(part.table)]:
            raise ValueError(f"{empty[0]} has no rows of data. Leave it out, or give the waves a column of times.")
    return parts[0] if len(parts) == 1 else one_after_another(parts)
