"""Networks in the containers of pandas, SciPy and xarray."""

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lady_pymc._util.memory import require_memory
from lady_pymc._util.types import Actors, Time, Times
from lady_pymc._util.wording import listed
from lady_pymc.network.cells import Cells
from lady_pymc.network.checks import check_labels, check_symmetry, check_values, describe_entry
from lady_pymc.network.contents import Contents, Labelled
from lady_pymc.network.labels import find_actors
from lady_pymc.network.ties import Ties

if TYPE_CHECKING:
    import xarray as xr
    from scipy import sparse


def to_edges(contents: Contents) -> pd.DataFrame:
    window, first, second = contents.ties.cells.split(contents.ties.edges)
    source, target = (contents.ties.cells.plain(contents.actors, end) for end in (first, second))
    edges = pd.DataFrame({"time": contents.times[window], "source": source, "target": target})
    edges.attrs |= {"two_mode": True} if contents.ties.cells.two_mode else {}
    if (cells := contents.ties.cells).layers:
        edges["layer"] = pd.Index(cells.layers)[cells.places(contents.ties.edges % len(cells))[2]]
    return edges.assign(count=contents.ties.weights) if contents.counts else edges


def to_sparse(contents: Contents) -> "list[sparse.csr_array]":
    ties, matrices = contents.ties, []
    unobserved = len(ties.cells) - ties.count_observed()
    require_memory(32.0 * unobserved.sum(), "the NaN of the unobserved pairs", "select windows and actors with isel")
    for window in range(ties.n_times):
        one = ties.take_windows(np.array([window]))
        hidden = np.flatnonzero(~one.dense(np.array([0]), np.int8)[1]) if unobserved[window] else one.hidden
        first, second = ties.cells.pairs(np.concatenate([one.edges, hidden]))
        values = np.concatenate([one.weights, np.full(len(hidden), np.nan)])
        matrix = ties.cells.sparse_matrix(first, second, values)
        matrices.append(ties.cells.cropped(matrix))
    return matrices


def from_sparse(
    matrices: "Iterable[sparse.sparray | ArrayLike]",
    times: Times | None,
    actors: Actors | None,
    directed: bool,
    counts: bool,
) -> Labelled:
    from scipy import sparse

    if sparse.issparse(matrices) and getattr(matrices, "ndim", None) == 2:
        raise ValueError("Give a list with a matrix for each window. For a single window, pass [matrix].")
    arrays = [sparse.csr_array(matrix, dtype=float, copy=True) for matrix in matrices]
    shapes = list(dict.fromkeys(array.shape for array in arrays))
    if len(shapes) > 1 or any(len(shape) != 2 or shape[0] != shape[1] for shape in shapes):
        raise ValueError(f"The matrices must be square and of one size, but their shapes are {listed(shapes)}.")
    windows, labels = check_labels(times, actors, len(arrays), shapes[0][0] if shapes else 0)
    cells = Cells.of(len(labels), directed)
    found = [_filled(array, time, labels, cells, counts) for array, time in zip(arrays, windows, strict=True)]
    entries = np.concatenate([dyads + k * len(cells) for k, (dyads, _) in enumerate(found)])
    values = np.concatenate([values for _, values in found])
    return Ties.from_entries(cells, len(windows), entries, values), windows, labels


def _filled(
    array: "sparse.csr_array", time: Time, actors: pd.Index, cells: Cells, counts: bool
) -> tuple[np.ndarray, np.ndarray]:
    """One window's dyads that are not zero, in order, and their values."""
    array.sum_duplicates()
    entries = array.tocoo()
    kept = (entries.row != entries.col) & (entries.data != 0)
    first, second, values = entries.row[kept], entries.col[kept], entries.data[kept]

    def place(entry: int) -> str:
        return describe_entry(time, actors[first[entry]], actors[second[entry]])

    check_values(values, counts, place)
    for mirror in cells.mirrors(first, second) if len(values) else ():
        check_symmetry(values, array[mirror], place)
    dyads, firsts = np.unique(cells.number(first, second), return_index=True)
    return dyads, values[firsts]


def to_xarray(contents: Contents, values: np.ndarray) -> "xr.DataArray":
    import xarray as xr

    cells, (rows, columns) = contents.ties.cells, contents.ties.cells.labels(contents.actors)
    coords: dict[Hashable, Any] = {"time": contents.times, "actor": rows.to_numpy(), "partner": columns.to_numpy()}
    coords |= {"layer": list(cells.layers)} if cells.layers else {}
    for dim, side in list(zip(("actor", "partner"), cells.sides, strict=True))[: 1 + cells.two_mode]:
        for name, column in contents.attributes.iloc[side].items():
            if column.notna().any() or not cells.two_mode:
                coords[f"{dim}_{name}" if name in coords else name] = dim, column.to_numpy()
    attrs = {"directed": int(cells.directed), "counts": int(contents.counts)} | (
        {"two_mode": 1} if cells.two_mode else {}
    )
    dims = ("time", *["layer"] * bool(cells.layers), "actor", "partner")
    return xr.DataArray(values, coords, dims, "edges", attrs)


def attributes_along(array: "xr.DataArray", dim: Hashable) -> pd.DataFrame:
    """The other coordinates of a dimension, if the array has it."""
    columns = {name: values.values for name, values in array.coords.items() if values.dims == (dim,) and name != dim}
    labels = array.indexes.get(dim, pd.RangeIndex(array.sizes.get(dim, 0)))
    return pd.DataFrame(columns, index=labels.rename("actor"))


def unpack_xarray(array: "xr.DataArray") -> tuple[np.ndarray, pd.Index | None, pd.Index, pd.DataFrame]:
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
    attributes = attributes_along(array, actor)
    return array.values, array.indexes.get(time), attributes.index, attributes
