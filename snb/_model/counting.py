"""Plain naive Bayes under e1071's rules: tables by counting, and Gaussian terms."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from snb._binning.discretize import Binned, discretize
from snb._data.labels import Classes
from snb._data.schema import Schema
from snb._data.table import Table
from snb._data.weights import whole_rows
from snb._model.model import Model, assemble, prior_parts
from snb._model.terms import Bins, Term, gaussian_terms
from snb._rcompat.moments import mean_and_sd
from snb._rcompat.probabilities import exact_log, floored_log
from snb._runtime.arrays import Codes, Floats, Ints, Mask
from snb._runtime.compiling import ELEMENT, STEP, kernel_if_large


def _count_plainly(codes: Codes, y: Codes, first: Ints, counts: Ints) -> None:
    for own, start in zip(codes, first, strict=True):
        np.add.at(counts.reshape(-1), (start + own[: len(y)]) * counts.shape[1] + y, 1)


@kernel_if_large(lambda codes, y, *_: 5 * len(codes) * (STEP + len(y) * ELEMENT), _count_plainly)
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
    the feature's first bin. `sizes[j]` is the number of bins without that one. With weights,
    the counts are their sums.
    """

    counts: NDArray[Any]
    probabilities: Floats  # 1 in the rows for missing values, which are skipped
    first: Ints
    sizes: Ints
    class_counts: NDArray[Any]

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
        rows, probabilities = (
            whole_rows(self.counts.sum(axis=1))[missing_last],
            self.probabilities[missing_last],
        )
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
        class_counts, intercepts = prior_parts(self.class_counts)
        return assemble(schema, classes, class_counts, self.terms(schema, binned, features), intercepts)


def first_bins(sizes: Ints) -> Ints:
    """The `first` of `CountTables`."""
    return np.cumsum(sizes + 1) - sizes


def count_tables(
    binned: Binned, y: Codes, n_classes: int, laplace: float, weights: Floats | None = None
) -> CountTables:
    """P(bin | class) from the first `len(y)` rows of `binned`, leaving out missing values."""
    sizes = binned.sizes
    first = first_bins(sizes)
    shape = (int(np.sum(sizes + 1)), n_classes)
    counts: NDArray[Any] = np.zeros(shape, dtype=np.int64 if weights is None else np.float64)
    if weights is None:
        _count(binned.codes, y, first, counts)
    else:
        for codes, start, size in zip(binned.codes, first, sizes, strict=True):
            places = (codes[: len(y)].astype(np.intp) + 1) * n_classes + y
            own = np.bincount(places, weights, (size + 1) * n_classes)
            counts[start - 1 : start + size] = own.reshape(-1, n_classes)
    return tables_of(counts, sizes, np.bincount(y, weights, n_classes), laplace)


def tables_of(counts: NDArray[Any], sizes: Ints, class_counts: NDArray[Any], laplace: float) -> CountTables:
    """P(bin | class) from stacked `counts`, leaving out missing values."""
    first, n_classes = first_bins(sizes), len(class_counts)
    totals = np.repeat(class_counts - counts[first - 1] + laplace * sizes[:, None], sizes + 1, axis=0)
    # A class with no value at all gets equal probabilities, where R gives NaN.
    probabilities = np.repeat(np.tile(1 / np.maximum(sizes, 1)[:, None], n_classes), sizes + 1, axis=0)
    np.divide(counts + laplace, totals, out=probabilities, where=totals > 0)
    probabilities[first - 1] = 1.0
    return CountTables(counts, probabilities, first, sizes, class_counts)


def binned_terms(
    table: Table, y: Codes, n_classes: int, laplace: float, threads: int = 1, weights: Floats | None = None
) -> list[Term]:
    """A counted table for every column, with numeric ones binned by MDLP: the paper's classic naive Bayes."""
    binned = discretize(table, y, n_classes, threads=threads, weights=weights)
    return count_tables(binned, y, n_classes, laplace, weights).terms(
        table.schema, binned, range(table.n_features)
    )


def require_finite(name: str, values: Floats) -> None:
    if np.isinf(values).any():
        raise ValueError(
            f"column {name!r} is infinite at position {np.isinf(values).argmax()}, "
            "so it cannot be Gaussian; discretise it"
        )


def normal_as_in_r(table: Table, y: Codes, n_classes: int) -> tuple[Floats, Floats]:
    """The mean and the deviation, each (numeric features, classes), rounded as R rounds them.

    A class with too few values for a mean or a deviation takes the column's, where R gives NA.
    """
    numeric = np.flatnonzero(table.is_numeric).tolist()
    rows_by_class = [np.flatnonzero(y == k) for k in range(n_classes)]
    means, sds = np.zeros((2, len(numeric), n_classes))
    for j, mean, sd in zip(numeric, means, sds, strict=True):
        values = table.column(j)
        require_finite(table.schema.names[j], values)
        for k, rows in enumerate(rows_by_class):
            own = values[rows]
            own = own[~np.isnan(own)]
            if len(own) > 1:
                mean[k], sd[k] = mean_and_sd(own)
            elif len(known := values[~np.isnan(values)]):
                mean[k], sd[k] = mean_and_sd(known)
                mean[k] = own[0] if len(own) else mean[k]
    return means, sds


def e1071_terms(table: Table, y: Codes, n_classes: int, laplace: float) -> list[Term]:
    """A Gaussian term for each numeric column and a counted table for each other, in column order."""
    numeric = np.flatnonzero(table.is_numeric).tolist()
    tables = iter(binned_terms(table.subset(np.flatnonzero(~table.is_numeric)), y, n_classes, laplace))
    missing = np.array([np.isnan(table.column(j)).sum() for j in numeric], dtype=np.int64)
    names, rows = [table.schema.names[j] for j in numeric], np.column_stack([table.n_rows - missing, missing])
    gaussian = iter(gaussian_terms(names, *normal_as_in_r(table, y, n_classes), rows))
    return [next(gaussian if is_numeric else tables) for is_numeric in table.is_numeric]


def plain_model(
    schema: Schema,
    classes: Classes,
    y: Codes,
    terms: Iterable[Term],
    weights: Floats | None = None,
    priors: Floats | None = None,
) -> Model:
    """The naive Bayes of `terms`, whose prior is `priors` or else the weight of each class in `y`."""
    class_counts, intercepts = prior_parts(np.bincount(y, weights, len(classes)), priors)
    return assemble(schema, classes, class_counts, terms, intercepts)
