"""The stored results as the tables and pictures of docs/paper.md."""

import shutil
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from benchmarks.common import figure, fill, signed, table
from benchmarks.paper import published
from benchmarks.paper.tasks import REFIT_TARGETS, SCHOOL_TARGETS, SIMULATION_TARGETS

Results = dict[str, list[dict[str, Any]]]  # by part: one result, or one for each simulated set
DPI = 80
MODELS = {
    "table-lady": "LADY",
    "table-gp": "GP",
    "table-tergm": "TERGM",
    "table-truth": "true probabilities",
}
COLOURS = {"LADY": "#0072B2", "TERGM": "#D55E00", "moving average": "#666666"}


def write(results: Results, folder: Path, docs: Path) -> None:
    forecasts, replicates = _school_scores(results)
    shown = {
        "table-forecast": _table_one(results, "forecast"),
        "school-forecasts": f"{_score_table(forecasts)}\n\n{_degrees(results['school-forecasts'][0]['degrees'])}",
        "refits": _refits(results, forecasts["LADY"]),
    }
    for name, text in shown.items():
        fill(docs / "paper.md", name, text)
    shutil.copy(folder / "school-forecasts.png", docs / "images" / "paper-school-forecasts.png")
    dimensions = _dimensions(results["simulation-dims"][0], published.SIMULATION_AUC, published.SIMULATION_DIMS)
    print(f"The simulation's dimensions:\n{dimensions}\n\nIts checks:\n{_checks(results, 'simulation')}\n")
    print(f"A replicate:\n{_table_one(results, 'replicate')}\n\nThe adaptive model:\n{_adaptive(results)}\n")
    print(f"The parts:\n{_parts(results)}\n")
    _auc_picture(forecasts, replicates).savefig(folder / "school-auc.png", dpi=DPI)
    in_paper = [*[None] * published.SCHOOL_DIMS, published.SCHOOL_AUC]
    print(f"The school's dimensions:\n{_dimensions(results['school-dims'][0], in_paper, published.SCHOOL_DIMS)}\n")
    print(f"Its checks, without the teachers in the assortativities:\n{_checks(results, 'school')}\n")
    print(f"Its day 2 from day 1:\n{_score_table(replicates)}")


def _adaptive(results: Results) -> str:
    """The adaptive model on the simulation, in the columns of Table 1."""
    rows = [[task, *_quartiles(np.array([one[task] for one in results["adaptive-table"]]))] for task in published.TABLE]
    return table([f"AUC, {len(results['adaptive-table'])} sets", *(f"t{t + 1}" for t in SIMULATION_TARGETS)], rows)


def _quartiles(aucs: np.ndarray) -> list[str]:
    found = np.quantile(aucs, [0.5, 0.25, 0.75], axis=0).T
    return ["{:.3f} <small>[{:.2f}, {:.2f}]</small>".format(*values) for values in found]


def _dimensions(ours: dict[str, Any], in_paper: list[Any], chosen: int) -> str:
    count = len(ours["auc"])

    def row(label: str, aucs: list[Any], chosen: object) -> list[str]:
        cells = [f"{value:.3f}" if value else "" for value in [*aucs, *[None] * (count - len(aucs))]]
        return [label, *cells, str(chosen)]

    rows = [row("the paper", in_paper, chosen), row("ours", ours["auc"], ours["chosen"])]
    return table(["dimensions", *map(str, range(count)), "chosen"], rows)


def _checks(results: Results, data: str) -> str:
    fits = results[f"{data}-checks"]
    edges = [fit["diagnosis"]["quantities"]["edges that matter"] for fit in fits]
    rows = [
        [f"{name.replace('_', ' by ')}, share inside", *(f"{fit['inside'][name]:.0%}" for fit in fits)]
        for name in fits[0]["inside"]
    ]
    rows += [
        ["in-sample AUC", *(f"{fit['auc']:.3f}" for fit in fits)],
        [
            "R-hat of edges that matter, median and 99%",
            *(f"{e['rhat_median']:.2f} and {e['rhat_99']:.2f}" for e in edges),
        ],
        ["`diagnose` says", *(f"{fit['diagnosis']['status']} ({fit['diagnosis']['chains']} chains)" for fit in fits)],
    ]
    return table(["", data], rows)


def _table_one(results: Results, task: str) -> str:
    rows, ours = [], np.array([found[task] for found in results["table-lady"]]).mean(axis=1)
    for part, title in MODELS.items():
        if part in published.TABLE[task]:
            rows.append([f"{title}, the paper", *(f"{value:.3f}" for value in published.TABLE[task][part])])
        aucs = np.array([found[task] for found in results[part]])
        label = title if part == "table-truth" else f"{title}, ours"
        rows.append([label, *_quartiles(aucs), "" if part == "table-lady" else _lead(ours - aucs.mean(axis=1))])
    return table([f"AUC, {len(ours)} sets", *(f"t{t + 1}" for t in SIMULATION_TARGETS), "LADY's lead"], rows)


