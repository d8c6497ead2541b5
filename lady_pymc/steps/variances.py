"""The step method of the variances, the tempos and the rates of reversion."""

from typing import NamedTuple

import numpy as np
import pymc as pm
from pymc.util import RandomGenerator
from pytensor.tensor import TensorVariable

from lady_pymc._util.arguments import check_choice
from lady_pymc.kernels.hidden import integrate
from lady_pymc.kernels.simd import WIDTH, from_lanes, to_lanes
from lady_pymc.model.graph.state import INPUT_NUMBERS, StateRV
from lady_pymc.model.graph.variance import GammaPowerRV, RateRV
from lady_pymc.steps.base import GraphStep, Statistics, Variables
from lady_pymc.steps.dependence import OPAQUE, consumers
from lady_pymc.steps.scales import LOG_FLOOR, is_in_logits, log_ceiling, reach
from lady_pymc.steps.sources import Point, Source, Trajectories, is_log_transformed, rearranges, state_behind

WALK_SHARE = 0.25  # of the sweeps: the drift hardly shows in the paths, and its move costs a third of a small sweep

TEMPO, RATE, START = -2, -1, 0  # slots; the variance of component k is slot k + 1
#: By slot: how many innovations each element of a use has, and the sum of their squares per unit of it.
Squares = dict[int, tuple[int, np.ndarray]]


class Use(NamedTuple):
    """A place where a variable sets a scale of a process."""

    process: int
    slot: int
    element: np.ndarray  # (trajectory,) which of the variable's elements each trajectory takes; for a tempo, each step


class Prior(NamedTuple):
    """For each element of a scale, its Gamma prior and the bound on its logarithm."""

    alpha: np.ndarray
    beta: np.ndarray
    log_ceiling: np.ndarray

    def allows(self, old: np.ndarray, new: np.ndarray) -> np.ndarray:
        """The ceiling never traps a chain that starts above it."""
        return new <= np.maximum(self.log_ceiling, old)


class Scale:
    """A variance, a tempo or a rate. The point holds its logarithm.

    `finest` is the least that a unit of it adds to a path's variance in a median step.
    """

    def __init__(self, model: pm.Model, rv: TensorVariable, uses: list[Use], finest: float) -> None:
        self.name, self.uses, self._finest = model.rvs_to_values[rv].name, uses, finest
        #: The variable to this power has the Gamma prior.
        self.power: int = rv.owner.op.power
        self.is_tempo = any(use.slot == TEMPO for use in uses)
        self._parameters = [Source(model, param) for param in rv.owner.op.dist_params(rv.owner)]
        self._in_logits = is_in_logits(model, rv)
        self._fixed: Prior | None = None

    def prior(self, point: Point) -> Prior:
        if self._fixed is not None:
            return self._fixed
        alpha, beta = ((source(point) + np.zeros(point[self.name].shape)).ravel() for source in self._parameters)
        prior = Prior(alpha, beta, log_ceiling(self._finest, (alpha / beta) ** self.power, in_logits=self._in_logits))
        if all(source.is_fixed for source in self._parameters):
            self._fixed = prior
        return prior


