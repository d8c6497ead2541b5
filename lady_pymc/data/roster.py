"""Who the actors of a log are, and what is known about them."""

import warnings
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from lady_pymc._util.wording import listed
from lady_pymc.data.ids import match_ids
from lady_pymc.data.log import Log, occurs
from lady_pymc.data.plan import Plan
from lady_pymc.data.sides import Sides
from lady_pymc.network.attributes import merge_attributes, take_rows
from lady_pymc.network.labels import as_actors, ids_from_text, in_order, label_text


def find_roster(log: Log, rows: np.ndarray, plan: Plan, sides: Sides) -> pd.DataFrame:
    """The attributes, indexed by the actors: the earlier network's, then those that were chosen or are in `rows`."""
    earlier = pd.DataFrame() if plan.like is None else plan.like.attributes
    given = [] if plan.actors is None or plan.all_in_table else list(as_actors(sides.actors(plan.actors)))
    table = None
    if plan.attributes is not None:
        named = _as_logged([*given, *earlier.index], log)
        sides = replace(sides, ids=list(dict.fromkeys([*log.ids, *named])))
        table = sides.attributes(plan.attributes, everyone=plan.all_in_table)
        given = list(table.index) if plan.all_in_table else given
    if plan.actors is not None or plan.chooses_actors:
        actors = ids_from_text(_as_logged(given, log))
    else:
        actors = in_order(compress(log.ids, occurs(len(log.ids), log.source, log.target, rows)))
    if plan.like is not None:
        actors = as_actors([*earlier.index, *actors[match_ids(actors, earlier.index) < 0]])
    if table is None:
        return merge_attributes(earlier, pd.DataFrame(), actors)
    found = match_ids(actors, table.index)
    if len(lacking := actors[len(earlier) :][found[len(earlier) :] < 0]):
        warnings.warn(f"The attributes have no row for {listed(lacking)}, whose values are left missing.", stacklevel=4)
    return merge_attributes(earlier, take_rows(table, found, actors), actors)


def _as_logged(labels: list[Any], log: Log) -> list[str]:
    """Labels as the log spells them, if it has them."""
    places = match_ids(labels, log.ids)
    return [log.ids[place] if place >= 0 else label_text(label) for label, place in zip(labels, places, strict=True)]
