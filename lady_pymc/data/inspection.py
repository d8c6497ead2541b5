"""A look at a log before fitting it: how it reads, and how wide its windows might be."""

import warnings
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lady_pymc._util.signatures import with_arguments_of
from lady_pymc._util.types import Width
from lady_pymc.data.contacts import open_log
from lady_pymc.data.layouts.assembly import assemble
from lady_pymc.data.layouts.contact_log import Log
from lady_pymc.data.layouts.plan import Plan
from lady_pymc.data.tables.numerals import UNITS, unix_unit
from lady_pymc.data.times.grid import microseconds, tidy, width_text
from lady_pymc.data.times.placing import place
from lady_pymc.data.times.units import Schedule, settle
from lady_pymc.network.cells import Cells
from lady_pymc.network.report import Report

_MINUTE, _HOUR, _DAY = 60, 3600, 86_400
_CLOCK = [1, 2, 5, 10, 20, 30, *(_MINUTE * n for n in (1, 2, 5, 10, 20, 30)), *(_HOUR * n for n in (1, 2, 3, 6, 12))]
_CLOCK += [_DAY * n for n in (1, 2, 7, 14, 28, 91, 364, 3640)]
_MOST_WINDOWS, _FEWEST_WINDOWS = 120, 20
_LEAST_DEGREE = 0.4


@dataclass(frozen=True)
class Candidate:
    """What a width would give. `degree` is an actor's mean number of partners in a window that is not empty."""

    window: str | None
    windows: int
    not_empty: int
    degree: float


@dataclass(frozen=True)
class Inspection:
    """The `report` on a log, a suggested `window` for `read_contacts`, and the `candidates` near it."""

    report: Report
    window: str | None
    candidates: list[Candidate]

    def to_dict(self) -> dict[str, Any]:
        """The report's entries, `suggested_window` and `candidates`, in the types of JSON."""
        return {
            **self.report.to_dict(),
            "suggested_window": self.window,
            "candidates": list(map(asdict, self.candidates)),
        }

    def __repr__(self) -> str:
        lines = [str(self.report), "", f"{'Width':>12}{'Windows':>12}{'Not empty':>12}{'Partners each':>15}"]
        lines += [
            f"{c.window or 'each stamp':>12}{c.windows:>12,}{c.not_empty:>12,}{c.degree:>15.2f}"
            for c in self.candidates
        ]
        best = next(candidate for candidate in self.candidates if candidate.window == self.window)
        advice = "one window for each stamp, so leave window= out" if self.window is None else f"window='{self.window}'"
        return "\n".join(
            [*lines, "", f"Suggested: {advice}" + " with drop_empty=True" * (best.not_empty < 0.8 * best.windows)]
        )


@with_arguments_of(Plan)
def inspect_contacts(plan: Plan) -> Inspection:
    """Report how `read_contacts` reads a log with these arguments, and suggest a width for its windows.

    Without `window`, the report is for the suggested one. That is the narrowest round width which gives at most 120
    windows with a contact. It is widened, while 20 such windows remain, until an actor has 0.4 partners in each.

    Examples:
        >>> log = pd.DataFrame({"time": [20, 40, 700], "source": ["Ann", "Bo", "Cy"], "target": ["Bo", "Cy", "Ann"]})
        >>> lady.inspect_contacts(log).report.actors
        3
    """
    plan = plan.checked()
    log = open_log(plan)
    schedule = settle(log.stamps, None, plan.start, plan.end)
    widths, tried = _widths(schedule), {}
    if widths[0] is None and log.roll is not None:  # waves are not merged
        widths = [None]

    def candidate(k: int) -> Candidate:
        if k not in tried:
            tried[k] = _candidate(log, replace(schedule, width=widths[k]), plan.closed)
        return tried[k]

    best = len(widths) - 1
    while best and candidate(best - 1).not_empty <= _MOST_WINDOWS:
        best -= 1
    while (
        best + 1 < len(widths)
        and candidate(best).degree < _LEAST_DEGREE
        and candidate(best + 1).not_empty >= _FEWEST_WINDOWS
    ):
        best += 1
    if plan.window is None and plan.like is None:
        plan = replace(plan, window=widths[best])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*windows in a row")  # the suggestion says that
        report = assemble(log, plan).report
    assert report is not None
    return Inspection(
        report, candidate(best).window, [candidate(k) for k in range(max(best - 2, 0), min(best + 3, len(widths)))]
    )


def _widths(schedule: Schedule) -> list[Width | None]:
    """Round widths from the stamps' resolution to their span, after None if each stamp may be a window."""
    instants = schedule.stamps.ends is None
    times = schedule.stamps.times if instants else schedule.stamps.times.append(schedule.stamps.ends)
    dated = isinstance(times, pd.DatetimeIndex)
    stamps = np.sort(pd.unique(microseconds(times) / 1e6 if dated else times.to_numpy()))
    if len(stamps) == 1:
        return [None if instants else pd.Timedelta(seconds=1) if dated else 1]
    step, span = float(np.diff(stamps).min()), float(stamps[-1] - stamps[0])
    guessed = UNITS.get(unix_unit(stamps[0], stamps[-1]) or "", 1 if span > 3 * _HOUR else None)
    unit = 1 if dated else schedule.stamps.unit or guessed
    ladder = [digit * 10.0**power for power in range(-9, 19) for digit in (1, 2, 5)]
    if unit is not None:
        ladder = [seconds / unit for seconds in [*(width for width in ladder if 1e-6 <= width < 1), *_CLOCK]]
    # A width that is no multiple of a sensor's interval gives windows unequal chances of a contact.
    regular = np.allclose(np.diff(stamps) / step, np.rint(np.diff(stamps) / step)) and len(stamps) > _MOST_WINDOWS
    fitting = [width for width in ladder if max(0.9 * step, span / 1e9) <= width <= span] or [span]
    fitting = [width for width in fitting if not regular or np.isclose(width / step, round(width / step))] or fitting
    widths: list[Width | None] = [
        pd.Timedelta(microseconds=round(width * 1e6)) if dated else tidy(width) for width in fitting
    ]
    return [None, *widths] if instants and len(stamps) <= min(_MOST_WINDOWS, len(times) / 2) else widths


def _candidate(log: Log, schedule: Schedule, closed: str) -> Candidate:
    """Intervals count in their first window alone, except among those that are not empty."""
    placed = place(schedule, closed)
    if log.counts is not None:
        placed = replace(placed, inside=placed.inside & (log.counts > 0))
    first, n_actors = placed.first[placed.inside].astype(np.int64), len(log.ids)
    last = first if placed.last is None else placed.last[placed.inside]
    if placed.last is None:
        not_empty = len(pd.unique(first))
    else:
        order = np.argsort(first, kind="stable")
        reached = np.maximum.accumulate(last[order])
        not_empty = int((reached - np.maximum(first[order] - 1, np.r_[-1, reached[:-1]])).sum())
    entries = Cells.of(n_actors).entries(pd.factorize(first)[0], log.source[placed.inside], log.target[placed.inside])
    edges = np.count_nonzero(np.diff(np.sort(entries), prepend=-1)) + int((last - first).sum())
    name = None if schedule.width is None else width_text(schedule.width)
    return Candidate(name, max(placed.n_windows, 0), not_empty, float(2 * edges / (n_actors * max(not_empty, 1))))
