"""The levels of a categorical column, in R's factor order, and matching new values to them."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snb._runtime.arrays import Codes

MISSING = -1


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


def _distinct(values: Any, name: str) -> tuple[NDArray[np.integer], list[Any]]:
    if isinstance(values.dtype, pd.CategoricalDtype):
        array = values.array if isinstance(values, pd.Series) else values
        return array.codes, _plain_list(array.categories)
    try:
        codes, found = pd.factorize(values)
    except TypeError as error:
        raise TypeError(f"{name} must hold text, numbers or booleans ({error})") from None
    return codes, _plain_list(found)


def factor(values: Any, name: str) -> tuple[Codes, tuple[Any, ...]]:
    """Codes from 0 and their levels: a pandas categorical's own, otherwise the sorted values."""
    codes, levels = _distinct(values, name)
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
    text = str(level)
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            pass
    return text


def positions_in(levels: Sequence[Any], values: Sequence[Any]) -> list[int]:
    """Where each value stands among `levels`, or MISSING.

    Text matches text exactly. Across types, 1 matches "1" and True matches "TRUE", as long as only one
    level reads so: a frame need not be typed just as the training frame was.
    """
    exact = {level: i for i, level in enumerate(levels)}
    found = [exact.get(value, MISSING) for value in values]
    if MISSING not in found:
        return found
    as_text: dict[Any, int] = {}
    as_other: dict[Any, int] = {}
    any_other = any(not isinstance(value, str) for value in values)
    for i, level in enumerate(levels):
        if any_other or not isinstance(level, str):
            spelled, key = as_text if isinstance(level, str) else as_other, spelled_value(level)
            spelled[key] = MISSING if key in spelled else i
    for i, value in enumerate(values):
        if found[i] == MISSING and (spelled := as_other if isinstance(value, str) else as_text):
            found[i] = exact.get(level_text(value), spelled.get(spelled_value(value), MISSING))
    return found


def match_levels(values: Any, levels: Sequence[Any], name: str) -> Codes:
    """Codes of `values` under known `levels`; an unseen value counts as missing."""
    codes, found = _distinct(values, name)
    return np.array([*positions_in(levels, found), MISSING], dtype=np.int32)[codes]
