"""Results whose draws are known, and the dense calculations that summaries are compared with."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import expit

import lady_pymc as lady
from lady_pymc.compat import groups, make_result
from lady_pymc.model.names import time_coordinate
from lady_pymc.model.options import resolve

ACTORS = ["Zoë", "007", "7", "NA", "$x^$", "_hidden", "=1+1", "<b>"]
TIMES = pd.date_range("2024-03-31 00:00", periods=4, freq="h", tz="Europe/Paris")  # across the change of clocks
ATTRIBUTES = pd.DataFrame(
    {"class": ["a", "a", "a", "b", "b", "c", "c", None], "height": [1.2, 1.5, 1.1, 1.8, np.nan, 1.6, 1.3, 1.7]},
    index=ACTORS,
)
KINDS = {
    "plain": ({}, {}),
    "no positions": ({}, {"n_dims": 0}),
    "directed": ({"directed": True}, {"sociality": True, "covariates": ["same(class)"]}),
    "binomial": ({"counts": True}, {"likelihood": "binomial", "slots": 6}),
    "negative binomial": ({"counts": True, "directed": True}, {"likelihood": "negative_binomial", "dispersion": 0.5}),
}


def network(directed=False, counts=False, gaps=False, times=TIMES):
    """With `gaps`, the first actor is away in window 1, and one pair is not observed in window 2."""
    rng = np.random.default_rng(1)
    shape = (len(times), len(ACTORS), len(ACTORS))
    ties = (rng.random(shape) < 0.45) * rng.integers(1, 7 if counts else 2, shape) * 1.0
    if not directed:
        ties = np.triu(ties, 1) + np.triu(ties, 1).mT
    if gaps:
        ties[1, 0] = ties[1, :, 0] = ties[2, 3, 4] = ties[2, 4, 3] = np.nan
    return lady.DynamicNetwork(ties, times, ACTORS, ATTRIBUTES, directed=directed, counts=counts)


def made_up(net, chains=2, draws=15, paths=None, **options):
    """A result like a fit's, without sampling: its paths are noise, or those given."""
    settings, rng = resolve(net, **options), np.random.default_rng(2)
    coords = {"chain": range(chains), "draw": range(draws), "time": time_coordinate(net.times), "actor": net.actors}
    coords |= {"dim": range(settings.n_dims), "covariate": list(settings.covariates.names)}
    posterior = xr.Dataset(coords={dim: np.asarray(labels) for dim, labels in coords.items() if len(labels)})
    for name, process in settings.processes().items():
        dims = ("chain", "draw", *["time"] * (name != "coefficient"), *process.dims)
        shape = [len(coords[dim]) for dim in dims]
        values = (paths or {}).get(name, rng.normal(-1 if name == "baseline" else 0, 0.7, shape))
        posterior[name] = dims, np.broadcast_to(values, shape).copy()
    if settings.tempo:
        tempo = (paths or {}).get("tempo", 1.0)
        posterior["tempo"] = ("chain", "draw", "time"), np.broadcast_to(tempo, (chains, draws, net.n_times)).copy()
    arrays = net.to_arrays() | settings.to_arrays()
    constant = xr.Dataset({k: ([f"{k}_dim_{axis}" for axis in range(v.ndim)], v) for k, v in arrays.items()})
    if settings.covariates.names:
        constant["covariates"] = ("time", "dyad", "covariate"), settings.covariates.design(net, slice(None))
    return make_result({"posterior": posterior, "constant_data": constant})


def of_kind(kind, gaps=False, **options):
    net = network(gaps=gaps, **KINDS[kind][0])
    return net, made_up(net, **KINDS[kind][1], **options)


def dense_logit(idata):
    """(chain, draw, time, actor, partner), and -inf on the diagonal. The only covariate is same(class)."""
    found = {name: array.values for name, array in groups(idata)["posterior"].items()}
    logit = found["baseline"][..., None, None] + np.diag(np.full(len(ACTORS), -np.inf))
    if "position" in found:
        logit += found["position"] @ found.get("receiver_position", found["position"]).mT
    if "sociality" in found:
        logit += found["sociality"][..., None] + found.get("receiver_sociality", found["sociality"])[..., None, :]
    if "coefficient" in found:
        classes = ATTRIBUTES["class"].fillna("none").to_numpy(str)
        logit += found["coefficient"][..., None, None] * (classes[:, None] == classes)
    return logit


def dense_probability(idata, kind="plain"):
    """Of at least one contact."""
    return 1 - expit(-dense_logit(idata)) ** {"binomial": 6, "negative binomial": 0.5}.get(kind, 1)


def dense_mean(idata, kind="plain"):
    logit = dense_logit(idata)
    return 0.5 * np.exp(logit) if kind == "negative binomial" else expit(logit) * (6 if kind == "binomial" else 1)


def in_small_pieces(monkeypatch):
    """Make every loop over blocks, batches and slabs run several times."""
    monkeypatch.setattr("lady_pymc.posterior.draws.BLOCK_VALUES", 100)
    monkeypatch.setattr("lady_pymc.posterior.logits.SLAB_BYTES", 13_000)
    monkeypatch.setattr("lady_pymc.posterior.summaries.exposure._VALUES_AT_ONCE", 100)
