"""Offsets and other arrays that users hand to the ties: their labels, and how they broadcast."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pytensor.graph.replace import clone_replace
from pytensor.tensor import TensorLike, TensorVariable
from pytensor.tensor.elemwise import DimShuffle, Elemwise

from lady_pymc.model.graph.state import PathOp
from lady_pymc.model.graph.symbolic import evaluate, is_fixed, reached, shape_of, unwrap
from lady_pymc.model.names import ACTOR, DIM, DYAD, TIME, time_coordinate
from lady_pymc.network.cells import Cells

PARTNER = "partner"
_KINDS = {name: name for name in (TIME, ACTOR, PARTNER, DYAD, DIM)}
_KINDS |= {"sender": ACTOR, "source": ACTOR, "receiver": PARTNER, "target": PARTNER}

#: The labels of the ties along `TIME`, `ACTOR`, `PARTNER` and `DYAD`.
Labels = Mapping[str, pd.Index]


def in_order(key: str, term: TensorLike, labels: Labels) -> TensorVariable:
    """A term of the logit as a variable. What has labels is put in the order of the ties, or refused."""
    if isinstance(term, pd.Series | pd.DataFrame):
        names = [index.name for index in term.axes]
        axes = [None if _is_default(index) else index for index in term.axes]
    elif isinstance(term, xr.DataArray):
        names, axes = list(term.dims), [term.indexes.get(dim) for dim in term.dims]
    else:
        variable = pt.as_tensor(term).astype("float64")
        _check_coords(key, variable, labels)
        return variable
    values, kinds = np.asarray(term, dtype=float), [_KINDS.get(str(name)) for name in names]
    if not any(kinds) and all(axis is None for axis in axes):
        return pt.as_tensor(values)
    if key == "offset":
        order = _offset_axes(kinds, axes, values.shape, labels)
    else:
        order = (TIME, ACTOR, DIM)[: values.ndim]
        kinds = [ACTOR if kind == PARTNER else kind for kind in kinds]
        unnamed = iter(kind for kind in order if kind not in kinds)
        kinds = [kind or next(unnamed, None) for kind in kinds]
    if len(set(kinds)) < len(kinds) or not set(kinds) <= set(order):
        raise ValueError(f"The axes {names} of {key} are not among {order}. Name them so, or give a plain array.")
    for number, (kind, axis) in enumerate(zip(kinds, axes, strict=True)):
        if axis is not None and kind and kind in labels:
            if (places := _places(axis, labels[kind])) is None:
                raise ValueError(_unmatched(key, axis, labels[kind], kind))
            values = values.take(places, axis=number)
    arranged = xr.Variable(kinds, values).set_dims(order)
    return pt.as_tensor(np.array(arranged.values))


def _is_default(index: pd.Index) -> bool:
    return isinstance(index, pd.RangeIndex) and index.name is None and (index.start, index.step) == (0, 1)


def _places(have: pd.Index, wanted: pd.Index) -> np.ndarray | None:
    """Where each wanted label lies, or None unless each is there once."""
    have, wanted = time_coordinate(have), time_coordinate(wanted)
    if list(have) == list(wanted):  # times may repeat
        return np.arange(len(have))
    places = have.get_indexer(wanted) if have.is_unique and wanted.is_unique else np.array([-1])
    return places if (places >= 0).all() else None


def _unmatched(key: str, have: pd.Index, wanted: pd.Index, kind: str) -> str:
    lacking = time_coordinate(wanted).difference(time_coordinate(have), sort=False).tolist()
    cause = f"it lacks {lacking[0]!r}" if lacking else "some repeat"
    return f"The labels of {key} do not match the network's along {kind}: {cause}. Mend them, or give a plain array."


def _offset_axes(
    kinds: list[str | None], axes: list[pd.Index | None], shape: tuple[int, ...], labels: Labels
) -> tuple[str, ...]:
    """Fill in the `kinds` that no name tells, by labels or else by length. Return the axes to arrange them along."""

    def fits(number: int, kind: str) -> bool:
        axis = axes[number]
        return shape[number] == len(labels[kind]) if axis is None else _places(axis, labels[kind]) is not None

    last = range(len(kinds))[-2:]
    if len(last) == 2 and all(kinds[k] in (None, ACTOR, PARTNER) and fits(k, ACTOR) for k in last):
        kinds[-2:] = [PARTNER, ACTOR] if kinds[-2] == PARTNER or kinds[-2:] == [None, ACTOR] else [ACTOR, PARTNER]
    for number in (number for number, kind in enumerate(kinds) if kind is None):
        options = (TIME, PARTNER if ACTOR in kinds else ACTOR, DYAD)
        possible = [kind for kind in options if kind not in kinds and fits(number, kind)]
        if len(possible) != 1:
            cause = f"is ambiguous: it fits {' and '.join(possible)}" if possible else "fits neither times nor actors"
            raise ValueError(
                f"By its labels, axis {number} of offset {cause}. Give it all the network's labels, and name it "
                "'time', 'actor', 'partner' or 'dyad'."
            )
        kinds[number] = possible[0]
    return (TIME, DYAD) if DYAD in kinds else (TIME, ACTOR, PARTNER)


def _operands(variable: TensorVariable) -> Iterator[TensorVariable]:
    """A variable, and all from which it is made element by element."""
    waiting, seen = [variable], set()
    while waiting:
        if (variable := waiting.pop()) not in seen:
            seen.add(variable)
            yield variable
            node = variable.owner
            if node is not None and isinstance(node.op, Elemwise | DimShuffle):
                waiting += node.inputs
            elif unwrap(variable) is not variable:
                waiting.append(node.inputs[0])


def _check_coords(key: str, term: TensorVariable, labels: Labels) -> None:
    model = pm.modelcontext(None).root
    dims = (dim for operand in _operands(term) for dim in model.named_vars_to_dims.get(operand.name, ()))
    for dim in dict.fromkeys(dims):
        have = list(model.coords.get(dim) or ())
        if have == list(range(len(have))) and dim not in _KINDS:
            continue  # mere numbers, which may count anything
        for kind in (kind for kind in (ACTOR, TIME) if kind in labels):
            wanted, named = list(labels[kind]), _KINDS.get(dim, kind)
            if have != wanted and set(have) == set(wanted) and (named == TIME) == (kind == TIME):
                raise ValueError(
                    f"{key} runs along {dim!r}, which has the network's {kind}s in another order. "
                    f"Declare it as coords={{{dim!r}: net.{kind}s}}."
                )


def by_dyad(offset: TensorVariable, n_times: int, cells: Cells) -> TensorVariable:
    """An offset that broadcasts to (time, dyad), from one that does so or broadcasts to (time, actor, actor)."""
    shape, n = shape_of(offset), cells.n_actors
    as_dyads, as_matrix = _broadcasts(shape, (n_times, len(cells))), _broadcasts(shape, (n_times, n, n))
    timed = n_times > 1 and shape[:1] == (n_times,) and _runs_in_time(offset)
    if timed and len(shape) < 3:  # its first axis must not be taken for another of the same length
        as_dyads, as_matrix = as_dyads and len(shape) == 2, False
    if not (as_dyads or as_matrix):
        raise ValueError(
            f"offset has the shape {shape}, which broadcasts neither to (time, dyad) = {(n_times, len(cells))} nor "
            f"to (time, actor, actor) = {(n_times, n, n)}. One that changes in time needs three axes, as (time, 1, 1)."
        )
    if as_dyads and as_matrix and shape[:-1] == (n,):
        warnings.warn(
            f"An offset of the shape {shape} is ambiguous: its first axis is taken for time, but could be actor. "
            "Give it three axes, as (time, actor, actor), of which any may have the length 1.",
            stacklevel=4,
        )
    offset = pt.specify_shape(offset, shape) if shape else offset
    if as_dyads:
        return offset
    if shape[-2:] == (1, 1):
        return offset[..., 0]
    shape = (*shape[:-2], n, n)
    matrix = offset if offset.type.shape == shape else pt.broadcast_to(offset, shape)
    if not cells.directed and not _is_symmetric(matrix, cells):
        if is_fixed(offset) and matrix is offset:
            raise ValueError("offset is not symmetric, but the network is undirected. Give both triangles.")
        warnings.warn(
            "offset is not symmetric, but the network is undirected, so only its upper triangle is read and the "
            "order of the actors matters. For an effect of each actor, give effect[:, None] + effect[None, :].",
            stacklevel=4,
        )
    return pt.specify_shape(matrix[(..., *cells.pairs())], (*shape[:-2], len(cells)))


def _broadcasts(shape: tuple[int, ...], to: tuple[int, ...]) -> bool:
    return len(shape) <= len(to) and all(have in (1, want) for have, want in zip(shape[::-1], to[::-1], strict=False))


def _runs_in_time(offset: TensorVariable) -> bool:
    """Whether it is made of a path, or of a variable whose dims say so."""
    dims = pm.modelcontext(None).root.named_vars_to_dims
    return any(
        TIME in dims.get(operand.name, ()) or (operand.owner is not None and isinstance(operand.owner.op, PathOp))
        for operand in _operands(offset)
    )


def _is_symmetric(matrix: TensorVariable, cells: Cells) -> bool:
    """A random one is tried at arbitrary values, unless it has a free value for each pair."""
    rvs, rng = reached([matrix], pm.modelcontext(None).root.basic_RVs), np.random.default_rng(0)
    if any(shape_of(rv)[-2:] == (cells.n_actors,) * 2 for rv in rvs):
        return True
    with suppress(ValueError, ArithmeticError, IndexError):  # the values may lie outside a variable's support
        values = [(rv, pt.as_tensor(rng.uniform(0.2, 0.8, shape_of(rv)).astype(rv.dtype))) for rv in rvs]
        with np.errstate(all="ignore"):
            return cells.holds(evaluate(pt.as_tensor(clone_replace(matrix, values))))
    return True
