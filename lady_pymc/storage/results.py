"""Saving and loading results, in a format that every later release reads."""

import shutil
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import xarray as xr

from lady_pymc import compat
from lady_pymc._util.atomic import atomic_write, partial_beside
from lady_pymc._util.memory import require_memory
from lady_pymc._util.types import FilePath
from lady_pymc.compat import Result
from lady_pymc.storage.damage import read_later, reading
from lady_pymc.storage.encoding import decode_attrs, decode_group, encode_attrs, encode_group
from lady_pymc.storage.netcdf import SIGNATURE, read_netcdf, write_netcdf
from lady_pymc.storage.zarr_store import import_zarr, read_zarr, write_zarr, zarr_attrs

FORMAT = 1


def save(idata: Result, path: FilePath) -> None:
    """Save a result as one netCDF file, which `load` and ArviZ's `from_netcdf` open.

    The file takes the place of an earlier one only once it is whole, so a crash or a full disk loses nothing.

    Args:
        idata: The result of `fit`, `pm.sample`, `update`, `forecast`, `network_statistics` or `load`.
        path: The file, by custom `*.nc`.

    Examples:
        >>> lady.save(idata, "fit.nc")
    """
    groups = {name: encode_group(group) for name, group in compat.groups(idata).items()}
    if Path(path).suffix.lower() == ".zarr":
        raise ValueError(f"save writes netCDF, so name the file *.nc, not {path}. fit(store=) writes Zarr.")
    with atomic_write(path) as file:
        write_netcdf(groups, encode_attrs(idata.attrs) | _stamp(), file)


def load(path: FilePath, *, lazy: bool | None = None) -> Result:
    """Open a result that any release has saved, under either PyMC. No code in the file is ever run.

    Args:
        path: A file from `save`, or a Zarr folder from `fit(store=)`.
        lazy: Leave the arrays on disk, and read them as they are used. By default a folder is, and a file is not.

    Returns:
        ArviZ's object: `InferenceData` before ArviZ 1, and `DataTree` from then on.

    Examples:
        >>> lady.save(idata, "fit.nc")
        >>> lady.load("fit.nc")["posterior"].equals(idata["posterior"])
        True
    """
    source = Path(path).expanduser()
    if not source.exists():
        raise FileNotFoundError(f"There is no file {path}.")
    stored, attrs = _open_folder(source) if source.is_dir() else _open_file(source)
    in_memory = not (source.is_dir() if lazy is None else lazy)
    try:
        # ArviZ's own to_netcdf leaves no stamp, but keeps all that a fit needs.
        names = (
            str(name).rpartition("::")[2] for name in stored.get("constant_data", ())
        )  # a named model's have a prefix
        if "lady_format" not in attrs and "network_labels" not in names:
            raise ValueError(f"{_foreign(source)} If ArviZ wrote it, open it with arviz.from_netcdf.")
        _check_format(source, attrs)
        if in_memory:
            require_memory(sum(g.nbytes for g in stored.values()), f"loading {path}", "load it with lazy=True")
        with reading(source):
            groups = {name: decode_group(g.load() if in_memory else g) for name, g in stored.items()}
            attrs = decode_attrs({name: value for name, value in attrs.items() if name not in _stamp()})
    finally:
        if in_memory:
            for group in stored.values():
                group.close()
    return compat.make_result(groups if in_memory else {k: read_later(g, source) for k, g in groups.items()}, attrs)


def write_store(groups: Mapping[str, xr.Dataset], path: FilePath) -> None:
    """Start a Zarr folder with these groups, to which arrays of draws can be added. It replaces an earlier store."""
    target = Path(path).expanduser().resolve()
    if target.exists() and "lady_format" not in zarr_attrs(target):
        raise FileExistsError(f"{path} exists, and is not a store of draws. Give a new path.")
    partial = partial_beside(target)
    try:
        write_zarr({name: encode_group(group) for name, group in groups.items()}, _stamp(), partial)
        if target.exists():
            shutil.rmtree(target)
        partial.rename(target)
    finally:
        shutil.rmtree(partial, ignore_errors=True)


def _stamp() -> dict[str, Any]:
    return {"lady_format": FORMAT, "lady_version": version("lady-pymc")}


def _check_format(source: Path, attrs: Mapping[str, Any]) -> None:
    with reading(source):
        found = int(attrs.get("lady_format", FORMAT))
    if found > FORMAT:
        raise ValueError(
            f"{source} is in format {found}, from lady-pymc {attrs.get('lady_version', '?')}, and this release "
            f"reads up to format {FORMAT}. Upgrade lady-pymc."
        )


def _open_file(source: Path) -> tuple[dict[str, xr.Dataset], dict[str, Any]]:
    if not source.is_file():
        raise ValueError(_foreign(source))
    with source.open("rb") as file:
        start = file.read(len(SIGNATURE))
    if not SIGNATURE.startswith(start):
        raise ValueError(f"{_foreign(source)} Give a file that lady.save or `lady fit` wrote.")
    with reading(source):
        return read_netcdf(source)


def _open_folder(source: Path) -> tuple[dict[str, xr.Dataset], dict[str, Any]]:
    with reading(source):
        attrs = zarr_attrs(source)
    if "lady_format" not in attrs:
        raise ValueError(f"{_foreign(source)} Give a file from lady.save, or the folder that was fit's store=.")
    _check_format(source, attrs)
    import_zarr()
    with reading(source):
        return read_zarr(source), attrs


def _foreign(source: Path) -> str:
    return f"{source} is not a result of lady-pymc."
