"""Checks of the options that several summaries share."""

from collections.abc import Hashable
from numbers import Real

import numpy as np
import pandas as pd

from lady_pymc._util.wording import listed
from lady_pymc.network import DynamicNetwork
from lady_pymc.network.labels import label_text

UNKNOWN = "unknown"


def tail_levels(prob: float) -> tuple[float, float]:
    """The quantiles that bound a central interval of mass `prob`."""
    if not (isinstance(prob, Real) and 0 < float(prob) < 1):
        raise ValueError(f"prob is the mass of an interval: give a number between 0 and 1, not {prob!r}.")
    return (1 - float(prob)) / 2, (1 + float(prob)) / 2


def attribute(net: DynamicNetwork, name: Hashable) -> pd.Series:
    """One column of the actors' attributes."""
    attributes = net.attributes
    if not pd.api.types.is_hashable(name) or name not in attributes.columns:
        has = f"They have {listed(attributes.columns, 20)}."
        cure = has if len(attributes.columns) else "They have none: give the network `attributes=`."
        raise ValueError(f"The actors have no attribute {name!r}. {cure}")
    return attributes[name]


def group_codes(net: DynamicNetwork, name: Hashable, missing: str | None = None) -> tuple[list[str], np.ndarray]:
    """The groups that an attribute forms, and each actor's position among them.

    Actors without the attribute get -1, unless `missing` names a group for them.
    """
    codes, values = pd.factorize(attribute(net, name), sort=True)
    labels = [label_text(value) for value in values]
    if len(set(labels)) < len(labels):  # 7 beside "7"
        places, labels = pd.factorize(pd.Index(labels))
        codes, labels = np.where(codes < 0, -1, places[codes]), list(labels)
    if missing is not None and (codes < 0).any():
        labels += [] if missing in labels else [missing]
        codes = np.where(codes < 0, labels.index(missing), codes)
    return labels, codes
