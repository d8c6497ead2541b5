"""The variances, tempos and rates of a variational fit.

A variance goes to MacKay's fixed point: the squares of its innovations' means, over the number of them that the data
determine. That is the point at which variational EM would end, but EM creeps when most innovations are left to the
prior. The same number is the shape of the variance's posterior.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pymc as pm

from lady_pymc.engines.run import Arrays
from lady_pymc.engines.variational.gaussian import Deviation, Gaussian, Moments
from lady_pymc.kernels.simd import from_lanes
from lady_pymc.model.graph.state import StateInputs
from lady_pymc.model.graph.variance import GammaPowerRV
from lady_pymc.steps.scales import log_ceiling, plain_variance, reach
from lady_pymc.steps.stack import Part, Stack

LONGEST_MOVE = 2.0  # of a logarithm
NUDGE = 0.05  # of the logarithm of a rate, by which its derivatives are taken


@dataclass
class Scale:
    """A variable whose `power` has a gamma prior, flattened. `shape` is that of its posterior."""

    power: int
    alpha: np.ndarray
    beta: np.ndarray
    log_ceiling: np.ndarray
    shape: np.ndarray
    #: For a tempo: the variances that it multiplies, where those are all learned.
    multiplies: list[str | None] = field(default_factory=list)


class Use(NamedTuple):
    """A place where a variable acts on a component of a part."""

    name: str
    kind: str  # "start", "variance", "tempo" or "rate"
    part: Part
    component: int
    element: np.ndarray  # which of the variable's elements stands at each place of the process's input


class Scales:
    """Those that the processes of some stacks learn, by their names in a point."""

    def __init__(self, model: pm.Model, stacks: tuple[Stack, Stack]) -> None:
        self._scales: dict[str, Scale] = {}
        #: By stack.
        self._uses = [[use for part in stack.parts for use in self._read(model, part)] for stack in stacks]

    def _read(self, model: pm.Model, part: Part) -> Iterator[Use]:
        process, given = part.process, StateInputs.of(model[part.process.name].owner.inputs)
        for k, noise in enumerate(process.dynamics.noises):
            inputs = {"start": given.initial_variance} | ({"rate": given.rate} if k == 0 else {})
            inputs |= {"variance": given.variances[k], "tempo": given.tempo} if noise else {}
            names: dict[str, str] = {}
            for kind, variable in inputs.items():
                if plain := plain_variance(model, variable, GammaPowerRV):
                    rv, element, alpha, beta = plain
                    power, finest = rv.owner.op.power, reach(process, k) if kind == "variance" else 1.0
                    names[kind], ceiling = model.rvs_to_values[rv].name, log_ceiling(finest, (alpha / beta) ** power)
                    self._scales.setdefault(names[kind], Scale(power, alpha, beta, ceiling, alpha))
                    yield Use(names[kind], kind, part, k, element)
            if "tempo" in names:
                self._scales[names["tempo"]].multiplies.append(names.get("variance"))

    def forget(self) -> None:
        """The shapes of the posteriors, after a round that diverged."""
        for scale in self._scales.values():
            scale.shape = scale.alpha

    def learn(self, point: Arrays, gaussians: list[Gaussian], deviations: list[Deviation], share: float) -> None:
        """Move the logarithms in `point` this share of the way to their fixed points."""
        sums = {name: np.zeros((2, len(scale.alpha))) for name, scale in self._scales.items()}
        for gaussian, deviation, uses in zip(gaussians, deviations, self._uses, strict=True):
            moments = gaussian.moments(deviation)
            for use in uses:
                if use.kind == "rate":
                    sums[use.name][:, 0] = _rate_derivatives(use.part, gaussian, deviation, point)
                else:
                    sums[use.name] += _summed(moments, use, sums[use.name].shape[1])
        for name, scale in self._scales.items():
            old, (first, second) = point[name].ravel(), sums[name]
            prior = scale.beta * np.exp(scale.power * old)
            if scale.power > 0:
                shape = prior + np.maximum(second, 0)
                move = (first + scale.alpha - prior) / shape
            else:
                shape = scale.alpha + np.maximum(second, 0) / 2
                move = np.log((prior + first / 2) / shape)
            scale.shape = scale.shape + share * (shape - scale.shape)
            new = old + share * np.clip(move, -LONGEST_MOVE, LONGEST_MOVE)
            point[name] = np.minimum(new, scale.log_ceiling).reshape(point[name].shape)
        for name, kind, part, _, _ in (use for uses in self._uses for use in uses):
            if kind == "tempo" and all(self._scales[name].multiplies):
                self._trade(name, part.process.arrivals, point)

    def _trade(self, name: str, used: np.ndarray, point: Arrays) -> None:
        """Go to the top of the ridge on which the variances grow as their tempo falls."""
        tempo = self._scales[name]
        variances = {key: self._scales[key] for key in tempo.multiplies if key}
        if len(used):
            slope = tempo.alpha[used].sum() - sum(scale.alpha.sum() for scale in variances.values())
            up = sum(scale.beta @ np.exp(-point[key].ravel()) for key, scale in variances.items())
            down = tempo.beta[used] @ np.exp(-point[name][used])
            root = np.sqrt(slope**2 + 4 * up * down)
            shift = np.log((slope + root) / (2 * down) if slope > 0 else 2 * up / (root - slope))
            point.update({key: point[key] + shift for key in variances})
            point[name] = point[name] - shift * np.isin(np.arange(len(point[name])), used)

    def log_prior(self, point: Arrays) -> float:
        powers = ((scale, scale.power * point[name].ravel()) for name, scale in self._scales.items())
        return float(sum(scale.alpha @ power - scale.beta @ np.exp(power) for scale, power in powers))

    def draw(self, point: Arrays, rng: np.random.Generator) -> Arrays:
        """Logarithms, independent of each other and of the states."""
        drawn = {}
        for name, scale in self._scales.items():
            gamma = np.log(np.maximum(rng.standard_gamma(scale.shape), 1e-200) / scale.shape)
            value = np.minimum(point[name].ravel() + scale.power * gamma, scale.log_ceiling)
            drawn[name] = value.reshape(point[name].shape)
        return drawn


def _summed(moments: Moments, use: Use, size: int) -> np.ndarray:
    """For each of a variable's elements, the sums of `square` and of `determined` over what it scales."""
    (_, kind, part, k, element), found = use, []
    for moment in (moments.square[:, :, part.component(k)], moments.determined[:, :, part.component(k)]):
        if kind == "tempo":
            found.append(np.bincount(element[1:], moment[:, 1:].sum(axis=(0, 2, 3)), size))
        else:
            by_trajectory = from_lanes(
                moment[:, 0] if kind == "start" else moment[:, 1:].sum(axis=1), part.process.n // part.width
            )
            found.append(
                np.bincount(np.broadcast_to(element, part.process.batch_shape).ravel(), by_trajectory.ravel(), size)
            )
    return np.array(found)


