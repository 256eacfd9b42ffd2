"""`design_effect.correlation_within` for all the columns of a sparse table, from its non-zeros."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from snb._data.entries import Entries, SortedBlock
from snb._runtime.arrays import Codes, Floats, Ints


def _between_groups(lines: Ints, n_lines: int, groups: Codes, values: Floats, sizes: Ints) -> Floats:
    """For each line, the sum over the groups of (sum of its `values` in the group)^2 / the group's size."""
    sums = csr_array((values, (lines, groups)), shape=(n_lines, len(sizes)))
    return sums.power(2) @ (1 / sizes)


def _of_ranks(block: SortedBlock, groups: Codes, sizes: Ints) -> tuple[Floats, Floats]:
    """Each column's sum of squares within groups, and its variance. Ranks are counted from that of 0."""
    n, columns, is_negative = len(groups), block.columns, block.values < 0
    n_zeros, n_negative = n - block.sizes, np.bincount(columns, is_negative, block.width)
    ranks = block.mid_ranks() - n_negative[columns] + np.where(is_negative, -0.5, 0.5) * n_zeros[columns]
    sums, squares = (np.bincount(columns, each, block.width) for each in (ranks, ranks**2))
    between = _between_groups(columns, block.width, groups[block.rows], ranks, sizes)
    return squares - between, squares / n - (sums / n) ** 2


def _of_levels(block: SortedBlock, groups: Codes, sizes: Ints) -> tuple[Floats, Floats]:
    """The same, summed over a dummy for each value. That of 0 varies as its complement does."""
    n, own_groups, ones = len(groups), groups[block.rows], np.ones(len(block.rows))
    owners, counts = block.columns[block.starts_run], np.bincount(block.runs)
    between = _between_groups(block.columns, block.width, own_groups, ones, sizes)
    between += np.bincount(
        owners, _between_groups(block.runs, len(owners), own_groups, ones, sizes), block.width
    )
    same = np.bincount(owners, (counts / n) ** 2, block.width) + (1 - block.sizes / n) ** 2
    return 2 * block.sizes - between, 1 - same


def correlations_within(entries: Entries, groups: Codes) -> Floats:
    """The share of each column's variance that lies between the `groups` of the rows of `entries`."""
    n, sizes, table = len(groups), np.bincount(groups), entries.table
    out = np.ones(table.n_features)
    for block in entries.sorted_blocks():
        varies, is_numeric = block.n_values(n) > 1, table.is_numeric[block.span]
        for spread, columns in ((_of_ranks, varies & is_numeric), (_of_levels, varies & ~is_numeric)):
            if columns.any():
                within, total = spread(block, groups, sizes)
                out[block.span][columns] = 1 - within[columns] / (n - len(sizes)) / total[columns]
    return np.clip(out, 0, 1)
