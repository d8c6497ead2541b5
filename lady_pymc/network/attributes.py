"""What is known about the actors. One that changes has its last value as `name`, and each wave's as `name@time`."""

import re

import pandas as pd

from lady_pymc.network.contents import Contents
from lady_pymc.network.labels import as_times, find_actors, label_text
from lady_pymc.network.reader import Attributes, reader


def align_attributes(source: Attributes | None, actors: pd.Index) -> pd.DataFrame:
    """One row for each actor, from a table with their ids. An actor without a row has missing values."""
    if source is None or (isinstance(source, pd.DataFrame) and not len(source.columns)):
        return pd.DataFrame(index=actors)
    return rows_of(reader().attributes_of(source, actors), actors)


def rows_of(table: pd.DataFrame, actors: pd.Index, *, loosely: bool = False) -> pd.DataFrame:
    """The actors' rows of a table that is indexed by labels, in types that can be stored."""
    rows = find_actors(table.index, actors, loosely=loosely)
    taken = table.reset_index(drop=True).reindex(rows).set_axis(actors)
    return pd.DataFrame({str(name): _storable(column) for name, column in taken.items()}, index=actors)


def merge_attributes(earlier: pd.DataFrame, later: pd.DataFrame, actors: pd.Index) -> pd.DataFrame:
    """The attributes of both tables' actors. What the earlier table says stands; the later fills its gaps."""
    old, new = rows_of(earlier, actors), rows_of(later, actors)
    merged = dict(old.items())
    for name, column in new.items():
        if name not in merged:
            merged[name] = column
        elif (merged[name].isna() & column.notna()).any():
            values = merged[name].astype(object).where(merged[name].notna(), column.astype(object))
            categorical = isinstance(merged[name].dtype, pd.CategoricalDtype)
            merged[name] = values.astype("category") if categorical else _storable(values)
    return pd.DataFrame(merged, index=actors)


def by_wave(rows: pd.DataFrame, times: pd.Index) -> pd.DataFrame:
    """A row for each actor, from one for each actor and time."""
    order = times.argsort()
    rows, times = rows.iloc[order], times[order]
    actors = rows.groupby(level=0, sort=False)
    changing = rows.columns[(actors.nunique() > 1).any()]
    waves = {f"{name}@{time}": rows[name][times == time] for name in changing for time in times.unique()}
    return actors.last().assign(**waves)


def waves_of(attributes: pd.DataFrame, name: str) -> list[str]:
    """The columns with an attribute's values in each wave, if it changes."""
    return [column for column in map(str, attributes) if re.fullmatch(rf"{re.escape(name)}@-?\d[-+.:\de ]*", column)]


def attribute_at(contents: Contents, name: str, window: int) -> pd.Series:
    """Each actor's latest value up to the end of a window, or else its first."""
    if not (columns := waves_of(contents.attributes, name)):
        return contents.attributes[name]
    times = as_times([column.rpartition("@")[2] for column in columns], like=contents.times)
    start, order = contents.times[min(window, len(contents.times) - 1)], times.argsort()
    begun = times <= start if contents.window is None else times < start + contents.window
    known = contents.attributes[columns].iloc[:, order].astype(object).ffill(axis=1).bfill(axis=1)
    return known.iloc[:, max(begun.sum() - 1, 0)].infer_objects()


def _storable(column: pd.Series) -> pd.Series:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.rename_categories(_storable(column.cat.categories.to_series()).array)
    column = column.infer_objects()
    if column.dtype.kind in "biufmM":
        return column
    if pd.api.types.infer_dtype(column) == "boolean":
        return column.astype("boolean")
    texts = [None if value is None or value is pd.NA or value != value else label_text(value) for value in column]
    return pd.Series(texts, index=column.index)
