"""CSV, TSV and the output of R's write.table, parsed by pandas a block of lines at a time.

pandas pads a short row, forgives a stray quote and does not tell a row's line. So each block is checked
first. A block that is not one full row a line is split by the `csv` module, put through the rules of
`layout.Body`, and written out again for pandas.
"""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice, repeat
from typing import Any, NamedTuple, TextIO

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snb._data.spelling import MISSING_WORDS, is_number, parse_number
from snb._io.dialect import Dialect, QuoteError, likely_dialects
from snb._io.header import Record
from snb._io.layout import Body, Layout, find_layout, finished_sheet
from snb._io.request import WHITESPACE, Request
from snb._io.sheet import Cells, Column, Sheet, folded
from snb._runtime.arrays import Ints, Mask

_BLOCK_CHARACTERS = 2**20  # small enough to add little memory, large enough to hide the cost of a call
_CHARACTERS_A_COLUMN = 2**12  # the cost of a call grows with the columns, so wide files get larger blocks
_LAST_LINES = 20  # always put through the rules, as they may be footnotes
_SAMPLE_CELLS = 20_000  # studied to choose the columns that pandas parses as numbers
_LEAST_SAMPLE_ROWS = 5
_NO_MARK = "\x03"  # as the decimal mark, it leaves every cell with a point or a comma as text
_NEWLINE, _SPACE, _ZERO, _NINE = b"\n 09"
# From 3.1 pandas always rounds correctly, and deprecates asking for it.
_ROUNDING = {"float_precision": "round_trip"} if re.match(r"2\.|3\.0\.", pd.__version__) else {}


class Block(NamedTuple):
    """Whole rows that pandas reads without doubt."""

    data: bytes
    sep: str
    quote: str
    ends: Ints  # (rows, columns): where the separator or line end after each cell stands
    lines: Ints  # (rows,)


def _cell_ends(data: bytes, sep: str, quote: str) -> Ints | None:
    """The positions of separators and line ends outside quotes; None if a quote does not enclose a cell."""
    text = np.frombuffer(data, dtype=np.uint8)
    is_end = (text == ord(sep)) | (text == _NEWLINE)
    if quote.encode() not in data:
        return np.flatnonzero(is_end)
    is_quote = text == ord(quote)
    quotes = np.flatnonzero(is_quote)
    outer_neighbours = np.concatenate([quotes[::2] - 1, quotes[1::2] + 1])
    if len(quotes) % 2 or not (is_end[outer_neighbours] | is_quote[outer_neighbours]).all():
        return None
    return np.flatnonzero(is_end & ~np.logical_xor.accumulate(is_quote))


def _regular_block(lines: list[str], first_line: int, dialect: Dialect, width: int) -> Block | None:
    """The lines as they are, if each is a row of `width` cells and none is empty."""
    sep, quote = dialect.sep, dialect.quote
    if not sep.isascii() or not all(map(str.strip, lines, repeat(f"{sep}{quote} \t\n\xa0"))):
        return None
    data = "".join(lines).encode()
    ends = _cell_ends(data, sep, quote)
    if ends is None or len(ends) != len(lines) * width:
        return None
    if sep == WHITESPACE and (np.diff(ends) == 1).any():  # a run of spaces is one separator
        return None
    ends = ends.reshape(len(lines), width)
    if (np.frombuffer(data, dtype=np.uint8)[ends[:, -1]] != _NEWLINE).any():
        return None
    return Block(data, sep, quote, ends, np.arange(first_line, first_line + len(lines)))


def _rewritten_block(rows: list[Record]) -> Block:
    stream = io.StringIO()
    csv.writer(stream, delimiter="\t", lineterminator="\n").writerows(row.cells for row in rows)
    data = stream.getvalue().encode()
    ends = np.reshape(np.asarray(_cell_ends(data, "\t", '"')), (len(rows), -1))
    return Block(data, "\t", '"', ends, np.array([row.line for row in rows]))


def _has_leading_zeros(block: Block, columns: list[int]) -> Mask:
    """Whether each of these columns has a cell such as 007, which pandas reads as 7."""
    text = np.frombuffer(block.data + b"\n", dtype=np.uint8)
    starts = np.append(0, block.ends.ravel()[:-1] + 1).reshape(block.ends.shape)[:, columns]
    while (is_padding := ((first := text[starts]) == _SPACE) | (first == ord(block.quote))).any():
        starts += is_padding
    second = text[starts + 1]
    return np.asarray(((first == _ZERO) & (second >= _ZERO) & (second <= _NINE)).any(axis=0))


def _joined_text(pieces: list[Cells]) -> Cells:
    whole = Cells.of(list(chain.from_iterable(piece.texts for piece in pieces)))
    starts = np.cumsum([0] + [len(piece.texts) for piece in pieces])
    codes = [whole.codes[start:][piece.codes] for start, piece in zip(starts, pieces, strict=False)]
    return Cells(np.concatenate(codes), whole.texts)


