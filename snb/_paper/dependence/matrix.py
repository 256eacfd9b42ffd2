"""The paper's matrices: M, the worst dependence within a class, and the dissimilarity H.

References
----------
Blanquero, R., Carrizosa, E., Ramírez-Cobo, P. and Sillero-Denamiel, M. R. (2021). Variable selection for
Naïve Bayes classification. Computers & Operations Research. doi:10.1016/j.cor.2021.105456
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import squareform

from snb._data.levels import MISSING
from snb._data.table import Table
from snb._paper.dependence import raw
from snb._runtime.arrays import Floats
from snb._runtime.limits import require_memory
from snb._runtime.options import listed, one_of

Measure = str | Callable[..., float]

# The default q, the chance of keeping a drawn feature, is lower where features are strongly dependent.
_KEEP_IF_DEPENDENT, _KEEP_OTHERWISE = 0.4, 0.6
_STRONG_DEPENDENCE = 0.1  # they count as such if at least a fifth of M is above this

_BYTES_PER_PAIR = 32.0  # a measure on raw values holds up to four matrices of doubles at once


def check_measure(measure: Any, table: Table) -> None:
    """Refuse an unknown measure, or one that has no meaning for a feature of the table."""
    if not callable(measure) and one_of("dependence", measure, ("mi", *raw.MEASURES)) == "mi":
        return
    unordered = [
        table.schema.names[j]
        for j in np.flatnonzero(~table.is_numeric & ~table.is_ordered).tolist()
        if table.levels_seen(j) > 2
    ]
    if unordered and not callable(measure):
        raise ValueError(
            f"dependence={measure!r} needs numbers or ordered levels, but column {listed(unordered)} has "
            "more than two unordered levels; use dependence='mi'"
        )
    needed = _BYTES_PER_PAIR * table.n_features**2
    require_memory(needed, f"dependence={measure!r} on {table.n_features:,} features")


def largest_raw_dependence(
    table: Table, groups: list[NDArray[np.intp]], measure: Measure, threads: int
) -> Floats:
    """M (p, p) from raw values, with levels as their codes; `groups` has the rows of each class."""
    largest = np.zeros((table.n_features, table.n_features))
    for rows in groups:
        values = np.empty((table.n_features, len(rows)))
        codes = table.codes[:, rows]
        values[table.is_numeric] = table.numbers[:, rows]
        values[~table.is_numeric] = np.where(codes == MISSING, np.nan, codes + 1)
        within = np.abs(raw.pairwise(values, measure, threads))
        if np.isinf(within).any():
            pair = [table.schema.names[j] for j in np.argwhere(np.isinf(within))[0]]
            raise ValueError(f"dependence is infinite for the columns {listed(pair)}")
        np.fmax(largest, within, out=largest)
    return largest


def dissimilarities(dependence: Floats) -> Floats:
    """H = (M* - M) / M* in condensed form, where M* is the largest entry, diagonal included."""
    top = dependence.max()
    condensed = squareform(dependence, checks=False)
    if top <= 0:  # nothing varies, so nothing depends on anything
        return np.ones_like(condensed)
    np.subtract(top, condensed, out=condensed)
    return np.divide(condensed, top, out=condensed)


def keep_probability_for(dependence: Floats) -> float:
    """The paper's q: lower where at least a fifth of M is above 0.1."""
    n_strong = np.count_nonzero(dependence > _STRONG_DEPENDENCE)
    return _KEEP_IF_DEPENDENT if 5 * n_strong >= dependence.size else _KEEP_OTHERWISE
