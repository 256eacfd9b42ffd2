"""Typing a sheet's columns by their content."""

from __future__ import annotations

import re
from collections.abc import Container, Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snb._data.headerless import column_numbers, record_layout
from snb._data.spelling import (
    BOOLEANS,
    MISSING_WORDS,
    Spelling,
    is_number,
    parse_booleans,
    record_spellings,
    split_amount,
)
from snb._io.categories import as_categories, has_decimal_commas, missing_cells, remarks
from snb._io.numbers import NumberReader, Numbers, shown_words
from snb._io.request import Request, option
from snb._io.sheet import Column, Sheet
from snb._io.times import TimesInDoubt, read_times
from snb._runtime.options import listed

_FEW_VALUES = 10  # whole numbers with no more distinct values than this may well be codes
_FEW_WORDS = 3  # this many distinct words among many numbers are ways to write "missing", however frequent
# The words that count as slips, as a share of the numbers beside them.
_SLIPS_AMONG_MANY, _SLIPS_AMONG_FRACTIONS, _SLIPS_AMONG_CODES = 1 / 4, 1 / 2, 1 / 20
_SAMPLED = 100
_PADDED = re.compile(r"0\d+")
_MOST_SEPARATE_COLUMNS = 100  # pandas slows down on more arrays than this, so they are copied into one


class Typed(NamedTuple):
    values: Any
    spelling: Spelling


def column_named(sheet: Sheet, name: str, role: str) -> str:
    found = [column.name for column in sheet.find(name)]
    if len(set(found)) > 1:
        raise ValueError(f"{role} {name!r} could be any of {listed(found)}; write it as the file does")
    if not found:
        names = [column.name for column in sheet.columns]
        raise ValueError(f"{role} {name!r} is not a column; the columns are {listed(names, 12)}")
    return found[0]


def columns_named(sheet: Sheet, names: Iterable[str], role: str) -> list[str]:
    """The columns that an option lists, where "A,B" is two unless one column has that name."""
    parts = (part for name in names for part in ([name] if sheet.find(name) else name.split(",")))
    return list(dict.fromkeys(column_named(sheet, part, role) for part in parts if part))


def _is_whole(values: NDArray[Any]) -> bool:
    return values.dtype.kind == "i" or bool(np.all((values == np.floor(values)) | np.isnan(values)))


def _narrowed(values: NDArray[Any]) -> NDArray[Any]:
    """Integers if all values are present, whole and exact as floats; otherwise floats."""
    is_exact = -(2**53) < values.min() <= values.max() < 2**53  # false with NaN
    return values.astype(np.int64 if is_exact and _is_whole(values) else np.float64, copy=False)


def _has_padded_codes(column: Column, numbers: Numbers) -> bool:
    """Whether whole numbers are written as 01 or 007, which marks them as codes."""
    if column.text is None or column.is_numeric or not _is_whole(numbers.values):
        return False
    return any(map(_PADDED.fullmatch, column.tidied))


