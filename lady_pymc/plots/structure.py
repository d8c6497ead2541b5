"""When the network rearranged, and who was in which group."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.patches import Patch
from pymc import Model

from lady_pymc.compat import Result
from lady_pymc.plots.dial import Dial
from lady_pymc.plots.style import PALETTE, label_panel, legend, panels, spaced, text
from lady_pymc.plots.timeline import Timeline
from lady_pymc.posterior.draws import Draws
from lady_pymc.posterior.options import tail_levels
from lady_pymc.posterior.summaries.changes import MIN_PROBABILITY, changes_among, relative_tempo
from lady_pymc.posterior.summaries.communities import NO_GROUP

_MOST_NAMED = 40
_PALEST = 0.15


def change_points(
    idata: Result,
    *,
    min_probability: float = MIN_PROBABILITY,
    prob: float = 0.95,
    model: Model | None = None,
    ax: Axes | None = None,
) -> Axes:
    """How far the actors moved into each window, with a mark at each change that `lady.change_points` finds.

    Args:
        idata: The result of `fit`, `pm.sample`, `update` or `load`, for `preset="adaptive"` or `tempo=True`.
        min_probability: Mark the steps that are at least so likely to be changes.
        prob: The mass of the central intervals.
        model: The model, if it was written by hand.
        ax: The axes to draw on.

    Examples:
        >>> ax = lady.plots.change_points(lady.fit(net, preset="adaptive", random_seed=0))
    """
    draws = Draws(idata, model)
    relative = relative_tempo(draws)
    changes = changes_among(relative, draws.times, min_probability)
    lower, upper, median = np.quantile(np.sqrt(relative), [*tail_levels(prob), 0.5], axis=1)
    [panel] = panels(ax, 1, (8.0, 3.0))
    timeline = Timeline(panel, draws.times)
    panel.axhline(1, color="0.6", linewidth=0.8, linestyle=":")
    entries = {
        "median": timeline.line(median, color=PALETTE[0]),
        f"{100 * prob:g}% interval": timeline.band(lower, upper, PALETTE[0], 0.2),
    }
    if len(changes):
        x = timeline.x[draws.times.searchsorted(changes["time"])]
        [entries["change"]] = panel.plot(x, changes["size"], "D", color=PALETTE[5], markersize=5)
    label_panel(panel, "how far the actors moved", ylabel="times a quiet step")
    panel.set_ylim(bottom=0)
    legend(panel, entries)
    return panel


def groups(labels: xr.DataArray, *, ax: Axes | None = None) -> Axes:
    """A row for each actor and a column for each window, in the colour of the group, and paler where it is unsure.

    Actors who are usually together are in neighbouring rows. White is no group.

    Args:
        labels: The result of `lady.groups`, or some of its times and actors.
        ax: The axes to draw on.

    Examples:
        >>> ax = lady.plots.groups(lady.groups(idata))
    """
    is_whole = isinstance(labels, xr.DataArray) and set(labels.dims) == {"time", "actor"} and labels.size
    if not (is_whole and "probability" in labels.coords):
        raise ValueError("plots.groups takes the result of lady.groups(idata), with its times and its actors.")
    labels = labels.transpose("actor", "time")
    usual = pd.DataFrame(labels.where(labels != NO_GROUP).values).mode(axis=1).reindex(columns=[0])[0]
    labels = labels.isel(actor=np.lexsort([*labels.values.T[::-1], usual]))
    values, (n_actors, n_times) = labels.values, labels.shape

    names, cells = np.unique(values[values != NO_GROUP], return_counts=True)
    n_coloured = len(names) if len(names) <= len(PALETTE) else len(PALETTE) - 1
    coloured = np.sort(names[np.argsort(-cells, kind="stable")[:n_coloured]])
    colours = to_rgba_array(PALETTE)[pd.Index(coloured).get_indexer(values.ravel())].reshape(*values.shape, 4)
    colours[..., 3] = np.nan_to_num(np.maximum(labels["probability"].values, _PALEST))

    [panel] = panels(ax, 1, (8.0, min(2.0 + 0.11 * n_actors, 6.0)))
    panel.imshow(colours, aspect="auto", interpolation="nearest")
    dial = Dial.of(labels.indexes["time"])
    ticks = spaced(n_times, 8 if dial == Dial() else 4)
    panel.set_xticks(ticks, dial.texts(labels.indexes["time"][ticks], brief=True), fontsize="small")
    named = np.arange(n_actors if n_actors <= _MOST_NAMED else 0)
    panel.set_yticks(named, [text(actor) for actor in labels.indexes["actor"][named]], fontsize="x-small")
    label_panel(panel, "groups; paler is less sure", xlabel="window", ylabel="actor")
    entries = {str(name): Patch(color=colour) for name, colour in zip(coloured, PALETTE, strict=False)}
    if n_coloured < len(names):
        entries[f"{len(names) - n_coloured} others"] = Patch(color=PALETTE[-1])
    legend(panel, entries, "group")
    return panel
