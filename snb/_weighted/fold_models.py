"""One copy of the model for each fold, held as its probabilities on every row, and Newton steps on it.

Fold f's copy starts from the tables that were counted on its training rows, and is corrected on those.
Only that fold's rows judge it, so what they measure is the whole procedure: counting and correcting.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from snb._runtime.arrays import Floats, Narrow, Singles
from snb._runtime.lanes import LANES, aligned_zeros, whole_lanes
from snb._runtime.threads import spans, thread_map
from snb._weighted import constants
from snb._weighted.fold_kernels import add_by_cell, multiply_odds, slope_along, sum_derivatives
from snb._weighted.folds import Folds
from snb._weighted.grids import Grid
from snb._weighted.softmax import Labels, Softmax, log_odds_of

_WIDEST_LOG_FACTOR = 35.0  # a probability of 1e-20, the least there is, times this factor does not underflow


def _by_copy(table: Singles) -> Singles:
    """`table` (cells, folds, classes) as (classes, cells, copies), where the spare copies are 0."""
    n_cells, n_folds, n_classes = table.shape
    out = aligned_zeros(n_classes, n_cells, whole_lanes(n_folds))
    out[:, :, :n_folds] = table.transpose(2, 0, 1)
    return out


def sum_of_tables(intercepts: Floats, terms: Iterable[tuple[Narrow, Singles]], folds: Folds) -> Singles:
    """Every row's log odds in every copy, of shape (rows, folds, classes).

    Each term has the rows' cells, and its scores of shape (cells, folds, classes).
    """
    out = aligned_zeros(folds.n_classes, len(folds.y), whole_lanes(folds.n_folds))
    out += (intercepts - intercepts[0]).astype(np.float32)[:, None, None]
    for cells, scores in terms:
        for table, sums in zip(_by_copy(scores - scores[:, :, :1])[1:], out[1:], strict=True):
            add_by_cell(cells, table, sums)
    return out.transpose(1, 2, 0)[:, : folds.n_folds]


def _newton_direction(residuals: Floats, curvatures: Floats, covariance: Floats | None) -> Floats:
    """The change d that maximises g'd - d'Hd / 2 - d' inv(C) d / 2, for each fold and class.

    The sums g and the diagonals H by cell are (folds, classes, cells), like the result, and C is the prior
    `covariance`. The solution is C inv(I + H C) g, which needs no inverse of C. Cells without rows drop out
    of that system, and get what the prior infers from the others.
    """
    if covariance is None:
        return residuals / (curvatures + 1 / constants.LEVEL_STEP_VARIANCE)
    used = np.flatnonzero((curvatures > 0).any(axis=(0, 1)) | residuals.any(axis=(0, 1)))
    of_used = covariance[used]
    among_used, identity = of_used[:, used], np.eye(len(used))
    g, h = (each.reshape(-1, len(covariance))[:, used, None] for each in (residuals, curvatures))
    solved = [
        np.linalg.solve(identity + h[start:stop] * among_used, g[start:stop])[..., 0]
        for start, stop in spans(len(g), constants.NUMBERS_SOLVED_AT_ONCE // max(1, identity.size))
    ]
    return (np.concatenate(solved) @ of_used).reshape(residuals.shape)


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
    """The folds' copies.

    Each row's scores in the copy that it judges are kept exactly. All copies' probabilities, which only set
    the direction of the steps, are kept by multiplying their odds.
    """

    def __init__(self, scores: Singles, folds: Folds, threads: int = 1) -> None:
        """`scores` has the shape (rows, folds, classes)."""
        self._folds, self._threads = folds, threads
        self._labels = Labels(folds.y, folds.judging_weights, folds.n_classes)
        self._log_odds = log_odds_of(scores[np.arange(len(scores)), folds.fold])
        self._held_out = Softmax(self._log_odds, self._labels)

        self._copies = odds = _by_copy(scores)
        odds -= odds.max(axis=0)
        np.exp(np.maximum(odds, -_WIDEST_LOG_FACTOR, out=odds), out=odds)
        odds /= odds.sum(axis=0)
        self._weights = aligned_zeros(*odds.shape[1:])
        for f, trains in enumerate(folds.training_sets[:-1]):
            self._weights[:, f] = np.where(trains, folds.training_weights, 0.0)

    @property
    def loss(self) -> float:
        """The log loss, over all rows, of the copy that each row judges."""
        return self._held_out.loss

    @property
    def probabilities(self) -> Singles:
        """Each row's, from the copy that it judges, of shape (rows, classes)."""
        return self._held_out.probabilities.T

    def out_of_fold(self) -> Singles:
        """Each row's scores from the copy that it judges, of shape (rows, classes)."""
        return self._log_odds.T

    def _sums_by_cell(self, grid: Grid) -> Floats:
        """Each copy's residuals and curvatures on its training rows, of shape (2, folds, classes, cells).

        Of two classes only the second has them.
        """
        cells, (n_classes, _, n_copies) = grid.cells(), self._copies.shape
        shape = (1 if n_classes == 2 else n_classes, math.prod(grid.shape), 2, n_copies)

        def task(span: tuple[int, int]) -> Singles:
            part = aligned_zeros(*shape)
            sum_derivatives(cells, self._copies, self._folds.y, self._weights, *span, part)
            return part

        is_long = shape[0] * self._weights.size >= constants.PRODUCTS_PER_TASK // 2
        passes = spans(
            len(cells), max(constants.ROWS_PER_PASS, LANES * shape[1])
        )  # which bounds their memory
        sums = np.zeros(shape)
        for part in thread_map(task, passes, self._threads if is_long else 1):
            sums += part
        return sums.transpose(2, 3, 0, 1)[:, : self._folds.n_folds]

    def _slope_and_curvature(self, grid: Grid, change: Singles) -> tuple[float, float]:
        """Of the held-out loss along `change` (cells, folds, classes)."""
        folds, p = self._folds, self._held_out.probabilities
        return slope_along(
            grid.cells(), change - change[:, :, :1], p, folds.y, folds.fold, self._labels.weights
        )

    def propose(self, grid: Grid) -> Step:
        """A Newton step on each copy's training rows, shortened to what the held-out rows support.

        Each class is solved for alone, as if the others stood still. All move, so the steps are scaled by
        (classes - 1) / classes, as in Friedman's boosting; for two classes that is exact.
        """
        n_classes = self._folds.n_classes
        residuals, curvatures = self._sums_by_cell(grid)
        direction = _newton_direction(residuals, curvatures, grid.covariance())
        if n_classes == 2:  # the first class's step is the negative of the second's
            direction = np.concatenate([-direction, direction], axis=1)
        change = np.ascontiguousarray(direction.transpose(2, 0, 1) * (1 - 1 / n_classes), dtype=np.float32)

        slope, curvature = self._slope_and_curvature(grid, change)
        curvature = max(curvature, constants.NUMERICAL_ZERO)
        length = min(max(constants.STEP_CAUTION * slope / curvature, 0.0), 1.0)
        gain = length * slope - length**2 * curvature / 2
        z_statistic = slope / math.sqrt(constants.VARIANCE_INFLATION * curvature)
        return Step(grid, change * np.float32(length), gain, z_statistic)

    def _log_odds_after(self, grid: Grid, change: Singles) -> Singles:
        """The held-out log odds, were `change` made."""
        places = np.multiply(grid.cells(), self._folds.n_folds, dtype=np.intp)
        places += self._folds.fold
        out = self._log_odds.copy()
        out[1:] += log_odds_of(change.reshape(-1, len(out)))[1:].take(places, axis=1, mode="wrap")
        return out

    def _change_copies(self, grid: Grid, change: Singles) -> None:
        cells, logs = grid.cells(), _by_copy(change)
        factors = np.exp(np.maximum(logs - logs.max(axis=0), -_WIDEST_LOG_FACTOR), out=logs)
        thread_map(
            lambda span: multiply_odds(cells, factors, *span, self._copies),
            spans(len(cells), constants.ROWS_PER_PASS),
            self._threads,
        )

    def take(self, step: Step, least_gain: float) -> Singles | None:
        """Take a step if the held-out loss really falls by more than `least_gain`, and return its change.

        Newton's method overshoots in a cell where the model wrongly gives a class almost no chance. So a step
        that gains much less than expected is tried again, shorter.
        """
        change, expected = step.change, step.gain
        for _ in range(constants.MAX_STEP_TRIALS):
            log_odds = self._log_odds_after(step.grid, change)
            held_out = Softmax(log_odds, self._labels)
            gain = self.loss - held_out.loss
            if gain > least_gain:
                self._log_odds, self._held_out = log_odds, held_out
                self._change_copies(step.grid, change)
                return change
            if gain > expected / 2 or expected <= least_gain:
                break
            change, expected = change / np.float32(3), expected / 3
        return None
