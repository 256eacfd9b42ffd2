"""MDLP on weighted rows. Whole-number weights give exactly the cuts of as many repeated rows."""

from __future__ import annotations

import numpy as np

from snb._binning.mdlp import Mdlp, evaluate_cut, midpoint
from snb._runtime.arrays import Codes, Floats
from snb._runtime.compiling import kernel


@kernel
def _cut_sorted(x: Floats, y: Codes, weights: Floats, n_classes: int, cuts: Floats) -> int:
    """Fill `cuts` for the sorted values `x` with classes `y` and `weights`, all (n,); return their number.

    The best cut never lies inside a run of one class (Fayyad and Irani), so such gaps are passed over.
    """
    left, right, total = np.empty(n_classes), np.empty(n_classes), np.empty(n_classes)
    ends = np.empty(len(x) + 1, np.int64)
    found, start, depth = 0, 0, 0
    ends[0] = len(x)
    while depth >= 0:  # depth first, left to right: the interval is start to ends[depth]
        stop, n = ends[depth], 0.0
        for k in range(n_classes):
            left[k] = total[k] = 0.0
        for i in range(start, stop):
            total[y[i]] += weights[i]
            n += weights[i]
        best, split, n_left = np.inf, 0, 0.0
        for i in range(start, stop - 1):
            left[y[i]] += weights[i]
            n_left += weights[i]
            inside_run = start < i < stop - 2 and y[i] == y[i + 1] and x[i - 1] < x[i] and x[i + 1] < x[i + 2]
            if n >= 2 and x[i] < x[i + 1] and not inside_run:
                entropy, accepted = evaluate_cut(left, right, total, n_left, n)
                if entropy < best:
                    best, split = entropy, i + 1 if accepted else 0
        if split:
            cuts[found] = midpoint(x[split - 1], x[split])
            found += 1
            depth += 1
            ends[depth] = split
        else:
            start = stop
            depth -= 1
    return found


class WeightedMdlp:
    """Cuts columns against class numbers and weights. Missing values and weights of 0 are left out."""

    def __init__(self, labels: Codes, n_classes: int, weights: Floats) -> None:
        self._labels, self._n_classes, self._weights = labels.astype(np.int32), n_classes, weights

    def cut_points(self, values: Floats) -> list[Floats]:
        """The sorted cuts of each row of `values`."""
        found = []
        for column in values:
            order = np.argsort(column)[: np.count_nonzero(~np.isnan(column))]
            order = order[self._weights[order] > 0]
            cuts = np.empty(len(order))
            n = _cut_sorted(column[order], self._labels[order], self._weights[order], self._n_classes, cuts)
            found.append(np.sort(cuts[:n]))
        return found


def mdlp_for(labels: Codes, n_classes: int, weights: Floats | None) -> Mdlp | WeightedMdlp:
    """Unweighted rows get the faster scan, which looks up c log c for whole counts c."""
    return Mdlp(labels, n_classes) if weights is None else WeightedMdlp(labels, n_classes, weights)
