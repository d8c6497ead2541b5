"""The paper's rivals, and other yardsticks, on its tasks."""

from typing import Any

import numpy as np

import lady_pymc as lady
from benchmarks.paper.gp import GpChain
from benchmarks.paper.tasks import SCHOOL_TARGETS, SIMULATION_TARGETS, auc, school_days, scores, simulated_set
from benchmarks.paper.tergm import Tergm, attribute_matches
from lady_pymc.posterior.summaries.scores import score
from lady_pymc.workflows.baselines import baseline_forecasts


def gp_on_simulation(index: int, *, kappa: float, tune: int, draws: int) -> dict[str, Any]:
    """A row of Table 1 for one simulated set. Each refit starts from the one on a window fewer."""
    net, replicate = simulated_set(index)
    seen, unseen = net.to_numpy(), replicate.to_numpy()
    chain = GpChain(net.times.to_numpy(), net.n_actors, n_dims=2, kappa=kappa, rng=np.random.default_rng(index))
    chain.probabilities(seen[: SIMULATION_TARGETS[0]], tune=tune, draws=1)
    lengths = {"tune": tune // 10, "draws": draws}
    forecast = [auc(seen[t], chain.probabilities(seen[:t], **lengths)[t]) for t in SIMULATION_TARGETS]
    fitted = chain.probabilities(seen, **lengths)
    return {"forecast": forecast, "replicate": [auc(unseen[t], fitted[t]) for t in SIMULATION_TARGETS]}


def tergm_on_simulation(index: int, *, sweeps: int) -> dict[str, Any]:
    """A row of Table 1 for one simulated set."""
    forecast, replicate = _tergm(*simulated_set(index), SIMULATION_TARGETS, SIMULATION_TARGETS, sweeps)
    return {"forecast": [row["auc"] for row in forecast], "replicate": [row["auc"] for row in replicate]}


def tergm_on_school(*, sweeps: int) -> dict[str, Any]:
    """Forecasts of day 1, and predictions of day 2 from its second window on."""
    first_day, second_day = school_days()
    forecast, replicate = _tergm(first_day, second_day, SCHOOL_TARGETS, range(1, second_day.n_times), sweeps)
    return {"forecast": forecast, "replicate": replicate}


def _tergm(net: Any, replicate: Any, to_forecast: range, to_predict: range, sweeps: int) -> tuple[list, list]:
    seen, unseen = net.to_numpy(), replicate.to_numpy()
    matches = attribute_matches(net.attributes[["class", "gender"]].replace("Unknown", None))
    options = {"sweeps": sweeps, "rng": np.random.default_rng(0)}
    whole = Tergm.fit(seen, matches)
    return (
        [scores(seen[t], Tergm.fit(seen[:t], matches).next_probabilities(seen[t - 1], **options)) for t in to_forecast],
        [scores(unseen[t], whole.next_probabilities(seen[t - 1], **options)) for t in to_predict],
    )


def truth_on_simulation(index: int) -> dict[str, Any]:
    """The AUC of the true probabilities, which no model can beat but by chance."""
    truth = lady.datasets.regime_probabilities().values
    seen, unseen = (net.to_numpy() for net in simulated_set(index))
    return {
        "forecast": [auc(seen[t], truth[t]) for t in SIMULATION_TARGETS],
        "replicate": [auc(unseen[t], truth[t]) for t in SIMULATION_TARGETS],
    }


def baselines_on_school() -> dict[str, Any]:
    """The simple forecasts of `backtest`, which the paper did not try."""
    net = lady.datasets.primary_school(day=1)
    edges, _ = net.dyad_values()
    forecasts = list(zip(SCHOOL_TARGETS, baseline_forecasts(net, SCHOOL_TARGETS), strict=True))
    return {name: [score(edges[t], found[name]) for t, found in forecasts] for name in ["constant", "moving_average"]}
