"""Where draws are collected, in memory or on disk, and how they become ArviZ's object."""

from collections.abc import Hashable, Iterable, Mapping
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from lady_pymc._util.memory import pieces, require_memory
from lady_pymc._util.types import FilePath
from lady_pymc.compat import Result, make_result
from lady_pymc.engines.run import Arrays
from lady_pymc.model.graph.symbolic import evaluate
from lady_pymc.model.graph.windows import window_reader
from lady_pymc.model.names import SAMPLE, TIME
from lady_pymc.network import cells
from lady_pymc.storage.results import load, write_store
from lady_pymc.storage.zarr_store import import_zarr, open_group

# `observed_data` is dense. Past this many cells it is left out, as it is from an approximation to a large network;
# `constant_data` has the same, sparsely.
MAX_OBSERVED_CELLS = 200_000_000
_MOVED_BYTES = 2**25  # at once

Attrs = Mapping[str, str | float]


def require_room(size: tuple[int, int], bytes_each: float) -> None:
    """For (chain, draw) draws in memory."""
    require_memory(
        size[0] * size[1] * bytes_each,
        f"A trace of {size[0]} chains of {size[1]} draws",
        "Lower draws (and raise thin), use a wider window, or stream the draws to disk with store=. "
        "A large network needs method='variational'.",
    )


