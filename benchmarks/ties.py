"""The report's checks of counts on the school, and of reciprocity on the baboons and CollegeMsg.

    python -m benchmarks.ties [PART ...]

LADY_DATA must hold the SocioPatterns logs, and CollegeMsg.txt.gz from snap.stanford.edu/data.
"""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import lady_pymc as lady
from benchmarks.common import DOCS, RESULTS, check_parts, data_file, fill, store, stored, table
from lady_pymc.compat import Result
from lady_pymc.model.learned.reciprocal import reversed_cells
from lady_pymc.network.samples import active_actors
from lady_pymc.posterior.draws import Draws
from lady_pymc.posterior.summaries.statistics import CHECKED_ACTORS
from lady_pymc.reporting.checks import REPRODUCED, run_checks

FOLDER = RESULTS / "ties"
FIT = {"preset": "adaptive", "cores": 1, "random_seed": 0, "progressbar": False, "compute_convergence_checks": False}
TERMS = {"covariates": ["last_edge", "same(class)", "same(gender)"], "varying_coefficients": True}


def checked(idata: Result, by: list[str]) -> dict[str, Any]:
    rows = run_checks(idata, Draws(idata), by, 0, None).rows
    return {"inside": {row["statistic"]: row["inside"] for row in rows}, "diagnosis": lady.diagnose(idata).to_dict()}


def school(**options: Any) -> dict[str, Any]:
    idata = lady.fit(lady.datasets.primary_school(counts=True), until_converged=True, **FIT, **options)
    return checked(idata, ["class", "gender"])


def returned(net: lady.DynamicNetwork, **options: Any) -> dict[str, Any]:
    """With the share of all windows' ties that were returned, among the actors that the report checks."""
    idata, rng = lady.fit(net, **FIT, **options), np.random.default_rng(0)
    draws = Draws(idata, per_chain=100)
    draws = draws.among(active_actors(net.ties, CHECKED_ACTORS)) if net.cells.many else draws
    observed, predicted = np.zeros(2), np.zeros((2, draws.n_samples))
    for window in range(net.n_times):
        ties, seen = draws.observed(window)
        both = seen & reversed_cells(seen)
        observed += (ties * reversed_cells(ties))[both].sum(), ties[both].sum()
        for samples, _, drawn in draws.networks(window, rng):
            predicted[:, samples] += (drawn * reversed_cells(drawn))[both].sum(axis=0), drawn[both].sum(axis=0)
    shares = {"observed": np.divide(*observed), "interval": np.quantile(np.divide(*predicted), [0.025, 0.975])}
    return checked(idata, []) | shares


def baboons(**options: Any) -> dict[str, Any]:
    columns = {"time": "DateTime", "source": "Actor", "target": "Recipient"}
    log = data_file("baboons_obs_data.txt.gz")
    actors = sorted(set(pd.read_csv(log, sep="\t")["Actor"].dropna().str.strip()))  # not SELF or EXTERNE
    net = lady.read_contacts(log, "1D", "2019-06-13", columns=columns, actors=actors, drop_empty=True, directed=True)
    return returned(net, until_converged=True, **options)


def college(**options: Any) -> dict[str, Any]:
    net = lady.read_contacts(data_file("CollegeMsg.txt.gz"), "7d", directed=True)
    return returned(net, method="variational", draws=100, **options)


#: By name, the label of a row and how to measure it.
Parts = dict[str, tuple[str, Callable[[], dict[str, Any]]]]
COUNTS: Parts = {
    "dispersed": ("negative binomial", partial(school, likelihood="negative_binomial")),
    "hurdle": ("hurdle", partial(school, likelihood="hurdle")),
    "terms": ("hurdle with the three terms", partial(school, likelihood="hurdle", **TERMS)),
}
DIRECTED: Parts = {
    "independent": ("baboons, `reciprocity=False`", partial(baboons, reciprocity=False)),
    "baboons": ("baboons, daily", baboons),
    "college": ("CollegeMsg, weekly, variational", college),
}


def _results(parts: Parts) -> dict[str, dict[str, Any]]:
    return {label: result for name, (label, _) in parts.items() if (result := stored(FOLDER / f"{name}.json"))}


def counts_row(label: str, result: dict[str, Any]) -> list[str]:
    inside = result["inside"]
    missed = [f"{name.replace('_', ' ')} {share:.0%}" for name, share in inside.items() if share < REPRODUCED]
    return [label, result["diagnosis"]["status"], f"{len(inside) - len(missed)} of {len(inside)}", ", ".join(missed)]


def directed_row(label: str, result: dict[str, Any]) -> list[str]:
    interval = " to ".join(f"{bound:.3f}" for bound in result["interval"])
    status, inside = result["diagnosis"]["status"], result["inside"]["reciprocity"]
    return [label, status, f"{result['observed']:.3f}", interval, f"{inside:.0%}"]


def main() -> None:
    parts = COUNTS | DIRECTED
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    check_parts(parser, chosen := parser.parse_args().parts, parts)
    for name in chosen:
        store(FOLDER / f"{name}.json", parts[name][1]())
    tables = {
        "counts": (COUNTS, counts_row, ["checks passed", "missed, with the share of windows inside"]),
        "reciprocity": (DIRECTED, directed_row, ["ties returned", "95% predictive interval", "windows inside theirs"]),
    }
    for marker, (some, row, header) in tables.items():
        if rows := [row(*item) for item in _results(some).items()]:
            print(text := table(["adaptive preset", "`diagnose`", *header], rows))
            fill(DOCS / "counts.md", marker, text)


if __name__ == "__main__":
    main()
