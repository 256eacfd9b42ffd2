"""Counting what the naive Bayes of every subset predicts, without refitting any.

A subset's scores are a sum of cached terms. The terms of a block of rows are laid out once, in single
precision, and shared by all subsets while they are in cache. A row whose best two classes are closer than
that precision can tell is redone as R would do it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from snb._bayes.fitting import CountTables
from snb._extended import extended_add
from snb._jit import inner, kernel
from snb._scoring.measures import Tally
from snb._search.vector import LANES, sum_rows
from snb._threads import spans, thread_map

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]

_CACHE_BYTES = 2**18
_TERMS_A_TASK = 2**29
_SINGLE_ROUNDING = 2.0**-24


class _Terms(NamedTuple):
    codes: NDArray[np.int32]
    first: Ints
    logs: Floats
    prior: Floats


class _Subsets(NamedTuple):
    members: NDArray[np.uint32]  # end to end
    bounds: Ints
    margins: Singles  # more than single precision can move the gap between two scores


class _Counts(NamedTuple):
    hits: Ints
    predicted: Ints
    costs: Floats  # (cost matrices, subsets)


@inner
def _exact_class(terms: _Terms, members: NDArray[np.uint32], row: int, rough: Singles, bar: float) -> int:
    """R's choice among the classes whose `rough` score reaches `bar`."""
    winner, best = 0, -np.inf
    for k in range(len(rough)):
        if rough[k] >= bar:
            high, low = 0.0, 0.0
            for j in members:
                high, low = extended_add(high, low, terms.logs[terms.first[j] + terms.codes[j, row], k])
            score = terms.prior[k] + (high + low)
            if score > best:
                winner, best = k, score
    return winner


@kernel
def _tally_rows(
    start: int,
    stop: int,
    y: NDArray[np.int32],
    block: int,
    terms: _Terms,
    subsets: _Subsets,
    costs: Floats,
    out: _Counts,
) -> None:
    """Count rows `start` to `stop`, which are grouped by class, `block` at a time."""
    p, n_classes = len(terms.first), len(terms.prior)
    width = (block * n_classes + LANES - 1) // LANES * LANES
    cached = np.empty((p + 1) * width, np.float32)  # (feature, class, row), and the prior last
    scores, bars = np.empty(width, np.float32), np.empty(block, np.float32)
    votes = np.empty(n_classes, np.int64)
    for cell in range(len(cached)):
        cached[cell] = terms.prior[min(cell % width // block, n_classes - 1)] if cell >= p * width else 0.0
    while start < stop:
        truth, n = y[start], 1
        while n < block and start + n < stop and y[start + n] == truth:
            n += 1
        for j in range(p):
            for i in range(n):
                logs = terms.logs[terms.first[j] + terms.codes[j, start + i]]
                for k in range(n_classes):
                    cached[np.uint64(j * width + k * block + i)] = logs[k]
        for s in range(len(subsets.margins)):
            members = subsets.members[subsets.bounds[s] : subsets.bounds[s + 1]]
            sum_rows(cached, p, members, scores)
            for i in range(n):
                bars[i] = scores[i]
            for k in range(1, n_classes):
                for i in range(n):
                    bars[i] = max(bars[i], scores[np.uint64(k * block + i)])
            for i in range(n):
                bars[i] -= subsets.margins[s]
            total = 0
            for k in range(n_classes):
                count = 0
                for i in range(n):
                    count += scores[np.uint64(k * block + i)] >= bars[i]
                votes[k] = count
                total += count
            i = 0
            while total > n:  # some row has two classes near the top
                rough = scores[i : n_classes * block : block]
                near = 0
                for k in range(n_classes):
                    near += rough[k] >= bars[i]
                if near > 1:
                    for k in range(n_classes):
                        votes[k] -= rough[k] >= bars[i]
                    votes[_exact_class(terms, members, start + i, rough, bars[i])] += 1
                    total -= near - 1
                i += 1
            out.hits[s, truth] += votes[truth]
            for k in range(n_classes):
                out.predicted[s, k] += votes[k]
                for matrix in range(len(costs)):
                    out.costs[matrix, s] += votes[k] * costs[matrix, truth, k]
        start += n


def _describe(masks: NDArray[np.bool_], tables: CountTables, terms: _Terms) -> _Subsets:
    sizes = np.count_nonzero(masks, axis=1)
    members = (np.flatnonzero(masks) % masks.shape[1]).astype(np.uint32)
    bounds = np.concatenate([[0], np.cumsum(sizes)])
    largest = np.maximum.reduceat(np.abs(terms.logs).max(axis=1), tables.first - 1)
    running = np.concatenate([[0], np.cumsum(largest[members])])
    reach = np.diff(running[bounds]) + np.abs(terms.prior).max() + 1  # no partial sum is larger
    return _Subsets(members, bounds, (2 * (sizes + 3) * _SINGLE_ROUNDING * reach).astype(np.float32))


def tally_subsets(
    masks: NDArray[np.bool_],
    tables: CountTables,
    codes: NDArray[np.int32],
    y: NDArray[np.int32],
    start: int,
    costs: list[Floats],
    threads: int,
) -> tuple[Tally, Floats]:
    """Each subset's tally on the rows from `start` on, and its mean under each cost matrix."""
    (n_subsets, p), n_classes, n_rows = masks.shape, len(tables.class_counts), len(y) - start
    terms = _Terms(codes, tables.first, tables.logs(), tables.log_prior())
    subsets = _describe(masks, tables, terms)
    matrices = np.array(costs, dtype=np.float64).reshape(-1, n_classes, n_classes)
    actual = np.bincount(y[start:], minlength=n_classes)
    block = int(np.clip(min(_CACHE_BYTES // (4 * p * n_classes), actual.max() + 7) // 8 * 8, 8, 256))

    def empty() -> _Counts:
        hits, predicted = np.zeros((2, n_subsets, n_classes), dtype=np.int64)
        return _Counts(hits, predicted, np.zeros((len(costs), n_subsets)))

    def count(span: tuple[int, int]) -> _Counts:
        out = empty()
        _tally_rows(start + span[0], start + span[1], y, block, terms, subsets, matrices, out)
        return out

    work = (len(subsets.members) + 8 * n_subsets) * n_classes  # a row's
    pieces = max(n_rows * work // _TERMS_A_TASK, 4 if n_rows * work > 2**24 else 1)
    tasks = spans(n_rows, -(-n_rows // (pieces * block)) * block)
    total = empty()
    for batch in spans(len(tasks), 16 * threads):  # in batches, to bound the partial counts held
        for part in thread_map(count, tasks[slice(*batch)], threads):
            for whole, piece in zip(total, part, strict=True):
                whole += piece
    return Tally(actual, total.hits, total.predicted), total.costs / n_rows
