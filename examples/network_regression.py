"""Network regression: how a network changes with a continuous trait, in place of time.

    python examples/network_regression.py [--small] [--output FOLDER]

Each simulated subject has a test score and a network on the same twelve brain regions. Regions in one
hemisphere are often connected. Connections between the hemispheres grow likelier with the score.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.special import expit

import lady_pymc as lady

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
parser.add_argument("--small", action="store_true", help="chains of a few seconds, too short to converge")
parser.add_argument("--output", type=Path, default=Path("lady-examples/regression"))
args = parser.parse_args()
args.output.mkdir(parents=True, exist_ok=True)
chains = {"tune": 100, "draws": 100, "thin": 1, "chains": 1} if args.small else {}

left, right = ([f"{side}{number}" for number in range(1, 7)] for side in "LR")
is_left = np.repeat([True, False], 6)


def true_crossing(score):
    """The probability of a connection between the hemispheres."""
    return 0.05 + 0.55 * expit((score - 100) / 5)


# Scores come in no order, and several subjects may share one.
rng = np.random.default_rng(0)
scores = rng.integers(75, 126, size=80).astype(float)
probability = np.where(is_left[:, None] == is_left, 0.7, true_crossing(scores)[:, None, None])
upper = np.triu(rng.random(probability.shape) < probability, 1)
net = lady.DynamicNetwork(upper | upper.mT, times=scores, actors=left + right)

# The default clock suits fast change. Twenty points to a unit expects smoother curves, and no gap is a night.
idata = lady.fit(net, n_dims=2, time_unit=20, max_step=None, random_seed=0, **chains)
print(lady.diagnose(idata))

# Predict at scores that nobody has.
grid = np.arange(77.5, 123, 5)
predicted = lady.forecast(idata, times=grid, random_seed=0)
crossing = lady.edge_probability(predicted, actor=left, partner=right, summary=None).mean(["actor", "partner"])
curve = crossing.quantile([0.025, 0.5, 0.975], ["chain", "draw"]).T.to_pandas().rename_axis(index="score", columns=None)
curve.columns = ["lower", "median", "upper"]
curve["truth"] = true_crossing(grid)
print(curve.round(2))
curve.to_csv(args.output / "crossing.csv")

_, ax = plt.subplots(layout="constrained")
ax.fill_between(grid, curve["lower"], curve["upper"], alpha=0.3, label="95% interval")
ax.plot(grid, curve["median"], label="posterior median")
ax.plot(grid, curve["truth"], "k--", label="truth")
ax.set(xlabel="score", ylabel="probability of a connection between the hemispheres")
ax.legend()
plt.savefig(args.output / "crossing.png")
