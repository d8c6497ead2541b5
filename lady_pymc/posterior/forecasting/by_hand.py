"""The processes of a model that was written by hand, read from its graph."""

from itertools import permutations

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from pytensor.tensor import TensorVariable

from lady_pymc.model.clock import Clock
from lady_pymc.model.covariates import Covariates
from lady_pymc.model.dynamics import DYNAMICS
from lady_pymc.model.forms import axes_of
from lady_pymc.model.graph.evaluation import OfDraw, the_edges
from lady_pymc.model.graph.state import PathOp, StateInputs
from lady_pymc.model.graph.symbolic import evaluate, shape_of, unwrap
from lady_pymc.model.names import ACTOR, TIME
from lady_pymc.model.priors import Priors
from lady_pymc.model.settings import Settings
from lady_pymc.posterior.draws import Draws
from lady_pymc.posterior.forecasting.transitions import ProcessDraws, Pulse, aligned


def read_processes(draws: Draws, model: pm.Model) -> tuple[Settings, dict[str, ProcessDraws]]:
    """Settings that stand for the model, and its processes. A term that is no process must not change in time."""
    net, edges = draws.network, the_edges(model)
    terms = edges.owner.op.named(edges.owner.inputs)
    processes = {
        "history_effect" if key == "offset" else key: _term(key, terms[key], axes, draws, model)
        for key, axes in axes_of(edges.owner.op.forms).items()
    }
    socialities = [f"{role}sociality" for role in net.cells.roles]
    for given, lacking in permutations(socialities, 2):
        if given in terms and lacking not in terms:
            processes[lacking] = _term(lacking, 0 * terms[given], (ACTOR,), draws, model)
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
    return settings, processes


def _term(key: str, term: TensorVariable, dims: tuple[str, ...], draws: Draws, model: pm.Model) -> ProcessDraws:
    node, net = unwrap(term).owner, draws.network
    if node is None or not isinstance(node.op, PathOp) or unwrap(node.inputs[0]) not in model.root.basic_RVs:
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
    distinct, index = evaluate(given.steps), evaluate(node.inputs[1])

    def by_sample(variable: TensorVariable, ndim: int) -> np.ndarray:
        values = _at_draws(variable, draws, model)
        return aligned(values.reshape(draws.n_samples, *values.shape[2:]), ndim)

    return ProcessDraws(
        state.owner.op.dynamics,
        xr.DataArray(_at_draws(term, draws, model), dims=("chain", "draw", TIME, *dims)),
        xr.DataArray(_at_draws(state, draws, model), dims=("chain", "draw", "coordinate", *dims)),
        np.diff(np.concatenate([[0], np.cumsum(distinct)])[index]),
        float(np.median(distinct)) if len(distinct) else float(net.times.nunique() == 1),
        [by_sample(variance, len(dims)) for variance in given.variances],
        by_sample(given.rate, 0),
        pulse=_pulse(index, net.times),
    )


def _pulse(index: np.ndarray, times: pd.Index) -> Pulse | None:
    """That of a path which is at its distinct time `index` in each window, if it stands still as the network moves."""
    runs = pd.Series(times).groupby(index).nunique().to_numpy()
    period = int(np.ceil(np.median(runs[1:-1]))) if len(runs) > 2 else int(runs.max())
    return Pulse(period, min(runs[0], period), min(runs[-1], period)) if period > 1 else None


def _at_draws(variable: TensorVariable, draws: Draws, model: pm.Model) -> np.ndarray:
    """(chain, draw, ...) values of any variable of the graph."""
    function, shape = OfDraw(model, variable, draws.data), (draws.n_chains, draws.n_draws)
    values = {str(rv.name): draws.posterior[rv.name].values for rv in function.free}
    found = np.array([function({name: value[at] for name, value in values.items()}) for at in np.ndindex(shape)])
    return found.reshape(*shape, *found.shape[1:])
