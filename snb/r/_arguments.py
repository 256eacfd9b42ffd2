"""Arguments as R's functions take them."""

from __future__ import annotations

import math
from collections.abc import Collection
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from snb._data.frames import as_grid, native
from snb._data.levels import plain
from snb._data.numbers import as_numbers, holds_numbers
from snb._data.rpy2_objects import is_rpy2
from snb._runtime.arrays import Floats
from snb._runtime.options import one_of


def scalar(value: Any) -> Any:
    """An option, which from R is a vector of one, or NULL."""
    if not is_rpy2(value):
        return value
    vector = native(value)
    if not isinstance(vector, pd.Series) or len(vector) != 1:
        return vector
    item = plain(vector.iloc[0])
    return int(item) if isinstance(item, float) and item.is_integer() else item  # R's 7 is a double


def abbreviated(name: str, value: Any, choices: Collection[str]) -> str:
    """The choice that `value` is, or is the unambiguous beginning of."""
    value = scalar(value)
    begun = [choice for choice in choices if isinstance(value, str) and choice.startswith(value)]
    return one_of(name, begun[0] if len(begun) == 1 else value, choices)


def count(name: str, value: Any, least: int = 0) -> float:
    """A number of things. It may have a fraction, which R drops."""
    value = scalar(value)
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= float(value) < math.inf:
        raise ValueError(f"{name} must be a number of at least {least}, not {value!r}")
    return float(value)


def as_vector(data: Any, name: str) -> pd.Series:
    data = native(data)
    if not is_vector(data) or isinstance(data, set | frozenset):
        raise ValueError(f"{name} must be a vector, not a {type(data).__name__}; pick one column")
    return pd.Series(np.atleast_1d(data) if isinstance(data, np.ndarray) else data)


def numeric_column(column: pd.Series, label: str) -> Floats:
    """Numbers, or logicals as 0 and 1."""
    if pd.api.types.infer_dtype(column) != "boolean" and not holds_numbers(column, label):
        raise ValueError(f"{label} is not numeric; leave it out, or code it as numbers")
    return as_numbers(column, label)


def numeric_matrix(frame: pd.DataFrame, name: str) -> Floats:
    """A new array of shape (rows, columns), with NaN for a missing value."""
    if not frame.shape[1]:
        raise ValueError(f"{name} has no columns")
    return np.column_stack([numeric_column(column, f"column {key!r}") for key, column in frame.items()])


def is_vector(data: Any) -> bool:
    if isinstance(data, list | tuple):
        return not any(np.ndim(item) for item in data[:1])
    return not isinstance(data, dict) and np.ndim(data) < 2


def as_frame(data: Any, name: str) -> pd.DataFrame:
    """A frame, a dict of columns, a matrix or a vector as a DataFrame."""
    data = native(data)
    if isinstance(data, dict):
        data = pd.DataFrame(data)
    elif is_vector(data):
        data = pd.Series(data).to_frame(name)
    return pd.DataFrame(as_grid(data, name))
