"""The changes and the groups, as tables and pictures."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pymc import Model

from lady_pymc import plots
from lady_pymc._util.wording import listed
from lady_pymc.compat import Result
from lady_pymc.plots.dial import Dial
from lady_pymc.posterior.draws import Draws
from lady_pymc.posterior.summaries.alignment import has_positions
from lady_pymc.posterior.summaries.changes import change_points, has_tempo
from lady_pymc.posterior.summaries.communities import NO_GROUP, groups
from lady_pymc.posterior.summaries.exposure import actor_groups
from lady_pymc.reporting.pictures import data_url, page_figure

MOST_ROWS = 20


@dataclass(frozen=True)
class Finding:
    """The main rows of a table, how many it has in all, and a picture as a data URL."""

    rows: pd.DataFrame
    count: int
    picture: str


def find_changes(idata: Result, draws: Draws, model: Model | None) -> Finding | None:
    """The largest changes, or None for a model without a tempo."""
    if not has_tempo(draws):
        return None
    table, figure = change_points(idata, model=model), page_figure(3.2)
    plots.change_points(idata, model=model, ax=figure.add_subplot())
    table["time"] = np.array(Dial.of(draws.network.times).texts(draws.times))[draws.times.searchsorted(table["time"])]
    return Finding(table.nlargest(MOST_ROWS, "size").sort_index(), len(table), data_url(figure))


def find_groups(idata: Result, draws: Draws, by: str | None, model: Model | None) -> Finding | None:
    """The groups that are largest and last longest, or None for a model without positions."""
    if not has_positions(draws):
        return None
    labels, figure = groups(idata, model=model), page_figure(5.5)
    plots.groups(labels, ax=figure.add_subplot())
    kinds, codes = actor_groups(draws.network, by)
    names, cells = np.unique(labels.values[labels.values != NO_GROUP], return_counts=True)
    rows = []
    for name in np.sort(names[np.argsort(-cells, kind="stable")[:MOST_ROWS]]):
        member = labels.values == name
        windows, stays = member.any(axis=1).sum(), member.sum(axis=0)
        shares = np.bincount(codes, stays) / stays.sum()
        rows.append(
            {
                "group": name,
                "windows": windows,
                "people": stays.sum() / windows,
                "sure": labels["probability"].values[member].mean(),
                "kind": f"{kinds[shares.argmax()]} ({shares.max():.0%})",
                "members": listed(draws.actors[2 * stays >= windows], 6),
            }
        )
    return Finding(pd.DataFrame(rows), len(names), data_url(figure))
