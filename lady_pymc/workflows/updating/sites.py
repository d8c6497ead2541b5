"""What a window says about the latent paths, as a Gaussian that can stand in for it.

The evidence on a path x is exp(shift·x − x·weight·x / 2). Its shift is weight·E[x] + E[gradient of the log
likelihood]. Under a posterior the whole gradient averages to zero, so the prior times this evidence has the
posterior's mean.

The Fisher information would be too large a weight, as it holds all other paths still. In the posterior they give way
when x moves. So the weight is the share of it by which, in the draws, the gradient really pulls x back.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from lady_pymc._util.memory import pieces
from lady_pymc.model.forms import Form, Linear
from lady_pymc.model.terms import forms_of
from lady_pymc.posterior.forecasting.fitted import Fitted

_BATCH_CELLS = 2**18
LEAST_FELT = 0.1  # below which the share is lost in the draws' noise


class Evidence(NamedTuple):
    weight: np.ndarray  # (block, column, column)
    shift: np.ndarray  # (block, column)


def _forms(fitted: Fitted) -> list[Form]:
    return forms_of([*fitted.processes, *["covariates"] * bool(fitted.design)], fitted.net.cells)


def blocks_of(fitted: Fitted) -> list[list[str]]:
    """The processes whose evidence is joint: for the whole network, for each sender, and for each receiver."""
    forms = _forms(fitted)
    senders, receivers = ([name for f in forms if f.factors and (name := f.factors[side])] for side in (0, 1))
    linear = [form.path for form in forms if isinstance(form, Linear)]
    return [block for block in (linear, senders, [name for name in receivers if name not in senders]) if block]


def window_evidence(
    fitted: Fitted, window: int, paths: Mapping[str, np.ndarray], samples: np.ndarray
) -> list[Evidence]:
    """The evidence on each of the blocks, from the (sample, ...) paths of some of a chain's `samples`."""
    net, cells, parameters, forms = fitted.net, fitted.net.cells, fitted.parameters(), _forms(fitted)
    [ties], [observed] = net.dyad_values(slice(fitted.first + window, fitted.first + window + 1))
    known, n_samples = {"covariates": fitted.design(window)[:]} if fitted.design else {}, len(paths["baseline"])
    effort = np.ones(1) if net.effort is None else net.effort.dyad_values(fitted.first + window)[0].T
    linear, *blocks = blocks_of(fitted)
    # With one role, the matrix of the cells holds both orders of a pair, so its rows tell all.
    partners = [[_partners(forms, paths, block, side) for side in range(len(cells.roles))] for block in blocks]

    ones = np.ones(net.n_dyads)
    features = np.column_stack([known[f.features] if f.features else ones for f in forms if isinstance(f, Linear)])

    information, shared = np.zeros(net.n_dyads), np.zeros((n_samples, 1, features.shape[1]))
    gradients = [np.zeros(sides[0].shape) for sides in partners]
    for batch in pieces(n_samples, _BATCH_CELLS // net.n_actors**2):
        logit = fitted.logit({name: path[batch] for name, path in paths.items()} | known)
        likelihood = parameters.at(window, fitted.first + window, samples=samples[batch]).times(effort)
        residuals, curvature = (part.T for part in likelihood.score(logit.T, ties[:, None], observed[:, None]))
        information += curvature.sum(axis=0) / n_samples
        shared[batch, 0] = residuals @ features
        for gradient, sides in zip(gradients, partners, strict=True):
            for partner, matrices in zip(sides, _by_side(cells.matrices(residuals)), strict=False):
                gradient[batch] += matrices @ partner[batch]

    own = np.column_stack([paths[name] for name in linear])[:, None]
    found = [_evidence(((features.T * information) @ features)[None], own, shared)]
    for block, sides, gradient in zip(blocks, partners, gradients, strict=True):
        # The partners' means, not their draws: what is uncertain about a partner says nothing of this actor.
        means = zip((partner.mean(axis=0) for partner in sides), _by_side(cells.matrices(information)), strict=False)
        weight = np.sum([np.tensordot(matrix, x[:, :, None] * x[:, None, :], axes=1) for x, matrix in means], axis=0)
        own = np.concatenate([np.atleast_3d(_at_one_level(paths[name])) for name in block], axis=-1)
        found.append(_evidence(weight, own, gradient))
    return found


def _at_one_level(path: np.ndarray) -> np.ndarray:
    """Draws of an additive path without the level that it trades with the baseline, which would swamp all else."""
    return path - path.mean(axis=1, keepdims=True) + path.mean() if path.ndim == 2 else path


def _partners(forms: list[Form], paths: Mapping[str, np.ndarray], block: list[str], side: int) -> np.ndarray:
    """(sample, partner, column): what multiplies each of a block's columns, where its actor is on `side`."""
    factors = {form.factors[side]: form.factors[1 - side] for form in forms if form.factors}
    columns = (
        paths[other] if (other := factors.get(name)) else np.full_like(paths[name], name in factors) for name in block
    )
    return np.concatenate([np.atleast_3d(column) for column in columns], axis=-1)


def _by_side(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return matrices, matrices.mT


def _evidence(information: np.ndarray, own: np.ndarray, gradient: np.ndarray) -> Evidence:
    """From a block's Fisher information, and (sample, block, column) draws of its path and of its gradient."""
    mean = own.mean(axis=0)
    away = own - mean
    pulled, held = -np.einsum("sbc,sbc->b", away, gradient), np.einsum("sbc,bcd,sbd->b", away, information, away)
    felt = np.clip(np.divide(pulled, held, out=np.ones_like(held), where=held > 0), LEAST_FELT, 1)
    weight = felt[:, None, None] * information
    return Evidence(weight, (weight @ mean[..., None])[..., 0] + gradient.mean(axis=0))
