"""From a parsed log and the user's choices to the parts of a network, with an account of every row."""

import warnings
from collections import Counter
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from lady_pymc.data.absence import leave_out
from lady_pymc.data.attributes import merge_attributes, take_rows
from lady_pymc.data.checks import MAX_COUNT
from lady_pymc.data.grid import Grid, width_text, window_ends
from lady_pymc.data.ids import match_ids, warn_of_odd_ids
from lady_pymc.data.labels import as_actors, as_times, find_actors, ids_from_text, in_order, label_text, listed
from lady_pymc.data.log import Log, occurs
from lady_pymc.data.memory import by_blocks
from lady_pymc.data.parts import Habits, Parts
from lady_pymc.data.report import Report
from lady_pymc.data.sides import Sides
from lady_pymc.data.timing import Timing, settle
from lady_pymc.data.windows import Placed, cut, place

_LONG_RUN = 6  # empty windows in a row
_ABSENCES = {"not_recorded": "windows not recorded", "impossible": "impossible pairs", "presence": "absent actors"}


@dataclass(frozen=True)
class Plan:
    """The arguments of `read_contacts` that do not concern the log's file."""

    window: Any
    start: Any
    end: Any
    closed: str
    actors: Any
    attributes: Any
    drop_empty: bool
    directed: bool
    counts: bool
    slots: int | None
    presence: Any
    not_recorded: Any
    impossible: Any
    encoding: str | None
    like: Parts | None

    def checked(self) -> "Plan":
        """The plan with the settings of `like`, if there is one."""
        if self.closed not in ("left", "right"):
            raise ValueError(f"closed= must be left or right, not {self.closed!r}.")
        if self.slots is not None and not (isinstance(self.slots, int | np.integer) and self.slots >= 1):
            raise ValueError(f"slots= must be a whole number from 1, not {self.slots!r}.")
        if self.all_in_table and self.attributes is None:
            raise ValueError("The actors are to be those of the attributes, but there are none. Give attributes=.")
        if (like := self.like) is None:
            if self.slots is not None and not self.counts:
                raise ValueError("slots= is the most that a count can be, so it needs counts=True.")
            switches = {name: bool(getattr(self, name)) for name in ("drop_empty", "directed", "counts")}
            return replace(self, slots=self.slots and int(self.slots), **switches)  # type: ignore[arg-type]
        settings = {"directed": like.ties.directed, "counts": like.counts, "slots": like.slots, "closed": like.closed}
        for name, value in settings.items():
            if getattr(self, name) not in (value, None, False, "left"):
                raise ValueError(f"The earlier network was read with {name}={value!r}. Leave {name}= out.")
        window = like.window if self.window is None else self.window
        return replace(self, window=window, drop_empty=self.drop_empty or like.habits.drop_empty, **settings)  # type: ignore[arg-type]

    @property
    def all_in_table(self) -> bool:
        return isinstance(self.actors, str) and self.actors == "attributes"


