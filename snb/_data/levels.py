"""The levels of a categorical column, in R's factor order, and matching new values to them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snb._data import dates
from snb._data.numbers import DATE, DURATION, TIMES, kind_of_type
from snb._data.seconds import seconds_of, to_seconds
from snb._runtime.arrays import Codes

MISSING = -1

_NUMBER = re.compile(r"\s*[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf)\s*", re.IGNORECASE | re.ASCII)
_MAY_BE_SPELLED = re.compile(rf"{_NUMBER.pattern}|\s*(?:t|f|true|false)\s*", re.IGNORECASE)
_PADDED = re.compile(r"\s*0\d")
_MOST_SINGLE_FRACTION = 2**23  # above this, float32 has only whole numbers
_TRUTH = {"true": True, "false": False}
_INITIALS = {"t": True, "f": False}


def plain(value: Any) -> Any:
    """A NumPy scalar as the Python value it stands for."""
    if isinstance(value, np.datetime64):
        return pd.Timestamp(value)
    if isinstance(value, np.timedelta64):
        return pd.Timedelta(value)
    return value.item() if isinstance(value, np.generic) else value


def sorted_positions(values: Sequence[Any]) -> list[int]:
    """The order of `values`; by their text where they cannot be compared."""
    try:
        return sorted(range(len(values)), key=values.__getitem__)
    except TypeError:
        return sorted(range(len(values)), key=lambda i: (str(values[i]), type(values[i]).__name__))


def _plain_list(distinct: Any) -> list[Any]:
    """An index or array as Python values, one by one only where it must be: an identifier has many."""
    if distinct.dtype.kind in "biuf" or pd.api.types.infer_dtype(distinct) == "string":
        return distinct.tolist()
    return [plain(value) for value in distinct]


def _is_text_dtype(values: Any) -> bool:
    """Such a column is counted faster without the index that pandas would make of its values."""
    return isinstance(values, pd.Series) and isinstance(values.dtype, pd.StringDtype)


def distinct_values(values: Any, name: str) -> tuple[NDArray[np.integer], list[Any]]:
    """Each row's position among the distinct values, or MISSING, and those values."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        array = values.array if isinstance(values, pd.Series) else values
        return array.codes, _plain_list(array.categories)
    try:
        codes, found = values.array.factorize() if _is_text_dtype(values) else pd.factorize(values)
    except TypeError as error:
        raise TypeError(f"{name} must hold text, numbers or booleans ({error})") from None
    return codes, _plain_list(found)


def factor(values: Any, name: str) -> tuple[Codes, tuple[Any, ...]]:
    """Codes from 0 and their levels: a pandas categorical's own, otherwise the sorted values."""
    codes, levels = distinct_values(values, name)
    if isinstance(values.dtype, pd.CategoricalDtype):
        return codes.astype(np.int32), tuple(levels)
    order = sorted_positions(levels)
    rank = np.full(len(levels) + 1, MISSING, dtype=np.int32)
    rank[order] = np.arange(len(levels))
    return rank[codes], tuple(map(levels.__getitem__, order))


def level_text(value: Any) -> str:
    """A level as R would print it: TRUE for True, 1 for 1.0, a date without its midnight."""
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value).removesuffix(" 00:00:00") if isinstance(value, pd.Timestamp) else str(value)


def distinct_texts(values: Sequence[Any]) -> list[str]:
    """A different text for each value: where 1 stands beside "1", the number becomes "1 (int)"."""
    taken = {value for value in values if isinstance(value, str)}
    texts = []
    for value in values:
        text = level_text(value)
        while not isinstance(value, str) and text in taken:
            text += f" ({type(value).__name__})"
        taken.add(text)
        texts.append(text)
    return texts


def spelled_value(level: Any) -> Any:
    """The number or boolean that a level spells, or else its text."""
    if isinstance(level, Real):
        return level
    text = level.decode(errors="replace") if isinstance(level, bytes) else str(level)
    if _NUMBER.fullmatch(text):
        with suppress(ValueError):
            return int(text)  # long codes do not survive a float
        return float(text)
    return _TRUTH.get(text.strip().lower(), text)


