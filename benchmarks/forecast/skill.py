"""The forecast preset on real logs."""

from typing import Any

import numpy as np
import pandas as pd

import lady_pymc as lady
from benchmarks.forecast import logs
from lady_pymc.model.presets import preset_options
from lady_pymc.posterior.draws import Draws
from lady_pymc.posterior.scores import auc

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
    "preset, with varying coefficients": _PRESET | {"varying_coefficients": True},
    "preset, with the default priors": _PRESET | {"priors": lady.Priors()},
    "preset, without attributes": _PRESET | {"covariates": lambda term: "same" not in term},
    "preset, without proximity": _PRESET | {"covariates": lambda term: "proximity" not in term},
    "preset": _PRESET,
}


def _backtest(net: lady.DynamicNetwork, origins: Any, **options: Any) -> dict[str, Any]:
    updates = {"lookback": 2, "update_options": {"tune": 30}}
    table = lady.backtest(net, origins, random_seed=0, **SHORT, **updates, **options)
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
    return _backtest(net, SEVEN_ORIGINS, **options)


def whole_day() -> dict[str, Any]:
    """Two fits of day 1: how far they agree, and how well each predicts day 2 with nothing of it seen."""
    net, replicate = logs.load("school"), logs.load("school-2").dyad_values()[0]
    options = SHORT | _PRESET | {"chains": 2, "draws": 200}
    fits = [lady.fit(net, random_seed=seed, **options) for seed in (0, 1)]
    means, spreads = (np.array([lady.edge_probability(i, summary=s) for i in fits]) for s in ("mean", "sd"))
    matter = means.mean(axis=0) > 0.01
    baselines = np.concatenate([idata["posterior"]["baseline"].mean(["draw", "time"]) for idata in fits])
    smoothed = pd.DataFrame(net.dyad_values()[0]).rolling(101, 1, True, "exponential").mean(tau=5).to_numpy()

    def day_2(probability: np.ndarray) -> float:
        return float(np.mean([auc(*window) for window in zip(replicate, probability, strict=False)]))

    return {
        "difference": (np.abs(means[0] - means[1])[matter] / spreads.mean(axis=0)[matter]).mean(),
        "baseline_gap": np.abs(baselines - baselines.mean()).max(),
        "day_2": day_2(Draws(fits[0]).mean_probability()),
        "day_2_smoothed": day_2(smoothed),
    }
