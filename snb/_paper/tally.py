"""Counting what the naive Bayes of every subset predicts, without refitting any.

A subset's score for a row and class is the log prior plus one term, log P(bin | class), for each of its
features. One class's terms for a block of rows are looked up once, in single precision, and shared by all
subsets while they are in cache. A row whose best two classes are closer than that precision can tell is
scored again as R would score it, so the predictions are R's whatever the order of the fast additions.

References
----------
Higham, N. J. (2002). Accuracy and Stability of Numerical Algorithms, 2nd edition, chapter 4. SIAM.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from snb._data.weights import at
from snb._decision.measures import Tally
from snb._rcompat.rounding import extended_add
from snb._runtime.arrays import Codes, Floats, Ints, Mask, Singles, Unsigned
from snb._runtime.compiling import inner, kernel
from snb._runtime.threads import spans, thread_map

_BLOCK = 64  # rows scored together: several vector registers' worth, and few enough to count in a byte
_TILE = 104  # features whose terms for a block (26 kB) fit in a first-level cache
_BATCH = 256  # subsets whose scores for a block (64 kB) fit in a second-level cache; a byte numbers them
_TERMS_PER_PASS = 8  # as written out in `_add_terms`; 4 and 12 were both slower
_FEW_CLASSES = 8  # up to here, a vectorised pass for each class counts faster than one scalar pass
_TERMS_PER_TASK = 2**27  # some milliseconds: worth a thread, and Ctrl-C does not wait long
_RANKING_COST = 8  # of one score, in terms added; it only sizes the tasks
_TASKS_PER_THREAD = 16  # started at a time, which bounds the partial counts held in memory
_SINGLE_ROUNDING = 2.0**-24  # the largest relative error of one rounding to single precision


class LogTables(NamedTuple):
    """The naive Bayes of all features, from which that of any subset is read.

    Bin b of feature j is row `first[j] + b` of `logs`, so the row before its first bin is for missing values.
    """

    logs: Floats  # (n_bins + n_features, n_classes): log P(bin | class)
    first: Ints  # (n_features,)
    log_prior: Floats  # (n_classes,), up to a constant


class _Subsets(NamedTuple):
    """The features of each subset."""

    members: Unsigned  # those of subset s, rising, are members[bounds[s]:bounds[s + 1]]
    bounds: Ints  # (n_subsets + 1,)
    margins: Singles  # (n_subsets,): more than single precision can move the gap between two scores


class _Passes(NamedTuple):
    """The additions that score every subset. One pass adds eight features' terms to one subset's scores."""

    features: Unsigned  # (n_passes, 8), padded with n_features, whose terms are 0
    subset: NDArray[np.uint8]  # (n_passes,): numbered within its batch
    bounds: Ints  # (n_batches + 1,): where each batch's passes begin


class _BestTwo(NamedTuple):
    """For each subset and row of a block, flattened: the best two scores so far, and the best one's class."""

    top: Singles
    second: Singles
    winner: Unsigned


class _Counts(NamedTuple):
    """Totals over some rows."""

    predictions: Floats  # (n_subsets, n_classes, 2): how often each class is predicted, wrongly and rightly
    costs: Floats  # (n_cost_matrices, n_subsets)


def _list_subsets(masks: Mask, tables: LogTables) -> _Subsets:
    """The members and rounding margins of the subsets that `masks` (n_subsets, n_features) marks.

    A score of m terms and a prior is rounded once on conversion and, in whatever order it is summed, in at
    most m additions; adding 0 is exact. Its error is therefore about (m + 1) u B at most, where u is the unit
    of rounding and B bounds the sum of the magnitudes. The margin, 2 (m + 3) u B, covers two scores and
    their subtraction. B is the largest prior plus the largest terms of the m features where those are
    largest, plus 1.
    """
    n_subsets, n_features = masks.shape
    cells, starts = np.flatnonzero(masks), n_features * np.arange(n_subsets + 1)
    bounds = np.searchsorted(cells, starts)
    sizes = bounds[1:] - bounds[:-1]
    members = (cells - np.repeat(starts[:-1], sizes)).astype(np.uint32)
    largest = np.maximum.reduceat(np.abs(tables.logs).max(axis=1), tables.first - 1)
    magnitude = np.append(0, np.cumsum(np.sort(largest)[::-1]))[sizes] + np.abs(tables.log_prior).max() + 1
    return _Subsets(members, bounds, (2 * (sizes + 3) * _SINGLE_ROUNDING * magnitude).astype(np.float32))


