"""Small questions about PyTensor graphs, answered without a compiler."""

from collections.abc import Iterable

import numpy as np
import pytensor
import pytensor.tensor as pt
from pymc.distributions.shape_utils import rv_size_is_none
from pymc.pytensorf import constant_fold
from pytensor.compile.mode import Mode
from pytensor.compile.ops import ViewOp
from pytensor.graph import ancestors
from pytensor.graph.basic import Constant
from pytensor.graph.rewriting.basic import SequentialGraphRewriter
from pytensor.scalar.basic import Cast, Identity
from pytensor.tensor import TensorVariable
from pytensor.tensor.basic import MakeVector
from pytensor.tensor.elemwise import Elemwise
from pytensor.tensor.random.type import RandomType
from pytensor.tensor.shape import SpecifyShape

from lady_pymc.model.locking import one_at_a_time

# These graphs are a few operations on whole arrays, which NumPy runs sooner than a compiler starts.
INTERPRETED = Mode(linker="py", optimizer="fast_compile")

OPS_KEPT = 64  # an inner graph is slow to build, and an update declares the same ones for every chain


def unwrap(variable: TensorVariable) -> TensorVariable:
    """The variable behind copies, views and widening casts, such as `pm.Deterministic` adds."""
    while variable.owner is not None:
        op, inputs = variable.owner.op, variable.owner.inputs
        copies = isinstance(op, Elemwise) and isinstance(op.scalar_op, Identity | Cast)
        if not (isinstance(op, ViewOp | SpecifyShape) or (copies and np.can_cast(inputs[0].dtype, variable.dtype))):
            break
        variable = inputs[0]
    return variable


def reached(outputs: Iterable[TensorVariable], variables: Iterable[TensorVariable]) -> set[TensorVariable]:
    """Those of `variables` that `outputs` depend on, not counting what lies behind them."""
    stops = set(variables)
    return stops.intersection(ancestors(list(outputs), blockers=stops))


def is_fixed(variable: TensorVariable) -> bool:
    """Whether a variable has a present value, since no random draw lies behind it."""
    return not any(isinstance(node.type, RandomType) for node in ancestors([variable]))


@one_at_a_time
def evaluate(variable: TensorVariable) -> np.ndarray:
    """The present value of a variable that is not random."""
    variable = unwrap(variable)
    if isinstance(variable, Constant):
        return np.asarray(variable.data)
    if hasattr(variable, "get_value"):
        return np.asarray(variable.get_value(borrow=True))
    if variable.owner is not None and isinstance(variable.owner.op, MakeVector):
        return np.array([evaluate(element) for element in variable.owner.inputs], dtype=variable.dtype)
    return np.asarray(pytensor.function([], variable, mode=INTERPRETED)())


@one_at_a_time
def shape_of(variable: TensorVariable) -> tuple[int, ...]:
    """The shape of any variable, random or not."""
    if None not in variable.type.shape:
        return variable.type.shape
    node = variable.owner
    if node is not None and getattr(node.op, "extended_signature", None) and node.op.ndim_supp == 0:
        size = node.op.size_param(node)  # read directly, since folding rewrites a graph, which is slow
        if size is not None and not rv_size_is_none(size) and is_fixed(size):
            return tuple(evaluate(size).tolist())
    lengths = constant_fold(list(variable.shape), raise_not_constant=False)
    return tuple(int(evaluate(pt.as_tensor(length))) for length in lengths)


class Uncompiled:
    """For an op with an inner graph: where the outer graph is interpreted, so is the inner one.

    PyTensor 3 would compile each inner operation to C, which takes `model_to_graphviz` a minute.
    """

    def link_mode(self, impl: str | None) -> Mode:
        return Mode("py", SequentialGraphRewriter()) if impl == "py" else super().link_mode(impl)  # type: ignore[misc]
