"""Boullé's (2007) criterion for a subset of features, and his multi-start fast forward-backward search.

With k of p features selected, the cost in nats is

    log(p + 1) + log C(p + k - 1, k) - sum over rows of log P(own class | selected features).

Each row's posterior is cached. Adding a feature then changes the last part by

    sum over rows of log(sum over classes of posterior * P(bin | class)) - log P(bin | own class),

and dropping one by the same with 1 / P, so trying a feature takes no exponential.

References
----------
Boullé, M. (2007). Compression-based averaging of selective naive Bayes classifiers. Journal of Machine
Learning Research 8, 1659-1685.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from snb._model.counting import CountTables
from snb._rcompat.random import RandomStream
from snb._runtime.arrays import Codes, Floats, Mask, Unsigned
from snb._runtime.compiling import kernel

_MAX_PASSES = 5  # forward and backward, from each start: a bound on the time of one descent
_MIN_GAIN = 1e-8  # above the rounding of a sum over rows
_NEGLIGIBLE_LOG_ODDS = 37.0  # exp(-37) is below the last place of a sum near 1

# A factor and a running product within these limits can be multiplied without overflow or underflow.
_MIN_FACTOR, _MAX_FACTOR = 1e-100, 1e100
_MIN_PRODUCT, _MAX_PRODUCT = 1e-200, 1e200


class _Posteriors(NamedTuple):
    """Each row's posterior, without the classes that are too far behind for one feature to matter."""

    ends: NDArray[np.uint64]  # (n_rows,): where each row's entries stop
    classes: Unsigned  # the rows' entries, end to end
    values: Floats  # their probabilities


@kernel
def _add_feature(scores: Floats, logs: Floats, codes: Codes, max_gap: float, out: _Posteriors) -> None:
    """Add `logs[code + 1]` to each row of `scores` (n_rows, n_classes), and write their softmax to `out`.

    `logs` (n_bins + 1, n_classes) starts with a row for missing values; negated, it drops the feature.
    Classes `max_gap` or more behind the best are left out, so that later sums skip them.
    """
    stop = 0
    for row in range(len(scores)):
        row_scores, term, top = scores[row], logs[codes[row] + 1], -np.inf
        for k in range(len(row_scores)):
            row_scores[k] += term[k]
            top = max(top, row_scores[k])
        start, total = stop, 0.0
        for k in range(len(row_scores)):
            if top - row_scores[k] < max_gap:
                odds = math.exp(row_scores[k] - top)
                out.classes[stop], out.values[stop] = k, odds
                total += odds
                stop += 1
        for i in range(start, stop):
            out.values[i] /= total
        out.ends[row] = stop


@kernel
def _log_evidence(posteriors: _Posteriors, factors: Floats, codes: Codes) -> float:
    """The sum over rows of log(posterior . factors[code + 1]); `factors` is (n_bins + 1, n_classes).

    Rows are multiplied together for as long as that is safe, so that one logarithm serves many.
    """
    total, product, start = 0.0, 1.0, np.uint64(0)
    for row in range(len(codes)):
        level, stop, evidence = np.uint64(codes[row] + 1), posteriors.ends[row], 0.0
        for i in range(start, stop):
            evidence += posteriors.values[i] * factors[level, posteriors.classes[i]]
        start = stop
        if _MIN_FACTOR < evidence < _MAX_FACTOR and _MIN_PRODUCT < product < _MAX_PRODUCT:
            product *= evidence
        else:
            total += math.log(product) + math.log(evidence)
            product = 1.0
    return total + math.log(product)


class Subset:
    """A subset of the features and its cost, changed one feature at a time."""

    def __init__(self, tables: CountTables, codes: Codes) -> None:
        self._codes, self._prior, logs = codes, tables.log_prior(), tables.logs()
        self._logs = np.split(logs, tables.first[1:] - 1)
        self._true_class_logs = np.add.reduceat((tables.counts * logs).sum(axis=1), tables.first - 1)
        self._max_gap = _NEGLIGIBLE_LOG_ODDS - float(logs.min())  # still negligible after any one feature
        p, n = codes.shape
        self._empty_cost = math.log(p + 1) - float(tables.class_counts @ (self._prior - math.log(n)))
        self._scores = np.empty((n, len(self._prior)))
        size = self._scores.size
        self._posteriors = _Posteriors(np.empty(n, np.uint64), np.empty(size, np.uint32), np.empty(size))
        self.clear()

    def clear(self) -> None:
        """Go back to the empty subset, whose posteriors are the prior."""
        self.mask = np.zeros(len(self._codes), dtype=bool)
        self.cost, self._size = self._empty_cost, 0
        self._scores[:] = self._prior
        _add_feature(
            self._scores, np.zeros_like(self._logs[0]), self._codes[0], self._max_gap, self._posteriors
        )

    def change(self, j: int) -> float:
        """What adding feature `j`, or dropping it if it is selected, would add to the cost."""
        sign = -1 if self.mask[j] else 1
        k = max(self._size, self._size + sign)
        prior = math.log((len(self.mask) + k - 1) / k)  # log C(p + k - 1, k) - log C(p + k - 2, k - 1)
        evidence = _log_evidence(self._posteriors, np.exp(sign * self._logs[j]), self._codes[j])
        return evidence + sign * (prior - float(self._true_class_logs[j]))

    def flip(self, j: int, change: float) -> None:
        """Add feature `j`, or drop it if it is selected; `change` is the result of `change(j)`."""
        sign = -1 if self.mask[j] else 1
        _add_feature(self._scores, sign * self._logs[j], self._codes[j], self._max_gap, self._posteriors)
        self.mask[j] = sign > 0
        self._size += sign
        self.cost += change


def _sweep(subset: Subset, features: NDArray[np.intp], stream: RandomStream) -> bool:
    """Flip, in random order, each of `features` that lowers the cost; return whether any did."""
    improved = False
    for j in features[stream.sample(len(features)) - 1].tolist():
        if (change := subset.change(j)) < -_MIN_GAIN:
            subset.flip(j, change)
            improved = True
    return improved


def search(
    subset: Subset, candidates: Mask, n_starts: int, stream: RandomStream
) -> tuple[NDArray[np.intp], float]:
    """The cheapest subset, and its cost, over `n_starts` descents from the empty set."""
    best, best_cost = np.flatnonzero(subset.mask), subset.cost
    for _ in range(n_starts):
        subset.clear()
        for _ in range(_MAX_PASSES):
            added = _sweep(subset, np.flatnonzero(candidates & ~subset.mask), stream)
            dropped = _sweep(subset, np.flatnonzero(subset.mask), stream)
            if not (added or dropped):
                break
        if subset.cost < best_cost - _MIN_GAIN:
            best, best_cost = np.flatnonzero(subset.mask), subset.cost
    return best, best_cost
