"""The columns that a rival may select."""

from __future__ import annotations

import warnings
from collections.abc import Sized

import numpy as np

from snb._data.table import Table
from snb._runtime.arrays import Mask


def candidate_columns(table: Table) -> Mask:
    """All but the constant columns and the identifiers, which fit the training rows and no others."""
    usable = np.zeros(table.n_features, dtype=bool)
    for j in range(table.n_features):
        values = table.column(j)
        if table.is_numeric[j]:
            usable[j] = np.fmin.reduce(values) < np.fmax.reduce(values)
        else:
            usable[j] = table.levels_seen(j) > 1 and not table.is_identifier(j)
    return usable


def warn_if_empty(selected: Sized, owner: object) -> None:
    if not len(selected):
        name = type(owner).__name__
        warnings.warn(f"{name} selected no feature; the model predicts the largest class", stacklevel=3)
