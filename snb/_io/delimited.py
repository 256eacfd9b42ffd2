"""CSV, TSV and the output of R's write.table, parsed by pandas a block of lines at a time.

pandas pads a short row, forgives a stray quote and does not tell a row's line. So each block is checked
first. A block that is not all full rows is split by the `csv` module, put through the rules of
`layout.Body`, and written out again for pandas.
"""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import compress, islice
from typing import Any, NamedTuple, TextIO

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snb._data.spelling import MISSING_WORDS
from snb._io.dialect import Dialect, QuoteError, likely_dialects
from snb._io.header import Record
from snb._io.layout import Body, Layout, find_layout, finished_sheet
from snb._io.numbers import decimal_votes
from snb._io.request import WHITESPACE, Request
from snb._io.sheet import Cells, Column, Sheet, folded
from snb._io.source import head_of
from snb._runtime.arrays import Ints, Mask

_BLOCK_BYTES = 3 * 2**20  # smaller blocks spend the time on calls, and larger ones on fresh memory
_BYTES_A_COLUMN = 2**12  # the cost of a call grows with the columns, so wide files get larger blocks
_CACHED_BYTES = 2**16  # scanned at a time, so that the temporary arrays stay in the processor's cache
_LAST_LINES = 20  # always put through the rules, as they may be footnotes
_SAMPLE_CELLS = 5_000  # studied to choose the columns that pandas parses as numbers
_LEAST_SAMPLE_ROWS = 5
_SCREENED = 100  # values of a block in which to look for a fraction
_REPEATS_SOUGHT = 500  # cells of a block; if these all differ, few of the others will repeat
_VOTERS = 30  # cells of a column in which to look for a decimal mark
_NO_MARK = "\x03"  # as the decimal mark, it leaves every cell with a point or a comma as text
_NEWLINE, _SPACE, _ZERO, _NINE = b"\n 09"
_NON_BREAKING_SPACE = "\xa0".encode()
# From 3.1 pandas always rounds correctly, and deprecates asking for it.
_ROUNDING = {"float_precision": "round_trip"} if re.match(r"2\.|3\.0\.", pd.__version__) else {}

Bytes = NDArray[np.uint8]


class Place(NamedTuple):
    """A point between two rows, from which the file can be read without what stands above it."""

    offset: int  # in bytes
    line: int
    empty_line: int  # the latest above it


class Block(NamedTuple):
    """Whole rows that pandas reads without doubt."""

    data: bytes
    sep: str
    quote: str
    ends: Ints  # (rows, columns): where the separator or line end after each cell stands
    lines: Ints  # (rows,)
    n_lines: int = 0  # that it takes in the file, if it stands there as it is
    end: Place | None = None  # if reading can be taken up there


def _marks(text: Bytes, sep: str, quote: str) -> Ints:
    """The positions of all separators, quotes and line ends."""
    found = []
    for start in range(0, len(text), _CACHED_BYTES):
        part = text[start : start + _CACHED_BYTES]
        found.append(start + np.flatnonzero((part == ord(sep)) | (part == _NEWLINE) | (part == ord(quote))))
    return np.concatenate(found)


def _outside_quotes(marks: Ints, is_quote: Mask) -> Ints | None:
    """The marks that end a cell; None if a quote does not enclose a cell."""
    quotes = np.flatnonzero(is_quote)  # as positions among the marks
    if not len(quotes):
        return marks
    if len(quotes) % 2:
        return None
    # Right before an opening quote and after a closing one must be a cell's end, or the other half of "".
    opening, closing = quotes[::2], quotes[1::2]
    opens_cell = (marks[opening - 1] == marks[opening] - 1) | (marks[opening] == 0)
    if not opens_cell.all() or (marks[closing + 1] != marks[closing] + 1).any():
        return None
    quotes[1::2] += 1  # now the bounds of runs of marks, which lie outside and inside quotes by turns
    runs = np.diff(quotes, prepend=0, append=len(marks))
    return marks[np.repeat(np.arange(len(runs)) % 2 == 0, runs)]


def _first_characters(block: Block, columns: list[int]) -> tuple[Ints, Bytes]:
    """Where each cell of these columns begins after any quote and spaces, and with what; (rows, columns)."""
    text = np.frombuffer(block.data, dtype=np.uint8)
    starts = block.ends[:, [j - 1 for j in columns]] + 1
    if columns[0] == 0:  # the first cell follows the last of the row above
        starts[:, 0] = np.append(0, starts[:-1, 0])
    while (is_padding := ((first := text[starts]) == _SPACE) | (first == ord(block.quote))).any():
        starts += is_padding
    return starts, first


