"""MDLP's cuts in every training set, from one sort and each set's running counts.

The criterion is that of `snb._binning.mdlp`, which follows R's rounding and tries every cut. Here the
entropy of any cut comes from two lines of running counts, so a long interval is searched from coarse to fine,
and weighted rows cost no more than plain ones.
"""

from __future__ import annotations

import math

import numpy as np

from snb._binning.fine import midpoints, sorting_order
from snb._runtime.arrays import Codes, Floats, Ints
from snb._runtime.compiling import STEP, inner, kernel_if_large
from snb._weighted import constants
from snb._weighted.folds import Folds

_TIE = 1e-12  # in nats a row: cuts that are closer differ only by rounding, and the first is taken


@kernel_if_large(lambda x, y, weights, distinct, running: 4 * running.size * STEP)
def _running_counts(x: Floats, y: Codes, weights: Floats, distinct: Floats, running: Floats) -> int:
    """List the `distinct` values of the sorted `x` that have weight, and return how many there are.

    `running[m, k]` becomes the weight of class k below the value `distinct[m]`. Its first line must be 0.
    """
    m, last = 0, math.nan
    for i in range(len(x)):
        if weights[i] > 0:
            if x[i] != last:
                distinct[m] = last = x[i]
                for k in range(running.shape[1]):
                    running[m + 1, k] = running[m, k]
                m += 1
            running[m, y[i]] += weights[i]
    return m


@inner
def _entropy(running: Floats, start: int, stop: int) -> tuple[float, float, int]:
    """For the values from `start` to `stop`: their weight n, n times their entropy, and their classes."""
    n, terms, n_classes = 0.0, 0.0, 0
    for k in range(running.shape[1]):
        count = running[stop, k] - running[start, k]
        if count > 0:
            n += count
            terms += count * math.log(count)
            n_classes += 1
    return n, n * math.log(n) - terms if n_classes > 1 else 0.0, n_classes


@kernel_if_large(lambda running, n_values, *_: 30 * n_values * running.shape[1] * STEP)
def _split(running: Floats, n_values: int, per_scan: int, ends: Ints, cuts: Ints) -> int:
    """Fill `cuts` with the number of distinct values below each cut, and return how many there are.

    `ends` is a stack in place of recursion, depth first: the interval is from `start` to `ends[depth]`.
    """
    found = start = depth = n_values - n_values  # as a literal, 0 would compile `_entropy` a second time
    ends[0] = n_values
    while depth >= 0:
        stop = ends[depth]
        n, whole, k = _entropy(running, start, stop)
        best, low, high = start, start + 1, stop - 1
        while n >= 2 and k > 1 and low <= high:
            stride, least = (high - low) // per_scan + 1, math.inf
            for cut in range(low, high + 1, stride):
                sides = _entropy(running, start, cut)[1] + _entropy(running, cut, stop)[1]
                if sides < least - _TIE * n:
                    best, least = cut, sides
            if stride == 1:
                break
            low = best - 2 * stride if best - 2 * stride > start else start + 1
            high = best + 2 * stride if best + 2 * stride < stop else stop - 1

        is_accepted = False
        if best > start:
            n_left, left, k_left = _entropy(running, start, best)
            n_right, right, k_right = _entropy(running, best, stop)
            partitions = k * math.log(3.0) + math.log(
                1.0 - 2.0 * math.exp(-k * math.log(3.0))
            )  # log(3^k - 2)
            tables = k * whole / n - k_left * left / n_left - k_right * right / n_right
            is_accepted = whole - left - right >= math.log(n - 1) + partitions - tables
        if is_accepted:
            cuts[found] = best
            found += 1
            depth += 1
            ends[depth] = best
        else:
            start = stop
            depth -= 1
    return found


def cuts_by_training_set(values: Floats, folds: Folds, scale: float = 1.0) -> list[Floats]:
    """The sorted cuts of `values` (rows,) in each training set, whose weights are multiplied by `scale`."""
    order = sorting_order(values)
    x, y, weights = values.take(order), folds.y.take(order), folds.training_weights.take(order) * scale
    distinct, running = np.empty(len(x)), np.zeros((len(x) + 1, folds.n_classes))
    ends, cuts = np.empty((2, len(x) + 1), dtype=np.int64)
    found = []
    for trains in folds.training_sets:
        n_values = _running_counts(x, y, np.where(trains.take(order), weights, 0.0), distinct, running)
        above = np.sort(cuts[: _split(running, n_values, constants.CUTS_PER_SCAN, ends, cuts)])
        found.append(midpoints(distinct[above - 1], distinct[above]))
    return found
