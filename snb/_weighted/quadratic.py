"""A quadratic approximation of the loss: Newton steps, and the effect of adding or dropping a feature.

Expand the loss to second order in the intercepts b and the weights w, with gradient (g_b, g_w) and Hessian
blocks H_bb, H_bw and H_ww at the present weights w0. Minimising over the intercepts leaves, up to a constant,

    w' A w / 2 - c' w,  where  A = H_ww - H_wb inv(H_bb) H_bw  and  c = A w0 - g_w + H_wb inv(H_bb) g_b.

This is a least-squares problem, so the formulas of stepwise regression apply with no pass over the rows.
"""

from __future__ import annotations

import copy

import numpy as np

from snb._runtime.arrays import Floats, Ints, Mask
from snb._weighted.constants import (
    LONGEST_STEP_IF_WIDE,
    LOSS_TOLERANCE,
    MIN_KEPT_WEIGHT,
    MIN_SHARED_WEIGHT_RATIO,
    NUMERICAL_ZERO,
    SUFFICIENT_GAIN_IF_WIDE,
)
from snb._weighted.loss import PenalisedLoss

Moves = list[tuple[int, float]]
"""Features to add or to drop, each as its position in the pool and the expected change in the loss."""


class _ShrinkingSystem:
    """The `solution` of A w = c as one weight after another is fixed, by rank-one updates of inv(A).

    An update takes size^2 operations where a new inverse would take size^3. They are kept as the columns of a
    Cholesky factor of inv(A), so that no square matrix is rewritten.
    """

    def __init__(self, hessian: Floats, linear: Floats) -> None:
        self._inverse = np.linalg.inv(hessian)
        self._updates, self._n_fixed = np.empty(hessian.shape), 0
        self.solution, self.variances = self._inverse @ linear, self._inverse.diagonal().copy()
        self.is_free = np.ones(len(linear), dtype=bool)

    def fix(self, j: int, value: float) -> None:
        earlier = self._updates[: self._n_fixed]
        column = self._inverse[j] - earlier[:, j] @ earlier
        self.solution -= column * ((self.solution[j] - value) / column[j])
        self.variances -= column**2 / column[j]
        self._updates[self._n_fixed] = column / np.sqrt(column[j])
        self._n_fixed += 1
        self.is_free[j] = False


def _gains(descent: Floats, curvature: Floats, excluded: Mask) -> Floats:
    gains = descent**2 / (2 * np.maximum(curvature, NUMERICAL_ZERO))
    return np.where(excluded | (descent <= NUMERICAL_ZERO), -np.inf, gains)


