"""Numbers, dates and durations that come as text in a frame or an array.

The functions take a column's distinct cells, with no spaces around them.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from snb._data import dates
from snb._data.doubts import warn
from snb._data.numbers import DATE, DURATION, NUMBER, ORDERED, ColumnType
from snb._data.seconds import to_seconds
from snb._data.spelling import (
    MISSING_WORDS,
    PERCENT_SIGNS,
    POINT_CURRENCIES,
    Spelling,
    is_number,
    is_placeholder,
    parse_booleans,
    split_amount,
)
from snb._runtime.arrays import Floats, Mask
from snb._runtime.options import listed

_SCREENED = 20  # distinct cells in which a column must show a value to be studied further
_SAMPLED = 50  # distinct cells on which each date format is tried first
_FEW_CODES = 20  # whole numbers written as text are plainly codes if there are no more than this
_PADDED = re.compile(r"0\d+")
_MAY_BE_VALUE = re.compile(r"(?![A-OQ-Za-z]\d).*\d")  # it has a digit, and is no code such as A11


class AmbiguousDates(ValueError):
    """New dates can be read with the day first or with the month first."""


def _present(texts: Sequence[str], spelling: Spelling) -> list[str]:
    missing = spelling.missing_levels | MISSING_WORDS
    return [text for text in texts if text not in missing and not is_placeholder(text)]


def _date_formats(texts: list[str]) -> tuple[list[str], list[str]]:
    """The formats that read the most of the texts, each in a different way, and the texts that they leave."""
    likely = dates.likely_formats(texts[:: len(texts) // _SAMPLED + 1])
    readings = {each: dates.parse_times(texts, each) for each in likely}
    fewest = min((times.isna().sum() for times in readings.values()), default=0)
    best = [each for each, times in readings.items() if times.isna().sum() == fewest]
    if not best:
        return [], texts
    first = readings[best[0]]
    rivals = [each for each in best[1:] if not readings[each].equals(first)]
    return [best[0], *rivals], list(compress(texts, first.isna()))


def _ambiguous(name: str, example: str, formats: list[str]) -> str:
    return (
        f"{name} has dates such as {example!r}, whose order of day and month is ambiguous; "
        f"convert it with pandas.to_datetime and one of the formats {listed(formats)}"
    )


def _learn_times(texts: list[str], spelling: Spelling, name: str) -> ColumnType | None:
    formats, unread = _date_formats(texts)
    if not formats:
        return None
    if unread:
        message = f"{name} has {unread[0]!r} among its dates or durations, so it is categorical; correct it"
        warn(message, f"text in {name}")
    elif len(formats) > 1:
        warn(f"{_ambiguous(name, texts[0], formats)}. Until then it is categorical", f"text in {name}")
    else:
        kind = DURATION if formats[0] == dates.DURATION else DATE
        zone = "UTC" if kind == DATE and dates.count_zones(texts) else None
        return ColumnType(kind, replace(spelling, date_format=formats[0]), zone)
    return None


def _units(texts: Sequence[str]) -> list[str]:
    return sorted({unit for number, unit in map(split_amount, texts) if unit and is_number(number)})


def _warn_of_other_mark(texts: list[str], values: Floats, other: Floats, name: str) -> None:
    """Tell of a cell such as 1,234, which the other decimal mark reads as another number."""
    if (differs := np.abs(other - values) > 0).any():
        i = int(differs.argmax())
        warn(f"read {texts[i]!r} in {name} as {values[i]:.15g}, not {other[i]:.15g}", f"commas in {name}")


def _learn_amounts(texts: list[str], spelling: Spelling, name: str) -> ColumnType | None:
    units, amounts = _units(texts), list(map(split_amount, texts))
    if not units or sum(is_number(amount.number) for amount in amounts) <= len(texts) / 2:
        return None
    spellings = [replace(spelling, unit=units[0], decimal=mark) for mark in ".,"]
    readings = [(each, *each.numbers(texts)) for each in spellings]
    whole = [(each, values) for each, values, unread in readings if not unread.any()]
    is_bare = np.array([not amount.unit for amount in amounts])
    if whole and not (units[0] in PERCENT_SIGNS and whole[0][1][is_bare].any()):  # 0.5 may be 50% or 0.5%
        has_comma = any("," in text for text in texts)
        if len(whole) == 1 or not has_comma or units[0] in POINT_CURRENCIES:
            found = whole[0][0]
            if len(whole) > 1 and units[0] not in (*POINT_CURRENCIES, *PERCENT_SIGNS):
                _warn_of_other_mark(texts, whole[0][1], whole[1][1], name)
            return ColumnType(NUMBER, replace(found, has_thousands=has_comma and found.decimal == "."))
    warn(
        f"{name} is categorical, as its amounts, such as {texts[0]!r}, are not all in one unit with a clear "
        "decimal mark; convert them to numbers",
        f"text in {name}",
    )
    return None


def _warn_of_numbers(texts: list[str], has_gaps: bool, name: str) -> None:
    """Text is how a frame marks codes, but also what `read_csv` makes of numbers with a "-" among them."""
    numbers = list(filter(is_number, texts))
    if len(numbers) <= len(texts) / 2 or any(map(_PADDED.fullmatch, numbers)):
        return
    has_fractions = any("." in text or "," in text for text in numbers)
    if len(numbers) > _FEW_CODES or (len(numbers) == len(texts) > 1 and (has_fractions or has_gaps)):
        warn(
            f"{name} holds numbers as text, such as {numbers[0]!r}, so it is categorical; convert it to "
            "numbers, or list it in categorical",
            f"text in {name}",
        )


def learn_text(cells: Sequence[str], spelling: Spelling, name: str) -> ColumnType | None:
    """The type of a training column of text, if it holds only dates, durations or amounts, as in a file."""
    sample = list(filter(_MAY_BE_VALUE.match, map(str.strip, cells[:: len(cells) // _SCREENED + 1])))
    has_times = any(map(dates.looks_like_time, sample))
    if not has_times and not any(is_number(split_amount(text).number) for text in sample):
        return None
    texts = _present([text.strip() for text in cells], spelling)
    if not texts:
        return None
    if has_times and (found := _learn_times(texts, spelling, name)):
        return found
    if any(split_amount(text).unit for text in sample):
        return _learn_amounts(texts, spelling, name)
    _warn_of_numbers(texts, len(texts) < len(cells), name)
    return None


def check_unit(unit: str | None, learned: Spelling, name: str) -> None:
    """Refuse amounts in another unit than in training. Plain numbers are taken to be in that unit."""
    if unit is not None and learned.unit is not None and unit != learned.unit:
        raise ValueError(f"{name} has amounts in {unit!r}, but training had {learned.unit!r}")
    if unit in PERCENT_SIGNS and learned.unit is None:
        warn(f"{name} had plain numbers in training, so 10{unit} is read as 10, not as a fraction")


def _read_numbers(texts: list[str], spelling: Spelling, name: str) -> tuple[Floats, Mask]:
    """By the model's decimal mark, unless only the other one reads every cell."""
    values, unread = spelling.numbers(texts)
    if unread.any() and (units := _units(list(compress(texts, unread)))):
        if len(units) > 1:
            raise ValueError(f"{name} mixes amounts in {listed(units)}; convert them to one")
        check_unit(units[0], spelling, name)
        spelling = replace(spelling, unit=units[0])
        values, unread = spelling.numbers(texts)
    if spelling.unit in PERCENT_SIGNS:
        is_bare = np.array([not split_amount(text).unit for text in texts])
        if np.nan_to_num(values[is_bare]).any() and not np.isnan(values[~is_bare]).all():
            raise ValueError(
                f"{name} mixes amounts in {spelling.unit!r} with plain numbers; convert them to one"
            )
    is_settled = spelling.has_thousands or spelling.decimal == "," or spelling.unit in POINT_CURRENCIES
    if unread.any() or (not is_settled and "," in "".join(texts)):
        other, other_unread = replace(spelling, decimal=".,".replace(spelling.decimal, "")).numbers(texts)
        if unread.any() and not other_unread.any():
            return other, other_unread
        if not is_settled and not other_unread.any():
            _warn_of_other_mark(texts, values, other, name)
    if unread.any():
        values = np.where(unread, parse_booleans(texts), values)
        unread &= np.isnan(values)
    return values, unread


