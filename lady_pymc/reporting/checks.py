"""Whether networks drawn from the fit look like the observed ones, in a picture and in words."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd
from pymc import Model

from lady_pymc import plots
from lady_pymc._util.types import Seed
from lady_pymc._util.wording import joined
from lady_pymc.compat import Result
from lady_pymc.network.samples import active_actors
from lady_pymc.posterior.draws import Draws
from lady_pymc.posterior.summaries.intervals import statistics_table
from lady_pymc.posterior.summaries.statistics import CHECKED_ACTORS, network_statistics
from lady_pymc.reporting.pictures import data_url, page_figure

#: A statistic is reproduced if its observed value is in the 95% predictive interval at least this often.
REPRODUCED = 0.85
SAMPLES, FEWER_SAMPLES = 200, 100  # the second for a large network

# By statistic: its name, and what it measures.
_MEANINGS = {
    "density": ("the amount of contact", "Density: the share of pairs in contact"),
    "degree": ("each person's number of partners", "Degree: how many others a person meets in a window"),
    "out_degree": ("each person's outgoing ties", "Out-degree: how many ties a person sends in a window"),
    "in_degree": ("each person's incoming ties", "In-degree: how many ties a person receives in a window"),
    "reciprocity": ("returned ties", "Reciprocity: the share of ties that go both ways"),
    "transitivity": ("clustering", "Transitivity: how often two partners of one person also meet"),
    "persistence": ("lasting contacts", "Persistence: the share of contacts that go on into the next window"),
    "contacts": ("the total of the counts", "The sum of the counts in a window"),
    "largest_count": ("the largest count", "The largest count in a window"),
    "count_share": ("the spread of the counts", "The share of pairs with each count"),
}


@dataclass(frozen=True)
class Checks:
    """A row for each statistic, the verdict on all, and a picture as a data URL."""

    rows: list[dict[str, Any]]
    fits: bool
    verdict: str
    picture: str


def run_checks(idata: Result, fitted: Draws, by: list[str], random_seed: Seed, model: Model | None) -> Checks:
    net, large = fitted.network, fitted.cells.many
    actors = net.actors[active_actors(net.ties, CHECKED_ACTORS)] if large else None
    draws = math.ceil((FEWER_SAMPLES if large else SAMPLES) / fitted.n_chains)
    stats = network_statistics(idata, by or None, actors=actors, draws=draws, random_seed=random_seed, model=model)
    table = statistics_table(stats).dropna(subset="inside")
    rows = [_row(str(name), part) for name, part in table.groupby("statistic", sort=False)]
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
    over_time = [row["statistic"] for row in rows if stats["observed_data"][row["statistic"]].ndim == 1]
    return Checks(rows, not missed, verdict, _picture(stats, over_time))


def _row(statistic: str, part: pd.DataFrame) -> dict[str, Any]:
    attribute = statistic.removeprefix("assortativity_")
    mixing = f"mixing by {attribute}", f"Assortativity: how much people keep to their own {attribute}"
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


def _picture(stats: Result, names: list[str]) -> str:
    n_rows = math.ceil(len(names) / 2)
    figure = page_figure(0.5 + 2.3 * n_rows)
    axes = [figure.add_subplot(n_rows, 2, place + 1) for place in range(len(names))]
    plots.statistics(stats, names, ax=axes)
    return data_url(figure)
