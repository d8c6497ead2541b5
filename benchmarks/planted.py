"""A sparse network of any size with known logits."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit

import lady_pymc as lady

N_DIMS, KEPT = 4, 0.98  # the second is the correlation of a position with that one window before


class Planted(NamedTuple):
    net: Any
    baseline: float
    position: np.ndarray  # (time, actor, dim)

    def logits(self, time: int, rows: Any, columns: Any) -> np.ndarray:
        return self.baseline + self.position[time, rows] @ self.position[time, columns].T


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
        for begin in range(0, n_actors, 256):
            chance = expit(truth.logits(t, slice(begin, begin + 256), slice(begin, None)))
            source, target = np.nonzero(rng.random(chance.shape, np.float32) < chance)
            edges.append(
                pd.DataFrame({"time": t, "source": source, "target": target})[source < target] + [0, begin, begin]
            )
    return truth._replace(net=lady.DynamicNetwork.from_edges(pd.concat(edges), range(n_times), range(n_actors)))
