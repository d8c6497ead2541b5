"""Tell the time and the two actors from what the columns hold.

Two columns of actors share their values, yet agree within a row far less often than chance would have it. A time is a
date, or is sorted. A reading is taken only if it is clearly the most plausible and also has positive evidence.
"""

from collections import Counter
from itertools import combinations

from lady_pymc.data.tables.fields import NUMBERS
from lady_pymc.data.tables.profiles import Column
from lady_pymc.data.times.stamps import completes_a_stamp, could_end

#: The positions of the time, the source and the target.
Reading = tuple[int, int, int]

_MARGIN = 0.25  # by which the best reading must beat the next, on the scale of `_plausibility`
_FEW_ROWS = 5


def best_reading(columns: list[Column], readings: list[Reading], *, paired: bool) -> tuple[Reading, bool]:
    """The most plausible reading, and whether it is beyond doubt. Names may have `paired` the actors already."""
    if len(readings) == 1 and paired:
        return readings[0], True
    scores = {reading: _plausibility(columns, *reading) for reading in readings}
    best, *others = sorted(readings, key=lambda reading: -scores[reading])
    time = best[0]
    rivals = [other for other in others if scores[best] - scores[other] < _MARGIN]
    rivals = [other for other in rivals if not could_end(columns, time, other[0])]
    unnamed_end = not columns[time].name and columns[time].kind in NUMBERS and time + 1 not in best
    doubtful = rivals or (unnamed_end and could_end(columns, time, time + 1))
    return best, not doubtful and (paired or _has_evidence(columns, best, {reading[1:] for reading in readings}))


def overlap(one: Column, other: Column) -> float:
    """The share of their distinct values that two columns have in common."""
    return len(one.distinct & other.distinct) / max(len(one.distinct | other.distinct), 1)


def _plausibility(columns: list[Column], time: int, source: int, target: int) -> float:
    stamps, one, other = columns[time], columns[source], columns[target]
    first = min(source, target)
    equal, by_chance = agreement(one, other)
    score = overlap(one, other) ** 0.5 - min(1.0, equal / max(by_chance, 1))
    if one.kind == other.kind:
        score += 0.4 * (min(one.size, other.size) / max(one.size, other.size) if one.kind in NUMBERS else 1)
    score -= 0.5 * sum(not column.is_varied for column in (stamps, one, other))
    # Actors stand side by side, before whatever else is said of them.
    score += 0.15 * (abs(target - source) == 1) - 0.15 * sum(_is_filler(columns, k) for k in range(first) if k != time)
    if len(columns) > 3 and columns[0].counts_rows and 0 in (time, source, target):
        return score - 0.15
    dated = stamps.is_dated * (0.5 if stamps.kind in NUMBERS else 1)
    return score + dated + 0.35 * stamps.is_sorted + 0.15 * (time == first - 1)


def _has_evidence(columns: list[Column], reading: Reading, pairs: set[tuple[int, int]]) -> bool:
    time, source, target = reading
    stamps, one, other = columns[time], columns[source], columns[target]
    equal, by_chance = agreement(one, other)
    if not (one.is_varied and other.is_varied) and len(one.fields) > _FEW_ROWS:
        return False
    ids = {k for pair in pairs for k in pair if columns[k].is_varied and not (k == 0 and columns[k].counts_rows)}
    ids |= {source, target}
    if ids - {time} == {source, target} and (time not in ids or stamps.is_dated):
        return True
    if ids & {*range(source + 1, target)} - {time}:
        return False
    if by_chance >= 4 and equal <= by_chance / 4:
        return True
    leading = not any(_is_filler(columns, k) for k in range(source) if k != time)
    if leading and one.kind == other.kind == "text":
        return True
    if leading and time == source - 1 and (stamps.is_sorted or stamps.is_dated):
        alike = (
            one.size < 3 * other.size < 9 * one.size and not min(one.size, other.size) / 3 < stamps.size < other.size
        )
        return bool(overlap(one, other)) or (len(one.fields) <= _FEW_ROWS and alike)
    sharing = [pair for pair in combinations(sorted(ids), 2) if overlap(columns[pair[0]], columns[pair[1]])]
    return sharing == [(source, target)] and equal <= by_chance / 4 and (target == source + 1 or stamps.is_sorted)


def agreement(one: Column, other: Column) -> tuple[int, float]:
    """In how many rows two columns agree, and in how many they would if they were shuffled."""
    equal = sum(a == b != "" for a, b in zip(one.fields, other.fields, strict=True))
    left, right = Counter(one.fields), Counter(other.fields)
    return equal, sum(left[field] * right[field] for field in one.distinct) / len(one.fields)


def _is_filler(columns: list[Column], position: int) -> bool:
    column = columns[position]
    return column.kind in ("whole", "text") and not column.counts_rows and not completes_a_stamp(columns, position)
