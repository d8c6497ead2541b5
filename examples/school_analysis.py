"""A day in a primary school: fit the morning, check the fit, follow the day online, and ask who is at risk.

    python examples/school_analysis.py [--small] [--output FOLDER]

The data come from the folder that LADY_DATA names, or else are downloaded once.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt

import lady_pymc as lady

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
parser.add_argument("--small", action="store_true", help="a third of the pupils, and chains too short to converge")
parser.add_argument("--output", type=Path, default=Path("lady-examples/school"))
args = parser.parse_args()
args.output.mkdir(parents=True, exist_ok=True)
chains = {"tune": 40, "draws": 20, "thin": 1, "chains": 1} if args.small else {}

# Face-to-face contacts of 120 pupils and teachers, in windows of ten minutes.
day = lady.datasets.primary_school(day=1)
if args.small:
    day = day.isel(actor=slice(None, None, 3))
morning = day.isel(time=slice(20))

# The paper's model describes what happened.
idata = lady.fit(morning, n_dims=4, random_seed=0, **chains)
print(lady.diagnose(idata))
lady.save(idata, args.output / "morning.nc")
lady.plots.probability_matrices(idata, by="class")
plt.savefig(args.output / "probabilities.png")

statistics = lady.network_statistics(idata, by=["gender", "class"], random_seed=0)
print("Share of observed values inside their 95% predictive intervals:")
print(lady.statistics_table(statistics).groupby("statistic")["inside"].mean().round(2).to_string())
lady.plots.statistics(statistics)
plt.savefig(args.output / "checks.png")

# It forecasts poorly, so the preset takes over for what will happen. Two more windows arrive.
current = lady.fit(morning, preset="forecast", random_seed=0, **chains)
for window in [20, 21]:
    current = lady.update(current, day.isel(time=[window]), random_seed=window)

# Two pupils fall ill. Who is likeliest to meet one of them in the next half hour?
cases = day.actors[[5, 25]].tolist()
ahead = lady.forecast(current, steps=3, random_seed=0)
at_risk = lady.exposure(ahead, cases)
print(f"Likeliest to meet {cases[0]} or {cases[1]}:")
print(at_risk.join(day.attributes["class"]).head(10).round(2))
at_risk.to_csv(args.output / "at_risk.csv")
lady.plots.network(ahead, by="class", cases=cases)
plt.savefig(args.output / "forecast.png")
