"""The calls whose results release 0.1.0 left in this folder. They use public names only, and must not change."""

import inspect
import json
import re
from functools import reduce
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import typer

import lady_pymc as lady
from lady_pymc.cli import app

FOLDER = Path(__file__).parent
QUIET = {"random_seed": 7, "cores": 1, "progressbar": False}
FIRST_SWEEPS = QUIET | {"tune": 2, "draws": 3, "thin": 1, "chains": 2, "compute_convergence_checks": False}
RESUMED = {"paper": FIRST_SWEEPS | {"draws": 4}, "forecast": FIRST_SWEEPS | {"draws": 4, "preset": "forecast"}}


def network(directed=False, counts=False):
    """Six windows of seven actors in two classes. Arithmetic, so that no generator's stream matters."""
    time, first, second = np.ogrid[:6, :7, :7]
    values = (3 * time + first * first + 5 * second + time * first * second) % 7 + 2 * (first % 2 == second % 2)
    values = np.maximum(values - 4, 0) * (first != second)
    if not directed:
        values = np.triu(values) + np.triu(values).swapaxes(1, 2)
    actors = list("abcdefg")
    attributes = pd.DataFrame({"class": list("xyxyxyx")}, actors)
    return lady.DynamicNetwork(
        values if counts else values > 0, None, actors, attributes, directed=directed, counts=counts
    )


FITS = {
    "paper": lambda: lady.fit(network(), **FIRST_SWEEPS),
    "forecast": lambda: lady.fit(network(), preset="forecast", **FIRST_SWEEPS),
    "directed": lambda: lady.fit(network(directed=True), 1, sociality=True, covariates=["same(class)"], **FIRST_SWEEPS),
    "counts": lambda: lady.fit(network(counts=True), likelihood="negative_binomial", **FIRST_SWEEPS),
}


def recorded(name):
    return json.loads((FOLDER / name).read_text(encoding="utf-8"))


def find(path):
    """What `lady_pymc.<path>` names, for someone who has imported its modules."""

    def step(found, name):
        return getattr(found, name) if hasattr(found, name) else import_module(f"{found.__name__}.{name}")

    return reduce(step, path.split("."), lady)


def paths_in_manual(root):
    manual = "".join(page.read_text(encoding="utf-8") for page in [root / "README.md", *root.glob("docs/*.md")])
    return set(re.findall(r"\blady(?:_pymc)?\.((?:\w+\.)*\w+)", manual))


def parameters(function):
    """Each parameter as [name, kind, default], with the default's repr or None."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def flags():
    """By command, each flag's spellings with its default. An argument goes by its position."""
    found = {}
    for name, command in typer.main.get_command(app).commands.items():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        found[name] = {
            str(arguments.index(p)) if p in arguments else spelling: f"{p.default}{' repeatable' * p.multiple}"
            for p in command.params
            for spelling in p.opts + p.secondary_opts
        }
    return found


def draws(name):
    """The posterior's variables in one of the recorded results."""
    with np.load(FOLDER / "draws.npz") as arrays:
        return {key.split("/")[1]: arrays[key] for key in arrays if key.startswith(f"{name}/")}
