"""Which column of an attribute table holds the ids."""

from collections.abc import Sequence
from typing import Any

from lady_pymc._util.wording import listed
from lady_pymc.data import vocabulary as words
from lady_pymc.data.cells import (
    as_column,
    as_text,
    is_counter,
)
from lady_pymc.data.ids import match_ids
from lady_pymc.data.tables import Table
from lady_pymc.network.labels import label_text


def find_key(table: Table, ids: Sequence[Any]) -> tuple[int | None, list[str]]:
    """The column that matches most of the `ids`, or None for a DataFrame's index, and its cells."""
    cells: dict[int | None, list[str]] = {k: as_text(column).to_pylist() for k, column in enumerate(table.columns)}
    named = {k for k, name in enumerate(table.names) if words.is_id(name)}
    if table.frame is not None:
        named |= set(range(table.frame.shape[1], len(table.columns)))  # the levels of a named index
        cells[None] = as_text(as_column(table.frame.index.get_level_values(0))).to_pylist()
    places = {k: match_ids(texts, ids) for k, texts in cells.items() if k in named or _mostly_distinct(texts)}
    found = {k: count for k, matched in places.items() if (count := len(set(matched[matched >= 0])))}
    # Ages or grades may equal a few ids by chance.
    found = {
        k: n for k, n in found.items() if k is None or k in named or 2 * n > min(len({*cells[k]} - {""}), len(ids))
    }
    numbering = {k for k in found if k is None or is_row_number(table, k)}
    titled = [count for k, count in found.items() if k is not None and k not in numbering and table.names[k]]
    if named & set(found) or (0 in numbering and max(titled, default=0) >= found[0]):
        found = {k: count for k, count in found.items() if k not in numbering}
    elif None in found and not is_counter(cells[None]):
        found = {None: found[None]}
    if not found:
        shown = cells.get(min(named, default=None if table.frame is not None else 0), [])
        raise ValueError(
            f"No id in {table.name} is that of an actor. It has {listed(shown) or 'no rows'}, "
            f"and the actors are {listed(ids)}. Give it a column named id."
        )

    def rank(k: int | None) -> tuple[int, bool, bool, bool]:
        first = k is None and any(table.names)  # an index, unless no column has a name either
        return found[k], k is not None and table.names[k].lower() in ("id", "actor"), k in named, first

    best, *rivals = sorted(found, key=rank, reverse=True)
    for rival in (k for k in rivals if rank(k) == rank(best) and (places[k] != places[best]).any()):
        if rival in named or is_counter(cells[best]) or rival is None:
            one, other = ("its index" if k is None else table.label(k) for k in (best, rival))
            raise ValueError(f"{table.name} is ambiguous: the ids may be in {one} or {other}. Name one of them id.")
    if best in numbering and is_counter(cells[best]) and len(table) == len(ids) > found[best]:
        raise ValueError(f"{table.name} has row numbers, and no ids. Index it by actor, or give it a column named id.")
    return best, [label_text(text) for text in cells[best]]


def is_row_number(table: Table, position: int) -> bool:
    """Whether a column is the index that pandas or R wrote."""
    name = table.names[position]
    if position or not words.is_index(name):
        return False
    cells = [cell for cell in as_text(table.columns[0]).to_pylist() if cell]
    unnamed = any(table.names) and (not name or name.startswith("Unnamed")) and all(map(str.isdecimal, cells))
    return unnamed or is_counter(cells)


def _mostly_distinct(texts: list[str]) -> bool:
    return 2 * len({*texts} - {""}) > sum(map(bool, texts))
