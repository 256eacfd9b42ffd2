"""Which records of a text file or a worksheet are its header and its rows."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from snb._data.headerless import Headerless
from snb._data.spelling import is_word, parse_numbers, split_amount
from snb._io.header import Record, count_subheaders, count_titles, has_header, is_empty, usual_width
from snb._io.request import Request, option
from snb._io.sheet import Column, Sheet, folded, plural, tidy
from snb._runtime.arrays import Floats, Ints
from snb._runtime.options import listed

_TOTAL = re.compile(r"((grand )?totals?|sum):?", re.IGNORECASE)
_TOTAL_TOLERANCE = 0.01  # a spreadsheet adds up the values, and then rounds each for display
_FOOTNOTE = re.compile(
    r"((data )?sources?|(foot)?notes?|n\.?b\.?) ?:|[*#†‡]+ ?[^\W\d]|©|```|copyright |\(\d+ rows?\b",
    re.IGNORECASE,
)
_SENTENCE_WORDS = 3
_HEAD_CELLS = 30_000  # the header is sought in at least this many cells and rows
_HEAD_ROWS = 60
_CHARACTERS_SHOWN = 40
_LINES_SHOWN = 5


def _shown(cells: list[str]) -> str:
    text = ", ".join(tidy(cell) for cell in cells if cell.strip())
    return repr(text if len(text) <= _CHARACTERS_SHOWN else text[: _CHARACTERS_SHOWN - 3] + "...")


@dataclass(frozen=True)
class Layout:
    names: list[str]  # one for each cell of a row
    start: int  # the first line below the header
    first_rows: list[Record]
    unit: str  # "line" or "sheet row"
    has_header: bool
    header_is_short: bool  # it leaves out the first column, as R does for row names
    is_like_r: bool

    def no_rows(self) -> ValueError:
        return ValueError(f"the file has no data rows, only the header {_shown(self.names)}")


def _head(records: Iterable[Record]) -> list[Record]:
    """The first records that hold something."""
    head, n_cells = [], 0
    for record in records:
        if not is_empty(record.cells):
            head.append(record)
            n_cells += len(record.cells)
        if n_cells > _HEAD_CELLS and len(head) > _HEAD_ROWS:
            break
    return head


def _is_sentence(cell: str) -> bool:
    return len(cell.split()) >= _SENTENCE_WORDS


def _without_footnotes(table: list[Record]) -> list[Record]:
    """The records above any closing notes, lest those pass for the table."""
    end = len(table)
    for i in range(len(table) - 1, 1, -1):
        first, *others = table[i].cells
        is_marked = _FOOTNOTE.match(first) is not None
        if not (is_marked or _is_sentence(first)):
            break
        is_below_table = len(table[i - 1].cells) == len(table[i - 2].cells) > 1
        is_apart = table[i].line > table[i - 1].line + 1 and not _is_sentence(table[i - 1].cells[0])
        if is_below_table and (is_marked or is_apart) and (i == len(table) - 1 or is_empty(others)):
            end = i
    return table[:end]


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
        if request.row_names is True or _begin_with_names(rows, len(names), like_r):
            return ["", *names], True
        request.note(f"ignored the separator that ends each {unit} but the header; see {option('row_names')}")
    return names, False


def _line_after(record: Record, unit: str) -> int:
    n_breaks = sum(cell.count("\n") for cell in record.cells) if unit == "line" else 0
    return record.line + n_breaks + 1


def find_layout(
    records: Iterable[Record], request: Request, *, unit: str = "line", like_r: bool = True
) -> Layout:
    """`like_r` if write.table may have written this, so that a short header speaks of row names."""
    table = _without_footnotes(_head(records))
    if not table:
        raise ValueError("the file is empty" + (f" below {unit} {request.skip}" if request.skip else ""))
    if request.skip is None and (n_titles := count_titles(table, request)):
        request.note(
            f"skipped {_shown(table[0].cells)} and all else above {unit} {table[n_titles].line} as a title; "
            f"see {option('skip')}"
        )
        table = table[n_titles:]
    if not has_header(table, request, unit):
        names, start = [f"V{j + 1}" for j in range(len(table[0].cells))], table[0].line
        if request.header is None:
            request.note(f"{unit} {start} is data, so columns are V1 to {names[-1]}; see {option('header')}")
        return Layout(names, start, table, unit, has_header=False, header_is_short=False, is_like_r=like_r)
    names, is_short = _names(table, request, unit, like_r)
    if len(names) > 1 and (again := [row.line for row in table[1:] if row.cells == table[0].cells]):
        request.note(f"the header recurs as data in {unit} {listed(again, _LINES_SHOWN)}")
    n_headers = 1 if request.header else 1 + count_subheaders(table[1:], len(names))
    for record in table[1:n_headers]:
        names = [name or tidy(cell) for name, cell in zip(names, record.cells, strict=True)]
        request.note(
            f"skipped {unit} {record.line} ({_shown(record.cells)}) as part of the header; "
            "--header (header=True) reads it as data"
        )
    start = _line_after(table[n_headers - 1], unit)
    return Layout(
        names, start, table[n_headers:], unit, has_header=True, header_is_short=is_short, is_like_r=like_r
    )


class Body:
    """Picks the data rows from the records below the header, which may come in several batches.

    An empty row stands for missing values in a one-column file, and in a file to predict, whose answers
    must line up with its rows. Empty rows below the last value are a spreadsheet's leftovers, unless the
    file holds just what the model needs and writes the row's cells out. So empty rows and what may be
    footnotes wait until it is known whether data follows them.
    """

    def __init__(self, layout: Layout, request: Request, empty_line: int = 0) -> None:
        self.layout, self.request, self.width = layout, request, len(layout.names)
        self._waiting: list[Record] = []
        self._kept_empty: list[int] = []
        self._skipped_empty: list[int] = []
        first_half = layout.first_rows[: len(layout.first_rows) // 2 + 1]
        self._rows_begin_with_sentences = any(_is_sentence(row.cells[0]) for row in first_half)
        self._in_footnote = False
        self.empty_line = empty_line  # the latest

    @property
    def is_waiting(self) -> bool:
        return bool(self._waiting)

    def _may_be_footnote(self, record: Record) -> bool:
        first, is_apart = record.cells[0].strip(), record.line == self.empty_line + 1
        is_marked = _FOOTNOTE.match(first) is not None
        is_sentence = _is_sentence(first) and not self._rows_begin_with_sentences
        if self.width == 1:
            return self._in_footnote or (is_marked and is_apart)
        if len(record.cells) == self.width:
            if is_empty(record.cells[1:]):  # as a spreadsheet pads it
                return self._in_footnote or is_marked or (is_apart and is_sentence)
            return is_apart and (is_marked or is_sentence) and not first.startswith("#")
        if len(record.cells) > self.width and is_empty(record.cells[self.width :]):
            return is_marked and is_empty(record.cells[1:])
        if len(record.cells) == 1:
            return self._in_footnote or is_marked or is_sentence or (is_apart and is_word(first))
        return self._in_footnote or is_marked or (is_apart and is_sentence)

    def _full_row(self, record: Record) -> Record:
        line, cells = record
        if is_empty(cells):
            self._kept_empty.append(line)
            return Record(line, [""] * self.width)
        if len(cells) < self.width or not is_empty(cells[self.width :]):
            raise ValueError(
                f"{self.layout.unit} {line} ({_shown(cells)}) has {len(cells)} {plural('field', len(cells))} "
                f"where the table has {self.width}; mend it, or see {option('sep')} and {option('skip')}"
            )
        return Record(line, cells[: self.width])

    def rows(self, records: Iterable[Record]) -> Iterator[Record]:
        """The data rows, each of `width` cells."""
        for record in records:
            line, cells = record
            if is_empty(cells):
                self.empty_line = line
                if self.width == 1 or (self.request.for_model and len(cells) >= self.width):
                    self._waiting.append(record)
                elif len(cells) > 1:
                    self._skipped_empty.append(line)
                continue
            is_full = len(cells) == self.width and cells[-1] != "" and line != self.empty_line + 1
            if is_full and not self._waiting:  # nearly every row, so it is spared the tests below
                yield record
            elif self._may_be_footnote(record):
                self._in_footnote = True
                self._waiting.append(record)
            else:
                yield from map(self._full_row, [*self._waiting, record])
                self._waiting, self._in_footnote = [], False

    def last_rows(self) -> list[Record]:
        """At the end of the file: the empty rows that count. It also notes what was skipped."""
        unit, request = self.layout.unit, self.request
        only_wanted = set(map(folded, self.layout.names)) <= set(map(folded, request.wanted))
        rows = []
        for record in self._waiting:
            if not is_empty(record.cells):
                request.note(f"skipped {_shown(record.cells)} from {unit} {record.line} on as a footnote")
                break
            is_written_out = record.cells == [""] if self.width == 1 else only_wanted
            if unit == "line" and is_written_out and not self._in_footnote:
                rows.append(self._full_row(record))
            else:
                self._skipped_empty.append(record.line)
        if self._kept_empty:
            request.note(
                f"kept as a row of missing values: empty {unit} {listed(self._kept_empty, _LINES_SHOWN)}"
            )
        if self._skipped_empty:
            request.note(f"skipped empty {unit} {listed(self._skipped_empty, _LINES_SHOWN)}")
        return rows


def _readings(column: Column) -> list[Floats]:
    """The column's numbers or amounts by either decimal mark, with 0 for other cells."""
    if column.numbers is not None:
        return [np.nan_to_num(column.numbers)] * 2
    texts = [split_amount(text).number for text in column.tidied]
    return [np.nan_to_num(parse_numbers(texts, mark))[column.cells.codes] for mark in ".,"]


