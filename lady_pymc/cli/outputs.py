"""What commands print and write."""

import io
import json
import os
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import lady_pymc as lady
from lady_pymc._util.atomic import atomic_write, writable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from lady_pymc.compat import Result

SHORT_TABLE = 10  # rows


def check_output(path: Path, *inputs: object) -> Path:
    """Refuse now a path that would fail after a long run, or that is one of the command's own inputs."""
    path = path.expanduser()
    target = writable(path)
    files = [given for given in inputs if isinstance(given, str | Path) and os.path.exists(given)]
    if path.exists() and any(path.samefile(file) for file in files):
        raise ValueError(f"{path} is also an input, and would be overwritten. Give another name.")
    try:
        tempfile.TemporaryFile(dir=target.parent).close()
    except OSError as error:
        raise OSError(f"Cannot write {path}: {error.strerror}. Choose another folder.") from None
    return path


def check_fit_output(path: Path, *inputs: object) -> Path:
    if path.suffix.lower() == ".zarr":
        raise ValueError(f"--output is a netCDF file, so name it *.nc, not {path}. `lady fit --store` writes Zarr.")
    return check_output(path, *inputs)


def save_fit(idata: "Result", path: Path) -> None:
    """Save draws. If that fails they go to the temporary folder, and the error says so."""
    try:
        lady.save(idata, path)
    except OSError as error:
        try:
            spare = Path(tempfile.mkdtemp(prefix="lady-")) / path.name
            lady.save(idata, spare)
        except OSError:
            raise error from None
        raise OSError(f"{error.strerror or error} The fit was saved as {spare} instead.") from None


def save_figure(figure: "Figure", path: Path) -> None:
    with atomic_write(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=130)


def print_json(result: Mapping[str, object]) -> None:
    from lady_pymc._util.wording import json_types

    print(json.dumps(json_types(result), indent=1, allow_nan=False))


def write_csv(table: "pd.DataFrame", path: Path | None) -> None:
    """Write a table in UTF-8, to standard output if there is no path."""
    from lady_pymc.reporting.spreadsheet import csv_text

    if path is not None:
        with atomic_write(path) as file:
            file.write(csv_text(table).encode())
        return
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    sys.stdout.write(csv_text(table))


def print_table(table: "pd.DataFrame") -> None:
    """Print a few rows for a person to read, with `probability`, `lower` and `upper` as percentages."""
    from lady_pymc.reporting.prose import interval, percent

    if "probability" in table:
        place = table.columns.get_loc("probability")
        ranges = list(map(interval, table["lower"], table["upper"]))
        chances = table["probability"].map(percent)
        table = table.drop(columns=["probability", "lower", "upper"])
        table.insert(place, "chance", chances, allow_duplicates=True)
        table.insert(place + 1, "95% range", ranges, allow_duplicates=True)
    # A control character in a name must not reach the terminal.
    shown = table.astype(object).fillna("").map(lambda cell: "".join(filter(str.isprintable, str(cell))))
    print(shown.to_string(index=False) if len(shown) else "Nobody.")
