"""Contact probabilities as matrices of actors."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from numpy.typing import ArrayLike
from pymc import Model

from lady_pymc._util.memory import require_memory
from lady_pymc._util.types import Windows
from lady_pymc._util.wording import listed
from lady_pymc.compat import Result
from lady_pymc.network import DynamicNetwork
from lady_pymc.network.labels import find_actors
from lady_pymc.plots.dial import Dial
from lady_pymc.plots.style import Panels, coloured_groups, panels, spaced, text
from lady_pymc.posterior.draws import Draws
from lady_pymc.posterior.layers import in_layer

_WINDOWS = 5
_MOST_TICKS = 16
_COLOURS = colormaps["Blues"].with_extremes(bad="0.75")


def probability_matrices(
    idata: Result,
    time: Windows | None = None,
    *,
    by: str | None = None,
    observed: bool = False,
    layer: Hashable | None = None,
    model: Model | None = None,
    ax: Panels = None,
) -> np.ndarray:
    """The posterior mean probability of every pair's contact, in a panel for each window.

    Args:
        idata: The result of `fit`, `pm.sample`, `update`, `forecast` or `load`.
        time: The windows, by label; by default five, evenly spaced.
        by: An attribute by which to order the actors.
        observed: Add a row of panels with the observed contacts, grey where a pair was not observed.
        layer: The layer, by label, if there are several. By default a contact is a tie in any.
        model: The model, if it was written by hand.
        ax: Axes, one for each panel.

    Examples:
        >>> axes = lady.plots.probability_matrices(idata, by="class", observed=True)
    """
    draws = Draws(in_layer(idata, layer), model)
    windows = spaced(draws.n_times, _WINDOWS) if time is None else draws.some_windows(time)
    if observed and draws.is_forecast:
        raise ValueError("A forecast has no observed contacts. Leave out observed=True.")
    rows = _fitted(draws, windows)
    if observed:
        ties = [draws.observed(window) for window in windows]
        met = np.array([np.where(seen, np.greater(edges, 0), np.nan) for edges, seen in ties])  # type: ignore[arg-type]
        rows = {"observed": draws.cells.matrices(met), **rows}
    return _show(ax, rows, draws.times[windows], draws.network, by)


def fit_against_truth(
    idata: Result,
    truth: ArrayLike,
    time: Windows | None = None,
    *,
    by: str | None = None,
    layer: Hashable | None = None,
    model: Model | None = None,
    ax: Panels = None,
) -> np.ndarray:
    """The true contact probabilities of a simulation, above their posterior means.

    Args:
        idata: The result of `fit`, `pm.sample`, `update`, `forecast` or `load`.
        truth: (time, actor, partner) probabilities. A DataArray is matched by its labels.
        time: The windows, by label; by default the five whose truths differ most.
        by: An attribute by which to order the actors.
        layer: The layer, by label, if there are several. By default a contact is a tie in any.
        model: The model, if it was written by hand.
        ax: Axes, two for each window: first those for the truth.

    Examples:
        >>> axes = lady.plots.fit_against_truth(idata, lady.datasets.regime_probabilities(), by="class")
    """
    draws = Draws(in_layer(idata, layer), model)
    truth = draws.cells.widened(np.nan_to_num(_matched(truth, draws))) * ~np.eye(len(draws.actors), dtype=bool)
    windows = _unlike(truth.reshape(len(truth), -1)) if time is None else draws.some_windows(time)
    return _show(ax, {"true": truth[windows], **_fitted(draws, windows)}, draws.times[windows], draws.network, by)


def _fitted(draws: Draws, windows: np.ndarray) -> dict[str, np.ndarray]:
    size = 80.0 * len(windows) * len(draws.actors) ** 2
    require_memory(size, f"{len(windows)} matrices of {len(draws.actors):,} actors", "select fewer with time=")
    means = np.where(draws.possible, draws.mean_probability(windows), np.nan)
    return {"forecast" if draws.is_forecast else "fitted": draws.cells.matrices(means)}


def _matched(truth: ArrayLike, draws: Draws) -> np.ndarray:
    if isinstance(truth, xr.DataArray) and {"time", "actor", "partner"} == set(truth.indexes) == set(truth.dims):
        wanted = {"time": draws.times, **dict(zip(("actor", "partner"), draws.network.sides, strict=True))}
        places = {dim: find_actors(truth.indexes[dim], wanted[dim]) for dim in ("actor", "partner")}
        if not truth.indexes["time"].equals(draws.times):
            places["time"] = truth.indexes["time"].get_indexer(draws.times)
        for dim, found in places.items():
            if (found < 0).any():
                lacking = wanted[dim][found < 0]
                raise ValueError(f"truth has no {dim} {listed(lacking)}. Give it the labels of the network.")
        truth = truth.isel(places).transpose("time", "actor", "partner")
    shape = (draws.n_times, *draws.cells.shape)
    if np.shape(truth) != shape:
        raise ValueError(f"truth must be (time, actor, partner) = {shape}, not {np.shape(truth)}.")
    return np.asarray(truth, float)


def _unlike(rows: np.ndarray) -> np.ndarray:
    """Rows that are each the farthest from those already taken. Of equal rows, the middle of the longest run."""
    chosen: list[int] = []
    distance = np.full(len(rows), np.inf)
    while len(chosen) < _WINDOWS and distance.max() > 0:
        apart = np.abs(rows - rows[distance.argmax()]).sum(axis=1)
        equal = np.flatnonzero(apart == 0)
        run = max(np.split(equal, np.flatnonzero(np.diff(equal) > 1) + 1), key=len)
        chosen.append(run[len(run) // 2])
        distance = np.minimum(distance, apart)
    return np.sort(chosen)


def _show(ax: Panels, rows: dict[str, np.ndarray], times: pd.Index, net: DynamicNetwork, by: str | None) -> np.ndarray:
    down, across = (_axis(net, side, by) for side in net.cells.sides)
    axes = panels(ax, len(times) * len(rows), (2.3, 2.3), len(times) if len(rows) > 1 else _WINDOWS)
    if ax is None:
        figure, for_labels = axes[0].figure, 0.06 * max(len(text(name)) for name in down.names)
        figure.set_size_inches(figure.get_size_inches() + for_labels)
        figure.set_layout_engine("compressed")
    # The square root keeps small probabilities apart, and most are small.
    norm, dial = PowerNorm(0.5, 0, 1), Dial.of(net.times)
    titles = dial.texts(times, brief=True)
    for (row, matrices), in_row in zip(rows.items(), axes.reshape(len(rows), -1), strict=True):
        for panel, matrix, title in zip(in_row, matrices, titles, strict=True):
            image = panel.imshow(matrix[np.ix_(down.order, across.order)], cmap=_COLOURS, norm=norm)
            panel.set_aspect("auto" if net.two_mode else "equal")
            panel.set_title(f"time {title}" if dial == Dial() else title, fontsize="medium")
            _label(panel, down, across)
            panel.set_xlabel(
                "receiver" if net.directed else "partner" if net.two_mode else "actor" if by is None else text(by)
            )
            panel.set_ylabel(row + ", by sender" * net.directed)
            if set(panel.figure.axes) == set(axes):  # beside other plots, each keeps its labels
                panel.label_outer()
    bar = axes[0].figure.colorbar(image, ax=axes.tolist(), ticks=[0, 0.05, 0.25, 0.5, 1], shrink=0.8, pad=0.02)
    bar.set_label("probability of contact")
    return axes


class _Axis(NamedTuple):
    order: np.ndarray
    ticks: np.ndarray
    names: list[str]
    borders: np.ndarray


def _axis(net: DynamicNetwork, side: np.ndarray, by: str | None) -> _Axis:
    """Some actors, by their groups if they have several."""
    names, codes = coloured_groups(net, by)
    groups, sizes = np.unique(codes[side], return_counts=True)
    order, ends = side[np.argsort(codes[side], kind="stable")], np.cumsum(sizes)
    if by is not None and (len(groups) > 1 or not net.two_mode):
        return _Axis(order, ends - (sizes + 1) / 2, [names[group] for group in groups], ends[:-1] - 0.5)
    ticks = spaced(len(side), _MOST_TICKS if len(side) <= _MOST_TICKS else 6)
    return _Axis(order, ticks, list(net.cells.plain(net.actors, side[ticks])), ends[:0])


def _label(ax: Axes, down: _Axis, across: _Axis) -> None:
    labels, ticks = [text(name) for name in across.names], across.ticks
    crowded = len(labels) * max(map(len, labels)) > 20 or (np.diff(ticks) < ticks[-1] / 16).any()
    ax.set_xticks(ticks, labels, rotation=90 * crowded)
    ax.set_yticks(down.ticks, [text(name) for name in down.names])
    ax.tick_params(labelsize="x-small", length=2)
    for line, borders in ((ax.axhline, down.borders), (ax.axvline, across.borders)):
        for border in borders:
            line(border, color="0.5", linewidth=0.4)
