"""One feature's counts by bin and class, in every training set of the folds."""

from __future__ import annotations

import math

import numpy as np

from snb._runtime.arrays import Codes, Floats
from snb._weighted.folds import Folds


def count_bins(bins: Codes, n_bins: int, folds: Folds) -> tuple[Floats, Codes]:
    """Count the rows of each training set, from `bins` of shape (rows,) with -1 for a missing value.

    Each row adds its weight. Where a split trains on all rows outside its fold, one pass counts within each
    fold, and a training set's counts are the total less its fold's.

    Returns
    -------
    counts : shape (folds + 1, 1 + bins, classes)
        A table for each training set. Its first row is for missing values.
    cells : shape (rows,)
        With the tables stacked, the row that holds each data row's bin in the table without its fold.
    """
    shape = (folds.n_folds + 1, 1 + n_bins, folds.n_classes)
    cells = folds.fold * np.int32(1 + n_bins) + bins + 1
    if folds.trains is not None:
        places, weights = (bins + 1).astype(np.intp) * folds.n_classes + folds.y, folds.training_weights
        tables = [
            np.bincount(places[rows], weights[rows], math.prod(shape[1:])) for rows in folds.training_sets
        ]
        return np.reshape(tables, shape), cells
    flat = np.bincount(cells.astype(np.intp) * folds.n_classes + folds.y, folds.weights, math.prod(shape))
    within_fold = flat.reshape(shape)  # the last table is empty: the last training set leaves nothing out
    return (within_fold.sum(axis=0) - within_fold).astype(np.float64), cells
