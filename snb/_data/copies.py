"""Finding classes that were padded with copies of their rows, as by random oversampling.

Equal rows also occur by nature, where there are few columns of few values. So a class counts as padded only
if many of its distinct rows are repeated, chance would repeat far fewer, and they are not found in the other
classes. Besides, either another class must be nearly free of repeats, or the table must have measurements so
fine that two rows would not share them.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from snb._data.groups import renumbered
from snb._data.labels import Classes
from snb._data.table import Table
from snb._runtime.arrays import Codes, Mask
from snb._runtime.options import listed

_REPEATED_SHARE = 0.1  # of a class's distinct rows; real tables often have a few percent entered twice
_LEAST_REPEATED = 3  # fewer repeated rows are no pattern
_CHANCE_SHARE = 0.05  # the most of those repeats that chance, or rows shared with other classes, may explain
_CLEAN_RATIO = 0.1  # a class with this share of another's rate of repeats is nearly free of them
_LEAST_DISTINCT = 10  # distinct rows needed to call a class free of repeats, or a column finely measured
_FINE_SHARE = 0.9  # a fine measurement has this many values for each distinct row
_HASH_FACTOR = np.uint64(0x9E3779B97F4A7C15)  # odd, so multiplying by it loses nothing


@dataclass(frozen=True)
class Copies:
    """The `padded` class numbers, and `groups` (rows,), which is shared by the copies of one row."""

    padded: list[int]
    groups: Codes

    def describe(self, classes: Classes) -> str:
        n_copies = len(self.groups) - self.groups.max() - 1
        labels = listed([classes.values[k] for k in self.padded])
        return f"{n_copies:,} rows of class {labels} are copies of other rows, as after oversampling"

    def joined(self, groups: Codes | None) -> Codes:
        """The smallest groups that divide neither the given `groups` nor the copies of a row."""
        if groups is None:
            return self.groups
        n = len(groups)
        links = coo_array((np.ones(n), (groups, n + self.groups)), shape=(2 * n, 2 * n))
        return renumbered(connected_components(links, directed=False)[1][groups])


ADVICE = "fit on the original rows, with sample_weight or a recall floor to favour a rare class"


def _equal_rows(table: Table) -> Codes | None:
    """A number that equal rows share; None if too few are equal to matter.

    Rows are hashed a column at a time. Those that are already unique are dropped after 1, 2, 4... columns,
    so most tables are cleared by their first few.
    """
    rows, keys = np.arange(table.n_rows), np.zeros(table.n_rows, dtype=np.uint64)
    for j in range(table.n_features):
        keys = keys * _HASH_FACTOR + pd.util.hash_array(table.column(j)[rows])
        if (j + 1).bit_count() == 1 or j + 1 == table.n_features:
            codes = pd.factorize(keys)[0]
            is_repeated = np.bincount(codes)[codes] > 1
            rows, keys, codes = rows[is_repeated], keys[is_repeated], codes[is_repeated]
            if len(rows) < 2 * _LEAST_REPEATED:
                return None
    numbers = np.arange(table.n_rows)
    numbers[rows] = table.n_rows + codes
    return renumbered(numbers)


def _chance_pairs(table: Table, rows: NDArray[np.intp]) -> float:
    """How many pairs of these rows would be equal if the columns were independent."""
    n_pairs = expected = len(rows) * (len(rows) - 1) / 2
    for j in range(table.n_features):
        counts = np.unique(table.column(j)[rows], return_counts=True)[1]
        expected *= (counts @ (counts - 1) / 2) / n_pairs
    return expected


def _is_finely_measured(table: Table, rows: NDArray[np.intp]) -> bool:
    """Whether there are several columns, and one has fractions that differ in nearly all of these rows."""
    if len(rows) < _LEAST_DISTINCT or table.n_features < 2:
        return False
    columns = (np.unique(table.column(j)[rows]) for j in np.flatnonzero(table.is_numeric))
    return any(len(each) >= _FINE_SHARE * len(rows) and (each > np.floor(each)).any() for each in columns)


def find_copies(table: Table, y: Codes) -> Copies | None:
    """The padded classes and their copies, if there are any."""
    if (equal := _equal_rows(table)) is None:
        return None
    n_classes = int(y.max()) + 1
    in_class = renumbered(equal.astype(np.int64) * n_classes + y)
    _, first, counts = np.unique(in_class, return_index=True, return_counts=True)
    labels, is_repeated = y[first], counts > 1
    is_shared: Mask = np.bincount(equal[first])[equal[first]] > 1
    distinct, repeated, shared = (
        np.bincount(labels[marked], minlength=n_classes)
        for marked in (counts > 0, is_repeated, is_repeated & is_shared)
    )
    rates = repeated / np.maximum(distinct, 1)
    cleanest = rates[distinct >= _LEAST_DISTINCT].min(initial=1)
    suspects = (rates >= _REPEATED_SHARE) & (shared <= _CHANCE_SHARE * repeated) & (distinct > 1)
    if suspects.any() and not _is_finely_measured(table, first):
        suspects &= (cleanest <= _CLEAN_RATIO * rates) & (repeated >= _LEAST_REPEATED)
    padded = [
        k
        for k in np.flatnonzero(suspects).tolist()
        if _chance_pairs(table, first[labels == k]) <= _CHANCE_SHARE * repeated[k]
    ]
    if repeated[padded].sum() < _LEAST_REPEATED:
        return None
    return Copies(padded, renumbered(np.where(np.isin(y, padded), first[in_class], np.arange(len(y)))))
