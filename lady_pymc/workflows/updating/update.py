"""Bringing a fit up to date with later windows, at a cost that does not grow with the earlier ones."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from lady_pymc._util.arguments import whole_number
from lady_pymc._util.types import Seed
from lady_pymc.compat import Result, groups, make_result
from lady_pymc.engines import ENGINES, Run
from lady_pymc.model.build import Specification
from lady_pymc.model.names import ACTOR, TIME
from lady_pymc.model.settings import Settings
from lady_pymc.network import DynamicNetwork
from lady_pymc.network.labels import as_times
from lady_pymc.posterior.forecasting.fitted import Fitted
from lady_pymc.workflows.updating.carry import Carry, carry_forward, padded, to_dataset

MOST_DRAWS = 250


def update(
    idata: Result,
    new_net: DynamicNetwork,
    lookback: int = 5,
    update_variances: bool = False,
    random_seed: Seed = None,
    *,
    covariates: Mapping[str, ArrayLike] | None = None,
    draws: int | None = None,
    tune: int | None = None,
    thin: int = 1,
    cores: int | None = None,
    progressbar: bool = True,
    executor: Executor | None = None,
) -> Result:
    """Sample the posterior of later windows without going back over all the earlier ones.

    Each chain continues on its own. The windows before the look-back are summed up in a Gaussian
    distribution of its first state, so the result is an approximation, in which no window counts twice.

    A network of over a million pairs is instead fitted again by the variational engine, from where the fit stood. The
    result then covers all windows, and `lookback`, `update_variances`, `tune` and `thin` have no effect. A network with
    layers is likewise fitted again over all windows, by its own engine, and each chain from where it stood.

    Args:
        idata: The result of `fit`, `update`, `load`, or `pm.sample` on a model from `build_model`.
        new_net: Later windows only. It may have new actors; those that it lacks count as absent.
        lookback: How many earlier windows are sampled again, as far as `idata` covers them.
        update_variances: Redraw the variances, rates and the likelihood's parameters, instead of holding them at each
            chain's mean.
        random_seed: A whole number or a NumPy generator.
        covariates: For each covariate array that changes in time, its values in the new windows. If there
            are new actors, also each fixed array for all actors, the new ones last.
        draws: Draws to keep from each chain; by default as many as `idata` has, and at most 250.
        tune: Sweeps of warm-up; by default 100, and more if there are many new windows.
        thin: Sweeps for each draw that is kept.
        cores: Threads to use; by default one for each core.
        progressbar: Show progress on standard error.
        executor: Run the chains on this.

    Returns:
        A result with draws for the look-back and the new windows, and the observed ties of all windows.

    Examples:
        >>> early = lady.fit(net.isel(time=slice(-1)), draws=20, tune=20, chains=1, compute_convergence_checks=False)
        >>> lady.update(early, net.isel(time=slice(-1, None)), lookback=2)["posterior"].sizes["time"]
        3
    """
    found = groups(idata)
    if "settings" not in found.get("constant_data", ()):
        raise ValueError("update continues models from fit or build_model. Sample one written by hand afresh.")
    fitted = Fitted.of(idata)
    net = _appended(fitted.net, new_net)
    settings = replace(fitted.settings, covariates=fitted.settings.covariates.extended(covariates, new_net, net))
    first = max(fitted.net.n_times - whole_number("lookback", lookback, 0), fitted.first)
    run = Run(
        draws=min(fitted.posterior.sizes["draw"], MOST_DRAWS) if draws is None else draws,
        tune=default_tune(new_net.n_times) if tune is None else tune,
        thin=thin,
        method=fitted.posterior.attrs.get("method", "auto"),
        random_seed=random_seed,
        cores=cores,
        progressbar=progressbar,
        executor=executor,
    )
    if settings.layered:  # a Gaussian for each actor cannot hold the scales that positions and weights trade
        return _refit([fitted.chain(k) for k in range(fitted.posterior.sizes["chain"])], net, settings, run)
    if net.cells.many:
        return _refit([fitted.chain(0)], net, settings, replace(run, method="variational"))
    steps = settings.clock.steps(net.times[fitted.first : first + 1])
    carries = [
        carry_forward(fitted.chain(k), carried, steps, net.n_actors, hold=not update_variances)
        for k, carried in enumerate(_carried(found, fitted))
    ]
    return resample(fitted, net, settings, first, carries, run, hold=not update_variances)


def default_tune(n_new: int) -> int:
    return min(80 + 20 * n_new, 1000)


def _refit(chains: list[Fitted], net: DynamicNetwork, settings: Settings, run: Run) -> Result:
    """Fit all windows of `net`, beginning where the chains stood."""
    points = [_standing(fitted, net, settings) for fitted in chains]
    return ENGINES[run.method]([Specification(net, settings)] * len(points), run, points)


def _standing(fitted: Fitted, net: DynamicNetwork, settings: Settings) -> dict[str, np.ndarray]:
    """Where one chain stood. Only an approximation's positions can be averaged."""
    start = fitted.mean_draw() if fitted.posterior.attrs.get("approximate") else fitted.last_draw()
    point = _last_states(start, net, 0, None)
    for scale in (scale for process in settings.processes().values() for scale in process.scales):
        values = start.posterior[scale.name].values[0, 0]
        point[scale.name] = padded(values, net.n_actors) if ACTOR in scale.dims else values
    for name, dims in start.parameters().dims.items():
        if TIME not in dims:
            values = start.posterior[name].values[0, 0]
            point[name] = padded(values, net.n_actors) if dims else values
    return point


