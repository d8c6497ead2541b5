"""Simple forecasts to measure the model against. Each sees only the windows before its origin."""

import warnings
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.linalg import LinAlgWarning
from scipy.optimize import minimize_scalar
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression

from lady_pymc._util.memory import require_memory
from lady_pymc.model.covariates import Covariates
from lady_pymc.model.covariates.past import Past
from lady_pymc.model.presets import grouping_attributes
from lady_pymc.network import DynamicNetwork
from lady_pymc.posterior.summaries.scores import log_loss

BASELINES = ("constant", "persistence", "moving_average", "history_regression")
_FAST, _MIDDLE, _SLOW = 0.7, 0.8, 0.95  # each moving average's weight on the past
# A weak ridge, of variance 100. It is set by scaling the terms, as scikit-learn's versions name its option differently.
_WIDEN = 10.0


def baseline_forecasts(net: DynamicNetwork, origins: Sequence[int]) -> Iterator[dict[str, np.ndarray]]:
    """For each origin, in rising order, each baseline's (dyad,) probabilities for the next window."""
    terms, averages = _history(net, max(origins) + 1)
    values, observed = net.dyad_values(slice(0, max(origins)))
    regression = LogisticRegression(solver="newton-cholesky", tol=1e-6, warm_start=True)
    for origin in origins:
        rate = _rate(values[:origin][observed[:origin]] > 0, 0.5)
        forecasts = dict.fromkeys(BASELINES, np.full(net.n_dyads, rate))
        rows = observed[1:origin]  # the first window has no past to be predicted from
        met, x = values[1:origin][rows] > 0, terms[1:origin][rows]
        if met.any() and not met.all():
            after = [_rate(met[x[:, 0] == last], rate) for last in (0, 1)]
            forecasts["persistence"] = np.where(terms[origin, :, 0] == 1, after[1], after[0])
            weight = _weight_against(rate, met, averages[1:origin][rows])
            forecasts["moving_average"] = weight * averages[origin] + (1 - weight) * rate
            with warnings.catch_warnings():
                # A few windows can be separated perfectly; the ridge still gives a forecast.
                warnings.simplefilter("ignore", (ConvergenceWarning, LinAlgWarning))  # type: ignore[arg-type]
                regression.fit(_WIDEN * x, met)
            forecasts["history_regression"] = regression.predict_proba(_WIDEN * terms[origin])[:, 1]
        yield forecasts


def _rate(met: np.ndarray, prior: float) -> float:
    """The share of edges, with one more dyad at `prior` to keep it off 0 and 1."""
    return float((met.sum() + prior) / (met.size + 1))


def _weight_against(rate: float, met: np.ndarray, average: np.ndarray) -> float:
    """The mixture of a moving average with the rate that best predicted the past: alone, it says 0."""
    fitted = minimize_scalar(
        lambda weight: log_loss(met, weight * average + (1 - weight) * rate), bounds=(0, 1), options={"xatol": 0.01}
    )
    return float(fitted.x)


def _history(net: DynamicNetwork, n_windows: int) -> tuple[np.ndarray, np.ndarray]:
    """The regression's terms (time, dyad, term), and the moving average (time, dyad), before each window."""
    groups = [f"same({name})" for name in grouping_attributes(net)[:1]]
    shape = (n_windows, net.n_dyads, 6 + len(groups))
    cure = "use a wider window=, drop_empty=True, or earlier origins"
    require_memory(24.0 * np.prod(shape, dtype=float), "the history regression's terms", cure)
    terms, averages = np.empty(shape), np.empty(shape[:2])
    # The averages go by their weights, which stand where the terms of the past have a half-life.
    of_past = [
        "last_edge",
        f"history({_FAST})",
        f"history({_SLOW})",
        "shared_neighbours",
        f"shared_neighbours({_FAST})",
    ]
    covariates = Covariates.resolve([*of_past, *groups], net)
    fixed, (first, second) = covariates.of_attributes(net), net.cells.pairs()
    weights = np.array([0.0, _FAST, _MIDDLE, _SLOW])[:, None]
    state = np.zeros((len(weights), net.n_dyads))
    for window in range(n_windows):
        last, fast, averages[window], slow = state
        past = Past.of_averages(net.cells, last, {_FAST: fast, _SLOW: slow})
        sent, received = (np.log(0.1 + past.matrix(_FAST).sum(axis)) for axis in (1, 0))
        terms[window] = np.insert(covariates.columns(fixed, past, 0.0), 5, sent[first] + received[second], axis=0).T
        values, observed = net.dyad_values(slice(window, window + 1))
        state = np.where(observed, weights * state + (1 - weights) * (values > 0), state)
    return terms, averages
