"""The PyTensor op of the ties given the latent paths, and how it enters a model."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point
from pymc.logprob.abstract import _logprob
from pymc.pytensorf import normalize_rng_param
from pytensor.graph.type import Type
from pytensor.tensor import TensorVariable

from lady_pymc.model.forms import Form
from lady_pymc.model.graph.symbolic import OPS_KEPT, Uncompiled, evaluate, shape_of
from lady_pymc.model.graph.windows import Ends, Observations
from lady_pymc.model.learned import Hurdle
from lady_pymc.model.likelihoods import Inputs, Likelihood
from lady_pymc.model.names import DYAD, NETWORK, TIME
from lady_pymc.model.terms import forms_of
from lady_pymc.network import DynamicNetwork
from lady_pymc.network.cells import Cells
from lady_pymc.network.ties import look_up


class EdgesRV(Uncompiled, SymbolicRandomVariable):
    """Ties (time, dyad). Its inputs are the generator, then one for each name in `terms`.

    Those are `mask` and `size`, which every node has, any `effort`, the likelihood's own, and the arrays that its
    `forms` read.
    """

    default_output = 1
    terms: tuple[str, ...]
    forms: tuple[Form, ...]
    family: type[Likelihood]
    cells: Cells

    @classmethod
    def build(cls, terms: Inputs, forms: Sequence[Form], family: type[Likelihood], cells: Cells) -> TensorVariable:
        outer = [normalize_rng_param(None), *terms.values()]
        types = tuple(variable.type for variable in outer)
        return cls._op(tuple(terms), types, tuple(forms), family, shape_of(terms["baseline"])[0], cells)(*outer)

    @classmethod
    @lru_cache(maxsize=OPS_KEPT)
    def _op(
        cls,
        terms: tuple[str, ...],
        types: tuple[Type, ...],
        forms: tuple[Form, ...],
        family: type[Likelihood],
        n_times: int,
        cells: Cells,
    ) -> "EdgesRV":
        inner: list[Any] = [kind() for kind in types]
        given = dict(zip(terms, inner[1:], strict=True))
        next_rng, draws = family.graph_draw(_logit(forms, given, cells), _inputs(given, cells), inner[0])
        draws = pt.specify_shape(pt.switch(given["mask"], draws, 0).astype("int64"), (n_times, len(cells)))
        label = "LatentSpace" + family.__name__
        op = cls(inputs=inner, outputs=[next_rng, draws], ndim_supp=0, name=label, on_unused_input="ignore")
        op.terms, op.forms, op.family, op.cells = terms, forms, family, cells
        op._print_name = (label, f"\\operatorname{{{label}}}")
        return op

    def named(self, inputs: Sequence[TensorVariable]) -> dict[str, TensorVariable]:
        return dict(zip(self.terms, inputs[1:], strict=True))

    def logit(self, inputs: Sequence[TensorVariable]) -> TensorVariable:
        return _logit(self.forms, self.named(inputs), self.cells)


@_logprob.register(EdgesRV)
def _edges_logp(op: EdgesRV, values: Sequence[TensorVariable], *inputs: TensorVariable, **_: object) -> TensorVariable:
    terms, value, logit = op.named(inputs), values[0], op.logit(inputs)
    logp = op.family.graph_density(logit, _inputs(terms, op.cells), value)
    return pt.switch(terms["mask"], logp, 0.0)


@_support_point.register(EdgesRV)
def _edges_support_point(op: EdgesRV, rv: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
    return pt.zeros(rv.type.shape, dtype=rv.dtype)


def _observations(net: DynamicNetwork, likelihood: Likelihood) -> tuple[TensorVariable, TensorVariable]:
    """A network's ties and mask as graphs, neither of which is dense."""
    allowed = np.full(net.n_edges, (likelihood.slots or np.inf) if isinstance(likelihood, Hurdle) else likelihood.size)
    if net.effort is not None:
        if likelihood.name == "bernoulli":
            raise ValueError("A network with effort needs likelihood='binomial' or 'negative_binomial'.")
        allowed *= look_up(net.effort.ties.edges, net.effort.ties.weights, net.ties.edges)
    if not likelihood.growth and (net.ties.weights > allowed).any():
        most = (net.ties.weights - allowed).argmax()
        cure = (
            "Model counts with likelihood='hurdle', 'binomial' or 'negative_binomial', or read the log without counts=."
        )
        cure = cure if likelihood.name == "bernoulli" else "Raise slots=."
        raise ValueError(
            f"A pair has {net.ties.weights[most]} contacts at time {net.times[net.ties.edges[most] // net.n_dyads]}, "
            f"but the {likelihood.name} likelihood allows {allowed[most]:g}. {cure}"
        )
    return Observations(net, mask=False).variable(), Observations(net, mask=True).variable()


def _inputs(terms: Inputs, cells: Cells) -> Inputs:
    """What a likelihood reads. Where there was no effort nothing is observed, and any size will do."""
    size = terms["size"] * pt.maximum(terms["effort"], 1) if "effort" in terms else terms["size"]
    return {**terms, "size": size, "ends": Ends(cells).variable()}


def _logit(forms: Sequence[Form], terms: Inputs, cells: Cells) -> TensorVariable:
    ends = Ends(cells).variable()
    places = tuple(ends[k] for k in range(ends.type.shape[0]))
    return sum((form.of(terms, places) for form in forms), pt.zeros(len(cells)))


def _may_take(model: pm.Model, dim: str, length: int) -> bool:
    return dim not in model.dim_lengths or evaluate(model.dim_lengths[dim]) == length


def declare_network(net: DynamicNetwork) -> None:
    """Let the model on the stack and its results carry a network's labels and attributes, unless it has some."""
    model = pm.modelcontext(None)
    if NETWORK not in model:
        for name, array in net.to_arrays().items():
            pm.Data(name, array)


def declare_edges(
    name: str,
    terms: Inputs,
    likelihood: Likelihood,
    observed: DynamicNetwork | Cells,
    dims: Sequence[str] | None,
    own: Inputs | None = None,
) -> TensorVariable:
    """Add the ties to the model on the stack, given checked terms of the logit and the likelihood's `own` inputs.

    Bare cells are not observed.
    """
    model = pm.modelcontext(None)
    if isinstance(observed, Cells):
        cells, ties, mask = observed, None, pt.as_tensor(np.array(True))
    else:
        cells, (ties, mask) = observed.cells, _observations(observed, likelihood)
    inputs = {"mask": mask, "size": pt.as_tensor(likelihood.size, dtype="float64"), **terms, **(own or {})}
    if not isinstance(observed, Cells) and observed.effort is not None:
        inputs["effort"] = Observations(observed.effort, mask=False).variable()
    edges = EdgesRV.build(inputs, forms_of(terms, cells), type(likelihood), cells)
    if dims is None and TIME in model.coords:
        # Another network may have taken these for other lengths.
        lengths = zip((TIME, DYAD), edges.type.shape, strict=True)
        dims = [dim if _may_take(model, dim, length) else model.name_for(f"{name}_{dim}") for dim, length in lengths]
    for dim, length in zip(dims or (), edges.type.shape, strict=False):
        if not _may_take(model, dim, length):
            raise ValueError(f"{name!r} has {length} values along {dim!r}, unlike the model. Give it other dims=.")
        if dim not in model.coords:
            model.add_coord(dim, length=length)
    return model.register_rv(edges, name, observed=ties, dims=dims and tuple(dims))
