"""A fitted naive Bayes: a prior and one term a feature."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from snb._binning.discretize import bin_numbers
from snb._data.table import Schema
from snb._rcompat.probabilities import THRESHOLD, add_term, exact_log, log_terms
from snb._runtime.arrays import Codes, Floats, Ints
from snb._runtime.stored import stored

Lookup = tuple[Floats, Codes]


@stored("table_term")
@dataclass(frozen=True, eq=False)
class TableTerm:
    """A categorical feature, or a numeric one binned at `cuts`.

    The term is `weight * log P(bin | class)`. A missing value is skipped, unless `missing` gives it a
    probability in each class; an unseen level counts as missing.
    """

    column: int
    cuts: Floats | None
    probabilities: Floats  # (bins, classes)
    weight: float = 1.0
    missing: Floats | None = None

    def logs(self) -> Floats:
        """The term for each bin and class, then a last row for a missing value."""
        last = np.ones(self.probabilities.shape[1]) if self.missing is None else self.missing
        return self.weight * log_terms(np.vstack([self.probabilities, last]))

    def lookup(self, values: NDArray[Any]) -> Lookup:
        """`logs` and `codes` such that `logs[codes]` is the term of each row."""
        return self.logs(), values if self.cuts is None else bin_numbers(values, self.cuts)

    def fits(self, levels: tuple[Any, ...] | None, n_classes: int) -> bool:
        if (levels is None) == (self.cuts is None):
            return False
        bins = len(levels or ()) if self.cuts is None else len(self.cuts) + 1
        return bool(
            self.probabilities.shape == (bins, n_classes)
            and ((self.probabilities >= 0) & (self.probabilities < np.inf)).all()
            and (self.cuts is None or (np.diff(self.cuts) > 0).all())
            and (self.missing is None or self.missing.shape == (n_classes,))
            and 0 <= self.weight < np.inf
        )


@stored("gaussian_term")
@dataclass(frozen=True, eq=False)
class GaussianTerm:
    """A numeric feature that is normal within each class."""

    column: int
    mean: Floats
    sd: Floats

    def lookup(self, values: Floats) -> Lookup:
        """`logs` and `codes` such that `logs[codes]` is the term of each row."""
        sd = np.where(self.sd > 0, self.sd, THRESHOLD)
        with np.errstate(over="ignore", under="ignore"):
            z = np.minimum(np.abs((values[:, None] - self.mean) / sd), 40.0)
            # exp(-z^2 / 2) in two factors: the square of a 16-bit fraction is exact, so the tail keeps
            # its digits and underflows to the threshold where R's does.
            coarse = np.rint(z * 65536) / 65536
            fine = z - coarse
            shape = np.exp(-0.5 * coarse * coarse) * np.exp((-0.5 * fine - coarse) * fine)
            density = np.where(z > 38.56804181, 0.0, 0.3989422804014327 / sd * shape)
        density[np.isnan(values)] = 1.0
        return log_terms(density), np.arange(len(values), dtype=np.int32)

    def fits(self, levels: tuple[Any, ...] | None, n_classes: int) -> bool:
        shaped = self.mean.shape == self.sd.shape == (n_classes,)
        return levels is None and shaped and bool(np.isfinite([self.mean, self.sd]).all())


Term = TableTerm | GaussianTerm


@stored("model")
@dataclass(frozen=True, eq=False)
class BayesModel:
    """A class's score is the log of its count, plus its intercept, plus the sum of the terms.

    Probabilities come from the scores. The predicted class has the highest score plus offset.
    """

    class_counts: Ints
    terms: list[Term]
    intercepts: Floats | None = None
    offsets: Floats | None = None

    @property
    def columns(self) -> list[int]:
        return [term.column for term in self.terms]

    def base_scores(self) -> Floats:
        prior = exact_log(self.class_counts)
        return prior if self.intercepts is None else prior + self.intercepts

    def scores(self, values: Sequence[NDArray[Any]], n_rows: int) -> Floats:
        """The joint log-likelihood of shape (rows, classes), from the values of each term's column."""
        high, low = np.zeros((2, n_rows, len(self.class_counts)))
        for term, column in zip(self.terms, values, strict=True):
            add_term(*term.lookup(column), high, low)
        return self.base_scores() + (high + low)

    def decide(self, scores: Floats) -> NDArray[np.intp]:
        """Class numbers; the first class wins a tie."""
        return np.argmax(scores if self.offsets is None else scores + self.offsets, axis=1)

    def check_against(self, schema: Schema, n_classes: int) -> None:
        """Raise ValueError unless a loaded model has the shape that its columns and classes call for."""
        for vector in (self.class_counts, self.intercepts, self.offsets):
            if vector is not None and (vector.shape != (n_classes,) or np.isnan(vector).any()):
                raise ValueError("its prior does not match its classes")
        for term in self.terms:
            if not 0 <= term.column < len(schema.names):
                raise ValueError("a term names no column")
            if not term.fits(schema.levels[term.column], n_classes):
                raise ValueError(f"the table of column {schema.names[term.column]!r} is not valid")
