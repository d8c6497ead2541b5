"""Which cells a window has, how they are numbered, and where they lie in a matrix.

Results call a cell a `dyad`. An entry is a cell in one window. A new kind of network is a new subclass of `Cells`.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np
from numpy.typing import DTypeLike

if TYPE_CHECKING:
    import pandas as pd
    from scipy import sparse

#: Some cells, by number.
Selection = slice | np.ndarray
Pairs = tuple[np.ndarray, np.ndarray]
#: The two actors of some cells and, if there are layers, the layer of each.
Places = tuple[np.ndarray, ...]
ALL = slice(None)
#: A network with more cells than this is large: no array over all of them is made unasked.
MOST_CELLS = 2**20


@dataclass(frozen=True)
class Cells(ABC):
    """The pairs of distinct actors, beginning with the upper triangle by rows. No table of all is made unasked."""

    n_actors: int

    directed: ClassVar[bool]
    two_mode: ClassVar[bool] = False
    #: The parts that an actor plays, as prefixes of its paths' names. A cell joins the first role to the last.
    roles: ClassVar[tuple[str, ...]]

    @property
    def layers(self) -> tuple[Hashable, ...]:
        """Their labels, if the network has any."""
        return ()

    @property
    def one_layer(self) -> "Cells":
        """The cells of one layer."""
        return self

    def places(self, cells: Selection = ALL) -> Places:
        return self.pairs(cells)

    def in_every_layer(self, cells: np.ndarray) -> np.ndarray:
        """(layer, ...): the numbers of some cells of `one_layer`."""
        return cells[None]

    @staticmethod
    def of(n_actors: int, directed: bool = False) -> "Cells":
        return (Directed if directed else Undirected)(int(n_actors))

    def for_actors(self, actors: "pd.Index") -> Self:
        """The cells of the same kind among other actors."""
        return type(self)(len(actors))

    @property
    def sides(self) -> Pairs:
        """The actors in the rows and in the columns of a matrix that users give or get."""
        return np.arange(self.n_actors), np.arange(self.n_actors)

    @property
    def shape(self) -> tuple[int, int]:
        """That of such a matrix."""
        return len(self.sides[0]), len(self.sides[1])

    def labels(self, actors: "pd.Index") -> "tuple[pd.Index, pd.Index]":
        """Those of its rows and of its columns."""
        return actors.rename("actor"), actors.rename("partner")

    def plain(self, actors: "pd.Index", positions: np.ndarray) -> "pd.Index":
        """The labels at some positions, as their own side has them."""
        return actors[positions]

    def cropped(self, matrices: np.ndarray) -> np.ndarray:
        """Such matrices, from (..., actor, actor) ones of all actors."""
        return matrices

    def widened(self, matrices: np.ndarray) -> np.ndarray:
        """The inverse of `cropped`."""
        return matrices

    def __len__(self) -> int:
        return self.n_actors * (self.n_actors - 1) // 2 * len(self.roles)

    @property
    def many(self) -> bool:
        """Whether they make a large network."""
        return len(self) > MOST_CELLS

    @property
    def per_actor(self) -> int | np.ndarray:
        """How many cells an actor has a part in."""
        return (self.n_actors - 1) * len(self.roles)

    def among(self, present: np.ndarray) -> np.ndarray:
        """Whether both actors of each cell are `present`, which has a boolean for each actor."""
        return np.tile((present[:, None] & present)[~np.tri(self.n_actors, dtype=bool)], len(self.roles))

    def count_among(self, present: np.ndarray) -> np.ndarray:
        """The number of cells among the actors who are present, for booleans (..., actor)."""
        here = present.sum(axis=-1)
        return here * (here - 1) // 2 * len(self.roles)

    def pairs(self, cells: Selection = ALL) -> Pairs:
        """The two actors of each cell: its row and its column."""
        if isinstance(cells, slice):
            return self._all_pairs if cells == ALL else self.pairs(np.arange(*cells.indices(len(self))))
        backwards, within = np.divmod(cells, max(len(self) // len(self.roles), 1))
        low = np.searchsorted(self._row_starts, within, side="right") - 1
        high = within - self._row_starts[low] + low + 1
        return np.where(backwards, high, low), np.where(backwards, low, high)

    def number(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The cell of each pair of distinct actors: the inverse of `pairs`. The arguments broadcast."""
        low = np.minimum(first, second)
        return self._row_starts[low] + (np.maximum(first, second) - low - 1)

    def find(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Like `number`, with -1 for a pair that has no cell."""
        return np.where(first == second, -1, self.number(first, second))

    def entries(self, window: np.ndarray | int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The place of each pair of distinct actors in a flattened (time, cell) array."""
        return np.asarray(window, np.int64) * len(self) + self.number(first, second)

    def split(self, entries: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The window and the two actors of each entry: the inverse of `entries`."""
        window, cells = np.divmod(entries, max(len(self), 1))
        return window, *self.pairs(cells)

    def mirrors(self, first: np.ndarray, second: np.ndarray) -> list[Pairs]:
        """The other places in a matrix that belong to the same cells."""
        return []

    @abstractmethod
    def between(self, first: np.ndarray, second: np.ndarray) -> list[np.ndarray]:
        """All cells in which two actors can meet, an array for each role."""

    def matrices(self, values: np.ndarray, dtype: DTypeLike = np.float64) -> np.ndarray:
        """(..., cell) as (..., actor, partner), with zeros where there is no cell."""
        padded: np.ndarray = np.zeros((*values.shape[:-1], len(self) + 1), dtype)
        padded[..., :-1] = values
        return padded.take(self._grid, axis=-1, mode="wrap")

    def sparse_matrix(self, first: np.ndarray, second: np.ndarray, values: np.ndarray) -> "sparse.csr_array":
        """The values of some pairs as (actor, partner). Those of one cell add up."""
        from scipy import sparse

        places = [(first, second), *self.mirrors(first, second)]
        return sparse.csr_array((np.tile(values, len(places)), np.hstack(places)), shape=(self.n_actors,) * 2)

    def holds(self, matrices: np.ndarray) -> bool:
        """Whether (..., actor, partner) values agree wherever two entries are one cell."""
        return True

    @cached_property
    def _row_starts(self) -> np.ndarray:
        row = np.arange(self.n_actors, dtype=np.int64)
        return row * (2 * self.n_actors - row - 1) // 2

    @cached_property
    def _all_pairs(self) -> Pairs:
        return self.pairs(np.arange(len(self)))

    @cached_property
    def _grid(self) -> np.ndarray:
        actors = np.arange(self.n_actors)
        return self.find(actors[:, None], actors)

    def __reduce__(self) -> tuple[type[Self], tuple[object, ...]]:
        return type(self), tuple(
            getattr(self, field.name) for field in fields(self)
        )  # a copy has none of the cached tables


class Undirected(Cells):
    """One cell for both orders of a pair."""

    directed = False
    roles = ("",)

    def mirrors(self, first: np.ndarray, second: np.ndarray) -> list[Pairs]:
        return [(second, first)]

    def between(self, first: np.ndarray, second: np.ndarray) -> list[np.ndarray]:
        return [self.number(first, second)]

    def holds(self, matrices: np.ndarray) -> bool:
        return np.allclose(matrices, matrices.swapaxes(-1, -2), equal_nan=True)


class Directed(Cells):
    """From a sender to a receiver: the upper triangle, and then the same pairs reversed."""

    directed = True
    roles = ("", "receiver_")

    def number(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return super().number(first, second) + (first > second) * (len(self) // 2)

    def between(self, first: np.ndarray, second: np.ndarray) -> list[np.ndarray]:
        return [self.number(first, second), self.number(second, first)]


def dyad_pairs(n_actors: int, directed: bool = False) -> Pairs:
    """The positions of each dyad's two actors: the upper triangle by rows, then, if directed, its reverse.

    Examples:
        >>> from lady_pymc.data import dyad_pairs
        >>> dyad_pairs(3)
        (array([0, 0, 1]), array([1, 2, 2]))
    """
    return Cells.of(n_actors, directed).pairs()
