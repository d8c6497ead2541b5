"""The rows of a contact log, parsed and not yet cut into windows."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress

import numpy as np
import pandas as pd
import pyarrow as pa

from lady_pymc._util.memory import by_blocks, compact, gather, pieces
from lady_pymc._util.wording import listed
from lady_pymc.data.layouts.lengthening import in_time, lengthened, tables_of
from lady_pymc.data.layouts.long_form import (
    NAMED,
    UNSEEN,
    Long,
    Roll,
    Shape,
    is_code,
)
from lady_pymc.data.layouts.roles import Columns, given_roles
from lady_pymc.data.layouts.signs import doubt_ids
from lady_pymc.data.tables.fields import FLAGS, as_text, distinct, field_text, matches, refuse
from lady_pymc.data.tables.headers import find_log_header, find_matrix_header, find_wide_header
from lady_pymc.data.tables.numerals import parse_numbers, plain_ids
from lady_pymc.data.tables.table import Expected, FileOptions, Table, read_table
from lady_pymc.data.tables.vocabulary import is_total, unit_of
from lady_pymc.data.times.spelling import Spelling, kind_of_column
from lady_pymc.data.times.stamps import Roles, Stamps, read_stamps
from lady_pymc.network.cells import Cells
from lady_pymc.network.checks import MAX_COUNT
from lady_pymc.network.labels import as_list, find_actors, label_text
from lady_pymc.network.reader import Rows
from lady_pymc.network.two_mode import both_kinds

#: The roles of each layout, beside the time and the source.
_TAKEN = {
    "contacts": {"target", "end", "duration", "count", "layer"},
    "pairs": {"target", "end", "duration", "outcome"},
    "nominations": {"target"},
    "groups": {"group", "end"},
    "matrices": {"target"},
}


@dataclass(frozen=True)
class Log:
    """Contacts between distinct actors. `source` and `target` are positions in `ids`.

    `counts` may also hold UNSEEN, IMPOSSIBLE and NAMED, and only a row with one of these may have one actor twice.
    """

    name: str
    form: str
    columns: dict[str, str]
    rows: int
    stamps: Stamps
    source: np.ndarray
    target: np.ndarray
    ids: list[str]
    counts: np.ndarray | None
    dropped: Counter[str]
    notes: list[str]
    roll: Roll = None
    #: Each row's layer, by its label's text.
    layer: pd.Categorical | None = None

    def sheets(self, window: np.ndarray, rows: np.ndarray, cells: Cells) -> np.ndarray:
        """The windows of some rows, numbered as if each layer of `cells` were a window."""
        if self.layer is None:
            return window
        codes, places = self.layer.codes[rows], find_actors(cells.layers, list(self.layer.categories))
        if len(unknown := np.unique(codes[places[codes] < 0])):
            raise ValueError(
                f"{self.name} has the layer {listed(self.layer.categories[unknown])}, but the network's are "
                f"{listed(cells.layers)}. Leave those rows out, or read all windows together."
            )
        return window.astype(np.int64) * len(cells.layers) + places[codes]


def read_log(
    source: Rows, columns: Columns | None, file: FileOptions, spelling: Spelling, shape: Shape, wave: float = 1
) -> Log:
    """Read a file, a DataFrame or its rows, or a list of tables. Those without a time are waves, from `wave` on."""
    given, tables = given_roles(columns), tables_of(source, shape)
    if extra := set(given) - _TAKEN.get(shape.layout or "contacts", set()) - {"time", "source"}:
        raise ValueError(
            f"The layout {shape.layout or 'contacts'} has no role {listed(extra)}. Check columns= and layout=."
        )
    wanted = {name.casefold() for names in given.values() for name in as_list(names) if isinstance(name, str)}
    wanted |= {part for name in wanted for part in name.split("+")}
    plain = shape.layout in (None, "contacts") and len(tables) == 1
    finder = find_log_header if plain else find_matrix_header if shape.layout == "matrices" else find_wide_header
    expected = Expected(
        2 + plain,
        partial(finder, header=file.header, wanted=wanted),
        file,
        iso=spelling.time_format is None,
        row_labels=shape.layout == "matrices",
        directed=shape.directed,
    )
    if {"time", "source", "target"} <= set(given) and shape.layout is None:
        shape = replace(shape, layout="contacts")
    lengthen = partial(lengthened, given=given, shape=shape, spelling=spelling, alone=len(tables) == 1)
    with _system_memory():
        if len(tables) == 1:
            return read_table(
                tables[0], expected, lambda table: _interpret(in_time([lengthen(table)], wave), spelling, shape)
            )
        return _interpret(in_time([read_table(table, expected, lengthen) for table in tables], wave), spelling, shape)


@contextmanager
def _system_memory() -> Iterator[None]:
    """Arrow's own allocator is slower for a few large buffers, and holds on to them when a long fit is to follow."""
    usual = pa.default_memory_pool()
    pa.set_memory_pool(pa.system_memory_pool())
    try:
        yield
    finally:
        pa.set_memory_pool(usual)


