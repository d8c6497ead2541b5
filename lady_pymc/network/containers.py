"""Networks in the containers of pandas, SciPy and xarray."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lady_pymc._util.memory import require_memory
from lady_pymc._util.wording import listed
from lady_pymc.data.ids import match_ids
from lady_pymc.data.log import read_log
from lady_pymc.data.stamps import Spelling
from lady_pymc.network.attributes import align_attributes
from lady_pymc.network.checks import asymmetry, check_labels, check_values, describe_entry
from lady_pymc.network.dyads import count_dyads, dyad_actors, dyad_index
from lady_pymc.network.labels import as_actors, as_times, find_actors, in_order
from lady_pymc.network.parts import Parts
from lady_pymc.network.ties import Ties

if TYPE_CHECKING:
    import xarray as xr
    from scipy import sparse


def to_edges(parts: Parts) -> pd.DataFrame:
    window, first, second = parts.ties.split(parts.ties.edges)
    actors = parts.attributes.index
    edges = pd.DataFrame({"time": parts.times[window], "source": actors[first], "target": actors[second]})
    return edges.assign(count=parts.ties.weights) if parts.counts else edges


def from_edges(edges: Any, times: Any, actors: Any, attributes: Any, directed: bool, counts: bool) -> Parts:
    if isinstance(edges, pd.DataFrame) and not len(edges) and times is not None and actors is not None:
        times, actors = check_labels(times, actors, len(times), len(actors))
        ties = Ties(directed, np.ones((len(times), len(actors)), bool))
        return Parts(ties, times, align_attributes(attributes, actors), counts)
    log = read_log(edges, None, Spelling(), counts=counts)
    if log.ends is not None:
        raise ValueError("These edges are intervals. Cut them into windows with read_contacts.")
    times = log.times.unique().sort_values() if times is None else as_times(times)
    actors = in_order(log.ids) if actors is None else as_actors(actors)
    times, actors = check_labels(times, actors, len(times), len(actors))
    if times.has_duplicates:
        raise ValueError("Edges cannot be told apart where windows share a time. Give each window its own.")
    window, places = times.get_indexer(as_times(log.times, like=times)), match_ids(log.ids, actors)
    if (window < 0).any():
        raise ValueError(f"There are edges at {listed(log.times[window < 0].unique())}, which times= lacks.")
    first, second = places[log.source], places[log.target]
    weights = np.ones(len(window), np.int64) if log.counts is None else log.counts
    kept = (first >= 0) & (second >= 0) & (weights > 0)
    dyads = dyad_index(first[kept], second[kept], len(actors), directed)
    cells, inverse = np.unique(window[kept] * count_dyads(len(actors), directed) + dyads, return_inverse=True)
    totals = np.bincount(inverse, weights[kept]).astype(np.int64) if counts else np.ones(len(cells), np.int64)
    ties = Ties(directed, np.ones((len(times), len(actors)), bool), cells, totals)
    return Parts(ties, times, align_attributes(attributes, actors), counts)


def to_sparse(parts: Parts) -> "list[sparse.csr_array]":
    from scipy import sparse

    ties, matrices = parts.ties, []
    unobserved = ties.n_dyads - ties.count_observed()
    require_memory(32.0 * unobserved.sum(), "the NaN of the unobserved pairs", "select windows and actors with isel")
    for window in range(ties.n_times):
        one = ties.take_windows(np.array([window]))
        hidden = np.flatnonzero(~one.dense(np.array([0]), np.int8)[1]) if unobserved[window] else one.hidden
        first, second = dyad_actors(np.concatenate([one.edges, hidden]), ties.n_actors)
        values = np.concatenate([one.weights, np.full(len(hidden), np.nan)])
        matrix = sparse.csr_array((values, (first, second)), shape=(ties.n_actors,) * 2)
        matrices.append(matrix if ties.directed else matrix + matrix.T)
    return matrices


def from_sparse(matrices: Any, times: Any, actors: Any, attributes: Any, directed: bool, counts: bool) -> Parts:
    from scipy import sparse

    if sparse.issparse(matrices) and matrices.ndim == 2:
        raise ValueError("Give a list with a matrix for each window. For a single window, pass [matrix].")
    arrays = [sparse.csr_array(matrix, dtype=float, copy=True) for matrix in matrices]
    shapes = list(dict.fromkeys(array.shape for array in arrays))
    if len(shapes) > 1 or any(len(shape) != 2 or shape[0] != shape[1] for shape in shapes):
        raise ValueError(f"The matrices must be square and of one size, but their shapes are {listed(shapes)}.")
    times, actors = check_labels(times, actors, len(arrays), shapes[0][0] if shapes else 0)
    windows = [_entries(array, time, actors, directed, counts) for array, time in zip(arrays, times, strict=True)]
    cells = np.concatenate([dyads + k * count_dyads(len(actors), directed) for k, (dyads, _) in enumerate(windows)])
    values = np.concatenate([values for _, values in windows])
    ties = Ties.from_cells(cells, values, (len(times), len(actors)), directed)
    return Parts(ties, times, align_attributes(attributes, actors), counts)


def _entries(array: Any, time: Any, actors: pd.Index, directed: bool, counts: bool) -> tuple[np.ndarray, np.ndarray]:
    """One window's dyads that are not zero, in order, and their values."""
    array.sum_duplicates()
    entries = array.tocoo()
    kept = (entries.row != entries.col) & (entries.data != 0)
    first, second, values = entries.row[kept], entries.col[kept], entries.data[kept]

    def place(entry: int) -> str:
        return describe_entry(time, actors[first[entry]], actors[second[entry]])

    check_values(values, counts, place)
    if not directed and len(values):
        reverse = array[second, first]
        if (unequal := (values != reverse) & ~(np.isnan(values) & np.isnan(reverse))).any():
            entry = int(np.argmax(unequal))
            raise asymmetry(place(entry), values[entry], reverse[entry])
    dyads, firsts = np.unique(dyad_index(first, second, len(actors), directed), return_index=True)
    return dyads, values[firsts]