def _is_free_text(column: Column) -> bool:
    """Whether a column of many distinct cells has no number in a sample, which spares parsing them all."""
    if column.text is None or column.is_numeric or len(column.tidied) < _SAMPLED**2:
        return False
    return not any(
        is_number(split_amount(text).number) for text in column.tidied[:: len(column.tidied) // _SAMPLED]
    )


def _are_codes(numbers: Numbers) -> bool:
    """Whether the numbers are a few whole ones, which lose little as levels."""
    values = numbers.values[~np.isnan(numbers.values)]
    return _is_whole(values) and len(np.unique(values)) <= _FEW_VALUES


def _words_are_slips(column: Column, numbers: Numbers) -> bool:
    """Whether words among numbers are slips, unlike the last level of 0, 1, 2, 3+."""
    values = numbers.values[~np.isnan(numbers.values)]
    n_words, n_values = column.count(numbers.is_word), column.count(~np.isnan(numbers.values))
    if len(np.unique(values)) > _FEW_VALUES:
        return len(numbers.words) <= _FEW_WORDS or n_words <= _SLIPS_AMONG_MANY * n_values
    if not _is_whole(values):
        return n_words <= _SLIPS_AMONG_FRACTIONS * n_values
    return n_words < n_values and n_words <= max(2, _SLIPS_AMONG_CODES * n_values)


def _as_booleans(values: pd.Categorical) -> Any:
    """The column as booleans, or None if it has other levels."""
    if not len(values.categories) or not all(level.lower() in BOOLEANS for level in values.categories):
        return None
    truth, missing = (parse_booleans(values.categories.tolist()) == 1)[values.codes], values.codes < 0
    return pd.arrays.BooleanArray(truth, missing) if missing.any() else truth


class _ColumnReader:
    """Reads a column in the role that the caller gave it, or by its content."""

    def __init__(self, sheet: Sheet, request: Request) -> None:
        self.sheet, self.request, self.reader = sheet, request, NumberReader(sheet, request)

    def _levels(self, column: Column) -> Typed:
        values = as_categories(column, self.request, has_decimal_commas(column, self.sheet, self.request))
        spelling = self.request.spelling
        if not column.is_untyped and not MISSING_WORDS.isdisjoint(column.cells.texts):
            spelling = replace(spelling, default_missing=False)
        return Typed(values, spelling)

    def _remarked(self, column: Column, levels: Typed) -> Typed:
        for remark in remarks(column, levels.values, self.sheet):
            self.request.note(remark)
        return levels

    def _numbers(self, column: Column, numbers: Numbers) -> Typed:
        return Typed(_narrowed(self.reader.accept(column, numbers)), numbers.spelling)

    def categorical(self, column: Column) -> Typed:
        levels = self._levels(column)
        booleans = _as_booleans(levels.values)
        return self._remarked(column, levels) if booleans is None else Typed(booleans, levels.spelling)

    def numeric(self, column: Column) -> Typed:
        return self._numbers(column, self.reader.read(column, booleans=True))

    def target(self, column: Column, is_categorical: bool) -> Typed:
        may_be_numbers = column.is_untyped or (column.numbers is not None and not column.is_factor)
        if may_be_numbers and not is_categorical:
            numbers = self.reader.read(column)
            if not numbers.words and not numbers.spelling.unit and not _is_whole(numbers.values):
                return self._numbers(column, numbers)
        return self._remarked(column, self._levels(column))

    def inferred(self, column: Column) -> Typed:
        if column.is_factor:
            return self.categorical(column)
        try:
            times = read_times(column, self.sheet, self.request)
        except TimesInDoubt as doubt:
            if column.date_format or self.request.date_format_of(column.name):
                raise
            self.request.note(f"{doubt}. Until then it is categorical")
            return self._levels(column)
        if times is not None:
            return Typed(*times)
        if _is_free_text(column):
            return self.categorical(column)
        numbers = self.reader.read(column)
        return (
            self._numbers(column, numbers) if self._is_numeric(column, numbers) else self.categorical(column)
        )

    def _is_numeric(self, column: Column, numbers: Numbers) -> bool:
        """Whether the column is meant as numbers, even if a slip in it then makes it an error."""
        name, n_numbers = column.name, column.count(np.isfinite(numbers.values))
        if column.numbers is not None:
            return True
        if numbers.mixed_units:
            self.request.note(f"column {name!r} is categorical, as it {numbers.mixed_units}")
            return False
        if not numbers.words:
            if not n_numbers:
                return bool(missing_cells(column, self.request).all())
            if _has_padded_codes(column, numbers) and column.is_untyped:
                self.request.note(f"column {name!r} has leading zeros, so it is read as codes")
                return False
            if column.is_untyped or numbers.spelling.unit is not None:
                return True
            if not _are_codes(numbers) and not _has_padded_codes(column, numbers):
                self.request.note(
                    f"column {name!r} holds numbers as text, so it is categorical; see {option('numeric')}"
                )
            return False
        if column.is_numeric:  # R's write.arff declares a logical column numeric
            return n_numbers > 0 or any(word.lower() not in BOOLEANS for word in numbers.words)
        is_declared_codes = not column.is_untyped and _are_codes(numbers)
        if n_numbers and not is_declared_codes and _words_are_slips(column, numbers):
            return True
        if n_numbers >= column.count(numbers.is_word):
            self.request.note(
                f"column {name!r} is categorical, as it has {shown_words(numbers.words)} among its "
                f"numbers in {self.sheet.where(numbers.is_word, column)}; see {option('na_values')}"
            )
        return False


def infer_columns(
    sheet: Sheet, target: str | None, request: Request, skipped: Container[str] = ()
) -> dict[str, Typed]:
    """The typed columns by name. `target` and `skipped` are columns' exact names."""
    categorical = columns_named(sheet, request.categorical, "categorical")
    numeric = columns_named(sheet, request.numeric, "numeric")
    if both := set(categorical) & set(numeric):
        raise ValueError(f"{listed(sorted(both))} cannot be both categorical and numeric")
    if isinstance(request.date_format, dict):
        columns_named(sheet, request.date_format, "date_format")
    reader, typed = _ColumnReader(sheet, request), {}
    for column in sheet.columns:
        if column.name in skipped:
            continue
        if column.problem:
            raise ValueError(f"column {column.name!r} {column.problem}")
        if column.name in numeric:
            typed[column.name] = reader.numeric(column)
        elif column.name == target:
            typed[column.name] = reader.target(column, target in categorical)
        elif column.name in categorical:
            typed[column.name] = reader.categorical(column)
        else:
            typed[column.name] = reader.inferred(column)
    if empty := [name for name, column in typed.items() if pd.isna(column.values).all()]:
        request.note(f"no values in column {listed(empty)}")
    return typed


def note_unused_format(typed: Iterable[Typed], request: Request) -> None:
    formats = {column.spelling.date_format for column in typed}
    if isinstance(request.date_format, str) and request.date_format not in formats:
        request.note(f"no column has dates of the format {request.date_format!r}")


def recorded_reading(typed: Mapping[str, Typed], sheet: Sheet, target: str | None) -> dict[Any, Any]:
    """The `attrs` of the table's frame: its spellings and layout."""
    frame = pd.DataFrame()
    record_spellings(frame, {name: column.spelling for name, column in typed.items()})
    if sheet.headerless is not None:
        numbers = column_numbers([target])
        record_layout(frame, sheet.headerless._replace(target=numbers[0] if numbers else None))
    return frame.attrs


def as_frame(data: Mapping[str, Any], attrs: Mapping[Any, Any], n_rows: int) -> pd.DataFrame:
    frame = pd.DataFrame(data, index=pd.RangeIndex(n_rows), copy=len(data) > _MOST_SEPARATE_COLUMNS)
    frame.attrs.update(attrs)
    return frame