def _read_times(texts: list[str], column: ColumnType, name: str) -> tuple[Floats, Mask]:
    """By the model's format, then as ISO 8601, then by any one format that reads all that is left."""
    standard = dates.DURATION if column.kind == DURATION else dates.ISO
    own = column.spelling.date_format or standard
    times, unread = replace(column.spelling, date_format=own).times(texts)
    values = to_seconds(times)
    may_differ = own == standard or np.isnan(values).all()  # a column has one order of day and month

    def fill(date_format: str) -> None:
        values[unread] = to_seconds(dates.parse_times(list(compress(texts, unread)), date_format))
        unread[~np.isnan(values)] = False

    if unread.any() and own != standard:
        fill(standard)
    if unread.any() and may_differ:
        left = list(compress(texts, unread))
        formats, _ = _date_formats(left)
        if not formats and column.kind == DATE:
            formats = ["%Y-%m"]  # as a monthly period is written
        if len(formats) > 1:
            raise AmbiguousDates(_ambiguous(name, left[0], formats))
        if formats and (
            column.kind == ORDERED or (formats[0] == dates.DURATION) == (column.kind == DURATION)
        ):
            fill(formats[0])
    return values, unread


def read_text(texts: list[str], column: ColumnType, name: str) -> tuple[Floats, Mask]:
    """New cells of an ordered column as numbers or seconds, and which are neither that nor missing."""
    if column.kind in (DATE, DURATION):
        return _read_times(texts, column, name)
    values, unread = _read_numbers(texts, column.spelling, name)
    if column.kind == ORDERED and unread.any() and np.isnan(values).all():
        return _read_times(texts, column, name)
    return values, unread
