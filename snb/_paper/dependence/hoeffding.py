"""Hoeffding's (1948) D, times 30 and with midranks for ties, as `Hmisc::hoeffd`.

With ranks R and S, and Q the number of other points below and to the left (a tie counts a half an axis),

    D = 30 sum[(n-2)(n-3) Q(Q-1) + (R-1)(R-2)(S-1)(S-2) - 2(n-2)(R-2)(S-2) Q] / (n(n-1)(n-2)(n-3)(n-4)).

A sweep along x counts Q in a Fenwick tree over the levels of y.
"""

from __future__ import annotations

import numpy as np

from snb._paper.dependence.pairs import fill_pairs
from snb._paper.dependence.ranks import Ranks, complete_rows, end_of_tie, rank_features, write_midranks
from snb._runtime.arrays import Floats, Ints, Unsigned
from snb._runtime.compiling import inner, kernel

_FEWEST_ROWS = 5


@inner
def _halves_below(tree: Unsigned, at_level: Unsigned, level: np.int64) -> int:
    """Two for each point counted so far below `level`, and one for each at it."""
    below, node = 0, level - 1
    while node > 0:
        below += tree[np.uint64(node)]
        node &= node - 1
    return 2 * below + at_level[level]


@inner
def _statistic(
    rows: Unsigned, x: Unsigned, y: Unsigned, y_ranks: Floats, top: np.int64, space: Unsigned
) -> float:
    """D over `rows`, which are sorted by the levels `x`; the levels `y` reach `top`."""
    tree, at_level, before = space[0], space[1], space[2]
    for level in range(top + 1):
        tree[level] = at_level[level] = 0
    n, total, start = float(len(rows)), 0.0, 0
    while start < len(rows):
        stop = end_of_tie(rows, x, start)
        for k in range(start, stop):
            before[k] = _halves_below(tree, at_level, np.int64(y[rows[k]]))
        for k in range(start, stop):
            node = np.int64(y[rows[k]])
            at_level[node] += 1
            while node <= top:
                tree[np.uint64(node)] += 1
                node += node & -node
        r = 0.5 * (start + stop + 1)
        for k in range(start, stop):
            # Averaging the counts before and after this run of x gives its own points half weight.
            q, s = 0.5 * before[k], y_ranks[rows[k]]
            if stop - start > 1:
                q = 0.5 * q + 0.25 * (_halves_below(tree, at_level, np.int64(y[rows[k]])) - 1)
            total += (n - 2) * q * ((n - 3) * (q - 1) - 2 * (r - 2) * (s - 2)) + (
                (r - 1) * (r - 2) * ((s - 1) * (s - 2))
            )
        start = stop
    return 30 * total / (n * (n - 1) * (n - 2) * (n - 3) * (n - 4))


@kernel
def _pairs(first: Ints, second: Ints, ranks: Ranks, results: Floats) -> None:
    n = ranks.order.shape[1]
    kept, space, y_ranks = np.empty(n, np.uint32), np.empty((3, n + 1), np.uint32), np.empty(n)
    ready = -1  # the feature whose ranks over all rows are in y_ranks
    for pair in range(len(first)):
        i, j = first[pair], second[pair]
        rows = complete_rows(ranks, i, j, kept)
        if len(rows) < _FEWEST_ROWS or i == j:
            # R's diagonal is 1 whatever the ties and missing values.
            results[pair] = 1.0 if i == j and n >= _FEWEST_ROWS else np.nan
            continue
        if ready != i or len(rows) < n:
            write_midranks(rows, ranks.levels[i], y_ranks)
            ready = i if len(rows) == n else -1
        top = np.int64(ranks.levels[i, rows[-1]])
        rows = complete_rows(ranks, j, i, kept)
        results[pair] = _statistic(rows, ranks.levels[j], ranks.levels[i], y_ranks, top, space)


def hoeffding(values: Floats, threads: int) -> Floats:
    p, n = values.shape
    return fill_pairs(np.empty((p, p)), _pairs, (rank_features(values, threads),), 30 * n, threads)
