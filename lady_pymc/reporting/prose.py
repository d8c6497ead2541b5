"""Times, data and models in words."""

import pandas as pd

from lady_pymc._util.wording import counted, joined, time_texts
from lady_pymc.compat import Result, groups
from lady_pymc.model.dynamics import DYNAMICS
from lady_pymc.model.settings import Settings
from lady_pymc.posterior.draws import Draws


def span(times: pd.Index) -> str:
    texts = time_texts(times)
    return f"the window at {texts[0]}" if len(texts) == 1 else f"{len(texts):,} windows, {texts[0]} to {texts[-1]}"


def _settings(idata: Result) -> Settings | None:
    constant = groups(idata).get("constant_data")
    return Settings.from_arrays(constant) if constant is not None and "settings" in constant else None


def forecast_caveat(idata: Result) -> str:
    """A warning if the model is one that describes the past better than it predicts, and otherwise nothing."""
    settings = _settings(idata)
    if settings is None or settings.dynamics != "nested":
        return ""
    return (
        "This model extends recent trends, and on real logs its forecasts can be worse than simple rules. "
        "To act on a forecast, fit with --preset forecast."
    )


def facts(idata: Result, draws: Draws) -> dict[str, str]:
    """What was read and what was fitted, by heading."""
    net = draws.network
    ties = f"{'Directed' if net.directed else 'Undirected'}, {'counted' if net.counts else 'yes or no'}"
    found = {
        "People": f"{net.n_actors:,}",
        "Times": span(net.times).capitalize() if net.n_times == 1 else span(net.times),
        "Ties": f"{ties}. Pairs in contact, summed over windows: {net.n_edges:,}",
        "Attributes": ", ".join(map(str, net.attributes.columns)) or "None",
        "Model": _model(_settings(idata)),
        "Draws": f"{counted(draws.n_chains, 'chain')} of {counted(draws.n_draws, 'draw')}",
    }
    if draws.posterior.attrs.get("interrupted"):
        found["Draws"] += ", from a run that was interrupted"
    if draws.posterior.attrs.get("timed_out"):
        found["Draws"] += ", from a run that its time limit cut short"
    return found


def _model(settings: Settings | None) -> str:
    if settings is None:
        return "Written by hand"
    paths = [words for term in settings.terms() for words in term.describe(settings)]
    text = f"What changes in time: {joined(paths)}, by {DYNAMICS[settings.dynamics].description}."
    if settings.covariates.names:
        text += f" Covariates: {', '.join(settings.covariates.names)}."
    if settings.likelihood.name != "bernoulli":
        text += f" The counts are {settings.likelihood.name.replace('_', ' ')}."
    return text