def _has_empty_row(block: Block) -> bool:
    starts, first = (found[:, 0] for found in _first_characters(block, [0]))
    rows = np.flatnonzero((first == ord(block.sep)) | (first < _SPACE) | (first == _NON_BREAKING_SPACE[0]))
    blanks = f"{block.sep}{block.quote} \t\n".encode() + _NON_BREAKING_SPACE
    spans = zip(starts[rows].tolist(), block.ends[rows, -1].tolist(), strict=True)
    return not all(block.data[start:end].strip(blanks) for start, end in spans)


def _with_leading_zeros(block: Block, columns: list[int]) -> set[int]:
    """Those of the columns that have a cell such as 007, which pandas reads as 7."""
    if not columns:
        return set()
    starts, first = _first_characters(block, columns)
    second = np.frombuffer(block.data, dtype=np.uint8)[1:].take(starts, mode="clip")
    return set(compress(columns, ((first == _ZERO) & (second >= _ZERO) & (second <= _NINE)).any(axis=0)))


def _regular_block(data: bytes, first_line: int, dialect: Dialect, width: int) -> Block | None:
    """The lines as they are, if they are whole rows of `width` cells and none is empty."""
    if not data or not dialect.sep.isascii():
        return None
    text = np.frombuffer(data, dtype=np.uint8)
    marks = _marks(text, dialect.sep, dialect.quote)
    characters = text.take(marks)
    ends = _outside_quotes(marks, characters == ord(dialect.quote))
    if ends is None or len(ends) % width:
        return None
    if (
        dialect.sep == WHITESPACE and (np.diff(ends, prepend=-1) == 1).any()
    ):  # a run of spaces parts two cells
        return None
    ends, line_ends = ends.reshape(-1, width), marks[characters == _NEWLINE]
    row_lines = first_line + np.arange(len(ends))
    if not np.array_equal(ends[:, -1], line_ends):  # ragged rows, or quoted cells of several lines
        if (text[ends[:, -1]] != _NEWLINE).any() or (text[ends[:, :-1]] == _NEWLINE).any():
            return None
        row_lines[1:] = first_line + np.searchsorted(line_ends, ends[:-1, -1], side="right")
    block = Block(data, dialect.sep, dialect.quote, ends, row_lines, len(line_ends))
    return None if _has_empty_row(block) else block


def _rewritten_block(rows: list[Record]) -> Block:
    stream = io.StringIO()
    csv.writer(stream, delimiter="\t", lineterminator="\n").writerows(row.cells for row in rows)
    data = stream.getvalue().encode()
    text = np.frombuffer(data, dtype=np.uint8)
    marks = _marks(text, "\t", '"')
    ends = np.asarray(_outside_quotes(marks, text[marks] == ord('"'))).reshape(len(rows), -1)
    return Block(data, "\t", '"', ends, np.array([row.line for row in rows]))


def _encoded(cells: pd.Series) -> tuple[NDArray[np.integer], NDArray[np.object_]]:
    """A block's cells as small codes, and the texts that they stand for.

    Cells that hardly repeat, as an identifier's, are left as they are: they are counted once, when joined.
    """
    hardly_repeats = len(cells) > _REPEATS_SOUGHT and cells.iloc[:_REPEATS_SOUGHT].is_unique
    codes, texts = (np.arange(len(cells)), cells) if hardly_repeats else cells.factorize()
    return codes.astype(np.min_scalar_type(len(texts))), texts.to_numpy(dtype=object)


def _factorized(texts: NDArray[np.object_]) -> tuple[Ints, NDArray[np.object_]]:
    """As `pd.factorize`, but by the texts' hashes, which takes half the time if few of them repeat."""
    positions, _ = pd.factorize(np.fromiter(map(hash, texts), np.int64, len(texts)))
    is_repeat = np.diff(np.maximum.accumulate(positions), prepend=-1) == 0
    distinct = texts[~is_repeat]
    if (texts[is_repeat] != distinct[positions[is_repeat]]).any():  # two texts have one hash
        positions, distinct = pd.factorize(texts)
    return positions, distinct


def _joined_text(pieces: list[tuple[NDArray[np.integer], NDArray[np.object_]]]) -> Cells:
    positions, distinct = _factorized(np.concatenate([texts for _, texts in pieces]))
    positions = positions.astype(np.min_scalar_type(-len(distinct) - 1))
    starts = np.cumsum([0] + [len(texts) for _, texts in pieces])
    codes = [positions[start:][codes] for start, (codes, _) in zip(starts, pieces, strict=False)]
    return Cells(np.concatenate(codes), distinct.tolist())


