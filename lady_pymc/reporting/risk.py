"""The forecast's tables: who is at risk, and who is likely to meet."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lady_pymc._util.wording import time_texts
from lady_pymc.compat import Result
from lady_pymc.posterior.draws import Draws
from lady_pymc.posterior.options import tail_levels
from lady_pymc.posterior.summaries.exposure import expected_contacts, exposed, exposure
from lady_pymc.posterior.summaries.probability import likeliest_of
from lady_pymc.reporting.prose import span

MOST_ROWS = 2000
SHORT_LIST = 10


@dataclass(frozen=True)
class Risk:
    """`at_risk` is None without cases. `partners` has, for each actor that is shown, those at risk from it.

    In a large network, `busiest` and `pairs` are of the actors who are shown.
    """

    span: str
    at_risk: pd.DataFrame | None
    busiest: pd.DataFrame
    pairs: pd.DataFrame
    partners: list[list[list[str]]]


def percent(probability: float) -> str:
    """Never 0% or 100% for what is merely unlikely or likely."""
    if 0 < probability < 0.001:
        return "<0.1%"
    return ">99%" if 0.995 <= probability < 1 else f"{probability:.{int(0 < probability < 0.0995)}%}"


def assess(ahead: Result, cases: list[int | str], by: str | None, shown: np.ndarray) -> Risk:
    draws = Draws(ahead)
    groups = None if by is None else draws.network.attributes[by].astype(object).fillna("")

    def listed(table: pd.DataFrame, most: int) -> pd.DataFrame:
        table = table[:most]
        return table.assign(group="" if groups is None else groups.loc[table.index]).rename_axis("actor").reset_index()

    def partners(table: pd.DataFrame) -> list[list[str]]:
        rows = table[:SHORT_LIST].itertuples()
        return [[str(r.Index), percent(r.probability), f"{percent(r.lower)} to {percent(r.upper)}"] for r in rows]

    windows, levels, lists, totals = draws.windows(), tail_levels(0.95), [], []
    for actor in shown:
        table = exposed(draws, windows, np.array([actor]), levels)
        lists.append(partners(table))
        totals.append(table["case_contacts"].sum())
    if draws.cells.many:
        contacts, among = pd.Series(totals, draws.actors[shown]), draws.among(np.sort(shown))
    else:
        contacts, among = expected_contacts(ahead).sum(["time", "group"]).to_series(), draws
    contacts = contacts.sort_values(ascending=False, kind="stable")
    pairs = likeliest_of(among, SHORT_LIST, windows, None, levels).nlargest(SHORT_LIST, "probability")
    return Risk(
        span=span(draws.times),
        at_risk=listed(exposure(ahead, cases), MOST_ROWS) if cases else None,
        busiest=listed(contacts.to_frame("contacts"), SHORT_LIST),
        pairs=pairs.assign(time=time_texts(pd.Index(pairs["time"]))),
        partners=lists,
    )
