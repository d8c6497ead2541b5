"""Storage format 1: a network as flat integer arrays, which any backend of PyMC and xarray keeps intact.

No array is empty, since netCDF and Zarr treat a dimension of length zero specially: each list of numbers
starts with its length.
"""

import datetime
import zoneinfo
from collections.abc import Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lady_pymc._util.encoding import decode_json, encode_json
from lady_pymc._util.types import Json, Width
from lady_pymc.network.cells import Cells
from lady_pymc.network.contents import Contents, Habits
from lady_pymc.network.layers import Layered
from lady_pymc.network.report import Report
from lady_pymc.network.ties import Ties
from lady_pymc.network.two_mode import TwoMode

if TYPE_CHECKING:
    import xarray as xr

Arrays: TypeAlias = "Mapping[str, ArrayLike] | xr.Dataset | xr.DataTree"
FORMAT = 1  # or 2 with layers, which an earlier release would take for windows


def to_arrays(contents: Contents) -> dict[str, np.ndarray]:
    """Only `network_report` depends on the file that the data came from.

    An entry is stored as (window, first, second), which stay within 32 bits where its number would not. Each
    layer counts as a window.
    """
    ties = contents.ties
    labels: dict[str, Json] = {
        "format": FORMAT,
        "directed": ties.cells.directed,
        "counts": contents.counts,
        "times": _encode(contents.times),
        "actors": _encode(contents.actors),
        "attributes": {name: _encode(column) for name, column in contents.attributes.items()},
        "window": _encode_width(contents.window),
        "closed": contents.closed,
        "slots": contents.slots,
    }
    labels |= {"two_mode": True} if ties.cells.two_mode else {}
    labels |= {"layers": pd.Index(ties.cells.layers).tolist(), "format": 2} if ties.cells.layers else {}
    labels |= {"left": sorted(contents.left)} if contents.left else {}
    effort = contents.effort and {
        "network_effort": _pack(*ties.cells.one_layer.split(contents.effort.edges), contents.effort.weights)
    }
    report = None if contents.report is None else contents.report.to_dict()
    return {
        "network_labels": encode_json(labels),
        "network_report": encode_json({"report": report, "habits": asdict(contents.habits)}),
        "network_edges": _pack(*ties.cells.one_layer.split(ties.edges), ties.weights),
        "network_hidden": _pack(*ties.cells.one_layer.split(ties.hidden)),
        "network_impossible": _pack(*ties.cells.one_layer.split(ties.impossible)[not ties.cells.layers :]),
        "network_present": _pack(np.packbits(ties.present)),
    } | (effort or {})


def from_arrays(arrays: Arrays) -> Contents:
    """The inverse of `to_arrays`."""
    if "network_labels" not in arrays:
        raise ValueError("These arrays hold no network: they were not made by DynamicNetwork.to_arrays.")
    labels = decode_json(arrays["network_labels"])
    if labels["format"] > FORMAT + ("layers" in labels):
        raise ValueError(f"The network was stored in format {labels['format']}. Upgrade lady-pymc to read it.")
    times, actors = _decode(labels["times"]).rename("time"), _decode(labels["actors"]).rename("actor")
    columns = {name: _decode(column) for name, column in labels["attributes"].items()}
    reading = ("network_report" in arrays and decode_json(arrays["network_report"])) or {}
    cells = TwoMode.for_actors(actors) if labels.get("two_mode") else Cells.of(len(actors), labels["directed"])
    bits = np.unpackbits(_unpack(arrays["network_present"], 1)[0].astype(np.uint8))
    present = bits[: len(times) * len(actors)].astype(bool).reshape(len(times), len(actors))
    *edges, weights = _unpack(arrays["network_edges"], 4)
    hidden = cells.entries(*_unpack(arrays["network_hidden"], 3))
    never = _unpack(arrays["network_impossible"], 2 + ("layers" in labels))
    impossible = cells.entries(*never) if "layers" in labels else cells.number(*never)
    effort = None
    if "network_effort" in arrays:
        *tried, trials = _unpack(arrays["network_effort"], 4)
        effort = Ties(cells, np.ones_like(present), cells.entries(*tried), trials.copy())
    return Contents(
        Ties(
            Layered.over(cells, labels.get("layers")),
            present,
            cells.entries(*edges),
            weights.copy(),
            hidden,
            impossible,
        ),
        times,
        pd.DataFrame(columns or None, index=actors),
        labels["counts"],
        _decode_width(labels["window"]),
        labels["closed"],
        labels["slots"],
        Report(**reading["report"]) if reading.get("report") else None,
        Habits(**reading.get("habits", {})),
        frozenset(labels.get("left", ())),
        effort,
    )


def _encode(values: pd.Index | pd.Series) -> dict[str, Any]:
    """Labels, times or one attribute in JSON's types."""
    values = pd.Index(values, tupleize_cols=False)
    if isinstance(values, pd.CategoricalIndex):
        categories = _encode(values.categories)
        return {"kind": "category", "values": values.codes.tolist(), "of": categories, "ordered": values.ordered}
    if isinstance(values, pd.DatetimeIndex):
        return {"kind": "date", "values": values.asi8.tolist(), "unit": values.unit, "zone": _zone_name(values.tz)}
    if isinstance(values, pd.TimedeltaIndex):
        return {"kind": "duration", "values": values.asi8.tolist(), "unit": values.unit}
    plain = [None if pd.isna(value) else getattr(value, "item", lambda v=value: v)() for value in values]
    # Text is stored without a dtype, because pandas 2 and 3 differ in theirs.
    return {"kind": str(values.dtype) if values.dtype.kind in "biuf" else "text", "values": plain}


def _decode(stored: dict[str, Any]) -> pd.Index:
    """The inverse of `_encode`."""
    kind, values = stored["kind"], stored["values"]
    if kind == "category":
        return pd.Index(pd.Categorical.from_codes(values, _decode(stored["of"]), stored["ordered"]))
    if kind == "date":
        dates = pd.DatetimeIndex(np.array(values, np.int64).view(f"M8[{stored['unit']}]"))
        return dates.tz_localize("UTC").tz_convert(stored["zone"]) if stored["zone"] else dates
    if kind == "duration":
        return pd.TimedeltaIndex(np.array(values, np.int64).view(f"m8[{stored['unit']}]"))
    return pd.Index(values, dtype=None if kind == "text" else kind)


def _encode_width(width: Width | None) -> Json:
    if isinstance(width, pd.DateOffset):
        return {"months": width.months}
    return width.isoformat() if isinstance(width, pd.Timedelta) else width


def _decode_width(stored: dict[str, int] | str | float | None) -> Width | None:
    if isinstance(stored, dict):
        return pd.DateOffset(**stored)
    return pd.Timedelta(stored) if isinstance(stored, str) else stored


def _zone_name(zone: datetime.tzinfo | None) -> str | None:
    """A name from which pandas finds the zone again, whichever library made it."""
    if zone is None:
        return None
    if (offset := zone.utcoffset(None)) is not None:
        return str(datetime.timezone(offset))
    name = getattr(zone, "key", None) or getattr(zone, "zone", None) or str(getattr(zone, "_filename", ""))
    name = name.rpartition("zoneinfo/")[2]
    try:
        return zoneinfo.ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        return "UTC"


def _pack(*columns: np.ndarray) -> np.ndarray:
    return np.concatenate([np.array([len(columns[0])]), *columns], dtype=np.int32)


def _unpack(array: ArrayLike, n_columns: int) -> np.ndarray:
    numbers = np.asarray(array).astype(np.int64)
    return numbers[1:].reshape(n_columns, numbers[0])
