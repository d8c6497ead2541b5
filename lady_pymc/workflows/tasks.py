"""Independent fits, one after another or on an executor, with the same results either way."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from typing import Literal, TypedDict, TypeVar, cast

from lady_pymc._util.arguments import check_executor
from lady_pymc._util.types import Seed
from lady_pymc.compat import Result
from lady_pymc.model.options import ModelOptions, resolve
from lady_pymc.model.settings import Settings
from lady_pymc.network import DynamicNetwork
from lady_pymc.workflows.fit import fit

Item = TypeVar("Item")
T = TypeVar("T")


class SamplerOptions(TypedDict, total=False):
    draws: int
    tune: int | None
    chains: int
    cores: int | None
    thin: int | None
    method: Literal["auto", "gibbs", "variational"]
    polya_gamma: Literal["native", "library"]
    compute_convergence_checks: bool


class FitOptions(ModelOptions, SamplerOptions, total=False):
    """The options of `fit` that serve one fit among many."""


def in_order(task: Callable[[Item], T], items: Sequence[Item], executor: Executor | None) -> Iterator[T]:
    """`task(item)` for each item. Closing the iterator cancels the tasks that have not begun."""
    if executor is None:
        yield from map(task, items)
        return
    check_executor(executor)
    futures = [executor.submit(task, item) for item in items]
    try:
        yield from (future.result() for future in futures)
    finally:
        for future in futures:
            future.cancel()


def checked_settings(caller: str, net: DynamicNetwork, n_dims: int | None, options: FitOptions) -> Settings:
    """Those of the model, so that bad options are found before the first fit."""
    unkept = ("checkpoint", "store")
    for name in unkept:
        if options.get(name) is not None:
            raise ValueError(f"{caller} makes several fits and keeps none, so it takes no {name}=.")
    own = {name: value for name, value in options.items() if name not in (*SamplerOptions.__optional_keys__, *unkept)}
    return resolve(net, n_dims, **cast(ModelOptions, own))


def quiet(options: FitOptions, executor: Executor | None) -> FitOptions:
    """The options of one fit among many. On an executor, each takes one core."""
    options = {"compute_convergence_checks": False, **options}
    return options if executor is None else {**options, "cores": options.get("cores") or 1}


def whole_fit(
    net: DynamicNetwork, n_dims: int | None, seed: Seed, options: FitOptions, executor: Executor | None = None
) -> Result:
    """`fit`, but Ctrl-C stops the caller too."""
    idata = fit(net, n_dims, random_seed=seed, progressbar=False, executor=executor, **options)
    if idata["posterior"].attrs.get("interrupted"):
        raise KeyboardInterrupt
    return idata
