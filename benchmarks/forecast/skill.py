"""The forecast preset on real logs."""

from typing import Any

import numpy as np

import lady_pymc as lady
from benchmarks.forecast import logs
from lady_pymc.model.presets import preset_options
from lady_pymc.posterior.draws import Draws
from lady_pymc.posterior.summaries.scores import Reliability, score
from lady_pymc.workflows.baselines import baseline_forecasts

QUIET = {"cores": 1, "progressbar": False}
SHORT = QUIET | {"chains": 1, "tune": 100, "draws": 100, "thin": 1, "compute_convergence_checks": False}
UPDATE = QUIET | {"tune": 30, "update_variances": True}
RIVAL = "history_regression"
SEVEN_ORIGINS = range(13, 50, 6)

_FREE = lady.Priors(initial_variance=4.0)
_REVERTING = {"n_dims": 4, "dynamics": "reverting", "pooled": True, "priors": _FREE}
PRESET = {"preset": "forecast"}
# label: options, where a function picks among the preset's covariates
MODELS: dict[str, dict[str, Any]] = {
    "the paper's model, 4 dimensions": {"n_dims": 4},
    "random walks, pooled variances": _REVERTING | {"dynamics": "random_walk"},
    "reverting, pooled variances": _REVERTING,
    "reverting, with sociality": _REVERTING | {"sociality": True},
    "reverting, with sociality and the preset's covariates": _REVERTING | {"sociality": True, "covariates": bool},
    "preset, with two slow dimensions": PRESET | {"n_dims": 2},
    "preset, with slow sociality": PRESET | {"sociality": True},
    "preset, with the default priors": PRESET | {"priors": lady.Priors()},
    "preset, without proximity": PRESET | {"covariates": lambda term: "proximity" not in term},
    "preset": PRESET,
}


def _backtest(net: lady.DynamicNetwork, origins: Any, **options: Any) -> dict[str, Any]:
    table = lady.backtest(net, origins, random_seed=0, lookback=2, update_options={"tune": 30}, **SHORT | options)
    return {"rows": table.to_dict("records")}


def rolling(name: str) -> dict[str, Any]:
    """The steps of `backtest`, with each window's total of contacts and the preset's 90% interval for it."""
    net, rng, rows, reliability = logs.load(name), np.random.default_rng(0), [], Reliability()
    ties, origins, cells = net.dyad_values()[0], logs.origins(name, net), np.arange(net.n_dyads)
    idata = lady.fit(net.isel(time=slice(origins[0])), random_seed=rng, **SHORT | PRESET)
    for origin, others in zip(origins, baseline_forecasts(net, origins), strict=True):
        if origin > origins[0]:
            idata = lady.update(idata, net.isel(time=[origin - 1]), 2, random_seed=rng, **UPDATE)
        ahead = lady.forecast(idata, times=net.times[[origin]], random_seed=rng, draws=500, skip_gaps=True)
        totals = np.asarray(lady.sample_networks(ahead, random_seed=rng)).sum(axis=(-1, -2)) / 2
        (low, high), contacts = np.quantile(totals, [0.05, 0.95]), ties[origin].sum()
        for method, probability in {"lady": Draws(ahead).mean_of(0, cells), RIVAL: others[RIVAL]}.items():
            row = {"origin": origin, "method": method, "expected": probability.sum(), "contacts": contacts}
            covered = {"covered": float(low <= contacts <= high)} if method == "lady" else {}
            rows.append(row | score(ties[origin], probability) | covered)
            reliability.add(method, ties[origin], probability)
    return {"rows": rows, "reliability": reliability.to_dict()}


def nights(name: str, drop_empty: bool) -> dict[str, Any]:
    net = logs.load(name, drop_empty=drop_empty)
    return _backtest(net, logs.mornings(net), **PRESET)


def part(label: str) -> dict[str, Any]:
    net, options = logs.load("school"), dict(MODELS[label])
    if "covariates" in options:
        options["covariates"] = list(filter(options["covariates"], preset_options("forecast", net)["covariates"]))
    return _backtest(net, SEVEN_ORIGINS, tune=80, draws=50, **options)