def occurs(n_ids: int, source: np.ndarray, target: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Whether each id is in one of the rows."""
    found, whole = np.zeros(n_ids, bool), rows.all()
    for piece in pieces(len(rows), 2**16):
        for side in (source, target):
            block = side[piece]
            found[block if whole else block[rows[piece]]] = True
        if found.all():
            break
    return found


def _interpret(long: Long, spelling: Spelling, shape: Shape) -> Log:
    table, roles, values, spelling = long.table, long.roles, long.values, replace(spelling)
    ids, source, target = _parties(long)
    stray = (
        _stray_rows(table, roles, ids, source, target) if values is None and len(table) else np.zeros(len(table), bool)
    )
    if (
        nobody := is_code(pa.array(ids, pa.string()), ["", *as_list(() if shape.nobody is None else shape.nobody)])
    ).any():
        alone = by_blocks(lambda i, j: nobody[i] | nobody[j], source, target) & ~stray
    else:
        alone = np.zeros(len(table), bool)
    ids, source, target = _merged(ids, source, target, ~(stray | alone))
    if shape.two_mode:
        ids, target = list(both_kinds(ids, ids)), target + len(ids)
    selves = (source == target) & ~(stray | alone)
    if values is not None:
        values, selves = np.where(selves & (values != UNSEEN), NAMED, values), np.zeros_like(selves)
    dropped = Counter({"without a partner": int(alone.sum()), "self-contacts": int(selves.sum())})
    kept = ~(stray | alone | selves)
    if values is not None and not (values[kept] > 0).any():
        raise ValueError(f"{table.name} has no tie, so the network is empty. Check layout=, columns= and the codes.")
    if not kept.any():
        raise ValueError(
            f"{table.name} has no contact between two actors, so the network is empty: {dropped['self-contacts']:,} "
            f"rows are self-contacts, and {dropped['without a partner']:,} lack an id in "
            f"{table.label(roles['source'][0])} or {table.label(roles['target'][0])}. Check columns=."
        )
    if not kept.all():
        source, target = compact(source, kept), compact(target, kept)
    if shape.layout in (None, "nominations", "pairs") and not (table.lists_actors or shape.two_mode):
        doubt_ids(table.name, ids, source, target, shape)
    # A row without a contact may hold anything, but leaving it out before parsing means copying all the text.
    try:
        stamps, amounts = read_stamps(table, roles, spelling), _counts(table, roles, spelling)
        if not kept.all():
            stamps, amounts = stamps.take(kept), None if amounts is None else amounts[kept]
    except ValueError:
        contacts = table.take(kept)
        stamps, amounts = read_stamps(contacts, roles, spelling), _counts(contacts, roles, spelling)
    if values is not None:
        amounts = values[kept]
        if shape.counts and not shape.directed and long.roll in ("actors", "pairs"):
            amounts = _once(stamps.times, source, target, amounts)
    return Log(
        name=table.name,
        form=table.form,
        columns=long.shown,
        rows=len(table) - int(stray.sum()),
        stamps=stamps,
        source=source,
        target=target,
        ids=ids,
        counts=amounts,
        dropped=+dropped,
        notes=long.notes,
        roll=long.roll,
        layer=_layers(long, kept) if "layer" in roles else None,
    )


def _layers(long: Long, rows: np.ndarray) -> pd.Categorical:
    if long.values is not None:
        raise ValueError(f"{long.table.name} has a value for each pair. The role layer is for the layout contacts.")
    codes, values = distinct(long.ids("layer").filter(rows))
    texts = np.array([label_text(field_text(value)) for value in values.to_pylist()], object)
    if (blank := (texts == "")[codes]).any():
        line = long.table.lines(np.flatnonzero(rows)[blank.argmax()])
        raise ValueError(f"In {long.table.name}, {line} has no layer in {long.shown['layer']}. Give each contact one.")
    texts[texts != ""] = plain_ids(list(texts[texts != ""]))
    return pd.Categorical(texts)[codes].remove_unused_categories()


def _parties(long: Long) -> tuple[list[str], np.ndarray, np.ndarray]:
    numbers: dict[str, int] = {}
    sides = []
    for role in ("source", "target"):
        codes, values = distinct(long.ids(role))
        texts = (label_text(field_text(value)).strip("\u200b") for value in values.to_pylist())
        sides.append(gather(np.array([numbers.setdefault(text, len(numbers)) for text in texts], np.int32), codes))
    return list(numbers), sides[0], sides[1]


def _stray_rows(table: Table, roles: Roles, ids: list[str], source: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Rows that are no data: blank ones, a repeated header, units below the header, and totals at the end."""
    stray = np.zeros(len(table), bool)
    time = table.columns[roles["time"][0]]
    names = [table.names[roles[role][0]] for role in ("source", "target")]
    for one, other in {("", ""), (names[0], names[1]), ("```", ""), ("", "```")}:
        if one in ids and other in ids:
            rows = np.flatnonzero((source == ids.index(one)) & (target == ids.index(other)))
            stray[rows] = ~matches(as_text(time.take(rows)), r"\d")
    first, last = (as_text(time[row : row + 1])[0].as_py() for row in (0, len(table) - 1))
    units = re.fullmatch(r"[-=:+ ]+|[(\[].*[)\]]", first) or unit_of(f"in {first}") or re.search("(?i)yy|hh:mm", first)
    stray[0] |= bool(
        units
        and any(table.names)
        and (source[0] == target[0] or source[0] not in source[1:])
        and not re.search(r"\d", first)
    )
    stray[-1] |= is_total(last or as_text(table.columns[0][-1:])[0].as_py())
    return stray


def _merged(
    ids: list[str], source: np.ndarray, target: np.ndarray, rows: np.ndarray
) -> tuple[list[str], np.ndarray, np.ndarray]:
    """One id for each actor of these rows, however a number was written."""
    used = np.ones(len(ids), bool) if rows.all() else occurs(len(ids), source, target, rows)
    codes, plain = pd.factorize(np.array(plain_ids(list(compress(ids, used))), object))
    if len(plain) == len(ids):
        return list(plain), source, target
    places = np.zeros(len(ids), np.int32)
    places[used] = codes
    return list(plain), gather(places, source), gather(places, target)


def _counts(table: Table, roles: Roles, spelling: Spelling) -> np.ndarray | None:
    if "count" not in roles:
        return None
    position = roles["count"][0]
    if kind_of_column(table.columns[position]) == "text":
        codes, flags = distinct(as_text(table.columns[position]))
        if all(flag.lower() in FLAGS for flag in flags.to_pylist()):
            return np.array([FLAGS[flag.lower()] for flag in flags.to_pylist()])[codes]
    with table.blaming(position):
        counts = parse_numbers(table.columns[position], spelling.decimal, doubt_points=table.doubt_points)
        refuse(
            ~((counts >= 0) & (counts <= MAX_COUNT) & (counts == np.floor(counts))),
            table.columns[position],
            "{} is not a number of contacts. Mend it, or name the time, the source and the target alone in columns=.",
        )
    return counts


def _once(times: pd.Index, source: np.ndarray, target: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The counts, with each only once if all stand in both directions, as in a symmetric matrix."""
    tied = counts > 0
    there, back = (
        Counter(zip(times[tied], i[tied], j[tied], counts[tied], strict=True))
        for i, j in ((source, target), (target, source))
    )
    return np.where(tied & (source > target), 0, counts) if there == back else counts
