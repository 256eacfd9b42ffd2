"""Pearson's and Spearman's correlations, as R's `cor(use = "pairwise.complete.obs")`.

Products are summed by `einsum`, not BLAS, whose rounding can change with its threads and with a column's
position; here equal columns get equal correlations, so ties in the clustering stay ties.
"""

from __future__ import annotations

import math

import numpy as np

from snb._dependence.pairs import Floats, Ints, fill_pairs
from snb._dependence.ranks import Ranks, complete_rows, rank_features, write_midranks
from snb._jit import inner, kernel
from snb._threads import spans, thread_map


@inner
def unit_scale(largest: float) -> float:
    """A power of two that brings `largest` near 1, so that squares neither overflow nor vanish."""
    return math.ldexp(1.0, min(-math.frexp(largest)[1], 1000))


@inner
def _centre(x: Floats, out: Floats) -> None:
    """Subtract the mean, up to scale. A constant becomes exactly 0, and an infinity makes all NaN."""
    largest = 0.0
    for value in x:
        largest = max(largest, abs(value))
    scale, total = unit_scale(largest), 0.0
    origin = x[0] * scale  # taken off first, so that an offset costs no digits
    for k in range(len(x)):
        shifted = x[k] * scale - origin
        out[k] = shifted
        total += shifted
    mean = total / len(x) if math.isfinite(total) else np.nan
    for k in range(len(x)):
        out[k] -= mean


@kernel
def _centre_features(values: Floats, out: Floats) -> None:
    for i in range(len(values)):
        _centre(values[i], out[i])


@inner
def _correlation(x: Floats, y: Floats) -> float:
    """Pearson's correlation of two centred vectors."""
    xx = yy = xy = 0.0
    for k in range(len(x)):
        xx += x[k] * x[k]
        yy += y[k] * y[k]
        xy += x[k] * y[k]
    return xy / math.sqrt(xx * yy)


@kernel
def _pearson_with_gaps(first: Ints, second: Ints, values: Floats, results: Floats) -> None:
    x, y = np.empty(values.shape[1]), np.empty(values.shape[1])
    for pair in range(len(first)):
        a, b, n = values[first[pair]], values[second[pair]], 0
        for row in range(len(a)):
            x[n], y[n] = a[row], b[row]
            n += (a[row] == a[row]) & (b[row] == b[row])
        if n:
            _centre(x[:n], x)
            _centre(y[:n], y)
        results[pair] = _correlation(x[:n], y[:n])


@kernel
def _spearman_with_gaps(first: Ints, second: Ints, ranks: Ranks, results: Floats) -> None:
    n = ranks.order.shape[1]
    space, by_row, centred = np.empty(n, np.uint32), np.empty((2, n)), np.empty((2, n))
    for pair in range(len(first)):
        for side in range(2):
            i, j = (second[pair], first[pair]) if side else (first[pair], second[pair])
            rows = complete_rows(ranks, i, j, space)
            write_midranks(rows, ranks.levels[i], by_row[side])
        n = len(rows)
        for k in range(n):
            centred[0, k] = by_row[0, rows[k]] - 0.5 * (n + 1)
            centred[1, k] = by_row[1, rows[k]] - 0.5 * (n + 1)
        results[pair] = _correlation(centred[0, :n], centred[1, :n])


@kernel
def _midranks(ranks: Ranks, out: Floats) -> None:
    for i in range(len(out)):
        write_midranks(ranks.order[i], ranks.levels[i], out[i])


@kernel
def _normalise(products: Floats, start: int, squares: Floats, out: Floats) -> None:
    """Turn a band of the upper triangle, which begins on the diagonal at `start`, into correlations."""
    for i in range(start, start + len(products)):
        for j in range(i, len(out)):
            out[i, j] = out[j, i] = products[i - start, j - start] / math.sqrt(squares[i] * squares[j])


def _whole_rows(values: Floats, threads: int) -> Floats:
    """Correlations that are right wherever neither feature has a missing value."""
    p, n = values.shape
    centred, out = np.empty((p, n)), np.empty((p, p))
    _centre_features(values, centred)
    squares = np.einsum("in,in->i", centred, centred)

    def task(span: tuple[int, int]) -> None:
        start, stop = span
        _normalise(np.einsum("in,jn->ij", centred[start:stop], centred[start:]), start, squares, out)

    # Small tables are not worth a thread's start.
    thread_map(task, spans(p, max(1, min(p // 4, 2**25 // (p * n)))), threads if p * p * n > 2**24 else 1)
    return out


def pearson(values: Floats, threads: int) -> Floats:
    out, gaps = _whole_rows(values, threads), np.isnan(values).any(axis=1)
    if gaps.any():
        fill_pairs(out, _pearson_with_gaps, (values,), 5 * values.shape[1], threads, among=gaps)
    return np.clip(out, -1, 1, out=out)


def spearman(values: Floats, threads: int) -> Floats:
    ranks, midranks = rank_features(values, threads), np.empty(values.shape)
    _midranks(ranks, midranks)
    out, gaps = _whole_rows(midranks, threads), np.isnan(values).any(axis=1)
    if gaps.any():
        fill_pairs(out, _spearman_with_gaps, (ranks,), 10 * values.shape[1], threads, among=gaps)
    return np.clip(out, -1, 1, out=out)