class ConjugateVariance(GraphStep):
    """Samples `Variance` and `ReversionRate` variables. `pm.sample` assigns it by itself.

    Args:
        vars: The variables to sample; by default all.
        method: "gibbs" draws each variance from its inverse-gamma conditional, and moves each rate by
            Metropolis. "auto" adds a Metropolis move with the hidden part of the state (the drift, or
            the home) integrated out, and then redraws that part. It never changes a path. It also trades
            a tempo against the variances that it multiplies.

    Examples:
        >>> with lady.build_model(net):
        ...     step = lady.steps.ConjugateVariance(method="gibbs")
    """

    name = "conjugate_variance"
    claims = GammaPowerRV

    def __init__(
        self,
        vars: Variables = None,
        *,
        method: str = "auto",
        model: pm.Model | None = None,
        rng: RandomGenerator = None,
        initial_point: Point | None = None,
        compile_kwargs: dict[str, object] | None = None,
    ) -> None:
        check_choice("method", method, ("auto", "gibbs"))
        self.method = method
        super().__init__(vars, model, rng, initial_point)

    @classmethod
    def refusal(cls, model: pm.Model, rv: TensorVariable, rvs: list[TensorVariable]) -> str | None:
        if not is_log_transformed(model, rv):
            return "it does not have the default transform"
        found, is_rate = consumers(model, rv), isinstance(rv.owner.op, RateRV)
        for user, number in found:
            if number == OPAQUE or not isinstance(user.owner.op, StateRV):
                return f"{user.name} depends on it, and is not a latent process"
            if rearranges(user.owner.inputs[number], rv) is None or is_rate != (number == INPUT_NUMBERS.rate):
                return f"it does not enter {user.name} unchanged, as a {'rate' if is_rate else 'variance'}"
            if model.rvs_to_transforms.get(user) is not None:
                return f"{user.name} is transformed"
        return "it is not the rate of exactly one process" if is_rate and len(found) != 1 else None

    def read(self, model: pm.Model, rvs: list[TensorVariable]) -> None:
        users = {rv: consumers(model, rv) for rv in rvs}
        states = list(dict.fromkeys(user for found in users.values() for user, _ in found))
        self.processes = [Trajectories(model, state) for state in states]
        self._hides = [self.method == "auto" and _may_hide(model, state) for state in states]
        self.scales = []
        for rv, found in users.items():
            uses = [self._use(states.index(user), number, user.owner.inputs[number], rv) for user, number in found]
            finest = min((self._reach(use) for use in uses), default=1.0)
            self.scales.append(Scale(model, rv, uses, finest))
        tempos = (scale for scale in self.scales if self.method == "auto" and scale.is_tempo)
        self._ridges = [(tempo, variances) for tempo in tempos if (variances := self._multiplied_by(tempo))]

    def _multiplied_by(self, tempo: Scale) -> list[Scale]:
        """The variances that a tempo multiplies, if this step has them all and they act nowhere else."""
        noises = ((use.process, self.processes[use.process].dynamics.noises) for use in tempo.uses)
        slots = {(process, k + 1) for process, names in noises for k, name in enumerate(names) if name}
        found = [scale for scale in self.scales if any(use[:2] in slots for use in scale.uses)]
        return found if {use[:2] for scale in found for use in scale.uses} == slots else []

    def _use(self, process: int, number: int, given: TensorVariable, rv: TensorVariable) -> Use:
        if number == INPUT_NUMBERS.tempo:
            return Use(process, TEMPO, self.processes[process].arrivals)
        element = np.broadcast_to(np.asarray(rearranges(given, rv)), self.processes[process].batch_shape).ravel()
        return Use(process, RATE if number == INPUT_NUMBERS.rate else number - INPUT_NUMBERS.initial_variance, element)

    def _reach(self, use: Use) -> float:
        return reach(self.processes[use.process], use.slot - 1) if use.slot > START else 1.0

    def move(self, point: dict[str, np.ndarray]) -> Statistics:
        states = [process.components(point) for process in self.processes]
        if states and not any(component.any() for state in states for component in state):
            return {}  # PyMC's start, which has probability zero: the states' step has to come first
        squares = [_squares(process, state, point) for process, state in zip(self.processes, states, strict=True)]
        for scale in self.scales:
            if scale.power < 0 and not scale.is_tempo:
                self._draw_conjugate(scale, squares, point)
        if tempos := [scale for scale in self.scales if scale.is_tempo]:
            squares = [_by_step(process, state, point) for process, state in zip(self.processes, states, strict=True)]
            for scale in tempos:
                self._draw_conjugate(scale, squares, point)
        for tempo, variances in self._ridges:
            self._trade(tempo, variances, point)
        for number, state in enumerate(states):
            if self.processes[number].dynamics.has_rate or (self._hides[number] and self.rng.random() < WALK_SHARE):
                self._walk(number, state, point)
        return {}

    def _draw_conjugate(self, scale: Scale, squares: list[Squares], point: dict[str, np.ndarray]) -> None:
        present, prior = point[scale.name], scale.prior(point)
        alpha, beta, old = prior.alpha, prior.beta, present.ravel()
        for use in scale.uses:
            count, summed = squares[use.process][use.slot]
            alpha = alpha + 0.5 * count * np.bincount(use.element, minlength=present.size)
            beta = beta + 0.5 * np.bincount(use.element, summed, minlength=present.size)
        drawn = np.log(beta / np.maximum(self.rng.standard_gamma(alpha), 1e-200))
        point[scale.name] = np.where(prior.allows(old, drawn), drawn, old).reshape(present.shape)

    def _trade(self, tempo: Scale, variances: list[Scale], point: dict[str, np.ndarray]) -> None:
        """Metropolis along the ridge on which the variances grow as the tempo falls, and only their priors object."""
        used = np.isin(np.arange(point[tempo.name].size), np.concatenate([use.element for use in tempo.uses]))
        directions = [(tempo, -1.0 * used), *((scale, np.ones(point[scale.name].size)) for scale in variances)]
        priors = [scale.prior(point) for scale, _ in directions]
        shift = self.rng.normal(0, 2.4 / np.sqrt(priors[0].alpha @ used + 1))
        change, moved = 0.0, {}
        for (scale, direction), prior in zip(directions, priors, strict=True):
            old = point[scale.name].ravel()
            new = old + shift * direction
            if not prior.allows(old, new).all():
                return
            change += prior.alpha @ (old - new) + prior.beta @ (np.exp(-old) - np.exp(-new))
            moved[scale.name] = new.reshape(point[scale.name].shape)
        if -self.rng.standard_exponential() < change:
            point.update(moved)

    def _walk(self, number: int, components: list[np.ndarray], point: dict[str, np.ndarray]) -> None:
        """Random-walk Metropolis on the logarithms of one process's scales, all elements at once."""
        process, hides = self.processes[number], self._hides[number]
        own = [s for s in self.scales if len(s.uses) == 1 and s.uses[0].process == number]
        walking = [s for s in own if s.uses[0].slot == RATE or (hides and s.uses[0].slot > START)]
        if not walking:
            return
        state = to_lanes(np.stack(components).T)
        direction = np.array(process.dynamics.hidden) if hides else np.zeros(len(components))

        def density(at: Point, normal: np.ndarray = np.empty((0, 0, WIDTH))) -> np.ndarray:  # noqa: B008
            variance = to_lanes(process.scales(at)[1:].T, fill=1.0)
            return integrate(process.system(at), direction, variance, state, normal).ravel()[: process.n]

        present = density(point)
        for scale in walking:
            element, old = scale.uses[0].element, point[scale.name].ravel()
            alpha, beta, _ = prior = scale.prior(point)
            # The widths span those of a conditional and of a barely identified marginal, so none is tuned.
            width = np.sqrt(2 * old.size / (process.n * len(components[0]))) * 20 ** self.rng.random(old.size)
            new = old + width * self.rng.standard_normal(old.size)
            new = np.where(prior.allows(old, new) & (new > LOG_FLOOR), new, old)
            proposed = density({**point, scale.name: new.reshape(point[scale.name].shape)})
            change = np.bincount(element, proposed - present, minlength=old.size)
            change += alpha * scale.power * (new - old) - beta * (np.exp(scale.power * new) - np.exp(scale.power * old))
            accepted = -self.rng.standard_exponential(old.size) < change
            point[scale.name] = np.where(accepted, new, old).reshape(point[scale.name].shape)
            present = np.where(accepted[element], proposed, present)
        if hides:
            density(point, self.rng.standard_normal((len(state), state.shape[1], WIDTH)))
            point[process.name] = process.coordinates(list(from_lanes(state, process.n).T))