def assemble(log: Log, plan: Plan) -> Parts:
    """Cut the log into windows."""
    dated = plan.like is not None and isinstance(plan.like.times, pd.DatetimeIndex)
    timing = settle(log, plan.window, plan.start, plan.end, dated=dated)
    timing, placed = (timing, place(timing, plan.closed)) if plan.like is None else _following(timing, plan.like)
    log, sides = timing.log, Sides(timing.log.ids, timing.log.spelling, plan.encoding)
    dropped, notes, rows = Counter(log.dropped), list(log.notes), placed.inside
    dropped["outside the range" if plan.like is None else "outside the new windows"] = log_rows = len(rows) - int(
        rows.sum()
    )
    if log_rows == len(rows):
        after = "" if plan.like is None else f", after the window at {plan.like.times[-1]}"
        raise ValueError(
            f"No contact is in the range{after}, so the network is empty. "
            f"The times of {log.name} run from {log.times.min()} to {log.times.max()}: check start= and end=."
        )
    table = None if plan.attributes is None else sides.attributes(plan.attributes, everyone=plan.all_in_table)
    actors = _actors(log, rows, plan, sides, table)
    places = match_ids(log.ids, actors)
    among = (
        by_blocks(lambda i, j: np.minimum(places[i], places[j]) >= 0, log.source, log.target)
        if (places < 0).any()
        else None
    )
    for reason, kept in (("of other actors", among), ("with a count of 0", log.counts)):
        if kept is not None and not kept.all():
            dropped[reason], rows = int((rows & (kept == 0)).sum()), rows & (kept != 0)
    if not rows.any():
        raise ValueError(
            f"No contact is between two of the actors {listed(actors)}, so the network is empty. "
            f"{log.name} has the ids {listed(log.ids)}: check actors=."
        )
    weights = None if not plan.counts else np.ones(rows.sum()) if log.counts is None else log.counts[rows]
    pairs = (log.source, log.target) if rows.all() else (log.source[rows], log.target[rows])
    found = cut(placed, rows, pairs, places, weights, len(actors), directed=plan.directed, drop_empty=plan.drop_empty)
    if table is not None and len(set(actors.map(label_text)) - set(log.ids)):
        table = replace(sides, ids=actors).attributes(plan.attributes)
    chosen = (plan.actors is not None and not plan.all_in_table) or (
        plan.like is not None and plan.like.habits.chosen_actors
    )
    habits = Habits(chosen, plan.drop_empty, log.spelling.day_first, log.spelling.stamp_unit)
    parts = Parts(
        found.ties,
        found.times,
        _attributes(table, actors, plan),
        plan.counts,
        timing.width,
        plan.closed,
        plan.slots,
        None,
        habits,
    )
    _check_counts(parts)
    parts, lost = leave_out(_still_absent(parts, plan), sides, plan.presence, plan.not_recorded, plan.impossible)
    if causes := [_ABSENCES[name] for name, edges in lost.items() if edges]:
        dropped[f"of {' or '.join(causes)}"] = int(rows.sum()) - found.count_rows(parts.ties.edges)
    if not len(parts.ties.edges):
        raise ValueError(f"Every contact is one of {' or '.join(causes)}, so the network is empty. Check those tables.")
    if plan.drop_empty:
        parts = parts.take_windows(np.flatnonzero(_edges_by_window(parts)))
        if gone := placed.n_windows - len(parts.times):
            notes.append(f"Empty windows that were left out: {gone:,}.")
    if plan.counts and log.counts is None and (repeats := _repeats(log, rows, pairs, plan.directed)):
        notes.append(f"Rows that repeat the time and the pair of another, and were counted: {repeats:,}.")
    warn_of_odd_ids([text for text, place in zip(log.ids, places, strict=True) if place >= 0], log.name)
    _warn_of_gaps(parts)
    return replace(parts, report=_report(log, parts, +dropped, notes))


def _following(timing: Timing, like: Parts) -> tuple[Timing, Placed]:
    """The windows after those of `like`, on its grid."""
    log = timing.log
    times, ends = (None if part is None else as_times(part, like=like.times) for part in (log.times, log.ends))
    timing = replace(timing, log=replace(log, times=times, ends=ends))
    if like.window is None and timing.width is None:
        placed = place(timing, like.closed)
        old = int((placed.labels <= like.times[-1]).sum())  # type: ignore[operator]
        return timing, Placed(
            placed.first - old, None, placed.first >= old, placed.n_windows - old, placed.labels[old:]
        )  # type: ignore[index]
    if like.window is not None and timing.width != like.window:
        raise ValueError(f"The earlier network's windows are {width_text(like.window)} wide. Leave window= out.")
    assert timing.width is not None
    grid = Grid(window_ends(like.times[-1:], timing.width).tolist()[0], timing.width)
    skipped = np.zeros(1, int) if timing.start is None else grid.window_of(pd.Index([timing.start]), "left").clip(0)
    timing = replace(timing, start=grid.starts(skipped).tolist()[0])
    return timing, place(timing, like.closed)


def _actors(log: Log, rows: np.ndarray, plan: Plan, sides: Sides, table: pd.DataFrame | None) -> pd.Index:
    earlier = [] if plan.like is None else list(plan.like.attributes.index)
    if plan.actors is not None:
        given = as_actors(table.index if table is not None and plan.all_in_table else sides.actors(plan.actors))
        names = [
            log.ids[k] if k >= 0 else label_text(actor)
            for actor, k in zip(given, match_ids(given, log.ids), strict=True)
        ]
        actors = ids_from_text(names)
    elif plan.like is not None and plan.like.habits.chosen_actors:
        actors = plan.like.attributes.index
    else:
        actors = in_order(compress(log.ids, occurs(len(log.ids), log.source, log.target, rows)))
    return as_actors([*earlier, *actors[match_ids(actors, earlier) < 0]]) if earlier else actors


