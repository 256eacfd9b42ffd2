"""The bin of a value, and what one term adds for it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from snb._binning.discretize import bin_numbers
from snb._data.levels import MISSING
from snb._model.special import special_bins
from snb._model.terms import Bins, Term
from snb._rcompat.probabilities import floored_log, normal_density
from snb._runtime.arrays import Codes, Floats
from snb._runtime.compiling import as_argument

Values = Mapping[str, NDArray[Any]]
"""Rows of data by feature: floats for a numeric one, and level codes for a categorical one."""


def bin_of(values: NDArray[Any], bins: Bins) -> Codes:
    """The bin of each number or level code; -1 is the last, that of missing values."""
    if bins.cuts is None:
        return values if bins.groups is None else np.array([*bins.groups, MISSING], dtype=np.int32)[values]
    numbers = bin_numbers(values, bins.cuts)
    for value, b in special_bins(bins).items():
        numbers[values == np.float64(value)] = b if b < len(bins) - 1 else MISSING
    return numbers


def bins_by_level(bins: Bins) -> Codes:
    """The bin of each level of a categorical feature, and then that of missing values. None is negative."""
    return bin_of(np.arange(len(bins.levels or ()) + 1, dtype=np.int32), bins) % len(bins)


def normal_scores(values: Floats, mean: Floats, sd: Floats) -> Floats:
    """What a Gaussian term adds, with the classes on the second axis. A missing value adds 0."""
    return floored_log(np.where(np.isnan(values)[:, None], 1.0, normal_density(values, mean, sd)))


def look_up(term: Term, values: Values) -> tuple[Floats, Codes]:
    """A table of shape (cells, classes) and each row's cell, so that `table[cells]` is what the term adds.

    A cell of -1 is the table's last. A Gaussian term has a cell for each row.
    """
    first = values[term.features[0]]
    if term.mean is not None and term.sd is not None:
        return normal_scores(first, term.mean, term.sd), np.arange(len(first), dtype=np.int32)
    cells = bin_of(first, term.bins[0])
    if len(term.features) == 2:
        across = bin_of(values[term.features[1]], term.bins[1])
        cells = np.ravel_multi_index((cells, across), term.scores.shape[:2], mode="wrap").astype(np.int32)
    return as_argument(term.scores.reshape(-1, term.scores.shape[-1]), np.float64), cells