@kernel
def _fill_passes(subsets: _Subsets, n_features: int, out: _Passes) -> None:
    """Cut each subset's members into passes, and order a batch's passes by the tile of their first feature.

    All subsets of the batch then use one tile's terms before any goes on to the next tile.
    """
    n_subsets, n_passes = len(subsets.margins), 0
    position = subsets.bounds.copy()  # of each subset's first member that is not yet in a pass
    for batch in range(len(out.bounds) - 1):
        for tile_start in range(0, n_features, _TILE):
            for s in range(batch * _BATCH, min((batch + 1) * _BATCH, n_subsets)):
                stop = subsets.bounds[s + 1]
                while position[s] < stop and subsets.members[position[s]] < tile_start + _TILE:
                    for i in range(min(_TERMS_PER_PASS, stop - position[s])):
                        out.features[n_passes, i] = subsets.members[position[s] + i]
                    out.subset[n_passes] = s % _BATCH
                    position[s] += _TERMS_PER_PASS
                    n_passes += 1
        out.bounds[batch + 1] = n_passes


def _plan_passes(subsets: _Subsets, n_features: int) -> _Passes:
    """The passes, which are the same for every class and block of rows."""
    n_passes = int(np.ceil(np.diff(subsets.bounds) / _TERMS_PER_PASS).sum())
    passes = _Passes(
        np.full((n_passes, _TERMS_PER_PASS), n_features, dtype=np.uint32),
        np.empty(n_passes, dtype=np.uint8),
        np.zeros(len(spans(len(subsets.margins), _BATCH)) + 1, dtype=np.int64),
    )
    _fill_passes(subsets, n_features, passes)
    return passes


@inner
def _add_terms(work: Singles, passes: _Passes, batch: int) -> None:
    """Add the terms of its features to the scores of each subset of a batch. This is the innermost loop.

    `work` is a flattened (256 + n_features + 1, 64) array: the batch's scores, each feature's terms,
    and a row of zeros. The compiler can prove that scores and terms never overlap, because they share one
    array of constant width in which a score's row number is a byte and a term's is at least 256. With two
    arrays it tests for overlap before each pass, and the loop took 1.8 times as long on x86-64. Eight
    terms a pass share one load and one store of the scores.
    """
    width, terms, features = np.uint64(_BLOCK), np.uint64(_BATCH * _BLOCK), passes.features
    for step in range(np.uint64(passes.bounds[batch]), np.uint64(passes.bounds[batch + 1])):
        scores = width * passes.subset[step]
        a, b = terms + width * features[step, 0], terms + width * features[step, 1]
        c, d = terms + width * features[step, 2], terms + width * features[step, 3]
        e, f = terms + width * features[step, 4], terms + width * features[step, 5]
        g, h = terms + width * features[step, 6], terms + width * features[step, 7]
        for i in range(width):
            first_four = (work[a + i] + work[b + i]) + (work[c + i] + work[d + i])
            last_four = (work[e + i] + work[f + i]) + (work[g + i] + work[h + i])
            work[scores + i] += first_four + last_four


@inner
def _score_class(k: int, log_prior: float, work: Singles, passes: _Passes, best: _BestTwo) -> None:
    """Score class `k`, whose terms are in `work`, for every subset and row of a block, and update `best`."""
    for batch in range(len(passes.bounds) - 1):
        offset = np.uint64(batch * _BATCH * _BLOCK)
        n_scores = np.uint64(min(_BATCH * _BLOCK, len(best.top) - batch * _BATCH * _BLOCK))
        for i in range(n_scores):
            work[i] = log_prior
        _add_terms(work, passes, batch)
        for i in range(n_scores):
            at = offset + i
            score, top, second = work[i], best.top[at], best.second[at]
            wins, winner = score > top, best.winner[at]
            loser = top if wins else score  # not min and max, whose care for NaN is slow
            best.winner[at] = np.uint32(k) if wins else winner
            best.second[at] = loser if loser > second else second
            best.top[at] = score if wins else top


@inner
def _exact_class(
    tables: LogTables, codes: Codes, members: Unsigned, row: int, high: Floats, low: Floats
) -> int:
    """R's prediction for one row from the features `members`: the first class with the highest score.

    The terms are summed in feature order and extended precision; `high` and `low` (n_classes,) are scratch.
    """
    for k in range(len(high)):
        high[k] = low[k] = 0.0
    for j in members:
        logs = tables.logs[tables.first[j] + codes[j, row]]
        for k in range(len(high)):
            high[k], low[k] = extended_add(high[k], low[k], logs[k])
    winner, best = 0, -np.inf
    for k in range(len(high)):
        score = tables.log_prior[k] + (high[k] + low[k])
        if score > best:
            winner, best = k, score
    return winner


