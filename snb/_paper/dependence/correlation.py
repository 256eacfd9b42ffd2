"""Pearson's and Spearman's correlations, as R's `cor(use = "pairwise.complete.obs")`.

Products are summed in a fixed order, and not by BLAS, whose rounding can change with its threads and with a
column's position: equal columns get equal correlations, so ties in the clustering stay ties.
"""

from __future__ import annotations

import math

import numpy as np

from snb._paper.dependence.pairs import fill_pairs
from snb._paper.dependence.ranks import Ranks, complete_rows, rank_features, write_midranks
from snb._runtime.arrays import Floats, Ints
from snb._runtime.compiling import inner, kernel
from snb._runtime.threads import spans, thread_map

_BLOCK = 8  # samples whose products share one load and store of the result, as written out in `_add_products`
_MAX_BAND = 32  # features a task, whose rows of the result stay in cache while the samples pass
_PRODUCTS_PER_TASK = 2**29  # at most, so that Ctrl-C does not wait long
_PRODUCTS_WORTH_THREADS = 2**24  # fewer take less time than starting the threads
_MAX_EXPONENT = 1000  # of a scale factor, which must itself be finite

# A one-pass sum of squares is trusted if centring loses under two digits of it, and if the product of two
# such sums can neither overflow nor underflow.
_MAX_CANCELLATION = 100
_MIN_SQUARES, _MAX_SQUARES = 1e-100, 1e100

# Rough times for one row of one pair, which only size the tasks.
_PEARSON_NANOSECONDS, _SPEARMAN_NANOSECONDS = 2, 10


@inner
def unit_scale(largest: float) -> float:
    """A power of two that brings `largest` near 1, so that squares neither overflow nor vanish."""
    return math.ldexp(1.0, min(-math.frexp(largest)[1], _MAX_EXPONENT))


@inner
def _centre(x: Floats, out: Floats) -> None:
    """Write c (x - mean(x)) to the start of `out`, which may be `x`; the power of two c avoids overflow.

    A constant becomes exactly 0, and an infinity makes all NaN.
    """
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
def _centre_features(values: Floats, by_sample: Floats) -> None:
    """Centre each feature of `values` (p, n), and write it as a column of `by_sample` (n or more, p)."""
    centred = np.empty(values.shape[1])
    for i in range(len(values)):
        _centre(values[i], centred)
        for row in range(len(centred)):
            by_sample[row, i] = centred[row]


@inner
def _correlation(x: Floats, y: Floats) -> float:
    """Pearson's correlation of two centred vectors: x.y / sqrt(x.x y.y)."""
    xx = yy = xy = 0.0
    for k in range(len(x)):
        xx += x[k] * x[k]
        yy += y[k] * y[k]
        xy += x[k] * y[k]
    return xy / math.sqrt(xx * yy)


@inner
def _one_pass_correlation(a: Floats, b: Floats) -> float:
    """Pearson's correlation of `a` and `b` (n,) over the rows that have both; NaN if it cannot be trusted.

    It uses sum((x - mean)^2) = sum(x^2) - sum(x)^2 / n, which needs one pass and no copy. Values are taken
    relative to the first complete row, so that the subtraction seldom cancels.
    """
    start = 0
    while start < len(a) - 1 and (np.isnan(a[start]) or np.isnan(b[start])):
        start += 1
    n = sx = sy = xx = yy = xy = 0.0
    for row in range(len(a)):
        if not (np.isnan(a[row]) or np.isnan(b[row])):
            x, y = a[row] - a[start], b[row] - b[start]
            n, sx, sy, xx, yy, xy = n + 1, sx + x, sy + y, xx + x * x, yy + y * y, xy + x * y
    spread_x, spread_y = xx - sx * sx / n, yy - sy * sy / n
    trust_x = max(xx / _MAX_CANCELLATION, _MIN_SQUARES) < spread_x < _MAX_SQUARES
    trust_y = max(yy / _MAX_CANCELLATION, _MIN_SQUARES) < spread_y < _MAX_SQUARES
    if trust_x and trust_y:
        return (xy - sx * sy / n) / math.sqrt(spread_x * spread_y)
    return np.nan


