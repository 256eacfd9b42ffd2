"""New values of a column that held numbers, dates or durations in training."""

from __future__ import annotations

import re
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from snb._data import dates
from snb._data.doubts import warn
from snb._data.levels import distinct_values, level_text
from snb._data.numbers import CATEGORY, DATE, NUMBER, ORDERED, TIMES, ColumnType, as_numbers, kind_of
from snb._data.seconds import to_seconds, zone_of
from snb._data.text import read_text
from snb._runtime.arrays import Floats, Mask

_UTC = ("UTC", "GMT", "Etc/UTC", "tzutc()", "UTC+00:00")
_DIGIT = re.compile(r"\d")
_DIGIT_FORMAT = set("%YymdHMS")  # dates in such a format, as 20200131, may come as numbers
_END_OF_9999 = 253_402_300_800  # in seconds from 1970; larger numbers must count a finer unit
_IN_A_SECOND = {"seconds": 1, "milliseconds": 10**3, "microseconds": 10**6, "nanoseconds": 10**9}


def missing_values(column: ColumnType) -> list[float]:
    """The numbers, or for dates and durations the seconds, that the column's missing codes stand for."""
    if column.kind not in TIMES:
        return column.spelling.missing_numbers
    formats = {column.spelling.date_format, dates.ISO} if column.kind == DATE else {dates.DURATION}
    seconds = np.concatenate(
        [to_seconds(dates.parse_times(column.spelling.missing, each)) for each in formats]
    )
    return np.unique(seconds[~np.isnan(seconds)]).tolist()


def _check_zone(zone: str | None, column: ColumnType, name: str) -> None:
    """Times without a zone count as UTC, which is in doubt if the other side's clock is a local one."""
    if column.kind == DATE and (zone is None) != (column.zone is None) and (zone or column.zone) not in _UTC:
        then, now = (f"the time zone {each}" if each else "no time zone" for each in (column.zone, zone))
        warn(f"{name} had {then} in training and has {now} now; times without one are taken as UTC")


def _read_cells(values: Any, column: ColumnType, name: str) -> Floats:
    """Text, categories or a mixture, of which each distinct cell is read once."""
    codes, cells = distinct_values(values, name)
    is_used = np.bincount(codes.astype(np.intp) + 1, minlength=len(cells) + 1)[1:] > 0
    cells = [cell.decode(errors="replace") if isinstance(cell, bytes) else cell for cell in cells]
    is_text = is_used & np.array([isinstance(cell, str) for cell in cells], dtype=bool)
    numbers, unread = np.full(len(cells), np.nan), np.zeros(len(cells), dtype=bool)
    if is_text.any():
        texts = [cell.strip() for cell in compress(cells, is_text)]
        numbers[is_text], unread[is_text] = read_text(texts, column, name)
        if column.kind == DATE and not np.isnan(numbers).all():
            _check_zone((column.zone or "UTC") if dates.count_zones(texts) else None, column, name)
    if (is_other := is_used & ~is_text).any():
        others = [int(cell) if isinstance(cell, bool) else cell for cell in compress(cells, is_other)]
        objects = pd.Series(others, dtype=object)
        if kind_of(objects, name) == CATEGORY:
            unread |= is_other & np.array([not isinstance(cell, int | float) for cell in cells])
        else:
            numbers[is_other] = read_ordered(objects, column, name)
    if unread.any() and (column.spelling.unit or column.spelling.date_format):
        unread = _skip_words(cells, unread, codes, name)
    if unread.any():
        row = int(np.append(unread, False)[codes].argmax())
        what = f"had {column.kind}s in training" if column.kind in TIMES else "is numeric"
        raise ValueError(f"{name} {what}, but holds {cells[codes[row]]!r} at position {row}")
    return np.append(numbers, np.nan)[codes]


def _numbers_as_times(numbers: Floats, column: ColumnType, name: str) -> Floats:
    if column.spelling.date_format and set(column.spelling.date_format) <= _DIGIT_FORMAT:
        texts = [None if np.isnan(number) else level_text(number) for number in numbers.tolist()]
        return _read_cells(np.array(texts, dtype=object), column, name)
    if column.kind != DATE:
        warn(f"{name} had {column.kind}s in training, so its numbers are taken as seconds")
        return numbers
    largest = np.abs(numbers[np.isfinite(numbers)]).max(initial=0)
    unit = next((unit for unit, count in _IN_A_SECOND.items() if largest < _END_OF_9999 * count), "seconds")
    warn(f"{name} had dates in training, so its numbers are taken as {unit} since 1970")
    return numbers / _IN_A_SECOND[unit]


def warn_of_fractions(values: Any, numbers: Floats, column: ColumnType, name: str) -> None:
    """Training had percentages. Plain numbers up to 1 may be fractions, as a worksheet holds them."""
    unit, sizes = column.spelling.unit, np.abs(numbers)
    if (sizes > 1).any() or not (is_fraction := (sizes > 0) & (sizes < 1)).any():
        return
    if not any(isinstance(cell, str) and str(unit) in cell for cell in distinct_values(values, name)[1]):
        example = f"{numbers[is_fraction.argmax()]:.6g}"
        warn(
            f"{name} had amounts in {unit!r} in training, so {example} is read as {example}{unit}, "
            "not as a fraction",
            f"fractions in {name}",
        )


def _skip_words(cells: list[Any], unread: Mask, codes: Any, name: str) -> Mask:
    """The `unread` cells but for words, which count as missing, with a warning.

    This is for a column that was text in training too. A rare "unknown" in it would otherwise end a
    cross-validation, at the fold whose training rows have none.
    """
    is_word = unread.copy()
    is_word[unread] = [isinstance(cell, str) and not _DIGIT.search(cell) for cell in compress(cells, unread)]
    if is_word.any():
        warn(
            f"{name} has a word such as {cells[int(is_word.argmax())]!r} in place of a value in "
            f"{np.append(is_word, False)[codes].sum():,} of {len(codes):,} rows; words count as missing",
            f"words in {name}",
        )
    return unread & ~is_word


def read_ordered(values: Any, column: ColumnType, name: str) -> Floats:
    """Floats, NaN where missing. Dates count seconds from 1970, and durations seconds."""
    dtype = values.dtype
    is_plain = isinstance(dtype, np.dtype) and dtype.kind in "iufb"
    if is_plain and column.kind not in TIMES and not column.spelling.missing:
        return np.asarray(values.to_numpy() if isinstance(values, pd.Series) else values, dtype=np.float64)
    given = NUMBER if is_plain else kind_of(values, name)
    if given == CATEGORY:
        return _read_cells(values, column, name)
    numbers = as_numbers(values, name)
    if given == NUMBER and column.spelling.missing:
        codes = np.array(column.spelling.missing_numbers)
        if is_plain and dtype.kind == "f":
            with np.errstate(over="ignore"):
                codes = codes.astype(dtype)  # -99.9 is another number in single precision
        numbers = np.where(np.isin(numbers, codes), np.nan, numbers)
    if given == NUMBER == column.kind or column.kind == ORDERED or np.isnan(numbers).all():
        return numbers
    if given == NUMBER:
        return _numbers_as_times(numbers, column, name)
    if given != column.kind:
        raise ValueError(f"{name} had {column.kind}s in training, but holds {given}s")
    if column.spelling.missing:
        numbers = np.where(np.isin(numbers, missing_values(column)), np.nan, numbers)
    _check_zone(zone_of(values), column, name)
    return numbers
