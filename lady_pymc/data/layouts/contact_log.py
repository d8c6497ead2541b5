"""The rows of a contact log, parsed and not yet cut into windows."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress

import numpy as np
import pandas as pd
import pyarrow as pa

from lady_pymc._util.memory import compact, gather, pieces
from lady_pymc._util.wording import listed
from lady_pymc.data.layouts.roles import Columns, Wanted, find_roles, given_roles
from lady_pymc.data.tables.fields import FLAGS, as_text, distinct, field_text, matches, refuse
from lady_pymc.data.tables.headers import find_log_header
from lady_pymc.data.tables.numerals import parse_numbers, plain_ids
from lady_pymc.data.tables.table import Expected, FileOptions, Table, read_table
from lady_pymc.data.tables.vocabulary import amount_of, is_end, unit_of
from lady_pymc.data.times.spelling import Spelling, kind_of_column
from lady_pymc.data.times.stamps import Roles, Stamps, read_stamps
from lady_pymc.network.checks import MAX_COUNT
from lady_pymc.network.labels import as_list, label_text
from lady_pymc.network.reader import Rows

_TOTAL = re.compile(r"(grand |sub)?totals?\b|sum\b|summe|gesamt", re.IGNORECASE)


@dataclass(frozen=True)
class Log:
    """Contacts between distinct actors. `source` and `target` are positions in `ids`."""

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


def read_log(source: Rows, columns: Columns | None, file: FileOptions, spelling: Spelling, counts: bool) -> Log:
    """Read a log from a file, a DataFrame or its rows."""
    given = given_roles(columns)
    wanted = {name.casefold() for names in given.values() for name in as_list(names) if isinstance(name, str)}
    find_header = partial(find_log_header, header=file.header, wanted=wanted)
    expected = Expected(3, find_header, file, iso=spelling.time_format is None)
    if isinstance(source, list | tuple | np.ndarray) and len(source) and not pd.api.types.is_list_like(source[0]):
        raise TypeError("A log must be one path, a DataFrame or a list of rows. Join several with pandas.concat.")
    table = pd.DataFrame(source) if isinstance(source, list | tuple | np.ndarray | dict) else source
    with _system_memory():
        return read_table(table, expected, partial(_interpret, given=given, spelling=spelling, counts=counts))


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


def _interpret(table: Table, given: Mapping[str, Wanted], spelling: Spelling, counts: bool) -> Log:
    if not len(table):
        raise ValueError(f"{table.name} has no rows of data, so the network is empty. Check the export that made it.")
    if len(table.columns) < 3:
        raise ValueError(
            f"{table.name} has too few columns: a log needs a time and two actors in each row. "
            "If it has them, say what stands between them with separator=."
        )
    spelling = replace(spelling)
    roles = find_roles(table, given, counts)
    ids, source, target = _parties(table, roles)
    stray = _stray_rows(table, roles, ids, source, target)
    blank = ids.index("") if "" in ids else -1
    alone = ((source == blank) | (target == blank)) & ~stray
    ids, source, target = _merged(ids, source, target, ~(stray | alone))
    selves = (source == target) & ~(stray | alone)
    dropped = Counter({"without a partner": int(alone.sum()), "self-contacts": int(selves.sum())})
    kept = ~(stray | alone | selves)
    if not kept.any():
        raise ValueError(
            f"{table.name} has no contact between two actors, so the network is empty: {dropped['self-contacts']:,} "
            f"rows are self-contacts, and {dropped['without a partner']:,} lack an id in "
            f"{table.label(roles['source'][0])} or {table.label(roles['target'][0])}. Check columns=."
        )
    if not kept.all():
        source, target = compact(source, kept), compact(target, kept)
    # A row without a contact may hold anything, but leaving it out before parsing means copying all the text.
    try:
        stamps, amounts = read_stamps(table, roles, spelling), _counts(table, roles, spelling)
        if not kept.all():
            stamps, amounts = stamps.take(kept), None if amounts is None else amounts[kept]
    except ValueError:
        contacts = table.take(kept)
        stamps, amounts = read_stamps(contacts, roles, spelling), _counts(contacts, roles, spelling)
    return Log(
        name=table.name,
        form=table.form,
        columns={role: " and ".join(map(table.label, positions)) for role, positions in roles.items()},
        rows=len(table) - int(stray.sum()),
        stamps=stamps,
        source=source,
        target=target,
        ids=ids,
        counts=amounts,
        dropped=+dropped,
        notes=_notes(table, roles),
    )


def _parties(table: Table, roles: Roles) -> tuple[list[str], np.ndarray, np.ndarray]:
    numbers: dict[str, int] = {}
    sides = []
    for role in ("source", "target"):
        codes, values = distinct(table.columns[roles[role][0]])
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
    stray[-1] |= bool(_TOTAL.match(last) or (not last and _TOTAL.match(as_text(table.columns[0][-1:])[0].as_py())))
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


def _notes(table: Table, roles: Roles) -> list[str]:
    notes = [f"Lines of titles and comments that were skipped: {table.skipped:,}."] * bool(table.skipped)
    used = {position for positions in roles.values() for position in positions}
    unused = [k for k, name in enumerate(table.names) if k not in used and name]
    if unused:
        notes.append(f"Columns that were not used: {listed([table.names[k] for k in unused], 8)}.")
    for k in unused:
        if amount_of(table.names[k]) == "weight" and "0" in as_text(table.columns[k][:2000]).to_pylist():
            notes.append(f'Rows with 0 in {table.label(k)} are contacts. To drop them, pass columns={{"count": {k}}}.')
        role = "end" if is_end(table.names[k]) else amount_of(table.names[k])
        if role in ("end", "duration") and not {"end", "duration"} & set(roles):
            notes.append(f'Contacts are instants. To make them last, pass columns={{"{role}": {k}}}.')
    return notes
