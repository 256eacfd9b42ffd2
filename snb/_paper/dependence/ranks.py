"""One sort a feature, from which any pair's complete rows are read off in order."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from snb._runtime.arrays import Floats, Unsigned
from snb._runtime.compiling import inner, kernel
from snb._runtime.threads import spans, thread_map

_VALUES_PER_TASK = 2**17  # some milliseconds of sorting: worth a thread, with small temporary arrays


class Ranks(NamedTuple):
    """The order of the n rows under each of p features."""

    order: Unsigned  # (p, n): the rows by rising value, missing ones last
    levels: Unsigned  # (p, n): each row's place among the distinct values, from 1; 0 if missing


@kernel
def _number_levels(values: Floats, order: Unsigned, levels: Unsigned) -> None:
    """Fill `levels` with dense ranks from 1, and 0 for NaN, given `values` and their `order`; all (p, n)."""
    for i in range(len(values)):
        level, last = 0, np.nan
        for row in order[i]:
            value = values[i, row]
            if value != last:
                level += 1
            levels[i, row] = 0 if np.isnan(value) else level
            last = value


def rank_features(values: Floats, threads: int) -> Ranks:
    """Sort each feature of `values` (p, n), in which NaN is missing."""
    ranks = Ranks(np.empty(values.shape, np.uint32), np.empty(values.shape, np.uint32))

    def task(span: tuple[int, int]) -> None:
        part = slice(*span)
        ranks.order[part] = np.argsort(values[part])
        _number_levels(values[part], ranks.order[part], ranks.levels[part])

    thread_map(task, spans(len(values), _VALUES_PER_TASK // values.shape[1]), threads)
    return ranks


@inner
def complete_rows(ranks: Ranks, i: int, j: int, space: Unsigned) -> Unsigned:
    """The rows that have both features, by rising value of feature `i`; they may be written to `space`."""
    order, own, other = ranks.order[i], ranks.levels[i], ranks.levels[j]
    if own[order[-1]] and other[ranks.order[j, -1]]:  # missing values sort last, so there are none
        return order
    n = 0
    for row in order:
        space[n] = row
        if min(own[row], other[row]) != 0:
            n += 1
    return space[:n]


@inner
def end_of_tie(rows: Unsigned, levels: Unsigned, start: int) -> int:
    """Where the run of equal values that begins at `rows[start]` stops."""
    level, stop = levels[rows[start]], start + 1
    while stop < len(rows) and levels[rows[stop]] == level:
        stop += 1
    return stop


@inner
def write_midranks(rows: Unsigned, levels: Unsigned, out: Floats) -> None:
    """Set `out[row]` to the rank of each of the sorted `rows`, from 1; ties share their mean rank."""
    start = 0
    while start < len(rows):
        stop = end_of_tie(rows, levels, start)
        for k in range(start, stop):
            out[rows[k]] = 0.5 * (start + stop + 1)
        start = stop
