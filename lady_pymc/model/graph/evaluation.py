"""Reading the ties of any model, such as one written by hand, with the data that a result was fitted to."""

import warnings
from collections.abc import Mapping, Sequence
from types import MappingProxyType

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph import ancestors
from pytensor.graph.replace import clone_replace
from pytensor.tensor import TensorVariable

from lady_pymc.model.graph.edges import EdgesRV
from lady_pymc.model.graph.symbolic import INTERPRETED, evaluate, shape_of
from lady_pymc.model.learned import Hurdle, Learned
from lady_pymc.model.likelihoods import Likelihood
from lady_pymc.model.locking import one_at_a_time
from lady_pymc.model.names import ACTOR, NETWORK, TIME
from lady_pymc.network import DynamicNetwork

#: A result's observed and constant data, by name.
Data = Mapping[str, xr.DataArray]
NO_DATA: Data = MappingProxyType({})


def observed_edges(model: pm.Model) -> list[TensorVariable]:
    """The model's observed ties."""
    # PyMC 5.28's `sample_posterior_predictive` enters every observed variable in the model's list again.
    return [rv for rv in dict.fromkeys(model.observed_RVs) if isinstance(rv.owner.op, EdgesRV)]


class OfDraw:
    """A variable of the graph, as a function of the free variables' values by name. `data` replace the model's."""

    @one_at_a_time
    def __init__(self, model: pm.Model, variable: TensorVariable, data: Data = NO_DATA) -> None:
        model = model.root  # a sub-model does not list the variables that it takes from outside
        behind = [v for v in ancestors([variable], blockers=model.basic_RVs) if isinstance(v, TensorVariable)]
        self.free = [rv for rv in behind if rv in model.free_RVs]
        inputs = [rv.type() for rv in self.free]
        known = [v for v in behind if v in model.observed_RVs or v in model.data_vars]
        values = [pt.constant(_fitted_value(model, v, data), dtype=v.dtype) for v in known]
        loose = {v for v in behind if isinstance(v, SharedVariable)} - {*known, *model.dim_lengths.values()}
        if data and loose:
            warnings.warn(
                "The model reads a shared variable that no result stores, so its value of today is used, "
                "even if it has changed since the fit. Declare it with pm.Data.",
                stacklevel=2,
            )
        graph = clone_replace(variable, list(zip([*self.free, *known], [*inputs, *values], strict=True)))
        self._function = pytensor.function(inputs, graph, mode=INTERPRETED)

    def __call__(self, draw: Mapping[str, np.ndarray]) -> np.ndarray:
        return self._function(*(np.asarray(draw[str(rv.name)], dtype=rv.dtype) for rv in self.free))


def _fitted_value(model: pm.Model, variable: TensorVariable, data: Data) -> np.ndarray:
    """The value of data or of an observed variable: the result's if it has one, or else the model's."""
    present = evaluate(model.rvs_to_values.get(variable, variable))
    if variable.name not in data:
        return present
    stored = data[str(variable.name)].values
    stored = stored if present.ndim else stored.reshape(())  # ArviZ gives a number an axis
    if np.array_equal(stored, present, equal_nan=True):
        return present
    if stored.shape != present.shape and _is_selection(model, variable, data[str(variable.name)]):
        raise ValueError(f"A part of {variable.name!r} was selected. Pass the whole result, and select with time=.")
    warnings.warn(
        f"The model's {variable.name!r} differs from what this result was fitted to, as after set_data, observe or do. "
        "The result's own is used. To predict from other data, use pm.sample_posterior_predictive.",
        stacklevel=2,
    )
    return stored


def _is_selection(model: pm.Model, variable: TensorVariable, stored: xr.DataArray) -> bool:
    """Whether a stored array lacks some of the windows or pairs, whose numbers `set_data` cannot change."""
    fixed = {dim for edges in observed_edges(model) for dim in model.named_vars_to_dims.get(edges.name, ())}
    lengths = zip(stored.dims, stored.shape, shape_of(variable), strict=False)
    changed = {dim for dim, have, want in lengths if have != want}
    return stored.ndim != variable.ndim or variable in observed_edges(model) or bool(changed & fixed)


