"""Measure forecasts and updates, and write the tables and the picture of docs/forecast-skill.md.

    python -m benchmarks.forecast [PART ...]

Each result is stored as it arrives, and is not computed again without --again. A table is written when a part that it
shows has been asked for.
"""

import argparse
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from benchmarks.common import DOCS, RESULTS, check_parts, cpu_seconds, fill, machine, measured_on, store, stored
from benchmarks.forecast import boosting, coverage, heavy_tails, logs, page, positions, public, skill, updates

# name: (function, the arguments of each of its runs)
PARTS: dict[str, tuple[Callable[..., dict[str, Any]], Sequence[tuple[Any, ...]]]] = {
    "skill": (skill.rolling, [(name,) for name in logs.NAMES]),
    "lightgbm": (boosting.rolling, [(name,) for name in logs.NAMES]),
    "positions": (positions.compare, [(name,) for name in ("school-2", "workplace")]),
    "snapshots": (public.snapshots, [(name,) for name in public.SNAPSHOTS]),
    "polecat": (public.polecat, [()]),
    "nights": (skill.nights, [(name, drop) for name in ("workplace", "ht2009") for drop in (True, False)]),
    "parts": (skill.part, [(label,) for label in skill.MODELS]),
    "heavy-tails": (heavy_tails.compare, [(name,) for name in ("school", "workplace", "ht2009")]),
    "coverage": (coverage.forecasts, [(seed,) for seed in range(30)]),
    "update-coverage": (coverage.updates, [(seed,) for seed in range(8)]),
    "update-refit": (updates.against_refits, [(seed,) for seed in range(3)]),
    "update-cost": (updates.cost, [()]),
}
# A table is made by the function of its name in `page`, from the part of that name unless it is listed here.
SHOWN = {"skill": ("skill", "lightgbm"), "public": ("snapshots", "polecat")}
TABLES = SHOWN | {name: (name,) for name in PARTS if not any(name in parts for parts in SHOWN.values())}
ONLY_PRINTED = ("parts", "heavy-tails", "positions", "nights", "coverage", "update-refit")


def results(name: str, folder: Path, *, again: bool = False) -> list[dict[str, Any]]:
    """A part's results, computed if they are not stored."""
    run, runs = PARTS[name]
    found = []
    for number, arguments in enumerate(runs):
        path = folder / name / f"{number}.json"
        if again or (stored(path) or {}).get("arguments") != list(arguments):
            start = cpu_seconds()
            with threadpool_limits(1):
                store(path, run(*arguments) | {"arguments": arguments, "machine": machine()})
            print(name, *arguments, f"{cpu_seconds() - start:.0f} CPU seconds", flush=True)
        found.append(stored(path))
    return found


def write(name: str, found: Sequence[page.Results]) -> None:
    """Make a table from the results of its parts."""
    text = getattr(page, name.replace("-", "_"))(*found)
    if name in ONLY_PRINTED:
        print(text)
        return
    timed = f"\n\n{measured_on(found[0])}" if name == "update-cost" else ""
    fill(DOCS / "forecast-skill.md", name, text + timed)
    if name == "skill":
        page.reliability(found[0]).savefig(DOCS / "images" / "reliability.png", dpi=75)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--again", action="store_true", help="ignore stored results")
    parser.add_argument("--results", type=Path, default=RESULTS / "forecast", help="folder of stored results")
    args = parser.parse_args()
    check_parts(parser, args.parts, PARTS)
    chosen = set(args.parts or PARTS)
    for name, parts in TABLES.items():
        if chosen & set(parts):
            write(name, [results(part, args.results, again=args.again and part in chosen) for part in parts])


if __name__ == "__main__":
    main()
