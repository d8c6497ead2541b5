"""Actors' and times' labels: their one normal form, and finding what a user names."""

import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Iterable
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from lady_pymc._util.types import Actors, Times, Windows
from lady_pymc._util.wording import listed
from lady_pymc.network.reader import reader

_FIXED_SPACES = dict.fromkeys((0xA0, 0x2007, 0x202F), " ")
_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
DIGITS = re.compile(r"-?[0-9]+")
_WITH_POINT = re.compile(r"-?(0|[1-9][0-9]*)[.,]0+|-?[0-9]([.,][0-9]+)?[eE]\+[0-9][0-9]")
GROUPED_DIGITS = re.compile(r"[1-9][0-9]{0,2}([,.' ][0-9]{3})+")


def as_list(labels: object) -> list[Any]:
    """One label or many, as a list."""
    if getattr(labels, "ndim", None) == 0 and hasattr(labels, "shape"):
        return [np.asarray(labels)[()]]
    if hasattr(labels, "dims"):  # an xarray coordinate
        return list(np.asarray(labels))
    return list(labels) if isinstance(labels, Iterable) and pd.api.types.is_list_like(labels) else [labels]


def label_text(label: object) -> str:
    """The text by which ids are compared: 7, 7.0 and "7" are one actor, and "007" is another."""
    if type(label) is int or (type(label) is str and label.isascii()):  # nearly all are, and a log has many
        return str(label).strip()
    if isinstance(label, float | np.floating) and float(label).is_integer():
        return str(int(label))
    if isinstance(label, bytes):
        label = label.decode()
    return unicodedata.normalize("NFC", str(label)).translate(_FIXED_SPACES).strip()


def as_integer(text: str) -> str | None:
    """The digits of a whole number, however a spreadsheet wrote it."""
    text = unicodedata.normalize("NFKC", text)
    if DIGITS.fullmatch(text):
        return text
    if GROUPED_DIGITS.fullmatch(text) and not re.fullmatch(r"\d+\.000", text):
        return re.sub(r"\D", "", text)
    if _WITH_POINT.fullmatch(text) and (number := Decimal(text.replace(",", "."))) == int(number):
        return str(int(number))
    return None


def loose_label(text: str) -> str:
    """What an id would be, had it been read as a number."""
    number = as_integer(text) or text
    return (number.lstrip("0") or "0") if _is_padded(number) else number


def _is_padded(text: str) -> bool:
    return len(text) > 1 and text[0] == "0" and text.isdigit()


def labels_from_text(texts: Iterable[str]) -> pd.Index:
    """Integers if every id is written as a plain integer, and text otherwise."""
    texts = list(texts)
    if all(_PLAIN_INTEGER.fullmatch(text) for text in texts):
        return pd.Index([int(text) for text in texts], dtype=np.int64, name="actor")
    return pd.Index(texts, name="actor")


def in_order(texts: Iterable[str]) -> pd.Index:
    """Ids sorted as numbers if they all are, and otherwise as text."""
    return labels_from_text(texts).sort_values()


def as_actors(labels: Actors) -> pd.Index:
    """Distinct labels, all integers or all text."""
    labels = as_list(labels)
    if any(pd.api.types.is_scalar(label) and pd.isna(label) for label in labels):
        raise ValueError("An actor's label is missing (NaN or None). Give every actor a label in actors=.")
    texts = [label_text(label) for label in labels]
    is_text = any(isinstance(label, str) for label in labels)
    actors = pd.Index(texts, name="actor") if is_text else labels_from_text(texts)
    if actors.has_duplicates:
        repeated = listed(actors[actors.duplicated()].unique())
        raise ValueError(f"Actors must be distinct, but actors= repeats {repeated}.")
    return actors


