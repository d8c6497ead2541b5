"""What all figures share: colours, panels, legends, and the user's labels."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.layout_engine import ConstrainedLayoutEngine

from lady_pymc._util.types import Actors
from lady_pymc.network import DynamicNetwork
from lady_pymc.network.labels import actor_positions
from lady_pymc.posterior.summaries.exposure import actor_groups

#: Okabe and Ito's colours, then five that colour-blind readers can tell from them. Shapes repeat the distinction.
PALETTE = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442"),
    *("#332288", "#999999", "#882255", "#999933", "#222222"),
)
MARKERS = "osD^vP<>Xph*"
DASHES = ("-", "--", "-.", ":")
MOST_PANELS = 60
_LONGEST_LABEL = 32

#: The axes to draw on, one for each panel. None makes a new figure.
Panels: TypeAlias = Axes | Sequence[Axes] | np.ndarray | None


def panels(ax: Panels, count: int, size: tuple[float, float], columns: int = 2) -> np.ndarray:
    """`count` axes in a flat array: the user's, or those of a new figure with panels of `size` inches."""
    if ax is not None:
        axes = np.ravel(np.array(ax, dtype=object))
        if not all(isinstance(one, Axes) for one in axes):
            raise TypeError(f"ax= takes Matplotlib axes, such as those of plt.subplots, not {ax!r:.60}.")
        if len(axes) < count:
            raise ValueError(f"This figure has {count} panels, but ax= has {len(axes)}. Give more, or select fewer.")
        return axes[:count]
    if count > MOST_PANELS:
        raise ValueError(f"This figure would have {count} panels. Select at most {MOST_PANELS}, or give ax=.")
    import matplotlib.pyplot as plt  # which chooses a backend, and is not needed for the user's own axes

    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = plt.figure(figsize=(max(size[0] * columns, 6.4), size[1] * rows + 0.5), layout="constrained")
    return np.array([figure.add_subplot(rows, columns, place + 1) for place in range(count)], dtype=object)


def label_panel(ax: Axes, title: Hashable = "", **labels: str | tuple[float, float]) -> None:
    ax.set_title(text(title), loc="left", fontsize="medium")
    ax.set(**labels)
    ax.spines[["top", "right"]].set_visible(False)


def legend(axes: Axes | np.ndarray, entries: Mapping[str, Any], title: Hashable = None) -> None:
    """One legend below the panels, where it hides no data."""
    if not entries:
        return
    axes = np.array(axes, dtype=object).ravel()
    figure = axes[0].figure
    alone = set(figure.axes) == set(axes) and isinstance(figure.figure.get_layout_engine(), ConstrainedLayoutEngine)
    labels = [text(label) for label in entries]
    inches = figure.bbox.width / figure.dpi * (1 if alone else 1.2 * axes[-1].get_position().width)
    rows = math.ceil(len(labels) / max(int(inches / (0.65 + 0.06 * max(map(len, labels)))), 1))
    options = {"ncols": math.ceil(len(labels) / rows), "frameon": False, "fontsize": "small"}
    options |= {} if title is None else {"title": text(title), "title_fontsize": "small"}
    if alone and not figure.legends:
        figure.legend(entries.values(), labels, loc="outside lower center", **options)
    else:
        below = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 5 if axes[-1].axison else 0.5}
        axes[-1].legend(entries.values(), labels, **below, **options)


def text(label: Hashable) -> str:
    """A label as it is written. Matplotlib would read `$` as mathematics, and hide one that starts with `_`."""
    written = " ".join(str(label).split())
    if len(written) > 2 * _LONGEST_LABEL:
        written = f"{written[:_LONGEST_LABEL]}…{written[-_LONGEST_LABEL // 2 :]}"
    return "\u200b" * written.startswith("_") + written.replace("$", r"\$")


def coloured_groups(net: DynamicNetwork, by: str | None) -> tuple[list[str], np.ndarray]:
    """The groups' names, and each actor's group. The smallest are merged if the colours run out."""
    names, codes = actor_groups(net, by)
    if len(names) <= len(PALETTE):
        return names, codes
    kept = np.sort(np.argsort(-np.bincount(codes), kind="stable")[: len(PALETTE) - 1])
    merged = np.full(len(names), len(kept))
    merged[kept] = np.arange(len(kept))
    return [*(names[k] for k in kept), f"{len(names) - len(kept)} others"], merged[codes]


def named_actors(labels: pd.Index, actors: Actors) -> np.ndarray:
    """The positions of the actors that a figure is to show."""
    if not len(places := actor_positions(labels, actors)):
        raise ValueError("actors= is empty. Name at least one.")
    return places


def spaced(count: int, most: int) -> np.ndarray:
    """At most so many positions among `count`, evenly spaced from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)
