"""Draws of the latent paths at times that were not observed."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from numpy.typing import ArrayLike

from lady_pymc._util.arguments import generator, whole_number
from lady_pymc._util.memory import require_memory
from lady_pymc._util.types import Seed, Times
from lady_pymc.compat import Result, make_result
from lady_pymc.model.clock import seconds
from lady_pymc.model.covariates.design import MOST_VALUES
from lady_pymc.model.likelihoods import Bernoulli
from lady_pymc.model.names import ACTOR, COVARIATE, DIM, DYAD, LAYER, SAMPLE, TIME, time_coordinate
from lady_pymc.posterior.forecasting.fitted import Fitted
from lady_pymc.posterior.forecasting.history import MOST_KEPT, SMALLER, design_at, with_networks, with_simulated_history
from lady_pymc.posterior.forecasting.horizon import Move, requested_times, shortest_break, walk
from lady_pymc.posterior.forecasting.transitions import ProcessDraws
from lady_pymc.posterior.layers import MARK
from lady_pymc.posterior.outlook.days import Days
from lady_pymc.posterior.outlook.learning import learn
from lady_pymc.posterior.parameters import Parameters


def forecast(
    idata: Result,
    steps: int = 1,
    times: Times | None = None,
    random_seed: Seed = None,
    *,
    draws: int | None = None,
    covariates: Mapping[str, ArrayLike] | None = None,
    skip_gaps: bool | None = None,
    model: pm.Model | None = None,
) -> Result:
    """Draw the network's future, or its state at any times that were not observed.

    Each posterior draw is carried forward with fresh noise. If the model has a tempo, each step takes that of one
    of the draw's own steps, at random. Terms of the past are computed from networks that the forecast simulates as
    it goes. But the forecast preset over six hours or more, and a variational fit of over a million pairs, forecast all
    windows after the next one by days: whether each is a day off, who comes, and which pairs meet and when.
    `edge_probability`, `exposure`, `sample_networks` and `network_statistics` all take the result.

    Args:
        idata: The result of `fit`, `pm.sample`, `update` or `load`.
        steps: How many windows ahead, each a median step after the one before.
        times: Instead of `steps`, the times themselves. Those between observed times are interpolated, and
            those before the first are reached backwards, as a network regression may need.
        random_seed: Anything that `numpy.random.default_rng` takes.
        draws: Draws for each chain; by default as many as `idata` has. Fewer save memory. More carry each
            posterior draw forward several times, which steadies the forecast of a short fit.
        covariates: For each covariate array that changes in time, its values at the forecast's sorted times.
        skip_gaps: Whether to cross the gap before each of `times` as the fit crosses a night: in one
            transition of at most `max_step`. Otherwise it is walked in median steps, as `steps` does. By
            default a gap is skipped if it is at least half as long as the fit's usual break, or 48 steps.
        model: The model, if it was written by hand.

    Returns:
        A result whose `posterior` holds the paths at the requested times only.

    Examples:
        >>> ahead = lady.forecast(idata, steps=3, random_seed=0)
        >>> ahead["posterior"].sizes["time"]
        3
    """
    fitted, rng = Fitted.of(idata, model), generator(random_seed)
    net, clock, labels = fitted.net, fitted.settings.clock, {name: fitted.posterior[name].values for name in SAMPLE}
    if draws is not None:
        labels["draw"] = np.arange(whole_number("draws", draws, 1))
    samples = _evenly_spaced(fitted, len(labels["draw"]))
    if draws is not None:
        fitted = replace(fitted, processes={name: p.of_samples(samples) for name, p in fitted.processes.items()})
    index = requested_times(steps, times, net.times, clock)
    terms = fitted.settings.covariates.at(covariates, net, index)
    seen = seconds(fitted.times)
    wanted = _snapped(seconds(index), seen, clock.step)
    if fitted.first and wanted[0] < seen[0]:
        raise ValueError(
            f"This update covers the times from {fitted.times[0]} on. For {index[0]}, use an earlier result."
        )
    breaks_from = shortest_break(net.times, clock, skip_gaps)
    before, after = wanted[wanted < seen[0]], wanted[wanted > seen[-1]]
    back = walk((seen[0] - before[::-1]) / clock.step, clock, breaks_from)
    ahead = walk((after - seen[-1]) / clock.step, clock, breaks_from)
    days = _days(fitted, ahead)
    simulates = len(ahead) > 1 and bool(terms.historical.any()) and days is None
    last_paths = {name: process.path_at(-1) for name, process in fitted.processes.items()}
    n_kept = len(index) + simulates * len(ahead)
    require_memory(3.0 * n_kept * sum(p.nbytes for p in last_paths.values()), "the forecast's paths", SMALLER)
    n_cells = len(index) * net.n_dyads
    if simulates:
        cure = f"{SMALLER}, or forecast one step, which needs none"
        require_memory(8.0 * len(last_paths["baseline"]) * n_cells, "the forecast's simulated networks", cure)

    paths, future = {}, {}
    like_back, like_ahead = (_like(fitted, len(moves), rng) for moves in (back, ahead))
    for name, process in fitted.processes.items():
        earlier = (
            _carry(process, process.dynamics.reversed(process.state_at(0)), back, like_back, rng, backwards=True)
            if back
            else []
        )
        inside = _interpolate(process, seen, wanted[len(before) : len(wanted) - len(after)], rng)
        future[name] = _carry(process, process.state_at(len(seen) - 1), ahead, like_ahead, rng, every=simulates)
        later = [p for p, m in zip(future[name], ahead, strict=False) if m.target is not None or not simulates]
        paths[name] = np.stack([*earlier[::-1], *inside, *later], axis=1)

    parameters = fitted.parameters()
    parameters.carry(samples, np.where(np.isin(wanted, seen), seen.searchsorted(wanted), -1), rng)

    # Too many covariates are left to the summaries, which work out those that they need from the network.
    few = not net.cells.many and n_cells * len(terms.names) <= (MOST_KEPT if days else MOST_VALUES)
    stored = terms.names and (simulates or few)
    if not stored:
        fitted = replace(fitted, settings=replace(fitted.settings, covariates=terms))
    design, edges = design_at(fitted, terms, wanted) if stored else None, None
    if simulates and design is not None:
        paths["history_effect"], edges = with_simulated_history(
            fitted, terms, paths, future, ahead, design, parameters, wanted, rng
        )
    found = _groups(fitted, labels | {TIME: time_coordinate(index)}, paths, parameters, design, edges)
    if days is not None:
        # In the midst of contacts, the model itself knows the next window best.
        beyond = wanted > seen[-1] + 1.5 * clock.step * bool(net.isel(time=[-1]).n_edges)
        learned = learn(net, days, wanted, beyond, len(paths["baseline"]), rng).datasets(found["posterior"])
        for name, more in zip(("posterior", "constant_data"), learned, strict=True):
            found[name] = found[name].assign(more.data_vars)
        if len(paths["baseline"]) * n_cells <= MOST_KEPT:
            found = with_networks(found, rng)
    return make_result(found)


def _days(fitted: Fitted, ahead: list[Move]) -> Days | None:
    """The days by which to forecast, where a simulation of the windows would drift or cost too much."""
    net, settings = fitted.net, fitted.settings
    if net.two_mode or settings.layered:  # the model of days is one of people who meet people, in one way
        return None
    if len(ahead) < 2 or not settings.covariates.historical.any() or type(settings.likelihood) is not Bernoulli:
        return None
    lengths = [f.argument for factors in settings.covariates.factors for f in factors if f.meaning == "day"]
    days = Days.of(net, lengths[0]) if lengths else None
    if net.cells.many and fitted.posterior.attrs.get("approximate"):
        return days or Days.blocks(net, int(np.clip(round(ahead[-1].end), 1, max(net.n_times // 4, 1))))
    knows_more = settings.covariates.arrays or any(ACTOR in p.dims for p in settings.processes().values())
    return days if days and ahead[-1].end >= days.n_slots / 4 and not knows_more else None


def _evenly_spaced(fitted: Fitted, draws: int) -> np.ndarray:
    """The samples that are so many draws of each chain."""
    n_chains, n_draws = (fitted.posterior.sizes[name] for name in SAMPLE)
    return np.add.outer(n_draws * np.arange(n_chains), np.arange(draws) * n_draws // draws).ravel()


def _snapped(wanted: np.ndarray, seen: np.ndarray, step: float) -> np.ndarray:
    """A time that differs from an observed one only by rounding is that time."""
    nearest = seen[np.minimum(np.searchsorted(seen, wanted - 1e-9 * step), len(seen) - 1)]
    return np.where(np.abs(nearest - wanted) <= 1e-9 * step, nearest, wanted)


def _like(fitted: Fitted, n_moves: int, rng: np.random.Generator) -> np.ndarray:
    """(move, sample): the window whose tempo each new step takes.

    The tempo's prior would not do: its tail is so heavy that a few draws would tie everyone to everyone.
    """
    for process in fitted.processes.values():
        if process.tempo is not None and process.steps.any():
            return rng.choice(1 + np.flatnonzero(process.steps), (n_moves, len(process.tempo)))
    return np.zeros((n_moves, 1), int)


def _carry(
    process: ProcessDraws,
    state: np.ndarray,
    moves: list[Move],
    like: np.ndarray,
    rng: np.random.Generator,
    every: bool = False,
    backwards: bool = False,
) -> list[np.ndarray]:
    """The path at each requested time, or after every move."""
    paths = []
    for move, windows in zip(moves, like, strict=True):
        state = process.as_into(windows).advance(state, process.elapsed(move.length, move.end, backwards), rng)
        if every or move.target is not None:
            paths.append(process.seen(state))
    return paths


def _interpolate(
    process: ProcessDraws, seen: np.ndarray, wanted: np.ndarray, rng: np.random.Generator
) -> list[np.ndarray]:
    """The path at rising times among those `seen`. Each is drawn given the one before, so they form a path."""
    paths, state, here = [], np.empty(0), -np.inf
    for time in wanted:
        right = int(np.searchsorted(seen, time))
        if seen[right] == time:
            paths.append(process.path_at(right))
            continue
        if here < seen[right - 1]:
            state, here = process.state_at(right - 1), seen[right - 1]
        pace = process.steps[right - 1] / (seen[right] - seen[right - 1])
        since, until = pace * (time - here), pace * (seen[right] - time)
        state, here = process.as_into(right).between(state, process.state_at(right), since, until, rng), time
        paths.append(process.seen(state))
    return paths


def _groups(
    fitted: Fitted,
    labels: dict[str, np.ndarray | pd.Index],
    paths: Mapping[str, np.ndarray],
    parameters: Parameters,
    design: np.ndarray | None,
    edges: np.ndarray | None,
) -> dict[str, xr.Dataset]:
    net, settings = fitted.net, fitted.settings
    coords = labels | {ACTOR: net.actors, DIM: np.arange(settings.n_dims), LAYER: pd.Index(net.cells.layers)}
    coords |= {DYAD: pd.RangeIndex(net.n_dyads), COVARIATE: np.array(settings.covariates.names, dtype=str)}

    def labelled(values: np.ndarray, *dims: str) -> xr.DataArray:
        values = values.reshape(*(len(coords[dim]) for dim in dims))
        return xr.DataArray(values, {dim: np.asarray(coords[dim]) for dim in dims}, dims)

    dims = {name: process.dims for name, process in settings.processes().items()} | {"history_effect": (DYAD,)}
    marks = {name: value for name, value in fitted.posterior.attrs.items() if name in ("approximate", "settled", MARK)}
    posterior = xr.Dataset(attrs={"lady_kind": "forecast", **marks})
    for name, path in paths.items():
        posterior[name] = labelled(path, *SAMPLE, TIME, *dims[name])
    for name in (name for name, process in settings.processes().items() if not any(process.variances)):
        posterior[name] = posterior[name].isel({TIME: 0}, drop=True)
    for name, values in parameters.values.items():
        posterior[name] = labelled(values.T, *SAMPLE, *parameters.dims[name])
    constant = xr.Dataset(
        {
            name: ([f"{name}_dim_{k}" for k in range(array.ndim)], array)
            for name, array in (net.to_arrays() | settings.to_arrays()).items()
        }
    )
    if design is not None:
        constant["covariates"] = labelled(design, TIME, DYAD, COVARIATE)
    found = {"posterior": posterior, "constant_data": constant}
    if edges is not None:
        found["posterior_predictive"] = xr.Dataset({"edges": labelled(edges, *SAMPLE, TIME, DYAD)})
    return found
