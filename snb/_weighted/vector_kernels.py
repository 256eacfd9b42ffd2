"""The passes over the rows that take most of a fit's time, written on eight numbers at once (see lanes.py).

In joint fitting the eight are a row's values in the copies of eight folds. So the last axis of those arrays
is the `copies`: the folds, padded to a multiple of eight. Importing this module starts numba.
"""

from __future__ import annotations

from snb._runtime.arrays import LANES, Codes, Ints, Narrow, Singles
from snb._runtime.compiling import kernel
from snb._runtime.lanes import load, spread, store

_ROWS_IN_CACHE = 256  # rows whose values stay in the fastest cache while every class passes over them
_NUMBERS_IN_CACHE = 4096  # the same for sums to which every feature is added
_LEAST_PROBABILITY = 1e-20  # added to each, so that none is rounded to 0, from which no factor could raise it


@kernel
def add_weighted_rows(
    matrix: Singles, rows: Ints, weights: Singles, start: int, stop: int, out: Singles
) -> None:
    """out[m] += sum over a of weights[a] * matrix[rows[a], m], for m from `start` to `stop`."""
    for block in range(start, stop, _NUMBERS_IN_CACHE):
        end = block + _NUMBERS_IN_CACHE if block + _NUMBERS_IN_CACHE < stop else stop
        whole = end - (end - block) % LANES
        for a in range(len(rows)):
            row, weight = rows[a], weights[a]
            for m in range(block, whole, LANES):
                store(out, (m,), load(out, (m,)) + spread(weight) * load(matrix, (row, m)))
            for m in range(whole, end):
                out[m] += weight * matrix[row, m]


@kernel
def multiply_rows(matrix: Singles, rows: Ints, vector: Singles, out: Singles) -> None:
    """Add to the lanes `out[a]` parts that sum to the inner product of matrix[rows[a]] and `vector`.

    Two running sums do not wait for each other, and short ones gather little rounding error.
    """
    whole = len(vector) - len(vector) % (2 * LANES)
    for block in range(0, whole, _NUMBERS_IN_CACHE):
        end = block + _NUMBERS_IN_CACHE if block + _NUMBERS_IN_CACHE < whole else whole
        for a in range(len(rows)):
            row, even, odd = rows[a], spread(0), spread(0)
            for m in range(block, end, 2 * LANES):
                even += load(matrix, (row, m)) * load(vector, (m,))
                odd += load(matrix, (row, m + LANES)) * load(vector, (m + LANES,))
            store(out, (a, 0), load(out, (a, 0)) + (even + odd))
    for a in range(len(rows)):
        for m in range(whole, len(vector)):
            out[a, 0] += matrix[rows[a], m] * vector[m]


@kernel
def add_by_cell(cells: Narrow, table: Singles, scores: Singles) -> None:
    """Add to each row of `scores` (rows, copies) its row of `table` (cells, copies)."""
    for f in range(0, scores.shape[1], LANES):
        for i in range(len(cells)):
            store(scores, (i, f), load(scores, (i, f)) + load(table, (cells[i], f)))


@kernel
def multiply_odds(cells: Narrow, factors: Singles, start: int, stop: int, p: Singles) -> None:
    """Multiply `p` (classes, rows, copies) by `factors` (classes, cells, copies), and rescale to a sum of 1.

    This adds log(factors) to the scores of the rows from `start` to `stop`, without an exponential a row.
    """
    for f in range(0, p.shape[2], LANES):
        for i in range(start, stop):
            cell, total = cells[i], spread(0)
            for k in range(len(p)):
                total += load(p, (k, i, f)) * load(factors, (k, cell, f))
            scale = spread(1) / total
            for k in range(len(p)):
                product = load(p, (k, i, f)) * load(factors, (k, cell, f))
                store(p, (k, i, f), product * scale + spread(_LEAST_PROBABILITY))


@kernel
def sum_derivatives(
    cells: Narrow, p: Singles, y: Codes, weights: Singles, start: int, stop: int, out: Singles
) -> None:
    """Add the residuals [k = y] - p and the curvatures p (1 - p) of some rows to their cells.

    `p` is (classes, rows, copies), and `weights` (rows, copies) is 0 where a copy does not train on a row.
    `out` (last classes, cells, 2, copies) may leave out the first classes.
    """
    first_class = len(p) - len(out)
    for block in range(start, stop, _ROWS_IN_CACHE):
        end = block + _ROWS_IN_CACHE if block + _ROWS_IN_CACHE < stop else stop
        for f in range(0, p.shape[2], LANES):
            for c in range(len(out)):
                k = first_class + c
                for i in range(block, end):
                    cell, own, weight = cells[i], load(p, (k, i, f)), load(weights, (i, f))
                    residual = weight * (spread(y[i] == k) - own)
                    curvature = weight * own * (spread(1) - own)
                    store(out, (c, cell, 0, f), load(out, (c, cell, 0, f)) + residual)
                    store(out, (c, cell, 1, f), load(out, (c, cell, 1, f)) + curvature)
