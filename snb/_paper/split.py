"""The stratified split into training and validation rows."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from snb._data.groups import group_classes
from snb._data.labels import Classes
from snb._data.table import Table
from snb._rcompat.random import RandomStream
from snb._runtime.arrays import Codes, Floats, Mask
from snb._runtime.compiling import expecting_calls


def draw_validation(
    y: Codes, n_classes: int, fraction: float, stream: RandomStream, unit: str = "row"
) -> Mask:
    """Mark `fraction` of each class's rows, to the nearest row, always leaving one to train on."""
    held = np.zeros(len(y), dtype=bool)
    for k in range(n_classes):
        rows = np.flatnonzero(y == k)
        size = min(math.floor(len(rows) * fraction + 0.5), len(rows) - 1)
        with expecting_calls(len(y) / max(len(rows), 1)):
            held[rows[stream.sample(len(rows), size) - 1]] = True
    if not held.any():
        raise ValueError(
            f"validation_fraction={fraction:.3g} leaves no {unit} of {len(y)} to validate on: "
            f"the classes have too few {unit}s"
        )
    return held


def draw_validation_groups(
    y: Codes, classes: Classes, groups: Codes, weights: Floats | None, fraction: float, stream: RandomStream
) -> Mask:
    """Mark the rows of `fraction` of the groups, which are drawn as `draw_validation` draws rows."""
    present, strata = np.unique(group_classes(y, groups, weights), return_inverse=True)
    held = draw_validation(strata.astype(np.int32), len(present), fraction, stream, "group")[groups]
    if len(lost := np.setdiff1d(y, y[~held])):
        raise ValueError(f"class {classes.values[lost[0]]!r} is in too few groups to both train and validate")
    return held


def append_validation(
    table: Table, y: Codes, classes: Classes, X_val: Any, y_val: Any, owner: str
) -> tuple[Table, Codes, Mask]:
    """The table and class numbers with the user's validation rows below them, and a mask of those rows."""
    table = table.extended(X_val, owner, "X_val")
    given = classes.encode(y_val, table.n_rows - len(y), "y_val")
    return table, np.concatenate([y, given]), np.arange(table.n_rows) >= len(y)


def arrange(y: Codes, held: Mask, n_classes: int) -> NDArray[np.intp]:
    """The row numbers (n_rows,): training rows, then validation rows, each grouped by class.

    The key has 16 bits, enough for twice the most classes allowed, so that NumPy sorts it in linear time.
    """
    return np.argsort(np.where(held, y + n_classes, y).astype(np.uint16), kind="stable")
