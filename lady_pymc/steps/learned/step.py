"""The step method of a likelihood's own parameters."""

from collections.abc import Callable

import numpy as np
import pymc as pm
from pymc.util import RandomGenerator
from pytensor.tensor import TensorVariable

from lady_pymc.kernels.likelihood import log_likelihood
from lady_pymc.model.graph.evaluation import observed_edges
from lady_pymc.model.graph.parameters import ParameterRV
from lady_pymc.model.graph.state import StateRV
from lady_pymc.model.graph.symbolic import evaluate, unwrap
from lady_pymc.model.learned import Hurdle, Learned, Reciprocal
from lady_pymc.model.learned.base import Values
from lady_pymc.model.learned.dispersed import DISPERSION
from lady_pymc.model.learned.hurdle import PAST
from lady_pymc.network.ties import Ties
from lady_pymc.steps.base import GraphStep, Statistics, Variables
from lady_pymc.steps.dependence import OPAQUE, consumers, path_refusal
from lady_pymc.steps.learned.counts import Choices, Extras, with_dispersion
from lady_pymc.steps.learned.moves import Density, Moves, parameters_of
from lady_pymc.steps.sources import Point, is_log_transformed
from lady_pymc.steps.target import Target, observed_ties

PASSES = 2  # over several parameters, which hold each other in place


class TieParameters(GraphStep):
    """Samples a likelihood's own parameters: a dispersion, those of a hurdle, or the odds of reciprocity.

    `pm.sample` assigns it by itself. It slices each logarithm.

    Args:
        vars: The variables to sample; by default all.

    Examples:
        >>> directed = lady.DynamicNetwork(net.to_numpy(), directed=True)
        >>> with lady.build_model(directed, reciprocity=True):
        ...     step = lady.steps.TieParameters()
    """

    name = "tie_parameters"
    claims = ParameterRV

    def __init__(
        self,
        vars: Variables = None,
        *,
        model: pm.Model | None = None,
        rng: RandomGenerator = None,
        initial_point: Point | None = None,
        compile_kwargs: dict[str, object] | None = None,
    ) -> None:
        super().__init__(vars, model, rng, initial_point)

    @classmethod
    def refusal(cls, model: pm.Model, rv: TensorVariable, rvs: list[TensorVariable]) -> str | None:
        if not is_log_transformed(model, rv):
            return "it does not have the default transform"
        if (edges := _edges_of(model, rv)) is None:
            return "no observed ties read it unchanged"
        [(_, number), *others] = consumers(model, rv)
        return f"more than {edges.name} depends on it" if others or number == OPAQUE else None

    def read(self, model: pm.Model, rvs: list[TensorVariable]) -> None:
        edges = _edges_of(model, rvs[0])
        assert edges is not None
        self._moves, self._density_at = Moves(model, edges, rvs), _density(model, edges)

    def move(self, point: dict[str, np.ndarray]) -> Statistics:
        density = self._density_at(point, self.rng)
        for _ in range(1 if len(self.vars) == 1 else PASSES):
            self._moves(point, density, self.memory, self.rng, self.tune)
        return {}


def _edges_of(model: pm.Model, rv: TensorVariable) -> TensorVariable | None:
    learned = (edges for edges in observed_edges(model) if issubclass(edges.owner.op.family, Learned))
    return next((edges for edges in learned if rv in parameters_of(edges).values()), None)


def extras_of(edges: TensorVariable, ties: Ties) -> Extras:
    terms = edges.owner.op.named(edges.owner.inputs)
    return Extras(ties, unwrap(terms[PAST]).owner.op, float(evaluate(terms["slots"])) if "slots" in terms else None)


def _density(model: pm.Model, edges: TensorVariable) -> Callable[[Point, np.random.Generator], Density]:
    if edges.owner.op.family is Hurdle:
        extras = extras_of(edges, observed_ties(model, edges))
        return lambda point, rng: extras
    states = [rv for rv in model.free_RVs if isinstance(rv.owner.op, StateRV) and not path_refusal(model, rv)]
    return (_OfOdds if edges.owner.op.family is Reciprocal else _OfDispersion)(Target(model, edges, states))


class _OfOdds:
    def __init__(self, target: Target) -> None:
        self.target = target

    def __call__(self, point: Point, rng: np.random.Generator) -> Density:
        returns = self.target.returns
        assert returns is not None
        logits = self.target.logits_of(self.target.load(point), returns.window, returns.cells)
        return returns.density([logits], self.target.own_values(point), rng)


class _OfDispersion:
    def __init__(self, target: Target) -> None:
        dyads, tied = target.dyads, target.dyads.counts > 0
        self.target = target
        self.choices = Choices(dyads.counts[tied], dyads.effort[tied] if len(dyads.effort) else np.ones(tied.sum()))

    def __call__(self, point: Point, rng: np.random.Generator) -> Density:
        (dyads, actors, linear), by_time = self.target.load(point, dispersed=False), np.empty(self.target.n_times)

        def density(values: Values) -> float:
            dispersion = float(values[DISPERSION])
            log_likelihood(with_dispersion(dyads, dispersion), actors.path, linear.path, by_time, 0, len(by_time))
            return by_time.sum() + self.choices(dispersion)

        return density
