"""Deciding whether a column is numeric, and reading it as numbers."""

from __future__ import annotations

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from snb._runtime.arrays import Floats

_NUMBER_KINDS = {"integer", "floating", "mixed-integer-float", "decimal", "empty"}
_TIME_KINDS = {"datetime", "datetime64", "date", "timedelta", "timedelta64"}


def holds_numbers(values: Any, name: str) -> bool:
    """True for numbers, dates and durations; False for text, categories and booleans."""
    kind = "O" if isinstance(values.dtype, pd.CategoricalDtype) else values.dtype.kind
    if kind == "c":
        raise ValueError(f"Complex data not supported: {name}")
    if values.dtype != object:
        return kind in "iufmM"
    found = pd.api.types.infer_dtype(values, skipna=True)
    if found not in ("mixed", "mixed-integer"):
        return found in _NUMBER_KINDS | _TIME_KINDS
    present = [(row, value) for row, value in enumerate(values) if pd.isna(value) is not True]
    words = [(row, value) for row, value in present if not isinstance(value, Real)]
    if words and len(words) < len(present) and all(isinstance(value, str) for _, value in words):
        raise ValueError(
            f"{name} mixes numbers and text, such as {words[0][1]!r} at position {words[0][0]}; "
            "correct it, or list the column in categorical"
        )
    return not words


def as_numbers(values: Any, name: str) -> Floats:
    """A column as floats, NaN where missing. Dates count seconds from 1970, and durations seconds."""
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "iufb":
        return np.asarray(values, dtype=np.float64)
    if values.dtype.kind == "c":
        raise ValueError(f"Complex data not supported: {name}")
    series = pd.Series(values)
    if isinstance(series.dtype, pd.CategoricalDtype):
        series = series.astype(object)
    found = pd.api.types.infer_dtype(series, skipna=True)
    if found in _TIME_KINDS:
        if not found.startswith("timedelta"):
            series = pd.to_datetime(series, utc=True) - pd.Timestamp(0, tz="UTC")
        series = pd.to_timedelta(series).dt.total_seconds()
    try:
        return series.to_numpy(dtype=np.float64, na_value=np.nan)
    except (TypeError, ValueError):
        return np.array([_number(value, row, name) for row, value in enumerate(series)])


def _number(value: Any, row: int, name: str) -> float:
    try:
        return np.nan if pd.isna(value) is True else float(value)
    except (TypeError, ValueError):
        raise ValueError(f"{name} is numeric, but holds {value!r} at position {row}") from None
