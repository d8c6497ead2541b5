"""The checks on a network's values, made once, where they come in."""

from collections.abc import Callable, Hashable, Iterator
from copy import copy

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lady_pymc._util.types import Actors, Time, Times
from lady_pymc._util.wording import counted
from lady_pymc.network.cells import Cells
from lady_pymc.network.labels import as_actors, as_times
from lady_pymc.network.ties import blocks

MAX_COUNT = 2**31 - 1


def as_numbers(adjacency: ArrayLike) -> np.ndarray:
    """With NaN for masked entries."""
    if isinstance(adjacency, np.ma.MaskedArray):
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
    return array


def as_array(adjacency: ArrayLike) -> np.ndarray:
    """Numbers of shape (time, actor, actor)."""
    array = as_numbers(adjacency)
    if array.ndim != 3 or array.shape[1] != array.shape[2]:
        cure = ""
        if array.ndim == 2 and array.shape[0] == array.shape[1]:
            cure = " For a single window, pass adjacency[None]."
        elif array.ndim == 3 and array.shape[0] == array.shape[1]:
            cure = " If time is the last axis, pass np.moveaxis(adjacency, -1, 0)."
        cure += " If rows and columns are two kinds of actor, pass two_mode=True." * (array.ndim == 3)
        raise ValueError(f"adjacency must have shape (time, actor, actor), not {array.shape}.{cure}")
    return array


def check_labels(times: Times | None, actors: Actors | None, n_times: int, n_actors: int) -> tuple[pd.Index, pd.Index]:
    """Times and actors for so many windows and rows; each defaults to 0, 1, 2, ..."""
    if n_times < 1 or n_actors < 2:
        raise ValueError(
            f"The network is empty: it has {counted(n_times, 'window')} and {counted(n_actors, 'actor')}, "
            "and needs at least one window and two actors."
        )
    windows = as_times(np.arange(n_times) if times is None else times)
    labels = as_actors(range(n_actors) if actors is None else actors)
    if len(windows) != n_times:
        raise ValueError(
            f"Got {counted(n_times, 'window')} but {counted(len(windows), 'time')}. Give one time for each window."
        )
    if len(labels) != n_actors:
        raise ValueError(f"Got {n_actors:,} actors but {counted(len(labels), 'label')} in actors=. Give one for each.")
    return windows, labels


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


def check_symmetry(values: np.ndarray, reverse: np.ndarray, place: Callable[..., str]) -> None:
    """Refuse a matrix that has two values for one cell."""
    if (unequal := (values != reverse) & ~(np.isnan(values) & np.isnan(reverse))).any():
        index = tuple(np.argwhere(unequal)[0])
        raise ValueError(
            f"The network is not symmetric: {place(*index)} is {values[index]:g}, but the reverse is "
            f"{reverse[index]:g}. Pass directed=True if ties have a direction, or make each matrix symmetric."
        )


def describe_entry(time: Time, actor: Hashable, partner: Hashable) -> str:
    """An entry of a network, for a message."""
    return f"the entry for actors {actor} and {partner} at time {time}"


def checked_blocks(
    array: np.ndarray, times: pd.Index, actors: pd.Index, cells: Cells, counts: bool
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """(values, observed) by dyad, a few windows at a time, of a checked adjacency array."""
    first, second = copy(cells).pairs()  # the network is to keep no table of them
    for block in blocks(len(times), len(first)):

        def place(row: int, dyad: int, start: int = block.start) -> str:
            return describe_entry(times[start + row], actors[first[dyad]], actors[second[dyad]])

        values = array[block][:, first, second]
        check_values(values, counts, place)
        for rows, columns in cells.mirrors(first, second):
            check_symmetry(values, array[block][:, rows, columns], place)
        yield values, ~np.isnan(values)
