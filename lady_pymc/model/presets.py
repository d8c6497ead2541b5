"""Named combinations of the model's options."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from lady_pymc._util.arguments import check_choice
from lady_pymc.model.clock import Clock
from lady_pymc.model.covariates.factors import SECONDS_PER_DAY, is_argument
from lady_pymc.model.learned.choice import can_be_returned
from lady_pymc.model.priors import Priors
from lady_pymc.network import DynamicNetwork
from lady_pymc.network.attributes import waves_of

MOST_ATTRIBUTES = 4  # each costs a covariate, and a table of personal details can have hundreds
# Windows between these lengths, in seconds, can show a daily rhythm. Shorter steps are likelier to count windows.
SHORTEST_WINDOW, LONGEST_WINDOW = 60, 43_200

FORECAST_PRIORS = Priors(
    # Nearly empty windows give the log density a long lower tail. A variance that is quite free to follow it
    # overstates the upper one, and with it the expected number of contacts. So does a wide prior on a coefficient
    # whose term has been zero so far.
    baseline_deviation=(5, 1),
    baseline_home=(10, 0.1),
    rate=(20, 5),
    coefficient_variance=0.25,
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
    n_dims = min(2 + net.n_actors // 10, MOST_DIMS)
    # Layers share only some of theirs, and their weights silence those that none needs.
    n_dims = min(round(n_dims * min(len(net.cells.layers) or 1, 4) ** 0.5), net.n_actors - 1)
    options = {"isotropic": True, "tempo": True, "sociality": True, "dynamics": "random_walk"}
    if net.ties.weights.max(initial=0) > 1 and net.effort is None:
        options["likelihood"] = "negative_binomial" if net.cells.layers else "hurdle"
    return options | {"n_dims": n_dims, "priors": ADAPTIVE_PRIORS, "reciprocity": can_be_returned(net)}


def _columns(net: DynamicNetwork) -> dict[str, pd.Series]:
    """The attributes whose names can stand in a term."""
    table = net.attributes
    waves = {column for name in table for column in waves_of(table, name)}
    if net.two_mode:  # a term compares the two ends of a tie
        table = table.loc[:, np.all([table.iloc[side].notna().any() for side in net.cells.sides], axis=0)]
    return {str(name): column for name, column in table.items() if is_argument(str(name)) and name not in waves}


def grouping_attributes(net: DynamicNetwork) -> list[str]:
    """The attributes that sort actors into groups, the finest first: neither names, which all differ, nor constants."""
    levels = {name: c.nunique() for name, c in _columns(net).items() if 2 <= c.nunique() <= max(c.count() // 2, 2)}
    measured = _measured_attributes(net)  # an age or a class number may be either, so these come last
    return sorted(levels, key=lambda name: (name in measured, -levels[name]))


def _measured_attributes(net: DynamicNetwork) -> list[str]:
    return [name for name, column in _columns(net).items() if is_numeric_dtype(column) and column.nunique() > 2]


def _of_attributes(net: DynamicNetwork, times_group: tuple[str, ...]) -> list[str]:
    """The attributes' own terms, and some that the finest grouping multiplies."""
    groups = grouping_attributes(net)
    terms = [f"same({name})" for name in groups]
    terms += [f"difference({name})" for name in _measured_attributes(net) if name not in groups]
    return [*terms[:MOST_ATTRIBUTES], *(f"same({name}):{term}" for name in groups[:1] for term in times_group)]


def shows_days(net: DynamicNetwork, day: float = SECONDS_PER_DAY) -> bool:
    """Whether the windows can show the rhythm of a day that is so long on their clock."""
    return SHORTEST_WINDOW <= Clock.for_times(net.times).step * SECONDS_PER_DAY / day <= LONGEST_WINDOW


def _forecast(net: DynamicNetwork) -> dict[str, Any]:
    covariates = [
        *_of_attributes(net, ("proximity(2)",)),
        *("habit", "share(32)", "acquainted", *(["reciprocity(4)"] if net.directed else [])),
        *("activity", "activity(4)", "surge:activity(4)", "novelty:degree", "overlap:recent", "overlap(32)"),
        *("proximity(2)", "proximity(2):shared_neighbours", "proximity(2):novelty"),
    ]
    if net.two_mode:  # an actor and a partner have no neighbour in common, and each kind is active in its own way
        covariates = [term for term in covariates if "overlap" not in term and "shared_neighbours" not in term]
        covariates += ["history(4)", "own_activity", "own_activity(4)", "own_activity(32)", "proximity(32)"]
    priors = FORECAST_PRIORS
    if shows_days(net):
        # A crowded window is a break, in which people stay with those of a moment ago and not with their room.
        covariates += ["surge:proximity(1)", "surge:proximity(8)", "recent", "absent", "daily_rhythm"]
        covariates += ["4:night", "4:day_off"]  # to silence a network takes more than the prior grants other terms
    else:
        covariates += ["presence(1)", "presence(32)", "4:silence"]
        # Hours swing about a level that lasts. Over weeks the level itself moves, as a network grows or wanes.
        priors = replace(priors, baseline_deviation=(5, 0.5), baseline_home=(2, 0.1))
    options = {"n_dims": 0, "dynamics": "reverting", "shrinkage": True}
    return options | {"covariates": covariates, "priors": priors}


def _first_forecast(net: DynamicNetwork) -> dict[str, Any]:
    """The forecast preset of release 0.1, by which its draws can be repeated and its checkpoints resume."""
    covariates = [
        *_of_attributes(net, ("acquainted", "proximity(2)")),
        *("history(4)", "share(32)", "acquainted", *(["reciprocity(4)"] if net.directed else [])),
        *("activity", "activity(4)", "overlap:recent", "overlap(32)", "proximity(2)"),
        *(("daily_rhythm", "night", "day_off") if shows_days(net) else ("silence",)),
    ]
    priors = replace(FORECAST_PRIORS, baseline_deviation=(30, 6), baseline_home=(10, 0.02), coefficient_variance=2)
    return _forecast(net) | {"covariates": covariates, "priors": priors}


PRESETS = {"adaptive": _adaptive, "forecast": _forecast, "forecast-0.1": _first_forecast}


def preset_options(name: str, net: DynamicNetwork) -> dict[str, Any]:
    """The options of `build_model` that a preset stands for on this network."""
    check_choice("preset", name, PRESETS)
    return PRESETS[name](net)
