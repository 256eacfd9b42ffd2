"""The multinomial sparse group lasso (Vincent and Hansen, 2014), solved by accelerated proximal gradient.

The objective is the mean log loss plus

    penalty * (l1_ratio * sum |coef| + (1 - l1_ratio) * sum over groups of sqrt(group size) * ||group||),

where a group holds the coefficients of one feature's terms in every class. The design has a row a term, and
`coef` a row a term and a column a class. The first term is the constant 1: a group that is not penalised.
"""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning

from snb._runtime.arrays import Codes, Floats, Ints, Mask
from snb._runtime.compiling import kernel

_MOST_STEPS = 20_000
_N_PENALTIES = 25  # six to a decade
_SMALLEST_PENALTY = 1e-4  # as a share of the largest
_PATIENCE = 2
_LEAST_GAIN = 1e-3  # as a share of the validation loss without features
_SINGLE_PRECISION = 1e-6  # gradients need be no finer than this for products in float32, at twice the speed


@kernel
def _shrink(coef: Floats, widths: Ints, amount: float, l1_ratio: float) -> None:
    """The proximal map of the penalty, in place: soft-threshold each value, then each group's norm."""
    flat, start = coef.reshape(-1), coef.shape[1]
    for width in widths[1:]:
        group = flat[start : start + width * coef.shape[1]]
        start += len(group)
        squares = 0.0
        for i in range(len(group)):
            group[i] = math.copysign(max(abs(group[i]) - amount * l1_ratio, 0.0), group[i])
            squares += group[i] * group[i]
        norm, threshold = math.sqrt(squares), amount * (1 - l1_ratio) * math.sqrt(len(group))
        kept = 1 - threshold / norm if norm > threshold else 0.0
        for i in range(len(group)):
            group[i] *= kept


def nonzero_groups(coef: Floats, widths: Ints) -> Mask:
    return np.logical_or.reduceat(coef.any(axis=1), np.cumsum(widths) - widths)


class Rows:
    """Some rows of the design and their classes. Scores have a row a class."""

    def __init__(self, design: Floats, y: Codes) -> None:
        self.design, self.y = design, y
        self._own = y.astype(np.intp) * len(y) + np.arange(len(y))

    def _odds(self, scores: Floats) -> tuple[float, Floats, Floats]:
        odds = scores - scores.max(axis=0)
        own = odds.take(self._own).sum()
        np.maximum(odds, -60.0, out=odds)  # too small to count, and subnormal numbers are slow
        totals = np.exp(odds, out=odds).sum(axis=0)
        return float(np.log(totals).sum() - own) / len(self.y), odds, totals

    def loss(self, scores: Floats) -> float:
        return self._odds(scores)[0]

    def loss_and_gradient(self, scores: Floats, design: NDArray[Any]) -> tuple[float, Floats]:
        loss, residuals, totals = self._odds(scores)
        residuals /= totals
        residuals.reshape(-1)[self._own] -= 1
        products = residuals.astype(design.dtype, copy=False) @ design.T
        return loss, np.ascontiguousarray(products.T, dtype=np.float64) / len(self.y)


@dataclass
class Solver:
    """Fits one set of rows at any penalty. `widths` has the number of terms in each group."""

    rows: Rows
    widths: Ints
    l1_ratio: float
    tol: float
    _step: float = 1.0

    def null_model(self) -> Floats:
        counts = np.bincount(self.rows.y)
        coef = np.zeros((len(self.rows.design), len(counts)))
        coef[0] = np.log(counts) - np.log(counts).mean()
        return coef

    def _gradient(self, coef: Floats) -> Floats:
        return self.rows.loss_and_gradient(coef.T @ self.rows.design, self.rows.design)[1]

    def _entering(self, gradient: Floats, penalty: float) -> Mask:
        """The groups that cannot stay at 0 under this gradient; never the constant's."""
        pull = gradient.copy()
        _shrink(pull, self.widths, penalty, self.l1_ratio)
        pull[0] = 0.0
        return nonzero_groups(pull, self.widths)

    def largest_penalty(self) -> float:
        """The penalty below which the first feature enters, by bisection."""
        gradient = self._gradient(self.null_model())
        low, high = 0.0, 2 * float(np.abs(gradient).max())
        for _ in range(30):
            middle = (low + high) / 2
            low, high = (middle, high) if self._entering(gradient, middle).any() else (low, middle)
        return max(high, 1e-9)  # below this the gradient is only rounding

    def solve(self, penalty: float, start: Floats) -> Floats:
        """Descend on the groups in use and those that want to enter, until no other does."""
        coef, active = start.copy(), nonzero_groups(start, self.widths)
        active |= self._entering(self._gradient(coef), penalty)
        active[0] = True
        while True:
            terms = np.repeat(active, self.widths)
            design = self.rows.design if active.all() else self.rows.design[terms]
            coef[terms] = self._descend(design, self.widths[active], penalty, coef[terms])
            entering = self._entering(self._gradient(coef), penalty) & ~active
            if not entering.any():
                return coef if coef[1:].any() else self.null_model()
            active |= entering

    def _descend(self, design: Floats, widths: Ints, penalty: float, coef: Floats) -> Floats:
        """FISTA, with a step that grows while it can and a restart when the momentum points uphill."""
        scores, accuracy = coef.T @ design, self.tol * penalty
        terms = design.astype(np.float32 if accuracy > _SINGLE_PRECISION else np.float64, copy=False)
        ahead, ahead_scores, speed = coef, scores, 1.0
        for _ in range(_MOST_STEPS):
            loss, gradient = self.rows.loss_and_gradient(ahead_scores, terms)
            self._step *= 1.1
            while True:
                new = ahead - self._step * gradient
                _shrink(new, widths, self._step * penalty, self.l1_ratio)
                move = new - ahead
                new_scores = ahead_scores + move.T.astype(terms.dtype) @ terms  # rounds only the change
                bound = loss + np.vdot(move, gradient + move / (2 * self._step))
                if self.rows.loss(new_scores) <= bound + 1e-15 * (1 + loss):
                    break
                self._step /= 2
            if np.abs(move).max() <= accuracy * self._step:
                return new
            if np.vdot(move, new - coef) < 0:
                speed = 1.0
            previous, speed = speed, (1 + math.sqrt(1 + 4 * speed**2)) / 2
            momentum = (previous - 1) / speed
            ahead, ahead_scores = new + momentum * (new - coef), new_scores + momentum * (new_scores - scores)
            coef, scores = new, new_scores
        message = f"Lasso did not converge at penalty {penalty:.3g}; raise tol or the penalty"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
        return coef


def choose_penalty(solver: Solver, validation: Rows) -> tuple[float, Floats]:
    """Lower the penalty until the validation log loss stops falling; return the best and its coefficients."""
    coef = solver.null_model()
    penalties = solver.largest_penalty() * np.geomspace(1, _SMALLEST_PENALTY, _N_PENALTIES)
    best, best_loss, stale = (float(penalties[0]), coef), validation.loss(coef.T @ validation.design), 0
    least_gain, before = _LEAST_GAIN * best_loss, coef
    for penalty in penalties[1:].tolist():
        guess = np.where(coef * (2 * coef - before) > 0, 2 * coef - before, 0.0)  # the last change, again
        before, coef = coef, solver.solve(penalty, guess)
        loss = validation.loss(coef.T @ validation.design)
        stale += 1
        if loss < best_loss - least_gain:
            best, best_loss, stale = (penalty, coef), loss, 0
        if stale == _PATIENCE:
            break
    return best
