"""Weka's ARFF, dense or sparse."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from snb._io.header import Record
from snb._io.layout import pack
from snb._io.sheet import BREAK, Column, Sheet, level_column, tidy

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_VALUE = re.compile(rf"""\s*({_QUOTED}|(?:[^,'"%\s][^,]*?)?)\s*(,|(?<=\s)%.*|$)""")
_PAIR = re.compile(rf"\s*(\d+)\s+({_QUOTED}|[^,]*?)\s*(?:,|$)")
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]+)\s*(.+)", re.IGNORECASE)
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r"}
_ABSENT = "?"


def is_arff(text: str) -> bool:
    return re.match(r"(?:\s*+%.*+)*+\s*+@(relation|attribute)\s", text, re.IGNORECASE) is not None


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


def _declared(text: str, line: int) -> Column:
    match = _ATTRIBUTE.fullmatch(text)
    if match is None:
        raise ValueError(f"line {line} is not an ARFF declaration: {text[:40]!r}")
    name, kind = tidy(_unquoted(match[1])), match[2]
    if kind.startswith("{") and "}" in kind:
        levels = [_unquoted(token.strip()) for token in _tokens(kind[1 : kind.rindex("}")], line)]
        return Column(name, levels=list(dict.fromkeys(levels)), is_factor=True)
    if not re.match(r"(numeric|real|integer|string|date)\b", kind, re.IGNORECASE):
        raise ValueError(f"line {line} gives {name!r} the type {kind!r}, which is not supported")
    return Column(name, is_numeric=kind[0].lower() in "nri")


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
    zeros = ["'" + re.sub(r"(['\\])", r"\\\1", c.levels[0]) + "'" if c.is_factor else "0" for c in columns]
    for line, text in lines:
        tokens = _sparse(text, line, zeros) if text.startswith("{") else _tokens(text, line)
        if len(tokens) != len(columns):
            raise ValueError(f"line {line} has {len(tokens)} values for {len(columns)} attributes")
        yield Record(line, tokens)


def _filled(column: Column, text: str, sheet: Sheet) -> Column:
    if column.is_numeric:
        column.text = text.replace("'", "").replace('"', "")
        return column
    codes, tokens = pd.factorize(np.array(text.split(BREAK), dtype=object))
    values = [None if token.strip() in (_ABSENT, "") else _unquoted(token.strip()) for token in tokens]
    if not column.is_factor:
        return level_column(column.name, [values[code] for code in codes])
    position: dict[str | None, int] = {None: -1, **{level: i for i, level in enumerate(column.levels)}}
    column.codes = np.array([position.get(value, -1) for value in values])[codes]
    if unknown := [i for i, value in enumerate(values) if value not in position]:
        rows = sheet.where(codes == unknown[0])
        column.problem = f"has {values[unknown[0]]!r} in {rows}, which its @attribute line does not list"
    return column


def read_arff(text: str) -> Sheet:
    stripped = enumerate(map(str.strip, text.split("\n")), 1)
    lines = ((line, content) for line, content in stripped if content and not content.startswith("%"))
    columns = []
    for line, content in lines:
        if content.lower().startswith("@data"):
            break
        if not re.match(r"@(relation|inputs?|outputs?)\b", content, re.IGNORECASE):
            columns.append(_declared(content, line))
    if not columns:
        raise ValueError("the ARFF file declares no attributes")
    texts, places = pack(_rows(lines, columns), len(columns))
    if not places:
        raise ValueError("the ARFF file has no data rows")
    sheet = Sheet([], len(places), places)
    sheet.columns = [_filled(column, cells, sheet) for column, cells in zip(columns, texts, strict=True)]
    return sheet
