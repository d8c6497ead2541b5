"""The forecast preset on real logs."""

from typing import Any

import numpy as np

import lady_pymc as lady
from benchmarks.agreement import gap, moments
from benchmarks.forecast import logs
from lady_pymc.model.presets import preset_options
from lady_pymc.posterior.summaries.scores import auc

QUIET = {"cores": 1, "progressbar": False}
SHORT = QUIET | {"chains": 1, "tune": 100, "draws": 100, "thin": 1, "compute_convergence_checks": False}
SEVEN_ORIGINS = range(13, 50, 6)

_FREE = lady.Priors(initial_variance=4.0)
_REVERTING = {"n_dims": 4, "dynamics": "reverting", "pooled": True, "priors": _FREE}
_PRESET = {"preset": "forecast"}
# label: options, where a function picks among the preset's covariates
MODELS: dict[str, dict[str, Any]] = {
    "the paper's model, 4 dimensions": {"n_dims": 4},
    "random walks, pooled variances": _REVERTING | {"dynamics": "random_walk"},
    "reverting, pooled variances": _REVERTING,
    "reverting, with sociality": _REVERTING | {"sociality": True},
    "reverting, with sociality and the preset's covariates": _REVERTING | {"sociality": True, "covariates": bool},
    "preset, with two slow dimensions": _PRESET | {"n_dims": 2},
    "preset, with slow sociality": _PRESET | {"sociality": True},
    "preset, with the default priors": _PRESET | {"priors": lady.Priors()},
    "preset, without proximity": _PRESET | {"covariates": lambda term: "proximity" not in term},
    "preset": _PRESET,
}


def _backtest(net: lady.DynamicNetwork, origins: Any, **options: Any) -> dict[str, Any]:
    table = lady.backtest(net, origins, random_seed=0, lookback=2, update_options={"tune": 30}, **SHORT | options)
    return {"table": table.to_dict("list"), "reliability": table.attrs["reliability"]}


def rolling(name: str) -> dict[str, Any]:
    net = logs.load(name)
    return _backtest(net, logs.origins(name, net), **_PRESET)


def nights(name: str, drop_empty: bool) -> dict[str, Any]:
    net = logs.load(name, drop_empty=drop_empty)
    return _backtest(net, logs.mornings(net), **_PRESET)


def part(label: str) -> dict[str, Any]:
    net, options = logs.load("school"), dict(MODELS[label])
    if "covariates" in options:
        options["covariates"] = list(filter(options["covariates"], preset_options("forecast", net)["covariates"]))
    return _backtest(net, SEVEN_ORIGINS, tune=80, draws=50, **options)


def _day_2(probability: np.ndarray) -> float:
    replicate = logs.load("school-2").dyad_values()[0]
    return float(np.mean([auc(*window) for window in zip(replicate, probability, strict=False)]))


def whole_day() -> dict[str, Any]:
    """Two fits of day 1: how far they agree, and how well one predicts day 2 with nothing of it seen."""
    net, options = logs.load("school"), SHORT | _PRESET | {"chains": 2, "draws": 200}
    fits = [lady.fit(net, random_seed=seed, **options) for seed in (0, 1)]
    estimates = [moments(idata) for idata in fits]
    baselines = np.concatenate([idata["posterior"]["baseline"].mean(["draw", "time"]) for idata in fits])
    return {
        "difference": gap(*estimates),
        "baseline_gap": np.abs(baselines - baselines.mean()).max(),
        "day_2": _day_2(estimates[0][0]),
    }


def smoothed() -> dict[str, Any]:
    """Day 2 from day 1's contacts under an exponential kernel, of the width that does best."""
    ties = logs.load("school").dyad_values()[0]
    lags = np.abs(np.subtract.outer(np.arange(len(ties)), np.arange(len(ties))))
    return {"day_2": max(_day_2(np.exp(-lags / width) @ ties) for width in (2, 5, 10, 20, 50))}
