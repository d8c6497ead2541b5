"""What `random_seed` may be."""

from typing import Any

import numpy as np


def generator(random_seed: Any) -> np.random.Generator:
    """NumPy's generator for a seed, with an error that names the argument."""
    try:
        return np.random.default_rng(random_seed)
    except (TypeError, ValueError):
        wanted = "a whole number of at least 0, a NumPy generator or None"
        raise ValueError(f"random_seed must be {wanted}, got {random_seed!r}.") from None


def root_seed(random_seed: Any) -> int:
    """One number from which the seeds of all chains or tasks are made."""
    return int(generator(random_seed).integers(2**63))
