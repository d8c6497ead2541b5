"""Sixteen numbers that numba treats as one.

The loops here are short (a row of 30 actors, a state of 6 components), too short for the loop
vectoriser, whose checks and remainders then cost more than the work. So the vectors are explicit:
`lanes(array)` views the last axis of an array, of length `WIDTH`, as elements of the type `Lanes`, on
which arithmetic reads like scalar code. LLVM splits them to fit whatever registers the processor has.
"""

import ctypes
import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.datamodel.manager import DataModelManager
from numba.core.typeconv import Conversion
from numba.core.typing import Context, Signature
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable
from numpy.typing import DTypeLike

LOG2_WIDTH = 4
WIDTH = 2**LOG2_WIDTH

#: In annotations: one value of the type `Lanes`, and an array of such values or, where a kernel says so, of scalars.
Vector: TypeAlias = np.ndarray
Vectors: TypeAlias = np.ndarray
Emitter: TypeAlias = Callable[..., ir.Value]
Lowering: TypeAlias = tuple[Signature, Emitter]

intrinsic: Any = extending.intrinsic  # its own annotation keeps the first parameter, which callers do not pass


class Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")

    def can_convert_from(self, typingctx: Context, other: types.Type) -> Conversion | None:
        return Conversion.unsafe if isinstance(other, types.Number | Lanes) else None

    def unify(self, typingctx: Context, other: types.Type) -> types.Type | None:
        return self if isinstance(other, types.Number) else None


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, lanes_type: Lanes) -> None:
        element = manager.lookup(lanes_type.dtype).get_value_type()
        super().__init__(manager, lanes_type, ir.VectorType(element, WIDTH))


@lower_cast(types.Number, Lanes)
def _broadcast(
    context: BaseContext, builder: ir.IRBuilder, source: types.Number, target: Lanes, value: ir.Value
) -> ir.Value:
    empty = context.get_value_type(target)(None)
    first = builder.insert_element(empty, context.cast(builder, value, source, target.dtype), ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), WIDTH)(None))


@lower_cast(Lanes, Lanes)
def _change_precision(
    context: BaseContext, builder: ir.IRBuilder, source: Lanes, target: Lanes, value: ir.Value
) -> ir.Value:
    convert = builder.fpext if source.dtype == types.float32 else builder.fptrunc
    return convert(value, context.get_value_type(target))


def _common(*operands: types.Type) -> Lanes | None:
    """The widest `Lanes` among the operands. Scalars take its precision."""
    found = [operand for operand in operands if isinstance(operand, Lanes)]
    return max(found, key=lambda lanes_type: lanes_type.dtype.bitwidth, default=None)


def _define_binary(function: Callable[..., object], emit: Emitter, compares: bool = False) -> None:
    @type_callable(function)
    def typer(context: Context) -> Callable[[types.Type, types.Type], Lanes | None]:
        return lambda a, b: _common(a, b) and (Lanes(types.boolean) if compares else _common(a, b))

    def lower(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
    ) -> ir.Value:
        common = _common(*signature.args)
        a, b = (context.cast(builder, *pair, common) for pair in zip(values, signature.args, strict=True))
        return emit(builder, a, b)

    for pattern in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
        lower_builtin(function, *pattern)(lower)


def _arithmetic(name: str) -> Emitter:
    def emit(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
        if isinstance(a.type.element, ir.IntType):
            return getattr(builder, name)(a, b)
        return getattr(builder, "f" + name)(a, b, flags=["contract"])

    return emit


def _call(
    builder: ir.IRBuilder, name: str, result: ir.Type, *values: ir.Value, flags: tuple[str, ...] = ()
) -> ir.Value:
    full_name = f"llvm.{name}.v{WIDTH}{values[-1].type.element.intrinsic_name}"
    function_type = ir.FunctionType(result, [value.type for value in values])
    return builder.call(
        cgutils.get_or_insert_function(builder.module, function_type, full_name), values, fastmath=flags
    )


def _define_unary(function: Callable[..., object], emit: Emitter) -> None:
    type_callable(function)(lambda context: lambda a: a if isinstance(a, Lanes) else None)
    lower_builtin(function, Lanes)(lambda context, builder, signature, values: emit(builder, *values))


for _name, _instruction in {"add": "add", "sub": "sub", "mul": "mul", "truediv": "div"}.items():
    _define_binary(getattr(operator, _name), _arithmetic(_instruction))
    _define_binary(getattr(operator, "i" + _name), _arithmetic(_instruction))
_define_binary(operator.and_, ir.IRBuilder.and_)
_define_binary(operator.or_, ir.IRBuilder.or_)
_define_binary(operator.xor, ir.IRBuilder.xor)
_define_binary(operator.lshift, ir.IRBuilder.shl)
_define_binary(operator.rshift, ir.IRBuilder.lshr)
# As for scalars, a comparison with NaN is false.
_define_binary(operator.lt, lambda builder, a, b: builder.fcmp_ordered("<", a, b), compares=True)
_define_binary(operator.gt, lambda builder, a, b: builder.fcmp_ordered(">", a, b), compares=True)
_define_unary(operator.neg, lambda builder, a: builder.fneg(a))
_define_unary(abs, lambda builder, a: _call(builder, "fabs", a.type, a))
_define_unary(math.sqrt, lambda builder, a: _call(builder, "sqrt", a.type, a))


@intrinsic
def lanes(typingctx: Context, array: types.Array) -> Lowering | None:
    """View a C-contiguous (..., WIDTH) array as an array (...) of `Lanes`."""
    if array.layout != "C":
        return None
    view = types.Array(Lanes(array.dtype), array.ndim - 1, "C", aligned=False)

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]) -> ir.Value:
        source = context.make_array(array)(context, builder, values[0])
        target = context.make_array(view)(context, builder)
        context.populate_array(
            target,
            data=builder.bitcast(source.data, target.data.type),
            shape=cgutils.unpack_tuple(builder, source.shape)[:-1],
            strides=cgutils.unpack_tuple(builder, source.strides)[:-1],
            itemsize=builder.mul(source.itemsize, source.itemsize.type(WIDTH)),
            meminfo=source.meminfo,
        )
        if context.enable_nrt:
            context.nrt.incref(builder, view, target._getvalue())
        return target._getvalue()

    return view(array), emit


