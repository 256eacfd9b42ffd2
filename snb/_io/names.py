"""The names of a table's columns and rows."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from snb._data.libraries import STORED_INDEX
from snb._io.request import Request, possible_names
from snb._io.sheet import Column, Sheet
from snb._runtime.options import listed

# Written so, or left so by pandas, Arrow, readr or merge after an earlier reading.
_ROW_NAMES = re.compile(r"|Unnamed: 0(\.\d+)*|\.\.\.1|[Rr]ow[._]?names|" + STORED_INDEX.pattern)
_COUNTER = re.compile(r"X(\.\d+)?")  # read.csv's name for them, and a fair name for a feature
_INTEGER = re.compile(r"0|-?[1-9]\d{0,17}")


def _counts_rows(column: Column, sheet: Sheet) -> bool:
    """Whether the cells are 1, 2, 3, ..."""
    stop = 1
    for piece in sheet.pieces_of(column):
        (own,), start, stop = piece.columns, stop, stop + piece.n_rows
        if own.problem or (
            own.numbers is not None and not np.array_equal(own.numbers, np.arange(start, stop))
        ):
            return False
        if own.tidied != list(map(str, range(start, stop))):
            return False
    return True


def _holds_row_names(column: Column, sheet: Sheet) -> bool:
    if _COUNTER.fullmatch(column.name) and sheet.n_rows > 2:
        return _counts_rows(column, sheet)
    return _ROW_NAMES.fullmatch(column.name) is not None


def _set_row_names_aside(sheet: Sheet, request: Request) -> None:
    columns, needed = sheet.columns, {*request.wanted, *request.categorical, *request.numeric}
    needed |= possible_names(*request.dropped, *request.features)
    if request.row_names is True:
        del columns[:1]
    if request.infers_row_names:  # in a copy that another program wrote, a stored index is still last
        columns.sort(key=lambda column: column.name in needed or not STORED_INDEX.fullmatch(column.name))
    while request.infers_row_names and len(columns) > 1:
        if columns[0].name in needed or not _holds_row_names(columns[0], sheet):
            break
        if request.for_model and not columns[0].name and "V1" in needed and not sheet.find("V1"):
            break
        sheet.row_names = columns.pop(0)  # of several, the last is the oldest, and the others count rows
        if request.row_names is None:
            what = f"column {sheet.row_names.name!r}" if sheet.row_names.name else "the unnamed first column"
            request.note(f"dropped {what} as row names; --no-row-names (row_names=False) keeps it")


def _rename_duplicates(columns: list[Column], request: Request) -> None:
    """Number the later columns of one name as R and pandas do: a, a.1, a.2."""
    taken = {column.name for column in columns}
    last_number: dict[str, int] = {}
    renamed = []
    for column in columns:
        name = column.name
        if name not in last_number:
            last_number[name] = 0
            continue
        while column.name in taken:
            last_number[name] += 1
            column.name = f"{name}.{last_number[name]}"
        taken.add(column.name)
        renamed.append(column.name)
    if renamed:
        repeated = [name for name, number in last_number.items() if number]
        request.note(
            f"duplicate column names: {listed(repeated)}; the later ones are called {listed(renamed)}"
        )


def name_columns(sheet: Sheet, request: Request) -> None:
    """Take out the columns of row names, and give each other column a name of its own."""
    _set_row_names_aside(sheet, request)
    for j, column in enumerate(sheet.columns):
        if not column.name:
            column.name = f"V{j + 1}"
            while len(sheet.find(column.name)) > 1:
                column.name += "_"
            if not request.for_model:
                request.note(f"a column without a name is called {column.name!r}")
    _rename_duplicates(sheet.columns, request)


def row_index(sheet: Sheet) -> pd.Index:
    """The row names, as integers if all are such; 0, 1, ... if the file has none."""
    names = sheet.row_names
    if names is None or names.problem:
        return pd.RangeIndex(sheet.n_rows)
    if names.times is not None:
        return names.times
    index = pd.Index(np.array([*names.tidied, ""], dtype=object)[names.cells.codes], dtype=str)
    return index.astype(np.int64) if all(map(_INTEGER.fullmatch, index)) else index
