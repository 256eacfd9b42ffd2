"""Working out how a text file separates and quotes its cells."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from typing import TextIO

from snb._io.header import Record, is_empty
from snb._io.request import WHITESPACE, Request
from snb._io.separator import ONE_COLUMN, SEPARATORS, best_separator
from snb._io.sheet import QUOTED_NA

_SAMPLE_LINES = 100
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[^\w\n]*\n', re.IGNORECASE)


class QuoteError(ValueError):
    def __init__(self, line: int) -> None:
        super().__init__(f"line {line} has a quote that is not closed, or text after a closing quote")
        self.line = line


@dataclass(frozen=True)
class Dialect:
    sep: str
    quote: str = '"'
    skip: int = 0  # lines above the table
    is_like_r: bool = True  # write.table may have written it, so a short header speaks of row names
    quotes_mark_levels: bool = False  # some cells are bare, so "NA" differs from NA
    spaces_after_quotes: bool = False
    backslashes: bool = False  # write.table's \" for a quote within quotes

    def mended(self, lines: bytes) -> bytes:
        """Whole lines of UTF-8, rewritten as plain CSV with \\n for line ends."""
        sep, quote = re.escape(self.sep.encode()), self.quote.encode()
        if b"\r" in lines:
            lines = lines.replace(b"\r", b"")  # decoding leaves it only before \n
        if not lines.endswith(b"\n"):
            lines += b"\n"
        if quote not in lines:
            return lines
        if self.quotes_mark_levels and b'"NA"' in lines:
            whole_cell = rb'"NA"(?<![^%b\n]"NA")(?![^%b\n])' % (sep, sep)
            lines = re.sub(whole_cell, b'"%b"' % QUOTED_NA.encode(), lines)
        if self.spaces_after_quotes and self.sep != WHITESPACE:
            lines = re.sub(rb"%b +(?=%b|\n)" % (quote, sep), quote, lines)
        if self.backslashes:
            lines = lines.replace(b"\\" + quote, quote + quote)
        return lines

    def mended_line(self, line: str) -> str:
        return self.mended(line.encode()).decode()

    def _numbered(self, lines: Iterable[str], first_line: int) -> Iterator[tuple[Record, int]]:
        """Each record, and the number of lines read up to its end."""
        if self.sep == WHITESPACE:
            lines = (line.strip(" \t\n") + "\n" for line in lines)
        reader = csv.reader(
            lines, delimiter=self.sep, quotechar=self.quote, skipinitialspace=True, strict=True
        )
        n_read = 0
        try:
            for cells in reader:
                yield Record(first_line + n_read, cells), reader.line_num
                n_read = reader.line_num
        except csv.Error:
            raise QuoteError(first_line + n_read) from None

    def records(self, lines: Iterable[str], first_line: int) -> Iterator[Record]:
        return (record for record, _ in self._numbered(lines, first_line))

    def whole_records(self, lines: list[str], first_line: int) -> tuple[list[Record], int]:
        """The records that end within these lines, and the number of lines that they take."""
        found: list[tuple[Record, int]] = []
        unread = iter(lines)
        try:
            found.extend(self._numbered(unread, first_line))
        except QuoteError:
            if next(unread, None) is not None:  # otherwise the quote may close in a later line
                raise
        return [record for record, _ in found], found[-1][1] if found else 0

    def with_liberties(self) -> list[Dialect]:
        """This dialect, then its looser forms."""
        spaced = replace(self, spaces_after_quotes=True)
        return [self, spaced, replace(spaced, backslashes=True)]


def _sample(head: list[str], dialect: Dialect) -> list[Record]:
    """The records that hold something, as far as the dialect can split them."""
    best: list[Record] = []
    for loose in dialect.with_liberties():
        records: list[Record] = []
        with suppress(QuoteError):
            records.extend(
                row for row in loose.records(map(loose.mended_line, head), 1) if not is_empty(row.cells)
            )
            return records
        best = max(best, records, key=len)
    return best


def _has_single_quotes(head: list[str], sep: str) -> bool:
    """Whether cells stand in single quotes on most lines or, as Weka has it, wherever they hold a space."""
    if sep == "'":
        return False
    edge = re.escape(sep)
    single, double = (
        re.compile(rf"(?:^|{edge}) *{q}((?:[^{q}\\]|\\.|{q}{q})*){q} *(?={edge}|$)") for q in "'\""
    )
    found = [single.findall(line) for line in head if line.strip()]
    n_single = sum(map(bool, found))
    if not n_single or any(double.search(single.sub("", line)) for line in head):
        return False
    if any(re.search(rf"(?:^|{edge}) *'", single.sub("", line)) for line in head):  # 's-Hertogenbosch
        return False
    return n_single >= len(found) / 2 or all(" " in cell or sep in cell for row in found for cell in row)


def _has_bare_cells(head: list[str], sep: str) -> bool:
    outside_quotes = re.sub(r'"[^"]*(?:"|\Z)', "", "".join(head[1:]))
    return re.search(rf"[^{re.escape(sep)}\s]", outside_quotes) is not None


def likely_dialects(text: TextIO, request: Request) -> list[Dialect]:
    """The dialects to try, the likeliest first."""
    skip, sep = request.skip or 0, request.sep
    text.seek(0)
    if hint := _EXCEL_HINT.match(text.readline()):
        skip, sep = max(skip, 1), sep or hint[1]
    text.seek(0)
    head = list(islice(text, skip, skip + _SAMPLE_LINES))
    whole = "".join(head)
    if re.match(r"\s*(<\?xml|<!doctype|<html)", whole, re.IGNORECASE):
        raise ValueError("this is XML or HTML, not a table")
    is_quoted = whole.rstrip().rpartition("\n")[2].lstrip().startswith('"')
    candidates = [sep] if sep else [mark for mark in SEPARATORS if mark in whole or mark == ONE_COLUMN]
    quotes = {mark: "'" if "'" in whole and _has_single_quotes(head, mark) else '"' for mark in candidates}
    if sep is None:
        samples = {mark: _sample(head, Dialect(mark, quotes[mark])) for mark in candidates}
        sep = best_separator(samples, is_quoted, request)
    plain = Dialect(sep, '"', skip, is_quoted or sep != ",", _has_bare_cells(head, sep))
    if quotes.get(sep) == "'":
        return replace(plain, quote="'").with_liberties() + plain.with_liberties()
    return plain.with_liberties()
