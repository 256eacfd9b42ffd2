"""Reading a few rows by their cells, as pandas takes longer to hand out a column than a row takes to score.

A cell that needs no interpreting is taken as it is: a plain number, a known level, or a gap. A column with
any other cell is left to the schema's readers, which make every check and give every warning.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snb._data.frames import FEW_ROWS, PLAIN_CELLS
from snb._data.levels import MISSING
from snb._data.numbers import TIMES, ColumnType
from snb._data.spelling import PERCENT_SIGNS

_NUMBERS = (PLAIN_CELLS - {str}) | {np.dtype(code).type for code in "?bhilqBHILQf"}  # NumPy's, to a double
_LEVELS = _NUMBERS | {str}
_LONG_INTEGER = 2**53  # from here on an integer may have been rounded on its way to a cell
_MOST_COLUMNS_EACH = 4  # for each one wanted; from a wider frame, those are picked before they are converted


def exact_codes(levels: Sequence[Any]) -> dict[Any, int]:
    """The code of each level that a plain cell can only stand for by being equal to it."""
    return {
        level: code
        for code, level in enumerate(levels)
        if type(level) is str or (type(level) in _NUMBERS and abs(level) < _LONG_INTEGER)
    }


class NumberCells:
    """Reads the cells of a column of numbers, dates or durations."""

    def __init__(self, column: ColumnType) -> None:
        self._takes_numbers = column.kind not in TIMES and column.spelling.unit not in PERCENT_SIGNS
        codes = column.spelling.missing_numbers if column.spelling.missing else []
        with np.errstate(over="ignore"):
            self._missing_codes = {*codes, *np.array(codes, dtype=np.float32).tolist()}

    def read(self, cells: list[Any]) -> NDArray[Any] | None:
        if not (self._takes_numbers and _NUMBERS.issuperset(map(type, cells))):
            return None
        try:
            numbers = np.array(cells, dtype=np.float64)
        except OverflowError:
            return None
        return None if self._missing_codes and self._missing_codes.intersection(numbers.tolist()) else numbers


class LevelCells:
    """Reads the cells of a categorical column."""

    def __init__(self, levels: Sequence[Any]) -> None:
        self._codes = exact_codes(levels)

    def read(self, cells: list[Any]) -> NDArray[Any] | None:
        if not _LEVELS.issuperset(map(type, cells)):
            return None
        codes = [MISSING if cell is None or cell != cell else self._codes.get(cell) for cell in cells]
        return None if None in codes else np.array(codes, dtype=np.int32)


def _objects(frame: pd.DataFrame) -> NDArray[Any]:
    """The cells of a frame. Of text and categories, pandas gives one row far faster than it converts all."""
    return frame.iloc[0].to_numpy(dtype=object)[None, :] if len(frame) == 1 else frame.to_numpy(dtype=object)


def cells_of(grid: Any, positions: list[int]) -> list[list[Any]] | None:
    """The cells of each column at `positions`; None if the grid is better read by columns."""
    n_rows, width = grid.shape
    if n_rows > FEW_ROWS:
        return None
    if not isinstance(grid, pd.DataFrame):  # NumPy would give fine dates as integers
        return grid.take(positions, axis=1).T.tolist() if grid.dtype.kind in "biufOU" else None
    with suppress(TypeError, ValueError, OverflowError, NotImplementedError):  # an Arrow type without objects
        if width > _MOST_COLUMNS_EACH * len(positions):
            return _objects(grid.take(positions, axis=1)).T.tolist()
        return _objects(grid).take(positions, axis=1).T.tolist()
    return None
