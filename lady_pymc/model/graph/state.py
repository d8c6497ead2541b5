"""The PyTensor ops of a latent process: its free state, and the path that the state implies."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point
from pymc.logprob.abstract import _logprob
from pymc.pytensorf import normalize_rng_param
from pytensor.compile.builders import OpFromGraph
from pytensor.graph.type import Type
from pytensor.tensor import TensorVariable

from lady_pymc.compat import random_with_rng
from lady_pymc.model.dynamics import Array, Dynamics, along_time
from lady_pymc.model.graph.symbolic import OPS_KEPT, Uncompiled


class StateInputs(NamedTuple):
    """The parameters of a `StateRV`.

    The first state is `mean + root @ N(0, initial_variance)`, over groups of consecutive trajectories:
    `mean` is (group, size) and the lower triangle `root` is (group, size, size), where the size is a
    multiple of the number of components. A single group is shared by all. `tempo` has a value for each window,
    which multiplies the noise of the step into it, and `arrivals` are the windows that `steps` lead into.
    """

    steps: Array
    arrivals: Array
    tempo: Array
    rate: Array
    mean: Array
    root: Array
    initial_variance: Array
    #: One for each component; that of a component without noise is not used.
    variances: tuple[Array, ...]

    @classmethod
    def of(cls, inputs: Sequence[Array]) -> "StateInputs":
        """Read them from the inputs of a node, which begin with the generator."""
        _, steps, arrivals, tempo, rate, mean, root, initial_variance, *variances = inputs
        return cls(steps, arrivals, tempo, rate, mean, root, initial_variance, tuple(variances))


#: Which input of a state's node is which.
INPUT_NUMBERS = StateInputs.of(range(32))


class StateRV(Uncompiled, SymbolicRandomVariable):
    """The free coordinates (coordinate, ...) of independent trajectories."""

    default_output = 1
    dynamics: Dynamics
    batch_shape: tuple[int, ...]

    @classmethod
    def build(cls, dynamics: Dynamics, batch_shape: tuple[int, ...], given: StateInputs) -> TensorVariable:
        outer = [normalize_rng_param(None), *map(pt.as_tensor, [*given[:-1], *given.variances])]
        types = tuple(variable.type for variable in outer)
        return cls._op(dynamics, len(given.steps) + 1, batch_shape, types)(*outer)

    @classmethod
    @lru_cache(maxsize=OPS_KEPT)
    def _op(cls, dynamics: Dynamics, n_times: int, batch_shape: tuple[int, ...], types: tuple[Type, ...]) -> "StateRV":
        inner = [kind() for kind in types]
        shape = (n_times, dynamics.n_components, *batch_shape)
        next_rng, normal = random_with_rng(pt.random.normal, size=shape, rng=inner[0])
        state = dynamics.pack(_simulate(dynamics, StateInputs.of(inner), normal, batch_shape), pt)
        state = pt.specify_shape(state, (dynamics.n_coordinates(shape[0]), *batch_shape))
        op = cls(
            inputs=inner, outputs=[next_rng, state], ndim_supp=state.ndim, name=dynamics.label, on_unused_input="ignore"
        )
        op.dynamics, op.batch_shape = dynamics, batch_shape
        op._print_name = (dynamics.label, f"\\operatorname{{{dynamics.label}}}")
        return op


def _components_last(stacked: TensorVariable) -> TensorVariable:
    return pt.moveaxis(stacked, 0, -1)


def _simulate(
    dynamics: Dynamics, given: StateInputs, normal: TensorVariable, batch_shape: tuple[int, ...]
) -> list[TensorVariable]:
    white = _components_last(pt.sqrt(given.initial_variance) * normal[0]).reshape((-1, given.mean.shape[1]))
    first = given.mean + (given.root * white[:, None, :]).sum(axis=-1)
    first = first.reshape((*batch_shape, dynamics.n_components))
    components: list[TensorVariable] = []
    for k, terms in reversed(list(enumerate(dynamics.terms(given.steps, given.rate, pt)))):
        decay, carry, noise = (term + 0 * given.steps for term in terms)
        moves = normal[1:, k]
        moves = moves * pt.sqrt(along_time(noise * given.tempo[given.arrivals], moves) * given.variances[k])
        if components:
            moves = moves + along_time(carry, moves) * components[0][:-1]
        moves = pt.concatenate([first[None, ..., k], moves])
        if isinstance(terms[0], float) and terms[0] == 1:
            components.insert(0, pt.cumsum(moves, axis=0))
        else:
            log_kept = pt.concatenate([[0.0], pt.cumsum(pt.log(pt.maximum(decay, 1e-300)))])
            kept = pt.tril(pt.exp(pt.minimum(log_kept[:, None] - log_kept[None, :], 0)))
            components.insert(0, pt.tensordot(kept, moves, axes=1))
    return components


def _normal_log_density(residual: TensorVariable, variance: TensorVariable) -> TensorVariable:
    return -0.5 * (residual**2 / variance + pt.log(2 * np.pi * variance)).sum()


@_logprob.register(StateRV)
def _state_logp(op: StateRV, values: Sequence[TensorVariable], *inputs: TensorVariable, **_: object) -> TensorVariable:
    # The density is over the free coordinates alone: a component without noise has none after its start.
    dynamics, given = op.dynamics, StateInputs.of(inputs)
    components = dynamics.unpack(values[0], given.steps, pt)
    first = _components_last(pt.stack([component[0] for component in components]))
    centred = first.reshape((-1, given.mean.shape[1])) - given.mean
    root = given.root.data
    white = (np.linalg.inv(root) * centred[:, None, :]).sum(axis=-1)
    white = white.reshape((*op.batch_shape, dynamics.n_components))
    n_groups = np.prod(op.batch_shape) * dynamics.n_components // root.shape[1]
    logp = _normal_log_density(white, given.initial_variance[..., None])
    logp -= n_groups * np.log(np.diagonal(root, axis1=1, axis2=2)).sum(axis=1).mean()
    positive = [given.initial_variance > 0, given.rate > 0, given.tempo > 0]
    for k, (innovation, noise) in dynamics.innovations(components, given.steps, given.rate, pt).items():
        tempo = along_time(given.tempo[given.arrivals], noise)
        logp += _normal_log_density(innovation, noise * tempo * given.variances[k])
        positive.append(given.variances[k] > 0)
    return check_parameters(logp, *positive, msg="variances > 0, rate > 0")


@_support_point.register(StateRV)
def _state_support_point(op: StateRV, rv: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
    return pt.zeros(rv.type.shape)


class PathOp(Uncompiled, OpFromGraph):
    """A state's path at each window. Its inputs are the state and the windows' indices into distinct times.

    It is an op of its own so that a step can tell a path from any other function of the state.
    """

    @classmethod
    def build(cls, state: TensorVariable, index: np.ndarray) -> TensorVariable:
        dynamics, steps = state.owner.op.dynamics, StateInputs.of(state.owner.inputs).steps
        outer = [state, pt.as_tensor(index)]
        inner = [variable.type() for variable in outer]
        path = dynamics.path(dynamics.unpack(inner[0], steps, pt))[inner[1]]
        path = pt.specify_shape(path, (len(index), *state.type.shape[1:]))
        return cls(inner, [path], inline=True, name="path").make_node(*outer).out
