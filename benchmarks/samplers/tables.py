"""The measurements as Markdown."""

from typing import Any

import numpy as np

from benchmarks.common import figure, measured_on, signed, table
from benchmarks.samplers.rivals import RIVALS

Run = dict[str, Any]
TITLES = {
    "simulation": "Simulation: 30 actors, 50 times, 2 dimensions",
    "school": "School: 120 actors, 51 windows, 4 dimensions",
}
# The estimator gives a few effective draws even to a chain that only drifts.
TRUSTED_ESS = 10


def section(all_runs: list[Run]) -> str:
    parts = []
    for data, title in TITLES.items():
        if runs := [run for run in all_runs if run["plan"]["data"] == data]:
            parts += [f"### {title}", _speed(runs), _agreement(runs)]
    return "\n\n".join([*parts, measured_on(all_runs)])


def rate(run: Run, measure: str = "ess") -> float:
    """Effective draws per core-second. Without a finished chain, half the iterations count as independent draws."""
    if measure not in run:
        return run["chains"][0]["iterations"] / 2 / run["chains"][0]["seconds"]
    return run[measure] / sum(chain["seconds"] for chain in _finished(run))


def _finished(run: Run) -> list[dict[str, float]]:
    return [chain for chain in run["chains"] if "baseline" in chain]


def _is_bound(run: Run, measure: str = "ess") -> bool:
    return measure not in run or run[measure] < TRUSTED_ESS * len(_finished(run))


def _speed(runs: list[Run]) -> str:
    header = ["sampler", "ESS per core-second", "on edges that matter", "our lead, times", "start-up, s"]
    ours, rows = next((run for run in runs if run["plan"]["rival"] == "auto" and "ess" in run), None), []
    for run in runs:
        title = RIVALS[run["plan"]["rival"]].title
        if "failure" in run:
            rows.append([title, run["failure"]])
            continue
        rates = ["≤ " * _is_bound(run, name) + figure(rate(run, name)) for name in ["ess", "ess_matters"]]
        done = figure(run["start_up"] + run["chains"][0]["seconds"]) if "ess" in run else "did not finish"
        start_up = figure(run["start_up"]) + " (cached)" * (not run["cold"])
        rows.append([title, *rates, _lead(ours, run), start_up, done, figure(run["megabytes"]), _effort(run)])
    return table([*header, "first chain done, s", "peak MB", "a chain"], rows)


def _effort(run: Run) -> str:
    chains, plan = run["chains"], run["plan"]
    seconds, iterations, gradients = (
        np.mean([chain[name] for chain in chains]) for name in ["seconds", "iterations", "gradients"]
    )
    if np.isnan(iterations):
        return f"still in warm-up after {seconds:.0f} s"
    capped = any(chain["draws"] < plan["draws"] for chain in chains)
    text = f"{'capped at ' * capped}{iterations:,.0f} iterations in {figure(seconds)} s"
    if np.isfinite(gradients):
        text += f", {gradients:.0f} gradients each"
    divergences = sum(chain["divergences"] for chain in chains)
    return text + (f"; {divergences} divergent in all" if divergences else "")


def _lead(ours: Run | None, run: Run) -> str:
    """Our ESS per core-second over another sampler's, on the edges that matter."""
    if ours is None or ours is run or _is_bound(ours, "ess_matters"):
        return "–"
    return "≥ " * _is_bound(run, "ess_matters") + figure(rate(ours, "ess_matters") / rate(run, "ess_matters"))


def _agreement(runs: list[Run]) -> str:
    header = ["sampler", "R-hat, median", "R-hat, 99%", "gap, in posterior sd", "pooled ESS per core-second"]
    rows = [
        [
            RIVALS[run["plan"]["rival"]].title,
            *(f"{run[name]:.2f}" for name in ["rhat_median", "rhat_99", "gap"]),
            figure(rate(run, "ess_pooled")),
            ", ".join(signed(chain["baseline"], ".1f") for chain in _finished(run)),
        ]
        for run in runs
        if "gap" in run
    ]
    return table([*header, "each chain's mean baseline"], rows) if rows else "No sampler finished two chains."
