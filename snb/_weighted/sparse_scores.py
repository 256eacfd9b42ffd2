"""Out-of-fold scores of a sparse table, at a cost that follows its non-zeros.

A feature's score is that of its zeros in the row's fold, plus a deviation if the row's value is stored:

    s[j, i, k] = zero_logs[j, fold[i], k] + deviations[cell of (j, i), k].

So a sum over rows is a sum over the folds and one over the non-zeros. Both parts are held as log odds: less
the first class's, which changes no probability.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array

from snb._runtime.arrays import Codes, Floats, Ints, Singles, Unsigned
from snb._runtime.compiling import kernel
from snb._weighted import constants
from snb._weighted.scores import OutOfFoldScores
from snb._weighted.softmax import Softmax
from snb._weighted.sparse_rows import SparseRows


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
class Lines:
    """Entries by feature or by row: those of line m are at `starts[m]` up to `starts[m + 1]`.

    `across` has each entry's row or slot, and `cells` its place among the deviations.
    """

    starts: Ints
    across: Unsigned
    cells: Unsigned

    def transposed(self, n_lines: int) -> Lines:
        index = np.int32 if max(len(self.cells), n_lines) < 2**31 else np.int64
        matrix = csc_array(
            (self.cells, self.across.astype(index), self.starts.astype(index)),
            (n_lines, len(self.starts) - 1),
        ).tocsr()
        return Lines(matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32), matrix.data)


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
    by_feature: Lines
    by_row: Lines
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
