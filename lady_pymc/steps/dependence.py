"""Which terms of a model's log density depend on which variable."""

from weakref import WeakKeyDictionary

import pymc as pm
from pymc.logprob.transforms import LogTransform
from pytensor.graph import ancestors
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.type import RandomType

from lady_pymc.model.graph.edges import EdgesRV
from lady_pymc.model.graph.evaluation import observed_edges
from lady_pymc.model.graph.parameters import ParameterRV
from lady_pymc.model.graph.state import StateRV
from lady_pymc.model.graph.variance import GammaPowerRV
from lady_pymc.model.locking import one_at_a_time
from lady_pymc.steps.sources import state_behind
from lady_pymc.steps.target import paths_of

#: In place of the number of an input, where a term depends on a variable in a way that the steps cannot read.
OPAQUE = -1

Consumers = list[tuple[TensorVariable, int]]

_known: WeakKeyDictionary[pm.Model, tuple[list[object], dict[TensorVariable, Consumers]]] = WeakKeyDictionary()


@one_at_a_time
def consumers(model: pm.Model, rv: TensorVariable) -> Consumers:
    """The other terms of the density that depend on the free variable `rv`, each with the number of the input."""
    terms = [*model.basic_RVs, *model.potentials, *model.rvs_to_transforms.values()]
    if model not in _known or _known[model][0] != terms:
        _known[model] = terms, _all_consumers(model)
    return _known[model][1][rv]


def _all_consumers(model: pm.Model) -> dict[TensorVariable, Consumers]:
    rvs = list(dict.fromkeys(model.basic_RVs))
    found: dict[TensorVariable, Consumers] = {rv: [] for rv in model.free_RVs}
    # A graph can also hold a variable as its value, or as a copy inside an op, which shares its generator.
    aliases = {model.rvs_to_values[rv]: rv for rv in found}
    generators = {given: rv for rv in found for given in rv.owner.inputs if isinstance(given.type, RandomType)}

    def enter(user: TensorVariable, graph: TensorVariable, number: int) -> None:
        for variable in ancestors([graph], blockers=rvs):
            if isinstance(variable, TensorVariable) and variable in found:
                found[variable].append((user, number))
            elif (rv := aliases.get(variable, generators.get(variable))) is not None and rv is not user:
                found[rv].append((user, OPAQUE))

    for potential in model.potentials:
        enter(potential, potential, OPAQUE)
    foreign = [rv for rv in rvs if not _is_ours(model, rv)]
    for rv, density in zip(foreign, model.logp(foreign, sum=False) if foreign else [], strict=True):
        enter(rv, density, OPAQUE)
    for rv in (rv for rv in rvs if rv not in foreign):
        for number, given in enumerate(rv.owner.inputs):
            enter(rv, given, number)
        if rv not in found:
            enter(rv, model.rvs_to_values[rv], OPAQUE)
    return found


def path_refusal(model: pm.Model, rv: TensorVariable) -> str | None:
    """Why a state is not just one path in the logit of one observed network, or None if it is."""
    found = consumers(model, rv)
    if model.rvs_to_transforms[rv] is not None:
        return "it is transformed"
    if not any(user in observed_edges(model) for user, _ in found):
        return "no observed LatentSpaceBernoulli depends on it"
    if len(found) > 1:
        users = ", ".join(dict.fromkeys(str(user.name) for user, _ in found))
        return f"it enters the model's density in more than one place ({users})"
    [(edges, number)] = found
    op, given = edges.owner.op, edges.owner.inputs[number]
    if number == OPAQUE or op.terms[number - 1] not in paths_of(op.forms) or state_behind(given) is not rv:
        return f"its path does not enter {edges.name} unchanged, as a baseline, position or sociality"
    return None


def _is_ours(model: pm.Model, rv: TensorVariable) -> bool:
    """Whether its density is known to read its value and its inputs alone. That spares building the density."""
    plain = type(model.rvs_to_transforms.get(rv)) in (type(None), LogTransform)
    return plain and isinstance(rv.owner.op, EdgesRV | StateRV | GammaPowerRV | ParameterRV)
