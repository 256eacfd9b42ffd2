"""Whatever the user passes as X, as a pandas frame or a 2-D array."""

from __future__ import annotations

import sys
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse

from snb._data.rpy2_objects import from_rpy2, is_rpy2
from snb._runtime.options import listed


def is_polars(data: Any) -> bool:
    polars = sys.modules.get("polars")
    return polars is not None and isinstance(data, polars.DataFrame | polars.Series)


def _from_polars(column: Any) -> pd.Series:
    """Convert without pyarrow, which polars does not require."""
    polars = sys.modules["polars"]
    if column.dtype == polars.Enum:
        return pd.Series(pd.Categorical(column.to_list(), column.dtype.categories.to_list()))
    if column.dtype.is_float() or (column.dtype.is_integer() and not column.null_count()):
        return pd.Series(column.to_numpy())
    return pd.Series(column.to_list(), dtype=object)


def native(data: Any) -> Any:
    """A polars or rpy2 object as the pandas or NumPy one; anything else as it is."""
    if is_rpy2(data):
        return from_rpy2(data)
    if is_polars(data):
        if hasattr(data, "columns"):
            return pd.DataFrame({name: _from_polars(data[name]) for name in data.columns})
        return _from_polars(data).rename(data.name)
    return data


def as_grid(X: Any, name: str = "X") -> Any:
    """A DataFrame or a 2-D ndarray with at least one row; numbers are not copied."""
    X = native(X)
    if scipy.sparse.issparse(X):
        raise TypeError(f"{name} is a sparse matrix, which is not supported; pass {name}.toarray()")
    if isinstance(X, list | tuple) and X and all(isinstance(row, dict) for row in X):
        X = pd.DataFrame(list(X))
    if isinstance(X, np.ndarray) and X.dtype.names:
        X = pd.DataFrame(X)
    if isinstance(X, np.ma.MaskedArray):
        X = np.ma.filled(X.astype(object), np.nan)
    if isinstance(X, list | tuple):
        _require_equal_rows(X, name)
        X = np.array(X, dtype=object)  # keeps numbers as numbers beside text
    if not isinstance(X, pd.DataFrame):
        X = np.asarray(X)
        if X.ndim != 2:
            raise ValueError(
                f"{name} must have rows and columns, but has shape {X.shape}. Reshape your data with "
                "reshape(-1, 1) for one feature or reshape(1, -1) for one row"
            )
    if X.shape[0] == 0:
        raise ValueError(f"{name} has 0 sample(s) (shape={X.shape}) while a minimum of 1 is required")
    return X


def _require_equal_rows(rows: Any, name: str) -> None:
    widths = [len(row) if isinstance(row, list | tuple | np.ndarray) else None for row in rows]
    for i, width in enumerate(widths):
        if width != widths[0]:
            raise ValueError(f"row {i} of {name} has {width or 1} values, and row 0 has {widths[0] or 1}")


def column_names(grid: Any) -> list[str] | None:
    """A frame's names as text, or None if its columns are only numbered."""
    if not isinstance(grid, pd.DataFrame):
        return None
    labels = grid.columns.tolist()
    if labels and labels == list(range(len(labels))):
        return None
    return [str(label) for label in labels]


def require_unique(names: list[str], name: str = "X") -> None:
    if len(set(names)) < len(names):
        repeated = [column for column, count in Counter(names).items() if count > 1]
        raise ValueError(f"{name} has duplicate column names: {listed(repeated)}")


def column_of(grid: Any, position: int) -> Any:
    return grid.iloc[:, position] if isinstance(grid, pd.DataFrame) else grid[:, position]


def take_rows(data: Any, rows: Any) -> Any:
    return data.iloc[rows] if isinstance(data, pd.DataFrame | pd.Series) else data[rows]
