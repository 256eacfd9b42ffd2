"""Means, sums and standard deviations with a 64-bit significand, the same on every processor.

An extended number is a pair of doubles (high, low) whose exact sum has at most 64 significant bits. Each
operation is done to about 106 bits and then rounded to 64, as x86's extended precision would round it.
Values are first scaled by a power of two, which is exact, in place of that format's wider exponent.

References
----------
Dekker, T. J. (1971). A floating-point technique for extending the available precision. Numerische
Mathematik 18(3), 224-242.
"""

from __future__ import annotations

import math

import numpy as np

from snb._rcompat.rounding import extended_add
from snb._runtime.arrays import Floats
from snb._runtime.compiling import as_argument, inner, kernel

_SPLITTER = 2.0**27 + 1  # cuts a double into two halves whose products are exact
_SMALLEST = math.ulp(0.0)
_SCALED_EXPONENT = 450  # of the largest value, so that a sum of squares stays well inside a double's range
_LARGEST_SHIFT = 1000  # 2**1000 is itself a double, and lifts the smallest one clear of underflow

# Pairwise summation as NumPy lays it out: halves down to blocks, and interleaved running sums in a block.
_BLOCK, _LANES = 128, 8
_DEEPEST = 64  # more halvings than any array allows


@inner
def _two_product(a: float, b: float) -> tuple[float, float]:
    """The rounded product and its rounding error."""
    a_top, b_top = _SPLITTER * a - (_SPLITTER * a - a), _SPLITTER * b - (_SPLITTER * b - b)
    a_rest, b_rest, product = a - a_top, b - b_top, a * b
    return product, ((a_top * b_top - product) + a_top * b_rest + a_rest * b_top) + a_rest * b_rest


@inner
def _divide(high: float, low: float, n: float) -> tuple[float, float]:
    quotient = high / n
    product, error = _two_product(quotient, n)
    return extended_add(quotient, 0.0, (((high - product) - error) + low) / n)


@inner
def _square_root(high: float, low: float) -> tuple[float, float]:
    """The double's own root, and one step of Newton's method."""
    if high == 0.0:
        return 0.0, 0.0
    root = math.sqrt(high)
    square, error = _two_product(root, root)
    return extended_add(root, 0.0, (((high - square) - error) + low) / (2.0 * root))


@inner
def _unscaled(high: float, low: float, scale: float) -> float:
    """(high + low) / scale as a double. A subnormal result must not be rounded twice."""
    nearest = high + low
    result, rest = nearest / scale, low - (nearest - high)
    dropped = nearest - result * scale
    if rest != 0.0 and (rest < 0.0) == (dropped < 0.0) and 2.0 * abs(dropped) == _SMALLEST * scale:
        return result + math.copysign(_SMALLEST, dropped)  # it looked like a tie only without `rest`
    return result


@inner
def _block_sum(high: Floats, low: Floats, n: int, lane_high: Floats, lane_low: Floats) -> tuple[float, float]:
    """The sum of the first `n` extended numbers of a block. The lanes (8,) are scratch."""
    whole = n - n % _LANES
    for j in range(_LANES):
        lane_high[j], lane_low[j] = 0.0, 0.0
    for start in range(0, whole, _LANES):
        for j in range(len(lane_high)):  # a loop of fixed length would be unrolled, and not vectorised
            i = np.uint64(start + j)
            lane_high[j], lane_low[j] = extended_add(lane_high[j], lane_low[j] + low[i], high[i])
    for gap in (1, 2, 4):  # the lanes in pairs, then the pairs in pairs
        for j in range(0, _LANES, 2 * gap):
            lane_high[j], lane_low[j] = extended_add(
                lane_high[j], lane_low[j] + lane_low[j + gap], lane_high[j + gap]
            )
    total_high, total_low = lane_high[0], lane_low[0]
    for j in range(whole, n):
        total_high, total_low = extended_add(total_high, total_low + low[j], high[j])
    return total_high, total_low


@inner
def _sum_of_deviations(
    values: Floats, scale: float, centre_high: float, centre_low: float, power: int
) -> tuple[float, float]:
    """The pairwise sum of (scale * value - centre) ** power, for a `power` of 1 or 2.

    A stack stands in for recursion. It holds, for each halving under way, the length of the right half (0
    once that is begun) and the sum of the left half.
    """
    high, low = np.empty(_BLOCK), np.empty(_BLOCK)
    lane_high, lane_low = np.empty(_LANES), np.empty(_LANES)
    waiting, left_high, left_low = np.empty(_DEEPEST), np.empty(_DEEPEST), np.empty(_DEEPEST)
    start, n, depth = 0, len(values), 0
    while True:
        while n > _BLOCK:
            half = n // 2 - n // 2 % _LANES
            waiting[depth] = n - half
            n, depth = half, depth + 1
        block = values[start : start + n]
        for i in range(n):
            high[i], low[i] = extended_add(-centre_high, -centre_low, scale * block[i])
        if power == 2:
            for i in range(n):
                square, error = _two_product(high[i], high[i])
                high[i], low[i] = extended_add(square, 0.0, error + (2.0 * high[i] + low[i]) * low[i])
        total_high, total_low = _block_sum(high, low, n, lane_high, lane_low)
        while depth and not waiting[depth - 1]:
            depth -= 1
            total_high, total_low = extended_add(total_high, total_low + left_low[depth], left_high[depth])
        if not depth:
            return total_high, total_low
        left_high[depth - 1], left_low[depth - 1] = total_high, total_low
        start, n = start + n, int(waiting[depth - 1])
        waiting[depth - 1] = 0


@kernel
def _mean_and_sd(values: Floats, scale: float) -> tuple[float, float]:
    """Three passes: a rough mean, its correction (which makes a constant's mean exact), and the squares."""
    n, high, low = float(len(values)), 0.0, 0.0
    for step in range(3):
        if step == 2:
            high, low = _unscaled(high, low, scale) * scale, 0.0  # the mean as the double that is returned
        sum_high, sum_low = _sum_of_deviations(values, scale, high, low, 2 if step == 2 else 1)
        sum_high, sum_low = _divide(sum_high, sum_low, max(n - 1.0, 1.0) if step == 2 else n)
        if step < 2:
            high, low = extended_add(high, low + sum_low, sum_high)
    sd_high, sd_low = _square_root(sum_high, sum_low)
    return high / scale, _unscaled(sd_high, sd_low, scale)


@kernel
def _sum_over(values: Floats, scale: float, divisor: float) -> float:
    high, low = 0.0, 0.0
    for value in values:
        high, low = extended_add(high, low, scale * value)
    high, low = _divide(high, low, divisor)
    return _unscaled(high, low, scale)


def _scale_for(values: Floats) -> float:
    largest = max(values.max(initial=0.0), -values.min(initial=0.0))
    return math.ldexp(1.0, min(_SCALED_EXPONENT - math.frexp(largest)[1], _LARGEST_SHIFT))


def mean_and_sd(values: Floats) -> tuple[float, float]:
    """The mean and the sample standard deviation of one or more finite values; that of one value is 0."""
    return _mean_and_sd(as_argument(values, np.float64), _scale_for(values))


def sum_over(values: Floats, divisor: int = 1) -> float:
    """The sum of `values` from first to last, over `divisor`: R's `sum` and `colMeans`."""
    if not np.isfinite(values).all():
        with np.errstate(invalid="ignore"):
            return float(values[~np.isfinite(values)].sum())
    return _sum_over(as_argument(values, np.float64), _scale_for(values), float(divisor))
