"""Names, bins and numbers as text for reading."""

from __future__ import annotations

from typing import Any

import numpy as np

from snb._data.levels import distinct_texts
from snb._data.numbers import DATE, DURATION
from snb._model.terms import Bins, cut_text, group_labels, interval_labels
from snb._runtime.arrays import Floats

_WIDEST_TEXT = 40
_TEXT_ENDING = 10  # characters kept from the end of a longer text, where similar names often differ

_CUT_DIGITS, _EXACT_DIGITS = 6, 17  # significant digits; 17 tell any two doubles apart
_PLAIN_DIGITS = 12  # a number with up to this many before the point is written without an exponent
_CUT_ROUNDING = 0.01  # the most that a shown cut may move, as a share of its distance to the next


def printable(value: Any) -> str:
    """A name or a level on one line, without control characters."""
    text = str(value)
    return text if text.isprintable() and text.strip() else repr(text)


def shortened(value: Any, full: bool) -> str:
    text = printable(value)
    if full or len(text) <= _WIDEST_TEXT:
        return text
    return f"{text[: _WIDEST_TEXT - _TEXT_ENDING - 3]}...{text[-_TEXT_ENDING:]}"


def counted(n: int, noun: str) -> str:
    return f"{n} {noun}{'' if n == 1 else 's'}"


def signed(value: float) -> str:
    return f"{round(value, 2) + 0.0:+.2f}"  # adding 0 turns -0 into 0


def rounded_intervals(cuts: Floats, kind: str, full: bool, zone: str | None = None) -> list[str]:
    """The bins between `cuts`, with as few digits as keep the cuts well apart, or if `full` with all."""
    if full:
        return interval_labels([cut_text(cut, kind, zone) for cut in cuts.tolist()])
    if kind == DATE:  # significant digits mean nothing on a calendar
        whole = np.floor(cuts)
        shown = whole if (np.diff(whole) * _CUT_ROUNDING >= 1).all() else cuts
        return interval_labels([cut_text(cut, kind, zone) for cut in shown.tolist()])
    with np.errstate(invalid="ignore"):  # of an infinite cut
        half_gaps = np.diff(cuts / 2, prepend=-np.inf, append=np.inf)  # a whole gap could overflow
        allowed = 2 * _CUT_ROUNDING * np.minimum(half_gaps[:-1], half_gaps[1:])
        for digits in range(_CUT_DIGITS, _EXACT_DIGITS + 1):
            rounded = np.array([float(f"{cut:.{digits}g}") for cut in cuts])
            if (np.abs(rounded - cuts) <= allowed).all():
                break
    if kind == DURATION:
        shown = np.where(cuts == np.floor(cuts), cuts, rounded)  # whole days stay whole
        return interval_labels([cut_text(cut, kind, zone) for cut in shown.tolist()])
    return interval_labels([f"{cut:.{max(digits, _PLAIN_DIGITS)}g}" for cut in rounded])


def bin_labels(bins: Bins, full: bool) -> list[str]:
    if bins.cuts is not None:
        if not len(bins.cuts):
            return bins.labels
        return [*rounded_intervals(bins.cuts, bins.kind, full, bins.zone), *bins.labels[len(bins.cuts) + 1 :]]
    texts = [shortened(text, full) for text in distinct_texts(bins.levels or ())]
    return [*(texts if bins.groups is None else group_labels(texts, bins.groups)), bins.labels[-1]]


def aligned(table: list[list[str]], aligns: str) -> list[str]:
    widths = [max(map(len, cells)) for cells in zip(*table, strict=True)]
    return [
        "  ".join(
            f"{cell:{align}{width}}" for cell, align, width in zip(row, aligns, widths, strict=True)
        ).rstrip()
        for row in table
    ]
