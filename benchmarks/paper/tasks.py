"""The forecasting and prediction tasks that every model is set, and how they are scored."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import lady_pymc as lady
from lady_pymc.posterior.summaries import scores as scoring

# Counted from 0, so that each is also the number of windows seen before it: t45 to t50, and t11 to t51.
SIMULATION_TARGETS = range(44, 50)
SCHOOL_TARGETS = range(10, 51)
REFIT_TARGETS = range(13, 51, 6)


def simulated_set(index: int) -> tuple[Any, Any]:
    """A network to fit, and a replicate of it to predict."""
    return lady.datasets.regimes(random_seed=2 * index), lady.datasets.regimes(random_seed=2 * index + 1)


def school_days() -> tuple[Any, Any]:
    """Both days, on the paper's 120 actors."""
    return lady.datasets.primary_school(day=1), lady.datasets.primary_school(day=2)


def dyads(matrices: ArrayLike) -> np.ndarray:
    """Each pair once, from (..., actor, actor)."""
    matrices = np.asarray(matrices)
    return matrices[(..., *np.triu_indices(matrices.shape[-1], 1))].ravel()


def auc(adjacency: ArrayLike, probability: ArrayLike) -> float:
    """The area under the ROC curve, over all the windows given."""
    return scoring.auc(dyads(adjacency), dyads(probability))


def scores(adjacency: ArrayLike, probability: ArrayLike) -> dict[str, float]:
    """The AUC, and two scores that the paper does not use."""
    return scoring.score(dyads(adjacency), dyads(probability))
