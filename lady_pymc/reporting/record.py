"""How forecasts like the report's did on the log's own past."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lady_pymc._util.wording import counted
from lady_pymc.engines import ENGINES, Run
from lady_pymc.model.build import Specification
from lady_pymc.model.clock import seconds
from lady_pymc.model.settings import Settings
from lady_pymc.network import DynamicNetwork
from lady_pymc.network.labels import actor_positions
from lady_pymc.plots.dial import Dial
from lady_pymc.posterior.draws import Draws
from lady_pymc.posterior.forecasting.forecast import forecast
from lady_pymc.posterior.layers import marked
from lady_pymc.posterior.outlook.days import Days, next_day
from lady_pymc.posterior.summaries.exposure import exposed
from lady_pymc.reporting.prose import window_width
from lady_pymc.reporting.risk import LEVELS, SHORT_LIST, listed_cases, meetings

DRAWS = 100
MOST_CASES = 100  # at each origin
LEAST_SEEN = 3  # windows before an origin
LEAST_MEETINGS = 20  # for a verdict
NEAR = 1.25  # the most by which the expected total may be off, as a factor, to be about right
BOUNDS = (0, 0.01, 0.05, 0.2, 0.5, 1)
_BANDS = ("under 1%", "1% to 5%", "5% to 20%", "20% to 50%", "over 50%")


@dataclass(frozen=True)
class Trial:
    """A forecast of these times, from the windows before `origin`."""

    origin: int
    times: pd.Index


@dataclass(frozen=True)
class Record:
    """`trials` has a row for each past forecast, and `bands` one for each range of chances.

    Both count pairs of a case and another person: `pairs`, the meetings `expected`, and those that really `met`.
    Of those, `listed` were among the likeliest, `by_habit` among those who had met the case most, and `by_luck` would
    be in a list drawn at random.
    """

    trials: pd.DataFrame
    bands: pd.DataFrame

    @property
    def total(self) -> pd.Series:
        return self.trials.drop(columns="when").sum()

    @property
    def answer(self) -> str:
        expected, met = self.total[["expected", "met"]]
        if max(expected, met) < LEAST_MEETINGS:
            return "Too few meetings to tell"
        how = "Too high" if expected > NEAR * met else "Too low" if met > NEAR * expected else "About right"
        return f"{how} in total"

    @property
    def verdict(self) -> str:
        total = self.total
        return (
            f"In {counted(len(self.trials), 'test')} on this log's own past, such forecasts expected "
            f"{total['expected']:,.0f} meetings with a case, and {total['met']:,.0f} happened. "
            f"The {SHORT_LIST} likeliest people for each case held {total['listed'] / total['met']:.0%} of them."
        )


def plan_trials(net: DynamicNetwork, steps: int | None, most: int) -> list[Trial]:
    """The last stretches of so many windows that have a contact, or for None those that `next_day` would choose."""
    days = Days.of(net) if steps is None else None
    if days is None:
        origins = np.arange(net.n_times - (steps or 1), 0, -(steps or 1))
    else:
        origins = 1 + np.flatnonzero(np.diff(days.locate(seconds(net.times))[0]))[::-1]
    busy = np.unique(net.ties.edges // net.n_dyads)
    trials: list[Trial] = []
    for origin in origins.tolist():
        if len(trials) == most or origin < LEAST_SEEN or origin <= busy[0]:
            break
        if days is None:
            times = net.times[origin : origin + (steps or 1)].unique()
        else:
            times = next_day(net.isel(time=slice(origin)))
        times = times[(net.times[origin - 1] < times) & (times <= net.times[-1])]
        is_new = len(times) and not (trials and times[-1] >= trials[-1].times[0])
        if is_new and np.isin(_windows(net, times), busy).any():
            trials.append(Trial(origin, times))
    return trials[::-1]


def run_trials(
    net: DynamicNetwork,
    settings: Settings,
    trials: list[Trial],
    rng: np.random.Generator,
    tick: Callable[[], None],
    layer: int | None = None,
) -> Record | None:
    """Fit the model afresh before each trial, and take one actor after another as the case, in a `layer`."""
    rows, scored = [], []
    for trial in trials:
        earlier = net.isel(time=slice(trial.origin))
        model = Specification(earlier, replace(settings, covariates=replace(settings.covariates)))
        idata = ENGINES["variational"]([model], Run(draws=DRAWS, method="variational", random_seed=rng))
        ahead = Draws(forecast(marked(idata, layer), times=trial.times, random_seed=rng))
        pairs = score(ahead, ahead.shown(net.isel(time=_windows(net, trial.times))), rng)
        when = Dial.of(net.times).stretch(trial.times, window_width(net))
        rows.append({"when": when, **pairs.sum()})
        scored.append(pairs)
        tick()
    if not any(row["met"] for row in rows):  # no share of the meetings can be given
        return None
    return Record(pd.DataFrame(rows), bands(pd.concat(scored)))


def score(ahead: Draws, later: DynamicNetwork, rng: np.random.Generator) -> pd.DataFrame:
    """A row for each case and each other actor, if both were there."""
    earlier, there = ahead.network, later.present.any(axis=0)
    tables = [pd.DataFrame(np.empty((0, 6)), columns=["pairs", "expected", "met", "listed", "by_habit", "by_luck"])]
    for case in _cases(earlier, there, rng)[:, None]:
        chance = exposed(ahead, ahead.windows(), case, LEVELS)["probability"]
        others = actor_positions(earlier.actors, chance.index)
        chance, others = chance.to_numpy()[there[others]], others[there[others]]
        met = np.isin(others, meetings(later, case)["other"])
        usual = meetings(earlier, case)["other"].value_counts().index
        ranked = others[:SHORT_LIST], usual[there[usual]][:SHORT_LIST]
        lucky = met * SHORT_LIST / max(len(others), SHORT_LIST)
        columns = np.ones(len(met)), chance, met, *(met & np.isin(others, top) for top in ranked), lucky
        tables.append(pd.DataFrame(np.column_stack(columns), columns=tables[0].columns))
    return pd.concat(tables)


def _cases(net: DynamicNetwork, there: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Some of those who have had a contact. Most of a large network is dormant, so there the latest come first."""
    window, first, second = net.cells.split(net.ties.edges)
    latest = pd.Series(np.tile(window, 2)).groupby(np.r_[first, second]).max()
    latest = latest[there[latest.index] & latest.index.isin(net.cells.sides[0])].sample(frac=1, random_state=rng)
    ranked = latest.sort_values(ascending=False, kind="stable") if net.cells.many else latest
    return ranked.index[: listed_cases(net, MOST_CASES)].to_numpy()


def bands(pairs: pd.DataFrame) -> pd.DataFrame:
    """The sums of `score`'s rows by the chance that was given, the highest first."""
    band = pd.cut(pairs["expected"].to_numpy(), BOUNDS, labels=_BANDS, include_lowest=True)
    sums = pairs[["pairs", "expected", "met"]].groupby(band, observed=True).sum()
    return sums[::-1].rename_axis("chance").reset_index().astype({"chance": str})


def _windows(net: DynamicNetwork, times: pd.Index) -> np.ndarray:
    """The network's windows from the first of these times to the last. One that was left out had no contact."""
    slack, seen, wanted = window_width(net) / 2, seconds(net.times), seconds(times)
    return np.flatnonzero((wanted[0] - slack < seen) & (seen < wanted[-1] + slack))
