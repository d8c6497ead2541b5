"""Gradient-boosted trees on the pairs' history, as a rival. They are grown afresh at each origin."""

from typing import Any

import numpy as np
from scipy.special import expit

from benchmarks.forecast import logs
from lady_pymc.model.covariates import Covariates
from lady_pymc.model.presets import grouping_attributes
from lady_pymc.posterior.summaries.scores import score

FEATURES = [
    *("last_edge", "history(1)", "history(4)", "history(32)", "share(32)", "activity", "activity(4)", "activity(32)"),
    *("shared_neighbours", "shared_neighbours(2)", "overlap(32)", "proximity(2)", "recent", "daily_rhythm"),
]
TREES = {"objective": "binary", "learning_rate": 0.06, "num_leaves": 12, "min_data_in_leaf": 50, "lambda_l2": 10}
ROUNDS = 120
KEPT = 0.2  # of the non-ties, for speed


def rolling(name: str) -> dict[str, Any]:
    import lightgbm

    net, rows = logs.load(name), []
    groups = [f"same({attribute})" for attribute in grouping_attributes(net)]
    features, ties = Covariates.resolve([*FEATURES, *groups], net).design(net), net.dyad_values()[0] > 0
    kept = ties | (np.random.default_rng(0).random(ties.shape) < KEPT)
    for origin in logs.origins(name, net):
        seen = slice(1, origin)
        data = lightgbm.Dataset(features[seen][kept[seen]], ties[seen][kept[seen]])
        trees = lightgbm.train(TREES | {"num_threads": 1, "verbosity": -1, "seed": 0}, data, ROUNDS)
        probability = expit(trees.predict(features[origin], raw_score=True) + np.log(KEPT))
        totals = {"expected": probability.sum(), "contacts": ties[origin].sum()}
        rows.append({"origin": origin, "method": "lightgbm", **score(ties[origin], probability), **totals})
    return {"rows": rows}
