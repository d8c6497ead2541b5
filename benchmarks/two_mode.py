"""Two-mode networks: the error on planted blocks, and weekly forecasts of who posts on which topic of a forum.

python -m benchmarks.two_mode

LADY_DATA must hold fb_forum.csv.gz, with the header time,user,topic.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression

import lady_pymc as lady
from benchmarks.common import DOCS, data_file, fill, table
from lady_pymc.posterior.summaries.scores import score

QUIET = {"random_seed": 0, "cores": 1, "progressbar": False}
FIRST_ORIGIN, EVERY = 4, 3
MEMORIES = np.array([0, 0.5, 0.8, 0.95])  # the weights of the regression's moving averages on the past
N_ZEROS = 30_000  # that it is trained on, of each week


def planted_error(seed: int, method: str) -> float:
    """40 users and 15 topics in three blocks. After 8 of 16 windows the users go on to the next block's topics."""
    liked = (np.arange(40) + (np.arange(16)[:, None] >= 8)) % 3
    truth = np.where(liked[..., None] == np.arange(15) % 3, 0.6, 0.03)
    net = lady.DynamicNetwork(np.random.default_rng(seed).random(truth.shape) < truth)
    found = lady.edge_probability(lady.fit(net, preset="adaptive", method=method, **QUIET))
    return float(np.sqrt(((found - truth) ** 2).mean()))


def regression(ties: np.ndarray, origins: range) -> Iterator[np.ndarray]:
    """On each pair's moving averages, and the logarithms of those of the user's and of the topic's activity."""
    rng, averages, rows = np.random.default_rng(0), np.zeros((*ties.shape[1:], len(MEMORIES))), []
    for week, seen in enumerate(ties[: origins[-1] + 1]):
        sides = (np.log(0.02 + averages.sum(axis, keepdims=True)) for axis in (0, 1))
        terms = np.concatenate(np.broadcast_arrays(averages**0.5, *sides), axis=-1).reshape(seen.size, -1)
        if week in origins:
            x, y, weights = map(np.concatenate, zip(*rows, strict=True))
            yield (
                LogisticRegression(C=100, solver="newton-cholesky", tol=1e-8)
                .fit(x, y, weights)
                .predict_proba(terms)[:, 1]
            )
        if week:
            share = np.where(seen.ravel(), 1, N_ZEROS / seen.size)
            kept = rng.random(seen.size) < share
            rows.append((terms[kept], seen.ravel()[kept], 1 / share[kept]))
        averages = MEMORIES * averages + (1 - MEMORIES) * seen[..., None]


def forum() -> str:
    net = lady.read_contacts(data_file("fb_forum.csv.gz"), "1W", two_mode=True)
    ties, origins, rows = net.to_numpy(), range(FIRST_ORIGIN, net.n_times - 1, EVERY), []  # the last week is not whole
    for origin, rival in zip(origins, regression(ties, origins), strict=True):
        fit = lady.fit(net.isel(time=slice(origin)), preset="forecast", method="variational", draws=100, **QUIET)
        ours = lady.edge_probability(lady.forecast(fit, random_seed=0)).values
        for name, chances in (("the forecast preset", ours), ("the regression", rival)):
            rows.append({"name": name, "origin": origin, **score(ties[origin].ravel(), chances.ravel())})
            print(rows[-1], chances.sum(), ties[origin].sum(), flush=True)
    scores = pd.DataFrame(rows)
    wins = scores.loc[scores.groupby("origin")["log_loss"].idxmin(), "name"].value_counts()
    cells = [
        [name, f"{s.auc:.3f}", f"{s.average_precision:.3f}", f"{1000 * s.log_loss:.2f}", wins.get(name, 0)]
        for name, s in scores.groupby("name").mean().iterrows()
    ]
    return table([f"mean of {len(origins)} weeks", "AUC", "average precision", "log loss × 1,000", "weeks won"], cells)


def main() -> None:
    errors = [max(planted_error(seed, method) for seed in range(3)) for method in ("auto", "variational")]
    planted = 'On three planted networks the RMSE is at most {:.3f}, and {:.3f} with `method="variational"`.'
    fill(DOCS / "kinds.md", "two-mode", f"{forum()}\n\n{planted.format(*errors)}")


if __name__ == "__main__":
    main()
