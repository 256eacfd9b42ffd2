"""Refitting one copy of the model on few bins, with special values apart, under monotone constraints.

This is backfitting. A Newton step on one term is a weighted least-squares problem in its cells, so it can be
followed by the nearest monotone table, and by the best grouping of its bins. Each term so gets the cuts that
suit the other terms' bins.

The model that comes in is already smoothed and shrunk as far as held-out rows advised. A fit to the labels
alone would undo that, so the targets are that model's probabilities, mixed with the labels if bins are few.

A pair is monotone by itself, in each bin of its other feature. So the sum of the terms is, for every row.
"""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from snb._binning.coarse import group_levels, group_neighbours, group_sums
from snb._binning.monotone import nearest_monotone
from snb._runtime.arrays import Codes, Floats, Ints, Mask
from snb._runtime.compiling import kernel
from snb._weighted import constants
from snb._weighted.parts import Columns, Part, margin, n_ordinary, with_other_bins
from snb._weighted.round_cuts import CutRounder


@kernel
def sum_derivatives(
    cells: Codes, probabilities: Floats, targets: Floats, weights: Floats, slopes: Floats, curvatures: Floats
) -> None:
    """Add each row's weighted residual and curvature to its cell; both sums are (cells, classes)."""
    for i in range(len(cells)):
        cell = np.uint64(cells[i])
        for k in range(targets.shape[1]):
            p = probabilities[i, k]
            slopes[cell, k] += weights[i] * (targets[i, k] - p)
            curvatures[cell, k] += weights[i] * p * (1.0 - p)


@kernel
def multiply_odds(cells: Codes, factors: Floats, probabilities: Floats) -> None:
    """Update `probabilities` (rows, classes) by `factors` (cells, classes), without an exponential a row."""
    for i in range(len(cells)):
        cell, total = np.uint64(cells[i]), 0.0
        for k in range(factors.shape[1]):
            probabilities[i, k] *= factors[cell, k]
            total += probabilities[i, k]
        for k in range(factors.shape[1]):
            probabilities[i, k] /= total


@dataclass(frozen=True, eq=False)
class Problem:
    """What a copy is fitted to, and under which rules.

    Attributes
    ----------
    labels : shape (rows, classes)
        1 for the row's class, and otherwise 0.
    weights : shape (rows,)
        0 for the rows that this copy does not train on.
    scales : shape (features,)
        The share of those weights that is independent evidence on each feature.
    has_order : shape (features,)
        Whether only neighbouring bins may be joined.
    signs
        1 or -1 for each monotone feature.
    bin_cost
        The nats that a bin must gain.
    required
        The features of the terms that stay even if they gain nothing.
    """

    columns: Columns
    labels: Floats
    weights: Floats
    scales: Floats
    has_order: Mask
    signs: Mapping[int, int]
    max_bins: int | None
    bin_cost: float
    required: Container[tuple[int, ...]]
    rounder: CutRounder


