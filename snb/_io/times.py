"""A column's cells as dates or durations."""

from __future__ import annotations

from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from snb._data.dates import DURATION, Times, count_zones, likely_formats, looks_like_time
from snb._data.spelling import Spelling, is_number, is_word, mask_of
from snb._io.numbers import placeholder_notes, shown_words
from snb._io.request import Request, option
from snb._io.sheet import Column, Sheet
from snb._runtime.arrays import Mask
from snb._runtime.options import listed

_SCREENED = 20  # distinct cells in which a column must show a date to be studied further
_SAMPLED = 50  # distinct cells, spread over the column, on which each format is tried first


class TimesInDoubt(ValueError):
    """A column that looks like dates cannot be read as such."""


class _Reading(NamedTuple):
    spelling: Spelling
    values: Times  # of the distinct cells
    unreadable: Mask


def _reading(column: Column, date_format: str, request: Request) -> _Reading:
    spelling = replace(request.spelling, date_format=date_format)
    return _Reading(spelling, *spelling.times(column.tidied))


def _readings(column: Column, request: Request) -> list[_Reading]:
    """The ways to read the column that leave the fewest cells unread; none if it does not hold times."""
    if named := request.date_format_of(column.name):
        return [_reading(column, named, request)]
    if column.date_format is not None:
        return [_reading(column, column.date_format, request)]
    if isinstance(given := request.date_format, str) and (column.numbers is None or is_all_digits(given)):
        reading = _reading(column, given, request)
        if reading.values.notna().sum() > reading.unreadable.sum():
            return [reading]
    if column.numbers is not None:
        return []
    if not any(map(looks_like_time, column.tidied[:_SCREENED])):
        return []
    sample = column.tidied[:: len(column.tidied) // _SAMPLED + 1]
    present = [
        text for text in sample if text not in request.na_values and (is_word(text) or is_number(text))
    ]
    readings = [_reading(column, date_format, request) for date_format in likely_formats(present)]
    if not readings and present and all(map(looks_like_time, present)):
        raise TimesInDoubt(
            f"column {column.name!r} has cells such as {present[0]!r}, which look like dates of no known "
            f"format; give it with {option('date_format')}"
        )
    fewest = min((reading.unreadable.sum() for reading in readings), default=0)
    return [reading for reading in readings if reading.unreadable.sum() == fewest]


def is_all_digits(date_format: str) -> bool:
    """Whether dates in this format, such as %Y%m%d, look like numbers."""
    return set(date_format) <= set("%YymdHMS")


def without_codes(column: Column, times: Times, request: Request) -> Times:
    """A column that came as `times`, with NaT for the codes of a missing value."""
    if not request.na_values:
        return times
    return times.where(~column.cells.rows(mask_of(request.na_values.__contains__, column.tidied)))


def read_times(column: Column, sheet: Sheet, request: Request) -> tuple[Times, Spelling] | None:
    """Each row's date or duration and how they were spelled, or None if the column holds something else."""
    name = column.name
    if column.times is not None:
        return without_codes(column, column.times, request), request.spelling
    readings = _readings(column, request)
    if not readings:
        return None
    spelling, values, unreadable = readings[0]
    texts, date_format = column.tidied, spelling.date_format or ""
    if unreadable.any():
        kind = "durations" if date_format == DURATION else f"dates ({date_format})"
        raise TimesInDoubt(
            f"column {name!r} has {shown_words(list(compress(texts, unreadable)))} among its {kind} in "
            f"{sheet.where(column.cells.rows(unreadable), column)}; "
            f"see {option('na_values')} and {option('date_format')}"
        )
    if rival := next((other for other in readings[1:] if not other.values.equals(values)), None):
        formats = listed([reading.spelling.date_format for reading in readings])
        example = texts[int(np.argmax(values.notna() & (values != rival.values)))]
        raise TimesInDoubt(
            f"column {name!r} has dates such as {example!r}, whose order of day and month is ambiguous; give "
            f"one of {formats} with {option('date_format')}"
        )
    for note in placeholder_notes(column, np.asarray(values.isna()), sheet, request):
        request.note(note)
    first = int(np.argmax(values.notna()))
    if "%y" in date_format:
        request.note(
            f"read the two-digit years of column {name!r} as 1969 to 2068: "
            f"{texts[first]!r} is {values[first]:%Y-%m-%d}; see {option('date_format')}"
        )
    if date_format == DURATION and texts[first].count(":") == 1:
        request.note(f"read {texts[first]!r} in column {name!r} as hours and minutes")
    if getattr(values, "tz", None) is not None and count_zones(texts) < values.notna().sum():
        request.note(f"column {name!r} has times with and without a zone; those without are read as UTC")
    return values.array.take(column.cells.codes, allow_fill=True), spelling
