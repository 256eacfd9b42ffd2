"""Dropping the row names that R and pandas write before the first column."""

from __future__ import annotations

import re

from snb._io.request import Request
from snb._io.sheet import Column, Sheet, tidy

# Written so, or left so by pandas, readr or merge after an earlier reading.
_ROW_NAMES = re.compile(r"|Unnamed: 0(\.\d+)*|\.\.\.1|[Rr]ow[._]?names")
_COUNTER = re.compile(r"X(\.\d+)?")  # read.csv's name for them, and a fair name for a feature


def _holds_row_names(column: Column, n_rows: int) -> bool:
    if _COUNTER.fullmatch(column.name) and n_rows > 2:
        return [tidy(text) for text in column.distinct()[1]] == [str(i + 1) for i in range(n_rows)]
    return _ROW_NAMES.fullmatch(column.name) is not None


def drop_row_names(sheet: Sheet, request: Request) -> None:
    """Drop the leading columns of row names, and name any other unnamed column by its position."""
    columns, needed = sheet.columns, {*request.wanted, *request.categorical, *request.numeric}
    if request.row_names:
        del columns[:1]
    while request.row_names is None and len(columns) > 1:
        if columns[0].name in needed or not _holds_row_names(columns[0], sheet.n_rows):
            break
        if request.for_model and not columns[0].name and "V1" in needed and not sheet.find("V1"):
            break
        name = columns.pop(0).name
        what = f"column {name!r}" if name else "the unnamed first column"
        request.note(f"dropped {what} as row names; --no-row-names (row_names=False) keeps it")
    for j, column in enumerate(columns):
        if not column.name:
            column.name = f"V{j + 1}"
            while len(sheet.find(column.name)) > 1:
                column.name += "_"
            if not request.for_model:
                request.note(f"a column without a name is called {column.name!r}")