def _rate_derivatives(part: Part, gaussian: Gaussian, deviation: Deviation, point: Arrays) -> tuple[float, float]:
    """The slope of the expected log density in the logarithm of a part's rate, and minus its curvature."""
    process, into, mean = part.process, part.firsts[1:], gaussian.mean
    systems = [process.dynamics.system(process.steps, process.rate(point) * np.exp(d)) for d in (-NUDGE, 0, NUDGE)]
    variance, density = gaussian.prior_variance()[:, into], np.zeros(3)
    for k in np.flatnonzero(process.dynamics.noises).tolist():
        own = part.component(k)
        for n, (decay, _, noise) in enumerate(systems):
            change, ratio = (systems[1][0] - decay)[:, k, None, None], noise[:, k] / systems[1][2, :, k]
            for state, innovation in ((mean.state, mean.innovation), (deviation.state, deviation.innovation)):
                moved = innovation[:, into, own] + change * state[:, into - 1, own]
                density[n] -= 0.5 * (np.square(moved) / variance[:, :, own]).sum(axis=(0, 2, 3)) @ (1 / ratio)
            density[n] -= 0.5 * process.n * np.log(ratio).sum()
    return (density[2] - density[0]) / (2 * NUDGE), (2 * density[1] - density[0] - density[2]) / NUDGE**2
