"""Simulation-based calibration of the default sampler (Talts, Betancourt, Simpson, Vehtari and Gelman, 2018).

Values are drawn from the prior, a network from the values, and `fit` runs on the network from its own start.
If it samples the posterior, the rank of each true value among the draws is uniform. It exits with an error if not.

    python -m benchmarks.calibration
"""

import argparse
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor
from scipy import stats

import lady_pymc as lady
from benchmarks.common import DOCS, RESULTS, fill, machine, store, table
from lady_pymc.model.graph.evaluation import evaluate_logit

N_ACTORS, N_TIMES = 6, 9
DRAWS, N_BINS = 19, 5
FALSE_ALARM = 0.01  # for each model, over all its tests

_PAIRS = {name: (4, 1.5) for name, value in vars(lady.Priors()).items() if isinstance(value, tuple)}
COMMON = {"priors": lady.Priors(**_PAIRS, initial_variance=1.5, coefficient_variance=1), "time_unit": 1}
_AGES = np.linspace(-1, 1, N_ACTORS)
MODELS: dict[str, dict[str, Any]] = {
    "adaptive": {"preset": "adaptive", "n_dims": 3},
    "the paper's": {},
    "reverting, sociality, a covariate, shrinkage": {
        "dynamics": "reverting",
        "sociality": True,
        "covariates": {"age gap": np.abs(_AGES[:, None] - _AGES)},
        "shrinkage": True,
    },
}

Values = Mapping[str, np.ndarray]


def quantities(values: Values, logit: np.ndarray, ties: np.ndarray) -> dict[str, float]:
    """Functions of one draw. The log likelihood would show a sampler that ignores the data."""
    found = {
        "log likelihood": (ties * logit - np.logaddexp(0, logit)).sum(),
        "mean logit": logit.mean(),
        "spread of the logits": logit.std(),
        "first pair, first window": logit[0, 0],
        "last pair, last window": logit[-1, -1],
        "change in one pair": logit[N_TIMES // 2, 1] - logit[N_TIMES // 2 - 1, 1],
        "first baseline": values["baseline"][0],
        "last baseline": values["baseline"][-1],
        "length of one position": np.square(values["position"][N_TIMES // 2, 0]).sum(),
    }
    found |= {name: values[name][N_TIMES // 2] for name in values if name.endswith("tempo")}
    return found | {name: values[name].flat[0] for name in values if name.endswith(("variance", "rate", "coefficient"))}


def ranks(options: Mapping[str, Any], n_networks: int, rng: np.random.Generator) -> Iterator[dict[str, int]]:
    """For each simulated network, how many draws of each quantity lie below the truth."""
    like = lady.DynamicNetwork(np.ones((N_TIMES, N_ACTORS, N_ACTORS)), 0.3 * np.arange(N_TIMES))
    model = lady.build_model(like, **COMMON, **options)
    variables, logit = [*model.basic_RVs, *model.deterministics], evaluate_logit(model)[2]
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        prior = pm.draw(variables, n_networks, random_seed=rng)
    for number in range(n_networks):
        truth = {variable.name: drawn[number] for variable, drawn in zip(variables, prior, strict=True)}
        ties = truth["edges"]
        if not ties.any():
            continue  # `fit` refuses it, and a choice by the data alone leaves the ranks uniform
        net = lady.DynamicNetwork.from_dyads(ties, like=like)
        tune, thin = (40, 4) if "preset" in options else (100, 8)  # a joint move goes much further than a sweep
        lengths = {"draws": DRAWS, "thin": thin, "tune": tune, "chains": 1, "cores": 1}
        quiet = {"progressbar": False, "compute_convergence_checks": False}
        posterior = lady.fit(net, random_seed=rng, **lengths, **quiet, **COMMON, **options)["posterior"]
        arrays = {name: posterior[name].values[0] for name in posterior.data_vars}
        draws = [{name: array[draw] for name, array in arrays.items()} for draw in range(DRAWS)]
        true, *drawn = (quantities(values, logit(values), ties) for values in (truth, *draws))
        yield {name: sum(draw[name] < value for draw in drawn) for name, value in true.items()}


def p_values(found: np.ndarray) -> dict[str, float]:
    """Tests of uniform ranks: for any shape, for a shift, and for a posterior too wide or too narrow."""
    counts, uniform = np.bincount(found * N_BINS // (DRAWS + 1), minlength=N_BINS), np.arange(DRAWS + 1)

    def of_mean(scores: np.ndarray) -> float:
        return 2 * stats.norm.sf(abs(scores[found].mean() - scores.mean()) / scores.std() * np.sqrt(len(found)))

    return {
        "shape": stats.chisquare(counts).pvalue,
        "shift": of_mean(uniform),
        "width": of_mean((uniform - DRAWS / 2) ** 2),
    }


def judge(name: str, found: list[dict[str, int]]) -> list[str]:
    """A model's row of the table."""
    by_quantity = {key: np.array([network[key] for network in found]) for key in found[0]}
    tests = [p for values in by_quantity.values() for p in p_values(values).values()]
    inside = np.mean([(values > 0) & (values < DRAWS) for values in by_quantity.values()])
    limit = FALSE_ALARM / len(tests)
    figures = [f"{len(found)}", f"{len(by_quantity)}", f"{inside:.1%}", f"{min(tests):.2g}", f"{limit:.1g}"]
    return [name, *figures, "passes" if min(tests) > limit else "fails"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--networks", type=int, default=520, help="for the adaptive model, and a fifth for each other")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    if args.networks < 25 * N_BINS:
        parser.error(f"the tests need at least {25 * N_BINS} networks")
    found: dict[str, list[dict[str, int]]] = {name: [] for name in MODELS}
    for name, rng in zip(MODELS, np.random.default_rng(args.seed).spawn(len(MODELS)), strict=True):
        for network in ranks(MODELS[name], args.networks // (1 if name == "adaptive" else 5), rng):
            found[name].append(network)
            store(RESULTS / "calibration.json", found)
    rows = [judge(name, networks) for name, networks in found.items()]
    header = ["model", "networks", "quantities", "inside the 90% interval", "least p-value", "limit", "result"]
    print(text := f"{table(header, rows)}\n\nRun on {machine()}.")
    fill(DOCS / "pymc.md", "calibration", text)
    if any(row[-1] == "fails" for row in rows):
        raise SystemExit("The ranks are not uniform: see benchmarks/results/calibration.json.")


if __name__ == "__main__":
    main()