class Quadratic:
    """The approximation over a `pool` of features, which includes the selected ones.

    Attributes
    ----------
    pool : shape (pool,)
        Feature numbers. Every other array, mask and result follows their order.
    weights : shape (pool,)
        The present weights w0; 0 for a feature that is not selected.
    hessian : shape (pool, pool)
        A, the Hessian with the intercepts profiled out.
    linear : shape (pool,)
        c, the coefficients of the linear part.
    """

    def __init__(self, loss: PenalisedLoss, pool: Ints) -> None:
        full, n = loss.hessian(pool), loss.scores.n_classes
        self.pool = pool
        self._intercept_inverse = np.linalg.inv(full[:n, :n])
        # inv(H_bb) H_bw, of shape (classes, pool): how far the best intercepts fall as each weight rises.
        self._intercept_slopes = self._intercept_inverse @ full[:n, n:]
        self.hessian = full[n:, n:] - full[n:, :n] @ self._intercept_slopes
        self.recentre(loss)
        if loss.scores.is_wide:
            descent = self.linear - self.hessian @ self.weights
            raised = np.maximum(np.abs(descent) / LONGEST_STEP_IF_WIDE - self.hessian.diagonal(), 0)
            self.hessian += np.diag(raised)
            self.linear += raised * self.weights

    def recentre(self, loss: PenalisedLoss) -> None:
        """Expand about another submodel of the pool, with its own gradient.

        The Hessian is kept, as it changes slowly and costs the most.
        """
        self._loss, self.weights = loss, loss.weights_of(self.pool)
        in_intercepts, in_weights = loss.gradient(self.pool)
        self._intercept_step = -self._intercept_inverse @ in_intercepts
        self.linear = self.hessian @ self.weights - in_weights + in_intercepts @ self._intercept_slopes

    def restrict(self, kept: Mask) -> None:
        """Reduce the pool to its `kept` features, which must include the selected ones."""
        self.pool, self.weights, self.linear = self.pool[kept], self.weights[kept], self.linear[kept]
        self.hessian = self.hessian[np.ix_(kept, kept)]
        self._intercept_slopes = self._intercept_slopes[:, kept]

    @property
    def selected(self) -> Mask:
        """A new mask of the features with a positive weight."""
        return self.weights > 0

    @property
    def required(self) -> Mask:
        """The features that `keep` names."""
        kept = self._loss.scores.kept
        return np.isin(self.pool, kept) if len(kept) else np.zeros(len(self.pool), dtype=bool)

    def solve(self, subset: Mask) -> Floats:
        """Weights that solve A w = c within `subset`, and are 0 outside it.

        While some weight is not positive, the feature with the lowest is dropped and the rest solved again.
        A required feature is not dropped, but fixed at `MIN_KEPT_WEIGHT` once it falls below that.
        """
        free, weights = np.flatnonzero(subset), np.zeros(len(subset))
        least = np.where(self.required[free], MIN_KEPT_WEIGHT, 0.0)
        hessian, linear = self.hessian[np.ix_(free, free)], self.linear[free]
        solution = np.linalg.solve(hessian, linear)
        if (solution <= least).any():
            system = _ShrinkingSystem(hessian, linear)
            while (room := np.where(system.is_free, system.solution - least, np.inf)).min() <= 0:
                lowest = int(room.argmin())
                system.fix(lowest, least[lowest])
            solution = np.where(system.is_free, system.solution, least)
        weights[free] = solution
        return weights

    def sufficient_loss(self, weights: Floats, length: float) -> float:
        """The loss that such a step must beat, by Armijo's rule; inf unless the table is wide."""
        if not self._loss.scores.is_wide:
            return np.inf
        step = length * (weights - self.weights)
        expected = step @ (self.linear - self.hessian @ (self.weights + step / 2))
        return float(self._loss.value - SUFFICIENT_GAIN_IF_WIDE * expected + LOSS_TOLERANCE)

    def step_towards(self, weights: Floats, length: float = 1.0) -> PenalisedLoss:
        """Evaluate the true loss at a share `length` of the way to `weights` and their best intercepts."""
        step = weights - self.weights
        intercept_step = self._intercept_step - self._intercept_slopes @ step
        intercepts = self._loss.submodel.intercepts + length * intercept_step
        reached = self.weights + length * step
        return PenalisedLoss(self._loss.scores, self.pool[reached > 0], reached[reached > 0], intercepts)

    def gains_from_adding(self) -> Floats:
        """How far the loss would fall on adding each feature j to the selected set S and refitting.

        The gain is u^2 / (2 v), half the score statistic, for u = c_j - A_jS inv(A_SS) c_S and
        v = A_jj - A_jS inv(A_SS) A_Sj. It is -inf if j is selected, or if its weight u / v is not positive.
        """
        _, descent, curvature = self._given_selected()
        return _gains(descent, curvature, self.selected)

    def _given_selected(self) -> tuple[Floats, Floats, Floats]:
        """inv(A_SS) A_Sj of shape (selected, pool), and each feature's u and v."""
        selected = self.selected
        cross = self.hessian[selected]
        regression = np.linalg.inv(cross[:, selected]) @ cross
        descent = self.linear - self.linear[selected] @ regression
        return regression, descent, self.hessian.diagonal() - np.einsum("ij,ij->j", cross, regression)

    def best_moves(self, adding: bool, most: int) -> Moves:
        """Up to `most` additions or removals in a row, each the best given those before it."""
        return self._best_additions(most) if adding else self._best_removals(most)

    def _best_additions(self, most: int) -> Moves:
        """Each addition is a rank-one update of u and v, as in a pivoted Cholesky factorisation."""
        regression, descent, curvature = self._given_selected()
        selected, taken = self.selected, self.selected
        updates = np.empty((most, len(self.pool)))
        moves: Moves = []
        while len(moves) < most and (gains := _gains(descent, curvature, taken)).max() > -np.inf:
            j, earlier = int(gains.argmax()), updates[: len(moves)]
            column = self.hessian[j] - self.hessian[j, selected] @ regression - earlier[:, j] @ earlier
            pivot = max(column[j], NUMERICAL_ZERO)
            descent, curvature = descent - column * (descent[j] / pivot), curvature - column**2 / pivot
            updates[len(moves)], taken[j] = column / np.sqrt(pivot), True
            moves.append((j, -gains[j]))
        return moves

    def _best_removals(self, most: int) -> Moves:
        positions = np.flatnonzero(self.selected)
        system = _ShrinkingSystem(self.hessian[np.ix_(positions, positions)], self.linear[positions])
        is_optional = ~self.required[positions]
        moves: Moves = []
        while len(moves) < most and len(possible := np.flatnonzero(system.is_free & is_optional)):
            costs = np.maximum(system.solution[possible], 0) ** 2 / (2 * system.variances[possible])
            cheapest = int(possible[costs.argmin()])
            system.fix(cheapest, 0.0)
            moves.append((int(positions[cheapest]), costs.min()))
        return moves

    def costs_of_dropping(self) -> Floats:
        """How far the loss would rise on dropping each feature j from the selected set S and refitting.

        The cost is w_j^2 / (2 inv(A_SS)_jj), half the Wald statistic, at the best weights w = inv(A_SS) c_S.
        It is 0 if w_j is negative, and inf if j is not selected.
        """
        selected, costs = self.selected, np.full(len(self.pool), np.inf)
        inverse = np.linalg.inv(self.hessian[np.ix_(selected, selected)])
        costs[selected] = np.maximum(inverse @ self.linear[selected], 0) ** 2 / (2 * inverse.diagonal())
        return costs


