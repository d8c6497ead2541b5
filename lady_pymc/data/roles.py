"""Which columns of a log hold the time and the two actors: by the user's word, by name, or by content."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from lady_pymc.data import vocabulary as words
from lady_pymc.data.cells import DATES, NUMBERS, TIMES, as_text, is_counter, kind_of_cells
from lady_pymc.data.labels import listed
from lady_pymc.data.stamps import unix_unit
from lady_pymc.data.tables import CLOCK_SUFFIX, Table

#: The columns of each role. A time has several if its date and its time of day stand apart.
Roles = dict[str, tuple[int, ...]]

ROLES = ("time", "source", "target", "end", "duration", "count")
_SAMPLE = 2000
_MARGIN = 0.25  # by which the best reading must beat the next, on the scale of `_plausibility`


class Column:
    """A column's name, and cells from all over it."""

    def __init__(self, table: Table, position: int) -> None:
        self.name, self._values = table.names[position], table.columns[position]

    @cached_property
    def cells(self) -> list[str]:
        return as_text(self._values.take(np.arange(0, len(self._values), len(self._values) // _SAMPLE + 1))).to_pylist()

    @cached_property
    def kind(self) -> str:
        return kind_of_cells(self.cells)

    @cached_property
    def distinct(self) -> set[str]:
        return {cell.removesuffix(".0") for cell in self.cells if cell}

    @cached_property
    def numbers(self) -> np.ndarray:
        """NaN for a cell that is no plain number."""
        texts = (cell.replace(",", ".") for cell in self.cells)
        return np.array([float(text) if _is_float(text) else np.nan for text in texts])

    @cached_property
    def size(self) -> float:
        return float(np.abs(self.numbers[np.isfinite(self.numbers)]).max(initial=0)) + 1

    @cached_property
    def counts_rows(self) -> bool:
        return len(self._values) > 2 and is_counter(
            [cell for cell in as_text(self._values[:_SAMPLE]).to_pylist() if cell]
        )

    @property
    def is_sorted(self) -> bool:
        steps = np.diff(self.numbers[np.isfinite(self.numbers)])
        return bool(steps.any() and min((steps < 0).mean(), (steps > 0).mean()) < 0.02)

    @property
    def is_dated(self) -> bool:
        """Whether it holds dates, times of day or Unix time."""
        unix = self.kind in NUMBERS and unix_unit(self.size, self.size) is not None
        return unix or self.kind in TIMES - NUMBERS


def given_roles(columns: Any) -> dict[str, Any]:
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


def find_roles(table: Table, given: Mapping[str, Any], counts: bool) -> Roles:
    """The columns of each role that the log has. It is an error if two readings are about as plausible."""
    columns = [Column(table, position) for position in range(len(table.columns))]
    roles = {role: _positions(table, role, wanted) for role, wanted in given.items() if wanted is not None}
    taken = [position for positions in roles.values() for position in positions]
    if (len({*taken}) < len(taken) and not {"time", "end"} <= set(roles)) or len({*roles.values()}) < len(roles):
        raise ValueError("columns= gives one column two roles. Give each role a column of its own.")
    free = [position for position in range(len(columns)) if position not in taken and columns[position].kind != "blank"]
    complete = {"time", "source", "target"} <= set(roles)
    if not complete:
        roles |= _main_roles(table, columns, roles, free)
    free = [position for position in free if all(position not in positions for positions in roles.values())]
    if not complete:
        roles |= {
            role: (found,) for role, found in _other_roles(columns, roles, free, counts).items() if role not in given
        }
    for role in {"time", "end"} & set(roles):
        if len(roles[role]) == 1:
            roles[role] = whole_stamp(columns, roles[role][0], roles)
    return {role: roles[role] for role in ROLES if role in roles}


def whole_stamp(columns: list[Column], position: int, roles: Roles) -> tuple[int, ...]:
    """A column of times with those that complete it: a date takes its time of day, and a time of day its date."""
    others = {found for role, positions in roles.items() if role not in ("time", "end") for found in positions}
    others |= {*roles.get("end", ())} - {position}
    near = sorted({*range(len(columns))} - others - {position}, key=lambda k: abs(k - position + 0.25))
    stamp = [position]
    if columns[position].kind == "day":
        clocks = [k for k in near if columns[k].kind == "clock" and words.amount_of(columns[k].name) is None]
        clocks = [
            k
            for k in clocks
            if words.is_end(columns[k].name) == words.is_end(columns[position].name) or not columns[k].name
        ]
        stamp += sorted(
            [
                k
                for k in clocks
                if k == position + 1 or words.time_rank(columns[k].name) is not None or words.is_end(columns[k].name)
            ],
            key=lambda k: k != position + 1,
        )[:1]
    elif columns[position].kind == "clock":
        days = [
            k for k in near if columns[k].kind == "day" and (abs(k - position) == 1 or _names_a_day(columns[k].name))
        ]
        numbered = [
            k for k in near if columns[k].kind == "whole" and {*words.words_of(columns[k].name)} & {"day", "date"}
        ]
        stamp[:0] = (
            sorted(days, key=lambda k: words.is_end(columns[k].name) != words.is_end(columns[position].name)) + numbered
        )[:1]
    while columns[stamp[-1]].kind in ("clock", "text", "whole") and len(stamp) > 1 and stamp[-1] + 1 in near:
        following = columns[stamp[-1] + 1]
        if not following.distinct or not all(map(CLOCK_SUFFIX.fullmatch, following.distinct)):
            break
        stamp.append(stamp[-1] + 1)
    return tuple(stamp)


def _names_a_day(name: str) -> bool:
    return words.time_rank(name) is not None or words.is_end(name)


def _positions(table: Table, role: str, wanted: Any) -> tuple[int, ...]:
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


def _main_roles(table: Table, columns: list[Column], roles: Roles, free: list[int]) -> Roles:
    pairs, paired = _pairs(columns, roles, free)
    named = [k for k in free if words.time_rank(columns[k].name) is not None]
    if "time" in roles:
        times = [roles["time"][0]]
    elif named:
        times = [_named_time(table, columns, named, roles)]
    else:
        times = [k for k in free if columns[k].kind in TIMES and words.amount_of(columns[k].name) is None]
        times = [k for k in times if not words.is_end(columns[k].name) and not _completes(columns, k)]
        times = [k for k in times if columns[k].is_dated or columns[k].is_sorted or not any(table.names)]
        times = [
            k for k in times if not (any(table.names) and columns[k].counts_rows and words.is_index(columns[k].name))
        ]
    readings = {(t, *pair): _plausibility(columns, t, *pair) for t in times for pair in pairs if t not in pair}
    if any(table.names) and not paired and any(words.is_party(name) for name in table.names):
        readings = {key: score for key, score in readings.items() if _overlap(columns[key[1]], columns[key[2]])}
    if not readings:
        lacking = "the time" if pairs and (paired or not times) else "the two actors"
        raise _unclear(table, f"has no column that is clearly {lacking}", (0, 1, 2))
    best, *others = sorted(readings, key=lambda key: -readings[key])
    rivals = [key for key in others if readings[best] - readings[key] < _MARGIN and not _ends(columns, best[0], key[0])]
    if rivals or (
        not any(table.names)
        and columns[best[0]].kind in NUMBERS
        and _ends(columns, best[0], best[0] + 1)
        and best[0] + 1 not in best
    ):
        raise _unclear(table, "is ambiguous: its columns could have several roles", best)
    return {role: (position,) for role, position in zip(ROLES, best, strict=False) if role not in roles}


def _pairs(columns: list[Column], roles: Roles, free: list[int]) -> tuple[list[tuple[int, int]], bool]:
    """The candidates for (source, target), and whether they are known by name."""
    sources, targets = (list(roles.get(role, free)) for role in ("source", "target"))
    if "source" in roles and "target" in roles:
        return [(sources[0], targets[0])], True
    ranks = {
        (s, t): rank
        for (s, t), rank in words.named_pairs([column.name for column in columns]).items()
        if s in sources and t in targets and (rank == 0 or columns[s].kind not in TIMES - NUMBERS)
        if rank < 3 or not (columns[s].counts_rows or columns[t].distinct <= {"0", "1"})
    }
    if ranks:
        return [pair for pair, rank in ranks.items() if rank == min(ranks.values())], True
    usable = [
        k for k in sorted({*sources, *targets}) if columns[k].kind in ("whole", "text") and not _completes(columns, k)
    ]
    usable = [
        k for k in usable if k not in free or not (_names_a_day(columns[k].name) or words.amount_of(columns[k].name))
    ]
    near = [(s, t) for index, s in enumerate(usable[:12]) for t in usable[index + 1 : index + 3]]
    pairs = [pair if pair[0] in sources and pair[1] in targets else pair[::-1] for pair in near]
    return [(s, t) for s, t in pairs if s in sources and t in targets], False


def _named_time(table: Table, columns: list[Column], named: list[int], roles: Roles) -> int:
    ranks = {k: words.time_rank(columns[k].name) for k in named}
    best = [k for k in named if ranks[k] == min(rank for rank in ranks.values() if rank is not None)]
    if any(words.is_end(column.name) for column in columns):
        best = [k for k in best if words.is_start(columns[k].name)] or best
    stamps = {whole_stamp(columns, k, roles): k for k in best}
    dated = [k for stamp, k in stamps.items() if columns[k].kind == "date" or len(stamp) > 1]
    found = dated if len(dated) == 1 else list(stamps.values())
    time = columns[found[0]]
    if (
        len(found) == 1
        and len(whole_stamp(columns, found[0], roles)) == 1
        and not (time.is_dated and time.kind != "clock")
    ):
        # A time that starts again each day is only half of a stamp.
        days = [
            k for k in named if k != found[0] and (ranks[k] == 1 or words.unit_of(columns[k].name) in (86_400, 604_800))
        ]
        found += [k for k in days if len(columns[k].distinct) > 1 and not _separates(time, columns[k])]
    if len(found) > 1:
        shown = " and ".join(repr(columns[k].name) for k in found)
        raise ValueError(
            f'{table.name} is ambiguous: {shown} could each be the time. Choose, as in columns={{"time": {found[0]}}}.'
        )
    return found[0]


def _other_roles(columns: list[Column], roles: Roles, free: list[int], counts: bool) -> dict[str, int]:
    time, found = roles["time"][0], {}
    ends = [
        k
        for k in free
        if words.is_end(columns[k].name) or (columns[time].name.lower(), columns[k].name.lower()) == ("from", "to")
    ]
    ends += [k for k in free if not columns[time].name and _ends(columns, time, k)]
    ends = [
        k for k in ends if columns[k].kind in TIMES and (columns[k].kind in NUMBERS) == (columns[time].kind in NUMBERS)
    ]
    amounts = {words.amount_of(columns[k].name): k for k in reversed(free) if columns[k].kind in NUMBERS | {"clock"}}
    if ends and "duration" not in roles:
        found["end"] = ends[0]
    elif "duration" in amounts and words.is_start(columns[time].name) and "end" not in roles:
        found["duration"] = amounts["duration"]
    if "count" in amounts and columns[amounts["count"]].kind == "whole":
        found["count"] = amounts["count"]
    elif "weight" in amounts and (counts or columns[amounts["weight"]].distinct == {"0", "1"}):
        found["count"] = amounts["weight"]
    return found


def _plausibility(columns: list[Column], time: int, source: int, target: int) -> float:
    """Two columns of actors share their values and seldom agree in a row. A time is a date, or is sorted."""
    stamps, one, other = columns[time], columns[source], columns[target]
    score = _overlap(one, other) ** 0.5
    if one.kind == other.kind:
        score += 0.4 * (min(one.size, other.size) / max(one.size, other.size) if one.kind in NUMBERS else 1)
    equal = np.mean([a == b != "" for a, b in zip(one.cells, other.cells, strict=True)])
    score -= min(1.0, equal * max(len(one.distinct), len(other.distinct)))
    score -= 0.5 * sum(len(column.distinct) == 1 and len(column.cells) > 3 for column in (stamps, one, other))
    score += 0.15 * (abs(target - source) == 1) - 0.1 * sum(
        k != time and columns[k].kind in ("whole", "text") and not columns[k].counts_rows
        for k in range(min(source, target))
    )
    if len(columns) > 3 and any(columns[k].counts_rows for k in (time, source, target) if k == 0):
        return score - 0.15
    dated = 1.0 if stamps.kind in TIMES - NUMBERS else 0.3 * stamps.is_dated
    return score + dated + 0.35 * stamps.is_sorted + 0.15 * (time == min(source, target) - 1)


def _overlap(one: Column, other: Column) -> float:
    return len(one.distinct & other.distinct) / max(len(one.distinct | other.distinct), 1)


def _completes(columns: list[Column], position: int) -> bool:
    """Whether a column is the rest of a stamp that starts in an earlier one."""
    return any(
        position in whole_stamp(columns, k, {})[1:]
        for k in range(max(position - 3, 0), position)
        if columns[k].kind == "day"
    )


def _ends(columns: list[Column], start: int, end: int) -> bool:
    """Whether a column could end the intervals that another one starts."""
    if end >= len(columns) or end != start + len(whole_stamp(columns, start, {})):
        return False
    one, other = columns[start], columns[end]
    if one.kind in NUMBERS and other.kind in NUMBERS:
        return not one.counts_rows and not (other.numbers < one.numbers).any() and other.size < 2 * one.size
    return {one.kind, other.kind} <= DATES or one.kind == other.kind == "clock"


def _separates(time: Column, day: Column) -> bool:
    """Whether the times of one day all come before those of the next."""
    order = np.argsort(time.numbers, kind="stable")
    days = [day.cells[row] for row in order if np.isfinite(time.numbers[row])]
    ties = len({(time.cells[row], day.cells[row]) for row in order}) > len({*time.cells})
    return bool(days) and not ties and sum(a != b for a, b in zip(days, days[1:], strict=False)) < len({*days})


def _is_float(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _shown(table: Table) -> str:
    cells = [as_text(column[:1]).to_pylist() for column in table.columns[:12]]
    shown = [
        f"{k}: {' '.join([table.names[k], *(f'({cell[:30]})' for cell in cells[k])]).strip()}"
        for k in range(len(cells))
    ]
    return f"Its columns are {'; '.join(shown)}."


def _unclear(table: Table, problem: str, example: tuple[int, ...]) -> ValueError:
    return ValueError(
        f"{table.name} {problem}. {_shown(table)} Say which is which, by name or position, as in "
        f'columns={{"time": {example[0]}, "source": {example[1]}, "target": {example[2]}}}.'
    )
