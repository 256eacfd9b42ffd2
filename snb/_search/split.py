"""The stratified split into training and validation rows."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from snb._random import RandomStream


def draw_validation(
    y: NDArray[np.int32], n_classes: int, fraction: float, stream: RandomStream
) -> NDArray[np.bool_]:
    """Mark `fraction` of each class's rows, to the nearest row, always leaving one to train on."""
    held = np.zeros(len(y), dtype=bool)
    for k in range(n_classes):
        rows = np.flatnonzero(y == k)
        size = min(math.floor(len(rows) * fraction + 0.5), len(rows) - 1)
        held[rows[stream.sample(len(rows), size) - 1]] = True
    if not held.any():
        raise ValueError(
            f"validation_fraction={fraction:.3g} leaves no row of {len(y)} to validate on: "
            "the classes have too few rows"
        )
    return held


def arrange(y: NDArray[np.int32], held: NDArray[np.bool_], n_classes: int) -> NDArray[np.intp]:
    """Training rows, then validation rows, each grouped by class."""
    return np.argsort((y + held * n_classes).astype(np.uint16), kind="stable")
