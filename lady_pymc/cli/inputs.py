"""From the text of flags to the library's arguments."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import typer

import lady_pymc as lady
from lady_pymc.cli.console import in_flags, say, working
from lady_pymc.cli.options import Given

_CONNECT_SECONDS = 10


def split(values: list[str]) -> list[str]:
    """The items of a flag that may be repeated, and may hold several with commas between."""
    return [item.strip() for value in values for item in value.split(",") if item.strip()]


def read_log(log: list[Path], reading: Given, progress: bool) -> "lady.DynamicNetwork":
    """Read a network, and say what was read."""
    with working("Reading the log", progress):
        net = lady.read_contacts(log, **reader_options(reading))
    say(in_flags(str(net.report)))
    return net


def with_method(sampler: Given, net: "lady.DynamicNetwork") -> Given:
    """Pick the variational engine for a large network, unless a flag asks for the sampler."""
    from lady_pymc.workflows.fit import MOST_SAMPLED_CELLS

    if net.n_times * net.n_dyads <= MOST_SAMPLED_CELLS or {"method", "checkpoint", "tune", "thin"} & set(sampler):
        return sampler
    say("Sampling a network of this size would take hours, so this uses --method variational, an approximation.")
    return {**sampler, "method": "variational"}


def load_fit(path: Path, progress: bool) -> tuple[Any, "lady.DynamicNetwork"]:
    """A saved fit, and its network."""
    with working("Loading the fit", progress):
        from lady_pymc.posterior.draws import Draws

        idata = lady.load(path)
        return idata, Draws(idata).network


def reader_options(flags: Given) -> Given:
    options = dict(flags)
    if "columns" in flags:
        options["columns"] = _columns(flags["columns"])
    if "waves" in flags:
        options["waves"] = split([flags["waves"]])
    options |= {name: split([flags[name]]) for name in flags if name == "nobody" or name.endswith("_codes")}
    actors = flags.get("actors")
    if actors is not None and "," in actors and not os.path.exists(actors):
        options["actors"] = split([actors])
    return options


def _columns(text: str) -> dict[str, str | int | None]:
    pairs = [[part.strip() for part in item.partition("=")] for item in split([text])]
    if not pairs or not all(role and column for role, _, column in pairs):
        raise ValueError(f"--columns takes roles with their columns, as in time=0,source=1,target=2. Got {text!r}.")
    return {
        role: int(column) if column.isdecimal() else None if column == "None" else column for role, _, column in pairs
    }


def cases_of(values: list[str] | None, net: "lady.DynamicNetwork") -> list[int | str] | None:
    """The actors that --cases names. A value that is itself a name, such as "Doe, J", is not split."""
    from lady_pymc.network.labels import actor_positions, find_actors

    if not values:
        return None
    names = [name for v in values for name in ([v] if find_actors(net.actors, v)[0] >= 0 else split([v]))]
    if not names:
        raise ValueError("--cases is empty. Name at least one person.")
    return net.actors[actor_positions(net.actors, names)].unique().tolist()


def times_of(values: list[str] | None) -> list[Any] | None:
    if not values:
        return None
    texts = split(values)
    try:
        return [int(text) if re.fullmatch(r"-?\d+", text) else float(text) for text in texts]
    except ValueError:
        return texts


def horizon_of(context: typer.Context, steps: int, times: list[str] | None) -> Given:
    """Those of --steps and --times that were given."""
    source = context.get_parameter_source("steps")
    horizon: Given = {"steps": steps} if source is not None and source.name != "DEFAULT" else {}
    return horizon | ({"times": times_of(times)} if times else {})


def horizons_of(text: str | None) -> list[int] | None:
    """Numbers of windows ahead, from "1,2,6"."""
    if text is None:
        return None
    if not all(item.isdecimal() and int(item) for item in split([text])):
        raise ValueError(f"--horizons takes numbers of windows from 1 on, such as 1,2,6. Got {text!r}.")
    return [int(item) for item in split([text])]


def origins_of(text: str | None, n_windows: int) -> list[int] | None:
    """Numbers of windows seen, from "10,20", "10-50" or "10-50/5"."""
    if text is None:
        return None
    origins: list[int] = []
    for item in split([text]) or [text]:
        if not (match := re.fullmatch(r"(\d+)(?:-(\d+)(?:/([1-9]\d*))?)?", item)):
            raise ValueError(f"--origins takes numbers and ranges, such as 10,20 or 10-50 or 10-50/5. Got {item!r}.")
        first, last = int(match[1]), int(match[2] or match[1])
        if not 1 <= first <= last < n_windows:
            raise ValueError(f"--origins must rise from 1 to at most {n_windows - 1}, the last window but one: {item}.")
        origins += range(first, last + 1, int(match[3] or 1))
    return origins


@contextmanager
def sampler_options(flags: Given) -> Iterator[Given]:
    """The sampler's arguments, with --scheduler as an executor that is connected while the block runs."""
    options = dict(flags)
    if (address := options.pop("scheduler", None)) is None:
        yield options
        return
    try:
        from distributed import Client
    except ImportError:
        raise ImportError("--scheduler needs Dask. Install lady-pymc with its extra [large].") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(
            f"No Dask scheduler answers at {address}. Give the address that `dask scheduler` prints. ({error})"
        ) from None
    with client:
        yield {**options, "executor": client.get_executor(pure=False)}
