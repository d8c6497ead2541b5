"""Where to draw the actors of a weighted network."""

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from lady_pymc._util.arguments import generator
from lady_pymc._util.types import Seed

# The pull of everyone on everyone, against that of an average actor's own ties. It keeps loners in the picture.
_GRAVITY = 0.15


def network_layout(weights: ArrayLike, *, random_seed: Seed = 0) -> np.ndarray:
    """Places by Fruchterman and Reingold's forces, moved apart until no two actors hide each other.

    Args:
        weights: (actor, actor) strengths of ties, none negative. Their direction is ignored.
        random_seed: Anything that `numpy.random.default_rng` takes.

    Returns:
        (actor, 2) coordinates between −1 and 1.

    Examples:
        >>> lady.plots.network_layout(lady.edge_probability(idata).mean("time")).shape
        (30, 2)
    """
    weights = np.array(weights, dtype=float)
    if weights.ndim != 2 or len(weights) != weights.shape[1] or (weights < 0).any() or np.isinf(weights).any():
        raise ValueError("weights must be a square matrix of finite numbers, none of them negative.")
    count = len(weights)
    if count < 2:
        return np.zeros((count, 2))
    weights = np.nan_to_num(weights)
    weights += weights.T
    np.fill_diagonal(weights, 0)
    weights = weights / (weights.mean() or 1) + _GRAVITY
    np.fill_diagonal(weights, 0)
    seed = int(generator(random_seed).integers(2**32))
    found = nx.spring_layout(nx.from_numpy_array(weights), k=1, iterations=200 if count < 500 else 50, seed=seed)
    return nx.rescale_layout(_apart(np.array([found[actor] for actor in range(count)]), spacing(count)))


def spacing(count: int) -> float:
    """The distance that a layout of so many actors keeps between any two, but for a few percent."""
    return min(0.8 / np.sqrt(count), 0.2)


def _apart(places: np.ndarray, least: float) -> np.ndarray:
    for _ in range(100):
        first, second = KDTree(places).query_pairs(0.98 * least, output_type="ndarray").T
        if not len(first):
            break
        between = places[first] - places[second]
        distance = np.linalg.norm(between, axis=1, keepdims=True)
        push = between / np.maximum(distance, 1e-12) * (least - distance) / 2
        np.add.at(places, first, push)
        np.subtract.at(places, second, push)
    return places
