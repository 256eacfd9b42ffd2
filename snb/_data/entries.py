"""The stored values of a sparse table on some of its rows, a column or a block of columns at a time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from snb._data.sparse import SparseTable
from snb._runtime.arrays import Floats, Ints, Mask

_ENTRIES_PER_BLOCK = 2**18  # enough to spread Python's overhead, and little beside the matrix
_COLUMNS_PER_BLOCK = 2**15  # so that a column's number takes two bytes, which NumPy sorts in linear time


@dataclass(frozen=True, eq=False)
class SparseColumn:
    """A column that has `values` (entries,) in its `rows` (entries,), and `fill` (1,) in all the others."""

    rows: NDArray[np.intp]
    values: NDArray[Any]
    fill: NDArray[Any]


@dataclass(frozen=True, eq=False)
class SortedBlock:
    """The stored values of the columns `span`, by column and then by value, with NaN last.

    `columns`, `rows` and `values` are of shape (entries,). The first column of the block has the number 0.
    A *run* is the equal values of one column.
    """

    span: slice
    columns: Ints
    rows: NDArray[np.intp]
    values: Floats

    @property
    def width(self) -> int:
        return int(self.span.stop - self.span.start)

    @cached_property
    def sizes(self) -> Ints:
        """The entries of each column."""
        return np.bincount(self.columns, minlength=self.width)

    @cached_property
    def starts_column(self) -> Mask:
        return np.diff(self.columns, prepend=-1) > 0

    @cached_property
    def starts_run(self) -> Mask:
        starts = self.starts_column.copy()
        starts[1:] |= (self.values[1:] != self.values[:-1]) & ~np.isnan(self.values[:-1])
        return starts

    @cached_property
    def runs(self) -> Ints:
        """Each entry's run, numbered through the block."""
        return np.cumsum(self.starts_run) - 1

    def n_values(self, n_rows: int) -> Ints:
        """The distinct values of each column, among which 0 and NaN count as one each."""
        return np.bincount(self.columns[self.starts_run], minlength=self.width) + (self.sizes < n_rows)

    def mid_ranks(self) -> Floats:
        """For each entry, those below it in its column plus half of those in its run."""
        first_of_column = (np.cumsum(self.sizes) - self.sizes)[self.columns]
        middles = np.flatnonzero(self.starts_run) + np.bincount(self.runs) / 2
        return middles[self.runs] - first_of_column


class Entries:
    """A sparse table on some `rows`, in any order and with any repeats. Results number those rows from 0."""

    def __init__(self, table: SparseTable, rows: NDArray[np.intp]) -> None:
        self.table, self.n_rows = table, len(rows)
        self._order = np.argsort(rows, kind="stable")
        self._repeats = np.bincount(rows, minlength=table.n_rows)
        self._first = np.cumsum(self._repeats) - self._repeats

    def _between(self, start: int, stop: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The row of each entry of some neighbouring columns, and its place in the matrix's data."""
        matrix = self.table.matrix
        low, high = matrix.indptr[start], matrix.indptr[stop]
        own = matrix.indices[low:high]
        repeats = self._repeats[own]
        shifts = np.repeat(self._first[own] - (np.cumsum(repeats) - repeats), repeats)
        return self._order[shifts + np.arange(len(shifts))], np.repeat(np.arange(low, high), repeats)

    def column(self, j: int) -> SparseColumn:
        """Feature `j`: floats if numeric, otherwise level codes."""
        table, (rows, places) = self.table, self._between(j, j + 1)
        if table.is_numeric[j]:
            return SparseColumn(rows, table.matrix.data[places], np.zeros(1))
        return SparseColumn(rows, table.stored_codes[places], table.zero_codes[[j]])

    def sorted_blocks(self, most_columns: int = _COLUMNS_PER_BLOCK) -> Iterator[SortedBlock]:
        """All the columns, in blocks of bounded size."""
        matrix, start = self.table.matrix, 0
        while start < self.table.n_features:
            full = np.searchsorted(matrix.indptr, int(matrix.indptr[start]) + _ENTRIES_PER_BLOCK)
            stop = min(int(full), start + min(most_columns, _COLUMNS_PER_BLOCK), self.table.n_features)
            rows, places = self._between(start, stop)
            sizes = np.diff(np.searchsorted(places, matrix.indptr[start : stop + 1]))
            columns, values = np.repeat(np.arange(stop - start), sizes), matrix.data[places]
            order = np.argsort(values)
            order = order[np.argsort(columns[order].astype(np.uint16), kind="stable")]
            yield SortedBlock(slice(start, stop), columns, rows[order], values[order])
            start = stop
