"""Székely, Rizzo and Bakirov's (2007) distance correlation, as `energy::dcor`, in n log n time a pair.

On a line, |a - b| is the length of the thresholds that part a from b. So n^4 dCov^2 / 2 is a sum over the
gaps between neighbouring values of x: the gap's width times the energy distance

    E = 2 n m R(S) - n^2 D(S) - m^2 R(all)  >= 0

between the y of the m points S left of the gap and the y of all points. D(S) sums |y - y'| within S, and
R(S) between S and all. A sweep along x keeps D(S) in a Fenwick tree over the levels of y.

E cancels to 0 under independence, and dcor is a square root, which would turn an error of 1e-16 into 1e-8.
So each y is split into a coarse part, whose sums are exact, and a small rest, and E is formed in twice the
working precision. Every other sum has terms of one sign.

References
----------
Székely, G. J., Rizzo, M. L. and Bakirov, N. K. (2007). Measuring and testing dependence by correlation of
distances. The Annals of Statistics 35(6), 2769-2794.

Dekker, T. J. (1971). A floating-point technique for extending the available precision. Numerische
Mathematik 18(3), 224-242.

Fenwick, P. M. (1994). A new data structure for cumulative frequency tables. Software: Practice and
Experience 24(3), 327-336.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from snb._paper.dependence.correlation import unit_scale
from snb._paper.dependence.pairs import fill_pairs
from snb._paper.dependence.ranks import Ranks, complete_rows, rank_features
from snb._runtime.arrays import Floats, Ints, Unsigned
from snb._runtime.compiling import inner, kernel

DoubleDouble = tuple[float, float]  # a number in twice the precision: its double, and what that leaves out

_NANOSECONDS_PER_ROW = 40  # a rough time for one row of one pair, which only sizes the tasks


@intrinsic
def _fused_multiply_add(_context: Any, _a: Any, _b: Any, _c: Any) -> Any:
    """a * b + c with a single rounding, which gives the exact error of a product in one instruction.

    numba has no such function, so this asks for it through numba's public extension API. Dekker's splitting
    of the factors gives the same bits in plain arithmetic, but made the whole measure 7% to 16% slower.
    """
    signature = types.float64(types.float64, types.float64, types.float64)
    return signature, lambda _context, builder, _signature, arguments: builder.fma(*arguments)


@inner
def _plus(a: DoubleDouble, b: DoubleDouble) -> DoubleDouble:
    """a + b. The rounding error of the leading sum is recovered exactly and joins the small parts."""
    high = a[0] + b[0]
    taken = high - a[0]
    low = (a[0] - (high - taken)) + (b[0] - taken) + (a[1] + b[1])
    total = high + low
    return total, low - (total - high)


@inner
def _times(a: DoubleDouble, factor: float) -> DoubleDouble:
    """a * factor. The rounding error of the leading product is recovered exactly."""
    high = a[0] * factor
    return high, _fused_multiply_add(a[0], factor, -high) + a[1] * factor  # type: ignore[call-arg]


@inner
def _standardise(values: Floats, rows: Unsigned, out: Floats) -> float:
    """Write the values of the n sorted `rows` to `out`, less their median and scaled into [-1, 1].

    Returns n^4 dVar^2 / 4 of the result. With g_m the gap after the m-th value, that is the sum over gaps
    l <= m of g_l g_m l^2 (n - m)^2, twice for l < m. Scaling by powers of two rounds nothing.
    """
    n = len(rows)
    scale = unit_scale(max(abs(values[rows[0]]), abs(values[rows[-1]])))
    median = values[rows[n // 2]] * scale
    stretch = unit_scale(values[rows[-1]] * scale - values[rows[0]] * scale)
    for k in range(n):
        out[k] = (values[rows[k]] * scale - median) * stretch
    earlier = total = 0.0 * out[0]  # NaN for an infinity, even if it is the only value
    for m in range(1, n):
        gap = out[m] - out[m - 1]
        own = gap * m * m
        total += gap * (n - m) * (n - m) * (own + 2 * earlier)
        earlier += own
    return total


@inner
def _distance_sums(y: Floats, rows: Unsigned, points: Floats) -> DoubleDouble:
    """Split each y, and sum its distances to all the others; return their total, R(all).

    `y` (n,) has the sorted values of `rows`. `points[row]` (4,) gets the coarse part and the rest of y, then
    those of its summed distance, which for the k-th value is (2k - n) y + sum(y from k on) - sum(y before k).
    """
    n = len(rows)
    rounder = 8.0 * n  # adding it rounds to a grid on which sums of 4n terms are exact
    coarse_above = rest_above = 0.0
    for k in range(n):
        coarse = (y[k] + rounder) - rounder
        points[rows[k], 0], points[rows[k], 1] = coarse, y[k] - coarse
        coarse_above += coarse
        rest_above += y[k] - coarse
    total = (0.0, 0.0)
    for k in range(n):  # from here on, the sums above a point are net of those below it
        point = points[rows[k]]
        point[2], point[3] = point[0] * (2 * k - n) + coarse_above, point[1] * (2 * k - n) + rest_above
        total = _plus(total, (point[2], point[3]))
        coarse_above -= 2 * point[0]
        rest_above -= 2 * point[1]
    return total


@inner
def _covariance(
    x: Floats, rows: Unsigned, levels: Unsigned, points: Floats, r_all: DoubleDouble, tree: Floats
) -> float:
    """n^4 dCov^2 / 4, by the sweep along x in the module's docstring.

    `x` (n,) has the sorted values of `rows`. By row, `levels` has the level of y and `points` the result of
    `_distance_sums`. `tree` (n_levels + 1, 3) is scratch. It gives the count and sum of the earlier points
    below each new y, and so that point's summed distance to them, by which D(S) / 2 grows.
    """
    for level in range(len(tree)):  # a node holds a count, then the sums of both parts of y
        tree[level, 0] = tree[level, 1] = tree[level, 2] = 0.0
    n = float(len(rows))
    coarse_sum = rest_sum = total = 0.0
    half_d = r = (0.0, 0.0)
    for k in range(len(rows) - 1):
        row = rows[k]
        coarse, rest = points[row, 0], points[row, 1]
        count = coarse_below = rest_below = 0.0
        node = np.int64(levels[row]) - 1
        while node > 0:
            at = np.uint64(node)
            count += tree[at, 0]
            coarse_below += tree[at, 1]
            rest_below += tree[at, 2]
            node &= node - 1
        node = np.int64(levels[row])
        while node < len(tree):
            at = np.uint64(node)
            tree[at, 0] += 1.0
            tree[at, 1] += coarse
            tree[at, 2] += rest
            node += node & -node
        net = 2 * count - k
        half_d = _plus(
            half_d, (coarse * net + (coarse_sum - 2 * coarse_below), rest * net + (rest_sum - 2 * rest_below))
        )
        r = _plus(r, (points[row, 2], points[row, 3]))
        coarse_sum += coarse
        rest_sum += rest
        if x[k + 1] > x[k]:
            m = k + 1.0
            energy = _plus(_plus(_times(r, 2 * n * m), _times(half_d, -2 * n * n)), _times(r_all, -m * m))
            total += (x[k + 1] - x[k]) * (energy[0] + energy[1])
    return max(total, 0.0) / 2


@kernel
def _dcor_pairs(first: Ints, second: Ints, values: Floats, ranks: Ranks, results: Floats) -> None:
    """dCor = sqrt(dCov^2 / (dVar_x dVar_y)) of features `first[k]` and `second[k]`, into `results[k]`.

    `values` is (p, n). Pairs come sorted by `first`, which plays y, so without missing values its distance
    sums serve a run of pairs. A constant gives 0, and an infinity or no complete row NaN.
    """
    n = values.shape[1]
    space, sorted_values = np.empty(n, np.uint32), np.empty(n)
    points, tree = np.empty((n, 4)), np.empty((n + 1, 3))
    prepared, y_variance, r_all = -1, 0.0, (0.0, 0.0)  # `points` is of feature `prepared`, on all rows
    for pair in range(len(first)):
        i, j = first[pair], second[pair]
        rows = complete_rows(ranks, i, j, space)
        if len(rows) == 0:
            results[pair] = np.nan
            continue
        if prepared != i or len(rows) < n:
            y_variance = _standardise(values[i], rows, sorted_values)
            r_all = _distance_sums(sorted_values, rows, points)
            prepared = i if len(rows) == n else -1
        top_level = ranks.levels[i, rows[-1]]
        rows = complete_rows(ranks, j, i, space)
        norm = math.sqrt(_standardise(values[j], rows, sorted_values) * y_variance)
        if not math.isfinite(norm):
            results[pair] = np.nan
        elif norm == 0 or i == j:
            results[pair] = 1.0 if norm > 0 else 0.0
        else:
            covariance = _covariance(
                sorted_values, rows, ranks.levels[i], points, r_all, tree[: top_level + 1]
            )
            results[pair] = math.sqrt(min(covariance / norm, 1.0))


def distance_correlation(values: Floats, threads: int) -> Floats:
    """The distance correlations (p, p) of `values` (p, n)."""
    p, n = values.shape
    arguments = (values, rank_features(values, threads))
    return fill_pairs(np.empty((p, p)), _dcor_pairs, arguments, _NANOSECONDS_PER_ROW * n, threads)