def _squares(process: Trajectories, components: list[np.ndarray], point: Point) -> Squares:
    found, pace = {}, 1 / process.tempo(point)
    for k, squares in _unit_squares(process, components, point).items():
        found[k + 1] = (len(squares), pace @ squares)
    if process.has_random_start:
        found[START] = (len(components), np.square(process.whitened_start(components)).sum(axis=0))
    return found


def _by_step(process: Trajectories, components: list[np.ndarray], point: Point) -> Squares:
    squares, variances = _unit_squares(process, components, point), process.scales(point)[1:]
    summed = sum((squares[k] @ (1 / variances[k]) for k in squares), np.zeros(len(process.steps)))
    return {TEMPO: (len(squares) * process.n, summed)}


def _unit_squares(process: Trajectories, components: list[np.ndarray], point: Point) -> dict[int, np.ndarray]:
    """By component, the squares (step, trajectory) of its innovations, for a variance and a tempo of 1."""
    innovations = process.dynamics.innovations(components, process.steps, process.rate(point))
    return {k: np.square(innovation) / noise for k, (innovation, noise) in innovations.items()}


def _may_hide(model: pm.Model, state: TensorVariable) -> bool:
    """Whether the state has a hidden part, and the rest of the model sees its path and nothing else."""
    if state.owner.op.dynamics.hidden is None or state not in model.free_RVs:
        return False
    return all(n != OPAQUE and state_behind(user.owner.inputs[n]) is state for user, n in consumers(model, state))
