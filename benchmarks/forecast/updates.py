"""An update beside a full fit: its forecasts on the paper's simulation, and its cost on the school data."""

from typing import Any

import numpy as np

import lady_pymc as lady
from benchmarks.common import cpu_seconds
from benchmarks.forecast import logs
from benchmarks.forecast.skill import QUIET, SHORT
from lady_pymc.workflows.updating.update import MOST_DRAWS

ORIGINS = range(44, 48)
DEFAULT_CHAINS, DEFAULT_SWEEPS = 4, 3000


def against_refits(seed: int) -> dict[str, Any]:
    """The AUC at each origin after the first, by updates in a row and by refits."""
    net = lady.datasets.regimes(random_seed=seed)
    options = SHORT | {"tune": 200, "random_seed": seed}
    tables = {
        "update": lady.backtest(net, ORIGINS, update_variances=False, **options),
        "refit": lady.backtest(net, ORIGINS[1:], refit_every=1, **options),
    }
    return {way: table.query("method == 'lady' and origin > 44")["auc"].tolist() for way, table in tables.items()}


def cost() -> dict[str, Any]:
    """CPU seconds of two default updates in a row and of a default fit, each scaled up from one short chain."""
    net = logs.load("school")
    options = SHORT | {"n_dims": 4, "tune": 60, "draws": 64, "random_seed": 0}
    lady.fit(net.isel(time=slice(2)), **options | {"tune": 2, "draws": 2})  # compiles, or loads what was compiled
    clock = [cpu_seconds()]
    idata = lady.fit(net.isel(time=slice(49)), **options)
    for window in (49, 50):
        clock.append(cpu_seconds())
        idata = lady.update(idata, net.isel(time=[window]), draws=MOST_DRAWS, random_seed=0, **QUIET)
    fit, first, later = DEFAULT_CHAINS * np.diff([*clock, cpu_seconds()])
    return {"fit": fit * DEFAULT_SWEEPS / (options["tune"] + options["draws"]), "first": first, "later": later}
