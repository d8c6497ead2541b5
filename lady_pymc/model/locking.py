"""One thread at a time may build or compile graphs.

PyTensor changes its global flags as it works, and then restores what it found. Two threads that overlap can leave
its C compiler switched off, and all later NUTS in the process many times slower. Sampling needs no lock.
"""

import os
import threading
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")

_lock = threading.RLock()
if hasattr(os, "register_at_fork"):  # a child must not inherit a lock that another thread holds
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)


def one_at_a_time(function: Callable[P, T]) -> Callable[P, T]:
    """Mark a function that builds or compiles graphs."""

    @wraps(function)
    def locked(*args: P.args, **kwargs: P.kwargs) -> T:
        with _lock:
            return function(*args, **kwargs)

    return locked
