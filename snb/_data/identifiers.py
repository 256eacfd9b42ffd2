"""Columns that name or count the rows, and so say nothing about new ones."""

from __future__ import annotations

import re

import numpy as np

from snb._data.doubts import warn
from snb._data.numbers import NUMBER
from snb._data.sparse import SparseTable
from snb._data.table import Table
from snb._runtime.arrays import Floats
from snb._runtime.options import listed

_FEWEST_ROWS = 20  # in a shorter table, distinct whole numbers are no sign of anything
_UNIT_STEPS = 0.5  # a counter with rows left out, as in a fold, still has this share of steps of 1
_ID_NAME = re.compile(r"(?i:(?:^|[\W_])(?:id|index|rowid|row_?number)$|^id[\W_]|^unnamed: \d)|[a-z]I[dD]$")


def _is_counter(name: str, values: Floats) -> bool:
    """Whether each row has a whole number of its own, and they count the rows or the name says "id"."""
    is_named_so = _ID_NAME.search(name) is not None
    if not is_named_so and not np.ptp(values) <= 2 * len(values) / _UNIT_STEPS:
        return False
    ascending = np.sort(values)
    steps = np.diff(ascending)
    if not ((steps > 0).all() and (values == np.floor(values)).all()):
        return False
    if is_named_so or (ascending[0] in (0, 1) and (steps == 1).all()):
        return True
    is_in_order = np.array_equal(values, ascending) or np.array_equal(values[::-1], ascending)
    return is_in_order and np.mean(steps == 1) >= _UNIT_STEPS


def _counters(table: Table) -> list[str]:
    if table.n_rows < _FEWEST_ROWS:
        return []
    if isinstance(table, SparseTable):  # a counter has one 0 at most
        table = table.subset(np.flatnonzero(np.diff(table.matrix.indptr) >= table.n_rows - 1)).dense()
    head = np.sort(table.numbers[:, :_FEWEST_ROWS], axis=1)  # enough to rule out nearly every column
    is_likely = (head[:, 1:] > head[:, :-1]).all(axis=1) & (head == np.floor(head)).all(axis=1)
    schema = table.schema
    with np.errstate(invalid="ignore", over="ignore"):
        return [
            schema.names[j]
            for j in np.flatnonzero(table.is_numeric)[is_likely]
            if schema.type_of(j).kind == NUMBER and _is_counter(schema.names[j], table.column(j))
        ]


def warn_of_identifiers(table: Table) -> None:
    """Warn of row counters, and of categorical columns in which most rows have a level to themselves."""
    suspects = [
        table.schema.names[j] for j in np.flatnonzero(~table.is_numeric).tolist() if table.is_identifier(j)
    ]
    if suspects:
        warn(
            f"column {listed(suspects)} has nearly a level a row, like an identifier; "
            "it says nothing about new rows and is best dropped"
        )
    if counters := _counters(table):
        warn(
            f"column {listed(counters)} looks like a row counter or an identifier; if the rows are sorted by "
            "class it predicts them well and new rows badly, so it is best dropped (--drop)"
        )
