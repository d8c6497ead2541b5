"""Groups of a result in a Zarr folder, to which a sampler can stream its draws."""

import json
from collections.abc import Mapping
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from lady_pymc.storage.encoding import DECODING

# Zarr can name any codec that is installed, and some of those unpickle.
_CODECS = {"bytes", "vlen-utf8", "zstd", "gzip", "blosc", "crc32c"}


def write_zarr(groups: Mapping[str, xr.Dataset], attrs: Mapping[str, Any], folder: Path) -> None:
    """Write encoded groups to a new folder."""
    import_zarr().create_group(folder, zarr_format=3, attributes=dict(attrs))
    for name, group in groups.items():
        # With every chunk written, one that is missing is known to be lost.
        fills = {key: {"fill_value": np.nan} for key, array in group.items() if array.dtype.kind == "f"}
        group.to_zarr(
            folder, group=name, mode="w-", encoding=fills, zarr_format=3, consolidated=False, write_empty_chunks=True
        )


def zarr_attrs(folder: Path) -> dict[str, Any]:
    """The attributes of the folder itself: none, if it is no store."""
    return dict(_description(folder).get("attributes", {})) if (folder / "zarr.json").is_file() else {}


def read_zarr(folder: Path) -> dict[str, xr.Dataset]:
    """The groups, whose arrays are read when they are used."""
    groups = {}
    for group in _members(folder):
        for array in _members(group):
            _check_array(array)
        groups[group.name] = open_group(folder, group.name)
    posterior = groups.get("posterior", xr.Dataset())
    drawn = [array for array in posterior.data_vars.values() if "draw" in array.dims and array.size]
    if "posterior" in groups and not posterior.data_vars:
        raise ValueError("it has no draws")
    if drawn and min(drawn, key=lambda array: array.size).isel(draw=-1).isnull().any():
        raise ValueError("its last draws are missing")
    return groups


def open_group(folder: Path, name: str) -> xr.Dataset:
    """One group as it is, whole or not."""
    return xr.open_dataset(folder.resolve(), group=name, engine="zarr", zarr_format=3, consolidated=False, **DECODING)


def import_zarr() -> Any:
    try:
        import zarr
    except ImportError as error:
        raise ImportError("A Zarr folder needs Zarr: install lady-pymc with its extra, [large].") from error
    return zarr


def _description(node: Path) -> dict[str, Any]:
    return json.loads((node / "zarr.json").read_text(encoding="utf-8"))


def _members(node: Path) -> list[Path]:
    return sorted(description.parent for description in node.glob("*/zarr.json"))


def _check_array(array: Path) -> None:
    """Zarr fills a chunk that is missing without a word, and finds one that is cut only when it is read."""
    described, name = _description(array), f"{array.parent.name}/{array.name}"
    codecs = [codec["name"] for codec in described["codecs"]]
    if described["zarr_format"] != 3 or not set(codecs) <= _CODECS:
        raise ValueError(f"{name} is stored with the codecs {codecs}, which are not read")
    chunk = described["chunk_grid"]["configuration"]["chunk_shape"]
    counts = [-(-size // step) for size, step in zip(described["shape"], chunk, strict=True)]
    whole = prod(chunk) * np.dtype(described["data_type"]).itemsize if codecs == ["bytes"] else None
    # While draws stream in, Zarr leaves out a chunk that holds only its fill value. No true draw is NaN.
    streamed = tuple(described.get("dimension_names") or ())[:2] == ("chain", "draw")
    may_lack = streamed and not (array.parent.name == "posterior" and described["fill_value"] == "NaN")
    for index in np.ndindex(*counts):
        file = array.joinpath("c", *map(str, index))
        if not file.is_file():
            if not may_lack:
                raise ValueError(f"a part of {name} is missing")
        elif whole not in (None, file.stat().st_size):
            raise ValueError(f"a part of {name} is cut short")
