"""Fayyad and Irani's (1993) MDLP cut points, in one sort and linear scans.

The scans run in fixed point. Only a near-tie, between two cuts or with the MDL threshold, is redone in
R's order of operations and precision.
"""

from __future__ import annotations

import math

import numpy as np

from snb._rcompat.rounding import extended_add
from snb._runtime.arrays import Codes, Floats, Ints, Unsigned
from snb._runtime.compiling import as_argument, inner, kernel

_NO_CUT = 2**62
_NEAR = 1e-12  # in nats a row; R's rounding moves an entropy by under 1e-14


@inner
def _entropy(counts: Ints, n: int) -> tuple[float, int]:
    """R's `-sum(p * log(p))`, and the number of classes present."""
    high, low, present = 0.0, 0.0, 0
    for count in counts:
        if count:
            p = count / n
            high, low = extended_add(high, low, p * math.log(p))
            present += 1
    return -(high + low), present


@inner
def _judge(left: Ints, right: Ints, both: Ints, n_left: int, n: int) -> tuple[float, bool]:
    """A cut's weighted entropy, and whether its gain pays for its description, as R rounds them."""
    for k in range(len(both)):
        right[k] = both[k] - left[k]
    h_left, k_left = _entropy(left, n_left)
    h_right, k_right = _entropy(right, n - n_left)
    h_both, k_both = _entropy(both, n)
    share = n_left / n
    weighted = share * h_left + (1.0 - share) * h_right
    partitions = math.log(3.0 ** float(k_both) - 2.0) if k_both < 600 else k_both * math.log(3.0)
    delta = partitions - (k_both * h_both - k_left * h_left - k_right * h_right)
    return weighted, h_both - weighted >= math.log(n - 1) / n + delta / n


@inner
def _scan(x: Floats, y: Unsigned, plogp: Ints, left: Ints, both: Ints, cost: Ints) -> int:
    """Fill `cost[i]` with n times the weighted entropy of a cut after row i, and return the least.

    n H = n log n - sum(c log c) on each side, and moving one row changes one count on each.
    """
    n = np.uint64(len(x))
    one = np.uint64(1)  # unsigned indices spare numba's check for negative ones
    cells = 0
    for k in range(len(both)):
        left[k] = 0
        cells += plogp[both[k]]
    least = _NO_CUT
    for i in range(n - one):
        on_left = np.uint64(left[y[i]])
        on_right = np.uint64(both[y[i]]) - on_left
        left[y[i]] = on_left + one
        cells += (plogp[on_left + one] - plogp[on_left]) - (plogp[on_right] - plogp[on_right - one])
        value = plogp[i + one] + plogp[n - i - one] - cells
        cost[i] = value | (np.int64(x[i] == x[i + one]) * _NO_CUT)
        least = min(least, cost[i])
    return least


@inner
def midpoint(below: float, above: float) -> float:
    """A finite cut with `below <= cut < above`: the midpoint wherever that will do."""
    cut = (below + above) / 2.0
    if math.isinf(cut) or math.isnan(cut):
        cut = below / 2.0 + above / 2.0
    if below <= cut < above and math.isfinite(cut):
        return cut
    if math.isfinite(below):
        return below
    return above - max(1.0, abs(above) * 2.0**-52) if math.isfinite(above) else 0.0


@kernel
def _fixed_plogp(scale: float, out: Ints) -> None:
    out[0] = 0
    for c in range(1, len(out)):
        out[c] = np.int64(c * math.log(c) * scale)


@kernel
def _cut_columns(
    values: Floats,
    order: Ints,
    labels: Codes,
    n_classes: int,
    plogp: Ints,
    scale: float,
    cuts: Floats,
    starts: Ints,
    n_cuts: Ints,
) -> None:
    """Cut each row of `values`, given its sort order. The cuts of all rows fill `cuts` end to end."""
    n_rows = values.shape[1]
    x, y = np.empty(n_rows), np.empty(n_rows, np.uint32)
    cost, ends = np.empty(n_rows, np.int64), np.empty(n_rows + 1, np.int64)
    left, right, both = (
        np.empty(n_classes, np.int64),
        np.empty(n_classes, np.int64),
        np.empty(n_classes, np.int64),
    )
    found = 0
    for column in range(values.shape[0]):
        present = 0
        for i in range(n_rows):
            row = np.uint64(order[column, i])
            x[i], y[i] = values[column, row], labels[row]
            present += x[i] == x[i]  # NaN sorts last
        first, start, depth = found, 0, 0
        ends[0] = present
        while depth >= 0:  # depth first, left to right: the interval is start to ends[depth]
            stop = ends[depth]
            n, n_left = stop - start, 0
            part = y[start:stop]
            if n > 1 and x[start] < x[stop - 1]:
                for k in range(n_classes):
                    both[k] = 0
                for label in part:
                    both[label] += 1
                if both[part[0]] < n or n == 2:  # of pure intervals, only a pair meets the threshold
                    least = _scan(x[start:stop], part, plogp, left, both, cost)
                    near = least + np.int64(_NEAR * n * scale) + 4 * n_classes + 4
                    for k in range(n_classes):
                        left[k] = 0
                    best, counted = np.inf, 0
                    for i in range(n - 1):
                        if cost[i] <= near:
                            for label in part[counted : i + 1]:
                                left[label] += 1
                            counted = i + 1
                            weighted, accepted = _judge(left, right, both, counted, n)
                            if weighted < best:
                                best, n_left = weighted, counted if accepted else 0
            if n_left:
                cuts[found] = midpoint(x[start + n_left - 1], x[start + n_left])
                starts[found] = start
                found += 1
                depth += 1
                ends[depth] = start + n_left
            else:
                start = stop
                depth -= 1
        n_cuts[column] = found - first


class Mdlp:
    """Cuts columns against one vector of class numbers. Missing values are left out."""

    def __init__(self, labels: Codes, n_classes: int) -> None:
        self._labels, self._n_classes = np.array(labels, dtype=np.int32), n_classes
        n = len(labels)
        self._scale = 2.0 ** (59 - math.ceil(math.log2(n * math.log(n + 1) + 2)))
        self._plogp = np.empty(n + 1, dtype=np.int64)
        _fixed_plogp(self._scale, self._plogp)

    def cut_points(self, values: Floats, *, r_order: bool = False) -> list[Floats]:
        """The cuts of each row of `values`, sorted or as R lists them.

        R lists cuts by the left end of the interval they split, then by value.
        """
        values = as_argument(values, np.float64)
        cuts, starts = np.empty(values.size), np.empty(values.size, dtype=np.int64)
        n_cuts = np.empty(len(values), dtype=np.int64)
        order = np.argsort(values, axis=1)
        _cut_columns(
            values, order, self._labels, self._n_classes, self._plogp, self._scale, cuts, starts, n_cuts
        )
        ends = np.cumsum(n_cuts).tolist()
        found = int(n_cuts.sum())
        keys = [cuts[:found], *([starts[:found]] if r_order else []), np.repeat(np.arange(len(ends)), n_cuts)]
        listed = cuts[np.lexsort(keys)]
        return [listed[start:stop] for start, stop in zip([0, *ends], ends, strict=False)]
