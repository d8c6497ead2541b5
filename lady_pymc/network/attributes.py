"""What is known about the actors."""

from typing import Any

import numpy as np
import pandas as pd

from lady_pymc.data.sides import Sides
from lady_pymc.data.stamps import Spelling
from lady_pymc.network.labels import find_actors, label_text


def align_attributes(source: Any, actors: pd.Index) -> pd.DataFrame:
    """One row for each actor, from a table with their ids. An actor without a row has missing values."""
    if source is None or (isinstance(source, pd.DataFrame) and not len(source.columns)):
        return pd.DataFrame(index=actors)
    table = Sides(actors, Spelling()).attributes(source)
    return take_rows(table, find_actors(table.index, actors), actors)


def take_rows(table: pd.DataFrame, rows: np.ndarray, actors: pd.Index) -> pd.DataFrame:
    """The given rows (-1 for none), labelled by `actors`, in types that can be stored."""
    taken = table.reset_index(drop=True).reindex(rows).set_axis(actors)
    return pd.DataFrame({str(name): _storable(column) for name, column in taken.items()}, index=actors)


def merge_attributes(earlier: pd.DataFrame, later: pd.DataFrame, actors: pd.Index) -> pd.DataFrame:
    """The attributes of both tables' actors. What the earlier table says stands; the later fills its gaps."""
    old, new = (take_rows(table, find_actors(table.index, actors), actors) for table in (earlier, later))
    merged = dict(old.items())
    for name, column in new.items():
        if name not in merged:
            merged[name] = column
        elif (merged[name].isna() & column.notna()).any():
            values = merged[name].astype(object).where(merged[name].notna(), column.astype(object))
            categorical = isinstance(merged[name].dtype, pd.CategoricalDtype)
            merged[name] = values.astype("category") if categorical else _storable(values)
    return pd.DataFrame(merged, index=actors)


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
