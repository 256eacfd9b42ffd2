"""Arguments as R's functions take them."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from snb._tables.frames import as_grid, native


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
