"""Where a variational fit begins: the actors stand still, on the leading singular vectors of all ties together."""

import numpy as np
from scipy import sparse
from sklearn.utils.extmath import randomized_svd

from lady_pymc.engines.run import Arrays
from lady_pymc.kernels.simd import to_lanes
from lady_pymc.model.build import Specification
from lady_pymc.steps.starts import SPREAD
from lady_pymc.steps.target import Layout


def spectral_start(model: Specification, layout: Layout, point: Arrays, rng: np.random.Generator) -> None:
    """Put the states into a point in which they are blank."""
    ties, actors, linear = model.modelled.ties, layout.actors.load(point), layout.linear.load(point)
    cells, paths = ties.cells, np.zeros((ties.cells.n_actors, layout.actors.n_columns))
    summed = cells.sparse_matrix(*cells.split(ties.edges)[1:], np.ones(len(ties.edges))).sqrt()
    if cells.two_mode:  # its rectangle alone, whose two sets of vectors are then those of the two kinds
        summed = sparse.diags_array(1.0 * np.isin(np.arange(cells.n_actors), cells.sides[0])) @ summed
    if layout.positions:
        # Half the mean degree more keeps the vectors from settling on a few actors who have few ties.
        left, right = (sparse.diags_array((d + d.mean() / 2 + 1e-9) ** -0.5) for d in (summed.sum(1), summed.sum(0)))
        senders, _, receivers = randomized_svd(
            left @ summed @ right, layout.positions[0].width + 1, random_state=rng.integers(2**31)
        )
        senders = senders + receivers.T * cells.two_mode
        for part, vectors in zip(layout.positions, (senders, receivers.T), strict=False):
            jitter = 0.1 * rng.standard_normal((cells.n_actors, part.width))
            paths[:, part.columns] = SPREAD * (np.clip(vectors[:, 1:] * cells.n_actors**0.5, -3, 3) + jitter)
    # A path's last component takes its value, and the others stay at zero.
    for column, k in {column: k for k, column in enumerate(layout.actors.column) if column >= 0}.items():
        actors.state[:, :, k] = to_lanes(paths[:, column, None])
    likelihood = model.settings.likelihood
    total = (likelihood.explained(ties.weights).sum() + 0.5) / (ties.count_observed().sum() + 1) / likelihood.size
    linear.state[0, :, np.flatnonzero(layout.linear.column == 0)[-1], 0] = np.log(total)
    layout.actors.store(actors, point)
    layout.linear.store(linear, point)
