"""Training data as typed columns."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snb._data.frames import as_grid, column_names, column_of, require_unique
from snb._data.levels import factor, match_levels
from snb._data.numbers import as_numbers, holds_numbers
from snb._data.schema import Schema
from snb._runtime.arrays import Codes, Mask
from snb._runtime.options import is_whole, listed


class Table:
    """Training data. `numbers` (any real dtype, often a view) and `codes` have a row a feature."""

    def __init__(self, schema: Schema, numbers: NDArray[Any], codes: Codes, is_ordered: Mask) -> None:
        self.schema, self.numbers, self.codes, self.is_ordered = schema, numbers, codes, is_ordered
        self.is_numeric = np.array([levels is None for levels in schema.levels], dtype=bool)
        self.n_rows, self.n_features = numbers.shape[1], len(schema.names)
        self._slot = np.where(self.is_numeric, np.cumsum(self.is_numeric), np.cumsum(~self.is_numeric)) - 1

    def column(self, j: int) -> NDArray[Any]:
        """Feature `j`: floats if numeric, otherwise level codes."""
        if self.is_numeric[j]:
            return np.asarray(self.numbers[self._slot[j]], dtype=np.float64)
        return self.codes[self._slot[j]]

    def levels_seen(self, j: int) -> int:
        """How many levels of the categorical feature `j` occur."""
        return int(np.count_nonzero(np.bincount(self.column(j) + 1)[1:]))

    def is_identifier(self, j: int) -> bool:
        """Whether feature `j` is categorical with nearly a level a row."""
        levels, most = self.schema.levels[j], max(20, self.n_rows / 2)
        return levels is not None and len(levels) > most and self.levels_seen(j) > most

    def subset(self, columns: Sequence[int] | NDArray[np.intp]) -> Table:
        """The table of some columns."""
        schema = self.schema
        names, levels = [schema.names[j] for j in columns], [schema.levels[j] for j in columns]
        slots, numeric = self._slot[columns], self.is_numeric[columns]
        part = Schema(names, levels, schema.named)
        return Table(
            part, self.numbers[slots[numeric]], self.codes[slots[~numeric]], self.is_ordered[columns]
        )

    def extended(self, X: Any, owner: str, name: str) -> Table:
        """This table with the rows of `X` below it."""
        grid = as_grid(X, name)
        shape = (self.n_rows + len(grid),)
        numbers = np.empty(self.numbers.shape[:1] + shape)
        codes = np.empty(self.codes.shape[:1] + shape, dtype=np.int32)
        numbers[:, : self.n_rows], codes[:, : self.n_rows] = self.numbers, self.codes
        for j, values in enumerate(self.schema.read(grid, range(self.n_features), owner, name)):
            (numbers if self.is_numeric[j] else codes)[self._slot[j], self.n_rows :] = values
        return Table(self.schema, numbers, codes, self.is_ordered)


def _declared(categorical: Any, names: list[str]) -> set[int]:
    """The positions that the `categorical` option marks."""
    if categorical is None or (isinstance(categorical, str) and categorical == "auto"):
        return set()
    single = isinstance(categorical, str) or not np.iterable(categorical)
    items = [categorical] if single else list(categorical)
    if items and all(isinstance(item, bool | np.bool_) for item in items):
        if len(items) != len(names):
            raise ValueError(f"categorical is a mask of {len(items)} values, but X has {len(names)} columns")
        return {j for j, marked in enumerate(items) if marked}
    position = {name: j for j, name in enumerate(names)}
    marked = set()
    for item in items:
        if isinstance(item, str) and item in position:
            marked.add(position[item])
        elif is_whole(item) and -len(names) <= int(item) < len(names):
            marked.add(int(item) % len(names))
        else:
            raise ValueError(f"categorical lists {item!r}, which is not a column of X: {listed(names)}")
    return marked


def learn_table(X: Any, categorical: Any = "auto") -> Table:
    """Type the columns of training data by their dtypes and the `categorical` option."""
    grid = as_grid(X)
    n_rows, n_features = grid.shape
    if n_features == 0:
        raise ValueError(f"X has 0 feature(s) (shape={grid.shape}) while a minimum of 1 is required.")
    given = column_names(grid)
    names = given or [f"x{j}" for j in range(n_features)]
    require_unique(names)
    declared = _declared(categorical, names)
    is_frame = isinstance(grid, pd.DataFrame)
    dtypes = grid.dtypes.tolist() if is_frame else [grid.dtype] * n_features
    simple = [isinstance(dtype, np.dtype) and dtype.kind in "iuf" for dtype in dtypes]

    levels: list[tuple[Any, ...] | None] = [None] * n_features
    codes = []
    for j in range(n_features):
        if j in declared or not simple[j]:
            values, label = column_of(grid, j), f"column {names[j]!r}"
            if j in declared or not holds_numbers(values, label):
                column_codes, found = factor(values, label)
                if len(found) == 1 and isinstance(found[0], bool):
                    found = (False, True)  # a logical column has both levels, as in R
                    column_codes = match_levels(values, found, label)
                levels[j] = found
                codes.append(column_codes)

    numeric = [j for j in range(n_features) if levels[j] is None]
    if numeric and all(simple[j] for j in numeric):
        if len(numeric) < n_features:
            grid = grid.iloc[:, numeric] if is_frame else grid[:, numeric]
        numbers = (grid.to_numpy() if is_frame else grid).T
    else:
        numbers = np.empty((len(numeric), n_rows))
        for row, j in zip(numbers, numeric, strict=True):
            row[:] = as_numbers(column_of(grid, j), f"column {names[j]!r}")
    stacked = np.array(codes, dtype=np.int32).reshape(len(codes), n_rows)
    is_ordered = np.array([bool(getattr(dtype, "ordered", False)) for dtype in dtypes])
    return Table(Schema(names, levels, given is not None), numbers, stacked, is_ordered)


def warn_of_identifiers(table: Table) -> None:
    """Warn of categorical columns in which most rows have a level to themselves."""
    suspects = [name for j, name in enumerate(table.schema.names) if table.is_identifier(j)]
    if suspects:
        warnings.warn(
            f"column {listed(suspects)} has nearly a level a row, like an identifier; "
            "it says nothing about new rows and is best dropped",
            stacklevel=4,
        )