def resample(
    fitted: Fitted,
    net: DynamicNetwork,
    settings: Settings,
    first: int,
    carries: Sequence[Carry],
    run: Run,
    *,
    hold: bool,
) -> Result:
    """Continue each chain on the windows of `net` from `first` on, with what it carries as their prior."""
    models = [Specification(net, settings, first, c.starts, c.scales if hold else {}, c.priors) for c in carries]
    points = [c.scales | _last_states(fitted.chain(k), net, first, c) for k, c in enumerate(carries)]
    found = groups(ENGINES[run.method](models, run, points))
    posterior = found["posterior"].assign_attrs(lady_kind="update", variances_held=int(hold))
    for name in carries[0].scales if hold else ():
        values = np.stack([carry.scales[name] for carry in carries])
        posterior[name] = fitted.posterior[name].dims, np.repeat(values[:, None], posterior.sizes["draw"], axis=1)
    return make_result(found | {"posterior": posterior, "carried": to_dataset(carries, posterior["chain"].values)})


def _appended(net: DynamicNetwork, later: DynamicNetwork) -> DynamicNetwork:
    if not isinstance(later, DynamicNetwork):
        raise TypeError(f"new_net must be a DynamicNetwork of the later windows, got {type(later).__name__}.")
    if not later.n_times:
        raise ValueError("new_net has no windows.")
    if (begins := as_times(later.times, like=net.times)[0]) <= net.times[-1]:
        raise ValueError(
            f"new_net must hold only later windows, but it begins at {begins} and the fit ends at "
            f"{net.times[-1]}. Select the later ones with isel(time=...)."
        )
    if None not in (net.window, later.window) and net.window != later.window:
        raise ValueError(f"The fit's windows are {net.window} wide and the new ones {later.window}. Read them alike.")
    return net.append(later)


def _carried(found: Mapping[str, xr.Dataset], fitted: Fitted) -> Sequence[xr.Dataset | None]:
    """What each chain of the result began from, if it is an update."""
    chains = fitted.posterior["chain"].values
    if fitted.posterior.attrs.get("lady_kind") != "update" and not fitted.first:
        return [None] * len(chains)
    if "carried" not in found:
        raise ValueError("This result lacks its first windows or its group `carried`. Pass the whole result.")
    return [found["carried"].sel(chain=chain) for chain in chains]


def _last_states(fitted: Fitted, net: DynamicNetwork, first: int, carry: Carry | None) -> dict[str, np.ndarray]:
    """A chain's last draw as the states and tempos of the windows from `first` on. New windows stand still."""
    fitted, last = fitted.last_draw(), len(fitted.times) - 1
    distinct = np.flatnonzero([True, *(fitted.settings.clock.steps(net.times[first:]) > 0)])
    windows, states = np.clip(first - fitted.first + distinct, 0, last), {}
    for name, process in fitted.settings.processes().items():
        state = np.stack([fitted.processes[name].state_at(window)[:, 0] for window in windows.tolist()], axis=1)
        if process.dynamics.noises[0] is None:
            state[1:, windows == last] = 0
        if net.n_actors > fitted.net.n_actors and ACTOR in process.dims:
            shape = net.n_actors, *state.shape[3:], len(state)
            means = np.zeros(shape) if carry is None else carry.starts[name][0].reshape(shape)
            new = np.moveaxis(means[fitted.net.n_actors :], -1, 0)[:, None].repeat(len(windows), axis=1)
            state = np.concatenate([state, new], axis=2)
        states[process.state] = process.dynamics.pack(list(state))
        if process.tempo:
            tempo = np.r_[np.ones(fitted.first), fitted.posterior[process.tempo.name].values[0, 0]][first:]
            states[process.tempo.name] = np.concatenate([tempo, np.ones(net.n_times - fitted.net.n_times)])
    return states
