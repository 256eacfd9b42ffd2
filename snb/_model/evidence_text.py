"""A model's bins and their evidence, laid out for reading."""

from __future__ import annotations

from itertools import product
from typing import Any, NamedTuple

import numpy as np

from snb._data.levels import plain
from snb._data.numbers import DATE, DURATION
from snb._model.importance import bin_shares, class_shares, term_importance
from snb._model.model import Model
from snb._model.terms import Bins, Term, cut_text, interval_labels, term_names
from snb._runtime.arrays import Floats

# An abridged table should fit on a screen or two.
_MOST_TERMS = 10
_MOST_BINS = 6
_MOST_CLASS_COLUMNS = 6
_WIDEST_TEXT = 40
_TEXT_ENDING = 10  # characters kept from the end of a longer text, where similar names often differ

_CUT_DIGITS, _FULL_CUT_DIGITS, _EXACT_DIGITS = 6, 12, 17  # significant digits; 17 tell any two doubles apart
_CUT_ROUNDING = 0.01  # the most that a shown cut may move, as a share of its distance to the next
_EMPTY_SHARE = 1e-12  # stands for no rows, so that two empty bins still have a mean


class _Line(NamedTuple):
    label: str
    share: float | None  # of the training rows
    scores: Floats | None  # by class


def printable(value: Any) -> str:
    """A name or a level on one line, without control characters."""
    text = str(value)
    return text if text.isprintable() and text.strip() else repr(text)


def _short(value: Any, full: bool) -> str:
    text = printable(value)
    if full or len(text) <= _WIDEST_TEXT:
        return text
    return f"{text[: _WIDEST_TEXT - _TEXT_ENDING - 3]}...{text[-_TEXT_ENDING:]}"


def _signed(value: float) -> str:
    return f"{round(value, 2) + 0.0:+.2f}"  # adding 0 turns -0 into 0


def _rounded_intervals(cuts: Floats, kind: str, full: bool) -> list[str]:
    """The bins between `cuts`, with as few digits as keep the cuts well apart."""
    if kind == DATE:  # significant digits mean nothing on a calendar
        whole = np.floor(cuts)
        shown = whole if not full and (np.diff(whole) * _CUT_ROUNDING >= 1).all() else cuts
        return interval_labels([cut_text(cut, kind) for cut in shown.tolist()])
    with np.errstate(invalid="ignore"):  # of an infinite cut
        half_gaps = np.diff(cuts / 2, prepend=-np.inf, append=np.inf)  # a whole gap could overflow
        allowed = 2 * _CUT_ROUNDING * np.minimum(half_gaps[:-1], half_gaps[1:])
        for digits in range(_FULL_CUT_DIGITS if full else _CUT_DIGITS, _EXACT_DIGITS + 1):
            rounded = np.array([float(f"{cut:.{digits}g}") for cut in cuts])
            if (np.abs(rounded - cuts) <= allowed).all():
                break
    if kind == DURATION:
        shown = np.where(cuts == np.floor(cuts), cuts, rounded)  # whole days stay whole
        return interval_labels([cut_text(cut, kind) for cut in shown.tolist()])
    return interval_labels([f"{cut:.{max(digits, _FULL_CUT_DIGITS)}g}" for cut in rounded])


def _labels(bins: Bins, full: bool) -> list[str]:
    if bins.cuts is None:
        return [*(_short(level, full) for level in bins.levels or ()), bins.labels[-1]]
    return [*_rounded_intervals(bins.cuts, bins.kind, full), bins.labels[-1]]


def _pooled(cuts: Floats, shares: Floats, scores: Floats) -> tuple[Floats, Floats, Floats]:
    """Join the neighbouring bins that differ least, by Ward's criterion, until _MOST_BINS are left.

    `shares` has shape (bins,) and `scores` (bins, classes); a joined bin has the mean of its parts' scores.
    """
    shares, scores = shares + _EMPTY_SHARE, scores - scores.mean(axis=1, keepdims=True)
    while len(shares) > _MOST_BINS:
        joint = shares[:-1] + shares[1:]
        i = np.argmin(shares[:-1] * shares[1:] / joint * np.square(np.diff(scores, axis=0)).sum(axis=1))
        scores[i], shares[i] = shares[i : i + 2] @ scores[i : i + 2] / joint[i], joint[i]
        cuts, shares, scores = np.delete(cuts, i), np.delete(shares, i + 1), np.delete(scores, i + 1, 0)
    return cuts, shares, scores


def _is_pooled(term: Term, full: bool) -> bool:
    is_one_number = len(term.bins) == 1 and term.bins[0].cuts is not None
    return not full and is_one_number and len(term.bins[0]) - 1 > _MOST_BINS


