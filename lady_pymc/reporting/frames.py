"""The network window by window, in few enough bytes for a page to hold."""

import base64
from dataclasses import dataclass
from typing import Any

import numpy as np

from lady_pymc.network import DynamicNetwork
from lady_pymc.plots import network_layout
from lady_pymc.plots.dial import Dial
from lady_pymc.plots.style import PALETTE, coloured_groups, spaced
from lady_pymc.posterior.draws import Draws
from lady_pymc.posterior.summaries.scores import auc

MOST_ACTORS = 420
MOST_FRAMES = 1000
MOST_BYTES = 4_500_000  # 6 MB in base 64

# A pair takes one byte a window. Its low seven bits are the square root of the probability, which keeps small
# ones apart, in steps of 1 / LEVELS. The high bit says that there was a contact.
LEVELS, UNOBSERVED, CONTACT = 126, 127, 128


@dataclass(frozen=True)
class Frames:
    """The actors that are shown (positions, group by group), the page's data, and the AUC on what is shown."""

    actors: np.ndarray
    data: dict[str, Any]
    n_fitted: int
    auc: float


def make_frames(fitted: Draws, ahead: Draws | None, by: str | None, cases: np.ndarray) -> Frames:
    net = fitted.network
    names, codes = coloured_groups(net, by)
    actors = _busiest(net, cases)
    actors = actors[np.argsort(codes[actors], kind="stable")]
    first, second = net.cells.for_actors(net.actors[actors]).pairs()

    room = min(MOST_FRAMES, MOST_BYTES // len(first))
    future = spaced(ahead.n_times if ahead else 0, room // 4)
    past = spaced(fitted.n_times, room - len(future))
    probability, met, observed = _windows(fitted.among(actors), past)
    cells = [np.where(observed, _level(probability) + CONTACT * met, UNOBSERVED)]
    times, expected = fitted.times[past], (probability * observed).sum(axis=1)
    if ahead is not None:
        coming, _, possible = _windows(ahead.among(actors), future)
        cells.append(np.where(possible, _level(coming), UNOBSERVED))
        times, expected = times.append(ahead.times[future]), np.append(expected, (coming * possible).sum(axis=1))

    weights = np.zeros((len(actors), len(actors)))
    weights[first, second] = (probability * observed).mean(axis=0)
    data = {
        "names": [str(actor) for actor in net.actors[actors]],
        "groups": [] if by is None else names,
        "palette": PALETTE,
        "group": codes[actors].tolist(),
        "cases": np.flatnonzero(np.isin(actors, cases)).tolist(),
        "places": network_layout(weights).round(4).tolist(),
        "directed": net.directed,
        "pairs": _encoded(np.column_stack([first, second]).astype("<u2")),
        "times": Dial.of(net.times).texts(times),
        "contacts": met.sum(axis=1).tolist(),
        "expected": expected.round(1).tolist(),
        "cells": _encoded(np.concatenate(cells).astype(np.uint8)),
    }
    return Frames(actors, data, len(past), auc(met[observed], probability[observed]))


def _busiest(net: DynamicNetwork, cases: np.ndarray) -> np.ndarray:
    """All actors if they fit, and otherwise the cases and those with the most contacts."""
    if net.n_actors <= MOST_ACTORS:
        return np.arange(net.n_actors)
    priority = np.where(np.isin(np.arange(net.n_actors), cases), np.inf, net.ties.degrees())
    return np.sort(np.argsort(-priority, kind="stable")[:MOST_ACTORS])


def _windows(draws: Draws, windows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(window, dyad) mean probabilities, contacts, and whether the dyad counts."""
    shape = len(windows), len(draws.cells)
    probability, met, observed = np.empty(shape), np.zeros(shape, bool), np.empty(shape, bool)
    for row, window in enumerate(windows):
        probability[row] = draws.mean_of(window)
        values, observed[row] = draws.observed(window)
        if values is not None:
            met[row] = values > 0
    return probability, met, observed


def _level(probability: np.ndarray) -> np.ndarray:
    return np.rint(LEVELS * np.sqrt(probability))


def _encoded(array: np.ndarray) -> str:
    return base64.b64encode(array.tobytes()).decode()
