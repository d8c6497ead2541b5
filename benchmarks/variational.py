"""The variational engine with the adaptive preset: against the sampler, against known truths, and at scale.

    python -m benchmarks.variational [PART ...]

With no part named, all run. From all results so far, the tables go to docs/variational.md.
"""

import argparse
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from scipy.special import expit

import lady_pymc as lady
from benchmarks.adaptive import N_SETS, hiding
from benchmarks.agreement import moments
from benchmarks.common import (
    DOCS,
    RESULTS,
    check_parts,
    cpu_seconds,
    figure,
    fill,
    machine,
    measured_on,
    peak_megabytes,
    store,
    stored,
    table,
)
from benchmarks.planted import N_DIMS, planted
from lady_pymc.posterior.diagnosis.verdict import MATTERS

FOLDER = RESULTS / "variational"
SIZES, N_SCORED = (1000, 10_000, 100_000), 100  # the second is how many actors' rows are compared with the truth
#: The largest is told the true number of dimensions, and shows how far five minutes go.
LIMITED: dict[int, dict[str, Any]] = {100_000: {"n_dims": N_DIMS, "time_limit": 300, "draws": 10}}
OPTIONS: dict[str, Any] = {"preset": "adaptive", "random_seed": 0, "progressbar": False}


def school() -> dict[str, Any]:
    (net, losses), runs, found = hiding(lady.datasets.primary_school()), {}, []
    for method in ("auto", "variational"):
        began = cpu_seconds()
        idata = lady.fit(net, method=method, cores=1, **OPTIONS)
        runs[method] = {"seconds": cpu_seconds() - began, "status": lady.diagnose(idata).status, **losses(idata)}
        found.append(moments(idata))
    (mean, variance), (near_mean, near_variance) = (moment[:, found[0][0] > MATTERS] for moment in found)
    ratio, gap = np.median(np.sqrt(near_variance / variance)), np.mean(np.abs(near_mean - mean) / np.sqrt(variance))
    return {"runs": runs, "ratio": ratio, "gap": gap, "machine": machine()}


def covered(idata: Any, truth: np.ndarray, actors: Any = None) -> list[float]:
    """The share of true probabilities inside the 50, 80 and 95% intervals."""
    bounds = lady.edge_probability(idata, actor=actors, summary=[0.25, 0.1, 0.025, 0.75, 0.9, 0.975]).values
    return ((bounds[:3] <= truth) & (truth <= bounds[3:]))[:, np.isfinite(truth)].mean(axis=1).tolist()


def coverage() -> dict[str, Any]:
    truth = lady.datasets.regime_probabilities().values
    fits = (lady.fit(lady.datasets.regimes(seed), method="variational", **OPTIONS) for seed in range(N_SETS))
    found = {f"the paper's simulation, {N_SETS} sets": np.mean([covered(idata, truth) for idata in fits], axis=0)}
    plant = planted(200)
    truth = expit([plant.logits(t, slice(None), slice(None)) for t in range(plant.net.n_times)])
    truth[:, *np.diag_indices(200)] = np.nan
    return found | {
        "a planted network of 200 actors": covered(lady.fit(plant.net, method="variational", **OPTIONS), truth)
    }


def at_scale(n_actors: int) -> dict[str, Any]:
    plant = planted(n_actors)
    began, began_cpu = time.monotonic(), cpu_seconds()
    posterior = lady.fit(plant.net, method="variational", **OPTIONS, **LIMITED.get(n_actors, {}))["posterior"]
    found = {"clock": time.monotonic() - began, "seconds": cpu_seconds() - began_cpu, "megabytes": peak_megabytes()}
    rows, others = slice(N_SCORED), np.arange(N_SCORED)[:, None] != np.arange(n_actors)
    columns = others & (np.arange(n_actors) < 10_000)  # are enough for a correlation
    fitted, true, expected = [], [], 0.0
    for t in range(plant.net.n_times):
        x, a, b = (posterior[name].values[0, :20, t] for name in ("position", "sociality", "baseline"))
        logits = x[:, rows] @ x.mT + a[:, rows, None] + a[:, None] + b[:, None, None]
        fitted.append(logits.mean(axis=0)[columns])
        true.append(plant.logits(t, rows, slice(None))[columns])
        expected += float(expit(logits).mean(axis=0)[others].sum())
    seen = sum(matrix[rows].sum() for matrix in plant.net.to_sparse())
    found |= {"correlation": np.corrcoef(np.concatenate(fitted), np.concatenate(true))[0, 1], "total": expected / seen}
    return (
        found
        | {"edges": plant.net.n_edges, "machine": machine()}
        | {dim: posterior.sizes[dim] for dim in ("draw", "dim")}
    )


def school_table(found: dict[str, Any]) -> str:
    rows = [
        [name, figure(run["seconds"]), f"{run['loss']:.4f}", run["status"]]
        for name, run in zip(["the sampler", "variational"], found["runs"].values(), strict=True)
    ]
    return (
        f"{table(['', 'core-seconds', 'held-out log loss', '`diagnose` says'], rows)}\n\n"
        f"On the edges above {MATTERS}, the variational standard deviation is {found['ratio']:.2f} times the sampler's "
        f"in the median, and the means differ by {found['gap']:.2f} of it on average. {measured_on([found])}"
    )


def scale_table(found: dict[int, Any]) -> str:
    header = ["actors", "edges", "core-seconds", "seconds", "peak GB", "dimensions", "draws", "correlation", "ties"]
    rows = [
        [
            *(f"{count:,}" for count in (n, one["edges"])),
            *(figure(value) for value in (one["seconds"], one["clock"], one["megabytes"] / 1000)),
            one["dim"],
            one["draw"],
            *(f"{one[key]:.3f}" for key in ("correlation", "total")),
        ]
        for n, one in found.items()
    ]
    return f"{table(header, rows)}\n\n{measured_on(found.values())}"


def run(part: Any) -> dict[str, Any]:
    """Compile the kernels of both kinds of evidence and of the sampler, and then run a part."""
    short = {"draws": 2, "chains": 1, "tune": 2, "time_limit": 0.01, "compute_convergence_checks": False, **OPTIONS}
    with warnings.catch_warnings(action="ignore"):
        for n_actors, method in ((30, "auto"), (30, "variational"), (2000, "variational")):
            lady.fit(planted(n_actors, 2, 2).net, 2, method=method, **short)
    return part()


def main() -> None:
    parts = {"school": school, "coverage": coverage, **{str(n): partial(at_scale, n) for n in SIZES}}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    chosen = parser.parse_args().parts
    check_parts(parser, chosen, parts)
    for name in chosen:
        with ProcessPoolExecutor(1) as pool:  # so that the peak memory is this part's own
            store(FOLDER / f"{name}.json", pool.submit(run, parts[name]).result())
    page = DOCS / "variational.md"
    if found := stored(FOLDER / "school.json"):
        fill(page, "school", school_table(found))
    if found := stored(FOLDER / "coverage.json"):
        rows = [[name, *(f"{share:.0%}" for share in shares)] for name, shares in found.items()]
        fill(page, "coverage", table(["truth inside the interval of", "50%", "80%", "95%"], rows))
    if sizes := {n: one for n in SIZES if (one := stored(FOLDER / f"{n}.json"))}:
        fill(page, "scale", scale_table(sizes))


if __name__ == "__main__":
    main()
