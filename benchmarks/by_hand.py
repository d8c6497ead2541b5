"""Random small models from the pieces, sampled as `pm.sample` chooses and by NUTS alone.

python -m benchmarks.by_hand [--minutes 5] [--first 0]
"""

import logging
import time
import warnings
from argparse import ArgumentParser

import numpy as np
import pymc as pm
import pytensor
from pymc.sampling.mcmc import assign_step_methods
from pytensor.tensor import TensorVariable
from scipy import stats

import lady_pymc as lady
from benchmarks.common import table
from lady_pymc.model.graph.symbolic import INTERPRETED, is_fixed, reached

N_TIMES, N_ACTORS, N_BATCHES, FALSE_ALARM = 3, 4, 20, 0.01
QUIET = {"chains": 1, "cores": 1, "progressbar": False, "compute_convergence_checks": False}
SHALLOW = {"max_treedepth": 3}  # the gradients are interpreted, and take most of the time


class RandomModel:
    """A `model`, with the `choices` that made it. Its priors are tame, so that NUTS is a reference."""

    def __init__(self, seed: int) -> None:
        self._rng, self.choices, self._variances = np.random.default_rng(seed), [], []
        self._times = [[0, 1, 2], [0, 0.6, 2], [0, 1, 1]][self._rng.integers(3)]
        with pm.Model() as model:
            baseline = self._path("baseline")
            name, batch = [("sociality", (N_ACTORS,)), ("position", (N_ACTORS, 1))][self._rng.integers(2)]
            actors = self._path(name, *batch)
            with pm.Model(self._choose("", "", "part")):
                self._ties("edges", baseline, {name: actors * 0.7 if self._rng.random() < 0.1 else actors})
            self._extra(baseline, actors)
        self.model = self._change(model)

    def _choose(self, *options: str) -> str:
        self.choices.append(options[self._rng.integers(len(options))])
        return self.choices[-1]

    def _variance(self, name: str) -> TensorVariable | float:
        kind = self._choose("fixed", "own variance", "own variance", "shared variance", "scaled variance", "log-normal")
        if kind == "fixed":
            return 0.6
        if kind == "log-normal":
            return pm.LogNormal(name, -0.5, 0.3)
        if kind == "own variance" or not self._variances:
            self._variances.append(lady.Variance(name, 8, 5))
        return 1.5 * self._variances[-1] if kind == "scaled variance" else self._variances[-1]

    def _path(self, name: str, *batch: int) -> TensorVariable:
        kind, first = self._choose("walk", "walk", "nested", "reverting"), self._variance(f"{name}_variance")
        options = {"initial_variance": first if self._rng.random() < 0.2 else 0.7, "shape": (N_TIMES, *batch)}
        if kind == "walk":
            return lady.RandomWalk(name, self._times, first, **options)
        if kind == "nested":
            return lady.NestedGP(name, self._times, first, 0.5, **options)
        return lady.Reverting(name, self._times, first, 0.5, rate=lady.ReversionRate(f"{name}_rate", 8, 8), **options)

    def _ties(self, name: str, baseline: TensorVariable, terms: dict[str, TensorVariable]) -> None:
        rng, directed = self._rng, "position" not in terms and self._rng.random() < 0.4
        ties = rng.choice([0, 1, np.nan], (N_TIMES, N_ACTORS, N_ACTORS), p=[0.55, 0.3, 0.15])
        ties = ties if directed else np.where(np.tri(N_ACTORS, dtype=bool), ties.mT, ties)
        each = rng.normal(0, 0.7, (N_ACTORS, 1))
        offset = {
            "": lambda: None,
            "offset by time": lambda: pm.Data(f"{name}_shift", rng.normal(size=(N_TIMES, 1, 1))),
            "offset by actor": lambda: each if directed else each + each.T,
            "learned offset": lambda: pm.Normal(f"{name}_effect") * each * each.T,
            "path in the offset": lambda: 0.5 * baseline[:, None, None],
        }[self._choose("", "", "offset by time", "offset by actor", "learned offset", "path in the offset")]()
        net = lady.DynamicNetwork(ties, directed=directed)
        lady.LatentSpaceBernoulli(name, baseline, **terms, offset=offset, observed=net)

    def _extra(self, baseline: TensorVariable, actors: TensorVariable) -> None:
        readings, series = (
            np.array([1.5, 0.5, 2.0]),
            baseline if self._rng.random() < 0.5 else actors.sum(axis=1).ravel(),
        )
        variance = self._variances[-1] if self._variances else pm.Data("noise", 1.0)
        extras = {
            "": lambda: None,
            "readings": lambda: pm.Normal("y", series, 1, observed=readings),
            "missing readings": lambda: pm.Normal("y", series, 1, observed=readings * [1, np.nan, 1]),
            "custom": lambda: self._custom(series, readings),
            "potential": lambda: pm.Potential("pull", -0.5 * ((series - 1) ** 2).sum()),
            "variance of readings": lambda: pm.Normal("y", 0, variance**0.5, observed=readings),
            "counts on a new path": lambda: pm.Poisson("y", pm.math.exp(self._path("level") / 2), observed=[3, 1, 4]),
            "second network": lambda: self._ties("others", baseline, {}),
            "separate network": lambda: self._ties("others", self._path("level"), {}),
        }
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pm.exceptions.ImputationWarning)
            extras[self._choose(*extras)]()

    def _custom(self, series: TensorVariable, readings: np.ndarray) -> None:
        def has_parents(rv: TensorVariable) -> bool:
            return not all(map(is_fixed, rv.owner.inputs[1:]))

        # PyMC cannot find the density of a closure over a variable that has random parents.
        if any(map(has_parents, reached([series], pm.modelcontext(None).free_RVs))):
            pm.CustomDist("y", series, logp=lambda y, mean: -0.5 * (y - mean) ** 2, observed=readings)
        else:
            pm.CustomDist("y", dist=lambda size: pm.Normal.dist(series, 1, size=size), observed=readings)

    def _change(self, model: pm.Model) -> pm.Model:
        kind, edges = self._choose("", "", "do", "observe"), model.observed_RVs[0]
        if kind == "observe":
            return pm.observe(model, {edges: self._rng.integers(2, size=edges.type.shape)})
        return pm.do(model, {self._variances[0]: np.float64(0.4)}) if kind == "do" and self._variances else model

    def __str__(self) -> str:
        return ", ".join(filter(None, self.choices))