@kernel
def _tally_rows(
    start: int,
    stop: int,
    tables: LogTables,
    codes: Codes,
    y: Codes,
    subsets: _Subsets,
    passes: _Passes,
    costs: Floats,
    weights: Floats,
    out: _Counts,
) -> None:
    """Add every subset's predictions for the rows `start` to `stop`, and their costs, to `out`.

    `codes` is (n_features, n_rows), `y` (n_rows,) and `costs` (n_cost_matrices, true class, predicted class).
    `weights` is (n_rows,), or empty if all are 1.
    A short last block is padded with zeros, so that the vectorised loops have a constant length.
    """
    n_features, n_classes, n_scores = len(tables.first), len(tables.log_prior), len(subsets.margins) * _BLOCK
    work = np.empty((_BATCH + n_features + 1) * _BLOCK, np.float32)
    terms = work[_BATCH * _BLOCK :].reshape(n_features + 1, _BLOCK)
    for i in range(_BLOCK):
        terms[n_features, i] = 0.0
    best = _BestTwo(
        np.empty(n_scores, np.float32), np.empty(n_scores, np.float32), np.empty(n_scores, np.uint32)
    )
    high, low, ones = np.empty(n_classes), np.empty(n_classes), np.empty(_BLOCK)
    for i in range(_BLOCK):
        ones[i] = 1.0
    for block in range(start, stop, _BLOCK):
        n = min(_BLOCK, stop - block)
        truth = y[block : block + n]
        own_weights = weights[block : block + n] if len(weights) else ones
        for i in range(n_scores):
            best.top[i] = best.second[i] = -np.inf
        for k in range(n_classes):
            for j in range(n_features):
                bins, first = codes[j, block : block + n], tables.first[j]
                for i in range(_BLOCK):
                    terms[j, i] = tables.logs[np.uint64(first + bins[i]), k] if i < n else 0.0
            _score_class(k, tables.log_prior[k], work, passes, best)

        for s, margin in enumerate(subsets.margins):
            top, second, winner = best.top[s * _BLOCK :], best.second[s * _BLOCK :], best.winner[s * _BLOCK :]
            any_close = False  # near-ties are rare, so a vectorised pass looks for one first
            for i in range(_BLOCK):
                any_close |= top[i] - second[i] <= margin
            for i in range(n if any_close else 0):
                if top[i] - second[i] <= margin:
                    members = subsets.members[subsets.bounds[s] : subsets.bounds[s + 1]]
                    winner[i] = _exact_class(tables, codes, members, block + i, high, low)

            if n == _BLOCK and n_classes <= _FEW_CLASSES and not len(weights):
                for k in range(n_classes):
                    both = np.uint32(0)  # one sum for two counts: predictions of k + 256 * correct ones
                    for i in range(_BLOCK):
                        step = np.uint32(1 + 256 if truth[i] == np.int32(k) else 1)
                        both = np.uint32(both + (step if winner[i] == np.uint32(k) else np.uint32(0)))
                    predicted, correct = both % 256, both // 256
                    out.predictions[s, k, 0] += predicted - correct
                    out.predictions[s, k, 1] += correct
            else:
                for i in range(n):
                    out.predictions[s, winner[i], 1 if winner[i] == truth[i] else 0] += own_weights[i]
            for matrix in range(len(costs)):
                for i in range(n):
                    out.costs[matrix, s] += own_weights[i] * costs[matrix, truth[i], winner[i]]


def tally_subsets(
    masks: Mask,
    tables: LogTables,
    codes: Codes,
    y: Codes,
    start: int,
    costs: list[Floats],
    threads: int,
    weights: Floats | None = None,
) -> tuple[Tally, Floats]:
    """Each subset's tally on the rows from `start` on, and its mean costs (len(costs), n_subsets).

    `masks` is (n_subsets, n_features), `codes` (n_features, n_rows) and `y` (n_rows,). The tasks do not
    depend on `threads`, so neither does the rounding of the costs.
    """
    n_subsets, n_classes, n_rows = len(masks), len(tables.log_prior), len(y) - start
    subsets = _list_subsets(masks, tables)
    passes = _plan_passes(subsets, len(tables.first))
    matrices = np.array(costs, dtype=np.float64).reshape(-1, n_classes, n_classes)
    actual = np.bincount(y[start:], at(weights, slice(start, None)), n_classes)
    row_weights = np.empty(0) if weights is None else weights

    def empty() -> _Counts:
        return _Counts(np.zeros((n_subsets, n_classes, 2)), np.zeros((len(costs), n_subsets)))

    def count(span: tuple[int, int]) -> _Counts:
        out = empty()
        _tally_rows(
            start + span[0], start + span[1], tables, codes, y, subsets, passes, matrices, row_weights, out
        )
        return out

    terms_per_block = (len(subsets.members) + _RANKING_COST * n_subsets) * n_classes * _BLOCK
    tasks = spans(n_rows, _BLOCK * max(1, _TERMS_PER_TASK // terms_per_block))
    total = empty()
    for started in spans(len(tasks), _TASKS_PER_THREAD * threads):
        for part in thread_map(count, tasks[slice(*started)], threads):
            total = _Counts(total.predictions + part.predictions, total.costs + part.costs)
    return Tally(actual, total.predictions[..., 1], total.predictions.sum(axis=2)), total.costs / actual.sum()
