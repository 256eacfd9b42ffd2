"""The maximal information coefficient by Reshef et al.'s (2011) ApproxMaxMI, as `minerva::mine`.

MIC is the largest I / log(min(columns, rows)) over grids of at most max(n^0.6, 4) cells. For each number of
rows, one axis is cut into equal parts and the other is cut by dynamic programming; then the axes swap.
A partition is held as its edges: part k is the sorted points `edges[k]` to `edges[k + 1]`.

minerva also reports 0 when its first argument, but not its second, has a variance under `var.thr`. That
makes a measure of ranks depend on units and on the pair's order, so these are the values of `var.thr = 0`.

References
----------
Reshef, D. N. et al. (2011). Detecting novel associations in large data sets. Science 334(6062), 1518-1524.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import xlogy

from snb._paper.dependence.pairs import fill_pairs
from snb._paper.dependence.ranks import Ranks, complete_rows, end_of_tie, rank_features
from snb._runtime.arrays import Floats, Ints, Unsigned
from snb._runtime.compiling import inner, kernel

# Reshef et al.'s alpha and c, at minerva's defaults.
_EXPONENT = 0.6  # a grid has at most n to this power cells
_CLUMPS_PER_COLUMN = 15  # candidate cuts for each column wanted
_SMALLEST_GRID = 4.0  # two by two is tried however small n is

# One pair takes roughly 1000 n^1.2 nanoseconds, which only sizes the tasks.
_NANOSECONDS, _TIME_EXPONENT = 1000, 1.2


@inner
def _tie_edges(rows: Unsigned, levels: Unsigned, out: Ints) -> Ints:
    """The edges of the runs of equal `levels` in the sorted `rows` (n,), as a view of `out` (n + 1,)."""
    out[0] = count = 0
    while out[count] < len(rows):
        out[count + 1] = end_of_tie(rows, levels, out[count])
        count += 1
    return out[: count + 1]


@inner
def _equipartition(edges: Ints, parts: int, out: Ints) -> Ints:
    """Join neighbouring runs into at most `parts` parts of about equal size. `out` may be `edges`.

    A part is closed when the next run would bring it no nearer to an equal share of the remaining points.
    This is Reshef et al.'s EquipartitionYAxis.
    """
    n = edges[-1]
    out[0] = count = 0
    wanted = n / parts
    for k in range(1, len(edges) - 1):
        size = edges[k] - out[count]
        if abs(edges[k + 1] - out[count] - wanted) >= abs(size - wanted):
            count += 1
            out[count] = edges[k]
            wanted = (n - edges[k]) / (parts - count)
    out[count + 1] = n
    return out[: count + 2]


@inner
def _clumps(ties: Ints, labels: Unsigned, out: Ints) -> Ints:
    """Join neighbouring runs of equal x that lie wholly in the same grid row: no best cut parts them.

    `ties` has the runs' edges, and `labels` (n,) the grid row of each point in the order of x. A run that
    spans several rows gets the label -1 and stays alone. Returns the edges, as a view of `out`.
    """
    count, last = 0, np.int64(-1)
    for k in range(len(ties) - 1):
        label = np.int64(labels[ties[k]])
        for point in range(ties[k] + 1, ties[k + 1]):
            if labels[point] != label:
                label = np.int64(-1)
                break
        out[count] = ties[k]
        if label < 0 or label != last:
            count += 1
        last = label
    out[count] = ties[-1]
    return out[: count + 1]


@inner
def _column_entropies(
    edges: Ints, counts: Unsigned, s: int, start: int, plogp: Floats, space: Floats
) -> Floats:
    """m H(row) = m log m - sum(c log c) of each column from edge `s` to an edge from `start` on.

    A column has m points, c of them in each grid row. `counts` (height, n_edges) has the points of each row
    before each edge, so every c is a difference. Returns a view of `space`.
    """
    ends, origin = edges[start:], edges[s]
    costs = space[: len(ends)]
    for t in range(len(ends)):
        costs[t] = plogp[np.uint64(ends[t] - origin)]
    for row in range(len(counts)):
        reached, passed = counts[row, start:], counts[row, s]
        for t in range(len(reached)):
            costs[t] -= plogp[np.uint32(reached[t] - passed)]
    return costs


@inner
def _best_score(edges: Ints, labels: Unsigned, height: int, width: int, plogp: Floats) -> float:
    """The best I / log(min(columns, rows)) of 2 to `width` columns cut at `edges`, against `height` rows.

    I = H(row) - H(row | column), and n H(row | column) is a sum over columns. So the best c + 1 columns up to
    an edge are the best c up to some earlier edge, and one more: Reshef et al.'s OptimizeXAxis. `labels` (n,)
    has the grid row of each point in the order of x.
    """
    k = len(edges) - 1
    width = min(width, k)
    counts = np.empty((height, k + 1), np.uint32)  # the points of each grid row before each edge
    for t in range(k + 1):
        for row in range(height):
            counts[row, t] = counts[row, t - 1] if t else 0
        for point in range(edges[max(t - 1, 0)], edges[t]):
            counts[labels[point], t] += 1
    # least[c, t] is the least n H(row | column) of the points before edge t, in at most c + 1 columns.
    least, space = np.empty((width, k + 1)), np.empty(k)
    for s in range(k):
        start = s + 1 if s == 0 or width > 2 else k  # a last column can only end at the last edge
        costs = _column_entropies(edges, counts, s, start, plogp, space)
        for c in range(1 if s else 0, width):
            before, ends = least[c - 1, s] if s else 0.0, least[c, start:]
            for t in range(len(costs)):
                split = before + costs[t]
                ends[t] = split if s == 0 or split < ends[t] else ends[t]
    best = 0.0
    for c in range(1, width):
        best = max(best, (least[0, k] - least[c, k]) / (edges[k] * math.log(min(c + 1, height))))
    return best


@inner
def _best_over_rows(by_x: Unsigned, x_ties: Ints, by_y: Unsigned, y_ties: Ints, plogp: Floats) -> float:
    """The best score over every number of grid rows, with y cut into equal parts and x cut freely.

    `by_x` and `by_y` (n,) are the same samples in each feature's order, with their `_tie_edges`.
    """
    n = len(by_x)
    row_labels, labels, space = (
        np.empty(len(plogp), np.uint32),
        np.empty(n, np.uint32),
        np.empty(n + 1, np.int64),
    )
    cells, best = max(n**_EXPONENT, _SMALLEST_GRID), 0.0
    for parts in range(2, int(cells / 2) + 1):
        edges = _equipartition(y_ties, parts, space)
        height, width = len(edges) - 1, int(cells / parts)
        for label in range(height):
            for point in range(edges[label], edges[label + 1]):
                row_labels[by_y[point]] = label
        for point in range(n):
            labels[point] = row_labels[by_x[point]]
        edges = _clumps(x_ties, labels, space)
        if len(edges) - 1 > _CLUMPS_PER_COLUMN * width:
            edges = _equipartition(edges, _CLUMPS_PER_COLUMN * width, space)
        if height > 1:
            best = max(best, _best_score(edges, labels, height, width, plogp))
    return best


@kernel
def _mic_pairs(first: Ints, second: Ints, ranks: Ranks, plogp: Floats, results: Floats) -> None:
    """MIC of features `first[k]` and `second[k]`, into `results[k]`; `plogp[c]` is c log c."""
    n = ranks.order.shape[1]
    kept, ties = np.empty((2, n), np.uint32), np.empty((2, n + 1), np.int64)
    for pair in range(len(first)):
        i, j = first[pair], second[pair]
        by_x, by_y = complete_rows(ranks, i, j, kept[0]), complete_rows(ranks, j, i, kept[1])
        x_ties, y_ties = (
            _tie_edges(by_x, ranks.levels[i], ties[0]),
            _tie_edges(by_y, ranks.levels[j], ties[1]),
        )
        best = _best_over_rows(by_x, x_ties, by_y, y_ties, plogp)
        results[pair] = min(max(best, _best_over_rows(by_y, y_ties, by_x, x_ties, plogp)), 1.0)


def mic(values: Floats, threads: int) -> Floats:
    """The maximal information coefficients (p, p) of `values` (p, n)."""
    p, n = values.shape
    counts = np.arange(n + 1.0)
    arguments = (rank_features(values, threads), xlogy(counts, counts))
    return fill_pairs(np.empty((p, p)), _mic_pairs, arguments, _NANOSECONDS * n**_TIME_EXPONENT, threads)
