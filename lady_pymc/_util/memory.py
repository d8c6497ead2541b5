"""Refuse an allocation that the machine cannot hold, before making it, and avoid those that are not needed."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import psutil
from rich import filesize

_BLOCK_ROWS = 2**15
_CGROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")


def memory_limit() -> int:
    """Bytes that this process may use: the machine's memory, or a limit on it or on its control group if lower."""
    files = [_CGROUPS / "memory.max", _CGROUPS / "memory" / "memory.limit_in_bytes"]
    for line in _read(_MEMBERSHIP).splitlines():
        _, controllers, name = line.split(":", 2)
        group = Path(name.lstrip("/"))
        # A batch system sets the limit on the job, which is an ancestor of the process's own group.
        for folder in (group, *group.parents):
            if not controllers:
                files.append(_CGROUPS / folder / "memory.max")
            elif "memory" in controllers.split(","):
                files.append(_CGROUPS / "memory" / folder / "memory.limit_in_bytes")
    limits = [int(text) for text in map(_read, files) if text.isdigit()]
    if hasattr(psutil, "RLIMIT_DATA"):  # as `ulimit` sets them
        own = (psutil.Process().rlimit(kind)[0] for kind in (psutil.RLIMIT_AS, psutil.RLIMIT_DATA))
        limits += [limit for limit in own if limit > 0]
    return min(psutil.virtual_memory().total, *limits, 2**63)


def require_memory(n_bytes: float, what: str, cure: str) -> None:
    """Raise MemoryError, naming `what` needs the memory and the `cure`, if `n_bytes` cannot fit."""
    if n_bytes < 2**20:  # not worth the system calls
        return
    limit = memory_limit()
    if n_bytes > limit:
        raise MemoryError(
            f"{what[:1].upper()}{what[1:]} would take about {filesize.decimal(int(n_bytes))}, and this machine has "
            f"{filesize.decimal(limit)}. {cure[:1].upper()}{cure[1:].rstrip('.')}."
        )


def by_blocks(function: Callable[..., np.ndarray], *arrays: np.ndarray, below: float | None = None) -> np.ndarray:
    """An elementwise function of long arrays, whose temporaries stay in the cache.

    Integers that are known to be `below` some size get the narrowest type that is safe.
    """
    kind = function(*(array[:0] for array in arrays)).dtype
    result = np.empty(len(arrays[0]), np.int32 if below is not None and below < 2**31 - 2 else kind)
    for block in pieces(len(result), _BLOCK_ROWS):
        result[block] = function(*(array[block] for array in arrays))
    return result


def gather(values: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """`values[codes]`, without the copy that NumPy makes of narrow codes."""
    return by_blocks(values.take, codes)


def compact(array: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """`array[kept]`, in the array's own memory."""
    size = 0
    for rows in pieces(len(array), _BLOCK_ROWS):
        block = array[rows][kept[rows]]
        array[size : size + len(block)] = block
        size += len(block)
    return array[:size]


def _read(path: Path) -> str:
    try:
        return path.read_text().strip()
    except OSError:
        return ""


def pieces(count: int, size: int) -> Iterator[slice]:
    """Consecutive slices of at most `size` (and at least one) that cover `count` items."""
    size = max(size, 1)
    return (slice(start, min(start + size, count)) for start in range(0, count, size))
