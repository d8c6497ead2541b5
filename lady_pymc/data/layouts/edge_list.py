"""A row for each edge of each window, as `DynamicNetwork.to_edges` gives them."""

import warnings

import numpy as np
import pandas as pd

from lady_pymc._util.types import Actors, Times
from lady_pymc._util.wording import listed
from lady_pymc.data.layouts.contact_log import read_log
from lady_pymc.data.layouts.long_form import Shape
from lady_pymc.data.tables.table import FileOptions
from lady_pymc.data.times.spelling import Spelling
from lady_pymc.network.cells import Cells
from lady_pymc.network.checks import check_labels
from lady_pymc.network.contents import Labelled
from lady_pymc.network.labels import as_actors, as_times, find_actors, in_order
from lady_pymc.network.layer_arrays import Layers
from lady_pymc.network.layers import Layered
from lady_pymc.network.reader import Rows
from lady_pymc.network.ties import Ties


def read_edges(
    edges: Rows, times: Times | None, actors: Actors | None, directed: bool, counts: bool, layers: Layers
) -> Labelled:
    """The ties at these times among these actors. By default, they are those of the rows."""
    if isinstance(edges, pd.DataFrame) and edges.attrs.get("two_mode"):
        raise ValueError("These edges join two kinds of actor. Read them with read_contacts and two_mode=True.")
    if isinstance(edges, pd.DataFrame) and not len(edges) and times is not None and actors is not None:
        windows, labels = _checked(as_times(times), as_actors(actors))
        return (
            Ties(Layered.over(Cells.of(len(labels), directed), layers), np.ones((len(windows), len(labels)), bool)),
            windows,
            labels,
        )
    if layers is None and "layer" in getattr(edges, "columns", ()):
        warnings.warn("The column layer was not used. To keep the layers apart, name them in layers=.", stacklevel=3)
    log = read_log(
        edges, None if layers is None else {"layer": "layer"}, FileOptions(), Spelling(), Shape(counts=counts)
    )
    if log.stamps.ends is not None:
        raise ValueError("These edges are intervals. Cut them into windows with read_contacts.")
    stamps = log.stamps.times
    windows = stamps.unique().sort_values() if times is None else as_times(times)
    windows, labels = _checked(windows, in_order(log.ids) if actors is None else as_actors(actors))
    if windows.has_duplicates:
        raise ValueError("Edges cannot be told apart where windows share a time. Give each window its own.")
    window, places = windows.get_indexer(as_times(stamps, like=windows)), find_actors(labels, log.ids, loosely=True)
    if (window < 0).any():
        raise ValueError(f"There are edges at {listed(stamps[window < 0].unique())}, which times= lacks.")
    cells, first, second = Layered.over(Cells.of(len(labels), directed), layers), places[log.source], places[log.target]
    weights = np.ones(len(window), np.int64) if log.counts is None else log.counts
    kept = (first >= 0) & (second >= 0) & (weights > 0)
    entries = cells.one_layer.entries(log.sheets(window[kept], kept, cells), first[kept], second[kept])
    return Ties.from_contacts(cells, len(windows), entries, weights[kept] if counts else None), windows, labels


def _checked(times: pd.Index, actors: pd.Index) -> tuple[pd.Index, pd.Index]:
    return check_labels(times, actors, len(times), len(actors))
