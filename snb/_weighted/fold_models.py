"""One copy of the model for each fold, held as its scores on every row, and Newton steps on its tables.

Fold f's copy starts from the tables that were counted on its training rows, and is corrected on those.
Only that fold's rows judge it, so what they measure is the whole procedure: counting and correcting.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from snb._runtime.arrays import Codes, Floats, Mask, Singles
from snb._runtime.compiling import kernel
from snb._weighted import constants
from snb._weighted.folds import Folds
from snb._weighted.grids import Grid


@kernel
def _differentiate(
    scores: Singles,
    y: Codes,
    fold: Codes,
    trains: Mask,
    weights: Floats,
    judging: Floats,
    derivatives: Singles,
    held_out: Singles,
) -> float:
    """From `scores` (rows, folds, classes), fill the other two arrays, and return the held-out log loss.

    With p the softmax of a copy's scores, `derivatives` (rows, folds, 2, classes) gets the residual
    [k = y] - p[k] and the curvature p[k] (1 - p[k]), times the row's weight. Both are 0 unless `trains`
    (rows, folds) is true. The p of the copy that a row judges goes to `held_out` (rows, classes), and its
    loss counts by `judging`. A row's copies lie side by side, so that one pass sums them all by bin.
    """
    n_rows, n_folds, n_classes = scores.shape
    odds, loss = np.empty(n_classes, np.float32), 0.0
    for i in range(n_rows):
        for f in range(n_folds):
            highest, total = scores[i, f, 0], np.float32(0.0)
            for k in range(1, n_classes):
                highest = max(highest, scores[i, f, k])
            for k in range(n_classes):
                odds[k] = np.exp(scores[i, f, k] - highest)
                total += odds[k]
            for k in range(n_classes):
                p = odds[k] / total
                if f == fold[i]:
                    held_out[i, k] = p
                if trains[i, f]:
                    derivatives[i, f, 0, k] = weights[i] * (1.0 - p if k == y[i] else -p)
                    derivatives[i, f, 1, k] = weights[i] * (p * (1.0 - p))
                else:
                    derivatives[i, f, 0, k] = derivatives[i, f, 1, k] = 0.0
            if f == fold[i]:
                loss += judging[i] * (highest - scores[i, f, y[i]] + math.log(total))
    return loss


@kernel
def _sum_by_cell(cells: Codes, values: Singles, out: Floats) -> None:
    """Add each row of `values` (rows, width) to its row of `out` (cells, width)."""
    for i in range(len(cells)):
        cell = np.uint64(cells[i])
        for m in range(values.shape[1]):
            out[cell, m] += values[i, m]


@kernel
def _add_by_cell(cells: Codes, table: Singles, out: Singles) -> None:
    """Add to each row of `out` (rows, width) its row of `table` (cells, width)."""
    for i in range(len(cells)):
        cell = np.uint64(cells[i])
        for m in range(out.shape[1]):
            out[i, m] += table[cell, m]


@kernel
def _slope_along(
    cells: Codes, change: Singles, held_out: Singles, y: Codes, fold: Codes, judging: Floats
) -> tuple[float, float]:
    """How fast the held-out loss falls along `change` (cells, folds, classes), and its curvature.

    For a row whose scores change by d, these are d[y] less the mean of d under the row's probabilities, and
    the variance of d under them. No exponential is needed, so trying a step costs far less than taking it.
    """
    slope = curvature = 0.0
    for i in range(len(cells)):
        cell, f = np.uint64(cells[i]), np.uint64(fold[i])
        mean = square = 0.0
        for k in range(held_out.shape[1]):
            weighted = held_out[i, k] * change[cell, f, k]
            mean += weighted
            square += weighted * change[cell, f, k]
        slope += judging[i] * (change[cell, f, y[i]] - mean)
        curvature += judging[i] * (square - mean * mean)
    return slope, curvature


def _newton_direction(residuals: Floats, curvatures: Floats, covariance: Floats | None) -> Floats:
    """The change d that maximises g'd - d'Hd / 2 - d' inv(C) d / 2, for each fold and class.

    The sums g and the diagonals H by cell are (folds, classes, cells), like the result, and C is the prior
    `covariance`. The solution is C inv(I + H C) g, which needs no inverse of C. Cells without rows drop out
    of that system, and get what the prior infers from the others.
    """
    if covariance is None:
        return residuals / (curvatures + 1 / constants.LEVEL_STEP_VARIANCE)
    used = np.flatnonzero((curvatures > 0).any(axis=(0, 1)) | residuals.any(axis=(0, 1)))
    among_used, identity = covariance[np.ix_(used, used)], np.eye(len(used))
    solved = [
        np.linalg.solve(identity + h[:, used, None] * among_used, g[:, used, None])[..., 0]
        for g, h in zip(residuals, curvatures, strict=True)
    ]
    return np.array(solved) @ covariance[used]


@dataclass(frozen=True, eq=False)
class Step:
    """A change to one term in every fold's copy.

    Attributes
    ----------
    change : shape (cells, folds, classes)
    gain
        The expected fall in the held-out loss, in nats.
    z_statistic
        The held-out slope over its standard deviation, had the term nothing to add.
    """

    grid: Grid
    change: Singles
    gain: float
    z_statistic: float


class FoldModels:
    """The folds' copies. `loss` is the log loss, over all rows, of the copy that each row judges."""

    def __init__(self, scores: Singles, folds: Folds) -> None:
        """`scores`, of shape (rows, folds, classes), is changed by each step."""
        self._scores, self._folds = scores, folds
        self._derivatives = np.empty((len(scores), folds.n_folds, 2, folds.n_classes), dtype=np.float32)
        self.probabilities = np.empty((len(scores), folds.n_classes), dtype=np.float32)
        self._trains = np.column_stack(folds.training_sets[:-1])
        self._refresh()

    def _refresh(self) -> None:
        folds = self._folds
        roles = folds.fold, self._trains, folds.training_weights, folds.judging_weights
        self.loss = _differentiate(self._scores, folds.y, *roles, self._derivatives, self.probabilities)

    def out_of_fold(self) -> Singles:
        """Each row's scores from the copy that it judges, of shape (rows, classes)."""
        return self._scores[np.arange(len(self._scores)), self._folds.fold]

    def propose(self, grid: Grid) -> Step:
        """A Newton step on each copy's training rows, shortened to what the held-out rows support.

        Each class is solved for alone, as if the others stood still. All move, so the steps are scaled by
        (classes - 1) / classes, as in Friedman's boosting; for two classes that is exact.
        """
        cells, n_classes = grid.cells(), self._folds.n_classes
        sums = np.zeros((math.prod(grid.shape), *self._derivatives.shape[1:]))
        _sum_by_cell(cells, self._derivatives.reshape(len(cells), -1), sums.reshape(len(sums), -1))
        residuals, curvatures = sums.transpose(2, 1, 3, 0)
        if n_classes == 2:  # the first class's step is the negative of the second's
            direction = _newton_direction(residuals[:, 1:], curvatures[:, 1:], grid.covariance()) * [
                [-1],
                [1],
            ]
        else:
            direction = _newton_direction(residuals, curvatures, grid.covariance())
        change = np.ascontiguousarray(direction.transpose(2, 0, 1) * (1 - 1 / n_classes), dtype=np.float32)

        folds = self._folds
        slope, curvature = _slope_along(
            cells, change, self.probabilities, folds.y, folds.fold, folds.judging_weights
        )
        curvature = max(curvature, constants.NUMERICAL_ZERO)
        length = min(max(constants.STEP_CAUTION * slope / curvature, 0.0), 1.0)
        gain = length * slope - length**2 * curvature / 2
        z_statistic = slope / math.sqrt(constants.VARIANCE_INFLATION * curvature)
        return Step(grid, change * np.float32(length), gain, z_statistic)

    def _add(self, grid: Grid, change: Singles) -> None:
        _add_by_cell(
            grid.cells(), change.reshape(len(change), -1), self._scores.reshape(len(self._scores), -1)
        )
        self._refresh()

    def take(self, step: Step, least_gain: float) -> bool:
        """Take a step if the held-out loss really falls by more than `least_gain`; say whether it did."""
        before = self.loss
        self._add(step.grid, step.change)
        if before - self.loss > least_gain:
            return True
        self._add(step.grid, -step.change)
        return False
