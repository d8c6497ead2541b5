"""Where a variational fit begins: the actors stand still, on the leading singular vectors of all ties together."""

import numpy as np
from scipy import sparse
from sklearn.utils.extmath import randomized_svd

from lady_pymc.engines.run import Arrays
from lady_pymc.kernels.simd import to_lanes
from lady_pymc.model.build import Specification
from lady_pymc.model.terms import WEIGHT
from lady_pymc.network.layers import take_layer
from lady_pymc.network.ties import Ties
from lady_pymc.steps.starts import SPREAD
from lady_pymc.steps.target import Layout


def spectral_start(model: Specification, layout: Layout, point: Arrays, rng: np.random.Generator) -> None:
    """Put the states into a point in which they are blank."""
    ties, actors, linear = model.modelled.ties, layout.actors.load(point), layout.linear.load(point)
    cells, paths = ties.cells, np.zeros((ties.cells.n_actors, layout.actors.n_columns))
    summed = cells.sparse_matrix(*cells.split(ties.edges)[1:], np.ones(len(ties.edges))).sqrt()
    if cells.two_mode:  # its rectangle alone, whose two sets of vectors are then those of the two kinds
        summed = sparse.diags_array(1.0 * np.isin(np.arange(cells.n_actors), cells.sides[0])) @ summed
    if layout.positions and cells.layers:
        vectors_by_role, weights = _shared_axes(ties, layout.positions[0].width)
        for part, vectors in zip(layout.positions, vectors_by_role, strict=False):
            jitter = 0.1 * rng.standard_normal(vectors.shape)
            paths[:, part.columns] = SPREAD * (np.clip(vectors * cells.n_actors**0.5, -3, 3) + jitter)
        linear.state[0, :, layout.linear_parts[WEIGHT].values, 0] = weights.ravel()
    elif layout.positions:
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
    each = [take_layer(ties, k) for k in range(len(cells.layers))] or [ties]
    totals = np.array(
        [(likelihood.explained(one.weights).sum() + 0.5) / (one.count_observed().sum() + 1) for one in each]
    )
    linear.state[0, :, layout.linear_parts["baseline"].values, 0] = np.log(totals / likelihood.size)
    layout.actors.store(actors, point)
    layout.linear.store(linear, point)


def _shared_axes(ties: Ties, n_dims: int) -> tuple[list[np.ndarray], np.ndarray]:
    """Unit vectors (actor, dim) for senders and for receivers, and the weights (layer, dim) that suit them.

    Summing the layers would cancel one that joins those whom another keeps apart, so they stand side by side.
    """
    summed = np.sqrt(ties.cells.matrices(np.bincount(ties.edges % len(ties.cells), minlength=len(ties.cells))))
    rows, columns = (summed.sum(axis=axis, keepdims=True) for axis in (2, 1))
    total = rows.sum(axis=1, keepdims=True) + 1e-9
    half = total / (2 * ties.cells.n_actors)
    excess = (summed - rows * columns / total) / np.sqrt((rows + half) * (columns + half))
    senders = receivers = np.linalg.eigh((excess @ excess.mT).sum(axis=0)).eigenvectors[:, : -n_dims - 1 : -1]
    answers = (excess.mT @ senders).transpose(2, 0, 1)  # (dim, layer, actor)
    if ties.cells.directed:
        receivers = np.linalg.svd(answers, full_matrices=False).Vh[:, 0].T
    weights = np.einsum("dla,ad->ld", answers, receivers)
    return [senders, receivers], weights / np.sqrt(np.square(weights).mean(axis=0) + 1e-12)
