"""Everything that differs between PyMC 5 with ArviZ 0.x and PyMC 6 with ArviZ 1."""

from collections.abc import Callable, Mapping
from importlib.metadata import version
from typing import Any

import xarray as xr

ARVIZ_1 = int(version("arviz").split(".")[0]) >= 1

# `arviz.InferenceData` before ArviZ 1, and `xarray.DataTree` from then on.
Result = Any


def make_result(datasets: Mapping[str, xr.Dataset], attrs: Mapping[str, Any] | None = None) -> Result:
    """Wrap groups in the object that the installed ArviZ works on."""
    if ARVIZ_1:
        return xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs), **datasets})
    import arviz as az

    return az.InferenceData(attrs=dict(attrs or {}), **datasets)


def groups(result: Result) -> dict[str, xr.Dataset]:
    """The groups of a result by name, without copying their arrays."""
    if isinstance(result, xr.DataTree):
        return {name: node.to_dataset() for name, node in result.children.items()}
    if not callable(getattr(result, "groups", None)):
        raise TypeError(
            f"Expected the result of fit, pm.sample, update, forecast or load, got {type(result).__name__}."
        )
    return {name: result[name] for name in result.groups()}


def random_with_rng(op: Callable, *params: object, **options: object) -> tuple[Any, Any]:
    """Call one of PyTensor's random variables, and return the next generator with the draw."""
    if int(version("pytensor").split(".")[0]) >= 3:
        return op(*params, return_next_rng=True, **options)
    return tuple(op(*params, **options).owner.outputs)
