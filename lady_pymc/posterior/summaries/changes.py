"""The steps at which the actors moved much further than they do when nothing happens."""

from numbers import Real

import numpy as np
import pandas as pd
from pymc import Model

from lady_pymc.compat import Result
from lady_pymc.model.clock import gaps
from lady_pymc.model.names import TEMPO, TIME
from lady_pymc.posterior.draws import Draws
from lady_pymc.posterior.logits import by_sample

#: A change has over so many times the variance of a quiet step.
FACTOR = 3
#: The default prior alone makes a step a change with a probability under 0.28, so the data must raise its odds
#: about eightfold to reach this.
MIN_PROBABILITY = 0.75


def change_points(
    idata: Result, *, min_probability: float = MIN_PROBABILITY, model: Model | None = None
) -> pd.DataFrame:
    """The times at which the network rearranged: a row for each, in order of time.

    In one draw, a step is a change if its tempo is over three times that of a quiet step, and at least a third of
    that of the steps beside it. A change that takes several steps has a row for each. The tempo already allows for a
    step's length, so a night is not by itself a change. Nor is a rise or fall in everyone's contacts alike.

    Args:
        idata: The result of `fit`, `pm.sample`, `update` or `load`, for `preset="adaptive"` or `tempo=True`.
        min_probability: Leave out the steps that are less likely than this to be changes. 0 lists every step.
        model: The model, if it was written by hand. Its tempo must be named "tempo".

    Returns:
        `time`, the first window after the change; `probability`, the share of the draws in which it is one; and
        `size`, how many times as far the actors moved as in a quiet step (the posterior median).

    Examples:
        >>> adaptive = lady.fit(net, preset="adaptive", random_seed=0)
        >>> lady.change_points(adaptive).columns.tolist()
        ['time', 'probability', 'size']
    """
    draws = Draws(idata, model)
    return changes_among(relative_tempo(draws), draws.times, min_probability)


def has_tempo(draws: Draws) -> bool:
    return TEMPO in draws.posterior and TIME in draws.posterior[TEMPO].dims and not draws.is_forecast


def relative_tempo(draws: Draws) -> np.ndarray:
    """(time, sample) tempo over that of the draw's quiet step, and NaN where no step leads into the window.

    The quiet tempo is the harmonic mean. That estimates the scale of inverse-gamma values, and large ones hardly
    move it, however many they are.
    """
    if draws.is_forecast:
        raise ValueError("This is a forecast, which has no changes to find. Pass the fit that it was made from.")
    if not has_tempo(draws):
        raise ValueError(
            'Changes are read from the tempo, and this model has none. Fit with preset="adaptive", or with tempo=True.'
        )
    stepped = np.r_[False, gaps(draws.times) > 0]
    tempo = by_sample(draws.posterior[TEMPO].variable, TIME)
    relative = np.full(tempo.shape, np.nan)
    if stepped.any():
        relative[stepped] = tempo[stepped] * (1 / tempo[stepped]).mean(axis=0)
    return relative


def changes_among(relative: np.ndarray, times: pd.Index, min_probability: float) -> pd.DataFrame:
    """The table of `change_points`, from `relative_tempo`."""
    if not (isinstance(min_probability, Real) and 0 <= min_probability <= 1):
        raise ValueError(f"min_probability must be a number from 0 to 1, not {min_probability!r}.")
    stepped = ~np.isnan(relative[:, 0])
    steps = relative[stepped]
    # Doubt about when a large change came spills into the steps beside it, and is no second change.
    padded = np.pad(steps, ((1, 1), (0, 0)))
    changed = (steps > FACTOR) & (FACTOR * steps >= np.maximum(padded[:-2], padded[2:]))
    table = pd.DataFrame(
        {"time": times[stepped], "probability": changed.mean(axis=1), "size": np.median(np.sqrt(steps), axis=1)}
    )
    return table[table["probability"] >= min_probability].reset_index(drop=True)
