"""Networks to try the model on."""

import numpy as np
import pandas as pd
import xarray as xr

from lady_pymc.data.network import DynamicNetwork

__all__ = ["regime_probabilities", "regimes"]

# (regime, number of steps)
_SCHEDULE = ((1, 8), (3, 4), (1, 4), (2, 4), (4, 6), (2, 4), (1, 7), (3, 4), (5, 4), (4, 5))


def regimes(random_seed: int | np.random.Generator | None = None) -> DynamicNetwork:
    """The simulation of Durante and Dunson (2016): 30 actors who switch among five regimes over 50 times.

    The actors have the attributes `class` and `gender`. The edges are drawn from `regime_probabilities()`.
    """
    truth = regime_probabilities()
    upper = np.triu(np.random.default_rng(random_seed).random(truth.shape) < truth.values, 1)
    return DynamicNetwork(upper | upper.swapaxes(1, 2), truth["time"], truth["actor"], _pupils())


def regime_probabilities() -> xr.DataArray:
    """The true edge probabilities of `regimes`: (time, actor, partner), NaN on the diagonal.

    The coordinate `regime` numbers each time's regime. The levels are a reconstruction from the paper's text.
    """
    pupils = _pupils()
    actor = pupils.index.to_numpy()

    def same(group: np.ndarray) -> np.ndarray:
        return group[:, None] == group

    def either(chosen: list[int]) -> np.ndarray:
        return np.isin(actor, chosen)[:, None] | np.isin(actor, chosen)

    same_class = same(pupils["class"].to_numpy())
    levels = {1: np.where(same_class, 0.8, 0.02), 2: np.where(same(pupils["gender"].to_numpy()), 0.8, 0.05)}
    levels[3] = np.where(~same_class & (np.maximum.outer(actor, actor) <= 20), 0.5, levels[1])
    levels[5] = np.where(either([1, 4, 10, 12]), 0.01, np.where(same(actor <= 15), 0.8, 0.02))
    levels[4] = np.where(either([16, 20, 26, 28]), 0.01, levels[5])
    order = [regime for regime, steps in _SCHEDULE for _ in range(steps)]
    return xr.DataArray(
        np.where(same(actor), np.nan, [levels[regime] for regime in order]),
        dims=("time", "actor", "partner"),
        coords={"time": np.linspace(0, 15, len(order)), "actor": actor, "partner": actor, "regime": ("time", order)},
        name="probability",
    )


def _pupils() -> pd.DataFrame:
    actor = np.arange(1, 31)
    male = (actor <= 5) | ((actor >= 16) & (actor <= 25))
    columns = {"class": np.repeat(["A", "B", "C"], 10), "gender": np.where(male, "M", "F")}
    return pd.DataFrame(columns, index=pd.Index(actor, name="actor"))
