"""A fit as something that can be continued: its data, its settings and its processes."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lady_pymc.compat import Result, groups
from lady_pymc.model.clock import Clock
from lady_pymc.model.settings import Process, Settings
from lady_pymc.network import DynamicNetwork
from lady_pymc.posterior.draws import Draws
from lady_pymc.posterior.forecasting.by_hand import read_processes
from lady_pymc.posterior.forecasting.transitions import ProcessDraws, aligned, stacked


@dataclass(frozen=True)
class Fitted:
    """The posterior covers the network's windows from `first` on."""

    net: DynamicNetwork
    settings: Settings
    posterior: xr.Dataset
    first: int
    processes: dict[str, ProcessDraws]
    covariates: xr.DataArray | None = None

    @property
    def times(self) -> pd.Index:
        return self.net.times[self.first :]

    def design(self, window: int) -> np.ndarray:
        """The (dyad, covariate) values in one of the posterior's windows."""
        return np.empty((self.net.n_dyads, 0)) if self.covariates is None else self.covariates[window].values

    def chain(self, number: int) -> "Fitted":
        """One chain alone, of a model that `compose` made."""
        return self._with(self.posterior.isel(chain=slice(number, number + 1)))

    def last_draw(self) -> "Fitted":
        return self._with(self.posterior.isel(draw=slice(-1, None)))

    def _with(self, posterior: xr.Dataset) -> "Fitted":
        clock = self.settings.clock
        steps = clock.steps(self.times)
        processes = {name: _built(p, posterior, steps, clock) for name, p in self.settings.processes().items()}
        return replace(self, posterior=posterior, processes=processes)

    @classmethod
    def of(cls, idata: Result, model: Any = None) -> "Fitted":
        draws = Draws(idata, model)
        net, posterior = draws.network, draws.posterior
        if draws.is_forecast:
            raise ValueError("This is a forecast. Pass the fit or the update that it was made from.")
        first = net.n_times - draws.n_times
        if not draws.times.equals(net.times[first:]):
            raise ValueError("A part of the posterior's times was selected. Pass the whole result.")
        constant = groups(idata).get("constant_data", xr.Dataset())
        if model is not None and "settings" not in constant:
            settings, processes = read_processes(draws, model)
            return cls(net, settings, posterior, 0, processes)
        if model is not None and {rv.name for rv in model.free_RVs} != _free(Settings.from_arrays(constant)):
            raise ValueError("This model was changed after build_model, and cannot be continued in time.")
        settings = Settings.from_arrays(constant)
        if missing := sorted(_free(settings) - set(posterior.data_vars)):
            raise ValueError(f"The posterior lacks {', '.join(missing)}. Leave nothing out of `var_names`.")
        return cls(net, settings, posterior, first, {}, constant.get("covariates"))._with(posterior)


def _free(settings: Settings) -> set[str]:
    return {name for p in settings.processes().values() for name in (p.state, p.rate, *p.variances) if name}


def _built(process: Process, posterior: xr.Dataset, steps: np.ndarray, clock: Clock) -> ProcessDraws:
    def by_sample(name: str | None, ndim: int) -> np.ndarray:
        return aligned(stacked(posterior[name]) if name else np.ones(1), ndim)

    return ProcessDraws(
        process.dynamics,
        posterior[process.name],
        posterior[process.state],
        steps,
        clock.step / clock.unit,
        [by_sample(name, len(process.dims)) for name in process.variances],
        by_sample(process.rate, 0),
    )
