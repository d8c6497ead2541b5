"""Who is likely to meet a case, and with whom each actor's contacts will be."""

import warnings
from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr
from pymc import Model

from lady_pymc._util.memory import pieces
from lady_pymc._util.types import Actors, Windows
from lady_pymc._util.wording import listed
from lady_pymc.compat import Result
from lady_pymc.model.learned.reciprocal import Reciprocal, reverse_of
from lady_pymc.network import DynamicNetwork
from lady_pymc.network.labels import actor_positions
from lady_pymc.network.layers import ANY
from lady_pymc.posterior.draws import Draws
from lady_pymc.posterior.layers import in_layer, over_layers
from lady_pymc.posterior.options import UNKNOWN, group_codes, tail_levels
from lady_pymc.posterior.summaries.sharing import sharing_hazard

_VALUES_AT_ONCE = 2**21  # actors × samples


def exposure(
    idata: Result,
    cases: Actors,
    *,
    by: str | None = None,
    time: Windows | None = None,
    prob: float = 0.95,
    layer: Hashable | None = None,
    model: Model | None = None,
) -> pd.DataFrame:
    """Each other actor's probability of meeting at least one of the cases, over all windows of a forecast.

    The forecast preset allows, over six hours or more, for days off, for who comes, and for contacts that recur.
    Otherwise every actor is taken to be present, unless `presence=` said that they have left.
    In a directed network a tie in either direction is a meeting. In a
    two-mode one, two actors meet if they have a tie with the same partner in the same window.

    Args:
        idata: The result of `forecast`. That of a fit gives the risk on another day like the one observed.
        cases: One actor's label, or several.
        by: An attribute by which to split each actor's expected contacts, with anyone, into columns.
        time: Only these windows, by label.
        prob: The mass of the central interval.
        layer: The layer, by label, if there are several. By default a contact is a tie in any.
        model: The model, if it was written by hand.

    Returns:
        A row for each actor who is not a case, the most exposed first: `probability` with its `lower` and
        `upper` bound, `case_contacts` (the expected number of contacts with cases), and with `by` a column
        `contacts_<group>` for each group.

    Examples:
        >>> at_risk = lady.exposure(lady.forecast(idata, steps=3), cases=[2, 21])
        >>> list(at_risk)
        ['probability', 'lower', 'upper', 'case_contacts']
    """
    draws, levels = Draws(idata if layer is None else in_layer(idata, layer), model), tail_levels(prob)
    sick, windows = np.unique(actor_positions(draws.actors, cases)), np.unique(draws.some_windows(time))
    if not len(sick):
        raise ValueError("cases is empty. Name at least one actor.")
    if draws.is_forecast and len(gone := sick[~draws.present[0, sick]]):
        warnings.warn(f"The cases {listed(draws.actors[gone])} have left, by presence=, and meet nobody.", stacklevel=2)
    by_group = None if by is None else _by_group(draws, windows, by).sum("time")
    ranked = exposed(draws, windows, sick, levels)
    if by_group is None:
        return ranked
    by_group = by_group.to_pandas().iloc[actor_positions(draws.actors, ranked.index)].set_axis(ranked.index)
    return ranked.join(by_group.add_prefix("contacts_"))


