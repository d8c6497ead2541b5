"""From a parsed log and the user's choices to a network, with an account of every row."""

import warnings
from collections import Counter
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from lady_pymc._util.memory import by_blocks, require_memory
from lady_pymc._util.wording import listed
from lady_pymc.data.layouts.absence import leave_out
from lady_pymc.data.layouts.companions import Companions
from lady_pymc.data.layouts.contact_log import Log
from lady_pymc.data.layouts.plan import Plan
from lady_pymc.data.layouts.roster import find_roster, warn_of_odd_ids
from lady_pymc.data.layouts.unseen import without_unseen
from lady_pymc.data.times.grid import width_text
from lady_pymc.data.times.placing import Placed, place, place_after
from lady_pymc.data.times.units import settle
from lady_pymc.network.cells import Cells
from lady_pymc.network.checks import MAX_COUNT
from lady_pymc.network.contents import Contents, Habits
from lady_pymc.network.labels import as_times, find_actors, in_order
from lady_pymc.network.layers import Layered
from lady_pymc.network.reader import Absence
from lady_pymc.network.report import Report
from lady_pymc.network.ties import Ties, spread
from lady_pymc.network.two_mode import TwoMode

_FAR = 1000  # windows between a stray stamp and the others
_LONG_RUN = 6  # empty windows in a row
_ABSENCES = {"not_recorded": "windows not recorded", "impossible": "impossible pairs", "presence": "absent actors"}
# A network is of use only if it can be fitted, and the least fit keeps 100 draws of 4 bytes for each actor and window.
_BYTES_PER_STATE = 400
_BYTES_PER_CONTACT = 48


def assemble(log: Log, plan: Plan) -> Contents:
    """Cut the log into windows."""
    like = plan.earlier
    dated = like is not None and isinstance(like.times, pd.DatetimeIndex)
    schedule = settle(log.stamps, plan.window, plan.start, plan.end, dated=dated)
    if like is not None:
        schedule = replace(schedule, stamps=schedule.stamps.mapped(partial(as_times, like=like.times)))
    placed = place(schedule, plan.closed) if like is None else place_after(schedule, like)
    times, spelling = schedule.stamps.times, schedule.stamps.spelling
    if not placed.inside.any():
        after = "" if like is None else f", after the window at {like.times[-1]}"
        raise ValueError(
            f"No contact is in the range{after}, so the network is empty. "
            f"The times of {log.name} run from {times.min()} to {times.max()}: check start= and end=."
        )
    _refuse_strays(log, placed, times, plan)
    attributes = find_roster(log, placed.inside, plan, Companions(log.ids, spelling, plan.encoding))
    places, notes = find_actors(attributes.index, log.ids, loosely=True), [*log.notes, *schedule.stamps.notes]
    rows, dropped = _used_rows(log, placed.inside, places, plan)
    if not rows.any():
        raise ValueError(
            f"No contact is between two of the actors {listed(attributes.index)}, so the network is empty. "
            f"{log.name} has the ids {listed(log.ids)}: check actors=."
        )
    cells = TwoMode.for_actors(attributes.index) if plan.two_mode else Cells.of(len(attributes), plan.directed)
    cells = Layered.over(cells, _layers(log, plan))
    found = _cut(log, rows, placed, places, cells, plan)
    ties = without_unseen(found.ties, found.times, log, placed, places)
    contents = Contents(ties, found.times, attributes, plan.counts, schedule.width, plan.closed, plan.slots)
    _check_counts(contents)
    absence = Absence(plan.not_recorded, plan.impossible, plan.presence)
    contents, lost = leave_out(_still_absent(contents, plan), absence, spelling, plan.encoding)
    if causes := [_ABSENCES[name] for name, edges in lost.items() if edges]:
        dropped[f"of {' or '.join(causes)}"] = int(rows.sum()) - found.count_rows(contents.ties.edges)
    if not len(contents.ties.edges):
        raise ValueError(f"Every contact is one of {' or '.join(causes)}, so the network is empty. Check those tables.")
    if plan.drop_empty:
        contents = contents.take_windows(np.flatnonzero(_edges_by_window(contents)))
        if gone := placed.n_windows - len(contents.times):
            notes.append(f"Empty windows that were left out: {gone:,}.")
    if plan.counts and log.counts is None and (repeats := _repeats(log, rows, times, cells)):
        notes.append(f"Rows that repeat the time and the pair of another, and were counted: {repeats:,}.")
    warn_of_odd_ids([text for text, place in zip(log.ids, places, strict=True) if place >= 0], log.name)
    _warn_of_gaps(contents)
    habits = Habits(
        plan.chooses_actors, plan.drop_empty, spelling.day_first, spelling.stamp_unit, spelling.end_included
    )
    return replace(contents, habits=habits, report=_report(log, contents, +dropped, notes))


