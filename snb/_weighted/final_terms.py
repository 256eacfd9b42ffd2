"""The chosen candidate as terms of the public model.

Any table of additive scores s[cell, class] can be written as weight * log P(cell | class), plus a number for
each cell and a number for each class. The first changes no probability, and the second joins the intercepts.
So a jointly fitted model is stored, read and exported as a naive Bayes is.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from snb._binning.discretize import bin_numbers
from snb._data.table import Table
from snb._model.terms import Bins, Term
from snb._runtime.arrays import Floats, Ints, Mask
from snb._weighted import constants
from snb._weighted.folds import FoldPlan
from snb._weighted.grids import Grid
from snb._weighted.joint import Candidate
from snb._weighted.tables import FeatureTable


@dataclass(frozen=True, eq=False)
class TermScores:
    """A term's `scores` (bins..., classes) and `rows` (bins...), with the `cuts` of each feature."""

    cuts: tuple[Floats | None, ...]
    scores: Floats
    rows: NDArray[Any]


def _containing(cuts: Floats, finer: Floats) -> Ints:
    """The bin under `cuts` of each bin under `finer`, which has all of them; the last is the missing one."""
    return np.append(np.searchsorted(cuts, finer), [len(cuts), len(cuts) + 1])


def _added(
    counted: FeatureTable, weight: float, correction: TermScores, values: Floats, plan: FoldPlan
) -> TermScores:
    """A weighted table plus its correction. A table on MDLP's bins gets the cuts of both."""
    scores, (fine,) = weight * np.log(counted.probabilities), correction.cuts
    if counted.cuts is None or fine is None:
        return TermScores((None,), scores + correction.scores, correction.rows)
    if np.array_equal(counted.cuts, fine):
        return TermScores((fine,), scores + correction.scores, correction.rows)
    cuts = np.union1d(counted.cuts, fine)
    scores = scores[_containing(counted.cuts, cuts)] + correction.scores[_containing(fine, cuts)]
    rows = plan.rows_by_cell(bin_numbers(values, cuts) % len(scores), len(scores))
    return TermScores((cuts,), scores, rows)


def _unseen_bins(term: TermScores, axis: int) -> Mask:
    """Which levels of one feature have no training row, and in the last place whether none was missing."""
    rows = np.moveaxis(term.rows, axis, 0)
    unseen = rows.reshape(len(rows), -1).sum(axis=1) == 0
    if term.cuts[axis] is not None:
        unseen[:-1] = False
    return unseen


def as_probabilities(term: TermScores, weight: float, prior: Floats) -> tuple[Floats, Floats]:
    """P(cell | class) in the shape of the scores, and what each class's intercept takes over.

    The numbers for the cells are free. They are found by iterative proportional fitting, so that the table
    implies each cell's real share of the rows.

    A feature that was never missing in training is skipped when it is: its missing bin is the sum of its
    other bins, which for a term of one feature is 1. A level without rows is treated as missing.
    """
    sizes = np.maximum(term.rows, constants.EMPTY_BIN_ROWS)
    unseen = [_unseen_bins(term, axis) for axis in range(sizes.ndim)]
    for axis, never_seen in enumerate(unseen):
        np.moveaxis(sizes, axis, 0)[never_seen] = 0
    shares = sizes / sizes.sum()

    odds = np.exp((term.scores - term.scores.max(axis=-1, keepdims=True)) / weight)
    factors = np.ones(len(prior))
    for _ in range(constants.PROPORTIONAL_FITTING_ROUNDS):
        masses = odds * (shares / (odds @ (factors * prior)))[..., None]
        factors = 1 / masses.reshape(-1, len(prior)).sum(axis=0)
    probabilities = masses * factors

    for axis, never_seen in enumerate(unseen):
        bins = np.moveaxis(probabilities, axis, 0)
        bins[never_seen] = bins.sum(axis=0) if never_seen[-1] else bins[-1]
    if all(never_seen[-1] for never_seen in unseen):  # exactly 1, whatever the sums' rounding
        probabilities[np.ix_(*unseen)] = 1.0
    return probabilities, -weight * np.log(factors)


def _correction(grid: Grid, change: Floats, plan: FoldPlan) -> TermScores:
    rows = plan.rows_by_cell(grid.cells(), len(change)).reshape(grid.shape)
    return TermScores(tuple(axis.cuts for axis in grid.axes), change.reshape(*grid.shape, -1), rows)


def final_terms(
    candidate: Candidate,
    tables: Sequence[FeatureTable] | Mapping[int, FeatureTable],
    table: Table,
    plan: FoldPlan,
) -> tuple[list[Term], Floats]:
    """The terms, single features first, and the intercepts, which leave out the log prior.

    A corrected table keeps the weight of the counted one. A term that was never counted has the weight 1.
    """
    counted, schema, prior = candidate.counted, table.schema, plan.folds.prior
    weights = {
        (j,): weight for j, weight in zip(counted.features.tolist(), counted.weights.tolist(), strict=True)
    }
    corrections = {
        grid.features: _correction(grid, change, plan) for grid, change in candidate.corrections.items()
    }
    terms, intercepts = [], counted.intercepts - np.log(prior)
    for features in sorted({*weights, *corrections}, key=lambda features: (len(features), features)):
        own, weight = tables[features[0]], weights.get(features, 1.0)
        if features in corrections:
            term = corrections[features]
            if features in weights:
                term = _added(own, weight, term, table.column(features[0])[plan.training], plan)
            weight = max(weight, float(np.ptp(term.scores, axis=-1).max()) / constants.WIDEST_LOG_RATIO)
            probabilities, rest = as_probabilities(term, weight, prior)
            cuts, rows, intercepts = term.cuts, term.rows, intercepts + rest
        else:
            cuts, rows, probabilities = (own.cuts,), own.rows, own.probabilities
            if plan.sample_weights is not None:  # it counted in other units
                values = table.column(features[0])[plan.training]
                codes = values if own.cuts is None else bin_numbers(values, own.cuts)
                rows = plan.rows_by_cell(codes % len(rows), len(rows))
        bins = tuple(Bins(each, schema.levels[j]) for each, j in zip(cuts, features, strict=True))
        terms.append(Term(tuple(schema.names[j] for j in features), bins, rows, probabilities, weight))
    return terms, intercepts
