"""The selection path: the best submodel of each size, by forward selection and then backward elimination.

A move adds or drops one feature. The quadratic approximation ranks the possible moves, and only the best are
evaluated on the rows. A large model makes a batch of moves between two evaluations, so its path leaves out
sizes.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from snb._runtime.arrays import Ints, Mask
from snb._weighted import constants
from snb._weighted.loss import PenalisedLoss, Submodel, feature_cost
from snb._weighted.quadratic import Quadratic, SharedWeightQuadratic
from snb._weighted.scores import OutOfFoldScores


def _newton_step(quadratic: Quadratic, subset: Mask, ceiling: float) -> PenalisedLoss:
    """A Newton step on a `subset` of the pool: the longest with a loss below `ceiling`, else the shortest."""
    weights = quadratic.solve(subset)
    for length in constants.STEP_LENGTHS:
        loss = quadratic.step_towards(weights, length)
        if ceiling == np.inf or loss.value < min(ceiling, quadratic.sufficient_loss(weights, length)):
            break
    return loss


def _has_converged(expected: float, miss: float, loss: float) -> bool:
    """Whether a Newton step that changed the loss by `expected`, give or take `miss`, left little to gain.

    If the miss is the cubic term of the loss along the step, the next step gains (3 miss)^2 / (4 expected).
    """
    tolerance = constants.LOSS_TOLERANCE + constants.UNCHECKED_LOSS_TOLERANCE * loss
    return (3 * miss) ** 2 < 4 * abs(expected) * tolerance


def _converge(loss: PenalisedLoss, approximate: type[Quadratic]) -> PenalisedLoss:
    """Minimise over the features that `loss` has, by Newton's method with a new Hessian at each step."""
    for _ in range(constants.MAX_NEWTON_STEPS):
        quadratic = approximate(loss, loss.submodel.features)
        stepped = _newton_step(quadratic, quadratic.selected, loss.value + constants.LOSS_TOLERANCE)
        gain = loss.value - stepped.value
        if gain > 0:
            loss = stepped
        if gain < constants.LOSS_TOLERANCE + constants.RELATIVE_LOSS_TOLERANCE * loss.value:
            break
    return loss


