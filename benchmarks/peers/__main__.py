"""The variational engine beside splinetlsm and multidynet: held-out scores and core-seconds, once compiled.

    python -m benchmarks.peers [PART ...] [--python PATH] [--cap SECONDS]

A part is a program and a network, such as lady-school or multidynet-1000. With none named, all run. From all results
so far, the table goes to docs/variational.md.

Both packages are by Joshua D. Loyal, at github.com/joshloyal; we ran splinetlsm at ae1d98e and multidynet at 834e536.
They need older libraries than ours, so give them a Python 3.11 environment of their own. Get the headers of GSL and
Armadillo (on Debian, libgsl-dev and libarmadillo-dev), activate the environment, and build from the two checkouts:

    pip install "Cython<3" "setuptools<70" wheel "numpy<2" "scipy<1.13" "pandas<2.3" "scikit-learn<1.5"
    pip install jax==0.4.23 jaxlib==0.4.23 numpyro==0.13.2 "numpy<2" "scipy<1.13"
    pip install imageio joblib networkx plac polyagamma seaborn statsmodels tqdm "numpy<2"
    rm multidynet/pyproject.toml  # it has no version, which this setuptools refuses
    pip install --no-build-isolation --no-deps ./splinetlsm ./multidynet
"""

import argparse
import os
import shutil
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import lady_pymc as lady
from benchmarks.adaptive import QUIET, hiding
from benchmarks.common import (
    DOCS,
    RESULTS,
    check_parts,
    cpu_seconds,
    figure,
    fill,
    machine,
    measured_on,
    run_capped,
    store,
    stored,
    table,
)
from benchmarks.peers.worker import PEERS
from benchmarks.planted import planted
from lady_pymc.engines.run import USUAL_DRAWS
from lady_pymc.posterior.summaries.scores import score

FOLDER = RESULTS / "peers"
OURS = "lady"
#: The label, the network, and a peer's cap in core-seconds.
NETWORKS = {
    "school": ("the school", lady.datasets.primary_school, 60),
    "1000": ("1,000 planted actors", lambda: planted(1000).net, 150),
}
PARTS = {f"{program}-{network}": (program, network) for network in NETWORKS for program in (OURS, *PEERS)}
GRACE = 900  # core-seconds past its cap, after which a peer is killed: a start or an iteration cannot be cut short


def ours(net: Any, hidden: np.ndarray) -> dict[str, Any]:
    options = {"preset": "adaptive", "method": "variational", "random_seed": 0, **QUIET}
    with threadpool_limits(1):
        with warnings.catch_warnings(action="ignore"):
            lady.fit(net, draws=2, time_limit=0.01, **options)  # compiles
        found = {}
        for name, draws in {"seconds": 1, "with_draws": USUAL_DRAWS}.items():  # the peers' draws are not timed either
            began = cpu_seconds()
            idata = lady.fit(net, draws=draws, **options)
            found[name] = cpu_seconds() - began
    ending = "settled" if idata["posterior"].attrs["settled"] else "reached its own limit"
    return found | {"ending": ending, "probability": lady.edge_probability(idata).values[hidden]}


def theirs(peer: str, ties: np.ndarray, python: str, cap: float) -> dict[str, Any]:
    """`ties` are (layer, time, actor, actor), and NaN where hidden."""
    with TemporaryDirectory() as folder:
        np.save(Path(folder, "ties.npy"), np.nan_to_num(ties, nan=-1).astype(np.int8))
        if failure := run_capped("benchmarks.peers.worker", [peer, folder, cap], cap=cap + GRACE, python=python):
            raise SystemExit(f"{peer} {failure}. See --help for how to build it.")
        return stored(Path(folder, "fit.json"))


def run(program: str, network: str, python: str, cap: float | None) -> dict[str, Any]:
    _, read, usual_cap = NETWORKS[network]
    net = read()
    shown, _ = hiding(net)
    ties = shown.to_numpy()
    hidden = np.triu(np.isnan(ties), 1)
    found = ours(shown, hidden) if program == OURS else theirs(program, ties[None], python, cap or usual_cap)
    scores = score(net.to_numpy()[hidden], np.asarray(found.pop("probability")))
    return found | scores | {"machine": machine()}


def peers_table(found: dict[tuple[str, str], Any]) -> str:
    header = ["network", "program", "core-seconds", "AUC", "average precision", "log loss", "the fit"]
    rows = [
        [
            NETWORKS[network][0],
            "ours" if program == OURS else f"`{program}`",
            figure(one["seconds"]) + (f" ({figure(one['with_draws'])} with its draws)" if program == OURS else ""),
            f"{one['auc']:.3f}",
            f"{one['average_precision']:.3f}",
            f"{one['log_loss']:.4f}",
            one["ending"]
            + ("" if one["ending"] == "settled" or program == OURS else f", iteration {one['iterations']}"),
        ]
        for (program, network), one in found.items()
    ]
    return f"{table(header, rows)}\n\n{measured_on(found.values())}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    parser.add_argument("--python", default=os.environ.get("LADY_PEERS", ""), help="the peers'; or set LADY_PEERS")
    caps = " and ".join(f"{cap} for {label}" for label, _, cap in NETWORKS.values())
    parser.add_argument("--cap", type=float, help=f"a peer's core-seconds; by default {caps}")
    options = parser.parse_args()
    check_parts(parser, options.parts, PARTS)
    python = shutil.which(options.python)
    if python is None and any(PARTS[name][0] != OURS for name in options.parts):
        parser.error("name the Python of the peers' environment with --python or LADY_PEERS")
    for name in options.parts:
        found = run(*PARTS[name], python and os.path.abspath(python), options.cap)
        store(FOLDER / f"{name}.json", found)
        print(name, found, flush=True)
    results = {part: one for name, part in PARTS.items() if (one := stored(FOLDER / f"{name}.json"))}
    fill(DOCS / "variational.md", "peers", peers_table(results))


if __name__ == "__main__":
    main()
