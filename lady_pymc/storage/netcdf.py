"""Groups of a result in one netCDF-4 file."""

import io
from collections.abc import Callable, Mapping
from itertools import product
from pathlib import Path
from typing import Any, BinaryIO

import h5netcdf
import h5py
import numpy as np
import xarray as xr

from lady_pymc.storage.encoding import DECODING

SIGNATURE = b"\x89HDF\r\n\x1a\n"
CHUNK_BYTES = 2**20


def write_netcdf(groups: Mapping[str, xr.Dataset], attrs: Mapping[str, Any], file: BinaryIO) -> None:
    """Write encoded groups a chunk at a time, so that an array which is on disk is never in memory whole."""
    guarded = _Guarded(file)
    try:
        with h5netcdf.File(guarded, "w") as root:
            root.attrs.update(attrs)
            for name, group in groups.items():
                stored = root.create_group(name)
                stored.attrs.update(group.attrs)
                stored.dimensions = dict(group.sizes)
                if extra := [str(key) for key in group.coords if key not in group.dims]:
                    stored.attrs["coordinates"] = " ".join(extra)
                for key, variable in group.variables.items():
                    _write_variable(stored, str(key), variable, guarded)
    finally:
        guarded.check()


def read_netcdf(path: Path) -> tuple[dict[str, xr.Dataset], dict[str, Any]]:
    """The groups, whose arrays are read when they are used, and the file's own attributes."""
    with h5py.File(path, "r") as root:
        links: list[tuple[str, Any]] = []
        root.visititems_links(lambda *link: links.append(link))  # h5py garbles an error that is raised in here
        for name, link in links:
            _refuse_outside(root, name, link)
        names = [name for name, node in root.items() if isinstance(node, h5py.Group)]
    with h5netcdf.File(path, "r") as root:
        attrs = dict(root.attrs)
    options = {"engine": "h5netcdf", "phony_dims": "access", **DECODING}
    return {name: xr.open_dataset(path, group=name, **options) for name in names}, attrs


def _refuse_outside(root: h5py.File, name: str, link: h5py.HardLink | h5py.SoftLink | h5py.ExternalLink) -> None:
    """HDF5 can point at other files of the machine. A saved result never does."""
    node = root[name] if isinstance(link, h5py.HardLink) else None
    if node is None or (isinstance(node, h5py.Dataset) and (node.external or node.is_virtual)):
        raise ValueError(f"{name} points to data elsewhere")


def _write_variable(group: h5netcdf.Group, name: str, variable: xr.Variable, file: "_Guarded") -> None:
    kind = variable.dtype.kind
    dtype = h5py.string_dtype() if kind in "OUT" else np.dtype(np.int8) if kind == "b" else variable.dtype
    chunks = _chunks(variable)
    options = {}
    if variable.ndim and variable.size and kind in "biuf":
        # Draws hardly compress. Edges do, a hundredfold.
        options = {"chunks": chunks, "fletcher32": True} | ({} if kind == "f" else {"compression": "gzip"})
    stored = group.create_variable(name, variable.dims, dtype, **options)
    stored.attrs.update(variable.attrs | ({"dtype": "bool"} if kind == "b" else {}))
    starts = [range(0, size, step) for size, step in zip(variable.shape, chunks, strict=True)]
    for corner in product(*starts):
        ends = np.minimum(np.add(corner, chunks), variable.shape)
        piece = tuple(slice(start, int(end)) for start, end in zip(corner, ends, strict=True))
        stored[piece or ...] = variable[piece].values.astype(dtype, copy=False)
        file.check()


def _chunks(variable: xr.Variable) -> tuple[int, ...]:
    """Cut chains apart first and then windows, since summaries read one window of all draws at a time."""
    chunks = [max(size, 1) for size in variable.shape]
    order = sorted(range(variable.ndim), key=lambda axis: {"chain": 0, "time": 1}.get(str(variable.dims[axis]), 2))
    for axis in order:
        excess = np.prod(chunks, dtype=float) * variable.dtype.itemsize / CHUNK_BYTES
        parts = min(int(np.ceil(excess)), chunks[axis])
        chunks[axis] = -(-chunks[axis] // parts)
        if parts >= excess:
            break
    return tuple(chunks)


class _Guarded(io.RawIOBase):
    """A file that keeps an error to itself until `check`.

    HDF5 cannot close a file after a write has failed, and may then crash the process.
    """

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._error: OSError | None = None

    def check(self) -> None:
        if self._error is not None:
            raise self._error

    def _try(self, action: Callable[..., int], *arguments: object) -> int:
        if self._error is None:
            try:
                return action(*arguments)
            except OSError as error:
                self._error = error
        return 0

    def readinto(self, buffer: object) -> int:
        return self._try(self._file.readinto, buffer)  # type: ignore[attr-defined]

    def write(self, buffer: Any) -> int:
        self._try(self._file.write, buffer)
        return len(buffer)

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._try(self._file.seek, offset, whence)

    def tell(self) -> int:
        return self._try(self._file.tell)

    def truncate(self, size: int | None = None) -> int:
        return self._try(self._file.truncate, size)
