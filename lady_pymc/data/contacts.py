"""From a contact log to a network."""

from typing import Any

import numpy as np
import pandas as pd

from lady_pymc.data.attributes import align_attributes
from lady_pymc.data.dyads import count_dyads, dyad_index
from lady_pymc.data.labels import as_actors
from lady_pymc.data.network import DynamicNetwork, Parts
from lady_pymc.data.ties import Ties


def read_contacts(
    source: Any,
    window: Any = None,
    start: Any = None,
    end: Any = None,
    closed: str = "left",
    columns: Any = None,
    actors: Any = None,
    attributes: Any = None,
    drop_empty: bool = False,
    *,
    directed: bool = False,
    counts: bool = False,
    slots: int | None = None,
) -> DynamicNetwork:
    """Cut a log of contacts into windows."""
    if not isinstance(source, pd.DataFrame):
        source = pd.read_csv(source, sep=r"\s+", header=None)
    if attributes is not None and not isinstance(attributes, pd.DataFrame):
        attributes = pd.read_csv(attributes, sep=r"\s+", header=None, index_col=0)
    t, i, j = (source.iloc[:, k].to_numpy() for k in range(3))
    ids = as_actors(np.union1d(i, j) if actors is None else actors)
    window = int(pd.Timedelta(window).total_seconds()) if isinstance(window, str) else window
    right = closed == "right"
    start = t.min() - right if start is None else start
    k = (t - start - right) // window
    n = int(k.max() + 1 if end is None else -((start - end) // window))
    i, j = ids.get_indexer(i), ids.get_indexer(j)
    keep = (i >= 0) & (j >= 0) & (i != j) & (k >= 0) & (k < n)
    cells, weights = np.unique(
        k[keep] * count_dyads(len(ids), directed) + dyad_index(i[keep], j[keep], len(ids), directed), return_counts=True
    )
    ties = Ties(directed, np.ones((n, len(ids)), bool), cells, weights if counts else np.ones_like(weights))
    net = DynamicNetwork._of(
        Parts(
            ties,
            pd.Index(start + window * np.arange(n), name="time"),
            align_attributes(attributes, ids),
            counts,
            window,
            closed,
            slots,
        )
    )
    return net.isel(time=np.unique(k[keep])) if drop_empty else net
