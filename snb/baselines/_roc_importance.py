"""A feature's importance as the area under its own ROC curve, as caret's `filterVarImp` defines it.

References
----------
Hanley, J. A. and McNeil, B. J. (1982). The meaning and use of the area under a receiver operating
characteristic (ROC) curve. Radiology 143(1), 29-36.
"""

from __future__ import annotations

import numpy as np

from snb._data.levels import MISSING
from snb._data.table import Table
from snb._rcompat.random import RandomStream
from snb._runtime.arrays import Codes, Ints
from snb._runtime.compiling import kernel

_MIN_ROWS = 10  # a smaller class is separated by chance, which would put a shadow above every feature


@kernel
def _largest_auc(labels: Codes, ends: Ints, class_counts: Ints) -> float:
    """The largest AUC over pairs of classes and both directions.

    With wins[a, b] the pairs of rows in which class a has the greater value, that of a and b is
    1/2 + |wins[a, b] - wins[b, a]| / (2 n_a n_b). One pass counts the wins of all pairs of classes.

    `labels` (n_rows,) are in the feature's order, and `ends` closes each run of equal values. The rows past
    the last run are missing, and tie with every row. A class whose `class_counts` is 0 is left out.
    """
    n_classes = len(class_counts)
    wins, below = np.zeros((n_classes, n_classes), np.int64), np.zeros(n_classes, np.int64)
    start = 0
    for stop in ends:
        for row in range(start, stop):
            class_wins = wins[labels[row]]
            for k in range(n_classes):
                class_wins[k] += below[k]
        for row in range(start, stop):
            below[labels[row]] += 1
        start = stop
    largest = 0.5
    for a in range(n_classes):
        for b in range(a):
            pairs = class_counts[a] * class_counts[b]
            if pairs > 0:
                area = (pairs + abs(wins[a, b] - wins[b, a])) / (2 * pairs)
                largest = max(largest, area)
    return largest


class RocImportance:
    """The importance of a table's features and of shuffled copies of them. Each is sorted only once."""

    def __init__(self, table: Table, y: Codes) -> None:
        counts = np.bincount(y).astype(np.int64)
        self._class_counts = np.where(counts >= min(_MIN_ROWS, np.sort(counts)[-2]), counts, 0)
        self._y = y
        self._ends: list[Ints] = []
        self.values = np.empty(table.n_features)
        for j in range(table.n_features):
            column = table.column(j)
            if not table.is_numeric[j]:
                column = np.where(column == MISSING, np.nan, column)
            order = np.argsort(column)
            known = column[order[: np.count_nonzero(~np.isnan(column))]]
            self._ends.append(np.append(np.flatnonzero(known[1:] != known[:-1]) + 1, len(known)))
            self.values[j] = _largest_auc(y[order], self._ends[j], self._class_counts)

    def shadow(self, j: int, stream: RandomStream) -> float:
        """The importance of feature `j` after a shuffle, for which it is enough to shuffle the labels."""
        return _largest_auc(self._y[stream.sample(len(self._y)) - 1], self._ends[j], self._class_counts)
