"""Which columns of a log hold the time and the two actors: by the user's word, by name, or by content."""

import json
from collections.abc import Mapping, Sequence
from itertools import combinations, pairwise
from typing import TypeAlias

import numpy as np

from lady_pymc._util.wording import listed
from lady_pymc.data.layouts.plausibility import best_reading, overlap
from lady_pymc.data.tables import vocabulary as words
from lady_pymc.data.tables.fields import FLAGS, NUMBERS, TIMES, as_text
from lady_pymc.data.tables.profiles import Column, columns_of
from lady_pymc.data.tables.table import Table
from lady_pymc.data.times.stamps import Roles, completes_a_stamp, could_end, date_in_parts, whole_stamp

#: A column by name or position. A time, an id, nominations and outcomes may be in several.
Wanted: TypeAlias = str | int | Sequence[str | int] | None
#: The column of some roles, or those of the first three.
Columns: TypeAlias = Mapping[str, Wanted] | Sequence[Wanted]

ROLES = ("time", "source", "target", "end", "duration", "count", "outcome", "group", "layer")
_SYNONYMS = {"start": "time", "wave": "time", "person": "source", "actor": "source"}
_OTHER_WAVES = {"season", "survey", "term", "semester", "quarter", "visit", "sweep", "phase", "welle", "vague", "jahr"}


def given_roles(columns: Columns | None) -> dict[str, Wanted]:
    """The argument `columns`, checked."""
    if columns is None:
        return {}
    if isinstance(columns, Sequence) and not isinstance(columns, str) and len(columns) == 3:
        columns = dict(zip(ROLES, columns, strict=False))
    if not isinstance(columns, Mapping):
        raise ValueError('Give columns= the column of each role, as in columns={"time": 0, "source": 1, "target": 2}.')
    given = {_SYNONYMS.get(role, role): column for role, column in columns.items()}
    if unknown := [role for role in given if role not in ROLES]:
        raise ValueError(f"columns= has no role {listed(unknown)}. The roles are {', '.join(ROLES)}.")
    return given


def chosen_roles(table: Table, given: Mapping[str, Wanted]) -> Roles:
    """The columns that the user has named."""
    roles = {role: _positions(table, role, wanted) for role, wanted in given.items() if wanted is not None}
    if len({positions[-1] for positions in roles.values()}) < len(roles):
        raise ValueError("columns= gives one column two roles. Give each role a column of its own.")
    return roles


def find_roles(table: Table, given: Mapping[str, Wanted], counts: bool, *, timed: bool = True) -> Roles:
    """The columns of each role that a table of pairs has. Once the user names the main three, no others are looked for.

    Unless it must be `timed`, the table may be one wave.
    """
    columns, roles = columns_of(table), chosen_roles(table, given)
    if {"time", "source", "target"} <= set(roles):
        return _whole_stamps(columns, roles, given)
    _refuse_empty(table, columns, roles)
    free = free_columns(columns, roles)
    if timed or (
        not any(table.names) and len(free) > 2 + ("outcome" in given or "count" in given) and "time" not in given
    ):
        roles |= _main_roles(table, columns, roles)
    else:
        pairs, paired = _pairs(columns, roles)
        if any(table.names) and not paired and (len(pairs) > 1 or any(map(words.is_party, table.names))):
            shares = {pair: overlap(*(columns[k] for k in pair)) for pair in pairs}
            pairs = sorted((pair for pair in pairs if shares[pair]), key=lambda pair: -shares[pair])
        if not pairs:
            raise unclear(table, "has no column that is clearly the two actors", {"source": 0, "target": 1})
        roles = with_wave(table, columns, {"source": pairs[0][:1], "target": pairs[0][1:]} | roles, given)
    found = other_roles(columns, {"time": roles["source"]} | roles, counts)
    roles |= {role: (k,) for role, k in found.items() if role not in given and ("time" in roles or role == "count")}
    return _whole_stamps(columns, roles, given)


def with_wave(table: Table, columns: list[Column], roles: Roles, given: Mapping[str, Wanted]) -> Roles:
    """The roles with the time, if the table has one: a column that is named so, or that holds dates."""
    if "time" not in given:
        free = [k for k in free_columns(columns, roles) if not completes_a_stamp(columns, k)]
        named = [
            k
            for k in free
            if words.time_rank(columns[k].name) is not None
            and not (columns[k].answers and "0" in columns[k].distinct and len(columns[k].name) < 3)
        ]
        others = [
            k
            for k in free
            if set(words.words_of(columns[k].name)) & _OTHER_WAVES and not words.is_person(columns[k].name)
        ]
        others += [
            k
            for k in free
            if columns[k].is_dated
            and not words.is_person(columns[k].name)
            and (columns[k].kind not in NUMBERS or not columns[k].name)
        ]
        if named or others:
            roles = roles | {"time": (_named_time(table, columns, named) if named else others[0],)}
    return _whole_stamps(columns, roles, given)


