"""What a chain carries from one update to the next, in place of the windows that it has left behind."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.special import digamma, polygamma
from scipy.stats import gmean

from lady_pymc.model.graph.paths import Start
from lady_pymc.model.learned import Learned
from lady_pymc.model.names import ACTOR
from lady_pymc.posterior.forecasting.fitted import Fitted
from lady_pymc.workflows.updating.kalman import filtered, prior_starts, with_newcomers

Pair = tuple[np.ndarray, np.ndarray]
LEAST_SHAPE = 3.0  # from which on the inverse gamma has a variance, and little skew


@dataclass(frozen=True)
class Carry:
    """The prior of the windows that an update samples, given all before them."""

    #: By process, the mean (block, size) and covariance of the first state. A block is an actor, or all.
    starts: dict[str, Start]
    #: By variance or rate, the two parameters of its inverse-gamma or gamma distribution. For a likelihood's own
    #: parameter, its median and spread.
    priors: dict[str, Pair]
    #: By variance or rate, its posterior mean. If it is to be redrawn that is the geometric one, which outliers spare.
    scales: dict[str, np.ndarray]


def carry_forward(
    fitted: Fitted, carried: xr.Dataset | None, steps: np.ndarray, n_actors: int, *, hold: bool = True
) -> Carry:
    """Absorb the first windows of a one-chain result, one for each of `steps`, and make room for new actors.

    `carried` is that chain's part of what `to_dataset` stored, if the result is an update.
    """
    posterior = fitted.posterior
    scales = {
        str(name): draws.values.mean(axis=(0, 1)) if hold else gmean(draws.values, axis=(0, 1))
        for name, draws in posterior.items()
        if str(name).endswith(("_variance", "_rate"))
    }
    if carried is None:
        starts = prior_starts(fitted, scales)
    else:
        starts = {p: (carried[f"{p}_mean"].values, carried[f"{p}_covariance"].values) for p in fitted.processes}
    starts = filtered(fitted, starts, scales, steps)
    for name, process in fitted.settings.processes().items():
        if ACTOR in process.dims:
            starts[name] = with_newcomers(starts[name], n_actors)

    n_left, priors, means = int(np.count_nonzero(steps)), {}, {}
    share = min(n_left / max(int(np.count_nonzero(fitted.processes["baseline"].steps)), 1), 1.0)
    for process, scale in ((p, scale) for p in fitted.settings.processes().values() for scale in p.scales):
        name, dims = scale.name, scale.dims
        if carried is None:
            alpha, beta = scale.prior
            prior = np.full(scales[name].shape, alpha), np.full(scales[name].shape, beta)
        else:
            prior = carried[f"{name}_alpha"].values, carried[f"{name}_beta"].values
        if not posterior.attrs.get("variances_held"):
            n_paths = np.prod([posterior.sizes[dim] for dim in process.dims if dim not in dims])
            n_innovations = n_left * n_paths / sum(map(bool, process.variances))
            draws = posterior[name].values[0]
            prior = _absorbed(prior, draws if scale is process.rate else 1 / draws, share, n_innovations)
        alpha, beta, means[name] = (padded(v, n_actors) if ACTOR in dims else v for v in (*prior, scales[name]))
        priors[name] = alpha, beta
    likelihood, share = fitted.settings.likelihood, 0.0 if posterior.attrs.get("variances_held") else share
    for name, usual in likelihood.priors.items() if isinstance(likelihood, Learned) else ():
        logs = np.log(posterior[name].values[0])
        given = np.array(usual) if carried is None else [carried[f"{name}_{part}"].values for part in ("alpha", "beta")]
        found = [*_tempered(given[0], given[1], logs, share), np.exp(logs.mean(axis=0))]
        if ACTOR in posterior[name].dims:
            new = np.ones(n_actors - fitted.net.n_actors)
            found = [np.append(old, value * new) for old, value in zip(found, (*usual, usual[0]), strict=True)]
        priors[name], means[name] = (found[0], found[1]), np.asarray(found[2])
    return Carry(starts, priors, means)


def _tempered(median: np.ndarray, spread: np.ndarray, logs: np.ndarray, share: float) -> Pair:
    """A log-normal prior that has seen this `share` of the data behind a posterior's draws."""
    variance = logs.var(axis=0)
    before, after = (1 - share) / spread**2, share / np.where(variance > 0, np.minimum(variance, spread**2), spread**2)
    centre = (before * np.log(median) + after * logs.mean(axis=0)) / (before + after)
    return np.asarray(np.exp(centre)), np.asarray((before + after) ** -0.5)


def _absorbed(prior: Pair, draws: np.ndarray, share: float, n_innovations: float) -> Pair:
    """A gamma prior that has seen so many more innovations, which are this `share` of those behind its `draws`.

    The shape gains a half for each, as in the Gibbs draw, but stays below that of the posterior where that is known
    well. Fitting a small shape to the draws would not do. A few windows leave a variance free to be tiny but not huge,
    and the inverse gamma has the opposite skew, so each update would ratchet the variance up.
    """
    if not n_innovations:
        return prior
    logs = np.log(draws)
    fitted = 0.5 + 1 / np.maximum(logs.var(axis=0), 1e-12)  # var log = trigamma(a), about 1 / (a − ½)
    alpha = np.clip(np.maximum(fitted, LEAST_SHAPE), prior[0], prior[0] + n_innovations / 2)
    # The mean logarithm is that of the prior and of the posterior, each by its share and its precision.
    weights = (1 - share) / polygamma(1, prior[0]), share / polygamma(1, alpha)
    centre = (weights[0] * (digamma(prior[0]) - np.log(prior[1])) + weights[1] * logs.mean(axis=0)) / sum(weights)
    return alpha, np.exp(digamma(alpha) - centre)


def padded(values: np.ndarray, n_actors: int) -> np.ndarray:
    """(actor, ...) values, with the median for new actors."""
    typical = np.median(values, axis=0)
    return np.concatenate([values, np.broadcast_to(typical, (n_actors - len(values), *typical.shape))])


def to_dataset(carries: Sequence[Carry], chains: np.ndarray) -> xr.Dataset:
    """The group `carried` of an update's result."""
    found = xr.Dataset(coords={"chain": chains})
    for field, parts in (("starts", ("mean", "covariance")), ("priors", ("alpha", "beta"))):
        for name in getattr(carries[0], field):
            for k, part in enumerate(parts):
                values = np.stack([getattr(carry, field)[name][k] for carry in carries])
                dims = [f"{name}_dim_{axis}" for axis in range(values.ndim - 1)]
                found[f"{name}_{part}"] = ("chain", *dims), values
    return found
