"""Plain naive Bayes under e1071's rules: tables by counting, and Gaussian terms."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from snb._binning.discretize import Binned, discretize
from snb._data.labels import Classes
from snb._data.schema import Schema
from snb._data.table import Table
from snb._model.model import Model, assemble
from snb._model.terms import Bins, Term, gaussian_term
from snb._rcompat.moments import mean_and_sd
from snb._rcompat.probabilities import exact_log, floored_log
from snb._runtime.arrays import Codes, Floats, Ints, Mask
from snb._runtime.compiling import kernel


@kernel
def _count(codes: Codes, y: Codes, first: Ints, counts: Ints) -> None:
    """Add 1 to `counts[first[j] + codes[j, row], y[row]]` for each feature j and each row of `y`.

    `codes` has shape (features, rows), and `counts` is laid out as in `CountTables`. One feature is counted
    at a time, so that its table stays in cache.
    """
    for j in range(len(codes)):
        for row in range(len(y)):
            counts[np.uint64(first[j] + codes[j, row]), np.uint64(y[row])] += 1


@dataclass(frozen=True)
class CountTables:
    """Every feature's table, stacked into arrays of shape (all bins, classes).

    Bin b of feature j is row `first[j] + b`. A missing value has the code -1, so its row is the one before
    the feature's first bin. `sizes[j]` is the number of bins without that one.
    """

    counts: Ints
    probabilities: Floats  # 1 in the rows for missing values, which are skipped
    first: Ints
    sizes: Ints
    class_counts: Ints

    def logs(self) -> Floats:
        return floored_log(self.probabilities)

    def log_prior(self) -> Floats:
        return exact_log(self.class_counts)

    def informative(self) -> Mask:
        """Which features have training rows in more than one bin."""
        occupied = self.counts.sum(axis=1) > 0
        occupied[self.first - 1] = False
        return np.add.reduceat(occupied.astype(np.int64), self.first - 1) > 1

    def terms(self, schema: Schema, binned: Binned, features: Iterable[int]) -> list[Term]:
        """The terms of some `features`, which are positions in `schema` and `binned`."""
        missing_last = np.arange(1, len(self.counts) + 1)
        missing_last[self.first + self.sizes - 1] = self.first - 1
        rows, probabilities = self.counts.sum(axis=1)[missing_last], self.probabilities[missing_last]
        starts, stops = (self.first - 1).tolist(), (self.first + self.sizes).tolist()
        return [
            Term(
                (schema.names[j],),
                (Bins(binned.cuts[j], schema.levels[j]),),
                rows[starts[j] : stops[j]].copy(),
                probabilities[starts[j] : stops[j]].copy(),
            )
            for j in features
        ]

    def model(self, schema: Schema, classes: Classes, binned: Binned, features: Iterable[int]) -> Model:
        """The naive Bayes of some `features`."""
        return assemble(schema, classes, self.class_counts, self.terms(schema, binned, features))


def count_tables(binned: Binned, y: Codes, n_classes: int, laplace: float) -> CountTables:
    """P(bin | class) from the first `len(y)` rows of `binned`, leaving out missing values."""
    sizes = binned.sizes
    first = np.cumsum(sizes + 1) - sizes
    counts = np.zeros((int(np.sum(sizes + 1)), n_classes), dtype=np.int64)
    _count(binned.codes, y, first, counts)
    class_counts = np.bincount(y, minlength=n_classes).astype(np.int64)
    totals = np.repeat(class_counts - counts[first - 1] + laplace * sizes[:, None], sizes + 1, axis=0)
    # A class with no value at all gets equal probabilities, where R gives NaN.
    probabilities = np.repeat(np.tile(1 / np.maximum(sizes, 1)[:, None], n_classes), sizes + 1, axis=0)
    np.divide(counts + laplace, totals, out=probabilities, where=totals > 0)
    probabilities[first - 1] = 1.0
    return CountTables(counts, probabilities, first, sizes, class_counts)


def binned_terms(table: Table, y: Codes, n_classes: int, laplace: float, threads: int = 1) -> list[Term]:
    """A counted table for every column, with numeric ones binned by MDLP: the paper's classic naive Bayes."""
    binned = discretize(table, y, n_classes, threads=threads)
    return count_tables(binned, y, n_classes, laplace).terms(table.schema, binned, range(table.n_features))


def _normal_term(name: str, values: Floats, rows_by_class: list[NDArray[np.intp]]) -> Term:
    """A class with too few values for a mean or a deviation takes the column's, where R gives NA."""
    if np.isinf(values).any():
        raise ValueError(
            f"column {name!r} is infinite at position {np.isinf(values).argmax()}, "
            "so it cannot be Gaussian; discretise it"
        )
    known = values[~np.isnan(values)]
    mean, sd = np.zeros((2, len(rows_by_class)))
    for k, rows in enumerate(rows_by_class):
        own = values[rows]
        own = own[~np.isnan(own)]
        if len(own) > 1:
            mean[k], sd[k] = mean_and_sd(own)
        elif len(known):
            mean[k], sd[k] = mean_and_sd(known)
            mean[k] = own[0] if len(own) else mean[k]
    return gaussian_term(name, mean, sd, np.array([len(known), len(values) - len(known)]))


def e1071_terms(table: Table, y: Codes, n_classes: int, laplace: float) -> list[Term]:
    """A Gaussian term for each numeric column and a counted table for each other, in column order."""
    rows_by_class = [np.flatnonzero(y == k) for k in range(n_classes)]
    tables = iter(binned_terms(table.subset(np.flatnonzero(~table.is_numeric)), y, n_classes, laplace))
    return [
        _normal_term(name, table.column(j), rows_by_class) if table.is_numeric[j] else next(tables)
        for j, name in enumerate(table.schema.names)
    ]


def plain_model(schema: Schema, classes: Classes, y: Codes, terms: Iterable[Term]) -> Model:
    """The naive Bayes of `terms`, whose prior is the count of each class in `y`."""
    return assemble(schema, classes, np.bincount(y, minlength=len(classes)), terms)
