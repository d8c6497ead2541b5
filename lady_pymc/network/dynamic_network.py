"""A network observed in a series of windows."""

from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lady_pymc._util.memory import require_memory
from lady_pymc._util.types import Actors, Times, Width
from lady_pymc._util.wording import counted
from lady_pymc.network import containers, packing
from lady_pymc.network.alignment import by_pair, stacked
from lady_pymc.network.attributes import align_attributes, merge_attributes
from lady_pymc.network.cells import ALL, Cells
from lady_pymc.network.checks import as_array, check_labels, check_values, checked_blocks
from lady_pymc.network.contents import Contents, Labelled
from lady_pymc.network.effort import with_effort
from lady_pymc.network.graphs import from_networkx, to_networkx
from lady_pymc.network.labels import as_actors, as_times, find_actors
from lady_pymc.network.layer_arrays import Layers, by_cell, from_layers, has_layers
from lady_pymc.network.layers import NOT_TWO_MODE, Layered, in_layers_of, refuse_layers, take_layer, take_layers
from lady_pymc.network.reader import Absence, Attributes, Rows, reader
from lady_pymc.network.rectangles import from_rectangles, is_rectangular
from lady_pymc.network.report import Report
from lady_pymc.network.ties import Ties, blocks
from lady_pymc.network.two_mode import NOT_DIRECTED

if TYPE_CHECKING:
    import networkx as nx
    import xarray as xr
    from scipy import sparse

#: Windows or actors by position: an integer, a slice, a list or a mask.
Positions: TypeAlias = slice | ArrayLike


