"""Networks whose ties join two kinds of actor, such as people and places.

Both kinds lie on the one axis of actors, so every path, sampler and summary serves them. A label of the second kind
begins with `PREFIX`, since the kinds may be numbered alike. Results with the dimension `partner` show it without.
"""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from lady_pymc.network.cells import ALL, MOST_CELLS, Cells, Pairs, Selection
from lady_pymc.network.labels import label_text, labels_from_text

PREFIX = "partner:"
NOT_DIRECTED = "In a two-mode network every tie goes from the first kind to the second. Leave out directed=True."


def as_partners(labels: Iterable[Hashable]) -> list[str]:
    return [PREFIX + label_text(label) for label in labels]


def both_kinds(actors: Iterable[Hashable], partners: Iterable[Hashable]) -> pd.Index:
    """The axis of actors."""
    first = list(map(label_text, actors))
    if taken := [label for label in first if label.startswith(PREFIX)]:
        raise ValueError(f"The id {taken[0]!r} begins with {PREFIX!r}, which marks the second kind. Rename it.")
    return pd.Index([*first, *as_partners(partners)], name="actor")


@dataclass(frozen=True)
class TwoMode(Cells):
    """A cell for each actor of the first kind with each of the second, by rows."""

    #: A byte for each actor: 1 for the second kind. The kinds are mixed once newcomers have joined.
    kinds: bytes = b""

    directed = False
    two_mode = True
    roles = ("",)

    @classmethod
    def for_actors(cls, actors: pd.Index) -> Self:
        return cls(len(actors), bytes(str(label).startswith(PREFIX) for label in actors))

    @cached_property
    def is_partner(self) -> np.ndarray:
        return np.frombuffer(self.kinds, bool)

    @cached_property
    def sides(self) -> Pairs:
        return np.flatnonzero(~self.is_partner), np.flatnonzero(self.is_partner)

    def labels(self, actors: pd.Index) -> tuple[pd.Index, pd.Index]:
        first, second = (labels_from_text(str(a).removeprefix(PREFIX) for a in actors[side]) for side in self.sides)
        return first, second.rename("partner")

    def plain(self, actors: pd.Index, positions: np.ndarray) -> pd.Index:
        labels, is_partner = self.labels(actors), self.is_partner[positions]
        if is_partner.all():
            return labels[1][self._share[positions]]
        return actors[positions] if is_partner.any() else labels[0][self._share[positions] // len(labels[1])]

    def __len__(self) -> int:
        return len(self.sides[0]) * len(self.sides[1])

    @property
    def many(self) -> bool:
        return self.n_actors**2 > MOST_CELLS  # a matrix of all actors is what costs

    @property
    def per_actor(self) -> np.ndarray:
        return np.where(self.is_partner, *map(len, self.sides))

    def among(self, present: np.ndarray) -> np.ndarray:
        return np.outer(present[self.sides[0]], present[self.sides[1]]).ravel()

    def count_among(self, present: np.ndarray) -> np.ndarray:
        return present[..., self.sides[0]].sum(axis=-1) * present[..., self.sides[1]].sum(axis=-1)

    def pairs(self, cells: Selection = ALL) -> Pairs:
        if isinstance(cells, slice):
            return super().pairs(cells)
        row, column = np.divmod(cells, max(len(self.sides[1]), 1))
        return self.sides[0][row], self.sides[1][column]

    def number(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return self._share[first] + self._share[second]

    def find(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.where(self.is_partner[first] == self.is_partner[second], -1, self.number(first, second))

    def mirrors(self, first: np.ndarray, second: np.ndarray) -> list[Pairs]:
        return [(second, first)]

    def between(self, first: np.ndarray, second: np.ndarray) -> list[np.ndarray]:
        return [self.number(first, second)]

    def cropped(self, matrices: np.ndarray) -> np.ndarray:
        return matrices[..., self.sides[0][:, None], self.sides[1]]

    def widened(self, matrices: np.ndarray) -> np.ndarray:
        return self.matrices(matrices.reshape(*matrices.shape[:-2], -1), matrices.dtype)

    @cached_property
    def _share(self) -> np.ndarray:
        """What each actor adds to the number of a cell."""
        share = np.empty(self.n_actors, np.int64)
        for side, stride in zip(self.sides, (len(self.sides[1]), 1), strict=True):
            share[side] = stride * np.arange(len(side))
        return share
