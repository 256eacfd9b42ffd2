"""A model's scores for rows of data, and the classes that they predict."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from snb._data.frames import is_sparse
from snb._data.schema import Schema
from snb._data.sparse_rows import SparseReader, SparseValues
from snb._model.lookup import Values, bin_of, look_up
from snb._model.model import Model
from snb._model.sparse_scores import SparseScorer
from snb._model.special import doubtful_codes, warn_of_roundings
from snb._model.stacked import StackedTerms
from snb._model.terms import Term
from snb._runtime.arrays import Floats, Ints

__all__ = [
    "Values",
    "bin_of",
    "class_scores",
    "decide",
    "highest",
    "look_up",
    "predictor",
    "read_values",
    "sum_of_terms",
    "values_at",
]


def read_values(schema: Schema, columns: Sequence[int], grid: Any, owner: str, name: str = "X") -> Values:
    """The training `columns` of new data; `owner` and `name` are for messages."""
    return dict(zip([schema.names[j] for j in columns], schema.read(grid, columns, owner, name), strict=True))


def values_at(values: Values, names: Iterable[str], rows: NDArray[np.intp]) -> Values:
    """Some features of some rows."""
    if isinstance(values, SparseValues):
        return {name: values.at(name, rows) for name in names}
    return {name: values[name][rows] for name in names}


class Predictor:
    """All that reading and scoring rows can work out from the model alone."""

    def __init__(self, model: Model) -> None:
        self._schema, self._columns = model.schema, model.columns
        self._doubtful_codes = doubtful_codes(model.terms)
        self._sparse_scorer: SparseScorer | None = None
        self.needed = model.schema.needed(model.columns)
        self.prior, self.stack = model.prior, StackedTerms(model.terms, len(model.classes))

    @cached_property
    def _sparse_reader(self) -> SparseReader:
        return SparseReader(self._schema, self._columns)

    def sparse_scorer(self, values: SparseValues) -> SparseScorer:
        """The scorer of sparse values from `read`."""
        if self._sparse_scorer is None:
            self._sparse_scorer = SparseScorer(self.stack, values)
        return self._sparse_scorer

    def read(self, grid: Any, owner: str) -> Values:
        """The columns that the model uses, of data from `as_grid`; `owner` is for messages."""
        if is_sparse(grid):
            values: Values = self._sparse_reader.read(grid, owner)
        else:
            values = read_values(self._schema, self._columns, grid, owner)
        for name, codes in self._doubtful_codes.items():
            warn_of_roundings(name, codes, values[name])
        return values


# A model never changes. Its predictor is kept beside it and not in it, so that no copy or pickle has one.
_predictors: WeakKeyDictionary[Model, Predictor] = WeakKeyDictionary()


def predictor(model: Model) -> Predictor:
    """The model's `Predictor`, which is made at first use."""
    if (found := _predictors.get(model)) is None:
        found = _predictors[model] = Predictor(model)
    return found


def sum_of_terms(terms: Iterable[Term], values: Values, n_rows: int, n_classes: int) -> Floats:
    """What `terms` add to each class, of shape (rows, classes), summed in their order as R would."""
    return StackedTerms(list(terms), n_classes).sums(values, n_rows)


def class_scores(model: Model, values: Values, n_rows: int) -> Floats:
    """The prior plus the terms, of shape (rows, classes)."""
    ready = predictor(model)
    if isinstance(values, SparseValues):
        return ready.prior + ready.sparse_scorer(values).sums(values)
    return ready.prior + ready.stack.sums(values, n_rows)


def highest(scores: Floats, factor_order: Ints) -> Ints:
    """Each row's class of highest score; a tie goes to the earliest in `factor_order`."""
    return factor_order[np.argmax(scores[:, factor_order], axis=1)]


def decide(model: Model, scores: Floats) -> Ints:
    """The position in `model.classes` of each row's predicted class."""
    return highest(scores + model.offsets, model.factor_order)
