"""A model's bins and their evidence, laid out for reading."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from snb._data.levels import plain
from snb._model.importance import bin_shares, class_shares, term_importance
from snb._model.model import Model
from snb._model.pair_text import MOST_GRIDS, pair_text
from snb._model.terms import Term, term_names
from snb._model.text import aligned, bin_labels, rounded_intervals, shortened, signed
from snb._runtime.arrays import Floats

# An abridged table should fit on a screen or two.
_MOST_TERMS = 10
_MOST_BINS = 6
_MOST_CLASS_COLUMNS = 6
_EMPTY_SHARE = 1e-12  # stands for no rows, so that two empty bins still have a mean
_NO_ROWS = "The model's file has no counts of rows, so their shares are estimated from its tables."


class _Line(NamedTuple):
    label: str
    share: float | None  # of the training rows
    scores: Floats | None  # by class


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
    cuts = term.bins[0].cuts
    return not full and len(term.bins) == 1 and cuts is not None and len(cuts) >= _MOST_BINS


def _commonest(lines: list[_Line]) -> list[_Line]:
    """The _MOST_BINS lines with the most rows, in their order, and a line that counts the others."""
    shares = np.array([line.share for line in lines])
    by_size = np.argsort(-shares, kind="stable")
    kept, others = np.sort(by_size[:_MOST_BINS]), by_size[_MOST_BINS:]
    rest = [_Line(f"({len(others):,} more)", shares[others].sum(), None)] if len(others) else []
    return [*(lines[i] for i in kept), *rest]


def _term_lines(term: Term, shares_of_classes: Floats, full: bool) -> list[_Line]:
    """A line a bin. Missing values have one only if there were any, they count, or codes join them."""
    shares = bin_shares(term, shares_of_classes).ravel()
    scores = term.scores.reshape(len(shares), -1)
    labels = bin_labels(term.bins[0], full)
    *lines, missing = map(_Line, labels, shares, scores)
    if _is_pooled(term, full):
        cuts = np.asarray(term.bins[0].cuts)
        intervals = slice(len(cuts) + 1)  # special values follow them, and are never pooled
        cuts, *pooled = _pooled(cuts, shares[intervals], scores[intervals])
        lines[intervals] = map(
            _Line, rounded_intervals(cuts, term.bins[0].kind, full, term.bins[0].zone), *pooled
        )
    elif not full and term.bins[0].cuts is None:
        lines = _commonest(lines)
    if shares[-1] or scores[-1].any() or term.bins[0].as_missing:
        lines.append(missing._replace(share=None) if term.rows is None else missing)
    return lines


class _ClassColumns:
    """How scores are laid out: as log odds, as a column a class, or as the classes that they most favour."""

    def __init__(self, model: Model, full: bool) -> None:
        self._labels = labels = [shortened(plain(label), full) for label in model.classes]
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
            return [signed(values[1] - values[0])]
        if not self.as_text:
            return [signed(value) for value in values]
        order = np.argsort(-values, kind="stable")
        three_best, two_worst = order[:3], order[:-3:-1]
        return [
            ", ".join(f"{self._labels[k]} {signed(values[k])}" for k in end)
            for end in (three_best, two_worst)
        ]


def _strongest_first(model: Model) -> list[tuple[str, Term]]:
    shares = class_shares(model)
    tables = [pair for pair in zip(term_names(model.terms), model.terms, strict=True) if pair[1].mean is None]
    return sorted(tables, key=lambda pair: -term_importance(pair[1], shares))


def abridgements(model: Model) -> list[str]:
    """Each way in which the text that is not `full` differs from the model."""
    tables = [term for _, term in _strongest_first(model)]
    listed, n_left_out = tables[:_MOST_TERMS], len(tables[_MOST_TERMS:])
    all_bins = [term.bins[0] for term in listed if len(term.bins) == 1]
    has_pairs = len(all_bins) < len(listed)
    ways = {
        f"{n_left_out:,} weaker {'feature is' if n_left_out == 1 else 'features are'} left out": n_left_out,
        "similar bins are shown as their mean": any(_is_pooled(term, full=False) for term in listed),
        "rarer levels are left out": any(
            bins.cuts is None and len(bins) - 1 > _MOST_BINS for bins in all_bins
        ),
        "not every class is shown": len(model.classes) > (MOST_GRIDS if has_pairs else _MOST_CLASS_COLUMNS),
    }
    return [way for way, applies in ways.items() if applies]


def evidence_text(model: Model, full: bool) -> list[str]:
    """The strongest tables with their bins pooled for reading, or if `full` every bin of every table."""
    shares, columns = class_shares(model), _ClassColumns(model, full)
    listed = _strongest_first(model)[: None if full else _MOST_TERMS]

    rows = [["feature", "bin", "rows", *columns.headings], ["(prior)", "", "", *columns.cells(model.prior)]]
    if model.offsets.any():
        rows.append(["(offset)", "predict only", "", *columns.cells(model.offsets)])
    for name, term in (each for each in listed if len(each[1].features) == 1):
        margin = iter([shortened(name, full), "" if term.weight == 1 else f"  weight {term.weight:.2g}"])
        for label, share, scores in _term_lines(term, shares, full):
            rows.append(
                [next(margin, ""), label, "" if share is None else f"{share:.1%}", *columns.cells(scores)]
            )
    return [
        f"Evidence, strongest feature first: what a bin adds to {columns.meaning}.",
        *aligned(rows, "<<>" + ("<" if columns.as_text else ">") * len(columns.headings)),
        *(line for _, term in listed if len(term.features) == 2 for line in pair_text(term, model, full)),
        *([_NO_ROWS] if any(term.rows is None for _, term in listed) else []),
    ]
