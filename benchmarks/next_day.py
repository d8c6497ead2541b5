"""Next-day exposure from hourly windows, with every actor as the case in turn. It needs LADY_DATA.

    python -m benchmarks.next_day [LOG ...]

From all results so far, the table goes to docs/forecast-skill.md.
"""

import argparse
import warnings
from typing import Any

import numpy as np

import lady_pymc as lady
from benchmarks.common import DOCS, RESULTS, check_parts, data_file, fill, store, stored, table
from lady_pymc.posterior.summaries.scores import log_loss
from lady_pymc.workflows.baselines import baseline_forecasts

FOLDER, HOUR, DAY = RESULTS / "next_day", 3600, 86_400
#: The log, its attributes, and a midnight on its clock.
LOGS = {
    "workplace": ("workplace_InVS_tij.dat.zip", "workplace_InVS_metadata.txt", 0),
    "ht2009": ("ht2009_contact_list.dat.gz", None, -8 * HOUR),
    "SFHH": ("SFHH_tij.dat.gz", None, 0),
    "school": ("primaryschool.csv.gz", "primaryschool_metadata.txt", 0),
    "HighSchool2013": ("HighSchool2013_proximity_net.csv.gz", "HighSchool2013_metadata.txt", 1_385_942_400),
}
SHORT = {"method": "variational", "draws": 200, "random_seed": 0, "progressbar": False}


def read(name: str) -> tuple[Any, Any]:
    """In hours from its first contact on, and in days."""
    log, people, midnight = LOGS[name]
    with warnings.catch_warnings(action="ignore"):  # the reader suggests dropping the nights
        hours, days = (
            lady.read_contacts(data_file(log), width, midnight, closed="right", attributes=people and data_file(people))
            for width in (HOUR, DAY)
        )
    return hours.isel(time=slice(hours.ties.edges[0] // hours.n_dyads, None)), days


def run(name: str) -> dict[str, Any]:
    (hours, days), ours, inside, rival = read(name), [], [], []
    others, origins = ~np.eye(days.n_actors, dtype=bool), range(1, days.n_times)
    for day, baselines in zip(origins, baseline_forecasts(days, origins), strict=True):
        idata = lady.fit(hours.isel(time=hours.times < days.times[day]), preset="forecast", **SHORT)
        ahead = lady.forecast(idata, steps=24, random_seed=day)
        risks = (lady.exposure(ahead, case)["probability"] for case in hours.actors)
        ours.append(np.array([risk.reindex(hours.actors) for risk in risks])[others])
        rival.append(days.cells.matrices(baselines["history_regression"])[others])
        pairs = lady.sample_networks(ahead, draws=100, random_seed=day).values.any(axis=2).sum(axis=(0, 2, 3)) / 2
        lower, upper = np.quantile(pairs, [0.05, 0.95])
        inside.append(bool(lower <= days.isel(time=day).n_edges <= upper))
    met, ours, rival = days.to_numpy()[1:, others].ravel() > 0, np.concatenate(ours), np.concatenate(rival)
    likely = ours > 0.5
    found = {"total": ours.sum() / met.sum(), "said": ours[likely].mean(), "met": met[likely].mean()}
    return found | {"loss": log_loss(met, ours), "rival": log_loss(met, rival), "inside": inside}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("logs", nargs="*", default=list(LOGS), help=", ".join(LOGS))
    chosen = parser.parse_args().logs
    check_parts(parser, chosen, LOGS)
    for name in chosen:
        store(FOLDER / f"{name}.json", run(name))
    header = [
        "log",
        "meetings, forecast / seen",
        "above 0.5: mean, share that met",
        "log loss",
        "the daily regression's",
    ]
    rows = [
        [
            name,
            f"{one['total']:.2f}",
            f"{one['said']:.2f}, {one['met']:.2f}",
            *(f"{one[key]:.4f}" for key in ("loss", "rival")),
            f"{sum(one['inside'])} of {len(one['inside'])}",
        ]
        for name in LOGS
        if (one := stored(FOLDER / f"{name}.json"))
    ]
    print(text := table([*header, "days inside their 90% interval"], rows))
    fill(DOCS / "forecast-skill.md", "next-day", text)


if __name__ == "__main__":
    main()
