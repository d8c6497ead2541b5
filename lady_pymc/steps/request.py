"""What `pm.sample` was asked for. It tells a step nothing but the variable when it asks for its competence."""

import sys
from collections.abc import Mapping
from typing import Any, NamedTuple

import pymc as pm


class Request(NamedTuple):
    model: pm.Model
    #: Whether a NUTS from outside PyMC was named, which takes all variables or none.
    is_external: bool
    has_steps: bool
    #: The options of the steps, by their names.
    options: Mapping[str, object]


def present_request() -> Request | None:
    """That of the call which is assigning steps, read from PyMC's frames. Without it, a step judges as it is made."""
    calls: dict[str, dict[str, Any]] = {}
    frame = sys._getframe().f_back
    while frame is not None:
        if frame.f_globals.get("__name__") == "pymc.sampling.mcmc":
            calls.setdefault(frame.f_code.co_name, frame.f_locals)
        frame = frame.f_back
    assigning, sampling = calls.get("assign_step_methods", {}), calls.get("sample", {})
    if "model" not in assigning:
        return None
    is_external = sampling.get("nuts_sampler") not in (None, "pymc")
    return Request(assigning["model"], is_external, assigning.get("step") is not None, sampling.get("kwargs", {}))
