"""Slice sampling of the logarithms of a likelihood's parameters."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pymc as pm
from pytensor.tensor import TensorVariable

from lady_pymc.model.graph.parameters import ParameterRV
from lady_pymc.model.graph.symbolic import unwrap
from lady_pymc.model.learned.base import Values
from lady_pymc.steps.sources import Point, Source

#: From the parameters' values to the log likelihood, by window and then by actor if one of them is.
Density = Callable[[Values], np.ndarray | float]
Logs = dict[str, np.ndarray]
Normal = tuple[np.ndarray, np.ndarray]  # the mean and the standard deviation

MOST_SHRINKINGS = 60  # after which the interval has no width left
WIDTH_OVER_MOVE = 15.0  # a wide interval costs only a few more shrinkings, and gives a nearly independent draw


def parameters_of(edges: TensorVariable) -> dict[str, TensorVariable]:
    """By their names in the likelihood, the variables that some ties read, and those that their priors read."""
    family, terms = edges.owner.op.family, edges.owner.op.named(edges.owner.inputs)
    found = {name: unwrap(terms[name]) for name in family.inputs()}
    node = found[family.by_window].owner if family.by_window else None
    if node is not None and isinstance(node.op, ParameterRV):
        found.update(zip(family.parents(), map(unwrap, node.op.dist_params(node)), strict=True))
    return found


class Moves:
    """Of those parameters of `edges` that are among `rvs`. Each moves along a line on which the others stand still.

    Where the windows say little, their values and their median and spread hold each other in place. So those two also
    move with the windows' standard scores held. A density may have `ridges`: by name, how far the windows' logarithms
    and their median's fall as that of a parameter rises by one. The parameter then moves along that line. The level
    that the actors' factors can trade with the windows changes no likelihood, and is drawn exactly.
    """

    def __init__(self, model: pm.Model, edges: TensorVariable, rvs: list[TensorVariable]) -> None:
        self._family, variables = edges.owner.op.family, parameters_of(edges)
        self._sources = {name: Source(model, variable) for name, variable in variables.items()}
        #: The names of the variables in a point.
        self.keys = {name: model.rvs_to_values[rv].name for name, rv in variables.items() if rv in rvs}
        self._priors = {
            name: [Source(model, given) for given in rv.owner.op.dist_params(rv.owner)]
            for name, rv in variables.items()
            if name in self.keys and name != self._family.by_window
        }

    def values(self, point: Point) -> Values:
        return {name: source(point) for name, source in self._sources.items()}

    def __call__(self, point: Logs, density: Density, widths: Logs, rng: np.random.Generator, tune: bool) -> None:
        """Put new logarithms into `point`. With `tune`, adapt the `widths`."""
        windows, actors, parents = self._family.by_window, self._family.by_actor, self._family.parents()
        logs = {name: np.log(value) for name, value in self.values(point).items()}
        priors = {name: (np.log(median(point)), spread(point)) for name, (median, spread) in self._priors.items()}

        def likelihood(logs: Logs) -> np.ndarray | float:
            return density({name: np.exp(value) for name, value in logs.items()})

        def of_windows(logs: Logs) -> np.ndarray:
            return _normal(logs[windows], logs[parents[0]], np.exp(logs[parents[1]]))

        def alone(name: str, value: np.ndarray) -> np.ndarray:
            at = logs | {name: value}
            if name == windows:
                return of_windows(at) + np.reshape(likelihood(at), (len(value), -1)).sum(axis=1)
            if name == actors:
                return _normal(value, *priors[name]) + np.sum(likelihood(at), axis=0)
            return _normal(value, *priors[name]) + np.sum(of_windows(at) if name in parents else likelihood(at))

        def dragged(name: str, value: np.ndarray) -> Logs:
            (median, spread), at = parents, logs | {name: value}
            return at | {windows: at[median] + (logs[windows] - logs[median]) * np.exp(at[spread] - logs[spread])}

        def with_windows(name: str, value: np.ndarray) -> np.ndarray:
            return _normal(value, *priors[name]) + np.sum(likelihood(dragged(name, value)))

        def on_ridge(name: str, value: np.ndarray) -> Logs:
            fall = ridges[name] * (value - logs[name])
            return logs | {name: value} | {key: logs[key] - fall for key in (windows, parents[0])}

        def along(name: str, value: np.ndarray) -> np.ndarray:
            at = on_ridge(name, value)
            return sum(_normal(at[key], *priors[key]) for key in (name, parents[0])) + np.sum(likelihood(at))

        def move(label: str, name: str, target: Callable[[str, np.ndarray], np.ndarray]) -> np.ndarray:
            width = widths.get(label, np.ones(np.shape(logs[name])))
            new = _slice(partial(target, name), logs[name], width, rng)
            if tune:
                widths[label] = np.asarray(0.9 * width + 0.1 * WIDTH_OVER_MOVE * np.abs(new - logs[name]))
            return new

        ridges = getattr(density, "ridges", {}) if {windows, *parents} <= set(self.keys) else {}
        for name in self.keys:
            if name in ridges:
                logs = on_ridge(name, move(name, name, along))
            else:
                logs[name] = move(name, name, alone)
            if name in parents and windows in self.keys:
                logs = dragged(name, move(f"{name} with windows", name, with_windows))
        if actors and {actors, windows, *parents} <= set(self.keys):
            rise = _level(logs[actors], priors[actors], logs[parents[0]], priors[parents[0]], rng)
            logs |= {actors: logs[actors] + rise} | {key: logs[key] - rise for key in (windows, parents[0])}
        point.update({key: np.asarray(logs[name]) for name, key in self.keys.items()})


def _normal(value: np.ndarray, mean: np.ndarray, spread: np.ndarray) -> np.ndarray:
    return -0.5 * ((value - mean) / spread) ** 2 - np.log(spread)


def _level(
    rising: np.ndarray, prior: Normal, falling: np.ndarray, its_prior: Normal, rng: np.random.Generator
) -> float:
    """A draw of the amount that some values gain and another loses, given their priors alone."""
    weights = np.append(np.broadcast_to(prior[1], rising.shape), its_prior[1]) ** -2.0
    centre = np.average(np.append(prior[0] - rising, falling - its_prior[0]), weights=weights)
    return rng.normal(centre, weights.sum() ** -0.5)


def _slice(
    density: Callable[[np.ndarray], np.ndarray], old: np.ndarray, width: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Neal's (2003) shrinking of an interval of fixed width, for elements that are independent of each other."""
    level = density(old) - rng.standard_exponential(np.shape(old))
    low = old - width * rng.random(np.shape(old))
    high, new, left = low + width, old, np.ones(np.shape(old), bool)
    for _ in range(MOST_SHRINKINGS):
        tried = low + (high - low) * rng.random(np.shape(old))
        with np.errstate(all="ignore"):
            taken = left & (density(tried) > level)
        new, left = np.where(taken, tried, new), left & ~taken
        if not left.any():
            break
        low, high = np.where(tried < old, tried, low), np.where(tried < old, high, tried)
    return new
