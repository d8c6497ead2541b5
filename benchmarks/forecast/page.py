"""From stored results to the tables and the picture of docs/forecast-skill.md."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import lady_pymc as lady
from benchmarks.common import figure, fill, measured_on, table
from benchmarks.forecast.logs import NAMES
from lady_pymc.posterior.summaries.scores import SCORES

Results = Sequence[dict[str, Any]]

RIVAL = "history_regression"
DIGITS = dict(zip(SCORES, (3, 3, 4), strict=True))
HEADER = ["AUC", "average precision", "log loss"]
WAYS = {
    "refit": "a full refit",
    "held": "ten updates, variances held",
    "redrawn": "ten updates, variances redrawn",
    "paper": "ten of the paper's updates",
}


def _mean(values: Any, digits: int, sign: str = "") -> str:
    """A mean and its standard error."""
    values = pd.Series(values)
    return f"{values.mean():{sign}.{digits}f} ± {values.sem():.{digits}f}"


def _scores(result: Mapping[str, Any], method: str) -> pd.DataFrame:
    return pd.DataFrame(result["table"]).set_index(["method", "origin"]).loc[method]


def _row(result: Mapping[str, Any], method: str) -> list[str]:
    """A method's mean scores, and its forecast contacts over those observed."""
    means, bins = _scores(result, method).mean(), pd.DataFrame(result["reliability"]).set_index("method").loc[[method]]
    total = bins["dyads"] @ bins["forecast"] / (bins["dyads"] @ bins["observed"])
    return [*(f"{means[score]:.{digits}f}" for score, digits in DIGITS.items()), f"{total:.2f}"]


def skill(results: Results) -> str:
    rows = []
    for result in results:
        gains = _scores(result, "lady") - _scores(result, RIVAL)
        rows += [
            [NAMES[result["arguments"][0]], "**preset**", *_row(result, "lady")],
            ["", "history regression", *_row(result, RIVAL)],
            ["", "difference", *(_mean(gains[score], digits, "+") for score, digits in DIGITS.items())],
        ]
    return table(["log", "method", *HEADER, "contacts, forecast / observed"], rows)


def nights(results: Results) -> str:
    rows = []
    for result in results:
        name, dropped = result["arguments"]
        ours, constant = (_scores(result, method)["log_loss"] for method in ("lady", "constant"))
        losses = (figure(loss.mean(), 3) for loss in (ours, constant))
        rows.append([NAMES[name], "dropped" if dropped else "kept", *losses, f"{sum(ours < constant)} of {len(ours)}"])
    return table(["log", "empty windows", "preset", "constant rate", "mornings won"], rows)


def whole_day(results: Results, smoothed: Results) -> str:
    [result] = results
    rows = [
        ["mean AUC on day 2, from a fit of day 1", f"{result['day_2']:.3f}"],
        ["the same from day 1's contacts, smoothed over time", f"{smoothed[0]['day_2']:.3f}"],
        ["mean difference between two fits, in posterior standard deviations", f"{result['difference']:.2f}"],
        ["largest gap between a chain's mean baseline and that of all", f"{result['baseline_gap']:.3f}"],
    ]
    return table(["measure", "value"], rows)


def parts(results: Results) -> str:
    baselines = [method for method in dict.fromkeys(results[0]["table"]["method"]) if method != "lady"]
    rows = [[f"*{method.replace('_', ' ')}*", *_row(results[0], method)] for method in baselines]
    rows += [[result["arguments"][0], *_row(result, "lady")] for result in results]
    return table(["model", *HEADER, "contacts, forecast / observed"], rows)


def heavy_tails(results: Results) -> str:
    rows = [[NAMES[r["arguments"][0]], _mean(np.subtract(r["student"], r["gaussian"]), 5, "+")] for r in results]
    return table(["log", "log loss, Student-t less Gaussian"], rows)


def coverage(results: Results) -> str:
    rows = [[steps, _mean([100 * result[steps]["covered"] for result in results], 1)] for steps in ("1", "5")]
    return table(["steps ahead", "% covered"], rows)


def update_coverage(results: Results) -> str:
    rows = [
        [
            label,
            _mean([100 * result[way]["covered"] for result in results], 1),
            _mean([result[way]["width"] / result["refit"]["width"] for result in results], 2) if way != "refit" else 1,
        ]
        for way, label in WAYS.items()
    ]
    return table(["after", "% covered", "width, against the refit's"], rows)


def update_refit(results: Results) -> str:
    updated, refitted = (np.array([result[way] for result in results]) for way in ("update", "refit"))
    columns = zip(updated.mean(axis=0), refitted.mean(axis=0), np.abs(updated - refitted).max(axis=0), strict=True)
    rows = [[count, *(f"{value:.3f}" for value in values)] for count, values in enumerate(columns, 1)]
    return table(["updates in a row", "AUC after them", "AUC after a refit", "largest difference in a set"], rows)


def update_cost(results: Results) -> str:
    [result] = results
    labels = {"first": "the first update after it", "later": "a later update"}
    rows = [[label, figure(result[key]), f"1/{result['fit'] / result[key]:.0f}"] for key, label in labels.items()]
    return table(["", "CPU seconds", "share of the fit"], [["a default fit", figure(result["fit"]), 1], *rows])


def reliability(results: Results) -> Figure:
    picture = Figure(figsize=(14, 4.8), layout="constrained")
    for ax, result in zip(picture.subplots(1, 3), results, strict=False):
        scores = pd.DataFrame(result["table"])
        scores.attrs["reliability"] = result["reliability"]
        lady.plots.reliability(scores, methods=["lady", RIVAL], ax=ax)
        ax.set_title(NAMES[result["arguments"][0]], loc="left")
    return picture


def write(results: Mapping[str, Results], docs: Path) -> None:
    page = docs / "forecast-skill.md"
    for make in (skill, nights, coverage, update_coverage, update_refit, update_cost):
        name = make.__name__.replace("_", "-")
        fill(page, name, make(results[name]))
    print(parts(results["parts"]), heavy_tails(results["heavy-tails"]), sep="\n\n")
    fill(page, "whole-day", whole_day(results["whole-day"], results["smoothed"]))
    fill(page, "machine", measured_on(result for part in results.values() for result in part))
    reliability(results["skill"]).savefig(docs / "images" / "reliability.png", dpi=75)
