"""One feature's counts by bin and class, in every training set of the folds."""

from __future__ import annotations

import math

import numpy as np

from snb._runtime.arrays import Codes, Floats
from snb._weighted.folds import Folds


def count_bins(bins: Codes, n_bins: int, folds: Folds) -> tuple[Floats, Floats, Codes]:
    """Count the rows of each training set, from `bins` of shape (rows,) with -1 for a missing value.

    Each row adds its weight. Where a split trains on all rows outside its fold, one pass counts within each
    fold, and a training set's counts are the total less its fold's.

    Returns
    -------
    counts : shape (folds + 1, 1 + bins, classes)
        A table for each training set. Its first row is for missing values.
    judged : shape (folds, 1 + bins, classes)
        The same for the rows that judge each split.
    cells : shape (rows,)
        With the tables stacked, the row that holds each data row's bin in the table without its fold.
    """
    shape = (folds.n_folds + 1, 1 + n_bins, folds.n_classes)
    cells = folds.fold * np.int32(1 + n_bins)
    cells += bins
    cells += 1
    places = np.multiply(cells, folds.n_classes, dtype=np.intp)
    places += folds.y

    def within_folds(weights: Floats | None) -> Floats:
        """The last table is empty: the last training set leaves nothing out."""
        return np.bincount(places, weights, math.prod(shape)).reshape(shape).astype(np.float64)

    within = within_folds(folds.weights)
    judged = (within if folds.judges is None else within_folds(folds.judging_weights))[:-1]
    if folds.trains is None:
        return within.sum(axis=0) - within, judged, cells
    in_table, weights = (bins + 1).astype(np.intp) * folds.n_classes + folds.y, folds.training_weights
    tables = [
        np.bincount(in_table[rows], weights[rows], math.prod(shape[1:])) for rows in folds.training_sets
    ]
    return np.reshape(tables, shape).astype(np.float64), judged, cells
