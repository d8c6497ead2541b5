"""The variances behind a network's states, read from the graph, and the bounds that every move keeps."""

from typing import NamedTuple

import numpy as np
import pymc as pm
from pytensor.tensor import TensorVariable

from lady_pymc.model.graph.state import StateInputs
from lady_pymc.model.graph.symbolic import evaluate, reached, shape_of
from lady_pymc.model.graph.variance import LARGEST_LOG_DRAW, GammaPowerRV, VarianceRV
from lady_pymc.steps.dependence import consumers, path_refusal
from lady_pymc.steps.sources import Trajectories, is_log_transformed, is_random, rearranges, state_behind
from lady_pymc.steps.stack import Part
from lady_pymc.steps.target import Target, paths_of

# Under a diffuse prior, a variance that the data do not bound (that of an actor without contacts, say)
# wanders off until it overflows. So none may move a logit by more than about √CEILING in one step.
CEILING = 1e4
LOG_FLOOR = -200.0


def reach(process: Trajectories, component: int) -> float:
    """What a unit of a component's variance adds to the path's variance in a median step."""
    return float(np.median(process.steps) ** process.dynamics.reach[component]) if len(process.steps) else 1.0


def log_ceiling(finest: float, prior_scale: np.ndarray, *, in_logits: bool = True) -> np.ndarray:
    """The bound on the logarithm of a variance with that `reach`. It is far above the prior's own scale too.

    Unless it is `in_logits`, nothing is known of its scale, and the bound only keeps it finite.
    """
    bound = np.log(CEILING * np.maximum(1 / finest, prior_scale))
    return bound if in_logits else np.maximum(bound, LARGEST_LOG_DRAW)


def is_in_logits(model: pm.Model, rv: TensorVariable) -> bool:
    """Whether a variance acts only on paths that are on the scale of a logit.

    Beside a term of the user's own, a path may have to undo any amount. There only a prior without a mean is bounded.
    """
    states = [user for user, _ in consumers(model, rv)]
    if not states or any(state not in model.free_RVs or path_refusal(model, state) for state in states):
        return False
    alpha = rv.owner.op.dist_params(rv.owner)[0]
    networks = {consumers(model, state)[0][0] for state in states}
    return all(map(_has_only_paths, networks)) or (not is_random(model, alpha) and evaluate(alpha).min() < 1)


def _has_only_paths(edges: TensorVariable) -> bool:
    op, terms = edges.owner.op, edges.owner.op.named(edges.owner.inputs)
    return "offset" not in terms and all(state_behind(terms[name]) is not None for name in paths_of(op.forms))


class Learned(NamedTuple):
    """A `Variance` with a fixed prior, as the noise of one component of a part."""

    name: str
    part: Part
    in_actors: bool
    component: int
    element: np.ndarray  # (trajectory,) which of the variable's elements each takes
    alpha: np.ndarray
    beta: np.ndarray
    log_ceiling: np.ndarray
    private: bool  # each element is the noise of one trajectory, and enters nothing else

    @property
    def components(self) -> np.ndarray:
        """Where it acts in a block's state: once for each column."""
        return np.r_[self.part.component(self.component)]

    def log_prior(self, logarithm: np.ndarray) -> np.ndarray:
        """Of each element's logarithm, up to a constant."""
        return -self.alpha * logarithm - self.beta * np.exp(-logarithm)


def learned_variances(model: pm.Model, target: Target, rvs: list[TensorVariable]) -> list[Learned]:
    """Those of the states `rvs`. A variance of any other kind is left out."""
    inputs = {model.rvs_to_values[rv].name: StateInputs.of(rv.owner.inputs) for rv in rvs}
    found = (
        _learned(model, part, stack is target.actors, component, variance)
        for stack in (target.actors, target.linear)
        for part in stack.parts
        for component, variance in enumerate(inputs[part.process.name].variances)
        if part.process.dynamics.noises[component]
    )
    return [learned for learned in found if learned is not None]


class Plain(NamedTuple):
    """A free `Variance` with a fixed prior, whose parameters are flattened."""

    rv: TensorVariable
    element: np.ndarray  # which of its elements stands at each place of the input behind which it was found
    alpha: np.ndarray
    beta: np.ndarray


def plain_variance(model: pm.Model, given: TensorVariable, kind: type[GammaPowerRV] = VarianceRV) -> Plain | None:
    """The one that an input of a process is, if any. Another `kind` finds rates too."""
    for rv in reached([given], model.basic_RVs):
        if not (isinstance(rv.owner.op, kind) and rv in model.free_RVs and is_log_transformed(model, rv)):
            continue
        index, prior = rearranges(given, rv), rv.owner.op.dist_params(rv.owner)
        if index is not None and not any(is_random(model, param) for param in prior):
            return Plain(rv, index, *(np.broadcast_to(evaluate(param), shape_of(rv)).ravel() for param in prior))
    return None


def _learned(model: pm.Model, part: Part, in_actors: bool, component: int, variance: TensorVariable) -> Learned | None:
    if (found := plain_variance(model, variance)) is None:
        return None
    rv, index, alpha, beta = found
    element = np.broadcast_to(index, part.process.batch_shape).ravel()
    private = len(element) == len(alpha) and len(consumers(model, rv)) == 1
    ceiling = log_ceiling(reach(part.process, component), beta / alpha, in_logits=is_in_logits(model, rv))
    return Learned(model.rvs_to_values[rv].name, part, in_actors, component, element, alpha, beta, ceiling, private)
