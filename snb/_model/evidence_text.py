"""A model's bins and their evidence, as a table to read."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from snb._data.labels import Classes
from snb._data.table import Schema
from snb._model.model import BayesModel, TableTerm
from snb._runtime.arrays import Floats

_MOST_FEATURES = 10
_MOST_BINS = 6
_MOST_CLASS_COLUMNS = 6
_WIDEST_TEXT = 40


def printable(value: Any) -> str:
    """A name or a level on one line, without control characters."""
    text = str(value)
    return text if text.isprintable() and text.strip() else repr(text)


def _short(value: Any, full: bool) -> str:
    text = printable(value)
    return text if full or len(text) <= _WIDEST_TEXT else f"{text[: _WIDEST_TEXT - 13]}...{text[-10:]}"


def _signed(value: float) -> str:
    return f"{round(value, 2) + 0.0:+.2f}"


def _ranges(cuts: Floats, full: bool) -> list[str]:
    """The bins between `cuts`, each rounded by at most a hundredth of its distance to the next."""
    gaps = np.diff(cuts / 2, prepend=-np.inf, append=np.inf)
    for digits in range(12 if full else 6, 18):
        rounded = np.array([float(f"{cut:.{digits}g}") for cut in cuts])
        if (np.abs(rounded - cuts) <= np.minimum(gaps[:-1], gaps[1:]) / 50).all():
            break
    shown = [f"{cut:.{max(digits, 12)}g}" for cut in rounded]
    if not shown:
        return ["any value"]
    return [f"<= {shown[0]}", *(f"({low}, {high}]" for low, high in pairwise(shown)), f"> {shown[-1]}"]


@dataclass
class _Feature:
    """Each bin's share of the rows with a value, and its evidence for each class, centred on 0."""

    term: TableTerm
    shares: Floats
    evidence: Floats
    missing: Floats

    @classmethod
    def of(cls, term: TableTerm, prior: Floats) -> _Feature:
        logs, shares = term.logs(), term.probabilities @ prior
        if term.cuts is None:  # a level without rows may carry the missing value's row
            unseen = np.ones(len(prior)) if term.missing is None else term.missing
            shares[(term.probabilities == unseen).all(axis=1)] = 0
        logs -= logs.mean(axis=1, keepdims=True)
        return cls(term, shares / (shares.sum() or 1), logs[:-1], logs[-1])

    @property
    def strength(self) -> float:
        return float(self.shares @ np.abs(self.evidence - self.shares @ self.evidence).mean(axis=1))

    def _pooled(self, cuts: Floats, most: int) -> tuple[Floats, Floats, Floats]:
        """Join the neighbouring bins that differ least, by Ward's criterion, until `most` are left."""
        shares, evidence = self.shares + 1e-12, self.evidence.copy()
        while len(shares) > most:
            joint = shares[:-1] + shares[1:]
            i = np.argmin(shares[:-1] * shares[1:] / joint * np.square(np.diff(evidence, axis=0)).sum(axis=1))
            evidence[i], shares[i] = shares[i : i + 2] @ evidence[i : i + 2] / joint[i], joint[i]
            cuts, shares, evidence = (
                np.delete(cuts, i),
                np.delete(shares, i + 1),
                np.delete(evidence, i + 1, 0),
            )
        return cuts, shares, evidence

    def lines(self, levels: tuple[Any, ...], full: bool) -> list[tuple[str, str, Floats | None]]:
        """A label, a share and the evidence for each line of the table."""
        most = len(self.shares) if full else _MOST_BINS
        if self.term.cuts is None:
            kept = np.sort(np.argsort(-self.shares, kind="stable")[:most])
            labels, shares, evidence = (
                [_short(levels[i], full) for i in kept],
                self.shares[kept],
                self.evidence[kept],
            )
        else:
            cuts, shares, evidence = self._pooled(self.term.cuts, most)
            labels = _ranges(cuts, full)
        lines: list[tuple[str, str, Floats | None]]
        lines = [
            (label, f"{share:.1%}", own) for label, share, own in zip(labels, shares, evidence, strict=True)
        ]
        if len(levels) > most:
            lines.append((f"({len(levels) - most:,} more)", f"{max(0, 1 - shares.sum()):.1%}", None))
        return lines if self.term.missing is None else [*lines, ("(missing)", "", self.missing)]


class _Columns:
    """How evidence is laid out: as log odds, as a column a class, or as the classes it most favours."""

    def __init__(self, classes: Classes, full: bool) -> None:
        self._shown = classes.shown
        self._labels = labels = [_short(classes.values[k], full) for k in self._shown]
        self.as_text = len(labels) > _MOST_CLASS_COLUMNS and not full
        self.heads = ["most for", "most against"] if self.as_text else labels
        self.meaning = "each class's score, less the mean over the classes"
        if len(labels) == 2:
            self.heads, self.meaning = ["evidence"], f"the log odds of {labels[1]} against {labels[0]}"

    def cells(self, evidence: Floats | None) -> list[str]:
        if evidence is None:
            return [""] * len(self.heads)
        values = evidence[self._shown] - evidence.mean()
        if len(values) == 2:
            return [_signed(values[1] - values[0])]
        if not self.as_text:
            return [_signed(value) for value in values]
        order = np.argsort(-values, kind="stable")
        ends = (order[:3], order[:-3:-1])
        return [", ".join(f"{self._labels[k]} {_signed(values[k])}" for k in end) for end in ends]


def evidence_table(model: BayesModel, schema: Schema, classes: Classes, full: bool) -> list[str]:
    """The strongest features with their bins pooled for reading, or if `full` everything."""
    prior, columns = model.class_counts / model.class_counts.sum(), _Columns(classes, full)
    features = [_Feature.of(term, prior) for term in model.terms if isinstance(term, TableTerm)]
    features.sort(key=lambda feature: -feature.strength)
    listed = features if full else features[:_MOST_FEATURES]
    table = [
        ["feature", "bin", "rows", *columns.heads],
        ["(prior)", "", "", *columns.cells(model.base_scores())],
    ]
    if model.offsets is not None and model.offsets.any():
        table.append(["(offset)", "predict only", "", *columns.cells(model.offsets)])
    for feature in listed:
        term = feature.term
        heads = [_short(schema.names[term.column], full), f"  weight {term.weight:.2g}" * (term.weight != 1)]
        for label, share, evidence in feature.lines(schema.levels[term.column] or (), full):
            table.append([heads.pop(0) if heads else "", label, share, *columns.cells(evidence)])
    widths = [max(map(len, cells)) for cells in zip(*table, strict=True)]
    aligns = "<<>" + ("<" if columns.as_text else ">") * len(columns.heads)
    lines = [f"Evidence, strongest feature first: what a bin adds to {columns.meaning}."]
    for row in table:
        cells = zip(row, aligns, widths, strict=True)
        lines.append("  ".join(f"{cell:{align}{width}}" for cell, align, width in cells).rstrip())
    notes = [f"{len(features) - len(listed):,} weaker features are left out"] * (len(listed) < len(features))
    if not full and any(each.term.cuts is not None and len(each.shares) > _MOST_BINS for each in listed):
        notes.append("similar bins are shown as their mean")
    return [*lines, f"Here {' and '.join(notes)}; summary(full=True) lists all."] if notes else lines
