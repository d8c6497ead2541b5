"""Exposure in a two-mode network, where actors meet by going to the same place in the same window."""

import numpy as np

from lady_pymc._util.memory import pieces
from lady_pymc.posterior.draws import BLOCK_VALUES, Draws


def sharing_hazard(
    draws: Draws, windows: np.ndarray, sick: np.ndarray, others: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """−log P(no place is shared with a case) as (actor, sample), and the expected number of places that are.

    `others` are of the first kind. A case of the second kind is a place at which all who come are exposed.
    """
    rows, places = draws.cells.sides
    hazard, shared = np.zeros((len(others), draws.n_samples)), np.zeros(len(others))
    visitors, is_clean = sick[np.isin(sick, rows)], ~np.isin(places, sick)[:, None]
    asked = draws.cells.number(np.union1d(others, visitors)[:, None], places).ravel()
    for window in windows:
        draws.expect(window, asked)
        spared = np.prod(1 - _visits(draws, window, visitors), axis=0) * is_clean
        for part in pieces(len(others), BLOCK_VALUES // (len(places) * draws.n_samples)):
            both = _visits(draws, window, others[part]) * (1 - spared)
            hazard[part] -= np.log1p(-np.minimum(both, 1 - 1e-12)).sum(axis=1)
            shared[part] += both.sum(axis=1).mean(axis=1)
    return hazard, shared


def _visits(draws: Draws, window: int, actors: np.ndarray) -> np.ndarray:
    """(actor, place, sample) chances of a tie."""
    dyads = draws.cells.number(actors[:, None], draws.cells.sides[1])
    chance = (
        draws.likelihood.contact_probability(draws.logit(window, dyads.ravel())) if len(actors) else np.empty((0, 1))
    )
    return (chance * draws.allows(dyads.ravel())[:, None]).reshape(*dyads.shape, chance.shape[1])
