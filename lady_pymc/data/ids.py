"""Actors' ids, as files and spreadsheets bend them."""

import re
import unicodedata
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from lady_pymc._util.wording import listed
from lady_pymc.data.cells import MISSING, SPREADSHEET_ERROR
from lady_pymc.data.numerals import ROUNDED
from lady_pymc.network.labels import label_text

_DIGITS = re.compile(r"-?[0-9]+")
_WITH_POINT = re.compile(r"-?(0|[1-9][0-9]*)[.,]0+|-?[0-9]([.,][0-9]+)?[eE]\+[0-9][0-9]")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([,.' ][0-9]{3})+")


def plain_ids(texts: Sequence[str]) -> list[str]:
    """The ids, with 7.0, 7.0e+00 and 1,567 written as integers if all the ids are whole numbers."""
    plain = [_as_integer(text) for text in texts]
    if None in plain or all("." in text and _GROUPED.fullmatch(text) and text[-3:] != "000" for text in texts):
        return list(texts)
    if rounded := [text for text in texts if re.match(ROUNDED, text)]:
        raise ValueError(f"The id {rounded[0]!r} has lost digits in a spreadsheet. Export the ids again, as text.")
    return [text for text in plain if text is not None]


def match_ids(ids: Iterable[Any], actors: Iterable[Any]) -> np.ndarray:
    """The position among the actors of each id, or -1. 7 finds "007" if one side has lost all its leading zeros."""
    texts, names = [label_text(label) for label in ids], [label_text(actor) for actor in actors]
    known = {name: position for position, name in enumerate(names)}
    padded = [any(map(_is_padded, side)) for side in (texts, names)]
    numbers = [loose_id(name) for name in names]
    loose = {number: position for position, number in enumerate(numbers)}
    repeats = Counter(numbers) + Counter(map(loose_id, set(texts)))

    def find(text: str) -> int:
        if text in known or (all(padded) and _DIGITS.fullmatch(text)):
            return known.get(text, -1)
        return loose.get(loose_id(text), -1) if repeats[loose_id(text)] == 2 else -1

    return np.array([find(text) for text in texts], np.int64)


def loose_id(text: str) -> str:
    """What an id would be, had it been read as a number."""
    number = _as_integer(text) or text
    return (number.lstrip("0") or "0") if _is_padded(number) else number


def warn_of_odd_ids(texts: Sequence[str], name: str) -> None:
    """Ids are never changed, but some are likely to be slips."""
    blanks = [text for text in texts if text.lower() in MISSING or SPREADSHEET_ERROR.fullmatch(text)]
    if blanks and (set(blanks) != {"NA"} or all(_DIGITS.fullmatch(text) for text in texts if text != "NA")):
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


def _is_padded(text: str) -> bool:
    return len(text) > 1 and text[0] == "0" and text.isdigit()


def _as_integer(text: str) -> str | None:
    if text.lower() in MISSING:
        return text
    text = unicodedata.normalize("NFKC", text)
    if _DIGITS.fullmatch(text):
        return text
    if _GROUPED.fullmatch(text) and not re.fullmatch(r"\d+\.000", text):
        return re.sub(r"\D", "", text)
    if _WITH_POINT.fullmatch(text) and (number := Decimal(text.replace(",", "."))) == int(number):
        return str(int(number))
    return None
