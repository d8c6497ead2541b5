"""Reading ten million rows, against `pandas.read_csv` on the same file: python -m benchmarks.reading."""

import argparse
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute
import pyarrow.csv

from benchmarks.common import figure, machine, table
from lady_pymc.data import read_contacts

ACTORS, SECONDS = 1000, 14 * 86_400
# name: (separator, header)
FILES = {
    "Unix time and numeric ids, spaces, no header": (" ", False),
    "Fractional seconds, unsorted, commas": (",", True),
    "ISO dates and names, commas": (",", True),
    "Day-first dates and names, semicolons": (";", True),
}


def write(path: Path, kind: int, rows: int) -> None:
    """Random contacts among 1,000 actors over two weeks. Nearly every row is an edge of its own: the hardest case."""
    rng = np.random.default_rng(0)
    seconds, pairs = np.sort(rng.integers(SECONDS, size=rows)), rng.integers(ACTORS, size=(2, rows))
    if kind < 2:
        times = seconds + 1_709_510_400 if kind == 0 else rng.permutation(seconds + rng.random(rows)).round(3)
        columns = [times, *pairs]
    else:
        dates = pa.array(np.datetime64("2024-03-04", "s") + np.arange(SECONDS))
        stamps = pa.compute.strftime(dates, "%Y-%m-%d %H:%M:%S" if kind == 2 else "%d/%m/%Y %H:%M:%S")
        names = pa.array([f"person_{number}" for number in range(ACTORS)])
        columns = [stamps.take(seconds), *map(names.take, pairs)]
    separator, header = list(FILES.values())[kind]
    options = pyarrow.csv.WriteOptions(include_header=header, delimiter=separator, quoting_style="none")
    pyarrow.csv.write_csv(pa.table(columns, names=["time", "source", "target"]), path, options)


def cpu_time(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    arguments, rows = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        for kind, (name, (separator, header)) in enumerate(FILES.items()):
            write(path, kind, arguments.rows)
            readers = (
                partial(pd.read_csv, path, sep=separator, header=0 if header else None),
                partial(read_contacts, path, "1h"),
            )
            plain, ours = np.min([list(map(cpu_time, readers)) for _ in range(arguments.repeats)], axis=0)
            rows.append([name, figure(path.stat().st_size / 1e6), figure(plain), figure(ours), figure(ours / plain)])
            print(*rows[-1], sep="\t", flush=True)
    text = table(["File", "MB", "`pandas.read_csv`, s", "`read_contacts`, s", "Ratio"], rows)
    text += (
        f"\n\n{arguments.rows:,} rows. CPU time, the least of {arguments.repeats} runs. "
        f"{machine()}, pandas {pd.__version__}."
    )
    print(text)


if __name__ == "__main__":
    main()
