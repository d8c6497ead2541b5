"""A fit as something that can be continued: its data, its settings and its processes."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pytensor
import xarray as xr
from pytensor.graph.replace import clone_replace

from lady_pymc.compat import Result, groups
from lady_pymc.data import DynamicNetwork
from lady_pymc.model.clock import Clock
from lady_pymc.model.covariates import Covariates
from lady_pymc.model.dynamics import DYNAMICS
from lady_pymc.model.graph import observed_edges
from lady_pymc.model.names import ACTOR, DIM, DYAD, TIME
from lady_pymc.model.priors import Priors
from lady_pymc.model.process import PathOp, StateInputs
from lady_pymc.model.settings import Process, Settings
from lady_pymc.model.symbolic import INTERPRETED, evaluate, reached, shape_of, unwrap
from lady_pymc.posterior.draws import Draws
from lady_pymc.posterior.states import ProcessDraws, stacked

_DIMS = {"baseline": (), "position": (ACTOR, DIM), "sociality": (ACTOR,), "history_effect": (DYAD,)}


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
            return cls(net, *_written_by_hand(draws, model))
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
        return _aligned(stacked(posterior[name]) if name else np.ones(1), ndim)

    return ProcessDraws(
        process.dynamics,
        posterior[process.name],
        posterior[process.state],
        steps,
        clock.step / clock.unit,
        [by_sample(name, len(process.dims)) for name in process.variances],
        by_sample(process.rate, 0),
    )


def _aligned(values: np.ndarray, ndim: int) -> np.ndarray:
    """(sample, ...) with the axes added that let it broadcast against samples of `ndim` axes."""
    return values.reshape(len(values), *(1,) * (1 + ndim - values.ndim), *values.shape[1:])


def _written_by_hand(draws: Draws, model: Any) -> tuple[Settings, xr.Dataset, int, dict[str, ProcessDraws]]:
    """Read the processes from the graph. A term that is not one must be the same in all windows."""
    net, [edges] = draws.network, observed_edges(model)
    terms = edges.owner.op.named(edges.owner.inputs)
    processes = {}
    for key, term in terms.items():
        if key not in ("mask", "size"):
            name = "history_effect" if key == "offset" else key
            processes[name] = _term(key, term, _DIMS[name.removeprefix("receiver_")], draws, model)
    roles = {name for name in processes if name.endswith("sociality")}
    if net.directed and len(roles) == 1:
        zeros = 0 * terms[roles.pop()]
        for name in ("sociality", "receiver_sociality"):
            processes.setdefault(name, _term(name, zeros, (ACTOR,), draws, model))
    settings = Settings(
        n_dims=shape_of(terms["position"])[-1] if "position" in terms else 0,
        priors=Priors(),
        clock=Clock.for_times(net.times, max_step=None),
        dynamics="nested",
        sociality="sociality" in processes,
        covariates=Covariates(),
        pooled=False,
        shrinkage=False,
        likelihood=draws.likelihood,
        directed=net.directed,
    )
    return settings, draws.posterior, 0, processes


def _term(key: str, term: Any, dims: tuple[str, ...], draws: Draws, model: Any) -> ProcessDraws:
    node, net = unwrap(term).owner, draws.network
    if node is None or not isinstance(node.op, PathOp):
        timed = key != "offset" or term.ndim == 2
        if timed and _at_draws(abs(term - term[:1]).max(), draws, model).any():
            raise ValueError(
                f"The model's {key} changes in time, but is not a path such as NestedGP makes, so its values "
                "at other times are unknown. Give it to build_model as one of the covariates=."
            )
        value = (term[0] if timed else term) + np.zeros(net.n_dyads if key == "offset" else ())
        path = xr.DataArray(_at_draws(value, draws, model), dims=("chain", "draw", *dims))
        return ProcessDraws(DYNAMICS["constant"], path, path, np.ones(net.n_times - 1), 1.0, [], np.ones(1))
    state = unwrap(node.inputs[0])
    given = StateInputs.of(state.owner.inputs)
    distinct = evaluate(given.steps)

    def by_sample(variable: Any, ndim: int) -> np.ndarray:
        values = _at_draws(variable, draws, model)
        return _aligned(values.reshape(draws.n_samples, *values.shape[2:]), ndim)

    return ProcessDraws(
        state.owner.op.dynamics,
        xr.DataArray(_at_draws(term, draws, model), dims=("chain", "draw", TIME, *dims)),
        xr.DataArray(_at_draws(state, draws, model), dims=("chain", "draw", "coordinate", *dims)),
        np.diff(np.concatenate([[0], np.cumsum(distinct)])[evaluate(node.inputs[1])]),
        float(np.median(distinct)) if len(distinct) else 1.0,
        [by_sample(variance, len(dims)) for variance in given.variances],
        by_sample(given.rate, 0),
    )


def _at_draws(variable: Any, draws: Draws, model: Any) -> np.ndarray:
    """(chain, draw, ...) values of any variable of the graph."""
    inputs = {rv: rv.type() for rv in reached([variable], model.basic_RVs)}
    function = pytensor.function(list(inputs.values()), clone_replace(variable, inputs), mode=INTERPRETED)
    shape = (draws.n_chains, draws.n_draws)

    def held(rv: Any) -> np.ndarray:
        if rv in model.observed_RVs:
            value = evaluate(model.rvs_to_values[rv])
            return np.broadcast_to(value, (*shape, *value.shape))
        return draws.posterior[rv.name].values

    values = [held(rv).astype(rv.dtype, copy=False) for rv in inputs]
    found = np.array([function(*(value[index] for value in values)) for index in np.ndindex(shape)])
    return found.reshape(*shape, *found.shape[1:])
