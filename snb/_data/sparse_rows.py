"""New rows in a sparse matrix, read by the schema without writing out their zeros."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from snb._data.cells import exact_codes
from snb._data.levels import MISSING
from snb._data.schema import Schema
from snb._data.sparse import canonical, dense_column, entries_of, in_batches
from snb._runtime.arrays import Floats, Mask

if TYPE_CHECKING:
    from scipy.sparse import csc_array


class SparseValues(Mapping[str, NDArray[Any]]):
    """Rows by feature, as `Schema.read` gives them. A column is written out only when it is asked for.

    `matrix` (rows, features) has the number or level code that each stored cell was read as, which may be 0,
    and `zeros` (features,) what all other cells were read as. `places` has each feature's column in them.
    """

    def __init__(self, places: dict[str, int], is_numeric: Mask, matrix: csc_array, zeros: Floats) -> None:
        self.places, self._is_numeric, self.matrix, self.zeros = places, is_numeric, matrix, zeros

    def __iter__(self) -> Iterator[str]:
        return iter(self.places)

    def __len__(self) -> int:
        return len(self.places)

    def _typed(self, column: Floats, j: int) -> NDArray[Any]:
        return column if self._is_numeric[j] else column.astype(np.int32)

    def __getitem__(self, name: str) -> NDArray[Any]:
        j = self.places[name]
        return self._typed(dense_column(self.matrix, j, self.matrix.data, self.zeros[j]), j)

    def stored_rows(self, name: str) -> NDArray[Any]:
        """The rows, ascending, in which a feature is not 0."""
        j = self.places[name]
        return self.matrix.indices[self.matrix.indptr[j] : self.matrix.indptr[j + 1]]

    def at(self, name: str, rows: NDArray[Any]) -> NDArray[Any]:
        """`self[name][rows]`."""
        j, stored = self.places[name], self.stored_rows(name)
        column = np.full(len(rows), self.zeros[j])
        if len(stored):
            found = np.minimum(np.searchsorted(stored, rows), len(stored) - 1)
            is_stored = stored[found] == rows
            column[is_stored] = self.matrix.data[self.matrix.indptr[j] + found[is_stored]]
        return self._typed(column, j)

    @cached_property
    def _by_rows(self) -> Any:
        return self.matrix.tocsr()

    def block(self, names: Sequence[str], rows: slice) -> Floats:
        """Some features of consecutive rows, written out in the shape (features, rows)."""
        columns = [self.places[name] for name in names]
        part = self._by_rows[rows][:, columns].tocoo()
        block = np.repeat(self.zeros[columns][:, None], part.shape[0], axis=1)
        block[part.col, part.row] = part.data
        return block


class SparseReader:
    """Reads some training `columns`, in ascending order, from sparse matrices."""

    def __init__(self, schema: Schema, columns: Sequence[int]) -> None:
        self._schema, self._columns = schema, np.array(columns, dtype=np.intp)
        self._places = {schema.names[j]: i for i, j in enumerate(columns)}
        self._is_numeric = np.array([schema.levels[j] is None for j in columns], dtype=bool)
        self._interpreted = [
            i for i, j in enumerate(columns) if schema.levels[j] is None and not schema.type_of(j).is_plain
        ]
        # Each level that is a number gets a key, from its column and then its value, so that one search finds
        # the codes in all columns. A last value and a last key, above any other, end each search.
        known = [
            (i, level, code)
            for i in np.flatnonzero(~self._is_numeric).tolist()
            for level, code in exact_codes(schema.levels[columns[i]] or ()).items()
            if not isinstance(level, str)
        ]
        places, levels, codes = np.array(known, dtype=np.float64).reshape(-1, 3).T
        self._levels = np.append(np.unique(levels), np.nan)
        keys = places.astype(np.int64) * len(self._levels) + np.searchsorted(self._levels, levels)
        order = np.argsort(keys)
        self._keys = np.append(keys[order], np.iinfo(np.int64).max)
        self._codes = np.append(codes[order], np.nan)

    def _exact_codes(self, places: NDArray[np.intp], values: Floats) -> Floats:
        """The code of each value in its column; NaN if it is neither missing nor equal to a level."""
        ranks = np.searchsorted(self._levels, values)
        keys = places * len(self._levels) + ranks
        found = np.searchsorted(self._keys, keys)
        is_level = (self._levels[ranks] == values) & (self._keys[found] == keys)
        return np.where(np.isnan(values), MISSING, np.where(is_level, self._codes[found], np.nan))

    def _read_interpreted(self, matrix: csc_array, read: Floats, zeros: Floats) -> None:
        """Numeric columns in which a number, even 0, may stand for a date or a gap. They are written out."""
        for i in self._interpreted:
            entries = slice(matrix.indptr[i], matrix.indptr[i + 1])
            column = self._schema.read_column(self._columns[i], dense_column(matrix, i, matrix.data, 0))
            rows = matrix.indices[entries]
            read[entries] = column[rows]
            zeros[i] = np.delete(column, rows)[0] if len(rows) < len(column) else np.nan

    def _read_levels(self, matrix: csc_array, places: NDArray[np.intp], read: Floats, zeros: Floats) -> None:
        """Some categorical columns. One with a value that equals no level goes to the schema's reader."""
        n_rows, sizes = matrix.shape[0], matrix.indptr[places + 1] - matrix.indptr[places]
        entries, owners = entries_of(matrix, places), np.repeat(places, sizes)
        read[entries] = self._exact_codes(owners, read[entries])
        zeros[places] = np.where(sizes < n_rows, self._exact_codes(places, zeros[places]), MISSING)
        for i in np.union1d(owners[np.isnan(read[entries])], places[np.isnan(zeros[places])]).tolist():
            own = slice(matrix.indptr[i], matrix.indptr[i + 1])
            cells = np.append(matrix.data[own], np.zeros(1, dtype=matrix.dtype))
            repeats = np.append(np.ones(len(cells) - 1, dtype=np.intp), n_rows - len(cells) + 1)
            codes = self._schema.read_column(self._columns[i], cells, repeats=repeats)
            read[own], zeros[i] = codes[:-1], codes[-1]

    def read(self, grid: Any, owner: str, name: str = "X") -> SparseValues:
        """The values of a sparse matrix from `as_grid`, with the checks and warnings of `Schema.read`."""
        self._schema.require_width(grid.shape[1], owner, name)
        matrix = canonical(grid if len(self._columns) == grid.shape[1] else grid[:, self._columns])
        categorical, zeros = np.flatnonzero(~self._is_numeric), np.zeros(matrix.shape[1])
        read = matrix.data.astype(np.float64, copy=len(categorical) > 0)
        self._read_interpreted(matrix, read, zeros)
        for places in in_batches(matrix, categorical):
            self._read_levels(matrix, places, read, zeros)
        matrix.data = read
        return SparseValues(self._places, self._is_numeric, matrix, zeros)
