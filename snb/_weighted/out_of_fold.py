"""Fitting and screening every feature's tables, which gives the out-of-fold scores of scores.py."""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from snb._binning.fine import MOST_BINS
from snb._data.sparse import SparseTable
from snb._data.table import Table
from snb._runtime.arrays import Floats, Singles
from snb._runtime.lanes import whole_lanes
from snb._runtime.limits import require_memory
from snb._runtime.threads import spans, thread_map
from snb._weighted import constants
from snb._weighted.folds import Folds
from snb._weighted.grids import Axis
from snb._weighted.scores import OutOfFoldScores
from snb._weighted.screening import screen, z_statistic
from snb._weighted.tables import FeatureTable, score_feature
from snb._weighted.written_out import written_out


def require_training_memory(table: Table, n_classes: int, n_folds: int, n_rows: int) -> None:
    """Refuse a fit whose estimated peak memory is more than there is; `n_rows` is as in `Folds`."""
    n_features = table.n_features
    heights = [
        1 + (min(n_rows, MOST_BINS) if levels is None else len(levels)) for levels in table.schema.levels
    ]
    # Each factor is the bytes an element takes, over all the copies that exist at one time.
    cells_and_folds = n_rows * (5.0 * n_features + 16.0 * n_folds)
    cells_and_folds += 4.0 * min(n_rows * n_features * (n_classes - 1), constants.MOST_WRITTEN_OUT_SCORES)
    if isinstance(table, SparseTable):  # only the columns that pass a first screen get tables
        cells_and_folds = n_rows * (32.0 * table.matrix.nnz / table.n_rows + 16.0 * n_folds)
        heights = heapq.nlargest(constants.MOST_TABLED_COLUMNS, heights)
    tables = (8.0 * sum(heights) + 48.0 * max(heights)) * n_classes * (n_folds + 1)
    scores_and_residuals = 64.0 * n_rows * n_classes
    fold_models = 8.0 * n_rows * (n_classes + 1) * whole_lanes(n_folds)
    hessian_sample = 400.0 * n_classes**2
    require_memory(
        cells_and_folds + tables + scores_and_residuals + fold_models + hessian_sample,
        f"a {n_folds}-fold search of {n_rows:,} rows, {n_features:,} features and {n_classes:,} classes",
    )


def score_out_of_fold(
    table: Table,
    rows: NDArray[np.intp],
    folds: Folds,
    threads: int,
    scales: Floats | None = None,
    keep: Sequence[int] = (),
) -> OutOfFoldScores:
    """Fit and screen every feature on `rows` of the table, whose classes and folds `folds` has.

    `scales` is the plan's `feature_scales`, and `keep` the features that pass whatever their evidence.
    """
    cells = np.empty((table.n_features, len(rows)), dtype=np.uint32)
    mean_square, z_statistics = np.empty((2, table.n_features))
    prior, kept = folds.prior, np.array(sorted(keep), dtype=np.int64)

    def task(span: tuple[int, int]) -> list[tuple[FeatureTable, Singles, Axis]]:
        fitted = []
        for j in range(*span):
            levels, scale = table.schema.levels[j], 1.0 if scales is None else scales[j]
            feature = score_feature(
                table.column(j)[rows], None if levels is None else len(levels), folds, scale
            )
            cells[j] = feature.cells
            mean_square[j] = np.square(feature.logs).sum(axis=1) @ feature.judged.sum(axis=1) / folds.size
            z_statistics[j] = z_statistic(feature.logs, feature.judged, prior) * np.sqrt(scale)
            fitted.append((feature.table, feature.logs, feature.axis))
        return fitted

    features_per_task = min(
        constants.MAX_FEATURES_PER_TABLE_TASK, constants.VALUES_PER_TABLE_TASK // len(rows)
    )
    parts = thread_map(task, spans(table.n_features, features_per_task), threads)
    tables, logs, axes = zip(*(fitted for part in parts for fitted in part), strict=True)
    # Stacking the features' logs moves each feature's cells down by the heights of those before it.
    cells[1:] += np.cumsum([len(each) for each in logs[:-1]], dtype=np.uint32)[:, None]
    candidates = screen(z_statistics)
    n_rivals = min(len(candidates), folds.size)  # which bounds the shrinkage in a very wide table
    for_all = constants.WEIGHT_PRECISION + constants.PRECISION_PER_ROOT_CANDIDATE * math.sqrt(n_rivals)
    scores = OutOfFoldScores(
        logs=np.concatenate(logs),
        cells=cells,
        mean_square=mean_square,
        precision=for_all + constants.PRECISION_PER_MEAN_SQUARE * mean_square,
        z_statistics=z_statistics,
        candidates=np.union1d(candidates, kept),
        tables=list(tables),
        y=folds.y,
        row_weights=folds.judging_weights,
        size=folds.size,
        kept=kept,
        log_prior=np.log(prior),
        threads=threads,
        axes=dict(enumerate(axes)),
    )
    return written_out(scores)
