"""A two-mode network from its (time, actor, partner) array."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from lady_pymc._util.types import Actors, Times
from lady_pymc.network.alignment import at_labels, is_labelled
from lady_pymc.network.attributes import align_attributes, merge_attributes
from lady_pymc.network.checks import as_numbers, check_labels, check_values, describe_entry
from lady_pymc.network.contents import Contents
from lady_pymc.network.labels import as_actors
from lady_pymc.network.reader import Attributes
from lady_pymc.network.ties import Ties
from lady_pymc.network.two_mode import TwoMode, as_partners, both_kinds


def is_rectangular(adjacency: Any) -> bool:
    """Whether an array can only be of two kinds. One of square matrices with time last is not taken for that."""
    shape = list(getattr(adjacency, "shape", ()))
    if isinstance(adjacency, list | tuple) and not any(map(is_labelled, adjacency)):
        with suppress(ValueError):  # a ragged list is refused later
            shape = list(np.shape(adjacency))
    if hasattr(adjacency, "dims") and adjacency.attrs.get("two_mode"):
        return True
    if "time" in getattr(adjacency, "dims", ()):
        return len({size for dim, size in adjacency.sizes.items() if dim != "time"}) == len(shape) - 1 == 2
    return len(shape) == 3 and shape[0] != shape[1] != shape[2] and not hasattr(adjacency, "dims")


def from_rectangles(
    adjacency: Any,
    times: Times | None,
    sides: tuple[Actors | None, Actors | None],
    tables: tuple[Attributes | None, Attributes | None],
    counts: bool,
) -> Contents:
    """Labelled matrices are aligned. Whoever one of them lacks is not observed there."""
    if isinstance(adjacency, Mapping):
        adjacency, times = list(adjacency.values()), list(adjacency) if times is None else times
    elif hasattr(adjacency, "dims") and adjacency.ndim == 3:
        last = [dim for dim in adjacency.dims if dim == "partner"]
        adjacency = adjacency.transpose("time", ..., *last, missing_dims="ignore")
        times = adjacency.indexes.get(adjacency.dims[0]) if times is None else times
        adjacency = [matrix.to_pandas() for matrix in adjacency]
    if isinstance(adjacency, list | tuple) and adjacency and all(map(is_labelled, adjacency)):
        rows, columns = (
            as_actors(
                list(dict.fromkeys(label for frame in adjacency for label in frame.axes[k])) if given is None else given
            )
            for k, given in enumerate(sides)
        )
        adjacency, sides = [at_labels(frame, rows, columns) for frame in adjacency], (rows, columns)
    array = as_numbers(adjacency)
    if array.ndim != 3 or not array.size:
        raise ValueError(
            f"With two_mode=True, adjacency must have the shape (time, actor, partner), not {array.shape}."
        )
    first, second = (
        as_actors(range(n) if given is None else given) for n, given in zip(array.shape[1:], sides, strict=True)
    )
    if (len(first), len(second)) != array.shape[1:]:
        raise ValueError(
            f"The matrices are {array.shape[1:]}, but actors= and partners= are {len(first), len(second)}."
        )
    windows, actors = check_labels(times, both_kinds(first, second), len(array), len(first) + len(second))
    check_values(array, counts, lambda t, i, j: describe_entry(windows[t], first[i], second[j]))
    values = array.reshape(len(array), -1)
    ties = Ties.from_dense(TwoMode.for_actors(actors), len(windows), [(values, ~np.isnan(values))])
    described = [align_attributes(table, labels) for table, labels in zip(tables, (first, second), strict=True)]
    attributes = merge_attributes(described[0], described[1].set_axis(as_partners(second)), actors)
    return Contents(ties, windows, attributes, counts)
