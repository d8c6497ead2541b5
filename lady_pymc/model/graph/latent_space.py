"""The ties as users declare them in a model."""

from collections.abc import Sequence
from typing import Any

import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pytensor.tensor import TensorLike, TensorVariable

from lady_pymc.model.forms import axes_of
from lady_pymc.model.graph.edges import declare_edges, declare_network
from lady_pymc.model.graph.symbolic import evaluate, is_fixed, shape_of
from lady_pymc.model.likelihoods import Bernoulli
from lady_pymc.model.names import ACTOR, DYAD
from lady_pymc.model.terms import forms_of
from lady_pymc.network import DynamicNetwork
from lady_pymc.network.cells import Cells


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

    Examples:
        >>> with pm.Model():
        ...     position = lady.RandomWalk("position", range(net.n_times), 0.1, shape=(net.n_times, net.n_actors, 2))
        ...     edges = lady.LatentSpaceBernoulli("edges", pm.Normal("baseline"), position, observed=net)
    """

    def __new__(
        cls,
        name: str,
        baseline: TensorLike,
        position: TensorLike | None = None,
        *,
        receiver_position: TensorLike | None = None,
        sociality: TensorLike | None = None,
        receiver_sociality: TensorLike | None = None,
        offset: TensorLike | None = None,
        observed: DynamicNetwork | ArrayLike | None = None,
        dims: Sequence[str] | None = None,
    ) -> Any:
        directed = receiver_position is not None
        net = observed if isinstance(observed, DynamicNetwork | None) else DynamicNetwork(observed, directed=directed)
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
        if "position" in terms and terms["position"].ndim != 3:
            raise ValueError(f"position must have the axes (time, actor, dim), got {shape_of(terms['position'])}.")
        n_times, n_actors = shape_of(terms["position"])[:2] if net is None else (net.n_times, net.n_actors)
        cells = Cells.of(n_actors, directed) if net is None else net.cells
        edges = declare_edges(name, _checked(terms, n_times, cells), Bernoulli(), cells if net is None else net, dims)
        if isinstance(observed, DynamicNetwork):
            declare_network(observed)
        return edges


def _checked(terms: dict[str, TensorVariable], n_times: int, cells: Cells) -> dict[str, TensorVariable]:
    """The terms, with the baseline as a vector and the offset by dyad."""
    if "receiver_" not in cells.roles and any(key.startswith("receiver_") for key in terms):
        raise ValueError("Receivers have terms of their own only in a directed network.")
    if len({f"{role}position" in terms for role in cells.roles}) > 1:
        raise ValueError("A directed network needs both position and receiver_position, or neither.")
    if terms["baseline"].ndim == 0:
        terms["baseline"] = pt.full((n_times,), terms["baseline"])
    for key, axes in axes_of(forms_of(terms, cells)).items():
        wanted = (n_times, *(cells.n_actors if axis == ACTOR else axis for axis in axes))
        if DYAD in axes:
            terms[key] = _by_dyad(terms[key], n_times, cells)
        elif terms[key].ndim != len(wanted) or shape_of(terms[key])[:2] != wanted[:2]:
            shape = ", ".join(map(str, wanted))
            raise ValueError(f"{key} must have the shape ({shape}), for (time, actor), got {shape_of(terms[key])}.")
    if "receiver_position" in terms and shape_of(terms["receiver_position"]) != shape_of(terms["position"]):
        raise ValueError("position and receiver_position must have the same number of dimensions.")
    return terms


def _by_dyad(offset: TensorVariable, n_times: int, cells: Cells) -> TensorVariable:
    (first, second), shape = cells.pairs(), shape_of(offset)
    if shape[-2:] == (cells.n_actors, cells.n_actors):
        if shape == (n_times, len(first)):
            raise ValueError("This offset could be (actor, actor) or (time, dyad): give it as (time, actor, actor).")
        if is_fixed(offset) and not cells.holds(evaluate(offset)):
            raise ValueError("offset is not symmetric, but the network is undirected. Give both triangles.")
        offset, shape = offset[..., first, second], (*shape[:-2], len(first))
    lengths = zip(reversed(shape), (len(first), n_times), strict=False)
    if len(shape) > 2 or any(have not in (1, want) for have, want in lengths):
        raise ValueError(
            f"offset has the shape {shape}, which broadcasts neither to (time, dyad) = "
            f"{(n_times, len(first))} nor to (time, actor, actor)."
        )
    return pt.specify_shape(offset, shape) if shape else offset
