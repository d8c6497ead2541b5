"""Covariates that the user gives as arrays."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lady_pymc.network.alignment import by_pair
from lady_pymc.network.cells import Cells


def checked(name: str, given: ArrayLike, actors: pd.Index, times: pd.Index, cells: Cells) -> np.ndarray:
    """(actor, actor) if it is fixed, else (time, actor, actor), or (time, 1, 1) if all pairs share it."""
    try:
        array = np.array(by_pair(given, cells.for_actors(actors), actors, times), dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"The covariate {name!r} cannot be read as an array of numbers. {error}") from None
    square = (len(actors), len(actors))
    if array.shape in ((len(times),), (len(times), 1, 1)):
        array = array.reshape(-1, 1, 1)
    elif array.shape in (square, (len(times), *square)):
        array[..., np.eye(len(actors), dtype=bool)] = 0
    else:
        raise ValueError(
            f"The covariate {name!r} has the shape {array.shape}. Give (actor, partner) = {cells.shape}, "
            f"(time, actor, partner) = {(len(times), *cells.shape)}, or one value a window, {(len(times),)}."
        )
    if not np.isfinite(array).all():
        raise ValueError(f"The covariate {name!r} has NaN or infinite values off the diagonal. Fill them in.")
    if not cells.holds(array):
        raise ValueError(
            f"The covariate {name!r} is not symmetric, but the network is undirected. Average it with its transpose."
        )
    return array


def widened(array: np.ndarray, positions: np.ndarray, n_actors: int) -> np.ndarray:
    """A (time, actor, actor) array of the actors at `positions`, among more: 0 for those it lacks."""
    wide = np.zeros((len(array), n_actors, n_actors))
    wide[:, positions[:, None], positions] = array
    return wide
