"""One rival on one data set, in a process of its own. Started by `benchmarks.samplers`."""

import json
import logging
import sys
import warnings
from pathlib import Path
from typing import Any

import lady_pymc as lady
from benchmarks.common import cpu_seconds, peak_megabytes, store
from benchmarks.samplers.measures import sampled_logits, summarise
from benchmarks.samplers.rivals import RIVALS
from lady_pymc.steps.search.modes import FIRST_SWEEP

COMPILATION_CAP = 300


def measure(rival: str, data: str, tune: int | None, draws: int, cap: float, chains: int) -> dict[str, Any]:
    if data == "school":
        net, n_dims = lady.datasets.primary_school(day=1), 4
    else:
        net, n_dims = lady.datasets.regimes(random_seed=0), 2
    sample = RIVALS[rival].prepare(net, n_dims)
    # So that compilation is in no chain's time. Ours must warm up long enough to begin its search.
    sample(2 * FIRST_SWEEP if tune is None else 1, 1, 0, cpu_seconds() + COMPILATION_CAP)
    result: dict[str, Any] = {"start_up": cpu_seconds(), "chains": []}

    logits = []
    for seed in range(1, chains + 1):
        start = cpu_seconds()
        chain = sample(tune, draws, seed, start + cap)
        record = {"seconds": cpu_seconds() - start, "iterations": chain.iterations, "draws": len(chain.baseline)}
        result["chains"].append(record | {"gradients": chain.gradients, "divergences": chain.divergences})
        result["megabytes"] = peak_megabytes()
        if len(chain.baseline) < draws / 2:
            break  # its rate would be mostly that of warm-up, and another chain would do no better
        result["chains"][-1]["baseline"] = chain.baseline.mean()
        logits.append(sampled_logits(chain.baseline, chain.position))
        del chain
    return result | (summarise(logits) if logits else {})


if __name__ == "__main__":
    # Short chains have not converged, as the table will show.
    warnings.simplefilter("ignore")
    logging.disable(logging.ERROR)
    store(Path(sys.argv[1]), measure(**json.loads(sys.argv[2])))
