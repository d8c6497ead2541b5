"""Outbreaks in an office's second week: on forecast networks, on the contacts that followed, and on a static network.

    python examples/outbreaks.py [--small] [--output FOLDER]

It needs the extra [epidemics]. The data come from the folder that LADY_DATA names, or else are downloaded once.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import starsim as ss

import lady_pymc as lady

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
parser.add_argument("--small", action="store_true", help="fewer runs")
parser.add_argument("--output", type=Path, default=Path("lady-examples/outbreaks"))
args = parser.parse_args()
args.output.mkdir(parents=True, exist_ok=True)
n_runs = 30 if args.small else 200

# Times are seconds since the first Monday began. The model sees the first week, and the second's opening hours.
office = lady.datasets.workplace(drop_empty=True)
first_week = office.times < 7 * 86_400
seen, followed = office.isel(time=first_week), office.isel(time=~first_week)
idata = lady.fit(seen, preset="forecast", method="variational", draws=n_runs, random_seed=0)
ahead = lady.forecast(idata, times=followed.times, random_seed=0)

# The usual shortcut: whoever met in the first week is tied for good, and shares that week's hours of contact evenly.
met = np.nansum(seen.to_numpy(), axis=0) > 0
static = lady.DynamicNetwork(met[None], actors=office.actors)
hours_a_day = seen.n_edges / static.n_edges / 5

BETA = 0.15  # the chance of infection in an hour with a contact
networks = {
    "forecast": (lady.to_starsim(ahead, step="1D", random_seed=0), BETA),
    "what followed": (lady.to_starsim(followed, step="1D"), BETA),
    "static": (lady.to_starsim(static, repeat=True), 1 - (1 - BETA) ** hours_a_day),
}


def outbreak(network: ss.Network, beta: float, seed: int) -> np.ndarray:
    """How many have been infected by each day. The seed picks the first cases, and the forecast's draw."""
    # Starsim would read a bare number as a yearly rate.
    disease = ss.SIR(beta={"contacts": beta}, init_prev=0.05, dur_inf=ss.days(4), p_death=0)
    days = {"start": ss.days(0), "stop": ss.days(4), "dt": ss.days(1)}
    sim = ss.Sim(n_agents=office.n_actors, networks=network, diseases=disease, rand_seed=seed, verbose=0, **days).run()
    return office.n_actors - sim.results.sir.n_susceptible.values


days, sizes = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday"], {}
_, ax = plt.subplots(layout="constrained")
for name, (network, beta) in networks.items():
    infected = np.array([outbreak(network, beta, seed) for seed in range(n_runs)])
    sizes[name] = infected[:, -1]
    ax.plot(days, infected.mean(axis=0), marker="o", label=name)
    ax.fill_between(days, *np.quantile(infected, [0.25, 0.75], axis=0), alpha=0.2)
ax.set(ylabel="people infected so far", title="The mean and the middle half of the runs")
ax.legend()
plt.savefig(args.output / "outbreaks.png")

pd.DataFrame(sizes).to_csv(args.output / "sizes.csv", index=False)
print(f"People infected by Friday, of {office.n_actors}, in {n_runs} runs:")
print(pd.DataFrame(sizes).describe().loc[["mean", "25%", "50%", "75%"]].round(1))
