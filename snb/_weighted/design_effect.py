"""How much less than their number weighted or grouped rows tell.

A feature's evidence is a sum of products of a score and a row's class residual r = indicator - prior. Its
variance is larger than that of as many independent rows by the *design effect*

    alone + (together - alone) * rho,

where alone = sum over rows of |w r|^2, together = sum over groups of |sum of w r|^2, both are divided by the
sum of w |r|^2, and rho is the feature's correlation within groups. Dividing the weights by it gives counts
in independent rows, on which smoothing, screening, shrinkage and every charge work as usual.

Groups of one class and alike rows thus count once each, or less if their sizes are uneven, and so do weighted
rows. A few large groups that say little of the class or of the feature, such as hospitals, count for more.

References
----------
Kish, L. (1965). Survey Sampling. Wiley.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.stats import rankdata

from snb._data.entries import Entries
from snb._data.sparse import SparseTable
from snb._data.table import Table
from snb._runtime.arrays import Codes, Floats
from snb._weighted.sparse_design_effect import correlations_within


def _squared_totals(groups: Codes, codes: NDArray[Any], weights: Floats | None = None) -> Floats:
    """For each group, the sum over the `codes` (from -1) of the square of its rows' weight with that code."""
    n_codes = int(codes.max()) + 2
    keys, cells = np.unique(groups.astype(np.int64) * n_codes + codes + 1, return_inverse=True)
    return np.bincount(keys // n_codes, np.square(np.bincount(cells, weights))).astype(np.float64)


def correlation_within(values: NDArray[Any], is_numeric: bool, groups: Codes) -> float:
    """The share of a feature's variance that lies between groups: of its ranks, or its levels' dummies."""
    n, sizes = len(groups), np.bincount(groups)
    if is_numeric:
        ranks = rankdata(np.where(np.isnan(values), np.inf, values))
        within, total = np.square(ranks - (np.bincount(groups, ranks) / sizes)[groups]).sum(), ranks.var()
    else:
        within = n - (_squared_totals(groups, values) / sizes).sum()
        total = 1 - np.square(np.bincount(values + 1) / n).sum()
    return float(np.clip(1 - within / (n - len(sizes)) / total, 0, 1)) if total > 0 else 1.0


def _correlations(table: Table, rows: NDArray[np.intp], groups: Codes) -> Floats:
    if isinstance(table, SparseTable):
        return correlations_within(Entries(table, rows), groups)
    columns = range(table.n_features)
    return np.array([correlation_within(table.column(j)[rows], table.is_numeric[j], groups) for j in columns])


def design_effects(table: Table, rows: NDArray[np.intp], y: Codes, weights: Floats, groups: Codes) -> Floats:
    """Each feature's design effect on `rows` of the table, which have these classes, weights and groups."""
    prior = np.bincount(y, weights) / weights.sum()
    squares = 1 - 2 * prior[y] + prior @ prior  # |r|^2
    alone = np.square(weights) @ squares
    effects = np.full(table.n_features, alone)
    if groups.max() + 1 < len(groups):
        sizes, overlaps = np.bincount(groups, weights), np.bincount(groups, weights * prior[y])
        together = _squared_totals(groups, y, weights).sum() - 2 * sizes @ overlaps
        together += (sizes @ sizes) * (prior @ prior)
        if together > alone:
            effects += (together - alone) * _correlations(table, rows, groups)
    return effects / (weights @ squares)
