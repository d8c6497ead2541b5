"""The rows of a contact log, parsed and not yet cut into windows."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lady_pymc.data.cells import as_text, cell_text, distinct, matches, refuse
from lady_pymc.data.checks import MAX_COUNT
from lady_pymc.data.headers import find_log_header
from lady_pymc.data.ids import plain_ids
from lady_pymc.data.labels import as_list, label_text, listed
from lady_pymc.data.memory import gather
from lady_pymc.data.numerals import parse_numbers
from lady_pymc.data.roles import Roles, find_roles, given_roles
from lady_pymc.data.stamps import Spelling, in_zone, kind_of_column
from lady_pymc.data.tables import Layout, Table, read_table
from lady_pymc.data.vocabulary import amount_of, is_end, unit_of

_TOTAL = re.compile(r"(grand |sub)?totals?\b|sum\b|summe|gesamt", re.IGNORECASE)


@dataclass(frozen=True)
class Log:
    """Contacts between distinct actors. `source` and `target` are positions in `ids`.

    `unit` is the number of seconds in one unit of numeric times, if the file says.
    """

    name: str
    form: str
    columns: dict[str, str]
    rows: int
    times: pd.Index
    ends: pd.Index | None
    source: np.ndarray
    target: np.ndarray
    ids: list[str]
    counts: np.ndarray | None
    unit: float | None
    spelling: Spelling
    dropped: Counter[str] = field(default_factory=Counter)
    notes: tuple[str, ...] = ()


def read_log(
    source: Any,
    columns: Any,
    spelling: Spelling,
    *,
    counts: bool,
    header: bool | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Log:
    """Read a log from a file or a DataFrame."""
    given = given_roles(columns)
    wanted = {name.casefold() for names in given.values() for name in as_list(names) if isinstance(name, str)}
    layout = Layout(3, partial(find_log_header, header=header, wanted=wanted), None, separator, encoding, sheet)
    if isinstance(source, list | tuple | np.ndarray):
        if len(source) and not pd.api.types.is_list_like(source[0]):
            raise TypeError("A log must be one path, a DataFrame or a list of rows. Join several with pandas.concat.")
        source = pd.DataFrame(source)
    with _system_memory():
        return read_table(source, layout, partial(_interpret, given=given, spelling=spelling, counts=counts))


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
    for start in range(0, len(rows), 2**16):
        for side in (source, target):
            block = side[start : start + 2**16]
            found[block if whole else block[rows[start : start + 2**16]]] = True
        if found.all():
            break
    return found


def read_times(table: Table, positions: tuple[int, ...], spelling: Spelling) -> pd.Index:
    """The times in one column, or in several that hold a stamp between them."""
    parts = [table.columns[position] for position in positions]
    with table.blaming(positions[0]):
        if len(parts) == 1:
            return spelling.read(parts[0], doubt_points=table.doubt_points)
        if (
            list(map(kind_of_column, parts[:2])) == ["whole", "clock"]
            and not matches(as_text(parts[0]), r"^\d{8}$").any()
        ):
            return pd.Index(86_400 * parse_numbers(parts[0])) + read_times(table, positions[1:], spelling)
        texts = [as_text(part) for part in parts]
        joined = pc.utf8_trim_whitespace(pc.binary_join_element_wise(*texts, " "))
        refuse(matches(texts[0], ".") & ~matches(texts[1], "."), joined, "{} has no time of day. Fill it in.")
        return spelling.read(joined)


def _interpret(table: Table, given: dict[str, Any], spelling: Spelling, counts: bool) -> Log:
    if not len(table):
        raise ValueError(f"{table.name} has no rows of data, so the network is empty. Check the export that made it.")
    if len(table.columns) < 3:
        raise ValueError(
            f"{table.name} has too few columns ({len(table.columns)}): a log needs a time and two actors in each row. "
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
        source, target = source[kept], target[kept]
    used = _only(table, roles).take(kept)
    times = _finite_times(used, roles["time"], spelling)
    unit = unit_of(table.names[roles["time"][0]]) if kind_of_column(used.columns[roles["time"][0]]) != "clock" else 1
    return Log(
        name=table.name,
        form=table.form,
        columns={role: " and ".join(map(table.label, positions)) for role, positions in roles.items()},
        rows=len(table) - int(stray.sum()),
        times=times,
        ends=_ends(used, roles, times, spelling, unit),
        source=source,
        target=target,
        ids=ids,
        counts=_counts(used, roles["count"][0], spelling) if "count" in roles else None,
        unit=1 if len(roles["time"]) > 1 else unit,
        spelling=spelling,
        dropped=+dropped,
        notes=tuple(_notes(table, roles)),
    )


def _only(table: Table, roles: Roles) -> Table:
    """The table with the columns that are not needed any more made cheap to filter."""
    used = {position for role in roles.keys() - {"source", "target"} for position in roles[role]}
    return replace(
        table, columns=[column if k in used else pa.nulls(len(column)) for k, column in enumerate(table.columns)]
    )


def _parties(table: Table, roles: Roles) -> tuple[list[str], np.ndarray, np.ndarray]:
    numbers: dict[str, int] = {}
    sides = []
    for role in ("source", "target"):
        codes, values = distinct(table.columns[roles[role][0]])
        texts = (label_text(cell_text(value)).strip("\u200b") for value in values.to_pylist())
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
    stray[0] |= bool(units and any(table.names) and not re.search(r"\d", first))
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


def _finite_times(table: Table, positions: tuple[int, ...], spelling: Spelling) -> pd.Index:
    times = read_times(table, positions, spelling)
    if times.dtype.kind != "i":
        bad = ~np.isfinite(times.to_numpy()) if times.dtype.kind == "f" else times.isna()
        message = f"the value {{}} is missing, NaN or infinite. Mend or remove the rows like it: {bad.sum():,} in all."
        with table.blaming(positions[0]):
            refuse(bad, table.columns[positions[0]], message)
    return times


def _ends(table: Table, roles: Roles, times: pd.Index, spelling: Spelling, unit: float | None) -> pd.Index | None:
    dated = isinstance(times, pd.DatetimeIndex)
    if "end" in roles and "duration" in roles:
        raise ValueError("columns= has both an end and a duration. Give one of them.")
    if "end" in roles:
        position = roles["end"][0]
        ends = _finite_times(table, roles["end"], spelling)
        if isinstance(ends, pd.DatetimeIndex) != dated or (dated and (ends.tz is None) != (times.tz is None)):
            raise ValueError(
                f"{table.name} writes its starts like {times[0]} and its ends like {ends[0]}. Write them alike."
            )
        if dated:
            ends = in_zone(ends, times.tz)
            if len(roles["end"]) > 1 and position == roles["time"][0]:  # one date for both, and midnight between
                ends = ends.where(ends >= times, ends + pd.Timedelta(days=1))
    elif "duration" in roles:
        position = roles["duration"][0]
        lengths = _finite_times(table, roles["duration"], Spelling(decimal=spelling.decimal))
        if isinstance(lengths, pd.DatetimeIndex):
            raise ValueError(f"{table.name} has dates in {table.label(position)}. Give it the role end in columns=.")
        seconds = 1 if kind_of_column(table.columns[position]) == "clock" else unit_of(table.names[position])
        if dated:
            ends = times + np.rint(lengths.to_numpy() * (seconds or 1) * 1e6).astype("m8[us]")
        else:
            ends = times + (lengths * seconds / (unit or 1) if seconds and seconds != (unit or 1) else lengths)
    else:
        return None
    with table.blaming(position):
        refuse(np.asarray(ends < times), table.columns[position], "{} makes the contact end before it starts. Mend it.")
    return ends


def _counts(table: Table, position: int, spelling: Spelling) -> np.ndarray:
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
        role = "end" if is_end(table.names[k]) else amount_of(table.names[k])
        if role in ("end", "duration") and not {"end", "duration"} & set(roles):
            notes.append(f'Contacts are instants. To make them last, pass columns={{"{role}": {k}}}.')
    return notes
