"""Summaries of a network with layers. A result can be marked so that `Draws` shows it as a plain network."""

from collections.abc import Callable, Hashable, Sequence
from functools import wraps
from inspect import signature
from typing import Any, ParamSpec, TypeVar

import pandas as pd
import xarray as xr

from lady_pymc._util.arguments import generator
from lady_pymc._util.encoding import decode_json
from lady_pymc.compat import Result, groups, make_result
from lady_pymc.model.names import LAYER, NETWORK, TIME
from lady_pymc.network.layers import ANY, layer_position

P = ParamSpec("P")
T = TypeVar("T")
#: The attribute of a posterior that holds the position of the layer to show, or `ANY`.
MARK = "lady_layer"


def in_layer(idata: Result, layer: Hashable | None) -> Result:
    """The result as one of that layer. For None, a pair has a tie if it has one in any layer."""
    layers = _layers(groups(idata))
    return marked(idata, layer_position(layers, layer) if layer is not None else ANY if layers else None)


def marked(idata: Result, position: int | None) -> Result:
    if position is None:
        return idata
    found = groups(idata)
    return make_result(found | {"posterior": found["posterior"].assign_attrs({MARK: position})})


def over_layers(summary: Callable[P, T]) -> Callable[P, T]:
    """Let a summary of `idata` that is given no `layer` answer for each in turn, and join the answers."""
    parameters = signature(summary)

    @wraps(summary)
    def joined(*args: P.args, **kwargs: P.kwargs) -> Any:
        given = parameters.bind(*args, **kwargs).arguments
        if given.get(LAYER) is not None or not (layers := _layers(groups(given["idata"]))):
            return summary(*args, **kwargs)
        if "random_seed" in given:  # one stream, or all layers would get the same numbers
            given["random_seed"] = generator(given["random_seed"])
        each: Callable[..., T] = summary
        return join_layers([each(**given | {LAYER: layer}) for layer in layers], layers)

    return joined


def join_layers(parts: Sequence[Any], layers: Sequence[Hashable]) -> Any:
    """Tables, arrays or results, with `layer` after `time`."""
    first = parts[0]
    if isinstance(first, pd.DataFrame):
        table = pd.concat(parts, ignore_index=True)
        labels = pd.Index(layers).repeat([len(part) for part in parts])
        table.insert(list(table).index(TIME) + 1, LAYER, labels)
        return table
    if not isinstance(first, xr.DataArray | xr.Dataset):
        return make_result({name: join_layers([groups(p)[name] for p in parts], layers) for name in groups(first)})
    whole = xr.concat(parts, xr.DataArray(list(layers), dims=LAYER), join="outer", coords="minimal", compat="override")
    leading = [dim for dim in ("quantile", "chain", "draw", TIME) if dim in whole.dims]
    return whole.transpose(*leading, LAYER, ...)


def _layers(found: dict[str, xr.Dataset]) -> list[Hashable]:
    """Those of a result that is not marked yet."""
    constant = found.get("constant_data", ())
    if "posterior" not in found or MARK in found["posterior"].attrs or NETWORK not in constant:
        return []
    return decode_json(found["constant_data"][NETWORK]).get("layers", [])
