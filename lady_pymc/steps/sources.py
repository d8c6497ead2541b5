"""What the steps read from a graph: values at a point, and processes."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pymc as pm
import pytensor
from pymc.logprob.transforms import LogTransform
from pytensor.tensor import TensorVariable
from pytensor.tensor.elemwise import DimShuffle

from lady_pymc.model.graph.state import PathOp, StateInputs
from lady_pymc.model.graph.symbolic import INTERPRETED, evaluate, reached, shape_of, unwrap
from lady_pymc.model.locking import one_at_a_time

Point = Mapping[str, np.ndarray]


def is_random(model: pm.Model, variable: TensorVariable) -> bool:
    """Whether a variable changes from draw to draw."""
    return bool(reached([variable], [*model.basic_RVs, *model.value_vars]))


def state_behind(variable: TensorVariable) -> TensorVariable | None:
    """The state of which `variable` is the path, or None."""
    node = unwrap(variable).owner
    return unwrap(node.inputs[0]) if node is not None and isinstance(node.op, PathOp) else None


def rearranges(variable: TensorVariable, rv: TensorVariable) -> np.ndarray | None:
    """If `variable` is `rv` with its axes rearranged, the flat index into `rv` of each of its elements."""
    variable = unwrap(variable)
    if variable is rv:
        return np.arange(int(np.prod(shape_of(rv)))).reshape(shape_of(rv))
    if variable.owner is None or not isinstance(variable.owner.op, DimShuffle):
        return None
    index, order = rearranges(variable.owner.inputs[0], rv), variable.owner.op.new_order
    if index is None:
        return None
    kept = [axis for axis in order if axis != "x"]
    moved = index.transpose(*kept, *(axis for axis in range(index.ndim) if axis not in kept))
    return moved.reshape([1 if axis == "x" else index.shape[axis] for axis in order])


def is_log_transformed(model: pm.Model, rv: TensorVariable) -> bool:
    return type(model.rvs_to_transforms[rv]) is LogTransform


class Source:
    """The value of any variable of the graph at a point. Only unusual ones need a PyTensor function."""

    @one_at_a_time
    def __init__(self, model: pm.Model, variable: TensorVariable) -> None:
        self._fixed = self._index = self._function = None
        parents = list(reached([variable], [*model.basic_RVs, *model.value_vars]))
        if not parents:
            self._fixed = evaluate(variable)
            return
        if parents[0] in model.free_RVs and is_log_transformed(model, parents[0]):
            self._names, self._index = ([model.rvs_to_values[parents[0]].name], rearranges(variable, parents[0]))
        if self._index is None:
            [graph] = model.replace_rvs_by_values([variable])
            inputs = list(reached([graph], model.value_vars))
            self._names = [value.name for value in inputs]
            self._function = pytensor.function(inputs, graph, mode=INTERPRETED)

    @property
    def is_fixed(self) -> bool:
        return self._fixed is not None

    def __call__(self, point: Point) -> np.ndarray:
        if self._fixed is not None:
            return self._fixed
        if self._function is not None:
            return np.asarray(self._function(*(point[name] for name in self._names)))
        return np.exp(point[self._names[0]]).ravel()[self._index]


class Trajectories:
    """A process of the graph, with its trajectories flattened onto one axis."""

    def __init__(self, model: pm.Model, rv: TensorVariable) -> None:
        given = StateInputs.of(rv.owner.inputs)
        self.dynamics, self.batch_shape = rv.owner.op.dynamics, rv.owner.op.batch_shape
        self.n = int(np.prod(self.batch_shape))
        self.steps, self.mean, self.root = evaluate(given.steps), evaluate(given.mean), evaluate(given.root)
        self.arrivals, self.has_tempo = evaluate(given.arrivals), is_random(model, given.tempo)
        #: Whether all its trajectories have the same variances.
        self.is_isotropic = not any(variance.ndim for variance in (given.initial_variance, *given.variances))
        self._rate, self._tempo = Source(model, given.rate), Source(model, given.tempo)
        #: Whether its `system` is the same at every point.
        self.is_steady = self._rate.is_fixed and self._tempo.is_fixed
        self._steady_system: np.ndarray | None = None
        self._scales = [Source(model, scale) for scale in (given.initial_variance, *given.variances)]
        self.has_random_start = not self._scales[0].is_fixed
        self.name = model.rvs_to_values[rv].name
        self._observed = evaluate(model.rvs_to_values[rv]) if rv in model.observed_RVs else None

    def components(self, point: Point) -> list[np.ndarray]:
        """The state's components, each (distinct time, trajectory)."""
        coordinates = point[self.name] if self._observed is None else self._observed
        return self.dynamics.unpack(coordinates.reshape(len(coordinates), self.n), self.steps)

    def coordinates(self, components: list[np.ndarray]) -> np.ndarray:
        """The value of the free variable: the inverse of `components`."""
        return self.dynamics.pack(components).reshape(-1, *self.batch_shape)

    def rate(self, point: Point) -> float:
        return float(self._rate(point))

    def tempo(self, point: Point) -> np.ndarray:
        """That of each step."""
        return self._tempo(point)[self.arrivals]

    def system(self, point: Point) -> np.ndarray:
        """Decay, carry and noise, as (3, step, component). The noise includes the tempo."""
        if self._steady_system is not None:
            return self._steady_system
        system = self.dynamics.system(self.steps, self.rate(point))
        system[2] *= self.tempo(point)[:, None]
        if self.is_steady:
            self._steady_system = system
        return system

    def scales(self, point: Point) -> np.ndarray:
        """The initial variance, then each component's, as (1 + component, trajectory)."""
        scales = np.empty((len(self._scales), *self.batch_shape))
        for k, source in enumerate(self._scales):
            scales[k] = source(point)
        return scales.reshape(len(scales), self.n)

    def whitened_start(self, components: list[np.ndarray]) -> np.ndarray:
        """The first state (component, trajectory), with the mean and the root of the start taken out."""
        centred = np.stack([c[0] for c in components], axis=-1).reshape(-1, self.mean.shape[1]) - self.mean
        return (self._inverse_root @ centred[..., None]).reshape(self.n, -1).T

    @cached_property
    def _inverse_root(self) -> np.ndarray:
        return np.linalg.inv(self.root)
