"""Typing a sheet's columns as a fitted model knows them."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import compress
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from snb._data.doubts import warn
from snb._data.headerless import training_names
from snb._data.levels import MISSING, level_text, match_levels, positions_in
from snb._data.numbers import ORDERED, TIMES, ColumnType
from snb._data.schema import Schema
from snb._data.spelling import Spelling, parse_number, parse_numbers, record_spellings
from snb._data.text import AmbiguousDates, check_unit, read_text
from snb._io.categories import missing_cells
from snb._io.numbers import NumberReader, shown_words
from snb._io.request import Request, option
from snb._io.sheet import QUOTED_NA, Column, Sheet, tidy
from snb._io.times import read_times
from snb._runtime.options import listed

AnySheet = TypeVar("AnySheet", bound=Sheet)


class Matched(NamedTuple):
    values: Any
    spelling: Spelling | None  # by which numbers or times were read; None if the model's schema reads them


def _value(text: str) -> Any:
    """The number that a cell spells, or else its text."""
    if re.fullmatch(r"[+-]?\d{1,100}", text):
        return int(text)  # long codes do not survive a float
    number = parse_number(text, ".")
    return text if number is None else number


def _is_known_by_codes(column: Column, levels: Sequence[Any]) -> bool:
    """Whether the model knows labelled values by their codes. Labels such as "2" may match a number too."""
    if column.text is None or column.numbers is None or not set(column.text.texts).isdisjoint(levels):
        return False
    by_label = column.text.rows(np.array(positions_in(levels, column.text.texts)) != MISSING)
    by_code = match_levels(column.numbers, levels, column.name) != MISSING
    return bool(by_code.sum() >= by_label.sum())


def as_levels(column: Column, levels: Sequence[Any], request: Request) -> pd.Series:
    if _is_known_by_codes(column, levels):
        column = Column(column.name, numbers=column.numbers)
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


def as_trained(sheet: AnySheet, schema: Schema) -> AnySheet:
    """The sheet with the columns that have only numbers for names called as in the model."""
    if sheet.headerless is not None:
        names = training_names(sheet.headerless, schema.names, schema.layout)
    elif not schema.named and schema.labels is not None and not any(map(sheet.find, schema.names)):
        names = {str(label): name for label, name in zip(schema.labels, schema.names, strict=True)}
    else:
        return sheet
    columns = [replace(column, name=names[column.name]) for column in sheet.columns if column.name in names]
    return replace(sheet, columns=columns) if columns else sheet


def as_times(column: Column, learned: ColumnType, sheet: Sheet, request: Request) -> Matched:
    """Dates or durations. Text whose format is not given is checked, and left for the schema to read."""
    has_format = column.date_format or request.date_format or column.times is not None
    if has_format and (times := read_times(column, sheet, request)):
        return Matched(*times)
    if column.numbers is not None:
        is_code = np.isin(column.numbers, request.spelling.missing_numbers)
        return Matched(np.where(is_code, np.nan, column.numbers), None)
    learned = replace(learned, spelling=replace(learned.spelling, missing=request.na_values))
    try:
        values, unread = read_text(column.tidied, learned, f"column {column.name!r}")
    except AmbiguousDates:
        read_times(column, sheet, request)  # which says so in the terms of a file
        raise
    if unread.any():
        words, rows = (
            shown_words(list(compress(column.tidied, unread))),
            sheet.where(column.cells.rows(unread), column),
        )
        raise ValueError(
            f"column {column.name!r} has {learned.kind}s in the model but {words} in {rows}; "
            f"see {option('na_values')} and {option('date_format')}"
        )
    texts = np.array([*column.tidied, None], dtype=object)
    texts[:-1][np.isnan(values)] = None
    return Matched(pd.Series(texts[column.cells.codes], dtype=object), None)


def _warn_of_numbered_labels(column: Column) -> None:
    """A factor of 4, 6 and 8 is saved as codes with those labels, and the model may know either."""
    if column.text is None or column.numbers is None or not column.is_factor:
        return
    labels = parse_numbers(column.tidied, ".")
    differs = np.abs(np.append(labels, np.nan)[column.text.codes] - column.numbers) > 0
    if not np.isnan(labels).any() and differs.any():
        row = int(differs.argmax())
        warn(
            f"column {column.name!r} is read by its codes, not by its labels, which are numbers too: "
            f"{column.tidied[column.text.codes[row]]!r} is read as {column.numbers[row]:.15g}"
        )


def _as_ordered(column: Column, learned: ColumnType, reader: NumberReader) -> Matched:
    sheet, request = reader.sheet, reader.request
    if learned.kind in TIMES:
        return as_times(column, learned, sheet, request)
    # R's durations are numbers too, in their own unit, and a model that did not record its kinds had those.
    may_be_times = column.numbers is None and (learned.kind == ORDERED or column.times is not None)
    if may_be_times and column.name not in request.numeric and (times := read_times(column, sheet, request)):
        return Matched(*times)
    _warn_of_numbered_labels(column)
    numbers = reader.read(column, booleans=True)
    values = reader.accept(column, numbers).astype(np.float64)
    check_unit(numbers.spelling.unit, learned.spelling, f"column {column.name!r}")
    return Matched(values, numbers.spelling)


def needed_columns(sheet: Sheet, names: Sequence[str]) -> list[Column]:
    """The file's column for each of a model's `names`."""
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
    return [found[name][0] for name in names]


def request_for(learned: Spelling, request: Request) -> Request:
    """The options for a column, with what the model has learned of its spelling."""
    missing = (*request.na_values, *learned.missing)
    default_na = request.default_na and learned.default_missing
    return replace(request, na_values=missing, default_na=default_na, learned=replace(learned, unit=None))


def match_columns(
    sheet: Sheet, schema: Schema, columns: Sequence[int], request: Request
) -> dict[str, Matched]:
    """Numbers as floats, dates and durations as those or as their text, and other cells as objects: the
    matching level, the text of an unseen one, or None if missing. The sheet is `as_trained`."""

    @cache
    def reader_for(learned: Spelling) -> NumberReader:
        return NumberReader(sheet, request_for(learned, request))

    names, matched = [schema.names[j] for j in columns], {}
    for j, name, column in zip(columns, names, needed_columns(sheet, names), strict=True):
        levels, learned = schema.levels[j], schema.type_of(j)
        if column.problem:
            raise ValueError(f"column {column.name!r} {column.problem}")
        reader = reader_for(learned.spelling)
        if levels is None:
            matched[name] = _as_ordered(column, learned, reader)
        else:
            matched[name] = Matched(as_levels(column, levels, reader.request), None)
    return matched


def matched_frame(matched: Mapping[str, Matched], n_rows: int) -> pd.DataFrame:
    """The columns for the model's schema to read, with the units in which the file wrote them."""
    frame = pd.DataFrame({name: each.values for name, each in matched.items()}, index=pd.RangeIndex(n_rows))
    units = {name: each.spelling and each.spelling.unit for name, each in matched.items()}
    record_spellings(frame, {name: Spelling(unit=unit) for name, unit in units.items() if unit})
    return frame


def match_frame(sheet: Sheet, schema: Schema, columns: Sequence[int], request: Request) -> pd.DataFrame:
    return matched_frame(match_columns(as_trained(sheet, schema), schema, columns, request), sheet.n_rows)
