"""Few bins from many: the grouping that keeps most of a table of scores.

A table is `values` of shape (bins, width) with positive `weights` of the same shape. A group takes the
weighted mean of its bins, and loses half their weighted squared distances from it.

References
----------
Fisher, W. D. (1958). On grouping for maximum homogeneity. Journal of the American Statistical Association 53,
789-798.
"""

from __future__ import annotations

import numpy as np

from snb._runtime.arrays import Floats, Ints
from snb._runtime.compiling import kernel

_MOST_PIECES = 128
"""The search's time grows with the square of the bins, so more than this are first joined in equal runs."""

_REASSIGNMENTS = 5
"""Rounds of moving each level to its nearest group. Nearly all moves come in the first two."""


@kernel
def _best_runs(sums: Floats, weights: Floats, most: int, cost: float, groups: Ints) -> None:
    """Fisher's dynamic programme. `sums` is the weights times the values, and `groups` (bins,) is filled."""
    n, width = sums.shape
    loss = np.full((most + 1, n + 1), np.inf)  # of so many runs over so many bins, up to a constant
    starts = np.zeros((most + 1, n + 1), np.int64)
    loss[0, 0] = 0.0
    for stop in range(1, n + 1):
        total, weight = np.zeros(width), np.zeros(width)
        for start in range(stop - 1, -1, -1):
            of_run = cost
            for k in range(width):
                total[k] += sums[start, k]
                weight[k] += weights[start, k]
                of_run -= total[k] * total[k] / weight[k] / 2
            for runs in range(1, most + 1):
                if loss[runs - 1, start] + of_run < loss[runs, stop]:
                    loss[runs, stop], starts[runs, stop] = loss[runs - 1, start] + of_run, start
    stop = n
    for runs in range(np.argmin(loss[:, n]), 0, -1):
        groups[starts[runs, stop] : stop] = runs - 1
        stop = starts[runs, stop]


def group_sums(values: Floats, groups: Ints, axis: int = 0) -> Floats:
    """The sums of `values` along an axis, by `groups`, which are numbered from 0."""
    moved = values.swapaxes(0, axis)
    sums = np.zeros((groups.max() + 1, *moved.shape[1:]))
    np.add.at(sums, groups, moved)
    return sums.swapaxes(0, axis)


def group_neighbours(values: Floats, weights: Floats, most: int, cost: float) -> Ints:
    """Each bin's group: at most `most` runs, for the least loss plus `cost` a run."""
    n_pieces = min(len(values), max(most, _MOST_PIECES))
    pieces = np.arange(len(values)) * n_pieces // len(values)
    groups = np.zeros(n_pieces, dtype=np.int64)
    sums = group_sums(weights * values, pieces)
    _best_runs(sums, group_sums(weights, pieces), min(most, n_pieces), cost, groups)
    return groups[pieces]


def group_levels(values: Floats, weights: Floats, most: int, cost: float) -> Ints:
    """The same for bins without an order. Groups are numbered in the order of their first bins.

    Levels are sorted along the direction in which they differ most, and cut into runs. With one score a level
    that finds the best groups. With several, levels then move to their nearest group, as in k-means.
    """
    centred = (values - np.average(values, axis=0, weights=weights)) * np.sqrt(weights.mean(axis=0))
    _, _, directions = np.linalg.svd(
        centred * np.sqrt(weights.sum(axis=1, keepdims=True)), full_matrices=False
    )
    order = np.argsort(centred @ directions[0], kind="stable")
    groups = np.empty(len(values), dtype=np.int64)
    groups[order] = group_neighbours(values[order], weights[order], most, cost)
    for _ in range(_REASSIGNMENTS):
        means = group_sums(weights * values, groups) / group_sums(weights, groups)
        nearest = np.argmin(weights @ np.square(means).T - 2 * (weights * values) @ means.T, axis=1)
        if (nearest == groups).all():
            break
        groups = np.unique(nearest, return_inverse=True)[1]
    firsts = np.unique(groups, return_index=True)[1]
    return np.argsort(np.argsort(firsts))[groups]
