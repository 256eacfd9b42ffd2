"""The frames and columns of other libraries as pandas ones, and back.

Columns are converted one by one: polars needs pyarrow for its own conversion, which also rounds long integers
beside a missing value. No library is imported here unless the user's data, or a request, needs it.
"""

from __future__ import annotations

import re
import sys
from collections.abc import Collection
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from snb._data.dask_input import is_dask, warn_if_shuffled
from snb._data.levels import distinct_texts, factor

STORED_INDEX = re.compile(r"__index_level_\d+__|__null_dask_index__")
"""The names under which pyarrow and Dask store a frame's unnamed index."""

_OWN = (pd.DataFrame, pd.Series, pd.Index, np.ndarray, list, tuple, dict, str, int, float, type(None))


def wrapped(data: Any) -> Any:
    """narwhals' view of a frame or a series that is not pandas' or Dask's; None for anything else."""
    if isinstance(data, _OWN) or is_dask(data):
        return None
    import narwhals as nw

    if arrow := sys.modules.get("pyarrow"):
        if isinstance(data, arrow.Array):
            data = arrow.chunked_array([data])
        elif isinstance(data, arrow.RecordBatch | arrow.RecordBatchReader):
            data = arrow.table(data)
    view = nw.from_native(data, allow_series=True, pass_through=True)
    return view if hasattr(view, "implementation") and hasattr(view, "to_native") else None


def names_of(view: Any) -> list[Any]:
    """The columns of a frame from `wrapped`."""
    return [name for name in view.collect_schema().names() if not STORED_INDEX.fullmatch(str(name))]


def _categories(values: pd.Series) -> pd.Series:
    """An unordered dictionary as a categorical of the sorted values: its own order is that of storage."""
    codes, levels = factor(values, "a dictionary column")
    return pd.Series(pd.Categorical.from_codes(codes, pd.Index(list(levels), tupleize_cols=False)))


def from_arrow(column: Any) -> pd.Series:
    """A pyarrow array or chunked array."""
    arrow = sys.modules["pyarrow"]
    if arrow.types.is_dictionary(column.type) and not column.type.ordered:
        with suppress(arrow.ArrowException, TypeError):
            return _categories(from_arrow(column.cast(column.type.value_type)))
    if not arrow.types.is_time(column.type) and not isinstance(column.type, arrow.BaseExtensionType):
        with suppress(arrow.ArrowException, TypeError):  # the latter of a dictionary of structs
            return column.to_pandas(integer_object_nulls=True, date_as_object=False)
    elif getattr(column.type, "extension_name", "").startswith("pandas."):  # a period or an interval
        return column.to_pandas()
    elif arrow.types.is_time(column.type):
        column = column.cast(arrow.time64("us"), safe=False)  # Python's times have no nanoseconds
    return pd.Series(column.to_pylist(), dtype=object)


def _from_series(column: Any) -> pd.Series:
    import narwhals as nw

    dtype = column.dtype
    if column.implementation.is_pyarrow():
        return from_arrow(column.to_native())
    if column.implementation.is_pandas_like():
        return column.to_pandas().reset_index(drop=True)
    if dtype == nw.Enum:
        return pd.Series(pd.Categorical(column.to_list(), list(dtype.categories)))
    if dtype.is_temporal() and dtype != nw.Time:
        times = pd.Series(column.to_numpy())
        zone = getattr(dtype, "time_zone", None)
        return times if zone is None else times.dt.tz_localize("UTC").dt.tz_convert(zone)
    fits_numpy = dtype.is_integer() and dtype not in (nw.Int128, nw.UInt128)
    if dtype.is_float() or (fits_numpy and not column.null_count()):
        return pd.Series(column.to_numpy())
    objects = pd.Series(column.to_list(), dtype=object)
    return _categories(objects) if dtype == nw.Categorical else objects


def to_pandas(data: Any, needed: Collection[str] = ()) -> Any:
    """A frame or series of any library that narwhals knows, or of Dask, in pandas; anything else as it is.

    If a frame has all the `needed` columns, no others are computed.
    """
    if is_dask(data):
        warn_if_shuffled(data)
        has_needed = needed and set(needed) <= set(getattr(data, "columns", ()))
        return (data[list(needed)] if has_needed else data).compute()
    view = wrapped(data)
    if view is None:
        return data
    if not hasattr(view, "collect_schema"):
        return _from_series(view).rename(view.name or None)
    names = names_of(view)
    if needed and set(needed) <= set(names):
        names = list(needed)
    if hasattr(view, "collect"):
        view = view.select(names).collect()
    return pd.DataFrame({name: _from_series(view.get_column(name)) for name in names})


def to_polars(frame: pd.DataFrame) -> Any:
    """A pandas frame in polars, whose only categories are text: bins 0, 1, 2 become "0", "1", "2"."""
    import polars

    columns = []
    for name, values in frame.items():
        if isinstance(values.dtype, pd.CategoricalDtype):
            codes, levels = factor(values, f"column {name!r}")
            texts = distinct_texts(levels)
            cells = np.array([*texts, None], dtype=object)[codes].tolist()
            columns.append(polars.Series(str(name), cells, dtype=polars.Enum(texts)))
        elif isinstance(values.dtype, np.dtype) and values.dtype.kind in "biuf":
            columns.append(polars.Series(str(name), values.to_numpy()))
        else:
            columns.append(polars.Series(str(name), values.to_numpy(dtype=object, na_value=None).tolist()))
    return polars.DataFrame(columns)
