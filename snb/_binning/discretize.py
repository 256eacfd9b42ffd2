"""A whole table as bin numbers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from snb._binning.weighted_mdlp import mdlp_for
from snb._data.levels import MISSING
from snb._data.table import Table
from snb._data.weights import at
from snb._runtime.arrays import Codes, Floats, Ints
from snb._runtime.compiling import ELEMENT, ONE_LOOP, as_argument, expecting_calls, kernel_if_large
from snb._runtime.threads import spans, thread_map

_CELLS_PER_TASK = 2**15  # values sorted and cut together: enough to spread Python's overhead, yet in cache
_PIECE = 2048  # values that stay in a first-level cache, with their bins, while every cut passes over them
_MANY_CUTS = 200  # past this, a binary search beats comparing each value with every cut


def _search_cuts(values: NDArray[Any], cuts: Floats, codes: Codes) -> None:
    codes[:] = np.where(np.isnan(values), MISSING, np.searchsorted(cuts, values))


@kernel_if_large(lambda values, *_: 12 * len(values) * ELEMENT, _search_cuts, ONE_LOOP)
def _count_cuts_below(values: Floats, cuts: Floats, codes: Codes) -> None:
    """Set `codes` (n,) to the number of `cuts` below each of `values` (n,), or to MISSING for NaN.

    Comparing with every cut vectorises, which a binary search does not.
    """
    for start in range(0, len(values), _PIECE):
        piece, out = values[start : start + _PIECE], codes[start : start + _PIECE]
        for i in range(len(piece)):
            out[i] = MISSING if np.isnan(piece[i]) else 0
        for cut in cuts:
            for i in range(len(piece)):
                out[i] += 1 if piece[i] > cut else 0


def bin_numbers(values: NDArray[Any], cuts: Floats, out: Codes | None = None) -> Codes:
    """Bins from 0, closed on the right, under sorted `cuts`; MISSING for NaN."""
    out = np.empty(len(values), dtype=np.int32) if out is None else out
    if len(cuts) > _MANY_CUTS:
        _search_cuts(values, cuts, out)
    else:
        _count_cuts_below(as_argument(values, np.float64), as_argument(cuts, np.float64), out)
    return out


@dataclass(frozen=True)
class Binned:
    """Bin or level numbers `codes` (p, n), and how many each feature has, `sizes` (p,).

    `cuts[j]` is None for a categorical feature.
    """

    codes: Codes
    sizes: Ints
    cuts: list[Floats | None]


def discretize(
    table: Table,
    y: Codes,
    n_classes: int,
    rows: NDArray[np.intp] | None = None,
    n_train: int | None = None,
    threads: int = 1,
    weights: Floats | None = None,
) -> Binned:
    """Bin `rows` of the table, in that order, by MDLP cuts fitted on the first `n_train` of them.

    `y` and `weights` are of the whole table. By default all rows are binned and all are training rows.
    """
    rows = np.arange(table.n_rows) if rows is None else rows
    mdlp = mdlp_for(y[rows[:n_train]], n_classes, at(weights, rows[:n_train]))
    numeric = np.flatnonzero(table.is_numeric)
    codes = np.empty((table.n_features, len(rows)), dtype=np.int32)
    cuts: list[Floats | None] = [None] * table.n_features

    def cut_block(span: tuple[int, int]) -> None:
        block = np.ascontiguousarray(table.numbers[slice(*span)], dtype=np.float64).take(rows, axis=1)
        found = mdlp.cut_points(block[:, :n_train])
        for j, values, points in zip(numeric[slice(*span)].tolist(), block, found, strict=True):
            cuts[j] = points
            bin_numbers(values, points, codes[j])

    blocks = spans(len(numeric), _CELLS_PER_TASK // len(rows))
    with expecting_calls(len(blocks)):
        thread_map(cut_block, blocks, threads)
    for j, column in zip(np.flatnonzero(~table.is_numeric), table.codes, strict=True):
        column.take(rows, out=codes[j])
    sizes = [
        len(levels or ()) if points is None else len(points) + 1
        for points, levels in zip(cuts, table.schema.levels, strict=True)
    ]
    return Binned(codes, np.array(sizes, dtype=np.int64), cuts)
