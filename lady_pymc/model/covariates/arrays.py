"""Covariates that the user gives as arrays."""

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from lady_pymc.model.names import TIME, time_coordinate
from lady_pymc.network.cells import Cells
from lady_pymc.network.labels import actor_positions, as_times


def checked(name: str, given: ArrayLike, actors: pd.Index, times: pd.Index, cells: Cells) -> np.ndarray:
    """(actor, actor) if it is fixed, else (time, actor, actor), or (time, 1, 1) if all pairs share it."""
    try:
        array = np.array(_in_order(given, actors, times), dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"The covariate {name!r} cannot be read as an array of numbers. {error}") from None
    square = (len(actors), len(actors))
    if array.shape in ((len(times),), (len(times), 1, 1)):
        array = array.reshape(-1, 1, 1)
    elif array.shape in (square, (len(times), *square)):
        array[..., np.eye(len(actors), dtype=bool)] = 0
    else:
        raise ValueError(
            f"The covariate {name!r} has the shape {array.shape}. Give (actor, actor) = {square}, "
            f"(time, actor, actor) = {(len(times), *square)}, or one value a window, {(len(times),)}."
        )
    if not np.isfinite(array).all():
        raise ValueError(f"The covariate {name!r} has NaN or infinite values off the diagonal. Fill them in.")
    if not cells.holds(array):
        raise ValueError(
            f"The covariate {name!r} is not symmetric, but the network is undirected. Average it with its transpose."
        )
    return array


def _in_order(given: ArrayLike, actors: pd.Index, times: pd.Index) -> ArrayLike:
    """A labelled array in the order of these actors and times. Any other is taken to be in it."""
    if isinstance(given, pd.Series):
        given = xr.DataArray(given.to_numpy(), {TIME: time_coordinate(given.index)}, TIME)
    elif isinstance(given, pd.DataFrame):
        given = xr.DataArray(given.to_numpy(), [("actor", given.index), ("partner", given.columns)])
    if not isinstance(given, xr.DataArray):
        return given
    given = given.transpose(TIME, ..., missing_dims="ignore")
    for dim, labels in given.indexes.items():
        if dim != TIME:
            given = given.isel({dim: actor_positions(labels, actors)})
            continue
        held, wanted = time_coordinate(as_times(labels)), time_coordinate(times)
        if not held.equals(wanted):
            if held.has_duplicates:
                raise ValueError("Its times repeat, so it must be in the order of the network's windows.")
            found = held.get_indexer(wanted)
            if (found < 0).any():
                raise ValueError(f"It has no value at time {times[np.argmin(found)]}.")
            given = given.isel({TIME: found})
    return given.to_numpy()


def widened(array: np.ndarray, positions: np.ndarray, n_actors: int) -> np.ndarray:
    """A (time, actor, actor) array of the actors at `positions`, among more: 0 for those it lacks."""
    wide = np.zeros((len(array), n_actors, n_actors))
    wide[:, positions[:, None], positions] = array
    return wide
