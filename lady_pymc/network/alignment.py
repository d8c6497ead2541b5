"""Labelled arrays, put in the order of a network's actors and times. Labels decide, and order only without them."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lady_pymc._util.types import Actors, Times
from lady_pymc._util.wording import listed
from lady_pymc.network.cells import Cells
from lady_pymc.network.labels import actor_positions, as_actors, as_times, find_actors, in_order, label_text

if TYPE_CHECKING:
    import xarray as xr


def aligned(given: ArrayLike, actors: pd.Index, times: pd.Index, partners: pd.Index | None = None) -> ArrayLike:
    """The values at these actors and times, with time first. The columns are `partners`, if those differ.

    A Series is by time, a DataFrame by (actor, actor), and a dict by time. A DataArray names its dimension `time`.
    """
    partners = actors if partners is None else partners
    if isinstance(given, pd.Series):
        return given.to_numpy()[window_positions(given.index, times)]
    if isinstance(given, pd.DataFrame):
        square = partners is actors and _is_bare(given.index) and not _is_bare(given.columns)
        rows = given.columns if square else given.index
        return given.to_numpy()[np.ix_(actor_positions(rows, actors), actor_positions(given.columns, partners))]
    if isinstance(given, Mapping):
        given = [list(given.values())[k] for k in window_positions(list(given), times)]
    if isinstance(given, list | tuple) and any(hasattr(one, "columns") or hasattr(one, "dims") for one in given):
        return np.array([aligned(one, actors, times, partners) if is_labelled(one) else one for one in given])
    return _of_array(given, (actors, partners), times) if hasattr(given, "dims") else given  # type: ignore[arg-type]


def by_pair(given: ArrayLike, cells: Cells, actors: pd.Index, times: pd.Index) -> ArrayLike:
    """`aligned`, with the rectangles of a two-mode network widened to matrices of all actors."""
    if not cells.two_mode:
        return aligned(given, actors, times)
    rows, columns = cells.labels(actors)
    values = aligned(given, rows, times, columns)
    return cells.widened(np.asarray(values)) if np.shape(values)[-2:] == cells.shape else values


def window_positions(labels: Times, times: pd.Index) -> np.ndarray:
    """Where each of the times is among the labels. Dates without a zone are in UTC, as in a result's coordinate."""
    held, wanted = (t.tz_convert(None) if getattr(t, "tz", None) else t for t in (as_times(labels), times))
    if list(held) == list(wanted):
        return np.arange(len(times))
    if held.has_duplicates:
        raise ValueError("Its times repeat, so it must be in the order of the network's windows.")
    if ((found := held.get_indexer(wanted)) < 0).any():
        raise ValueError(f"It has no value at time {times[np.argmin(found)]}.")
    return found


def stacked(adjacency: Any, times: Times | None, actors: Actors | None) -> tuple[Any, Times | None, Actors | None]:
    """A matrix for each window, its time, and the actors. One whom a labelled matrix lacks is not observed there."""
    if isinstance(adjacency, Mapping):
        adjacency, times = list(adjacency.values()), list(adjacency) if times is None else times
    elif is_labelled(adjacency) and adjacency.ndim == 3:
        adjacency = _time_first(adjacency)
        adjacency, times = list(adjacency), adjacency.indexes.get(adjacency.dims[0]) if times is None else times
    if not isinstance(adjacency, list | tuple) or not any(map(is_labelled, adjacency)):
        return adjacency, times, actors
    if not all(map(is_labelled, adjacency)):
        raise ValueError("Some of the matrices have labels and some do not. Give all of them their actors' labels.")
    frames = [one if isinstance(one, pd.DataFrame) else one.to_pandas() for one in adjacency]
    sides = [[as_actors(f.columns if _is_bare(f.index) else f.index), as_actors(f.columns)] for f in frames]
    orders = {tuple(map(label_text, side)) for both in sides for side in both}
    if not all((find_actors(*both) >= 0).any() for both in sides):
        raise ValueError(
            f"A matrix has the rows {listed(sides[0][0], 3)} and the columns {listed(sides[0][1], 3)}. "
            "Label both with the same actors, or pass arrays, which have no labels."
        )
    found = sides[0][0] if len(orders) == 1 else in_order({label for order in orders for label in order})
    labels = found if actors is None else as_actors(actors)
    if (find_actors(labels, found) < 0).all():
        if len(orders) == 1:  # new names
            return [frame.to_numpy() for frame in frames], times, labels
        raise ValueError(f"The matrices are labelled {listed(found, 3)}, and actors= has none of those.")
    frames = [frame.set_axis(rows) for frame, (rows, _) in zip(frames, sides, strict=True)]
    return np.array([at_labels(frame, labels, labels) for frame in frames]), times, labels


def at_labels(frame: pd.DataFrame, rows: pd.Index, columns: pd.Index) -> np.ndarray:
    """A matrix's values at these labels, and NaN at those that it lacks."""
    padded = np.pad(frame.to_numpy(float, na_value=np.nan), (0, 1), constant_values=np.nan)
    return padded[np.ix_(find_actors(frame.index, rows), find_actors(frame.columns, columns))]


def _time_first(array: "xr.DataArray") -> "xr.DataArray":
    second = [dim for dim in array.dims if dim in ("partner", "target")]
    return array.transpose("time", ..., *second, missing_dims="ignore")


def _of_array(given: "xr.DataArray", sides: tuple[pd.Index, pd.Index], times: pd.Index) -> np.ndarray:
    given = _time_first(given)
    for dim, labels in given.indexes.items():
        if dim != "dyad":
            actors = sides[given.ndim > 1 + ("time" in given.dims) and dim == given.dims[-1]]
            places = window_positions(labels, times) if dim == "time" else actor_positions(labels, actors)
            given = given.isel({dim: places})
    return given.to_numpy()


def _is_bare(axis: pd.Index) -> bool:
    return isinstance(axis, pd.RangeIndex) and axis.start == 0 and axis.step == 1


def is_labelled(matrix: object) -> bool:
    if isinstance(matrix, pd.DataFrame):
        return not _is_bare(matrix.columns) or not _is_bare(matrix.index)
    return hasattr(matrix, "dims") and bool(getattr(matrix, "indexes", None))
