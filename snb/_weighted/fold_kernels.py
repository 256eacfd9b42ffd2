"""The passes over the rows in joint fitting, each in NumPy and then as a kernel that gives the same bits.

A row's values in the folds' copies lie side by side, so that a kernel works on eight at once (see lanes.py).
That last axis is called `copies`: the folds, padded to a multiple of eight.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from snb._runtime.arrays import Codes, Narrow, Singles
from snb._runtime.compiling import ELEMENT, kernel_if_large
from snb._runtime.lanes import LANES, load, spread, store

_ROWS_IN_CACHE = 256  # rows whose values stay in the fastest cache while every class passes over them
_LEAST_PROBABILITY = 1e-20  # added to each, so that none is rounded to 0, from which no factor could raise it


def _add_by_cell(cells: Narrow, table: Singles, scores: Singles) -> None:
    scores += table[cells]


@kernel_if_large(lambda cells, table, scores: scores.size * ELEMENT, _add_by_cell)
def add_by_cell(cells: Narrow, table: Singles, scores: Singles) -> None:
    """Add to each row of `scores` (rows, copies) its row of `table` (cells, copies)."""
    for f in range(0, scores.shape[1], LANES):
        for i in range(len(cells)):
            store(scores, (i, f), load(scores, (i, f)) + load(table, (cells[i], f)))


def _multiply_odds(cells: Narrow, factors: Singles, start: int, stop: int, p: Singles) -> None:
    products = p[:, start:stop] * factors.take(cells[start:stop], axis=1)
    p[:, start:stop] = products * (1 / products.sum(axis=0)) + _LEAST_PROBABILITY


@kernel_if_large(lambda _, __, start, stop, p: 3 * p[:, start:stop].size * ELEMENT, _multiply_odds)
def multiply_odds(cells: Narrow, factors: Singles, start: int, stop: int, p: Singles) -> None:
    """Multiply `p` (classes, rows, copies) by `factors` (classes, cells, copies), and rescale to a sum of 1.

    This adds log(factors) to the scores of the rows from `start` to `stop`, without an exponential a row.
    """
    for f in range(0, p.shape[2], LANES):
        for i in range(start, stop):
            cell, total = cells[np.uint64(i)], spread(0)
            for k in range(len(p)):
                total = total + load(p, (k, i, f)) * load(factors, (k, cell, f))
            scale = spread(1) / total
            for k in range(len(p)):
                product = load(p, (k, i, f)) * load(factors, (k, cell, f))
                store(p, (k, i, f), product * scale + spread(_LEAST_PROBABILITY))


def _sum_derivatives(
    cells: Narrow, p: Singles, y: Codes, weights: Singles, start: int, stop: int, out: Singles
) -> None:
    rows, width = slice(start, stop), 2 * p.shape[2]
    places = (cells[rows, None] * np.intp(width) + np.arange(width)).ravel()
    for k, sums in enumerate(out, start=len(p) - len(out)):
        own, weight = p[k, rows], weights[rows]
        derivatives = np.hstack([weight * ((y[rows, None] == k) - own), weight * own * (1 - own)])
        np.add.at(sums.reshape(-1), places, derivatives.ravel())


def _seconds_to_sum(_: Any, p: Singles, __: Any, ___: Any, start: int, stop: int, out: Singles) -> float:
    return 8 * len(out) * (stop - start) * p.shape[2] * ELEMENT


@kernel_if_large(_seconds_to_sum, _sum_derivatives)
def sum_derivatives(
    cells: Narrow, p: Singles, y: Codes, weights: Singles, start: int, stop: int, out: Singles
) -> None:
    """Add the residuals [k = y] - p and the curvatures p (1 - p) of some rows to their cells.

    `p` is (classes, rows, copies), and `weights` (rows, copies) is 0 where a copy does not train on a row.
    `out` (classes, cells, 2, copies) may leave out the first classes.
    """
    for block in range(start, stop, _ROWS_IN_CACHE):
        end = block + _ROWS_IN_CACHE if block + _ROWS_IN_CACHE < stop else stop
        for f in range(0, p.shape[2], LANES):
            for c in range(len(out)):
                k = len(p) - len(out) + c
                for i in range(block, end):
                    cell, own, weight = cells[np.uint64(i)], load(p, (k, i, f)), load(weights, (i, f))
                    residual = weight * (spread(y[np.uint64(i)] == k) - own)
                    curvature = weight * own * (spread(1) - own)
                    store(out, (c, cell, 0, f), load(out, (c, cell, 0, f)) + residual)
                    store(out, (c, cell, 1, f), load(out, (c, cell, 1, f)) + curvature)


def _slope_along(
    cells: Narrow, change: Singles, p: Singles, y: Codes, fold: Codes, weights: Singles
) -> tuple[float, float]:
    changes = change[cells, fold].T
    weighted = p[1:] * changes[1:]
    means, squares = np.cumsum(weighted, axis=0)[-1], np.cumsum(weighted * changes[1:], axis=0)[-1]
    by_row = weights * np.array([change[cells, fold, y] - means, squares - means * means])
    slope, curvature = np.cumsum(by_row, axis=1, dtype=np.float64)[:, -1].tolist()
    return slope, curvature


@kernel_if_large(lambda cells, change, p, *_: 20 * p.size * ELEMENT, _slope_along)
def slope_along(
    cells: Narrow, change: Singles, p: Singles, y: Codes, fold: Codes, weights: Singles
) -> tuple[float, float]:
    """How fast the held-out loss falls along `change`, and its curvature; `p` is (classes, rows).

    `change` (cells, folds, classes) is of log odds, so 0 in the first class. For a row whose scores change by
    d, these are d[y] less the mean of d under the row's probabilities, and the variance of d under them. No
    exponential is needed, so trying a step costs far less than taking it.
    """
    slope = curvature = 0.0
    for i in range(len(cells)):
        cell, f = cells[i], np.uint32(fold[i])  # unsigned, to skip the test for a negative index
        mean = p[1, i] * change[cell, f, 1]
        square = mean * change[cell, f, 1]
        for k in range(2, len(p)):
            weighted = p[np.uint32(k), i] * change[cell, f, np.uint32(k)]
            mean += weighted
            square += weighted * change[cell, f, np.uint32(k)]
        slope += weights[i] * (change[cell, f, np.uint32(y[i])] - mean)
        curvature += weights[i] * (square - mean * mean)
    return slope, curvature
