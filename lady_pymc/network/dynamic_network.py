"""A network observed in a series of windows."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from lady_pymc._util.memory import require_memory
from lady_pymc._util.wording import counted
from lady_pymc.data.absence import leave_out
from lady_pymc.data.sides import Sides
from lady_pymc.data.stamps import Spelling
from lady_pymc.network import containers
from lady_pymc.network.attributes import align_attributes, merge_attributes
from lady_pymc.network.cells import Cells
from lady_pymc.network.checks import as_array, check_labels, check_values, checked_blocks
from lady_pymc.network.dyads import dyad_pairs
from lady_pymc.network.graphs import from_networkx, to_networkx
from lady_pymc.network.labels import as_actors, as_times, find_actors
from lady_pymc.network.parts import Parts
from lady_pymc.network.report import Report
from lady_pymc.network.ties import Ties, blocks

if TYPE_CHECKING:
    import networkx as nx
    import xarray as xr
    from scipy import sparse


class DynamicNetwork:
    """Ties among the same actors in a series of windows. It is immutable, and stored sparsely.

    Args:
        adjacency: Array (time, actor, actor) of 0, 1, or NaN for not observed. The diagonal is ignored.
        times: A number or a date for each window; 0, 1, 2, ... by default. Windows are sorted by time, and several may
            share one.
        actors: A label for each actor; 0, 1, 2, ... by default.
        attributes: A DataFrame indexed by actor.
        directed: Whether entry (i, j), from i to j, may differ from (j, i).
        counts: Whether entries are numbers of contacts.
    """

    def __init__(
        self,
        adjacency: Any,
        times: Any = None,
        actors: Any = None,
        attributes: pd.DataFrame | None = None,
        *,
        directed: bool = False,
        counts: bool = False,
    ) -> None:
        array = as_array(adjacency)
        times, actors = check_labels(times, actors, *array.shape[:2])
        values = checked_blocks(array, times, actors, directed, counts)
        ties = Ties.from_dense(values, (len(times), len(actors)), bool(directed))
        self._parts = Parts(ties, times, align_attributes(attributes, actors), bool(counts)).in_time_order()

    @classmethod
    def _of(cls, parts: Parts) -> Self:
        net = cls.__new__(cls)
        net._parts = parts.in_time_order()
        return net

    def _changed(self, **changes: Any) -> Self:
        # The report describes the network as it was read, and no other.
        return self._of(replace(self._parts, report=None, **changes))

    @property
    def times(self) -> pd.Index:
        """Each window's time, in order."""
        return self._parts.times

    @property
    def actors(self) -> pd.Index:
        """The actors' labels."""
        return self._parts.attributes.index

    @property
    def attributes(self) -> pd.DataFrame:
        """A row for each actor; it may have no columns."""
        return self._parts.attributes.copy()

    @property
    def directed(self) -> bool:
        """Whether ties have a direction."""
        return self._parts.ties.directed

    @cached_property
    def cells(self) -> Cells:
        return Cells.of(self.n_actors, self.directed)

    @property
    def counts(self) -> bool:
        """Whether values are numbers of contacts, not yes or no."""
        return self._parts.counts

    @property
    def n_times(self) -> int:
        """The number of windows."""
        return self._parts.ties.n_times

    @property
    def n_actors(self) -> int:
        """The number of actors."""
        return self._parts.ties.n_actors

    @property
    def n_dyads(self) -> int:
        """The number of pairs of actors, ordered if the network is directed."""
        return self._parts.ties.n_dyads

    @property
    def n_edges(self) -> int:
        """The number of observed (window, dyad) with a contact."""
        return len(self._parts.ties.edges)

    @property
    def present(self) -> np.ndarray:
        """Whether each actor was there to be observed: read-only booleans (time, actor)."""
        return self._parts.ties.present

    @property
    def possible(self) -> np.ndarray:
        """Whether each dyad can occur at all: booleans (dyad)."""
        possible = np.ones(self.n_dyads, bool)
        possible[self._parts.ties.impossible] = False
        return possible

    @property
    def window(self) -> float | pd.Timedelta | None:
        """The width of the windows that a log was cut into, if it was."""
        return self._parts.window

    @property
    def closed(self) -> str:
        """Which end, "left" or "right", belongs to a window."""
        return self._parts.closed

    @property
    def slots(self) -> int | None:
        """The most contacts that a dyad can have in a window, if that is known."""
        return self._parts.slots

    @property
    def report(self) -> Report | None:
        """What `read_contacts` read and dropped; None for a network that was made in another way."""
        return self._parts.report

    def dyad_values(self, time: Any = slice(None)) -> tuple[np.ndarray, np.ndarray]:
        """(values, observed) of the windows at positions `time`, each (time, dyad); unobserved values are 0."""
        windows = _positions(time, self.n_times, "time")
        size = len(windows) * self.n_dyads * (5 if self.counts else 2)
        require_memory(size, f"{len(windows):,} windows of {self.n_dyads:,} dyads", _SMALLER)
        return self._parts.ties.dense(windows, np.int32 if self.counts else np.int8)

    def to_numpy(self) -> np.ndarray:
        """Floats (time, actor, actor): NaN where not observed, and 0 on the diagonal."""
        shape = (self.n_times, self.n_actors, self.n_actors)
        require_memory(8.0 * self.n_times * self.n_actors**2, f"a dense array of shape {shape}", _SMALLER)
        array = np.zeros(shape)
        first, second = dyad_pairs(self.n_actors, self.directed)
        for block in blocks(self.n_times, self.n_dyads):
            values, observed = self.dyad_values(block)
            array[block, first, second] = entries = np.where(observed, values, np.nan)
            if not self.directed:
                array[block, second, first] = entries
        return array

    def isel(self, time: Any = None, actor: Any = None) -> Self:
        """Select windows and actors by position: an integer, a slice, a list or a mask for each."""
        ties, times, attributes = self._parts.ties, self.times, self._parts.attributes
        if time is not None:
            windows = _positions(time, self.n_times, "time")
            ties, times = ties.take_windows(windows), times[windows]
        if actor is not None:
            kept = _positions(actor, self.n_actors, "actor")
            if len(np.unique(kept)) < len(kept):
                raise ValueError("actor= selects an actor twice. Name each one once.")
            places = np.full(self.n_actors, -1)
            places[kept] = np.arange(len(kept))
            ties, attributes = ties.move_actors(places, len(kept)), attributes.iloc[kept]
        habits = (
            replace(self._parts.habits, chosen_actors=True) if ties.n_actors < self.n_actors else self._parts.habits
        )
        return self._changed(ties=ties, times=times, attributes=attributes, habits=habits)

    def append(self, later: "DynamicNetwork") -> Self:
        """These windows and those of `later`. New actors come last; one that a side lacks is absent there."""
        for option in ("directed", "counts"):
            if getattr(later, option) != getattr(self, option):
                raise ValueError(
                    f"The network has {option}={getattr(self, option)}, and the later windows do not. "
                    f"Make them with {option}={getattr(self, option)} too."
                )
        new = later.actors[find_actors(self.actors, later.actors) < 0]
        actors = as_actors([*self.actors, *new])
        before = self._parts.ties.move_actors(np.arange(self.n_actors), len(actors))
        after = later._parts.ties.move_actors(find_actors(actors, later.actors), len(actors))
        return self._changed(
            ties=before.concatenate(after),
            times=self.times.append(as_times(later.times, like=self.times)),
            attributes=merge_attributes(self._parts.attributes, later._parts.attributes, actors),
        )

    def hide(self, mask: Any) -> Self:
        """The same network, with the entries of the boolean (time, dyad) `mask` not observed."""
        mask = np.asarray(mask, bool)
        if mask.shape != (self.n_times, self.n_dyads):
            raise ValueError(f"mask must be (time, dyad) = {self.n_times, self.n_dyads}, not {mask.shape}.")
        dense = ((block, *self.dyad_values(block)) for block in blocks(self.n_times, self.n_dyads))
        parts = ((values, observed & ~mask[block]) for block, values, observed in dense)
        ties = Ties.from_dense(parts, (self.n_times, self.n_actors), self.directed)
        return self._changed(ties=ties.restrict(impossible=self._parts.ties.impossible))

    def with_absence(self, *, presence: Any = None, not_recorded: Any = None, impossible: Any = None) -> Self:
        """The same network, without what could not be observed. The arguments are those of `read_contacts`."""
        parts, _ = leave_out(self._parts, Sides(self.actors, Spelling()), presence, not_recorded, impossible)
        return self._changed(ties=parts.ties)

    def to_edges(self) -> pd.DataFrame:
        """A row for each edge: `time`, `source`, `target` and, for counts, `count`."""
        return containers.to_edges(self._parts)

    @classmethod
    def from_edges(
        cls,
        edges: pd.DataFrame,
        times: Any = None,
        actors: Any = None,
        attributes: pd.DataFrame | None = None,
        *,
        directed: bool = False,
        counts: bool = False,
    ) -> Self:
        """The inverse of `to_edges`. Give `times` and `actors` if some of them have no edge."""
        return cls._of(containers.from_edges(edges, times, actors, attributes, directed, counts))

    def to_networkx(self) -> "list[nx.Graph]":
        """A graph for each window, of the actors who were present. Counts are the edges' `weight`."""
        return to_networkx(self._parts)

    @classmethod
    def from_networkx(
        cls,
        graphs: "Iterable[nx.Graph]",
        times: Any = None,
        actors: Any = None,
        attributes: pd.DataFrame | None = None,
        *,
        counts: bool | None = None,
        missing: str | None = None,
    ) -> Self:
        """The inverse of `to_networkx`. The graphs say whether ties are directed, and their nodes give attributes.

        An actor that a graph lacks is "silent" there, with no contact, unless `missing="absent"`.
        """
        return cls._of(from_networkx(graphs, times, actors, attributes, counts, missing))

    def to_sparse(self) -> "list[sparse.csr_array]":
        """A SciPy array (actor, actor) for each window, with NaN where not observed."""
        return containers.to_sparse(self._parts)

    @classmethod
    def from_sparse(
        cls,
        matrices: Iterable[Any],
        times: Any = None,
        actors: Any = None,
        attributes: pd.DataFrame | None = None,
        *,
        directed: bool = False,
        counts: bool = False,
    ) -> Self:
        """The inverse of `to_sparse`. No dense array is made."""
        return cls._of(containers.from_sparse(matrices, times, actors, attributes, directed, counts))

    def to_xarray(self) -> "xr.DataArray":
        """`to_numpy` with the labels (time, actor, partner), and the attributes as coordinates of `actor`."""
        return containers.to_xarray(self._parts, self.to_numpy())

    @classmethod
    def from_xarray(cls, array: "xr.DataArray", *, directed: bool | None = None, counts: bool | None = None) -> Self:
        """The inverse of `to_xarray`. The dimensions may have other names and another order."""
        directed = bool(array.attrs.get("directed")) if directed is None else directed
        counts = bool(array.attrs.get("counts")) if counts is None else counts
        return cls(*containers.unpack_xarray(array), directed=directed, counts=counts)

    @classmethod
    def from_dyads(cls, values: Any, observed: Any = None, *, like: "DynamicNetwork", times: Any = None) -> Self:
        """A network of (time, dyad) values on the actors of `like`, and at its times unless others are given."""
        values = np.asarray(values)
        times = like.times if times is None else as_times(times, like=like.times)
        if values.shape != (len(times), like.n_dyads):
            raise ValueError(f"values must be (time, dyad) = {len(times), like.n_dyads}, not {values.shape}.")
        observed = np.asarray(True if observed is None else observed, bool) & ~np.isnan(values)
        check_values(np.where(observed, values, 0), like.counts, "dyad {1} in window {0}".format)
        ties = Ties.from_dense([(values, observed)], (len(times), like.n_actors), like.directed)
        never = like._parts.ties.impossible
        ties = ties.restrict(impossible=never[~observed[:, never].any(axis=0)])
        return cls._of(replace(like._parts, ties=ties, times=times, report=None))

    def to_arrays(self) -> dict[str, np.ndarray]:
        """The whole network as flat arrays of 32-bit integers, which is how a fit carries it."""
        return self._parts.to_arrays()

    @classmethod
    def from_arrays(cls, arrays: Mapping[Any, Any]) -> Self:
        """The inverse of `to_arrays`: `DynamicNetwork.from_arrays(idata["constant_data"])` is a fit's data."""
        return cls._of(Parts.from_arrays(arrays))

    def __repr__(self) -> str:
        kind = ", directed" * self.directed + ", counts" * self.counts
        span = f" from {self.times[0]} to {self.times[-1]}" if self.n_times else ""
        size = f"{counted(self.n_actors, 'actor')}, {counted(self.n_times, 'window')}"
        return f"<DynamicNetwork: {size}{span}, {counted(self.n_edges, 'edge')}{kind}>"


_SMALLER = "use a wider window=, drop_empty=True, or fewer actors"


def _positions(selection: Any, size: int, name: str) -> np.ndarray:
    if isinstance(selection, slice):
        return np.arange(*selection.indices(size))
    selection = np.asarray(selection)
    try:
        return np.atleast_1d(np.arange(size)[selection if selection.size else []])
    except IndexError as error:
        raise IndexError(f"{name}= selects by position, from 0 to {size - 1}, not by label: {error}") from None