class Refit:
    """The `parts` of a copy as they change, beside `fixed` ones. The first part is the intercepts."""

    def __init__(self, problem: Problem, parts: list[Part], fixed: Sequence[Part] = ()) -> None:
        self._problem, self.fixed, self._targets = problem, fixed, problem.labels
        self._fixed_scores = self._sum_of(fixed)
        self.parts = [
            replace(each, scores=each.scores - each.scores.mean(-1, keepdims=True)) for each in parts
        ]
        self._locate()

    def _sum_of(self, parts: Sequence[Part]) -> Floats:
        out = np.zeros(self._targets.shape)
        for part in parts:
            out += part.flat[part.cells(self._problem.columns, len(out))]
        return out

    def _present_probabilities(self) -> Floats:
        return self._probabilities

    def _aim_at(self, targets: Floats) -> None:
        self._targets = targets

    def _locate(self) -> None:
        """Find the rows' cells and probabilities afresh, after the bins have changed."""
        self._cells = [part.cells(self._problem.columns, len(self._targets)) for part in self.parts]
        self._probabilities = np.ascontiguousarray(softmax(np.asfortranarray(self.scores()), axis=1))

    def scores(self) -> Floats:
        """The sum of all the parts, of shape (rows, classes)."""
        total = self._fixed_scores.copy()
        for part, cells in zip(self.parts, self._cells, strict=True):
            total += part.flat.take(cells, axis=0)
        return total

    def _rows(self, t: int) -> Floats:
        return self.parts[t].totals(self._cells[t], self._problem.weights)

    def _derivatives(self, t: int) -> Floats:
        """The residuals and curvatures in part t's cells, of shape (2, cells, classes)."""
        sums = np.zeros((2, *self.parts[t].flat.shape))
        sum_derivatives(self._cells[t], self._probabilities, self._targets, self._problem.weights, *sums)
        return sums

    def _add(self, t: int, change: Floats) -> None:
        """Update the probabilities for a `change` (cells, classes) in part t's scores."""
        multiply_odds(self._cells[t], np.exp(change), self._probabilities)

    def _newton(self, t: int, centre: Floats, precision: float) -> tuple[Floats, Floats]:
        """Where a Newton step takes part t's scores under a ridge about `centre`, and each score's weight.

        All classes move at once, so the curvature is scaled as in `FoldModels.propose`.
        """
        scores, n_classes = self.parts[t].scores, self._targets.shape[1]
        slopes, curvatures = self._derivatives(t).reshape(2, *scores.shape)
        slopes = slopes + precision * (centre - scores)
        curvatures = curvatures * n_classes / (n_classes - 1) + precision
        curvatures = np.maximum(curvatures, np.abs(slopes) / constants.LONGEST_REFIT_STEP)
        return scores + slopes / curvatures, curvatures

    def _monotone(self, t: int, scores: Floats, weights: Floats) -> Floats:
        if not (trends := self.parts[t].trends(self._problem.signs)):
            return scores
        half_log_odds = nearest_monotone(scores[..., 1], weights[..., 1], trends)
        return np.stack([-half_log_odds, half_log_odds], axis=-1)

    def _move(self, t: int, scores: Floats, weights: Floats) -> float:
        """Give part t these scores, and return the size of the move in nats."""
        change = scores - self.parts[t].scores
        self._add(t, change.reshape(-1, change.shape[-1]))
        self.parts[t] = replace(self.parts[t], scores=scores)
        return float(np.sum(weights * np.square(change))) / 2

    def _fit(self, free: Mapping[int, Mask | bool], precisions: tuple[float, ...], constrained: bool) -> None:
        """Fit the `free` cells of some parts, under a ridge about their present scores.

        `precisions` has one for the intercepts, one for a term of one feature, and one for a pair.
        """
        centres = {t: self.parts[t].scores for t in free}
        tolerance = constants.REFIT_TOLERANCE * self._problem.bin_cost
        for _ in range(constants.MAX_REFIT_SWEEPS):
            moved = 0.0
            for t, is_free in free.items():
                scores, weights = self._newton(t, centres[t], precisions[len(self.parts[t].features)])
                scores = np.where(is_free, scores, centres[t])
                moved += self._move(t, self._monotone(t, scores, weights) if constrained else scores, weights)
            if moved < tolerance:
                break

    def _fit_all(self) -> None:
        self._fit(dict.fromkeys(range(len(self.parts)), True), constants.REFIT_PRECISIONS, constrained=True)

    def _separate_special_values(self) -> None:
        """So far they have counted as missing. Their cells, and the missing value's, now meet the labels."""
        free: dict[int, Mask | bool] = {}
        for t, part in enumerate(self.parts):
            is_free = np.zeros(part.scores.shape, dtype=bool)
            for axis, bins in enumerate(part.bins):
                if bins.special and margin(self._rows(t), axis)[n_ordinary(bins) : -1].any():
                    is_free.swapaxes(0, axis)[n_ordinary(bins) :] = True
                    free[t] = is_free
        self._fit(free, constants.SPECIAL_PRECISIONS, constrained=False)

    def _groups(self, t: int, axis: int, scores: Floats, weights: Floats, has_rows: Mask) -> Ints:
        """The best groups of the ordinary bins along one axis.

        A bin without rows joins its neighbour, or if there is no order the missing value.
        """
        problem, part = self._problem, self.parts[t]
        j, groups = part.features[axis], np.full(len(has_rows), -1)
        if not has_rows.any():
            return groups if part.bins[axis].cuts is None else groups + 1
        tables = (each.swapaxes(0, axis)[np.flatnonzero(has_rows)] for each in (scores, weights))
        values, sizes = (table.reshape(len(table), -1) for table in tables)
        has_order = problem.has_order[j] or j in problem.signs
        group = group_neighbours if has_order else group_levels
        cost = problem.bin_cost * len(part.features) / problem.scales[j]
        groups[has_rows] = group(values, sizes, problem.max_bins or len(values), cost)
        return np.maximum.accumulate(np.maximum(groups, 0)) if has_order else groups

    def _coarse_step(self, t: int, centre: Floats, rows: Floats) -> tuple[Part | None, Floats]:
        """Move part t to the best table of few bins. Return that, unless it does not pay, and its mean."""
        fine = self.parts[t]
        scores, fine_weights = self._newton(t, centre, constants.GROUPING_PRECISION)
        coarse, weights, where = (
            replace(fine, scores=self._monotone(t, scores, fine_weights)),
            fine_weights,
            [],
        )
        for axis, bins in enumerate(fine.bins):
            groups = self._groups(t, axis, coarse.scores, weights, margin(rows, axis)[: n_ordinary(bins)] > 0)
            coarse = coarse.joined(axis, groups, weights)
            where.append(with_other_bins(groups, len(bins)))
            weights, rows = group_sums(weights, where[-1], axis), group_sums(rows, where[-1], axis)
        mean = np.average(coarse.flat, axis=0, weights=weights.reshape(coarse.flat.shape))
        gain = np.sum(weights * np.square(coarse.scores - mean)) / 2
        cost = self._problem.bin_cost * min(int(np.count_nonzero(rows)), sum(coarse.shape))
        if gain <= cost and fine.features not in self._problem.required:
            self._move(t, np.broadcast_to(mean, scores.shape), fine_weights)
            return None, mean
        self._move(t, coarse.scores[np.ix_(*where)], fine_weights)
        return coarse, mean

    def _coarsen(self) -> None:
        """Give each term few bins, and drop those whose bins do not pay."""
        terms = range(1, len(self.parts))
        centres, rows = [part.scores for part in self.parts], {t: self._rows(t) for t in terms}
        for _ in range(constants.GROUPING_SWEEPS):
            found = [self._coarse_step(t, centres[t], rows[t]) for t in terms]
        intercepts = self.parts[0].scores + sum(mean for part, mean in found if part is None)
        self.parts = [replace(self.parts[0], scores=intercepts), *(part for part, _ in found if part)]
        self._locate()

    def _round_axis(self, t: int, axis: int) -> None:
        problem, before = self._problem, self._cells[t]
        part = self.parts[t] = problem.rounder.rounded(
            self.parts[t], axis, before, self._probabilities, self._targets, problem.weights
        )
        self._cells[t] = part.cells(problem.columns, len(before))
        moved = np.flatnonzero(self._cells[t] != before)
        odds = self._probabilities[moved] * np.exp(
            part.flat[self._cells[t][moved]] - part.flat[before[moved]]
        )
        self._probabilities[moved] = odds / odds.sum(axis=1, keepdims=True)

    def _round_cuts(self) -> None:
        for t, part in enumerate(self.parts):
            for axis, bins in enumerate(part.bins):
                if bins.cuts is not None:
                    self._round_axis(t, axis)

    def _join_ties(self) -> None:
        """Join the neighbours that a constraint has made equal, and drop a term that it has made flat."""
        parts, intercepts = [], self.parts[0].scores
        for t, part in enumerate(self.parts[1:], start=1):
            trends = part.trends(self._problem.signs)
            seen = part.scores[self._rows(t) > 0]
            if trends and (seen == seen[:1]).all() and part.features not in self._problem.required:
                intercepts = intercepts + seen[:1].sum(axis=0)
                continue
            for axis, n_bins, _ in trends:
                lines = part.scores.swapaxes(0, axis)[:n_bins].reshape(n_bins, -1)
                groups = np.append(0, np.cumsum(np.diff(lines, axis=0).any(axis=1)))
                part = part.joined(axis, groups, np.ones(part.scores.shape))
            parts.append(part)
        self.parts = [replace(self.parts[0], scores=intercepts), *parts]
        self._locate()

    def run(self) -> None:
        """Apply the options to every part. The intercepts are left to fit the labels."""
        problem = self._problem
        if len(self.parts) > 1:
            self._separate_special_values()
            self._aim_at(self._present_probabilities().copy())
            if problem.max_bins:
                self._coarsen()
                self._aim_at(self._targets + constants.LABEL_SHARE * (problem.labels - self._targets))
                self._round_cuts()
            self._fit_all()
            if problem.signs:
                self._join_ties()
        self._aim_at(problem.labels)
        self._fit({0: True}, constants.REFIT_PRECISIONS, constrained=False)
