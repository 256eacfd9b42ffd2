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
from snb._runtime.compiling import ELEMENT, STEP, as_argument, kernel_if_large


def _count_wins_plainly(score: Floats, order: Ints, y: Codes, k: int, out: Ints) -> None:
    score, y = score[order], y[order]
    own = score[y == k]
    np.add.at(out, y, 2 * len(own) - np.searchsorted(own, score) - np.searchsorted(own, score, "right"))


@kernel_if_large(lambda score, *_: 30 * (STEP + len(score) * ELEMENT), _count_wins_plainly)
def _count_wins(score: Floats, order: Ints, y: Codes, k: int, out: Ints) -> None:
    """Add to `out[c]` twice the Mann-Whitney statistic of class k against class c.

    That is twice the pairs in which a row of class k outscores one of class c, plus the tied pairs; doubling
    keeps it a whole number. `score`, its ascending `order` and `y` are (rows,), and `out` is (classes,). One
    pass from the highest score down, a run of equal scores at a time, serves every class c.
    """
    n_above, start = 0, len(order) - 1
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


def ranked_classes(counts: NDArray[Any]) -> Ints:
    """The classes whose probabilities rank the rows, given each class's count; none if there is no AUC."""
    present = np.flatnonzero(counts)
    if len(present) < 2:
        return present[:0]
    return present[1:] if len(counts) == 2 else present


def mean_areas(wins: NDArray[Any], counts: NDArray[Any]) -> Floats:
    """Each classifier's AUC, from `wins` (classifiers, ranked classes, classes) as in `_count_wins`."""
    ranked = ranked_classes(counts)
    i, other = np.nonzero((ranked[:, None] != np.arange(len(counts))) & (counts > 0))
    areas = wins[:, i, other] / (2 * counts[ranked[i]] * counts[other])
    return np.ascontiguousarray(areas).mean(axis=1)  # the layout decides the order of the additions


def auc(y: Codes, probabilities: Floats, weights: Floats | None = None) -> float:
    """The second class's AUC for two classes, and Hand and Till's (2001) mean over pairs for more.

    `y` is (rows,) and `probabilities` is (rows, classes). Classes without rows are left out; with fewer than
    two the result is NaN.
    """
    n_classes = probabilities.shape[1]
    y = as_argument(y, np.int32)
    counts = np.bincount(y, weights, n_classes)
    ranked = ranked_classes(counts).tolist()
    if not ranked:
        return np.nan
    wins: NDArray[Any] = np.zeros((len(ranked), n_classes), dtype=np.int64 if weights is None else np.float64)
    for i, k in enumerate(ranked):
        score = np.array(probabilities[:, k], dtype=np.float64)
        if weights is None:
            _count_wins(score, np.argsort(score), y, k, wins[i])
        else:
            wins[i] = _weighted_wins(score, y, k, weights, n_classes)
    return float(mean_areas(wins[None], counts)[0])