@intrinsic
def where(typingctx: Context, condition: Lanes, a: types.Type, b: types.Type) -> Lowering:
    """`a` in the lanes where `condition` holds, else `b`. Two scalars give single precision."""
    result = _common(a, b) or Lanes(types.float32)
    return result(condition, result, result), lambda context, builder, signature, values: builder.select(*values)


@intrinsic
def as_type_of(typingctx: Context, like: Lanes, a: types.Type) -> Lowering:
    """A scalar, or lanes of any precision, as lanes of the precision of `like`."""
    return like(like, like), lambda context, builder, signature, values: values[1]


@intrinsic
def widened(typingctx: Context, a: Lanes) -> Lowering:
    """In double precision."""
    return Lanes(types.float64)(Lanes(types.float64)), lambda context, builder, signature, values: values[0]


@intrinsic
def total(typingctx: Context, a: Lanes) -> Lowering:
    """The sum over the lanes."""

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]) -> ir.Value:
        element = values[0].type.element
        return _call(builder, "vector.reduce.fadd", element, element(-0.0), values[0], flags=("reassoc",))

    return a.dtype(a), emit


@intrinsic
def transpose(typingctx: Context, square: types.Array, transposed: types.Array) -> Lowering:
    """Copy `WIDTH` values of `Lanes` with rows and lanes exchanged, by swapping ever larger blocks in registers."""

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]) -> ir.Value:
        source, target = (context.make_array(square)(context, builder, value).data for value in values)
        rows = [builder.load(cgutils.gep(builder, source, row), align=1) for row in range(WIDTH)]
        indices = ir.VectorType(ir.IntType(32), WIDTH)
        for size in (2**power for power in range(LOG2_WIDTH)):
            masks = [
                indices([k + shift + (WIDTH - size) * bool(k & size) for k in range(WIDTH)]) for shift in (0, size)
            ]
            rows = [
                builder.shuffle_vector(rows[k & ~size], rows[k | size], masks[bool(k & size)]) for k in range(WIDTH)
            ]
        for row, value in enumerate(rows):
            builder.store(value, cgutils.gep(builder, target, row), align=1)
        return context.get_dummy_value()

    return types.none(square, square), emit


@intrinsic
def flags(typingctx: Context, bits: types.Type) -> Lowering:
    """The bits of a uint16 as a condition, lowest first."""
    result = Lanes(types.boolean)
    return result(types.uint16), _bitcast


@intrinsic
def bits_of(typingctx: Context, condition: Lanes) -> Lowering:
    """A condition as a uint16: zero if it holds in no lane."""
    return types.uint16(condition), _bitcast


@intrinsic
def reinterpret(typingctx: Context, a: Lanes) -> Lowering:
    """The same bits as unsigned integers if they were floats, and the reverse."""
    kind = "uint" if isinstance(a.dtype, types.Float) else "float"
    return Lanes(getattr(types, f"{kind}{a.dtype.bitwidth}"))(a), _bitcast


def _bitcast(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]) -> ir.Value:
    return builder.bitcast(values[0], context.get_value_type(signature.return_type))


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> np.ndarray:
    """Zeros (..., WIDTH) that begin on a cache line, so that no vector straddles two."""
    raw = np.zeros((math.prod(shape) + 4) * WIDTH, dtype)
    return np.ndarray((*shape, WIDTH), dtype, raw, -ctypes.addressof(ctypes.c_char.from_buffer(raw)) % 64)


def to_lanes(array: np.ndarray, fill: float = 0.0) -> np.ndarray:
    """Spread the first axis over lanes: (n, ...) becomes (n / WIDTH, ..., WIDTH), padded with `fill`."""
    n_full, rest = divmod(len(array), WIDTH)
    spread = aligned_zeros((n_full + (rest > 0), *array.shape[1:]))
    by_lane = spread.transpose(0, array.ndim, *range(1, array.ndim))
    by_lane[:n_full] = array[: n_full * WIDTH].reshape(n_full, WIDTH, *array.shape[1:])
    if rest:
        by_lane[n_full, :rest], by_lane[n_full, rest:] = array[n_full * WIDTH :], fill
    return spread


def from_lanes(spread: np.ndarray, n: int) -> np.ndarray:
    """The inverse of `to_lanes`."""
    by_lane = spread.transpose(0, spread.ndim - 1, *range(1, spread.ndim - 1))
    return by_lane.reshape(len(spread) * WIDTH, *spread.shape[1:-1])[:n]