def _lead(differences: Any) -> str:
    """A mean of paired differences, with its standard error."""
    error = np.std(differences, ddof=1) / np.sqrt(len(differences))
    return f"{signed(np.mean(differences), '+.3f')} ± {error:.3f}"


def _school_scores(results: Results) -> tuple[dict[str, pd.DataFrame], dict[str, pd.DataFrame]]:
    """Each method's scores by window, counted from 1: the forecasts, and day 2."""
    [tergm], [simple] = results["school-tergm"], results["school-baselines"]
    forecasts = {
        "LADY": results["school-forecasts"][0]["forecast"],
        "TERGM": tergm["forecast"],
        "moving average": simple["moving_average"],
        "constant rate": simple["constant"],
    }
    # The TERGM needs a window to start from, so neither model is scored on the first.
    replicates = {"LADY": results["school-checks"][0]["replicate"][1:], "TERGM": tergm["replicate"]}
    return (
        {name: pd.DataFrame(rows, index=np.array(SCHOOL_TARGETS) + 1) for name, rows in forecasts.items()},
        {name: pd.DataFrame(rows, index=np.arange(len(rows)) + 2) for name, rows in replicates.items()},
    )


def _score_table(scores: dict[str, pd.DataFrame]) -> str:
    ours, rows = scores["LADY"]["auc"], []
    for name, found in scores.items():
        rows.append([name, *(f"{found[score].mean():.3f}" for score in ["auc", "average_precision", "log_loss"])])
        if name != "LADY":
            rows[-1] += [_lead(ours - found["auc"]), f"{(ours > found['auc']).sum()} of {len(ours)}"]
    return table(
        ["mean over windows", "AUC", "average precision", "log loss", "LADY's lead in AUC", "windows that LADY wins"],
        rows,
    )


def _refits(results: Results, updated: pd.DataFrame) -> str:
    adaptive = pd.DataFrame(results["adaptive-forecasts"][0]["forecast"], index=SCHOOL_TARGETS)
    ways = {
        "chained updates": updated.loc[np.array(REFIT_TARGETS) + 1],
        "a fit at each window": pd.DataFrame(results["school-refits"][0]["forecast"]),
        'the same with `method="gibbs"`': pd.DataFrame(results["school-gibbs"][0]["forecast"]),
        "the adaptive model, chained updates": adaptive.loc[REFIT_TARGETS],
        "the adaptive model, a fit at each window": pd.DataFrame(results["adaptive-refits"][0]["forecast"]),
    }
    rows = [
        [
            name,
            *(f"{found[score].mean():.3f}" for score in ["auc", "log_loss"]),
            f"{found['expected'].sum() / found['observed'].sum():.1f}",
            signed(found["baseline"].median(), ".0f"),
        ]
        for name, found in ways.items()
    ]
    return table(["", "AUC", "log loss", "contacts, forecast / observed", "median of the last baseline"], rows)


def _degrees(means: dict[str, float]) -> str:
    return (
        f"The forecasts expect {means['expected'] / means['observed']:.1f} times as many contacts "
        f"as took place. {means['inside']:.0%} of the actors' degrees lie in their 95% forecast intervals."
    )


def _auc_picture(forecasts: dict[str, pd.DataFrame], replicates: dict[str, pd.DataFrame]) -> Figure:
    picture = Figure(figsize=(9, 5.5), layout="constrained")
    axes = picture.subplots(2, sharex=True, sharey=True)
    for ax, scores, title in zip(
        axes, [forecasts, replicates], ["Day 1, one window ahead", "Day 2 from day 1"], strict=True
    ):
        for (name, colour), style in zip(COLOURS.items(), ["-", "--", ":"], strict=True):
            if name in scores:
                ax.plot(scores[name]["auc"], style, color=colour, label=name)
        ax.set(title=title, ylabel="AUC")
    axes[0].legend(loc="lower left", frameon=False)
    axes[1].set_xlabel("ten-minute window")
    return picture


def _parts(results: Results) -> str:
    rows = []
    for name, found in results.items():
        lengths = [
            f"{key}={value}" for key, value in found[0]["settings"].items() if key in ("tune", "draws", "sweeps")
        ]
        rows.append([f"`{name}`", ", ".join(lengths), figure(sum(one["seconds"] for one in found))])
    minutes = sum(one["seconds"] for found in results.values() for one in found) / 60
    total = f"{minutes:.0f} core-minutes in all, on {found[0]['machine']}."
    return f"{table(['part', 'length of a chain', 'core-seconds'], rows)}\n\n{total}"
