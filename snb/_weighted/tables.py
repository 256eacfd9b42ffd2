"""One feature's bins and its table of P(bin | class): from all rows, and from all rows but each fold.

References
----------
Schwarz, G. (1978). Estimating the dimension of a model. The Annals of Statistics 6, 461-464.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import xlogy

from snb._binning.discretize import bin_numbers
from snb._binning.fine import fine_cuts
from snb._data.weights import whole_rows
from snb._runtime.arrays import Codes, Floats, Ints, Singles
from snb._weighted.constants import MAX_BANDWIDTH_FOR_STEPS
from snb._weighted.counts import count_bins
from snb._weighted.fold_mdlp import cuts_by_training_set
from snb._weighted.folds import Folds
from snb._weighted.grids import Axis, axis_of
from snb._weighted.smoothing import smoothed_probabilities


@dataclass(frozen=True, eq=False)
class FoldTable:
    """A feature's `cuts` and centred log probabilities without one fold; `logs` is (1 + bins, classes)."""

    cuts: Floats | None
    logs: Singles

    def rows_of(self, values: NDArray[Any]) -> Codes:
        """Each value's row of `logs`; the first is for missing values."""
        return 1 + (values if self.cuts is None else bin_numbers(values, self.cuts))


@dataclass(frozen=True, eq=False)
class FeatureTable:
    """A feature's table from all training rows, as the final model uses it.

    Attributes
    ----------
    cuts : shape (bins - 1,)
        None for a categorical feature, whose bins are its levels.
    probabilities : shape (bins + 1, classes)
        P(bin | class), then a last row for a missing value. That row is all 1 if missing values are skipped.
    rows : shape (bins + 1,)
        The independent training rows in each bin, then those with a missing value.
    by_fold
        The table without each fold.
    """

    cuts: Floats | None
    probabilities: Floats
    rows: Ints
    by_fold: list[FoldTable]


@dataclass(frozen=True, eq=False)
class FeatureScores:
    """A feature's out-of-fold scores, `logs[cells]` of shape (rows, classes), and its final `table`.

    `logs`, of shape (cells, classes), stacks log P(bin | class) of every fold's table. Each of its rows is
    centred on 0, which changes no class probability. `cells`, of shape (rows,), points each data row to its
    bin in the table that was fitted without its fold. `judged`, in the shape of `logs`, is the weight of the
    judging rows of each cell and class. `axis` has the rows' fine bins, also if the tables are on others.
    """

    table: FeatureTable
    logs: Singles
    cells: Codes
    judged: Floats
    axis: Axis

    def log_loss(self, folds: Folds) -> float:
        """The out-of-fold log loss of the naive Bayes on this feature alone, up to a constant."""
        log_normalisers = np.log(np.exp(self.logs) @ folds.prior)
        return float(np.vdot(self.judged, log_normalisers[:, None] - self.logs))


def _missing_and_present(counts: Floats) -> Floats:
    """Collapse `counts` of shape (1 + bins, classes), missing values first, to shape (2, classes)."""
    return np.stack([counts[0], counts[1:].sum(axis=0)])


def _depends_on_class(table: Floats) -> bool:
    """Whether the Bayesian information criterion rejects independence in a `table` of shape (2, classes).

    It does if the log-likelihood ratio exceeds log(n) / 2 for each of the `classes - 1` extra parameters.
    """
    rows, columns, n = table.sum(axis=1), table.sum(axis=0), table.sum()
    log_ratio = (
        xlogy(table, table).sum() - xlogy(rows, rows).sum() - xlogy(columns, columns).sum() + xlogy(n, n)
    )
    return bool(log_ratio > (len(columns) - 1) * math.log(max(n, 2)) / 2)


def counted_probabilities(counts: Floats, ordered: bool) -> tuple[Floats, float]:
    """P(bin | class) from `counts`, both (tables, 1 + bins, classes), and the last table's bandwidth.

    A table's first row is for missing values. Where being missing depends on the class, it is a bin like the
    others. Elsewhere its row is 1 in every class, which skips the value.
    """
    out = np.ones(counts.shape)
    out[:, 1:], bandwidth = smoothed_probabilities(counts[:, 1:], ordered)
    if counts[-1, 0].any():
        for table, probabilities in zip(counts, out, strict=True):
            collapsed = _missing_and_present(table)
            if table.any() and _depends_on_class(collapsed):
                shares, _ = smoothed_probabilities(collapsed[None])
                missing, present = shares[0]
                probabilities[0] = missing
                probabilities[1:] *= present
    # A level without rows in a table is unseen there, and an unseen level is treated as missing.
    seen = out[:, :, :1] > 0
    return np.where(seen, out, out[:, :1]), bandwidth


