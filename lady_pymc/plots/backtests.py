"""The scores and the calibration of a backtest."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from lady_pymc._util.types import Names
from lady_pymc._util.wording import listed
from lady_pymc.network.labels import as_list
from lady_pymc.plots.style import DASHES, MARKERS, PALETTE, label_panel, legend, panels, text

_LEAST_RATE = 1e-5
_SCORES = {
    "auc": "AUC (higher is better)",
    "average_precision": "average precision (higher is better)",
    "log_loss": "log loss (lower is better)",
}


def scores(table: pd.DataFrame, score: str = "auc", *, methods: Names = None, ax: Axes | None = None) -> Axes:
    """Each method's score at each origin of a backtest, for the first of its horizons.

    Args:
        table: The result of `backtest`.
        score: "auc", "average_precision" or "log_loss".
        methods: The methods to draw; all by default.
        ax: The axes to draw on.

    Examples:
        >>> ax = lady.plots.scores(lady.backtest(net, origins=[8, 9], preset="forecast"))
    """
    if not (isinstance(table, pd.DataFrame) and {"origin", "method"} <= set(table) and len(table)):
        raise ValueError("Pass the table that backtest returns, with its columns `origin` and `method`.")
    horizon = table["horizon"].min() if "horizon" in table else 1
    if "horizon" in table:
        table = table[table["horizon"] == horizon].drop(columns="horizon")
    if score not in (known := list(table.columns.drop(["origin", "method"]))):
        raise ValueError(f"There is no score {score!r}. There are {listed(known)}.")
    styles, entries = _styles(table, methods), {}
    [ax] = panels(ax, 1, (8.0, 4.0))
    for method, style in styles.items():
        rows = table[table["method"] == method].sort_values("origin")
        [entries[method]] = ax.plot(rows["origin"], rows[score], **style)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    title = "One-step forecasts" if horizon == 1 else f"Forecasts {horizon} steps ahead"
    label_panel(ax, title, xlabel="windows seen", ylabel=_SCORES.get(score, text(score)))
    legend(ax, entries)
    return ax


def reliability(table: pd.DataFrame, *, methods: Names = None, ax: Axes | None = None) -> Axes:
    """How often pairs met, against the probability that was forecast. Calibrated forecasts follow the diagonal.

    Forecasts are pooled in bins. The axes are logarithmic, but for a linear piece that reaches 0.

    Args:
        table: The result of `backtest`.
        methods: The methods to draw; all by default.
        ax: The axes to draw on.

    Examples:
        >>> ax = lady.plots.reliability(lady.backtest(net, origins=[8, 9], preset="forecast"))
    """
    if "reliability" not in getattr(table, "attrs", ()):
        raise ValueError("Pass the table as backtest returned it: the bins are in its attrs, which CSV does not keep.")
    bins = pd.DataFrame(table.attrs["reliability"])
    if bins.empty:
        raise ValueError("This backtest scored no observed dyad. Choose other origins=.")
    styles, entries = _styles(bins, methods), {}
    [ax] = panels(ax, 1, (6.0, 5.5))
    for method, style in styles.items():
        rows = bins[bins["method"] == method]
        [entries[method]] = ax.plot(rows["forecast"], rows["observed"], clip_on=False, **style)
    [entries["calibrated"]] = ax.plot([0, 1], [0, 1], color="0.6", linewidth=0.8, zorder=0)
    rates = bins.loc[bins["method"].isin(styles), ["forecast", "observed"]].to_numpy()
    powers = 10 ** np.arange(np.floor(np.log10(rates[rates > _LEAST_RATE].min(initial=0.1))), 1)
    for set_scale, axis in ((ax.set_xscale, ax.xaxis), (ax.set_yscale, ax.yaxis)):
        set_scale("symlog", linthresh=powers[0], linscale=0.5)
        axis.set_ticks([0, *powers], [f"{tick:g}" for tick in (0, *powers)])
    label_panel(ax, "Reliability", xlabel="forecast probability", ylabel="share that met", xlim=(0, 1), ylim=(0, 1))
    legend(ax, entries)
    return ax


def _styles(table: pd.DataFrame, methods: Names) -> dict[str, dict[str, Any]]:
    """A method looks the same whichever others are drawn."""
    known = list(table["method"].unique())
    chosen = known if methods is None else as_list(methods)
    if unknown := [method for method in chosen if method not in known]:
        raise ValueError(f"There is no method {listed(unknown)}. There are {listed(known, 12)}.")
    return {
        method: {
            "color": PALETTE[k % len(PALETTE)],
            "marker": MARKERS[k % len(MARKERS)],
            "markersize": 4,
            "linestyle": DASHES[k % len(DASHES)],
            "linewidth": 1.2 if k else 2,
            "zorder": 2 if k else 3,
        }
        for k, method in enumerate(known)
        if method in chosen
    }
