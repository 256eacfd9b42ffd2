"""MDLP as R does it when some classes are missing.

A row without a class counts towards the size of its interval, but towards no class's share, and an interval
has at least one class. Entropies are then no longer those of a distribution, which the fast scan of
`_binning.mdlp` relies on, so every cut is evaluated.
"""

from __future__ import annotations

import math

import numpy as np

from snb._binning.mdlp import evaluate_cut, midpoint
from snb._runtime.arrays import Codes, Floats
from snb._runtime.compiling import kernel


@kernel
def _accepted_cut(x: Floats, y: Codes, n_classes: int) -> tuple[int, float]:
    """The number of sorted rows before the first best cut, and the cut; no rows if MDL refuses it."""
    n = len(x)
    left, right, total = np.zeros((3, n_classes), np.int64)
    for label in y:
        if label >= 0:
            total[label] += 1
    best, n_left = np.inf, 0
    for i in range(1, n):
        if y[i - 1] >= 0:
            left[y[i - 1]] += 1
        if x[i - 1] < x[i]:
            weighted, accepted = evaluate_cut(left, right, total, i, n)
            if weighted < best:
                best, n_left = weighted, i if accepted else 0
    return n_left, midpoint(x[n_left - 1], x[n_left]) if n_left else math.nan


def cuts_with_missing_classes(values: Floats, labels: Codes, n_classes: int) -> Floats:
    """The cuts of one column, by the start of the interval that each splits and then by value, as R's are."""
    order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
    x, y = values[order], labels[order]
    found, intervals = [], [(0, len(x))]
    while intervals:
        start, stop = intervals.pop()
        n_left, cut = _accepted_cut(x[start:stop], y[start:stop], n_classes)
        if n_left:
            found.append((start, cut))
            intervals += [(start, start + n_left), (start + n_left, stop)]
    return np.array([cut for _, cut in sorted(found)], dtype=np.float64)
