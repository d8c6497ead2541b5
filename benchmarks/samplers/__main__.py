"""Run samplers on the simulation or the school data, and write the tables of docs/benchmarks.md.

    python -m benchmarks.samplers [--rivals auto gibbs] [--data school] [--length 10] [--chains 2]

Each sampler gets a process for each data set, one thread, and compilation caches that start empty.
Results are stored as they arrive, and the tables hold the latest of every sampler.
"""

import argparse
import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.common import DOCS, RESULTS, fill, machine, run_capped, store, stored
from benchmarks.samplers.rivals import RIVALS
from benchmarks.samplers.tables import section
from benchmarks.samplers.worker import COMPILATION_CAP

DATA = ["simulation", "school"]
IN_MANUAL = ["auto", "unthinned", "numba", "noncentred"]


def run(rival: str, data: str, scratch: Path, *, length: float, chains: int | None, cold: bool) -> dict[str, Any]:
    plan = {"rival": rival, "data": data} | getattr(RIVALS[rival], data).times(length)._asdict()
    plan["chains"] = chains or plan["chains"]
    path = scratch / f"{data}.json"
    caches = {"NUMBA_CACHE_DIR": str(scratch / "numba"), "PYTENSOR_FLAGS": f"base_compiledir={scratch / 'pytensor'}"}
    failure = run_capped(
        "benchmarks.samplers.worker",
        [path, json.dumps(plan)],
        cap=COMPILATION_CAP + 2 * plan["chains"] * plan["cap"],
        environment=caches if cold else None,
    )
    return {"plan": plan, "cold": cold, "machine": machine()} | (stored(path) or {"failure": failure})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--rivals", nargs="+", choices=RIVALS, default=IN_MANUAL)
    parser.add_argument("--data", nargs="+", choices=DATA, default=["simulation"])
    parser.add_argument("--length", type=float, default=1, help="multiplies every chain's length and cap")
    parser.add_argument("--chains", type=int, help="by default four, but one for nutpie")
    parser.add_argument("--warm", action="store_true", help="use the compilation caches that are there")
    parser.add_argument("--results", type=Path, default=RESULTS / "samplers", help="folder of stored results")
    args = parser.parse_args()

    paths = {(rival, data): args.results / f"{rival}-{data}.json" for rival in RIVALS for data in DATA}
    for rival in args.rivals:
        with TemporaryDirectory() as scratch:
            for data in args.data:
                result = run(rival, data, Path(scratch), length=args.length, chains=args.chains, cold=not args.warm)
                store(paths[rival, data], result)
                print(f"{rival} on the {data}: {result.get('failure', 'done')}", flush=True)
    runs = [result for path in paths.values() if (result := stored(path))]
    print(section(runs))
    shown = [result for rival in IN_MANUAL if (result := stored(paths[rival, "simulation"]))]
    if len(shown) == len(IN_MANUAL):
        fill(DOCS / "benchmarks.md", "samplers", section(shown))


if __name__ == "__main__":
    main()
