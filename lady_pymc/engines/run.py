"""What is asked of an engine."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from lady_pymc._util.arguments import check_executor, whole_number
from lady_pymc._util.types import FilePath, Seed
from lady_pymc.compat import Result
from lady_pymc.model.build import Specification

Arrays = dict[str, np.ndarray]
USUAL_DRAWS = 250


@dataclass(frozen=True, kw_only=True)
class Run:
    """The options of `fit` that are not the model's. An engine chooses the lengths that are None.

    `time_limit` is in seconds, which a `Clock` counts. It includes a diagnosis of the result.
    """

    draws: int
    tune: int | None = None
    thin: int | None = None
    until_converged: bool = False
    time_limit: float | None = None
    method: str = "auto"
    polya_gamma: str = "native"
    random_seed: Seed = None
    cores: int | None = None
    progressbar: bool = False
    executor: Executor | None = None
    checkpoint: FilePath | None = None
    store: FilePath | None = None

    def __post_init__(self) -> None:
        check_executor(self.executor)

    @property
    def n_cores(self) -> int:
        if self.cores is not None:
            return whole_number("cores", self.cores, 1)
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Engine(Protocol):
    def __call__(
        self, models: Sequence[Specification], run: Run, starts: Sequence[Mapping[str, np.ndarray]] | None = None
    ) -> Result:
        """A chain of draws for each of `models`, which differ at most in their priors, collected in a `Trace`.

        `starts` has each chain's initial values by variable name, untransformed. Ctrl-C raises `Interrupted`.
        There are draws however short the time limit is, and the attribute `timed_out` if it cut the work short. If
        `until_converged` ended the run, the attribute `convergence` is the status that `diagnose` gives the result.
        """


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped the chains. `result` has the draws that all had reached, or is None if there are none."""

    def __init__(self, result: Result | None) -> None:
        super().__init__()
        self.result = result
