"""An update beside a full fit: its forecasts on the paper's simulation, and its cost on the school data."""

from inspect import signature
from typing import Any

import lady_pymc as lady
from benchmarks.common import cpu_seconds
from benchmarks.forecast import logs
from benchmarks.forecast.skill import QUIET, SHORT
from lady_pymc.workflows.chain import Schedule
from lady_pymc.workflows.update import MOST_DRAWS

ORIGINS = range(44, 50)


def against_refits(seed: int) -> dict[str, Any]:
    """The AUC at each origin after the first, by updates in a row and by refits."""
    net = lady.datasets.regimes(random_seed=seed)
    options = SHORT | {"chains": 2, "tune": 200, "random_seed": seed}
    tables = {
        "update": lady.backtest(net, ORIGINS, update_variances=False, **options),
        "refit": lady.backtest(net, ORIGINS[1:], refit_every=1, **options),
    }
    return {way: table.query("method == 'lady' and origin > 44")["auc"].tolist() for way, table in tables.items()}


def cost() -> dict[str, Any]:
    """CPU seconds of two default updates in a row, and of a short fit, with the share of a default fit that it is."""
    net, default = logs.load("school"), {name: p.default for name, p in signature(lady.fit).parameters.items()}
    options = SHORT | {"n_dims": 4, "chains": default["chains"], "random_seed": 0}
    lady.fit(net.isel(time=slice(2)), **options | {"tune": 2, "draws": 2})  # compiles, or loads what was compiled
    clock = [cpu_seconds()]
    idata = lady.fit(net.isel(time=slice(49)), **options)
    for window in (49, 50):
        clock.append(cpu_seconds())
        idata = lady.update(idata, net.isel(time=[window]), draws=MOST_DRAWS, random_seed=0, **QUIET)
    clock.append(cpu_seconds())
    sweeps = [Schedule(given["draws"], given["tune"], given["thin"]).sweeps for given in (options, default)]
    return {
        "fit": (clock[1] - clock[0]) * sweeps[1] / sweeps[0],
        "first": clock[2] - clock[1],
        "later": clock[3] - clock[2],
    }
