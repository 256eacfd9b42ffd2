"""The AUC of every subset, equal to that of R's probabilities, without computing most of them.

An AUC depends only on the order of the rows. So scores are summed quickly, in double precision, and for each
class the rows are sorted by the odds against it, (1 - p) / p. Rows whose odds are further apart than rounding
can explain are in R's order. The others form runs of near-ties. The order within a run matters only if it
has rows of the class and rows of another, and only then are its probabilities computed as R computes them.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from snb._decision.auc import add_wins, mean_areas, ranked_classes
from snb._paper.sums import (
    BATCH,
    BLOCK,
    LogTables,
    Passes,
    Subsets,
    add_terms,
    exact_row_scores,
    list_subsets,
    plan_passes,
    work_space,
)
from snb._rcompat.probabilities import LARGEST_EXPONENT, posterior
from snb._runtime.arrays import Codes, Floats, Ints, Mask, Unsigned
from snb._runtime.compiling import ELEMENT, STEP, Allowance, as_argument, inner, kernel
from snb._runtime.threads import spans, thread_map

_SCORES_PER_TASK = 2**23  # 64 MB a thread; with fewer subsets to share them, looking up the terms dominates
_SCORES_PER_SORT = 2**15  # stay in a second-level cache while they are turned into odds, sorted and counted
_COMPILING_SECONDS = 3.0  # about what this file's kernels take together
_UNIT = 2.0**-53  # the largest relative error of one rounding

# Odds near the largest double overflow in R. Those above _MOST_ODDS are all taken for near-ties, so a class
# further behind than _LARGEST_GAP may as well be that far, which keeps exp() clear of underflow.
_LARGEST_GAP = 700.0
_MOST_ODDS = math.exp(_LARGEST_GAP - 1)

_CLEAR_ODDS = 1e-9  # odds that exceed twice some others by this much are no near-tie of theirs

_LOG_2 = math.log(2)
_ROUNDER = 1.5 * 2.0**52  # adding it rounds a number to a whole one
_TAYLOR = tuple(1 / math.factorial(power) for power in range(10, -1, -1))
_EXP_ERROR = 1e-12  # the series leaves out 3e-13, and r is rounded by 1e-13

# Odds below exp(-38) vanish when added to 1, even if each addition doubles them, so the probability is 1.
_CERTAIN_LEAD = 38.0


class _Rows(NamedTuple):
    """The n validation rows."""

    codes: Codes  # (n, n_features)
    y: Codes  # (n,)
    counts: Ints  # (n_classes,)
    number_bits: int  # a mask: the last bits of a row's odds, which are replaced by its number


class _Scratch(NamedTuple):
    """Space for one thread to resolve near-ties in."""

    exact: Floats  # (n, n_classes): R's scores
    scored_for: Ints  # (n,): the subset whose scores a row has in `exact`
    low: Floats  # (n_classes,)
    probability: Floats  # (n,)
    order: Ints  # (n,)


@kernel
def _sum_scores(tables: LogTables, codes: Codes, passes: Passes, work: Floats, out: Floats) -> None:
    """Fill `out` (n_subsets, n_classes, n) with one batch's scores for `codes` (n_features, n).

    `work` comes from `work_space`.
    """
    n_subsets, n_classes, n_rows = out.shape
    for block in range(0, n_rows, BLOCK):
        n = np.uint64(min(BLOCK, n_rows - block))
        for k in range(n_classes):
            for j in range(len(codes)):
                bins, first, terms = codes[j, block:], tables.first[j], work[(BATCH + j) * BLOCK :]
                for i in range(n):
                    terms[i] = tables.logs[np.uint64(first + bins[i]), k]
            prior = tables.log_prior[k]
            for cell in range(n_subsets * BLOCK):
                work[cell] = prior
            add_terms(work, passes, 0)
            for s in range(n_subsets):
                sums, scores = work[s * BLOCK :], out[s, k, block:]
                for i in range(n):
                    scores[i] = sums[i]


@inner
def _quick_exp(x: float) -> float:
    """exp(x) for x from -_LARGEST_GAP to 0, within a relative _EXP_ERROR. Unlike `math.exp`, it vectorises.

    It is 2^m exp(r), with m the whole number nearest to x / log 2 and Taylor's series for exp(r).
    """
    shifted = x * (1 / _LOG_2) + _ROUNDER  # its last bits are m
    r, series = x - (shifted - _ROUNDER) * _LOG_2, 0.0
    for coefficient in _TAYLOR:
        series = series * r + coefficient
    return series * np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)


@inner
def _fill_shares(scores: Floats, shares: Floats, sums: Floats) -> None:
    """Set `shares` to exp(scores - the row's best); both are (n_classes, n).

    `sums` (3, n) gets each row's sum of the shares below 1, its number of ones, and its best score. The ones
    are kept apart, since taking 1 from the sum of all shares would lose the small ones.
    """
    small, ones, top = sums[0], sums[1], sums[2]
    for row in range(len(top)):
        small[row], ones[row], top[row] = 0.0, 0.0, -np.inf
    for k in range(len(scores)):
        score = scores[k]
        for row in range(len(top)):
            top[row] = score[row] if score[row] > top[row] else top[row]
    for k in range(len(scores)):
        score, share = scores[k], shares[k]
        for row in range(len(top)):
            gap = top[row] - score[row]
            share[row] = _quick_exp(-gap if gap < _LARGEST_GAP else -_LARGEST_GAP)
        for row in range(len(top)):
            small[row] += share[row] if share[row] < 1.0 else 0.0
            ones[row] += 0.0 if share[row] < 1.0 else 1.0


@kernel
def _fill_odds(
    scores: Floats, ranked: Ints, rows: _Rows, shares: Floats, sums: Floats, out: Floats, lengths: Ints
) -> None:
    """Fill `out` (n_subsets, len(ranked), n) with the odds against each class, ready to be sorted.

    `scores` is (n_subsets, n_classes, n); `shares` and `sums` are scratch for `_fill_shares`. Each row's
    number replaces the last bits of its odds, as sorting numbers is several times faster than `argsort`.
    Rows that rank clearly below every row of the class need no order, so only `lengths` rows are kept, and
    infinities follow them.
    """
    small, ones, y, number_bits = sums[0], sums[1], rows.y, rows.number_bits
    for s in range(len(scores)):
        _fill_shares(scores[s], shares, sums)
        for i in range(len(ranked)):
            k, share, keys = ranked[i], shares[ranked[i]], out[s, i]
            worst = np.int64(0)  # positive doubles are in the order of their bits, whose maximum vectorises
            for row in range(len(share)):
                odds = (small[row] + (ones[row] - share[row])) / share[row]
                bits = np.float64(odds if odds < _MOST_ODDS else _MOST_ODDS).view(np.int64)
                bits = (bits & ~number_bits) | row
                keys[row] = np.int64(bits).view(np.float64)
                worst = max(worst, bits if y[row] == k else np.int64(0))
            limit, n_kept = 2 * np.int64(worst).view(np.float64) + _CLEAR_ODDS, np.uint64(0)
            for row in range(len(keys)):
                key, keys[row] = keys[row], np.inf
                keys[n_kept] = key
                n_kept += np.uint64(1 if key <= limit else 0)
            if n_kept < len(keys):
                keys[n_kept] = np.inf
            lengths[s, i] = n_kept


@inner
def _row_of(odds: float, number_bits: int) -> np.uint64:
    return np.uint64(np.float64(odds).view(np.int64) & number_bits)


@inner
def _is_close(lower: float, higher: float, absolute: float, relative: float) -> bool:
    return higher - lower <= absolute + relative * higher


@inner
def _count_clear(
    keys: Floats,
    y: Codes,
    number_bits: int,
    k: int,
    absolute: float,
    relative: float,
    n_above: int,
    start: int,
    out: Ints,
) -> tuple[int, int]:
    """Count as `add_wins` does from `start` to the next run or the last row. Return `n_above` and where."""
    one = np.uint64(1)
    for place in range(np.uint64(start), np.uint64(len(keys) - 1)):
        if _is_close(keys[place], keys[place + one], absolute, relative):
            return n_above, int(np.int64(place))
        label = y[_row_of(keys[place], number_bits)]
        out[np.uint64(label)] += 2 * n_above
        n_above += 1 if label == k else 0
    return n_above, len(keys) - 1


@inner
def _same_bins(a: Codes, b: Codes, members: Unsigned) -> bool:
    for j in members:  # noqa: SIM110 (numba has no generators here)
        if a[j] != b[j]:
            return False
    return True


@inner
def _shell_sort(order: Ints, values: Floats) -> None:
    """Sort the positions `order` by their `values`. numba's own sort would double the time to compile."""
    step = len(order)
    while step > 1:
        step = step // 3 + 1
        for i in range(step, len(order)):
            item, place = order[i], i
            while place >= step and values[order[place - step]] > values[item]:
                order[place] = order[place - step]
                place -= step
            order[place] = item


@inner
def _order_exactly(
    order: Ints,
    k: int,
    s: int,
    members: Unsigned,
    scores: Floats,
    tables: LogTables,
    rows: _Rows,
    space: _Scratch,
) -> None:
    """Sort the rows `order` by R's probability of class k under subset s, and leave that in `space`.

    `scores` (n_classes, n) are the quick ones. They are enough where the probability is surely 0 or 1.
    """
    certain_lead = _CERTAIN_LEAD + math.log(len(scores))
    last, probability, all_equal = -1, 0.0, True
    for row in order:
        if last < 0 or not _same_bins(rows.codes[row], rows.codes[last], members):
            rival = -np.inf
            for c in range(len(scores)):
                if c != k and scores[c, row] > rival:
                    rival = scores[c, row]
            if scores[k, row] - rival > certain_lead:
                probability = 1.0
            elif rival - scores[k, row] > LARGEST_EXPONENT + 1:
                probability = 0.0
            else:
                exact, top = space.exact[row], -np.inf
                if space.scored_for[row] != s:
                    exact_row_scores(tables, rows.codes[row], members, exact, space.low)
                    space.scored_for[row] = s
                for score in exact:
                    top = score if score > top else top
                probability = posterior(exact, top, k)
            all_equal &= last < 0 or probability == space.probability[last]
            last = row
        space.probability[row] = probability
    if not all_equal:
        _shell_sort(order, space.probability)


@kernel
def _count_all_wins(
    first: int,
    odds: Floats,
    lengths: Ints,
    scores: Floats,
    ranked: Ints,
    subsets: Subsets,
    tables: LogTables,
    rows: _Rows,
    space: _Scratch,
    wins: Ints,
) -> None:
    """Bring `wins` (n_subsets, len(ranked), n_classes) to `add_wins`' counts, for the subsets from `first`.

    They start as if each class's rows outranked all others. Counting the class's rows above from minus their
    number takes off what is lost, so the rows below all of them can be left out.

    `odds` are those of `_fill_odds`, sorted. Their relative error, here and in R together, comes from the
    gaps between scores, from exp() and the sums, and from the row's number. R also rounds 1 + odds and its
    reciprocal, which is an absolute error where the odds are small. Each bound is doubled for two rows, and
    again to spare.
    """
    n_classes, y = len(tables.log_prior), rows.y
    absolute = 4 * _UNIT * (2 + n_classes / 1024)
    rounding = 2 * _EXP_ERROR + _UNIT * (4 * _LARGEST_GAP + 4 * n_classes + 2 * rows.number_bits)
    for each in range(len(odds)):
        s = first + each
        members = subsets.members[subsets.bounds[s] : subsets.bounds[s + 1]]
        relative = 4 * (2 * subsets.margins[s] + rounding)
        for i in range(len(ranked)):
            k, keys, out = ranked[i], odds[each, i, : lengths[each, i]], wins[each, i]
            n, n_above, start = len(keys), -rows.counts[k], 0
            while start < n:
                n_above, start = _count_clear(
                    keys, y, rows.number_bits, k, absolute, relative, n_above, start, out
                )
                stop, n_own = start, 0
                while stop < n and (
                    stop == start or _is_close(keys[stop - 1], keys[stop], absolute, relative)
                ):
                    space.order[stop - start] = _row_of(keys[stop], rows.number_bits)
                    n_own += 1 if y[space.order[stop - start]] == k else 0
                    stop += 1
                order = space.order[: stop - start]
                if n_own == 0:
                    for row in order:
                        out[y[row]] += 2 * n_above
                elif n_own < len(order):
                    _order_exactly(order, k, s, members, scores[each], tables, rows, space)
                    add_wins(space.probability, order, y, k, n_above, out)
                n_above, start = n_above + n_own, stop


_allowance = Allowance(_count_all_wins, _COMPILING_SECONDS)


def is_worth_compiling(masks: Mask, n_rows: int, n_classes: int) -> bool:
    """Whether `subset_aucs` will repay compiling. If not, every probability is better computed."""

    def seconds() -> float:
        passes = np.count_nonzero(masks) + 4 * n_classes * len(masks)  # over one subset's scores
        return passes * (60 * STEP + 10 * n_rows * n_classes * ELEMENT)

    return not _allowance.covers(seconds)


def subset_aucs(masks: Mask, tables: LogTables, codes: Codes, y: Codes, threads: int) -> Floats:
    """The AUC (n_subsets,) of each of `masks` (n_subsets, n_features) on `codes` (n_features, n) and `y`."""
    (n_features, n), n_classes = codes.shape, len(tables.log_prior)
    counts = np.bincount(y, minlength=n_classes)
    ranked = ranked_classes(counts)
    if not len(ranked):
        return np.full(len(masks), np.nan)
    codes = as_argument(codes, np.int32)
    rows = _Rows(as_argument(codes.T, np.int32), as_argument(y, np.int32), counts, 2 ** n.bit_length() - 1)

    def measure(span: tuple[int, int]) -> Floats:
        batch = masks[slice(*span)]
        subsets = list_subsets(batch, tables, np.float64)
        scores, work = np.empty((len(batch), n_classes, n)), work_space(n_features, np.float64)
        _sum_scores(tables, codes, plan_passes(subsets, n_features, np.float64), work, scores)
        space = _Scratch(
            np.empty((n, n_classes)), np.full(n, -1), np.empty(n_classes), np.empty(n), np.empty(n, np.int64)
        )
        wins = np.tile(2 * np.outer(counts[ranked], counts), (len(batch), 1, 1))
        shares, sums = np.empty((n_classes, n)), np.empty((3, n))
        for start, stop in spans(len(batch), _SCORES_PER_SORT // (n_classes * n)):
            part, odds = scores[start:stop], np.empty((stop - start, len(ranked), n))
            lengths = np.empty(odds.shape[:2], dtype=np.int64)
            _fill_odds(part, ranked, rows, shares, sums, odds, lengths)
            odds[:, :, : lengths.max()].sort(axis=2)
            _count_all_wins(
                start, odds, lengths, part, ranked, subsets, tables, rows, space, wins[start:stop]
            )
        return mean_areas(wins, counts)

    size = min(BATCH, _SCORES_PER_TASK // (n_classes * max(n, n_classes)))
    return np.concatenate(thread_map(measure, spans(len(masks), size), threads))