def _whole_stamps(columns: list[Column], roles: Roles, given: Mapping[str, Wanted]) -> Roles:
    taken = {
        position
        for role, positions in roles.items()
        if role != "time"
        for position in positions[: 1 if role == "end" else None]
    }
    single = [role for role in ("time", "end") if len(roles.get(role, ())) == 1]
    roles = roles | {role: whole_stamp(columns, roles[role][0], taken) for role in single}
    if "time" in roles and given.get("time") is None and "end" not in roles:
        roles["time"] = date_in_parts(columns, roles["time"][-1]) or roles["time"]
    return {role: roles[role] for role in ROLES if role in roles}


def _refuse_empty(table: Table, columns: list[Column], roles: Roles) -> None:
    pairs = [
        pair
        for pair, rank in words.named_pairs(table.names).items()
        if rank < 3 and not {"source", "target"} & set(roles)
    ]
    empty = [[k for k in pair if not columns[k].distinct and not any(table.texts(k))] for pair in pairs]
    if empty and all(empty):
        raise ValueError(
            f"{table.name} has no id at all in {table.label(empty[0][0])}, which is empty. "
            "Check the export that made it, or name another with columns=."
        )


def _positions(table: Table, role: str, wanted: Wanted) -> tuple[int, ...]:
    if isinstance(wanted, list | tuple) and role not in ("duration", "count") and wanted:
        return tuple(position for part in wanted for position in _positions(table, role, part))
    if isinstance(wanted, int | np.integer) and -len(table.columns) <= wanted < len(table.columns):
        return (int(wanted) % len(table.columns),)
    for same in (str, words.words_of):
        found = [position for position, name in enumerate(table.names) if name and same(name) == same(str(wanted))]
        if len(found) == 1:
            return (found[0],)
    if isinstance(wanted, str) and wanted.isdecimal():
        return _positions(table, role, int(wanted))
    if isinstance(wanted, str) and "+" in wanted:  # as the command line gives several
        return _positions(table, role, wanted.split("+"))
    raise ValueError(f"{table.name} has no single column {wanted!r} for the {role}. {_shown(table)} Check columns=.")


def free_columns(columns: list[Column], roles: Roles, *, blank: bool = False) -> list[int]:
    """Those without a role. Of the empty ones, only those with a name, and only if we ask for `blank` ones."""
    taken = {position for positions in roles.values() for position in positions}
    return [
        position
        for position, column in enumerate(columns)
        if position not in taken and (column.distinct or (blank and column.name))
    ]


def _main_roles(table: Table, columns: list[Column], roles: Roles) -> Roles:
    pairs, paired = _pairs(columns, roles)
    times = list(roles.get("time", ()))[:1] or _times(
        table, columns, free_columns(columns, roles), pairs if paired else []
    )
    readings = [(time, *pair) for time in times for pair in pairs if time not in pair]
    if not paired and any(map(words.is_party, table.names)):  # its fellow may be missing
        readings = [reading for reading in readings if overlap(columns[reading[1]], columns[reading[2]])]
    if not readings:
        lacking = "the time" if pairs and (paired or not times) else "the two actors"
        raise unclear(table, f"has no column that is clearly {lacking}", {"time": 0, "source": 1, "target": 2})
    best, sure = best_reading(columns, readings, paired=paired)
    if not sure:
        raise unclear(table, "is ambiguous: its columns could have several roles", dict(zip(ROLES, best, strict=False)))
    return {role: (position,) for role, position in zip(ROLES, best, strict=False) if role not in roles}


def _pairs(columns: list[Column], roles: Roles) -> tuple[list[tuple[int, int]], bool]:
    """The candidates for (source, target), and whether they are known by name."""
    free = free_columns(columns, roles)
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
    times = [k for k in times if columns[k].is_dated or columns[k].is_sorted]
    return times or [k for k in free if words.is_occasion(columns[k].name)]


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


def other_roles(columns: list[Column], roles: Roles, counts: bool) -> dict[str, int]:
    """The end, the duration and the count of a table with a time."""
    free, start, found = free_columns(columns, roles), roles["time"][0], {}
    time = columns[start]
    if words.is_start(time.name) and (
        blank := [k for k, c in enumerate(columns) if words.is_end(c.name) and not c.distinct]
    ):
        found["end"] = blank[0]  # all spells still last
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


def unclear(table: Table, problem: str, example: Mapping[str, Wanted]) -> ValueError:
    """An error that shows the columns, and how to name them."""
    return ValueError(
        f"{table.name} {problem}. {_shown(table)} Say which is which, by name or position, as in "
        f"columns={json.dumps(example)}."
    )