def exposed(draws: Draws, windows: np.ndarray, sick: np.ndarray, levels: tuple[float, float]) -> pd.DataFrame:
    """The table of `exposure`, for cases at these positions."""
    others = np.setdiff1d(draws.cells.sides[0], sick)
    table = np.empty((len(others), 4))
    for part in pieces(len(others), _VALUES_AT_ONCE // draws.n_samples):
        hazard, table[part, 3] = (sharing_hazard if draws.cells.two_mode else _hazard)(
            draws, windows, sick, others[part]
        )
        risk = -np.expm1(-hazard)
        table[part, 0], table[part, 1:3] = risk.mean(axis=1), np.quantile(risk, levels, axis=1).T
    ranked = pd.DataFrame(table, draws.named(others), ["probability", "lower", "upper", "case_contacts"])
    return ranked.rename_axis("actor").sort_values(["probability", "case_contacts"], ascending=False, kind="stable")


@over_layers
def expected_contacts(
    idata: Result,
    by: str | None = None,
    *,
    time: Windows | None = None,
    layer: Hashable | None = None,
    model: Model | None = None,
) -> xr.DataArray:
    """Each actor's expected number of contacts in each window, split by the group of the partner.

    Args:
        idata: The result of `fit`, `pm.sample`, `update`, `forecast` or `load`.
        by: The attribute that forms the groups; actors without it form "unknown". By default there is one, "all".
        time: Only these windows, by label.
        layer: Only this layer, by label. By default a network with layers adds the dimension `layer`.
        model: The model, if it was written by hand.

    Returns:
        (time, actor, group). For yes-or-no ties the sum over groups is the expected degree. Directed ties
        count for both sender and receiver.

    Examples:
        >>> lady.expected_contacts(idata, by="class").dims
        ('time', 'actor', 'group')
    """
    draws = Draws(in_layer(idata, layer), model)
    return _by_group(draws, draws.windows(time), by)


def contacts_with_groups(draws: Draws, windows: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """(time, actor, group) expected contacts, where `codes` is each actor's group."""
    contacts = np.zeros((len(windows), len(codes), codes.max() + 1))
    for row, window in zip(contacts, windows, strict=True):
        for block, logit in draws.blocks(window):
            dyads = np.arange(block.start, block.stop)
            mean = draws.likelihood_at(window, dyads).mean(logit).mean(axis=1) * draws.allows(dyads)
            first, second = draws.cells.pairs(dyads)
            np.add.at(row, (first, codes[second]), mean)
            np.add.at(row, (second, codes[first]), mean)
    return contacts


def actor_groups(net: DynamicNetwork, by: str | None) -> tuple[list[str], np.ndarray]:
    """The names of the groups that an attribute forms, and each actor's group."""
    return (["all"], np.zeros(net.n_actors, int)) if by is None else group_codes(net, by, UNKNOWN)


def _by_group(draws: Draws, windows: np.ndarray, by: str | None) -> xr.DataArray:
    names, codes = actor_groups(draws.network, by)
    coords = {"time": draws.time_labels(windows), "actor": draws.actors.rename("actor"), "group": names}
    return xr.DataArray(contacts_with_groups(draws, windows, codes), coords, list(coords), "expected_contacts")


def _hazard(draws: Draws, windows: np.ndarray, sick: np.ndarray, others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """−log P(no contact with a case), as (actor, sample), and each actor's expected contacts with cases."""
    if draws.layer == ANY:  # each layer has a history of its own
        draws = draws.all_layers
    rows = [dyads for case in sick for dyads in draws.cells.between(case, others)]
    hazard, contacts = np.zeros((len(others), draws.n_samples)), np.zeros(len(others))
    if draws.outlook:
        by_day = draws.outlook.day[windows] >= 0
        (hazard, contacts), windows = draws.outlook.hazard(windows[by_day], sick, others), windows[~by_day]
    met = np.zeros(hazard.shape, bool)
    for window in windows:
        donors = _donors(met) if draws.simulated else None
        for dyads in rows:
            logit, real = draws.logit(window, dyads), draws.allows(dyads)
            contacts += draws.likelihood_at(window, dyads).mean(logit).mean(axis=1) * real
            if isinstance(draws.likelihood, Reciprocal):  # a pair meets if either begins a tie
                both = draws.allows(reverse_of(dyads, len(draws.cells)))
                logit = np.where(both[:, None], draws.own_logit(window, dyads), logit)
            if donors is not None:
                history = draws.history_effect(window, dyads)
                logit += np.take_along_axis(history, donors, axis=1) - history
                met |= draws.stored_edges(window, dyads) > 0
            hazard += draws.likelihood.hazard(logit) * real[:, None]
    return hazard, contacts


def _donors(met: np.ndarray) -> np.ndarray:
    """For each (actor, sample), the nearest earlier sample in which the actor has not met a case, if any.

    The chance of a first meeting is that given a past without one. A sample whose simulated past has a meeting
    would overstate it, since contacts recur, so it borrows the effect of the past from one that has none.
    """
    samples = np.arange(met.shape[1])
    nearest = np.maximum.accumulate(np.where(met, -1, samples), axis=1)
    nearest = np.where(nearest < 0, nearest[:, -1:], nearest)
    return np.where(nearest < 0, samples, nearest)
