"""Estimating the terms."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from snb._binning.discretize import Binned, discretize
from snb._data.table import Table
from snb._model.model import BayesModel, GaussianTerm, TableTerm, Term
from snb._rcompat.probabilities import exact_log, log_terms
from snb._runtime.arrays import Codes, Floats, Ints, Mask
from snb._runtime.compiling import kernel


@kernel
def _count(codes: Codes, y: Codes, first: Ints, counts: Ints) -> None:
    for j in range(len(codes)):
        for row in range(len(y)):
            counts[np.uint64(first[j] + codes[j, row]), np.uint64(y[row])] += 1


@dataclass(frozen=True)
class CountTables:
    """Every feature's table, stacked with a column a class.

    Bin b of feature j is row `first[j] + b`, so the row before its first bin is for missing values.
    """

    counts: Ints
    probabilities: Floats  # 1 in the rows for missing values, which are skipped
    first: Ints
    sizes: Ints
    class_counts: Ints

    def logs(self) -> Floats:
        return log_terms(self.probabilities)

    def log_prior(self) -> Floats:
        return exact_log(self.class_counts)

    def informative(self) -> Mask:
        """Which features have training rows in more than one bin."""
        occupied = self.counts.sum(axis=1) > 0
        occupied[self.first - 1] = False
        return np.add.reduceat(occupied.astype(np.int64), self.first - 1) > 1

    def term(self, j: int, cuts: Floats | None, column: int | None = None) -> TableTerm:
        table = self.probabilities[self.first[j] : self.first[j] + self.sizes[j]].copy()
        return TableTerm(int(j if column is None else column), cuts, table)

    def model(self, binned: Binned, features: Iterable[int]) -> BayesModel:
        return BayesModel(self.class_counts, [self.term(j, binned.cuts[j]) for j in features])


def count_tables(binned: Binned, y: Codes, n_classes: int, laplace: float) -> CountTables:
    """Tables from the first `len(y)` rows of `binned`, leaving out missing values."""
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


def _mean_and_sd(values: Floats) -> tuple[float, float]:
    wide = values.astype(np.longdouble)
    rough = wide.mean()
    mean = float(rough + (wide - rough).mean())  # the second pass makes the mean of a constant exact
    return mean, float(np.sqrt(np.square(wide - mean).sum() / max(1, len(values) - 1)))


def _gaussian_term(table: Table, j: int, groups: list[NDArray[np.intp]]) -> GaussianTerm:
    """A class with too few values for a mean or a deviation takes the column's, where R gives NA."""
    values = table.column(j)
    if np.isinf(values).any():
        raise ValueError(
            f"column {table.schema.names[j]!r} is infinite at position {np.isinf(values).argmax()}, "
            "so it cannot be Gaussian; discretise it"
        )
    known = values[~np.isnan(values)]
    mean, sd = np.zeros((2, len(groups)))
    for k, rows in enumerate(groups):
        own = values[rows][~np.isnan(values[rows])]
        if len(own) > 1:
            mean[k], sd[k] = _mean_and_sd(own)
        elif len(known):
            mean[k], sd[k] = _mean_and_sd(known)
            mean[k] = own[0] if len(own) else mean[k]
    return GaussianTerm(j, mean, sd)


def fit_gaussian(table: Table, y: Codes, n_classes: int, laplace: float) -> BayesModel:
    """e1071's model: numeric features are Gaussian."""
    groups = [np.flatnonzero(y == k) for k in range(n_classes)]
    terms: list[Term] = [_gaussian_term(table, j, groups) for j in np.flatnonzero(table.is_numeric).tolist()]
    terms += fit_binned(table, y, n_classes, laplace, np.flatnonzero(~table.is_numeric)).terms
    return BayesModel(np.bincount(y, minlength=n_classes), sorted(terms, key=lambda term: term.column))


def fit_binned(
    table: Table,
    y: Codes,
    n_classes: int,
    laplace: float,
    columns: NDArray[np.intp] | None = None,
    threads: int = 1,
) -> BayesModel:
    """The paper's model on some columns, or all: numeric features are binned by MDLP."""
    binned = discretize(table if columns is None else table.subset(columns), y, n_classes, threads=threads)
    tables = count_tables(binned, y, n_classes, laplace)
    chosen = range(table.n_features) if columns is None else columns.tolist()
    return BayesModel(tables.class_counts, [tables.term(i, binned.cuts[i], j) for i, j in enumerate(chosen)])
