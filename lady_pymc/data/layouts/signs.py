"""Signs that a table is not a plain log of contacts. They are looked for in samples and among distinct values."""

import re
import warnings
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
_FILLER = re.compile("9{2,18}|8{2,18}")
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

    if _is_matrix(table, columns, paired):
        raise Doubt(f"{name} looks like a square matrix.", layout="matrices")
    waves = words.wave_columns(names)
    if len(waves) > 1 and (misread(list(waves)) or (roles and set(roles.get("time", waves)) & set(waves))):
        raise Doubt(f"{name} has a column for each wave: {listed(names[k] for k in waves)}.", layout="pairs")
    marks = [] if paired else [k for k, column in enumerate(columns[:12]) if not column.names_a_time and column.answers]
    if len(marks) > 2 and misread(marks):
        raise Doubt(f"{name} has columns of 0 and 1, as if each row were a group.", layout="groups")
    friends = words.friend_columns(names)
    egos = [k for k in range(len(names)) if k not in friends and words.is_person(names[k])]
    survey = friends and egos and words.is_friend(names[friends[0]])
    several = survey and (len(friends) > 1 or not roles or re.search("[;,|]", "".join(columns[friends[0]].distinct)))
    if misread(friends) and (len(friends) > 2 or several):
        cause = f"{name} has people in {listed((names[k] for k in friends), 12)}, and a log has two in a row."
        raise Doubt(cause, layout="nominations" if egos else "groups")
    groups = [k for k in range(len(names)) if words.group_rank(names[k]) is not None and not words.numbers_in(names[k])]
    people = [k for k in range(len(names)) if words.is_person(names[k]) and k not in groups]
    if groups and not paired and misread(groups) and (roles or len(people) == 1):
        raise Doubt(f"{name} has groups, not partners, in {table.label(groups[0])}.", layout="groups")
    if len(names) == 3 and not any(names) and (roles is None or actors == {0, 1}):
        _doubt_time(table, *columns)
    if paired and not roles and all(words.is_outcome(names[k]) for k in range(len(names)) if k not in pairs[0]):
        cause = f"{name} has too few columns for a log: it has no time, and so is one wave."
        raise Doubt(cause, "the time in columns=", layout="pairs")
    _doubt_households(table, columns, actors)
    if roles and not paired:
        _doubt_kinds(name, columns[roles["source"][0]], columns[roles["target"][0]])


def _is_matrix(table: Table, columns: list[Column], paired: bool) -> bool:
    size = len(columns)
    if any(len(set(table.names) & column.distinct) >= max(2, size / 2) for column in columns[:2]):
        return all(column.kind in NUMBERS | {"blank"} or column.answers for column in columns[2:12])
    if size < 3 or paired or abs(len(table) - size) > 1 or any(column.names_a_time for column in columns):
        return False
    cells = [field for column in columns[1:12] for field in column.fields[1:]]
    marks = sum(cell in ("", "0", "1", "NA", "9", "10") for cell in cells) > 0.7 * len(cells)
    if len(table) == size and all(table.head(k)[k] in ("", "0", "NA") for k in range(min(size, 12))):
        return marks or size > 3
    return marks and size > 3 and not any(table.names) and cells.count("0") >= size - 1


def _doubt_households(table: Table, columns: list[Column], actors: set[int]) -> None:
    """People who are numbered within their households would be merged."""
    pairs = list(words.named_pairs(table.names))
    homes = next((pair for pair in pairs if words.is_household(table.names[pair[0]])), None)
    pairs = sorted((pair for pair in pairs if not set(pair) & set(homes or ())), key=lambda pair: set(pair) != actors)
    if homes and pairs and actors in (set(), set(homes), set(pairs[0])):
        known = {
            person
            for h, m in zip(homes, pairs[0], strict=True)
            for person in zip(columns[h].fields, columns[m].fields, strict=True)
        }
        if len(known) > 1.5 * len({member for _, member in known}):
            source, target = ([table.names[k] for k in side] for side in zip(homes, pairs[0], strict=True))
            cause = f"{table.name} seems to have each id in two columns, such as {listed(source)}."
            raise Doubt(cause, columns={"source": source, "target": target})


