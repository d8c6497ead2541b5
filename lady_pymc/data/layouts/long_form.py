"""What every layout is turned into: a row for each pair at each time, with what is known of its tie."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lady_pymc._util.wording import joined, listed
from lady_pymc.data.tables.fields import as_text, distinct, matches, replaced
from lady_pymc.data.tables.table import Table
from lady_pymc.data.tables.vocabulary import amount_of, is_end
from lady_pymc.data.times.stamps import Roles
from lady_pymc.network.labels import as_integer, as_list, label_text
from lady_pymc.network.two_mode import NOT_DIRECTED

Layout: TypeAlias = Literal["contacts", "pairs", "nominations", "groups", "matrices"]
#: One value of a cell, or several.
Codes: TypeAlias = str | float | Iterable[str | float] | None
#: What a wave's rows are a roll of. With "senders", whoever has no row did not answer. With "actors", whoever is not
#: named at all is also absent. With "pairs" they are absent only if every wave lists all the pairs of the others.
Roll: TypeAlias = Literal["actors", "senders", "pairs"] | None

#: What stands in place of a count. A row that is NAMED has one actor twice, and says only that they took part.
UNSEEN, IMPOSSIBLE, NAMED = -1, -2, -3
_LAYOUTS = {name: name for name in ("contacts", "pairs", "nominations", "groups", "matrices")}
_SPELLINGS = _LAYOUTS | {name[:-1]: name for name in list(_LAYOUTS)[:4]} | {"matrix": "matrices"}


class Doubt(ValueError):
    """A sign that a table is not what it was taken for, and the `options` of `read_contacts` that would read it."""

    def __init__(self, cause: str, otherwise: str = 'layout="contacts"', **options: object) -> None:
        self.cause, self.otherwise, self.options = cause, otherwise, options
        super().__init__(f"{cause} Pass {', '.join(f'{name}={value!r}' for name, value in options.items())}.")


@dataclass(frozen=True)
class Shape:
    """What the user has said about a table's layout and its cells. `read_contacts` describes each."""

    layout: str | None = "contacts"
    threshold: float | None = None
    tie_codes: Codes = None
    missing_codes: Codes = None
    impossible_codes: Codes = None
    nobody: Codes = None
    split: str | None = None
    directed: bool = False
    two_mode: bool = False
    counts: bool = False

    def checked(self) -> "Shape":
        layout = self.layout and _SPELLINGS.get(str(self.layout).strip().lower())
        if self.layout is not None and not layout:
            raise ValueError(f"layout= must be {joined(_LAYOUTS, 'or')}, not {self.layout!r}.")
        if self.threshold is not None and not (isinstance(self.threshold, Real) and np.isfinite(self.threshold)):
            raise ValueError(f"threshold= must be a number, not {self.threshold!r}.")
        if self.threshold is not None and self.tie_codes is not None:
            raise ValueError("threshold= and tie_codes= each say what a tie is. Give one of them.")
        if self.split is not None and not (isinstance(self.split, str) and self.split):
            raise ValueError(f"split= must be the text between the ids in a cell, such as ';', not {self.split!r}.")
        if self.two_mode and self.directed:
            raise ValueError(NOT_DIRECTED)
        if self.two_mode and layout not in (None, "contacts", "pairs"):
            raise ValueError(f"two_mode=True reads a row for each contact or pair, and not the layout {layout}.")
        takers: dict[str, tuple[str, ...]] = dict.fromkeys(
            ("threshold", "tie_codes", "impossible_codes"), ("pairs", "matrices")
        )
        takers |= {
            "missing_codes": ("pairs", "matrices", "nominations"),
            "split": ("contacts", "nominations", "groups"),
        }
        for name, layouts in takers.items():
            if getattr(self, name) is not None and (layout or "contacts") not in layouts:
                raise ValueError(f"{name}= is for the layouts {joined(layouts)}. Give layout= one of them.")
        return replace(self, layout=layout)


