"""The forms that a summand of the logit can take. Each names the arrays that it reads.

A form answers for the cells that are asked for, in two layouts. `of` serves the PyMC graph, forecasts and
updates, whose arrays lead with time or samples. `add` serves the summaries, whose arrays end with samples.
The kernels read the `factors` of the forms that are made of actors' paths.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from lady_pymc.kernels.products import add_products, add_weighted_products
from lady_pymc.model.dynamics import Array
from lady_pymc.model.names import ACTOR, COVARIATE, DIM, DYAD, LAYER
from lady_pymc.network.cells import Places, Selection

#: Arrays by name. Those along `dyad` hold just the cells that are asked for.
Values = Mapping[str, Array]


class Form(ABC):
    @property
    @abstractmethod
    def axes(self) -> dict[str, tuple[str, ...]]:
        """The arrays that it reads, and their axes within a window."""

    @abstractmethod
    def of(self, values: Values, pairs: Places) -> Array:
        """What broadcasts to (..., cell), from (..., *axes) arrays of NumPy or of PyTensor."""

    @abstractmethod
    def add(self, logit: np.ndarray, values: Values, pairs: Places) -> None:
        """Add to a (cell, sample) logit, from (*axes, sample) draws. Features have no samples."""

    @property
    def factors(self) -> tuple[str | None, str | None] | None:
        """For a product of two actors' paths: that of the row, and that of the column. None stands for 1."""
        return None

    @property
    def multiplier(self) -> str | None:
        """The path, with a value for each layer, by which that product is multiplied."""
        return None

    def select(self, values: Values, cells: Selection) -> dict[str, Array]:
        """Its arrays, of one window and for some cells."""
        return {name: values[name][cells] if DYAD in axes else values[name] for name, axes in self.axes.items()}


@dataclass(frozen=True)
class Linear(Form):
    """`features[cell] @ path`, or without features the path alone, in every cell."""

    path: str
    features: str | None = None

    @property
    def axes(self) -> dict[str, tuple[str, ...]]:
        return {self.path: (COVARIATE,), self.features: (DYAD, COVARIATE)} if self.features else {self.path: ()}

    def of(self, values: Values, pairs: Places) -> Array:
        path = values[self.path][..., None]
        return (values[self.features] @ path)[..., 0] if self.features else path

    def add(self, logit: np.ndarray, values: Values, pairs: Places) -> None:
        logit += values[self.features] @ values[self.path] if self.features else values[self.path]


@dataclass(frozen=True)
class Effect(Form):
    """`path[actor]`, for the actor of the row (side 0) or of the column (side 1)."""

    path: str
    side: int

    @property
    def axes(self) -> dict[str, tuple[str, ...]]:
        return {self.path: (ACTOR,)}

    @property
    def factors(self) -> tuple[str | None, str | None]:
        return (None, self.path) if self.side else (self.path, None)

    def of(self, values: Values, pairs: Places) -> Array:
        return values[self.path].take(pairs[self.side], axis=-1)

    def add(self, logit: np.ndarray, values: Values, pairs: Places) -> None:
        logit += values[self.path][pairs[self.side]]


@dataclass(frozen=True)
class Dot(Form):
    """`row[first actor] @ column[second actor]`."""

    row: str
    column: str

    @property
    def axes(self) -> dict[str, tuple[str, ...]]:
        return dict.fromkeys(self.factors, (ACTOR, DIM))

    @property
    def factors(self) -> tuple[str, str]:
        return self.row, self.column

    def of(self, values: Values, pairs: Places) -> Array:
        return (values[self.row] @ values[self.column].mT)[..., pairs[0], pairs[1]]

    def add(self, logit: np.ndarray, values: Values, pairs: Places) -> None:
        add_products(logit, *(np.ascontiguousarray(values[name]) for name in self.factors), *pairs)


@dataclass(frozen=True)
class LayerLevel(Form):
    """`path[layer]`."""

    path: str

    @property
    def axes(self) -> dict[str, tuple[str, ...]]:
        return {self.path: (LAYER,)}

    @property
    def factors(self) -> tuple[None, None]:
        return None, None

    @property
    def multiplier(self) -> str:
        return self.path

    def of(self, values: Values, pairs: Places) -> Array:
        return values[self.path].take(pairs[2], axis=-1)

    def add(self, logit: np.ndarray, values: Values, pairs: Places) -> None:
        logit += values[self.path][pairs[2]]


class LayerEffect(Effect):
    """`path[actor, layer]`."""

    @property
    def axes(self) -> dict[str, tuple[str, ...]]:
        return {self.path: (ACTOR, LAYER)}

    def of(self, values: Values, pairs: Places) -> Array:
        return values[self.path][..., pairs[self.side], pairs[2]]

    def add(self, logit: np.ndarray, values: Values, pairs: Places) -> None:
        logit += values[self.path][pairs[self.side], pairs[2]]


@dataclass(frozen=True)
class WeightedDot(Dot):
    """`(row[first actor] * weight[layer]) @ column[second actor]`."""

    weight: str

    @property
    def axes(self) -> dict[str, tuple[str, ...]]:
        return super().axes | {self.weight: (LAYER, DIM)}

    @property
    def multiplier(self) -> str:
        return self.weight

    def of(self, values: Values, pairs: Places) -> Array:
        rows = values[self.row][..., None, :, :] * values[self.weight][..., None, :]
        return (rows @ values[self.column][..., None, :, :].mT)[..., pairs[2], pairs[0], pairs[1]]

    def add(self, logit: np.ndarray, values: Values, pairs: Places) -> None:
        row, column, weight = (np.ascontiguousarray(values[name]) for name in (*self.factors, self.weight))
        add_weighted_products(logit, row, column, weight, *pairs)


@dataclass(frozen=True)
class Offset(Form):
    """A value for each cell."""

    name: str

    @property
    def axes(self) -> dict[str, tuple[str, ...]]:
        return {self.name: (DYAD,)}

    def of(self, values: Values, pairs: Places) -> Array:
        return values[self.name]

    def add(self, logit: np.ndarray, values: Values, pairs: Places) -> None:
        logit += values[self.name]


def axes_of(forms: Iterable[Form]) -> dict[str, tuple[str, ...]]:
    return {name: axes for form in forms for name, axes in form.axes.items()}


def total(forms: Iterable[Form], values: Values, pairs: Places) -> Array:
    """The (..., cell) sum of forms."""
    return sum((form.of(values, pairs) for form in forms), np.zeros(len(pairs[0])))