def to_xarray(parts: Parts, values: np.ndarray) -> "xr.DataArray":
    import xarray as xr

    actors = parts.attributes.index.to_numpy()
    coords: dict[Any, Any] = {"time": parts.times, "actor": actors, "partner": actors}
    for name, column in parts.attributes.items():
        coords[f"actor_{name}" if name in coords else name] = "actor", column.to_numpy()
    attrs = {"directed": int(parts.ties.directed), "counts": int(parts.counts)}
    return xr.DataArray(values, coords, ("time", "actor", "partner"), "edges", attrs)


def unpack_xarray(array: "xr.DataArray") -> tuple[np.ndarray, Any, Any, pd.DataFrame]:
    """The arguments of `DynamicNetwork`. The partners are put in the order of the actors."""
    if array.ndim != 3:
        raise ValueError(f"The array must have the dimensions (time, actor, partner), not {array.dims}.")
    alone = [dim for dim in array.dims if array.shape.count(array.sizes[dim]) == 1]
    time = "time" if "time" in array.dims else alone[0] if len(alone) == 1 else None
    if time is None:
        raise ValueError(f"It is ambiguous which of {array.dims} is the time. Rename that dimension to time.")
    actor, partner = sorted((dim for dim in array.dims if dim != time), key=lambda dim: dim in ("partner", "target"))
    array = array.transpose(time, actor, partner)
    if actor in array.indexes and partner in array.indexes:
        order = find_actors(array.indexes[partner], array.indexes[actor])
        if (order < 0).any() or array.shape[1] != array.shape[2]:
            raise ValueError(f"The dimensions {actor} and {partner} must have the same labels.")
        array = array.isel({partner: order})
    columns = {
        name: values.values for name, values in array.coords.items() if values.dims == (actor,) and name != actor
    }
    actors = array.indexes.get(actor, pd.RangeIndex(array.shape[1]))
    return array.values, array.indexes.get(time), actors, pd.DataFrame(columns, index=actors.rename("actor"))
