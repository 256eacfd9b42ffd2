"""Counting what the naive Bayes of every subset predicts, without refitting any.

The scores are summed in single precision. A row whose best two classes are closer than that precision can
tell is scored again as R would score it, so the predictions are R's whatever the order of the fast additions.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from snb._data.weights import at
from snb._decision.measures import Tally
from snb._paper.sums import (
    BATCH,
    BLOCK,
    LogTables,
    Passes,
    Subsets,
    add_terms,
    exact_pair_scores,
    exact_row_scores,
    list_subsets,
    plan_passes,
    work_space,
)
from snb._runtime.arrays import Codes, Floats, Mask, Singles, Unsigned
from snb._runtime.blas import one_blas_thread
from snb._runtime.compiling import ELEMENT, STEP, expecting_calls, inner, kernel_if_large
from snb._runtime.threads import spans, thread_map

_FEW_CLASSES = 8  # up to here, a vectorised pass for each class counts faster than one scalar pass
_TERMS_PER_TASK = 2**27  # some milliseconds: worth a thread, and Ctrl-C does not wait long
_RANKING_COST = 8  # of one score, in terms added; it only sizes the tasks
_TASKS_PER_THREAD = 16  # started at a time, which bounds the partial counts held in memory
_SCORES_AT_ONCE = 2**18  # without compiling: enough to spread Python's overhead, yet in cache
_TIED_CODES_AT_ONCE = 2**22  # features times near-ties scored again together, which bounds their memory


class _BestTwo(NamedTuple):
    """For each subset and row of a block, flattened: the best two scores so far, and the best one's class."""

    top: Singles
    second: Singles
    winner: Unsigned


class _Counts(NamedTuple):
    """Totals over some rows."""

    predictions: Floats  # (n_subsets, n_classes, 2): how often each class is predicted, wrongly and rightly
    costs: Floats  # (n_cost_matrices, n_subsets)


@inner
def _score_class(k: int, log_prior: float, work: Singles, passes: Passes, best: _BestTwo) -> None:
    """Score class `k`, whose terms are in `work`, for every subset and row of a block, and update `best`."""
    for batch in range(len(passes.bounds) - 1):
        offset = np.uint64(batch * BATCH * BLOCK)
        n_scores = np.uint64(min(BATCH * BLOCK, len(best.top) - batch * BATCH * BLOCK))
        for i in range(n_scores):
            work[i] = log_prior
        add_terms(work, passes, batch)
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
    tables: LogTables, codes: Codes, members: Unsigned, row: int, scores: Floats, low: Floats
) -> int:
    """R's prediction for one row from the features `members`: the first class with the highest score.

    `scores` and `low` (n_classes,) are scratch.
    """
    exact_row_scores(tables, codes[:, row], members, scores, low)
    winner, best = 0, -np.inf
    for k, score in enumerate(scores):
        if score > best:
            winner, best = k, score
    return winner


