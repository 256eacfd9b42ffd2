"""Refitting on a sparse table, where a step on a term reads only the rows in which it is not all zeros.

The step of the zeros' cell is common to all rows, and the other rows get the difference from it. In a wide
table such common shifts are gathered until they matter, and until then are allowed for to first order.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from snb._data.entries import SparseColumn
from snb._runtime.arrays import Codes, Floats
from snb._runtime.compiling import kernel
from snb._weighted import constants
from snb._weighted.parts import Part
from snb._weighted.refit import Problem, Refit, multiply_odds, sum_derivatives
from snb._weighted.round_cuts import CutRounder
from snb._weighted.sparse_scores import SparseScores

Rows = NDArray[np.intp]


@kernel
def _put_rows(rows: Rows, values: Floats, out: Floats) -> None:
    """out[rows] = values, at which NumPy is slow when the rows are short."""
    for m in range(len(rows)):
        for k in range(out.shape[1]):
            out[rows[m], k] = values[m, k]


@dataclass(frozen=True, eq=False)
class _Cells:
    """A part's `cells` in the `rows` that store a value of its features, and the cell of all `others`."""

    rows: Rows
    cells: Codes
    others: int


class SparseParts:
    """Where the training rows fall in any part, for all the copies."""

    def __init__(self, scores: SparseScores) -> None:
        self.training, self.n_rows = scores.training, scores.n_rows
        self.largest_shift = constants.LARGEST_GATHERED_SHIFT if scores.is_wide else 0.0

        @functools.cache
        def column(j: int) -> SparseColumn:
            stored = scores.training.entries.column(j)
            order = np.argsort(stored.rows)
            return SparseColumn(stored.rows[order], stored.values[order], stored.fill)

        self._column = column

    def values(self, j: int, rows: Rows) -> NDArray[np.generic]:
        """Feature `j` in some `rows`, special values included."""
        column = self._column(j)
        if rows is column.rows:
            return column.values
        whole = column.fill.repeat(self.n_rows)
        whole[column.rows] = column.values
        return whole.take(rows)

    def distinct_values(self, j: int) -> Floats:
        column = self._column(j)
        return np.unique(column.values if len(column.rows) == self.n_rows else np.append(column.values, 0))

    def cells_in(self, part: Part, rows: Rows) -> Codes:
        return part.cells(lambda j: self.values(j, rows), len(rows))

    def locate(self, part: Part) -> _Cells:
        stored = [self._column(j).rows for j in part.features]
        rows = stored[0] if len(stored) == 1 else self._union(stored)
        return _Cells(rows, self.cells_in(part, rows), part.cells(lambda j: self._column(j).fill, 1).item())

    def _union(self, parts: Sequence[Rows | slice]) -> Rows:
        marked = np.zeros(self.n_rows, dtype=bool)
        for rows in parts:
            marked[rows] = True
        return np.flatnonzero(marked)

    def rows_for_rounding(self, j: int) -> Rows:
        """The stored rows, and enough of the first and last zeros that no cut could move past them."""
        stored = self._column(j).rows
        n_each = len(stored) + 2
        zeros_before = stored - np.arange(len(stored))
        zeros_after = (self.n_rows - len(stored) - zeros_before)[::-1]
        first, last = (n_each + np.searchsorted(each, n_each) for each in (zeros_before, zeros_after))
        return self._union([stored, slice(first), slice(-last, None)])

    def totals_of(self, values: Floats) -> Callable[[Part], Floats]:
        """`parts.totals_of`. A cell whose rows all have the value 0 gets exactly 0."""
        sums, n_nonzero = values.sum(axis=1), np.count_nonzero(values, axis=1)

        def totals(part: Part) -> Floats:
            located = self.locate(part)
            stored = values.take(located.rows, axis=1)
            out = np.array([np.bincount(located.cells, each, len(part.flat)) for each in stored], dtype=float)
            has_others = np.count_nonzero(stored, axis=1) < n_nonzero
            out[:, located.others] += np.where(has_others, sums - stored.sum(axis=1), 0)
            return out.reshape(-1, *part.shape)

        return totals


