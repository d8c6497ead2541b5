"""How this folder's files were written, by release 0.1.0 (commit 33713fe) under PyMC 5. Never write them again.

PYTHONPATH=<that release> python tests/released/record.py
"""

import contextlib
import dataclasses
import inspect
import json
import shutil
import tempfile
from pathlib import Path

import numpy as np
from cases import FIRST_SWEEPS, FITS, FOLDER, QUIET, RESUMED, find, flags, network, parameters, paths_in_manual

import lady_pymc as lady
from lady_pymc.workflows import chains, checkpoint

#: Where a function's `**options` went.
PASSED_ON = {"fit": "build_model", "inspect_contacts": "read_contacts", "backtest": "fit", "select_dims": "fit"}
REFUSED = {"backtest": ["checkpoint", "store"], "select_dims": ["checkpoint", "store", "n_dims"]}
#: What a distribution defines for PyMC to call, and not for users.
FOR_PYMC = ["logp", "rv_op", "rv_type", "support_point"]


def write(name, entries):
    lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    (FOLDER / name).write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")


def names():
    paths = {*lady.__all__, *paths_in_manual(Path(lady.__file__).parents[1])}
    for module in (lady.plots, lady.steps, lady.datasets):
        own = [n for n, v in vars(module).items() if getattr(v, "__module__", "") == module.__name__ and n[0] != "_"]
        paths |= {f"{module.__name__.split('.')[-1]}.{name}" for name in getattr(module, "__all__", own)}
    for path in sorted(paths):
        if inspect.isclass(found := find(path)) and not path.startswith("steps."):
            fields = [field.name for field in dataclasses.fields(found)] if dataclasses.is_dataclass(found) else []
            paths |= {f"{path}.{name}" for name in vars(found) if name[0] != "_" and name not in fields + FOR_PYMC}
    signatures = {path: parameters(find(path)) if callable(find(path)) else None for path in sorted(paths)}
    for path, inner in PASSED_ON.items():
        own = [p for p in signatures[path] if not p[1].startswith("VAR_")]
        if own == signatures[path]:
            continue
        more = [p for p in signatures[inner][1:] if p[0] not in [name for name, *_ in own] + REFUSED.get(path, [])]
        signatures[path] = own + (more if path == "inspect_contacts" else [[p[0], "PASSED_ON", None] for p in more])
    write("signatures.json", signatures)
    write("flags.json", flags())


def half_a_run():
    advance = chains.advance

    def until_two_draws(sweep, chain, *rest):
        if chain.sweeps >= FIRST_SWEEPS["tune"] + 2:
            raise KeyboardInterrupt
        return advance(sweep, chain, *rest)

    chains.LOCAL_TURN, checkpoint.SECONDS_BETWEEN_SAVES, chains.advance = 0.0, 0.0, until_two_draws
    for name, options in RESUMED.items():
        with contextlib.suppress(KeyboardInterrupt):
            lady.fit(network(), checkpoint=FOLDER / "checkpoints" / name, **options)
    chains.advance = advance


def results():
    fits = {name: fit() for name, fit in FITS.items()}
    earlier = lady.fit(network().isel(time=slice(4)), 1, **FIRST_SWEEPS)
    fits["update"] = lady.update(earlier, network().isel(time=slice(4, None)), 1, tune=2, **QUIET)
    fits |= {f"resumed {name}": lady.fit(network(), **options) for name, options in RESUMED.items()}
    lady.save(fits["directed"], FOLDER / "directed.nc")
    lady.save(fits["update"], FOLDER / "update.nc")
    with tempfile.TemporaryDirectory() as folder:
        lady.fit(network(), preset="forecast", store=f"{folder}/store", **FIRST_SWEEPS)
        shutil.make_archive(str(FOLDER / "forecast.zarr"), "zip", f"{folder}/store")
    arrays = {f"{name}/{k}": v.values for name, fit in fits.items() for k, v in fit["posterior"].data_vars.items()}
    np.savez_compressed(FOLDER / "draws.npz", **arrays)
    np.savez_compressed(FOLDER / "probabilities.npz", **{k: lady.edge_probability(v).values for k, v in fits.items()})


if __name__ == "__main__":
    names()
    results()
    half_a_run()