def _attributes(table: pd.DataFrame | None, actors: pd.Index, plan: Plan) -> pd.DataFrame:
    attributes = pd.DataFrame(index=actors)
    if table is not None:
        rows = find_actors(table.index, actors)
        attributes = take_rows(table, rows, actors)
        new = rows[0 if plan.like is None else plan.like.ties.n_actors :]
        if (new < 0).any():
            lacking = listed(actors[len(actors) - len(new) :][new < 0])
            warnings.warn(f"The attributes have no row for {lacking}, whose values are left missing.", stacklevel=4)
    return attributes if plan.like is None else merge_attributes(plan.like.attributes, attributes, actors)


def _still_absent(parts: Parts, plan: Plan) -> Parts:
    """Whoever was away at the end of the earlier network, and has had no contact since, still is."""
    if plan.like is None or plan.presence is not None or not (recorded := plan.like.ties.present.any(axis=1)).any():
        return parts
    present = np.ones(parts.ties.n_actors, bool)
    present[: plan.like.ties.n_actors] = plan.like.ties.present[np.flatnonzero(recorded)[-1]]
    present[np.concatenate(parts.ties.split(parts.ties.edges)[1:])] = True
    return replace(parts, ties=parts.ties.restrict(present))


def _check_counts(parts: Parts) -> None:
    if parts.counts and (most := parts.ties.weights.max()) > (parts.slots or MAX_COUNT):
        window, first, second = parts.ties.split(parts.ties.edges[parts.ties.weights.argmax()])
        actors = parts.attributes.index
        raise ValueError(
            f"The actors {actors[int(first)]} and {actors[int(second)]} have {most:,} contacts in the window at "
            f"{parts.times[window]}, and the most is {parts.slots or MAX_COUNT:,}. Check slots=, and repeated rows."
        )


def _repeats(log: Log, rows: np.ndarray, pairs: tuple[np.ndarray, np.ndarray], directed: bool) -> int:
    first, second = pairs if directed else (np.minimum(*pairs), np.maximum(*pairs))
    return int(pd.DataFrame({"time": log.times[rows], "first": first, "second": second}).duplicated().sum())


def _edges_by_window(parts: Parts) -> np.ndarray:
    return np.diff(np.searchsorted(parts.ties.edges, np.arange(len(parts.times) + 1) * parts.ties.n_dyads))


def _warn_of_gaps(parts: Parts) -> None:
    silent = (_edges_by_window(parts) == 0) & (parts.ties.count_observed() > 0)
    begins, stops = np.flatnonzero(np.diff(silent, prepend=False, append=False)).reshape(-1, 2).T
    if len(begins) and (longest := (stops - begins).max()) >= _LONG_RUN:
        warnings.warn(
            f"{longest:,} windows in a row, from {parts.times[begins[np.argmax(stops - begins)]]}, are empty, and "
            "count as observed with no contact. If nothing was recorded then, as at night, pass drop_empty=True "
            "or not_recorded=.",
            stacklevel=4,
        )


def _report(log: Log, parts: Parts, dropped: Counter[str], notes: list[str]) -> Report:
    observed = int(parts.ties.count_observed().sum())
    if left_out := len(parts.times) * parts.ties.n_dyads - observed:
        notes.append(f"Not observed: {100 * left_out / (left_out + observed):.3g}% of all pairs in all windows.")
    if len(parts.attributes.columns):
        notes.append(f"Attributes: {listed(parts.attributes.columns, 12)}.")
    return Report(
        file=log.name,
        format=log.form,
        columns=log.columns,
        rows=log.rows,
        used=log.rows - dropped.total(),
        dropped=dict(dropped),
        actors=parts.ties.n_actors,
        windows=len(parts.times),
        empty_windows=int((_edges_by_window(parts) == 0).sum()),
        window=None if parts.window is None else width_text(parts.window),
        closed=parts.closed,
        first=str(parts.times[0]),
        last=str(parts.times[-1]),
        edges=len(parts.ties.edges),
        density=len(parts.ties.edges) / observed,
        notes=notes,
    )
