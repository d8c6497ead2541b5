"""JSON as an array of bytes, which any backend of PyMC and xarray keeps intact."""

import json
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from lady_pymc._util.types import Json


def encode_json(value: Json, *, sort_keys: bool = False, dtype: DTypeLike = np.int32) -> np.ndarray:
    """An entry for each byte of the text."""
    return np.frombuffer(json.dumps(value, sort_keys=sort_keys).encode(), np.uint8).astype(dtype)


def decode_json(array: ArrayLike) -> Any:
    """The inverse of `encode_json`."""
    return json.loads(np.asarray(array).astype(np.uint8).tobytes())
