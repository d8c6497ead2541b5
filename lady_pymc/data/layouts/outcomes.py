"""Tables that say of each pair whether it has a tie: a row for each pair, or a matrix."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lady_pymc._util.wording import listed
from lady_pymc.data.layouts.long_form import IMPOSSIBLE, UNSEEN, Doubt, Long, Shape, is_code, stacked
from lady_pymc.data.layouts.roles import Wanted, chosen_roles, find_roles, free_columns, unclear, with_wave
from lady_pymc.data.tables import vocabulary as words
from lady_pymc.data.tables.fields import ANSWERS, NUMBERS, FieldError, as_column, as_text, distinct, is_missing, refuse
from lady_pymc.data.tables.numerals import parse_numbers
from lady_pymc.data.tables.profiles import columns_of
from lady_pymc.data.tables.table import Table
from lady_pymc.data.times.spelling import Spelling
from lady_pymc.network.checks import MAX_COUNT
from lady_pymc.network.labels import find_actors

_USUAL_CODES = {9, 10, 11, 88, 98, 99, 888, 999, 9999, -7, -8, -9, -66, -77, -88, -99, -999, -9999}


def read_pairs(table: Table, given: Mapping[str, Wanted], shape: Shape, spelling: Spelling) -> Long:
    """A row for each pair, with its outcome in one column, or in a column for each wave."""
    waves = {} if "time" in given or "outcome" in given else words.wave_columns(table.names)
    if len(waves) > 1 and not any(
        words.time_rank(name) is not None for k, name in enumerate(table.names) if k not in waves
    ):
        given = {**given, "outcome": list(waves)}
    wide = len(outcome := chosen_roles(table, given).get("outcome", ())) > 1
    roles = find_roles(table, {"count": None, **given, **({"time": None} if wide else {})}, False, timed=False)
    outcome = roles.pop("count", outcome)
    if not outcome and "outcome" not in given:
        columns = columns_of(table)
        free = [k for k in free_columns(columns, roles) if not table.named_as_index(k) or columns[k].answers]
        usable = [k for k in free if columns[k].kind in NUMBERS or columns[k].answers or shape.tie_codes is not None]
        outcome = tuple([k for k in free if words.is_outcome(table.names[k])] or usable or free)
        if len(outcome) > 1 or (outcome and not usable):
            raise unclear(table, "has no column that is clearly the outcome", {"outcome": outcome[0]})
    long = Long.of(table, roles | ({"outcome": outcome} if outcome else {}))
    rows, cells = stacked(table, outcome) if outcome else (np.arange(len(table)), pa.repeat("1", len(table)))
    values, times = _outcomes(table, outcome, cells, shape, spelling), {}
    if wide:
        labels = words.wave_columns([table.names[k] for k in outcome])
        names = list(labels.values()) if len(labels) == len(outcome) else list(range(1, len(outcome) + 1))
        times = {"time": as_column(names).take(np.repeat(np.arange(len(outcome)), len(table)))}
    return replace(long.rebuilt(rows, **times), values=values, roll="actors" if table.lists_actors else "pairs")


def read_matrix(table: Table, given: Mapping[str, Wanted], shape: Shape, spelling: Spelling) -> Long:
    """A row for each source and a column for each target, matched by label. A column may give each row's wave."""
    if not len(table):
        raise ValueError(f"{table.name} has no rows, so it is no matrix. Check the file.")
    frame = table.frame
    if frame is not None and not any(frame.index.names) and any(names := list(map(str, frame.columns))):
        counted = frame.index.equals(pd.RangeIndex(len(frame)))
        if not counted or set(names) == set(map(str, frame.index)):
            table = replace(table, names=["", *names], columns=[as_column(frame.index), *table.columns], numbered=False)
    if table.numbered and (frame is None or any(map(str, frame.columns))):
        labelled = len(table.names) - len(table) == 1
        table = replace(table, names=[""] * labelled + [str(k) for k in range(len(table.names) - labelled)])
    roles = chosen_roles(table, given)
    if any(len(name) > 2 and words.time_rank(name) is not None for name in set(table.names) - set(table.texts(0))):
        roles = with_wave(table, columns_of(table), roles, given)
    taken = {position for positions in roles.values() for position in positions}
    free = [k for k, name in enumerate(table.names) if k not in taken and not words.is_total(name)]
    free = [k for k in free if table.names[k] or any(table.head(k)) or len(free) == len(table)]
    if "source" not in roles:
        known = [k for k in [*free[:3], *free[-1:]] if (_places(table.texts(k), table.names) >= 0).mean() > 0.5]
        keys = [k for k in known if set(table.texts(k)) - {"0", "1", ""} or not table.names[k]]
        if (
            (keys and len(free) != len(table))
            or len(free) == len(table) + 1
            or (free and not table.names[free[0]] and any(table.names))
        ):
            roles["source"] = (max(keys or free[:1], key=lambda k: len(set(table.texts(k)))),)
    headed = any(table.names)
    roles.setdefault(
        "target", tuple(k for k in free if k not in roles.get("source", ()) and (table.names[k] or not headed))
    )
    down = as_text(Long.of(table, roles).ids("source")).to_pylist() if "source" in roles else []
    across = [table.names[k] for k in roles["target"]]
    if not (down and headed):
        if len(across) != len(table):
            raise ValueError(
                f"{table.name} has {len(table):,} rows and {len(across):,} columns of values, so it is no square "
                "matrix. Label its rows and its columns, or check layout= and header=."
            )
        down = across = down or (across if headed else [str(k + 1) for k in range(len(table))])
    places = _places(across, unique := list(dict.fromkeys(down)))
    if lacking := [label for k, label in enumerate(unique) if k not in places]:
        raise ValueError(
            f"{table.name} has rows and columns that are not the same actors: there is no column for "
            f'{listed(lacking)}. Label them alike. For a row for each group, pass layout="groups".'
        )
    labels = {
        k: unique[place] if place >= 0 else table.names[k]
        for k, place in zip(roles["target"], places, strict=True)
        if place >= 0 or columns_of(table)[k].kind in NUMBERS
    }
    roles["target"], across = tuple(labels), list(labels.values())
    if (rowless := [label for label in across if label not in unique]) and "target" not in given:
        warnings.warn(
            f"{table.name} has no row for {listed(rowless)}, read as actors who did not answer. "
            "If these columns hold something else, name the others as the target in columns=.",
            stacklevel=2,
        )
    long = Long.of(table, roles)
    for side in (across, [] if "time" in roles else down):
        if (twice := pd.Index(side).duplicated()).any():
            raise ValueError(f"{table.name} has the label {side[twice.argmax()]!r} twice. Give each actor one.")
    rows, cells = stacked(table, roles["target"])
    source, target = pa.array(down).take(rows), pa.array(across).take(np.repeat(np.arange(len(across)), len(table)))
    cells = pc.if_else(pc.equal(source, target), "0", cells)  # a diagonal may hold anything
    blank = pc.equal(cells, "").to_numpy(zero_copy_only=False)
    if shape.missing_codes is None and is_code(cells, 0).sum() <= len(table):  # where no 0 is written, a blank is one
        cells = pc.if_else(blank, "0", cells)
    values = _outcomes(table, roles["target"], cells, shape, spelling)
    long = long.rebuilt(rows, source=source, target=target)
    return replace(long, values=values, roll="actors", unlabelled=not any(table.names) and "source" not in roles)


