"""Smoothed estimates of P(bin | class)."""

from __future__ import annotations

import math

import numpy as np

from snb._runtime.arrays import Floats
from snb._runtime.compiling import inner, kernel

PSEUDO_ROWS = 2.0  # added to each class, and spread over the bins as all rows are
WIDTHS = np.array([0.8, 0.55, 0.38, 0.26, 0.18, 0.1, 0.01])  # in normal scores; the last is no smoothing


@inner
def _spread(counts: Floats, positions: Floats, width: float, out: Floats) -> None:
    """Let each bin borrow its neighbours' counts, under a normal kernel that is 1 at the bin itself."""
    for b in range(len(counts)):
        for k in range(counts.shape[1]):
            out[b, k] = 0.0
        for c in range(len(counts)):
            distance = (positions[b] - positions[c]) / width
            if abs(distance) < 5.0:
                share = math.exp(-0.5 * distance * distance)
                for k in range(counts.shape[1]):
                    out[b, k] += share * counts[c, k]


@inner
def _left_out_fit(counts: Floats, spread: Floats, totals: Floats, n: float, pseudo: float) -> float:
    """The log-likelihood of each row's class given its bin, from the other rows."""
    fit = 0.0
    for b in range(len(counts)):
        near = 0.0
        for k in range(len(totals)):
            near += spread[b, k]
        for k in range(len(totals)):
            if counts[b, k] > 0:
                own = spread[b, k] - 1.0 + pseudo * near / n
                fit += counts[b, k] * math.log(own / (near - 1.0 + len(totals) * pseudo * near / n))
    return fit


@kernel
def _estimate(tables: Floats, positions: Floats, widths: Floats, pseudo: float, out: Floats) -> float:
    chosen = 0.0
    n_bins, n_classes = tables.shape[1:]
    spread, totals, sums = np.empty((n_bins, n_classes)), np.empty(n_classes), np.empty(n_classes)
    for t in range(len(tables)):
        counts, n = tables[t], 0.0
        for k in range(n_classes):
            totals[k], sums[k] = 0.0, 0.0
            for b in range(n_bins):
                totals[k] += counts[b, k]
            n += totals[k]
        chosen, best = 0.0, -np.inf
        for width in widths:
            _spread(counts, positions, width, spread)
            fit = _left_out_fit(counts, spread, totals, n, pseudo)
            if fit <= best:
                break
            chosen, best = width, fit
        near = counts
        if chosen:
            _spread(counts, positions, chosen, spread)
            near = spread
        for b in range(n_bins):
            own, around = 0.0, 0.0
            for k in range(n_classes):
                own += counts[b, k]
                around += near[b, k]
            if chosen:
                own = max(own, 0.5)
            for k in range(n_classes):
                out[t, b, k] = own * (near[b, k] / max(around, 1e-300) + pseudo / max(n, 1.0))
                sums[k] += out[t, b, k]
        for b in range(n_bins):
            for k in range(n_classes):
                out[t, b, k] = out[t, b, k] / sums[k] if sums[k] else 0.0
    return chosen


def smoothed(tables: Floats, positions: Floats | None = None) -> tuple[Floats, float]:
    """P(bin | class) for each table of counts in `tables`, of shape (tables, bins, classes).

    Bins with `positions` borrow from their neighbours, as widely as best predicts left-out rows; the last
    table's width is returned too. A level that no row has gets 0 in every class.
    """
    out, none = np.empty(tables.shape), np.empty(0)
    places, widths = (none, none) if positions is None else (positions, WIDTHS)
    return out, _estimate(np.ascontiguousarray(tables), places, widths, PSEUDO_ROWS, out)
