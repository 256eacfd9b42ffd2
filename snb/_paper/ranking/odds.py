"""Keys that put rows in the order of R's probabilities, unless they are within a tolerance of each other.

A row's key for a class is the odds against the class, (1 - p) / p, plus a small offset, with the bits of that
double read as a whole number. Those rise with the double, and nearly in step with its logarithm, so one
tolerance serves for odds of any size.
"""

from __future__ import annotations

import math

import numpy as np

from snb._paper.ranking.scores import Wholes
from snb._runtime.arrays import Floats, Ints, Unsigned
from snb._runtime.compiling import inner

_ROUNDING = 2.0**-53  # the largest relative error of one rounding
_SPARE = 0.25  # the share added to the relative error, to cover the absolute one and all single roundings

_DROPPED_BITS = 2  # of a key, so that adding a tolerance cannot overflow
_ALL_KEYS = 2.0 ** (63 - _DROPPED_BITS)
_KEYS_PER_LOG = 2.0 ** (53 - _DROPPED_BITS)  # the most that a key rises when the logarithm rises by 1

# Odds near the largest double overflow in R. Those above _MOST_ODDS are all taken for near-ties, so a class
# further behind than _LARGEST_GAP may as well be that far, which keeps exp() clear of underflow.
_LARGEST_GAP = 700.0
_MOST_ODDS = math.exp(_LARGEST_GAP - 1)

_LOG_2 = math.log(2)
_ROUNDER = 1.5 * 2.0**52  # adding it rounds a number to a whole one
_EXP_ERROR = 4e-10  # the series leaves out 3e-10


def offsets_and_tolerances(gap_errors: Floats, n_classes: int) -> tuple[Floats, Ints]:
    """For each subset, given how far a gap between two of its scores may be from R's.

    The log odds of a row are off by that error and those of two exponentials, which is doubled for two rows.
    R also rounds 1 + odds and its reciprocal, which is an absolute error where the odds are small. The offset
    makes it a small relative one.
    """
    relative = 2 * (gap_errors + 2 * _EXP_ERROR + n_classes * _ROUNDING)
    absolute = 4 * _ROUNDING * (2 + n_classes / 1024)
    tolerances = np.minimum(relative * (1 + _SPARE) * _KEYS_PER_LOG, _ALL_KEYS)
    return absolute / (relative * _SPARE / 2), np.ceil(tolerances).astype(np.int64)


@inner
def _quick_exp(x: float) -> float:
    """exp(x) for x from -_LARGEST_GAP to 0, within a relative _EXP_ERROR. Unlike `math.exp`, it vectorises.

    It is 2^m exp(r), with m the whole number nearest to x / log 2 and Taylor's series for exp(r).
    """
    shifted = x * (1 / _LOG_2) + _ROUNDER  # its last bits are m
    r = x - (shifted - _ROUNDER) * _LOG_2
    square = r * r  # two short chains of operations run faster than one long one
    even = 1 + square * (1 / 2 + square * (1 / 24 + square * (1 / 720 + square * (1 / 40320))))
    odd = r * (1 + square * (1 / 6 + square * (1 / 120 + square * (1 / 5040))))
    return (even + odd) * np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)


@inner
def fill_shares(scores: Wholes, unit: float, rows: Unsigned, n: int, shares: Floats, sums: Floats) -> None:
    """Set `shares[k, i]` to exp(class k's score - the best) for the first n `rows`, from `fill_scores`.

    `sums` (3, n) gets each row's sum of the shares below 1, its number of ones, and its best score. The ones
    are kept apart, since taking 1 from the sum of all shares would lose the small ones.
    """
    small, ones, top = sums[0], sums[1], sums[2]
    for i in range(n):
        small[i], ones[i], top[i] = 0.0, 0.0, -np.inf
    for k in range(len(shares)):
        for i in range(n):
            score = shares[k, i] = np.float64(scores[k, rows[i]])
            top[i] = score if score > top[i] else top[i]
    for k in range(len(shares)):
        share = shares[k]
        for i in range(n):
            gap = (top[i] - share[i]) * unit
            own = share[i] = _quick_exp(-gap if gap < _LARGEST_GAP else -_LARGEST_GAP)
            small[i] += own if own < 1.0 else 0.0
            ones[i] += 0.0 if own < 1.0 else 1.0


@inner
def fill_keys(shares: Floats, sums: Floats, k: int, n: int, offset: float, out: Ints) -> None:
    """Fill `out` with the n keys for class k, from the `shares` and `sums` of `fill_shares`."""
    for i in range(n):
        odds = (sums[0, i] + (sums[1, i] - shares[k, i])) / shares[k, i] + offset
        out[i] = np.float64(odds if odds < _MOST_ODDS else _MOST_ODDS).view(np.int64) >> _DROPPED_BITS


@inner
def rounded_total(key: int, offset: float, tolerance: int, n_classes: int) -> float:
    """1 + odds as R rounds it, if the key leaves no doubt, and otherwise 0.

    R's probability is the reciprocal of that sum, in which small odds lose most of their digits. The doubt is
    that of the key, and R's rounding to a 64-bit significand as it adds each class.
    """
    odds = np.int64(key << _DROPPED_BITS).view(np.float64) - offset
    doubt = abs(odds) * math.expm1(tolerance / _KEYS_PER_LOG) + n_classes * 2.0**-63
    total = 1.0 + (odds - doubt)
    return total if total == 1.0 + (odds + doubt) else 0.0
