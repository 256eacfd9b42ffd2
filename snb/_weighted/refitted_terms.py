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


def refitted_terms(candidate: RefittedCandidate, table: Table, plan: FoldPlan) -> tuple[list[Term], Floats]:
    """The terms, and the intercepts less the log prior. `table` has the special values."""
    terms, prior = [], plan.folds.prior
    intercepts = candidate.parts[0].scores - np.log(prior)
    for part in candidate.parts[1:]:
        cells = part.cells(lambda j: table.column(j)[plan.training], len(plan.training))
        rows = plan.rows_by_cell(cells, len(part.flat)).reshape(part.shape)
        weight = max(part.weight, float(np.ptp(part.scores, axis=-1).max()) / constants.WIDEST_LOG_RATIO)
        probabilities, rest = as_probabilities(_to_write(part, rows, candidate.signs), weight, prior)
        names = tuple(table.schema.names[j] for j in part.features)
        terms.append(Term(names, part.bins, rows, probabilities, weight))
        intercepts = intercepts + rest
    return terms, intercepts - intercepts.mean()
