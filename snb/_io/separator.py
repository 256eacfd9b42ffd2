"""Telling which character separates the cells of a text file."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

from snb._io.header import Record, count_titles, count_wanted, usual_width
from snb._io.request import WHITESPACE, Request
from snb._io.spelling import is_number

ONE_COLUMN = "\x1f"  # a separator that text does not hold
SEPARATORS = ("\t", ";", ",", "|", WHITESPACE, ONE_COLUMN)  # a tie goes to the first: commas may be decimal


class _Fit(NamedTuple):
    """How well a separator makes a table; compared field by field."""

    wanted: int  # columns of the model that the header names
    rows: float  # rows of the same width, with the header counting less if it is short
    tidy: float  # share of the last row's cells that hold no other separator


def _is_named_column(rows: list[list[str]], sep: str, quoted: bool) -> bool:
    """Whether pairs of cells under one name are row names and values, rather than split values."""
    names = [row[0] for row in rows]
    if any(len(row) != 2 for row in rows) or len(set(names)) < len(names):
        return False
    if quoted or sep not in (",", WHITESPACE):
        return True
    if sep == "," and all(is_number(",".join(row)) for row in rows):
        return len(names) > 2 and names == [str(i + 1) for i in range(len(names))]
    return all(name.isdigit() for name in names) or all(is_number(row[1]) for row in rows)


def _fit(records: list[Record], sep: str, quoted: bool, request: Request) -> _Fit:
    titles = count_titles(records, request) if request.skip is None else 0
    table = records[titles:]
    header, width = table[0].cells, usual_width(table)
    wanted = count_wanted(header, request) if request.for_model else 0
    if sep == ONE_COLUMN:
        return _Fit(wanted, 0.5, 0)
    body = [record.cells for record in table[1:]]
    rows = float(sum(len(row) == width for row in body))
    if len(header) == 1:
        rows = rows + 0.25 if body and _is_named_column(body, sep, quoted) else 0
    else:
        rows += 0.75 if len(header) == width - 1 else 1 if len(header) == width else 0.6
    last = table[-1].cells
    if sep == WHITESPACE and not quoted:
        is_prose = rows <= len(table) / 2 or (
            titles > 0 and len(records[0].cells) == 1 and not any(map(is_number, last))
        )
        if is_prose or any(re.search("[,;|\t]", name) and not is_number(name) for name in header + last):
            rows = min(rows, 0.4)
    tidy = sum(is_number(cell) or not re.search("[,;|\t ]", cell) for cell in last) / len(last)
    return _Fit(wanted, rows, tidy)


def best_separator(samples: Mapping[str, list[Record]], quoted: bool, request: Request) -> str:
    """Choose by the first records that each separator gives; `quoted` if the last begins with a quote."""
    fits = {sep: _fit(records, sep, quoted, request) for sep, records in samples.items() if records}
    return max(fits, key=fits.__getitem__, default=",")
