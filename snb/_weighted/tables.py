"""One feature's table of probabilities: from all rows, and from all rows but each fold."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, xlogy

from snb._binning.discretize import bin_numbers
from snb._binning.fine import fine_cuts
from snb._binning.mdlp import Mdlp
from snb._model.model import TableTerm
from snb._runtime.arrays import Codes, Floats, Mask, Singles
from snb._weighted.smoothing import smoothed

SHARP = 0.18  # a feature that is best smoothed no more widely than this may have steps


@dataclass(frozen=True)
class Folds:
    """Each row's class and fold."""

    y: Codes
    n_classes: int
    fold: Codes
    n_folds: int

    @cached_property
    def prior(self) -> Floats:
        return np.bincount(self.y, minlength=self.n_classes) / len(self.y)

    @cached_property
    def cutters(self) -> list[tuple[Mask, Mdlp]]:
        """The training rows of each fold and then all rows, each with MDLP on their classes."""
        masks = [self.fold != f for f in range(self.n_folds + 1)]
        return [(mask, Mdlp(self.y[mask], self.n_classes)) for mask in masks]

    def count(self, codes: Codes, n_bins: int) -> tuple[Floats, Codes]:
        """Counts without each fold and then of all rows, and each row's place in its fold's table."""
        shape = (self.n_folds + 1, 1 + n_bins, self.n_classes)
        cells = self.fold * np.int32(1 + n_bins) + codes + 1
        within = np.bincount(cells.astype(np.intp) * self.n_classes + self.y, minlength=math.prod(shape))
        within = within.reshape(shape)
        return (within.sum(axis=0) - within).astype(np.float64), cells


def _missingness_tells(counts: Floats) -> bool:
    """Whether being missing (row 0) depends on the class, by the Bayesian information criterion."""
    table = np.stack([counts[0], counts[1:].sum(axis=0)])
    rows, columns, n = table.sum(axis=1), table.sum(axis=0), table.sum()
    gain = xlogy(table, table).sum() - xlogy(rows, rows).sum() - xlogy(columns, columns).sum() + xlogy(n, n)
    return bool(gain > (len(columns) - 1) * math.log(n) / 2)


def _probabilities(counts: Floats, ordered: bool) -> tuple[Floats, float]:
    """From counts of shape (tables, 1 + bins, classes), in which the first row is for missing values.

    That row is 1 in every class, and so skipped, unless missingness tells of the class.
    """
    positions = None
    if ordered:
        sizes = counts[-1, 1:].sum(axis=1)
        positions = ndtri((np.cumsum(sizes) - sizes / 2 + 0.5) / (sizes.sum() + 1))
    out = np.ones(counts.shape)
    out[:, 1:], width = smoothed(counts[:, 1:], positions)
    if counts[-1, 0].any():
        for table, probabilities in zip(counts, out, strict=True):
            if table.any() and _missingness_tells(table):
                absent, present = smoothed(np.stack([table[0], table[1:].sum(axis=0)])[None])[0][0]
                probabilities[0] = absent
                probabilities[1:] *= present
    # A level without rows is an unseen level, and that counts as missing.
    return np.where(out[:, :, :1] > 0, out, out[:, :1]), width


class CrossFit(NamedTuple):
    """A feature's `term` from all rows, and `logs[cells]`: each row's term out of fold, centred on 0."""

    term: TableTerm
    logs: Singles
    cells: Codes

    @classmethod
    def of(cls, column: int, cuts: Floats | None, tables: list[Floats], cells: Codes) -> CrossFit:
        whole, logs = tables[-1], np.log(np.concatenate(tables[:-1]))
        logs -= logs.mean(axis=1, keepdims=True)
        missing = None if (whole[0] == 1).all() else whole[0].copy()
        return cls(TableTerm(column, cuts, whole[1:].copy(), 1.0, missing), logs.astype(np.float32), cells)

    def log_loss(self, folds: Folds) -> float:
        """Of the naive Bayes on this feature alone, up to a constant."""
        totals = np.log(np.exp(self.logs) @ folds.prior)
        return float(np.sum(totals[self.cells] - self.logs[self.cells, folds.y]))


def _stepped(column: int, values: Floats, folds: Folds) -> CrossFit:
    """Unsmoothed tables on MDLP's bins. MDLP uses the labels, so it is run anew in each fold."""
    tables: list[Floats] = []
    cells = np.empty(len(values), dtype=np.int32)
    for f, (training, mdlp) in enumerate(folds.cutters):
        (cuts,) = mdlp.cut_points(values[training][None])
        codes = bin_numbers(values, cuts)
        cells[~training] = codes[~training] + 1 + sum(map(len, tables))
        tables.append(_probabilities(folds.count(codes, len(cuts) + 1)[0][[f]], ordered=False)[0][0])
    return CrossFit.of(column, cuts, tables, cells)


def cross_fit(column: int, values: NDArray[Any], n_levels: int | None, folds: Folds) -> CrossFit:
    """`n_levels` is None for a numeric feature. That gets smoothed fine bins, or MDLP's if they do better."""
    if n_levels is not None:
        counts, cells = folds.count(values, n_levels)
        return CrossFit.of(column, None, list(_probabilities(counts, ordered=False)[0]), cells)
    cuts = fine_cuts(values)
    counts, cells = folds.count(bin_numbers(values, cuts), len(cuts) + 1)
    tables, width = _probabilities(counts, ordered=True)
    smooth = CrossFit.of(column, cuts, list(tables), cells)
    if width > SHARP or len(np.unique(values)) <= len(cuts) + 1:
        return smooth
    return min(smooth, _stepped(column, values, folds), key=lambda each: each.log_loss(folds))
