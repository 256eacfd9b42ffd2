"""Typing a sheet's columns as a fitted model knows them."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from snb._data.levels import MISSING, level_text, positions_in
from snb._data.spelling import BOOLEANS, parse_number
from snb._io.categories import missing_cells
from snb._io.numbers import NumberReader
from snb._io.request import Request
from snb._io.sheet import QUOTED_NA, Column, Sheet, tidy
from snb._io.times import read_times
from snb._runtime.options import listed

Levels = Sequence[Any] | None
_TRUTH = {**BOOLEANS, "t": True, "f": False}


def _value(text: str) -> Any:
    """The boolean or number that a cell spells, or else its text."""
    if re.fullmatch(r"[+-]?\d{1,100}", text):
        return int(text)  # long codes do not survive a float
    if text.lower() in _TRUTH:
        return _TRUTH[text.lower()]
    number = parse_number(text, ".")
    return text if number is None else number


def _as_levels(column: Column, levels: Sequence[Any], request: Request) -> pd.Series:
    if column.text is not None and column.numbers is not None and set(column.text.texts).isdisjoint(levels):
        column = Column(column.name, numbers=column.numbers)  # the model knows labelled values by number
    (codes, cells), is_missing = column.cells, missing_cells(column, request)
    written = {tidy(level_text(level)).removesuffix(" 00:00:00"): level for level in levels}
    written |= {tidy(level_text(level)): level for level in levels}
    written |= {level: level for level in levels if isinstance(level, str)}
    if column.is_untyped:
        written.pop("", None)
    found = np.full(len(cells) + 1, None, dtype=object)
    quotes_na = QUOTED_NA in cells
    unmatched = {}
    for i, cell in enumerate(cells):
        text = tidy(cell)
        if text in request.na_values or (cell == "NA" and quotes_na):
            continue
        pointed = text.replace(",", ".") if parse_number(text, ",") is not None else text
        if spelling := [known for known in (cell, text, pointed) if known in written]:
            found[i] = written[spelling[0]]
        elif not is_missing[i]:
            found[i], unmatched[i] = text, _value(pointed)
    respelled = []
    for i, position in zip(unmatched, positions_in(levels, [*unmatched.values()]), strict=True):
        if position != MISSING:
            respelled.append((found[i], levels[position]))
            found[i] = levels[position]
    if respelled and isinstance(respelled[0][1], str):
        request.note("read {!r} as the level {!r}".format(*respelled[0]) + f" in column {column.name!r}")
    return pd.Series(found[codes], dtype=object)


def match_frame(sheet: Sheet, columns: Mapping[str, Levels], request: Request) -> pd.DataFrame:
    names = list(columns)
    found = {name: sheet.find(name, taken=names) for name in names}
    if absent := [name for name in names if not found[name]]:
        raise ValueError(
            f"the model needs column {listed(absent, 20)}, which the file lacks; "
            f"it has {listed([column.name for column in sheet.columns])}"
        )
    if repeated := [name for name in names if len(found[name]) > 1]:
        raise ValueError(
            f"{listed(repeated)} could be any of several columns; write the name as the model does"
        )
    reader = NumberReader(sheet, request)
    data: dict[str, Any] = {}
    for name, levels in columns.items():
        (column,) = found[name]
        if column.problem:
            raise ValueError(f"column {column.name!r} {column.problem}")
        if levels is not None:
            data[name] = _as_levels(column, levels, request)
        elif name not in request.numeric and (times := read_times(column, sheet, request)):
            data[name] = times[0]
        else:
            data[name] = reader.accept(column, reader.read(column, booleans=True)).astype(np.float64)
    return pd.DataFrame(data, index=pd.RangeIndex(sheet.n_rows))
