"""The ties as users declare them in a model."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pytensor.tensor import TensorLike, TensorVariable

from lady_pymc.model.forms import axes_of
from lady_pymc.model.graph.edges import declare_edges, declare_network
from lady_pymc.model.graph.evaluation import coordinate_labels
from lady_pymc.model.graph.offsets import PARTNER, by_dyad, in_order
from lady_pymc.model.graph.symbolic import shape_of
from lady_pymc.model.likelihoods import Bernoulli
from lady_pymc.model.names import ACTOR, DYAD, TIME
from lady_pymc.model.terms import forms_of
from lady_pymc.network import DynamicNetwork
from lady_pymc.network.cells import Cells
from lady_pymc.network.layers import refuse_layers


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
            which an undirected network reads the upper triangle. One from xarray or pandas is aligned by its labels.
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
        if net is not None:
            refuse_layers(net.cells, "LatentSpaceBernoulli", "Use build_model, or choose one with isel(layer=).")
        given = {
            "baseline": baseline,
            "position": position,
            "receiver_position": receiver_position,
            "sociality": sociality,
            "receiver_sociality": receiver_sociality,
            "offset": offset,
        }
        if net is None:
            if position is None:
                raise ValueError(f"{name!r} needs position or observed, to know how many actors there are.")
            n_times, n_actors = _position_shape(in_order("position", position, {}))[:2]
            cells = Cells.of(n_actors, directed)
        else:
            n_times, n_actors, cells = net.n_times, net.n_actors, net.cells
        times, actors = coordinate_labels(pm.modelcontext(None), dims, n_times, n_actors)
        labels = {TIME: pd.Index(times or range(n_times)), ACTOR: pd.Index(actors or range(n_actors))}
        if net is not None and (isinstance(observed, DynamicNetwork) or hasattr(observed, "coords")):
            labels = {TIME: net.times, ACTOR: net.actors}
        labels |= {PARTNER: labels[ACTOR], DYAD: pd.RangeIndex(len(cells))}
        terms = {key: in_order(key, term, labels) for key, term in given.items() if term is not None}
        if "position" in terms:
            _position_shape(terms["position"])
        edges = declare_edges(name, _checked(terms, n_times, cells), Bernoulli(), cells if net is None else net, dims)
        if isinstance(observed, DynamicNetwork):
            declare_network(observed)
        return edges


def _position_shape(position: TensorVariable) -> tuple[int, ...]:
    if position.ndim != 3:
        raise ValueError(f"position must have the axes (time, actor, dim), got {shape_of(position)}.")
    return shape_of(position)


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
            terms[key] = by_dyad(terms[key], n_times, cells)
        elif terms[key].ndim != len(wanted) or shape_of(terms[key])[:2] != wanted[:2]:
            shape = ", ".join(map(str, wanted))
            raise ValueError(f"{key} must have the shape ({shape}), for (time, actor), got {shape_of(terms[key])}.")
    if "receiver_position" in terms and shape_of(terms["receiver_position"]) != shape_of(terms["position"]):
        raise ValueError("position and receiver_position must have the same number of dimensions.")
    return terms
