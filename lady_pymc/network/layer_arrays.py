"""Arrays (time, layer, actor, actor), with or without labels."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lady_pymc._util.types import Actors, Times
from lady_pymc._util.wording import counted, listed
from lady_pymc.network.alignment import aligned, stacked
from lady_pymc.network.cells import Cells
from lady_pymc.network.checks import as_array, check_labels, checked_blocks
from lady_pymc.network.contents import Labelled
from lady_pymc.network.labels import label_text
from lady_pymc.network.layers import Layered
from lady_pymc.network.ties import Ties

Layers = Iterable[Hashable] | None


def has_layers(array: Any) -> bool:
    """Whether it has four axes. Of nested lists only the first items are looked at."""
    depth = 0
    while isinstance(array, list | tuple) and array:
        array, depth = array[0], depth + 1
    return depth + getattr(array, "ndim", 0) == 4


def from_layers(
    adjacency: Any, times: Times | None, actors: Actors | None, layers: Layers, directed: bool, counts: bool
) -> Labelled:
    """Each layer is read and checked as a network of its own."""
    if not has_layers(adjacency):
        raise ValueError("layers= labels the second axis of an array (time, layer, actor, actor), which this is not.")
    if hasattr(adjacency, "dims"):
        if layers is not None and "layer" in adjacency.indexes:
            each = _by_label(adjacency, layers := list(layers))
        else:
            each, layers = _by_label(adjacency, None), adjacency.indexes.get("layer") if layers is None else layers
    elif isinstance(adjacency, list | tuple) and all(isinstance(window, list | tuple) for window in adjacency):
        if len(set(map(len, adjacency))) > 1:
            raise ValueError("Every window needs the same layers. Fill one that was not observed with NaN.")
        each = list(map(list, zip(*adjacency, strict=True)))
    elif isinstance(adjacency, list | tuple) and hasattr(adjacency[0], "dims"):
        raise ValueError("Join these arrays with xarray.concat into one with the dimensions time and layer.")
    else:
        each = list(np.asanyarray(adjacency).swapaxes(0, 1))
    if not each:
        raise ValueError("The network is empty: it has no layer.")
    matrices, all_times, all_actors = zip(*(stacked(layer, times, actors) for layer in each), strict=True)
    arrays = [as_array(matrix) for matrix in matrices]
    if len({(a.shape, None if b is None else tuple(b)) for a, b in zip(arrays, all_actors, strict=True)}) > 1:
        raise ValueError("The layers have different actors. Name them all in actors=.")
    windows, labels = check_labels(all_times[0], all_actors[0], *arrays[0].shape[:2])
    cells = Layered.over(Cells.of(len(labels), directed), range(len(arrays)) if layers is None else layers)
    if len(cells.layers) != len(arrays):
        given = counted(len(cells.layers), "label")
        raise ValueError(f"Got {counted(len(arrays), 'layer')} but {given} in layers=. The layers are the second axis.")
    blocks = zip(*(checked_blocks(array, windows, labels, cells.one_layer, counts) for array in arrays), strict=True)
    parts = ((np.hstack([part[0] for part in block]), np.hstack([part[1] for part in block])) for block in blocks)
    return Ties.from_dense(cells, len(windows), parts), windows, labels


def by_cell(mask: Any, cells: Cells, actors: pd.Index, times: pd.Index) -> ArrayLike:
    """A boolean (time, layer, actor, actor) as (time, cell). A cell is marked if either of its places is."""
    if hasattr(mask, "dims"):
        each = _by_label(mask, cells.layers if "layer" in mask.indexes else None)
        mask = np.stack([aligned(layer, actors, times) for layer in each], axis=1)
    if np.shape(mask) != (shape := (len(times), len(cells.layers), len(actors), len(actors))):
        raise ValueError(f"mask must be (time, layer, actor, actor) = {shape}, not {np.shape(mask)}.")
    first, second, layer = cells.places()
    places = [(first, second), *cells.mirrors(first, second)]
    return np.any([np.asarray(mask)[:, layer, rows, columns] for rows, columns in places], axis=0)


def _by_label(array: Any, layers: Layers) -> list[Any]:
    """The layers of a DataArray: all, or those with these labels."""
    if "layer" not in array.dims:
        raise ValueError(f"It is ambiguous which of {array.dims} is the layer. Rename that dimension to layer.")
    places: Iterable[int] = range(array.sizes["layer"])
    if layers is not None:
        have, wanted = (list(map(label_text, labels)) for labels in (array.indexes["layer"], layers))
        if lacking := [label for label in wanted if label not in have]:
            raise ValueError(f"The array has no layer {listed(lacking)}. It has {listed(have)}.")
        places = map(have.index, wanted)
    return [array.isel(layer=place, drop=True) for place in places]
