"""Sample weights. None stands for a weight of 1 on every row, here and wherever weights are passed."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snb._data.frames import native, unmasked
from snb._runtime.arrays import Floats, Ints
from snb._runtime.options import listed

_LARGEST_TOTAL = 2.0**52  # so that whole-number weights add up exactly
_RESAMPLED_PER_ROW = 4  # a larger resample follows fractional weights more closely, and takes longer
_MOST_REPEATS_PER_ROW, _MOST_REPEATS = 10, 10**5  # up to the larger, whole weights are repeated exactly


def check_weights(
    sample_weight: Any, n_rows: int, name: str = "sample_weight", *, may_vanish: bool = False
) -> Floats | None:
    """The weights as floats: finite, at least 0 and, unless they `may_vanish`, not all 0."""
    if sample_weight is None:
        return None
    given = unmasked(native(sample_weight))
    try:
        values = np.asarray(given)
        if values.dtype.kind in "cmM":
            raise TypeError(f"they are {values.dtype}")
        weights = np.where(
            pd.isna(values), np.nan, values.astype(object) if values.dtype.kind in "SU" else values
        )
        weights = weights.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be numbers ({error})") from None
    if weights.shape != (n_rows,):
        raise ValueError(f"{name} must have one number for each of {n_rows} rows, not shape {weights.shape}")
    for fault, rows in (
        ("missing", np.isnan(weights)),
        ("negative", weights < 0),
        ("infinite", np.isinf(weights)),
    ):
        if rows.any():
            raise ValueError(f"{name} is {fault} at position {listed(np.flatnonzero(rows))}")
    if not (may_vanish or weights.any()):
        raise ValueError(f"{name} is zero for every row; at least one weight must be above zero")
    require_addable(weights, name)
    return weights


def require_addable(weights: Floats, name: str = "sample_weight") -> None:
    if weights.max() > _LARGEST_TOTAL or weights.sum() > _LARGEST_TOTAL:
        raise ValueError(f"{name} adds up to more than {_LARGEST_TOTAL:.2g}; divide it by a constant")


def as_row_counts(weights: Floats | None) -> Floats | None:
    """Positive weights as numbers of rows: as given, but scaled up to a mean of 1 if their mean is less."""
    if weights is not None and weights.mean() < 1:
        weights = weights / weights.max()  # equal weights become exactly 1
        weights = weights / weights.mean()
    return None if weights is None or (weights == 1).all() else weights


def at(weights: Floats | None, rows: Any) -> Floats | None:
    """The weights of some rows."""
    return None if weights is None else weights[rows]


def whole_rows(totals: NDArray[Any]) -> Ints:
    """Sums of weights as a model reports them: to the nearest row, and 0 only where there is none."""
    return np.maximum(np.rint(totals), totals > 0).astype(np.int64)


def repeated_rows(weights: Floats, strata: NDArray[Any] | None = None) -> NDArray[np.intp]:
    """Row numbers in rising order, each repeated in proportion to its weight, for code that takes no weights.

    Whole weights of a moderate total are followed exactly, and others by systematic sampling. With `strata`,
    numbered from 0, that keeps the size of each stratum in proportion to its rows, so that none is lost.
    """
    n, total = len(weights), weights.sum()
    if (weights % 1).any() or total > max(_MOST_REPEATS_PER_ROW * n, _MOST_REPEATS):
        means = (
            total / n
            if strata is None
            else np.bincount(strata, weights)[strata] / np.bincount(strata)[strata]
        )
        weights = np.diff(np.rint(np.cumsum(weights / means * _RESAMPLED_PER_ROW)), prepend=0)
    return np.repeat(np.arange(n), weights.astype(np.intp))
