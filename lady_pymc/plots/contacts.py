"""Whom actors are expected to meet: as a network, and by group."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from pymc import Model

from lady_pymc._util.memory import require_memory
from lady_pymc._util.types import Actors, Seed, Windows
from lady_pymc.compat import Result
from lady_pymc.network.cells import Undirected
from lady_pymc.network.labels import actor_positions
from lady_pymc.plots.dial import Dial
from lady_pymc.plots.layout import network_layout, spacing
from lady_pymc.plots.style import (
    MARKERS,
    PALETTE,
    Panels,
    coloured_groups,
    label_panel,
    legend,
    named_actors,
    panels,
    spaced,
    text,
)
from lady_pymc.plots.timeline import Timeline
from lady_pymc.posterior.draws import Draws
from lady_pymc.posterior.layers import in_layer
from lady_pymc.posterior.summaries.exposure import contacts_with_groups

_MOST_NAMED = 40
_LINES_PER_ACTOR = 4
_HATCHES = ("", "////", "....", "\\\\\\\\")


def contacts_by_group(
    idata: Result,
    by: str | None,
    actors: Actors = None,
    *,
    layer: Hashable | None = None,
    model: Model | None = None,
    ax: Panels = None,
) -> np.ndarray:
    """A panel for each actor: its expected contacts in each window, stacked by the partner's group.

    Args:
        idata: The result of `forecast` or of a fit, or a list of them, such as a day's one-step forecasts.
        by: The attribute that forms the groups.
        actors: Their labels; by default the busiest of each group, for up to six groups.
        layer: The layer, by label, if there are several. By default a contact is a tie in any.
        model: The model, if it was written by hand.
        ax: Axes, one for each actor.

    Examples:
        >>> axes = lady.plots.contacts_by_group(idata, "class", actors=[2, 21])
    """
    sources = [
        Draws(in_layer(result, layer), model) for result in (idata if isinstance(idata, list | tuple) else [idata])
    ]
    if not sources or not all(source.actors.equals(sources[0].actors) for source in sources):
        raise ValueError("Give at least one result, and results that all have the same actors.")
    labels, (names, codes) = sources[0].actors, coloured_groups(sources[0].network, by)
    times = sources[0].times.append([source.times for source in sources[1:]])
    contacts = np.concatenate([contacts_with_groups(source, source.windows(), codes) for source in sources])
    by_time = pd.DataFrame(contacts.reshape(len(times), -1), times).groupby(level=0).mean()
    contacts = by_time.to_numpy().reshape(-1, *contacts.shape[1:])
    if actors is None:
        places = pd.Series(contacts.sum(axis=(0, 2))).groupby(codes).idxmax().to_numpy()[spaced(len(names), 6)]
    else:
        places = named_actors(labels, actors)
    axes, entries = panels(ax, len(places), (5.0, 2.3)), {}
    for panel, place in zip(axes, places, strict=True):
        timeline, tops = Timeline(panel, by_time.index), contacts[:, place].cumsum(axis=1)
        for group, name in enumerate(names):
            style = {"facecolor": PALETTE[group], "hatch": _HATCHES[group % 4], "edgecolor": "white", "linewidth": 0}
            entries[name] = timeline.bars(tops[:, group] - contacts[:, place, group], tops[:, group], **style)
        panel.set_ylim(0, 1.05 * contacts[:, places].sum(axis=2).max() or 1)
        label_panel(panel, f"actor {labels[place]} ({names[codes[place]]})", ylabel="expected contacts")
    legend(axes, entries, None if by is None else f"partner's {by}")
    return axes


def network(
    idata: Result,
    *,
    by: str | None = None,
    cases: Actors = None,
    time: Windows | None = None,
    random_seed: Seed = 0,
    layer: Hashable | None = None,
    model: Model | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The network of mean contact probabilities. Likely partners lie close, and area shows the expected degree.

    Lines join the likeliest pairs, in whichever direction.

    Args:
        idata: The result of `forecast`, or of a fit.
        by: The attribute that colours the actors.
        cases: Actors to ring and name. In a small network all are named.
        time: Average over these windows, by label; all by default.
        random_seed: Seeds the layout.
        layer: The layer, by label, if there are several. By default a contact is a tie in any.
        model: The model, if it was written by hand.
        ax: The axes to draw on.

    Examples:
        >>> ax = lady.plots.network(lady.forecast(idata), by="class", cases=[2, 21])
    """
    draws = Draws(in_layer(idata, layer), model)
    windows, count = draws.some_windows(time), len(draws.actors)
    names, codes = coloured_groups(draws.network, by)
    ringed = actor_positions(draws.actors, [] if cases is None else cases)
    require_memory(400.0 * count**2, f"a layout of {count:,} actors", "list the pairs with likeliest_contacts")
    [ax] = panels(ax, 1, (7.0, 7.0))
    total = sum((draws.mean_probability([window])[0] for window in windows), np.zeros(1))
    weights = draws.cells.matrices(total / len(windows))
    weights = np.maximum(weights, weights.T)
    places, degree = network_layout(weights, random_seed=random_seed), weights.sum(axis=1)
    _lines(ax, places, weights)

    widest = 0.4 * spacing(count) * min(ax.bbox.size) * 72 / ax.figure.dpi
    areas = widest**2 * np.maximum(degree / (degree.max() or 1), 0.06)
    entries: dict[str, Any] = {}
    for group, name in enumerate(names):
        own = codes == group
        ax.scatter(*places[own].T, areas[own], PALETTE[group], marker=MARKERS[group], edgecolors="0.2", linewidths=0.4)
        if by is not None:
            entries[name] = Line2D([], [], color=PALETTE[group], marker=MARKERS[group], linestyle="")
    widths = np.sqrt(areas)
    if len(ringed):
        widths[ringed] = 1.5 * widths[ringed] + 4
        ax.scatter(*places[ringed].T, widths[ringed] ** 2, facecolors="none", edgecolors="black")
        entries["a case"] = Line2D([], [], color="black", marker="o", markersize=9, fillstyle="none", linestyle="")
    outline = [patheffects.withStroke(linewidth=2, foreground="white")]
    for actor in range(count) if count <= _MOST_NAMED else ringed:
        style: dict[str, Any] = {"ha": "center", "va": "bottom", "fontsize": "small", "path_effects": outline}
        ax.annotate(
            text(draws.actors[actor]), places[actor], (0, 0.7 * widths[actor]), "data", "offset points", **style
        )
    dial = Dial.of(draws.network.times)
    span = " to ".join(dial.texts(draws.times[np.unique([windows.min(), windows.max()])], brief=True))
    ax.set_title(
        f"{'Forecast' if draws.is_forecast else 'Fitted'} contacts, {'' if dial.in_seconds else 'time '}{span}\n"
        f"area: expected partners in a window, up to {degree.max():.3g}",
        fontsize="medium",
    )
    ax.set_aspect("equal")
    ax.margins(0.07)
    ax.set_axis_off()
    legend(ax, entries, by)
    return ax


def _lines(ax: Axes, places: np.ndarray, weights: np.ndarray) -> None:
    pairs = np.column_stack(Undirected(len(places)).pairs())
    strength = weights[tuple(pairs.T)]
    kept = np.argsort(strength)[-_LINES_PER_ACTOR * len(places) :]
    shade = 0.6 * strength[kept] / (strength.max() or 1)
    ax.add_collection(LineCollection(list(places[pairs[kept]]), colors="0.3", alpha=shade, linewidths=0.8, zorder=0))
