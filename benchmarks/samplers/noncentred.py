"""The same posterior as a PyMC user would write it for NUTS: standard normal noise, summed three times."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import NDArray


def noncentred_model(
    adjacency: NDArray[np.float64],
    n_dims: int,
    *,
    step: float,
    prior: tuple[float, float] = (0.01, 0.01),
    initial_variance: float = 100.0,
) -> pm.Model:
    """The paper's model on even time steps, with `baseline` and `position` as deterministics."""
    n_times, n_actors, _ = adjacency.shape
    first, second = np.triu_indices(n_actors, 1)
    # The sums are linear, so each is one small matrix product, whose gradient is cheap.
    integrate = step * np.tri(n_times, k=-1)
    walk = np.sqrt(step) * np.tri(n_times, n_times - 1, k=-1)
    ones = np.ones(n_times)
    from_start = np.sqrt(initial_variance) * np.column_stack([ones, integrate @ ones, integrate @ integrate @ ones])

    def nested_gp(name: str, size: int) -> pt.TensorVariable:
        path = from_start @ pm.Normal(f"{name}_start", shape=(3, size))
        for noise, effect in [("slope", integrate @ walk), ("drift", integrate @ integrate @ walk)]:
            variance = pm.InverseGamma(f"{name}_{noise}_variance", *prior, shape=size, initval=np.ones(size))
            path += pt.sqrt(variance) * (effect @ pm.Normal(f"{name}_{noise}", shape=(n_times - 1, size)))
        return path

    with pm.Model() as model:
        baseline = pm.Deterministic("baseline", nested_gp("baseline", 1)[:, 0])
        paths = nested_gp("position", n_actors * n_dims)
        position = pm.Deterministic("position", paths.reshape((n_times, n_actors, n_dims)))
        products = (position @ position.mT).reshape((n_times, -1))[:, first * n_actors + second]
        sign = 1 - 2 * adjacency[:, first, second]
        pm.Potential("edges", -pt.softplus(sign * (baseline[:, None] + products)).sum())
    return model
