"""Where a chain begins."""

import numpy as np

from lady_pymc.kernels.blocks import refresh
from lady_pymc.kernels.simd import to_lanes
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
    if target.has_baseline:
        n_edges, n_observed = (int(np.bitwise_count(bits).sum()) for bits in (dyads.edges, dyads.observed))
        components = np.flatnonzero(target.linear.column == 0)
        linear.state[0, :, components[-1], 0] = np.log((n_edges + 1) / (n_observed - n_edges + 1) / dyads.size)
    refresh(actors)
    refresh(linear)
