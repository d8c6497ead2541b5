"""Two chains on a large contact log for a fixed time: speed, peak memory and diagnostics, converged or not.

    python -m benchmarks.large SFHH [--minutes 30] [--tune 300] [--thin 2]

The log is read from the folder that LADY_DATA names. The draws stream to a temporary Zarr store.
"""

import argparse
import os
import signal
import threading
import time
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
    signed,
    store,
    stored,
    table,
)

LOGS = {"SFHH": ("SFHH_tij.dat.gz", 32_400), "HighSchool2013": ("HighSchool2013_proximity_net.csv.gz", 1_385_982_000)}
CHAINS, N_DIMS = 2, 4
MOST_DRAWS = 2000  # the clock is meant to run out first


def measure(name: str, *, minutes: float, tune: int, thin: int) -> dict[str, Any]:
    file, start = LOGS[name]
    net = lady.read_contacts(data_file(file), window=1200, start=start, closed="right", drop_empty=True)
    options = {"chains": CHAINS, "cores": CHAINS, "random_seed": 0, "compute_convergence_checks": False}
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
    alarm = threading.Timer(60 * minutes, os.kill, [os.getpid(), signal.SIGINT])
    alarm.daemon = True
    with TemporaryDirectory() as scratch:
        began, began_cpu = time.monotonic(), cpu_seconds()
        alarm.start()
        try:
            idata = lady.fit(
                net, N_DIMS, tune=tune, thin=thin, draws=MOST_DRAWS, store=Path(scratch, "draws.zarr"), **options
            )
        except KeyboardInterrupt:
            raise SystemExit("The time ran out during warm-up: lower --tune, or raise --minutes.") from None
        alarm.cancel()
        result = {"minutes": (time.monotonic() - began) / 60, "seconds": cpu_seconds() - began_cpu}
        result |= {"actors": net.n_actors, "windows": net.n_times, "edges": net.n_edges, "tune": tune, "thin": thin}
        result["baselines"] = idata["posterior"]["baseline"].mean(["draw", "time"]).values
        result["leapfrog_steps"] = float(idata["sample_stats"]["leapfrog_steps"].mean())
        print(diagnosis := lady.diagnose(idata))
    return result | {"diagnosis": diagnosis.to_dict(), "megabytes": peak_megabytes(), "machine": machine()}


def column(result: dict[str, Any]) -> dict[str, str]:
    diagnosis = result["diagnosis"]
    edges, draws = diagnosis["quantities"]["edges that matter"], diagnosis["draws"]
    sweeps = result["tune"] + result["thin"] * draws
    return {
        "actors, windows, edges": ", ".join(f"{result[name]:,}" for name in ["actors", "windows", "edges"]),
        "minutes on the clock": f"{result['minutes']:.0f}",
        "core-minutes received": f"{result['seconds'] / 60:.1f}",
        "`--tune`, `--thin`": f"{result['tune']}, {result['thin']}",
        "sweeps and kept draws of each chain": f"{sweeps:,} and {draws:,}",
        "sweeps per core-second": figure(CHAINS * sweeps / result["seconds"]),
        "leapfrog steps in a sweep": f"{result['leapfrog_steps']:.0f}",
        "peak memory, `diagnose` included": f"{figure(result['megabytes'] / 1000)} GB",
        "`diagnose` says": diagnosis["status"],
        "each chain's mean baseline": ", ".join(signed(mean, ".1f") for mean in result["baselines"]),
        "edges that matter: R-hat, median and 99%": f"{edges['rhat_median']:.2f} and {edges['rhat_99']:.2f}",
        "edges that matter: median ESS of both chains": figure(edges["ess_median"]),
        "edges that matter: mean gap between the chains": figure(edges["gap_mean"]),
    }


def section(results: dict[str, dict[str, Any]]) -> str:
    columns = [column(result) for result in results.values()]
    rows = [[label, *(found[label] for found in columns)] for label in columns[0]]
    return f"{table(['', *results], rows)}\n\n{measured_on(results.values())}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("log", choices=LOGS)
    parser.add_argument("--minutes", type=float, default=30, help="on the clock")
    parser.add_argument("--tune", type=int, default=300)
    parser.add_argument("--thin", type=int, default=2)
    args = parser.parse_args()
    store(RESULTS / f"{args.log}.json", measure(args.log, minutes=args.minutes, tune=args.tune, thin=args.thin))
    results = {name: result for name in LOGS if (result := stored(RESULTS / f"{name}.json"))}
    print(section(results))


if __name__ == "__main__":
    main()