def _layers(log: Log, plan: Plan) -> pd.Index | None:
    """Those of the earlier network, or else of the log."""
    if plan.like is None:
        return None if log.layer is None else in_order(log.layer.categories)
    if (plan.like.layers is None) != (log.layer is None):
        cure = "no layers. Leave the role layer out of" if log.layer is not None else "layers. Name their column in"
        raise ValueError(f"The earlier network has {cure} columns=.")
    return plan.like.layers


@dataclass(frozen=True)
class _Cut:
    """Ties and their times, with the entry of each contact. If contacts last, `owners` has the row of each entry."""

    ties: Ties
    times: pd.Index
    entries: np.ndarray
    owners: np.ndarray | None

    def count_rows(self, edges: np.ndarray) -> int:
        """How many rows have a part in these edges."""
        kept = np.isin(self.entries, edges)
        return int(kept.sum()) if self.owners is None else len(np.unique(self.owners[kept]))


def _cut(log: Log, rows: np.ndarray, placed: Placed, places: np.ndarray, cells: Cells, plan: Plan) -> _Cut:
    """Add up the contacts of the mask `rows` in each window. `places` has the actor of each id."""
    window, source, target = (part if rows.all() else part[rows] for part in (placed.first, log.source, log.target))
    weights = None if not plan.counts else np.ones(len(window)) if log.counts is None else log.counts[rows]
    owners = None
    if placed.last is not None:
        sizes = placed.last[rows] - window + 1
        total = sizes.sum(dtype=float)
        require_memory(_BYTES_PER_CONTACT * total, f"{total:,.0f} contacts in windows", "use a wider window=")
        owners = np.repeat(np.arange(len(sizes)), sizes)
        window, source, target = spread(window, sizes), source[owners], target[owners]
        weights = None if weights is None else weights[owners]
    if plan.drop_empty:
        window, kept = pd.factorize(window, sort=True)
    n_windows = len(kept) if plan.drop_empty else placed.n_windows
    cure = "use a wider window=, a shorter range with start= and end=" + ", or drop_empty=True" * (not plan.drop_empty)
    what = f"even the smallest fit of {n_windows:,} windows of {cells.n_actors:,} actors"
    require_memory(float(_BYTES_PER_STATE) * n_windows * (cells.n_actors + 1), what, cure)
    size = n_windows * len(cells)
    if cells.layers:
        window = log.sheets(window, rows if owners is None else np.flatnonzero(rows)[owners], cells)
    entries = by_blocks(
        lambda t, i, j: cells.one_layer.entries(t, places[i], places[j]), window, source, target, below=size
    )
    # The order of the entries matters only for rows that span windows.
    ties = Ties.from_contacts(cells, n_windows, entries if owners is None else entries.copy(), weights)
    return _Cut(ties, placed.times(kept if plan.drop_empty else np.arange(n_windows)), entries, owners)


