"""A term of two features as a grid to read."""

from __future__ import annotations

import numpy as np

from snb._data.levels import plain
from snb._model.model import Model
from snb._model.terms import Bins, Term
from snb._model.text import aligned, bin_labels, shortened, signed
from snb._runtime.arrays import Floats

MOST_GRIDS = 4  # with more classes than this, an abridged summary has one grid for them all


def _headings(bins: Bins, full: bool) -> list[str]:
    """An interval is named by its upper end alone, which keeps the columns narrow."""
    labels = bin_labels(bins, full)
    if bins.cuts is not None:
        inner = slice(1, len(bins.cuts))
        labels[inner] = [f"<= {label.rpartition(', ')[2][:-1]}" for label in labels[inner]]
    return labels


def _shown_bins(term: Term, axis: int, full: bool) -> list[int]:
    """All bins if `full`, and otherwise those that had training rows."""
    if full or term.rows is None:
        return list(range(len(term.bins[axis])))
    return np.flatnonzero(term.rows.sum(axis=1 - axis)).tolist()


def _signed_cells(values: Floats) -> list[list[str]]:
    return [[signed(value) for value in row] for row in values]


def _grids(scores: Floats, classes: list[str], full: bool) -> dict[str, list[list[str]]]:
    """The cells of each grid, by what they show; `scores` is (bins, bins, classes)."""
    if len(classes) == 2:
        return {"evidence": _signed_cells(scores[..., 1] - scores[..., 0])}
    centred = scores - scores.mean(axis=2, keepdims=True)
    if full or len(classes) <= MOST_GRIDS:
        return {f"evidence for {label}": _signed_cells(centred[..., k]) for k, label in enumerate(classes)}
    favoured = [[f"{classes[cell.argmax()]} {signed(cell.max())}" for cell in row] for row in centred]
    return {"the class most favoured": favoured}


def pair_text(term: Term, model: Model, full: bool) -> list[str]:
    """A titled grid, or one for each class. The feature with more bins goes down the side."""
    shown = [_shown_bins(term, axis, full) for axis in (0, 1)]
    down, across = (0, 1) if len(shown[0]) >= len(shown[1]) else (1, 0)
    scores = term.scores.transpose(down, across, 2)[np.ix_(shown[down], shown[across])]
    side, top = bin_labels(term.bins[down], full), _headings(term.bins[across], full)
    names = [shortened(name, full) for name in term.features]
    lines = []
    for what, cells in _grids(
        scores, [shortened(plain(label), full) for label in model.classes], full
    ).items():
        table = [["", *(top[b] for b in shown[across])]]
        table += [[side[b], *row] for b, row in zip(shown[down], cells, strict=True)]
        lines += ["", f"{names[down]} (down) & {names[across]} (across): {what}"]
        lines += aligned(table, "<" + ">" * len(shown[across]))
    return lines
