"""Finding the header among the first records of a file."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from snb._data.dates import looks_like_time
from snb._data.spelling import is_number, is_word, parse_number, split_amount
from snb._io.request import Request, option
from snb._io.sheet import folded, tidy

_TYPING_ROWS = 10  # the last rows of the sample, which tell the columns of numbers
_MOST_TITLES = 50
_MOST_SUBHEADERS = 2  # Qualtrics writes the question and an import code below each name
_ROWS_A_LEVEL = 3  # with this many rows for each distinct cell, a cell that never recurs stands out
_LONG_SERIES = 8  # more even steps than this are no chance, even with no word beside them
_SURVEY_HEADING = re.compile(r'(Open-Ended )?Response|\{"ImportId".*|\w+ .*\?')
_UNIT = re.compile(r"\S{1,4}|[(\[].*[)\]]")


class Record(NamedTuple):
    line: int
    cells: list[str]


def is_empty(cells: Sequence[str]) -> bool:
    return not any(map(str.strip, cells))


def _filled(cells: Sequence[str]) -> int:
    return sum(map(bool, map(str.strip, cells)))


def usual_width(records: Sequence[Record]) -> int:
    """The commonest number of cells in the later records; the first record's where that ties."""
    widths = Counter(len(record.cells) for record in records[len(records) // 2 :])
    return max(widths, key=lambda width: (widths[width], width == len(records[0].cells), width))


def _numeric_positions(rows: Sequence[list[str]]) -> set[int]:
    columns = enumerate(zip(*rows[-_TYPING_ROWS:], strict=True))
    return {j for j, cells in columns if sum(map(is_number, cells)) > sum(map(is_word, cells))}


def count_wanted(cells: Sequence[str], request: Request) -> int:
    return len({folded(cell) for cell in cells} & {folded(name) for name in request.wanted})


def _named_columns(cells: list[str], width: int) -> float:
    """How many of a table's columns a record would name as its header.

    Row names need no name: an empty first cell counts as one, and a missing first cell as a half.
    """
    if len(cells) < width - 1 or _filled(cells) > width:
        return 0
    if len(cells) < width:
        return _filled(cells) + 0.5
    return _filled(cells) if cells[0].strip() else _filled(cells) + 1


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
        n_named = min(_named_columns(record.cells, width), used)
        follows_title = len(record.cells) < width or record.line > records[i - 1].line + 1
        follows_title &= i == 1 or all(_is_brief(above.cells) for above in records[:i])
        if n_named > most or (n_named == most and follows_title):  # not a row of units below the header
            best, most = i, n_named
    if best is not None and most > used / 2:
        return best
    if first + 1 < len(records) and all(_is_brief(record.cells) for record in records[:first]):
        return first  # numbers for names, or no header
    return best if best is not None and most else 0


def _is_brief(cells: list[str]) -> bool:
    return _filled(cells) <= 2 or cells[0].startswith("#")


def _header_after_gap(records: Sequence[Record], width: int, used: int) -> int:
    """The position of a header that an empty line parts from a title of several brief lines, or 0.

    It is believed if the cells below it repeat, and neither its cells nor the title's are among them.
    """
    for i, (above, record) in enumerate(pairwise(records[:_MOST_TITLES]), 1):
        if not _is_brief(above.cells):
            break
        if record.line > above.line + 1 and _named_columns(record.cells, width) >= used:
            below = Counter(cell for row in records[i + 1 :] for cell in row.cells if cell.strip())
            is_new = not any(cell in below for row in records[: i + 1] for cell in row.cells)
            return i if is_new and i > 1 and len(below) <= below.total() / 2 else 0
    return 0


def _titles_above_words(records: Sequence[Record], width: int, used: int) -> int:
    """The number of titles in a table without numbers: records that are brief or have an empty line below."""
    if gap := _header_after_gap(records, width, used):
        return gap
    firsts = [record.cells[0] for record in records if len(record.cells) == width]
    may_have_row_names = len(set(firsts)) == len(firsts) and all(map(str.strip, firsts))
    for i, (record, following) in enumerate(pairwise(records)):
        n_named, is_apart = _named_columns(record.cells, width), following.line > record.line + 1
        if n_named >= used or not (_is_brief(record.cells) or is_apart):
            return i
        if n_named > used - 1 and may_have_row_names and not is_apart and len(following.cells) == width:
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


def _is_measured(cell: str) -> bool:
    """Whether a cell is a date, a duration or an amount."""
    return looks_like_time(cell) or bool(split_amount(cell).unit)


def _is_like_data(cell: str, below: set[str], last: str) -> bool:
    return cell in map(tidy, below) or (_is_measured(cell) and _is_measured(tidy(last)))


def _is_subheader(cells: list[str], rows: list[list[str]]) -> bool:
    """Whether a record holds no values, and only words that are foreign to the columns below."""
    if any(is_number(cell) or _is_measured(cell) for cell in cells):
        return False
    numeric = _numeric_positions(rows)
    below = {j: set(map(tidy, {row[j] for row in rows})) for j, cell in enumerate(cells) if is_word(cell)}
    new = [j for j in below if cells[j] not in below[j]]
    foreign = [j for j in new if j in numeric or len(below[j]) * _ROWS_A_LEVEL <= len(rows)]
    if any(_SURVEY_HEADING.fullmatch(cells[j]) for j in foreign) and (len(foreign) >= 2 or "" in cells):
        return True  # even if other cells recur, as an option's name does in its answers
    if not numeric or len(new) < len(below):  # without numbers, the first row may just have rare levels
        return False
    if len(below) == 1 and len(cells) > 2:  # the unit of the only column that has one
        return new[0] in numeric and _UNIT.fullmatch(cells[new[0]]) is not None
    return len(foreign) >= 2


def count_subheaders(records: Sequence[Record], width: int) -> int:
    """How many of the records below a header hold units or a survey's second line of names."""
    rows = [record.cells for record in records[_MOST_SUBHEADERS:] if len(record.cells) == width]
    if len(rows) < 2:
        return 0
    for i, record in enumerate(records[:_MOST_SUBHEADERS]):
        below = [r.cells for r in records[i + 1 : _MOST_SUBHEADERS] if len(r.cells) == width]
        cells = [tidy(cell) for cell in record.cells]
        if len(cells) != width or not _is_subheader(cells, below + rows):
            return i
    return _MOST_SUBHEADERS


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
    recurring = sum(_is_like_data(first[j], {row[j] for row in rows}, rows[-1][j]) for j in textual)
    if not numbers:
        repeats = len({first[j] for j in textual}) < len(textual)  # as levels do, and names seldom
        return bool(words) or recurring <= (0 if repeats else len(textual) / 2)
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
    return even and (beside_words or len(steps) > _LONG_SERIES)
