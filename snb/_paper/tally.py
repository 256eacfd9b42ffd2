"""Counting what the naive Bayes of every subset predicts, without refitting any.

A subset's scores are a sum of cached terms. One class's terms for 64 rows are laid out once, in single
precision, and shared by all subsets while they are in cache. A row whose best two classes are closer than
that precision can tell is redone as R would do it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from snb._decision.measures import Tally
from snb._model.counting import CountTables
from snb._paper.vector import LANES, add_rows
from snb._rcompat.rounding import extended_add
from snb._runtime.arrays import Codes, Floats, Ints, Mask, Singles, Unsigned
from snb._runtime.compiling import inner, kernel
from snb._runtime.threads import spans, thread_map

_TILE = 104  # features whose terms fit in the first-level cache
_BATCH = 256  # subsets whose sums fit in the second
_TERMS_A_TASK = 2**27
_SINGLE_ROUNDING = 2.0**-24


class _Terms(NamedTuple):
    codes: Codes
    first: Ints
    logs: Floats
    prior: Floats


class _Subsets(NamedTuple):
    members: Unsigned  # end to end
    bounds: Ints  # (subsets, tiles + 1): where a subset's members in each tile of features begin
    margins: Singles  # more than single precision can move the gap between two scores


class _Rank(NamedTuple):
    """For each subset and row of a block: the best two scores so far, and the best one's class."""

    top: Singles
    second: Singles
    winner: Unsigned


class _Counts(NamedTuple):
    confusion: Ints  # (subsets, predicted class, wrong or right)
    costs: Floats  # (cost matrices, subsets)


@inner
def _exact_class(terms: _Terms, members: Unsigned, row: int, high: Floats, low: Floats) -> int:
    """R's choice for one row; `high` and `low` are scratch."""
    for k in range(len(high)):
        high[k] = low[k] = 0.0
    for j in members:
        logs = terms.logs[terms.first[j] + terms.codes[j, row]]
        for k in range(len(high)):
            high[k], low[k] = extended_add(high[k], low[k], logs[k])
    winner, best = 0, -np.inf
    for k in range(len(high)):
        score = terms.prior[k] + (high[k] + low[k])
        if score > best:
            winner, best = k, score
    return winner


@inner
def _rank_class(k: int, prior: float, cached: Singles, subsets: _Subsets, sums: Singles, rank: _Rank) -> None:
    """Score class `k` for every subset from its `cached` terms, and enter it in the ranking."""
    n_subsets, n_tiles = len(subsets.bounds), subsets.bounds.shape[1] - 1
    for first in range(0, n_subsets, _BATCH):
        count = min(_BATCH, n_subsets - first)
        for s in range(count):
            for i in range(LANES):
                sums[s, i] = prior
        for tile in range(n_tiles):
            for s in range(count):
                start, stop = subsets.bounds[first + s, tile], subsets.bounds[first + s, tile + 1]
                add_rows(cached, subsets.members, start, stop, sums, s)
        scores, at = sums.reshape(-1), np.uint64(first * LANES)
        for i in range(np.uint64(count * LANES)):
            score, top, second = scores[i], rank.top[at + i], rank.second[at + i]
            wins = score > top
            loser = top if wins else score  # not min and max, whose care for NaN is slow
            rank.winner[at + i] += np.uint32(wins) * (np.uint32(k) - rank.winner[at + i])
            rank.second[at + i] = loser if loser > second else second
            rank.top[at + i] = score if wins else top


