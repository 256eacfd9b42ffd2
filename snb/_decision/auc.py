"""The area under the ROC curve, with ties counted as a half."""

from __future__ import annotations

import numpy as np

from snb._runtime.arrays import Codes, Floats, Ints
from snb._runtime.compiling import as_argument, kernel


@kernel
def _count_wins(score: Floats, order: Ints, y: Codes, k: int, out: Ints) -> None:
    """`out[c]`: twice the pairs in which a row of class k outscores one of class c, plus the ties."""
    above, start = 0, len(order) - 1
    while start >= 0:  # from the top, one run of equal scores at a time
        stop, tied = start, 0
        while stop >= 0 and (stop == start or score[order[stop]] == score[order[start]]):
            tied += y[order[stop]] == k
            stop -= 1
        for i in range(stop + 1, start + 1):
            out[y[order[i]]] += 2 * above + tied
        above, start = above + tied, stop


def auc(y: Codes, probabilities: Floats) -> float:
    """The second class's AUC for two classes, and Hand and Till's (2001) mean over pairs for more.

    Classes without rows are left out; with fewer than two the result is NaN.
    """
    n_classes = probabilities.shape[1]
    y = as_argument(y, np.int32)
    counts = np.bincount(y, minlength=n_classes)
    present = np.flatnonzero(counts)
    if len(present) < 2:
        return np.nan
    areas = []
    for k in [1] if n_classes == 2 else present.tolist():
        score, wins = np.array(probabilities[:, k], dtype=np.float64), np.zeros(n_classes, dtype=np.int64)
        _count_wins(score, np.argsort(score), y, k, wins)
        others = present[present != k]
        areas.append(wins[others] / (2 * counts[k] * counts[others]))
    return float(np.mean(areas))
