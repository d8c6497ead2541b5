"""What a window says about the latent paths, as a Gaussian that can stand in for it.

The evidence on a path x is exp(shift·x − x·weight·x / 2). Its weight is the Fisher information, and its
shift is weight·E[x] + E[gradient of the log likelihood]. Under a posterior the whole gradient averages to
zero, so the prior times this evidence has the posterior's mean.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from lady_pymc._util.memory import pieces
from lady_pymc.posterior.forecasting.fitted import Fitted
from lady_pymc.posterior.forecasting.transitions import latent_logit
from lady_pymc.posterior.layout import DyadLayout

#: The processes whose evidence is joint: for the whole network, for each sender, and for each receiver.
BLOCKS = (("baseline", "coefficient"), ("position", "sociality"), ("receiver_position", "receiver_sociality"))
_BATCH_CELLS = 2**18


class Evidence(NamedTuple):
    weight: np.ndarray  # (block, column, column)
    shift: np.ndarray  # (block, column)


def window_evidence(fitted: Fitted, window: int, paths: Mapping[str, np.ndarray]) -> dict[int, Evidence]:
    """The evidence on each of `BLOCKS` that the model has, by number, from a chain's (sample, ...) paths."""
    net, likelihood = fitted.net, fitted.settings.likelihood
    [ties], [observed] = net.dyad_values(slice(fitted.first + window, fitted.first + window + 1))
    layout, design, n_samples = DyadLayout(net.n_actors, net.directed), fitted.design(window), len(paths["baseline"])
    shape = (likelihood.size + likelihood.growth * ties) * observed
    own = [_columns(paths, block) for block in BLOCKS[1 : 2 + net.directed] if set(block) & set(paths)]
    # What multiplies an actor's columns in the logit: its partner's position, and 1 for its sociality.
    partners = [columns.copy() for columns in reversed(own)]
    if "sociality" in paths:
        for columns in partners:
            columns[..., -1] = 1

    information, residual = np.zeros((2, net.n_dyads))
    gradients = [np.zeros(columns.shape[1:]) for columns in own]
    for batch in pieces(n_samples, _BATCH_CELLS // net.n_actors**2):
        logit = latent_logit({name: path[batch] for name, path in paths.items()}, layout.pairs())
        if "coefficient" in paths:
            logit += paths["coefficient"][batch] @ design.T
        probability = expit(logit)
        residuals = ties - shape * probability
        information += shape * (probability * (1 - probability)).sum(axis=0) / n_samples
        residual += residuals.sum(axis=0) / n_samples
        for gradient, partner, matrices in zip(gradients, partners, _by_role(layout, residuals), strict=False):
            gradient += (matrices @ partner[batch]).sum(axis=0) / n_samples

    features = np.column_stack([np.ones(net.n_dyads), design])
    linear = np.concatenate([np.atleast_1d(paths[name].mean(axis=0)) for name in BLOCKS[0] if name in paths])
    found = {0: _centred(((features.T * information) @ features)[None], linear[None], (residual @ features)[None])}
    for k, (columns, matrix) in enumerate(zip(own, _by_role(layout, information), strict=False)):
        # The partners' means, not their draws: what is uncertain about a partner says nothing of this actor.
        mean = partners[k].mean(axis=0)
        weight = np.tensordot(matrix, mean[:, :, None] * mean[:, None, :], axes=1)
        found[1 + k] = _centred(weight, columns.mean(axis=0), gradients[k])
    return found


def _columns(paths: Mapping[str, np.ndarray], block: tuple[str, ...]) -> np.ndarray:
    """(sample, actor, column) paths of the processes in a block."""
    return np.concatenate([np.atleast_3d(paths[name]) for name in block if name in paths], axis=-1)


def _by_role(layout: DyadLayout, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(..., dyad) values as matrices with senders in rows, and with receivers in rows."""
    matrices = layout.matrices(values)
    return matrices, matrices.swapaxes(-1, -2)


def _centred(weight: np.ndarray, mean: np.ndarray, gradient: np.ndarray) -> Evidence:
    return Evidence(weight, (weight @ mean[..., None])[..., 0] + gradient)