@kernel
def _tally_rows(
    start: int, stop: int, y: Codes, terms: _Terms, subsets: _Subsets, costs: Floats, out: _Counts
) -> None:
    p, n_classes, cells = len(terms.first), len(terms.prior), len(subsets.margins) * LANES
    cached, sums = np.empty((p, LANES), np.float32), np.empty((_BATCH, LANES), np.float32)
    rank = _Rank(np.empty(cells, np.float32), np.empty(cells, np.float32), np.empty(cells, np.uint32))
    high, low = np.empty(n_classes), np.empty(n_classes)
    for block in range(start, stop, LANES):
        n = min(LANES, stop - block)
        truth = y[block : block + n]
        for i in range(cells):
            rank.top[i] = rank.second[i] = -np.inf
        for k in range(n_classes):
            for j in range(p):
                codes = terms.codes[j, block : block + n]
                for i in range(LANES):
                    cached[j, i] = terms.logs[np.uint64(terms.first[j] + codes[i]), k] if i < n else 0.0
            _rank_class(k, terms.prior[k], cached, subsets, sums, rank)
        for s, margin in enumerate(subsets.margins):
            top, second, winner = rank.top[s * LANES :], rank.second[s * LANES :], rank.winner[s * LANES :]
            unsure = False
            for i in range(LANES):
                unsure |= top[i] - second[i] <= margin
            for i in range(n if unsure else 0):
                if top[i] - second[i] <= margin:
                    members = subsets.members[subsets.bounds[s, 0] : subsets.bounds[s, -1]]
                    winner[i] = _exact_class(terms, members, block + i, high, low)
            if n == LANES and n_classes <= 8:  # a vector pass a class beats a scalar one over the rows
                for k in range(n_classes):
                    packed = np.uint32(0)  # predictions, and hits times 256
                    for i in range(LANES):
                        step = np.uint32(257 if truth[i] == np.int32(k) else 1)
                        packed = np.uint32(packed + (step if winner[i] == np.uint32(k) else np.uint32(0)))
                    out.confusion[s, k, 0] += (packed & 255) - (packed >> 8)
                    out.confusion[s, k, 1] += packed >> 8
            else:
                for i in range(n):
                    out.confusion[s, winner[i], np.uint32(winner[i] == truth[i])] += 1
            for matrix in range(len(costs)):
                for i in range(n):
                    out.costs[matrix, s] += costs[matrix, truth[i], winner[i]]


def _describe(masks: Mask, terms: _Terms) -> _Subsets:
    n_subsets, p = masks.shape
    cells, starts = np.flatnonzero(masks), p * np.arange(n_subsets)
    bounds = np.searchsorted(cells, starts[:, None] + np.append(np.arange(0, p, _TILE), p))
    sizes = bounds[:, -1] - bounds[:, 0]
    members = (cells - np.repeat(starts, sizes)).astype(np.uint32)
    largest = np.maximum.reduceat(np.abs(terms.logs).max(axis=1), terms.first - 1)
    # No partial sum of a subset is larger than the prior plus that many of the largest terms.
    reach = np.append(0, np.cumsum(np.sort(largest)[::-1]))[sizes] + np.abs(terms.prior).max() + 1
    return _Subsets(members, bounds, (2 * (sizes + 3) * _SINGLE_ROUNDING * reach).astype(np.float32))


def tally_subsets(
    masks: Mask,
    tables: CountTables,
    codes: Codes,
    y: Codes,
    start: int,
    costs: list[Floats],
    threads: int,
) -> tuple[Tally, Floats]:
    """Each subset's tally on the rows from `start` on, and its mean under each cost matrix."""
    n_subsets, n_classes, n_rows = len(masks), len(tables.class_counts), len(y) - start
    terms = _Terms(codes, tables.first, tables.logs(), tables.log_prior())
    subsets = _describe(masks, terms)
    matrices = np.array(costs, dtype=np.float64).reshape(-1, n_classes, n_classes)
    actual = np.bincount(y[start:], minlength=n_classes)

    def empty() -> _Counts:
        return _Counts(np.zeros((n_subsets, n_classes, 2), dtype=np.int64), np.zeros((len(costs), n_subsets)))

    def count(span: tuple[int, int]) -> _Counts:
        out = empty()
        _tally_rows(start + span[0], start + span[1], y, terms, subsets, matrices, out)
        return out

    work = (len(subsets.members) + 8 * n_subsets) * n_classes * LANES  # a block's
    tasks = spans(n_rows, LANES * max(1, _TERMS_A_TASK // work))
    total = empty()
    for batch in spans(len(tasks), 16 * threads):  # in batches, to bound the partial counts held
        for part in thread_map(count, tasks[slice(*batch)], threads):
            total = _Counts(total.confusion + part.confusion, total.costs + part.costs)
    return Tally(actual, total.confusion[..., 1], total.confusion.sum(axis=2)), total.costs / n_rows
