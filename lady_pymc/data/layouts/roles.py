"""Which columns of a log hold the time and the two actors: by the user's word, by name, or by content."""

from collections.abc import Mapping, Sequence
from itertools import combinations, pairwise
from typing import TypeAlias

import numpy as np

from lady_pymc._util.wording import listed
from lady_pymc.data.layouts.plausibility import Reading, best_reading, overlap
from lady_pymc.data.tables import vocabulary as words
from lady_pymc.data.tables.fields import FLAGS, NUMBERS, TIMES, as_text
from lady_pymc.data.tables.profiles import Column, columns_of
from lady_pymc.data.tables.table import Table
from lady_pymc.data.times.stamps import Roles, completes_a_stamp, could_end, date_in_parts, whole_stamp

#: A column by name or position. A time may be in several.
Wanted: TypeAlias = str | int | Sequence[str | int] | None
#: The column of some roles, or those of the first three.
Columns: TypeAlias = Mapping[str, Wanted] | Sequence[Wanted]

ROLES = ("time", "source", "target", "end", "duration", "count")


def given_roles(columns: Columns | None) -> dict[str, Wanted]:
    """The argument `columns`, checked."""
    if columns is None:
        return {}
    if isinstance(columns, Sequence) and not isinstance(columns, str) and len(columns) == 3:
        columns = dict(zip(ROLES, columns, strict=False))
    if not isinstance(columns, Mapping):
        raise ValueError('Give columns= the column of each role, as in columns={"time": 0, "source": 1, "target": 2}.')
    given = {"time" if role == "start" else role: column for role, column in columns.items()}
    if unknown := [role for role in given if role not in ROLES]:
        raise ValueError(f"columns= has no role {listed(unknown)}. The roles are {', '.join(ROLES)}.")
    return given


def find_roles(table: Table, given: Mapping[str, Wanted], counts: bool) -> Roles:
    """The columns of each role that the log has. Once the user names the main three, no others are looked for."""
    columns = columns_of(table)
    roles = {role: _positions(table, role, wanted) for role, wanted in given.items() if wanted is not None}
    if len({positions[-1] for positions in roles.values()}) < len(roles):
        raise ValueError("columns= gives one column two roles. Give each role a column of its own.")
    if not {"time", "source", "target"} <= set(roles):
        roles |= _main_roles(table, columns, roles)
        roles |= {role: (found,) for role, found in _other_roles(columns, roles, counts).items() if role not in given}
    taken = {positions[0] for role, positions in roles.items() if role != "time"}
    single = [role for role in ("time", "end") if len(roles.get(role, ())) == 1]
    roles |= {role: whole_stamp(columns, roles[role][0], taken) for role in single}
    if given.get("time") is None and "end" not in roles:
        roles["time"] = date_in_parts(columns, roles["time"][-1]) or roles["time"]
    return {role: roles[role] for role in ROLES if role in roles}


def _positions(table: Table, role: str, wanted: Wanted) -> tuple[int, ...]:
    if isinstance(wanted, list | tuple) and role in ("time", "end") and wanted:
        return tuple(position for part in wanted for position in _positions(table, role, part))
    if isinstance(wanted, int | np.integer) and -len(table.columns) <= wanted < len(table.columns):
        return (int(wanted) % len(table.columns),)
    for same in (str, words.words_of):
        found = [position for position, name in enumerate(table.names) if name and same(name) == same(str(wanted))]
        if len(found) == 1:
            return (found[0],)
    if isinstance(wanted, str) and wanted.isdecimal():
        return _positions(table, role, int(wanted))
    raise ValueError(f"{table.name} has no single column {wanted!r} for the {role}. {_shown(table)} Check columns=.")


def _free(columns: list[Column], roles: Roles) -> list[int]:
    taken = {position for positions in roles.values() for position in positions}
    return [position for position, column in enumerate(columns) if position not in taken and column.distinct]


def _main_roles(table: Table, columns: list[Column], roles: Roles) -> Roles:
    pairs, paired = _pairs(columns, roles)
    times = list(roles.get("time", ()))[:1] or _times(table, columns, _free(columns, roles), pairs if paired else [])
    readings = [(time, *pair) for time in times for pair in pairs if time not in pair]
    if not paired and any(map(words.is_party, table.names)):  # its fellow may be missing
        readings = [reading for reading in readings if overlap(columns[reading[1]], columns[reading[2]])]
    if not readings:
        lacking = "the time" if pairs and (paired or not times) else "the two actors"
        raise _unclear(table, f"has no column that is clearly {lacking}", (0, 1, 2))
    best, sure = best_reading(columns, readings, paired=paired)
    if not sure:
        raise _unclear(table, "is ambiguous: its columns could have several roles", best)
    return {role: (position,) for role, position in zip(ROLES, best, strict=False) if role not in roles}


def _pairs(columns: list[Column], roles: Roles) -> tuple[list[tuple[int, int]], bool]:
    """The candidates for (source, target), and whether they are known by name."""
    free = _free(columns, roles)
    sources, targets = (list(roles.get(role, free)) for role in ("source", "target"))
    if "source" in roles and "target" in roles:
        return [(sources[0], targets[0])], True
    ranks = {
        (s, t): rank
        for (s, t), rank in words.named_pairs([column.name for column in columns]).items()
        if s in sources and t in targets and (rank == 0 or columns[s].kind not in TIMES - NUMBERS)
        if rank < 3 or not (columns[s].counts_rows or _is_flag(columns[t]))
    }
    if ranks:
        return [pair for pair, rank in ranks.items() if rank == min(ranks.values())], True
    usable = [k for k in free if columns[k].kind in ("whole", "text", "blank") and not completes_a_stamp(columns, k)]
    usable = [k for k in usable if not (columns[k].names_a_time or words.amount_of(columns[k].name))][:8]
    if "source" in roles or "target" in roles:
        return [(s, t) for s in roles.get("source", usable) for t in roles.get("target", usable)], False
    return list(combinations(usable, 2)), False