@dataclass
class _Parser:
    """Reads the rows below a known header, as often as asked."""

    text: TextIO
    dialect: Dialect
    layout: Layout
    request: Request
    decimal: str

    def _line_groups(self) -> Iterator[list[str]]:
        """The lines of the body in groups, of which the last is the file's last few lines."""
        self.text.seek(0)
        for _ in range(self.layout.start - 1):
            self.text.readline()
        size = max(_BLOCK_CHARACTERS, _CHARACTERS_A_COLUMN * len(self.layout.names))
        last: list[str] = []
        while lines := self.text.readlines(size):
            lines = last + self.dialect.mended(lines)
            last = lines[-_LAST_LINES:]
            yield lines[:-_LAST_LINES]
        yield last

    def blocks(self) -> Iterator[Block]:
        body, line = Body(self.layout, self.request), self.layout.start
        groups = self._line_groups()
        lines = next(groups)
        for following in groups:
            block = _regular_block(lines, line, self.dialect, body.width) if lines else None
            if block is not None and not body.is_waiting:
                yield block
                n_read = len(lines)
            else:
                records, n_read = self.dialect.whole_records(lines, line)
                if rows := list(body.rows(records)):
                    yield _rewritten_block(rows)
            line, lines = line + n_read, lines[n_read:] + following
        if rows := [*body.rows(self.dialect.records(lines, line)), *body.last_rows()]:
            yield _rewritten_block(rows)

    def _frame(self, block: Block, numeric: list[int], textual: list[int]) -> pd.DataFrame:
        missing = ["", *MISSING_WORDS]
        return pd.read_csv(
            io.BytesIO(b"\n" + block.data),  # pandas would drop a byte-order mark that began the first cell
            skiprows=1,
            sep=block.sep,
            quotechar=block.quote,
            decimal=self.decimal,
            header=None,
            usecols=numeric + textual,
            dtype=dict.fromkeys(textual, object),
            na_values=dict.fromkeys(numeric, missing),
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=block.sep != WHITESPACE,
            low_memory=False,
            **_ROUNDING,
        )

    def read(self, numeric: list[int], textual: list[int]) -> tuple[dict[int, Any], Ints]:
        """Columns by position, as arrays of numbers or as `Cells`, and each row's line.

        A `numeric` column is left out if it turns out to hold a word or a leading zero.
        """
        pieces: dict[int, list[Any]] = {j: [] for j in numeric + textual}
        lines = []
        for block in self.blocks():
            lines.append(block.lines)
            if not pieces:
                continue
            arrays = {j: cells.to_numpy() for j, cells in self._frame(block, numeric, textual).items()}
            for j, is_padded in zip(numeric, _has_leading_zeros(block, numeric), strict=True):
                if is_padded or arrays[j].dtype.kind not in "if":
                    del pieces[j]
            numeric = [j for j in numeric if j in pieces]
            for j in numeric:
                pieces[j].append(arrays[j])
            for j in textual:
                pieces[j].append(Cells.of(arrays[j]))
        if not lines:
            raise self.layout.no_rows()
        columns: dict[int, Cells | NDArray[Any]] = {j: np.concatenate(pieces.pop(j)) for j in numeric}
        return columns | {j: _joined_text(pieces.pop(j)) for j in textual}, np.concatenate(lines)

    def read_text(self, position: int) -> Cells:
        cells: Cells = self.read([], [position])[0][position]
        return cells


def _shown_mark(sample: list[list[str]]) -> str | None:
    """The decimal mark, if the sample has numbers that need one and none that need the other."""
    marked = (
        cell for column in sample for cell in column if ("." in cell or "," in cell) and is_number(cell)
    )
    needed = {other for cell in marked for mark, other in (".,", ",.") if parse_number(cell, mark) is None}
    return needed.pop() if len(needed) == 1 else None


def _plain_numbers(sample: list[list[str]], decimal: str, layout: Layout, request: Request) -> list[int]:
    """The columns whose sample is bare numbers, and whose text is not known to be needed."""
    pattern = re.compile(rf"[+-]?[\d{decimal}]+(e[+-]?\d+)?", re.IGNORECASE)
    as_text = {folded(part) for name in request.needed_as_text for part in (name, *name.split(","))}
    columns = []
    for j, (name, cells) in enumerate(zip(layout.names, sample, strict=False)):
        present = [cell for cell in cells if cell and cell not in MISSING_WORDS]
        if present and all(map(pattern.fullmatch, present)) and folded(name) not in as_text:
            columns.append(j)
    if request.target_is_last and columns[-1:] == [len(layout.names) - 1]:
        columns.pop()
    return columns


def _read(text: TextIO, dialect: Dialect, request: Request) -> Sheet:
    text.seek(0)
    lines = (dialect.mended([line])[0] for line in islice(text, dialect.skip, None))
    layout = find_layout(dialect.records(lines, dialect.skip + 1), request, like_r=dialect.is_like_r)
    width = len(layout.names)
    rows = [row.cells[:width] for row in layout.first_rows if len(row.cells) >= width]
    rows = rows[: max(_SAMPLE_CELLS // width, _LEAST_SAMPLE_ROWS)]
    sample = [[cell.strip() for cell in column] for column in zip(*rows, strict=True)]
    shown = request.decimal or _shown_mark(sample)
    decimal = request.decimal or ("." if dialect.sep == "," else shown or _NO_MARK)
    numeric = _plain_numbers(sample, decimal, layout, request)

    parser = _Parser(text, dialect, layout, request, decimal)
    found, row_lines = parser.read(numeric, sorted(set(range(width)) - set(numeric)))
    if not_numeric := [j for j in numeric if j not in found]:
        found |= parser.read([], not_numeric)[0]
    columns = [
        Column(name, text=found[j], is_untyped=True)
        if isinstance(found[j], Cells)
        else Column(name, numbers=found[j], is_untyped=True, reread=partial(parser.read_text, j))
        for j, name in enumerate(layout.names)
    ]
    sheet = finished_sheet(columns, row_lines, layout, request)
    return replace(sheet, sep=dialect.sep, decimal=shown if shown == decimal else None)


def read_delimited(text: TextIO, request: Request) -> Sheet:
    """The table by the first dialect whose quotes hold to the end of the file."""
    errors, n_notes = [], len(request.notes)
    for dialect in likely_dialects(text, request):
        try:
            if dialect.quote == "'":
                request.note("read 'single quotes' as quotes")
            return _read(text, dialect, request)
        except QuoteError as error:
            errors.append(error)
            del request.notes[n_notes:]
    raise max(errors, key=lambda error: error.line)
