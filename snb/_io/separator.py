"""Telling which character separates the cells of a text file."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

from snb._data.spelling import is_number
from snb._io.header import Record, count_titles, count_wanted, usual_width
from snb._io.request import WHITESPACE, Request

ONE_COLUMN = "\x1f"  # a separator that text does not hold
SEPARATORS = ("\t", ";", ",", "|", WHITESPACE, ONE_COLUMN)  # a tie goes to the first: commas may be decimal

# What a header adds to the count of rows that fit. All are at most 1, so they only break ties.
_FULL_HEADER, _SHORT_HEADER, _RAGGED_HEADER, _LONE_NAME = 1.0, 0.75, 0.6, 0.25
_UNSPLIT = 0.5  # the score of reading the file as one column, which any split with a header beats
_SPLIT_PROSE = 0.4  # the most that spaces score where they part words, not cells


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


def _has_other_separator(header: list[str], last: list[str]) -> bool:
    """Whether cells split at spaces still hold a separator.

    One in a name counts unless it is in brackets, as in omega(1,1), or the row has numbers and none of it.
    """
    names = [re.sub(r"\([^()]*\)|\[[^][]*\]", "", name) for name in header]
    for mark in ",;|\t":
        may_part_names = any(mark in cell for cell in last) or not any(map(is_number, last))
        if any(mark in cell and not is_number(cell) for cell in (names + last if may_part_names else last)):
            return True
    return False


def _fit(records: list[Record], sep: str, quoted: bool, request: Request) -> _Fit:
    titles = count_titles(records, request) if request.skip is None else 0
    table = records[titles:]
    header, width = table[0].cells, usual_width(table)
    wanted = count_wanted(header, request) if request.for_model else 0
    if sep == ONE_COLUMN:
        return _Fit(wanted, _UNSPLIT, 0)
    body = [record.cells for record in table[1:]]
    rows = float(sum(len(row) == width for row in body))
    if len(header) == 1:
        rows = rows + _LONE_NAME if body and _is_named_column(body, sep, quoted) else 0
    elif width == 1:  # it splits only the first line, which may be a title
        rows = _RAGGED_HEADER
    else:
        rows += {width: _FULL_HEADER, width - 1: _SHORT_HEADER}.get(len(header), _RAGGED_HEADER)
    last = table[-1].cells
    if sep == WHITESPACE and not quoted:
        is_prose = rows <= len(table) / 2 or (
            titles > 0 and len(records[0].cells) == 1 and not any(map(is_number, last))
        )
        if is_prose or _has_other_separator(header, last):
            rows = min(rows, _SPLIT_PROSE)
    tidy = sum(is_number(cell) or not re.search("[,;|\t ]", cell) for cell in last) / len(last)
    return _Fit(wanted, rows, tidy)


def best_separator(samples: Mapping[str, list[Record]], quoted: bool, request: Request) -> str:
    """Choose by the first records that each separator gives; `quoted` if the last begins with a quote."""
    fits = {sep: _fit(records, sep, quoted, request) for sep, records in samples.items() if records}
    return max(fits, key=fits.__getitem__, default=",")
