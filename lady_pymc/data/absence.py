"""What could not be observed: actors who were away, spells without recording, and pairs that cannot meet."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lady_pymc._util.wording import listed
from lady_pymc.data import vocabulary as words
from lady_pymc.data.cells import as_text, matches
from lady_pymc.data.ids import match_ids
from lady_pymc.data.sides import Sides, is_table
from lady_pymc.data.spells import borders, is_border, read_spells
from lady_pymc.data.tables import Table
from lady_pymc.network.dyads import dyad_index
from lady_pymc.network.labels import as_list
from lady_pymc.network.parts import Parts
from lady_pymc.network.ties import Ties


def leave_out(
    parts: Parts, sides: Sides, presence: Any, not_recorded: Any, impossible: Any
) -> tuple[Parts, dict[str, int]]:
    """The network without what could not be observed, and how many edges each cause took from it."""
    sides, lost = replace(sides, ids=parts.attributes.index), {}
    for name, given in {"not_recorded": not_recorded, "impossible": impossible, "presence": presence}.items():
        if given is None:
            continue
        if name == "impossible":
            ties = parts.ties.restrict(impossible=_impossible(given, parts.ties, sides))
        elif name == "presence":
            ties = parts.ties.restrict(_present(given, parts, sides))
        else:
            ties = parts.ties.restrict(~_unrecorded(given, parts, sides)[:, None])
        lost[name], parts = len(parts.ties.edges) - len(ties.edges), replace(parts, ties=ties)
        if lost[name] and name != "not_recorded":
            warnings.warn(f"Edges that {name}= rules out were dropped: {lost[name]:,}. Check it.", stacklevel=3)
    return parts, lost


def _present(presence: Any, parts: Parts, sides: Sides) -> np.ndarray:
    shape = parts.ties.present.shape
    if isinstance(presence, str) and presence == "contacts":
        window, *actors = parts.ties.split(parts.ties.edges)
        met = np.zeros(shape, bool)
        met[window, actors[0]] = met[window, actors[1]] = True
        return np.logical_or.accumulate(met) & np.logical_or.accumulate(met[::-1])[::-1]
    if isinstance(presence, pd.DataFrame) and all(kind.kind == "b" for kind in presence.dtypes):
        presence = presence.iloc[:, _places(presence.columns, sides, "presence=")].to_numpy()
    if (mask := _mask(presence, shape, "presence= must be (time, actor)")) is not None:
        return mask
    if isinstance(presence, Mapping):
        presence = [
            (actor, *spell)
            for actor, spells in presence.items()
            for spell in (spells if np.ndim(spells) > 1 else [spells])
        ]
    return sides.read(_as_table(presence, "actor", "start", "end"), partial(_from_spells, parts=parts, sides=sides))


def _from_spells(table: Table, parts: Parts, sides: Sides) -> np.ndarray:
    filled = [k for k, column in enumerate(table.columns) if matches(as_text(column), ".").any()]
    if table.frame is not None and table.frame.index.name is None and all(map(is_border, table.names)):
        return _from_spells(sides.read(table.frame.rename_axis("actor"), lambda named: named), parts, sides)
    keys = [k for k in filled if words.is_id(table.names[k])] + [
        k for k in filled if not (any(table.names) and words.is_index(table.names[k]))
    ]
    matched = {
        k: match_ids(as_text(table.columns[k]).to_pylist(), sides.ids) for k in keys if not is_border(table.names[k])
    }
    key = next((k for k, places in matched.items() if (places >= 0).any()), None)
    if key is None:
        raise ValueError(
            f"{table.name} names no actor, such as {listed(sides.ids, 3)}. Give presence= rows of actor, start, end."
        )
    actors = matched[key][matched[key] >= 0]
    starts, ends = read_spells(table.take(matched[key] >= 0), key, parts, sides)
    opens, closes = borders(parts)
    if parts.window is None:
        first, last = np.searchsorted(opens, starts), np.searchsorted(opens, ends, "right")
    else:
        first = np.searchsorted(closes, starts, "right")
        last = np.where(starts == ends, np.searchsorted(opens, ends, "right"), np.searchsorted(opens, ends))
    present = np.ones(parts.ties.present.shape, bool)
    present[:, actors] = False
    for actor, begin, stop in zip(actors, first, last, strict=True):
        present[begin:stop, actor] = True
    return present


def _unrecorded(given: Any, parts: Parts, sides: Sides) -> np.ndarray:
    if (mask := _mask(given, (len(parts.times),), "not_recorded= must be (time)")) is not None:
        return mask
    table = _as_table(given, "start", "end")
    if isinstance(table, pd.DataFrame) and not len(table):
        return np.zeros(len(parts.times), bool)
    starts, ends = sides.read(
        table,
        partial(read_spells, key=None, parts=parts, sides=sides),
        least=1 if isinstance(table, pd.DataFrame) else 2,
    )
    opens, closes = borders(parts)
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


def _impossible(given: Any, ties: Ties, sides: Sides) -> np.ndarray:
    if isinstance(given, pd.DataFrame) and all(kind.kind == "b" for kind in given.dtypes):
        given = given.iloc[
            _places(given.index, sides, "impossible="), _places(given.columns, sides, "impossible=")
        ].to_numpy()
    if (mask := _mask(given, (ties.n_actors,) * 2, "impossible= must be (actor, actor)")) is not None:
        first, second = np.nonzero(mask)
    else:
        first, second = sides.read(_as_table(given, "source", "target"), partial(_pairs, sides=sides))
    kept = (first >= 0) & (second >= 0) & (first != second)
    return np.unique(dyad_index(first[kept], second[kept], ties.n_actors, ties.directed))


def _pairs(table: Table, sides: Sides) -> tuple[np.ndarray, np.ndarray]:
    if not len(table):
        return np.empty(0, int), np.empty(0, int)
    named = words.named_pairs(table.names)
    usable = [k for k, name in enumerate(table.names) if not (any(table.names) and words.is_index(name))]
    pair = min(named, key=lambda key: named[key]) if named else usable[:2]
    places = [match_ids(as_text(table.columns[k]).to_pylist(), sides.ids) for k in pair]
    if len(places) < 2 or not ((places[0] >= 0) & (places[1] >= 0)).any():
        raise ValueError(
            f"{table.name} has no pair of actors, such as {listed(sides.ids, 2)}. impossible= takes two ids to a row."
        )
    return places[0], places[1]


def _mask(given: Any, shape: tuple[int, ...], demand: str) -> np.ndarray | None:
    """The argument, if it is an array of booleans."""
    if is_table(given) or isinstance(given, Mapping) or (array := np.asarray(given, object)).size == 0:
        return None
    if not all(isinstance(value, bool | np.bool_) for value in array.flat[:100]):
        return None
    if array.shape != shape:
        raise ValueError(f"As booleans, {demand} = {shape}, not {array.shape}.")
    return array.astype(bool)


def _places(labels: pd.Index, sides: Sides, name: str) -> np.ndarray:
    places = match_ids(sides.ids, labels)
    if (places < 0).any():
        raise ValueError(f"{name} lacks the actors {listed(pd.Index(sides.ids)[places < 0])}. Give it all of them.")
    return places


def _as_table(given: Any, *names: str) -> Any:
    """A list of rows as a DataFrame. A single time is a spell that starts and ends there."""
    if is_table(given):
        return given
    rows = (
        [given] if isinstance(given, tuple) and len(given) == len(names) and np.ndim(given[0]) == 0 else as_list(given)
    )
    rows = [as_list(row) * (2 if names[0] == "start" and not pd.api.types.is_list_like(row) else 1) for row in rows]
    if wrong := [row for row in rows if len(row) != len(names)]:
        raise ValueError(f"Each row must have {', '.join(names)}, but one is {wrong[0]}.")
    return pd.DataFrame(rows, columns=list(names), dtype=object)
