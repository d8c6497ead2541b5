"""An update beside a full fit: its forecasts on the paper's simulation, and its cost on the school data."""

from typing import Any

import lady_pymc as lady
from benchmarks.common import cpu_seconds
from benchmarks.forecast import logs
from benchmarks.forecast.skill import PRESET, QUIET, SHORT
from lady_pymc.workflows.updating.update import MOST_DRAWS

ORIGINS = range(44, 48)
DEFAULT_CHAINS = 4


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
    """CPU seconds of two default updates in a row, of the preset and of the paper's model, from one chain."""
    net, found = logs.load("school"), {}
    for label, model in {"the forecast preset": PRESET, "the paper's model, 4 dimensions": {"n_dims": 4}}.items():
        idata, clock = (
            lady.fit(net.isel(time=slice(48)), random_seed=0, **SHORT | {"tune": 60, "draws": 64} | model),
            [],
        )
        lady.update(idata, net.isel(time=[48]), draws=2, tune=2, **QUIET)  # compiles, or loads what was compiled
        for window in (48, 49):
            began = cpu_seconds()
            idata = lady.update(idata, net.isel(time=[window]), draws=MOST_DRAWS, random_seed=0, **QUIET)
            clock.append(DEFAULT_CHAINS * (cpu_seconds() - began))
        found[label] = clock
    return {"seconds": found}
