"""One feature's bins and its table of P(bin | class): from all rows, and from all rows but each fold.

References
----------
Schwarz, G. (1978). Estimating the dimension of a model. The Annals of Statistics 6, 461-464.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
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
from snb._weighted.folds import Folds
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
    bin in the table that was fitted without its fold.
    """

    table: FeatureTable
    logs: Singles
    cells: Codes

    def log_loss(self, folds: Folds) -> float:
        """The out-of-fold log loss of the naive Bayes on this feature alone, up to a constant."""
        log_normalisers = np.log(np.exp(self.logs) @ folds.prior)
        return float(
            np.sum(folds.judging_weights * (log_normalisers[self.cells] - self.logs[self.cells, folds.y]))
        )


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


def _probabilities(counts: Floats, ordered: bool) -> tuple[Floats, float]:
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
    cuts: Sequence[Floats | None], tables: Sequence[Floats], counts: Floats, cells: Codes
) -> FeatureScores:
    """Assemble the result from each training set's cuts and table of probabilities, missing values first.

    `counts`, of shape (1 + bins, classes), belongs to the last set, which is all rows.
    """
    logs = np.log(np.concatenate(tables[:-1]))
    centred = (logs - logs.mean(axis=1, keepdims=True)).astype(np.float32)
    by_fold = list(map(FoldTable, cuts, np.split(centred, np.cumsum([len(each) for each in tables[:-2]]))))
    missing_last = np.arange(1, len(counts) + 1) % len(counts)
    rows = whole_rows(counts.sum(axis=1))[missing_last]
    return FeatureScores(FeatureTable(cuts[-1], tables[-1][missing_last], rows, by_fold), centred, cells)


def _on_mdlp_bins(values: Floats, folds: Folds) -> FeatureScores:
    """Tables on MDLP's bins, with no borrowing between them, for numeric `values` of shape (rows,).

    MDLP uses the labels, so each training set gets its own cuts, and the tables differ in height.
    """
    tables: list[Floats] = []
    all_cuts = []
    cells = np.empty(len(values), dtype=np.int32)
    for f, (training, mdlp) in enumerate(zip(folds.training_sets, folds.discretizers, strict=True)):
        (cuts,) = mdlp.cut_points(values[training][None])
        bins = bin_numbers(values, cuts)
        judging = folds.fold == f
        cells[judging] = bins[judging] + 1 + sum(map(len, tables))
        counts, _ = count_bins(bins, len(cuts) + 1, folds)
        probabilities, _ = _probabilities(counts[[f]], ordered=False)
        tables.append(probabilities[0])
        all_cuts.append(cuts)
    return _feature_scores(all_cuts, tables, counts[-1], cells)


def score_feature(
    values: NDArray[Any], n_levels: int | None, folds: Folds, scale: float = 1.0
) -> FeatureScores:
    """Fit one feature's tables to `values` of shape (rows,): level numbers, or numbers if `n_levels` is None.

    A numeric feature gets smoothed fine bins. If they need little smoothing, the class may change at
    thresholds that fall inside them. MDLP's bins are then tried too, and the lower out-of-fold log loss wins.
    The counts are multiplied by `scale`. The fine bins do not depend on it, as the corrections share them.
    """
    weights, folds = folds.weights, folds.scaled(scale)
    if n_levels is not None:
        counts, cells = count_bins(values, n_levels, folds)
        tables, _ = _probabilities(counts, ordered=False)
        return _feature_scores([None] * len(tables), list(tables), counts[-1], cells)

    cuts = fine_cuts(values, weights)
    n_bins = len(cuts) + 1
    counts, cells = count_bins(bin_numbers(values, cuts), n_bins, folds)
    tables, bandwidth = _probabilities(counts, ordered=True)
    on_fine_bins = _feature_scores([cuts] * len(tables), list(tables), counts[-1], cells)
    if bandwidth > MAX_BANDWIDTH_FOR_STEPS or len(np.unique(values)) <= n_bins:
        return on_fine_bins
    return min(on_fine_bins, _on_mdlp_bins(values, folds), key=lambda scores: scores.log_loss(folds))
