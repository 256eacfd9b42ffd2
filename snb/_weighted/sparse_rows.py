"""A sparse column as a short weighted one, on which the usual code makes the same counts.

Rows of one class that play the same part in every split differ only in their values. So all their zeros can
stand as one row, with the sum of their weights.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from snb._data.entries import Entries, SparseColumn
from snb._data.sparse import SparseTable
from snb._data.table import Table
from snb._runtime.arrays import Narrow, Unsigned
from snb._weighted.bin_options import OrdinaryValues
from snb._weighted.folds import Folds
from snb._weighted.grids import Axis


def is_sparse_table(table: Table) -> bool:
    return isinstance(table.whole if isinstance(table, OrdinaryValues) else table, SparseTable)


@dataclass(frozen=True, eq=False)
class ShortColumn:
    """The `values` and `folds` of a column's stored `rows`, followed by those of its merged zeros."""

    rows: Unsigned
    values: NDArray[Any]
    folds: Folds
    fill: NDArray[Any]  # the value of a zero, of shape (1,)


class SparseAxis(Axis):
    """An axis that holds only the `stored_bins` of its `stored_rows`. All other rows are in `zero_bin`."""

    def __init__(self, short: Axis, stored_rows: Unsigned, n_rows: int) -> None:
        vars(self).update(cuts=short.cuts, rows=short.rows)
        self.stored_rows, self.stored_bins, self.n_rows = stored_rows, short.bins[: len(stored_rows)], n_rows
        self.zero_bin = int(short.bins[-1])  # any bin will do for a column without zeros

    @property
    def bins(self) -> Narrow:
        bins = np.full(self.n_rows, self.zero_bin, dtype=self.stored_bins.dtype)
        bins[self.stored_rows] = self.stored_bins
        return bins


class SparseRows:
    """The training `rows` of a sparse table, whose classes and folds `folds` has."""

    def __init__(self, table: Table, rows: NDArray[np.intp], folds: Folds) -> None:
        self._ordinary = table if isinstance(table, OrdinaryValues) else None
        whole = table if self._ordinary is None else self._ordinary.whole
        assert isinstance(whole, SparseTable)
        self.entries, self.folds = Entries(whole, rows), folds
        roles = folds.fold.astype(np.int64) * folds.n_classes + folds.y
        for part in [folds.judges, *(() if folds.trains is None else folds.trains.T)]:
            if part is not None:
                roles = 2 * np.unique(roles, return_inverse=True)[1] + part
        _, self._examples, self._roles = np.unique(roles, return_index=True, return_inverse=True)
        self._role_rows = np.bincount(self._roles)
        self._role_weights = np.bincount(self._roles, folds.training_weights)

    def n_levels(self, j: int) -> int | None:
        levels = self.entries.table.schema.levels[j]
        return None if levels is None else len(levels)

    def blanked(self, j: int, values: NDArray[Any]) -> NDArray[Any]:
        """Some `values` of feature `j`, with NaN for any special ones."""
        return values if self._ordinary is None else self._ordinary.blanked(j, values)

    def column(self, j: int) -> SparseColumn:
        """Feature `j`, in which any special values are missing."""
        column = self.entries.column(j)
        return SparseColumn(column.rows, self.blanked(j, column.values), self.blanked(j, column.fill))

    def short_column(self, j: int) -> ShortColumn:
        column, folds, n_roles = self.column(j), self.folds, len(self._examples)
        roles, weights = self._roles[column.rows], folds.training_weights[column.rows]
        has_zeros = np.bincount(roles, minlength=n_roles) < self._role_rows
        of_zeros = (self._role_weights - np.bincount(roles, weights, n_roles))[has_zeros]
        examples = np.concatenate([column.rows, self._examples[has_zeros]])
        short = replace(
            folds,
            y=folds.y[examples],
            fold=folds.fold[examples],
            weights=np.concatenate([weights, np.maximum(of_zeros, np.finfo(float).tiny)]),
            trains=None if folds.trains is None else folds.trains[examples],
            judges=None if folds.judges is None else folds.judges[examples],
        )
        values = np.concatenate([column.values, column.fill.repeat(len(of_zeros))])
        return ShortColumn(column.rows.astype(np.uint32), values, short, column.fill)
