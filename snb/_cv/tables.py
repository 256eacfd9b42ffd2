"""One feature's table of probabilities: from all rows, and from all rows but each fold."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, xlogy

from snb._bayes.model import TableTerm
from snb._cv.bins import fine_cuts
from snb._cv.smoothing import smoothed
from snb._discretize.binning import bin_numbers

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Folds:
    """Each row's class and fold."""

    y: NDArray[np.int32]
    n_classes: int
    fold: NDArray[np.int32]
    n_folds: int


def _missingness_tells(counts: Floats) -> bool:
    """Whether being missing (row 0) depends on the class, by the Bayesian information criterion."""
    table = np.stack([counts[0], counts[1:].sum(axis=0)])
    rows, columns, n = table.sum(axis=1), table.sum(axis=0), table.sum()
    gain = xlogy(table, table).sum() - xlogy(rows, rows).sum() - xlogy(columns, columns).sum() + xlogy(n, n)
    return bool(gain > (len(columns) - 1) * math.log(n) / 2)


def _probabilities(counts: Floats, is_numeric: bool) -> Floats:
    """From counts of shape (tables, 1 + bins, classes), in which the first row is for missing values.

    That row is 1 in every class, and so skipped, unless missingness tells of the class.
    """
    positions = None
    if is_numeric:
        sizes = counts[-1, 1:].sum(axis=1)
        positions = ndtri((np.cumsum(sizes) - sizes / 2 + 0.5) / (sizes.sum() + 1))
    out = np.ones(counts.shape)
    out[:, 1:] = smoothed(counts[:, 1:], positions)
    if counts[-1, 0].any():
        for table, probabilities in zip(counts, out, strict=True):
            if table.any() and _missingness_tells(table):
                absent, present = smoothed(np.stack([table[0], table[1:].sum(axis=0)])[None])[0]
                probabilities[0] = absent
                probabilities[1:] *= present
    # A level without rows is an unseen level, and that counts as missing.
    return np.where(out[:, :, :1] > 0, out, out[:, :1])


def cross_fit(
    column: int, values: NDArray, n_levels: int | None, folds: Folds
) -> tuple[TableTerm, NDArray[np.float32], NDArray[np.int32]]:
    """The term from all rows, and `logs` and `cells` such that `logs[cells]` is each row's out of fold.

    `n_levels` is None for a numeric feature.
    """
    cuts = fine_cuts(values) if n_levels is None else None
    codes = values if cuts is None else bin_numbers(values, cuts)
    height = 1 + ((n_levels or 0) if cuts is None else len(cuts) + 1)
    cells = folds.fold * np.int32(height) + codes + 1
    shape = (folds.n_folds + 1, height, folds.n_classes)
    within = np.bincount(cells.astype(np.intp) * folds.n_classes + folds.y, minlength=math.prod(shape))
    within = within.reshape(shape).astype(np.float64)
    probabilities = _probabilities(within.sum(axis=0) - within, cuts is not None)
    logs = np.log(probabilities[:-1]).reshape(-1, folds.n_classes)
    logs -= logs.mean(axis=1, keepdims=True)  # only differences between classes count
    whole = probabilities[-1]
    term = TableTerm(column, cuts, whole[1:].copy(), 1.0, None if (whole[0] == 1).all() else whole[0].copy())
    return term, logs.astype(np.float32), cells
