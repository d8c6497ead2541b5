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

from benchmarks.common import DOCS, RESULTS, check_parts, cpu_seconds, machine, store, stored
from benchmarks.paper import lady_parts, page, rival_parts


@dataclass(frozen=True)
class Part:
    run: Callable[..., dict[str, Any]]
    lengths: dict[str, int] = field(default_factory=dict)  # scaled by --length
    options: dict[str, Any] = field(default_factory=dict)
    for_each_set: bool = False


ADAPTIVE = {"preset": "adaptive"}
PARTS = {
    "simulation-dims": Part(lady_parts.dimensions, {"tune": 120, "draws": 40}, {"data": "simulation", "largest": 3}),
    "simulation-checks": Part(lady_parts.checks_on_simulation, {"tune": 200, "draws": 100}),
    "table-lady": Part(lady_parts.table_row, {"tune": 80, "draws": 40}, for_each_set=True),
    "table-truth": Part(rival_parts.truth_on_simulation, for_each_set=True),
    "table-tergm": Part(rival_parts.tergm_on_simulation, {"sweeps": 400}, for_each_set=True),
    "table-gp": Part(rival_parts.gp_on_simulation, {"tune": 60, "draws": 25}, {"kappa": 0.01}, True),
    "school-dims": Part(lady_parts.dimensions, {"tune": 30, "draws": 10}, {"data": "school", "largest": 5}),
    "school-checks": Part(lady_parts.checks_on_school, {"tune": 50, "draws": 25}),
    "school-forecasts": Part(lady_parts.forecasts_on_school, {"tune": 80, "draws": 40}),
    "school-refits": Part(lady_parts.refits_on_school, {"tune": 100, "draws": 30}, {"method": "auto"}),
    "school-gibbs": Part(lady_parts.refits_on_school, {"tune": 500, "draws": 250}, {"method": "gibbs"}),
    "school-baselines": Part(rival_parts.baselines_on_school),
    "school-tergm": Part(rival_parts.tergm_on_school, {"sweeps": 400}),
    "adaptive-table": Part(lady_parts.table_row, {"tune": 40, "draws": 25}, ADAPTIVE, True),
    "adaptive-forecasts": Part(lady_parts.forecasts_on_school, {"tune": 40, "draws": 25}, ADAPTIVE),
    "adaptive-refits": Part(lady_parts.refits_on_school, {"tune": 25, "draws": 20}, ADAPTIVE | {"method": "auto"}),
}


def run_part(name: str, folder: Path, *, sets: int, length: float, again: bool) -> None:
    part = PARTS[name]
    settings = {key: max(round(length * value), 4) for key, value in part.lengths.items()} | part.options
    for unit, arguments in _units(name, sets).items():
        path = folder / f"{unit}.json"
        if again or (stored(path) or {}).get("settings") != settings:
            start = cpu_seconds()
            result = part.run(*arguments, **settings)
            if picture := result.pop("picture", None):
                folder.mkdir(parents=True, exist_ok=True)
                picture.savefig(path.with_suffix(".png"), dpi=page.DPI)
            store(path, result | {"settings": settings, "seconds": cpu_seconds() - start, "machine": machine()})
            print(f"{unit}: {cpu_seconds() - start:.0f} CPU seconds", flush=True)


def _units(name: str, sets: int) -> dict[str, tuple[int, ...]]:
    """The results that make up a part, each with its arguments."""
    return {f"{name}/{index}": (index,) for index in range(sets)} if PARTS[name].for_each_set else {name: ()}


def _collected(folder: Path, sets: int) -> dict[str, list[Any]]:
    results = {name: [stored(folder / f"{unit}.json") for unit in _units(name, sets)] for name in PARTS}
    if missing := [name for name, found in results.items() if None in found]:
        raise SystemExit(f"The page needs every part. Run these first: {' '.join(missing)}")
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    names = [*PARTS, "page"]
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(names)} (default: all)")
    parser.add_argument("--sets", type=int, default=20, help="simulated sets in Table 1; the paper has 100")
    parser.add_argument("--length", type=float, default=1, help="multiplies the length of every chain")
    parser.add_argument("--again", action="store_true", help="ignore stored results")
    parser.add_argument("--results", type=Path, default=RESULTS / "paper", help="folder of stored results")
    args = parser.parse_args()
    check_parts(parser, args.parts, names)
    for name in args.parts or names:
        if name == "page":
            page.write(_collected(args.results, args.sets), args.results, DOCS)
        else:
            with threadpool_limits(1):
                run_part(name, args.results, sets=args.sets, length=args.length, again=args.again)


if __name__ == "__main__":
    main()
