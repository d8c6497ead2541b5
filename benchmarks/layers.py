"""A joint fit of four kinds of tie between countries, beside a fit of each and multidynet: scores on hidden cells.

    python -m benchmarks.layers [PART ...] [--python PATH] [--cap SECONDS]

The table and the picture go to docs/layers.md. LADY_DATA must have icews_layers.csv.gz:
a row of time, source, target and layer for each tie of multidynet's `load_icews("large")`.
`python -m benchmarks.peers --help` says how to build multidynet.
"""

import argparse
import os
import shutil
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from threadpoolctl import threadpool_limits

import lady_pymc as lady
from benchmarks.adaptive import HIDDEN, QUIET
from benchmarks.blocks import blocks
from benchmarks.common import DOCS, RESULTS, check_parts, cpu_seconds, figure, fill, store, stored, table
from benchmarks.peers.__main__ import theirs
from lady_pymc.posterior.summaries.scores import score

PAGE, LOG = DOCS / "layers.md", Path(os.environ.get("LADY_DATA", "."), "icews_layers.csv.gz")
FITS = {
    "joint": "all layers together",
    "separate": "each layer alone",
    "multidynet": "`multidynet` with 4 dimensions",
}
CAP = 300  # core-seconds


def ours(nets: list[lady.DynamicNetwork]) -> tuple[np.ndarray, float]:
    """The probabilities (time, layer, actor, partner), and the core-seconds of the fits once compiled."""
    options = {"preset": "adaptive", "method": "variational", "random_seed": 0, **QUIET}
    lady.fit(nets[0].isel(time=slice(2)), draws=1, **options)
    found, seconds = [], 0.0
    for net in nets:
        began = cpu_seconds()
        idata = lady.fit(net, **options)
        seconds += cpu_seconds() - began
        found.append(lady.edge_probability(idata).values.reshape(net.n_times, -1, net.n_actors, net.n_actors))
    return np.concatenate(found, axis=1), seconds


def run(part: str, python: str, cap: float) -> dict[str, Any]:
    net = lady.read_contacts(LOG, columns={"layer": "layer"})
    shown = net.hide(np.random.default_rng(0).random((net.n_times, net.n_dyads)) < HIDDEN)
    ties = shown.to_numpy().swapaxes(0, 1)
    hidden = np.triu(np.isnan(ties), 1)
    if part == "multidynet":
        found = theirs(part, np.ascontiguousarray(ties), python, cap) | {"cap": cap}
    else:
        nets = [shown.isel(layer=k) for k in range(len(ties))] if part == "separate" else [shown]
        with threadpool_limits(1):
            probability, seconds = ours(nets)
        found = {"probability": probability.swapaxes(0, 1)[hidden], "seconds": seconds}
    return found | score(net.to_numpy().swapaxes(0, 1)[hidden], np.asarray(found.pop("probability")))


def picture() -> None:
    """That of the page's own code."""
    plt.switch_backend("agg")
    for block in blocks(PAGE, "py"):
        exec(block.replace(f'"{LOG.name}"', repr(str(LOG))), {})
    plt.savefig(DOCS / "images" / "layers.png", dpi=80, bbox_inches="tight")


def row(part: str, found: dict[str, Any]) -> list[str]:
    label = FITS[part] + ", stopped at the cap" * ("cap" in found.get("ending", ""))
    scores = [f"{found['auc']:.3f}", f"{found['average_precision']:.3f}", f"{found['log_loss']:.4f}"]
    return [label, figure(found["seconds"]), *scores]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", default=[*FITS, "picture"], help=", ".join([*FITS, "picture"]))
    parser.add_argument("--python", default=os.environ.get("LADY_PEERS", ""), help="the peers'; or set LADY_PEERS")
    parser.add_argument("--cap", type=float, default=CAP, help="multidynet's core-seconds")
    options = parser.parse_args()
    check_parts(parser, options.parts, [*FITS, "picture"])
    if not LOG.is_file():
        parser.error(f"{LOG} is missing")
    if not (python := shutil.which(options.python) or "") and "multidynet" in options.parts:
        parser.error("name the Python of the peers' environment with --python or LADY_PEERS")
    for part in options.parts:
        if part == "picture":
            picture()
            continue
        store(RESULTS / "layers" / f"{part}.json", found := run(part, os.path.abspath(python), options.cap))
        print(part, found, flush=True)
    rows = [row(part, found) for part in FITS if (found := stored(RESULTS / "layers" / f"{part}.json"))]
    fill(PAGE, "layers", table(["fit", "core-seconds", "AUC", "average precision", "log loss"], rows))


if __name__ == "__main__":
    main()
