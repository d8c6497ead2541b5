"""The result of `network_statistics` as means and intervals."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from lady_pymc._util.types import Names
from lady_pymc._util.wording import listed
from lady_pymc.compat import Result, groups, make_result
from lady_pymc.model.names import LAYER
from lady_pymc.network.labels import as_list
from lady_pymc.network.layers import layer_position
from lady_pymc.posterior.layers import join_layers
from lady_pymc.posterior.logits import by_sample
from lady_pymc.posterior.options import tail_levels
from lady_pymc.posterior.summaries.statistics import EXPECTED, OBSERVED, PREDICTED


def statistics_table(stats: Result, names: Names = None, *, prob: float = 0.95) -> pd.DataFrame:
    """Each statistic in each window: observed, expected with an HDI, and predicted with a central interval.

    Draws in which a statistic is undefined are left out.

    Args:
        stats: The result of `network_statistics`, or a list of them for successive times.
        names: The statistics to keep; all by default.
        prob: The mass of both intervals.

    Returns:
        Columns `statistic`, `time`, `label` (the actor or the bin of counts, if there is one), `observed`,
        `expected`, `expected_lower`, `expected_upper`, `predicted`, `predicted_lower`, `predicted_upper`, and
        `inside`, which is 1 where the observed value is in the predictive interval and 0 where it is not. With layers,
        also `layer`.

    Examples:
        >>> table = lady.statistics_table(lady.network_statistics(idata))
        >>> share_inside = table.groupby("statistic")["inside"].mean()
    """
    found = statistics_groups(stats)
    if (layers := found[PREDICTED].indexes.get(LAYER)) is not None:
        return join_layers([statistics_table(of_layer(stats, k), names, prob=prob) for k in layers], list(layers))
    tables = [_rows(name, found, prob) for name in chosen_statistics(found[PREDICTED], names)]
    return pd.concat(tables, ignore_index=True)


def of_layer(stats: Result, layer: Hashable | None) -> Result:
    """The statistics of one layer, if they are of several."""
    found = statistics_groups(stats)
    layers = list(found[PREDICTED].indexes.get(LAYER, ()))
    if layer is None and layers:
        raise ValueError(f"These are the statistics of several layers. Give layer= one of {listed(layers)}.")
    if layer is None:
        return stats
    place = layer_position(layers, layer)
    return make_result({group: values.isel({LAYER: place}, drop=True) for group, values in found.items() if values})


def chosen_statistics(predicted: xr.Dataset, names: Names) -> list[str]:
    """The statistics that a user names; None is all."""
    chosen = list(map(str, predicted.data_vars)) if names is None else as_list(names)
    unknown = [name for name in chosen if name not in predicted.data_vars]
    if unknown or not chosen:
        fault = f"There is no statistic {listed(unknown)}" if unknown else "No statistic is named"
        raise ValueError(f"{fault}. There are {listed(predicted, 30)}.")
    return chosen


def statistics_groups(stats: Result) -> dict[str, xr.Dataset]:
    """The groups of what `network_statistics` returned. A list of results is joined along time."""
    if isinstance(stats, list | tuple) and stats:
        each = [statistics_groups(one) for one in stats]
        return {group: _joined([one[group] for one in each if one[group]]) for group in each[0]}
    found = groups(stats)
    if PREDICTED not in found or found[PREDICTED].attrs.get("lady_kind") != "statistics":
        raise ValueError("This is not the result of network_statistics. Pass lady.network_statistics(idata).")
    return {group: found.get(group, xr.Dataset()) for group in (OBSERVED, EXPECTED, PREDICTED)}


def _joined(parts: list[xr.Dataset]) -> xr.Dataset:
    """An actor, a draw or a statistic that a part lacks is NaN there."""
    return xr.concat(parts, "time", data_vars="all", join="outer").sortby("time") if parts else xr.Dataset()


def summarise(values: np.ndarray, prob: float, *, shortest: bool = False) -> np.ndarray:
    """(3, series): the mean and an interval of each row of (series, sample), without its NaN.

    The interval is central, or the shortest (the HDI). Its ends are values that were drawn.
    """
    tail, _ = tail_levels(prob)
    ordered, rows = np.sort(values, axis=1), np.arange(len(values))
    count = (~np.isnan(ordered)).sum(axis=1)
    with np.errstate(invalid="ignore"):
        mean = np.nansum(ordered, axis=1, dtype=float) / count
    low = np.floor(tail * count + 1e-9).astype(int)
    high = count - 1 - low
    for n in np.unique(count[count > 0]) if shortest else ():
        same, span = count == n, int(prob * n)
        low[same] = np.argmin(ordered[same, span:n] - ordered[same, : n - span], axis=1)
        high[same] = low[same] + span
    return np.array([mean, ordered[rows, low], ordered[rows, high]])


def _rows(name: str, found: dict[str, xr.Dataset], prob: float) -> pd.DataFrame:
    predicted = found[PREDICTED][name]
    dims = [str(dim) for dim in predicted.dims if dim not in ("chain", "draw")]
    if dims[:1] != ["time"]:
        raise ValueError("A single time was selected. Select times with a list or a slice.")
    times = predicted.indexes["time"]
    if zone := found[PREDICTED].attrs.get("time_zone"):
        times = times.tz_localize("UTC").tz_convert(zone)
    labels = np.array(predicted.indexes[dims[1]] if dims[1:] else [None], dtype=object)
    table = pd.DataFrame({"statistic": name, "time": times.repeat(len(labels))})
    table["label"] = pd.Series(np.tile(labels, len(times)), dtype=object)
    table["observed"] = np.nan
    if name in found[OBSERVED]:
        table["observed"] = found[OBSERVED][name].reindex_like(predicted).values.ravel().astype(float)
    for column, group in (("expected", EXPECTED), ("predicted", PREDICTED)):
        summary = np.full((3, len(table)), np.nan)
        if name in found[group]:
            values = by_sample(found[group][name].variable, *dims).reshape(len(table), -1)
            summary = summarise(values, prob, shortest=group == EXPECTED)
        table[[column, f"{column}_lower", f"{column}_upper"]] = summary.T
    inside = table["observed"].between(table["predicted_lower"], table["predicted_upper"])
    table["inside"] = inside.astype(float).where(table["observed"].notna() & table["predicted"].notna())
    return table
