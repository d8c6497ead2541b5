"""Where a chain begins."""

import numpy as np

from lady_pymc.kernels.blocks import refresh
from lady_pymc.kernels.simd import to_lanes
from lady_pymc.model.terms import WEIGHT
from lady_pymc.steps.target import Field, Target

SPREAD = 0.3  # of the starting positions: small, so that the data and not the start arrange the actors


def is_blank(field: Field) -> bool:
    """Whether all states are zero, as PyMC leaves them. That is a saddle point of the likelihood."""
    return not (field.actors.state.any() or field.linear.state.any())


def scatter(target: Target, field: Field, rng: np.random.Generator) -> None:
    """Put the actors at small random positions that stand still, and the baseline at the density's logit."""
    dyads, actors, linear = field
    still = rng.normal(0, SPREAD, (target.actors.n_blocks, 1, len(target.actors.column)))
    actors.state[:] = to_lanes(still * (target.actors.column >= 0))
    if baseline := target.linear_parts.get("baseline"):
        by_layer = (bits.reshape(len(bits), baseline.width, -1) for bits in (dyads.edges, dyads.observed))
        n_edges, n_observed = (np.bitwise_count(bits).sum(axis=(0, 2), dtype=int) for bits in by_layer)
        linear.state[0, :, baseline.values, 0] = np.log((n_edges + 1) / (n_observed - n_edges + 1) / dyads.size)
    if weight := target.linear_parts.get(WEIGHT):
        linear.state[0, :, weight.values, 0] = rng.standard_normal(weight.width)
    refresh(actors)
    refresh(linear)
