"""The adaptive preset on a contact log of several hundred actors, run until it has converged.

    python -m benchmarks.large SFHH [--time-limit 1h]

The log is read from the folder that LADY_DATA names. The draws stream to a temporary Zarr store.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import lady_pymc as lady
from benchmarks.common import (
    RESULTS,
    cpu_seconds,
    data_file,
    figure,
    machine,
    measured_on,
    peak_megabytes,
    store,
    stored,
    table,
)

LOGS = {"SFHH": ("SFHH_tij.dat.gz", 32_400), "HighSchool2013": ("HighSchool2013_proximity_net.csv.gz", 1_385_982_000)}


def measure(name: str, time_limit: str) -> dict[str, Any]:
    file, start = LOGS[name]
    net = lady.read_contacts(data_file(file), window=1200, start=start, closed="right", drop_empty=True)
    options = {"until_converged": True, "time_limit": time_limit, "random_seed": 0, "compute_convergence_checks": False}
    with TemporaryDirectory() as scratch:
        began = cpu_seconds()
        idata = lady.fit(net, preset="adaptive", store=Path(scratch, "draws.zarr"), **options)
        result = {"seconds": cpu_seconds() - began, "size": [net.n_actors, net.n_times, net.n_edges]}
        result["sweeps"] = (
            idata["posterior"].attrs["tuning_steps"]
            + idata["posterior"].attrs["thin"] * idata["posterior"].sizes["draw"]
        )
        print(diagnosis := lady.diagnose(idata))
    return result | {"diagnosis": diagnosis.to_dict(), "megabytes": peak_megabytes(), "machine": machine()}


def column(result: dict[str, Any]) -> dict[str, str]:
    quantities = result["diagnosis"]["quantities"]
    return {
        "actors, windows, edges": ", ".join(f"{count:,}" for count in result["size"]),
        "sweeps of each of four chains": f"{result['sweeps']:,}",
        "core-minutes": figure(result["seconds"] / 60),
        "peak memory, `diagnose` included": f"{figure(result['megabytes'] / 1000)} GB",
        "R-hat of 99% of the edges that matter": f"{quantities['edges that matter']['rhat_99']:.3f}",
        "their median ESS": figure(quantities["edges that matter"]["ess_median"]),
        "`diagnose` says": result["diagnosis"]["status"],
    }


def section(results: dict[str, dict[str, Any]]) -> str:
    columns = [column(result) for result in results.values()]
    rows = [[label, *(found[label] for found in columns)] for label in columns[0]]
    return f"{table(['', *results], rows)}\n\n{measured_on(results.values())}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("log", choices=LOGS)
    parser.add_argument("--time-limit", default="1h")
    args = parser.parse_args()
    store(RESULTS / f"{args.log}.json", measure(args.log, args.time_limit))
    results = {name: result for name in LOGS if (result := stored(RESULTS / f"{name}.json"))}
    print(section(results))


if __name__ == "__main__":
    main()
