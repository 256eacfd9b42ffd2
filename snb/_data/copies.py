"""Finding classes that were padded with copies of their rows, as by random oversampling.

Equal rows also occur by nature, where there are few columns of few values. So a class counts as padded only
if many of its distinct rows are repeated, chance would repeat far fewer, and one of two things holds:

- Equal rows are rare in the table. The repeated rows are not found in the other classes, and either another
  class is nearly free of repeats, or there are measurements so fine that two rows would not share them.
- It repeats even its uncommon rows, those that no other class has, far more than the class with the most
  distinct rows does. Nature repeats the common rows, whereas oversampling has no preference.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.util import hash_array
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from snb._data.entries import Entries
from snb._data.groups import renumbered
from snb._data.labels import Classes
from snb._data.sparse import SparseTable, entry_columns
from snb._data.table import Table
from snb._runtime.arrays import Codes, Floats, Ints, Mask
from snb._runtime.options import listed

_REPEATED_SHARE = 0.1  # of a class's distinct rows; real tables often have a few percent entered twice
_LEAST_REPEATED = 3  # fewer repeated rows are no pattern
_CHANCE_SHARE = 0.05  # the most of those repeats that chance, or rows shared with other classes, may explain
_CHANCE_SHARE_IF_UNCOMMON = 0.5  # chance may explain more where even the uncommon rows are repeated
_ODDS_RATIO = 20  # of being repeated, between two classes' uncommon rows; natural tables seldom reach it
_MOSTLY = 0.5  # the repeated rows share a value if more than this share of their pairs have it
_CLEAN_RATIO = 0.1  # a class with this share of another's rate of repeats is nearly free of them
_LEAST_DISTINCT = 10  # distinct rows needed to call a class free of repeats, or a column finely measured
_FINE_SHARE = 0.9  # a fine measurement has this many values for each distinct row
_HASHED_AT_ONCE = 2**20  # stored values, which bounds the memory
HASH_FACTOR = np.uint64(0x9E3779B97F4A7C15)  # odd, so multiplying by it loses nothing


@dataclass(frozen=True)
class Copies:
    """The `padded` class numbers, and `groups` (rows,), which is shared by the copies of one row.

    Repeated rows are numbered by their values, whatever their places in the table.
    """

    padded: list[int]
    groups: Codes

    def describe(self, classes: Classes, rows: str = "rows") -> str:
        n_copies = len(self.groups) - self.groups.max() - 1
        labels = listed([classes.values[k] for k in self.padded])
        return f"{n_copies:,} {rows} of class {labels} are copies of other rows, as after oversampling"

    def joined(self, groups: Codes | None) -> Codes:
        """The smallest groups that divide neither the given `groups` nor the copies of a row."""
        if groups is None:
            return self.groups
        n = len(groups)
        links = coo_array((np.ones(n), (groups, n + self.groups)), shape=(2 * n, 2 * n))
        return renumbered(connected_components(links, directed=False)[1][groups])


ADVICE = "fit on the original rows, with sample_weight or a recall floor to favour a rare class"


def _sparse_hashes(table: SparseTable) -> NDArray[np.uint64]:
    """The hash of each row, as if it were written out: that of a row of zeros, changed by each non-zero."""
    matrix, columns = table.matrix, entry_columns(table.matrix)
    factors = np.append(np.cumprod(np.full(table.n_features - 1, HASH_FACTOR))[::-1], np.uint64(1))
    of_zeros = np.where(table.is_numeric, hash_array(np.zeros(1)), hash_array(table.zero_codes))
    keys = np.full(table.n_rows, (factors * of_zeros).sum())
    for start in range(0, matrix.nnz, _HASHED_AT_ONCE):
        part = slice(start, start + _HASHED_AT_ONCE)
        own, hashes = columns[part], hash_array(matrix.data[part])
        if len(table.stored_codes):
            hashes = np.where(table.is_numeric[own], hashes, hash_array(table.stored_codes[part]))
        np.add.at(keys, matrix.indices[part], factors[own] * (hashes - of_zeros[own]))
    return keys


def _equal_rows(table: Table) -> Codes | None:
    """A number that equal rows share; None if too few are equal to matter.

    Rows are hashed a column at a time. Those that are already unique are dropped after 1, 2, 4... columns,
    so most tables are cleared by their first few. A sparse table's columns are hashed all at once.
    """
    rows, keys = np.arange(table.n_rows), np.zeros(table.n_rows, dtype=np.uint64)
    first = table.n_features - 1 if isinstance(table, SparseTable) else 0
    for j in range(first, table.n_features):
        if isinstance(table, SparseTable):
            keys = _sparse_hashes(table)
        else:
            keys = keys * HASH_FACTOR + hash_array(table.column(j)[rows])
        if (j + 1).bit_count() == 1 or j + 1 == table.n_features:
            codes = pd.factorize(keys, sort=j + 1 == table.n_features)[0]
            is_repeated = np.bincount(codes)[codes] > 1
            rows, keys, codes = rows[is_repeated], keys[is_repeated], codes[is_repeated]
            if len(rows) < 2 * _LEAST_REPEATED:
                return None
    numbers = np.arange(table.n_rows)
    numbers[rows] = table.n_rows + codes
    return np.unique(numbers, return_inverse=True)[1].astype(np.int32)


def _agreement(table: Table, rows: NDArray[np.intp]) -> Floats:
    """For each column, the share of the pairs of these rows that have the same value in it."""
    if isinstance(table, SparseTable):
        pairs = np.empty(table.n_features)
        for block in Entries(table, rows).sorted_blocks():
            zeros, others = len(rows) - block.sizes, np.bincount(block.runs)[block.runs] - 1
            pairs[block.span] = zeros * (zeros - 1) + np.bincount(block.columns, others, block.width)
        return pairs / (len(rows) * (len(rows) - 1))
    counts = (np.unique(table.column(j)[rows], return_counts=True)[1] for j in range(table.n_features))
    return np.array([each @ (each - 1) for each in counts]) / (len(rows) * (len(rows) - 1))


def _repeats_by_nature(
    table: Table, distinct: NDArray[np.intp], repeated: NDArray[np.intp], share: float
) -> bool:
    """Whether chance explains a `share` of the `repeated` among a class's `distinct` rows, or one value does.

    Such a value, as an amount of 0, leaves its rows little to differ in. Oversampling has no preference.
    """
    agreement = _agreement(table, distinct)
    if agreement.prod() * math.comb(len(distinct), 2) > share * len(repeated):
        return True
    if len(repeated) < _LEAST_REPEATED:
        return False
    return bool(((agreement < _CHANCE_SHARE) & (_agreement(table, repeated) > _MOSTLY)).any())


def _is_finely_measured(table: Table, rows: NDArray[np.intp]) -> bool:
    """Whether there are several columns, and one has fractions that differ in nearly all of these rows."""
    if len(rows) < _LEAST_DISTINCT or table.n_features < 2:
        return False
    could_be = table.is_numeric
    if isinstance(table, SparseTable):
        could_be = could_be & (np.diff(table.matrix.indptr) + 1 >= _FINE_SHARE * len(rows))
    columns = (np.unique(table.column(j)[rows]) for j in np.flatnonzero(could_be).tolist())
    return any(len(each) >= _FINE_SHARE * len(rows) and (each > np.floor(each)).any() for each in columns)


def _has_clean_rival(distinct: Ints, repeated: Ints) -> Mask:
    """The classes beside which another is nearly free of repeats, and not merely by having fewer rows."""
    rivals, sizes = distinct >= _LEAST_DISTINCT, np.maximum(distinct, 1)[:, None]
    n, repeats = distinct[rivals], repeated[rivals]
    # Chance repeats a share of the rows that grows with their number. A smaller class may lack one by luck.
    rates = np.where(n < sizes, (repeats + 1) / n * sizes / n, repeats / n)
    return np.any(rates <= _CLEAN_RATIO * repeated[:, None] / sizes, axis=1)


def _repeats_uncommon_rows(distinct: Ints, once: Ints, repeated: Ints) -> Mask:
    """The classes whose uncommon rows, seen `once` or `repeated`, repeat far more than the largest class's.

    One is added to the counts that speak against it, so that a few rows decide nothing.
    """
    largest = distinct.argmax()
    odds, usual = repeated / (once + 1), (repeated[largest] + 1) / max(once[largest], 1)
    return (repeated >= _LEAST_DISTINCT) & (odds >= _ODDS_RATIO * usual)


def find_copies(table: Table, y: Codes, sampled: Floats | float = 1.0) -> Copies | None:
    """The padded classes and their copies, if there are any.

    If the table is a sample that has the share `sampled` of each class, its repeats are as much rarer.
    """
    if (equal := _equal_rows(table)) is None:
        return None
    n_classes = int(y.max()) + 1
    in_class = renumbered(equal.astype(np.int64) * n_classes + y)
    _, first, counts = np.unique(in_class, return_index=True, return_counts=True)
    labels, is_repeated = y[first], counts > 1
    is_shared: Mask = np.bincount(equal[first])[equal[first]] > 1
    distinct, repeated, shared, once = (
        np.bincount(labels[marked], minlength=n_classes)
        for marked in (counts > 0, is_repeated, is_repeated & is_shared, ~is_repeated & ~is_shared)
    )
    rates = repeated / np.maximum(distinct, 1) / sampled
    suspects = (rates >= _REPEATED_SHARE) & (shared <= _CHANCE_SHARE * repeated) & (distinct > 1)
    if suspects.any() and not _is_finely_measured(table, first):
        suspects &= _has_clean_rival(distinct, repeated) & (repeated >= _LEAST_REPEATED)
    uncommon = (rates >= _REPEATED_SHARE) & _repeats_uncommon_rows(distinct, once, repeated - shared)
    shares = np.where(uncommon, _CHANCE_SHARE_IF_UNCOMMON, _CHANCE_SHARE)
    padded = [
        k
        for k in np.flatnonzero(suspects | uncommon).tolist()
        if not _repeats_by_nature(table, first[labels == k], first[(labels == k) & is_repeated], shares[k])
    ]
    if repeated[padded].sum() < _LEAST_REPEATED:
        return None
    keys = np.where(np.isin(y, padded), equal.astype(np.int64) * n_classes + y, -1 - np.arange(len(y)))
    return Copies(padded, np.unique(keys, return_inverse=True)[1].astype(np.int32))
