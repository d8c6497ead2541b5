"""Whether forecast intervals cover the truth, on networks drawn from the paper's model with tame priors."""

from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
from scipy.special import logit

import lady_pymc as lady
from benchmarks.forecast.skill import QUIET, SHORT
from lady_pymc.data import dyad_pairs
from lady_pymc.engines import Run
from lady_pymc.model.graph.symbolic import INTERPRETED
from lady_pymc.posterior.draws import Draws
from lady_pymc.posterior.forecasting.fitted import Fitted
from lady_pymc.workflows.updating.carry import carry_forward
from lady_pymc.workflows.updating.update import MOST_DRAWS, default_tune, resample

N_ACTORS, N_SEEN, N_UPDATES, LOOKBACK, STEP = 10, 8, 10, 5, 0.15
USUAL = {"chains": 4, "draws": MOST_DRAWS, "thin": 2}
TAME = (4, 1.5)
MODEL = {"n_dims": 2, "priors": lady.Priors(TAME, TAME, TAME, TAME, initial_variance=1.5), "time_unit": 1}


def simulate(rng: np.random.Generator) -> tuple[lady.DynamicNetwork, np.ndarray]:
    """A network from the prior, and its (time, dyad) logits."""
    times, (first, second) = STEP * np.arange(N_SEEN + N_UPDATES + 1), dyad_pairs(N_ACTORS)
    blank = lady.DynamicNetwork(np.ones((len(times), N_ACTORS, N_ACTORS)), times)
    model = lady.build_model(blank, **MODEL)
    baseline, position = pm.draw([model["baseline"], model["position"]], random_seed=rng, mode=INTERPRETED)
    truth = baseline[:, None] + (position[:, first] * position[:, second]).sum(axis=-1)
    return lady.DynamicNetwork.from_dyads(logit(rng.random(truth.shape)) < truth, like=blank), truth


def _interval(idata: Any, steps: int, truth: np.ndarray, rng: np.random.Generator) -> dict[str, float]:
    """The share of dyads that their 95% interval covers, and its width. Logits do not round to 0 or 1."""
    ahead = Draws(lady.forecast(idata, steps, random_seed=rng, draws=1000))
    lower, upper = np.quantile(ahead.logit(steps - 1), [0.025, 0.975], axis=1)
    return {"covered": ((lower <= truth) & (truth <= upper)).mean(), "width": (upper - lower).mean()}


def _fit(net: lady.DynamicNetwork, n_seen: int, rng: np.random.Generator, **lengths: int) -> Any:
    return lady.fit(net.isel(time=slice(n_seen)), random_seed=rng, **MODEL, **SHORT | lengths)


def forecasts(seed: int) -> dict[str, Any]:
    rng = np.random.default_rng([0, seed])
    net, truth = simulate(rng)
    idata = _fit(net, N_SEEN, rng, draws=400)
    return {str(steps): _interval(idata, steps, truth[N_SEEN + steps - 1], rng) for steps in (1, 5)}


def paper_update(idata: Any, later: lady.DynamicNetwork, *, random_seed: Any) -> Any:
    """The paper's update of one chain. Its start comes from a posterior that has seen the look-back already."""
    fitted = Fitted.of(idata)
    first, starts = fitted.net.n_times - LOOKBACK, {}
    for name, process in fitted.processes.items():
        state = process.advance(process.state_at(first - fitted.first - 1), STEP, random_seed)
        state = state.reshape(*state.shape[:2], -1).T  # (trajectory, sample, component)
        starts[name] = state.mean(axis=1), np.array([np.cov(trajectory.T) for trajectory in state])
    usual = carry_forward(fitted, None, np.empty(0), N_ACTORS)
    carries, net = [replace(usual, starts=starts)], fitted.net.append(later)
    run = Run(draws=MOST_DRAWS, tune=default_tune(1), thin=1, random_seed=random_seed, cores=1)
    return resample(fitted, net, fitted.settings, first, carries, run, hold=True)


def updates(seed: int) -> dict[str, Any]:
    rng = np.random.default_rng([1, seed])
    net, truth = simulate(rng)
    ways = {
        "held": lambda *given, **options: lady.update(*given, LOOKBACK, False, **QUIET, **options),
        "redrawn": lambda *given, **options: lady.update(*given, LOOKBACK, True, **QUIET, **options),
        "paper": paper_update,
    }
    start, last = _fit(net, N_SEEN, rng, **USUAL), net.n_times - 2
    found = {"refit": _fit(net, last + 1, rng, **USUAL)}
    for name, way in ways.items():
        found[name] = start
        for window in range(N_SEEN, last + 1):
            found[name] = way(found[name], net.isel(time=[window]), random_seed=rng)
    return {name: _interval(idata, 1, truth[-1], rng) for name, idata in found.items()}
