"""A large file of delimited text, cut into parts between its rows."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from snb._io import streaming as sizes
from snb._io.delimited import Parser, Place, whole_sheet
from snb._io.dialect import Dialect
from snb._io.header import Record
from snb._io.large import LargeSheet
from snb._io.layout import Layout, ends_with_totals, note_totals, require_row_names, without_stray_columns
from snb._io.request import Request
from snb._io.sheet import Cells, Column, Sheet
from snb._io.streaming import Stamp, Streaming, changed
from snb._runtime.progress import bar

_ROW_NAMES_COMPARED = 2**20  # a first field that does not repeat in so many rows is a row name


@dataclass(frozen=True)
class _TextPart:
    file: Stamp
    dialect: Dialect
    layout: Layout
    request: Request
    decimal: str
    numeric: frozenset[int]
    start: Place | None = None
    stop: Place | None = None
    n_rows: int = 0
    has_totals: bool = False  # in its last row, which is left out

    @contextmanager
    def _parser(self) -> Iterator[Parser]:
        with Path(self.file.checked_path()).open(encoding="utf-8") as text:
            request = self.request.for_pieces()
            yield Parser(text, self.dialect, self.layout, request, self.decimal, self.start, self.stop)

    def _read_text(self, position: int) -> Cells:
        with self._parser() as parser:
            return parser.read_text(position)

    def read(self, positions: Sequence[int], textual: Collection[int]) -> Sheet:
        with self._parser() as parser:
            columns, lines = parser.columns(positions, self.numeric.difference(textual), self._read_text)
        if len(lines) != self.n_rows:
            raise changed()
        for position, column in zip(positions, columns, strict=True):
            column.position = position
        piece = Sheet(columns, len(lines), lines)
        return piece.with_rows(np.arange(len(lines)) < len(lines) - 1) if self.has_totals else piece


def _parts(parser: Parser, whole: _TextPart, most_rows: int) -> list[_TextPart]:
    """Goes through the file, checking its quotes and fields but parsing no cell."""
    parts: list[_TextPart] = []
    start, n_rows, n_bytes = None, 0, 0
    with bar(whole.file.size >> 20, "checking", "MB", None) as progress:
        for block in parser.blocks():
            n_rows, n_bytes = n_rows + len(block.lines), n_bytes + len(block.data)
            if block.end is None:
                continue
            progress.update((block.end.offset >> 20) - progress.n)
            if n_rows >= most_rows or n_bytes >= sizes.PIECE_BYTES:
                parts.append(replace(whole, start=start, stop=block.end, n_rows=n_rows))
                start, n_rows, n_bytes = block.end, 0, 0
    if n_rows:
        parts.append(replace(whole, start=start, n_rows=n_rows))
    if not parts:
        raise parser.layout.no_rows()
    return parts


def _check_row_names(parts: list[_TextPart], layout: Layout) -> None:
    cells, lines = [], []
    for part in parts:
        piece = part.read([0], [0])
        codes, texts = piece.columns[0].cells
        cells += [texts[code] for code in codes.tolist()]
        lines.append(np.asarray(piece.lines))
        if len(cells) >= _ROW_NAMES_COMPARED:
            break
    require_row_names(Column("", text=Cells.of(cells)), np.concatenate(lines), layout)


def large_text(file: Stamp, streaming: Streaming, parser: Parser, numeric: frozenset[int]) -> Sheet:
    """As `delimited.whole_sheet`, with columns that are yet to be read."""
    layout, request, every = parser.layout, parser.request, range(len(parser.layout.names))
    streaming.require_shared([file])
    # Each part is sent to a worker with the layout, which now needs only the first cell of its rows.
    brief = replace(layout, first_rows=[Record(row.line, row.cells[:1]) for row in layout.first_rows])
    whole = _TextPart(file, parser.dialect, brief, request.for_pieces(), parser.decimal, numeric)
    parts = _parts(parser, whole, streaming.piece_rows(len(every)))
    if not streaming.is_long(n_rows := sum(part.n_rows for part in parts)):
        return whole_sheet(parser, numeric)

    last = parts[-1].read(every, ())
    if n_rows > 2 and ends_with_totals(last.columns, (part.read(every, ()).columns for part in parts[:-1])):
        note_totals(np.asarray(last.lines)[-1], layout, request)
        parts[-1], n_rows = replace(parts[-1], has_totals=True), n_rows - 1
    textual = {column.position for column in last.columns if column.text is not None}
    if layout.header_is_short and request.infers_row_names:
        _check_row_names(parts, layout)

    def is_blank(column: Column) -> bool:
        if column.position in numeric:
            return False
        return all(part.read([column.position], ()).columns[0].is_blank() for part in parts)

    columns = [Column(name, is_untyped=True, position=j) for j, name in enumerate(layout.names)]
    columns, headerless = without_stray_columns(columns, layout, request, is_blank)
    return LargeSheet(
        columns, n_rows, headerless=headerless, parts=parts, streaming=streaming, textual=textual
    )
