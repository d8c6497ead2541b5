"""Measure forecasts and updates, and write the tables and the picture of docs/forecast-skill.md.

    python -m benchmarks.forecast [PART ...]

Each result is stored as it arrives, and is not computed again without --again.
"""

import argparse
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from benchmarks.common import DOCS, RESULTS, check_parts, cpu_seconds, machine, store, stored
from benchmarks.forecast import coverage, heavy_tails, logs, page, skill, updates

# name: (function, the arguments of each of its runs)
PARTS: dict[str, tuple[Callable[..., dict[str, Any]], Sequence[tuple[Any, ...]]]] = {
    "skill": (skill.rolling, [(name,) for name in logs.NAMES]),
    "nights": (skill.nights, [(name, drop) for name in ("workplace", "ht2009") for drop in (True, False)]),
    "whole-day": (skill.whole_day, [()]),
    "smoothed": (skill.smoothed, [()]),
    "parts": (skill.part, [(label,) for label in skill.MODELS]),
    "heavy-tails": (heavy_tails.compare, [(name,) for name in ("school", "workplace", "ht2009")]),
    "coverage": (coverage.forecasts, [(seed,) for seed in range(30)]),
    "update-coverage": (coverage.updates, [(seed,) for seed in range(8)]),
    "update-refit": (updates.against_refits, [(seed,) for seed in range(3)]),
    "update-cost": (updates.cost, [()]),
}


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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    names = [*PARTS, "page"]
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(names)} (default: all)")
    parser.add_argument("--again", action="store_true", help="ignore stored results")
    parser.add_argument("--results", type=Path, default=RESULTS / "forecast", help="folder of stored results")
    args = parser.parse_args()
    check_parts(parser, args.parts, names)
    for name in args.parts or names:
        if name == "page":
            page.write({part: results(part, args.results) for part in PARTS}, DOCS)
        else:
            results(name, args.results, again=args.again)


if __name__ == "__main__":
    main()
