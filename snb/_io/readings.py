"""How each piece of a column is read, once its digest has been typed."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from snb._data.spelling import Spelling, parse_booleans
from snb._io.categories import as_categories, has_decimal_commas
from snb._io.large import has_every_cell
from snb._io.request import Request
from snb._io.sheet import Column, Sheet
from snb._io.streaming import changed
from snb._io.times import without_codes


@dataclass(frozen=True)
class Reading:
    """What was decided for a whole column. Given that, each cell's value depends on the cell alone."""

    position: int
    dtype: Any  # None for the levels of an identifier, which each piece lists for itself
    spelling: Spelling
    request: Request
    has_commas: bool = False

    @classmethod
    def of(cls, column: Column, values: Any, spelling: Spelling, sheet: Sheet, request: Request) -> Reading:
        """From a digest and the `values` that it was read as."""
        dtype, own = values.dtype, request.for_pieces()
        if not isinstance(dtype, pd.CategoricalDtype):
            return cls(column.position, dtype, spelling, own)
        has_commas = has_decimal_commas(column, sheet, request)
        return cls(column.position, dtype if has_every_cell(column) else None, spelling, own, has_commas)

    @property
    def is_of_levels(self) -> bool:
        return self.dtype is None or self.dtype.kind in "Ob"

    def _numbers(self, column: Column) -> Any:
        if column.numbers is None:
            values, is_word = self.spelling.numbers(column.tidied)
            if is_word.any():
                values = np.where(is_word, parse_booleans(column.tidied), values)
            if np.isnan(values[is_word]).any():
                raise changed()
            values = np.append(values, np.nan)[column.cells.codes]
        elif codes := self.spelling.missing_numbers:
            values = np.where(np.isin(column.numbers, codes), np.nan, column.numbers)
        else:
            values = column.numbers
        if self.dtype.kind == "i" and values.dtype.kind == "f":
            with np.errstate(invalid="ignore"):
                whole = values.astype(self.dtype)
            return whole if (whole == values).all() else values  # a digest may lack a fraction such as 1.25e1
        return values.astype(self.dtype, copy=False)

    def _times(self, column: Column) -> Any:
        if column.times is not None:
            return without_codes(column, column.times, self.request)
        values, unreadable = self.spelling.times(column.tidied)
        if unreadable.any():
            raise changed()
        if (zone := getattr(self.dtype, "tz", None)) is not None and values.tz is None:
            values = values.tz_localize(zone)
        return values.array.take(column.cells.codes, allow_fill=True)

    def _booleans(self, column: Column) -> Any:
        levels = as_categories(column, self.request, has_commas=False)
        truth = np.append(parse_booleans(levels.categories.tolist()), np.nan)[levels.codes]
        if isinstance(self.dtype, np.dtype):
            return truth == 1
        return pd.arrays.BooleanArray(truth == 1, np.isnan(truth))

    def values(self, column: Column) -> Any:
        """A piece of the column, as the whole would have it."""
        if self.dtype is None or isinstance(self.dtype, pd.CategoricalDtype):
            return as_categories(column, self.request, self.has_commas, self.dtype)
        if self.dtype.kind == "b":
            return self._booleans(column)
        return self._times(column) if self.dtype.kind in "mM" else self._numbers(column)