def _commonest(lines: list[_Line]) -> list[_Line]:
    """The _MOST_BINS lines with the most rows, in their order, and a line that counts the others."""
    shares = np.array([line.share for line in lines])
    by_size = np.argsort(-shares, kind="stable")
    kept, others = np.sort(by_size[:_MOST_BINS]), by_size[_MOST_BINS:]
    rest = [_Line(f"({len(others):,} more)", shares[others].sum(), None)] if len(others) else []
    return [*(lines[i] for i in kept), *rest]


def _term_lines(term: Term, shares_of_classes: Floats, full: bool) -> list[_Line]:
    """A line a bin. Missing values have one only if there were any, or if they are not skipped."""
    shares = bin_shares(term, shares_of_classes).ravel()
    scores = term.scores.reshape(len(shares), -1)
    labels = [" & ".join(cell) for cell in product(*(_labels(bins, full) for bins in term.bins))]
    *lines, missing = map(_Line, labels, shares, scores)
    if _is_pooled(term, full):
        cuts, pooled_shares, pooled_scores = _pooled(np.asarray(term.bins[0].cuts), shares[:-1], scores[:-1])
        lines = list(
            map(_Line, _rounded_intervals(cuts, term.bins[0].kind, full), pooled_shares, pooled_scores)
        )
    elif not full:
        lines = _commonest(lines)
    if shares[-1] or scores[-1].any():
        lines.append(missing._replace(share=None) if term.rows is None else missing)
    return lines


class _ClassColumns:
    """How scores are laid out: as log odds, as a column a class, or as the classes that they most favour."""

    def __init__(self, model: Model, full: bool) -> None:
        self._labels = labels = [_short(plain(label), full) for label in model.classes]
        self.as_text = len(labels) > _MOST_CLASS_COLUMNS and not full
        self.headings = ["most for", "most against"] if self.as_text else labels
        self.meaning = "each class's score, less the mean over the classes"
        if len(labels) == 2:
            self.headings, self.meaning = ["evidence"], f"the log odds of {labels[1]} against {labels[0]}"

    def cells(self, scores: Floats | None) -> list[str]:
        if scores is None:
            return [""] * len(self.headings)
        values = scores - scores.mean()
        if len(values) == 2:
            return [_signed(values[1] - values[0])]
        if not self.as_text:
            return [_signed(value) for value in values]
        order = np.argsort(-values, kind="stable")
        three_best, two_worst = order[:3], order[:-3:-1]
        return [
            ", ".join(f"{self._labels[k]} {_signed(values[k])}" for k in end)
            for end in (three_best, two_worst)
        ]


def _aligned(table: list[list[str]], aligns: str) -> list[str]:
    widths = [max(map(len, cells)) for cells in zip(*table, strict=True)]
    return [
        "  ".join(
            f"{cell:{align}{width}}" for cell, align, width in zip(row, aligns, widths, strict=True)
        ).rstrip()
        for row in table
    ]


def _notes(listed: list[Term], n_left_out: int, full: bool) -> list[str]:
    """What the table leaves out, and what it only estimates."""
    abridged = []
    if n_left_out:
        abridged.append(
            f"{n_left_out:,} weaker {'feature is' if n_left_out == 1 else 'features are'} left out"
        )
    if any(_is_pooled(term, full) for term in listed):
        abridged.append("similar bins are shown as their mean")
    notes = [f"Here {' and '.join(abridged)}; summary(full=True) lists all."] if abridged else []
    if any(term.rows is None for term in listed):
        notes.append("The model's file has no counts of rows, so their shares are estimated from its tables.")
    return notes


def evidence_text(model: Model, full: bool) -> list[str]:
    """The strongest tables with their bins pooled for reading, or if `full` every bin of every table."""
    shares, columns = class_shares(model), _ClassColumns(model, full)
    tables = [pair for pair in zip(term_names(model.terms), model.terms, strict=True) if pair[1].mean is None]
    tables.sort(key=lambda pair: -term_importance(pair[1], shares))
    listed = tables if full else tables[:_MOST_TERMS]

    rows = [["feature", "bin", "rows", *columns.headings], ["(prior)", "", "", *columns.cells(model.prior)]]
    if model.offsets.any():
        rows.append(["(offset)", "predict only", "", *columns.cells(model.offsets)])
    for name, term in listed:
        margin = iter([_short(name, full), "" if term.weight == 1 else f"  weight {term.weight:.2g}"])
        for label, share, scores in _term_lines(term, shares, full):
            rows.append(
                [next(margin, ""), label, "" if share is None else f"{share:.1%}", *columns.cells(scores)]
            )
    return [
        f"Evidence, strongest feature first: what a bin adds to {columns.meaning}.",
        *_aligned(rows, "<<>" + ("<" if columns.as_text else ">") * len(columns.headings)),
        *_notes([term for _, term in listed], len(tables) - len(listed), full),
    ]
