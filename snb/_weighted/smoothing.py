"""Smoothed estimates of P(bin | class).

Let N[b, k] count the rows of bin b and class k, N[b] those of the bin, and n all rows. Ordered bins borrow
from their neighbours under a normal kernel, which gives the smoothed counts S[b, k] with sum S[b] over the
classes; for unordered bins S = N. With a = `PSEUDO_ROWS`,

    P(b | k) is proportional to N[b] * (S[b, k] / S[b] + a / n).

So only the class shares within a bin are smoothed, and each bin keeps its own size. Without borrowing, the
estimate is (N[b, k] + a N[b] / n) / (rows of class k + a).
"""

from __future__ import annotations

import math

import numpy as np

from snb._runtime.arrays import Floats
from snb._runtime.compiling import inner, kernel
from snb._weighted.constants import BANDWIDTHS, EMPTY_BIN_ROWS, KERNEL_REACH, PSEUDO_ROWS

_BANDWIDTHS = np.array(BANDWIDTHS)
_TINY = 1e-300  # as a divisor, it turns the 0 / 0 of a bin without rows into 0


@inner
def _smooth_counts(counts: Floats, positions: Floats, bandwidth: float, out: Floats) -> None:
    """out[b, k] = sum over bins c of exp(-((positions[b] - positions[c]) / bandwidth)^2 / 2) * counts[c, k].

    `counts` and `out` are (bins, classes), and `positions` is (bins,). The kernel is not normalised: a row
    counts as exactly 1 in its own bin, so it can be left out by subtracting 1.
    """
    n_bins, n_classes = counts.shape
    for b in range(n_bins):
        for k in range(n_classes):
            out[b, k] = 0.0
        for c in range(n_bins):
            distance = (positions[b] - positions[c]) / bandwidth
            if abs(distance) < KERNEL_REACH:
                share = math.exp(-0.5 * distance * distance)
                for k in range(n_classes):
                    out[b, k] += share * counts[c, k]


@inner
def _leave_one_out_likelihood(counts: Floats, smoothed: Floats, n_rows: float, pseudo_rows: float) -> float:
    """The log-likelihood of each row's class given its bin, estimated from the other rows.

    With K classes, it is the sum of N[b, k] log((S[b, k] - 1 + a S[b] / n) / (S[b] - 1 + K a S[b] / n)).
    `counts` (N) and `smoothed` (S) are (bins, classes). The rows of a cell share one value, so no pass over
    the rows is needed.
    """
    n_bins, n_classes = counts.shape
    likelihood = 0.0
    for b in range(n_bins):
        bin_total = 0.0
        for k in range(n_classes):
            bin_total += smoothed[b, k]
        for k in range(n_classes):
            if counts[b, k] > 0:
                same_class = smoothed[b, k] - 1.0 + pseudo_rows * bin_total / n_rows
                any_class = bin_total - 1.0 + n_classes * pseudo_rows * bin_total / n_rows
                likelihood += counts[b, k] * math.log(same_class / any_class)
    return likelihood


@kernel
def _estimate_tables(
    tables: Floats, positions: Floats, bandwidths: Floats, pseudo_rows: float, out: Floats
) -> float:
    """Write the module's P(bin | class) for each table of counts to `out`; return the last one's bandwidth.

    `tables` and `out` are (tables, bins, classes). Each table chooses its own bandwidth, so that a fold's
    labels have no say in the table that scores it. `bandwidths` is tried from the widest until the
    leave-one-out likelihood stops rising, which favours smooth tables. If it is empty, nothing is borrowed
    and 0 is returned. The sums are plain loops because numba compiles those faster than array methods.
    """
    n_bins, n_classes = tables.shape[1:]
    buffer, class_sums = np.empty((n_bins, n_classes)), np.empty(n_classes)
    chosen = 0.0
    for t in range(len(tables)):
        counts, n_rows = tables[t], 0.0
        for k in range(n_classes):
            class_sums[k] = 0.0
            for b in range(n_bins):
                n_rows += counts[b, k]

        chosen, best_likelihood = 0.0, -np.inf
        for bandwidth in bandwidths:
            _smooth_counts(counts, positions, bandwidth, buffer)
            likelihood = _leave_one_out_likelihood(counts, buffer, n_rows, pseudo_rows)
            if likelihood <= best_likelihood:
                break
            chosen, best_likelihood = bandwidth, likelihood
        smoothed = counts
        if chosen > 0:
            _smooth_counts(counts, positions, chosen, buffer)
            smoothed = buffer

        for b in range(n_bins):
            bin_rows, bin_total = 0.0, 0.0
            for k in range(n_classes):
                bin_rows += counts[b, k]
                bin_total += smoothed[b, k]
            if chosen > 0:
                bin_rows = max(bin_rows, EMPTY_BIN_ROWS)
            for k in range(n_classes):
                class_share = smoothed[b, k] / max(bin_total, _TINY)
                out[t, b, k] = bin_rows * (class_share + pseudo_rows / max(n_rows, 1.0))
                class_sums[k] += out[t, b, k]
        for b in range(n_bins):
            for k in range(n_classes):
                out[t, b, k] = out[t, b, k] / class_sums[k] if class_sums[k] else 0.0
    return chosen


def smoothed_probabilities(tables: Floats, positions: Floats | None = None) -> tuple[Floats, float]:
    """P(bin | class) for `tables` of counts, both (tables, bins, classes), and the last table's bandwidth.

    Ordered bins have `positions`, of shape (bins,), and borrow from their neighbours. Unordered bins have a
    bandwidth of 0, and one without rows gets the probability 0 in every class.
    """
    bandwidths = _BANDWIDTHS
    if positions is None:
        positions = bandwidths = np.empty(0)
    out = np.empty(tables.shape)
    bandwidth = _estimate_tables(np.ascontiguousarray(tables), positions, bandwidths, PSEUDO_ROWS, out)
    return out, bandwidth
