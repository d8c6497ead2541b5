"""The terms that can be asked for by name, such as "same(class)" or "history(4):recent"."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np
import pandas as pd

from lady_pymc.model.covariates.matrices import Matrix, divided, either_way, product_at, with_diagonal
from lady_pymc.model.covariates.past import Past
from lady_pymc.network import DynamicNetwork
from lady_pymc.network.attributes import attribute_at

SECONDS_PER_DAY = 86_400.0
TODAY = 0.4  # of a day: long enough for a shift, and shorter than the night before it


def attribute(net: DynamicNetwork, name: str, window: int) -> pd.Series:
    if name not in net._contents.attributes:
        known = ", ".join(map(repr, net.attributes.columns)) or "none"
        raise ValueError(f"A covariate needs the attribute {name!r}, but the network's attributes are: {known}.")
    return attribute_at(net._contents, name, window).rename(name)


def _same(column: pd.Series, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    codes, _ = pd.factorize(column)
    return ((codes[first] == codes[second]) & (codes[first] >= 0)).astype(float)


def _difference(column: pd.Series, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    try:
        values = pd.to_numeric(column).to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        raise ValueError(f"difference({column.name}) needs numbers. For categories, use same({column.name}).") from None
    gaps = np.abs(values[first] - values[second])
    known = np.sort(values[np.isfinite(values)])
    mean = 2 * np.arange(1 - len(known), len(known), 2) @ known / max(len(known) * (len(known) - 1), 1)
    return np.where(np.isfinite(gaps), gaps, mean)


def _last_edge(past: Past, time: float, _: None) -> np.ndarray:
    return past.average(None)


def _history(past: Past, time: float, half_life: float) -> np.ndarray:
    return np.sqrt(past.average(half_life))


def _reciprocity(past: Past, time: float, half_life: float | None) -> np.ndarray:
    return np.sqrt(product_at([past.matrix(half_life)], past.pairs[::-1]))


def _degrees(past: Past, half_life: float | None) -> tuple[np.ndarray, np.ndarray]:
    matrix = past.matrix(half_life)
    return matrix.sum(1), matrix.sum(0)


def _activity(past: Past, time: float, half_life: float | None, floor: float = 0.2) -> np.ndarray:
    # Against the mean degree, since a busy window says far more about who is active than about how many will be.
    sent, received = (np.log(floor + degrees / (1e-3 + degrees.mean())) for degrees in _degrees(past, half_life))
    return sent[past.pairs[0]] + received[past.pairs[1]]


def _own_activity(past: Past, time: float, half_life: float | None) -> np.ndarray:
    sent = _degrees(past, half_life)[0]
    return np.log(0.2 + sent / (1e-3 + sent.mean()))[past.pairs[0]]


def _presence(past: Past, time: float, half_life: float | None) -> np.ndarray:
    """With its lower floor, it tells those who have left from those who are only quiet."""
    return _activity(past, time, half_life, floor=0.01) / 2


def _degree(past: Past, time: float, half_life: float | None) -> np.ndarray:
    sent, received = map(np.log1p, _degrees(past, half_life))
    return sent[past.pairs[0]] + received[past.pairs[1]]


def _share(past: Past, time: float, half_life: float | None) -> np.ndarray:
    sent, received = _degrees(past, half_life)
    both = np.sqrt(1e-3 + sent)[past.pairs[0]] * np.sqrt(1e-3 + received)[past.pairs[1]]
    return np.sqrt(past.average(half_life) / both)


def _shared_neighbours(past: Past, time: float, half_life: float | None) -> np.ndarray:
    matrix = past.matrix(half_life)
    paths = product_at([matrix, matrix], past.pairs)
    return np.log1p(paths) if half_life is None else np.sqrt(paths)


def _overlap(past: Past, time: float, half_life: float | None) -> np.ndarray:
    circles = past.derived(_circles, half_life)
    return product_at([circles, circles.T], past.pairs)


def _circles(past: Past, half_life: float | None) -> Matrix:
    circles = either_way(past.matrix(half_life)) ** 0.5
    circles = with_diagonal(circles, 1.0) if half_life is None else circles
    return divided(circles, np.sqrt(1e-3 + (circles**2).sum(1)), np.ones(past.cells.n_actors))


def _proximity(past: Past, time: float, half_life: float | None) -> np.ndarray:
    """Log of how much likelier than chance a walk of four steps along the ties joins two actors.

    It finds who is in the same room, where most pairs have not met and share no neighbour.
    """
    return np.log(0.1 + past.cells.n_actors * product_at([past.derived(_steps, half_life)] * 4, past.pairs))


def _steps(past: Past, half_life: float | None) -> Matrix:
    ties = either_way(past.matrix(half_life))
    ties = with_diagonal(ties, 0.1 * (1e-3 + ties.sum() / ties.shape[0]))  # a walk may rest, so odd lengths count too
    roots = np.sqrt(ties.sum(1))
    return divided(ties, roots, roots)


def _acquainted(past: Past, time: float, half_life: float) -> np.ndarray:
    total = past.pick(past.sums[half_life][0])
    return total / (total + 0.1)


def _habit(past: Past, time: float, half_life: float) -> np.ndarray:
    # Against the mean pair, or the sums' growth over a log's first days would pass for more and more contacts.
    total = past.sums[half_life][0]
    return np.log((0.1 + past.pick(total)) / (0.1 + total.sum() / len(past.cells)))


def _surge(past: Past, time: float, half_life: float) -> float:
    total, weight = past.sums[half_life]
    last, usual = past.last.sum(), (total / (1e-3 + weight)).sum()
    return float((last - usual) / (last + usual)) if last else 0.0


def _novelty(past: Past, time: float, half_life: float) -> float:
    """About the share of the last window's ties that joined pairs who seldom meet: high in a break."""
    tied = np.flatnonzero(past.last)
    seldom = 1 / (1 + (past.sums[half_life][0][tied] / 2) ** 2)
    return float(np.average(seldom, weights=past.last[tied])) if len(tied) else 0.0


