"""Reading the ties of any model, such as one written by hand."""

from collections.abc import Callable, Mapping

import numpy as np
import pymc as pm
import pytensor
from pytensor.graph.replace import clone_replace
from pytensor.tensor import TensorVariable

from lady_pymc.model.graph.edges import EdgesRV
from lady_pymc.model.graph.symbolic import INTERPRETED, evaluate, reached
from lady_pymc.model.likelihoods import Likelihood
from lady_pymc.model.locking import one_at_a_time
from lady_pymc.model.names import ACTOR, NETWORK, TIME
from lady_pymc.network import DynamicNetwork

OfDraw = Callable[[Mapping[str, np.ndarray]], np.ndarray]


def observed_edges(model: pm.Model) -> list[TensorVariable]:
    """The model's observed ties."""
    # PyMC 5.28's `sample_posterior_predictive` enters every observed variable in the model's list again.
    return [rv for rv in dict.fromkeys(model.observed_RVs) if isinstance(rv.owner.op, EdgesRV)]


@one_at_a_time
def evaluate_logit(model: pm.Model) -> tuple[DynamicNetwork, Likelihood, OfDraw]:
    """A model's network, its likelihood, and a function from a draw of the free variables to the logit."""
    found = observed_edges(model)
    if len(found) != 1:
        raise ValueError(f"The model must have one observed LatentSpaceBernoulli, but has {len(found)}.")
    op, terms = found[0].owner.op, found[0].owner.op.named(found[0].owner.inputs)
    logit = function_of_draw(model, op.logit(found[0].owner.inputs))
    return _network(model, found[0]), op.family(float(evaluate(terms["size"]))), logit


@one_at_a_time
def function_of_draw(model: pm.Model, variable: TensorVariable) -> OfDraw:
    """TensorVariable variable of the graph, as a function of the free variables' values by name."""
    given = {rv: rv.type() for rv in reached([variable], model.basic_RVs)}
    function = pytensor.function(list(given.values()), clone_replace(variable, list(given.items())), mode=INTERPRETED)
    data = {str(rv.name): evaluate(model.rvs_to_values[rv]) for rv in given if rv in model.observed_RVs}

    def at_draw(draw: Mapping[str, np.ndarray]) -> np.ndarray:
        return function(*(np.asarray({**draw, **data}[str(rv.name)], dtype=rv.dtype) for rv in given))

    return at_draw


def _network(model: pm.Model, edges: TensorVariable) -> DynamicNetwork:
    op, values = edges.owner.op, evaluate(model.rvs_to_values[edges])
    observed = np.broadcast_to(evaluate(op.named(edges.owner.inputs)["mask"]), values.shape)
    return DynamicNetwork.from_dyads(values.astype(np.int32) * observed, observed, like=_labelled(model, edges))


def _labelled(model: pm.Model, edges: TensorVariable) -> DynamicNetwork:
    """A network with the labels of the ties: the one that the model carries, or else from its coords."""
    op, n_times = edges.owner.op, edges.type.shape[0]
    if NETWORK in model:
        data = {model.name_of(variable.name): evaluate(variable) for variable in model.data_vars}
        net = DynamicNetwork.from_arrays(data)
        if (net.n_times, net.cells) == (n_times, op.cells):
            return net
    time_dim = model.named_vars_to_dims.get(edges.name, (TIME,))[0]
    labels = {"times": model.coords.get(time_dim), "actors": model.coords.get(ACTOR)}
    labels = {key: None if value is None else list(value) for key, value in labels.items()}
    blank = np.zeros((n_times, op.cells.n_actors, op.cells.n_actors), dtype=np.int8)
    return DynamicNetwork(blank, **labels, directed=op.cells.directed, counts=op.family.name != "bernoulli")