def _refuse_strays(log: Log, placed: Placed, times: pd.Index, plan: Plan) -> None:
    """A few stamps far from all others, such as the zero of a clock, would make nearly all windows empty."""
    if plan.drop_empty or placed.n_windows < _FAR or isinstance(placed.labels, pd.Index):
        return
    windows = placed.first if placed.inside.all() else placed.first[placed.inside]
    if len(windows) < 3:
        return
    few = max(len(windows) // 100, 1)
    low, high = np.partition(windows, [few, -1 - few])[[few, -1 - few]].astype(float)
    reach = max(_FAR, 50 * (high - low + 1))
    for name, far in (("start", placed.first < low - reach), ("end", placed.first > high + reach)):
        if getattr(plan, name) is None and len(rows := np.flatnonzero(far & placed.inside)):
            first, last = placed.times(np.array([low, high + 1]))
            raise ValueError(
                f"In {log.name}, contact {rows[0] + 1:,}, of {log.ids[log.source[rows[0]]]} and "
                f"{log.ids[log.target[rows[0]]]}, is at {times[rows[0]]}, far from the others ({first} to {last}). "
                f"Such rows, {len(rows):,} in all, would make {placed.n_windows:,} windows. Mend them, "
                f"leave them out with {name}=, or keep them with drop_empty=True."
            )


def _used_rows(log: Log, rows: np.ndarray, places: np.ndarray, plan: Plan) -> tuple[np.ndarray, Counter[str]]:
    """Those of the rows in the range that are contacts between actors, and the count of all others by reason."""
    dropped, tests = Counter(log.dropped), {}
    dropped["outside the range" if plan.like is None else "outside the new windows"] = len(rows) - int(rows.sum())
    if (places < 0).any():
        tests["of other actors"] = by_blocks(lambda i, j: (places[i] >= 0) & (places[j] >= 0), log.source, log.target)
    if log.counts is not None:
        tests["that only name an actor"] = log.source != log.target
        tests["not observed"], tests["with a count of 0"] = log.counts >= 0, log.counts > 0
    for reason, kept in tests.items():
        dropped[reason], rows = int((rows & ~kept).sum()), rows & kept
    return rows, dropped


def _still_absent(contents: Contents, plan: Plan) -> Contents:
    """Whoever was away at the end of the earlier network, and has had no contact since, still is."""
    if plan.like is None or plan.presence is not None or not (earlier := plan.like.present).any():
        return contents
    present = np.ones(len(contents.actors), bool)
    present[: len(plan.like.actors)] = earlier[np.flatnonzero(earlier.any(axis=1))[-1]]
    present[np.concatenate(contents.ties.cells.split(contents.ties.edges)[1:])] = True
    return replace(contents, ties=contents.ties.restrict(present))


def _check_counts(contents: Contents) -> None:
    limit = contents.slots or MAX_COUNT
    if contents.counts and (most := contents.ties.weights.max()) > limit:
        window, first, second = contents.ties.cells.split(contents.ties.edges[contents.ties.weights.argmax()])
        actors = contents.actors
        raise ValueError(
            f"The actors {actors[int(first)]} and {actors[int(second)]} have {most:,} contacts in the window at "
            f"{contents.times[window]}, and the most is {limit:,}. Check slots=, and repeated rows."
        )


def _repeats(log: Log, rows: np.ndarray, times: pd.Index, cells: Cells) -> int:
    pairs = cells.one_layer.for_actors(pd.Index(log.ids)).number(log.source[rows], log.target[rows])
    layer = 0 if log.layer is None else log.layer.codes[rows]
    return int(pd.DataFrame({"time": times[rows], "pair": pairs, "layer": layer}).duplicated().sum())


def _edges_by_window(contents: Contents) -> np.ndarray:
    return np.diff(np.searchsorted(contents.ties.edges, np.arange(len(contents.times) + 1) * len(contents.ties.cells)))


def _warn_of_gaps(contents: Contents) -> None:
    silent = (_edges_by_window(contents) == 0) & (contents.ties.count_observed() > 0)
    begins, stops = np.flatnonzero(np.diff(silent, prepend=False, append=False)).reshape(-1, 2).T
    if len(begins) and (longest := (stops - begins).max()) >= _LONG_RUN:
        warnings.warn(
            f"{longest:,} windows in a row, from {contents.times[begins[np.argmax(stops - begins)]]}, are empty, and "
            "count as observed with no contact. If nothing was recorded then, as at night, pass drop_empty=True "
            "or not_recorded=.",
            stacklevel=5,
        )


def _report(log: Log, contents: Contents, dropped: Counter[str], notes: list[str]) -> Report:
    observed = int(contents.ties.count_observed().sum())
    if left_out := len(contents.times) * len(contents.ties.cells) - observed:
        notes.append(f"Not observed: {100 * left_out / (left_out + observed):.3g}% of all pairs in all windows.")
    if contents.ties.cells.two_mode:
        notes.append("Two kinds: {:,} actors and {:,} partners.".format(*contents.ties.cells.shape))
    if layers := contents.ties.cells.layers:
        notes.append(f"Layers: {listed(layers, 12)}.")
    if len(contents.attributes.columns):
        notes.append(f"Attributes: {listed(contents.attributes.columns, 12)}.")
    return Report(
        file=log.name,
        format=log.form,
        columns=log.columns,
        rows=log.rows,
        used=log.rows - dropped.total(),
        dropped=dict(dropped),
        actors=len(contents.actors),
        windows=len(contents.times),
        empty_windows=int((_edges_by_window(contents) == 0).sum()),
        window=None if contents.window is None else width_text(contents.window),
        closed=contents.closed,
        first=str(contents.times[0]),
        last=str(contents.times[-1]),
        edges=len(contents.ties.edges),
        density=len(contents.ties.edges) / observed,
        notes=notes,
    )
