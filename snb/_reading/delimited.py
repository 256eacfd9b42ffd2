"""CSV, TSV and the output of R's write.table, split into records."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from snb._reading.header import Record, is_empty
from snb._reading.layout import lay_out
from snb._reading.request import WHITESPACE, Request
from snb._reading.sheet import QUOTED_NA, Sheet, folded
from snb._reading.spelling import is_number

_SEPARATORS = ("\t", ";", ",", "|", WHITESPACE)  # a tie goes to the first: commas may be decimal marks
_ONE_COLUMN = "\x1f"  # a separator that text does not hold
_SAMPLE = 60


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


def _sample(text: str, sep: str) -> list[list[str]]:
    """The first rows that hold something, as far as they can be split by `sep`."""
    best: list[list[str]] = []
    for reading in _mended(text, sep):
        rows: list[list[str]] = []
        with suppress(QuoteError):
            rows.extend(r.cells for r in _records(reading, sep, 1) if not is_empty(r.cells))
            return rows
        best = max(best, rows, key=len)
    return best


def _fit(rows: list[list[str]], sep: str) -> float:
    """How many of the rows `sep` splits into the same two or more cells."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return 0
    width, count = widths.most_common(1)[0]
    if sep == WHITESPACE and count <= len(rows) / 2 and len(rows[0]) != width - 1:
        return 0
    return count + (0.5 if len(rows[0]) == width - 1 else 0)  # write.table's short header


def _is_one_column(head: str, rows: list[list[str]], sep: str, request: Request) -> bool:
    """Whether the separators stand inside the values of a single column."""
    lines = [line for line in head.split("\n") if line.strip()]
    if len(rows[0]) > 1:
        return len(request.wanted) == 1 and folded(lines[0]) == folded(request.wanted[0])
    if sep == "," and all(len(row) == 1 or is_number(",".join(row)) for row in rows[1:]):
        return any(len(row) > 1 for row in rows) and all(is_number(x) or "," not in x for x in lines[1:])
    if sep == WHITESPACE and max(map(len, rows)) > 1:
        named = all(re.match(r'\s*("|\d+ )', line) for line in lines[1:])
        numbers = any(is_number(cell) for cell in rows[-1])
        return not named and not numbers
    return False


def _separator(text: str, request: Request) -> str:
    head = "".join(islice((line for line in _lines(text, ",") if line.strip()), _SAMPLE))
    samples = {sep: _sample(head, sep) for sep in _SEPARATORS}
    fits = {sep: _fit(rows, sep) for sep, rows in samples.items()}
    if any(len(samples[sep][0]) > 1 for sep in _SEPARATORS[:-1] if samples[sep]) and '" "' not in head:
        fits[WHITESPACE] /= 2  # a ragged CSV may well have as many words on each line
    sep = max(fits, key=fits.__getitem__)
    if not fits[sep] or _is_one_column(head, samples[sep], sep, request):
        return _ONE_COLUMN
    return sep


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
    sep = sep or _separator(text, request)
    errors, notes = [], len(request.notes)
    for reading in _mended(_with_quoted_na(text, sep), sep):
        try:
            sheet = lay_out(_records(reading, sep, skipped + 1), request)
        except QuoteError as error:
            errors.append(error)
            del request.notes[notes:]
        else:
            sheet.sep = sep
            return sheet
    raise max(errors, key=lambda error: error.line)
