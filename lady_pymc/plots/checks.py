"""Statistics of the observed networks against the model's bands."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from lady_pymc._util.types import Actors, Names
from lady_pymc.compat import Result, make_result
from lady_pymc.network.labels import actor_positions
from lady_pymc.plots.style import PALETTE, Panels, label_panel, legend, panels, spaced
from lady_pymc.plots.timeline import Timeline
from lady_pymc.posterior.logits import by_sample
from lady_pymc.posterior.options import tail_levels
from lady_pymc.posterior.summaries.intervals import (
    chosen_statistics,
    of_layer,
    statistics_groups,
    statistics_table,
    summarise,
)
from lady_pymc.posterior.summaries.statistics import OBSERVED, PREDICTED

_PANEL = (5.0, 2.3)
_DOTS: dict[str, Any] = {"color": "black", "marker": "o", "markersize": 3, "linestyle": ""}
_CROSSES: dict[str, Any] = {"color": PALETTE[5], "marker": "X", "markersize": 5, "markeredgewidth": 0, "linestyle": ""}


def statistics(
    stats: Result, names: Names = None, *, prob: float = 0.95, layer: Hashable | None = None, ax: Panels = None
) -> np.ndarray:
    """A panel for each statistic: as observed, as expected with its HDI, and its predictive interval.

    The histogram `count_share` is drawn for all windows together.

    Args:
        stats: The result of `network_statistics`, or a list of them for successive times.
        names: The statistics; by default all but those with a value for each actor, which `degrees` draws.
        prob: The mass of the intervals.
        layer: The layer, by label, if there are several.
        ax: Axes, one for each statistic.

    Examples:
        >>> axes = lady.plots.statistics(lady.network_statistics(idata), ["density", "persistence"])
    """
    tail_levels(prob)
    found = statistics_groups(stats := of_layer(stats, layer))
    predicted = found[PREDICTED]
    chosen = chosen_statistics(predicted, names)
    of_actors = [name for name in chosen if "actor" in predicted[name].dims]
    if of_actors and (names is not None or of_actors == chosen):
        raise ValueError(f"{of_actors[0]!r} has a value for each actor. Draw it with plots.degrees.")
    chosen = [name for name in chosen if name not in of_actors]
    axes = panels(ax, len(chosen), _PANEL)
    entries: dict[str, Any] = {}
    for panel, name in zip(axes, chosen, strict=True):
        if "count" in predicted[name].dims:
            entries = _histogram(panel, found, name, prob) | entries
        else:
            entries |= _series(panel, statistics_table(stats, name, prob=prob), prob)
        label_panel(panel, predicted[name].attrs.get("long_name", name))
    legend(axes, entries)
    return axes


def degrees(
    stats: Result,
    actors: Actors = None,
    *,
    name: str | None = None,
    prob: float = 0.95,
    layer: Hashable | None = None,
    ax: Panels = None,
) -> np.ndarray:
    """A panel for each actor: its degree as observed, as expected with its HDI, and the predictive interval.

    Args:
        stats: The result of `network_statistics`, or a list of them for successive times.
        actors: Their labels; by default four, from the busiest to the least busy.
        name: Another statistic with a value for each actor, such as "in_degree".
        prob: The mass of the intervals.
        layer: The layer, by label, if there are several.
        ax: Axes, one for each actor.

    Examples:
        >>> axes = lady.plots.degrees(lady.network_statistics(idata), actors=[2, 21])
    """
    tail_levels(prob)
    found = statistics_groups(stats := of_layer(stats, layer))
    predicted = found[PREDICTED]
    default = "out_degree" if "out_degree" in predicted and "degree" not in predicted else "degree"
    [name] = chosen_statistics(predicted, [name or default])
    if "actor" not in predicted[name].dims:
        raise ValueError(f"{name!r} has no value for each actor. Draw it with plots.statistics.")
    labels = predicted.indexes["actor"]
    if actors is None:
        ranked = predicted[name].mean(["chain", "draw", "time"]).to_series().reset_index(drop=True).dropna()
        places = ranked.sort_values(ascending=False, kind="stable").index[spaced(len(ranked), 4)]
    else:
        places = actor_positions(labels, actors)
    if not len(places):
        raise ValueError("There is no actor to draw. Name at least one in actors=.")
    axes = panels(ax, len(places), _PANEL)
    entries: dict[str, Any] = {}
    for panel, place in zip(axes, places, strict=True):
        own = {group: values[[name]].isel(actor=[place]) for group, values in found.items() if name in values}
        entries |= _series(panel, statistics_table(make_result(own), prob=prob), prob)
        label_panel(panel, f"actor {labels[place]}", ylabel=predicted[name].attrs.get("long_name", name))
    legend(axes, entries)
    return axes


def _series(ax: Axes, table: pd.DataFrame, prob: float) -> dict[str, Any]:
    timeline = Timeline(ax, table["time"])
    entries: dict[str, Any] = {}
    if table["predicted"].isna().all() and table["observed"].isna().all():
        ax.text(0.5, 0.5, "undefined in every window", ha="center", transform=ax.transAxes)
        return entries
    entries[_predictive(prob)] = timeline.band(table["predicted_lower"], table["predicted_upper"], PALETTE[4], 0.35)
    if table["expected"].notna().any():
        band = timeline.band(table["expected_lower"], table["expected_upper"], PALETTE[0], 0.4)
        entries[f"expected, with its {100 * prob:g}% interval"] = (
            band,
            timeline.line(table["expected"], color=PALETTE[0]),
        )
    if table["observed"].notna().any():
        outside = (table["inside"] == 0).to_numpy()
        [entries["observed"]] = ax.plot(timeline.x[~outside], table["observed"][~outside], **_DOTS)
        if outside.any():
            [entries["observed, outside the interval"]] = ax.plot(
                timeline.x[outside], table["observed"][outside], **_CROSSES
            )
    return entries


def _histogram(ax: Axes, found: dict[str, xr.Dataset], name: str, prob: float) -> dict[str, Any]:
    shares = found[PREDICTED][name].mean("time")
    _, lower, upper = summarise(by_sample(shares.variable, "count"), prob)
    places = np.arange(len(lower))
    entries = {_predictive(prob): ax.bar(places, upper - lower, 0.7, lower, color=PALETTE[4], alpha=0.35)[0]}
    ax.hlines([lower, upper], np.tile(places - 0.35, 2), np.tile(places + 0.35, 2), PALETTE[4], linewidth=1)
    seen = found[OBSERVED][name].mean("time").values if name in found[OBSERVED] else np.empty(0)
    if len(seen):
        [entries["observed"]] = ax.plot(places, seen, **_DOTS)
    # Linear below the least share that there is, so that a bin which stayed empty shows at 0.
    drawn = np.concatenate([lower, upper, seen])
    ax.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(drawn[drawn > 0].min(initial=0.1))), linscale=0.5)
    ax.set_ylim(0, 2)
    ax.set_xticks(places, shares["count"].values, rotation=45 * (len(places) > 9))
    ax.set_xlabel("contacts in a window")
    return entries


def _predictive(prob: float) -> str:
    return f"{100 * prob:g}% predictive interval"
