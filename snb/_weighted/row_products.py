"""Products of a vector with some rows of a matrix, which BLAS could take only from a copy of those rows.

Each is written in NumPy, and then as a kernel that gives the same bits.
"""

from __future__ import annotations

import numpy as np

from snb._runtime.arrays import Floats, Ints, Singles
from snb._runtime.compiling import ELEMENT, STEP, kernel_if_large
from snb._runtime.lanes import LANES, load, spread, store
from snb._runtime.threads import spans, thread_map
from snb._weighted import constants

_BLOCK = 4096  # numbers of the vector that stay in the fastest cache while every row passes over them


def _add_rows_in_numpy(
    matrix: Singles, rows: Ints, weights: Singles, start: int, stop: int, out: Singles
) -> None:
    for row, weight in zip(rows, weights, strict=True):
        out[start:stop] += weight * matrix[row, start:stop]


@kernel_if_large(
    lambda _, rows, __, start, stop, ___: len(rows) * (5 * STEP + (stop - start) * ELEMENT),
    _add_rows_in_numpy,
)
def _add_rows(matrix: Singles, rows: Ints, weights: Singles, start: int, stop: int, out: Singles) -> None:
    """`add_weighted_rows` for the columns from `start` to `stop`."""
    for block in range(start, stop, _BLOCK):
        end = block + _BLOCK if block + _BLOCK < stop else stop
        whole = end - (end - block) % LANES
        for a in range(len(rows)):
            row, weight = rows[a], weights[a]
            for m in range(block, whole, LANES):
                store(out, (m,), load(out, (m,)) + spread(weight) * load(matrix, (row, m)))
            for m in range(whole, end):
                out[m] += weight * matrix[row, m]


def add_weighted_rows(matrix: Singles, rows: Ints, weights: Floats, out: Singles, threads: int) -> None:
    """`out += weights @ matrix[rows]`."""
    singles = weights.astype(np.float32)
    parts = spans(len(out), constants.PRODUCTS_PER_TASK // max(1, len(rows)))
    thread_map(lambda span: _add_rows(matrix, rows, singles, *span, out), parts, threads)


def _multiply_in_numpy(matrix: Singles, rows: Ints, vector: Singles, out: Singles) -> None:
    for start, stop in spans(len(vector), _BLOCK):
        products = matrix[rows, start:stop] * vector[start:stop]
        sums = products.reshape(len(rows), (stop - start) // (2 * LANES), 2, LANES).sum(axis=1)
        out += sums[:, 0] + sums[:, 1]


@kernel_if_large(lambda _, rows, vector, __: 2 * len(rows) * len(vector) * ELEMENT, _multiply_in_numpy)
def _multiply(matrix: Singles, rows: Ints, vector: Singles, out: Singles) -> None:
    """Add to the lanes `out[a]` parts that sum to the inner product of `vector` and matrix[rows[a]].

    The vector's length is a multiple of twice the lanes: two running sums do not wait for each other.
    """
    for block in range(0, len(vector), _BLOCK):
        end = block + _BLOCK if block + _BLOCK < len(vector) else len(vector)
        for a in range(len(rows)):
            row, even, odd = rows[a], spread(0), spread(0)
            for m in range(block, end, 2 * LANES):
                even = even + load(matrix, (row, m)) * load(vector, (m,))
                odd = odd + load(matrix, (row, m + LANES)) * load(vector, (m + LANES,))
            store(out, (a, 0), load(out, (a, 0)) + (even + odd))


def multiply_rows(matrix: Singles, rows: Ints, vector: Singles, threads: int) -> Floats:
    """`matrix[rows] @ vector`."""
    whole = len(vector) - len(vector) % (2 * LANES)
    lanes = np.zeros((len(rows), LANES), dtype=np.float32)
    parts = [slice(*span) for span in spans(len(rows), constants.PRODUCTS_PER_TASK // len(vector))]
    thread_map(lambda part: _multiply(matrix, rows[part], vector[:whole], lanes[part]), parts, threads)
    return lanes.sum(axis=1, dtype=np.float64) + matrix[rows, whole:] @ vector[whole:]
