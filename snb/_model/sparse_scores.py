"""Scores of sparse rows: those of a row of zeros, changed where a value is stored."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from snb._data.sparse import column_spans, entries_of
from snb._data.sparse_rows import SparseValues
from snb._model.stacked import TILE_SCORES, StackedTerms, running_sums
from snb._rcompat.rounding import extended_add
from snb._runtime.arrays import Floats, Ints
from snb._runtime.compiling import STEP, as_argument, kernel_if_large


class Stored(NamedTuple):
    """Rows and terms at which a feature of the term is not 0. There the term adds `scores[cells]`."""

    rows: Ints
    terms: Ints
    cells: Ints
    scores: Floats  # (cells, classes)


@kernel_if_large(lambda rows, terms, cells, scores, *_: 30 * len(rows) * scores.shape[1] * STEP)
def _exchange(
    rows: Ints, terms: Ints, cells: Ints, scores: Floats, zeros: Floats, high: Floats, low: Floats
) -> None:
    """In the running sums `high + low` (rows, classes), put `Stored` scores in place of those of `zeros`."""
    for i in range(len(rows)):
        row, term, cell = np.uint64(rows[i]), np.uint64(terms[i]), np.uint64(cells[i])
        for k in range(scores.shape[1]):
            without, rest = extended_add(high[row, k], low[row, k], -zeros[term, k])
            high[row, k], low[row, k] = extended_add(without, rest, scores[cell, k])


class SparseScorer:
    """Scores `SparseValues` that are laid out as `values` are."""

    def __init__(self, stack: StackedTerms, values: SparseValues) -> None:
        self._stack = stack
        columns = np.array([values.places[name] for name in stack.names[: stack.n_terms]], dtype=np.intp)
        self._singles = np.delete(np.arange(stack.n_terms, dtype=np.int64), stack.pairs)
        self._columns = columns[self._singles]
        self._last: tuple[Floats, Floats, tuple[Floats, Floats]] | None = None

    def _pair_scores(self, p: int, values: SparseValues, rows: Ints) -> Floats:
        stack, t = self._stack, self._stack.pairs[p]
        own = {name: values.at(name, rows) for name in (stack.names[t], stack.names[stack.n_terms + p])}
        return stack.tile(own, slice(t, t + 1), slice(0, len(rows)))[:, 0]

    def _zeros(self, values: SparseValues) -> tuple[Floats, tuple[Floats, Floats]]:
        """`zero_scores` and their running sums, which are kept for as long as zeros are read alike."""
        stack, last = self._stack, self._last
        if last is None or not np.array_equal(last[0], values.zeros, equal_nan=True):
            scores = np.empty((stack.n_classes, stack.n_terms))
            for span in column_spans(np.arange(len(self._singles) + 1), TILE_SCORES // stack.n_classes):
                terms = self._singles[span]
                starts = np.arange(len(terms) + 1, dtype=np.int64)
                scores[:, terms] = stack.scores_of_runs(values.zeros[self._columns[span]], starts, terms)
            for p, t in enumerate(stack.pairs):
                scores[:, t] = self._pair_scores(p, values, np.array([-1]))[:, 0]  # no value is stored there
            sums = running_sums([scores.reshape(*scores.shape, 1)], stack.n_classes, 1)
            self._last = last = values.zeros, np.ascontiguousarray(scores.T), sums
        return last[1], last[2]

    def zero_scores(self, values: SparseValues) -> Floats:
        """What each term adds for a row of zeros, of shape (terms, classes)."""
        return self._zeros(values)[0]

    def most_stored(self, values: SparseValues) -> int:
        """A bound on the number of scores that `stored` gives."""
        paired = [self._stack.names[t] for t in self._stack.pairs] + self._stack.names[self._stack.n_terms :]
        return values.matrix.nnz + sum(len(values.stored_rows(name)) for name in paired)

    def _distinct_scores(self, numbers: Floats, terms: Ints) -> tuple[Ints, Floats]:
        """The `cells` and `scores` of numbers whose `terms` ascend. Counts repeat, and are scored once."""
        ranks, distinct = pd.factorize(numbers, use_na_sentinel=False)
        cells, keys = pd.factorize(terms * len(distinct) + ranks)
        owners = keys // len(distinct)
        starts = np.flatnonzero(np.diff(owners, prepend=-1, append=-1)).astype(np.int64)
        scores = self._stack.scores_of_runs(distinct[keys % len(distinct)], starts, owners[starts[:-1]])
        return as_argument(cells, np.int64), as_argument(scores.T, np.float64)

    def stored(self, values: SparseValues) -> Iterator[Stored]:
        """Every row and term that `zero_scores` does not hold for, in batches."""
        stack, matrix = self._stack, values.matrix
        sizes = np.diff(matrix.indptr)[self._columns]
        used = np.flatnonzero(sizes > 0)
        starts = np.append(0, np.cumsum(sizes[used], dtype=np.int64))
        for span in column_spans(starts, TILE_SCORES // stack.n_classes):
            terms = np.repeat(self._singles[used[span]], sizes[used[span]])
            entries = entries_of(matrix, self._columns[used[span]])
            rows = matrix.indices[entries].astype(np.int64)
            yield Stored(rows, terms, *self._distinct_scores(matrix.data[entries], terms))
        for p, t in enumerate(stack.pairs):
            names = stack.names[t], stack.names[stack.n_terms + p]
            rows = np.union1d(*map(values.stored_rows, names)).astype(np.int64)
            scores = as_argument(self._pair_scores(p, values, rows).T, np.float64)
            yield Stored(rows, np.full_like(rows, t), np.arange(len(rows), dtype=np.int64), scores)

    def sums(self, values: SparseValues) -> Floats:
        """What the terms add to each class, of shape (rows, classes)."""
        zeros, sums = self._zeros(values)
        high, low = (np.tile(part[:, 0], (values.matrix.shape[0], 1)) for part in sums)
        for batch in self.stored(values):
            _exchange(*batch, zeros, high, low)
        return high + low
