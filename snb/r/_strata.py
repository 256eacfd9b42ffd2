"""The groups of rows within which caret samples, in the order in which it visits them."""

from __future__ import annotations

import unicodedata
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from snb._data.levels import MISSING, factor, level_text
from snb._data.numbers import as_numbers, holds_numbers
from snb._runtime.arrays import Codes, Floats, Ints

_SIGNS = "\t\n _-,;:!?.'\"()[]{}@*/\\&#%`^+<=>|~$"  # in Unicode's default order, all before the digits
_LABEL_DIGITS = range(3, 13)  # `cut` writes breaks with the first of these that tells them apart


def _dictionary_order(text: str) -> tuple[Any, ...]:
    """The order of Latin text in R's English locales: by letter, then accent, then small first."""
    parts = unicodedata.normalize("NFD", text)
    letters = [char for char in parts.casefold() if not unicodedata.combining(char)]
    ranks = [_SIGNS.index(char) - len(_SIGNS) if char in _SIGNS else ord(char) for char in letters]
    return ranks, parts.casefold(), parts.swapcase()


def _quantiles(known: Floats, n_points: int) -> Floats:
    """The distinct quantiles at evenly spaced probabilities, by R's default definition and rounding."""
    ordered = np.sort(known)
    rank = 1 + (len(ordered) - 1) * np.linspace(0, 1, n_points)
    below, above = ordered[np.floor(rank).astype(int) - 1], ordered[np.ceil(rank).astype(int) - 1]
    share = rank - np.floor(rank)
    return np.unique(np.where(below == above, below, (1 - share) * below + share * above))


def _interval_labels(breaks: Floats) -> list[str]:
    """The levels of `cut(x, breaks, include.lowest = TRUE)`."""
    for digits in _LABEL_DIGITS:
        texts = [f"{edge + 0.0:.{digits}g}" for edge in breaks]
        if len(set(texts)) == len(texts):
            return [f"{'(' if i else '['}{low},{high}]" for i, (low, high) in enumerate(pairwise(texts))]
    return [f"Range_{i}" for i in range(1, len(breaks))]


def _intervals(values: Floats, n_breaks: int) -> tuple[Codes, list[str]]:
    if np.isinf(values).any():
        raise ValueError(f"y is infinite at position {np.isinf(values).argmax()}, so it has no quantiles")
    missing = np.isnan(values)
    if missing.any():
        raise ValueError(f"y is numeric and missing at position {missing.argmax()}; drop those rows")
    breaks = _quantiles(values, n_breaks)
    return np.searchsorted(breaks[1:-1], values).astype(np.int32), _interval_labels(breaks) or [""]


def strata(y: pd.Series, n_breaks: int, *, by_label: bool) -> list[Ints]:
    """The row positions, from 0, of each class, and last those of the rows without one.

    Numbers are classed between `n_breaks` quantiles. Classes come in the order of their labels as text,
    but without `by_label` intervals keep their own order, and so does a factor whose levels all occur.
    """
    if holds_numbers(y, "y"):
        codes, labels = _intervals(as_numbers(y, "y"), n_breaks)
    else:
        codes, levels = factor(y, "y")
        labels = [level_text(level) for level in levels]
        by_label = by_label or not isinstance(y.dtype, pd.CategoricalDtype) or y.nunique() < len(levels)
    order = list(range(len(labels)))
    if by_label:
        order.sort(key=lambda code: _dictionary_order(labels[code]))
    rows = pd.Series(codes).groupby(codes).indices
    return [rows[code] for code in [*order, MISSING] if code in rows]
