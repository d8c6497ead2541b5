"""One clear error for a stored result that cannot be read, whenever that comes to light."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing


@contextmanager
def reading(source: Path) -> Iterator[None]:
    """Damage shows as nearly any kind of error, from deep within HDF5, Zarr or xarray."""
    try:
        yield
    except (MemoryError, PermissionError, BlockingIOError):
        raise
    except Exception as error:
        raise ValueError(
            f"{source} is incomplete or damaged ({error}). If it was copied, copy it again; "
            "if its run was stopped, resume from the checkpoint or fit again."
        ) from error


def read_later(group: xr.Dataset, source: Path) -> xr.Dataset:
    """The same lazy group, whose arrays are each read as in `reading`."""
    arrays = {name: indexing.LazilyIndexedArray(_Later(array.variable, source)) for name, array in group.items()}
    return group.copy(data=arrays)


class _Later(BackendArray):
    def __init__(self, variable: xr.Variable, source: Path) -> None:
        self._variable, self._source = variable, source
        self.shape, self.dtype = variable.shape, variable.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple[int | slice | np.ndarray, ...]) -> np.ndarray:
        with reading(self._source):
            return self._variable[key].values
