"""The actors' latent positions over time."""

import numpy as np
from pymc import Model

from lady_pymc._util.arguments import whole_number
from lady_pymc._util.types import Actors
from lady_pymc.compat import Result
from lady_pymc.plots.style import DASHES, PALETTE, Panels, coloured_groups, label_panel, legend, named_actors, panels
from lady_pymc.plots.timeline import Timeline
from lady_pymc.posterior.draws import Draws
from lady_pymc.posterior.summaries.alignment import aligned_positions


def trajectories(
    idata: Result,
    actors: Actors = None,
    *,
    by: str | None = None,
    n_dims: int | None = None,
    prob: float = 0.95,
    model: Model | None = None,
    ax: Panels = None,
) -> np.ndarray:
    """A panel for each principal axis, with the actors' positions after aligning all draws and windows.

    The data say nothing of a rotation or reflection of all actors, so read only who moves with whom.
    A directed network has panels for senders and for receivers.

    Args:
        idata: The result of `fit`, `pm.sample`, `update`, `forecast` or `load`.
        actors: Draw these alone, with their intervals. By default the means of all are drawn.
        by: The attribute that colours the actors.
        n_dims: Draw only so many axes. They come in order of their share of the spread, so the last say little.
        prob: The mass of the central intervals.
        model: The model, if it was written by hand. Its path must be named "position".
        ax: Axes, one for each panel.

    Examples:
        >>> axes = lady.plots.trajectories(idata, actors=[2, 21])
    """
    draws = Draws(idata, model)
    names, codes = coloured_groups(draws.network, by)
    places = np.arange(len(codes)) if actors is None else named_actors(draws.actors, actors)
    if actors is not None and by is None:
        if len(places) > len(PALETTE):
            raise ValueError(f"Colours tell at most {len(PALETTE)} actors apart. Name fewer, or colour them with by=.")
        names, codes[places] = list(draws.actors[places]), np.arange(len(places))
    mean, lower, upper = aligned_positions(draws, prob)
    spread = (mean**2).sum(axis=(0, 1, 2))
    n_roles, n_dims = mean.shape[1], len(spread) if n_dims is None else whole_number("n_dims", n_dims, 1)
    n_dims = min(n_dims, len(spread))
    axes, entries = panels(ax, n_roles * n_dims, (5.0, 2.6)), {}
    for panel, (dim, role) in zip(axes, np.ndindex(n_dims, n_roles), strict=True):
        timeline = Timeline(panel, draws.times)
        for place in places[np.argsort(codes[places], kind="stable")]:
            group, series = codes[place], (slice(None), role, place, dim)
            style = {"color": PALETTE[group], "linestyle": DASHES[group % len(DASHES)]}
            if actors is None:
                style |= {"linewidth": 0.9, "alpha": 0.8}  # type: ignore[dict-item]
            else:
                timeline.band(lower[series], upper[series], PALETTE[group], 0.2)
            entries[names[group]] = timeline.line(mean[series], **style)
        title = f"dimension {dim + 1}" + (", as sender", ", as receiver")[role] * (n_roles > 1)
        label_panel(panel, title, ylabel="aligned position")
        panel.set_title(f"{spread[dim] / (spread.sum() or 1):.0%} of the spread", loc="right", fontsize="small")
    if by is not None or actors is not None:
        legend(axes, entries, f"actor, with its {100 * prob:g}% interval" if by is None else by)
    return axes
