"""A few rows, read by their cells, give the values, warnings and errors that their columns give."""

import warnings
from decimal import Decimal
from itertools import chain

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from snb._data.cells import LevelCells, NumberCells, cells_of
from snb._data.frames import as_grid, column_of
from snb._data.numbers import CATEGORY, DATE, NUMBER, ColumnType
from snb._data.schema import Schema
from snb._data.spelling import Spelling

LONG = 2**53
TRAINED = [
    (None, ColumnType(NUMBER)),
    (None, ColumnType(NUMBER, Spelling(missing=("-99.9", "2")))),
    (None, ColumnType(NUMBER, Spelling(unit="%"))),
    (None, ColumnType(DATE)),
    *(
        (levels, ColumnType(CATEGORY))
        for levels in [("a", "b"), ("1", "2"), (1, 2), (False, True), (0.1, 0.5), (LONG, LONG + 1), ()]
    ),
]
DAY = pd.Timestamp("2024-01-01 00:00:00.000000001")
CELLS = [
    [1, 2], [1, None], [0.1, np.nan], [-99.9, 0.5], [np.float32(-99.9), np.float32(0.1)], [True, False],
    [True, None], ["a", None], ["A", "b"], ["1", "2"], ["", "a"], [1, "a"], [LONG + 1, None], [10**30, 1],
    [None, None], [DAY, None], [DAY - DAY, None], [Decimal(1), pd.NA], [1j, 1], [b"a", b"b"], [np.inf, -0.0],
]  # fmt: skip


def outcome(work, *arguments):
    """The values, their dtype and the warnings; or that there is an error, and its type."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            values = work(*arguments)
        except (TypeError, ValueError) as error:
            return "error", type(error)
    return repr(values.tolist()), values.dtype, [str(each.message) for each in caught]


def grids(cells):
    """The cells as the first column of each container that can hold them."""
    for dtype in object, None, "category", "float32", "Int64", "string", "Sparse", pd.ArrowDtype(pa.int64()):
        try:
            with warnings.catch_warnings(action="ignore"):
                column = pd.Series(cells, dtype=dtype)
        except (TypeError, ValueError, OverflowError, pa.ArrowException):
            continue
        yield pd.DataFrame({"x": column})
        for other in 0.5, np.float32(0.5), 1, True, "w":
            yield pd.DataFrame({"x": column, "other": other})
        yield pd.DataFrame({"x": column, **dict.fromkeys("abcde", 1)})
    yield from (np.array(cells, dtype=dtype)[:, None] for dtype in (object, None))


def test_cells_are_read_as_columns_are():
    schemas = [Schema(["x"], [levels], True, {"x": column}) for levels, column in TRAINED]
    readers = [NumberCells(column) if levels is None else LevelCells(levels) for levels, column in TRAINED]
    n_taken = 0
    for whole in chain.from_iterable(map(grids, CELLS)):
        for grid in whole, whole[:1], whole[1:]:
            cells = cells_of(grid, [0])
            for schema, reader in zip(schemas, readers, strict=True):
                if cells is not None and (found := reader.read(cells[0])) is not None:
                    assert outcome(found.copy) == outcome(schema.read_column, 0, column_of(grid, 0), grid)
                    n_taken += 1
    assert n_taken > 1000


@pytest.mark.parametrize("cells", CELLS, ids=repr)
def test_records_need_no_dtypes(cells):
    records = [{"x": cell, "other": 1} for cell in cells] + [{"other": 2}]
    for rows in records[:1], records:
        untyped, typed = as_grid(rows, typed=False), as_grid(rows)
        for levels, column in TRAINED:
            schema = Schema(["x"], [levels], True, {"x": column})
            found, expected = (outcome(schema.read_column, 0, each["x"]) for each in (untyped, typed))
            assert found[:2] == expected[:2]


def test_an_unused_column_may_hold_anything():
    fine_times = pd.Series(pa.array([1], pa.time64("ns")), dtype=pd.ArrowDtype(pa.time64("ns")))
    grid = pd.DataFrame({"time": fine_times, "list": [[1, 2]], "x": [3]})
    assert Schema(["x"], [None], True).read(grid, [0], "the model")[0].tolist() == [3.0]
