"""A model's scores for rows of data, and the classes that they predict."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from snb._binning.discretize import bin_numbers
from snb._data.levels import MISSING
from snb._data.schema import Schema
from snb._model.model import Model
from snb._model.special import special_bins
from snb._model.terms import Bins, Term
from snb._rcompat.probabilities import add_term, floored_log, normal_density
from snb._runtime.arrays import Codes, Floats, Ints
from snb._runtime.compiling import as_argument

Values = Mapping[str, NDArray[Any]]
"""Rows of data by feature: floats for a numeric one, and level codes for a categorical one."""


def read_values(schema: Schema, columns: Sequence[int], grid: Any, owner: str, name: str = "X") -> Values:
    """The training `columns` of new data; `owner` and `name` are for messages."""
    return dict(zip([schema.names[j] for j in columns], schema.read(grid, columns, owner, name), strict=True))


def bin_of(values: NDArray[Any], bins: Bins) -> Codes:
    """The bin of each number or level code; -1 is the last, that of missing values."""
    if bins.cuts is None:
        return values if bins.groups is None else np.array([*bins.groups, MISSING], dtype=np.int32)[values]
    numbers = bin_numbers(values, bins.cuts)
    for value, b in special_bins(bins).items():
        numbers[values == np.float64(value)] = b if b < len(bins) - 1 else MISSING
    return numbers


def look_up(term: Term, values: Values) -> tuple[Floats, Codes]:
    """A table of shape (cells, classes) and each row's cell, so that `table[cells]` is what the term adds.

    A cell of -1 is the table's last. A Gaussian term has a cell for each row.
    """
    first = values[term.features[0]]
    if term.mean is not None and term.sd is not None:
        density = normal_density(first, term.mean, term.sd)
        density[np.isnan(first)] = 1.0
        return floored_log(density), np.arange(len(first), dtype=np.int32)
    cells = bin_of(first, term.bins[0])
    if len(term.features) == 2:
        across = bin_of(values[term.features[1]], term.bins[1])
        cells = np.ravel_multi_index((cells, across), term.scores.shape[:2], mode="wrap").astype(np.int32)
    return as_argument(term.scores.reshape(-1, term.scores.shape[-1]), np.float64), cells


def sum_of_terms(terms: Iterable[Term], values: Values, n_rows: int, n_classes: int) -> Floats:
    """What `terms` add to each class, of shape (rows, classes), summed in their order as R would."""
    high, low = np.zeros((2, n_rows, n_classes))
    for term in terms:
        add_term(*look_up(term, values), high, low)
    return high + low


def class_scores(model: Model, values: Values, n_rows: int) -> Floats:
    """The prior plus the terms, of shape (rows, classes)."""
    return model.prior + sum_of_terms(model.terms, values, n_rows, len(model.classes))


def highest(scores: Floats, factor_order: Ints) -> Ints:
    """Each row's class of highest score; a tie goes to the earliest in `factor_order`."""
    return factor_order[np.argmax(scores[:, factor_order], axis=1)]


def decide(model: Model, scores: Floats) -> Ints:
    """The position in `model.classes` of each row's predicted class."""
    return highest(scores + model.offsets, model.factor_order)
