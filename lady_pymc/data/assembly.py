"""From a parsed log and the user's choices to the parts of a network, with an account of every row."""

import warnings
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from lady_pymc._util.memory import by_blocks
from lady_pymc._util.wording import listed
from lady_pymc.data.absence import leave_out
from lady_pymc.data.grid import width_text
from lady_pymc.data.ids import match_ids, warn_of_odd_ids
from lady_pymc.data.log import Log
from lady_pymc.data.plan import Plan, following
from lady_pymc.data.roster import find_roster
from lady_pymc.data.sides import Sides
from lady_pymc.data.timing import settle
from lady_pymc.data.windows import cut, place
from lady_pymc.network.checks import MAX_COUNT
from lady_pymc.network.parts import Habits, Parts
from lady_pymc.network.report import Report

_LONG_RUN = 6  # empty windows in a row
_ABSENCES = {"not_recorded": "windows not recorded", "impossible": "impossible pairs", "presence": "absent actors"}


def assemble(log: Log, plan: Plan) -> Parts:
    """Cut the log into windows."""
    dated = plan.like is not None and isinstance(plan.like.times, pd.DatetimeIndex)
    timing = settle(log, plan.window, plan.start, plan.end, dated=dated)
    timing, placed = (timing, place(timing, plan.closed)) if plan.like is None else following(timing, plan.like)
    log, sides = timing.log, Sides(timing.log.ids, timing.log.spelling, plan.encoding)
    if not placed.inside.any():
        after = "" if plan.like is None else f", after the window at {plan.like.times[-1]}"
        raise ValueError(
            f"No contact is in the range{after}, so the network is empty. "
            f"The times of {log.name} run from {log.times.min()} to {log.times.max()}: check start= and end=."
        )
    attributes = find_roster(log, placed.inside, plan, sides)
    places, notes = match_ids(log.ids, attributes.index), list(log.notes)
    rows, dropped = _used_rows(log, placed.inside, places, plan)
    if not rows.any():
        raise ValueError(
            f"No contact is between two of the actors {listed(attributes.index)}, so the network is empty. "
            f"{log.name} has the ids {listed(log.ids)}: check actors=."
        )
    weights = None if not plan.counts else np.ones(rows.sum()) if log.counts is None else log.counts[rows]
    pairs = (log.source, log.target) if rows.all() else (log.source[rows], log.target[rows])
    found = cut(
        placed, rows, pairs, places, weights, len(attributes), directed=plan.directed, drop_empty=plan.drop_empty
    )
    habits = Habits(plan.chooses_actors, plan.drop_empty, log.spelling.day_first, log.spelling.stamp_unit)
    parts = Parts(found.ties, found.times, attributes, plan.counts, timing.width, plan.closed, plan.slots, None, habits)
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


def _used_rows(log: Log, rows: np.ndarray, places: np.ndarray, plan: Plan) -> tuple[np.ndarray, Counter[str]]:
    """Those of the rows in the range that are contacts between actors, and the count of all others by reason."""
    dropped, tests = Counter(log.dropped), {}
    dropped["outside the range" if plan.like is None else "outside the new windows"] = len(rows) - int(rows.sum())
    if (places < 0).any():
        tests["of other actors"] = by_blocks(lambda i, j: (places[i] >= 0) & (places[j] >= 0), log.source, log.target)
    if log.counts is not None:
        tests["with a count of 0"] = log.counts > 0
    for reason, kept in tests.items():
        dropped[reason], rows = int((rows & ~kept).sum()), rows & kept
    return rows, dropped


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