def _feature_scores(
    cuts: Sequence[Floats | None],
    tables: Sequence[Floats],
    counts: Floats,
    cells: Codes,
    judged: Floats,
    axis: Axis,
) -> FeatureScores:
    """Assemble the result from each training set's cuts and table of probabilities, missing values first.

    `counts`, of shape (1 + bins, classes), belongs to the last set, which is all rows.
    """
    logs = np.log(np.concatenate(tables[:-1]))
    centred = (logs - logs.mean(axis=1, keepdims=True)).astype(np.float32)
    edges = list(accumulate(map(len, tables[:-1]), initial=0))
    by_fold = [FoldTable(own, centred[a:b]) for own, (a, b) in zip(cuts, pairwise(edges), strict=False)]
    missing_last = np.arange(1, len(counts) + 1) % len(counts)
    rows = whole_rows(counts.sum(axis=1))[missing_last]
    table = FeatureTable(cuts[-1], tables[-1][missing_last], rows, by_fold)
    return FeatureScores(table, centred, cells, judged.reshape(centred.shape), axis)


def _on_mdlp_bins(values: Floats, folds: Folds, scale: float, axis: Axis) -> FeatureScores:
    """Tables on MDLP's bins, with no borrowing between them, for numeric `values` of shape (rows,).

    MDLP uses the labels, so each training set gets its own cuts, and the tables differ in height. The rows
    are counted once, between the cuts of all sets, and each set joins those counts into its own bins.
    """
    all_cuts = cuts_by_training_set(values, folds, scale)
    shared_cuts = np.unique(np.concatenate(all_cuts))
    shared, shared_judged, shared_cells = count_bins(
        bin_numbers(values, shared_cuts), len(shared_cuts) + 1, folds
    )

    heights = [len(cuts) + 2 for cuts in all_cuts]
    own_rows = np.zeros(shared.shape[:2], dtype=np.int32)  # of each shared bin, in each set's table
    own_rows[:, 1:] = [1 + np.searchsorted(cuts, np.append(shared_cuts, np.inf)) for cuts in all_cuts]
    counts = np.zeros((len(heights), max(heights), folds.n_classes))
    np.add.at(counts, (np.arange(len(heights))[:, None], own_rows), shared * scale)
    padded, _ = counted_probabilities(counts, ordered=False)
    tables = [table[:height] for table, height in zip(padded, heights, strict=True)]

    own_cells = own_rows[:-1] + np.cumsum([0, *heights[:-2]], dtype=np.int32)[:, None]
    judged = np.zeros((sum(heights[:-1]), folds.n_classes))
    np.add.at(judged, own_cells, shared_judged)
    return _feature_scores(
        all_cuts, tables, counts[-1, : heights[-1]], own_cells.take(shared_cells), judged, axis
    )


def _has_more_values(values: Floats, bins: Codes, n_bins: int) -> bool:
    """Whether `values` take more than one value a bin, if the missing value is counted."""
    examples = np.full(n_bins + 1, np.nan)
    examples[bins] = values
    return bool((examples[bins] != values).any())


def score_feature(
    values: NDArray[Any], n_levels: int | None, folds: Folds, scale: float = 1.0
) -> FeatureScores:
    """Fit one feature's tables to `values` of shape (rows,): level numbers, or numbers if `n_levels` is None.

    A numeric feature gets smoothed fine bins. If they need little smoothing, the class may change at
    thresholds that fall inside them. MDLP's bins are then tried too, and the lower out-of-fold log loss wins.
    The counts are multiplied by `scale`. The fine bins do not depend on it, as the corrections share them.
    """
    if n_levels is None:
        cuts = fine_cuts(values, folds.weights)
        bins, n_bins = bin_numbers(values, cuts), len(cuts) + 1
    else:
        cuts, bins, n_bins = None, values, n_levels
    counts, judged, cells = count_bins(bins, n_bins, folds)
    sizes = counts[-1].sum(axis=1)
    axis = axis_of(cuts, bins, np.concatenate([sizes[1:], sizes[:1]]))

    tables, bandwidth = counted_probabilities(counts * scale, ordered=cuts is not None)
    plain = _feature_scores([cuts] * len(tables), list(tables), counts[-1] * scale, cells, judged, axis)
    if cuts is None or bandwidth > MAX_BANDWIDTH_FOR_STEPS or not _has_more_values(values, bins, n_bins):
        return plain
    return min(plain, _on_mdlp_bins(values, folds, scale, axis), key=lambda scores: scores.log_loss(folds))
