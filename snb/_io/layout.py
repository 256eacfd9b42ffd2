"""The records of a text file or a worksheet as named columns."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice, product

from snb._io.header import Record, count_titles, has_header, is_empty, usual_width
from snb._io.request import Request, option
from snb._io.sheet import BREAK, Column, Sheet, folded, tidy
from snb._io.spelling import parse_number
from snb._runtime.options import listed

_TOTAL = re.compile(r"((grand )?totals?|sum):?", re.IGNORECASE)
_HEAD_CELLS = 30_000  # cells studied to find the header
_HEAD_ROWS = 60
_BATCH_CELLS = 50_000  # cells that are separate strings at one time


def _head(records: Iterator[Record]) -> list[Record]:
    head, cells, rows = [], 0, 0
    for record in records:
        head.append(record)
        if not is_empty(record.cells):
            cells, rows = cells + len(record.cells), rows + 1
        if cells > _HEAD_CELLS and rows > _HEAD_ROWS:
            break
    return head


def _shown(cells: list[str]) -> str:
    text = ", ".join(tidy(cell) for cell in cells if cell.strip())
    return repr(text if len(text) <= 40 else text[:37] + "...")


def _body(
    records: Iterable[Record], names: list[str], width: int, request: Request, unit: str
) -> Iterator[Record]:
    """The data rows, each of `width` cells.

    An empty row stands for missing values in a one-column file, and in a file to predict, whose answers
    must line up with its rows. Empty rows below the last value are a spreadsheet's leftovers, unless the
    file holds just what the model needs and writes the row's cells out.
    """
    only_wanted = {folded(name) for name in names} <= {folded(name) for name in request.wanted}
    pending: list[Record] = []
    dropped, kept = [], []
    for record in records:
        line, cells = record
        if is_empty(cells):
            if width == 1 or (request.for_model and len(cells) >= width):
                pending.append(record)
            elif len(cells) > 1:
                dropped.append(line)
            continue
        if len(cells) > width and is_empty(cells[width:]):
            del cells[width:]
        if len(cells) != width:
            raise ValueError(
                f"{unit} {line} ({_shown(cells)}) has {len(cells)} field{'s' * (len(cells) > 1)} where the "
                f"table has {width}; mend it, or see {option('sep')} and {option('skip')}"
            )
        if pending:
            kept += [gap.line for gap in pending]
            yield from (Record(gap.line, [""] * width) for gap in pending)
            pending.clear()
        yield record
    for line, cells in pending:
        if unit == "line" and (cells == [""] if width == 1 else only_wanted):
            kept.append(line)
            yield Record(line, [""] * width)
        else:
            dropped.append(line)
    if kept:
        request.note(f"kept as a row of missing values: empty {unit} {listed(kept, 5)}")
    if dropped:
        request.note(f"skipped empty {unit} {listed(dropped, 5)}")


def pack(records: Iterator[Record], width: int) -> tuple[list[str], list[int]]:
    """Each column's text, and each row's line."""
    pieces: list[list[str]] = [[] for _ in range(width)]
    lines: list[int] = []
    while batch := list(islice(records, _BATCH_CELLS // width + 16)):
        lines += [record.line for record in batch]
        for piece, cells in zip(pieces, zip(*(record.cells for record in batch), strict=True), strict=True):
            piece.append(BREAK.join(cells))
    return [BREAK.join(pieces.pop(0)) for _ in range(width)], lines


def _ends_with_totals(texts: list[str]) -> bool:
    """Whether the last row is labelled as a total, and is the sum of the others in some column."""
    if not any(_TOTAL.fullmatch(text[text.rfind(BREAK) + 1 :].strip()) for text in texts[:2]):
        return False
    for text, decimal in product(texts, ".,"):
        *values, total = (parse_number(cell, decimal) or 0.0 for cell in text.split(BREAK))
        if total and total not in values and math.isclose(sum(values), total, rel_tol=1e-6):
            return True
    return False


def _begin_with_names(rows: list[Record], n_names: int, like_r: bool) -> bool:
    """Whether the field that the header lacks is a row name, rather than a separator ending each row."""
    if not all(is_empty(row.cells[n_names:]) for row in rows):
        return True
    return like_r and [row.cells[0] for row in rows] == [str(i + 1) for i in range(len(rows))]


def _names(table: list[Record], request: Request, unit: str, like_r: bool) -> tuple[list[str], bool]:
    """A name for each cell of a row, and whether the header left the first one out."""
    names, rows = [tidy(cell) for cell in table[0].cells], table[1:]
    width = usual_width(table)
    while len(names) > width and not names[-1]:
        names.pop()
    if rows and all(len(row.cells) == len(names) + 1 for row in rows[:2]) and width == len(names) + 1:
        if request.row_names or _begin_with_names(rows, len(names), like_r):
            return ["", *names], True
        request.note(f"ignored the separator that ends each {unit} but the header; see {option('row_names')}")
    return names, False


def lay_out(records: Iterator[Record], request: Request, *, unit: str = "line", like_r: bool = True) -> Sheet:
    """`like_r` if write.table may have written this, so that a short header speaks of row names."""
    head = _head(records)
    table = [record for record in head if not is_empty(record.cells)]
    if not table:
        raise ValueError("the file is empty" + (f" below {unit} {request.skip}" if request.skip else ""))
    if request.skip is None and (titles := count_titles(table, request)):
        request.note(
            f"skipped {_shown(table[0].cells)} and all else above {unit} {table[titles].line} as a title; "
            f"see {option('skip')}"
        )
        table = table[titles:]
    start, is_short = table[0].line, False
    if is_named := has_header(table, request, unit):
        names, is_short = _names(table, request, unit, like_r)
        start += 1
        if len(names) > 1 and (again := [r.line for r in table[1:] if r.cells == table[0].cells]):
            request.note(f"the header recurs as data in {unit} {listed(again, 5)}")
    else:
        names = [f"V{j + 1}" for j in range(len(table[0].cells))]
        if request.header is None:
            request.note(f"{unit} {start} is data, so columns are V1 to {names[-1]}; see {option('header')}")
    rest = chain((record for record in head if record.line >= start), records)
    texts, lines = pack(_body(rest, names, len(names), request, unit), len(names))
    if not lines:
        raise ValueError(f"the file has no data rows, only the header {_shown(names)}")
    if len(lines) > 2 and _ends_with_totals(texts):
        texts = [text.rpartition(BREAK)[0] for text in texts]
        request.note(f"skipped {unit} {lines.pop()}, which holds the columns' totals")
    columns = [Column(name, text=text) for name, text in zip(names, texts, strict=True)]
    if is_short and request.row_names is None:
        repeats = len(columns[0].distinct()[1]) < len(lines)
        if repeats or (not like_r and len(lines) < 3 and len(names) > 2):  # a stray comma is as likely
            raise ValueError(
                f"line {lines[0]} has {len(names)} fields where the header has {len(names) - 1}; mend the "
                f"file or, if the first field is a row name, give {option('row_names')}"
            )
    if not is_named:  # a separator that ends each row makes no column
        while len(columns) > 1 and columns[-1].is_blank() and columns[-1].name not in request.wanted:
            columns.pop()
    columns = [column for column in columns if column.name or not column.is_blank()]
    return Sheet(columns, len(lines), lines, unit)
