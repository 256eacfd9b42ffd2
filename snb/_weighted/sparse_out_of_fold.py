"""Fitting and screening the features of a sparse table, each on its short column."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from snb._data.table import Table
from snb._runtime.arrays import Floats, Singles, Unsigned
from snb._runtime.threads import spans, thread_map
from snb._weighted import constants
from snb._weighted.folds import Folds
from snb._weighted.screening import screen, z_statistic
from snb._weighted.sparse_rows import SparseAxis, SparseRows
from snb._weighted.sparse_scores import Lines, SparseScores
from snb._weighted.sparse_screening import first_screen
from snb._weighted.tables import FeatureTable, score_feature

T = TypeVar("T")

_SCREENED_OUT = -40.0
"""The z statistic of a column that failed the first screen. Its p-value is 1, and it counts as a test."""


@dataclass(frozen=True, eq=False)
class _Feature:
    """One feature's part of `SparseScores`; its `cells` are numbered from 0."""

    table: FeatureTable
    zero_logs: Singles
    deviations: Singles
    axis: SparseAxis
    cells: Unsigned
    mean_square: float
    z_statistic: float


def _score(training: SparseRows, scales: Floats | None, j: int) -> _Feature:
    column, scale = training.short_column(j), 1.0 if scales is None else scales[j]
    folds = column.folds
    scores = score_feature(column.values, training.n_levels(j), folds, scale)
    by_fold = scores.table.by_fold
    zero_logs = np.concatenate([each.logs[each.rows_of(column.fill)] for each in by_fold])
    deviations = scores.logs - zero_logs.repeat([len(each.logs) for each in by_fold], axis=0)
    return _Feature(
        table=scores.table,
        zero_logs=zero_logs - zero_logs[:, :1],
        deviations=deviations - deviations[:, :1],
        axis=SparseAxis(scores.axis, column.rows, training.entries.n_rows),
        cells=scores.cells[: len(column.rows)].astype(np.uint32),
        mean_square=np.square(scores.logs).sum(axis=1) @ scores.judged.sum(axis=1) / folds.size,
        z_statistic=z_statistic(scores.logs, scores.judged, folds.prior) * math.sqrt(scale),
    )


class _ByFeature(Mapping[int, T]):
    """Something of every feature. One that failed the first screen gets it if a later step brings it in."""

    def __init__(self, get: Callable[[int], T], n_features: int) -> None:
        self._get, self._features = get, range(n_features)

    def __getitem__(self, j: int) -> T:
        return self._get(j)

    def __iter__(self) -> Iterator[int]:
        return iter(self._features)

    def __len__(self) -> int:
        return len(self._features)


def score_sparse_out_of_fold(
    table: Table,
    rows: NDArray[np.intp],
    folds: Folds,
    threads: int,
    scales: Floats | None = None,
    keep: Sequence[int] = (),
) -> SparseScores:
    """`score_out_of_fold` for a sparse table."""
    training, kept = SparseRows(table, rows, folds), np.array(sorted(keep), dtype=np.int64)
    first = first_screen(training.entries, folds, scales)
    tabled = np.union1d(first.passed, [0, *kept])  # with the first column, so that there is always one
    score = cache(partial(_score, training, scales))
    parts = thread_map(
        lambda span: [score(j) for j in tabled[slice(*span)].tolist()],
        spans(len(tabled), constants.MAX_FEATURES_PER_TABLE_TASK),
        threads,
    )
    features = [each for part in parts for each in part]

    slots, mean_square = np.full(table.n_features, -1), np.zeros(table.n_features)
    z_statistics = np.where(first.is_tested, _SCREENED_OUT, -np.inf)
    slots[tabled], mean_square[tabled] = np.arange(len(tabled)), [each.mean_square for each in features]
    z_statistics[tabled] = [each.z_statistic for each in features]
    tops = np.cumsum([0, *(len(each.deviations) for each in features)], dtype=np.uint32)
    by_feature = Lines(
        np.cumsum([0, *(len(each.cells) for each in features)]),
        np.concatenate([each.axis.stored_rows for each in features]),
        np.concatenate([each.cells + top for each, top in zip(features, tops, strict=False)]),
    )
    candidates = screen(z_statistics)
    n_rivals = min(len(candidates), folds.size)  # which bounds the shrinkage in a very wide table
    per_root = (
        constants.PRECISION_PER_ROOT_CANDIDATE_IF_WIDE
        if first.is_wide
        else constants.PRECISION_PER_ROOT_CANDIDATE
    )
    for_all = constants.WEIGHT_PRECISION + per_root * math.sqrt(n_rivals)
    return SparseScores(
        logs=np.concatenate([each.deviations for each in features]),
        cells=np.empty((0, 0), dtype=np.uint32),
        mean_square=mean_square,
        precision=for_all + constants.PRECISION_PER_MEAN_SQUARE * mean_square,
        z_statistics=z_statistics,
        candidates=np.union1d(candidates, kept),
        tables=_ByFeature(lambda j: score(j).table, table.n_features),
        axes=_ByFeature(lambda j: score(j).axis, table.n_features),
        y=folds.y,
        row_weights=folds.judging_weights,
        size=folds.size,
        kept=kept,
        log_prior=np.log(folds.prior),
        threads=threads,
        zero_logs=np.array([each.zero_logs for each in features], dtype=np.float64),
        slots=slots,
        by_feature=by_feature,
        by_row=by_feature.transposed(len(rows)),
        fold=folds.fold,
        training=training,
        is_wide=first.is_wide,
    )
