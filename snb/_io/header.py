"""Finding the header among the first records of a file."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from snb._io.request import Request, option
from snb._io.sheet import folded, tidy
from snb._io.spelling import is_number, is_word, parse_number

_TYPING_ROWS = 10
_MOST_TITLES = 50


class Record(NamedTuple):
    line: int
    cells: list[str]


def is_empty(cells: Sequence[str]) -> bool:
    return not any(map(str.strip, cells))


def _filled(cells: Sequence[str]) -> int:
    return sum(1 for cell in cells if cell.strip())


def usual_width(records: Sequence[Record]) -> int:
    """The commonest number of cells in the later records; the first record's where that ties."""
    widths = Counter(len(record.cells) for record in records[len(records) // 2 :])
    return max(widths, key=lambda width: (widths[width], width == len(records[0].cells), width))


def _numeric_positions(rows: Sequence[list[str]]) -> set[int]:
    columns = enumerate(zip(*rows[-_TYPING_ROWS:], strict=True))
    return {j for j, cells in columns if sum(map(is_number, cells)) > sum(map(is_word, cells))}


def count_wanted(cells: Sequence[str], request: Request) -> int:
    return len({folded(cell) for cell in cells} & {folded(name) for name in request.wanted})


def _claim(cells: list[str], width: int) -> float:
    """How many of a table's columns a record would name; row names need none."""
    if len(cells) < width - 1 or _filled(cells) > width:
        return 0
    return _filled(cells) + (0.5 if len(cells) < width else not cells[0].strip())


def _titles_above_numbers(records: Sequence[Record], width: int, used: int, numeric: set[int]) -> int:
    """The header is the fullest record above the first that has numbers where the later rows do."""

    def is_data(cells: list[str]) -> bool:
        if len(cells) < width or not is_empty(cells[width:]):
            return False
        if not cells[0].strip() and all(map(is_word, cells[1:width])):  # names beside unnamed row names
            return False
        if any(is_word(cells[j]) for j in numeric):
            return sum(is_number(cells[j]) for j in numeric) >= len(numeric) / 2
        return any(is_number(cells[j]) for j in numeric) or _filled(cells) > used / 2

    first = next((i for i, record in enumerate(records) if is_data(record.cells)), 0)
    best, most = None, 0.0
    for i, record in enumerate(records[:first]):
        claim = min(_claim(record.cells, width), used)
        follows_title = len(record.cells) < width or record.line > records[i - 1].line + 1
        follows_title &= i == 1 or all(_is_brief(above.cells) for above in records[:i])
        if claim > most or (claim == most and follows_title):  # not a row of units below the header
            best, most = i, claim
    if best is not None and most > used / 2:
        return best
    if first + 1 < len(records) and all(_is_brief(record.cells) for record in records[:first]):
        return first  # numbers for names, or no header
    return best if best is not None and most else 0


def _is_brief(cells: list[str]) -> bool:
    return _filled(cells) <= 2 or cells[0].startswith("#")


def _header_after_gap(records: Sequence[Record], width: int, used: int) -> int:
    """Where brief lines end in an empty one, and the cells next to it are the only ones never to recur."""
    for i, (above, record) in enumerate(pairwise(records[:_MOST_TITLES]), 1):
        if not _is_brief(above.cells):
            break
        if record.line > above.line + 1 and _claim(record.cells, width) >= used:
            below = Counter(cell for row in records[i + 1 :] for cell in row.cells if cell.strip())
            is_new = not any(cell in below for row in records[: i + 1] for cell in row.cells)
            return i if is_new and i > 1 and len(below) <= below.total() / 2 else 0
    return 0


def _titles_above_words(records: Sequence[Record], width: int, used: int) -> int:
    """With no numbers to go by, a title is brief or stands apart."""
    if gap := _header_after_gap(records, width, used):
        return gap
    firsts = [record.cells[0] for record in records if len(record.cells) == width]
    may_have_row_names = len(set(firsts)) == len(firsts) and all(map(str.strip, firsts))
    for i, (record, following) in enumerate(pairwise(records)):
        claim, is_apart = _claim(record.cells, width), following.line > record.line + 1
        if claim >= used or not (_is_brief(record.cells) or is_apart):
            return i
        if claim > used - 1 and may_have_row_names and not is_apart and len(following.cells) == width:
            return i
    return 0


def count_titles(records: Sequence[Record], request: Request) -> int:
    """How many of the non-empty `records` stand above the table."""
    if request.for_model:
        counts = [count_wanted(record.cells, request) for record in records[:_MOST_TITLES]]
        if max(counts):
            return counts.index(max(counts))
    width = usual_width(records)
    rows = [record.cells for record in records if len(record.cells) == width]
    numeric, used = _numeric_positions(rows[len(rows) // 2 :]), max(map(_filled, rows))
    if numeric:
        return _titles_above_numbers(records, width, used, numeric)
    return _titles_above_words(records, width, used)


def has_header(records: Sequence[Record], request: Request, unit: str) -> bool:
    """Whether the first of the non-empty `records` holds names rather than data."""
    if request.header is not None:
        return request.header
    first = [tidy(cell) for cell in records[0].cells]
    if count_wanted(first, request):
        return True
    if request.for_model:
        if not request.wanted or not all(re.fullmatch(r"V\d+", name) for name in request.wanted):
            return True
        if len(records) == 1 or any(map(is_number, first)):  # the model too was trained without names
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
    if words or _are_numbered(numbers, bool(textual)):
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
