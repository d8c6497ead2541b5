"""Rolling forecasts, scored beside simple baselines."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import chain
from typing import Any, Unpack

import numpy as np
import pandas as pd

from lady_pymc._util.arguments import root_seed, whole_number
from lady_pymc._util.memory import pieces
from lady_pymc._util.progress import progress_bar
from lady_pymc._util.signatures import with_options_shown
from lady_pymc._util.types import Seed
from lady_pymc.compat import Result
from lady_pymc.model.covariates import Covariates
from lady_pymc.network import DynamicNetwork
from lady_pymc.network.labels import as_list
from lady_pymc.network.samples import PairSample
from lady_pymc.posterior.draws import Draws
from lady_pymc.posterior.forecasting.forecast import forecast
from lady_pymc.posterior.summaries.scores import Reliability, score
from lady_pymc.workflows.baselines import baseline_forecasts
from lady_pymc.workflows.fit import fit
from lady_pymc.workflows.tasks import FitOptions, checked_settings, in_order, quiet, whole_fit
from lady_pymc.workflows.updating.update import default_tune, update

LEAST_FORECASTS = 500  # draws behind each forecast: with fewer, their noise lowers the scores of a short fit


@with_options_shown(fit)
def backtest(
    net: DynamicNetwork,
    origins: Iterable[int] | None = None,
    *,
    n_dims: int | None = None,
    horizons: Iterable[int] | None = None,
    lookback: int = 5,
    update_variances: bool = True,
    refit_every: int | None = None,
    update_options: Mapping[str, int] | None = None,
    random_seed: Seed = None,
    progressbar: bool = True,
    executor: Executor | None = None,
    **fit_options: Unpack[FitOptions],
) -> pd.DataFrame:
    """Forecast each window from those before it, and score the model and the baselines alike.

    The model is fitted at the first origin and updated at each later one. A network of over a million pairs is scored
    on all its ties and a weighted sample of the other pairs.

    Args:
        net: The observed network.
        origins: How many windows each forecast has seen; by default all from a fifth of them on.
        n_dims: As in `fit`.
        horizons: How many windows ahead to score, such as `[1, 2, 6]`; by default the next one alone. The baselines
            are trained for each. The table then has the column `horizon`, and the reliability is that of the first.
        lookback: As in `update`.
        update_variances: As in `update`. They are redrawn by default, since the first fit sees few windows.
        refit_every: Fit afresh at every so many origins, instead of updating. 1 never updates.
        update_options: The updates' `draws`, `tune` and `thin`.
        random_seed: A whole number or a NumPy generator.
        progressbar: Show progress on standard error.
        executor: Spread the fresh fits over this, or the chains if there is one fit. The table is the same.
        **fit_options: Options of `fit`, such as `preset="forecast"`.

    Returns:
        A row for each `origin` and `method`, with `auc`, `average_precision` and `log_loss` over the observed
        dyads. The model's method is "lady". A window without contacts has only a log loss.
        `attrs["reliability"]` compares forecast and observed rates, for `plots.reliability`.

    Examples:
        >>> table = lady.backtest(net, [net.n_times - 1], preset="forecast", draws=20, tune=20, chains=1, random_seed=0)
        >>> table["method"].tolist()
        ['lady', 'constant', 'persistence', 'moving_average', 'history_regression']
    """
    covariates = checked_settings("backtest", net, n_dims, fit_options).covariates
    origins = _origins(net, origins)
    wanted = _horizons(horizons, net.n_times - origins[0])
    size = len(origins) if refit_every is None else whole_number("refit_every", refit_every, 1)
    if unknown := set(update_options or ()) - {"draws", "tune", "thin"}:
        raise ValueError(f"update_options takes draws, tune and thin, not {', '.join(map(repr, sorted(unknown)))}.")
    runs = [origins[run] for run in pieces(len(origins), size)]
    spread = executor if len(runs) > 1 else None
    rolling = Rolling(
        net,
        covariates,
        wanted,
        root_seed(random_seed),
        n_dims,
        quiet(fit_options, spread),
        executor if spread is None else None,
        {"lookback": whole_number("lookback", lookback, 0), "update_variances": update_variances}
        | dict(update_options or {}),
    )
    ours = chain.from_iterable(map(rolling.forecasts, runs) if spread is None else in_order(rolling, runs, spread))

    rows, reliability = [], Reliability()
    others = {h: baseline_forecasts(net, [o for o in origins if o + h <= net.n_times], h) for h in wanted}
    with progress_bar(progressbar) as bar:
        for origin, by_horizon in bar.track(zip(origins, ours, strict=True), len(origins), description="Backtesting"):
            for horizon, probability in by_horizon.items():
                seen, keys = PairSample.of(net.ties, origin + horizon - 1), {"origin": origin, "horizon": horizon}
                for method, forecasts in {"lady": probability, **next(others[horizon])}.items():
                    rows.append({**keys, "method": method, **score(seen.values, forecasts, seen.weights)})
                    if horizon == wanted[0]:
                        reliability.add(method, seen.values, forecasts, seen.weights)
    table = pd.DataFrame(rows).drop(columns=["horizon"] if horizons is None else [])
    table.attrs["reliability"] = reliability.to_dict()
    return table


def _horizons(horizons: Iterable[int] | None, most: int) -> list[int]:
    chosen = sorted({whole_number("Each horizon", h, 1) for h in as_list(1 if horizons is None else horizons)})
    if not chosen or chosen[-1] > most:
        raise ValueError(f"horizons= must be numbers from 1 to {most}, the windows left after the first origin.")
    return chosen


def _origins(net: DynamicNetwork, origins: Iterable[int] | None) -> list[int]:
    least = 1 + int(net.ties.edges[0]) // net.n_dyads if net.n_edges else net.n_times
    if least >= net.n_times:
        raise ValueError(
            "A backtest needs a window with contacts, and a later one to forecast. Use a narrower window=."
        )
    if net.effort is not None:
        raise ValueError("A forecast is for one unit of effort, so a backtest cannot score it. Use select_dims.")
    if net.times.has_duplicates:
        raise ValueError("A backtest needs one window at each time. To score a network regression, use select_dims.")
    if origins is None:
        return list(range(least + max(net.n_times - least, 5) // 5 - 1, net.n_times))
    given = origins if pd.api.types.is_list_like(origins) else [origins]
    chosen = sorted({whole_number("Each origin", origin, 1) for origin in given})
    if not chosen or chosen[0] < least or chosen[-1] >= net.n_times:
        raise ValueError(
            f"origins count the windows seen, which must include one with contacts and leave one to forecast: "
            f"give numbers from {least} to {net.n_times - 1}."
        )
    return chosen


@dataclass(frozen=True)
class Rolling:
    """One fit and its updates. Each origin has seeds of its own, so no forecast depends on later origins."""

    net: DynamicNetwork
    covariates: Covariates
    horizons: list[int]
    seed: int
    n_dims: int | None
    fit_options: FitOptions
    executor: Executor | None
    update_options: dict[str, Any]

    def __call__(self, origins: Sequence[int]) -> list[dict[int, np.ndarray]]:
        return list(self.forecasts(origins))

    def forecasts(self, origins: Sequence[int]) -> Iterator[dict[int, np.ndarray]]:
        """For each origin and horizon within the network, the probability of a contact for its `PairSample`."""
        idata, seen = None, 0
        for origin in origins:
            rng = np.random.default_rng([self.seed, origin])
            idata = self._update(idata, slice(seen, origin), rng) if seen else self._fit(slice(origin), rng)
            seen, target = origin, slice(origin, origin + self.horizons[-1])
            sizes = idata["posterior"].sizes
            ahead = forecast(
                idata,
                times=self.net.times[target],
                random_seed=rng,
                draws=None if self.net.cells.many else max(sizes["draw"], LEAST_FORECASTS // sizes["chain"]),
                covariates=self.covariates.during(target),
                skip_gaps=True,
            )
            draws = Draws(ahead)
            reached = (horizon for horizon in self.horizons if horizon <= draws.n_times)
            yield {h: draws.mean_of(h - 1, PairSample.of(self.net.ties, origin + h - 1).cells) for h in reached}

    def _fit(self, time: slice, rng: np.random.Generator) -> Result:
        options = self.fit_options.copy()
        if self.covariates.changing:
            arrays = self.covariates.arrays | self.covariates.during(time)
            options["covariates"] = [{name: arrays[name]} if name in arrays else name for name in self.covariates.names]
        return whole_fit(self.net.isel(time=time), self.n_dims, rng, options, self.executor)

    def _update(self, idata: Result, time: slice, rng: np.random.Generator) -> Result:
        later = self.net.isel(time=time)
        options: dict[str, Any] = {"cores": self.fit_options.get("cores"), "executor": self.executor}
        if (tune := self.fit_options.get("tune")) is not None:
            options["tune"] = min(default_tune(later.n_times), tune)
        given = self.covariates.during(time)
        return update(
            idata, later, random_seed=rng, covariates=given, progressbar=False, **options | self.update_options
        )
