"""The ties as users declare them in a model."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt

from lady_pymc.model.graph.edges import declare_edges, declare_network
from lady_pymc.model.graph.symbolic import evaluate, is_fixed, shape_of
from lady_pymc.model.likelihoods import Bernoulli
from lady_pymc.network import DynamicNetwork
from lady_pymc.network.dyads import dyad_pairs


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
