"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any

from numba import njit

# Kernels release the GIL, so that chains run in threads. Division follows IEEE and does not raise.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
_INNER: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, **_OPTIONS}


def kernel(function: Callable[..., object]) -> Any:
    """Compile a function that Python calls, and cache it on disk if any folder can be written."""
    try:
        return njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return njit(**_OPTIONS)(function)


def inner(function: Callable[..., object]) -> Any:
    """Compile a function that only kernels call. It may not allocate, and so counts no references."""
    return njit(**_INNER)(function)


def inlined(function: Callable[..., object]) -> Any:
    """Like `inner`, for a function small or hot enough to be copied into its callers."""
    return njit(forceinline=True, **_INNER)(function)
