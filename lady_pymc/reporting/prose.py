"""Chances, data and models in plain words."""

import re
from dataclasses import replace

import pandas as pd

from lady_pymc._util.wording import counted, joined
from lady_pymc.compat import Result, groups
from lady_pymc.model.clock import Clock
from lady_pymc.model.learned import Learned
from lady_pymc.model.settings import Settings
from lady_pymc.network import DynamicNetwork
from lady_pymc.network.layers import ANY
from lady_pymc.network.report import Report
from lady_pymc.plots.dial import Dial
from lady_pymc.posterior.diagnosis.verdict import Diagnosis
from lady_pymc.posterior.draws import Draws

#: What the rows of a diagnosis are about.
QUANTITIES = {
    "baseline": "the overall rate of contact",
    "coefficients": "the weight of each clue",
    "tempo": "the pace of change",
    "parameters of the ties": "the size of counts, or the return of ties",
    "density": "the amount of contact",
    "degrees": "each person's number of partners",
    "edges that matter": "the chances of likely contacts",
    "negligible edges": "the chances of unlikely contacts",
    "unobserved edges": "the chances of pairs that were not observed",
}


def percent(probability: float) -> str:
    """Never 0% or 100% for what is merely unlikely or likely."""
    if 0 < probability < 0.001:
        return "<0.1%"
    return ">99%" if 0.995 <= probability < 1 else f"{probability:.{int(0 < probability < 0.0995)}%}"


def interval(lower: float, upper: float) -> str:
    low, high = percent(lower), percent(upper)
    if low == high:
        return low
    return f"up to {high}" if lower < 0.001 else f"{low} to {high}"


def attribute_labels(net: DynamicNetwork) -> dict[str, str]:
    """Each attribute's name for a reader. Those from a file without a header are "group", or "group 1" and so on."""
    names = list(net.attributes.columns)
    unnamed = [name for name in names if re.fullmatch(r"column_\d+", str(name))]
    alone = len(unnamed) == 1 and "group" not in names
    return {n: str(n) if n not in unnamed else "group" if alone else f"group {unnamed.index(n) + 1}" for n in names}


def window_width(net: DynamicNetwork) -> float:
    """In the unit of the times, or in seconds if they are dates."""
    if net.window is None or isinstance(net.window, pd.DateOffset):
        return Clock.for_times(net.times).step
    return float(net.window) if isinstance(net.window, int | float) else net.window.total_seconds()


def span(draws: Draws) -> str:
    """The time that a fit or a forecast covers."""
    return Dial.of(draws.network.times).stretch(draws.times, window_width(draws.network))


def reading(net: DynamicNetwork) -> Report | None:
    """The account of how the log was read, with its times and attributes in words."""
    if net.report is None:
        return None
    dial = Dial.of(net.times)
    first, last = dial.texts(net.times[[0, -1]])
    notes = [note for note in (*net.report.notes, dial.note) if note and not note.startswith("Attributes:")]
    window = None if net.window is None else dial.length(net.window)
    return replace(net.report, first=first, last=last, window=window, notes=notes)


def verdict(diagnosis: Diagnosis, net: DynamicNetwork) -> str:
    """The diagnosis in its own words, but for the time that it may name."""
    if (worst := diagnosis.worst_edge) is None or (dial := Dial.of(net.times)) == Dial() or dial.dated:
        return diagnosis.verdict
    [time] = dial.texts(net.times[net.times == worst.time][:1])
    return re.sub(r"at time [-+.\de]+:", f"at {time}:", diagnosis.verdict)


def settings_of(idata: Result) -> Settings | None:
    constant = groups(idata).get("constant_data")
    return Settings.from_arrays(constant) if constant is not None and "settings" in constant else None


def forecast_caveat(idata: Result) -> str:
    """A warning if the model is one that describes the past better than it predicts, and otherwise nothing."""
    settings = settings_of(idata)
    if settings is None or settings.dynamics != "nested":
        return ""
    return (
        "This model extends recent trends, and on real logs its forecasts can be worse than simple rules. "
        "To act on a forecast, fit with --preset forecast."
    )


def facts(idata: Result, draws: Draws) -> dict[str, str]:
    """What was read and what was fitted, by heading."""
    net, dial = draws.network, Dial.of(draws.network.times)
    kind = f"{'With' if net.directed else 'Without'} a direction, {'counted' if net.counts else 'yes or no'}"
    width = "" if net.window is None else f" of {dial.length(net.window)}"
    found = {
        "People": f"{net.cells.shape[0]:,}" + f", and {net.cells.shape[1]:,} partners of another kind" * net.two_mode,
        "Windows": f"{net.n_times:,}{width}: {dial.stretch(net.times, window_width(net))}",
        "Contacts": f"{kind}. Pairs in contact, summed over windows: {net.n_edges:,}",
        "Known of people": ", ".join(attribute_labels(net).values()) or "Only their names",
        "Model": _model(settings_of(idata), net),
        "Computed from": f"{counted(draws.n_chains, 'run')} of {counted(draws.n_draws, 'draw')}",
    }
    if draws.layer is not None:
        layers = draws.all_layers.cells.layers
        shown = "a tie in any of them" if draws.layer == ANY else f"a tie in {layers[draws.layer]}"
        found["Layers"] = f"{joined(layers)}, fitted together. On this page a contact is {shown}."
    if draws.posterior.attrs.get("interrupted"):
        found["Computed from"] += "; the fit was interrupted"
    if draws.posterior.attrs.get("timed_out"):
        found["Computed from"] += "; a time limit cut the fit short"
    return found


def _model(settings: Settings | None, net: DynamicNetwork) -> str:
    if settings is None:
        return "Written by hand"
    text = f"What changes in time: {joined(words for term in settings.terms() for words in term.describe(settings))}."
    covariates = settings.covariates
    clues = [
        label
        for name, label in attribute_labels(net).items()
        if any(f"({name})" in term or f"({name}," in term for term in covariates.names)
    ]
    clues = [*["the contacts so far"] * bool(covariates.historical.any()), *clues]
    if clues := [*clues, *covariates.arrays]:
        text += f" Its clues to who meets whom: {joined(clues)}."
    if isinstance(settings.likelihood, Learned):
        text += f" {settings.likelihood.words}"
    elif settings.likelihood.name != "bernoulli":
        text += f" The counts are {settings.likelihood.name.replace('_', ' ')}."
    return text
