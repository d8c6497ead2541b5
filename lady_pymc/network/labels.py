"""Actors' and times' labels: their one normal form, and finding what a user names."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from lady_pymc._util.wording import listed
from lady_pymc.data.stamps import in_zone, parse_stamps

_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")


def as_list(labels: Any) -> list[Any]:
    """One label or many, as a list."""
    if getattr(labels, "ndim", None) == 0 and hasattr(labels, "shape"):
        return [np.asarray(labels)[()]]
    if hasattr(labels, "dims"):  # an xarray coordinate
        return list(np.asarray(labels))
    return list(labels) if pd.api.types.is_list_like(labels) else [labels]


def label_text(label: Any) -> str:
    """The text by which ids are compared: 7, 7.0 and "7" are one actor, and "007" is another."""
    if isinstance(label, float | np.floating) and float(label).is_integer():
        return str(int(label))
    if isinstance(label, bytes):
        label = label.decode()
    return unicodedata.normalize("NFC", str(label)).strip()


def ids_from_text(texts: Iterable[str]) -> pd.Index:
    """Integers if every id is written as a plain integer, and text otherwise."""
    texts = list(texts)
    if all(_PLAIN_INTEGER.fullmatch(text) for text in texts):
        return pd.Index([int(text) for text in texts], dtype=np.int64, name="actor")
    return pd.Index(texts, name="actor")


def in_order(texts: Iterable[str]) -> pd.Index:
    """Ids sorted as numbers if they all are, and otherwise as text."""
    return ids_from_text(texts).sort_values()


def as_actors(labels: Any) -> pd.Index:
    """Distinct labels, all integers or all text."""
    labels = as_list(labels)
    if any(pd.api.types.is_scalar(label) and pd.isna(label) for label in labels):
        raise ValueError("An actor's label is missing (NaN or None). Give every actor a label in actors=.")
    texts = [label_text(label) for label in labels]
    is_text = any(isinstance(label, str) for label in labels)
    actors = pd.Index(texts, name="actor") if is_text else ids_from_text(texts)
    if actors.has_duplicates:
        repeated = listed(actors[actors.duplicated()].unique())
        raise ValueError(f"Actors must be distinct, but actors= repeats {repeated}.")
    return actors


def find_actors(actors: pd.Index, labels: Any) -> np.ndarray:
    """The position of each label among the actors, or -1."""
    known = {label_text(actor): position for position, actor in enumerate(actors)}
    return np.array([known.get(label_text(label), -1) for label in as_list(labels)], dtype=np.int64)


def actor_positions(actors: pd.Index, labels: Any) -> np.ndarray:
    """The position of each label (one, or many) among the actors. "7" finds 7."""
    labels = as_list(labels)
    positions = find_actors(actors, labels)
    if (positions < 0).any():
        unknown = listed(label for label, position in zip(labels, positions, strict=True) if position < 0)
        raise ValueError(f"There is no actor {unknown}. The actors are {listed(actors)}.")
    return positions


def as_times(values: Any, like: pd.Index | None = None) -> pd.Index:
    """One time or many as an index of finite numbers or of dates, of the same kind and zone as `like`."""
    if not isinstance(values, pd.Index | pd.Series):
        values = as_list(values)
    if like is not None and not len(values):
        return like[:0]
    dated = isinstance(like, pd.DatetimeIndex)
    times = parse_stamps(pd.Index(values), zone=getattr(like, "tz", None)).rename("time")
    if times.hasnans or (times.dtype.kind == "f" and not np.isfinite(times).all()):
        raise ValueError("The times contain NaN, NaT or infinity. Give every window a finite time.")
    if like is None:
        return times
    if isinstance(times, pd.DatetimeIndex) != dated:
        kind = "dates" if dated else "numbers"
        example = f", such as {like[0]}" if len(like) else ""
        raise ValueError(f"The network's times are {kind}{example}, but {listed(times, 1)} is not. Give {kind}.")
    if dated and like.tz is None and times.tz is not None:
        raise ValueError(f"The network's times have no time zone, but {times[0]} has one. Leave it out.")
    return in_zone(times, like.tz) if dated else times


def time_positions(times: pd.Index, labels: Any) -> np.ndarray:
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


def _same_time(times: pd.Index, time: Any) -> np.ndarray:
    exact = np.asarray(times == time)
    if exact.any() or times.dtype.kind != "f":
        return exact
    # 0.3 finds 0.1 + 0.2
    return np.abs(times.to_numpy() - time) <= 16 * np.spacing(np.abs(times.to_numpy()).max(initial=0))
