"""Finding the header among the first records of a file."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from snb._reading.request import Request, option
from snb._reading.sheet import folded, tidy
from snb._reading.spelling import is_number, is_word, parse_number

_TYPING_ROWS = 20


class Record(NamedTuple):
    line: int
    cells: list[str]


def is_empty(cells: Sequence[str]) -> bool:
    return not any(map(str.strip, cells))


def _filled(cells: Sequence[str]) -> int:
    return sum(1 for cell in cells if cell.strip())


def usual_width(records: Sequence[Record]) -> int:
    """The commonest number of cells in the later records; the first record's where that ties."""
    widths = Counter(len(record.cells) for record in records[len(records) // 3 :])
    return max(widths, key=lambda width: (widths[width], width == len(records[0].cells), width))


def _numeric_positions(rows: Sequence[list[str]]) -> set[int]:
    columns = enumerate(zip(*rows[-_TYPING_ROWS:], strict=True))
    return {j for j, cells in columns if sum(map(is_number, cells)) > sum(map(is_word, cells))}


def _names_wanted(cells: Sequence[str], request: Request) -> bool:
    names = {folded(cell) for cell in cells}
    return any(folded(name) in names for name in request.wanted)


def count_titles(records: Sequence[Record], request: Request) -> int:
    """How many of the non-empty `records` stand above the table."""
    width = usual_width(records)
    rows = [record.cells for record in records if len(record.cells) == width]
    numeric = _numeric_positions(rows[len(rows) // 2 :])
    used = max(map(_filled, rows))

    def names_numbers(cells: list[str]) -> bool:
        return len(cells) == width and bool(numeric) and all(is_word(cells[j]) for j in numeric)

    def is_title(record: Record, following: Record) -> bool:
        cells, filled = record.cells, _filled(record.cells)
        if cells[0].startswith("#") and len(cells) != width:
            return len(cells) != width - 1 or names_numbers(following.cells)
        if len(cells) > width and filled > width:  # a sentence with separators, or a header over ragged rows
            return names_numbers(following.cells) or (following.line > record.line + 1 and width < used + 2)
        if filled >= used:
            return False
        if filled == used - 1:  # a header that leaves the row names unnamed, unless a better one follows
            if filled > 2 or not cells[0].strip() or _names_wanted(cells, request):
                return False
            apart = following.line > record.line + 1
            return apart or names_numbers(following.cells) or len(following.cells) < width
        if any(map(is_number, cells)) and len(cells) == width and not is_word(cells[0]):
            return False  # data with gaps
        if request.for_model and len(cells) == width and _names_wanted(cells, request) and not numeric:
            return False
        if names_numbers(following.cells) or following.line > record.line + 1:
            return True
        return filled <= 2 and not (len(following.cells) == width and _holds_numbers(following, numeric))

    for count, (record, following) in enumerate(pairwise(records)):
        if not is_title(record, following):
            return count
    return 0


def _holds_numbers(record: Record, numeric: set[int]) -> bool:
    return bool(numeric) and all(is_number(record.cells[j]) for j in numeric)


def has_header(records: Sequence[Record], request: Request, unit: str) -> bool:
    """Whether the first of the non-empty `records` holds names rather than data."""
    if request.header is not None:
        return request.header
    first = [tidy(cell) for cell in records[0].cells]
    if request.for_model:
        numbered = all(re.fullmatch(r"V\d+", name) for name in request.wanted)
        if _names_wanted(first, request) or not numbered:
            return True
        if len(records) == 1:
            return False
    rows = [r.cells for r in records[1:] if len(r.cells) == len(first) and r.cells != records[0].cells]
    if not rows or usual_width(records) != len(first):
        return not all(map(is_number, first)) or usual_width(records) == len(first) + 1
    numeric = _numeric_positions(rows)
    numbers = [first[j] for j in sorted(numeric) if is_number(first[j])]
    words = sum(is_word(first[j]) for j in numeric)
    textual = [j for j in range(len(first)) if j not in numeric and is_word(first[j])]
    recurring = sum(any(tidy(row[j]) == first[j] for row in rows) for j in textual)
    if not numbers:
        return bool(words) or recurring <= len(textual) / 2
    if recurring and len(numbers) > words:
        return False
    if words or _names_wanted([first[j] for j in textual], request) or _are_numbered(numbers, bool(textual)):
        request.note(f"took {unit} {records[0].line} as the header, though {numbers[0]!r} is a number")
        return True
    if textual:
        raise ValueError(
            f"{unit} {records[0].line} could be names or data, as it holds numbers such as {numbers[0]!r}; "
            f"say which with --no-header or {option('header')}"
        )
    return False


def _are_numbered(names: list[str], beside_words: bool) -> bool:
    """Whether names count up as pandas' 0, 1, 2 do or, beside a named column, as years or wavelengths do."""
    if len(names) > 1 and names in ([str(j + start) for j in range(len(names))] for start in (0, 1)):
        return beside_words or len(names) > 2
    values = [parse_number(name, ".") or parse_number(name, ",") or 0.0 for name in names]
    steps = [after - before for before, after in pairwise(values)]
    even = len(steps) > 1 and steps[0] != 0 and all(0.5 < step / steps[0] < 2 for step in steps)
    return even and (beside_words or len(steps) > 8)
