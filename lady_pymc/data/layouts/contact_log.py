"""The rows of a contact log, parsed and not yet cut into windows."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress, pairwise

import numpy as np
import pandas as pd
import pyarrow as pa

from lady_pymc._util.memory import by_blocks, compact, gather, pieces
from lady_pymc._util.wording import listed
from lady_pymc.data.layouts.long_form import (
    NAMED,
    UNSEEN,
    Doubt,
    Long,
    Roll,
    Shape,
    is_code,
    one_after_another,
    spread_cells,
)
from lady_pymc.data.layouts.memberships import read_groups, read_nominations
from lady_pymc.data.layouts.outcomes import read_matrix, read_pairs
from lady_pymc.data.layouts.roles import Columns, Wanted, find_roles, given_roles
from lady_pymc.data.layouts.signs import doubt_ids, doubt_layout, doubt_outcomes
from lady_pymc.data.tables.fields import FLAGS, as_text, distinct, field_text, matches, refuse
from lady_pymc.data.tables.headers import find_log_header, find_matrix_header, find_wide_header
from lady_pymc.data.tables.numerals import parse_numbers, plain_ids
from lady_pymc.data.tables.profiles import Column
from lady_pymc.data.tables.table import Expected, FileOptions, Table, is_table, read_table
from lady_pymc.data.tables.vocabulary import is_outcome, is_total, unit_of
from lady_pymc.data.times.spelling import Spelling, kind_of_column
from lady_pymc.data.times.stamps import Roles, Stamps, read_stamps
from lady_pymc.network.checks import MAX_COUNT
from lady_pymc.network.labels import as_list, label_text
from lady_pymc.network.reader import Rows, Source

_READERS = {"pairs": read_pairs, "nominations": read_nominations, "groups": read_groups, "matrices": read_matrix}
#: The roles of each layout, beside the time and the source.
_TAKEN = {
    "contacts": {"target", "end", "duration", "count"},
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


def read_log(
    source: Rows, columns: Columns | None, file: FileOptions, spelling: Spelling, shape: Shape, wave: float = 1
) -> Log:
    """Read a file, a DataFrame or its rows, or a list of tables. Those without a time are waves, from `wave` on."""
    given, tables = given_roles(columns), _tables(source, shape)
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
    lengthen = partial(_lengthened, given=given, shape=shape, spelling=spelling, alone=len(tables) == 1)
    with _system_memory():
        if len(tables) == 1:
            return read_table(
                tables[0], expected, lambda table: _interpret(_timed([lengthen(table)], wave), spelling, shape)
            )
        return _interpret(_timed([read_table(table, expected, lengthen) for table in tables], wave), spelling, shape)


def _tables(source: Rows, shape: Shape) -> list[Source]:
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


def _lengthened(table: Table, given: Mapping[str, Wanted], shape: Shape, spelling: Spelling, alone: bool) -> Long:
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
        if shape.layout is None and not given:
            doubt_layout(table, None)
        raise
    if shape.layout is None:
        if not {"source", "target"} <= set(given):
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
        kept &= ~np.all([is_code(text, name) for text, name in zip(texts, table.names, strict=True)], axis=0)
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


def _timed(parts: list[Long], wave: float) -> Long:
    """The parts as one table, with a time."""
    if not any("time" in part.roles for part in parts):
        for k, part in enumerate(parts):
            timed = part.rebuilt(np.arange(len(part.table)), time=pa.repeat(wave + k, len(part.table)))
            parts[k] = replace(timed, notes=[*part.notes])
        parts[-1].notes.append(f"Waves from {wave}, for want of a time: {listed((p.table.name for p in parts), 60)}.")
        if empty := [part.table.name for part in parts if not len(part.table)]:
            raise ValueError(f"{empty[0]} has no rows of data. Leave it out, or give the waves a column of times.")
    return parts[0] if len(parts) == 1 else one_after_another(parts)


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
    if shape.layout in (None, "nominations", "pairs") and not table.lists_actors:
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
    )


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
