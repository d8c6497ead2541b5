"""The checks on a network's values, made once, where they come in."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from lady_pymc._util.wording import counted
from lady_pymc.network.dyads import dyad_pairs
from lady_pymc.network.labels import as_actors, as_times
from lady_pymc.network.ties import blocks

MAX_COUNT = 2**31 - 1


def as_array(adjacency: Any) -> np.ndarray:
    """Numbers of shape (time, actor, actor), with NaN for masked entries."""
    if np.ma.isMaskedArray(adjacency):
        adjacency = np.ma.filled(adjacency.astype(float), np.nan)
    try:
        array = np.asarray(adjacency)
        if array.dtype.kind not in "biuf":
            array = np.where(pd.isna(array), np.nan, array).astype(float)
    except (TypeError, ValueError) as error:
        raise ValueError(
            "adjacency must be numbers of shape (time, actor, actor), with the same actors in every window. "
            "For a contact log use read_contacts; for graphs or sparse matrices, DynamicNetwork.from_networkx "
            "or DynamicNetwork.from_sparse."
        ) from error
    if array.ndim != 3 or array.shape[1] != array.shape[2]:
        cure = ""
        if array.ndim == 2 and array.shape[0] == array.shape[1]:
            cure = " For a single window, pass adjacency[None]."
        elif array.ndim == 3 and array.shape[0] == array.shape[1]:
            cure = " If time is the last axis, pass np.moveaxis(adjacency, -1, 0)."
        raise ValueError(f"adjacency must have shape (time, actor, actor), not {array.shape}.{cure}")
    return array


def check_labels(times: Any, actors: Any, n_times: int, n_actors: int) -> tuple[pd.Index, pd.Index]:
    """Times and actors for so many windows and rows; each defaults to 0, 1, 2, ..."""
    if n_times < 1 or n_actors < 2:
        raise ValueError(
            f"The network is empty: it has {counted(n_times, 'window')} and {counted(n_actors, 'actor')}, "
            "and needs at least one window and two actors."
        )
    times = as_times(np.arange(n_times) if times is None else times)
    actors = as_actors(range(n_actors) if actors is None else actors)
    if len(times) != n_times:
        raise ValueError(
            f"Got {counted(n_times, 'window')} but {counted(len(times), 'time')}. Give one time for each window."
        )
    if len(actors) != n_actors:
        raise ValueError(f"Got {n_actors:,} actors but {counted(len(actors), 'label')} in actors=. Give one for each.")
    return times, actors


def check_values(values: np.ndarray, counts: bool, place: Callable[..., str]) -> None:
    """Refuse values that are not 0, 1 or NaN, or not counts. `place` describes an index of `values`."""
    if values.dtype.kind == "b":
        return
    bad = (values < 0) | (values > (MAX_COUNT if counts else 1))
    if values.dtype.kind == "f":
        bad |= (values != np.floor(values)) & ~np.isnan(values)
    if not bad.any():
        return
    index = tuple(np.argwhere(bad)[0])
    found = f"{place(*index)} is {values[index]:g}"
    if counts:
        raise ValueError(f"Counts must be whole numbers from 0 to {MAX_COUNT:,}, or NaN, but {found}.")
    raise ValueError(
        f"The network is not binary: {found}. Entries must be 0, 1, or NaN for not observed. "
        "Pass counts=True for numbers of contacts, or apply a threshold first."
    )


def asymmetry(place: str, forward: float, backward: float) -> ValueError:
    """The error for an undirected network whose matrix is not symmetric."""
    return ValueError(
        f"The network is not symmetric: {place} is {forward:g}, but the reverse is {backward:g}. "
        "Pass directed=True if ties have a direction, or make each matrix symmetric."
    )


def describe_entry(time: Any, actor: Any, partner: Any) -> str:
    """An entry of a network, for a message."""
    return f"the entry for actors {actor} and {partner} at time {time}"


def checked_blocks(
    array: np.ndarray, times: pd.Index, actors: pd.Index, directed: bool, counts: bool
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """(values, observed) by dyad, a few windows at a time, of a checked adjacency array."""
    first, second = dyad_pairs(len(actors), directed)
    for block in blocks(len(times), len(first)):

        def place(row: int, dyad: int, start: int = block.start) -> str:
            return describe_entry(times[start + row], actors[first[dyad]], actors[second[dyad]])

        values = array[block][:, first, second]
        check_values(values, counts, place)
        missing = np.isnan(values)
        if not directed:
            reverse = array[block][:, second, first]
            unequal = (values != reverse) & ~(missing & np.isnan(reverse))
            if unequal.any():
                index = tuple(np.argwhere(unequal)[0])
                raise asymmetry(place(*index), values[index], reverse[index])
        yield values, ~missing
