"""Reproduce the paper, and write the tables and pictures of docs/paper.md.

    python -m benchmarks.paper [PART ...] [--sets 100] [--length 4]

Each result is stored as it arrives, and is not computed again unless its settings change.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from benchmarks.common import RESULTS, cpu_seconds, store, stored
from benchmarks.paper import rival_parts


@dataclass(frozen=True)
class Part:
    run: Callable[..., dict[str, Any]]
    lengths: dict[str, int]  # scaled by --length
    options: dict[str, float] = field(default_factory=dict)
    for_each_set: bool = False


PARTS = {
    "table-tergm": Part(rival_parts.tergm_on_simulation, {"sweeps": 400}, for_each_set=True),
    "table-gp": Part(rival_parts.gp_on_simulation, {"tune": 300, "draws": 500}, {"kappa": 0.01}, True),
    "table-gp-rough": Part(rival_parts.gp_on_simulation, {"tune": 300, "draws": 500}, {"kappa": 0.1}, True),
    "school-tergm": Part(rival_parts.tergm_on_school, {"sweeps": 400}),
}


def run_part(name: str, folder: Path, *, sets: int, length: float, again: bool) -> None:
    part = PARTS[name]
    settings = {key: max(round(length * value), 4) for key, value in part.lengths.items()} | part.options
    units = {f"{name}/{index}": (index,) for index in range(sets)} if part.for_each_set else {name: ()}
    for unit, arguments in units.items():
        path = folder / f"{unit}.json"
        if again or (stored(path) or {}).get("settings") != settings:
            start = cpu_seconds()
            result = part.run(*arguments, **settings)
            store(path, result | {"settings": settings, "seconds": cpu_seconds() - start})
            print(f"{unit}: {cpu_seconds() - start:.0f} CPU seconds", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    names = [*PARTS, "page"]
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(names)} (default: all)")
    parser.add_argument("--sets", type=int, default=20, help="simulated sets in Table 1; the paper has 100")
    parser.add_argument("--length", type=float, default=1, help="multiplies the length of every chain")
    parser.add_argument("--again", action="store_true", help="ignore stored results")
    parser.add_argument("--results", type=Path, default=RESULTS / "paper", help="folder of stored results")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(names):
        parser.error(f"no part is called {', '.join(sorted(unknown))}: choose from {', '.join(names)}")
    for name in args.parts or names:
        if name != "page":
            with threadpool_limits(1):
                run_part(name, args.results, sets=args.sets, length=args.length, again=args.again)


if __name__ == "__main__":
    main()
