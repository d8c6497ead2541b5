"""Whether networks drawn from the fit look like the observed ones, in a picture and in words."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd
from pymc import Model

from lady_pymc._util.types import Seed
from lady_pymc._util.wording import joined
from lady_pymc.compat import Result
from lady_pymc.network.samples import active_actors
from lady_pymc.plots.style import PALETTE, label_panel
from lady_pymc.plots.timeline import Timeline
from lady_pymc.posterior.draws import Draws
from lady_pymc.posterior.summaries.intervals import statistics_table
from lady_pymc.posterior.summaries.statistics import CHECKED_ACTORS, network_statistics
from lady_pymc.reporting.pictures import data_url, page_figure
from lady_pymc.reporting.prose import attribute_labels

#: A statistic is reproduced if its observed value is in the 95% predictive interval at least this often.
REPRODUCED = 0.85
SAMPLES, FEWER_SAMPLES = 200, 100  # the second for a large network

# By statistic: its name, and what it measures.
_MEANINGS = {
    "density": ("the amount of contact", "The share of pairs in contact"),
    "degree": ("each person's number of partners", "How many others a person meets in a window"),
    "out_degree": ("each person's outgoing ties", "How many ties a person sends in a window"),
    "in_degree": ("each person's incoming ties", "How many ties a person receives in a window"),
    "reciprocity": ("returned ties", "The share of ties that go both ways"),
    "transitivity": ("clustering", "How often two partners of one person also meet"),
    "persistence": ("lasting contacts", "The share of contacts that go on into the next window"),
    "contacts": ("the total of the counts", "The sum of the counts in a window"),
    "largest_count": ("the largest count", "The largest count in a window"),
    "count_share": ("the spread of the counts", "The share of pairs with each count"),
}


@dataclass(frozen=True)
class Checks:
    """A row for each statistic, the verdict on all, and for each row a picture as a data URL."""

    rows: list[dict[str, Any]]
    fits: bool
    verdict: str
    pictures: list[str]


def run_checks(idata: Result, fitted: Draws, by: list[str], random_seed: Seed, model: Model | None) -> Checks:
    net, large = fitted.network, fitted.cells.many
    actors = net.actors[active_actors(net.ties, CHECKED_ACTORS)] if large else None
    draws = math.ceil((FEWER_SAMPLES if large else SAMPLES) / fitted.n_chains)
    stats = network_statistics(idata, by or None, actors=actors, draws=draws, random_seed=random_seed, model=model)
    table = statistics_table(stats)
    table = table[table.groupby("statistic")["inside"].transform("count") > 0]
    parts = {str(name): part for name, part in table.groupby("statistic", sort=False)}
    labels = {f"assortativity_{name}".replace("/", "_"): label for name, label in attribute_labels(net).items()}
    rows = [_row(name, part, labels.get(name, "")) for name, part in parts.items()]
    missed = [row["name"] for row in rows if not row["reproduced"]]
    if missed:
        verdict = (
            f"Networks drawn from the model match the data on {len(rows) - len(missed)} of {len(rows)} checks. "
            f"They miss {joined(missed)}, so take care with questions that turn on that."
        )
    else:
        verdict = f"Networks drawn from the model match the data on all {len(rows)} checks."
    if actors is not None:
        verdict += f" The network is large, so the checks are of the ties among {len(actors)} active people."
    return Checks(rows, not missed, verdict, [_picture(row, parts[row["statistic"]]) for row in rows])


def _row(statistic: str, part: pd.DataFrame, attribute: str) -> dict[str, Any]:
    part = part.dropna(subset="inside")
    mixing = f"mixing by {attribute}", f"How much people keep to their own {attribute}"
    name, meaning = _MEANINGS.get(statistic, mixing)
    inside = float(part["inside"].mean())
    return {
        "statistic": statistic,
        "name": name,
        "meaning": meaning,
        "inside": inside,
        "above": float((part["observed"] > part["predicted_upper"]).mean()),
        "below": float((part["observed"] < part["predicted_lower"]).mean()),
        "reproduced": inside >= REPRODUCED,
    }


def _picture(row: dict[str, Any], part: pd.DataFrame) -> str:
    """Of a statistic with a value for each actor or count, it shows the busiest actor, or the count 1."""
    which = ""
    if row["statistic"] == "count_share":
        part, which = part[part["label"] == "1"], "pairs with a count of 1"
    elif part["label"].notna().any():
        busiest = part.groupby("label", sort=False)["observed"].sum().idxmax()
        part, which = part[part["label"] == busiest], "the busiest person"
    figure = page_figure(2.3, 0.45)
    ax = figure.add_subplot()
    timeline, outside = Timeline(ax, part["time"]), (part["inside"] == 0).to_numpy()
    timeline.band(part["predicted_lower"], part["predicted_upper"], PALETTE[4], 0.5)
    ax.plot(timeline.x[~outside], part["observed"][~outside], "o", color="black", markersize=2.5)
    ax.plot(timeline.x[outside], part["observed"][outside], "X", color=PALETTE[5], markersize=5, markeredgewidth=0)
    label_panel(ax, xlabel="", ylabel=which)
    return data_url(figure)
