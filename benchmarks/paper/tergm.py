"""A temporal exponential random graph model with the paper's terms, fitted by pseudolikelihood.

The terms are edges, stability, a match on each attribute, and alternating k-stars. The paper names no
decay for the last, so it is the customary 2. Its bootstrap gives only intervals, which forecasts do not use.
"""

from dataclasses import dataclass

import numba
import numpy as np
import pandas as pd
import statsmodels.api as sm
from numpy.typing import NDArray

Floats = NDArray[np.float64]
DECAY = 2.0


def attribute_matches(attributes: pd.DataFrame) -> Floats:
    """(attribute, actor, actor): 1 where two actors share a known value."""
    codes = np.array([pd.factorize(attributes[name])[0] for name in attributes])
    return ((codes[:, :, None] == codes[:, None, :]) & (codes[:, :, None] >= 0)).astype(float)


def change_statistics(previous: Floats, current: Floats, matches: Floats) -> Floats:
    """(dyad, term): what each term gains when that dyad alone goes from absent to present."""
    first, second = np.triu_indices(len(current), 1)
    degree, edge = current.sum(axis=1), current[first, second]
    stars = _star_gain(degree[first] - edge) + _star_gain(degree[second] - edge)
    stability = 2 * previous[first, second] - 1
    return np.column_stack([np.ones(len(first)), stability, *matches[:, first, second], stars])


@dataclass(frozen=True)
class Tergm:
    """Coefficients in the order of `change_statistics`."""

    coefficients: Floats
    matches: Floats

    @classmethod
    def fit(cls, adjacency: Floats, matches: Floats) -> "Tergm":
        """Maximise the pseudolikelihood of every window given the one before it."""
        first, second = np.triu_indices(adjacency.shape[1], 1)
        design = [change_statistics(*adjacency[t - 1 : t + 1], matches) for t in range(1, len(adjacency))]
        edges = adjacency[1:, first, second].ravel()
        return cls(sm.Logit(edges, np.concatenate(design)).fit(disp=False).params, matches)

    def next_probabilities(self, previous: Floats, *, sweeps: int, rng: np.random.Generator) -> Floats:
        """Edge probabilities (actor, actor) of the window after `previous`, by Gibbs simulation."""
        edges, stability, *matching, stars = self.coefficients
        fixed = edges + stability * (2 * previous - 1) + np.tensordot(matching, self.matches, 1)
        gains = stars * _star_gain(np.arange(len(previous)))
        return _simulate(fixed, gains, previous.astype(np.int64), sweeps, rng)


def _star_gain(degree: NDArray) -> Floats:
    """The gain in sum_k (-1)^k stars_k / DECAY^(k - 2) when an actor of this degree gets an edge."""
    return DECAY * (1 - (1 - 1 / DECAY) ** degree)


@numba.njit
def _simulate(fixed: Floats, gains: Floats, graph: NDArray[np.int64], sweeps: int, rng: np.random.Generator) -> Floats:
    # Averaging conditional probabilities, not drawn edges, spares the rival ties and noise in its AUC.
    degree = graph.sum(axis=1)
    total = np.zeros(fixed.shape)
    for sweep in range(-(sweeps // 4), sweeps):
        for i in range(len(graph)):
            for j in range(i):
                degree[i] -= graph[i, j]
                degree[j] -= graph[i, j]
                probability = 1 / (1 + np.exp(-fixed[i, j] - gains[degree[i]] - gains[degree[j]]))
                graph[i, j] = rng.random() < probability
                degree[i] += graph[i, j]
                degree[j] += graph[i, j]
                if sweep >= 0:
                    total[i, j] += probability
    return (total + total.T) / sweeps
