"""Short fits of directed and counted ties on real logs, each with a posterior predictive check.

python -m benchmarks.ties [--parts PART ...] [--length 10]
"""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import lady_pymc as lady
from benchmarks.common import (
    DOCS,
    RESULTS,
    cpu_seconds,
    data_file,
    figure,
    fill,
    machine,
    measured_on,
    store,
    stored,
    table,
)
from lady_pymc.posterior.summaries.scores import auc

COUNT_BINS = {
    "1": (1, 1),
    "2": (2, 2),
    "3–5": (3, 5),
    "6–10": (6, 10),
    "11–20": (11, 20),
    "21–30": (21, 30),
    "over 30": (31, np.inf),
}
REPLICATES = 50  # from each chain
Statistics = Callable[[np.ndarray], dict[str, float]]


def count_statistics(networks: np.ndarray) -> dict[str, float]:
    """Of symmetric counts (time, actor, actor): how many pairs had so many contacts in a window."""
    counts = networks[networks > 0]
    bins = {
        f"pairs with {label}": ((counts >= low) & (counts <= high)).sum() / 2
        for label, (low, high) in COUNT_BINS.items()
    }
    return {"all contacts": counts.sum() / 2, **bins}


def directed_statistics(networks: np.ndarray) -> dict[str, float]:
    """Of directed ties (time, sender, receiver)."""
    return {
        "ties": networks.sum(),
        "ties returned that day": (networks * networks.mT).sum(),
        "most sent by one actor": networks.sum(axis=(0, 2)).max(),
        "most received by one actor": networks.sum(axis=(0, 1)).max(),
    }


def fit_and_check(net: Any, statistics: Statistics, sweeps: int, **model: Any) -> dict[str, Any]:
    start, thin = cpu_seconds(), max(sweeps // 500, 1)
    options = {"chains": 2, "cores": 1, "random_seed": 0, "progressbar": False, "compute_convergence_checks": False}
    idata = lady.fit(net, tune=sweeps // 2, draws=sweeps // 2 // thin, thin=thin, **options, **model)
    seconds, observed = cpu_seconds() - start, net.to_numpy()
    replicates = lady.sample_networks(idata, draws=REPLICATES, random_seed=0).values.reshape(-1, *observed.shape)
    pairs = ~np.eye(net.n_actors, dtype=bool)
    return {
        "network": f"{net.n_actors} actors, {net.n_times} windows, {net.n_edges:,} edges",
        "sweeps": sweeps,
        "seconds": seconds,
        "auc": auc(observed[:, pairs], lady.edge_probability(idata).values[:, pairs]),
        "diagnosis": lady.diagnose(idata).to_dict(),
        "observed": statistics(observed),
        "intervals": np.quantile([list(statistics(one).values()) for one in replicates], [0.025, 0.975], axis=0).T,
        "machine": machine(),
    }


def baboons(sweeps: int) -> dict[str, Any]:
    columns = {"time": "DateTime", "source": "Actor", "target": "Recipient"}
    log = data_file("baboons_obs_data.txt.gz")
    actors = sorted(set(pd.read_csv(log, sep="\t")["Actor"].dropna().str.strip()))  # not SELF or EXTERNE
    net = lady.read_contacts(log, "1D", "2019-06-13", columns=columns, actors=actors, drop_empty=True, directed=True)
    return fit_and_check(net, directed_statistics, sweeps, n_dims=2)


def school(sweeps: int, likelihood: str) -> dict[str, Any]:
    net = lady.datasets.primary_school(day=1, counts=True)
    return fit_and_check(net, count_statistics, sweeps, n_dims=4, likelihood=likelihood)


PARTS = {
    "directed": (baboons, 800),
    "negative_binomial": (partial(school, likelihood="negative_binomial"), 60),
    "binomial": (partial(school, likelihood="binomial"), 60),
}


def section(results: dict[str, dict[str, Any]]) -> str:
    """A table of fits to one network: the observed statistics, and each fit's intervals and diagnostics."""
    first = next(iter(results.values()))
    rows = []
    for k, (name, value) in enumerate(first["observed"].items()):
        intervals = [result["intervals"][k] for result in results.values()]
        cells = [f"{low:,.0f} to {high:,.0f}" + " (misses)" * (not low <= value <= high) for low, high in intervals]
        rows.append([name, f"{value:,.0f}", *cells])
    facts = {
        "in-sample AUC": lambda result: f"{result['auc']:.3f}",
        "sweeps of each chain": lambda result: f"{result['sweeps']:,}",
        "core-seconds": lambda result: figure(result["seconds"]),
        "`diagnose` says": lambda result: result["diagnosis"]["status"],
        "median R-hat, edges that matter": lambda result: (
            f"{result['diagnosis']['quantities']['edges that matter']['rhat_median']:.2f}"
        ),
    }
    rows += [[label, "", *map(fact, results.values())] for label, fact in facts.items()]
    header = [first["network"], "observed", *(name.replace("_", " ") for name in results)]
    return f"{table(header, rows)}\n\n{measured_on(results.values())}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--length", type=float, default=1, help="multiplies the length of every chain")
    args = parser.parse_args()
    for name in args.parts:
        run, sweeps = PARTS[name]
        store(RESULTS / f"{name}.json", run(max(round(args.length * sweeps), 20)))
    for marker, names in {"directed": ["directed"], "counts": ["negative_binomial", "binomial"]}.items():
        if results := {name: result for name in names if (result := stored(RESULTS / f"{name}.json"))}:
            print(text := section(results))
            if marker == "directed":
                fill(DOCS / "benchmarks.md", marker, text)


if __name__ == "__main__":
    main()
