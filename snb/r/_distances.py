"""`dist` and `as.dist` of R's stats package."""

from __future__ import annotations

import math
import sys
import warnings
from typing import Any

import numpy as np
import pandas as pd

from snb._data.frames import native
from snb._data.inputs import TableLike
from snb._data.numbers import as_numbers
from snb._runtime.arrays import Floats
from snb._runtime.compiling import as_argument, inner, kernel
from snb._runtime.limits import require_memory
from snb._runtime.options import non_negative
from snb.r._arguments import abbreviated, as_frame, numeric_matrix, scalar
from snb.r._named import Dist

METHODS = ("euclidean", "maximum", "manhattan", "canberra", "binary", "minkowski")
_EUCLIDEAN, _MAXIMUM, _MANHATTAN, _CANBERRA, _BINARY, _MINKOWSKI = range(6)
_SMALLEST_NORMAL = sys.float_info.min  # R's Canberra distance takes anything up to this for a zero


@inner
def _power(x: float, p: float) -> float:
    """x ** p as R rounds it, which for a square is by multiplying."""
    return x * x if p == 2.0 else x**p


@inner
def _contribution(a: float, b: float, method: int, p: float) -> float:
    """What one column adds to a distance; NaN if the column is left out."""
    gap = abs(a - b)
    if method == _EUCLIDEAN:
        return gap * gap
    if method == _MINKOWSKI:
        return _power(gap, p)
    if method == _CANBERRA:
        if gap == np.inf:
            return 1.0
        return gap / (abs(a) + abs(b)) if abs(a) + abs(b) > _SMALLEST_NORMAL else np.nan
    return gap


@inner
def _binary(a: Floats, b: Floats) -> float:
    """Of the columns in which either row is not 0, the share in which only one is."""
    used, either, one = 0, 0, 0
    for j in range(len(a)):
        if math.isfinite(a[j]) and math.isfinite(b[j]):
            used += 1
            if a[j] != 0 or b[j] != 0:
                either += 1
                if a[j] == 0 or b[j] == 0:
                    one += 1
    return one / max(either, 1) if used else np.nan


@inner
def _distance(a: Floats, b: Floats, method: int, p: float) -> float:
    """The distance of two rows. A sum over some of the columns is scaled up to all of them."""
    total, used = 0.0, 0
    for j in range(len(a)):
        part = _contribution(a[j], b[j], method, p)
        if not math.isnan(part):
            total = max(total, part) if method == _MAXIMUM else total + part
            used += 1
    if not used:
        return np.nan
    if method == _MAXIMUM:
        return total
    total /= used / len(a)
    if method == _MINKOWSKI:
        return _power(total, 1.0 / p)
    return math.sqrt(total) if method == _EUCLIDEAN else total


@kernel
def _fill_distances(x: Floats, method: int, p: float, out: Floats) -> None:
    """Fill `out` (n (n - 1) / 2,) with the distances between the rows of `x` (n, columns)."""
    position = 0
    for i in range(len(x)):
        for k in range(i + 1, len(x)):
            out[position] = _binary(x[i], x[k]) if method == _BINARY else _distance(x[i], x[k], method, p)
            position += 1


def _labels(index: pd.Index) -> list[str] | None:
    """None for an index that only counts the rows, as for R's automatic row names."""
    return None if index.equals(pd.RangeIndex(len(index))) else [str(label) for label in index]


def dist(x: TableLike, method: str = "euclidean", *, p: float = 2) -> Dist:
    """The distances between the rows of `x`, rounded as R rounds them.

    A column in which either row is missing is left out of their distance, and a sum is scaled up to make
    good for it. With no column left the distance is NaN.

    Parameters
    ----------
    x : frame, matrix or vector of numbers
    method : {"euclidean", "maximum", "manhattan", "canberra", "binary", "minkowski"}
    p : float
        The power of the Minkowski distance.

    Returns
    -------
    ndarray of shape (n * (n - 1) / 2,)
        In the order of R and SciPy. It has a frame's index as `labels`, and `as_matrix()`.

    Examples
    --------
    >>> from snb import r
    >>> r.dist([[0, 0], [3, 4], [None, 1]], "manhattan").tolist()
    [7.0, 2.0, 6.0]
    """
    method, p = abbreviated("method", method, METHODS), non_negative("p", scalar(p))
    if p == 0 and method == "minkowski":
        raise ValueError("p must be above 0")
    frame = as_frame(x.as_matrix() if isinstance(x, Dist) else x, "x")
    values = as_argument(numeric_matrix(frame, "x"), np.float64)
    if method == "binary" and np.isinf(values).any():
        name = frame.columns[np.isinf(values).any(axis=0).argmax()]
        warnings.warn(f"column {name!r} has infinite values, which count as missing", stacklevel=2)
    pairs = len(frame) * (len(frame) - 1) // 2
    require_memory(8.0 * pairs, f"the distance between every pair of {len(frame):,} rows")
    condensed = np.empty(pairs)
    _fill_distances(values, METHODS.index(method), p, condensed)
    return Dist.of(condensed, _labels(frame.index))


def lower_triangle(distances: Any, name: str) -> tuple[Floats, int]:
    """Square or condensed distances as a new condensed array, and the number of items."""
    if isinstance(distances, pd.DataFrame):
        distances = np.transpose([as_numbers(column, f"column {key!r}") for key, column in distances.items()])
    values = np.asarray(distances, dtype=np.float64)
    if values.ndim == 2 and values.shape[0] == values.shape[1]:
        return np.concatenate([np.empty(0), *(values[i + 1 :, i] for i in range(len(values)))]), len(values)
    n = (1 + math.isqrt(1 + 8 * values.size)) // 2
    if values.ndim != 1 or n * (n - 1) // 2 != values.size:
        raise ValueError(
            f"{name} must be a square matrix or condensed distances, but has shape {values.shape}"
        )
    return values.copy(), n


def as_dist(m: TableLike) -> Dist:
    """The lower triangle of the square matrix `m`, in the form that `dist` returns.

    The labels are a frame's index or, if that only counts the rows, its columns.

    Examples
    --------
    >>> from snb import r
    >>> r.as_dist([[0, 9, 9], [1, 0, 9], [2, 3, 0]]).tolist()
    [1.0, 2.0, 3.0]
    """
    given = native(m)
    labels = given.labels if isinstance(given, Dist) else None
    if isinstance(given, pd.DataFrame):
        labels = _labels(given.index) or _labels(given.columns)
    return Dist.of(lower_triangle(given, "m")[0], labels)
