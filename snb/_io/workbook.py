"""A worksheet of an .xlsx workbook."""

from __future__ import annotations

import datetime
import io
import re
import warnings
from itertools import islice
from typing import Any

import numpy as np

from snb._data.levels import level_text
from snb._io.header import Record, is_empty
from snb._io.layout import Body, find_layout, finished_sheet
from snb._io.request import Request, option
from snb._io.sheet import Cells, Column, Sheet, folded
from snb._runtime.optional import require
from snb._runtime.options import listed

_FORMULA = "\x02"  # stands for a formula whose result is not known
_ESCAPE = re.compile(r"_x(00[01][0-9A-F]|005F)_", re.IGNORECASE)  # how Excel writes a control character


def _unescaped(text: str) -> str:
    """A cell's text, with line ends as in a text file."""
    text = _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text)
    return re.sub(r"\r\n?", "\n", text).replace("\0", "").replace(_FORMULA, "")


def _text(cell: Any, decimal: str) -> str:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "f":
        return _FORMULA
    if isinstance(value, str):
        return _unescaped(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, float):
        return level_text(value).replace(".", decimal)
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):  # a code shown as 007
        return str(value).zfill(len(cell.number_format))
    return level_text(value)


def _has_rows(sheet: Any, least: int) -> bool:
    """Whether a sheet has at least `least` rows of `least` cells."""
    rows = (row for row in sheet.values if sum(cell is not None for cell in row) >= least)
    return len(list(islice(rows, least))) == least


def _chosen(book: Any, request: Request) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    for sheet in sheets.values():
        sheet.reset_dimensions()  # some programs write a wrong size
    if request.name is not None:
        for title, sheet in sheets.items():
            if folded(title) == folded(str(request.name)):
                return sheet
        raise LookupError(f"there is no sheet {request.name!r}; the sheets are {listed(sheets)}")
    used = [sheet for sheet in sheets.values() if _has_rows(sheet, 1)]
    used = [sheet for sheet in used if sheet.sheet_state == "visible"] or used
    used.sort(key=lambda sheet: not _has_rows(sheet, 2))  # a table before a page of notes
    if not used:
        raise LookupError("the workbook is empty")
    if len(used) > 1:
        others = listed([sheet.title for sheet in used[1:]], 4)
        request.note(f"read sheet {used[0].title!r}; choose {others} with {option('name')}")
    return used[0]


def _cells(openpyxl: Any, data: bytes, request: Request) -> list[list[str]]:
    decimal = request.decimal or "."
    sheet = _chosen(openpyxl.load_workbook(io.BytesIO(data), read_only=True), request)
    rows = [[_text(cell, decimal) for cell in row] for row in sheet.rows]
    if any(_FORMULA in row for row in rows):  # openpyxl gives formulas or their saved results, never both
        sheet = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)[sheet.title]
        sheet.reset_dimensions()
        for row, results in zip(rows, sheet.rows, strict=True):
            for j, cell in enumerate(results):
                if row[j] == _FORMULA and (cell.value is not None or cell.data_type != "n"):
                    row[j] = _text(cell, decimal)
    return rows


def read_workbook(data: bytes, request: Request) -> Sheet:
    openpyxl = require("openpyxl", "reading .xlsx")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which hold no data
            rows = _cells(openpyxl, data, request)
    except Exception as error:  # openpyxl lets the errors of its zip and XML readers through
        if type(error) is LookupError:
            raise ValueError(str(error)) from None
        raise ValueError(f"this is not an .xlsx workbook, or it is damaged ({error})") from None
    for row in rows:
        while row and is_empty(row[-1:]):
            row.pop()
    width = max(map(len, rows), default=0)
    margin = next((j for j in range(width) if any(row[j : j + 1] not in ([], [""]) for row in rows)), 0)
    records = [Record(i, (row + [""] * (width - len(row)))[margin:]) for i, row in enumerate(rows, 1)]
    layout = find_layout(records[request.skip or 0 :], request, unit="sheet row")
    body = Body(layout, request)
    table = [*body.rows(records[layout.start - 1 :]), *body.last_rows()]
    if not table:
        raise layout.no_rows()
    cells = map(Cells.of, zip(*(row.cells for row in table), strict=True))
    columns = [Column(name, text, is_untyped=True) for name, text in zip(layout.names, cells, strict=True)]
    sheet = finished_sheet(columns, np.array([row.line for row in table]), layout, request)
    for column in sheet.columns:
        if _FORMULA in (column.name, *column.cells.texts):
            column.problem = "has formulas without results; open the workbook in a spreadsheet and save it"
    return sheet
