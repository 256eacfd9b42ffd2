"""Dependence between raw values: five named measures, or the user's own."""

from __future__ import annotations

from collections.abc import Callable
from numbers import Real

import numpy as np

from snb._paper.dependence.correlation import pearson, spearman
from snb._paper.dependence.hoeffding import hoeffding
from snb._paper.dependence.mic import mic
from snb._paper.dependence.pairs import fill_pairs
from snb._runtime.arrays import Floats, Ints
from snb._runtime.options import one_of


def _distance_correlation(values: Floats, threads: int) -> Floats:
    from snb._paper.dependence.distance import distance_correlation  # it imports numba

    return distance_correlation(values, threads)


MEASURES: dict[str, Callable[[Floats, int], Floats]] = {
    "pearson": pearson,
    "spearman": spearman,
    "hoeffding": hoeffding,
    "mic": mic,
    "dcor": _distance_correlation,
}

# A callable's time is unknown. These guesses are high, so that a task holds few pairs.
_NANOSECONDS_PER_CALL, _NANOSECONDS_PER_ROW = 500_000, 1000


def _callable_pairs(
    first: Ints, second: Ints, values: Floats, measure: Callable[..., float], results: Floats
) -> None:
    """`measure` of features `first[k]` and `second[k]` of `values` (p, n), into `results[k]`."""
    for pair, (i, j) in enumerate(zip(first, second, strict=True)):
        complete = ~(np.isnan(values[i]) | np.isnan(values[j]))
        if np.count_nonzero(complete) < 2:
            results[pair] = np.nan
            continue
        value = measure(values[i, complete], values[j, complete])  # copies, which it may change
        number = value[()] if isinstance(value, np.ndarray) else value
        if not isinstance(number, Real | np.bool_):
            raise ValueError(f"dependence must return one real number, but returned a {type(value).__name__}")
        results[pair] = number


def pairwise(values: Floats, measure: str | Callable[..., float], threads: int = 1) -> Floats:
    """The signed dependence between every two rows of `values`; NaN where it is undefined.

    `values` has a row a feature, with NaN for missing; each pair uses the samples that have both. A callable
    is taken to be symmetric: it is called once for each pair, diagonal included, with two samples or more.
    """
    values = np.ascontiguousarray(values, dtype=np.float64)
    p, n = values.shape
    if not callable(measure):
        one_of("dependence", measure, MEASURES)
    if values.size == 0:
        return np.full((p, p), np.nan)
    if callable(measure):
        cost = _NANOSECONDS_PER_CALL + _NANOSECONDS_PER_ROW * n
        return fill_pairs(np.empty((p, p)), _callable_pairs, (values, measure), cost, threads)
    return MEASURES[measure](values, threads)
