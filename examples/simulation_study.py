"""The paper's simulation: choose the dimension, fit, compare with the truth, and forecast as windows arrive.

python examples/simulation_study.py [--small] [--output FOLDER]
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt

import lady_pymc as lady

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
parser.add_argument("--small", action="store_true", help="chains of a few seconds, too short to converge")
parser.add_argument("--output", type=Path, default=Path("lady-examples/simulation"))
args = parser.parse_args()
args.output.mkdir(parents=True, exist_ok=True)
chains = {"tune": 40, "draws": 20, "thin": 1, "chains": 1} if args.small else {}

# Thirty pupils who switch among five patterns of contact.
net = lady.datasets.regimes(random_seed=0)
truth = lady.datasets.regime_probabilities()

# The paper's rule: add dimensions until one more gains less than 0.01 in AUC.
dimensions = lady.select_dims(net, random_seed=0, **chains)
print(dimensions.round(3).to_string(index=False))
n_dims = dimensions.loc[dimensions["chosen"], "n_dims"].item()

idata = lady.fit(net, n_dims, random_seed=0, **chains)
print(lady.diagnose(idata))
error = abs(lady.edge_probability(idata) - truth).mean().item()
print(f"Mean absolute error of the edge probabilities: {error:.3f}")
lady.plots.fit_against_truth(idata, truth=truth)
plt.savefig(args.output / "fit.png")

# Do networks drawn from the fit look like the data?
statistics = lady.network_statistics(idata, by=["gender", "class"], random_seed=0)
print("Share of observed values inside their 95% predictive intervals:")
print(lady.statistics_table(statistics).groupby("statistic")["inside"].mean().round(2).to_string())
lady.plots.statistics(statistics)
plt.savefig(args.output / "checks.png")

# Forecast each of the last windows from those before it. Four pupils go home at the 46th, without warning.
scores = lady.backtest(net, origins=range(44, 46 if args.small else 50), n_dims=n_dims, random_seed=0, **chains)
print(scores.pivot(index="method", columns="origin", values="auc").round(3))
scores.to_csv(args.output / "backtest.csv", index=False)
