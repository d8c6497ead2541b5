"""What the pairs with a contact say of a count model's parameters."""

import numpy as np
from scipy.special import gammaln

from lady_pymc.kernels.simd import aligned_zeros
from lady_pymc.kernels.tiles import Dyads
from lady_pymc.model.graph.parameters import Past
from lady_pymc.model.learned.base import Values
from lady_pymc.model.learned.hurdle import FACTOR, LEVEL, SHAPE, extra_density
from lady_pymc.network.ties import Ties


class Extras:
    """The contacts beyond the first, for a hurdle. Ties that are alike in all that it reads count as one row."""

    def __init__(self, ties: Ties, past: Past, slots: float | None) -> None:
        window, cells = np.divmod(ties.edges, len(ties.cells))
        by_window = np.split(cells, window.searchsorted(np.arange(1, ties.n_times)))
        earlier = np.concatenate([past.window(t, some) for t, some in enumerate(by_window)])
        rows, self._weight = np.unique(np.stack([window, ties.weights - 1, earlier]), axis=1, return_counts=True)
        self._window, self._more, self._past, self._slots = rows[0].astype(int), rows[1], rows[2], slots
        self.ridges = {FACTOR: float(earlier.sum() / max(len(earlier), 1))}  # see `Moves`

    def __call__(self, values: Values) -> np.ndarray:
        """(time,) the log likelihood, up to a constant."""
        mean = values[LEVEL][self._window] * np.exp(np.log(values[FACTOR]) * self._past)
        density = extra_density(self._more, mean, values[SHAPE], self._slots, gammaln, np.log)
        return np.bincount(self._window, self._weight * density, len(values[LEVEL]))


class Choices:
    """The part of a negative binomial's log likelihood that has the dispersion and no logit."""

    def __init__(self, counts: np.ndarray, effort: np.ndarray) -> None:
        (self._counts, self._effort), self._weight = np.unique(np.stack([counts, effort]), axis=1, return_counts=True)

    def __call__(self, dispersion: float) -> float:
        size = dispersion * self._effort
        return float(self._weight @ (gammaln(self._counts + size) - gammaln(size)))


def with_dispersion(dyads: Dyads, dispersion: float) -> Dyads:
    """The kernels' observations, from those at a dispersion of 1."""
    offset = aligned_zeros(dyads.observed.shape)
    offset[:] = (dyads.offset if len(dyads.offset) else 0.0) - np.log(dispersion)
    return dyads._replace(offset=offset, size=dyads.size * dispersion)
