"""The area under the ROC curve, with ties counted as a half.

References
----------
Hand, D. J. and Till, R. J. (2001). A simple generalisation of the area under the ROC curve for multiple class
classification problems. Machine Learning 45, 171-186.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from snb._runtime.arrays import Codes, Floats, Ints
from snb._runtime.compiling import as_argument, kernel


@kernel
def _count_wins(score: Floats, order: Ints, y: Codes, k: int, out: Ints) -> None:
    """Add to `out[c]` twice the Mann-Whitney statistic of class k against class c.

    That is twice the pairs in which a row of class k outscores one of class c, plus the tied pairs; doubling
    keeps it a whole number. `score`, its ascending `order` and `y` are (rows,), and `out` is (classes,). One
    pass from the highest score down, a run of equal scores at a time, serves every class c.
    """
    n_above, start = 0, len(order) - 1  # n_above: the rows of class k that outscore the present run
    while start >= 0:
        stop, n_tied = start, 0
        while stop >= 0 and (stop == start or score[order[stop]] == score[order[start]]):
            if y[order[stop]] == k:
                n_tied += 1
            stop -= 1
        for i in range(stop + 1, start + 1):
            out[y[order[i]]] += 2 * n_above + n_tied
        n_above, start = n_above + n_tied, stop


def _weighted_wins(score: Floats, y: Codes, k: int, weights: Floats, n_classes: int) -> Floats:
    """What `_count_wins` counts, with each pair of rows counted by the product of their weights."""
    _, rank = np.unique(score, return_inverse=True)
    tied = np.bincount(rank, np.where(y == k, weights, 0.0))
    above = tied.sum() - np.cumsum(tied)
    return np.bincount(y, weights * (2 * above + tied)[rank], n_classes).astype(np.float64)


def auc(y: Codes, probabilities: Floats, weights: Floats | None = None) -> float:
    """The second class's AUC for two classes, and Hand and Till's (2001) mean over pairs for more.

    `y` is (rows,) and `probabilities` is (rows, classes). Classes without rows are left out; with fewer than
    two the result is NaN.
    """
    n_classes = probabilities.shape[1]
    y = as_argument(y, np.int32)
    counts = np.bincount(y, weights, n_classes)
    present = np.flatnonzero(counts)
    if len(present) < 2:
        return np.nan
    areas = []
    for k in [1] if n_classes == 2 else present.tolist():
        score = np.array(probabilities[:, k], dtype=np.float64)
        if weights is None:
            wins: NDArray[Any] = np.zeros(n_classes, dtype=np.int64)
            _count_wins(score, np.argsort(score), y, k, wins)
        else:
            wins = _weighted_wins(score, y, k, weights, n_classes)
        others = present[present != k]
        areas.append(wins[others] / (2 * counts[k] * counts[others]))
    return float(np.mean(areas))
