"""Small questions about PyTensor graphs, answered without a compiler."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pymc.pytensorf import constant_fold
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.mode import Mode
from pytensor.compile.ops import ViewOp
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import ancestors
from pytensor.scalar.basic import Cast, Identity
from pytensor.tensor.elemwise import Elemwise
from pytensor.tensor.shape import SpecifyShape

# These graphs are a few operations on whole arrays, which NumPy runs sooner than a compiler starts.
INTERPRETED = Mode(linker="py", optimizer="fast_compile")


def unwrap(variable: Any) -> Any:
    """The variable behind copies, views and widening casts, such as `pm.Deterministic` adds."""
    while variable.owner is not None:
        op, inputs = variable.owner.op, variable.owner.inputs
        copies = isinstance(op, Elemwise) and isinstance(op.scalar_op, Identity | Cast)
        if not (isinstance(op, ViewOp | SpecifyShape) or (copies and np.can_cast(inputs[0].dtype, variable.dtype))):
            break
        variable = inputs[0]
    return variable


def reached(outputs: Iterable[Any], variables: Iterable[Any]) -> set[Any]:
    """Those of `variables` that `outputs` depend on, not counting what lies behind them."""
    stops = set(variables)
    return stops.intersection(ancestors(list(outputs), blockers=stops))


def evaluate(variable: Any) -> np.ndarray:
    """The present value of a variable that is not random."""
    variable = unwrap(variable)
    if isinstance(variable, Constant):
        return np.asarray(variable.data)
    if hasattr(variable, "get_value"):
        return np.asarray(variable.get_value(borrow=True))
    return np.asarray(pytensor.function([], variable, mode=INTERPRETED)())


def shape_of(variable: Any) -> tuple[int, ...]:
    """The shape of any variable, random or not."""
    if None not in variable.type.shape:
        return variable.type.shape
    lengths = constant_fold(list(variable.shape), raise_not_constant=False)
    return tuple(int(evaluate(pt.as_tensor(length))) for length in lengths)


class UnpackBits(OpFromGraph):
    """A (time, dyad) array of zeros and ones that the graph holds as bits.

    The sampler reads it a window at a time, so that only PyMC's own functions ever unpack it whole.
    """

    @classmethod
    def build(cls, packed: np.ndarray, n_dyads: int) -> Any:
        outer = pt.as_tensor(packed)
        inner = outer.type()
        bits = pt.neq(inner[:, :, None] & (128 >> np.arange(8)).astype(np.uint8), 0)
        unpacked = bits.reshape((len(packed), 8 * packed.shape[1]))[:, :n_dyads]
        return cls([inner], [pt.specify_shape(unpacked, (len(packed), n_dyads))], name="unpack_bits")(outer)


def window_reader(variable: Any, shape: tuple[int, int]) -> Callable[[int], np.ndarray]:
    """A function from a window's number to its row of a fixed array that broadcasts to `shape`."""
    variable = unwrap(variable)
    if variable.owner is not None and isinstance(variable.owner.op, UnpackBits):
        packed = evaluate(variable.owner.inputs[0])
        return lambda window: np.unpackbits(packed[window], count=shape[1])
    return np.broadcast_to(evaluate(variable), shape).__getitem__