def find_actors(actors: Iterable[Hashable], labels: Actors, *, loosely: bool = False) -> np.ndarray:
    """The position of each label among the actors, or -1.

    `loosely` is for files: 7 then finds "007", if one side has lost all its leading zeros and no other is meant.
    """
    names, texts = [label_text(actor) for actor in actors], [label_text(label) for label in as_list(labels)]
    known = {name: position for position, name in enumerate(names)}
    if loosely and (unknown := set(texts) - set(known)):
        if all(any(map(_is_padded, side)) for side in (texts, names)):
            unknown = {text for text in unknown if not DIGITS.fullmatch(text)}
        loose = {loose_label(name): position for position, name in enumerate(names)}
        repeats = Counter(map(loose_label, [*names, *set(texts)]))
        known |= {text: loose.get(loose_label(text), -1) for text in unknown if repeats[loose_label(text)] == 2}
    return np.array([known.get(text, -1) for text in texts], dtype=np.int64)


def actor_positions(actors: pd.Index, labels: Actors) -> np.ndarray:
    """The position of each label (one, or many) among the actors. "7" finds 7."""
    labels = as_list(labels)
    positions = find_actors(actors, labels)
    if (positions < 0).any():
        unknown = listed(label for label, position in zip(labels, positions, strict=True) if position < 0)
        raise ValueError(f"There is no actor {unknown}. The actors are {listed(actors)}.")
    return positions


def as_times(values: Times, like: pd.Index | None = None) -> pd.Index:
    """One time or many as an index of finite numbers or of dates, of the same kind and zone as `like`."""
    times = pd.Index(values if isinstance(values, pd.Index | pd.Series) else as_list(values))
    if like is not None and not len(times):
        return like[:0]
    dated, zone = isinstance(like, pd.DatetimeIndex), getattr(like, "tz", None)
    if not isinstance(times, pd.DatetimeIndex) and not (isinstance(times.dtype, np.dtype) and times.dtype.kind in "if"):
        times = reader().parse_times(times, zone)
    times = times.rename("time")
    if times.hasnans or (times.dtype.kind == "f" and not np.isfinite(times).all()):
        raise ValueError("The times contain NaN, NaT or infinity. Give every window a finite time.")
    if like is None:
        return times
    if isinstance(times, pd.DatetimeIndex) != dated:
        kind = "dates" if dated else "numbers"
        example = f", such as {like[0]}" if len(like) else ""
        raise ValueError(f"The network's times are {kind}{example}, but {listed(times, 1)} is not. Give {kind}.")
    if dated and zone is None and times.tz is not None:
        raise ValueError(f"The network's times have no time zone, but {times[0]} has one. Leave it out.")
    return times if zone is None else reader().in_zone(times, zone)


def time_positions(times: pd.Index, labels: Windows) -> np.ndarray:
    """The windows at one time, at several, or in a slice of times with both ends. Text finds dates.

    A time that several windows share gives all of them.
    """
    if isinstance(labels, slice):
        inside = np.ones(len(times), bool)
        if labels.start is not None:
            start = as_times(labels.start, like=times)[0]
            inside &= (times >= start) | _same_time(times, start)
        if labels.stop is not None:
            stop = as_times(labels.stop, like=times)[0]
            inside &= (times <= stop) | _same_time(times, stop)
        return np.flatnonzero(inside)[:: labels.step]
    found = [np.empty(0, np.int64)]
    for time in as_times(labels, like=times):
        found.append(np.flatnonzero(_same_time(times, time)))
        if not len(found[-1]):
            message = f"There is no window at time {time}."
            if len(times):
                nearest = times[np.argmin(abs(times - time))]
                message += f" The nearest is {nearest}, and the times run from {times.min()} to {times.max()}."
            raise ValueError(message)
    return np.concatenate(found)


def _same_time(times: pd.Index, time: float | pd.Timestamp) -> np.ndarray:
    exact = np.asarray(times == time)
    if exact.any() or times.dtype.kind != "f":
        return exact
    # 0.3 finds 0.1 + 0.2
    return np.abs(times.to_numpy() - time) <= 16 * np.spacing(np.abs(times.to_numpy()).max(initial=0))
