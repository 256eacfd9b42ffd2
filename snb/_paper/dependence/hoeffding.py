"""Hoeffding's (1948) D, times 30 and with midranks for ties, as `Hmisc::hoeffd`.

With ranks R and S, and Q the number of other points below and to the left (a tie counts a half an axis),

    D = 30 sum[(n-2)(n-3) Q(Q-1) + (R-1)(R-2)(S-1)(S-2) - 2(n-2)(R-2)(S-2) Q] / (n(n-1)(n-2)(n-3)(n-4)).

A sweep along x counts Q in a Fenwick tree over the levels of y.

References
----------
Hoeffding, W. (1948). A non-parametric test of independence. The Annals of Mathematical Statistics 19(4),
546-557.

Fenwick, P. M. (1994). A new data structure for cumulative frequency tables. Software: Practice and
Experience 24(3), 327-336.
"""

from __future__ import annotations

import numpy as np

from snb._paper.dependence.pairs import fill_pairs
from snb._paper.dependence.ranks import Ranks, complete_rows, end_of_tie, rank_features, write_midranks
from snb._runtime.arrays import Floats, Ints, Unsigned
from snb._runtime.compiling import inner, kernel

_MIN_ROWS = 5  # with fewer, the denominator of D is 0
_NANOSECONDS_PER_ROW = 30  # a rough time for one row of one pair, which only sizes the tasks


@inner
def _twice_count_below(tree: Unsigned, at_level: Unsigned, level: np.int64) -> int:
    """Twice the number of points so far below `level`, a tie counting a half; doubled to stay an integer.

    `tree` is the Fenwick tree of the counts `at_level`; both are indexed by level, from 1.
    """
    below, node = 0, level - 1
    while node > 0:
        below += tree[np.uint64(node)]
        node &= node - 1
    return 2 * below + at_level[level]


@inner
def _statistic(
    rows: Unsigned, x: Unsigned, y: Unsigned, y_ranks: Floats, top_level: np.int64, space: Unsigned
) -> float:
    """D over `rows`, which are sorted by x, from the formula in the module's docstring.

    By row, `x` and `y` (n,) are levels, those of y reaching `top_level`, and `y_ranks` (n,) midranks. `space`
    (3, n + 1) is scratch. Points enter the tree a run of tied x at a time.
    """
    tree, at_level, before = space[0], space[1], space[2]
    for level in range(top_level + 1):
        tree[level] = at_level[level] = 0
    n, total, start = float(len(rows)), 0.0, 0
    while start < len(rows):
        stop = end_of_tie(rows, x, start)
        for k in range(start, stop):
            before[k] = _twice_count_below(tree, at_level, np.int64(y[rows[k]]))
        for k in range(start, stop):
            node = np.int64(y[rows[k]])
            at_level[node] += 1
            while node <= top_level:
                tree[np.uint64(node)] += 1
                node += node & -node
        r = 0.5 * (start + stop + 1)
        for k in range(start, stop):
            # Averaging the counts before and after this run of x gives its own points half weight.
            q, s = 0.5 * before[k], y_ranks[rows[k]]
            if stop - start > 1:
                q = 0.5 * q + 0.25 * (_twice_count_below(tree, at_level, np.int64(y[rows[k]])) - 1)
            total += (n - 2) * q * ((n - 3) * (q - 1) - 2 * (r - 2) * (s - 2)) + (
                (r - 1) * (r - 2) * ((s - 1) * (s - 2))
            )
        start = stop
    return 30 * total / (n * (n - 1) * (n - 2) * (n - 3) * (n - 4))


@kernel
def _hoeffding_pairs(first: Ints, second: Ints, ranks: Ranks, results: Floats) -> None:
    """D of features `first[k]` and `second[k]` over their complete rows, into `results[k]`.

    Pairs come sorted by `first`, which plays y, so without missing values its midranks serve a run of pairs.
    """
    n = ranks.order.shape[1]
    kept, space, y_ranks = np.empty(n, np.uint32), np.empty((3, n + 1), np.uint32), np.empty(n)
    prepared = -1  # the feature whose ranks over all rows are in y_ranks
    for pair in range(len(first)):
        i, j = first[pair], second[pair]
        rows = complete_rows(ranks, i, j, kept)
        if len(rows) < _MIN_ROWS or i == j:
            # R's diagonal is 1 whatever the ties and missing values.
            results[pair] = 1.0 if i == j and n >= _MIN_ROWS else np.nan
            continue
        if prepared != i or len(rows) < n:
            write_midranks(rows, ranks.levels[i], y_ranks)
            prepared = i if len(rows) == n else -1
        top_level = np.int64(ranks.levels[i, rows[-1]])
        rows = complete_rows(ranks, j, i, kept)
        results[pair] = _statistic(rows, ranks.levels[j], ranks.levels[i], y_ranks, top_level, space)


def hoeffding(values: Floats, threads: int) -> Floats:
    """Hoeffding's D (p, p) of `values` (p, n)."""
    p, n = values.shape
    ranks = rank_features(values, threads)
    return fill_pairs(np.empty((p, p)), _hoeffding_pairs, (ranks,), _NANOSECONDS_PER_ROW * n, threads)
