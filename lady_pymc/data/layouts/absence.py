"""What could not be observed: actors who were away, spells without recording, and pairs that cannot meet."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from lady_pymc._util.wording import listed
from lady_pymc.data.layouts.companions import Companions
from lady_pymc.data.tables import vocabulary as words
from lady_pymc.data.tables.fields import as_text, matches
from lady_pymc.data.tables.table import Table, is_table
from lady_pymc.data.times.spelling import Spelling
from lady_pymc.data.times.spells import borders, is_border, read_spells
from lady_pymc.network.alignment import aligned, window_positions
from lady_pymc.network.cells import Cells
from lady_pymc.network.contents import Contents
from lady_pymc.network.labels import as_list, find_actors, label_text
from lady_pymc.network.reader import Absence, Rows, Source


def leave_out(
    contents: Contents, absence: Absence, spelling: Spelling | None = None, encoding: str | None = None
) -> tuple[Contents, dict[str, int]]:
    """The network without what could not be observed, and how many edges each cause took from it."""
    companions, lost = Companions(contents.actors, spelling or Spelling(), encoding), {}
    for name, given in absence._asdict().items():
        if given is None:
            continue
        if hasattr(given, "dims") and np.asarray(given).dtype.kind == "b":
            given = np.asarray(aligned(given, contents.actors, contents.times))  # type: ignore[arg-type]
        if name == "impossible":
            ties = contents.ties.restrict(impossible=_impossible(given, contents.ties.cells, companions))
        elif name == "presence":
            present, left = _present(given, contents, companions)
            ties, contents = contents.ties.restrict(present), replace(contents, left=contents.left | left)
        else:
            ties = contents.ties.restrict(~_unrecorded(given, contents, companions)[:, None])
        lost[name], contents = len(contents.ties.edges) - len(ties.edges), replace(contents, ties=ties)
        if lost[name] and name != "not_recorded":
            warnings.warn(f"Edges that {name}= rules out were dropped: {lost[name]:,}. Check it.", stacklevel=3)
    return contents, lost


def _present(presence: Rows, contents: Contents, companions: Companions) -> tuple[np.ndarray, set[str]]:
    """Booleans (time, actor), and those who have left. A last contact does not show that anyone has."""
    shape = contents.ties.present.shape
    if isinstance(presence, str) and presence == "contacts":
        window, *actors = contents.ties.cells.split(contents.ties.edges)
        met = np.zeros(shape, bool)
        met[window, actors[0]] = met[window, actors[1]] = True
        return np.logical_or.accumulate(met) & np.logical_or.accumulate(met[::-1])[::-1], set()
    if isinstance(presence, pd.DataFrame) and all(kind.kind == "b" for kind in presence.dtypes):
        presence = _by_time(presence, contents).iloc[:, _places(presence.columns, companions, "presence=")].to_numpy()
    if (mask := _mask(presence, shape, "presence= must be (time, actor)")) is not None:
        return mask, _left(mask, contents)
    if isinstance(presence, Mapping):
        presence = [
            (actor, *spell)
            for actor, spells in presence.items()
            for spell in (spells if np.ndim(spells) > 1 else [spells])
        ]
    return companions.read(
        _as_table(presence, "actor", "start", "end"), partial(_from_spells, contents=contents, companions=companions)
    )


def _from_spells(table: Table, contents: Contents, companions: Companions) -> tuple[np.ndarray, set[str]]:
    filled = [k for k, column in enumerate(table.columns) if matches(as_text(column), ".").any()]
    if table.frame is not None and table.frame.index.name is None and all(map(is_border, table.names)):
        return _from_spells(
            companions.read(table.frame.rename_axis("actor"), lambda named: named), contents, companions
        )
    keys = [k for k in filled if words.is_id(table.names[k])] + [k for k in filled if not table.named_as_index(k)]
    matched = {k: companions.find(table.texts(k)) for k in keys if not is_border(table.names[k])}
    key = next((k for k, places in matched.items() if (places >= 0).any()), None)
    if key is None:
        some = listed(companions.ids, 3)
        raise ValueError(f"{table.name} names no actor, such as {some}. Give presence= rows of actor, start, end.")
    actors = matched[key][matched[key] >= 0]
    starts, ends = read_spells(table.take(matched[key] >= 0), key, contents, companions.spelling)
    opens, closes = borders(contents)
    if contents.window is None:
        first, last = np.searchsorted(opens, starts), np.searchsorted(opens, ends, "right")
    else:
        first = np.searchsorted(closes, starts, "right")
        last = np.where(starts == ends, np.searchsorted(opens, ends, "right"), np.searchsorted(opens, ends))
    present = np.ones(contents.ties.present.shape, bool)
    present[:, actors] = False
    for actor, begin, stop in zip(actors, first, last, strict=True):
        present[begin:stop, actor] = True
    return present, _left(present, contents) - set(map(label_text, contents.actors[actors[starts > opens[-1]]]))


def _left(present: np.ndarray, contents: Contents) -> set[str]:
    """Those who are away at the end for longer than ever between two stays, as they might be between shifts."""
    recorded, left = present[present.any(axis=1)], set()
    for actor in np.flatnonzero(~recorded[-1:].all(axis=0) & recorded.any(axis=0)):
        there = np.flatnonzero(recorded[:, actor])
        if len(recorded) - there[-1] > np.diff(there).max(initial=1):
            left.add(label_text(contents.actors[actor]))
    return left


def _unrecorded(given: Rows, contents: Contents, companions: Companions) -> np.ndarray:
    if isinstance(given, pd.Series) and given.dtype.kind == "b":
        given = _by_time(given, contents).to_numpy()
    if (mask := _mask(given, (len(contents.times),), "not_recorded= must be (time)")) is not None:
        return mask
    table = _as_table(given, "start", "end")
    if isinstance(table, pd.DataFrame) and not len(table):
        return np.zeros(len(contents.times), bool)
    interpret = partial(read_spells, key=None, contents=contents, spelling=companions.spelling)
    starts, ends = companions.read(table, interpret, least=1 if isinstance(table, pd.DataFrame) else 2)
    opens, closes = borders(contents)
    hidden = np.zeros(len(opens), bool)
    for time in starts[starts == ends]:
        hidden |= (opens == time) | ((opens <= time) & (time < closes))
    order = np.argsort(starts)
    starts, ends = starts[order], np.maximum.accumulate(ends[order])
    breaks = np.flatnonzero(starts[1:] > ends[:-1])
    for start, end in zip(starts[np.r_[0, breaks + 1]], ends[np.r_[breaks, -1]], strict=True):
        hidden |= (opens >= start) & (closes <= end)
    if not hidden.any() and ((starts < closes[-1]) & (ends > opens[0])).any():
        warnings.warn("No spell of not_recorded= covers a whole window, so none was left out.", stacklevel=2)
    return hidden


def _impossible(given: Rows, cells: Cells, companions: Companions) -> np.ndarray:
    sides = [replace(companions, ids=labels) for labels in cells.labels(pd.Index(companions.ids))]
    if isinstance(given, pd.DataFrame) and all(kind.kind == "b" for kind in given.dtypes):
        given = given.to_numpy()[np.ix_(*map(_places, given.axes, sides, ["impossible="] * 2))]
    if (mask := _mask(given, cells.shape, "impossible= must be (actor, partner)")) is not None:
        first, second = np.nonzero(mask)
    else:
        first, second = companions.read(_as_table(given, "source", "target"), partial(_pairs, sides=sides))
    kept = (first >= 0) & (second >= 0)
    found = cells.one_layer.find(cells.sides[0][first[kept]], cells.sides[1][second[kept]])
    return np.unique(cells.in_every_layer(found[found >= 0]))


def _pairs(table: Table, sides: list[Companions]) -> tuple[np.ndarray, np.ndarray]:
    if not len(table):
        return np.empty(0, int), np.empty(0, int)
    named = words.named_pairs(table.names)
    usable = [k for k in range(len(table.names)) if not table.named_as_index(k)]
    pair = min(named, key=lambda key: named[key]) if named else usable[:2]
    places = [side.find(table.texts(k)) for side, k in zip(sides, pair, strict=False)]
    if len(places) < 2 or not ((places[0] >= 0) & (places[1] >= 0)).any():
        some = listed([sides[0].ids[0], sides[1].ids[-1]])
        raise ValueError(f"{table.name} has no pair of actors, such as {some}. impossible= takes two ids to a row.")
    return places[0], places[1]


def _mask(given: Rows, shape: tuple[int, ...], demand: str) -> np.ndarray | None:
    """The argument, if it is an array of booleans."""
    if is_table(given) or isinstance(given, Mapping) or (array := np.asarray(given, object)).size == 0:
        return None
    if not all(isinstance(value, bool | np.bool_) for value in array.flat[:100]):
        return None
    if array.shape != shape:
        raise ValueError(f"As booleans, {demand} = {shape}, not {array.shape}.")
    return array.astype(bool)


def _by_time(table: "pd.DataFrame | pd.Series", contents: Contents) -> "pd.DataFrame | pd.Series":
    """Its rows in the order of the windows, unless they are merely numbered."""
    return (
        table if isinstance(table.index, pd.RangeIndex) else table.iloc[window_positions(table.index, contents.times)]
    )


def _places(labels: pd.Index, companions: Companions, name: str) -> np.ndarray:
    places = find_actors(labels, companions.ids, loosely=True)
    if (places < 0).any():
        raise ValueError(
            f"{name} lacks the actors {listed(pd.Index(companions.ids)[places < 0])}. Give it all of them."
        )
    return places


def _as_table(given: Rows, *names: str) -> Source:
    """A list of rows as a DataFrame. A single time is a spell that starts and ends there."""
    if is_table(given):
        return given
    single = isinstance(given, tuple) and len(given) == len(names) and np.ndim(given[0]) == 0
    rows = [given] if single else as_list(given)
    lists = [as_list(row) * (2 if names[0] == "start" and not pd.api.types.is_list_like(row) else 1) for row in rows]
    if wrong := [row for row in lists if len(row) != len(names)]:
        raise ValueError(f"Each row must have {', '.join(names)}, but one is {wrong[0]}.")
    return pd.DataFrame(lists, columns=list(names), dtype=object)