@dataclass(frozen=True)
class Long:
    """A table with a pair in each row. `shown` and `notes` say what was made of the columns of the user's table."""

    table: Table
    roles: Roles
    shown: dict[str, str]
    notes: list[str]
    unused: list[int]
    values: np.ndarray | None = None
    roll: Roll = None
    unlabelled: bool = False  # whether the actors are known by their places alone

    @classmethod
    def of(cls, table: Table, roles: Roles) -> "Long":
        """The table as it is."""
        used = {position for positions in roles.values() for position in positions}
        unused = [k for k, name in enumerate(table.names) if k not in used and (name or any(table.head(k)))]
        notes = [f"Lines of titles and comments that were skipped: {table.skipped:,}."] * bool(table.skipped)
        if unused:
            notes.append(f"Columns that were not used: {listed([table.names[k] or k for k in unused], 60)}.")
        for k in unused if not {"end", "duration"} & set(roles) else ():
            if (role := "end" if is_end(table.names[k]) else amount_of(table.names[k])) in ("end", "duration"):
                notes.append(f'Contacts are instants. To make them last, pass columns={{"{role}": {k}}}.')
        for k in unused if "layer" not in roles else ():
            if table.names[k].strip().casefold() in ("layer", "layers"):
                notes.append(f'All layers are read as one. To keep them apart, pass columns={{"layer": {k}}}.')
        return cls(table, roles, {role: _shown(table, positions) for role, positions in roles.items()}, notes, unused)

    def rebuilt(self, rows: np.ndarray, **columns: pa.Array | None) -> "Long":
        """A row for each of `rows`. Some roles get new `columns`, or None to be dropped."""
        old, parts = self.table, {}
        for role, positions in self.roles.items():
            if role not in columns and role not in ("group", "outcome"):
                parts[role] = [(old.names[k], old.columns[k].take(rows)) for k in positions]
        parts |= {role: [("", column)] for role, column in columns.items() if column is not None}
        flat, places = [part for role in parts.values() for part in role], iter(range(10**6))
        table = replace(
            old, names=[n for n, _ in flat], columns=[c for _, c in flat], lines=lambda k: old.lines(rows[k])
        )
        return replace(self, table=table, roles={role: tuple(next(places) for _ in parts[role]) for role in parts})

    def ids(self, role: str) -> pa.Array:
        """The ids of a role. One that stands in several columns is joined with hyphens."""
        parts = [self.table.columns[position] for position in self.roles[role]]
        if len(parts) == 1:
            return parts[0]
        texts = [replaced(as_text(part), r"^(\d+)\.0+$", r"\1") for part in parts]
        whole = np.all([matches(text, ".") for text in texts], axis=0)
        return pc.if_else(whole, pc.binary_join_element_wise(*texts, "-"), "")


def one_after_another(parts: Sequence[Long]) -> Long:
    """The rows of several files."""
    first, sizes = parts[0], [len(part.table) for part in parts]
    shapes = [{role: len(positions) for role, positions in part.roles.items()} for part in parts]
    for part, shape in zip(parts, shapes, strict=True):
        if shape != shapes[0] or (part.values is None) != (first.values is None):
            raise ValueError(
                f"{first.table.name} has {joined(first.shown)}, but {part.table.name} has {joined(part.shown)}, or has "
                "them in another form. Give files with the same columns, or name them in columns=."
            )
        if (part.unlabelled or first.unlabelled) and (part.unlabelled, len(part.table)) != (first.unlabelled, sizes[0]):
            raise ValueError(
                f"The actors of {first.table.name} and {part.table.name} cannot be matched: without labels, matrices "
                "must be of one size. Label the rows and the columns of each."
            )
    columns, ends = [pa.nulls(sum(sizes), pa.string())] * len(first.table.columns), np.cumsum(sizes)
    for role, positions in first.roles.items():
        for k, position in enumerate(positions):
            pieces = [part.table.columns[part.roles[role][k]] for part in parts]
            alike = len({piece.type for piece in pieces}) == 1
            columns[position] = pa.concat_arrays(pieces if alike else [as_text(piece) for piece in pieces])

    def line(row: int) -> str:
        k = int(np.searchsorted(ends, row, "right"))
        return f"{parts[k].table.lines(row - ends[k] + sizes[k])} of {parts[k].table.name}"

    name = joined(part.table.name for part in parts) if len(parts) < 4 else f"{first.table.name} and the other files"
    values = None if first.values is None else np.concatenate([np.asarray(part.values) for part in parts])
    notes = list(dict.fromkeys(note for part in parts for note in part.notes))
    return replace(
        first, table=replace(first.table, name=name, columns=columns, lines=line), values=values, notes=notes
    )


def stacked(table: Table, positions: Sequence[int]) -> tuple[np.ndarray, pa.Array]:
    """The cells of some columns as text, one column below another, and the row of each."""
    cells = pa.concat_arrays([as_text(table.columns[position]) for position in positions])
    return np.tile(np.arange(len(table)), len(positions)), cells


def spread_cells(cells: pa.Array, split: str | None) -> tuple[np.ndarray, pa.Array]:
    """The ids in cells that may hold several, and the cell of each. An empty cell gives one empty id."""
    if split is None:
        return np.arange(len(cells)), cells
    mark = r"\s*".join(["", re.sub(r"([^\w\s])", r"\\\1", split), ""])
    lists = pc.split_pattern_regex(replaced(as_text(cells), rf"^(?:\[|{mark})+|(?:\]|{mark})+$", ""), f"(?:{mark})+")
    return pc.list_parent_indices(lists).to_numpy(), replaced(lists.flatten(), """^['"](.*)['"]$""", r"\1")


def is_code(cells: pa.Array, codes: Codes) -> np.ndarray:
    """Whether each cell holds one of the codes, in any case, and however a whole number is written."""
    if codes is None:
        return np.zeros(len(cells), bool)
    wanted, (places, values) = set(map(code_text, as_list(codes))), distinct(cells)
    return np.array([code_text(value) in wanted for value in as_text(values).to_pylist()], bool)[places]


def code_text(code: object) -> str:
    """The text by which codes are compared."""
    text = "" if pd.isna(code) else label_text(code).replace("−", "-")
    return as_integer(text) or text.casefold()


def _shown(table: Table, positions: tuple[int, ...]) -> str:
    if len(positions) > 4:
        return f"{len(positions):,} columns, from {table.label(positions[0])} to {table.label(positions[-1])}"
    return " and ".join(map(table.label, positions))
