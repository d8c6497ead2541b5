"""Independent fits, one after another or on an executor, with the same results either way."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from inspect import signature
from typing import Any, TypeVar

from lady_pymc._util.arguments import check_executor
from lady_pymc.compat import Result
from lady_pymc.network import DynamicNetwork
from lady_pymc.workflows.fit import fit

T = TypeVar("T")


def in_order(task: Callable[..., T], items: Sequence[Any], executor: Executor | None) -> Iterator[T]:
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


def model_options(fit_options: dict[str, Any]) -> dict[str, Any]:
    """Those of `fit`'s options that it hands to the model."""
    return {name: value for name, value in fit_options.items() if name not in signature(fit).parameters}


def quiet_options(caller: str, fit_options: dict[str, Any], executor: Executor | None) -> dict[str, Any]:
    """The options of one fit among many. On an executor, each takes one core."""
    for name in ("checkpoint", "store"):
        if fit_options.get(name) is not None:
            raise ValueError(f"{caller} makes several fits and keeps none, so it takes no {name}=.")
    options = {"compute_convergence_checks": False, **fit_options, "progressbar": False}
    return options if executor is None else options | {"cores": options.get("cores") or 1}


def whole_fit(net: DynamicNetwork, **options: Any) -> Result:
    """`fit`, but Ctrl-C stops the caller too."""
    idata = fit(net, **options)
    if idata["posterior"].attrs.get("interrupted"):
        raise KeyboardInterrupt
    return idata
