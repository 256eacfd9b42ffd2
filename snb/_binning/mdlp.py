"""Fayyad and Irani's (1993) MDLP cut points, in one sort and linear scans.

An interval of n rows is cut where the weighted class entropy of its two sides is least. The cut is accepted,
and each side is cut in turn, if the fall in entropy is at least

    (log(n - 1) + log(3^k - 2) - (k H - k_left H_left - k_right H_right)) / n,

where H is the entropy of an interval and k its number of classes.

The scans run in fixed point, where a running sum gathers no error. Only the best cut and its near-ties are
then evaluated, in R's order of operations and precision.

References
----------
Fayyad, U. M. and Irani, K. B. (1993). Multi-interval discretization of continuous-valued attributes for
classification learning. Proceedings of the 13th International Joint Conference on Artificial Intelligence,
1022-1027.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from snb._rcompat.probabilities import count_logs
from snb._rcompat.rounding import extended_add
from snb._runtime.arrays import Codes, Floats, Ints, Unsigned
from snb._runtime.compiling import ELEMENT, ONE_LOOP, STEP, as_argument, inner, inner_or, kernel_if_large

_FIXED_POINT_BITS = 59  # n log n is scaled to below 2**59, so no sum of a few such terms reaches _NO_CUT
LOWEST = float(np.finfo(np.float64).min)  # the most negative finite number
_NO_CUT = 2**62  # added to the cost of a cut between equal values
_NEAR_TIE = 1e-12  # in nats a row; R's rounding moves an entropy by under 1e-14
_TRUNCATION_UNITS = 4  # for each class and for the sizes: two costs, of two truncated table entries each
_MANY_CLASSES = 600  # 3^k overflows from k = 647, and long before that log(3^k - 2) rounds to k log 3


@inner
def _entropy(counts: NDArray[Any], n: float) -> tuple[float, int]:
    """-sum(p log p) of `counts` (n_classes,), which sum to `n`, as R rounds it; and how many are not 0."""
    high, low, n_present = 0.0, 0.0, 0
    for count in counts:
        if count:
            p = count / n
            high, low = extended_add(high, low, p * math.log(p))
            n_present += 1
    return -(high + low), n_present


@inner
def evaluate_cut(
    left: NDArray[Any], right: NDArray[Any], total: NDArray[Any], n_left: float, n: float
) -> tuple[float, bool]:
    """A cut's weighted entropy, and whether the MDL criterion accepts it, as R rounds them.

    `left` and `total` (n_classes,) count the `n_left` rows before the cut and all `n`; `right` is scratch.
    """
    for k in range(len(total)):
        right[k] = total[k] - left[k]
    h_left, k_left = _entropy(left, n_left)
    h_right, k_right = _entropy(right, n - n_left)
    h_total, k_total = _entropy(total, n)
    k_total = max(k_total, 1)  # `snb.r.mdlp` allows an interval in which no row has a class
    share = n_left / n
    weighted = share * h_left + (1.0 - share) * h_right
    partitions = math.log(3.0 ** float(k_total) - 2.0) if k_total < _MANY_CLASSES else k_total * math.log(3.0)
    delta = partitions - (k_total * h_total - k_left * h_left - k_right * h_right)
    return weighted, h_total - weighted >= math.log(n - 1) / n + delta / n


def _scan_cuts_plainly(x: Floats, y: Unsigned, plogp: Ints, left: Ints, total: Ints, cost: Ints) -> int:
    n, on_left = len(x), np.empty(len(x), dtype=np.int64)  # the earlier rows of each row's class
    by_class = np.argsort(y.astype(np.uint16 if len(total) <= 2**16 else np.uint32), kind="stable")
    on_left[by_class] = np.arange(n) - np.repeat(np.cumsum(total) - total, total)
    on_right = total[y] - on_left
    changes = (plogp[on_left + 1] - plogp[on_left]) - (plogp[on_right] - plogp[on_right - 1])
    cells = plogp[total].sum() + np.cumsum(changes[:-1])
    cost[: n - 1] = (plogp[1:n] + plogp[n - 1 : 0 : -1] - cells) | np.where(x[:-1] == x[1:], _NO_CUT, 0)
    return min(_NO_CUT, cost[: n - 1].min())


@kernel_if_large(lambda x, *_: 80 * STEP + 25 * len(x) * ELEMENT, _scan_cuts_plainly, ONE_LOOP)
def _scan_cuts(x: Floats, y: Unsigned, plogp: Ints, left: Ints, total: Ints, cost: Ints) -> int:
    """Fill `cost[i]` with n times the weighted entropy of a cut after row i, and return the least.

    `x` (n,) is sorted, with classes `y` and class counts `total`; `left` (n_classes,) is scratch. On each
    side n H = n log n - sum(c log c), and moving one row changes one count on each, so a cut costs O(1).
    `plogp[c]` is c log c, in the fixed point of the costs.
    """
    n = np.uint64(len(x))
    one = np.uint64(1)  # unsigned indices spare numba's check for negative ones
    cells = 0
    for k in range(len(total)):
        left[k] = 0
        cells += plogp[total[k]]
    least = _NO_CUT
    for i in range(n - one):
        on_left = np.uint64(left[y[i]])
        on_right = np.uint64(total[y[i]]) - on_left
        left[y[i]] = on_left + one
        cells += (plogp[on_left + one] - plogp[on_left]) - (plogp[on_right] - plogp[on_right - one])
        value = plogp[i + one] + plogp[n - i - one] - cells
        cost[i] = value | (_NO_CUT if x[i] == x[i + one] else 0)
        least = min(least, cost[i])
    return least


@inner
def midpoint(below: float, above: float) -> float:
    """A finite cut with `below <= cut < above`: the midpoint wherever that will do.

    The one pair with no such cut, -inf and `LOWEST`, gets -inf.
    """
    cut = (below + above) / 2.0
    if math.isinf(cut) or math.isnan(cut):
        cut = below / 2.0 + above / 2.0
    if below <= cut < above and math.isfinite(cut):
        return cut
    if math.isfinite(below):
        return below
    if math.isinf(above):
        return 0.0
    if above == LOWEST:
        return below
    return max(above - max(1.0, abs(above) * 2.0**-52), LOWEST)


def _sort_column_plainly(values: Floats, order: Ints, labels: Codes, x: Floats, y: Unsigned) -> int:
    x[:], y[:] = values[order], labels[order]
    return len(x) - int(np.count_nonzero(np.isnan(x)))


@kernel_if_large(lambda values, *_: 5 * len(values) * ELEMENT, _sort_column_plainly, ONE_LOOP)
def _sort_column(values: Floats, order: Ints, labels: Codes, x: Floats, y: Unsigned) -> int:
    """Put `values` and `labels` in `order` into `x` and `y`, all (n,); return how many are not NaN."""
    n_present = 0
    for i in range(len(order)):
        row = np.uint64(order[i])
        x[i], y[i] = values[row], labels[row]
        if not np.isnan(x[i]):
            n_present += 1
    return n_present


def _count_classes_plainly(y: Unsigned, counts: Ints) -> None:
    counts += np.bincount(y, minlength=len(counts))


@kernel_if_large(lambda y, _: 20 * STEP + 2 * len(y) * ELEMENT, _count_classes_plainly, ONE_LOOP)
def _count_classes(y: Unsigned, counts: Ints) -> None:
    for label in y:
        counts[label] += 1


@inner_or(lambda cost, limit: np.append(cost <= limit, True).argmax())
def _first_within(cost: Ints, limit: np.int64) -> int:
    """The position of the first cost that is at most `limit`, or the number of costs if none is."""
    for i in range(len(cost)):
        if cost[i] <= limit:
            return i
    return len(cost)


def _cutting_seconds(values: Floats, order: Ints, labels: Codes, n_classes: int, *_: Any) -> float:
    """A column has more intervals the more rows there are, and an interval costs more the more classes."""
    return len(values) * len(labels) ** 0.25 * (150 + 75 * n_classes) * STEP


@kernel_if_large(_cutting_seconds, allowance=1.5)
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
    """Find the cuts of each feature of `values` (p, n), given its sort `order` (p, n) and `labels` (n,).

    The cuts of all features fill `cuts` end to end, `n_cuts[j]` of them for feature j, and `starts` gets the
    first sorted row of the interval that each one splits. Of equally good cuts the first is taken. A stack
    of interval ends stands in for recursion, which could go n deep.
    """
    n_rows = values.shape[1]
    x, y = np.empty(n_rows), np.empty(n_rows, np.uint32)
    cost, ends = np.empty(n_rows, np.int64), np.empty(n_rows + 1, np.int64)
    left, right, total = (
        np.empty(n_classes, np.int64),
        np.empty(n_classes, np.int64),
        np.empty(n_classes, np.int64),
    )
    found = 0
    for column in range(values.shape[0]):
        first, start, depth = found, 0, 0
        ends[0] = _sort_column(values[column], order[column], labels, x, y)  # NaN sorts last
        while depth >= 0:  # depth first, left to right: the interval is start to ends[depth]
            stop = ends[depth]
            n, n_left = stop - start, 0
            part = y[start:stop]
            if n > 1 and x[start] < x[stop - 1]:
                for k in range(n_classes):
                    total[k] = 0
                _count_classes(part, total)
                if total[part[0]] < n or n == 2:  # of pure intervals, only a pair meets the threshold
                    least = _scan_cuts(x[start:stop], part, plogp, left, total, cost)
                    near = least + np.int64(_NEAR_TIE * n * scale) + _TRUNCATION_UNITS * (n_classes + 1)
                    for k in range(n_classes):
                        left[k] = 0
                    best, counted = np.inf, 0
                    while True:
                        i = counted + _first_within(cost[counted : n - 1], near)
                        if i == n - 1:
                            break
                        _count_classes(part[counted : i + 1], left)
                        counted = i + 1
                        weighted, accepted = evaluate_cut(left, right, total, counted, n)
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
        self._scale = 2.0 ** (_FIXED_POINT_BITS - math.ceil(math.log2(n * math.log(n + 1) + 2)))
        self._plogp = (count_logs(n) * self._scale).astype(np.int64)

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
