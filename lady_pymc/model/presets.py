"""Named combinations of the model's options."""

from typing import Any

import pandas as pd
from pandas.api.types import is_numeric_dtype

from lady_pymc._util.arguments import check_choice
from lady_pymc.model.clock import Clock
from lady_pymc.model.covariates.factors import is_argument
from lady_pymc.model.priors import Priors
from lady_pymc.network import DynamicNetwork

MOST_ATTRIBUTES = 4  # each costs a covariate, and a table of personal details can have hundreds
# Windows between these lengths, in seconds, can show a daily rhythm. Shorter steps are likelier to count windows.
SHORTEST_WINDOW, LONGEST_WINDOW = 60, 43_200

FORECAST_PRIORS = Priors(
    # Nearly empty windows give the log density a long lower tail. A variance that is free to follow it
    # overstates the upper one, and with it the expected number of contacts.
    baseline_deviation=(30, 6),
    baseline_home=(10, 0.02),
    rate=(20, 5),
    coefficient_variance=2,
    # For those who add them: paths that move freely explain each window after the fact, in place of its past.
    position_deviation=(1e5, 500),
    position_home=(1e5, 200),
    position_start=(20, 2),
    sociality_deviation=(1e5, 5000),
    sociality_home=(1e5, 200),
    sociality_start=(20, 2),
)


ADAPTIVE_PRIORS = Priors(position_step=(1, 0.003), sociality_step=(1, 0.003), baseline_step=(1, 0.03))
MOST_DIMS = 12


def _adaptive(net: DynamicNetwork) -> dict[str, Any]:
    # Spare dimensions let groups pass each other. Each also adds noise, which few actors cannot afford.
    n_dims = min(2 + net.n_actors // 10, MOST_DIMS, net.n_actors - 1)
    options = {"isotropic": True, "tempo": True, "sociality": True, "dynamics": "random_walk"}
    return options | {"n_dims": n_dims, "priors": ADAPTIVE_PRIORS}


def _columns(net: DynamicNetwork) -> dict[str, pd.Series]:
    """The attributes whose names can stand in a term."""
    return {str(name): column for name, column in net.attributes.items() if is_argument(str(name))}


def grouping_attributes(net: DynamicNetwork) -> list[str]:
    """The attributes that sort actors into groups, the finest first: neither names, which all differ, nor constants."""
    levels = {name: c.nunique() for name, c in _columns(net).items() if 2 <= c.nunique() <= max(c.count() // 2, 2)}
    measured = _measured_attributes(net)  # an age or a class number may be either, so these come last
    return sorted(levels, key=lambda name: (name in measured, -levels[name]))


def _measured_attributes(net: DynamicNetwork) -> list[str]:
    return [name for name, column in _columns(net).items() if is_numeric_dtype(column) and column.nunique() > 2]


def _forecast(net: DynamicNetwork) -> dict[str, Any]:
    groups = grouping_attributes(net)
    attributes = [f"same({name})" for name in groups]
    attributes += [f"difference({name})" for name in _measured_attributes(net) if name not in groups]
    in_days = SHORTEST_WINDOW <= Clock.for_times(net.times).step <= LONGEST_WINDOW
    covariates = [
        *attributes[:MOST_ATTRIBUTES],
        *(f"same({name}):{term}" for name in groups[:1] for term in ("acquainted", "proximity(2)")),
        *("history(4)", "share(32)", "acquainted", *(["reciprocity(4)"] if net.directed else [])),
        *("activity", "activity(4)", "overlap:recent", "overlap(32)", "proximity(2)"),
        *(("daily_rhythm", "night", "day_off") if in_days else ("silence",)),
    ]
    return {
        "n_dims": 0,
        "dynamics": "reverting",
        "shrinkage": True,
        "covariates": covariates,
        "priors": FORECAST_PRIORS,
    }


PRESETS = {"adaptive": _adaptive, "forecast": _forecast}


def preset_options(name: str, net: DynamicNetwork) -> dict[str, Any]:
    """The options of `build_model` that a preset stands for on this network."""
    check_choice("preset", name, PRESETS)
    return PRESETS[name](net)