def ends_with_totals(columns: list[Column], above: Iterable[list[Column]] = ()) -> bool:
    """Whether the last row is labelled as a total, and is the sum of the others in some column.

    If `columns` are only the table's last piece, `above` gives the other pieces.
    """
    labels = (column.text.texts[column.text.codes[-1]] for column in columns[:2] if column.text is not None)
    if not any(_TOTAL.fullmatch(label.strip()) for label in labels):
        return False
    last = [reading for column in columns for reading in _readings(column)]
    totals = [numbers[-1] for numbers in last]
    sums, recurs = [0.0] * len(totals), [False] * len(totals)
    earlier = ([reading for column in piece for reading in _readings(column)] for piece in above)
    for readings in chain(earlier, [[numbers[:-1] for numbers in last]]):
        for j, values in enumerate(readings):
            sums[j] += sum(values.tolist())
            recurs[j] |= totals[j] in values
    return any(
        total and not is_a_value and math.isclose(added, total, rel_tol=_TOTAL_TOLERANCE)
        for total, added, is_a_value in zip(totals, sums, recurs, strict=True)
    )


def note_totals(line: int, layout: Layout, request: Request) -> None:
    request.note(f"skipped {layout.unit} {line}, which holds the columns' totals")


def require_row_names(first: Column, lines: Ints, layout: Layout) -> None:
    """Refuse a short header where the first field is as likely the work of a stray separator."""
    width = len(layout.names)
    n_distinct = len(first.cells.texts if first.numbers is None else np.unique(first.numbers))
    if n_distinct < len(lines) or (not layout.is_like_r and len(lines) < 3 and width > 2):
        raise ValueError(
            f"line {lines[0]} has {width} fields where the header has {width - 1}; mend the "
            f"file or, if the first field is a row name, give {option('row_names')}"
        )


def without_stray_columns(
    columns: list[Column], layout: Layout, request: Request, is_blank: Callable[[Column], bool]
) -> tuple[list[Column], Headerless | None]:
    """The columns but for the empty ones that stray separators make, and their layout if they lack names."""
    headerless = None
    if not layout.has_header:
        width = len(columns)
        while width > 1 and is_blank(columns[width - 1]):
            width -= 1
        headerless = Headerless(width, None, len(columns) - width)
        while not request.for_model and len(columns) > width and columns[-1].name not in request.wanted:
            columns.pop()
    return [column for column in columns if column.name or not is_blank(column)], headerless


def finished_sheet(columns: list[Column], lines: Ints, layout: Layout, request: Request) -> Sheet:
    """The table without a row of totals and without stray columns."""
    if len(lines) > 2 and ends_with_totals(columns):
        note_totals(lines[-1], layout, request)
        columns, lines = [column.with_rows(slice(-1)) for column in columns], lines[:-1]
    if layout.header_is_short and request.infers_row_names:
        require_row_names(columns[0], lines, layout)
    columns, headerless = without_stray_columns(columns, layout, request, Column.is_blank)
    return Sheet(columns, len(lines), lines, layout.unit, headerless=headerless)
