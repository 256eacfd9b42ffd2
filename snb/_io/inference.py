"""Typing a sheet's columns by their content."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snb._io.categories import as_categories, remarks
from snb._io.numbers import NumberReader, Numbers
from snb._io.request import Request, option
from snb._io.sheet import BREAK, Column, Sheet
from snb._io.spelling import BOOLEANS
from snb._runtime.arrays import Floats
from snb._runtime.options import listed

_FEW_VALUES = 10  # whole numbers with no more distinct values than this may well be codes


def column_named(sheet: Sheet, name: str, role: str) -> str:
    found = [column.name for column in sheet.find(name)]
    if len(set(found)) > 1:
        raise ValueError(f"{role} {name!r} could be any of {listed(found)}; write it as the file does")
    if not found:
        names = [column.name for column in sheet.columns]
        raise ValueError(f"{role} {name!r} is not a column; the columns are {listed(names, 12)}")
    return found[0]


def _named(sheet: Sheet, names: Iterable[str], role: str) -> set[str]:
    """The columns that an option lists, where "A,B" is two unless one column has that name."""
    parts = (part for name in names for part in ([name] if sheet.find(name) else name.split(",")))
    return {column_named(sheet, part, role) for part in parts if part}


def _is_whole(values: Floats) -> bool:
    return bool(np.all((values == np.floor(values)) | np.isnan(values)))


def _narrowed(values: Floats) -> NDArray[Any]:
    exact = np.abs(values).max() < 2**53 and _is_whole(values)  # false with NaN
    return values.astype(np.int64) if exact else values


def _has_padded_codes(column: Column, numbers: Numbers) -> bool:
    """Whether whole numbers are written as 01 or 007, which marks them as codes."""
    if column.text is None or column.is_numeric or not _is_whole(numbers.values):
        return False
    return re.search(r"\x00 *0\d+ *\x00", f"{BREAK}{column.text}{BREAK}") is not None


def _words_are_stray(numbers: Numbers) -> bool:
    """Whether words among numbers are slips, unlike the last level of 0, 1, 2, 3+."""
    values = numbers.values[~np.isnan(numbers.values)]
    n_words, n_values = int(numbers.is_word.sum()), len(np.unique(values))
    if n_values > _FEW_VALUES:
        return len(numbers.words) <= 3 or n_words <= len(values) / 4
    if not _is_whole(values):
        return n_words <= len(values) / 2
    return n_words < len(values) and n_words <= max(2, len(values) / 20)


def _as_booleans(values: pd.Categorical) -> Any:
    meanings = [BOOLEANS.get(level.lower()) for level in values.categories]
    if not meanings or None in meanings:
        return None
    truth, missing = np.array(meanings)[values.codes], values.codes < 0
    return pd.arrays.BooleanArray(truth, missing) if missing.any() else truth


class _Typist:
    def __init__(self, sheet: Sheet, request: Request) -> None:
        self.sheet, self.request, self.reader = sheet, request, NumberReader(sheet, request)

    def _note(self, column: Column, values: pd.Categorical) -> pd.Categorical:
        for remark in remarks(column, values, self.sheet):
            self.request.note(remark)
        return values

    def categorical(self, column: Column) -> Any:
        values = as_categories(column, self.sheet, self.request)
        booleans = _as_booleans(values)
        return self._note(column, values) if booleans is None else booleans

    def numeric(self, column: Column) -> Any:
        return _narrowed(self.reader.accept(column, self.reader.read(column, booleans=True)))

    def target(self, column: Column, is_categorical: bool) -> Any:
        if not is_categorical and column.codes is None:
            numbers = self.reader.read(column)
            if not numbers.words and not _is_whole(numbers.values):
                return self.reader.accept(column, numbers)
        return self._note(column, as_categories(column, self.sheet, self.request))

    def inferred(self, column: Column) -> Any:
        if column.is_factor:
            return self.categorical(column)
        numbers = self.reader.read(column)
        has_numbers = bool(np.isfinite(numbers.values).any())
        if not numbers.words:
            if column.codes is not None and has_numbers:  # text, says the file
                return self.categorical(column)
            if _has_padded_codes(column, numbers):
                self.request.note(f"column {column.name!r} has leading zeros, so it is read as codes")
                return self.categorical(column)
            if not has_numbers and len(as_categories(column, self.sheet, self.request).categories):
                return self.categorical(column)
        elif column.is_numeric:
            if has_numbers or any(word.lower() not in BOOLEANS for word in numbers.words):
                self.reader.accept(column, numbers)
            return self.categorical(column)  # R's write.arff declares a logical column numeric
        elif not (has_numbers and _words_are_stray(numbers)):
            if np.isfinite(numbers.values).sum() >= numbers.is_word.sum():
                self.request.note(
                    f"column {column.name!r} is categorical, as it has {listed(numbers.words, 3)} among its "
                    f"numbers in {self.sheet.where(numbers.is_word)}; see {option('na_values')}"
                )
            return self.categorical(column)
        return _narrowed(self.reader.accept(column, numbers))


def infer_frame(sheet: Sheet, target: str | None, request: Request) -> pd.DataFrame:
    """The typed table; `target` is a column's exact name."""
    counts = Counter(column.name for column in sheet.columns)
    if repeated := [name for name, count in counts.items() if count > 1]:
        raise ValueError(f"duplicate column names: {listed(repeated)}; give each column its own")
    categorical = _named(sheet, request.categorical, "categorical")
    numeric = _named(sheet, request.numeric, "numeric")
    if both := categorical & numeric:
        raise ValueError(f"{listed(sorted(both))} cannot be both categorical and numeric")
    typist, data = _Typist(sheet, request), {}
    for column in sheet.columns:
        if column.problem:
            raise ValueError(f"column {column.name!r} {column.problem}")
        if column.name in numeric:
            data[column.name] = typist.numeric(column)
        elif column.name == target:
            data[column.name] = typist.target(column, target in categorical)
        else:
            data[column.name] = (typist.categorical if column.name in categorical else typist.inferred)(
                column
            )
    if empty := [name for name, values in data.items() if pd.isna(values).all()]:
        request.note(f"no values in column {listed(empty)}")
    return pd.DataFrame(data)
