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
    exact_row_scores,
    exact_scores,
    list_subsets,
    plan_passes,
    work_space,
)
from snb._runtime.arrays import Codes, Floats, Mask, Singles, Unsigned
from snb._runtime.compiling import ELEMENT, STEP, inner, kernel_if_large
from snb._runtime.threads import spans, thread_map

_FEW_CLASSES = 8  # up to here, a vectorised pass for each class counts faster than one scalar pass
_TERMS_PER_TASK = 2**27  # some milliseconds: worth a thread, and Ctrl-C does not wait long
_RANKING_COST = 8  # of one score, in terms added; it only sizes the tasks
_TASKS_PER_THREAD = 16  # started at a time, which bounds the partial counts held in memory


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
    weights = weights[start:stop] if len(weights) else np.ones(len(y))
    terms = np.ascontiguousarray(tables.logs[codes + tables.first[:, None]].transpose(0, 2, 1), np.float32)
    prior = tables.log_prior.astype(np.float32)[:, None]
    for s, margin in enumerate(subsets.margins):
        members = subsets.members[subsets.bounds[s] : subsets.bounds[s + 1]]
        scores = prior + terms[members].sum(axis=0)
        winner = scores.argmax(axis=0)
        close = np.count_nonzero(scores.max(axis=0) - scores <= margin, axis=0) > 1
        if close.any():
            winner[close] = exact_scores(tables, codes[:, close], members).argmax(axis=1)
        out.predictions[s] += np.bincount(2 * winner + (winner == y), weights, 2 * n_classes).reshape(-1, 2)
        if len(costs):  # `cumsum` adds in order, and `sum` does not
            out.costs[:, s] += np.cumsum(weights * costs[:, y, winner], axis=1)[:, -1]


def _tallying_seconds(
    start: int, stop: int, tables: LogTables, codes: Codes, y: Codes, subsets: Subsets, *_: Any
) -> float:
    """The later tasks' rows count too, so that a long job is compiled at its start."""
    n_subsets, n_classes = len(subsets.margins), len(tables.log_prior)
    per_row = len(subsets.members) * n_classes / 4 + n_subsets * (10 + 2 * n_classes)
    return 60 * n_subsets * STEP + (len(y) - start) * per_row * ELEMENT


@kernel_if_large(_tallying_seconds, _tally_rows_plainly)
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
    for started in spans(len(tasks), _TASKS_PER_THREAD * threads):
        for part in thread_map(count, tasks[slice(*started)], threads):
            total = _Counts(total.predictions + part.predictions, total.costs + part.costs)
    return Tally(actual, total.predictions[..., 1], total.predictions.sum(axis=2)), total.costs / actual.sum()
