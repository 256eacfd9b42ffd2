"""Training data in a SciPy sparse matrix. A cell that is not stored is 0, and a stored NaN is missing."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from snb._data.levels import MISSING
from snb._data.numbers import CATEGORY, NUMBER, ColumnType
from snb._data.schema import Schema
from snb._data.table import Table, declared_columns, require_columns
from snb._runtime.arrays import Codes, Mask
from snb._runtime.limits import require_memory

if TYPE_CHECKING:
    from scipy.sparse import csc_array

BLOCK_VALUES = 2**17  # values worked on together, so that temporary arrays stay small
_BYTES_TO_CONVERT = 24  # for each stored value: its row and value by columns, and the value as a double


def canonical(matrix: Any) -> csc_array:
    """A copy by columns, in which rows ascend, each cell is stored once at most, and no 0 is stored."""
    from scipy.sparse import csc_array

    require_memory(_BYTES_TO_CONVERT * matrix.nnz, f"a sparse matrix of {matrix.nnz:,} stored values")
    by_columns = csc_array(matrix.tocsc(copy=True))
    by_columns.sum_duplicates()
    by_columns.eliminate_zeros()
    return by_columns


def entry_columns(matrix: csc_array) -> Codes:
    """The column of each stored value."""
    return np.repeat(np.arange(matrix.shape[1], dtype=np.int32), np.diff(matrix.indptr))


def dense_column(matrix: csc_array, j: int, stored: NDArray[Any], zero: Any) -> NDArray[Any]:
    """Column `j` in full: `stored`, which is laid out as `matrix.data`, and `zero` in all other rows."""
    entries = slice(matrix.indptr[j], matrix.indptr[j + 1])
    column = np.full(matrix.shape[0], zero, dtype=stored.dtype)
    column[matrix.indices[entries]] = stored[entries]
    return column


def entries_of(matrix: csc_array, columns: NDArray[np.intp]) -> NDArray[np.intp]:
    """Where the stored values of some columns are in `matrix.data`, column after column."""
    starts = matrix.indptr[columns].astype(np.intp)
    sizes = matrix.indptr[columns + 1] - starts
    return np.repeat(starts - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())


def column_spans(starts: NDArray[Any], size: int) -> list[slice]:
    """Runs of columns with about `size` values each; those of column j begin at `starts[j]`."""
    firsts = np.flatnonzero(np.diff(starts[:-1] // max(size, 1), prepend=-1)).tolist()
    return [slice(start, stop) for start, stop in pairwise([*firsts, len(starts) - 1])]


def in_batches(matrix: csc_array, columns: NDArray[np.intp]) -> list[NDArray[np.intp]]:
    """Some columns, in batches of about `BLOCK_VALUES` stored values."""
    starts = np.append(0, np.cumsum(matrix.indptr[columns + 1] - matrix.indptr[columns]))
    return [columns[span] for span in column_spans(starts, BLOCK_VALUES)]


class SparseTable(Table):
    """Training data of which only the cells that are not 0 are held.

    Attributes
    ----------
    matrix : csc_array of float64, shape (n_rows, n_features)
        It is `canonical`, and holds the values as they were given, those of categorical columns too.
    stored_codes : ndarray of int32
        The level code of each of `matrix.data` that is in a categorical column. Empty if there is none.
    zero_codes : ndarray of int32, shape (n_features,)
        The level code of 0; MISSING for a numeric column, and for one that has no such level.
    """

    def __init__(self, schema: Schema, matrix: csc_array, stored_codes: Codes, zero_codes: Codes) -> None:
        self.schema, self.matrix = schema, matrix
        self.stored_codes, self.zero_codes = stored_codes, zero_codes
        self.n_rows, self.n_features = matrix.shape
        self.is_numeric = np.array([levels is None for levels in schema.levels], dtype=bool)
        self.is_ordered = np.zeros(self.n_features, dtype=bool)

    def column(self, j: int) -> NDArray[Any]:
        """Feature `j` with its zeros: floats if numeric, otherwise level codes."""
        if self.is_numeric[j]:
            return dense_column(self.matrix, j, self.matrix.data, 0.0)
        return dense_column(self.matrix, j, self.stored_codes, self.zero_codes[j])

    def subset(self, columns: Sequence[int] | NDArray[np.intp]) -> SparseTable:
        """The table of some columns."""
        columns, schema = np.asarray(columns, dtype=np.intp), self.schema
        names, levels = [schema.names[j] for j in columns], [schema.levels[j] for j in columns]
        entries = slice(0) if self.is_numeric[columns].all() else entries_of(self.matrix, columns)
        part = Schema(names, levels, schema.named, schema.types)
        return SparseTable(
            part, self.matrix[:, columns], self.stored_codes[entries], self.zero_codes[columns]
        )

    def _written_out(self, is_wanted: Mask, dtype: type) -> NDArray[Any]:
        columns = np.flatnonzero(is_wanted).tolist()
        require_memory(
            float(np.dtype(dtype).itemsize) * self.n_rows * len(columns),
            f"writing out {len(columns):,} sparse columns of {self.n_rows:,} rows",
        )
        block: NDArray[Any] = np.empty((len(columns), self.n_rows), dtype=dtype)
        for row, j in zip(block, columns, strict=True):
            row[:] = self.column(j)
        return block

    @cached_property
    def numbers(self) -> NDArray[Any]:  # type: ignore[override]
        """The numeric columns with their zeros, which only a narrow `subset` can afford."""
        return self._written_out(self.is_numeric, np.float64)

    @cached_property
    def codes(self) -> Codes:  # type: ignore[override]
        """The categorical columns with their zeros, which only a narrow `subset` can afford."""
        return self._written_out(~self.is_numeric, np.int32)

    def dense(self) -> Table:
        """The same table with every cell written out."""
        return Table(self.schema, self.numbers, self.codes, self.is_ordered)


def _learn_levels(matrix: csc_array) -> tuple[list[tuple[Any, ...]], Codes, Codes]:
    """Each column's sorted values, the code of each stored value, and each column's code of 0."""
    n_rows, n_columns = matrix.shape
    if matrix.dtype == bool:  # a logical column has both levels, as in R
        return [(False, True)] * n_columns, np.ones(matrix.nnz, np.int32), np.zeros(n_columns, np.int32)
    is_known = ~np.isnan(matrix.data)
    values = np.union1d(matrix.data[is_known], np.zeros(1, dtype=matrix.dtype))
    # A level is numbered by its column and then its value, so that one sort finds those of all columns.
    first_keys = np.arange(n_columns + 1) * len(values)
    stored = (first_keys[entry_columns(matrix)] + np.searchsorted(values, matrix.data))[is_known]
    has_zero = np.diff(matrix.indptr) < n_rows
    zeros = first_keys[:-1] + np.searchsorted(values, 0)
    keys = np.union1d(stored, zeros[has_zero])
    starts = np.searchsorted(keys, first_keys)
    stored_codes = np.full(matrix.nnz, MISSING, dtype=np.int32)
    stored_codes[is_known] = np.searchsorted(keys, stored) - starts[stored // len(values)]
    zero_codes = np.where(has_zero, np.searchsorted(keys, zeros) - starts[:-1], MISSING).astype(np.int32)
    found = values[keys % len(values)].tolist()
    return [tuple(found[start:stop]) for start, stop in pairwise(starts.tolist())], stored_codes, zero_codes


def learn_sparse_table(X: Any, categorical: Any = "auto") -> SparseTable:
    """Type the columns of a matrix from `as_grid` as those of `X.toarray()` would be. `X` is not changed."""
    require_columns(X)
    matrix, (n_rows, n_features) = canonical(X), X.shape
    names = [f"x{j}" for j in range(n_features)]
    declared = sorted(declared_columns(categorical, names))
    columns = np.array(range(n_features) if matrix.dtype == bool else declared, dtype=np.intp)
    types, of_category = dict.fromkeys(names, ColumnType(NUMBER)), ColumnType(CATEGORY)
    levels: list[tuple[Any, ...] | None] = [None] * n_features
    stored_codes = np.zeros(matrix.nnz if len(columns) else 0, dtype=np.int32)
    zero_codes = np.full(n_features, MISSING, dtype=np.int32)
    for batch in in_batches(matrix, columns):
        found, stored_codes[entries_of(matrix, batch)], zero_codes[batch] = _learn_levels(matrix[:, batch])
        for j, own in zip(batch.tolist(), found, strict=True):
            types[names[j]], levels[j] = of_category, own
    matrix.data = matrix.data.astype(np.float64, copy=False)
    return SparseTable(Schema(names, levels, False, types, None, n_rows), matrix, stored_codes, zero_codes)