def _recent(past: Past, time: float, _: None) -> float:
    missed = max((time - past.last_contact) / past.step - 1, 0.0)
    return 0.5 ** (missed / 2)


def _silence(past: Past, time: float, _: None) -> float:
    return float(past.silent)


def _earlier_days(past: Past, time: float, day: float) -> np.ndarray:
    total, weights = np.zeros(len(past.last)), 1e-3
    for window, weight in past.at_this_hour(time, day, reach=2):
        if len(window.dyads):
            total[window.dyads] += weight * window.strengths
            weights += weight
    return np.sqrt(past.pick(total) / weights)


def _absent(past: Past, time: float, day: float) -> np.ndarray:
    """How many of the two have not been seen today, which says the more, the more of the others have."""
    seen = np.zeros(past.cells.n_actors, bool)
    for window in past.windows:
        if time - window.time < TODAY * day:
            seen[np.concatenate(past.cells.pairs(window.dyads if past.kept is None else past.kept[window.dyads]))] = (
                True
            )
    missed = ~seen * seen.mean()
    return missed[past.pairs[0]] + missed[past.pairs[1]]


def _daily_rhythm(past: Past, time: float, day: float) -> float:
    """The density at this hour against the usual one, on the earlier days that had contacts."""
    times = np.array([window.time for window in past.windows])
    densities = np.array([window.density for window in past.windows])
    at_hour = usual = 0.0
    for window, weight in past.at_this_hour(time, day, reach=1):
        around = densities[(np.abs(times - window.time) <= day / 2) & (densities > 0)]
        at_hour += weight * len(around) * window.density
        usual += weight * around.sum()
    # About half the log of their ratio, but bounded, or the prior of an untried coefficient would swamp a forecast.
    return float((at_hour - usual) / (at_hour + usual)) if usual else 0.0


def _night(past: Past, time: float, day: float) -> float:
    """Whether the last window was silent, unless earlier days say that this hour is busy."""
    known = any(len(window.dyads) for window, _ in past.at_this_hour(time, day, reach=1))
    # The power tells a dead hour from a morning that starts slowly: at a quarter of the usual density it gives 0.13.
    return past.silent * (min(_daily_rhythm(past, time, day), 0.0) ** 4 if known else 1.0)


