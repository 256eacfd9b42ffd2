"""CSV, TSV and the output of R's write.table, split into records."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from snb._io.header import Record, is_empty
from snb._io.layout import lay_out
from snb._io.request import WHITESPACE, Request
from snb._io.separator import ONE_COLUMN, SEPARATORS, best_separator
from snb._io.sheet import QUOTED_NA, Sheet

_SAMPLE_LINES = 100


class QuoteError(ValueError):
    def __init__(self, line: int) -> None:
        super().__init__(f"line {line} has a quote that is not closed, or text after a closing quote")
        self.line = line


def _lines(text: str, sep: str) -> Iterator[str]:
    for match in re.finditer(r".+\n?|\n", text):
        yield match[0].strip(" \t\n") + "\n" if sep == WHITESPACE else match[0]


def _records(text: str, sep: str, first_line: int) -> Iterator[Record]:
    reader = csv.reader(_lines(text, sep), delimiter=sep, skipinitialspace=True, strict=True)
    line = first_line
    try:
        for cells in reader:
            yield Record(line, cells)
            line = first_line + reader.line_num
    except csv.Error:
        raise QuoteError(line) from None


def _mended(text: str, sep: str) -> Iterator[str]:
    """The text, then its readings as looser dialects: spaces after a quote, and write.table's \\"."""
    yield text
    if sep != WHITESPACE:
        text = re.sub(rf'" +(?={re.escape(sep)}|$)', '"', text, flags=re.MULTILINE)
        yield text
    if '\\"' in text:
        yield text.replace('\\"', '""')


def _sample(text: str, sep: str) -> list[Record]:
    """The records that hold something, as far as they can be split by `sep`."""
    best: list[Record] = []
    for reading in _mended(text, sep):
        records: list[Record] = []
        with suppress(QuoteError):
            records.extend(record for record in _records(reading, sep, 1) if not is_empty(record.cells))
            return records
        best = max(best, records, key=len)
    return best


def _samples(head: str) -> dict[str, list[Record]]:
    return {sep: _sample(head, sep) for sep in SEPARATORS if sep in head or sep == ONE_COLUMN}


def _with_quoted_na(text: str, sep: str) -> str:
    """Mark each "NA" as a level, unless the file quotes all its cells and so tells nothing by it."""
    if '"NA"' not in text:
        return text
    edge = re.escape(sep)
    if not re.search(rf"[^{edge}\s]", re.sub(r'"[^"]*"', "", text[text.find("\n") :])):
        return text
    return re.sub(rf'(?<![^{edge}\n])"NA"(?![^{edge}\n])', f'"{QUOTED_NA}"', text)


def read_delimited(text: str, request: Request) -> Sheet:
    skipped, sep = request.skip or 0, request.sep
    if hint := re.match(r'"?sep=(.)"?[^\w\n]*\n', text, re.IGNORECASE):  # Excel's own first line
        skipped, sep = max(skipped, 1), sep or hint[1]
    if skipped:
        text = "".join(text.split("\n", skipped)[skipped:])
    if re.match(r'\s*(\{\s*"[^"\n]*"\s*:|\[\s*[{\[]|<\?xml|<!doctype|<html)', text, re.IGNORECASE):
        raise ValueError("this is JSON, XML or HTML, not a table")
    head = "".join(islice(_lines(text, ","), _SAMPLE_LINES))
    quoted = head.rstrip().rpartition("\n")[2].lstrip().startswith('"')
    sep = sep or best_separator(_samples(head), quoted, request)
    errors, notes = [], len(request.notes)
    for reading in _mended(_with_quoted_na(text, sep), sep):
        try:
            sheet = lay_out(_records(reading, sep, skipped + 1), request, like_r=quoted or sep != ",")
            return replace(sheet, sep=sep)
        except QuoteError as error:
            errors.append(error)
            del request.notes[notes:]
    raise max(errors, key=lambda error: error.line)
