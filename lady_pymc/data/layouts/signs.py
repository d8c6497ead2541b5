"""Signs that a table is not a plain log of contacts. They are looked for in samples and among distinct values."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from lady_pymc._util.wording import listed
from lady_pymc.data.layouts.long_form import Doubt, Shape
from lady_pymc.data.layouts.plausibility import agreement, overlap
from lady_pymc.data.layouts.roles import free_columns
from lady_pymc.data.tables import vocabulary as words
from lady_pymc.data.tables.fields import MISSING, NUMBERS
from lady_pymc.data.tables.profiles import Column, columns_of
from lady_pymc.data.tables.table import Table
from lady_pymc.data.times.stamps import Roles

_MOST_WAVES = 100
_NOBODY = re.compile(r"-(1|2|3|[789]+)|nobody|no ?one|alone", re.IGNORECASE)


def doubt_layout(table: Table, roles: Roles | None) -> None:
    """Raise if the table looks like another layout. `roles` are those that it has as a log, if it can be one."""
    columns, names, name = columns_of(table), table.names, table.name
    actors = {*roles["source"], *roles["target"]} if roles else set()
    # A and B, or 1 and 2, may be actors with a column each.
    pairs = [pair for pair, rank in words.named_pairs(names).items() if rank < 3 and not names[pair[0]].isdecimal()]
    paired = any(len(names[k]) > 1 or words.is_party(names[k]) or not columns[k].answers for k, _ in pairs)

    def misread(positions: Sequence[int]) -> bool:
        return roles is None or bool(actors & set(positions))

    if _is_matrix(table, columns):
        raise Doubt(f"{name} looks like a square matrix.", layout="matrices")
    waves = words.wave_columns(names)
    if len(waves) > 1 and (misread(list(waves)) or (roles and set(roles.get("time", waves)) & set(waves))):
        raise Doubt(f"{name} has a column for each wave: {listed(names[k] for k in waves)}.", layout="pairs")
    marks = [] if paired or len(names) < 3 else [k for k, column in enumerate(columns[:12]) if column.answers]
    marks = [k for k in marks if not columns[k].names_a_time]
    if len(marks) > 2 and misread(marks):
        raise Doubt(f"{name} has columns of 0 and 1, as if each row were a group.", layout="groups")
    friends = words.friend_columns(names)
    egos = [k for k in range(len(names)) if k not in friends and words.is_person(names[k])]
    if misread(friends) and (
        len(friends) > 2
        or (friends and egos and words.is_friend(names[friends[0]]) and (len(friends) > 1 or not roles))
    ):
        cause = f"{name} has people in {listed((names[k] for k in friends), 12)}, and a log has two in a row."
        raise Doubt(cause, layout="nominations" if egos else "groups")
    groups = [k for k in range(len(names)) if words.group_rank(names[k]) is not None]
    people = [k for k in range(len(names)) if words.is_person(names[k]) and k not in groups]
    if groups and not paired and misread(groups) and (roles or len(people) == 1):
        raise Doubt(f"{name} has groups, not partners, in {table.label(groups[0])}.", layout="groups")
    if (
        len(names) == 3
        and not any(names)
        and ((roles is None and overlap(*columns[:2]) > overlap(*columns[1:])) or actors == {0, 1})
    ):
        _doubt_time(table, *columns)
    if roles is None:
        if paired and not any(column.names_a_time or column.is_dated for column in columns) and len(names) == 2:
            raise Doubt(
                f"{name} has too few columns for a log: it has no time, and so is one wave.", "", layout="pairs"
            )
        return
    source, target = (columns[roles[role][0]] for role in ("source", "target"))
    if source.name and not paired and source.kind == target.kind == "whole" and overlap(source, target):
        equal, by_chance = agreement(source, target)
        unlike = not words.named_pairs([source.name, target.name]) and not words.named_pairs([target.name, source.name])
        if unlike and (words.is_thing(source.name) != words.is_thing(target.name) or equal >= max(5, by_chance / 2)):
            one, other = (target, source) if words.is_thing(source.name) else (source, target)
            raise Doubt(
                f"{name} seems to have two kinds of id that are numbered alike, in {one.name!r} and {other.name!r}. "
                "two_mode=True keeps them apart. As groups, those of the first kind who share one "
                "of the second are tied.",
                layout="groups",
                columns={"source": one.name, "group": other.name},
            )


def _is_matrix(table: Table, columns: list[Column]) -> bool:
    size = len(columns)
    if any(len(set(table.names) & column.distinct) >= max(2, size / 2) for column in columns[:2]):
        return all(column.kind in NUMBERS | {"blank"} or column.answers for column in columns[2:12])
    if size < 3 or any(table.names) or abs(len(table) - size) > 1:
        return False
    cells = [field for column in columns[1:12] for field in column.fields[1:]]
    return (
        sum(cell in ("", "0", "1", "NA", "9", "10") for cell in cells) > 0.7 * len(cells)
        and cells.count("0") >= size - 1
    )


def _doubt_time(table: Table, source: Column, target: Column, last: Column) -> None:
    """A last column of a few small numbers in no order is a weight, if no pair comes twice."""
    rows, values = len(last.fields), len(last.distinct)
    small = last.kind in NUMBERS and last.size < 1000 and (values < 0.8 * rows or last.kind == "number")
    once = rows > 4 and len(set(zip(source.fields, target.fields, strict=True))) == rows
    if small and once and (np.diff(last.numbers) < 0).mean() > 0.02 and overlap(source, target) and not source.is_dated:
        cause = (
            f"{table.name} seems to have no time: {table.label(2)} has {values} values in no order, as a weight has."
        )
        raise Doubt(cause, layout="pairs")


def doubt_outcomes(table: Table, roles: Roles) -> None:
    """Raise if a column that was not used seems to say which rows are ties."""
    columns = columns_of(table)
    source, target = (columns[roles[role][0]] for role in ("source", "target"))
    pairs, time = set(zip(source.fields, target.fields, strict=True)), columns[roles.get("time", roles["source"])[0]]
    rows, waves = len(time.fields), len(time.distinct) if "time" in roles else 1
    # In a panel each pair has one row in a wave, and the waves are few, or most pairs come back in most of them.
    once = len(set(zip(time.fields, source.fields, target.fields, strict=True))) == rows
    few = waves <= min(_MOST_WAVES, rows / 2) and (words.time_rank(time.name) == 2 or waves <= max(2, rows / 20))
    panel = once and (few or (rows > waves and rows >= 0.7 * waves * len(pairs)))
    free = free_columns(columns, roles)[:40] if "count" not in roles else []
    for k in sorted(free, key=lambda k: not words.is_outcome(table.names[k])):
        column, named = columns[k], words.is_outcome(table.names[k])
        if not (named or panel or len(free) == 1) or column.counts_rows or column.names_a_time:
            continue
        if words.amount_of(column.name) == "duration" or not (column.kind in NUMBERS or column.answers):
            continue
        keys = (source, target, time) if rows > 20 and column.is_varied and not named else ()
        if any(
            len(set(zip(key.fields, column.fields, strict=True))) == len(set(key.fields)) < rows / 2 for key in keys
        ):
            continue  # it describes an actor or a time
        numbers = column.numbers[~np.isnan(column.numbers)]
        below = (numbers < 0).mean() if len(numbers) else 0
        if 0 < below < (1 if named else 0.75) and (named or column.kind == "whole"):
            sign = "negative values, as ratings with a sign have"
        elif (
            (named or panel)
            and not below
            and (column.answers or named or (numbers == 0).mean() > 0.2)
            and column.has_zero
        ):
            sign = "0 or no in some rows, as if it said which pairs have no tie"
        else:
            continue
        cause = f"{table.name} has {sign}, in {table.label(k)}. In a log every row is a contact."
        chosen = {} if any(table.names) else {role: positions[0] for role, positions in roles.items()}
        raise Doubt(cause, layout="pairs", columns=chosen | {"outcome": table.names[k] or k})


def doubt_ids(name: str, ids: list[str], source: np.ndarray, target: np.ndarray, shape: Shape) -> None:
    """Raise if some ids look like several people, or like nobody. `source` and `target` are positions in `ids`."""
    known, step = set(ids), len(source) // 20_000 + 1

    def only_target(k: int) -> bool:
        return not (source == k).any()

    for mark in ";|,/+& " if shape.split is None and shape.layout != "pairs" else "":
        for k, parts in ((k, text.split(mark)) for k, text in enumerate(ids) if mark in text):
            found = [part.strip(" '[]") in known for part in parts if part.strip()]
            if (any(found) if mark in ";|" else len(found) > 1 and all(found)) and only_target(k):
                raise Doubt(f"{name} has several ids in a cell, as in {ids[k]!r}.", _insisting(shape), split=mark)
    if shape.nobody is not None or len(ids) < 3:
        return
    source_rows, target_rows = (np.bincount(side[::step], minlength=len(ids)) for side in (source, target))
    numbers = sorted(int(text) for text in ids if text.isascii() and text.isdecimal() and len(text) < 19)
    codes, busiest = (
        sum(bool(re.fullmatch("[A-Z]{2}", text)) for text in ids),
        Counter(dict(enumerate(source_rows + target_rows))).most_common(2),
    )
    odd = []
    for k, text in enumerate(ids):
        if _NOBODY.fullmatch(text):
            suspect = (target_rows[k] or source_rows[k] > 1) and sum(other[:1] == "-" for other in ids) <= max(
                2, len(ids) // 10
            )
        elif text.lower() in MISSING:
            suspect = not (text == "NA" and codes > len(ids) / 2) and only_target(k)
        elif re.fullmatch("9{2,}|8{2,}", text) and len(numbers) > 3:
            suspect = int(text) > 2 * max(
                n for n in [0, *numbers] if not re.fullmatch("9{2,}|8{2,}", str(n))
            ) and only_target(k)
        elif k == busiest[0][0] or (text == "0" and shape.layout == "nominations"):
            sources = np.count_nonzero(source_rows)
            hub = (
                sources >= 8
                and busiest[0][1] > 3 * busiest[1][1]
                and np.count_nonzero(source_rows * target_rows) > sources / 2
            )
            hub = hub and len(np.unique(source[::step][target[::step] == k])) > 0.9 * sources
            suspect = (hub or (text == "0" and shape.layout == "nominations" and target_rows[k] > 1)) and only_target(k)
        else:
            continue
        odd += [text] * bool(suspect)
    if odd and len(ids) - len(odd) > 1:
        cause = f"{name} has the id {listed(odd)}, which looks like a placeholder for nobody."
        raise Doubt(
            cause, "nobody=[]", nobody=[int(text) if re.fullmatch(r"0|-?[1-9]\d*", text) else text for text in odd]
        )


def _insisting(shape: Shape) -> str:
    return 'layout="contacts"' if shape.layout is None else "a split= that no id holds"
