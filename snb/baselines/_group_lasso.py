"""The multinomial sparse group lasso (Vincent and Hansen, 2014), solved by accelerated proximal gradient.

The objective is the mean log loss plus

    penalty * (l1_ratio * sum |coef| + (1 - l1_ratio) * sum over groups of sqrt(group size) * ||group||),

where a group holds the coefficients of one feature's terms in every class. The design has a row a term, and
`coef` a row a term and a column a class. The first term is the constant 1: a group that is not penalised.

References
----------
Vincent, M. and Hansen, N. R. (2014). Sparse group lasso and high dimensional multinomial classification.
Computational Statistics & Data Analysis 71, 771-786.

Beck, A. and Teboulle, M. (2009). A fast iterative shrinkage-thresholding algorithm for linear inverse
problems. SIAM Journal on Imaging Sciences 2(1), 183-202.

O'Donoghue, B. and Candès, E. (2015). Adaptive restart for accelerated gradient schemes. Foundations of
Computational Mathematics 15(3), 715-732.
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

_MOST_STEPS = 20_000  # of one descent; it ends, with a warning, a fit that cannot reach its tolerance
_N_PENALTIES = 25  # six to a decade
_SMALLEST_PENALTY = 1e-4  # as a share of the largest
_PATIENCE = 2  # penalties in a row without a gain that end the path: one alone may be noise
_MIN_GAIN = 1e-3  # as a share of the validation loss without features
_SINGLE_PRECISION = 1e-6  # gradients need be no finer than this for products in float32, at twice the speed
_LOWEST_SCORE = -60.0  # below the best class's: such odds are too small to count, and subnormals are slow
_BISECTIONS = 30  # which find the largest penalty to nine digits
_ROUNDING_PENALTY = 1e-9  # a gradient below this is only rounding
_STEP_GROWTH = 1.1  # slow enough that most steps pass the test of descent at the first try
_LOSS_ROUNDING = 1e-15  # relative slack in that test, so that rounding alone cannot fail it


@kernel
def _proximal_map(coef: Floats, widths: Ints, amount: float, l1_ratio: float) -> None:
    """Apply the proximal map of `amount` times the penalty to `coef` (n_terms, n_classes), in place.

    Each value moves towards 0 by amount * l1_ratio, and then each group's norm by amount * (1 - l1_ratio) *
    sqrt(group size). `widths` (n_groups,) has the terms of each group; the constant's is left alone.
    """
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
    """Which groups (n_groups,) have a coefficient other than 0."""
    return np.logical_or.reduceat(coef.any(axis=1), np.cumsum(widths) - widths)


class MultinomialLoss:
    """The mean log loss on some rows, with `design` (n_terms, n_rows) and classes `y` (n_rows,).

    Scores are (n_classes, n_rows), so that sums over the few classes run along whole rows of memory.
    """

    def __init__(self, design: Floats, y: Codes) -> None:
        self.design, self.y = design, y
        self._true_cells = y.astype(np.intp) * len(y) + np.arange(len(y))

    def _softmax_parts(self, scores: Floats) -> tuple[float, Floats, Floats]:
        """The loss, the odds exp(score - the row's best score), and their totals (n_rows,)."""
        odds = scores - scores.max(axis=0)
        true_scores = odds.take(self._true_cells).sum()
        np.maximum(odds, _LOWEST_SCORE, out=odds)
        totals = np.exp(odds, out=odds).sum(axis=0)
        return float(np.log(totals).sum() - true_scores) / len(self.y), odds, totals

    def loss(self, scores: Floats) -> float:
        """The mean over rows of log(sum(exp(scores))) - the true class's score."""
        return self._softmax_parts(scores)[0]

    def loss_and_gradient(self, scores: Floats, design: NDArray[Any]) -> tuple[float, Floats]:
        """The loss, and its gradient (n_terms, n_classes): design (probabilities - indicators)' / n_rows.

        `design` may be only some of the terms, and in single precision.
        """
        loss, residuals, totals = self._softmax_parts(scores)
        residuals /= totals
        residuals.reshape(-1)[self._true_cells] -= 1
        products = residuals.astype(design.dtype, copy=False) @ design.T
        return loss, np.ascontiguousarray(products.T, dtype=np.float64) / len(self.y)


@dataclass
class Solver:
    """Fits one set of rows at any penalty. `widths` has the number of terms in each group."""

    rows: MultinomialLoss
    widths: Ints
    l1_ratio: float
    tol: float
    _step: float = 1.0

    def null_model(self) -> Floats:
        """The best coefficients without features: the constant's are the centred log class counts."""
        counts = np.bincount(self.rows.y)
        coef = np.zeros((len(self.rows.design), len(counts)))
        coef[0] = np.log(counts) - np.log(counts).mean()
        return coef

    def _gradient(self, coef: Floats) -> Floats:
        """The gradient (n_terms, n_classes) of the loss at `coef`, for all terms."""
        return self.rows.loss_and_gradient(coef.T @ self.rows.design, self.rows.design)[1]

    def _entering(self, gradient: Floats, penalty: float) -> Mask:
        """The groups that cannot stay at 0 under this gradient; never the constant's."""
        shrunk = gradient.copy()
        _proximal_map(shrunk, self.widths, penalty, self.l1_ratio)
        shrunk[0] = 0.0
        return nonzero_groups(shrunk, self.widths)

    def largest_penalty(self) -> float:
        """The penalty below which the first feature enters, by bisection."""
        gradient = self._gradient(self.null_model())
        low, high = 0.0, 2 * float(np.abs(gradient).max())
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            low, high = (middle, high) if self._entering(gradient, middle).any() else (low, middle)
        return max(high, _ROUNDING_PENALTY)

    def solve(self, penalty: float, start: Floats) -> Floats:
        """Descend on the groups in use and those that want to enter, until no other does."""
        coef, active = start.copy(), nonzero_groups(start, self.widths)
        active |= self._entering(self._gradient(coef), penalty)
        active[0] = True
        while True:
            terms = np.repeat(active, self.widths)
            design = self.rows.design if active.all() else self.rows.design[terms]
            coef[terms] = self._fista(design, self.widths[active], penalty, coef[terms])
            entering = self._entering(self._gradient(coef), penalty) & ~active
            if not entering.any():
                return coef if coef[1:].any() else self.null_model()
            active |= entering

    def _fista(self, design: Floats, widths: Ints, penalty: float, coef: Floats) -> Floats:
        """Minimise over the terms in `design` (n_terms, n_rows), starting from `coef` (n_terms, n_classes).

        This is Beck and Teboulle's FISTA, with their sequence t. The step grows each time and is halved until
        the loss is under its quadratic bound. The momentum restarts when it points uphill. Scores are linear
        in the coefficients, so they are extrapolated with them, which saves a matrix product a step.
        """
        scores, accuracy = coef.T @ design, self.tol * penalty
        terms = design.astype(np.float32 if accuracy > _SINGLE_PRECISION else np.float64, copy=False)
        lookahead, lookahead_scores, t = coef, scores, 1.0
        for _ in range(_MOST_STEPS):
            loss, gradient = self.rows.loss_and_gradient(lookahead_scores, terms)
            self._step *= _STEP_GROWTH
            while True:
                new = lookahead - self._step * gradient
                _proximal_map(new, widths, self._step * penalty, self.l1_ratio)
                move = new - lookahead
                new_scores = lookahead_scores + move.T.astype(terms.dtype) @ terms  # rounds only the change
                bound = loss + np.vdot(move, gradient + move / (2 * self._step))
                if self.rows.loss(new_scores) <= bound + _LOSS_ROUNDING * (1 + loss):
                    break
                self._step /= 2
            if np.abs(move).max() <= accuracy * self._step:
                return new
            if np.vdot(move, new - coef) < 0:
                t = 1.0
            previous, t = t, (1 + math.sqrt(1 + 4 * t**2)) / 2
            momentum = (previous - 1) / t
            lookahead = new + momentum * (new - coef)
            lookahead_scores = new_scores + momentum * (new_scores - scores)
            coef, scores = new, new_scores
        message = f"Lasso did not converge at penalty {penalty:.3g}; raise tol or the penalty"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
        return coef


def choose_penalty(solver: Solver, validation: MultinomialLoss) -> tuple[float, Floats]:
    """Lower the penalty until the validation log loss stops falling; return the best and its coefficients."""
    coef = solver.null_model()
    penalties = solver.largest_penalty() * np.geomspace(1, _SMALLEST_PENALTY, _N_PENALTIES)
    best, best_loss = (float(penalties[0]), coef), validation.loss(coef.T @ validation.design)
    n_without_gain = 0
    min_gain, before = _MIN_GAIN * best_loss, coef
    for penalty in penalties[1:].tolist():
        # Start from a linear extrapolation of the path, with 0 where that would change a sign.
        guess = np.where(coef * (2 * coef - before) > 0, 2 * coef - before, 0.0)
        before, coef = coef, solver.solve(penalty, guess)
        loss = validation.loss(coef.T @ validation.design)
        n_without_gain += 1
        if loss < best_loss - min_gain:
            best, best_loss, n_without_gain = (penalty, coef), loss, 0
        if n_without_gain == _PATIENCE:
            break
    return best
