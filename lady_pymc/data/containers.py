"""Networks in the containers of pandas, NetworkX, SciPy and xarray."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lady_pymc.data.attributes import align_attributes
from lady_pymc.data.checks import asymmetry, check_labels, check_values, describe_entry
from lady_pymc.data.dyads import count_dyads, dyad_actors, dyad_index
from lady_pymc.data.ids import match_ids
from lady_pymc.data.labels import as_actors, as_times, find_actors, in_order, label_text, listed
from lady_pymc.data.log import read_log
from lady_pymc.data.memory import require_memory
from lady_pymc.data.parts import Parts
from lady_pymc.data.stamps import Spelling
from lady_pymc.data.ties import Ties

if TYPE_CHECKING:
    import networkx as nx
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


def to_networkx(parts: Parts) -> "list[nx.Graph]":
    import networkx as nx

    ties, actors, graphs = parts.ties, parts.attributes.index.tolist(), []
    records = parts.attributes.to_dict("records") or [{}] * len(actors)
    nodes = [{name: value for name, value in record.items() if not pd.isna(value)} for record in records]

    def pairs(dyads: np.ndarray) -> list[tuple[Any, Any]]:
        return [(actors[i], actors[j]) for i, j in zip(*dyad_actors(dyads, len(actors)), strict=True)]

    impossible = pairs(ties.impossible)
    for window, time in enumerate(parts.times):
        one = ties.take_windows(np.array([window]))
        graph = nx.DiGraph() if ties.directed else nx.Graph()
        graph.graph.update(
            time=time, actors=actors, counts=parts.counts, unobserved=pairs(one.hidden), impossible=impossible
        )
        graph.add_nodes_from((actors[actor], nodes[actor]) for actor in np.flatnonzero(one.present))
        weights = [{"weight": weight} if parts.counts else {} for weight in one.weights.tolist()]
        graph.add_edges_from((*pair, weight) for pair, weight in zip(pairs(one.edges), weights, strict=True))
        graphs.append(graph)
    return graphs


def from_networkx(
    graphs: Any, times: Any, actors: Any, attributes: Any, counts: bool | None, missing: str | None
) -> Parts:
    import networkx as nx
    from scipy import sparse

    if isinstance(graphs, Mapping):
        times, graphs = list(graphs) if times is None else times, graphs.values()
    graphs = [None] if isinstance(graphs, nx.Graph) or not isinstance(graphs, Iterable) else list(graphs)
    if not all(isinstance(graph, nx.Graph) for graph in graphs) or len({graph.is_directed() for graph in graphs}) > 1:
        raise ValueError("Give a list with a NetworkX graph for each window, all of them directed or none.")
    if missing not in (None, "silent", "absent"):
        raise ValueError(f'missing= must be "silent" or "absent", not {missing!r}.')
    about = graphs[0].graph if graphs else {}
    if times is None and graphs and all("time" in graph.graph for graph in graphs):
        times = [graph.graph["time"] for graph in graphs]
    actors = _nodes(graphs) if actors is None else as_actors(actors)
    counts = bool(about.get("counts")) if counts is None else counts
    directed, places = (
        any(graph.is_directed() for graph in graphs),
        {label_text(actor): k for k, actor in enumerate(actors)},
    )
    present, matrices = np.ones((len(graphs), len(actors)), bool), []
    described: dict[int, dict[str, Any]] = {}
    for window, graph in enumerate(graphs):
        at = {node: places[label_text(node)] for node in graph if label_text(node) in places}
        if missing == "absent" or (missing is None and "actors" in graph.graph):
            present[window] = np.isin(np.arange(len(actors)), list(at.values()))
        for node, place in at.items():
            described[place] = graph.nodes[node] | described.get(place, {})
        edges = [
            (i, j, weight if counts else float(weight != 0)) for i, j, weight in graph.edges(data="weight", default=1)
        ]
        edges += [(i, j, np.nan) for i, j in graph.graph.get("unobserved", ())]
        rows = np.array([(at[i], at[j], weight) for i, j, weight in edges if i in at and j in at], float).reshape(-1, 3)
        matrix = sparse.csr_array((rows[:, 2], rows[:, :2].T.astype(int)), shape=(len(actors),) * 2)
        matrix = matrix if directed else matrix + matrix.T
        if not counts:  # parallel edges are one tie
            matrix.data = np.minimum(matrix.data, 1)
        matrices.append(matrix)
    if attributes is None and any(described.values()):
        attributes = pd.DataFrame(list(described.values()), index=actors[list(described)])
    parts = from_sparse(matrices, times, actors, attributes, directed, counts)
    never = find_actors(actors, [node for pair in about.get("impossible", ()) for node in pair]).reshape(-1, 2)
    first, second = never[(never >= 0).all(axis=1)].T
    ties = parts.ties.restrict(present, dyad_index(first, second, len(actors), directed))
    return Parts(ties, parts.times, parts.attributes, counts)


def _nodes(graphs: "list[nx.Graph]") -> pd.Index:
    """The actors in the order that all graphs share, if there is one, and otherwise sorted."""
    orders = {tuple(dict.fromkeys([*graph.graph.get("actors", ()), *graph])) for graph in graphs}
    return (
        as_actors(orders.pop())
        if len(orders) == 1
        else in_order({label_text(node) for order in orders for node in order})
    )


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
