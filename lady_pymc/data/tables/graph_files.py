"""Pajek and GraphML, which NetworkX reads, as a row for each edge. A node is a row with its label twice."""

import io
import re
from typing import TYPE_CHECKING

import pandas as pd

from lady_pymc._util.memory import require_memory
from lady_pymc.data.tables.vocabulary import time_rank

if TYPE_CHECKING:
    import networkx as nx

_MOST_UNNAMED = 20_000  # vertices that a file may declare and never mention
_SPELLS = re.compile(r"\s*\[([-\d,*\s]+)\]")


def graph_form(data: bytes) -> str | None:
    """Which of the two formats UTF-8 text is in, if any."""
    if re.match(rb"(?i)(?:[ \t]*(?:%|\*network)[^\n]*\n|\s)*+\*vertices\s", data[:10_000]):
        return "Pajek"
    return "GraphML" if data[:100].lstrip().startswith(b"<") and b"<graphml" in data[:10_000] else None


def graph_rows(data: bytes, form: str, directed: bool) -> tuple[pd.DataFrame, bool]:
    """The rows, and whether they name the actors of each wave. If they are to be `directed`, a mutual edge has two."""
    import networkx as nx

    graphs = _pajek(data.decode()) if form == "Pajek" else [nx.read_graphml(io.BytesIO(data), force_multigraph=True)]
    labels = {node: node for node in graphs[0]}
    for key in ("label", "name"):
        if len(set((found := nx.get_node_attributes(graphs[0], key)).values())) == len(labels):
            labels = found
    edges = [
        {"weight": 1} | about | {"source": labels[i], "target": labels[j]}
        for graph in graphs
        for *pair, about in graph.edges(data=True)
        for i, j in [pair, pair[::-1]][: 1 + (directed and not graph.is_directed())]
    ]
    rows = [{"source": labels[node], "target": labels[node], "weight": 0} for node in labels]
    if form == "Pajek":
        spells = [graphs[0].nodes[node].get("time") for node in labels] + [edge.get("time") for edge in edges]
        frame = pd.DataFrame(rows + edges, columns=["source", "target", "weight"])
        if any(spells):
            frame = frame.assign(time=_times(spells)).explode("time").dropna(subset="time").astype({"time": "int64"})
        return frame, True
    timed = any(time_rank(key) is not None for edge in edges[:1] for key in edge)
    return pd.DataFrame([(edges[0] if timed else {}) | row for row in rows] + edges), not timed


def _pajek(text: str) -> "list[nx.Graph]":
    """A graph for each list of edges or arcs. NetworkX drops times in brackets, and so gets them as an attribute."""
    import networkx as nx

    sections = [
        part.splitlines() for part in re.split(r"(?m)^[ \t]*\*", re.sub(r"(?mi)^[ \t]*(%|\*network).*", "", text))[1:]
    ]
    size = int(sections[0][0].split()[1])
    if size > max(_MOST_UNNAMED, len(text)):
        raise ValueError(f"it declares {size:,} vertices, far more than it names: check the line *Vertices")
    require_memory(2000.0 * size, f"{size:,} vertices", "check the line *Vertices")

    def timed(line: str) -> str:
        return f' time "{found[1]}"' if (found := _SPELLS.search(re.sub('"[^"]*"', "", line))) else ""

    nodes = {str(k): f"{k} {k}" for k in range(1, size + 1)}
    for line in filter(str.strip, sections[0][1:]):
        number, label = re.findall(r'"[^"]*"|[^\s\[]+', _SPELLS.sub("", line) if '"' not in line else line)[:2] or (
            "",
            "",
        )
        nodes[number] = f'{number} "{label.strip(chr(34))}" 0 0 box{timed(line)}'
    head, graphs = [f"*vertices {size}", *nodes.values()], []
    for title, *lines in sections[1:] or [["edges"]]:
        kind, lines = title.split()[0].lower(), list(filter(str.strip, lines))
        if kind in ("edgeslist", "arcslist"):
            kind, lines = kind[:-4], [f"{line.split()[0]} {other}" for line in lines for other in line.split()[1:]]
        if kind not in ("edges", "arcs"):
            raise ValueError(f"*{kind} is not read: save the ties as *Edges or *Arcs")
        fields = [[*_SPELLS.sub(" ", line).split(), "1"][:3] for line in lines]
        lines = [
            f"{i} {j} {w if w[0] in '-+.0123456789' else 1}{timed(line)}"
            for (i, j, w), line in zip(fields, lines, strict=True)
        ]
        graphs.append(nx.parse_pajek([*head, f"*{kind}", *lines]))
        if len(graphs[-1]) != size or len(nodes) != size:
            raise ValueError(f"it has {size} vertices, but other numbers too, or one label twice")
    return graphs


def _times(spells: list[str | None]) -> list[range | list[int]]:
    """The times of each of Pajek's lists, such as 1-3,5,7-*. No list stands for all times."""
    numbers = [int(number) for spell in spells for number in re.findall(r"\d+", spell or "")]
    low, high = min(numbers), max(numbers)
    ends = [[part.replace("*", str(high)).split("-") for part in (spell or f"{low}-*").split(",")] for spell in spells]
    runs = [[range(int(part[0]), int(part[-1]) + 1) for part in parts] for parts in ends]
    require_memory(400.0 * sum(len(run) for parts in runs for run in parts), "its times", "number the waves from 1")
    return [[time for run in parts for time in run] for parts in runs]
