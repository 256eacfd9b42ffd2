"""Training data as typed columns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snb._data import dates
from snb._data.frames import BinNumbers, as_grid, column_names, column_of, columns_of, require_unique
from snb._data.headerless import recorded_layout
from snb._data.levels import factor, match_levels
from snb._data.numbers import (
    CATEGORY,
    DATE,
    DURATION,
    NUMBER,
    TIMES,
    ColumnType,
    as_numbers,
    kind_of,
    refuse_mixture,
)
from snb._data.ordered import missing_values
from snb._data.schema import Schema, listed_position
from snb._data.seconds import zone_of
from snb._data.spelling import Spelling, recorded_spellings
from snb._data.text import learn_text, read_text
from snb._runtime.arrays import Codes, Mask

_PLAIN_NUMBER = ColumnType(NUMBER)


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
        part = Schema(names, levels, schema.named, schema.types)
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


def declared_columns(categorical: Any, names: list[str]) -> set[int]:
    """The positions that the `categorical` option marks."""
    if categorical is None or (isinstance(categorical, str) and categorical == "auto"):
        return set()
    single = isinstance(categorical, str) or not np.iterable(categorical)
    items = [categorical] if single else list(categorical)
    if items and all(isinstance(item, bool | np.bool_) for item in items):
        if len(items) != len(names):
            raise ValueError(f"categorical is a mask of {len(items)} values, but X has {len(names)} columns")
        return {j for j, marked in enumerate(items) if marked}
    positions = {name: j for j, name in enumerate(names)}
    return {listed_position("categorical", item, positions) for item in items}


def require_columns(grid: Any) -> None:
    if grid.shape[1] == 0:
        raise ValueError(f"X has 0 feature(s) (shape={grid.shape}) while a minimum of 1 is required.")


def is_coded(grid: Any) -> bool:
    """Whether `MDLPDiscretizer` made this array, and it still holds whole numbers."""
    return isinstance(grid, BinNumbers) and not (np.asarray(grid) % 1 > 0).any()


def learn_column(
    values: Any, label: str, is_declared: bool, spelling: Spelling, reads_text: bool
) -> tuple[ColumnType, NDArray[Any], tuple[Any, ...] | None]:
    """A column's type, its numbers or level codes, and its levels if it has any."""
    if not is_declared:
        if (kind := kind_of(values, label)) != CATEGORY:
            zone = zone_of(values) if kind == DATE else None
            return ColumnType(kind, spelling, zone), as_numbers(values, label), None
        refuse_mixture(values, label)
    codes, levels = factor(values, label)
    may_be_ordered = reads_text and not is_declared and not isinstance(values.dtype, pd.CategoricalDtype)
    if may_be_ordered and set(map(type, levels)) == {str} and (found := learn_text(levels, spelling, label)):
        numbers, _ = read_text([level.strip() for level in levels], found, label)
        return found, np.append(numbers, np.nan)[codes], None
    if len(levels) == 1 and isinstance(levels[0], bool):
        levels = (False, True)  # a logical column has both levels, as in R
        codes = match_levels(values, levels, label)
    return ColumnType(CATEGORY, spelling), codes, levels


def fitting(column: ColumnType, values: NDArray[Any], levels: tuple[Any, ...]) -> ColumnType:
    """A type without what no longer fits a column that was changed after it was read from its file.

    A missing code that is there all the same was put in on purpose, and training takes it as a value.
    """
    spelling = column.spelling
    if column.kind != CATEGORY:
        coded = {text: replace(column, spelling=Spelling(missing=(text,))) for text in spelling.missing}
        kept = [text for text, each in coded.items() if not np.isin(missing_values(each), values).any()]
        spelling = replace(spelling, missing=tuple(kept))
    else:
        spelling = replace(spelling, missing=tuple(text for text in spelling.missing if text not in levels))
    if column.kind not in TIMES or (spelling.date_format == dates.DURATION) != (column.kind == DURATION):
        spelling = replace(spelling, date_format=None)
    return replace(column, spelling=spelling)


def learn_table(X: Any, categorical: Any = "auto", *, reads_text: bool = False) -> Table:
    """Type the columns of training data by their dtypes and the `categorical` option.

    With `reads_text`, text that holds only dates, durations or amounts is read as those; R has it as levels.
    """
    grid = as_grid(X)
    n_rows, n_features = grid.shape
    require_columns(grid)
    given, is_frame = column_names(grid), isinstance(grid, pd.DataFrame)
    names = given or [f"x{j}" for j in range(n_features)]
    require_unique(names)
    labels = grid.columns.tolist() if is_frame else names
    declared = set(range(n_features)) if is_coded(grid) else set()
    declared |= declared_columns(categorical, names)
    dtypes = grid.dtypes.tolist() if is_frame else [grid.dtype] * n_features
    simple = [isinstance(dtype, np.dtype) and dtype.kind in "iuf" for dtype in dtypes]
    spellings = recorded_spellings(grid) if is_frame and grid.attrs else {}

    types = dict.fromkeys(names, _PLAIN_NUMBER)
    levels: list[tuple[Any, ...] | None] = [None] * n_features
    is_ordered = np.zeros(n_features, dtype=bool)
    columns: dict[int, NDArray[Any]] = {}
    studied = [j for j in range(n_features) if j in declared or not simple[j]]
    for j, values in zip(studied, columns_of(grid, studied), strict=True):
        name = names[j]
        spelling = spellings.get(name, _PLAIN_NUMBER.spelling)
        types[name], columns[j], levels[j] = learn_column(
            values, f"column {name!r}", j in declared, spelling, reads_text
        )
        is_ordered[j] = getattr(values.dtype, "ordered", False)
    for j, name in enumerate(names if spellings else ()):
        if name in spellings:
            found = types[name] if j in columns else ColumnType(NUMBER, spellings[name])
            types[name] = fitting(found, columns[j] if j in columns else column_of(grid, j), levels[j] or ())

    numeric = [j for j in range(n_features) if levels[j] is None]
    if numeric and all(simple[j] for j in numeric):
        part = grid
        if len(numeric) < n_features:
            part = grid.iloc[:, numeric] if is_frame else grid[:, numeric]
        numbers = (part.to_numpy() if is_frame else part).T
    else:
        numbers = np.empty((len(numeric), n_rows))
        for row, j in zip(numbers, numeric, strict=True):
            row[:] = columns.pop(j) if j in columns else column_of(grid, j)
    codes = np.array(list(columns.values()), dtype=np.int32).reshape(len(columns), n_rows)
    own_labels = None if labels == names else labels
    schema = Schema(names, levels, given is not None, types, own_labels, n_rows, recorded_layout(grid))
    return Table(schema, numbers, codes, is_ordered)
