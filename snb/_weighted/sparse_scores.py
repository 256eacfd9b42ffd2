"""Out-of-fold scores of a sparse table, at a cost that follows its non-zeros.

A feature's score is that of its zeros in the row's fold, plus a deviation if the row's value is stored:

    s[j, i, k] = zero_logs[j, fold[i], k] + deviations[cell of (j, i), k].

So a sum over rows is a sum over the folds and one over the non-zeros. Both parts are held as log odds: less
the first class's, which changes no probability.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

from snb._data.table import Table
from snb._runtime.arrays import Codes, Floats, Ints, Singles, Unsigned
from snb._runtime.compiling import kernel
from snb._runtime.threads import spans, thread_map
from snb._weighted import constants
from snb._weighted.folds import Folds
from snb._weighted.scores import OutOfFoldScores
from snb._weighted.screening import screen, z_statistic
from snb._weighted.softmax import Softmax
from snb._weighted.sparse_rows import SparseAxis, SparseRows
from snb._weighted.sparse_screening import first_screen
from snb._weighted.tables import FeatureTable, score_feature

T = TypeVar("T")

_SCREENED_OUT = -40.0
"""The z statistic of a column that failed the first screen. Its p-value is 1, and it counts as a test."""


@kernel
def _add_deviations(
    starts: Ints,
    rows: Unsigned,
    cells: Unsigned,
    deviations: Singles,
    slots: Ints,
    weights: Singles,
    out: Singles,
) -> None:
    """Add to `out` (rows, classes) the deviations of the features at `slots`, times their `weights`."""
    for a in range(len(slots)):
        weight = weights[a]
        for e in range(starts[slots[a]], starts[slots[a] + 1]):
            row, cell = rows[e], cells[e]
            for k in range(1, out.shape[1]):
                out[row, k] += weight * deviations[cell, k]


@kernel
def _deviation_products(
    starts: Ints,
    rows: Unsigned,
    cells: Unsigned,
    deviations: Singles,
    slots: Ints,
    values: Singles,
    out: Floats,
) -> None:
    """Add to out[a, k] the sum over rows of `values` (rows, classes - 1) times the deviations at slots[a]."""
    for a in range(len(slots)):
        for e in range(starts[slots[a]], starts[slots[a] + 1]):
            row, cell = rows[e], cells[e]
            for k in range(out.shape[1]):
                out[a, k] += values[row, k] * deviations[cell, k + 1]


@kernel
def _contrast_sums(
    starts: Ints,
    slots: Unsigned,
    cells: Unsigned,
    deviations: Singles,
    positions: Ints,
    fold: Codes,
    draws: Unsigned,
    scale: Singles,
    of_classes: Floats,
    mixed: Floats,
    of_features: Floats,
) -> None:
    """Sums over the Hessian's `draws` (i, k, l) of the products of two contrasts between classes k and l.

    `starts`, `slots` and `cells` are by row, and `positions` has each slot's place in the pool, or -1.
    `of_classes` (folds, classes, classes) is for two class indicators, `mixed` (folds, classes, pool) for one
    and a deviation, and `of_features` (pool, pool) for two deviations, with each pair on one side only.
    """
    places, contrasts = np.empty(len(of_features), np.uint32), np.empty(len(of_features))
    for d in range(len(draws)):
        row, k, other = draws[d, 0], draws[d, 1], draws[d, 2]
        f, square, n = fold[row], np.float64(scale[d]) ** 2, 0
        for e in range(starts[row], starts[row + 1]):
            if positions[slots[e]] >= 0:
                places[n] = positions[slots[e]]
                contrasts[n] = deviations[cells[e], k] - deviations[cells[e], other]
                n += 1
        of_classes[f, k, k] += square
        of_classes[f, other, other] += square
        of_classes[f, k, other] -= square
        of_classes[f, other, k] -= square
        for u in range(n):
            place, weighted = places[u], square * contrasts[u]
            mixed[f, k, place] += weighted
            mixed[f, other, place] -= weighted
            for v in range(u + 1):
                of_features[place, places[v]] += weighted * contrasts[v]


@dataclass(frozen=True)
class _Lines:
    """Entries by feature or by row: those of line m are at `starts[m]` up to `starts[m + 1]`.

    `across` has each entry's row or slot, and `cells` its place among the deviations.
    """

    starts: Ints
    across: Unsigned
    cells: Unsigned

    def transposed(self, n_lines: int) -> _Lines:
        index = np.int32 if max(len(self.cells), n_lines) < 2**31 else np.int64
        matrix = csc_array(
            (self.cells, self.across.astype(index), self.starts.astype(index)),
            (n_lines, len(self.starts) - 1),
        ).tocsr()
        return _Lines(matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32), matrix.data)


@dataclass(frozen=True, kw_only=True)
class SparseScores(OutOfFoldScores):
    """`OutOfFoldScores` of a sparse table. Only the features with a *slot* have scores, and `cells` is empty.

    Attributes
    ----------
    logs : shape (cells, classes)
        The deviations.
    zero_logs : shape (slots, folds, classes)
    slots : shape (features,)
    fold : shape (rows,)
    is_wide
        Whether a first screen left some columns without tables.
    """

    zero_logs: Floats
    slots: Ints
    by_feature: _Lines
    by_row: _Lines
    fold: Codes
    training: SparseRows
    is_wide: bool = False

    @property
    def n_features(self) -> int:
        return len(self.slots)

    def weighted_sum(self, features: Ints, weights: Floats, intercepts: Floats) -> Singles:
        slots, lines = self.slots[features], self.by_feature
        of_zeros = intercepts + np.tensordot(weights, self.zero_logs[slots], 1)
        out = of_zeros.astype(np.float32).take(self.fold, axis=0)
        _add_deviations(
            lines.starts, lines.across, lines.cells, self.logs, slots, weights.astype(np.float32), out
        )
        return out

    def residual_products(self, features: Ints, fit: Softmax) -> Floats:
        slots, lines, n_folds = self.slots[features], self.by_feature, self.zero_logs.shape[1]
        by_fold = np.column_stack([np.bincount(self.fold, each, n_folds) for each in fit.residuals])
        residuals = np.ascontiguousarray(fit.residuals.T)
        out = np.zeros((len(slots), self.n_classes - 1))
        _deviation_products(lines.starts, lines.across, lines.cells, self.logs, slots, residuals, out)
        return out.sum(axis=1) + np.tensordot(self.zero_logs[slots, :, 1:], by_fold, 2)

    def by_evidence(self) -> Ints:
        """The columns beyond these are constant or failed the first screen, and are not worth a trial."""
        return super().by_evidence()[: len(self.zero_logs) + constants.TABLED_COLUMNS]

    def least_draws(self, features: Ints) -> int:
        if not self.is_wide:
            return 0
        sizes = np.diff(self.by_feature.starts)[self.slots[features]]
        needed = constants.DRAWS_OF_RAREST_FEATURE / max(sizes.min(initial=self.n_rows), 1)
        work_per_draw = (sizes.sum() / self.n_rows) ** 2 / 2 + len(self.by_row.cells) / self.n_rows + 1
        affordable = constants.HESSIAN_WORK_IF_WIDE / work_per_draw
        return int(min(min(needed, constants.MOST_DRAWS_PER_ROW) * self.n_rows, affordable))

    def contrast_products(self, features: Ints, draws: Unsigned, scale: Singles) -> Floats:
        """D D' of loss.py. An intercept is as a feature whose zeros score 1 for its class in every fold."""
        slots, lines = self.slots[features], self.by_row
        n_slots, n_folds, n_classes = self.zero_logs.shape
        positions = np.full(n_slots, -1)
        positions[slots] = np.arange(len(slots))
        of_classes = np.zeros((n_folds, n_classes, n_classes))
        mixed, of_features = np.zeros((n_folds, n_classes, len(slots))), np.zeros((len(slots), len(slots)))
        entries = lines.starts, lines.across, lines.cells, self.logs, positions, self.fold
        _contrast_sums(*entries, draws, scale, of_classes, mixed, of_features)

        indicators = np.broadcast_to(np.eye(n_classes), (n_folds, n_classes, n_classes))
        zeros = np.concatenate([indicators, self.zero_logs[slots].transpose(1, 2, 0)], axis=2)
        right = of_classes @ zeros / 2
        right[:, :, n_classes:] += mixed
        half = np.tensordot(zeros, right, ((0, 1), (0, 1)))
        np.fill_diagonal(of_features, of_features.diagonal() / 2)
        half[n_classes:, n_classes:] += of_features
        return half + half.T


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
    by_feature = _Lines(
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
