"""How well probabilities predict edges."""

import numpy as np
from sklearn.metrics import average_precision_score, roc_auc_score

SCORES = ("auc", "average_precision", "log_loss")
_SUREST = 1e-12  # a wrong forecast of exactly 0 or 1 costs 27.6, not infinity


def auc(edges: np.ndarray, probability: np.ndarray, weights: np.ndarray | None = None) -> float:
    """The area under the ROC curve, or NaN unless there are both edges and non-edges."""
    met = np.asarray(edges).ravel() > 0
    if met.all() or not met.any():
        return np.nan
    return float(roc_auc_score(met, np.ravel(probability), sample_weight=weights))


def log_loss(edges: np.ndarray, probability: np.ndarray, weights: np.ndarray | None = None) -> float:
    """The mean negative log probability of what happened, or NaN if there is nothing to score."""
    of_outcome = np.where(np.asarray(edges) > 0, probability, 1 - probability)
    return float(-np.average(np.log(np.maximum(of_outcome, _SUREST)), weights=weights)) if of_outcome.size else np.nan


def score(edges: np.ndarray, probability: np.ndarray, weights: np.ndarray | None = None) -> dict[str, float]:
    """AUC, average precision and log loss of observed dyads, or of a weighted sample. A positive count is an edge."""
    met, probability = np.asarray(edges).ravel() > 0, np.ravel(probability)
    precision = float(average_precision_score(met, probability, sample_weight=weights)) if met.any() else np.nan
    found = auc(met, probability, weights), precision, log_loss(met, probability, weights)
    return dict(zip(SCORES, found, strict=True))


class Reliability:
    """For each method, forecasts and outcomes summed in bins of the forecast."""

    EDGES = np.array([0, 1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.7, 1])

    def __init__(self) -> None:
        self._sums: dict[str, np.ndarray] = {}

    def add(self, method: str, edges: np.ndarray, probability: np.ndarray, weights: np.ndarray | None = None) -> None:
        bins, each = np.digitize(probability, self.EDGES[1:-1]), np.ones(len(edges)) if weights is None else weights
        sums = [np.bincount(bins, each * values, len(self.EDGES) - 1) for values in (1, probability, edges > 0)]
        self._sums[method] = self._sums.get(method, 0) + np.array(sums, dtype=float)

    def to_dict(self) -> dict[str, list]:
        """Columns as plain lists, which pandas can compare and copy among a table's `attrs`."""
        rows = [
            (method, float(self.EDGES[k]), float(self.EDGES[k + 1]), int(count), forecast / count, met / count)
            for method, sums in self._sums.items()
            for k, (count, forecast, met) in enumerate(sums.T.tolist())
            if count
        ]
        names = ("method", "lower", "upper", "dyads", "forecast", "observed")
        return {name: [row[k] for row in rows] for k, name in enumerate(names)}