def _times(table: Table, columns: list[Column], free: list[int], pairs: list[tuple[int, int]]) -> list[int]:
    """The candidates for the time."""
    named = [k for k in free if words.time_rank(columns[k].name) is not None]
    named = named or [k for k in free if columns[k].name.lower() == "from" and pairs and k not in pairs[0]]
    if named:
        return [_named_time(table, columns, named)]
    times = [k for k in free if columns[k].kind in TIMES and not completes_a_stamp(columns, k)]
    if not any(table.names):
        return times
    times = [k for k in times if not words.amount_of(columns[k].name) and not words.is_end(columns[k].name)]
    times = [k for k in times if not (columns[k].counts_rows and words.is_index(columns[k].name))]
    return [k for k in times if columns[k].is_dated or columns[k].is_sorted]


def _named_time(table: Table, columns: list[Column], named: list[int]) -> int:
    ranks = {k: words.time_rank(columns[k].name) or 0 for k in named}
    best = [k for k in named if ranks[k] == min(ranks.values())]
    if parts := date_in_parts(columns, best[0]):
        best = [k for k in best if k not in parts[:-1]] or [parts[-1]]
        if best == [parts[-1]]:
            return parts[-1]
    if any(words.is_end(column.name) for column in columns):
        best = [k for k in best if words.is_start(columns[k].name)] or best
    stamps = {whole_stamp(columns, k): k for k in best}
    dated = [k for stamp, k in stamps.items() if columns[k].kind == "date" or len(stamp) > 1]
    found = dated if len(dated) == 1 else list(stamps.values())
    time = columns[found[0]]
    if not dated and (not time.is_dated or time.kind == "clock"):
        # A time that starts again each day is only half of a stamp.
        days = [k for k in named if ranks[k] == 1 or words.unit_of(columns[k].name) in (86_400, 604_800)]
        found += [k for k in days if k not in found and len(columns[k].distinct) > 1 and not _orders(time, columns[k])]
    if len(found) > 1:
        raise ValueError(
            f"{table.name} is ambiguous: {' and '.join(repr(columns[k].name) for k in found)} could each be the time. "
            f'Choose one, as in columns={{"time": {found[0]}}}, or join them in one column.'
        )
    return found[0]


def _orders(time: Column, day: Column) -> bool:
    """Whether the times of one day all come before those of the next."""
    rows = sorted({(t, d) for t, d in zip(time.numbers, day.fields, strict=True) if not np.isnan(t)})
    changes = [one[0] < other[0] for one, other in pairwise(rows) if one[1] != other[1]]
    return bool(rows) and all(changes) and len(changes) < len({d for _, d in rows})


def _other_roles(columns: list[Column], roles: Roles, counts: bool) -> dict[str, int]:
    free, start, found = _free(columns, roles), roles["time"][0], {}
    time = columns[start]
    ends = [k for k in free if words.is_end(columns[k].name)]
    ends += [k for k in free if (time.name.lower(), columns[k].name.lower()) == ("from", "to")]
    ends += [k for k in free if not time.name and time.kind not in NUMBERS and could_end(columns, start, k)]
    ends = [k for k in ends if columns[k].kind in (NUMBERS if time.kind in NUMBERS else TIMES - NUMBERS)]
    amounts = {words.amount_of(columns[k].name): k for k in reversed(free) if columns[k].kind in NUMBERS | {"clock"}}
    if ends and "duration" not in roles:
        found["end"] = ends[0]
    elif "duration" in amounts and words.is_start(time.name) and "end" not in roles:
        found["duration"] = amounts["duration"]
    named = [k for k in free if words.amount_of(columns[k].name) == "count"]
    tally = amounts.get("count", min(named, default=None))
    # Without `counts` a column of other values is passed over only if it has no 0, and so could change nothing.
    if tally is not None and (counts or columns[tally].kind == "whole" or columns[tally].has_zero):
        found["count"] = tally
    elif "weight" in amounts and counts:
        found["count"] = amounts["weight"]
    elif flags := [k for k in free if words.amount_of(columns[k].name) == "weight" and _is_flag(columns[k])]:
        found["count"] = flags[0]
    return found


def _is_flag(column: Column) -> bool:
    """Whether a column says yes or no, as in a table with a row for every pair."""
    return {FLAGS.get(field.lower()) for field in column.distinct} == {0, 1}


def _shown(table: Table) -> str:
    firsts = ["".join(as_text(column[:1]).to_pylist())[:30] for column in table.columns[:12]]
    shown = [f"{k}: " + f"{table.names[k]} ({first})".strip() for k, first in enumerate(firsts)]
    return f"Its columns are {'; '.join(shown)}."


def _unclear(table: Table, problem: str, example: Reading) -> ValueError:
    return ValueError(
        f"{table.name} {problem}. {_shown(table)} Say which is which, by name or position, as in "
        f'columns={{"time": {example[0]}, "source": {example[1]}, "target": {example[2]}}}.'
    )
