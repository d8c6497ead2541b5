"""Networks as lists of NetworkX graphs."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lady_pymc.network.containers import from_sparse
from lady_pymc.network.dyads import dyad_actors, dyad_index
from lady_pymc.network.labels import as_actors, find_actors, in_order, label_text
from lady_pymc.network.parts import Parts

if TYPE_CHECKING:
    import networkx as nx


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
