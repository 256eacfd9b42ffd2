"""The AUC of every subset, equal to that of R's probabilities, without computing most of them.

An AUC depends only on the order of the rows. So scores are summed quickly, rows with the same bins are
merged, and for each class the rest are ranked by the odds against it. Rows whose odds are further apart than
rounding can explain are in R's order. Only where a row of the class nearly ties with a row of another are
their probabilities computed as R computes them. Each step is a module of `ranking`.
"""

from __future__ import annotations

import threading
from typing import NamedTuple

import numpy as np

from snb._decision.auc import mean_areas, ranked_classes
from snb._paper.ranking.groups import Groups, Rows, arrange_rows, empty_groups, group_rows, grouping_space
from snb._paper.ranking.near_ties import (
    ExactScores,
    NearTies,
    count_near_wins,
    empty_exact_scores,
    empty_near_ties,
    find_runs,
    make_keys_exact,
)
from snb._paper.ranking.odds import fill_keys, fill_shares, offsets_and_tolerances
from snb._paper.ranking.order import Order, count_clear_wins, empty_order, sort_class
from snb._paper.ranking.scores import Wholes, centre_terms, fill_scores, whole_type
from snb._paper.sums import BATCH, LogTables, Subsets, list_subsets
from snb._runtime.arrays import Codes, Floats, Ints, Mask, Unsigned
from snb._runtime.compiling import ELEMENT, STEP, Allowance, kernel
from snb._runtime.threads import spans, thread_map

_FEWEST_BYTES = 2**20  # of a batch's scores: some milliseconds of work, which repay planning it
_MOST_BYTES = 2**26  # 64 MB a thread
_COMPILING_SECONDS = 3.0  # about what the kernels of the AUC take together


class _Space(NamedTuple):
    """Where one thread ranks the n rows, for one subset after another."""

    grouping: Unsigned
    groups: Groups
    shares: Floats  # (n_classes, n)
    sums: Floats  # (3, n)
    keys: Ints  # (n,)
    order: Order
    ties: NearTies
    exact: ExactScores


def _empty_space(counts: Ints) -> _Space:
    n, n_classes = int(counts.sum()), len(counts)
    return _Space(
        grouping_space(n),
        empty_groups(n, n_classes),
        np.empty((n_classes, n)),
        np.empty((3, n)),
        np.empty(n, np.int64),
        empty_order(int(counts.max())),
        empty_near_ties(n),
        empty_exact_scores(n, n_classes),
    )


@kernel
def _count_wins(
    first: int,
    subsets: Subsets,
    scores: Wholes,
    unit: float,
    offsets: Floats,
    tolerances: Ints,
    tables: LogTables,
    rows: Rows,
    ranked: Ints,
    space: _Space,
    out: Ints,
) -> None:
    """Fill `out` (n_subsets, len(ranked), n_classes) with the wins that `mean_areas` takes.

    The batch of `subsets` begins with number `first`. Its `scores` and their `unit` come from `fill_scores`.
    """
    grouping, groups, shares, sums, keys, order, ties, exact = space
    for s in range(len(scores)):
        members = subsets.members[subsets.bounds[s] : subsets.bounds[s + 1]]
        own_bytes, offset, tolerance = scores[s], offsets[s], tolerances[s]
        n_groups = group_rows(rows, members, own_bytes, grouping, groups)
        fill_shares(own_bytes, unit, groups.pattern, n_groups, shares, sums)
        for i in range(len(ranked)):
            k, wins = ranked[i], out[s, i]
            fill_keys(shares, sums, k, n_groups, offset, keys)
            buckets = sort_class(keys, groups, k, order)
            n_near = count_clear_wins(keys, tolerance, groups, k, order, buckets, ties.found, wins)
            if n_near:
                n_own = groups.bounds[k + 1] - groups.bounds[k]
                n_involved = find_runs(n_near, tolerance, n_own, order.key, order.group, ties)
                make_keys_exact(
                    keys,
                    ties.involved[:n_involved],
                    groups.pattern,
                    offset,
                    tolerance,
                    own_bytes,
                    sums[2],
                    unit,
                    first + s,
                    members,
                    k,
                    tables,
                    rows.codes,
                    exact,
                )
                count_near_wins(ties.found[:n_near], ties.runs, keys, groups.size, order, wins)


_allowance = Allowance(_count_wins, _COMPILING_SECONDS)


def is_worth_compiling(masks: Mask, n_rows: int, n_classes: int) -> bool:
    """Whether `subset_aucs` will repay compiling. If not, every probability is better computed."""

    def seconds() -> float:
        passes = np.count_nonzero(masks) + 4 * n_classes * len(masks)  # over one subset's scores
        return passes * (60 * STEP + 10 * n_rows * n_classes * ELEMENT)

    return not _allowance.covers(seconds)


def _batch_size(n_features: int, n_bytes: int) -> int:
    """How many subsets, whose scores take `n_bytes` each, to sum together.

    A batch looks up every feature's terms. With as many subsets as features that costs little, and more
    would only push the scores out of cache.
    """
    enough = max(n_features, _FEWEST_BYTES // n_bytes)
    return max(1, min(enough, BATCH, _MOST_BYTES // n_bytes))


def subset_aucs(masks: Mask, tables: LogTables, codes: Codes, y: Codes, threads: int) -> Floats:
    """The AUC (n_subsets,) of each of `masks` (n_subsets, n_features) on `codes` (n_features, n) and `y`."""
    (n_features, n), n_classes = codes.shape, len(tables.log_prior)
    counts = np.bincount(y, minlength=n_classes)
    ranked = ranked_classes(counts)
    if not len(ranked):
        return np.full(len(masks), np.nan)
    rows, terms, whole = arrange_rows(tables, codes, y), centre_terms(tables), whole_type(masks, n)
    size = _batch_size(n_features, n_classes * max(n, n_classes) * np.dtype(whole).itemsize)
    kept = threading.local()  # a thread reuses its arrays, as touching new memory costs as much as summing

    def measure(span: tuple[int, int]) -> Floats:
        if not hasattr(kept, "space"):
            kept.scores, kept.space = np.empty((size, n_classes, n), whole), _empty_space(counts)
        batch = masks[slice(*span)]
        subsets, scores = list_subsets(batch, tables, np.float64), kept.scores[: len(batch)]
        unit = fill_scores(terms, rows.codes, batch, subsets, scores)
        errors = (np.diff(subsets.bounds) + 1) * unit + subsets.margins  # of the quick scores, and of R's
        offsets, tolerances = offsets_and_tolerances(errors, n_classes)
        wins = np.zeros((len(batch), len(ranked), n_classes), np.int64)
        _count_wins(
            span[0], subsets, scores, unit, offsets, tolerances, tables, rows, ranked, kept.space, wins
        )
        return mean_areas(wins, counts)

    return np.concatenate(thread_map(measure, spans(len(masks), size), threads))
