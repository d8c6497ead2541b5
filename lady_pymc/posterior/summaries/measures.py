"""Statistics of many networks at once.

A batch of networks is (sample, actor, partner), with zeros on the diagonal and wherever a dyad was not observed.
Every statistic is a sum of products of distinct dyads, or a function of such sums. So the same formula gives
the statistic of a network of 0 and 1 and, from probabilities, its value at the expected sums.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from lady_pymc.network import DynamicNetwork
from lady_pymc.network.cells import Cells
from lady_pymc.posterior.options import attribute, group_codes


@dataclass(frozen=True)
class Batch:
    """Networks of one window."""

    ties: np.ndarray
    #: (actor, partner): 1 where a dyad counts.
    seen: np.ndarray
    #: The edges of the window before: one network, or one for each sample.
    previous: np.ndarray


@dataclass(frozen=True)
class Measure:
    """A statistic: (sample,) values of a batch, or (sample, actor). NaN where it is undefined."""

    title: str
    function: Callable[[Batch], np.ndarray]


def standard_measures(net: DynamicNetwork, by: list[str]) -> dict[str, Measure]:
    """The statistics of every network, with the assortativity by each attribute in `by`."""
    found = {"density": Measure("density", _density)}
    if net.directed:
        found["out_degree"] = Measure("out-degree", partial(_degree, axis=-1))
        found["in_degree"] = Measure("in-degree", partial(_degree, axis=-2))
        found["reciprocity"] = Measure("reciprocity", _reciprocity)
    else:
        found["degree"] = Measure("degree", partial(_degree, axis=-2))
    found["transitivity"] = Measure(
        "transitivity", partial(_squares, cells=net.cells) if net.two_mode else _transitivity
    )
    found["persistence"] = Measure("share of edges that persist", _persistence)
    for name in by:
        values = attribute(net, name)
        if values.isna().all():
            raise ValueError(f"No actor has a value of {name!r}, so there is no assortativity by it.")
        if values.dtype.kind == "f" and (values.dropna() % 1).any():
            function = partial(_correlation, powers=_powers(values))
        else:
            labels, codes = group_codes(net, name)
            function = partial(_assortativity, members=(codes[:, None] == np.arange(len(labels))).astype(np.float32))
        key = f"assortativity_{name}".replace("/", "_")
        found[key] = Measure(f"assortativity by {name}", function)
    return found


def count_bins(largest: float) -> tuple[np.ndarray, list[str]]:
    """The lowest count and the label of each bin: 0, 1, 2, 3–4, 5–8, and so on to one past the largest count."""
    lows = np.array([0, 1, *(2**k + 1 for k in range(int(np.ceil(np.log2(max(largest, 2)))) + 1))])
    closed = [str(low) if low == top else f"{low}–{top}" for low, top in zip(lows, lows[1:] - 1, strict=False)]
    return lows, [*closed, f"{lows[-1]}+"]


def count_measures(counts: np.ndarray, lows: np.ndarray) -> Mapping[str, np.ndarray]:
    """Statistics of the (dyad, sample) counts on the dyads that were observed."""
    n_dyads, n_samples = counts.shape
    dyads, samples = np.nonzero(counts)
    cells = samples * len(lows) + np.searchsorted(lows, counts[dyads, samples], side="right") - 1
    histogram = np.bincount(cells, minlength=n_samples * len(lows)).reshape(n_samples, -1)
    histogram[:, 0] = n_dyads - histogram.sum(axis=1)
    return {"contacts": counts.sum(axis=0), "largest_count": counts.max(axis=0), "count_share": histogram / n_dyads}


def _ratio(top: np.ndarray, bottom: np.ndarray, least: float = 0.0) -> np.ndarray:
    return top / np.where(bottom > least, bottom, np.nan)


def _inner(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Σ first · second over both actors. Single precision holds only the sums of one row."""
    return np.vecdot(first, second).sum(axis=-1, dtype=float)


def _density(batch: Batch) -> np.ndarray:
    return _ratio(_inner(batch.ties, batch.seen), batch.seen.sum(dtype=float))


def _degree(batch: Batch, axis: int) -> np.ndarray:
    return np.where(batch.seen.any(axis=axis), batch.ties.sum(axis=axis), np.nan)


def _reciprocity(batch: Batch) -> np.ndarray:
    return _ratio(_inner(batch.ties, batch.ties.mT), _inner(batch.ties, batch.seen.T))


def _transitivity(batch: Batch) -> np.ndarray:
    """Of the observed dyads whose actors both have a tie from a third, the share that are tied, once for each third."""
    shared = batch.ties.mT @ batch.ties
    return _ratio(_inner(shared, batch.ties), _inner(shared, batch.seen))


def _squares(batch: Batch, cells: Cells) -> np.ndarray:
    """For two modes: of the observed dyads that a path of three ties joins, the share that are tied."""
    ties = cells.cropped(batch.ties).astype(float)
    turning_back = (ties**2).sum(axis=-1, keepdims=True) + (ties**2).sum(axis=-2, keepdims=True) - ties**2
    paths = ties @ (ties.mT @ ties) - ties * turning_back
    return _ratio(_inner(paths, ties), _inner(paths, cells.cropped(batch.seen)), least=1e-9)


def _persistence(batch: Batch) -> np.ndarray:
    return _ratio(_inner(batch.ties, batch.previous), _inner(batch.previous, batch.seen))


def _assortativity(batch: Batch, members: np.ndarray) -> np.ndarray:
    """Newman's (2003) coefficient for groups, (Σ e_gg − Σ a_g b_g) / (1 − Σ a_g b_g), of the mixing matrix e."""
    mixing = members.T.astype(float) @ (batch.ties @ members)
    mixing = _ratio(mixing, mixing.sum(axis=(1, 2), keepdims=True))
    by_chance = np.vecdot(mixing.sum(axis=1), mixing.sum(axis=2))
    return _ratio(np.trace(mixing, axis1=1, axis2=2) - by_chance, 1 - by_chance, least=1e-12)


def _powers(values: pd.Series) -> np.ndarray:
    """(actor, 3): 1, x and x² of the standardised values, and zeros for an actor without one."""
    numbers = values.to_numpy(float, na_value=np.nan)
    known = np.isfinite(numbers)
    scaled = np.where(known, numbers - numbers[known].mean(), 0) / (numbers[known].std() or 1)
    return scaled[:, None] ** np.arange(3) * known[:, None]


def _correlation(batch: Batch, powers: np.ndarray) -> np.ndarray:
    """The correlation of a number between the two ends of an edge."""
    moments = powers.T @ batch.ties @ powers
    moments = _ratio(moments, moments[:, :1, :1])
    first, second = moments[:, 1, 0], moments[:, 0, 1]
    variances = np.maximum(moments[:, 2, 0] - first**2, 0), np.maximum(moments[:, 0, 2] - second**2, 0)
    spread = np.sqrt(variances[0] * variances[1]) * (np.minimum(*variances) > 1e-12)
    return _ratio(moments[:, 1, 1] - first * second, spread)
