"""All that plain naive Bayes needs of its rows, in a form to which further rows can be added."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from snb._binning.discretize import Binned
from snb._data.labels import Classes
from snb._data.levels import MISSING
from snb._data.schema import Schema
from snb._data.sparse import BLOCK_VALUES, SparseTable
from snb._data.table import Table
from snb._data.weights import require_addable, whole_rows
from snb._model.counting import first_bins, normal_as_in_r, require_finite, tables_of
from snb._model.model import Model, assemble, prior_parts
from snb._model.moments import N_MOMENTS, moments_from, moments_of, normal_parameters, pooled
from snb._model.sparse_counts import add_block, blocks, codes_before_cutting
from snb._model.terms import Term, gaussian_terms
from snb._runtime.arrays import Codes, Floats, Ints, Mask
from snb._runtime.threads import spans


def _sizes(schema: Schema) -> Ints:
    return np.array([1 if levels is None else len(levels) for levels in schema.levels], dtype=np.int64)


def _count(
    rows: Floats, totals: Floats | None, first: Ints, table: Table, y: Codes, weights: Floats | None
) -> None:
    """Add a table to `rows`, and to any `totals` its weights: one by one, so that chunks change no sum."""
    n_classes = rows.shape[1]
    if isinstance(table, SparseTable):
        for counts, own in [(rows, None)] if totals is None else [(rows, None), (totals, weights)]:
            for block in blocks(table, y, n_classes, own):
                add_block(counts, first, block, *codes_before_cutting(table, block))
        return
    for j, start in enumerate(first.tolist()):
        column = table.column(j)
        bins = ~np.isnan(column) if table.is_numeric[j] else column + 1  # from that of missing values
        places = bins * np.intp(n_classes) + y
        found = np.bincount(places)
        rows[start - 1 :].reshape(-1)[: len(found)] += found
        if totals is not None:
            np.add.at(totals[start - 1 :].reshape(-1), places, 1.0 if weights is None else weights)


def _require_finite(table: Table) -> None:
    if isinstance(table, SparseTable):
        entries = np.flatnonzero(np.isinf(table.matrix.data))
        suspects = np.unique(np.searchsorted(table.matrix.indptr, entries, side="right") - 1)
    else:
        suspects = np.arange(table.n_features)
    for j in suspects[table.is_numeric[suspects]].tolist():
        require_finite(table.schema.names[j], table.column(j))


def _pool(moments: Floats, table: Table, y: Codes, weights: Floats | None) -> None:
    """Pool the numbers of a table into `moments` (4, features, classes)."""
    n_classes = moments.shape[2]

    def add(columns: Any, values: Floats, groups: Ints, own_weights: Floats) -> None:
        before = moments[:, columns]
        found = moments_of(values, groups, own_weights, before[0].size)
        moments[:, columns] = pooled(before, found.reshape(before.shape))

    if isinstance(table, SparseTable):
        for block in blocks(table, y, n_classes, weights):
            values, is_numeric = table.matrix.data[block.entries], table.is_numeric[block.columns]
            known = ~np.isnan(values) & is_numeric[block.owners]
            zeros = np.flatnonzero((block.zeros > 0) & is_numeric[:, None])
            add(
                block.columns,
                np.append(values[known], np.zeros(len(zeros))),
                np.append((block.owners * n_classes + block.y)[known], zeros),
                np.append(block.weights[known], block.zeros.ravel()[zeros]),
            )
        return
    numeric, each = np.flatnonzero(table.is_numeric), np.ones(len(y)) if weights is None else weights
    for start, stop in spans(len(numeric), BLOCK_VALUES // (len(y) + n_classes)):
        values = np.ascontiguousarray(table.numbers[start:stop], dtype=np.float64)
        known, groups = ~np.isnan(values), np.arange(stop - start)[:, None] * n_classes + y
        parts: Any = values, groups, np.broadcast_to(each, known.shape)
        add(numeric[start:stop], *(part.ravel() if known.all() else part[known] for part in parts))


@dataclass(frozen=True, eq=False)
class RunningCounts:
    """Sums over the rows so far. Their weights are as given, and are scaled only when a model is made.

    `rows` and `weights` are stacked as in `CountTables`, with one bin for all values of a numeric feature.
    `moments` has the shape (4, features, classes). `lightest` and `heaviest` bound the weight of a row.
    """

    classes: Classes
    sizes: Ints
    rows: Floats
    weights: Floats
    class_rows: Ints
    class_weights: Floats
    moments: Floats
    lightest: float = np.inf
    heaviest: float = 0.0

    @classmethod
    def empty(cls, schema: Schema, classes: Classes) -> RunningCounts:
        sizes, n = _sizes(schema), len(classes)
        shape, moments = (int(np.sum(sizes + 1)), n), np.zeros((N_MOMENTS, len(sizes), n))
        return cls(
            classes, sizes, np.zeros(shape), np.zeros(shape), np.zeros(n, np.int64), np.zeros(n), moments
        )

    @property
    def has_values(self) -> Mask:
        """Which features have been other than missing."""
        return self.rows[first_bins(self.sizes) - 1].sum(axis=1) < self.class_rows.sum()

    def laid_out_for(
        self, schema: Schema, classes: Classes, class_numbers: Codes, recoded: Mapping[int, NDArray[Any]]
    ) -> RunningCounts:
        """These counts under a later schema, and among `classes`, where their own have `class_numbers`.

        `recoded` has, for each feature whose bins change, what `schema` reads each of the old bins as.
        """
        wider = RunningCounts.empty(schema, classes)
        wider.moments[:, :, class_numbers] = self.moments
        wider.class_rows[class_numbers], wider.class_weights[class_numbers] = (
            self.class_rows,
            self.class_weights,
        )
        first, new_first = first_bins(self.sizes), first_bins(wider.sizes)
        places = np.arange(len(self.rows)) + np.repeat(new_first - first, self.sizes + 1)
        for j, values in recoded.items():
            bins = slice(first[j], first[j] + self.sizes[j])
            if schema.levels[j] is not None:
                places[bins] = new_first[j] + values
                continue
            places[bins] = new_first[j] + np.where(np.isnan(values), MISSING, 0)
            levels, own = np.nonzero((self.rows[bins] > 0) & ~np.isnan(values)[:, None])
            weights = self.weights[bins][levels, own]
            wider.moments[:, j] = moments_of(values[levels], class_numbers[own], weights, len(classes))
        for k, number in enumerate(class_numbers):
            wider.rows[:, number] = np.bincount(places, self.rows[:, k], len(wider.rows))
            wider.weights[:, number] = np.bincount(places, self.weights[:, k], len(wider.rows))
        return replace(wider, lightest=self.lightest, heaviest=self.heaviest)

    def _counted(self, table: Table, y: Codes, weights: Floats | None) -> RunningCounts:
        """With further rows in everything but the moments."""
        _require_finite(table)
        each, class_weights = np.ones(len(y)) if weights is None else weights, self.class_weights.copy()
        np.add.at(class_weights, y, each)
        require_addable(class_weights)
        lightest, heaviest = min(self.lightest, each.min()), max(self.heaviest, each.max())
        first, rows = first_bins(self.sizes), self.rows.copy()
        if lightest == heaviest == 1:
            totals = rows
            _count(rows, None, first, table, y, None)
        else:
            totals = self.weights.copy()
            _count(rows, totals, first, table, y, weights)
        class_rows = self.class_rows + np.bincount(y, minlength=len(self.classes))
        return RunningCounts(
            self.classes,
            self.sizes,
            rows,
            totals,
            class_rows,
            class_weights,
            self.moments,
            lightest,
            heaviest,
        )

    def added(self, table: Table, y: Codes, weights: Floats | None) -> RunningCounts:
        """With the rows of a table that these counts are laid out for. Any `weights` are above 0."""
        counted, moments = self._counted(table, y, weights), self.moments.copy()
        _pool(moments, table, y, weights)
        return replace(counted, moments=moments)

    def _as_row_counts(self, rows: NDArray[Any], weights: Floats) -> Floats:
        """Sums of weights as `as_row_counts` of all the weights would make them."""
        if self.lightest == self.heaviest <= 1:
            return rows.astype(np.float64)
        total, n_rows = self.class_weights.sum(), self.class_rows.sum()
        return weights if total >= n_rows else weights / self.heaviest / (total / self.heaviest / n_rows)

    def _tables(self, schema: Schema, is_numeric: Mask, counts: Floats, laplace: float) -> list[Term]:
        columns, class_counts = (
            np.flatnonzero(~is_numeric),
            self._as_row_counts(self.class_rows, self.class_weights),
        )
        own, sizes = counts[np.repeat(~is_numeric, self.sizes + 1)], self.sizes[columns]
        part = Schema([schema.names[j] for j in columns], [schema.levels[j] for j in columns], schema.named)
        uncut = Binned(np.empty((0, 0), np.int32), sizes, [None] * len(columns))
        return tables_of(own, sizes, class_counts, laplace).terms(part, uncut, range(len(columns)))

    def model(
        self,
        schema: Schema,
        laplace: float,
        priors: Floats | None,
        normal: tuple[Floats, Floats] | None = None,
    ) -> Model:
        """The model under e1071's rules. `normal` replaces the numeric features' means and deviations."""
        is_numeric = np.array([levels is None for levels in schema.levels], dtype=bool)
        counts, numeric = self._as_row_counts(self.rows, self.weights), np.flatnonzero(is_numeric)
        known = first_bins(self.sizes)[numeric]
        if normal is None:
            moments = self.moments if is_numeric.all() else self.moments[:, numeric]
            normal = normal_parameters(moments, self.rows[known], counts[known])
        rows = whole_rows(counts.sum(axis=1))[np.column_stack([known, known - 1])]
        gaussian = iter(gaussian_terms([schema.names[j] for j in numeric], *normal, rows))
        tables = iter(self._tables(schema, is_numeric, counts, laplace))
        terms = [next(gaussian if own else tables) for own in is_numeric.tolist()]
        class_counts, intercepts = prior_parts(
            self._as_row_counts(self.class_rows, self.class_weights), priors
        )
        return assemble(schema, self.classes, class_counts, terms, intercepts)


def fit_at_once(
    table: Table, y: Codes, classes: Classes, weights: Floats | None, laplace: float, priors: Floats | None
) -> tuple[RunningCounts, Model]:
    """The counts of a table and their model. Where R could fit the table, it is R's to the last bit."""
    nothing = RunningCounts.empty(table.schema, classes)
    if isinstance(table, SparseTable) or not (weights is None or weights.min() == weights.max() <= 1):
        counts = nothing.added(table, y, weights)
        return counts, counts.model(table.schema, laplace, priors)
    counts, normal = nothing._counted(table, y, weights), normal_as_in_r(table, y, len(classes))
    known = first_bins(counts.sizes)[table.is_numeric]
    counts.moments[:, table.is_numeric] = moments_from(counts.rows[known], counts.weights[known], *normal)
    return counts, counts.model(table.schema, laplace, priors, normal)