def _doubt_kinds(name: str, one: Column, other: Column) -> None:
    """Two kinds of id have unlike names, and agree within a row as often as chance would have it."""
    if (
        one.name
        and one.kind == other.kind == "whole"
        and not words.named_pairs([one.name, other.name])
        and overlap(one, other)
    ):
        equal, by_chance = agreement(one, other)
        if words.is_thing(one.name) != words.is_thing(other.name) or equal >= max(2, by_chance / 2):
            one, other = (other, one) if words.is_thing(one.name) else (one, other)
            cause = f"{name} seems to have two kinds of id that are numbered alike, in {one.name!r} and {other.name!r}."
            if words.is_thing(other.name) and words.group_rank(other.name) is None:
                cause += ' To tie those of the first kind who share one of the second, pass layout="groups".'
                raise Doubt(cause, two_mode=True, columns={"source": one.name, "target": other.name})
            cause += " two_mode=True keeps them apart. As groups, those of the first kind who share one are tied."
            raise Doubt(cause, layout="groups", columns={"source": one.name, "group": other.name})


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
    twins = {
        k for pair, rank in words.named_pairs(table.names).items() if rank not in (3, 4) for k in pair
    }  # sex_i, sex_j
    for k in sorted(set(free) - twins, key=lambda k: (not words.is_outcome(table.names[k]), k)):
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
        below = (numbers < 0).sum() / max(int(np.count_nonzero(numbers)), 1)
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
        if below and rows > 100 and waves > 0.9 * rows:  # each has a stamp of its own, so it did take place
            cure = 'To keep only some, pass layout="pairs" and threshold=. To keep all, pass layout="contacts".'
            warnings.warn(f"{cause} {cure}", stacklevel=2)
            continue
        chosen = {} if any(table.names) else {role: positions[0] for role, positions in roles.items()}
        raise Doubt(cause, layout="pairs", columns=chosen | {"outcome": table.names[k] or k})


def doubt_ids(name: str, ids: list[str], source: np.ndarray, target: np.ndarray, shape: Shape) -> None:
    """Raise if some ids look like several people, or like nobody. `source` and `target` are positions in `ids`."""
    known, step = set(ids), len(source) // 20_000 + 1
    sent, received = (np.bincount(side[::step], minlength=len(ids)) for side in (source, target))

    def only_target(k: int) -> bool:
        return not sent[k] and not (source == k).any()

    for mark in ";|,/+& " if shape.split is None and shape.layout != "pairs" else "":
        cells = {
            k: [part.strip(" '[]") in known for part in text.split(mark) if part.strip()]
            for k, text in enumerate(ids)
            if mark in text
        }
        unsent = not sent[list(cells)].any()
        for k, found in cells.items():
            lists = (any(found) or unsent) if mark in ";|" and not sent[k] else all(found)
            if len(found) > 1 and lists and only_target(k):
                raise Doubt(f"{name} has several ids in a cell, as in {ids[k]!r}.", _insisting(shape), split=mark)
    if shape.nobody is not None or len(ids) < 3:
        return
    numbers = [int(text) for text in ids if re.fullmatch("[0-9]{1,18}", text) and not _FILLER.fullmatch(text)]
    second, top = np.argsort(received)[-2:]
    commonest, senders = (
        received[top] > received[second] or received[top] > 0.4 * received.sum(),
        np.count_nonzero(sent),
    )
    met = len(np.unique(source[::step][target[::step] == top]))

    def suspect(k: int, text: str) -> bool:
        if _NOBODY.fullmatch(text):  # among numbers it stands out, and among names only if it never is a source
            few = sum(other[:1] == "-" for other in ids) <= max(2, len(ids) // 10)
            return few and bool(received[k] or sent[k] > 1) and (len(numbers) >= len(ids) * 0.6 or only_target(k))
        if text == "NA" and sum(bool(re.fullmatch("[A-Z]{2}", other)) for other in ids) > len(ids) / 2:  # Namibia?
            odd = received[k] == received[top] and commonest and received.sum() > 3
        elif _FILLER.fullmatch(text):
            odd = len(numbers) > 2 and int(text) > 2 * max(numbers)
        elif text == "0" and (len(numbers) == 1 or shape.layout == "nominations"):
            odd = received[k] > 1
        elif text == "0" and k == top and met > 2 and received[k] > 0.4 * received.sum():
            # Where the larger id always comes first, the actor 0 is never a source.
            odd = any(
                (len(ids[i]), ids[i]) < (len(ids[j]), ids[j]) for i, j in zip(source[:99], target[:99], strict=True)
            )
        else:
            hub = k == top and met > 0.9 * senders > 7 and received[k] > 3 * np.delete(sent + received, k).max()
            odd = text.lower() in MISSING or (hub and np.count_nonzero(sent * received) > senders / 2)
        return bool(odd) and only_target(k)

    if (odd := [text for k, text in enumerate(ids) if suspect(k, text)]) and len(ids) - len(odd) > 1:
        cause = f"{name} has the id {listed(odd)}, which looks like a placeholder for nobody."
        raise Doubt(
            cause, "nobody=[]", nobody=[int(text) if re.fullmatch("0|-?[1-9][0-9]*", text) else text for text in odd]
        )


def _insisting(shape: Shape) -> str:
    return 'layout="contacts"' if shape.layout is None else "a split= that no id holds"
