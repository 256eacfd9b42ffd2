"""Weka's ARFF, dense or sparse."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from snb._data.dates import ISO
from snb._io.header import Record
from snb._io.sheet import Cells, Column, Sheet, tidy

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_VALUE = re.compile(rf"""\s*({_QUOTED}|(?:[^,'"%\s][^,]*?)?)\s*(,|(?<=\s)%.*|$)""")
_PAIR = re.compile(rf"\s*(\d+)\s+({_QUOTED}|[^,]*?)\s*(?:,|$)")
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]+)\s*(.+)", re.IGNORECASE)
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r"}
_ABSENT = "?"
# The letters of Java's date patterns, which ARFF uses, as those of strptime.
_DATE_LETTERS = {
    **{"yyyy": "%Y", "yy": "%y", "MMMM": "%B", "MMM": "%b", "MM": "%m", "M": "%m", "dd": "%d", "d": "%d"},
    **{"HH": "%H", "H": "%H", "hh": "%I", "h": "%I", "mm": "%M", "ss": "%S", "SSS": "%f", "a": "%p"},
    **{"EEE": "%a", "EEEE": "%A", "Z": "%z", "X": "%z", "XX": "%z", "XXX": "%z"},
}


def is_arff(lines: Iterable[str]) -> bool:
    first = next((line for line in map(str.lstrip, lines) if line and not line.startswith("%")), "")
    return re.match(r"@(relation|attribute)\s", first, re.IGNORECASE) is not None


def _unquoted(token: str) -> str:
    if token[:1] not in ("'", '"'):
        return tidy(token)
    return re.sub(r"\\(.)", lambda match: _ESCAPES.get(match[1], match[1]), token[1:-1])


def _tokens(text: str, line: int) -> list[str]:
    """The values of a line, still in their quotes."""
    if not any(mark in text for mark in "'\"%"):
        return text.split(",")
    tokens, position = [], 0
    while match := _VALUE.match(text, position):
        tokens.append(match[1])
        if match[2] != ",":
            return tokens
        position = match.end()
    raise ValueError(f"line {line} has a quote that is not closed, or text after a closing quote")


def _date_format(pattern: str) -> str | None:
    """The format that a date attribute declares; None if it has no year or a letter that strptime lacks."""
    if not pattern or pattern.startswith("yyyy-MM-dd"):
        return ISO
    parts = [match[0] for match in re.finditer(r"'[^']*'|([A-Za-z])\1*|.", pattern)]
    if "y" not in pattern or any(part.isalpha() and part not in _DATE_LETTERS for part in parts):
        return None
    return "".join(_DATE_LETTERS.get(part, part.strip("'")) for part in parts)


def _declared(text: str, line: int) -> Column:
    match = _ATTRIBUTE.fullmatch(text)
    if match is None:
        raise ValueError(f"line {line} is not an ARFF declaration: {text[:40]!r}")
    name, kind = tidy(_unquoted(match[1])), match[2]
    if kind.startswith("{") and "}" in kind:
        levels = [_unquoted(token.strip()) for token in _tokens(kind[1 : kind.rindex("}")], line)]
        return Column(name, text=Cells.of(levels), is_factor=True)
    if not re.match(r"(numeric|real|integer|string|date)\b", kind, re.IGNORECASE):
        raise ValueError(f"line {line} gives {name!r} the type {kind!r}, which is not supported")
    if kind.lower().startswith("date"):
        return Column(
            name, date_format=_date_format(_unquoted(_tokens(kind[len("date") :], line)[0].strip()))
        )
    is_numeric = not kind.lower().startswith("string")
    return Column(name, is_numeric=is_numeric, is_untyped=is_numeric)


def _sparse(text: str, line: int, zeros: list[str]) -> list[str]:
    tokens, position, end = zeros.copy(), 1, len(text[:-1].rstrip())
    while position < end:
        match = _PAIR.match(text, position, end)
        if match is None or int(match[1]) >= len(tokens) or not text.endswith("}"):
            raise ValueError(f"line {line} is not a sparse row of {len(tokens)} attributes")
        tokens[int(match[1])], position = match[2], match.end()
    return tokens


def _rows(lines: Iterator[tuple[int, str]], columns: list[Column]) -> Iterator[Record]:
    # A sparse row leaves out zeros, which for a nominal attribute means its first level.
    zeros = [
        "'" + re.sub(r"(['\\])", r"\\\1", c.cells.texts[0]) + "'" if c.is_factor else "0" for c in columns
    ]
    for line, text in lines:
        tokens = _sparse(text, line, zeros) if text.startswith("{") else _tokens(text, line)
        if len(tokens) != len(columns):
            raise ValueError(f"line {line} has {len(tokens)} values for {len(columns)} attributes")
        yield Record(line, tokens)


def _filled(column: Column, tokens: Cells, sheet: Sheet) -> Column:
    """The declared column with its cells."""
    if column.is_numeric:
        return replace(column, text=Cells(tokens.codes, [token.strip(" \t'\"") for token in tokens.texts]))
    values = [None if token in (_ABSENT, "") else _unquoted(token) for token in map(str.strip, tokens.texts)]
    if column.text is None:
        distinct = Cells.of(values)
        return replace(column, text=Cells(distinct.codes[tokens.codes], distinct.texts))
    levels = column.text.texts
    position: dict[str | None, int] = {None: -1, **{level: i for i, level in enumerate(levels)}}
    codes = np.array([position.get(value, -1) for value in values])[tokens.codes]
    column = replace(column, text=Cells(codes, levels))
    if unknown := [i for i, value in enumerate(values) if value not in position]:
        rows = sheet.where(tokens.codes == unknown[0])
        column.problem = f"has {values[unknown[0]]!r} in {rows}, which its @attribute line does not list"
    return column


def read_arff(text: Iterable[str]) -> Sheet:
    stripped = enumerate(map(str.strip, text), 1)
    lines = ((line, content) for line, content in stripped if content and not content.startswith("%"))
    columns = []
    for line, content in lines:
        if content.lower().startswith("@data"):
            break
        if not re.match(r"@(relation|inputs?|outputs?)\b", content, re.IGNORECASE):
            columns.append(_declared(content, line))
    if not columns:
        raise ValueError("the ARFF file declares no attributes")
    rows = list(_rows(lines, columns))
    if not rows:
        raise ValueError("the ARFF file has no data rows")
    sheet = Sheet([], len(rows), np.array([row.line for row in rows]))
    cells = map(Cells.of, zip(*(row.cells for row in rows), strict=True))
    sheet.columns = [_filled(column, tokens, sheet) for column, tokens in zip(columns, cells, strict=True)]
    return sheet
