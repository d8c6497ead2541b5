"""Storage format 1: a network as flat integer arrays, which any backend of PyMC and xarray keeps intact.

No array is empty, since netCDF and Zarr treat a dimension of length zero specially: each list of numbers
starts with its length.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lady_pymc.data.stamps import zone_name
from lady_pymc.network.dyads import count_dyads, dyad_index
from lady_pymc.network.ties import Ties

FORMAT = 1


def encode_values(values: pd.Index | pd.Series) -> dict[str, Any]:
    """Labels, times or one attribute in JSON's types."""
    values = pd.Index(values, tupleize_cols=False)
    if isinstance(values, pd.CategoricalIndex):
        categories = encode_values(values.categories)
        return {"kind": "category", "values": values.codes.tolist(), "of": categories, "ordered": values.ordered}
    if isinstance(values, pd.DatetimeIndex):
        return {"kind": "date", "values": values.asi8.tolist(), "unit": values.unit, "zone": zone_name(values.tz)}
    if isinstance(values, pd.TimedeltaIndex):
        return {"kind": "duration", "values": values.asi8.tolist(), "unit": values.unit}
    plain = [None if pd.isna(value) else getattr(value, "item", lambda v=value: v)() for value in values]
    # Text is stored without a dtype, because pandas 2 and 3 differ in theirs.
    return {"kind": str(values.dtype) if values.dtype.kind in "biuf" else "text", "values": plain}


def decode_values(stored: Mapping[str, Any]) -> pd.Index:
    """The inverse of `encode_values`."""
    kind, values = stored["kind"], stored["values"]
    if kind == "category":
        return pd.Index(pd.Categorical.from_codes(values, decode_values(stored["of"]), stored["ordered"]))
    if kind == "date":
        dates = pd.DatetimeIndex(np.array(values, np.int64).view(f"M8[{stored['unit']}]"))
        return dates.tz_localize("UTC").tz_convert(stored["zone"]) if stored["zone"] else dates
    if kind == "duration":
        return pd.TimedeltaIndex(np.array(values, np.int64).view(f"m8[{stored['unit']}]"))
    return pd.Index(values, dtype=None if kind == "text" else kind)


def encode_ties(ties: Ties) -> dict[str, np.ndarray]:
    """Cells as (window, first, second), which stay within 32 bits where a cell's number would not."""
    return {
        "network_edges": _pack(*ties.split(ties.edges), ties.weights),
        "network_hidden": _pack(*ties.split(ties.hidden)),
        "network_impossible": _pack(*ties.split(ties.impossible)[1:]),
        "network_present": _pack(np.packbits(ties.present)),
    }


def decode_ties(arrays: Mapping[str, Any], n_times: int, n_actors: int, directed: bool) -> Ties:
    """The inverse of `encode_ties`."""

    def cells(window: Any, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return window * count_dyads(n_actors, directed) + dyad_index(first, second, n_actors, directed)

    bits = np.unpackbits(_unpack(arrays["network_present"], 1)[0].astype(np.uint8))
    present = bits[: n_times * n_actors].astype(bool).reshape(n_times, n_actors)
    window, first, second, weights = _unpack(arrays["network_edges"], 4)
    hidden = cells(*_unpack(arrays["network_hidden"], 3))
    impossible = cells(0, *_unpack(arrays["network_impossible"], 2))
    return Ties(directed, present, cells(window, first, second), weights.copy(), hidden, impossible)


def _pack(*columns: np.ndarray) -> np.ndarray:
    return np.concatenate([np.array([len(columns[0])]), *columns], dtype=np.int32)


def _unpack(array: Any, n_columns: int) -> np.ndarray:
    numbers = np.asarray(array).astype(np.int64)
    return numbers[1:].reshape(n_columns, numbers[0])
