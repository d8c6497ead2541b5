"""One fit by another package, under that package's Python, in which ours is not installed.

    python -m benchmarks.peers.worker PEER FOLDER CAP

FOLDER holds `ties.npy`, as (layer, time, actor, actor) with −1 for a hidden cell. It gets `fit.json`, with the
probability of each hidden cell above the diagonal. The time is that of the start and the iterations. What a package
computes after them, such as draws and in-sample scores, is not counted.
"""

import json
import sys
from contextlib import suppress
from pathlib import Path
from time import process_time
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
from scipy.special import expit

PROBE = 4  # iterations, from whose time follows how many fit under the cap


class Fit(NamedTuple):
    logits: np.ndarray  # (layer, time, actor, actor), at the variational means
    seconds: float
    iterations: int
    ending: str


class Capped(Exception):
    """The time is up."""


def splinetlsm(ties: np.ndarray, cap: float) -> Fit:
    """The six dimensions of its README, and otherwise its defaults.

    It knows no missing cells, so it gets zeros for them, and its odds are raised by the share that it did not see.
    Its loop cannot be interrupted, so the cap lowers the number of iterations.
    """
    from splinetlsm import SplineDynamicLSM, static_gof, svi

    [layer], optimise, spent = ties, svi.optimize_elbo_svi, {}
    n_times, n_actors, _ = layer.shape
    n_dyads = n_actors * (n_actors - 1) // 2
    static_gof.vec_to_adjacency(np.zeros(n_dyads))  # compiles all that its start asks of JAX

    def within_cap(*arguments: Any, max_iter: int, **options: Any) -> Any:
        started = process_time()
        optimise(*arguments, max_iter=PROBE, **options)
        probed = process_time()
        affordable = int((cap - (started - began)) / (probed - started) * PROBE)
        found = optimise(*arguments, max_iter=min(max(affordable, 1), max_iter), **options)
        spent.update(seconds=started - began + process_time() - probed, capped=affordable < max_iter)
        return found

    model, seen = SplineDynamicLSM(n_features=6), (layer > 0).astype(float)
    with patch.object(svi, "optimize_elbo_svi", within_cap):
        began = process_time()
        model.fit(seen, np.arange(n_times, dtype=float), n_samples=1)
    shown = 1 - (layer < 0).sum() / (2 * n_times * n_dyads)
    logits = model.intercept_[:, None, None] + model.U_ @ model.U_.swapaxes(1, 2) - np.log(shown)
    return Fit(logits[None], spent["seconds"], model.n_iter_, ending(model.converged_, spent["capped"]))


def multidynet(ties: np.ndarray, cap: float) -> Fit:
    """The settings of its README, but four dimensions for two: as many as a planted network has."""
    from multidynet import DynamicMultilayerNetworkLSM

    class Watch:
        def tick(self) -> None:
            """It is called once the start is found."""

        def __call__(self, state: Any, _: np.ndarray) -> None:
            self.state, self.seconds = state, process_time() - began
            if self.seconds > cap:
                raise Capped

    model, watch = DynamicMultilayerNetworkLSM(n_features=4, init_type="svt", max_iter=500, random_state=0), Watch()
    began = process_time()
    with suppress(Capped):
        model.fit(ties, callback=watch, verbose=False)
    state = watch.state
    position, sociality, weight = state.X_, state.delta_, state.lambda_
    weight[0] = np.sign(weight[0])  # as a fit does when it ends
    logits = sociality[..., None] + sociality[..., None, :] + position * weight[:, None, None] @ position.swapaxes(1, 2)
    return Fit(logits, watch.seconds, len(state.logp_), ending(state.converged_, watch.seconds > cap))


def ending(converged: bool, capped: bool) -> str:
    return "settled" if converged else "stopped at the cap" if capped else "reached its own limit"


PEERS = {"splinetlsm": splinetlsm, "multidynet": multidynet}


def main(peer: str, folder: str, cap: str) -> None:
    ties = np.load(Path(folder, "ties.npy"))
    found = PEERS[peer](ties, float(cap))._asdict()
    found["probability"] = expit(found.pop("logits")[np.triu(ties < 0, 1)]).tolist()
    Path(folder, "fit.json").write_text(json.dumps(found))


if __name__ == "__main__":
    main(*sys.argv[1:])
