"""Networks as lists of NetworkX graphs."""

from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lady_pymc._util.types import Actors, Times
from lady_pymc.network.cells import Cells
from lady_pymc.network.containers import from_sparse
from lady_pymc.network.contents import Contents, Labelled
from lady_pymc.network.labels import as_actors, find_actors, in_order, label_text

if TYPE_CHECKING:
    import networkx as nx


def to_networkx(contents: Contents) -> "list[nx.Graph]":
    import networkx as nx

    ties, actors, graphs = contents.ties, contents.actors.tolist(), []
    records = contents.attributes.to_dict("records") or [{}] * len(actors)
    nodes = [{name: value for name, value in record.items() if not pd.isna(value)} for record in records]

    def pairs(dyads: np.ndarray) -> list[tuple[Hashable, Hashable]]:
        return [(actors[i], actors[j]) for i, j in zip(*ties.cells.pairs(dyads), strict=True)]

    impossible = pairs(ties.impossible)
    for window, time in enumerate(contents.times):
        one = ties.take_windows(np.array([window]))
        graph = nx.DiGraph() if ties.cells.directed else nx.Graph()
        graph.graph.update(
            time=time, actors=actors, counts=contents.counts, unobserved=pairs(one.hidden), impossible=impossible
        )
        graph.graph.update({"two_mode": True} if ties.cells.two_mode else {})
        graph.add_nodes_from((actors[actor], nodes[actor]) for actor in np.flatnonzero(one.present))
        weights = [{"weight": weight} if contents.counts else {} for weight in one.weights.tolist()]
        graph.add_edges_from((*pair, weight) for pair, weight in zip(pairs(one.edges), weights, strict=True))
        graphs.append(graph)
    return graphs


def from_networkx(
    given: "Iterable[nx.Graph]", times: Times | None, actors: Actors | None, counts: bool | None, missing: str | None
) -> tuple[Labelled, pd.DataFrame | None, bool]:
    """The ties, the attributes that the nodes have, and whether the values are counts."""
    import networkx as nx

    if isinstance(given, Mapping):
        times, given = list(given) if times is None else times, given.values()
    graphs: list[nx.Graph] = [None] if isinstance(given, nx.Graph) or not isinstance(given, Iterable) else list(given)
    if not all(isinstance(graph, nx.Graph) for graph in graphs) or len({graph.is_directed() for graph in graphs}) > 1:
        raise ValueError("Give a list with a NetworkX graph for each window, all of them directed or none.")
    if missing not in (None, "silent", "absent"):
        raise ValueError(f'missing= must be "silent" or "absent", not {missing!r}.')
    about = graphs[0].graph if graphs else {}
    if about.get("two_mode"):
        raise ValueError("These graphs are of a two-mode network. Make that from arrays, or with read_contacts.")
    if times is None and graphs and all("time" in graph.graph for graph in graphs):
        times = [graph.graph["time"] for graph in graphs]
    labels = _nodes(graphs) if actors is None else as_actors(actors)
    counts = bool(about.get("counts")) if counts is None else counts
    cells = Cells.of(len(labels), any(graph.is_directed() for graph in graphs))
    present, matrices = np.ones((len(graphs), len(labels)), bool), []
    described: dict[int, dict[str, Any]] = {}
    for window, graph in enumerate(graphs):
        at = {node: place for node, place in zip(graph, find_actors(labels, list(graph)), strict=True) if place >= 0}
        if missing == "absent" or (missing is None and "actors" in graph.graph):
            present[window] = np.isin(np.arange(len(labels)), list(at.values()))
        for node, place in at.items():
            described[place] = graph.nodes[node] | described.get(place, {})
        edges = [
            (i, j, weight if counts else float(weight != 0)) for i, j, weight in graph.edges(data="weight", default=1)
        ]
        edges += [(i, j, np.nan) for i, j in graph.graph.get("unobserved", ())]
        rows = np.array([(at[i], at[j], weight) for i, j, weight in edges if i in at and j in at], float).reshape(-1, 3)
        matrix = cells.sparse_matrix(rows[:, 0].astype(int), rows[:, 1].astype(int), rows[:, 2])
        if not counts:  # parallel edges are one tie
            matrix.data = np.minimum(matrix.data, 1)
        matrices.append(matrix)
    attributes = pd.DataFrame(list(described.values()), labels[list(described)]) if any(described.values()) else None
    ties, windows, labels = from_sparse(matrices, times, labels, cells.directed, counts)
    never = find_actors(labels, [node for pair in about.get("impossible", ()) for node in pair]).reshape(-1, 2)
    ties = ties.restrict(present, cells.number(*never[(never >= 0).all(axis=1)].T))
    return (ties, windows, labels), attributes, counts


def _nodes(graphs: "list[nx.Graph]") -> pd.Index:
    """The actors in the order that all graphs share, if there is one, and otherwise sorted."""
    orders = {tuple(dict.fromkeys([*graph.graph.get("actors", ()), *graph])) for graph in graphs}
    if len(orders) == 1:
        return as_actors(orders.pop())
    return in_order({label_text(node) for order in orders for node in order})
