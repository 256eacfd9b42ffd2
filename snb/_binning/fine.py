"""Fine bins for a numeric feature, placed without its labels."""

from __future__ import annotations

import functools

import numpy as np
from scipy.special import ndtr, ndtri

from snb._binning.mdlp import LOWEST
from snb._runtime.arrays import Floats, Ints

MOST_BINS = 32
"""More bins follow a curve more closely, but make longer tables, and smoothing costs their square."""

_BINS_PER_CUBE_ROOT = 3
"""n values get this many times n^(1/3) bins, the rate at which a histogram balances bias and variance. The
factor errs towards many bins, because smoothing can lower their variance but cannot undo a bias."""

_OUTER_BIN_ROWS = 4
"""The rows in each of the two outer bins. Fewer resolve the tails further, with noisier class shares."""

_OUTER_BIN_SHARES = (0.002, 0.25)
"""The least and greatest share of the rows in an outer bin. The least stops a large table from spending its
bins on the far tails, and the greatest leaves a tiny table half its rows for the inner bins."""


@functools.lru_cache(64)  # columns without missing values share one n
def _target_positions(n: float) -> Floats:
    """Where to cut n sorted values, of shape (bins - 1,); position i is the gap after the value at index i.

    The cuts are evenly spaced in normal scores. So the tails, where the evidence for a class is often
    strongest, get bins with fewer rows than the centre does.
    """
    n_bins = min(MOST_BINS, round(_BINS_PER_CUBE_ROOT * n ** (1 / 3)))
    outermost = -ndtri(np.clip(_OUTER_BIN_ROWS / n, *_OUTER_BIN_SHARES))
    return ndtr(np.linspace(-outermost, outermost, n_bins - 1)) * n - 1


def midpoints(below: Floats, above: Floats) -> Floats:
    """`mdlp.midpoint` of each pair of values, without compiling: a cut with `below <= cut < above`."""
    with np.errstate(over="ignore", invalid="ignore"):
        cuts = (below + above) / 2
        if ((below <= cuts) & (cuts < above) & (cuts > -np.inf)).all():
            return cuts
        cuts = np.where(np.isfinite(cuts), cuts, below / 2 + above / 2)
        just_below = np.maximum(above - np.maximum(1.0, np.abs(above) * 2.0**-52), LOWEST)
    is_between = (below <= cuts) & (cuts < above) & np.isfinite(cuts)
    cases = [is_between, np.isfinite(below), np.isinf(above), above == LOWEST]
    return np.select(cases, [cuts, below, 0.0, below], just_below)


def _sorting_order(values: Floats) -> Ints:
    """`np.argsort` of values without NaN, in half the time: a sort of numbers is faster than one of indices.

    Each value becomes an integer of the same order, whose last bits are replaced by its position. Values
    that differ only in those bits may come out of order, which a second, nearly idle sort puts right.
    """
    bits = (values + 0.0).view(np.int64)  # adding 0 turns -0 into 0, so that equal values keep their order
    for_position = 2 ** len(values).bit_length() - 1
    keys = (bits >> 63) & np.iinfo(np.int64).max
    keys ^= bits  # negative numbers had the reverse order
    keys &= ~for_position
    keys |= np.arange(len(values))
    keys.sort()
    order = np.bitwise_and(keys, for_position, out=keys)
    ordered = values.take(order)
    return order.take(np.argsort(ordered, kind="stable")) if (ordered[1:] < ordered[:-1]).any() else order


def sorting_order(values: Floats) -> Ints:
    """The positions of the values that are not NaN, by rising value."""
    values = np.ascontiguousarray(values, dtype=np.float64)
    is_missing = np.isnan(values)
    if not is_missing.any():
        return _sorting_order(values)
    present = np.flatnonzero(~is_missing)
    return present.take(_sorting_order(values.take(present)))


def fine_cuts(values: Floats, weights: Floats | None = None) -> Floats:
    """Sorted cuts for `values` of shape (rows,), each between two neighbouring values; NaN is left out.

    A few distinct values get a bin each. Otherwise each target position moves to the nearest gap between
    distinct values, so ties are never split and no bin is empty. A row takes up as many positions as its
    weight.
    """
    if weights is None:
        ordered = np.sort(values)
        ordered = ordered[: np.searchsorted(ordered, np.nan)]
    else:
        order = sorting_order(values)
        ordered = values.take(order)
    gaps = np.flatnonzero(ordered[1:] > ordered[:-1])
    if len(gaps) and ordered[gaps[0] + 1] == LOWEST:  # no finite cut lies between it and -inf
        gaps = gaps[1:]
    if len(gaps):
        n, positions = float(len(ordered)), gaps.astype(np.float64)
        if weights is not None:
            reached = np.cumsum(weights.take(order))
            n = max(reached[-1], 1.0)
            positions = reached.take(gaps) * (n / reached[-1]) - 1
        targets = _target_positions(n)
        if len(gaps) > len(targets):
            above = np.searchsorted(positions[1:-1], targets) + 1
            is_lower_nearer = targets <= (positions[above - 1] + positions[above]) / 2
            gaps = gaps[np.unique(np.where(is_lower_nearer, above - 1, above))]
    return midpoints(ordered[gaps], ordered[gaps + 1])
