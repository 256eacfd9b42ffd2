"""Whatever the user passes as X, as a pandas frame or a 2-D array."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from snb._data.libraries import from_arrow, to_pandas
from snb._data.rpy2_objects import from_rpy2, is_rpy2
from snb._runtime.options import listed

FEW_ROWS = 128  # up to about so many, Python goes through a column's cells faster than pandas hands it out
PLAIN_CELLS = frozenset({float, int, bool, str, type(None), np.float64, np.int64})
"""The types of the cells that mean the same in a column of objects as in one of their own dtype."""


class BinNumbers(np.ndarray):
    """An array of bins and levels, which snb's estimators take as categorical. Sums are plain arrays."""

    __array_priority__ = -1.0  # so that joining it to a plain array gives a plain array

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else array.view(np.ndarray)

    def __repr__(self) -> str:
        return repr(self.view(np.ndarray))


def native(data: Any, needed: Collection[str] = ()) -> Any:
    """An object of rpy2 or of another frame library as the pandas or NumPy one; anything else as it is.

    Columns other than the `needed` ones may be left out.
    """
    return from_rpy2(data) if is_rpy2(data) else to_pandas(data, needed)


def as_grid(
    X: Any, name: str = "X", needed: Collection[str] = (), *, sparse: bool = False, typed: bool = True
) -> Any:
    """A DataFrame or a 2-D ndarray with at least one row; numbers are not copied.

    With `sparse` it may also be a SciPy matrix by rows or by columns, which has a `shape` but no `len`.
    Without `typed`, a few records may become a frame of objects, which is much faster to make.
    """
    X = native(X, needed)
    if is_sparse(X) and not sparse:
        raise TypeError(
            f"{name} is a sparse matrix, which is not supported here; pass {name}.toarray(), "
            "or use SparseNBCV or NaiveBayes"
        )
    if isinstance(X, Mapping) and not is_sparse(X):  # the DOK format is a dict
        X = _from_mapping(X, name, typed)
    if isinstance(X, list | tuple) and X and all(isinstance(row, Mapping | pd.Series) for row in X):
        X = _from_records(X, typed)
    if needed and isinstance(X, list | tuple) and X and _are_named_tuples(X, needed):
        X = _from_records([row._asdict() for row in X], typed)
    if isinstance(X, np.ndarray) and X.dtype.names:
        X = pd.DataFrame({field: unmasked(X[field]) for field in X.dtype.names})
    X = unmasked(X)
    if isinstance(X, list | tuple):
        _require_equal_rows(X, name)
        X = np.array(X, dtype=object)  # keeps numbers as numbers beside text
    if not isinstance(X, pd.DataFrame):
        X = X if isinstance(X, BinNumbers) or is_sparse(X) else np.asarray(X)
        if X.ndim != 2:
            raise ValueError(
                f"{name} must have rows and columns, but has shape {X.shape}. Reshape your data with "
                "reshape(-1, 1) for one feature or reshape(1, -1) for one row"
            )
    if X.shape[0] == 0:
        raise ValueError(f"{name} has 0 sample(s) (shape={X.shape}) while a minimum of 1 is required")
    return _compressed(X, name) if is_sparse(X) else X


def is_sparse(data: Any) -> bool:
    """Whether this is a sparse matrix or array of SciPy."""
    sparse = sys.modules.get("scipy.sparse")  # nothing is sparse before that is imported, which is slow
    return sparse is not None and sparse.issparse(data)


def _compressed(matrix: Any, name: str) -> Any:
    """A sparse matrix in a format from which rows and columns can be taken."""
    if matrix.dtype.kind == "c":
        raise ValueError(f"Complex data not supported: {name}")
    return matrix if matrix.format in ("csr", "csc") else matrix.tocsr()


def _from_mapping(columns: Mapping[Any, Any], name: str, typed: bool) -> pd.DataFrame:
    """A dict of columns, or one record."""
    if not any(map(pd.api.types.is_list_like, columns.values())):
        return _from_records([columns], typed)
    try:
        return pd.DataFrame(dict(columns))
    except ValueError as error:
        raise ValueError(f"{name} is a dict, but not of columns of one length ({error})") from None


def _are_named_tuples(rows: Any, needed: Collection[str]) -> bool:
    """Whether the rows have the `needed` names. `itertuples` changes some names, and then places must do."""
    return len(set(map(type, rows))) == 1 and set(needed) <= set(getattr(rows[0], "_fields", ()))


def _from_records(records: Any, typed: bool) -> pd.DataFrame:
    """Objects keep each value as it is: beside a gap, pandas would round a long integer."""
    rows = [row if isinstance(row, dict) else dict(row) for row in records]
    if not typed and len(rows) <= FEW_ROWS:
        names = list(dict.fromkeys(chain.from_iterable(rows)))
        cells = [list(map(row.get, names)) for row in rows]
        if set(map(type, names)) == {str} and PLAIN_CELLS.issuperset(map(type, chain.from_iterable(cells))):
            objects = np.array(cells, dtype=object)
            return pd.DataFrame(objects, columns=pd.Index(names, dtype=object), dtype=object, copy=False)
    frame = pd.DataFrame(rows)
    for name, values in frame.select_dtypes("float").items():
        if (values.abs() >= 2**53).any():
            frame[name] = pd.Series([row.get(name) for row in rows], dtype=object)
    return frame


def unmasked(data: Any) -> Any:
    """A masked array with its masked cells missing; anything else as it is."""
    if not isinstance(data, np.ma.MaskedArray):
        return data
    if data.dtype.kind in "mM":
        return data.filled(data.dtype.type("NaT"))
    return np.ma.filled(data.astype(object), np.nan)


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


def in_usual_dtype(values: Any) -> Any:
    """A Series or a 1-D array in a dtype that pandas handles fully: not Arrow's, sparse or byte-swapped."""
    dtype = values.dtype
    if isinstance(dtype, np.dtype):
        if dtype.kind == "T":
            return values.astype(object)
        if dtype.kind == "f" and dtype.itemsize not in (4, 8):
            return values.astype(np.float64)
        return values if dtype.isnative else values.astype(dtype.newbyteorder("="))
    if isinstance(dtype, pd.ArrowDtype):
        return in_usual_dtype(from_arrow(values.array.__arrow_array__()).rename(values.name))
    return values.sparse.to_dense() if isinstance(dtype, pd.SparseDtype) else values


def column_of(grid: Any, position: int) -> Any:
    if not isinstance(grid, pd.DataFrame):
        return in_usual_dtype(np.asarray(grid[:, position]))
    return in_usual_dtype(grid.iloc[:, position])


def columns_of(grid: Any, positions: Sequence[int]) -> Iterator[Any]:
    """`column_of` each position. A frame gives up a column faster by its name."""
    if isinstance(grid, pd.DataFrame) and grid.columns.is_unique:
        labels = grid.columns.tolist()
        if all(type(labels[j]) is str for j in positions):
            return (in_usual_dtype(grid[labels[j]]) for j in positions)
    return (column_of(grid, j) for j in positions)


def take_rows(data: Any, rows: Any) -> Any:
    return data.iloc[rows] if isinstance(data, pd.DataFrame | pd.Series) else data[rows]
