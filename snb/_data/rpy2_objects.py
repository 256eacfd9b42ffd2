"""rpy2's objects as pandas and NumPy ones. rpy2 is never imported here: whoever holds one has loaded it."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
import pandas as pd

_NA_INTEGER = np.iinfo(np.int32).min  # of logicals too
_VECTORS = {"LGLSXP": "Bool", "INTSXP": "Int", "REALSXP": "Float", "STRSXP": "Str", "VECSXP": "List"}
_TIME_UNITS = {"secs": "s", "mins": "m", "hours": "h", "days": "D", "weeks": "W"}


def is_rpy2(data: Any) -> bool:
    rinterface = sys.modules.get("rpy2.rinterface")
    return rinterface is not None and isinstance(data, rinterface.Sexp | type(rinterface.NULL))


def _bare(value: Any) -> Any:
    """The low-level view of a vector, which the user's conversion rules do not reach."""
    kind = value.typeof.name
    if kind not in _VECTORS:
        raise ValueError(f"an R object of class {value.rclass[0]!r} is not a vector, matrix or data frame")
    return getattr(sys.modules["rpy2.rinterface"], f"{_VECTORS[kind]}SexpVector")(value)


def _attribute(value: Any, name: str) -> list[Any]:
    if name not in tuple(value.list_attrs()):
        return []
    found = _bare(value.do_slot(name))
    return _texts(found) if found.typeof.name == "STRSXP" else list(found)


def _texts(value: Any) -> list[str | None]:
    missing = sys.modules["rpy2.rinterface"].NA_Character
    return [None if item is missing else item for item in value]


def _flat(value: Any) -> pd.Series:
    """The elements in R's order, which for a matrix is by column."""
    kind, classes = value.typeof.name, _attribute(value, "class")
    if kind == "STRSXP":
        return pd.Series(_texts(value), dtype=object)
    values = np.array(value.memoryview()).ravel(order="F") if len(value) else np.empty(0, dtype=np.int32)
    if "integer64" in classes:  # integers in a double's bits
        values = values.view(np.int64)
        missing = values == np.iinfo(np.int64).min
    else:
        missing = np.isnan(values) if kind == "REALSXP" else values == _NA_INTEGER
    if "factor" in classes:
        levels = _attribute(value, "levels")
        known = pd.Index([level for level in levels if level is not None])  # addNA() makes NA a level
        codes = known.get_indexer([None, *levels])[np.where(missing, 0, values)]
        return pd.Series(pd.Categorical.from_codes(codes, known, ordered="ordered" in classes))
    if {"Date", "POSIXct", "difftime"} & set(classes):
        unit = "days" if "Date" in classes else next(iter(_attribute(value, "units")), "secs")
        seconds = np.where(missing, np.nan, values) * pd.Timedelta(1, _TIME_UNITS[unit]).total_seconds()
        return pd.Series((pd.to_timedelta if "difftime" in classes else pd.to_datetime)(seconds, unit="s"))
    if values.dtype.kind == "f":
        return pd.Series(np.where(missing, np.nan, values))  # NA's own bits are a signalling NaN
    if kind == "LGLSXP":
        return pd.Series(pd.arrays.BooleanArray(values != 0, missing) if missing.any() else values != 0)
    values = values.astype(np.int64)
    return pd.Series(pd.arrays.IntegerArray(values, missing) if missing.any() else values)


def _matrix(value: Any, shape: list[int]) -> Any:
    flat = _flat(value)
    if isinstance(flat.dtype, pd.Int64Dtype):
        flat = flat.astype(np.float64)
    grid = flat.to_numpy().reshape(shape, order="F")
    labels = [from_rpy2(names) for names in _attribute(value, "dimnames")]
    if len(shape) != 2 or not labels or labels[1] is None:
        return grid
    return pd.DataFrame(grid, *(None if names is None else names.tolist() for names in labels))


def _distances(value: Any) -> Any:
    """A `dist` as condensed distances or, to keep its labels, as a square frame."""
    from scipy.spatial.distance import squareform

    condensed, labels = _flat(value).astype(np.float64).to_numpy(), _attribute(value, "Labels")
    return pd.DataFrame(squareform(condensed), labels, labels) if labels else condensed


def _frame(value: Any) -> pd.DataFrame:
    columns = []
    for name, item in zip(_attribute(value, "names"), value, strict=True):
        column = from_rpy2(item)
        if isinstance(column, pd.Series):
            columns.append(column.rename(name))
        elif np.ndim(column) == 2 and isinstance(column, np.ndarray | pd.DataFrame):
            inner = pd.DataFrame(column).reset_index(drop=True)
            own = inner.columns if isinstance(column, pd.DataFrame) else inner.columns + 1
            names = [name] if len(own) == 1 else [f"{name}.{part}" for part in own]  # as write.csv names them
            columns.append(inner.set_axis(names, axis=1))
        else:
            raise ValueError(f"column {name!r} is an R list or array, not a number or a level for each row")
    frame = pd.concat(columns, axis=1) if columns else pd.DataFrame()
    rows = _attribute(value, "row.names")
    return frame.set_axis(rows) if columns and rows and isinstance(rows[0], str) else frame


def from_rpy2(value: Any) -> Any:
    """A data frame as a DataFrame, a vector or factor as a Series, a matrix as an array (a DataFrame if it
    has column names), a named list as a dict, any other list as a list, and NULL as None."""
    if value.typeof.name == "NILSXP":
        return None
    value = _bare(value)
    classes, shape = _attribute(value, "class"), _attribute(value, "dim")
    if value.typeof.name != "VECSXP":
        if "dist" in classes:
            return _distances(value)
        return _matrix(value, shape) if len(shape) > 1 else _flat(value)
    if "data.frame" in classes:
        return _frame(value)
    items = [
        from_rpy2(item) if item.typeof.name in _VECTORS else None for item in value
    ]  # not a model's call
    names = _attribute(value, "names")
    return dict(zip(names, items, strict=True)) if names else items
