"""How often each pair could have been seen together."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from lady_pymc.network.alignment import by_pair
from lady_pymc.network.checks import checked_blocks
from lady_pymc.network.contents import Contents
from lady_pymc.network.layers import refuse_layers
from lady_pymc.network.ties import Ties


def with_effort(contents: Contents, given: ArrayLike) -> Contents:
    """The network with this effort, and without the entries that had none."""
    if not contents.counts:
        raise ValueError("Effort belongs to counts of how often each pair was seen together. Pass counts=True.")
    refuse_layers(contents.ties.cells, "Effort")
    ties, times, actors = contents.ties, contents.times, contents.actors
    try:
        array = np.asarray(by_pair(given, ties.cells, actors, times), float)
        array = np.broadcast_to(array[:, None, None] if array.ndim == 1 else array, (len(times), *[len(actors)] * 2))
        blocks = list(checked_blocks(np.nan_to_num(array), times, actors, ties.cells, counts=True))
    except (TypeError, ValueError) as error:
        raise ValueError(f"The effort must be whole numbers by time, by pair, or by both. {error}") from None
    effort = Ties.from_dense(ties.cells, len(times), blocks)
    if len(unexplained := np.setdiff1d(ties.edges, effort.edges)):
        window, first, second = (int(part[0]) for part in ties.cells.split(unexplained))
        raise ValueError(
            f"The actors {actors[first]} and {actors[second]} have a contact at time {times[window]}, but no effort."
        )
    untried = np.flatnonzero(np.concatenate([values for values, _ in blocks]) == 0)
    return replace(contents, ties=ties.hide(untried), effort=effort)