class SharedWeightQuadratic(Quadratic):
    """The approximation for `weighted=False`, where the selected features share one weight.

    For a subset with indicator m, the best weight is c'm / m'Am, and it lowers the loss by (c'm)^2 / (2 m'Am)
    from that of no features.
    """

    def solve(self, subset: Mask) -> Floats:
        """The best shared weight within `subset`, unless that is far below the present one; 0 outside it."""
        if not subset.any():
            return np.zeros(len(subset))
        best = self.linear[subset].sum() / self.hessian[np.ix_(subset, subset)].sum()
        return np.where(subset, max(best, self.weights.max() * MIN_SHARED_WEIGHT_RATIO), 0.0)

    def step_towards(self, weights: Floats, length: float = 1.0) -> PenalisedLoss:
        """Change the subset at once, and move only the shared weight by the share `length`.

        A partial step in each weight would leave an added or dropped feature with a weight of its own.
        """
        present = self.weights.max(initial=0)
        if present == 0:
            return super().step_towards(weights, length)
        shared = present + length * (weights.max() - present)
        return super().step_towards(np.where(weights > 0, shared, 0.0))

    def _gains_from_changing(self, sign: int) -> Floats:
        """The rise in (c'm)^2 / (2 m'Am) on adding `sign`, 1 or -1, to each entry of m in turn."""
        selected = self.selected
        cross = self.hessian[selected].sum(axis=0)
        descent, curvature = self.linear[selected].sum(), cross[selected].sum()
        new_descent = descent + sign * self.linear
        new_curvature = curvature + 2 * sign * cross + self.hessian.diagonal()
        before = max(descent, 0) ** 2 / max(curvature, NUMERICAL_ZERO)
        after = np.maximum(new_descent, 0) ** 2 / np.maximum(new_curvature, NUMERICAL_ZERO)
        return (after - before) / 2

    def gains_from_adding(self) -> Floats:
        """-inf for a feature that is selected, has no effect, or would leave no positive shared weight."""
        has_no_effect = np.abs(self.linear) <= NUMERICAL_ZERO
        leaves_no_weight = self.linear + self.linear[self.selected].sum() <= NUMERICAL_ZERO
        excluded = self.selected | has_no_effect | leaves_no_weight
        return np.where(excluded, -np.inf, self._gains_from_changing(1))

    def costs_of_dropping(self) -> Floats:
        """inf for a feature that is not selected. With a shared weight, a cost can be negative."""
        return np.where(self.selected, -self._gains_from_changing(-1), np.inf)

    def best_moves(self, adding: bool, most: int) -> Moves:
        """No inverse is needed here, so each move is ranked afresh on a copy that has made those before."""
        after = copy.copy(self)
        after.weights = self.weights.copy()
        moves: Moves = []
        while len(moves) < most:
            changes = -after.gains_from_adding() if adding else after.costs_of_dropping()
            changes[self.required] = np.inf
            if changes[j := int(changes.argmin())] == np.inf:
                break
            after.weights[j] = 1.0 if adding else 0.0
            moves.append((j, changes[j]))
        return moves
