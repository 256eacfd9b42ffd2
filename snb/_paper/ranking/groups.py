"""Merging the rows that a subset cannot tell apart.

Rows with the same bins of a subset's features have the same *pattern*, and so the same probabilities. A
*group* is the rows of one pattern and one class. A small subset has far fewer groups than rows.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from snb._paper.ranking.scores import Wholes
from snb._paper.sums import LogTables
from snb._runtime.arrays import Codes, Ints, Unsigned
from snb._runtime.compiling import as_argument, inner

_MIXER = 2654435769  # 2^32 over the golden ratio, whose multiples are evenly spread
_SLOTS_PER_ROW = 4  # of the hash table, so that few rows find their first slot taken by another pattern
_EMPTY = 2**32 - 1


class Rows(NamedTuple):
    """The n validation rows, class by class."""

    codes: Codes  # (n_features, n)
    n_codes: Ints  # (n_features,): each feature's bins, and one for missing values
    bounds: Ints  # (n_classes + 1,): where each class's rows begin


class Groups(NamedTuple):
    """Their groups under one subset, class by class."""

    pattern: Unsigned  # (n,): a row that stands for all those with the group's pattern, in any class
    size: Unsigned  # (n,): the group's number of rows
    bounds: Ints  # (n_classes + 1,): where each class's groups begin


def arrange_rows(tables: LogTables, codes: Codes, y: Codes) -> Rows:
    """The rows of `codes` (n_features, n), whose classes are `y` (n,)."""
    return Rows(
        as_argument(codes.take(np.argsort(y, kind="stable"), axis=1), np.int32),
        as_argument(np.diff(tables.first - 1, append=len(tables.logs)), np.int64),
        np.append(0, np.cumsum(np.bincount(y, minlength=len(tables.log_prior)))),
    )


def empty_groups(n: int, n_classes: int) -> Groups:
    return Groups(np.empty(n, np.uint32), np.empty(n, np.uint32), np.zeros(n_classes + 1, np.int64))


def grouping_space(n: int) -> Unsigned:
    """Room for the labels and the hash table, whose last slot can be overrun by every row."""
    return np.empty((2 + _SLOTS_PER_ROW) * n, np.uint32)


@inner
def group_rows(rows: Rows, members: Unsigned, scores: Wholes, space: Unsigned, out: Groups) -> int:
    """Group the `rows` by their bins of `members`, whose `scores` are (n_classes, n), and count the groups.

    Each row gets a label of 32 bits, and a hash table has each label's latest group. The label is the row's
    cell in the table of all patterns, if that is small enough. Otherwise it is a hash of the row's scores,
    and rows with equal labels are compared bin by bin. Then a pattern may be split, which costs only time.
    """
    (codes, n_codes, class_bounds), (patterns, sizes, bounds) = rows, out
    n_classes, n = scores.shape
    label, table = space, space[n:]
    for i in range(len(space)):
        space[i] = _EMPTY
    n_cells = 1.0
    for i in range(len(members)):
        n_cells *= n_codes[members[i]]
    is_hash = n_cells > 2.0**32
    if is_hash:
        for k in range(n_classes):
            for row in range(n):
                label[row] = label[row] * _MIXER + scores[k, row]
    else:
        for i in range(len(members)):
            j, base = members[i], n_codes[members[i]]
            for row in range(n):
                label[row] = label[row] * base + codes[j, row]

    n_groups = 0
    for k in range(n_classes):
        for row in range(np.uint32(class_bounds[k]), np.uint32(class_bounds[k + 1])):
            slot = np.uint32(np.uint32(label[row] * _MIXER) * (_SLOTS_PER_ROW * n) >> 32)
            while table[slot] != _EMPTY and label[patterns[table[slot]]] != label[row]:
                slot = np.uint32(slot + 1)
            group = table[slot]
            pattern = row if group == _EMPTY else patterns[group]
            if is_hash and pattern != row:
                for i in range(len(members)):
                    if codes[members[i], row] != codes[members[i], pattern]:
                        pattern = row
            if pattern != row and group >= bounds[k]:
                sizes[group] += 1
            else:
                table[slot], patterns[n_groups], sizes[n_groups] = n_groups, pattern, 1
                n_groups += 1
        bounds[k + 1] = n_groups
    return n_groups
