"""Simple forecasts to measure the model against. Each sees only the windows before its origin."""

import warnings
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.linalg import LinAlgWarning
from scipy.optimize import minimize_scalar
from scipy.special import expit
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression

from lady_pymc._util.memory import require_memory
from lady_pymc.model.covariates import Covariates
from lady_pymc.model.covariates.past import Past
from lady_pymc.model.presets import grouping_attributes
from lady_pymc.network import DynamicNetwork
from lady_pymc.network.samples import PairSample
from lady_pymc.posterior.summaries.scores import log_loss

BASELINES = ("constant", "persistence", "moving_average", "history_regression")
_FAST, _MIDDLE, _SLOW = 0.7, 0.8, 0.95  # each moving average's weight on the past
# A weak ridge, of variance 100. It is set by scaling the terms, as scikit-learn's versions name its option differently.
_WIDEN = 10.0


def baseline_forecasts(
    net: DynamicNetwork, origins: Sequence[int], horizon: int = 1
) -> Iterator[dict[str, np.ndarray]]:
    """For each origin, in rising order, each baseline's probabilities for the `PairSample` so many windows ahead."""
    if net.layers is not None:  # each has baselines of its own
        each = [baseline_forecasts(net.isel(layer=k), origins, horizon) for k in range(len(net.layers))]
        for found in zip(*each, strict=True):
            yield {name: np.concatenate([forecasts[name] for forecasts in found]) for name in BASELINES}
        return
    samples, terms, averages = zip(*_history(net, max(origins) + 1, horizon - 1), strict=True)
    skipped = [PairSample.of(net.ties, window) for window in range(horizon - 1)]
    regression = LogisticRegression(solver="newton-cholesky", tol=1e-6, warm_start=True)
    for origin in origins:
        known = max(origin - horizon + 1, 0)  # earlier origins whose outcome has been seen
        rate = _rate(PairSample.joined([*skipped[:origin], *samples[:known]]), 0.5)
        forecasts = dict.fromkeys(BASELINES, np.full(len(terms[origin]), rate))
        rows = (
            slice(min(known - 1, 1), known) if known else slice(1)
        )  # the first window has no past to be predicted from
        seen, x = PairSample.joined(samples[rows]), np.concatenate(terms[rows])
        met = seen.values > 0
        if known > 1 and met.any() and not met.all():
            after = [_rate(seen[x[:, 0] == last], rate) for last in (0, 1)]
            forecasts["persistence"] = np.where(terms[origin][:, 0] == 1, after[1], after[0])
            weight = _weight_against(rate, seen, np.concatenate(averages[rows]))
            forecasts["moving_average"] = weight * averages[origin] + (1 - weight) * rate
            with warnings.catch_warnings():
                # A few windows can be separated perfectly; the ridge still gives a forecast.
                warnings.simplefilter("ignore", (ConvergenceWarning, LinAlgWarning))  # type: ignore[arg-type]
                # The tolerance is on the mean gradient, which is as small as the ties of a large network are rare.
                regression.set_params(tol=1e-6 if seen.weights is None else 1e-4 * rate)
                regression.fit(_WIDEN * x, met, sample_weight=seen.weights)
            forecasts["history_regression"] = expit(
                _WIDEN * terms[origin] @ regression.coef_[0] + regression.intercept_
            )
        yield forecasts


def _rate(seen: PairSample, prior: float) -> float:
    """The share of edges, with one more dyad at `prior` to keep it off 0 and 1."""
    total = len(seen.cells) if seen.weights is None else seen.weights.sum()
    return float((np.count_nonzero(seen.values) + prior) / (total + 1))


def _weight_against(rate: float, seen: PairSample, average: np.ndarray) -> float:
    """The mixture of a moving average with the rate that best predicted the past: alone, it says 0."""
    fitted = minimize_scalar(
        lambda weight: log_loss(seen.values, weight * average + (1 - weight) * rate, seen.weights),
        bounds=(0, 1),
        options={"xatol": 0.01},
    )
    return float(fitted.x)


def _history(net: DynamicNetwork, n_windows: int, ahead: int) -> Iterator[tuple[PairSample, np.ndarray, np.ndarray]]:
    """The sample `ahead` of each window, with the regression's terms (cell, term) and the moving average before it."""
    groups = [f"same({name})" for name in grouping_attributes(net)[:1]]
    size = 32.0 * n_windows * PairSample.usual_size(net.ties) * (6 + len(groups))
    require_memory(size, "the history regression's terms", "use a wider window=, drop_empty=True, or earlier origins")
    # The averages go by their weights, which stand where the terms of the past have a half-life.
    of_past = [
        "last_edge",
        f"history({_FAST})",
        f"history({_SLOW})",
        "shared_neighbours",
        f"shared_neighbours({_FAST})",
    ]
    covariates, kept = Covariates.resolve([*of_past, *groups], net), net.ties.ever_tied if net.cells.many else None
    followed = np.arange(net.n_dyads) if kept is None else kept
    weights = np.array([0.0, _FAST, _MIDDLE, _SLOW])[:, None]
    state = np.zeros((len(weights), len(followed)))
    for window in range(n_windows):
        (last, fast, middle, slow), sample = state, PairSample.of(net.ties, window + ahead)
        past = Past.of_averages(net.cells, last, {_FAST: fast, _SLOW: slow}, kept).asking(sample.cells)
        sent, received = (np.log(0.1 + past.matrix(_FAST).sum(axis)) for axis in (1, 0))
        columns = covariates.columns(covariates.of_attributes(net, sample.cells, window), past, 0.0)
        yield sample, np.insert(columns, 5, sent[past.pairs[0]] + received[past.pairs[1]], axis=0).T, past.pick(middle)
        values, observed = net.ties.of_cells(window, followed)
        state = np.where(observed, weights * state + (1 - weights) * (values > 0), state)
