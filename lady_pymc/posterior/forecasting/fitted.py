"""A fit as something that can be continued: its data, its settings and its processes."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from lady_pymc.compat import Result, groups
from lady_pymc.model.clock import Clock
from lady_pymc.model.forms import Values, total
from lady_pymc.model.learned import Learned
from lady_pymc.model.processes import Process, Scale
from lady_pymc.model.settings import Settings
from lady_pymc.model.terms import forms_of
from lady_pymc.network import DynamicNetwork
from lady_pymc.posterior.draws import Draws
from lady_pymc.posterior.forecasting.by_hand import read_processes
from lady_pymc.posterior.forecasting.transitions import ProcessDraws, aligned, stacked
from lady_pymc.posterior.logits import Design
from lady_pymc.posterior.parameters import Parameters


@dataclass(frozen=True)
class Fitted:
    """The posterior covers the network's windows from `first` on."""

    net: DynamicNetwork
    settings: Settings
    posterior: xr.Dataset
    first: int
    processes: dict[str, ProcessDraws]
    design: Design | None = None

    @property
    def times(self) -> pd.Index:
        return self.net.times[self.first :]

    def parameters(self) -> Parameters:
        return Parameters(self.settings.likelihood, self.posterior, self.net)

    def logit(self, values: Values) -> np.ndarray:
        """(..., dyad) logits in one window, from one draw or several of the paths, and its `covariates`."""
        return total(forms_of(values, self.net.cells), values, self.net.cells.places())

    def chain(self, number: int) -> "Fitted":
        """One chain alone, of a model that `build_model` made."""
        return self._with(self.posterior.isel(chain=slice(number, number + 1)))

    def last_draw(self) -> "Fitted":
        return self._with(self.posterior.isel(draw=slice(-1, None)))

    def mean_draw(self) -> "Fitted":
        return self._with(self.posterior.mean("draw", keepdims=True))

    def _with(self, posterior: xr.Dataset) -> "Fitted":
        clock = self.settings.clock
        steps = clock.steps(self.times)
        processes = {name: _built(p, posterior, steps, clock) for name, p in self.settings.processes().items()}
        return replace(self, posterior=posterior, processes=processes)

    @classmethod
    def of(cls, idata: Result, model: pm.Model | None = None) -> "Fitted":
        draws = Draws(idata, model).all_layers
        net, posterior = draws.network, draws.posterior
        if draws.is_forecast:
            raise ValueError("This is a forecast. Pass the fit or the update that it was made from.")
        first = net.n_times - draws.n_times
        if list(draws.times) != list(net.times[first:]):  # in pandas 2, `equals` minds the unit of dates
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
        return cls(net, settings, posterior, first, {}, draws.design)._with(posterior)


def _free(settings: Settings) -> set[str]:
    processes = settings.processes().values()
    own = settings.likelihood.names() if isinstance(settings.likelihood, Learned) else []
    scales = (scale.name for p in processes for scale in (*p.scales, p.tempo) if scale)
    return {*(p.state for p in processes), *scales, *own}


def _built(process: Process, posterior: xr.Dataset, steps: np.ndarray, clock: Clock) -> ProcessDraws:
    def by_sample(scale: Scale | None, ndim: int) -> np.ndarray:
        return aligned(stacked(posterior[scale.name]) if scale else np.ones(1), ndim)

    return ProcessDraws(
        process.dynamics,
        posterior[process.name],
        posterior[process.state],
        steps,
        clock.step / clock.unit,
        [by_sample(variance, len(process.dims)) for variance in process.variances],
        by_sample(process.rate, 0),
        stacked(posterior[process.tempo.name]) if process.tempo else None,
    )
