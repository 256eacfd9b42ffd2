"""Under `max_bins`, the levels of a feature that has many are grouped by their scores on all rows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from snb._binning.coarse import group_levels
from snb._large.refit import Refitted
from snb._model.lookup import bins_by_level
from snb._runtime.arrays import Floats
from snb._weighted.constants import BIN_COST_PER_ROW, NUMERICAL_ZERO
from snb._weighted.parts import Part


def _grouped(term: Part, counts: Floats, max_bins: int) -> Part:
    """`counts` is (levels + 1, classes). A level without rows joins the missing value."""
    rows, shares = counts.sum(axis=1), counts.sum(axis=0) / max(counts.sum(), NUMERICAL_ZERO)
    curvatures = np.outer(rows, shares * (1 - shares)) + NUMERICAL_ZERO
    seen, groups = np.flatnonzero(rows[:-1] > NUMERICAL_ZERO), np.full(len(rows) - 1, -1)
    if len(seen):
        groups[seen] = group_levels(
            term.scores[seen], curvatures[seen], max_bins, BIN_COST_PER_ROW * rows.sum()
        )
    return term.joined(0, groups, curvatures)


def regrouped(refitted: Refitted, t: int, counts: Floats, max_bins: int) -> tuple[Part, Refitted]:
    """Term t in groups, and the model in which it is grouped anew without each fold of its `counts`."""
    term, total = refitted.terms[t], counts.sum(axis=0)
    changes = refitted.without_fold.get(t, np.zeros(counts.shape))
    without_fold = []
    for change, in_fold in zip(changes, counts, strict=True):
        own = _grouped(replace(term, scores=term.scores + change), total - in_fold, max_bins)
        without_fold.append(own.scores[bins_by_level(own.bins[0])] - term.scores)
    judged = replace(refitted, without_fold=refitted.without_fold | {t: np.array(without_fold)})
    return _grouped(term, total, max_bins), judged