def moments(model: pm.Model, draws: int, seed: int, step: pm.NUTS | None = None) -> dict[str, np.ndarray]:
    """By name, the (batch, quantity) means of what does not depend on the signs of the positions."""
    options: dict[str, object] = {"step": step} if step else {"nuts_sampler": "pymc"}
    if step is None and pm.NUTS in assign_step_methods(model)[1]:
        options["nuts"] = dict(SHALLOW)
    posterior = pm.sample(draws, tune=100, model=model, random_seed=seed, **options, **QUIET)["posterior"]
    found = {}
    for rv in model.free_RVs:
        values = posterior[rv.name].values.reshape(draws, -1)
        if model.rvs_to_transforms[rv] is not None:
            values = np.log(values)
        both = [np.abs(values)] if rv.name == "position_state" else [values, np.abs(values)]
        found[rv.name] = np.hstack(both).reshape(N_BATCHES, draws // N_BATCHES, -1).mean(axis=1)
    return found


def compare(model: pm.Model, draws: int, seed: int = 0) -> dict[str, np.ndarray]:
    """By name, how far the two posteriors' means are apart, in Monte Carlo standard errors."""
    with pytensor.config.change_flags(mode=INTERPRETED):  # compiling would take longer than sampling
        ours, nuts = moments(model, draws, seed), moments(model, draws, seed, pm.NUTS(model=model, **SHALLOW))
    return {name: np.abs(stats.ttest_ind(ours[name], nuts[name]).statistic) for name in ours}


def limit(n_quantities: int) -> float:
    """The distance that a right sampler exceeds, in any of so many quantities, with a chance of `FALSE_ALARM`."""
    return float(stats.t.isf(FALSE_ALARM / 2 / n_quantities, N_BATCHES - 1))


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=5, help="no model is begun after so long")
    parser.add_argument("--first", type=int, default=0, help="the first model's seed")
    parser.add_argument("--draws", type=int, default=600, choices=range(200, 100_001, N_BATCHES), metavar="DRAWS")
    arguments = parser.parse_args()
    logging.getLogger("pymc").setLevel(logging.CRITICAL)
    end, found = time.monotonic() + 60 * arguments.minutes, []
    while not found or time.monotonic() < end:
        case = RandomModel(seed := arguments.first + len(found))
        errors = compare(case.model, arguments.draws, seed)
        found.append(np.concatenate(list(errors.values())))
        worst = max(errors, key=lambda name: errors[name].max())
        print(f"{seed}: {errors[worst].max():.1f} in {worst} ({case})", flush=True)
    every = np.concatenate(found)
    row = [len(found), f"{arguments.draws:,}", f"{len(every):,}", f"{np.sqrt(np.mean(every**2)):.2f}"]
    row += [f"{every.max():.1f}", f"{limit(len(every)):.1f}", "passes" if every.max() < limit(len(every)) else "fails"]
    header = ["models", "draws", "means", "root mean square distance", "largest", "limit", "result"]
    print(table(header, [row]))


if __name__ == "__main__":
    main()