def _predict_plainly(tables: LogTables, codes: Codes, masks: Mask, margins: Singles) -> Mask:
    """Whether each class is each subset's prediction for each row: (n_classes, n_subsets, n_rows).

    The scores are a matrix product: the subsets' 0s and 1s times the features' terms. Where a second
    class is within the subset's margin of the best, the row is scored again exactly.
    """
    logs, log_prior = tables.logs.T.astype(np.float32, order="C"), tables.log_prior.astype(np.float32)
    members, n_classes = masks.astype(np.float32), len(log_prior)
    is_best = np.empty((n_classes, len(masks), codes.shape[1]), dtype=bool)
    with one_blas_thread():
        for start, stop in spans(
            codes.shape[1], max(BLOCK, _SCORES_AT_ONCE // (n_classes * sum(masks.shape)))
        ):
            scores = members @ logs.take(codes[:, start:stop] + tables.first[:, None], axis=1)
            scores += log_prior[:, None, None]
            is_best[:, :, start:stop] = scores >= scores.max(axis=0) - margins[:, None]
    n_best = is_best.sum(axis=0, dtype=np.min_scalar_type(n_classes))
    subset, row = np.divmod(np.flatnonzero(n_best != 1), codes.shape[1])
    for start, stop in spans(len(row), _TIED_CODES_AT_ONCE // len(codes)):
        s, i = subset[start:stop], row[start:stop]
        winner = exact_pair_scores(tables, codes[:, i], masks[s].T).argmax(axis=1)
        is_best[:, s, i] = winner == np.arange(n_classes)[:, None]
    return is_best


def _tally_rows_plainly(
    start: int,
    stop: int,
    tables: LogTables,
    codes: Codes,
    y: Codes,
    subsets: Subsets,
    passes: Passes,
    costs: Floats,
    weights: Floats,
    work: Singles,
    out: _Counts,
) -> None:
    codes, y, n_classes = codes[:, start:stop], y[start:stop], len(tables.log_prior)
    masks = np.zeros((len(subsets.margins), len(codes)), dtype=bool)
    masks[np.repeat(np.arange(len(masks)), np.diff(subsets.bounds)), subsets.members] = True
    is_predicted = _predict_plainly(tables, codes, masks, subsets.margins)
    if not len(weights) and not len(costs):
        is_true = y == np.arange(n_classes)[:, None, None]
        predicted = np.packbits(is_predicted, axis=2)  # bits are counted much faster than booleans
        for is_right in (0, 1):
            both = predicted & np.packbits(is_true == is_right, axis=2)
            out.predictions[:, :, is_right] += np.bitwise_count(both).sum(axis=2).T
        return
    weights = weights[start:stop] if len(weights) else np.ones(len(y))
    for s in range(len(masks)):
        winner = np.arange(n_classes) @ is_predicted[:, s]
        out.predictions[s] += np.bincount(2 * winner + (winner == y), weights, 2 * n_classes).reshape(-1, 2)
        if len(costs):  # `cumsum` adds in order, and `sum` does not
            out.costs[:, s] += np.cumsum(weights * costs[:, y, winner], axis=1)[:, -1]


def _tallying_seconds(
    start: int,
    stop: int,
    tables: LogTables,
    codes: Codes,
    y: Codes,
    subsets: Subsets,
    passes: Passes,
    costs: Floats,
    weights: Floats,
    *_: Any,
) -> float:
    n_subsets, n_classes = len(subsets.margins), len(tables.log_prior)
    per_prediction = n_classes * (1 + len(codes) / 50) + (8 if len(costs) or len(weights) else 0)
    per_row = n_subsets * per_prediction + 3 * len(codes) * n_classes
    return 150 * len(codes) * STEP + ((stop - start) * per_row + 5 * len(subsets.members)) * ELEMENT


@kernel_if_large(_tallying_seconds, _tally_rows_plainly, allowance=2.5)
def _tally_rows(
    start: int,
    stop: int,
    tables: LogTables,
    codes: Codes,
    y: Codes,
    subsets: Subsets,
    passes: Passes,
    costs: Floats,
    weights: Floats,
    work: Singles,
    out: _Counts,
) -> None:
    """Add every subset's predictions for the rows `start` to `stop`, and their costs, to `out`.

    `codes` is (n_features, n_rows), `y` (n_rows,) and `costs` (n_cost_matrices, true class, predicted class).
    `weights` is (n_rows,), or empty if all are 1, and `work` comes from `work_space`.
    A short last block is padded with zeros, so that the vectorised loops have a constant length.
    """
    n_features, n_classes, n_scores = len(tables.first), len(tables.log_prior), len(subsets.margins) * BLOCK
    terms = work[BATCH * BLOCK :].reshape(n_features + 1, BLOCK)
    best = _BestTwo(
        np.empty(n_scores, np.float32), np.empty(n_scores, np.float32), np.empty(n_scores, np.uint32)
    )
    high, low, ones = np.empty(n_classes), np.empty(n_classes), np.empty(BLOCK)
    for i in range(BLOCK):
        ones[i] = 1.0
    for block in range(start, stop, BLOCK):
        n = min(BLOCK, stop - block)
        truth = y[block : block + n]
        own_weights = weights[block : block + n] if len(weights) else ones
        for i in range(n_scores):
            best.top[i] = best.second[i] = -np.inf
        for k in range(n_classes):
            for j in range(n_features):
                bins, first = codes[j, block : block + n], tables.first[j]
                for i in range(BLOCK):
                    terms[j, i] = tables.logs[np.uint64(first + bins[i]), k] if i < n else 0.0
            _score_class(k, tables.log_prior[k], work, passes, best)

        for s, margin in enumerate(subsets.margins):
            top, second, winner = best.top[s * BLOCK :], best.second[s * BLOCK :], best.winner[s * BLOCK :]
            any_close = False  # near-ties are rare, so a vectorised pass looks for one first
            for i in range(BLOCK):
                any_close |= top[i] - second[i] <= margin
            for i in range(n if any_close else 0):
                if top[i] - second[i] <= margin:
                    members = subsets.members[subsets.bounds[s] : subsets.bounds[s + 1]]
                    winner[i] = _exact_class(tables, codes, members, block + i, high, low)

            if n == BLOCK and n_classes <= _FEW_CLASSES and not len(weights):
                for k in range(n_classes):
                    both = np.uint32(0)  # one sum for two counts: predictions of k + 256 * correct ones
                    for i in range(BLOCK):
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
    subsets = list_subsets(masks, tables, np.float32)
    passes = plan_passes(subsets, len(tables.first), np.float32)
    matrices = np.array(costs, dtype=np.float64).reshape(-1, n_classes, n_classes)
    actual = np.bincount(y[start:], at(weights, slice(start, None)), n_classes)
    row_weights = np.empty(0) if weights is None else weights

    def empty() -> _Counts:
        return _Counts(np.zeros((n_subsets, n_classes, 2)), np.zeros((len(costs), n_subsets)))

    def count(span: tuple[int, int]) -> _Counts:
        out, work = empty(), work_space(len(codes), np.float32)
        _tally_rows(
            start + span[0],
            start + span[1],
            tables,
            codes,
            y,
            subsets,
            passes,
            matrices,
            row_weights,
            work,
            out,
        )
        return out

    terms_per_block = (len(subsets.members) + _RANKING_COST * n_subsets) * n_classes * BLOCK
    tasks = spans(n_rows, BLOCK * max(1, _TERMS_PER_TASK // terms_per_block))
    total = empty()
    with expecting_calls(len(tasks)):
        for started in spans(len(tasks), _TASKS_PER_THREAD * threads):
            for part in thread_map(count, tasks[slice(*started)], threads):
                total = _Counts(total.predictions + part.predictions, total.costs + part.costs)
    return Tally(actual, total.predictions[..., 1], total.predictions.sum(axis=2)), total.costs / actual.sum()