class _StepwiseSearch:
    """A search from the kept features. `best` has the submodel of least loss seen at each size."""

    def __init__(self, scores: OutOfFoldScores, weighted: bool, limit: int) -> None:
        self._scores, self._limit = scores, limit
        self._batches_from = constants.BATCHES_FROM if limit > constants.BATCHES_FROM else math.inf
        if scores.is_wide:
            self._batches_from = constants.BATCHES_FROM_IF_WIDE
        self._approximate = Quadratic if weighted else SharedWeightQuadratic
        weights = np.full(len(scores.kept), constants.MIN_KEPT_WEIGHT)
        self._loss = PenalisedLoss(scores, scores.kept, weights, scores.log_prior)
        if len(scores.kept):
            self._loss = _converge(self._loss, self._approximate)
        self.best = {self._current.size: self._current}

    @property
    def _current(self) -> Submodel:
        return self._loss.submodel

    def _moves_per_hessian(self) -> int:
        return 1 + self._current.size // constants.FEATURES_PER_EXTRA_MOVE

    def _shortlist(self, length: int = constants.SHORTLIST_SIZE) -> Ints:
        """The selected features, and the candidates along which the loss falls most steeply.

        Each gradient is divided by the root mean square of its feature's scores, to put them on one scale.
        """
        candidates, selected = self._scores.candidates, self._current.features
        if len(candidates) <= length:
            return candidates
        others = np.setdiff1d(candidates, selected)
        _, gradient = self._loss.gradient(others)
        steepest_first = np.argsort(gradient / np.sqrt(self._scores.mean_square[others]), kind="stable")
        return np.union1d(others[steepest_first[:length]], selected)

    def _quadratic_for_adding(self) -> Quadratic:
        """A new approximation over the selected features and the shortlisted ones with the largest gains."""
        quadratic = self._approximate(self._loss, self._shortlist())
        n_followed = constants.POOL_SIZE + self._current.size // constants.FEATURES_PER_EXTRA_POOL_PLACE
        kept = quadratic.selected
        kept[np.argsort(-quadratic.gains_from_adding(), kind="stable")[:n_followed]] = True
        quadratic.restrict(kept)
        return quadratic

    def _move(self, quadratic: Quadratic, adding: bool) -> bool:
        """Add or drop the feature that leaves the lowest loss; return False if none can be.

        One Newton step refits the weights, or Newton's method in full where the approximation is rough. A
        small model tries the next moves too, unless they are expected to be worse beyond doubt.
        """
        changes = -quadratic.gains_from_adding() if adding else quadratic.costs_of_dropping()
        changes[quadratic.required] = np.inf
        n_trials = constants.SMALL_MODEL_TRIALS if self._current.size < constants.SMALL_MODEL_SIZE else 1
        before, best, widest_miss = self._loss.value, None, 0.0
        for position in np.argsort(changes, kind="stable")[:n_trials]:
            expected = changes[position]
            if expected == np.inf:
                break
            doubt = constants.DOUBT_IN_MISSES * widest_miss + constants.DOUBT_SHARE * abs(expected)
            if best is not None and before + expected - doubt > best.value:
                break
            subset = quadratic.selected
            subset[position] = adding
            # Dropping is expected to raise the loss, and only a full step takes the weight to 0.
            trial = _newton_step(quadratic, subset, ceiling=before if adding else np.inf)
            miss = abs(trial.value - before - expected)
            is_small = trial.submodel.size <= constants.SMALL_MODEL_SIZE
            is_large_change = abs(before - trial.value) > constants.LARGE_LOSS_CHANGE * before
            if (is_small or is_large_change) and not _has_converged(expected, miss, trial.value):
                trial = _converge(trial, self._approximate)
            widest_miss = max(widest_miss, abs(trial.value - before - expected))
            if best is None or trial.value < best.value:
                best = trial
        if best is None:
            return False
        self._go_to(best)
        return True

    def _go_to(self, loss: PenalisedLoss) -> None:
        self._loss, size = loss, loss.submodel.size
        if size not in self.best or self._current.loss < self.best[size].loss:
            self.best[size] = self._current

    def _batch(self, adding: bool, bound: float) -> int:
        """Make a batch of moves towards the size `bound`, and return their number. None passes the limit."""
        size, before = self._current.size, self._loss.value
        if min(size, bound) < self._limit < max(size, bound):
            bound = self._limit
        most, least = (max(1, size // each) for each in constants.FEATURES_PER_BATCHED_MOVE)
        pool = self._current.features
        if adding:
            pool = self._shortlist(
                max(constants.SHORTLIST_SIZE, constants.SHORTLISTED_PER_BATCHED_MOVE * most)
            )
        quadratic = self._approximate(self._loss, pool)
        moves = quadratic.best_moves(adding, int(min(most, abs(bound - size))))
        if not moves:
            return 0
        cost = feature_cost(self._scores.size, self._scores.n_classes)
        criteria = np.cumsum([change + (cost if adding else -cost) for _, change in moves])
        if criteria.min() < 0:
            moves = moves[: max(int(criteria.argmin()) + 1, least)]

        subset = quadratic.selected
        subset[[position for position, _ in moves]] = adding
        trial = _newton_step(quadratic, subset, ceiling=before if adding else np.inf)
        if abs(before - trial.value) > constants.LARGE_LOSS_CHANGE * before:
            trial = _converge(trial, self._approximate)
        self._go_to(trial)
        return len(moves)

    def _additions(self, max_size: int) -> Iterator[int]:
        """Add features for as long as any can be added, and yield the number of moves at each evaluation."""
        while True:
            if self._current.size >= self._batches_from:
                if not (n_moves := self._batch(adding=True, bound=max_size)):
                    return
                yield n_moves
                continue
            quadratic = self._quadratic_for_adding()
            for move in range(self._moves_per_hessian()):
                if move > 0:
                    quadratic.recentre(self._loss)
                if not self._move(quadratic, adding=True):
                    if move == 0:
                        return
                    break  # this pool is used up, but a new one may have a feature to add
                yield 1

    def forward_selection(self, max_size: int) -> None:
        """Add features until `max_size`, until none can be added, or until the criterion stops falling."""
        lowest_criterion, moves_without_gain = self._current.criterion, 0
        for n_moves in self._additions(max_size):
            if self._current.criterion < lowest_criterion - constants.LOSS_TOLERANCE:
                moves_without_gain = 0
            else:
                moves_without_gain += n_moves
            lowest_criterion, size = min(lowest_criterion, self._current.criterion), self._current.size
            patience = constants.PATIENCE + size // constants.FEATURES_PER_EXTRA_PATIENCE
            if moves_without_gain > patience or size >= max_size:
                return

    def _best_allowed(self) -> Submodel:
        allowed = (submodel for size, submodel in self.best.items() if size <= self._limit)
        return min(allowed, key=lambda submodel: submodel.criterion)

    def backward_elimination(self) -> None:
        """Drop features down to one. This removes early choices that later ones have made redundant.

        With many rows it ends once no smaller subset can be chosen, and those sizes stay as first found.
        """
        while self._current.size > self._batches_from:
            if not self._batch(adding=False, bound=self._batches_from):
                return
        while self._current.size > 1:
            is_past_best = (
                self._current.loss > self._best_allowed().criterion and self._current.size <= self._limit
            )
            if is_past_best and self._scores.n_rows >= constants.MANY_ROWS:
                return
            quadratic = self._approximate(self._loss, self._current.features)
            for move in range(self._moves_per_hessian()):
                if move > 0:
                    quadratic.recentre(self._loss)
                if not self._move(quadratic, adding=False):
                    return

    def converge_best(self) -> None:
        """Fit the best submodel within the limit in full, as a step can seem to have converged by chance."""
        best = self._best_allowed()
        if 0 < best.size < self._batches_from:
            loss = PenalisedLoss(self._scores, best.features, best.weights, best.intercepts)
            self._go_to(_converge(loss, self._approximate))


def _unselected(scores: OutOfFoldScores, best: Submodel, limit: int) -> list[Submodel]:
    """The submodel of all features under one weight, if it is clearly better than the `best` selected one.

    When nearly all of many weak features matter, selection keeps those that look strong by chance. Their loss
    is then too low, by about a nat each, and leaves the others nothing to explain. Using them all selects
    nothing, so its criterion is credited with that optimism.
    """
    features = np.union1d(np.flatnonzero(scores.z_statistics > -np.inf), scores.kept)
    n_weak = np.count_nonzero(scores.z_statistics[best.features] < constants.WEAK_Z_STATISTIC)
    credit = constants.SELECTION_OPTIMISM * n_weak - constants.SPARSITY_MARGIN
    if credit <= 0 or not best.size < len(features) <= min(limit, constants.MAX_UNSELECTED_FEATURES):
        return []
    one_prior = replace(scores, precision=scores.precision / len(features))  # for the one weight
    weights = np.full(len(features), best.weights.sum() / len(features))
    whole = _converge(
        PenalisedLoss(one_prior, features, weights, best.intercepts), SharedWeightQuadratic
    ).submodel
    criterion = whole.criterion - credit
    return [replace(whole, criterion=criterion)] if criterion < best.criterion else []


def selection_path(scores: OutOfFoldScores, weighted: bool, max_features: int | None) -> list[Submodel]:
    """The best submodel found at each size from 0, up to `max_features` or a little past the best size."""
    limit = scores.n_features if max_features is None else max_features
    search = _StepwiseSearch(scores, weighted, limit)
    search.forward_selection(max_size=constants.OVERSHOOT_FACTOR * limit + constants.OVERSHOOT_FEATURES)
    search.backward_elimination()
    search.converge_best()
    path = [search.best[size] for size in sorted(search.best) if size <= limit]
    return path + _unselected(scores, min(path, key=lambda submodel: submodel.criterion), limit)
