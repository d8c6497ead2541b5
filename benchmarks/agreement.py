"""Whether default fits agree: between chains on the simulation, and between seeds on the school data.

python -m benchmarks.agreement [PART ...] [--cores N]

The parts are simulation, school-1, school-2 and gibbs. Each runs in a process of its own, and with none
named all do. It prints the tables of all results so far.
"""

import argparse
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
from sklearn.metrics import roc_auc_score

import lady_pymc as lady
from benchmarks.common import (
    RESULTS,
    check_parts,
    cpu_seconds,
    figure,
    machine,
    peak_megabytes,
    signed,
    store,
    stored,
    table,
)
from lady_pymc.engines.mcmc.chain import Sampler
from lady_pymc.posterior.diagnosis.rhat import rhat_and_ess
from lady_pymc.posterior.diagnosis.verdict import MATTERS
from lady_pymc.steps.search.modes import ROUNDS

FOLDER = RESULTS / "agreement"
N_SETS = 10
QUIET: dict[str, Any] = {"progressbar": False, "compute_convergence_checks": False}
SCHOOL: dict[str, dict[str, Any]] = {
    "school-1": {"random_seed": 1},
    "school-2": {"random_seed": 2},
    "gibbs": {"random_seed": 1, "method": "gibbs", "chains": 2},
}


def windows(idata: Any) -> Iterator[np.ndarray]:
    """Each window's edge probabilities, as (dyad, chain, draw)."""
    for label in idata["posterior"]["time"].values:
        draws = lady.edge_probability(idata, time=label, summary=None).transpose("actor", "partner", "chain", "draw")
        yield draws.values[np.triu_indices(len(draws), 1)]


def moments(idata: Any) -> np.ndarray:
    """The posterior mean and variance of every edge probability, as (2, time, dyad)."""
    return np.stack([(draws.mean(axis=(1, 2)), draws.var(axis=(1, 2))) for draws in windows(idata)], axis=1)


def gap(first: np.ndarray, second: np.ndarray) -> float:
    """The mean distance of two fits' `moments` on the edges that matter, in posterior standard deviations."""
    mean, variance = (first + second) / 2
    matters = mean > MATTERS
    return float(np.mean(np.abs(first[0] - second[0])[matters] / np.sqrt(variance[matters])))


def evidence_spread(net: Any, idata: Any) -> float:
    """The range of the log evidence of the modes in which the chains ended, by the search's own approximation."""
    sampler, posterior, evidence = Sampler(lady.build_model(net, 2)), idata["posterior"], []
    for chain in range(posterior.sizes["chain"]):
        last = {name: draws.values[chain, -1] for name, draws in posterior.items()}
        point = sampler.start(np.random.default_rng(0), last).point
        evidence.append([value for _, value in sampler.steps[0]._search._laplace.relax(point, ROUNDS)][-1])
    return float(np.ptp(evidence))


def simulation(cores: int | None) -> None:
    for seed in range(N_SETS):
        net, began = lady.datasets.regimes(seed), cpu_seconds()
        idata = lady.fit(net, 2, random_seed=seed, cores=cores, **QUIET)
        found = {"seconds": cpu_seconds() - began, "status": lady.diagnose(idata).status}
        rhat = np.concatenate([rhat_and_ess(draws)[0] for draws in windows(idata)])
        found |= {"rhat": np.quantile(rhat, [0.5, 0.99]), "spread": evidence_spread(net, idata)}
        store(FOLDER / f"simulation-{seed}.json", found)


def school(part: str, cores: int | None) -> None:
    net = lady.datasets.primary_school()
    began = cpu_seconds()
    idata = lady.fit(net, 4, cores=cores, **SCHOOL[part], **QUIET)
    found = {"diagnosis": lady.diagnose(idata).to_dict(), "machine": machine()}  # a default fit ends with it
    found |= {"seconds": cpu_seconds() - began, "megabytes": peak_megabytes()}
    estimates, edges = moments(idata), net.to_numpy()[:, *np.triu_indices(net.n_actors, 1)]
    found["auc"] = roc_auc_score(edges.ravel(), estimates[0].ravel())
    found["baselines"] = idata["posterior"]["baseline"].mean(["draw", "time"]).values
    store(FOLDER / f"{part}.json", found)
    np.save(FOLDER / f"{part}.npy", estimates)


def simulation_table() -> str:
    runs = {seed: run for seed in range(N_SETS) if (run := stored(FOLDER / f"simulation-{seed}.json"))}
    rows = [
        (
            seed,
            *(f"{value:.3f}" for value in run["rhat"]),
            run["status"],
            f"{run['spread']:.1f}",
            figure(run["seconds"]),
        )
        for seed, run in runs.items()
    ]
    header = [
        "data set",
        "median R-hat",
        "R-hat of 99% of edges",
        "`diagnose`",
        "range of log evidence",
        "core-seconds",
    ]
    passed = sum(run["rhat"][1] < 1.05 for run in runs.values())
    return f"{table(header, rows)}\n\nOn {passed} of {len(runs)} sets, 99% of the edges have an R-hat below 1.05."


def school_table() -> str:
    runs = {part: run for part in SCHOOL if (run := stored(FOLDER / f"{part}.json"))}
    names = {"school-1": "default, seed 1", "school-2": "default, seed 2", "gibbs": '`method="gibbs"`, two chains'}

    def edges(run: dict[str, Any], key: str) -> float:
        return run["diagnosis"]["quantities"]["edges that matter"][key]

    cells = {
        "each chain's mean baseline": lambda run: ", ".join(signed(v, ".1f") for v in run["baselines"]),
        "median R-hat, edges that matter": lambda run: f"{edges(run, 'rhat_median'):.3f}",
        "R-hat of 99% of them": lambda run: f"{edges(run, 'rhat_99'):.2f}",
        "`diagnose`": lambda run: run["diagnosis"]["status"],
        "in-sample AUC": lambda run: f"{run['auc']:.3f}",
        "core-minutes": lambda run: figure(run["seconds"] / 60),
        "peak memory, GB": lambda run: figure(run["megabytes"] / 1000),
    }
    text = table(["", *(names[part] for part in runs)], [(k, *map(cell, runs.values())) for k, cell in cells.items()])
    if {"school-1", "school-2"} <= runs.keys():
        apart = gap(np.load(FOLDER / "school-1.npy"), np.load(FOLDER / "school-2.npy"))
        text += f"\n\nOn the edges that matter the two default fits differ by {apart:.2f} posterior standard deviations"
        text += f" on average. {runs['school-1']['machine']}."
    return text


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", default=["simulation", *SCHOOL])
    parser.add_argument("--cores", type=int)
    parser.add_argument("--tables-only", action="store_true")
    arguments = parser.parse_args()
    check_parts(parser, arguments.parts, parser.get_default("parts"))
    for part in [] if arguments.tables_only else arguments.parts:
        job = (school, part) if part in SCHOOL else (simulation,)
        with ProcessPoolExecutor(1) as pool:  # so that the peak memory is this part's own
            pool.submit(*job, arguments.cores).result()
    print(simulation_table())
    print(school_table())


if __name__ == "__main__":
    main()
