"""Tables that list people: those whom each one names, or those who were in a group."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lady_pymc._util.memory import require_memory
from lady_pymc.data.layouts.long_form import NAMED, UNSEEN, Long, Shape, is_code, spread_cells, stacked
from lady_pymc.data.layouts.roles import Wanted, chosen_roles, free_columns, other_roles, unclear, with_wave
from lady_pymc.data.tables import vocabulary as words
from lady_pymc.data.tables.fields import ANSWERS, MISSING, as_text, distinct, is_missing, refuse
from lady_pymc.data.tables.profiles import Column, columns_of
from lady_pymc.data.tables.table import Table
from lady_pymc.data.times.spelling import Spelling
from lady_pymc.data.times.stamps import read_stamps
from lady_pymc.network.labels import as_integer
from lady_pymc.network.ties import spread

_BYTES_PER_PAIR = 120
_YES = [answer for answer, value in ANSWERS.items() if value]


def read_nominations(table: Table, given: Mapping[str, Wanted], shape: Shape, spelling: Spelling) -> Long:
    """A row for each answer, with the people who were named in a column each, or together in one."""
    columns = columns_of(table)
    roles = with_wave(table, columns, chosen_roles(table, given), given)
    free = [k for k in free_columns(columns, roles, blank=True) if not table.named_as_index(k)]
    friends = roles.get("target") or [free[k] for k in words.friend_columns([table.names[k] for k in free])]
    if "source" not in roles:
        others = [k for k in free if k not in friends] if any(table.names) else free[:1]
        cells = pa.array([field for k in friends or free[1:] for field in columns[k].distinct], pa.string())
        named = set(spread_cells(cells, shape.split)[1].to_pylist())
        others.sort(key=lambda k: (not words.is_person(table.names[k]), -len(columns[k].distinct & named)))
        roles["source"] = tuple(others[:1])
    roles["target"] = tuple(friends or [k for k in free if k not in roles["source"]])
    if not (roles["source"] and roles["target"]) or (not friends and any(table.names) and len(free) > 2):
        raise unclear(table, "does not show who names whom", {"source": 0, "target": [1, 2]})
    if "target" not in given and len({tuple(words.numbers_in(table.names[k])[:-1]) for k in friends} - {()}) > 1:
        problem = "seems to have several waves or questions side by side, and only one can be read from it"
        raise unclear(table, problem, {"target": list(friends[:2])})
    long, everyone = Long.of(table, roles), np.arange(len(table))
    rows, cells = stacked(table, roles["target"])
    owners, named_ids = spread_cells(cells, shape.split)
    rows, unknown = rows[owners], is_code(named_ids, shape.missing_codes)
    people = as_text(long.ids("source"))
    blank = is_missing(named_ids) & ~is_code(named_ids, "NA" if "NA" in people.to_pylist() else None)
    real = ~(unknown | blank | is_code(named_ids, shape.nobody))
    silent = np.isin(everyone, rows[unknown]) & ~np.isin(everyone, rows[real])
    rows, target = np.r_[everyone, rows[real]], pa.concat_arrays([people, named_ids.filter(real)])
    values = np.r_[np.where(silent, UNSEEN, NAMED), np.ones(real.sum(), int)]
    return replace(long.rebuilt(rows, source=people.take(rows), target=target), values=values, roll="senders")


def read_groups(table: Table, given: Mapping[str, Wanted], shape: Shape, spelling: Spelling) -> Long:
    """Those who are in one group at one time are tied. A row is one member of a group, or a whole group."""
    columns = columns_of(table)
    roles = with_wave(table, columns, chosen_roles(table, given), given)
    if "time" in roles and "end" not in given and "end" in (found := other_roles(columns, roles, False)):
        roles = chosen_roles(table, {**roles, "end": found["end"]})
    free = free_columns(columns, roles, blank=True)
    free = [k for k in free if not table.named_as_index(k) or (table.names[k] and _marks_members(columns[k]))]
    groups = sorted(
        (k for k in free if words.group_rank(table.names[k]) is not None),
        key=lambda k: words.group_rank(table.names[k]) or 0,
    )
    marks = [k for k in free if k not in groups and _marks_members(columns[k]) and not words.is_total(table.names[k])]
    if wide := "source" not in roles and len(marks) > max(1, len(free) - len(marks) - len(groups)):
        roles["source"] = tuple(k for k in marks if table.names[k] or (columns[k].distinct and not any(table.names)))
    elif "source" not in roles:
        free = [k for k in free if k not in groups and columns[k].distinct]
        people = [free[k] for k in words.friend_columns([table.names[k] for k in free])]
        people = people or [k for k in free if words.is_person(table.names[k])] or free[: 1 if len(free) < 3 else 0]
        if not people or (len(people) > 1 and not words.numbers_in(table.names[people[0]])):
            raise unclear(table, "does not show who is in which group", {"source": 1, "group": 2})
        roles["source"] = tuple(people)
        groups = groups or ([k for k in free if k not in people] if len(people) == 1 and not shape.split else [])
    wide = wide or (len(roles["source"]) > 1 and all(_marks_members(columns[k]) for k in roles["source"]))
    by_row = wide or (("group" not in roles or shape.split) and (len(roles["source"]) > 1 or shape.split is not None))
    if "group" not in roles and not by_row:
        if not groups or len({words.group_rank(table.names[k]) for k in groups[:2]}) < len(groups[:2]):
            raise unclear(table, "has no column that is clearly the group", {"group": (groups or [2])[0]})
        roles["group"] = (groups[0],)
    long = Long.of(table, roles)
    rows, people = stacked(table, roles["source"]) if by_row else (np.arange(len(table)), as_text(long.ids("source")))
    if wide:
        for position in roles["source"]:
            with table.blaming(position):
                refuse(
                    ~is_code(table.columns[position], [*ANSWERS, *MISSING]),
                    table.columns[position],
                    "{} is not 0 or 1. Mend it.",
                )
        names = [table.names[k] or str(n + 1 - table.numbered) for n, k in enumerate(roles["source"])]
        inside, people = is_code(people, _YES), pa.array(names).take(np.repeat(np.arange(len(names)), len(table)))
    else:
        owners, people = spread_cells(people, shape.split)
        rows, inside = rows[owners], np.ones(len(owners), bool)
        people = pc.if_else(is_missing(people) | is_code(people, shape.nobody), "", people)
        inside &= ~is_code(people, "")
    group = rows
    if "group" in roles:
        labels = as_text(long.ids("group"))
        codes, texts = distinct(labels)
        group = pd.factorize(np.array([as_integer(text) or text for text in texts.to_pylist()], object))[0][codes[rows]]
        inside &= ~(is_missing(labels) | is_code(labels, shape.nobody))[rows]
    starts = ends = np.zeros(len(table), int)
    if "time" in roles:
        stamps = read_stamps(table, roles, spelling)
        ranks = pd.factorize(stamps.times if stamps.ends is None else stamps.times.append(stamps.ends), sort=True)[0]
        starts, ends = ranks[: len(table)], ranks[-len(table) :] + bool(spelling.end_included)
        ends = ends if stamps.still_open is None else np.where(stamps.still_open, ranks.max() + 2, ends)
    members = pd.DataFrame(
        {"group": group, "start": starts[rows], "end": ends[rows], "id": people.to_numpy(zero_copy_only=False)}
    )
    first, second = _together(members[inside].drop_duplicates())
    named = np.flatnonzero(
        ~is_code(people, "") & (inside | ~members.duplicated(["id"]) | ~members.duplicated(["start"]) | (not wide))
    )
    values, first, second = (
        np.r_[np.ones(len(first), int), np.full(len(named), NAMED)],
        np.r_[first, named],
        np.r_[second, named],
    )
    source, target = first, second
    if shape.directed:
        source, target = np.r_[first, second], np.r_[second, first]
        first, second, values = (np.tile(part, 2) for part in (first, second, values))
    pairs = long.rebuilt(rows[second], source=people.take(source), target=people.take(target))
    leaver = np.where(ends[rows[first]] < ends[rows[second]], rows[first], rows[second])
    for old, new in zip(roles.get("end", ()), pairs.roles.get("end", ()), strict=True):
        pairs.table.columns[new] = table.columns[old].take(leaver)
    return replace(pairs, values=values)


def _marks_members(column: Column) -> bool:
    return all(field.lower() in ANSWERS or field.lower() in MISSING for field in column.distinct)


def _together(members: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of members whose stays in a group overlap, the one who came later second. Times are ranks."""
    members = members.sort_values(["group", "start"])
    group, start, end = (members[name].to_numpy(np.int64) for name in ("group", "start", "end"))
    offset, after = group * (end.max(initial=0) + 2), np.arange(1, len(members) + 1)
    sizes = np.searchsorted(offset + start, offset + np.maximum(end, start + 1)) - after
    require_memory(
        _BYTES_PER_PAIR * float(sizes.sum()), f"{sizes.sum():,} pairs in groups", "check the group in columns="
    )
    return members.index.to_numpy()[np.repeat(after - 1, sizes)], members.index.to_numpy()[spread(after, sizes)]