def _has_fraction(values: NDArray[Any]) -> bool:
    """Whether one of the first values has a fraction, so that the column is no column of codes."""
    return values.dtype.kind == "f" and bool((np.modf(values[:_SCREENED])[0] > 0).any())


@dataclass
class Parser:
    """Reads the rows below a known header, or those between two places, as often as asked."""

    text: TextIO
    dialect: Dialect
    layout: Layout
    request: Request
    decimal: str
    start: Place | None = None
    stop: Place | None = None
    # The text columns that pandas has taken for numbers or booleans. It reads the others faster if not told.
    like_numbers: set[int] = field(default_factory=set)

    def _line_groups(self) -> Iterator[tuple[bytes, int | None]]:
        """Groups of whole lines and where each ends. The file's last few lines are a group of their own.

        They stay UTF-8, as pandas wants them: decoding and encoding would take a fifth of the time.
        """
        stream = self.text.buffer
        end_of_file = stream.seek(0, io.SEEK_END)
        if self.start is not None:
            stream.seek(self.start.offset)
        else:
            stream.seek(len(codecs.BOM_UTF8) if head_of(stream).startswith(codecs.BOM_UTF8) else 0)
            for _ in range(self.layout.start - 1):
                stream.readline()
        size = max(_BLOCK_BYTES, _BYTES_A_COLUMN * len(self.layout.names))
        while end_of_file - (start := stream.tell()) > size + size // 4:  # leaves the last group enough lines
            stream.seek(start + size)
            length = size + len(stream.readline())
            stream.seek(start)
            yield self.dialect.mended(stream.read(length)), start + length
            if self.stop is not None and start + length >= self.stop.offset:
                yield b"", None
                return
        rest = stream.read()
        lines = self.dialect.mended(rest) if rest else b""
        cut = len(lines)
        for _ in range(_LAST_LINES):
            cut = lines.rfind(b"\n", 0, max(cut - 1, 0)) + 1
        yield from ((lines[:cut], None), (lines[cut:], None))

    def blocks(self) -> Iterator[Block]:
        _, line, empty_line = self.start or Place(0, self.layout.start, 0)
        body, groups = Body(self.layout, self.request, empty_line), self._line_groups()
        lines, offset = next(groups)
        for following, next_offset in groups:
            block = None if body.is_waiting else _regular_block(lines, line, self.dialect, body.width)
            if block is not None:
                line, unread = line + block.n_lines, b""
            else:
                split = io.StringIO(lines.decode()).readlines()
                records, n_read = self.dialect.whole_records(split, line)
                block = _rewritten_block(rows) if (rows := list(body.rows(records))) else None
                line, unread = line + n_read, "".join(split[n_read:]).encode()
            if block is not None and offset is not None and not unread and not body.is_waiting:
                yield block._replace(end=Place(offset, line, body.empty_line))
            elif block is not None:
                yield block
            lines, offset = unread + following, next_offset
        if rows := [*body.rows(self.dialect.records(io.StringIO(lines.decode()), line)), *body.last_rows()]:
            yield _rewritten_block(rows)

    def _parsed(self, block: Block, numeric: list[int], textual: list[int]) -> dict[int, pd.Series]:
        missing = ["", *MISSING_WORDS]
        frame = pd.read_csv(
            io.BytesIO(block.data),
            sep=block.sep,
            quotechar=block.quote,
            decimal=self.decimal,
            header=None,
            usecols=numeric + textual,
            dtype=dict.fromkeys(self.like_numbers.intersection(textual), object),
            na_values=dict.fromkeys(numeric, missing),
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=block.sep != WHITESPACE,
            low_memory=False,
            **_ROUNDING,
        )
        columns = dict(frame.items())
        if converted := {j for j in textual if pd.api.types.infer_dtype(columns[j]) != "string"}:
            self.like_numbers |= converted
            return self._parsed(block, numeric, textual)
        return columns

    def read(self, numeric: list[int], textual: list[int]) -> tuple[dict[int, Any], Ints]:
        """Columns by position, as arrays of numbers or as `Cells`, and each row's line.

        A `numeric` column is left out if it turns out to hold a word or a leading zero.
        """
        pieces: dict[int, list[Any]] = {j: [] for j in numeric + textual}
        lines = []
        for block in self.blocks():
            lines.append(block.lines)
            if not numeric and not textual:
                continue
            frame = self._parsed(block, numeric, textual)
            arrays = {j: frame[j].to_numpy() for j in numeric if frame[j].dtype.kind in "if"}
            padded = _with_leading_zeros(block, [j for j in arrays if not _has_fraction(arrays[j])])
            numeric = [j for j in arrays if j not in padded]
            for j in numeric:
                pieces[j].append(arrays[j])
            for j in textual:
                pieces[j].append(_encoded(frame[j]))
        if not lines:
            raise self.layout.no_rows()
        columns: dict[int, Cells | NDArray[Any]] = {j: np.concatenate(pieces.pop(j)) for j in numeric}
        return columns | {j: _joined_text(pieces.pop(j)) for j in textual}, np.concatenate(lines)

    def read_text(self, position: int) -> Cells:
        cells: Cells = self.read([], [position])[0][position]
        return cells

    def columns(
        self, positions: Sequence[int], numeric: Container[int], reread: Callable[[int], Cells]
    ) -> tuple[list[Column], Ints]:
        """Some columns and each row's line. The `numeric` ones come as numbers if that is all they hold."""
        found, lines = self.read(
            *([j for j in positions if (j in numeric) == each] for each in (True, False))
        )
        if not_numeric := [j for j in positions if j not in found]:
            found |= self.read([], not_numeric)[0]
        return [
            Column(self.layout.names[j], text=found[j], is_untyped=True)
            if isinstance(found[j], Cells)
            else Column(self.layout.names[j], numbers=found[j], is_untyped=True, reread=partial(reread, j))
            for j in positions
        ], lines


