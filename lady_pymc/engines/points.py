"""Between the points on which engines work, which hold scales as logarithms, and a posterior's variables."""

from collections.abc import Mapping

import numpy as np
import pymc as pm
from numpy.typing import DTypeLike

from lady_pymc.engines.run import Arrays
from lady_pymc.model.graph.parameters import ParameterRV, prior_median
from lady_pymc.model.graph.state import StateRV
from lady_pymc.model.graph.symbolic import evaluate, shape_of
from lady_pymc.steps.target import Layout


class Points:
    """Those of a model that `build_model` made. States and paths are recorded as `dtype`."""

    def __init__(self, model: pm.Model, layout: Layout, dtype: DTypeLike = np.float64) -> None:
        self._model, self._parts, self._dtype = model, [*layout.linear.parts, *layout.actors.parts], dtype
        self.scales = [rv for rv in model.free_RVs if not isinstance(rv.owner.op, StateRV)]

    def first(self, values: Mapping[str, np.ndarray]) -> Arrays:
        """A point with `values`, which are by variable name. A state that is left out is blank."""
        point = {}
        for rv in self._model.free_RVs:
            op, is_scale = rv.owner.op, rv in self.scales
            if isinstance(op, ParameterRV):
                default = prior_median(rv)
            else:
                default = op.typical(*map(evaluate, op.dist_params(rv.owner))) if is_scale else np.zeros(())
            value = np.array(np.broadcast_to(values.get(rv.name, default), shape_of(rv)), dtype=float)
            point[self._model.rvs_to_values[rv].name] = np.asarray(np.log(value)) if is_scale else value
        return point

    def record(self, point: Arrays) -> Arrays:
        """The posterior's variables at a point."""
        values = {rv.name: np.exp(point[self._model.rvs_to_values[rv].name]) for rv in self.scales}
        for part in self._parts:
            process = part.process
            path = process.dynamics.path(process.components(point)).reshape(-1, *process.batch_shape)
            path = path[part.index] if any(process.dynamics.noises) else path[0]
            values[process.name] = point[process.name].astype(self._dtype, copy=False)
            values[process.name.removesuffix("_state")] = path.astype(self._dtype, copy=False)
        return values