def _day_off(past: Past, time: float, day: float) -> float:
    """Whether the last window was silent at an hour that is usually busy."""
    return past.silent - _night(past, time - past.step, day)


OF_ATTRIBUTES = {"same": _same, "difference": _difference}
# name: (function, what its argument is, the argument's default)
OF_THE_PAST: dict[str, tuple[Callable[[Past, float, Any], np.ndarray | float], str | None, float | None]] = {
    "last_edge": (_last_edge, None, None),
    "history": (_history, "half-life", 4.0),
    "acquainted": (_acquainted, "half-life", 32.0),
    "habit": (_habit, "half-life", 32.0),
    "reciprocity": (_reciprocity, "half-life", None),
    "activity": (_activity, "half-life", None),
    "own_activity": (_own_activity, "half-life", None),
    "presence": (_presence, "half-life", None),
    "degree": (_degree, "half-life", None),
    "share": (_share, "half-life", None),
    "shared_neighbours": (_shared_neighbours, "half-life", None),
    "overlap": (_overlap, "half-life", None),
    "proximity": (_proximity, "half-life", None),
    "surge": (_surge, "half-life", 32.0),
    "novelty": (_novelty, "half-life", 32.0),
    "recent": (_recent, None, None),
    "silence": (_silence, None, None),
    "earlier_days": (_earlier_days, "day", SECONDS_PER_DAY),
    "absent": (_absent, "day", SECONDS_PER_DAY),
    "daily_rhythm": (_daily_rhythm, "day", SECONDS_PER_DAY),
    "night": (_night, "day", SECONDS_PER_DAY),
    "day_off": (_day_off, "day", SECONDS_PER_DAY),
}


@dataclass(frozen=True)
class Factor:
    """One factor of a covariate: an array, a number, a term of an attribute, or a term of the past."""

    source: str
    name: str
    argument: Any = None

    @property
    def meaning(self) -> str | None:
        """What the argument of a term of the past is: a "half-life", a "day", or nothing."""
        return OF_THE_PAST[self.name][1] if self.source == "past" and self.argument is not None else None


def parse(text: str, arrays: set[str]) -> tuple[Factor, ...]:
    """The factors of a covariate, which are joined by colons outside parentheses."""
    if text in arrays:
        return (Factor("array", text),)
    parts, depth = [""], 0
    for letter in text:
        depth += (letter == "(") - (letter == ")")
        if letter == ":" and depth == 0:
            parts.append("")
        else:
            parts[-1] += letter
    return tuple(_factor(part.strip(), arrays) for part in parts)


def is_argument(text: str) -> bool:
    """Whether `parse` would find this text again between a term's parentheses."""
    depths = [0, *accumulate((letter == "(") - (letter == ")") for letter in text)]
    return bool(text) and min(depths) == depths[-1] == 0


def _factor(text: str, arrays: set[str]) -> Factor:
    if text in arrays:
        return Factor("array", text)
    if re.fullmatch(r"\d+(\.\d+)?", text):
        return Factor("number", text)
    match = re.fullmatch(r"(\w+)(?:\((.*)\))?", text, flags=re.DOTALL)
    name, argument = match.groups() if match else (None, None)
    if name in OF_ATTRIBUTES:
        if not argument:
            raise ValueError(f'The covariate {name!r} needs an attribute, as in "{name}(age)".')
        return Factor("attribute", name, argument)
    if name not in OF_THE_PAST:
        known = ", ".join([*(f"{term}(ATTRIBUTE)" for term in OF_ATTRIBUTES), *OF_THE_PAST])
        raise ValueError(f"Unknown covariate {text!r}. The terms are: {known}. Give arrays as a dict, {{name: array}}.")
    _, meaning, default = OF_THE_PAST[name]
    if not argument:
        return Factor("past", name, default)
    if meaning is None:
        raise ValueError(f"The covariate {name!r} takes no argument, but got {text!r}.")
    try:
        number = float(argument)
    except ValueError:
        number = np.nan
    if not 0 < number < np.inf:
        unit = "windows" if meaning == "half-life" else "the network's time unit (seconds for dates)"
        raise ValueError(f"In {text!r}, the {meaning} must be a positive number, in {unit}.")
    return Factor("past", name, number)
