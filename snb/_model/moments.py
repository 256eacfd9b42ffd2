"""Weighted means and deviations of many groups at once, which can be pooled.

*Moments* are four arrays of one shape, stacked: the total weight, the mean, what rounding took from the mean,
and the root mean square deviation. No square is kept, so none overflows. Equal values have a deviation of
exactly 0, however they are pooled: e1071 puts 0.001 in place of that, and not of a tiny one.

References
----------
Chan, T. F., Golub, G. H. and LeVeque, R. J. (1983). Algorithms for computing the sample variance: analysis
and recommendations. The American Statistician 37.
"""

from __future__ import annotations

from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from snb._runtime.arrays import Floats, Ints
from snb._runtime.compiling import ELEMENT, as_argument, kernel_if_large

N_MOMENTS = 4


def _sum_and_error(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


def _extent_plainly(values: Floats, groups: Ints, weights: Floats, out: Floats) -> None:
    np.add.at(out[0], groups, weights)
    np.maximum.at(out[1], groups, np.abs(values))
    out[2, groups] = values


@kernel_if_large(lambda values, *_: 8 * len(values) * ELEMENT, _extent_plainly)
def _extent(values: Floats, groups: Ints, weights: Floats, out: Floats) -> None:
    """Fill `out` (3, groups), all 0, with each group's weight, largest size and last value."""
    for i in range(len(values)):
        g = np.uint64(groups[i])
        out[0, g] += weights[i]
        out[1, g] = abs(values[i]) if abs(values[i]) > out[1, g] else out[1, g]
        out[2, g] = values[i]


def _deviations_plainly(
    values: Floats, groups: Ints, weights: Floats, totals: Floats, unit: Floats, centre: Floats, out: Floats
) -> None:
    deviations = values / unit[groups] - centre[groups]
    weighed = weights / totals[groups] * deviations
    np.add.at(out[0], groups, weighed)
    np.add.at(out[1], groups, weighed * deviations)


@kernel_if_large(lambda values, *_: 15 * len(values) * ELEMENT, _deviations_plainly)
def _deviations(
    values: Floats, groups: Ints, weights: Floats, totals: Floats, unit: Floats, centre: Floats, out: Floats
) -> None:
    """Fill `out` (2, groups), all 0, with the mean of `values / unit - centre`, and of its square."""
    for i in range(len(values)):
        g = np.uint64(groups[i])
        deviation = values[i] / unit[g] - centre[g]
        weighed = weights[i] / totals[g] * deviation
        out[0, g] += weighed
        out[1, g] += weighed * deviation


def moments_of(values: Floats, groups: NDArray[Any], weights: Floats, n_groups: int) -> Floats:
    """The moments (4, n_groups) of finite `values` with positive `weights`; all 0 for an empty group.

    A rough mean is found from one of the group's values, so that it is exact if they are all equal.
    """
    rows = as_argument(values, np.float64), as_argument(groups, np.int64), as_argument(weights, np.float64)
    extent, first, second = np.zeros((3, n_groups)), np.zeros((2, n_groups)), np.zeros((2, n_groups))
    _extent(*rows, extent)
    totals, largest, last = extent
    unit = np.ldexp(0.5, np.frexp(largest)[1])  # a power of two, so that dividing by it is exact
    _deviations(*rows, totals, unit, last / unit, first)
    rough = last / unit + first[0]
    _deviations(*rows, totals, unit, rough, second)
    (mean, rest), variance = _sum_and_error(rough, second[0]), np.maximum(second[1] - second[0] ** 2, 0)
    return np.array([totals, mean * unit, rest * unit, np.sqrt(variance) * unit])


def moments_from(rows: Floats, totals: Floats, mean: Floats, sd: Floats) -> Floats:
    """The moments of groups of equally heavy `rows`, from their sample means and standard deviations."""
    spread = np.where(rows > 1, sd, 0.0) * np.sqrt(1 - 1 / np.maximum(rows, 1))
    return np.array([totals, np.where(rows > 0, mean, 0.0), np.zeros(rows.shape), spread])


def pooled(first: Floats, second: Floats) -> Floats:
    """The moments of each group of `first` together with that of `second`."""
    is_heavier = first[0] >= second[0]
    weight, mean, rest, spread = np.where(is_heavier, first, second)
    light_weight, light_mean, light_rest, light_spread = np.where(is_heavier, second, first)
    total = weight + light_weight
    share = np.divide(light_weight, total, out=np.zeros(total.shape), where=total > 0)
    half_gap = (light_mean / 2 - mean / 2) + (light_rest - rest) / 2  # the whole gap could overflow
    within = np.hypot(np.sqrt(1 - share) * spread, np.sqrt(share) * light_spread)
    between = 2 * np.sqrt(share * (1 - share)) * half_gap
    return np.array([total, *_sum_and_error(mean, rest + 2 * share * half_gap), np.hypot(within, between)])


def _sample_sd(spread: Floats, rows: Floats, counts: Floats) -> Floats:
    """As for repeated rows. Weights that average less than 1 count as the rows that there are."""
    n = np.maximum(counts, rows)
    with np.errstate(over="ignore"):
        return spread * np.sqrt(n / np.maximum(n - 1, 1))


def normal_parameters(moments: Floats, rows: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """The mean and deviation of each feature and class, whose `rows` with a value stand for `counts` rows.

    A class with too few values for a mean or a deviation takes the column's, where R gives NA. A lone row
    that counts as 2 or more is as many equal values.
    """
    mean, sd = moments[1].copy(), _sample_sd(moments[3], rows, counts)
    is_scant = (rows <= 1) & (counts < 2)
    if len(columns := np.flatnonzero(is_scant.any(axis=1))):
        _, centre, _, spread = reduce(pooled, (moments[:, columns, k] for k in range(rows.shape[1])))
        overall = _sample_sd(spread, rows[columns].sum(axis=1), counts[columns].sum(axis=1))
        mean[columns] = np.where(rows[columns] == 0, centre[:, None], mean[columns])
        sd[columns] = np.where(is_scant[columns], overall[:, None], sd[columns])
    return mean, sd
