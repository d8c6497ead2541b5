"""What the step methods share: PyMC's protocol, and handing to NUTS what they cannot sample exactly."""

import logging
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor
from pymc.step_methods.compound import BlockedStep, Competence, CompoundStep, StepMethodState
from pymc.step_methods.state import dataclass_state
from pymc.util import RandomGenerator, get_random_generator, get_value_vars_from_user_vars
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph import ancestors
from pytensor.tensor import TensorVariable
from pytensor.tensor.type import TensorType

from lady_pymc.model.locking import one_at_a_time
from lady_pymc.steps.request import Request, present_request
from lady_pymc.steps.sources import Point, state_behind

_log = logging.getLogger("pymc")
#: Where PyMC's own steps report whether they are tuning, as in its older releases, it asks that of every step.
TUNING = {name: kind for name, kind in pm.NUTS.stats_dtypes_shapes.items() if name == "tune"}

Variables = TensorVariable | Sequence[TensorVariable] | None
Statistics = dict[str, float]


@dataclass_state
class ChainState(StepMethodState):
    tune: bool
    memory: dict[str, np.ndarray]


class GraphStep(BlockedStep):
    """A step that reads all it needs from the graph.

    All that a chain learns is in `memory` and `rng`, so a shallow copy of a step serves another chain,
    and those two are all that a checkpoint keeps of it.
    """

    #: The op of the variables that the step claims.
    claims: type
    _state_class = ChainState
    stats_dtypes_shapes = TUNING

    def __new__(cls, vars: Variables = None, *, model: pm.Model | None = None, **options: Any) -> Any:
        rvs = cls._random_variables(vars, pm.modelcontext(model))
        model = _whole(model, options.get("initial_point"))
        refusals = {rv: reason for rv in rvs if (reason := cls._refusal(model, rv, rvs))}
        for rv, reason in refusals.items():
            cls._tell(rv, reason)
        groups = cls.group(model, [rv for rv in rvs if rv not in refusals])
        if len(groups) == 1 and not refusals:
            return super().__new__(cls, vars=groups[0], model=model, **options)
        steps = [cls(group, model=model, **options) for group in groups]
        if refusals:
            shared: dict[str, Any] = {
                key: options[key] for key in ("initial_point", "compile_kwargs") if key in options
            }
            steps.append(_nuts(list(refusals), model, shared))
        return CompoundStep(steps)

    def __init__(self, vars: Variables, model: pm.Model | None, rng: RandomGenerator, start: Point | None) -> None:
        self._model = _whole(model, start)
        self.vars = [self._model.rvs_to_values[rv] for rv in self._random_variables(vars, pm.modelcontext(model))]
        self.var_names = [value.name for value in self.vars]
        self.set_rng(rng)
        outputs = [*self._model.basic_RVs, *(self._model.rvs_to_values[rv] for rv in self._model.observed_RVs)]
        shared = (node for node in ancestors(outputs) if isinstance(node, SharedVariable))
        self._data = [variable for variable in shared if isinstance(variable.type, TensorType)]
        self._data_read: list[np.ndarray] | None = None
        self._follow_data()

    @classmethod
    def _random_variables(cls, vars: Variables, model: pm.Model) -> list[TensorVariable]:
        if vars is None:
            vars = [rv for rv in model.free_RVs if isinstance(rv.owner.op, cls.claims)]
        given = vars if isinstance(vars, Sequence) else [vars]
        states = (state_behind(variable) for variable in given)  # users hold paths, which stand for their states
        given = [variable if state is None else state for variable, state in zip(given, states, strict=True)]
        values = get_value_vars_from_user_vars(given, model)
        if not values:
            raise ValueError(f"The model has no variables for {cls.__name__} to sample.")
        return [rv for rv in model.free_RVs if model.rvs_to_values[rv] in values]

    @classmethod
    def _tell(cls, rv: TensorVariable, reason: str, sampler: str = "NUTS") -> None:
        _log.warning(f"{cls.__name__} leaves {rv.name} to {sampler}, which is slower: {reason}.")

    @classmethod
    def _refusal(cls, model: pm.Model, rv: TensorVariable, rvs: list[TensorVariable]) -> str | None:
        if not isinstance(rv.owner.op, cls.claims):
            return "it is not a variable of the kind that this step samples"
        return cls.refusal(model, rv, rvs)

    @classmethod
    @abstractmethod
    def refusal(cls, model: pm.Model, rv: TensorVariable, rvs: list[TensorVariable]) -> str | None:
        """Why `rv` cannot be sampled exactly by a step that is given `rvs`, or None if it can."""

    @classmethod
    def group(cls, model: pm.Model, rvs: list[TensorVariable]) -> list[list[TensorVariable]]:
        """Divide variables among as few instances as can sample them."""
        return [rvs] if rvs else []

    @abstractmethod
    def read(self, model: pm.Model, rvs: list[TensorVariable]) -> None:
        """Take what is needed from the graph and its data."""

    @abstractmethod
    def move(self, point: dict[str, np.ndarray]) -> Statistics:
        """Put new arrays into `point`, and return the step's statistics."""

    @classmethod
    def competence(cls, var: TensorVariable, has_grad: bool) -> Competence:
        if var.owner is None or not isinstance(var.owner.op, cls.claims):
            return Competence.INCOMPATIBLE
        # What is refused here joins the user's own variables in one NUTS, which takes `pm.sample`'s options.
        # That NUTS works in floatX, so with any other the step is made, and brings its own.
        if (request := present_request()) is None or (has_grad and var.dtype != pytensor.config.floatX):
            return Competence.IDEAL
        if request.is_external:
            return Competence.INCOMPATIBLE
        reason = cls.refusal(request.model, var, cls._random_variables(None, request.model))
        if reason and cls.name not in request.options:
            cls._tell(var, reason, "NUTS" if has_grad else "a sampler without gradients")
            return Competence.INCOMPATIBLE
        _check_nuts_options(request)
        return Competence.IDEAL

    def step(self, point: Point) -> tuple[dict[str, np.ndarray], list[Statistics]]:
        self._follow_data()
        point = dict(point)
        return point, [self.move(point) | dict.fromkeys(TUNING, self.tune)]

    def _follow_data(self) -> None:
        """Read the graph again if `pm.set_data` has changed it."""
        now = [variable.get_value(borrow=True) for variable in self._data]
        if self._data_read is None or any(a is not b for a, b in zip(now, self._data_read, strict=True)):
            self.read(self._model, [self._model.values_to_rvs[value] for value in self.vars])
            self._data_read = now

    def set_rng(self, rng: RandomGenerator) -> None:
        """Begin a chain, as PyMC 5 asks."""
        self.rng = get_random_generator(rng, copy=False)
        self.tune = True
        self.memory: dict[str, np.ndarray] = {}

    def setup_chain(self, rng: RandomGenerator, tune: int, draws: int) -> None:
        """Begin a chain, as PyMC 6 asks."""
        self.set_rng(rng)

    def __reduce__(self) -> tuple[object, ...]:
        return object.__new__, (type(self),), self.__dict__


def _whole(model: pm.Model | None, start: Point | None) -> pm.Model:
    """A step that is made inside a sub-model answers to the whole model, unless `pm.sample` says what it samples."""
    model = pm.modelcontext(model)
    return model.root if start is None else model


@one_at_a_time
def _nuts(rvs: list[TensorVariable], model: pm.Model, options: dict[str, Any]) -> pm.NUTS:
    with pytensor.config.change_flags(floatX=rvs[0].dtype):
        return pm.NUTS(rvs, model=model, **options)


def _check_nuts_options(request: Request) -> None:
    model, steps = request.model, GraphStep.__subclasses__()
    if "nuts" not in request.options or request.has_steps:
        return
    for rv in (rv for rv in model.free_RVs if rv.dtype.startswith("float")):
        if all(step._refusal(model, rv, model.free_RVs) for step in steps):
            return
    raise ValueError(
        "target_accept= and nuts= are options of NUTS, but PolyaGammaFFBS and ConjugateVariance sample this whole "
        "model, and tune themselves. Leave the option out, or ask for NUTS with step=pm.NUTS(target_accept=...)."
    )