def _places(names: list[str], labels: list[str]) -> np.ndarray:
    """Where each name is among the labels, also if R has made X7 of 7, or Ann.Lee of Ann Lee."""

    def plain(text: str) -> str:
        return re.sub(r"^[xv](?=\d)", "", re.sub(r"\W", ".", text.casefold()))

    places = find_actors(labels, names, loosely=True)
    return np.where(places >= 0, places, find_actors(list(map(plain, labels)), list(map(plain, names))))


def _outcomes(
    table: Table, positions: tuple[int, ...], cells: pa.Array, shape: Shape, spelling: Spelling
) -> np.ndarray:
    """The count, or else the state, of each of the stacked cells of some columns."""
    (places, texts), counts = distinct(cells), shape.counts
    never, tied = is_code(texts, shape.impossible_codes), is_code(texts, shape.tie_codes)
    unseen = is_code(texts, shape.missing_codes) | (is_missing(texts) & ~tied)
    said = [
        "0" if skip else str(ANSWERS.get(t.lower(), t))
        for t, skip in zip(texts.to_pylist(), unseen | never, strict=True)
    ]
    try:
        if shape.tie_codes is not None:
            return np.select([never, unseen], [IMPOSSIBLE, UNSEEN], tied)[places]
        numbers = parse_numbers(pa.array(said, pa.string()), spelling.decimal, doubt_points=table.doubt_points)
        tied = numbers > (shape.threshold or 0)
        whole = (numbers == np.floor(numbers)) & (numbers > 0) & (numbers <= MAX_COUNT)
        refuse(tied & ~whole & counts, texts, "{} is not a number of contacts. Mend it, or leave out counts=.")
    except FieldError as error:
        column, row = divmod(int(np.argmax(places == error.row)), len(table))
        with table.blaming(positions[column]):
            raise FieldError(f"{error} If it is a code, give tie_codes= or missing_codes=.", row) from None
    if shape.threshold is None:
        _doubt_values(table, positions, set(numbers.tolist()), counts)
    return np.select([never, unseen], [IMPOSSIBLE, UNSEEN], np.where(tied, numbers if counts else 1, 0)).astype(int)[
        places
    ]


def _doubt_values(table: Table, positions: tuple[int, ...], values: set[float], counts: bool) -> None:
    """Ask about values that stand apart as codes do, and about signs."""
    where = table.name if len(positions) != 1 else f"{table.name}, in {table.label(positions[0])},"
    rest = values - _USUAL_CODES or {0}
    odd = [v for v in values & _USUAL_CODES if (min(rest) >= 0 if v < 0 else v > max(rest) + 2 and not counts)]
    if odd and all(float(value).is_integer() for value in rest if max(odd) > 0) and 0 in values:
        codes = {
            "missing_codes": sorted(int(v) for v in odd if v not in (10, 11)),
            "impossible_codes": [10] * (10 in odd),
        }
        if options := {name: found for name, found in codes.items() if found}:
            raise Doubt(
                f"{where} has {listed(sorted(odd))}, which may be codes and not ties.", "threshold=0", **options
            )
    if min(values) < 0:
        cause = f"{where} has negative values, such as {min(values)}. A tie is a value above the threshold."
        raise Doubt(cause, "", threshold=0)
