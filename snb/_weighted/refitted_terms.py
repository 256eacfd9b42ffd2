"""A refitted candidate as terms of the public model."""

from __future__ import annotations

import numpy as np

from snb._binning.monotone import along
from snb._data.table import Table
from snb._model.terms import Term
from snb._runtime.arrays import Floats, Ints
from snb._weighted import constants
from snb._weighted.final_terms import TermScores, as_probabilities
from snb._weighted.folds import FoldPlan
from snb._weighted.parts import Part, margin, n_ordinary
from snb._weighted.rebinning import RefittedCandidate


def _to_write(part: Part, rows: Ints, signs: dict[int, int]) -> TermScores:
    """The part's scores, with rows that are 0 only for the bins that are to be treated as missing.

    An interval or a level of a monotone feature keeps its place even without rows. In a pair, any other
    such bin takes the mean of the scores, since the mean of the probabilities need not be monotone.
    """
    scores, sizes = part.scores.copy(), rows.astype(np.float64)
    for trend in part.trends(signs):
        along(scores[..., 1], trend).T[...] += constants.LEAST_RISE * np.arange(trend.n_bins)
    for axis, (j, bins) in enumerate(zip(part.features, part.bins, strict=True)):
        totals = margin(rows, axis)
        is_unseen = totals == 0
        if bins.cuts is not None or j in signs:
            is_unseen[: n_ordinary(bins)] = False
        lines = scores.swapaxes(0, axis)
        lines[is_unseen] = lines[-1] if totals[-1] else np.average(lines, axis=0, weights=totals)
    sizes = np.maximum(sizes, constants.EMPTY_BIN_ROWS)
    if len(part.features) == 1:
        sizes[is_unseen] = 0
    return TermScores((None,) * sizes.ndim, scores, sizes)


def terms_of_parts(
    parts: list[Part], rows: list[Ints], signs: dict[int, int], names: list[str], prior: Floats
) -> tuple[list[Term], Floats]:
    """The terms, and the intercepts less the log `prior`.

    The first of `parts` is the intercepts, and `rows` has the training rows by cell for each of the others.
    """
    terms, intercepts = [], parts[0].scores - np.log(prior)
    for part, by_cell in zip(parts[1:], rows, strict=True):
        own = by_cell.reshape(part.shape)
        weight = max(part.weight, float(np.ptp(part.scores, axis=-1).max()) / constants.WIDEST_LOG_RATIO)
        probabilities, rest = as_probabilities(_to_write(part, own, signs), weight, prior)
        terms.append(Term(tuple(names[j] for j in part.features), part.bins, own, probabilities, weight))
        intercepts = intercepts + rest
    return terms, intercepts - intercepts.mean()


def refitted_terms(candidate: RefittedCandidate, table: Table, plan: FoldPlan) -> tuple[list[Term], Floats]:
    """`terms_of_parts` on the plan's training rows. `table` has the special values."""
    rows = [
        plan.rows_by_cell(
            part.cells(lambda j: table.column(j)[plan.training], len(plan.training)), len(part.flat)
        )
        for part in candidate.parts[1:]
    ]
    return terms_of_parts(candidate.parts, rows, candidate.signs, table.schema.names, plan.folds.prior)
