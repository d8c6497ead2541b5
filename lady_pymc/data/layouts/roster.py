"""Who the actors of a log are, and what is known about them."""

import re
import unicodedata
import warnings
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from lady_pymc._util.wording import listed
from lady_pymc.data.layouts.attribute_table import read_actors, read_attributes
from lady_pymc.data.layouts.companions import Companions
from lady_pymc.data.layouts.contact_log import Log, occurs
from lady_pymc.data.layouts.plan import Plan
from lady_pymc.data.tables.fields import MISSING, SPREADSHEET_ERROR
from lady_pymc.network.attributes import merge_attributes, rows_of
from lady_pymc.network.labels import DIGITS, as_actors, find_actors, in_order, label_text, labels_from_text
from lady_pymc.network.two_mode import PREFIX, as_partners, both_kinds


def find_roster(log: Log, rows: np.ndarray, plan: Plan, companions: Companions) -> pd.DataFrame:
    """The attributes, indexed by the actors: the earlier network's, then those that were chosen or are in `rows`."""
    earlier = pd.DataFrame() if plan.like is None else plan.like.attributes
    if plan.two_mode:
        return _of_two_kinds(log, rows, plan, companions, earlier)
    given = [] if plan.actors is None or plan.all_in_table else list(as_actors(read_actors(plan.actors, companions)))
    table = None
    if plan.attributes is not None:
        named = _as_logged([*given, *earlier.index], log)
        companions = replace(companions, ids=list(dict.fromkeys([*log.ids, *named])))
        table = read_attributes(plan.attributes, companions, everyone=plan.all_in_table)
        given = list(table.index) if plan.all_in_table else given
    if plan.actors is not None or plan.chooses_actors:
        actors = labels_from_text(_as_logged(given, log))
    else:
        actors = in_order(compress(log.ids, occurs(len(log.ids), log.source, log.target, rows)))
    if plan.like is not None:
        actors = as_actors([*earlier.index, *actors[find_actors(earlier.index, actors, loosely=True) < 0]])
    if table is None:
        return merge_attributes(earlier, pd.DataFrame(), actors)
    found = find_actors(table.index, actors, loosely=True)
    if len(lacking := actors[len(earlier) :][found[len(earlier) :] < 0]):
        warnings.warn(f"The attributes have no row for {listed(lacking)}, whose values are left missing.", stacklevel=5)
    return merge_attributes(earlier, rows_of(table, actors, loosely=True), actors)


def _of_two_kinds(
    log: Log, rows: np.ndarray, plan: Plan, companions: Companions, earlier: pd.DataFrame
) -> pd.DataFrame:
    """Each kind has a roster of its own. `actors=` chooses among the first."""
    first, tables = replace(plan, two_mode=False, like=None), []
    for ends, own in (
        (log.source, first),
        (log.target, replace(first, actors=None, attributes=plan.partner_attributes)),
    ):
        used, codes = np.unique(ends, return_inverse=True)
        ids = [log.ids[k].removeprefix(PREFIX) for k in used]
        tables.append(
            find_roster(replace(log, ids=ids, source=codes, target=codes), rows, own, replace(companions, ids=ids))
        )
    is_closed = plan.like is not None and plan.chooses_actors and plan.actors is None
    found = both_kinds([] if is_closed else tables[0].index, tables[1].index)
    actors = as_actors([*earlier.index, *found[~found.isin(earlier.index)]])
    table = merge_attributes(tables[0], tables[1].set_axis(as_partners(tables[1].index)), actors)
    return merge_attributes(earlier, table, actors)


def warn_of_odd_ids(texts: Sequence[str], name: str) -> None:
    """Ids are never changed, but some are likely to be slips."""
    blanks = [text for text in texts if text.lower() in MISSING or SPREADSHEET_ERROR.fullmatch(text)]
    if blanks and (set(blanks) != {"NA"} or all(DIGITS.fullmatch(text) for text in texts if text != "NA")):
        warnings.warn(
            f"{name} has the id {listed(blanks)}, which was read as an actor. If it means nobody, empty those cells.",
            stacklevel=2,
        )
    alike = defaultdict(list)
    for text in texts:
        plain = re.sub(r"\x1b\[[0-9;]*m|</?\w+>|&nbsp;|\*\*|(?<=\d)\.0+$|\.$", "", unicodedata.normalize("NFKC", text))
        alike["".join(plain.casefold().split())].append(text)
    if groups := [group for group in alike.values() if len(group) > 1]:
        warnings.warn(
            f"{name} has ids that look alike and were read as different actors: {listed(groups[0])}. "
            "If they are one actor, spell them in one way.",
            stacklevel=2,
        )


def _as_logged(labels: list[Hashable], log: Log) -> list[str]:
    """Labels as the log spells them, if it has them."""
    places = find_actors(log.ids, labels, loosely=True)
    return [log.ids[place] if place >= 0 else label_text(label) for label, place in zip(labels, places, strict=True)]
