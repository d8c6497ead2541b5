"""Our model on the paper's tasks, with the default sampler: the paper's own, or a preset."""

from collections.abc import Iterator
from typing import Any

from matplotlib.figure import Figure

import lady_pymc as lady
from benchmarks.paper.tasks import (
    REFIT_TARGETS,
    SCHOOL_TARGETS,
    SIMULATION_TARGETS,
    auc,
    dyads,
    school_days,
    scores,
    simulated_set,
)

QUIET = {"cores": 1, "progressbar": False}
THIN = 2
SCHOOL_CLOCK = "seconds after midnight"
CHECKED = ["density", "assortativity_gender", "assortativity_class"]


def dimensions(*, data: str, largest: int, tune: int, draws: int) -> dict[str, Any]:
    """The in-sample AUC of each dimension from 0, and the one that the paper's rule chooses."""
    net = lady.datasets.primary_school(day=1) if data == "school" else simulated_set(0)[0]
    options = {"tune": tune, "draws": draws, "thin": THIN, "chains": 1, "random_seed": 0, **QUIET}
    found = lady.select_dims(net, range(largest + 1), holdout=0, **options)
    chosen = found["n_dims"][found["chosen"]].item()
    return {"auc": found["auc"].tolist(), "chosen": f"{chosen} or more" if chosen == largest else chosen}


def checks_on_simulation(*, tune: int, draws: int) -> dict[str, Any]:
    net, _ = simulated_set(0)
    return _checks(_fit(net, 2, tune, draws, chains=4), net, "time")


def checks_on_school(*, tune: int, draws: int) -> dict[str, Any]:
    """The checks of a fit to day 1, and its predictions of day 2."""
    first_day, second_day = school_days()
    people = first_day.attributes.replace("Unknown", None)
    pupils = people[people["class"] != "Teachers"].reindex(people.index)  # the paper's assortativity is of these
    first_day = lady.DynamicNetwork(first_day.to_numpy(), first_day.times, first_day.actors, pupils)
    idata = _fit(first_day, 4, tune, draws, chains=2)
    probability = lady.edge_probability(idata).values
    replicate = [scores(window, probability[t]) for t, window in enumerate(second_day.to_numpy())]
    return _checks(idata, first_day, SCHOOL_CLOCK) | {"replicate": replicate}


def table_row(index: int, *, tune: int, draws: int, preset: str | None = None) -> dict[str, Any]:
    """A row of Table 1 for one simulated set."""
    net, replicate = simulated_set(index)
    seen, unseen = net.to_numpy(), replicate.to_numpy()
    forecasts = _forecasts(net, 2, SIMULATION_TARGETS, tune, draws, update_variances=False, preset=preset)
    fitted = lady.edge_probability(_fit(net, 2, tune, draws, preset=preset)).values
    return {
        "forecast": [auc(seen[t], lady.edge_probability(ahead)) for t, _, ahead in forecasts],
        "replicate": [auc(unseen[t], fitted[t]) for t in SIMULATION_TARGETS],
    }


def forecasts_on_school(*, tune: int, draws: int, preset: str | None = None) -> dict[str, Any]:
    """One-step forecasts of windows 11 to 51. Nine windows cannot settle the variances, so updates redraw them."""
    net = lady.datasets.primary_school(day=1)
    seen, rows, checks = net.to_numpy(), [], []
    for t, idata, ahead in _forecasts(net, 4, SCHOOL_TARGETS, tune, draws, update_variances=True, preset=preset):
        rows.append(_school_row(seen[t], idata, ahead))
        checks.append(lady.network_statistics(ahead, observed=net, random_seed=t))
    degrees = lady.statistics_table(checks, "degree")[["observed", "expected", "inside"]].mean()
    picture = Figure(figsize=(9, 5), layout="constrained")
    _label(lady.plots.degrees(checks, ax=picture.subplots(2, 2, sharex=True, sharey=True)), SCHOOL_CLOCK)
    return {"forecast": rows, "degrees": degrees.to_dict(), "picture": picture}


def refits_on_school(*, method: str, tune: int, draws: int, preset: str | None = None) -> dict[str, Any]:
    """The same forecasts at a few windows, each from a fit of its own."""
    net = lady.datasets.primary_school(day=1)
    seen, rows = net.to_numpy(), []
    for t in REFIT_TARGETS:
        idata = _fit(net.isel(time=slice(t)), 4, tune, draws, method=method, preset=preset)
        rows.append(_school_row(seen[t], idata, lady.forecast(idata, random_seed=t)))
    return {"forecast": rows}


def _school_row(adjacency: Any, idata: Any, ahead: Any) -> dict[str, float]:
    probability, baseline = lady.edge_probability(ahead), float(idata["posterior"]["baseline"][:, :, -1].mean())
    totals = {"expected": dyads(probability).sum(), "observed": dyads(adjacency).sum()}
    return scores(adjacency, probability) | totals | {"baseline": baseline}


def _fit(
    net: Any, n_dims: int, tune: int, draws: int, chains: int = 1, method: str = "auto", preset: str | None = None
) -> Any:
    """A preset chooses its own dimensions."""
    lengths = {"tune": tune, "draws": draws, "thin": THIN, "chains": chains, "method": method}
    return lady.fit(
        net,
        None if preset else n_dims,
        preset=preset,
        random_seed=0,
        compute_convergence_checks=False,
        **lengths,
        **QUIET,
    )


def _forecasts(
    net: Any, n_dims: int, targets: range, tune: int, draws: int, *, update_variances: bool, preset: str | None
) -> Iterator[tuple[int, Any, Any]]:
    """Each target, the online update with the window before it, and that update's forecast."""
    idata = _fit(net.isel(time=slice(targets[0] - 1)), n_dims, tune, draws, preset=preset)
    for t in targets:
        idata = lady.update(idata, net.isel(time=[t - 1]), 5, update_variances, t, tune=tune // 4, draws=draws, **QUIET)
        yield t, idata, lady.forecast(idata, random_seed=t)


def _checks(idata: Any, net: Any, clock: str) -> dict[str, Any]:
    statistics = lady.network_statistics(idata, by=["gender", "class"], random_seed=0)
    inside = lady.statistics_table(statistics).groupby("statistic")["inside"].mean()
    picture = Figure(figsize=(9, 7), layout="constrained")
    _label(lady.plots.statistics(statistics, CHECKED, ax=picture.subplots(len(CHECKED), sharex=True)), clock)
    return {
        "auc": auc(net.to_numpy(), lady.edge_probability(idata)),
        "inside": inside.to_dict(),
        "diagnosis": lady.diagnose(idata).to_dict(),
        "picture": picture,
    }


def _label(axes: Any, clock: str) -> None:
    for ax in axes:
        ax.set_xlabel(clock)
        ax.label_outer()
