"""The rivals on the paper's tasks."""

from typing import Any

import numpy as np

from benchmarks.paper.gp import gp_probabilities
from benchmarks.paper.tasks import SCHOOL_TARGETS, SIMULATION_TARGETS, auc, school_days, scores, simulated_set
from benchmarks.paper.tergm import Tergm, attribute_matches


def gp_on_simulation(index: int, *, kappa: float, tune: int, draws: int) -> dict[str, Any]:
    """A row of Table 1 for one simulated set, refitting for each forecast."""
    net, replicate = simulated_set(index)
    seen, unseen, times = net.to_numpy(), replicate.to_numpy(), net.times.to_numpy()
    options = {"n_dims": 2, "kappa": kappa, "tune": tune, "draws": draws, "rng": np.random.default_rng(index)}
    fitted = gp_probabilities(seen, times, **options)
    return {
        "forecast": [
            auc(seen[t], gp_probabilities(seen[:t], times[: t + 1], **options)[t]) for t in SIMULATION_TARGETS
        ],
        "replicate": [auc(unseen[t], fitted[t]) for t in SIMULATION_TARGETS],
    }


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