class Trace:
    """Draws in memory: (chain, draw) of `size`, each like the `examples` by group and name."""

    def __init__(self, model: pm.Model, examples: dict[str, Arrays], size: tuple[int, int], attrs: Attrs) -> None:
        self._model, self._size, self._examples = model, size, examples
        self._attrs = {
            "created_at": datetime.now(UTC).isoformat(),
            "inference_library": "lady-pymc",
            "inference_library_version": version("lady-pymc"),
            **attrs,
        }
        self._arrays: dict[str, Any] = self._allocate()
        self.names = self._arrays.keys()

    def _allocate(self) -> dict[str, Any]:
        examples = {name: value for group in self._examples.values() for name, value in group.items()}
        require_room(self._size, sum(value.nbytes for value in examples.values()))
        return {name: np.empty((*self._size, *value.shape), value.dtype) for name, value in examples.items()}

    def write(self, chain: int, first: int, draws: Arrays) -> None:
        for name, values in draws.items():
            self._arrays[name][chain, first : first + len(values)] = values

    def keep(self, draws: range) -> None:
        """Move these draws, of which the last is the trace's last, to the front. The rest is to be written again."""
        for array in self._arrays.values():
            last = np.array(array[:, -1])
            if array.dtype.kind == "f":
                array[:, -1] = np.nan  # by this `load` knows a store that was left unfinished
            for chain in range(self._size[0]):
                for piece in pieces(len(draws) - 1, _MOVED_BYTES // max(last[0].nbytes, 1)):
                    moved = draws[piece]
                    array[chain, piece] = array[chain, moved.start : moved.stop : moved.step]
            array[:, len(draws) - 1] = last

    def _dims(self, name: str, ndim: int) -> tuple[str, ...]:
        return tuple(self._model.named_vars_to_dims.get(name) or (f"{name}_dim_{axis}" for axis in range(ndim)))

    def _coords(self, dims: Iterable[Hashable], n_draws: int) -> dict[Hashable, np.ndarray]:
        labels = {**self._model.coords, "chain": range(self._size[0]), "draw": range(n_draws)}
        return {dim: np.asarray(pd.Index(list(labels[dim]))) for dim in dims if labels.get(dim) is not None}

    def _dataset(self, arrays: Arrays, leading: tuple[str, ...] = (), n_draws: int = 0) -> xr.Dataset:
        found = xr.Dataset({k: ((*leading, *self._dims(k, v.ndim - len(leading))), v) for k, v in arrays.items()})
        return found.assign_coords(self._coords(found.dims, n_draws))

    def _data_groups(self) -> dict[str, xr.Dataset]:
        found = {"constant_data": self._dataset({data.name: evaluate(data) for data in self._model.data_vars})}
        edges = self._model["edges"]
        sparse = self._attrs.get("approximate") and edges.type.shape[1] > cells.MOST_CELLS
        if not sparse and np.prod(edges.type.shape, dtype=float) <= MAX_OBSERVED_CELLS:
            window = window_reader(self._model.rvs_to_values[edges], edges.type.shape)
            ties = np.stack([window(t) for t in range(edges.type.shape[0])])
            observed = self._dataset({"edges": ties})
            found["observed_data"] = observed.assign_coords(dyad=np.arange(ties.shape[1]))
        return found

    def result(self, n_draws: int, attrs: Attrs) -> Result:
        """The first `n_draws` draws of every chain."""
        found = {}
        for group, examples in self._examples.items():
            arrays = {name: self._arrays[name][:, :n_draws] for name in examples}
            found[group] = self._dataset(arrays, SAMPLE, n_draws).assign_attrs({**self._attrs, **attrs})
        return make_result({**found, **self._data_groups()})

    def so_far(self, n_draws: int) -> Result:
        """Like `result`, but valid only until the trace is next written to, which it still may be."""
        return self.result(n_draws, {})


class StoredTrace(Trace):
    """Draws in a Zarr store, written as they come."""

    CHUNK_BYTES = 2**20

    def __init__(
        self,
        path: FilePath,
        model: pm.Model,
        examples: dict[str, Arrays],
        size: tuple[int, int],
        attrs: Attrs,
        replace: bool,
    ) -> None:
        self._path = Path(path).expanduser()
        if self._path.exists() and not (replace and (self._path / "posterior").is_dir()):
            raise FileExistsError(f"{path} exists, and store= never overwrites. Give a new path, or delete it.")
        super().__init__(model, examples, size, attrs)

    def _allocate(self) -> dict[str, Any]:
        zarr, skeleton = import_zarr(), {}
        for group, examples in self._examples.items():
            dims = {dim for name, value in examples.items() for dim in self._dims(name, value.ndim)}
            coords = self._coords([*SAMPLE, *sorted(dims)], self._size[1])
            skeleton[group] = xr.Dataset(coords=coords, attrs=self._attrs)
        write_store({**skeleton, **self._data_groups()}, self._path)
        self._root = zarr.open_group(self._path, mode="a")
        arrays = {}
        for group, examples in self._examples.items():
            for name, value in examples.items():
                dims_of = self._dims(name, value.ndim)
                # Summaries read one window of all draws at a time.
                piece = (1, *value.shape[1:]) if dims_of[:1] == (TIME,) and value.ndim > 1 else value.shape
                n_draws = int(np.clip(self.CHUNK_BYTES // (8 * np.prod(piece)), 1, self._size[1]))
                arrays[name] = self._root[group].create_array(
                    name,
                    shape=(*self._size, *value.shape),
                    chunks=(1, n_draws, *piece),
                    dtype=value.dtype,
                    fill_value=np.nan if value.dtype.kind == "f" else 0,
                    compressors=None,
                    dimension_names=(*SAMPLE, *dims_of),
                )
        return arrays

    def so_far(self, n_draws: int) -> Result:
        stored = open_group(self._path, "posterior").isel(draw=slice(n_draws))
        posterior = xr.Dataset({name: stored[name].variable for name in self._examples["posterior"]})
        posterior = posterior.assign_coords(self._coords(posterior.dims, n_draws))
        return make_result({"posterior": posterior, **self._data_groups()})

    def result(self, n_draws: int, attrs: Attrs) -> Result:
        for array in self._arrays.values():
            array.resize((self._size[0], n_draws, *array.shape[2:]))
        for group in self._examples:
            stored: Any = self._root[group]
            stored["draw"].resize((n_draws,))
            stored.attrs.update(attrs)
        return load(self._path)