@kernel
def _pearson_pairs(first: Ints, second: Ints, values: Floats, results: Floats) -> None:
    """Pearson's correlation of features `first[k]` and `second[k]` of `values` (p, n), into `results[k]`.

    Each pair uses its complete rows. Where one pass is not accurate, they are copied and centred first.
    """
    x, y = np.empty(values.shape[1]), np.empty(values.shape[1])
    for pair in range(len(first)):
        a, b, n = values[first[pair]], values[second[pair]], 0
        results[pair] = _one_pass_correlation(a, b)
        if not np.isnan(results[pair]):
            continue
        for row in range(len(a)):
            x[n], y[n] = a[row], b[row]
            if not (np.isnan(a[row]) or np.isnan(b[row])):
                n += 1
        if n:
            _centre(x[:n], x)
            _centre(y[:n], y)
        results[pair] = _correlation(x[:n], y[:n])


@kernel
def _spearman_pairs(first: Ints, second: Ints, ranks: Ranks, results: Floats) -> None:
    """Spearman's correlation of features `first[k]` and `second[k]`, into `results[k]`.

    Each pair's n complete rows are ranked afresh, as in R, and centred on their mean rank (n + 1) / 2.
    """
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
def _fill_midranks(ranks: Ranks, out: Floats) -> None:
    """Fill `out` (p, n) with each feature's midranks. They mean nothing if it has a missing value."""
    for i in range(len(out)):
        write_midranks(ranks.order[i], ranks.levels[i], out[i])


@kernel
def _add_products(z: Floats, start: int, stop: int, out: Floats) -> None:
    """Add rows `start` to `stop` of z'z to `out` (p, p), from the diagonal on.

    `z` (n, p) is padded with zeros to a multiple of eight samples. The inner loop runs over features, so it
    vectorises without reordering any sum.
    """
    for r in range(0, len(z), _BLOCK):
        for i in range(start, stop):
            a, b, c, d = z[r, i], z[r + 1, i], z[r + 2, i], z[r + 3, i]
            e, f, g, h = z[r + 4, i], z[r + 5, i], z[r + 6, i], z[r + 7, i]
            for k in range(i, len(out)):
                j = np.uint64(k)
                out[i, j] += (a * z[r, j] + b * z[r + 1, j] + c * z[r + 2, j] + d * z[r + 3, j]) + (
                    e * z[r + 4, j] + f * z[r + 5, j] + g * z[r + 6, j] + h * z[r + 7, j]
                )


@kernel
def _normalise(products: Floats) -> None:
    """Turn the upper triangle of cross-products S (p, p) into all of S_ij / sqrt(S_ii S_jj), in place."""
    for i in range(len(products)):
        for j in range(len(products) - 1, i - 1, -1):  # the diagonal is needed until last
            products[i, j] = products[j, i] = products[i, j] / math.sqrt(products[i, i] * products[j, j])


def _complete_correlations(values: Floats, threads: int) -> Floats:
    """The correlations (p, p) of `values` (p, n), right wherever neither feature has a missing value."""
    p, n = values.shape
    by_sample, out = np.zeros((n + -n % _BLOCK, p)), np.zeros((p, p))
    _centre_features(values, by_sample)
    bands = spans(p, min(_MAX_BAND, _PRODUCTS_PER_TASK // (p * n)))
    worth_threads = p * p * n > _PRODUCTS_WORTH_THREADS
    thread_map(lambda band: _add_products(by_sample, *band, out), bands, threads if worth_threads else 1)
    _normalise(out)
    return out


def pearson(values: Floats, threads: int) -> Floats:
    """Pearson's correlations (p, p) of `values` (p, n). Pairs with missing values are redone one by one."""
    out, has_missing = _complete_correlations(values, threads), np.isnan(values.max(axis=1))
    if has_missing.any():
        cost = _PEARSON_NANOSECONDS * values.shape[1]
        fill_pairs(out, _pearson_pairs, (values,), cost, threads, among=has_missing)
    return np.clip(out, -1, 1, out=out)


def spearman(values: Floats, threads: int) -> Floats:
    """Spearman's correlations (p, p) of `values` (p, n): Pearson's, of the midranks."""
    ranks, midranks = rank_features(values, threads), np.empty(values.shape)
    _fill_midranks(ranks, midranks)
    out, has_missing = _complete_correlations(midranks, threads), np.isnan(values.max(axis=1))
    if has_missing.any():
        cost = _SPEARMAN_NANOSECONDS * values.shape[1]
        fill_pairs(out, _spearman_pairs, (ranks,), cost, threads, among=has_missing)
    return np.clip(out, -1, 1, out=out)