def meanings_of(values: Sequence[Any], time_kinds: set[str], with_initials: bool) -> list[Any]:
    """What each value stands for, however it is spelled; text is read as times only of `time_kinds`."""
    meanings: list[Any] = [
        (kind, seconds_of(value)) if (kind := kind_of_type(type(value))) in TIMES else spelled_value(value)
        for value in values
    ]
    for kind in time_kinds:
        places = [i for i, meaning in enumerate(meanings) if isinstance(meaning, str)]
        date_format = {DATE: dates.ISO, DURATION: dates.DURATION}[kind]
        seconds = to_seconds(dates.parse_times([meanings[i] for i in places], date_format))
        for i, value in zip(places, seconds.tolist(), strict=True):
            if not np.isnan(value):
                meanings[i] = (kind, value)
    if with_initials:
        return [_INITIALS.get(each.lower(), each) if isinstance(each, str) else each for each in meanings]
    return meanings


def is_logical(levels: Sequence[Any]) -> bool:
    """Whether all levels spell a boolean, so that T and F are not to be taken for letters."""
    return all(meanings_of([level], set(), True)[0] in (False, True) for level in levels)


def _are_different_codes(*spellings: Any) -> bool:
    return all(isinstance(each, str) for each in spellings) and any(map(_PADDED.match, spellings))


def _is_fraction(value: Any) -> bool:
    return isinstance(value, float) and abs(value) < _MOST_SINGLE_FRACTION and not value.is_integer()


def _single(value: float) -> float:
    return float(np.float32(value))


def _by_single_precision(values: Iterable[Any]) -> dict[float, float]:
    """The fractions among `values` by what float32 makes of them, but for those that it makes the same."""
    pairs = [(_single(value), value) for value in values if _is_fraction(value)]
    counts = Counter(single for single, _ in pairs)
    return {single: value for single, value in pairs if counts[single] == 1}


def positions_in(levels: Sequence[Any], values: Sequence[Any]) -> list[int]:
    """Where each value stands among `levels`, or MISSING.

    Words match exactly. The spellings of one number, boolean or time match each other, such as 1, "1" and
    "1.0", or True and "TRUE", as long as only one level reads so. The texts "01" and "1" are different codes.
    A fraction also matches its rounding to single precision.
    """
    exact = {level: i for i, level in enumerate(levels)}
    found = [exact.get(value, MISSING) for value in values]
    if MISSING not in found:
        return found
    places = [i for i, position in enumerate(found) if position == MISSING]
    if {*map(type, levels), *map(type, values)} == {str}:  # words match nothing else, and may be very many
        places = [i for i in places if _MAY_BE_SPELLED.fullmatch(values[i])]
        if not places:
            return found
    others = [values[i] for i in places]
    time_kinds = set(map(kind_of_type, {*map(type, levels), *map(type, others)})) & set(TIMES)
    with_initials = is_logical(levels)
    meanings = meanings_of(others, time_kinds, with_initials)
    by_meaning: dict[Any, int] = {}
    for i, meaning in enumerate(meanings_of(levels, time_kinds, with_initials)):
        by_meaning[meaning] = MISSING if meaning in by_meaning else i
    for i, value, meaning in zip(places, others, meanings, strict=True):
        position = exact.get(level_text(value), by_meaning.get(meaning, MISSING))
        if position == MISSING or not _are_different_codes(value, levels[position]):
            found[i] = position
    if fractions := [(i, each) for i, each in zip(places, meanings, strict=True) if _is_fraction(each)]:
        by_single = _by_single_precision(by_meaning)
        for i, value in fractions:
            single = _single(value)
            if found[i] == MISSING and single in by_single and single in (value, by_single[single]):
                found[i] = by_meaning[by_single[single]]
    return found


def match_levels(values: Any, levels: Sequence[Any], name: str) -> Codes:
    """Codes of `values` under known `levels`; an unseen value counts as missing."""
    codes, found = distinct_values(values, name)
    return np.array([*positions_in(levels, found), MISSING], dtype=np.int32)[codes]
