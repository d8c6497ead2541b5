"""Networks with several kinds of tie among the same actors.

Each layer has the cells of a plain network, one layer after another. So the entries of T windows with L layers are
numbered like those of T × L plain windows, which are called *sheets* here.
"""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NoReturn, Self

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike

from lady_pymc._util.wording import listed
from lady_pymc.network.cells import ALL, Cells, Pairs, Places, Selection
from lady_pymc.network.labels import label_text, labels_from_text
from lady_pymc.network.ties import Ties

if TYPE_CHECKING:
    from lady_pymc.network.contents import Contents

#: In place of the position of a layer: a pair has a tie if it has one in any layer.
ANY = -1
NOT_TWO_MODE = "A network with two_mode=True cannot have layers. Make each layer a network of its own."


@dataclass(frozen=True)
class Layered(Cells):
    base: Cells
    names: tuple[Hashable, ...]

    @classmethod
    def over(cls, base: Cells, layers: Iterable[Hashable] | None) -> Cells:
        """Without `layers`, the cells `base` themselves."""
        if layers is None:
            return base
        if base.two_mode:
            raise ValueError(NOT_TWO_MODE)
        texts = [label_text(label) for label in ([layers] if isinstance(layers, str) else layers)]
        if not texts or "" in texts or len(set(texts)) < len(texts):
            raise ValueError(f"The layers need a label each, and no two the same, but have {texts}.")
        return cls(base.n_actors, base, tuple(labels_from_text(texts).tolist()))

    @property
    def directed(self) -> bool:  # type: ignore[override]
        return self.base.directed

    @property
    def roles(self) -> tuple[str, ...]:  # type: ignore[override]
        return self.base.roles

    @property
    def layers(self) -> tuple[Hashable, ...]:
        return self.names

    @property
    def one_layer(self) -> Cells:
        return self.base

    def for_actors(self, actors: pd.Index) -> Self:
        return replace(self, n_actors=len(actors), base=self.base.for_actors(actors))

    def __len__(self) -> int:
        return len(self.layers) * len(self.base)

    @property
    def per_actor(self) -> int | np.ndarray:
        return len(self.layers) * self.base.per_actor

    def among(self, present: np.ndarray) -> np.ndarray:
        return np.tile(self.base.among(present), len(self.layers))

    def count_among(self, present: np.ndarray) -> np.ndarray:
        return len(self.layers) * self.base.count_among(present)

    def pairs(self, cells: Selection = ALL) -> Pairs:
        return super().pairs(cells) if isinstance(cells, slice) else self.base.pairs(cells % max(len(self.base), 1))

    def places(self, cells: Selection = ALL) -> Places:
        numbers = np.arange(*cells.indices(len(self))) if isinstance(cells, slice) else cells
        return *self.pairs(cells), numbers // len(self.base)

    def in_every_layer(self, cells: np.ndarray) -> np.ndarray:
        return np.add.outer(len(self.base) * np.arange(len(self.layers)), cells)

    def number(self, first: np.ndarray, second: np.ndarray) -> NoReturn:
        raise ValueError("This needs one tie for each pair, but the network has layers. Choose one with isel(layer=).")

    def mirrors(self, first: np.ndarray, second: np.ndarray) -> list[Pairs]:
        return self.base.mirrors(first, second)

    def between(self, first: np.ndarray, second: np.ndarray) -> list[np.ndarray]:
        return [row for cells in self.base.between(first, second) for row in self.in_every_layer(cells)]

    def matrices(self, values: np.ndarray, dtype: DTypeLike = np.float64) -> np.ndarray:
        """(..., cell) as (..., layer, actor, partner)."""
        return self.base.matrices(values.reshape(*values.shape[:-1], len(self.layers), len(self.base)), dtype)

    def holds(self, matrices: np.ndarray) -> bool:
        return self.base.holds(matrices)


def layer_position(layers: Sequence[Hashable], label: Hashable) -> int:
    """Where the layer lies that `layer=` names."""
    if not layers:
        raise ValueError(f"layer={label!r} was given, but the network has no layers. Leave it out.")
    texts = list(map(label_text, layers))
    if label_text(label) not in texts:
        raise ValueError(f"There is no layer {label!r}. Give layer= one of {listed(layers, 20)}.")
    return texts.index(label_text(label))


def refuse_layers(cells: Cells, what: str, cure: str = "Choose one with isel(layer=).") -> None:
    if cells.layers:
        raise ValueError(f"{what} is not available for a network with layers. {cure}")


def take_layers(ties: Ties, layers: np.ndarray, cells: Cells) -> Ties:
    """The layers at these positions as those of `cells`. One at −1 is not observed. One alone may be plain."""
    size, n_before = len(cells.one_layer), len(ties.cells.layers)
    places = np.full(n_before, -1)
    places[layers[layers >= 0]] = np.flatnonzero(layers >= 0)

    def move(entries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        window, layer, cell = np.unravel_index(entries, (max(ties.n_times, 1), n_before, max(size, 1)))
        kept = np.flatnonzero(places[layer] >= 0)
        moved = window[kept] * len(cells) + places[layer[kept]] * size + cell[kept]
        order = np.argsort(moved, kind="stable")
        return moved[order], kept[order]

    edges, taken = move(ties.edges)
    moved = Ties(cells, ties.present, edges, ties.weights[taken], move(ties.hidden)[0], move(ties.impossible)[0])
    sheets = np.flatnonzero(np.tile(layers < 0, ties.n_times))
    return moved.hide(np.add.outer(sheets * size, np.arange(size)).ravel()) if len(sheets) else moved


def take_layer(ties: Ties, layer: int) -> Ties:
    """One layer as a plain network, from which an actor is absent where none of their pairs was observed.

    For `ANY`, a pair is observed where it is in every layer.
    """
    one = _merged(ties) if layer == ANY else take_layers(ties, np.array([layer]), ties.cells.one_layer)
    window, first, second = one.cells.split(one.hidden)
    gaps = np.bincount((window * one.cells.n_actors + [first, second]).ravel(), minlength=one.present.size)
    partners = (one.present.sum(axis=1, keepdims=True) - 1) * len(one.cells.roles)
    return one.restrict(gaps.reshape(one.present.shape) < np.maximum(partners, 1)) if len(window) else one


def _merged(ties: Ties) -> Ties:
    cells = ties.cells.one_layer
    edges, hidden, impossible = (
        np.unique(entries // len(ties.cells) * len(cells) + entries % len(cells))
        for entries in (ties.edges, ties.hidden, ties.impossible)
    )
    return Ties(cells, ties.present, edges, np.ones_like(edges), impossible=impossible).hide(hidden)


def in_layers_of(contents: "Contents", cells: Cells) -> "Contents":
    """Later windows, with the layers of the earlier `cells` in their order. One that they lack is not observed."""
    own = contents.ties.cells
    if own.layers == cells.layers:
        return contents
    have, wanted = (pd.Index(list(map(label_text, one.layers))) for one in (own, cells))
    if not len(have) or not have.isin(wanted).all():
        raise ValueError(
            f"The network has the layers {listed(wanted) or 'none'}, and the later windows have "
            f"{listed(have) or 'none'}. Read them with like=, and with the same columns=."
        )
    same = Layered.over(own.one_layer, cells.layers)
    return contents.mapped(lambda ties: take_layers(ties, have.get_indexer(wanted), same))
