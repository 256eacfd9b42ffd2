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

from snb._runtime.arrays import Floats

N_MOMENTS = 4


def _sum_and_error(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


def moments_of(values: Floats, groups: NDArray[Any], weights: Floats, n_groups: int) -> Floats:
    """The moments (4, n_groups) of finite `values` with positive `weights`; all 0 for an empty group."""
    totals, largest, start = np.bincount(groups, weights, n_groups), np.zeros(n_groups), np.zeros(n_groups)
    np.maximum.at(largest, groups, np.abs(values))
    unit = np.ldexp(0.5, np.frexp(largest)[1])  # a power of two, so that dividing by it is exact
    scaled, shares = values / unit[groups], weights / totals[groups]
    start[groups] = scaled  # any value of the group: the mean of equal values is then exact
    rough = start + np.bincount(groups, shares * (scaled - start[groups]), n_groups)
    deviations = scaled - rough[groups]
    shares *= deviations
    correction: Any = np.bincount(groups, shares, n_groups)
    variance = np.maximum(np.bincount(groups, shares * deviations, n_groups) - correction**2, 0)
    mean, rest = _sum_and_error(rough, correction)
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
