"""The distribution of the ties, given the latent paths."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point
from pymc.logprob.abstract import _logprob
from pymc.pytensorf import normalize_rng_param

from lady_pymc.data import DynamicNetwork, dyad_pairs
from lady_pymc.data.dyads import count_dyads
from lady_pymc.model.likelihoods import Bernoulli, Likelihood
from lady_pymc.model.names import DYAD, NETWORK, TIME
from lady_pymc.model.symbolic import OPS_KEPT, Uncompiled, UnpackBits, evaluate, is_fixed, shape_of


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


class LatentSpaceBernoulli:
    """Ties (time, dyad), each with the logit `baseline + position[i] @ position[j] + offset`.

    Dyads are the pairs of `numpy.triu_indices(n_actors, 1)`; a directed network has those, and then the
    same pairs reversed. A dyad that was not observed adds nothing to the density, and is drawn as 0.

    Args:
        name: Name of the variable.
        baseline: A (time,) path, or one number for all times.
        position: A (time, actor, dim) path, or None for a model without positions.
        receiver_position: For a directed network, the positions of actors as receivers.
        sociality: A (time, actor) path, added to the logit for both actors, or for the sender.
        receiver_sociality: For a directed network, the same for the receiver.
        offset: Any term of your own that broadcasts to (time, dyad), or to (time, actor, actor), of
            which an undirected network reads the upper triangle.
        observed: A `DynamicNetwork`, or a (time, actor, actor) array that makes one.
        dims: The names of the two axes: "time" and "dyad" if the model has the coordinate "time".
    """

    def __new__(
        cls,
        name: str,
        baseline: Any,
        position: Any = None,
        *,
        receiver_position: Any = None,
        sociality: Any = None,
        receiver_sociality: Any = None,
        offset: Any = None,
        observed: Any = None,
        dims: Sequence[str] | None = None,
    ) -> Any:
        net = observed
        if observed is not None and not isinstance(observed, DynamicNetwork):
            net = DynamicNetwork(observed, directed=receiver_position is not None)
        if net is None and position is None:
            raise ValueError(f"{name!r} needs position or observed, to know how many actors there are.")
        given = {
            "baseline": baseline,
            "position": position,
            "receiver_position": receiver_position,
            "sociality": sociality,
            "receiver_sociality": receiver_sociality,
            "offset": offset,
        }
        terms = {key: pt.as_tensor(term).astype("float64") for key, term in given.items() if term is not None}
        edges = declare_edges(name, _checked(terms, net), Bernoulli(), net, dims)
        if isinstance(observed, DynamicNetwork):
            declare_network(observed)
        return edges


def _checked(terms: dict[str, Any], net: DynamicNetwork | None) -> dict[str, Any]:
    """The terms, with the baseline as a vector and the offset by dyad."""
    if "position" in terms and terms["position"].ndim != 3:
        raise ValueError(f"position must have the axes (time, actor, dim), got {shape_of(terms['position'])}.")
    size = shape_of(terms["position"])[:2] if net is None else (net.n_times, net.n_actors)
    directed = "receiver_position" in terms if net is None else net.directed
    if not directed and any(key.startswith("receiver") for key in terms):
        raise ValueError("Receivers have terms of their own only in a directed network.")
    if directed and ("position" in terms) != ("receiver_position" in terms):
        raise ValueError("A directed network needs both position and receiver_position, or neither.")
    if terms["baseline"].ndim == 0:
        terms["baseline"] = pt.full(size[:1], terms["baseline"])
    for key, term in terms.items():
        axes = {"baseline": 1, "sociality": 2, "position": 3}.get(key.removeprefix("receiver_"))
        if axes is not None and (term.ndim != axes or shape_of(term)[:2] != size[:axes]):
            wanted = ", ".join([*map(str, size), "dim"][:axes])
            raise ValueError(f"{key} must have the shape ({wanted}), for (time, actor), got {shape_of(term)}.")
    if "receiver_position" in terms and shape_of(terms["receiver_position"]) != shape_of(terms["position"]):
        raise ValueError("position and receiver_position must have the same number of dimensions.")
    if "offset" in terms:
        terms["offset"] = _by_dyad(terms["offset"], size[0], size[1], directed)
    return terms


def _by_dyad(offset: Any, n_times: int, n_actors: int, directed: bool) -> Any:
    first, second = dyad_pairs(n_actors, directed)
    shape = shape_of(offset)
    if shape[-2:] == (n_actors, n_actors):
        if shape == (n_times, len(first)):
            raise ValueError("This offset could be (actor, actor) or (time, dyad): give it as (time, actor, actor).")
        if not directed and is_fixed(offset):
            square = evaluate(offset)
            if not np.allclose(square, square.swapaxes(-1, -2), equal_nan=True):
                raise ValueError("offset is not symmetric, but the network is undirected. Give both triangles.")
        offset, shape = offset[..., first, second], (*shape[:-2], len(first))
    lengths = zip(reversed(shape), (len(first), n_times), strict=False)
    if len(shape) > 2 or any(have not in (1, want) for have, want in lengths):
        raise ValueError(
            f"offset has the shape {shape}, which broadcasts neither to (time, dyad) = "
            f"{(n_times, len(first))} nor to (time, actor, actor)."
        )
    return pt.specify_shape(offset, shape) if shape else offset