class DynamicNetwork:
    """Ties among the same actors in a series of windows. It is immutable, and stored sparsely.

    Args:
        adjacency: Array (time, actor, actor) of 0, 1, or NaN for not observed. The diagonal is ignored.
            Labelled matrices, in a list or in a dict by time, are aligned by their labels. With several kinds of tie it
            is (time, layer, actor, actor).
        times: A number or a date for each window; 0, 1, 2, ... by default. Windows are sorted by time, and several may
            share one.
        actors: A label for each actor; 0, 1, 2, ... by default.
        attributes: A DataFrame indexed by actor.
        directed: Whether entry (i, j), from i to j, may differ from (j, i).
        counts: Whether entries are numbers of contacts.
        two_mode: Whether rows and columns are two kinds of actor. By default, whether the array is rectangular.
        partners: The labels of the second kind.
        partner_attributes: Their attributes.
        layers: A label for each layer; 0, 1, 2, ... by default.

    Examples:
        >>> lady.DynamicNetwork([[[0, 1], [1, 0]], [[0, 0], [0, 0]]], times=[2023, 2024], actors=["Ann", "Bo"])
        <DynamicNetwork: 2 actors, 2 windows from 2023 to 2024, 1 edge>
    """

    def __init__(
        self,
        adjacency: ArrayLike,
        times: Times | None = None,
        actors: Actors | None = None,
        attributes: Attributes | None = None,
        *,
        directed: bool = False,
        counts: bool = False,
        two_mode: bool | None = None,
        partners: Actors | None = None,
        partner_attributes: Attributes | None = None,
        layers: Layers = None,
    ) -> None:
        has_partners = partners is not None or partner_attributes is not None
        if layers is not None or has_layers(adjacency):
            if two_mode or has_partners:
                raise ValueError(NOT_TWO_MODE)
            ties, windows, labels = from_layers(adjacency, times, actors, layers, directed, counts)
            self._contents = Contents(ties, windows, align_attributes(attributes, labels), bool(counts)).in_time_order()
            return
        if two_mode or (two_mode is None and (has_partners or is_rectangular(adjacency))):
            if directed:
                raise ValueError(NOT_DIRECTED)
            sides, tables = (actors, partners), (attributes, partner_attributes)
            self._contents = from_rectangles(adjacency, times, sides, tables, bool(counts)).in_time_order()
            return
        if has_partners:
            raise ValueError("partners= and partner_attributes= describe a second kind, so they need two_mode=True.")
        adjacency, times, actors = stacked(adjacency, times, actors)
        array = as_array(adjacency)
        windows, labels = check_labels(times, actors, *array.shape[:2])
        cells = Cells.of(len(labels), directed)
        ties = Ties.from_dense(cells, len(windows), checked_blocks(array, windows, labels, cells, counts))
        self._contents = Contents(ties, windows, align_attributes(attributes, labels), bool(counts)).in_time_order()

    @classmethod
    def _of(cls, contents: Contents) -> Self:
        net = cls.__new__(cls)
        net._contents = contents.in_time_order()
        return net

    @classmethod
    def _labelled(cls, labelled: Labelled, attributes: Attributes | None, counts: bool) -> Self:
        ties, times, actors = labelled
        return cls._of(Contents(ties, times, align_attributes(attributes, actors), counts))

    def _changed(self, **changes: Any) -> Self:
        # The report describes the network as it was read, and no other.
        return self._of(replace(replace(self._contents, report=None), **changes))

    @property
    def times(self) -> pd.Index:
        """Each window's time, in order."""
        return self._contents.times

    @property
    def actors(self) -> pd.Index:
        """The actors' labels. In a two-mode network they are of both kinds, the second as "partner:7"."""
        return self._contents.actors

    @property
    def two_mode(self) -> bool:
        """Whether each tie joins two kinds of actor."""
        return self.cells.two_mode

    @property
    def layers(self) -> pd.Index | None:
        """The labels of the kinds of tie, if the network has layers."""
        return pd.Index(self.cells.layers, name="layer") if self.cells.layers else None

    @property
    def sides(self) -> tuple[pd.Index, pd.Index]:
        """The labels of the dimensions `actor` and `partner`: of the two kinds, if there are two."""
        return self.cells.labels(self.actors)

    @property
    def attributes(self) -> pd.DataFrame:
        """A row for each actor; it may have no columns."""
        return self._contents.attributes.copy()

    @property
    def directed(self) -> bool:
        """Whether ties have a direction."""
        return self.cells.directed

    @property
    def cells(self) -> Cells:
        """Which pairs a window has, in the order of the dimension `dyad`."""
        return self._contents.ties.cells

    @property
    def ties(self) -> Ties:
        """The numbers without their labels, as they are stored. Their layout is no part of the public interface."""
        return self._contents.ties

    @property
    def counts(self) -> bool:
        """Whether values are numbers of contacts, not yes or no."""
        return self._contents.counts

    @property
    def n_times(self) -> int:
        """The number of windows."""
        return self._contents.ties.n_times

    @property
    def n_actors(self) -> int:
        """The number of actors."""
        return self.cells.n_actors

    @property
    def n_dyads(self) -> int:
        """The number of pairs of actors, ordered if the network is directed, in all layers together."""
        return len(self.cells)

    @property
    def n_edges(self) -> int:
        """The number of observed (window, dyad) with a contact."""
        return len(self._contents.ties.edges)

    @property
    def present(self) -> np.ndarray:
        """Whether each actor was there to be observed: read-only booleans (time, actor)."""
        return self._contents.ties.present

    @property
    def possible(self) -> np.ndarray:
        """Whether each dyad can occur at all: booleans (dyad)."""
        possible = np.ones(self.n_dyads, bool)
        possible[self._contents.ties.impossible] = False
        return possible

    @property
    def window(self) -> Width | None:
        """The width of the windows that a log was cut into, if it was."""
        return self._contents.window

    @property
    def closed(self) -> str:
        """Which end, "left" or "right", belongs to a window."""
        return self._contents.closed

    @property
    def slots(self) -> int | None:
        """The most contacts that a dyad can have in a window, if that is known."""
        return self._contents.slots

    @property
    def effort(self) -> "DynamicNetwork | None":
        """How often each pair could have been seen together, as a network of counts, if that was given."""
        effort = self._contents.effort
        return None if effort is None else self._changed(ties=effort, effort=None, slots=None, left=frozenset())

    def allows(self, dyads: np.ndarray, *, ahead: bool = False) -> np.ndarray:
        """Whether each of some dyads can have a tie. Looking `ahead`, none can of an actor who has left."""
        possible = ~np.isin(dyads, self.ties.impossible)
        if ahead and self._contents.left:
            first, second = self.cells.pairs(np.maximum(dyads, 0))
            possible &= ~(self._contents.gone[first] | self._contents.gone[second])
        return possible

    @property
    def report(self) -> Report | None:
        """What `read_contacts` read and dropped; None for a network that was made in another way."""
        return self._contents.report

    def dyad_values(self, time: Positions = ALL) -> tuple[np.ndarray, np.ndarray]:
        """(values, observed) of the windows at positions `time`, each (time, dyad); unobserved values are 0.

        Examples:
            >>> lady.DynamicNetwork([[[0, 1], [np.nan, 0]]], directed=True).dyad_values(0)
            (array([[1, 0]], dtype=int8), array([[ True, False]]))
        """
        windows = _positions(time, self.n_times, "time")
        size = len(windows) * self.n_dyads * (5 if self.counts else 2)
        require_memory(size, f"{len(windows):,} windows of {self.n_dyads:,} dyads", _SMALLER)
        return self._contents.ties.dense(windows, np.int32 if self.counts else np.int8)

    def to_numpy(self) -> np.ndarray:
        """Floats (time, actor, partner): NaN where not observed, and 0 on the diagonal. Layers come second.

        Examples:
            >>> lady.DynamicNetwork(np.ones((1, 2, 2))).to_numpy().tolist()
            [[[0.0, 1.0], [1.0, 0.0]]]
        """
        shape = (self.n_times, *[len(self.cells.layers)] * bool(self.cells.layers), *self.cells.shape)
        require_memory(8.0 * np.prod(shape[:-2]) * self.n_actors**2, f"a dense array of shape {shape}", _SMALLER)
        array, cells = np.empty(shape), copy(self.cells)  # whose tables go with it
        for block in blocks(self.n_times, self.n_dyads):
            values, observed = self.dyad_values(block)
            array[block] = cells.cropped(cells.matrices(np.where(observed, values, np.nan)))
        return array

    def isel(
        self, time: Positions | None = None, actor: Positions | None = None, *, layer: Positions | None = None
    ) -> Self:
        """Select windows and actors by position: an integer, a slice, a list or a mask for each.

        Likewise layers. An integer gives that layer as a network without layers.

        Examples:
            >>> net.isel(time=slice(2), actor=[0, 2, 1]).to_numpy().shape
            (2, 3, 3)
        """
        contents = self._contents
        if time is not None:
            contents = contents.take_windows(_positions(time, self.n_times, "time"))
        if layer is not None:
            contents = replace(contents, ties=self._of_layers(contents.ties, layer))
        if actor is not None:
            kept = _positions(actor, self.n_actors, "actor")
            if len(np.unique(kept)) < len(kept):
                raise ValueError("actor= selects an actor twice. Name each one once.")
            places = np.full(self.n_actors, -1)
            places[kept] = np.arange(len(kept))
            habits = replace(contents.habits, chosen_actors=True) if len(kept) < self.n_actors else contents.habits
            contents = contents.mapped(lambda ties: ties.move_actors(places, self.actors[kept]))
            contents = replace(contents, attributes=contents.attributes.iloc[kept], habits=habits)
        return self._of(replace(contents, report=None))

    def _of_layers(self, ties: Ties, layer: Positions) -> Ties:
        if self.layers is None:
            raise ValueError("layer= was given, but the network has no layers. Leave it out.")
        kept = _positions(layer, len(self.layers), "layer")
        if isinstance(layer, int | np.integer):
            return take_layer(ties, kept[0])
        return take_layers(ties, kept, Layered.over(ties.cells.one_layer, self.layers[kept]))

    def append(self, later: "DynamicNetwork") -> Self:
        """These windows and those of `later`. New actors come last; one that a side lacks is absent there.

        Examples:
            >>> net.isel(time=[0, 1]).append(net.isel(time=2)).n_times
            3
        """
        for option in ("directed", "counts", "two_mode"):
            if getattr(later, option) != getattr(self, option):
                raise ValueError(
                    f"The network has {option}={getattr(self, option)}, and the later windows do not. "
                    f"Make them with {option}={getattr(self, option)} too."
                )
        if (self.effort is None) != (later.effort is None):
            raise ValueError("Only one of the two networks has the effort of its pairs. Give it to both.")
        new = later.actors[find_actors(self.actors, later.actors) < 0]
        actors = as_actors([*self.actors, *new])
        before = self._contents.mapped(lambda ties: ties.move_actors(np.arange(self.n_actors), actors))
        after = in_layers_of(later._contents, self.cells)
        after = after.mapped(lambda ties: ties.move_actors(find_actors(actors, later.actors), actors))
        return self._changed(
            ties=before.ties.concatenate(after.ties),
            effort=before.effort and after.effort and before.effort.concatenate(after.effort),
            times=self.times.append(as_times(later.times, like=self.times)),
            attributes=merge_attributes(before.attributes, after.attributes, actors),
            left=before.left | after.left,
        )

    def with_effort(self, effort: "ArrayLike | DynamicNetwork") -> Self:
        """The same counts, with how often each pair could have been seen together. A pair with 0 is not observed.

        `effort` is a network of counts, or whole numbers as a covariate is given. Results are then for one unit of it.

        Examples:
            >>> seen = lady.DynamicNetwork([[[0, 2], [2, 0]]], counts=True).with_effort([[0, 5], [5, 0]])
            >>> seen.effort.to_edges()["count"].tolist()
            [5]
        """
        if isinstance(effort, DynamicNetwork):
            effort = effort.to_xarray().reindex(actor=self.sides[0], partner=self.sides[1]).fillna(0)
        return self._of(replace(with_effort(self._contents, effort), report=None))

    def hide(self, mask: "ArrayLike | sparse.sparray") -> Self:
        """The same network, with the entries of the boolean `mask` not observed.

        It is (time, dyad), which may be sparse, or (time, actor, actor), or (time, layer, actor, actor).

        Examples:
            >>> lady.DynamicNetwork(np.ones((1, 3, 3))).hide([[True, False, False]]).n_edges
            2
        """
        from scipy import sparse

        if self.cells.layers and has_layers(mask):
            mask = by_cell(mask, self.cells, self.actors, self.times)
        elif not isinstance(mask, pd.DataFrame):
            mask = by_pair(mask, self.cells, self.actors, self.times)
        if np.shape(mask) == (self.n_times, self.n_actors, self.n_actors):
            first, second = self.cells.pairs()
            places = [(first, second), *self.cells.mirrors(first, second)]
            mask = np.any([np.asarray(mask)[:, rows, columns] for rows, columns in places], axis=0)
        if np.shape(mask) != (self.n_times, self.n_dyads):
            raise ValueError(f"mask must be (time, dyad) = {self.n_times, self.n_dyads}, not {np.shape(mask)}.")
        if sparse.issparse(mask):
            windows, cells = sparse.coo_array(mask).nonzero()
            return self._changed(ties=self.ties.hide(windows.astype(np.int64) * self.n_dyads + cells))
        mask = np.asarray(mask, bool)
        dense = ((block, *self.dyad_values(block)) for block in blocks(self.n_times, self.n_dyads))
        parts = ((values, observed & ~mask[block]) for block, values, observed in dense)
        ties = Ties.from_dense(self.cells, self.n_times, parts)
        return self._changed(ties=ties.restrict(impossible=self._contents.ties.impossible))

    def with_absence(
        self, *, presence: Rows | None = None, not_recorded: Rows | None = None, impossible: Rows | None = None
    ) -> Self:
        """The same network, without what could not be observed. The arguments are those of `read_contacts`.

        Examples:
            >>> net.with_absence(not_recorded=[net.times[0]]).present[0].any().item()
            False
        """
        contents, _ = reader().leave_out(self._contents, Absence(not_recorded, impossible, presence))
        return self._changed(ties=contents.ties, left=contents.left)

    def to_edges(self) -> pd.DataFrame:
        """A row for each edge: `time`, `source`, `target`, any `layer` and, for counts, `count`.

        Examples:
            >>> lady.DynamicNetwork(np.ones((1, 2, 2)), [2024], ["Ann", "Bo"]).to_edges().values.tolist()
            [[2024, 'Ann', 'Bo']]
        """
        return containers.to_edges(self._contents)

    @classmethod
    def from_edges(
        cls,
        edges: pd.DataFrame,
        times: Times | None = None,
        actors: Actors | None = None,
        attributes: Attributes | None = None,
        *,
        directed: bool = False,
        counts: bool = False,
        layers: Layers = None,
    ) -> Self:
        """The inverse of `to_edges`. Give `times` and `actors` if some of them have no edge, and any `layers`.

        Examples:
            >>> lady.DynamicNetwork.from_edges(pd.DataFrame({"time": [1], "source": "a", "target": "b"}), times=[1, 2])
            <DynamicNetwork: 2 actors, 2 windows from 1 to 2, 1 edge>
        """
        return cls._labelled(reader().read_edges(edges, times, actors, directed, counts, layers), attributes, counts)

    def to_networkx(self) -> "list[nx.Graph]":
        """A graph for each window, of the actors who were present. Counts are the edges' `weight`.

        Examples:
            >>> list(lady.DynamicNetwork(np.ones((1, 3, 3))).to_networkx()[0].edges)
            [(0, 1), (0, 2), (1, 2)]
        """
        refuse_layers(self.cells, "to_networkx")
        return to_networkx(self._contents)

    @classmethod
    def from_networkx(
        cls,
        graphs: "Iterable[nx.Graph]",
        times: Times | None = None,
        actors: Actors | None = None,
        attributes: Attributes | None = None,
        *,
        counts: bool | None = None,
        missing: Literal["silent", "absent"] | None = None,
    ) -> Self:
        """The inverse of `to_networkx`. The graphs say whether ties are directed, and their nodes give attributes.

        An actor that a graph lacks is "silent" there, with no contact, unless `missing="absent"`.

        Examples:
            >>> import networkx as nx
            >>> lady.DynamicNetwork.from_networkx([nx.path_graph(3), nx.complete_graph(3)])
            <DynamicNetwork: 3 actors, 2 windows from 0 to 1, 5 edges>
        """
        labelled, described, counts = from_networkx(graphs, times, actors, counts, missing)
        return cls._labelled(labelled, described if attributes is None else attributes, counts)

    def to_sparse(self) -> "list[sparse.csr_array]":
        """A SciPy array (actor, actor) for each window, with NaN where not observed.

        Examples:
            >>> lady.DynamicNetwork(np.ones((1, 3, 3))).to_sparse()[0].nnz
            6
        """
        refuse_layers(self.cells, "to_sparse")
        return containers.to_sparse(self._contents)

    @classmethod
    def from_sparse(
        cls,
        matrices: "Iterable[sparse.sparray | ArrayLike]",
        times: Times | None = None,
        actors: Actors | None = None,
        attributes: Attributes | None = None,
        *,
        directed: bool = False,
        counts: bool = False,
    ) -> Self:
        """The inverse of `to_sparse`. No dense array is made.

        Examples:
            >>> lady.DynamicNetwork.from_sparse(net.to_sparse()).n_edges == net.n_edges
            True
        """
        matrices, times, actors = stacked(matrices, times, actors)
        return cls._labelled(containers.from_sparse(matrices, times, actors, directed, counts), attributes, counts)

    def to_xarray(self) -> "xr.DataArray":
        """`to_numpy` with the labels (time, actor, partner), and the attributes as coordinates of `actor`.

        Examples:
            >>> net.to_xarray().dims
            ('time', 'actor', 'partner')
        """
        return containers.to_xarray(self._contents, self.to_numpy())

    @classmethod
    def from_xarray(cls, array: "xr.DataArray", *, directed: bool | None = None, counts: bool | None = None) -> Self:
        """The inverse of `to_xarray`. The dimensions may have other names and another order.

        Examples:
            >>> lady.DynamicNetwork.from_xarray(net.to_xarray().rename(actor="i", partner="j")).n_edges == net.n_edges
            True
        """
        directed = bool(array.attrs.get("directed")) if directed is None else directed
        counts = bool(array.attrs.get("counts")) if counts is None else counts
        if has_layers(array):
            own = containers.attributes_along(array, "actor")
            return cls(array, attributes=own if len(own.columns) else None, directed=directed, counts=counts)
        if is_rectangular(array):
            tables = [containers.attributes_along(array, dim) for dim in ("actor", "partner")]
            return cls(array, None, None, tables[0], counts=counts, two_mode=True, partner_attributes=tables[1])
        return cls(*containers.unpack_xarray(array), directed=directed, counts=counts)

    @classmethod
    def from_dyads(
        cls, values: ArrayLike, observed: ArrayLike | None = None, *, like: "DynamicNetwork", times: Times | None = None
    ) -> Self:
        """A network of (time, dyad) values on the actors of `like`, and at its times unless others are given.

        Examples:
            >>> lady.DynamicNetwork.from_dyads(np.zeros((net.n_times, net.n_dyads)), like=net).n_edges
            0
        """
        values = np.asarray(values)
        windows = like.times if times is None else as_times(times, like=like.times)
        if values.shape != (len(windows), like.n_dyads):
            raise ValueError(f"values must be (time, dyad) = {len(windows), like.n_dyads}, not {values.shape}.")
        seen = np.asarray(True if observed is None else observed, bool) & ~np.isnan(values)
        check_values(np.where(seen, values, 0), like.counts, "dyad {1} in window {0}".format)
        ties = Ties.from_dense(like.cells, len(windows), [(values, seen)])
        never, effort = like.ties.impossible, like._contents.effort if times is None else None
        ties = ties.restrict(impossible=never[~seen[:, never].any(axis=0)])
        return cls._of(replace(like._contents, ties=ties, times=windows, report=None, effort=effort))

    def to_arrays(self) -> dict[str, np.ndarray]:
        """The whole network as flat arrays of 32-bit integers, which is how a fit carries it.

        Examples:
            >>> {array.dtype for array in net.to_arrays().values()}
            {dtype('int32')}
        """
        return packing.to_arrays(self._contents)

    @classmethod
    def from_arrays(cls, arrays: packing.Arrays) -> Self:
        """The inverse of `to_arrays`: `DynamicNetwork.from_arrays(idata["constant_data"])` is a fit's data.

        Examples:
            >>> lady.DynamicNetwork.from_arrays(net.to_arrays()).to_edges().equals(net.to_edges())
            True
        """
        return cls._of(packing.from_arrays(arrays))

    def __repr__(self) -> str:
        kind = ", directed" * self.directed + ", counts" * self.counts
        span = f" from {self.times[0]} to {self.times[-1]}" if self.n_times else ""
        rows, columns = self.cells.shape
        size = f"{counted(rows, 'actor')}, " + f"{counted(columns, 'partner')}, " * self.two_mode
        size += f"{counted(len(self.cells.layers), 'layer')}, " * bool(self.cells.layers)
        size += f"{counted(self.n_times, 'window')}"
        return f"<DynamicNetwork: {size}{span}, {counted(self.n_edges, 'edge')}{kind}>"


_SMALLER = "use a wider window=, drop_empty=True, or fewer actors"


def _positions(selection: Positions, size: int, name: str) -> np.ndarray:
    if isinstance(selection, slice):
        return np.arange(*selection.indices(size))
    selection = np.asarray(selection)
    try:
        return np.atleast_1d(np.arange(size)[selection if selection.size else []])
    except IndexError as error:
        raise IndexError(f"{name}= selects by position, from 0 to {size - 1}, not by label: {error}") from None
