"""Arguments as R's functions take them."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from snb._data.frames import as_grid, native
from snb._data.levels import plain
from snb._data.rpy2_objects import is_rpy2


def scalar(value: Any) -> Any:
    """An option, which from R is a vector of one, or NULL."""
    if not is_rpy2(value):
        return value
    vector = native(value)
    if not isinstance(vector, pd.Series) or len(vector) != 1:
        return vector
    item = plain(vector.iloc[0])
    return int(item) if isinstance(item, float) and item.is_integer() else item  # R's 7 is a double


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
