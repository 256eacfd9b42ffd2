"""The kind of a column's values, and ordered values as numbers."""

from __future__ import annotations

import datetime
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from snb._data.seconds import to_seconds
from snb._data.spelling import PERCENT_SIGNS, Spelling
from snb._runtime.arrays import Floats

NUMBER, DATE, DURATION, CATEGORY = "number", "date", "duration", "category"
ORDERED = "ordered"  # one of the first three, in a model that did not record which
TIMES = (DATE, DURATION)

_OF_DTYPE = {"i": NUMBER, "u": NUMBER, "f": NUMBER, "M": DATE, "m": DURATION}
_OF_OBJECTS = {  # the answers of pandas' infer_dtype that leave no doubt
    **dict.fromkeys(("integer", "floating", "mixed-integer-float", "decimal", "empty"), NUMBER),
    **dict.fromkeys(("string", "bytes", "boolean"), CATEGORY),
}
_PLAIN = Spelling()


@dataclass(frozen=True)
class ColumnType:
    """What training learned of a column, apart from its levels."""

    kind: str
    spelling: Spelling = _PLAIN
    zone: str | None = None  # of dates that had one

    @property
    def is_plain(self) -> bool:
        """Whether, in a column that is not categorical, any number stands for itself."""
        return (
            self.kind not in TIMES and not self.spelling.missing and self.spelling.unit not in PERCENT_SIGNS
        )


def kind_of_type(value_type: type) -> str:
    """The kind of a single value of this type. A time of day is the duration since midnight."""
    if issubclass(value_type, datetime.date | np.datetime64 | pd.Period):
        return DATE
    if issubclass(value_type, datetime.timedelta | np.timedelta64 | datetime.time):
        return DURATION
    return NUMBER if issubclass(value_type, Real | Decimal | np.bool_) else CATEGORY


def kind_of(values: Any, name: str) -> str:
    """`NUMBER`, `DATE` or `DURATION`; `CATEGORY` for text, categories, booleans and mixtures."""
    if isinstance(values.dtype, pd.CategoricalDtype | pd.StringDtype):
        return CATEGORY
    if values.dtype.kind == "c":
        raise ValueError(f"Complex data not supported: {name}")
    if values.dtype != object:
        return (
            DATE if isinstance(values.dtype, pd.PeriodDtype) else _OF_DTYPE.get(values.dtype.kind, CATEGORY)
        )
    if kind := _OF_OBJECTS.get(pd.api.types.infer_dtype(values, skipna=True)):
        return kind
    cells = np.asarray(values)
    types = set(map(type, cells[~pd.isna(cells)]))
    if any(issubclass(each, complex | np.complexfloating) for each in types):
        raise ValueError(f"Complex data not supported: {name}")
    kinds = set(map(kind_of_type, types)) or {NUMBER}
    return kinds.pop() if len(kinds) == 1 and not types <= {bool, np.bool_} else CATEGORY


def refuse_mixture(values: Any, name: str) -> None:
    """Refuse objects among which text stands beside numbers or dates: the column could be meant as either."""
    if values.dtype != object or pd.api.types.infer_dtype(values, skipna=True) in _OF_OBJECTS:
        return
    cells = np.asarray(values)
    types = set(map(type, cells[~pd.isna(cells)]))
    kinds = {kind_of_type(each) for each in types if not issubclass(each, str)}
    if len(kinds) == 1 and kinds != {CATEGORY} and any(issubclass(each, str) for each in types):
        row = next(row for row, cell in enumerate(cells) if isinstance(cell, str))
        raise ValueError(
            f"{name} mixes {kinds.pop()}s and text, such as {cells[row]!r} at position {row}; "
            "correct it, or list the column in categorical"
        )


def holds_numbers(values: Any, name: str) -> bool:
    """True for numbers, dates and durations; False for text, categories and booleans."""
    refuse_mixture(values, name)
    return kind_of(values, name) != CATEGORY


def as_numbers(values: Any, name: str) -> Floats:
    """A column as floats, NaN where missing. Dates count seconds from 1970, and durations seconds."""
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "iufb":
        return np.asarray(values, dtype=np.float64)
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = values.astype(object)
    if kind_of(values, name) in TIMES:
        return to_seconds(values)
    series = pd.Series(values)
    try:
        return series.to_numpy(dtype=np.float64, na_value=np.nan)
    except (TypeError, ValueError, OverflowError):
        return np.array([_number(value, row, name) for row, value in enumerate(series)])


def _number(value: Any, row: int, name: str) -> float:
    try:
        return np.nan if pd.isna(value) is True else float(value)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} is numeric, but holds {value!r} at position {row}") from None
