"""From stored results to the tables and the picture of docs/forecast-skill.md."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import lady_pymc as lady
from benchmarks.common import figure, signed, table
from benchmarks.forecast.logs import NAMES
from benchmarks.forecast.public import STEPS
from benchmarks.forecast.skill import RIVAL
from lady_pymc.posterior.summaries.scores import SCORES

Results = Sequence[dict[str, Any]]

DIGITS = dict(zip(SCORES, (3, 3, 4), strict=True))
HEADER = ["AUC", "average precision", "log loss"]
# The best of Tables III and IV in King and Huang (2022): AUC and average precision, of all ties and of new ones.
PUBLISHED = {"Enron": ["93.9, 94.4", "88.6, 88.5"], "COLAB": ["86.5, 89.0", "79.1, 81.4"]}
PUBLISHED_POLECAT = [0.480, 0.449, 0.442, 0.467]  # the best method in DynamicRDPG's notebook
WAYS = {
    "refit": "a full refit",
    "held": "ten updates, variances held",
    "redrawn": "ten updates, variances redrawn",
    "paper": "ten of the paper's updates",
}


def _mean(values: Any, digits: int, sign: str = "") -> str:
    """A mean and its standard error."""
    values = pd.Series(values)
    return f"{signed(values.mean(), f'{sign}.{digits}f')} ± {values.sem():.{digits}f}"


def _scores(result: Mapping[str, Any], method: str) -> pd.DataFrame:
    return pd.DataFrame(result["rows"]).set_index(["method", "origin"]).loc[method]


def _row(result: Mapping[str, Any], method: str) -> list[str]:
    """A method's mean scores and, where they were kept, those of its totals."""
    scores = _scores(result, method)
    means = scores.mean().dropna()
    row = [f"{means[score]:.{digits}f}" for score, digits in DIGITS.items()]
    if "expected" in means:
        ratio = means["expected"] / means["contacts"]
        row.append(_mean(ratio + (scores["expected"] - ratio * scores["contacts"]) / means["contacts"], 2))
    return row + ([f"{means['covered']:.0%}"] if "covered" in means else [])


def skill(results: Results, boosted: Results) -> str:
    rows = []
    for result, trees in zip(results, boosted, strict=True):
        rows += [
            [NAMES[result["arguments"][0]], "**preset**", *_row(result, "lady")],
            ["", "history regression", *_row(result, RIVAL)],
            ["", "LightGBM", *_row(trees, "lightgbm")],
        ]
    return table(["log", "method", *HEADER, "total", "covered"], rows)


def positions(results: Results) -> str:
    rows = []
    for result in results:
        losses = pd.DataFrame(result["rows"]).set_index(["pairs", "model", "origin"]).sort_index()["log_loss"]
        changes = (
            (losses[k, "with"] - losses[k, "without"]) / losses[k, "without"].mean() for k in ("all", "never met")
        )
        rows.append([NAMES[result["arguments"][0]], *(_mean(100 * change, 1, "+") for change in changes)])
    return table(["% change in log loss", "all pairs", "pairs that never met"], rows)


def public(results: Results, polecat: Results) -> str:
    rows = []
    for result in results:
        [name] = result["arguments"]
        for kind, published in zip(("all", "new"), PUBLISHED[name], strict=True):
            ours = ", ".join(f"{100 * result[kind][score]:.1f}" for score in SCORES[:2])
            rows.append([f"{name}, {kind} ties: AUC, average precision", ours, published])
    both = (", ".join(f"{v:.3f}" for v in values) for values in (polecat[0]["average_precision"], PUBLISHED_POLECAT))
    rows.append([f"POLECAT, {STEPS[0]} to {STEPS[-1]} weeks ahead: average precision", *both])
    return table(["", "preset", "best published"], rows)


def nights(results: Results) -> str:
    rows = []
    for result in results:
        name, dropped = result["arguments"]
        ours, constant = (_scores(result, method)["log_loss"] for method in ("lady", "constant"))
        losses = (figure(loss.mean(), 3) for loss in (ours, constant))
        rows.append([NAMES[name], "dropped" if dropped else "kept", *losses, f"{sum(ours < constant)} of {len(ours)}"])
    return table(["log", "empty windows", "preset", "constant rate", "mornings won"], rows)


def parts(results: Results) -> str:
    baselines = [method for method in dict.fromkeys(pd.DataFrame(results[0]["rows"])["method"]) if method != "lady"]
    rows = [[f"*{method.replace('_', ' ')}*", *_row(results[0], method)] for method in baselines]
    rows += [[result["arguments"][0], *_row(result, "lady")] for result in results]
    return table(["model", *HEADER], rows)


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
    rows = [[label, *map(figure, seconds)] for label, seconds in results[0]["seconds"].items()]
    return table(["core-seconds", "the first update after a fit", "a later one"], rows)


def reliability(results: Results) -> Figure:
    picture = Figure(figsize=(14, 4.8), layout="constrained")
    for ax, result in zip(picture.subplots(1, 3), results, strict=False):
        scores = pd.DataFrame(result["rows"])
        scores.attrs["reliability"] = result["reliability"]
        lady.plots.reliability(scores, methods=["lady", RIVAL], ax=ax)
        ax.set_title(NAMES[result["arguments"][0]], loc="left")
    return picture
