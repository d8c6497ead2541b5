"""Whether heavy-tailed innovations of the baseline would improve the preset's forecasts.

One fit of the whole log gives the coefficients, and the baseline, which each window's contacts all but fix.
At each origin the earlier baselines then train an autoregression, with Gaussian or with Student-t innovations.
Both share what the coefficients know of the future, so only their difference means anything.
"""

from typing import Any

import numpy as np
from scipy.special import expit

import lady_pymc as lady
from benchmarks.forecast import logs
from benchmarks.forecast.skill import SHORT
from lady_pymc.model.presets import FORECAST_PRIORS
from lady_pymc.posterior.summaries.scores import log_loss

DEGREES_OF_FREEDOM = {"gaussian": 1e6, "student": 4.0}
LEVELS = (np.arange(200) + 0.5) / 200


def next_baseline(path: np.ndarray, freedom: float, rng: np.random.Generator, sweeps: int = 400) -> np.ndarray:
    """Predictive draws by Gibbs sampling, with a gamma weight on each innovation."""
    centred, (shape, scale) = path - path.mean(), FORECAST_PRIORS.baseline_deviation
    x, y = np.column_stack([np.ones(len(path) - 1), centred[:-1]]), centred[1:]
    weights, variance, draws = np.ones(len(y)), scale / shape, []
    for _ in range(sweeps):
        covariance = np.linalg.inv((x.T * weights) @ x / variance + np.diag([0.01, 10.0]))
        slopes = rng.multivariate_normal(covariance @ (x.T * weights) @ y / variance, covariance, method="cholesky")
        squares = (y - x @ slopes) ** 2
        variance = (scale + weights @ squares / 2) / rng.gamma(shape + len(y) / 2)
        weights = rng.gamma((freedom + 1) / 2, 2 / (freedom + squares / variance))
        draws.append(slopes @ [1, centred[-1]] + np.sqrt(variance) * rng.standard_t(freedom, 20))
    return path.mean() + np.ravel(draws[sweeps // 4 :])


def compare(name: str) -> dict[str, Any]:
    net, rng = logs.load(name), np.random.default_rng(0)
    idata = lady.fit(net, preset="forecast", random_seed=0, **SHORT | {"tune": 50, "draws": 30})
    path, coefficient = (idata["posterior"][v].mean(["chain", "draw"]).values for v in ("baseline", "coefficient"))
    effects, ties = idata["constant_data"]["covariates"].values @ coefficient, net.dyad_values()[0]

    def loss(origin: int, freedom: float) -> float:
        baselines = np.quantile(next_baseline(path[:origin], freedom, rng), LEVELS)
        return log_loss(ties[origin], expit(baselines[:, None] + effects[origin]).mean(axis=0))

    return {
        kind: [loss(origin, freedom) for origin in logs.origins(name, net)]
        for kind, freedom in DEGREES_OF_FREEDOM.items()
    }
