"""Boullé's (2007) criterion for a subset of features, and his multi-start fast forward-backward search.

With k of p features selected, the cost in nats is

    log(p + 1) + log C(p + k - 1, k) - sum over rows of log P(own class | selected features).

Each row's posterior is cached. Adding a feature then changes the last part by

    sum over rows of log(sum over classes of posterior * P(bin | class)) - log P(bin | own class),

and dropping one by the same with 1 / P, so trying a feature takes no exponential.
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

_MOST_PASSES = 5
_LEAST_GAIN = 1e-8  # above the rounding of a sum over rows


class _Posteriors(NamedTuple):
    """Each row's posterior, without the classes that are too far behind for one feature to matter."""

    ends: NDArray[np.uint64]
    classes: Unsigned
    values: Floats


@kernel
def _shift(scores: Floats, logs: Floats, codes: Codes, reach: float, out: _Posteriors) -> None:
    """Add `logs[code + 1]` to each row's scores, and renew the posteriors."""
    stop = 0
    for row in range(len(scores)):
        own, term, top = scores[row], logs[codes[row] + 1], -np.inf
        for k in range(len(own)):
            own[k] += term[k]
            top = max(top, own[k])
        start, total = stop, 0.0
        for k in range(len(own)):
            if top - own[k] < reach:
                odds = math.exp(own[k] - top)
                out.classes[stop], out.values[stop] = k, odds
                total += odds
                stop += 1
        for i in range(start, stop):
            out.values[i] /= total
        out.ends[row] = stop


@kernel
def _log_evidence(posteriors: _Posteriors, factors: Floats, codes: Codes) -> float:
    """The sum over rows of log(posterior . factors[code + 1])."""
    total, product, start = 0.0, 1.0, np.uint64(0)
    for row in range(len(codes)):
        level, stop, evidence = np.uint64(codes[row] + 1), posteriors.ends[row], 0.0
        for i in range(start, stop):
            evidence += posteriors.values[i] * factors[level, posteriors.classes[i]]
        start = stop
        if 1e-100 < evidence < 1e100 and 1e-200 < product < 1e200:  # one logarithm serves many rows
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
        self._own = np.add.reduceat((tables.counts * logs).sum(axis=1), tables.first - 1)
        self._reach = 37.0 - float(logs.min())  # exp(-37) is below the last place of a sum near 1
        p, n = codes.shape
        self._empty_cost = math.log(p + 1) - float(tables.class_counts @ (self._prior - math.log(n)))
        self._scores = np.empty((n, len(self._prior)))
        size = self._scores.size
        self._posteriors = _Posteriors(np.empty(n, np.uint64), np.empty(size, np.uint32), np.empty(size))
        self.clear()

    def clear(self) -> None:
        self.mask = np.zeros(len(self._codes), dtype=bool)
        self.cost, self._size = self._empty_cost, 0
        self._scores[:] = self._prior
        _shift(self._scores, np.zeros_like(self._logs[0]), self._codes[0], self._reach, self._posteriors)

    def change(self, j: int) -> float:
        """What adding feature `j`, or dropping it if it is selected, would add to the cost."""
        sign = -1 if self.mask[j] else 1
        k = max(self._size, self._size + sign)
        prior = math.log((len(self.mask) + k - 1) / k)  # log C(p + k - 1, k) - log C(p + k - 2, k - 1)
        evidence = _log_evidence(self._posteriors, np.exp(sign * self._logs[j]), self._codes[j])
        return evidence + sign * (prior - float(self._own[j]))

    def flip(self, j: int, change: float) -> None:
        sign = -1 if self.mask[j] else 1
        _shift(self._scores, sign * self._logs[j], self._codes[j], self._reach, self._posteriors)
        self.mask[j] = sign > 0
        self._size += sign
        self.cost += change


def _sweep(subset: Subset, features: NDArray[np.intp], stream: RandomStream) -> bool:
    """Flip, in random order, each of `features` that lowers the cost; return whether any did."""
    improved = False
    for j in features[stream.sample(len(features)) - 1].tolist():
        if (change := subset.change(j)) < -_LEAST_GAIN:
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
        for _ in range(_MOST_PASSES):
            added = _sweep(subset, np.flatnonzero(candidates & ~subset.mask), stream)
            dropped = _sweep(subset, np.flatnonzero(subset.mask), stream)
            if not (added or dropped):
                break
        if subset.cost < best_cost - _LEAST_GAIN:
            best, best_cost = np.flatnonzero(subset.mask), subset.cost
    return best, best_cost