def _shown_mark(sample: list[list[str]]) -> str | None:
    """The decimal mark, if the sample has numbers that need one and none that need the other."""
    needed = {
        mark
        for cells in sample
        for mark in ".,"
        if decimal_votes(islice((cell for cell in cells if mark in cell), _VOTERS))[0][mark]
    }
    return needed.pop() if len(needed) == 1 else None


def _is_in_doubt(cells: list[str]) -> bool:
    """Whether all the commas of a column could also mark thousands, which deserves a note."""
    votes, doubtful = decimal_votes(islice((cell for cell in cells if "," in cell), _VOTERS))
    return doubtful is not None and not votes


def _plain_numbers(sample: list[list[str]], decimal: str, layout: Layout, request: Request) -> list[int]:
    """The columns whose sample is bare numbers, and whose text is not known to be needed."""
    pattern = re.compile(rf"[+-]?[\d{decimal}]+(e[+-]?\d+)?", re.IGNORECASE)
    as_text = {folded(part) for name in request.needed_as_text for part in (name, *name.split(","))}
    columns = []
    for j, (name, cells) in enumerate(zip(layout.names, sample, strict=False)):
        present = [cell for cell in cells if cell and cell not in MISSING_WORDS]
        if not present or not all(map(pattern.fullmatch, present)) or folded(name) in as_text:
            continue
        if request.decimal or not _is_in_doubt(present):
            columns.append(j)
    if request.target_is_last and columns[-1:] == [len(layout.names) - 1]:
        columns.pop()
    return columns


def whole_sheet(parser: Parser, numeric: Container[int]) -> Sheet:
    columns, lines = parser.columns(range(len(parser.layout.names)), numeric, parser.read_text)
    return finished_sheet(columns, lines, parser.layout, parser.request)


Reader = Callable[[Parser, frozenset[int]], Sheet]
"""Gives the table, from a parser of all its rows and the columns that begin with bare numbers."""


def _read(text: TextIO, dialect: Dialect, request: Request, read: Reader) -> Sheet:
    text.seek(0)
    lines = map(dialect.mended_line, islice(text, dialect.skip, None))
    layout = find_layout(dialect.records(lines, dialect.skip + 1), request, like_r=dialect.is_like_r)
    width = len(layout.names)
    rows = [row.cells[:width] for row in layout.first_rows if len(row.cells) >= width]
    rows = rows[: max(_SAMPLE_CELLS // width, _LEAST_SAMPLE_ROWS)]
    sample = [[cell.strip() for cell in column] for column in zip(*rows, strict=True)]
    shown = request.decimal or _shown_mark(sample)
    decimal = request.decimal or ("." if dialect.sep == "," else shown or _NO_MARK)
    numeric = _plain_numbers(sample, decimal, layout, request)
    sheet = read(Parser(text, dialect, layout, request, decimal), frozenset(numeric))
    return replace(sheet, sep=dialect.sep, decimal=shown if shown == decimal else None)


def read_delimited(text: TextIO, request: Request, read: Reader = whole_sheet) -> Sheet:
    """The table by the first dialect whose quotes hold to the end of the file."""
    errors, n_notes = [], len(request.notes)
    for dialect in likely_dialects(text, request):
        try:
            if dialect.quote == "'":
                request.note("read 'single quotes' as quotes")
            return _read(text, dialect, request, read)
        except QuoteError as error:
            errors.append(error)
            del request.notes[n_notes:]
    raise max(errors, key=lambda error: error.line)
