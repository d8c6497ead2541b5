"""A sparse network of any size with known logits."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit, logit

import lady_pymc as lady

N_DIMS, KEPT = 4, 0.98  # the second is the correlation of a position with that one window before
ROWS, RARE = 32, 1e-3


class Planted(NamedTuple):
    net: Any
    baseline: float
    position: np.ndarray  # (time, actor, dim)

    def logits(self, time: int, rows: Any, columns: Any) -> np.ndarray:
        return self.baseline + self.position[time, rows] @ self.position[time, columns].T


def _tied(products: np.ndarray, baseline: float, rng: np.random.Generator) -> np.ndarray:
    """Where ties fall. Of the cells with a chance below `RARE`, only a random share of that size is looked at."""
    likely = products > np.float32(logit(RARE) - baseline)
    picked = rng.choice(len(products), rng.binomial(len(products), RARE), replace=False)
    cells = np.concatenate([np.flatnonzero(likely), picked[~likely[picked]]])
    return cells[rng.random(len(cells)) * np.where(likely[cells], 1, RARE) < expit(baseline + products[cells])]


def planted(n_actors: int, n_times: int = 20, degree: float = 8, seed: int = 0) -> Planted:
    """Positions are standard normal at every time, and drift slowly. The baseline gives this mean degree."""
    rng = np.random.default_rng(seed)
    position = rng.standard_normal((n_times, n_actors, N_DIMS)).astype(np.float32)
    for t in range(1, n_times):
        position[t] = KEPT * position[t - 1] + np.sqrt(1 - KEPT**2) * position[t]
    time, (first, second) = rng.integers(n_times, size=2**22), rng.integers(n_actors, size=(2, 2**22))
    products = np.einsum("kd,kd->k", position[time, first], position[time, second])[first != second]
    truth = Planted(None, brentq(lambda b: expit(b + products).mean() * (n_actors - 1) - degree, -40, 10), position)
    edges = []
    for t in range(n_times):
        for begin in range(0, n_actors, ROWS):
            products = position[t, begin : begin + ROWS] @ position[t, begin:].T
            source, target = np.divmod(_tied(products.ravel(), truth.baseline, rng), n_actors - begin)
            edges.append(np.stack([np.full(len(source), t), source + begin, target + begin], axis=1)[source < target])
    edges = pd.DataFrame(np.concatenate(edges), columns=["time", "source", "target"])
    return truth._replace(net=lady.DynamicNetwork.from_edges(edges, range(n_times), range(n_actors)))
