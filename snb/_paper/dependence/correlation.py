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

_BLOCK = 8  # samples whose products are added in one step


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
def _centre_features(values: Floats, by_sample: Floats) -> None:
    centred = np.empty(values.shape[1])
    for i in range(len(values)):
        _centre(values[i], centred)
        for row in range(len(centred)):
            by_sample[row, i] = centred[row]


@inner
def _correlation(x: Floats, y: Floats) -> float:
    """Pearson's correlation of two centred vectors."""
    xx = yy = xy = 0.0
    for k in range(len(x)):
        xx += x[k] * x[k]
        yy += y[k] * y[k]
        xy += x[k] * y[k]
    return xy / math.sqrt(xx * yy)


@inner
def _in_one_pass(a: Floats, b: Floats) -> float:
    """The correlation from sums about the first complete row; NaN where those sums cannot be trusted."""
    start = 0
    while start < len(a) - 1 and (np.isnan(a[start]) or np.isnan(b[start])):
        start += 1
    n = sx = sy = xx = yy = xy = 0.0
    for row in range(len(a)):
        if a[row] == a[row] and b[row] == b[row]:
            x, y = a[row] - a[start], b[row] - b[start]
            n, sx, sy, xx, yy, xy = n + 1, sx + x, sy + y, xx + x * x, yy + y * y, xy + x * y
    spread_x, spread_y = xx - sx * sx / n, yy - sy * sy / n
    if max(xx / 100, 1e-100) < spread_x < 1e100 and max(yy / 100, 1e-100) < spread_y < 1e100:
        return (xy - sx * sy / n) / math.sqrt(spread_x * spread_y)
    return np.nan


@kernel
def _pearson_with_gaps(first: Ints, second: Ints, values: Floats, results: Floats) -> None:
    x, y = np.empty(values.shape[1]), np.empty(values.shape[1])
    for pair in range(len(first)):
        a, b, n = values[first[pair]], values[second[pair]], 0
        results[pair] = _in_one_pass(a, b)
        if not np.isnan(results[pair]):
            continue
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
def _add_products(z: Floats, start: int, stop: int, out: Floats) -> None:
    """Add rows `start` to `stop` of z'z to `out`, from the diagonal on. The inner loop vectorises."""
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
    for i in range(len(products)):
        for j in range(len(products) - 1, i - 1, -1):  # the diagonal is needed until last
            products[i, j] = products[j, i] = products[i, j] / math.sqrt(products[i, i] * products[j, j])


def _whole_rows(values: Floats, threads: int) -> Floats:
    """Correlations that are right wherever neither feature has a missing value."""
    p, n = values.shape
    by_sample, out = np.zeros((n + -n % _BLOCK, p)), np.zeros((p, p))
    _centre_features(values, by_sample)
    bands = spans(p, min(32, 2**29 // (p * n)))
    worth_threads = p * p * n > 2**24
    thread_map(lambda band: _add_products(by_sample, *band, out), bands, threads if worth_threads else 1)
    _normalise(out)
    return out


def pearson(values: Floats, threads: int) -> Floats:
    out, gaps = _whole_rows(values, threads), np.isnan(values.max(axis=1))
    if gaps.any():
        fill_pairs(out, _pearson_with_gaps, (values,), 2 * values.shape[1], threads, among=gaps)
    return np.clip(out, -1, 1, out=out)


def spearman(values: Floats, threads: int) -> Floats:
    ranks, midranks = rank_features(values, threads), np.empty(values.shape)
    _midranks(ranks, midranks)
    out, gaps = _whole_rows(midranks, threads), np.isnan(values.max(axis=1))
    if gaps.any():
        fill_pairs(out, _spearman_with_gaps, (ranks,), 10 * values.shape[1], threads, among=gaps)
    return np.clip(out, -1, 1, out=out)
