"""CPU time of a sweep, and peak memory, from the size of the school data to ten times that in windows and in actors.

    python -m benchmarks.scale

Each size runs in a process of its own, on one thread, in four dimensions.
"""

import argparse
import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

import lady_pymc as lady
from benchmarks.common import (
    DOCS,
    RESULTS,
    cpu_seconds,
    figure,
    fill,
    machine,
    measured_on,
    peak_megabytes,
    run_capped,
    store,
    stored,
    table,
)

ACTORS, WINDOWS, N_DIMS = 120, 51, 4
FACTORS = [3, 10]
CLASS_SIZE, DEGREE = 24, 2.7  # as in the school data
BURN_IN = 2
Row = dict[str, float]


def school_like(n_actors: int, n_windows: int) -> Any:
    """Classes in which each actor starts contacts with random classmates. It never exists as a dense array."""
    rng, size = np.random.default_rng(0), round(DEGREE / 2 * n_actors * n_windows)
    source = rng.integers(n_actors, size=size)
    target = source - source % CLASS_SIZE + (source + rng.integers(1, CLASS_SIZE, size=size)) % CLASS_SIZE
    log = pd.DataFrame({"time": rng.integers(n_windows, size=size), "source": source, "target": target})
    return lady.read_contacts(log, window=1, start=0, actors=list(range(n_actors)))


def measure(n_actors: int, n_windows: int, seconds: float) -> Row:
    """Time each method for at least one sweep and so many CPU seconds, after the same short burn-in."""
    from lady_pymc.engines.mcmc.chain import Sampler, Schedule, advance

    model, endless = lady.build_model(school_like(n_actors, n_windows), N_DIMS), Schedule(draws=10**9, tune=0)
    row: Row = {"actors": n_actors, "windows": n_windows}
    chain = Sampler(model).start(np.random.default_rng(0))
    for method, untimed in [("gibbs", BURN_IN), ("auto", 1)]:
        sampler, times, steps = Sampler(model, method=method), [], []
        while len(times) <= untimed or sum(times[untimed:]) < seconds:
            start = cpu_seconds()
            chain, draws = advance(sampler, chain, endless, seconds=0)
            times.append(cpu_seconds() - start)
            steps.append(draws["leapfrog_steps"][0])
        row[method], row["leapfrog_steps"] = np.mean(times[untimed:]), np.mean(steps[untimed:])
    row["leapfrog"] = (row["auto"] - row["gibbs"]) / row["leapfrog_steps"]
    return row | {"megabytes": peak_megabytes(), "draw_megabytes": sum(v.nbytes for v in draws.values()) / 1e6}


def exponent(rows: list[Row], size: str, cost: str) -> float:
    """The slope of log cost against log size."""
    return np.polyfit(*np.log([[row[size] for row in rows], [row[cost] for row in rows]]), 1)[0]


def section(results: dict[str, Any]) -> str:
    rows = results["rows"]
    series = {
        "windows": [row for row in rows if row["actors"] == ACTORS],
        "actors": [row for row in rows if row["windows"] == WINDOWS],
    }
    header = ["actors", "windows", "Gibbs sweep, ms", "leapfrog step, ms", "peak MB", "a kept draw, MB"]
    lines = [
        [
            *(f"{row[name]:,}" for name in ["actors", "windows"]),
            *(figure(1000 * row[name]) for name in ["gibbs", "leapfrog"]),
            *(figure(row[name]) for name in ["megabytes", "draw_megabytes"]),
        ]
        for row in rows
    ]
    for size, along in series.items():
        lines.append(
            [f"**power of {size}**", "", *(f"**{exponent(along, size, c):.2f}**" for c in ["gibbs", "leapfrog"])]
        )

    smallest, largest = series["actors"][0], series["actors"][-1]
    factor = 10_000 / largest["actors"]
    gibbs, leapfrog = (factor**2 * largest[name] for name in ["gibbs", "leapfrog"])
    growth = largest["megabytes"] - smallest["megabytes"]
    low, high = ((smallest["megabytes"] + growth * factor**power) / 1000 for power in [1, 2])
    outlook = (
        f"**10,000 actors** over {WINDOWS} windows, scaled by the square from the largest run and not measured: "
        f"{figure(gibbs)} s for a Gibbs sweep and {figure(leapfrog)} s for a leapfrog step. A thousand default sweeps "
        f"of 100 leapfrog steps would take {figure(1000 * (gibbs + 100 * leapfrog) / 3600)} core-hours. A chain would "
        f"need between {figure(low)} and {figure(high)} GB (its growth scaled by the actors, and by their square), "
        f"and each kept draw {figure(factor * largest['draw_megabytes'])} MB of disk."
    )
    return f"{table(header, lines)}\n\n{measured_on([results])}\n\n{outlook}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=float, default=0.5, help="least CPU time for each method and size")
    parser.add_argument("--worker", nargs=2, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.worker:
        store(Path(args.worker[0]), measure(*json.loads(args.worker[1]), args.seconds))
        return

    sizes = [(ACTORS, WINDOWS), *((ACTORS, k * WINDOWS) for k in FACTORS), *((k * ACTORS, WINDOWS) for k in FACTORS)]
    rows = []
    with TemporaryDirectory() as scratch:
        path = Path(scratch, "row.json")
        # The first, tiny run fills the cache of kernels, so that the compiler's memory is in no row.
        for size in [(CLASS_SIZE, 5), *sizes]:
            if failure := run_capped(
                "benchmarks.scale", ["--seconds", args.seconds, "--worker", path, list(size)], cap=1800
            ):
                raise SystemExit(f"{size[0]} actors over {size[1]} windows {failure}")
            rows.append(stored(path))
    store(RESULTS / "scale.json", results := {"machine": machine(), "rows": rows[1:]})
    print(text := section(results))
    fill(DOCS / "benchmarks.md", "scale", text)


if __name__ == "__main__":
    main()
