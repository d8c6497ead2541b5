"""The order of the `dyad` dimension as arithmetic, so that no table of all pairs is needed."""

import numpy as np


class DyadLayout:
    """Converts between positions on the `dyad` dimension and pairs of actors, as `dyad_pairs` orders them."""

    def __init__(self, n_actors: int, directed: bool) -> None:
        self.n_actors = n_actors
        self.directed = directed
        self.n_pairs = n_actors * (n_actors - 1) // 2
        self.n_dyads = self.n_pairs * (2 if directed else 1)
        row = np.arange(n_actors)
        self._row_start = row * (2 * n_actors - row - 1) // 2

    def pairs(self, dyads: slice | np.ndarray = slice(None)) -> tuple[np.ndarray, np.ndarray]:
        """The two actors of each dyad: sender and receiver, if ties are directed."""
        if isinstance(dyads, slice):
            dyads = np.arange(*dyads.indices(self.n_dyads))
        backward, pair = np.divmod(dyads, self.n_pairs)
        low = np.searchsorted(self._row_start, pair, side="right") - 1
        high = pair - self._row_start[low] + low + 1
        return np.where(backward, high, low), np.where(backward, low, high)

    def dyads(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The dyad of each pair of actors, or -1 for an actor with itself. The arguments broadcast."""
        low, high = np.minimum(first, second), np.maximum(first, second)
        dyads = self._row_start[low] + high - low - 1
        if self.directed:
            dyads = dyads + self.n_pairs * (first > second)
        return np.where(first == second, -1, dyads)

    def matrices(self, values: np.ndarray, dtype: type = np.float64) -> np.ndarray:
        """(..., dyad) as (..., actor, partner), with a zero diagonal."""
        first, second = self.pairs()
        out: np.ndarray = np.zeros((*values.shape[:-1], self.n_actors, self.n_actors), dtype)
        out[..., first, second] = values
        if not self.directed:
            out[..., second, first] = values
        return out
