"""Between the `dyad` dimension and matrices of actors."""

from functools import cached_property

import numpy as np

from lady_pymc.network.dyads import count_dyads, dyad_actors, dyad_index


class DyadLayout:
    """The dyads of so many actors, in the order of `dyad_pairs`, without a table of all of them."""

    def __init__(self, n_actors: int, directed: bool) -> None:
        self.n_actors = n_actors
        self.directed = directed
        self.n_dyads = count_dyads(n_actors, directed)

    def pairs(self, dyads: slice | np.ndarray = slice(None)) -> tuple[np.ndarray, np.ndarray]:
        """The two actors of each dyad: sender and receiver, if ties are directed."""
        if not isinstance(dyads, slice):
            return dyad_actors(dyads, self.n_actors)
        if dyads == slice(None):
            return self._all_pairs
        return dyad_actors(np.arange(*dyads.indices(self.n_dyads)), self.n_actors)

    def dyads(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The dyad of each pair of actors, or -1 for an actor with itself. The arguments broadcast."""
        return np.where(first == second, -1, dyad_index(first, second, self.n_actors, self.directed))

    def matrices(self, values: np.ndarray, dtype: type = np.float64) -> np.ndarray:
        """(..., dyad) as (..., actor, partner), with a zero diagonal."""
        padded: np.ndarray = np.zeros((*values.shape[:-1], self.n_dyads + 1), dtype)
        padded[..., :-1] = values
        return padded.take(self._grid, axis=-1, mode="wrap")

    @cached_property
    def _all_pairs(self) -> tuple[np.ndarray, np.ndarray]:
        return self.pairs(np.arange(self.n_dyads))

    @cached_property
    def _grid(self) -> np.ndarray:
        actors = np.arange(self.n_actors)
        return self.dyads(actors[:, None], actors)
