"""Bayesian analysis of networks that change over time.

Names load on first use, so that the command line starts without PyMC. Type checkers read them in `__init__.pyi`.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "DynamicNetwork": "network",
    "read_contacts": "data.contacts",
    "inspect_contacts": "data.inspection",
    "build_model": "model",
    "LatentSpaceBernoulli": "model",
    "NestedGP": "model",
    "Priors": "model",
    "RandomWalk": "model",
    "ReversionRate": "model",
    "Reverting": "model",
    "Variance": "model",
    "diagnose": "posterior.diagnosis.quantities",
    "edge_probability": "posterior.summaries.probability",
    "likeliest_contacts": "posterior.summaries.probability",
    "sample_networks": "posterior.summaries.probability",
    "expected_contacts": "posterior.summaries.exposure",
    "exposure": "posterior.summaries.exposure",
    "network_statistics": "posterior.summaries.statistics",
    "statistics_table": "posterior.summaries.intervals",
    "load": "storage.results",
    "save": "storage.results",
    "fit": "workflows.fit",
    "forecast": "posterior.forecasting.forecast",
    "update": "workflows.updating.update",
    "backtest": "workflows.backtest",
    "select_dims": "workflows.select_dims",
    "report": "reporting",
}
_MODULES = {"datasets": "data.datasets", "plots": "plots", "steps": "steps"}

__all__ = sorted([*_HOMES, *_MODULES])


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("lady-pymc")
    if name in _MODULES:
        return import_module(f"{__name__}.{_MODULES[name]}")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
