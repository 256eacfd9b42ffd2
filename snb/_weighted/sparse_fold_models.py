"""The folds' copies on a sparse table, where trying a step on a feature reads only its non-zeros.

The sums of the zeros are those of all rows less those of the others. A step that is taken changes every row,
so the sums of all rows are then made again.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from snb._runtime.arrays import Codes, Floats, Narrow, Singles, Unsigned
from snb._runtime.compiling import kernel
from snb._weighted.fold_models import FoldModels, Step
from snb._weighted.folds import Folds
from snb._weighted.grids import Axis, Grid
from snb._weighted.loss import Submodel
from snb._weighted.sparse_rows import SparseAxis
from snb._weighted.sparse_scores import SparseScores

_DENSE_SHARE = 0.2
"""A feature with this share of non-zeros is read on all rows, which is as fast as picking them out."""


@kernel
def _sum_stored(rows: Unsigned, bins: Narrow, p: Singles, y: Codes, weights: Singles, out: Floats) -> None:
    """Add some rows' residuals and curvatures to `out` (last classes, bins, 2, folds).

    `p` is (classes, all rows, copies), and `weights` (all rows, copies) is 0 where a copy does not train.
    """
    for c in range(len(out)):
        k = len(p) - len(out) + c
        for e in range(len(rows)):
            row, cell = rows[e], bins[e]
            target = 1.0 if y[row] == k else 0.0
            for f in range(out.shape[3]):
                own = p[k, row, f]
                out[c, cell, 0, f] += weights[row, f] * (target - own)
                out[c, cell, 1, f] += weights[row, f] * own * (1.0 - own)


def _slope_of(change: Floats, p: Floats, y: Codes, weights: Floats) -> Floats:
    """The slope and curvature of some rows' loss along `change`; it and `p` are (rows, classes)."""
    means = np.einsum("ik,ik->i", p, change)
    variances = np.einsum("ik,ik,ik->i", p, change, change) - means**2
    return np.array([weights @ (change[np.arange(len(y)), y] - means), weights @ variances])


def _scores_by_fold(start: Submodel, scores: SparseScores) -> Singles:
    """Every row's scores under each fold's counted tables, of shape (rows, folds, classes)."""
    of_zeros = scores.zero_logs[scores.slots[start.features]]
    common = start.intercepts + np.tensordot(start.weights, of_zeros, 1)
    out = np.tile(common.astype(np.float32), (scores.n_rows, 1, 1))
    for j, weight, zeros in zip(start.features.tolist(), start.weights.tolist(), of_zeros, strict=True):
        column = scores.training.column(j)
        distinct, places = np.unique(column.values, return_inverse=True)
        logs = np.stack([each.logs[each.rows_of(distinct)] for each in scores.tables[j].by_fold], axis=1)
        out[column.rows] += (weight * (logs - zeros)).astype(np.float32)[places]
    return out


def _sparse_axis(grid: Grid) -> SparseAxis | None:
    """The axis of a term of one feature with few non-zeros."""
    axis, *others = grid.axes
    if not others and isinstance(axis, SparseAxis) and len(axis.stored_rows) < _DENSE_SHARE * axis.n_rows:
        return axis
    return None


class SparseFoldModels(FoldModels):
    """The copies of the submodel `start`."""

    def __init__(self, start: Submodel, scores: SparseScores, folds: Folds) -> None:
        super().__init__(_scores_by_fold(start, scores), folds, scores.threads)
        self._fold_rows = [np.flatnonzero(folds.fold == f) for f in range(folds.n_folds)]

    @cached_property
    def _sums_of_all(self) -> Floats:
        """`_sums_by_cell` if all rows were in one cell."""
        n_rows = len(self._folds.y)
        one_bin = Axis(None, np.zeros(n_rows, dtype=np.uint8), np.array([n_rows]))
        return super()._sums_by_cell(Grid((), (one_bin,)))[..., 0]

    @cached_property
    def _held_out_moments(self) -> tuple[Floats, Floats]:
        """Each fold's slope (folds, classes) and Hessian, were all its rows' scores to change alike."""
        folds, slopes, hessians = self._folds, [], []
        for rows in self._fold_rows:
            p, weights = (
                self.probabilities.T.take(rows, axis=1).astype(np.float64),
                folds.judging_weights[rows],
            )
            expected = p @ weights
            slopes.append(np.bincount(folds.y[rows], weights, folds.n_classes) - expected)
            hessians.append(np.diag(expected) - (p * weights) @ p.T)
        return np.array(slopes), np.array(hessians)

    def _sums_by_cell(self, grid: Grid) -> Floats:
        if (axis := _sparse_axis(grid)) is None:
            return super()._sums_by_cell(grid)
        of_all = self._sums_of_all
        stored = np.zeros((of_all.shape[2], len(axis), 2, self._folds.n_folds))
        _sum_stored(axis.stored_rows, axis.stored_bins, self._copies, self._folds.y, self._weights, stored)
        sums = stored.transpose(2, 3, 0, 1)
        sums[..., axis.zero_bin] += of_all - sums.sum(axis=-1)
        return sums

    def _slope_and_curvature(self, grid: Grid, change: Singles) -> tuple[float, float]:
        if (axis := _sparse_axis(grid)) is None:
            return super()._slope_and_curvature(grid, change)
        (slopes, hessians), folds, rows = self._held_out_moments, self._folds, axis.stored_rows
        steps = (change - change[:, :, :1]).astype(np.float64)
        of_zeros, fold = steps[axis.zero_bin], folds.fold[rows]
        if_all_zero = [np.vdot(slopes, of_zeros), np.einsum("fk,fkl,fl->", of_zeros, hessians, of_zeros)]
        stored = self.probabilities[rows].astype(np.float64), folds.y[rows], folds.judging_weights[rows]
        difference = _slope_of(steps[axis.stored_bins, fold], *stored) - _slope_of(of_zeros[fold], *stored)
        slope, curvature = difference + if_all_zero
        return float(slope), float(curvature)

    def take(self, step: Step, least_gain: float) -> Singles | None:
        if (change := super().take(step, least_gain)) is not None:
            vars(self).pop("_sums_of_all", None)
            vars(self).pop("_held_out_moments", None)
        return change
