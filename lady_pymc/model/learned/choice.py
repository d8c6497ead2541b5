"""From a user's options to a likelihood, and between that and what a result stores."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

from lady_pymc._util.arguments import check_choice
from lady_pymc.model.learned import LEARNED, Dispersed, Hurdle, Learned, Reciprocal
from lady_pymc.model.likelihoods import LIKELIHOODS, Likelihood, choose_likelihood
from lady_pymc.network import DynamicNetwork
from lady_pymc.network.cells import Directed
from lady_pymc.network.layers import refuse_layers


def can_be_returned(net: DynamicNetwork) -> bool:
    return type(net.cells) is Directed and not net.counts


def likelihood_of(net: DynamicNetwork, options: Mapping[str, Any]) -> Likelihood:
    """Check the options, in which none is None, against each other and the network."""
    has_effort = net.effort is not None
    name = options.get("likelihood", "binomial" if has_effort else "bernoulli")
    slots, dispersion = options.get("slots"), options.get("dispersion")
    check_choice("likelihood", name, [*LIKELIHOODS, Hurdle.name])
    if name != "bernoulli" and not net.counts:
        raise ValueError(f"likelihood={name!r} models counts: read or make the network with counts=True.")
    if options.get("reciprocity") not in (None, True, False):
        raise ValueError(f"reciprocity must be True or False, got {options['reciprocity']!r}.")
    if options.get("reciprocity") and not can_be_returned(net):
        raise ValueError(
            "reciprocity=True is for directed yes-or-no ties among one kind of actor, in one layer. Read the "
            "network with directed=True, and without counts=True."
        )
    if name == Hurdle.name:
        choose_likelihood("bernoulli", None, dispersion)
        return _hurdle(net, net.slots if slots is None else slots)
    if name == "binomial" and slots is None:
        slots = 1 if has_effort else net.slots
    if name == Dispersed.name and dispersion is None and options.get("preset") == "adaptive":
        dispersion = "learned"
    learns = isinstance(dispersion, str) and dispersion == "learned"
    fixed = choose_likelihood(name, slots, 1.0 if learns else dispersion)
    return Dispersed() if learns else Reciprocal() if options.get("reciprocity") else fixed


def _hurdle(net: DynamicNetwork, slots: object) -> Hurdle:
    refuse_layers(net.cells, "likelihood='hurdle'", "Use 'binomial' or 'negative_binomial'.")
    if net.effort is not None:
        raise ValueError("likelihood='hurdle' knows no effort. Use 'binomial' or 'negative_binomial'.")
    if slots is None:
        return Hurdle()
    if not (isinstance(slots, Real) and float(slots) >= 2 and float(slots).is_integer()):
        raise ValueError(
            "likelihood='hurdle' needs at least 2 slots, the most contacts a pair can have in a window. "
            f"Got {slots!r}: raise slots=, or use a wider window."
        )
    return Hurdle(slots=int(float(slots)))


def to_json(likelihood: Likelihood) -> dict[str, Any]:
    if not isinstance(likelihood, Learned):
        return {"name": likelihood.name, "size": likelihood.size}
    return {"name": type(likelihood).__name__} | ({"slots": likelihood.slots} if isinstance(likelihood, Hurdle) else {})


def from_json(stored: dict[str, Any]) -> Likelihood:
    return (LIKELIHOODS | LEARNED)[stored["name"]](**{key: value for key, value in stored.items() if key != "name"})
