"""The PyTensor op of the ties given the latent paths, and how it enters a model."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point
from pymc.logprob.abstract import _logprob
from pymc.pytensorf import normalize_rng_param

from lady_pymc.model.graph.symbolic import OPS_KEPT, Uncompiled, UnpackBits, shape_of
from lady_pymc.model.likelihoods import Likelihood
from lady_pymc.model.names import DYAD, NETWORK, TIME
from lady_pymc.network import DynamicNetwork
from lady_pymc.network.dyads import count_dyads, dyad_pairs


class EdgesRV(Uncompiled, SymbolicRandomVariable):
    """Ties (time, dyad). Its inputs are the generator, then one for each name in `terms`.

    The terms are `mask` and `size`, which every node has, and the parts of the logit that it uses.
    """

    default_output = 1
    terms: tuple[str, ...]
    family: type[Likelihood]
    n_actors: int
    directed: bool

    @classmethod
    def build(cls, terms: Mapping[str, Any], family: type[Likelihood], n_actors: int, directed: bool) -> Any:
        outer = [normalize_rng_param(None), *terms.values()]
        types = tuple(variable.type for variable in outer)
        return cls._op(tuple(terms), types, family, shape_of(terms["baseline"])[0], n_actors, directed)(*outer)

    @classmethod
    @lru_cache(maxsize=OPS_KEPT)
    def _op(
        cls, terms: tuple[str, ...], types: Any, family: type[Likelihood], n_times: int, n_actors: int, directed: bool
    ) -> Any:
        inner = [kind() for kind in types]
        given = dict(zip(terms, inner[1:], strict=True))
        next_rng, draws = family.symbolic_draw(logit_of(given, n_actors, directed), given["size"], inner[0])
        shape = (n_times, count_dyads(n_actors, directed))
        draws = pt.specify_shape(pt.switch(given["mask"], draws, 0).astype("int64"), shape)
        label = "LatentSpace" + family.__name__
        op = cls(inputs=inner, outputs=[next_rng, draws], ndim_supp=0, name=label)
        op.terms, op.family, op.n_actors, op.directed = terms, family, n_actors, directed
        op._print_name = (label, f"\\operatorname{{{label}}}")
        return op

    def named(self, inputs: Sequence[Any]) -> dict[str, Any]:
        return dict(zip(self.terms, inputs[1:], strict=True))


def logit_of(terms: Mapping[str, Any], n_actors: int, directed: bool) -> Any:
    """The (time, dyad) sum of whichever terms are given, as a graph. Without a baseline it may broadcast."""
    first, second = dyad_pairs(n_actors, directed)
    role = "receiver_" if directed else ""
    logit = pt.zeros((1, len(first)))
    if "baseline" in terms:
        logit += terms["baseline"][:, None]
    if "position" in terms:
        logit += (terms["position"] @ terms[f"{role}position"].mT)[:, first, second]
    if "sociality" in terms:
        logit += terms["sociality"][:, first]
    if f"{role}sociality" in terms:
        logit += terms[f"{role}sociality"][:, second]
    if "coefficient" in terms:
        logit += (terms["covariates"] * terms["coefficient"][:, None, :]).sum(axis=-1)
    return logit + terms["offset"] if "offset" in terms else logit


@_logprob.register(EdgesRV)
def _edges_logp(op: EdgesRV, values: Any, *inputs: Any, **kwargs: Any) -> Any:
    terms, value = op.named(inputs), values[0]
    logit = logit_of(terms, op.n_actors, op.directed)
    shape = terms["size"] + op.family.growth * value
    logp = value * logit - shape * pt.softplus(logit) + op.family.log_constant(value, terms["size"])
    return pt.switch(terms["mask"], logp, 0.0)


@_support_point.register(EdgesRV)
def _edges_support_point(op: EdgesRV, rv: Any, *inputs: Any) -> Any:
    return pt.zeros(rv.type.shape, dtype=rv.dtype)


def _observations(net: DynamicNetwork, likelihood: Likelihood) -> tuple[Any, Any]:
    """A network's ties and mask as graphs, made a window at a time so that neither is ever dense."""
    ties, masks = [], []
    for window in range(net.n_times):
        values, observed = net.dyad_values(slice(window, window + 1))
        if not likelihood.growth and values.max(initial=0) > likelihood.size:
            cure = "Model counts with likelihood='binomial' or 'negative_binomial', or read the log without counts=."
            cure = "Raise slots=." if likelihood.name == "binomial" else cure
            raise ValueError(
                f"A pair has {values.max()} contacts at time {net.times[window]}, but the {likelihood.name} "
                f"likelihood allows {likelihood.size:g}. {cure}"
            )
        ties.append(values[0] if net.counts else np.packbits(values[0]))
        masks.append(np.packbits(observed[0]))
    unpack = UnpackBits(net.n_dyads)
    return pt.as_tensor(np.stack(ties)) if net.counts else unpack(np.stack(ties)), unpack(np.stack(masks))


def declare_network(net: DynamicNetwork) -> None:
    """Let the model on the stack and its results carry a network's labels and attributes, unless it has some."""
    model = pm.modelcontext(None)
    if NETWORK not in model:
        for name, array in net.to_arrays().items():
            pm.Data(name, array)


def declare_edges(
    name: str, terms: Mapping[str, Any], likelihood: Likelihood, net: DynamicNetwork | None, dims: Any
) -> Any:
    """Add the ties to the model on the stack, given checked terms of the logit."""
    model = pm.modelcontext(None)
    ties, mask = (None, pt.as_tensor(np.array(True))) if net is None else _observations(net, likelihood)
    n_actors = shape_of(terms["position"])[1] if net is None else net.n_actors
    directed = "receiver_position" in terms if net is None else net.directed
    terms = {"mask": mask, "size": pt.as_tensor(likelihood.size, dtype="float64"), **terms}
    edges = EdgesRV.build(terms, type(likelihood), n_actors, directed)
    if dims is None and TIME in model.coords:
        dims = (TIME, DYAD)
    if dims is not None and dims[1] not in model.coords:
        model.add_coord(dims[1], length=edges.type.shape[1])
    return model.register_rv(edges, name, observed=ties, dims=dims)
