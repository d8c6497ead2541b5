"""Run every sampler on the simulation and the school data, and write the tables of docs/benchmarks.md.

    python -m benchmarks.samplers [--length 10] [--chains 4]

Each sampler gets a process for each data set, one thread, and compilation caches that start empty.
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


def run(rival: str, data: str, scratch: Path, *, length: float, chains: int, cold: bool) -> dict[str, Any]:
    draws, cap = getattr(RIVALS[rival], data)
    plan = {"rival": rival, "data": data, "draws": max(round(length * draws), 8), "cap": length * cap, "chains": chains}
    path = scratch / f"{data}.json"
    caches = {"NUMBA_CACHE_DIR": str(scratch / "numba"), "PYTENSOR_FLAGS": f"base_compiledir={scratch / 'pytensor'}"}
    failure = run_capped(
        "benchmarks.samplers.worker",
        [path, json.dumps(plan)],
        cap=COMPILATION_CAP + 2 * chains * plan["cap"],
        environment=caches if cold else None,
    )
    return {"plan": plan} | (stored(path) or {"failure": failure})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--rivals", nargs="+", choices=RIVALS, default=list(RIVALS))
    parser.add_argument("--data", nargs="+", choices=DATA, default=DATA)
    parser.add_argument("--length", type=float, default=1, help="multiplies every chain's length and cap")
    parser.add_argument("--chains", type=int, default=2)
    parser.add_argument("--warm", action="store_true", help="use the compilation caches that are there")
    parser.add_argument("--results", type=Path, default=RESULTS / "samplers.json")
    args = parser.parse_args()

    options, runs = {"length": args.length, "chains": args.chains, "cold": not args.warm}, []
    for rival in args.rivals:
        with TemporaryDirectory() as scratch:
            for data in args.data:
                runs.append(run(rival, data, Path(scratch), **options))
                store(args.results, {"machine": machine(), "runs": runs})
                print(f"{rival} on the {data}: {runs[-1].get('failure', 'done')}", flush=True)
    print(text := section(stored(args.results)))
    if len(runs) == len(RIVALS) * len(DATA) and not args.warm:
        fill(DOCS / "benchmarks.md", "samplers", text)


if __name__ == "__main__":
    main()
