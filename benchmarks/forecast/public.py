"""The forecast preset, untuned, on three public benchmarks, each by the protocol of its published figures.

LADY_DATA must hold enron10.csv.gz and colab.csv.gz, from the snapshots in github.com/VGraphRNN/VGRNN, and
polecat.csv.gz, from github.com/joshloyal/DynamicRDPG. Each has a row for each tie, under the header time,source,target.
"""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import lady_pymc as lady
from benchmarks.forecast.skill import PRESET, SHORT
from lady_pymc.posterior.draws import Draws
from lady_pymc.posterior.summaries.scores import score

# name: (file, actors, some of whom never have a tie)
SNAPSHOTS = {"Enron": ("enron10.csv.gz", 184), "COLAB": ("colab.csv.gz", 315)}
SAMPLES = 20  # of non-ties; the protocol draws one
WEEKS_SEEN, STEPS = 157, [2, 3, 4, 5]


def _network(file: str, n_actors: int | None = None) -> lady.DynamicNetwork:
    path = Path(os.environ.get("LADY_DATA", "."), file)
    if not path.is_file():
        raise SystemExit(f"{path} is missing.\n{__doc__}")
    rows = pd.read_csv(path)
    ends = rows[["source", "target"]].to_numpy()
    if n_actors is None:
        ends = pd.factorize(ends.ravel())[0].reshape(-1, 2)
        n_actors = ends.max() + 1
    ties = np.zeros((rows["time"].max() + 1, n_actors, n_actors), bool)
    ties[rows["time"], *ends.T] = True
    return lady.DynamicNetwork(ties | ties.swapaxes(1, 2))


def _ahead(net: lady.DynamicNetwork, origin: int, steps: int) -> list[np.ndarray]:
    idata = lady.fit(net.isel(time=slice(origin)), random_seed=0, **SHORT | PRESET)
    draws = Draws(lady.forecast(idata, steps, random_seed=0, draws=500))
    return [draws.mean_of(step, np.arange(net.n_dyads)) for step in range(steps)]


def snapshots(name: str) -> dict[str, Any]:
    """Each of the last three snapshots' ties, and those that the one before lacks, against as many non-ties."""
    net, rng, rows = _network(*SNAPSHOTS[name]), np.random.default_rng(0), []
    ties = net.dyad_values()[0] > 0
    for origin in range(net.n_times - 3, net.n_times):
        [probability] = _ahead(net, origin, 1)
        for kind, chosen in {"all": ties[origin], "new": ties[origin] & ~ties[origin - 1]}.items():
            for _ in range(SAMPLES):
                others = rng.choice(np.flatnonzero(~ties[origin]), chosen.sum(), replace=False)
                cells = np.concatenate([np.flatnonzero(chosen), others])
                rows.append({"kind": kind, **score(ties[origin, cells], probability[cells])})
    return pd.DataFrame(rows).groupby("kind").mean().to_dict("index")


def polecat() -> dict[str, Any]:
    """The average precision over all pairs, some weeks after the last that was seen."""
    net = _network("polecat.csv.gz")
    ties, ahead = net.dyad_values()[0][WEEKS_SEEN:], _ahead(net, WEEKS_SEEN, max(STEPS))
    return {"average_precision": [score(ties[step - 1], ahead[step - 1])["average_precision"] for step in STEPS]}
