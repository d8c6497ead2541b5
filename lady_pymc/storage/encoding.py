"""A group of a result in the few types that netCDF and Zarr both keep exactly, and back."""

import json
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

_UNITS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}

#: How xarray is to open a stored group. Dates keep the unit that they were written in.
DECODING: dict[str, Any] = {
    "decode_times": xr.coders.CFDatetimeCoder(time_unit="s"),
    "decode_timedelta": False,
    "mask_and_scale": False,
    "concat_characters": False,
    "cache": False,
}


def encode_group(group: xr.Dataset) -> xr.Dataset:
    """The same group in numbers, booleans and text. Arrays of numbers are neither copied nor read."""
    group = group.reset_index([dim for dim in group.dims if isinstance(group.indexes.get(dim), pd.MultiIndex)])
    for name in (*group.variables, *group.dims):
        if not isinstance(name, str) or "/" in name or not _storable(name) or not name:
            raise ValueError(f"{name!r} cannot be the name of a stored array. Rename it to text without a '/'.")
    return _converted(group, _encode_variable, encode_attrs(group.attrs))


def decode_group(group: xr.Dataset) -> xr.Dataset:
    """The inverse of `encode_group`."""
    return _converted(group, _decode_variable, decode_attrs(group.attrs))


def _converted(group: xr.Dataset, convert: Callable[[xr.Variable], xr.Variable], attrs: Mapping) -> xr.Dataset:
    variables = {name: convert(variable) for name, variable in group.variables.items()}
    coords = {name: variables.pop(name) for name in group.coords}
    return xr.Dataset(variables, coords, attrs)


def encode_attrs(attrs: Mapping) -> dict[str, Any]:
    """Text and numbers stay as they are. All else goes into one attribute, as JSON."""
    plain, others = {}, {}
    for name, value in attrs.items():
        value = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
        is_number = isinstance(value, Real) and not isinstance(value, bool) and abs(float(value)) < 2**63
        is_name = isinstance(name, str) and name.isidentifier() and name[0] != "_" and not name.isupper()
        if is_name and (is_number or (isinstance(value, str) and value and _storable(value))):
            plain[name] = value
        else:
            others[str(name)] = value
    if others:
        plain["lady_attrs"] = json.dumps(others, default=_as_json)
    return plain


def decode_attrs(attrs: Mapping) -> dict[str, Any]:
    """The inverse of `encode_attrs`."""
    plain = {name: value.item() if isinstance(value, np.generic) else value for name, value in attrs.items()}
    others = json.loads(plain.pop("lady_attrs", "{}"))
    return plain | others


def _as_json(value: object) -> object:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)


def _storable(text: str) -> bool:
    """HDF5 ends text at a NUL, and UTF-8 has no lone surrogates."""
    return "\0" not in text and text.encode(errors="replace").decode() == text


def _encode_variable(variable: xr.Variable) -> xr.Variable:
    attrs = encode_attrs({name: value for name, value in variable.attrs.items() if name != "_FillValue"})
    if isinstance(variable.dtype, np.dtype) and variable.dtype.kind in "biuf":
        same = variable.copy(deep=False)
        same.attrs, same.encoding = attrs, {}
        return same
    flat = variable.to_index() if variable.ndim == 1 else pd.Index(variable.values.ravel())
    labels = pd.Index(flat.tolist(), tupleize_cols=False) if flat.dtype.kind == "O" else flat
    if isinstance(labels, pd.DatetimeIndex):
        values = labels.asi8
        attrs |= {"units": f"{_UNITS[labels.unit]} since 1970-01-01", "calendar": "proleptic_gregorian"}
        attrs |= {} if labels.tz is None else {"lady_zone": str(labels.tz)}
    elif isinstance(labels, pd.TimedeltaIndex):
        values, attrs["lady_duration"] = labels.asi8, labels.unit
    elif labels.dtype.kind in "biuf":
        values = labels.to_numpy()
    else:
        texts = [str(label) for label in labels]
        if not all(map(_storable, texts)):
            texts, attrs["lady_escaped"] = [json.dumps(text) for text in texts], 1
        values = np.array(texts, dtype=object)
    return xr.Variable(variable.dims, values.reshape(variable.shape), attrs)


def _decode_variable(variable: xr.Variable) -> xr.Variable:
    attrs = decode_attrs(variable.attrs)
    attrs.pop("_FillValue", None)
    if zone := attrs.pop("lady_zone", None):
        return xr.Variable(variable.dims, variable.to_index().tz_localize("UTC").tz_convert(zone), attrs)
    if unit := attrs.pop("lady_duration", None):
        return xr.Variable(variable.dims, variable.values.view(f"m8[{unit}]"), attrs)
    if variable.dtype.kind in "OUT":
        read = json.loads if attrs.pop("lady_escaped", None) else str
        texts = np.array([read(text) for text in variable.values.ravel()], dtype=object)
        return xr.Variable(variable.dims, texts.reshape(variable.shape), attrs)
    same = variable.copy(deep=False)
    same.attrs, same.encoding = attrs, {}
    return same