@one_at_a_time
def evaluate_logit(model: pm.Model, data: Data = NO_DATA) -> tuple[DynamicNetwork, Likelihood, OfDraw]:
    """A model's network, its likelihood, and a function from a draw of the free variables to the logit."""
    edges = the_edges(model)
    op, terms = edges.owner.op, edges.owner.op.named(edges.owner.inputs)
    values = _fitted_value(model.root, edges, data)
    own = {str(v.name): evaluate(v) for v in model.root.data_vars if "network_" in str(v.name)}
    fitted, declared = _carried(edges, data), _carried(edges, own)
    like = next((net for net in (fitted, declared) if net is not None), None)
    like = _blank(model, edges) if like is None else like
    observed = np.broadcast_to(evaluate(terms["mask"]), values.shape)
    if fitted is not None and (declared is None or np.array_equal(declared.dyad_values()[1], observed)):
        observed = fitted.dyad_values()[1]  # the model may have been declared again, with another network
    net = DynamicNetwork.from_dyads(values.astype(np.int32) * observed, observed, like=like)
    return net, _likelihood(model, op.family, terms), OfDraw(model, op.logit(edges.owner.inputs), data)


def _likelihood(model: pm.Model, family: type[Likelihood], terms: Mapping[str, TensorVariable]) -> Likelihood:
    for name in family.inputs() if issubclass(family, Learned) else ():
        if terms[name] not in model.root.free_RVs:
            raise ValueError(f"The model's {name!r} was replaced. Predict from it with pm.sample_posterior_predictive.")
    return Hurdle(slots=int(evaluate(terms["slots"]))) if "slots" in terms else family(float(evaluate(terms["size"])))


def the_edges(model: pm.Model) -> TensorVariable:
    """The one network of a model. A sub-model is known by its name, so it can be opened again in a changed model."""
    named = [rv for rv in observed_edges(model.root) if str(rv.name).startswith(f"{model.prefix}::")]
    found = observed_edges(model) or named
    if len(found) != 1:
        cure = " Declare each inside `with pm.Model('name') as part:`, and pass that part as model=." * bool(found)
        raise ValueError(f"The model must have one observed LatentSpaceBernoulli, but has {len(found)}.{cure}")
    return found[0]


def _carried(edges: TensorVariable, arrays: Mapping[str, xr.DataArray | np.ndarray]) -> DynamicNetwork | None:
    """The network that the data of a result or of a model hold for these ties, if any."""
    prefix = "".join(str(edges.name).rpartition("::")[:2])
    if prefix + NETWORK not in arrays:
        return None
    names = (name for name in arrays if name.startswith(f"{prefix}network_"))
    net = DynamicNetwork.from_arrays({name.removeprefix(prefix): arrays[name] for name in names})
    return net if (net.n_times, net.cells) == (edges.type.shape[0], edges.owner.op.cells) else None


def _blank(model: pm.Model, edges: TensorVariable) -> DynamicNetwork:
    """A network without ties, labelled by the model's coords."""
    op, n_times = edges.owner.op, edges.type.shape[0]
    labels = coordinate_labels(model, model.named_vars_to_dims.get(edges.name), n_times, op.cells.n_actors)
    blank = np.zeros((n_times, op.cells.n_actors, op.cells.n_actors), dtype=np.int8)
    return DynamicNetwork(blank, *labels, directed=op.cells.directed, counts=op.family.name != "bernoulli")


def coordinate_labels(model: pm.Model, dims: Sequence[str] | None, n_times: int, n_actors: int) -> list[list | None]:
    """The times and the actors of ties that came without labels, where the model has coords that fit them."""
    found = (model.coords.get(dims[0] if dims else TIME), n_times), (model.coords.get(ACTOR), n_actors)
    return [list(labels) if labels is not None and len(labels) == length else None for labels, length in found]
