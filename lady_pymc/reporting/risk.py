"""The people at risk: who has met a case, and who is likeliest to."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lady_pymc._util.wording import joined
from lady_pymc.compat import Result
from lady_pymc.network import DynamicNetwork
from lady_pymc.network.labels import actor_positions
from lady_pymc.plots.dial import Dial
from lady_pymc.posterior.draws import Draws
from lady_pymc.posterior.options import tail_levels
from lady_pymc.posterior.summaries.exposure import exposed
from lady_pymc.reporting.prose import attribute_labels, interval, percent, span
from lady_pymc.reporting.spreadsheet import csv_text

SHORT_LIST = 10
_MOST_PASSED = 10**6
LEVELS = tail_levels(0.95)


@dataclass(frozen=True)
class Risk:
    """A forecast's tables, whose people are in the column `person`.

    `at_risk` and `met` are None without cases. `partners` has, by each actor that is shown, those at risk from it,
    and `busiest` and `pairs` come from those lists. `sheet` is the table to take away, with all attributes.
    """

    span: str
    at_risk: pd.DataFrame | None
    met: pd.DataFrame | None
    busiest: pd.DataFrame
    pairs: pd.DataFrame
    partners: dict[Hashable, list[list[str]]]
    sheet: pd.DataFrame


def assess(ahead: Result, cases: np.ndarray, by: str | None, shown: np.ndarray) -> Risk:
    """`cases` and `shown` are positions of actors."""
    draws = Draws(ahead)
    net, windows = draws.network, draws.windows()
    groups = pd.Series("", net.actors) if by is None else net.attributes[by].astype(object).fillna("")

    def listed(table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(group=groups.loc[table.index]).rename_axis("person").reset_index()

    totals, lists = {}, {}
    for actor, name in zip(shown, net.actors[shown], strict=True):
        table = _exposed(draws, windows, np.array([actor]))
        totals[name], lists[name] = table["probability"].sum(), table[:SHORT_LIST].copy()
    busiest = pd.Series(totals).sort_values(ascending=False, kind="stable").to_frame("people_expected")
    pairs = pd.concat(lists, names=["person", "partner"]).reset_index()
    pairs = pairs.sort_values("probability", ascending=False, kind="stable")
    ends = np.sort([net.actors.get_indexer(pairs[end]) for end in ("person", "partner")], axis=0)
    pairs = pairs[~pd.MultiIndex.from_arrays(list(ends)).duplicated()][:SHORT_LIST]
    partners = {
        name: [[str(row.Index), percent(row.probability), interval(row.lower, row.upper)] for row in table.itertuples()]
        for name, table in lists.items()
    }
    if not len(cases):
        return Risk(span(draws), None, None, listed(busiest), pairs, partners, _sheet(busiest.round(1), net))
    met = already_met(net, cases)
    at_risk = _exposed(draws, windows, cases)[["probability", "lower", "upper"]].join(met)
    at_risk = at_risk.fillna({"times_met": 0, "last_met": "", "cases_met": ""}).astype({"times_met": int})
    met = met.join(at_risk["probability"])
    return Risk(span(draws), listed(at_risk), listed(met), listed(busiest), pairs, partners, _sheet(at_risk, net))


def listed_cases(net: DynamicNetwork, most: int) -> int:
    """How many actors can each be the case in turn. In a two-mode network each takes a pass over all pairs."""
    return min(most, max(_MOST_PASSED // net.n_dyads, 2)) if net.two_mode else most


def _exposed(draws: Draws, windows: np.ndarray, cases: np.ndarray) -> pd.DataFrame:
    """By the labels of the axis of actors."""
    table = exposed(draws, windows, cases, LEVELS)
    return table.set_axis(draws.actors[actor_positions(draws.actors, table.index)])


def meetings(net: DynamicNetwork, cases: np.ndarray) -> pd.DataFrame:
    """The positions of `window`, `case` and `other` in each contact, either way, of a case with one who is not."""
    window, first, second = net.cells.split(net.ties.edges)
    found = pd.DataFrame({"window": np.tile(window, 2), "case": np.r_[first, second], "other": np.r_[second, first]})
    if net.two_mode:  # also by way of a partner
        visits = found[: len(window)].rename(columns={"other": "place"})
        shared = visits[visits["case"].isin(cases)].merge(visits.rename(columns={"case": "other"}))
        found = pd.concat([found[len(window) :], shared.drop(columns="place")])
    return found[found["case"].isin(cases) & ~found["other"].isin(cases)].drop_duplicates()


def already_met(net: DynamicNetwork, cases: np.ndarray) -> pd.DataFrame:
    """By actor, the latest first: in how many windows it met a case, when last, and which cases."""
    each = meetings(net, cases).groupby("other")
    found = pd.DataFrame({"times_met": each["window"].nunique(), "last": each["window"].max()})
    found = found.sort_values(["last", "times_met"], ascending=False, kind="stable")
    found["last_met"] = np.array(Dial.of(net.times).texts(net.times), dtype=object)[found.pop("last")]
    which = each["case"].unique()
    found["cases_met"] = np.array([joined(net.actors[np.sort(which[other])]) for other in found.index], dtype=object)
    return found.set_axis(net.actors[found.index])


def sheet_bytes(sheet: pd.DataFrame) -> bytes:
    """With the mark by which Excel knows UTF-8."""
    rounded = sheet.round(dict.fromkeys(("probability", "lower", "upper"), 4))
    return csv_text(rounded).encode("utf-8-sig", errors="replace")


def _sheet(table: pd.DataFrame, net: DynamicNetwork) -> pd.DataFrame:
    table = table.rename_axis("person").reset_index()
    labels = {
        name: f"{label} (attribute)" if label in table else label for name, label in attribute_labels(net).items()
    }
    return pd.concat([table, net.attributes.loc[table["person"]].rename(columns=labels).reset_index(drop=True)], axis=1)
