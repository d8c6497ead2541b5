"""Two large, nearly empty logs: the skill of forecasts, and the way from the raw file to a report in one command.

python -m benchmarks.sparse_logs [skill] [commands]

LADY_DATA must hold CollegeMsg.txt.gz, and bitcoin_otc.csv.gz with the header source,target,rating,time. Both are from
snap.stanford.edu/data.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import lady_pymc as lady
from benchmarks.common import DOCS, RESULTS, check_parts, figure, fill, machine, measured_on, store, stored, table

FOLDER = RESULTS / "sparse_logs"
LOGS = {"CollegeMsg": ("CollegeMsg.txt.gz", "7d"), "Bitcoin OTC": ("bitcoin_otc.csv.gz", "28d")}
FIRST_ORIGIN, EVERY = 6, 2
SIZES = ("actors", "windows", "edges")


def log_file(name: str) -> Path:
    path = Path(os.environ.get("LADY_DATA", "."), LOGS[name][0])
    if not path.is_file():
        raise SystemExit(f"{path} is missing. Get {name} from snap.stanford.edu/data, and set LADY_DATA to its folder.")
    return path


def skill() -> dict[str, Any]:
    net = lady.read_contacts(log_file("CollegeMsg"), window=LOGS["CollegeMsg"][1])
    origins = range(FIRST_ORIGIN, net.n_times - 1, EVERY)  # the last week is not whole
    scores = lady.backtest(net, origins, preset="forecast", method="variational", cores=1, random_seed=0)
    losses = scores.pivot(index="origin", columns="method", values="log_loss")
    means = scores.drop(columns="origin").groupby("method", sort=False).mean()
    wins = int((losses["lady"] < losses["history_regression"]).sum())
    return {"means": means.to_dict(orient="index"), "origins": list(origins), "wins": wins}


def command(name: str) -> dict[str, Any]:
    path, window = log_file(name), LOGS[name][1]
    with tempfile.TemporaryDirectory() as folder:
        files = {"--output": "fit.nc", "--forecast": "pairs.csv", "--report": "report.html"}
        flags = [part for flag, file in files.items() for part in (flag, str(Path(folder, file)))]
        flags += ["--window", window, "--preset", "forecast", "--layout", "contacts", "--seed", "0", "--no-progress"]
        began = time.perf_counter()
        with subprocess.Popen([sys.executable, "-m", "lady_pymc", "fit", str(path), *flags]) as process:
            _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
    if status:
        raise SystemExit(f"The command failed on {name}.")
    net, peak = (
        lady.read_contacts(path, window=window, layout="contacts"),
        usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6),
    )
    size = {"actors": net.n_actors, "windows": net.n_times, "edges": net.n_edges}
    return {**size, "seconds": seconds, "peak": peak, "machine": machine()}


def skill_table(found: dict[str, Any]) -> str:
    rows = [
        [method.replace("_", " "), f"{s['auc']:.3f}", f"{s['average_precision']:.3f}", f"{1000 * s['log_loss']:.4f}"]
        for method, s in found["means"].items()
    ]
    origins = found["origins"]
    return (
        f"{table(['', 'AUC', 'average precision', 'log loss × 1,000'], rows)}\n\n"
        f"Means of {len(origins)} forecasts, after {origins[0]}, {origins[1]}, … {origins[-1]} weeks. "
        f"The model's log loss is below the history regression's in {found['wins']} of them."
    )


def commands_table(found: dict[str, Any]) -> str:
    rows = [
        [name, LOGS[name][1], *(f"{run[key]:,}" for key in SIZES), figure(run["seconds"]), figure(run["peak"])]
        for name, run in found.items()
    ]
    header = ["", "`--window`", *SIZES, "seconds on the clock", "peak GB"]
    return f"{table(header, rows)}\n\n{measured_on(found.values())}"


def main() -> None:
    parts = {"skill": (skill, skill_table), "commands": (lambda: {log: command(log) for log in LOGS}, commands_table)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    chosen = parser.parse_args().parts
    check_parts(parser, chosen, parts)
    for name, (measure, tabulate) in parts.items():
        if name in chosen:
            store(FOLDER / f"{name}.json", measure())
        if found := stored(FOLDER / f"{name}.json"):
            fill(DOCS / "variational.md", f"sparse-{name}", tabulate(found))


if __name__ == "__main__":
    main()