class SparseRefit(Refit):
    """`_lagging` has the probabilities but for the gathered `_shift`, and `_of_all` their derivatives."""

    def __init__(
        self, source: SparseParts, problem: Problem, parts: list[Part], fixed: Sequence[Part] = ()
    ) -> None:
        self._source, self._totals = source, source.totals_of(problem.weights[None])
        self._in_one_cell = np.zeros(source.n_rows, dtype=np.int32)
        super().__init__(problem, parts, fixed)

    def _sum_of(self, parts: Sequence[Part]) -> Floats:
        out, common = np.zeros(self._targets.shape), np.zeros(len(self._targets.T))
        for part in parts:
            located = self._source.locate(part)
            common += part.flat[located.others]
            out[located.rows] += (part.flat - part.flat[located.others]).take(located.cells, axis=0)
        return out + common

    def scores(self) -> Floats:
        return self._fixed_scores + self._sum_of(self.parts)

    def _locate(self) -> None:
        self._located = [self._source.locate(part) for part in self.parts]
        self._lagging = np.ascontiguousarray(softmax(self.scores(), axis=1))
        self._shift = np.zeros(self._lagging.shape[1])
        self._of_all: Floats | None = None

    def _catch_up(self) -> Floats:
        """Apply the gathered shift, and return the probabilities, which the caller may change."""
        if self._shift.any():
            multiply_odds(self._in_one_cell, np.exp(self._shift)[None], self._lagging)
            self._shift[:] = 0
        self._of_all = None
        return self._lagging

    def _present_probabilities(self) -> Floats:
        return self._catch_up()

    def _aim_at(self, targets: Floats) -> None:
        super()._aim_at(targets)
        self._catch_up()

    def _rows(self, t: int) -> Floats:
        return self._totals(self.parts[t])[0]

    def _of_rows(self, rows: Rows | None) -> tuple[Floats, ...]:
        """The probabilities, targets and weights of some rows, or of all."""
        arrays = self._lagging, self._targets, self._problem.weights
        return arrays if rows is None else tuple(each.take(rows, axis=0) for each in arrays)

    def _sums(self, rows: Rows | None, cells: Codes, n_cells: int) -> Floats:
        sums = np.zeros((2, n_cells, len(self._shift)))
        sum_derivatives(cells, *self._of_rows(rows), *sums)
        return sums

    def _derivatives(self, t: int) -> Floats:
        located, n_classes = self._located[t], len(self._shift)
        if t == 0 or np.abs(self._shift).max() > self._source.largest_shift:
            self._catch_up()
        if self._of_all is None:
            self._of_all = self._sums(None, self._in_one_cell, 1)[:, 0]
        sums = self._sums(located.rows, located.cells, len(self.parts[t].flat))
        sums[:, located.others] += self._of_all - sums.sum(axis=1)
        sums[0] -= sums[1] * (self._shift - self._shift.mean()) * n_classes / (n_classes - 1)
        return sums

    def _add(self, t: int, change: Floats) -> None:
        rows, cells, others = self._located[t].rows, self._located[t].cells, self._located[t].others
        before, targets, weights = self._of_rows(rows)
        after, sums = before.copy(), np.zeros((2, 1, len(self._shift)))
        multiply_odds(cells, np.exp(change - change[others]), after)
        _put_rows(rows, after, self._lagging)
        self._shift += change[others]
        if self._of_all is not None:
            sum_derivatives(self._in_one_cell[: len(rows)], before, targets, -weights, *sums)
            sum_derivatives(self._in_one_cell[: len(rows)], after, targets, weights, *sums)
            self._of_all += sums[:, 0]

    def _round_axis(self, t: int, axis: int) -> None:
        source, problem, part, p = self._source, self._problem, self.parts[t], self._catch_up()
        rows = source.rows_for_rounding(part.features[axis])
        rounder = CutRounder(
            lambda j: source.training.blanked(j, source.values(j, rows)),
            source.training.entries.table.schema,
            constants.ROUNDING_SHARE * problem.bin_cost,
        )
        before = source.cells_in(part, rows)
        part = rounder.rounded(part, axis, before, *self._of_rows(rows))
        after = source.cells_in(part, rows)
        moved = after != before
        odds = p[rows[moved]] * np.exp(part.flat[after[moved]] - part.flat[before[moved]])
        p[rows[moved]] = odds / odds.sum(axis=1, keepdims=True)
        self.parts[t], self._located[t] = part, source.locate(part)
