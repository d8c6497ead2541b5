"""Checks of the arguments that many calls share. Each error names its argument."""

from collections.abc import Collection
from concurrent.futures import Executor
from numbers import Integral

import numpy as np

from lady_pymc._util.types import Seed
from lady_pymc._util.wording import joined


def generator(random_seed: Seed) -> np.random.Generator:
    """NumPy's generator for a seed, with an error that names the argument."""
    try:
        return np.random.default_rng(random_seed)
    except (TypeError, ValueError):
        wanted = "a whole number of at least 0, a NumPy generator or None"
        raise ValueError(f"random_seed must be {wanted}, got {random_seed!r}.") from None


def root_seed(random_seed: Seed) -> int:
    """One number from which the seeds of all chains or tasks are made."""
    return int(generator(random_seed).integers(2**63))


def whole_number(name: str, value: object, least: int) -> int:
    """`value` as an int, or an error that names it."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, got {value!r}.")
    return int(value)


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not (isinstance(value, str) and value in choices):
        raise ValueError(f"{name} must be {joined(map(repr, choices), 'or')}, got {value!r}.")


def check_executor(executor: Executor | None) -> None:
    if not isinstance(executor, Executor | None):
        raise TypeError("executor must be a concurrent.futures.Executor; from a Dask client, use get_executor().")
