"""Moving a term's cuts to round numbers, as far as the loss on the training rows hardly changes."""

from __future__ import annotations

import functools
import math
from dataclasses import replace

import numpy as np

from snb._binning.fine import sorting_order
from snb._binning.rounding import roundest
from snb._data.schema import Schema
from snb._runtime.arrays import Codes, Floats, Ints
from snb._runtime.compiling import STEP, kernel_if_large
from snb._weighted import constants
from snb._weighted.parts import Columns, Part

_TINY = 1e-300  # keeps a logarithm finite


@kernel_if_large(lambda cells, changes, *_: 5 * len(cells) * changes.shape[1] * STEP)
def _rises_in_loss(
    cells: Codes, changes: Floats, factors: Floats, p: Floats, targets: Floats, weights: Floats, out: Floats
) -> None:
    """Set `out` (rows,) to the rise in each row's loss, were `changes` (cells, classes) added to its scores.

    `factors` is exp(changes). The probabilities `p` and the `targets` are (rows, classes).
    """
    for i in range(len(cells)):
        cell, normaliser, linear = np.uint64(cells[i]), _TINY, 0.0
        for k in range(p.shape[1]):
            normaliser += p[i, k] * factors[cell, k]
            linear += targets[i, k] * changes[cell, k]
        out[i] = weights[i] * (math.log(normaliser) - linear)


def _cheap_range(values: Floats, losses: Floats, tolerance: float) -> tuple[float, float, float]:
    """The range around the best cut in which the loss is within `tolerance` of the least, and that cut.

    `values` ascend, and `losses[i]` is that of a cut just above `values[i]`. The data never place a
    cut to within less than a row, so one row beside it may change sides as well.
    """
    gaps = np.flatnonzero(values[1:] > values[:-1])
    at_gaps = losses.take(gaps)
    best = np.argmin(at_gaps)
    before = losses[gaps[best] - 1] if gaps[best] else 0.0
    of_one_row = max(abs(at_gaps[best] - before), abs(losses[gaps[best] + 1] - at_gaps[best]))
    tolerance += min(of_one_row, constants.DEAREST_ROUNDED_ROW)
    costly = np.flatnonzero(at_gaps > at_gaps[best] + tolerance)
    n_before = np.searchsorted(costly, best)
    first = costly[n_before - 1] + 1 if n_before else 0
    last = costly[n_before] - 1 if n_before < len(costly) else len(gaps) - 1
    below, above = values[gaps[best] : gaps[best] + 2].tolist()
    return float(values[gaps[first]]), float(values[gaps[last] + 1]), below / 2 + above / 2


class CutRounder:
    """It keeps each feature's ordinary values in order, for all the copies. `tolerance` is in nats a cut."""

    def __init__(self, ordinary: Columns, schema: Schema, tolerance: float) -> None:
        @functools.cache
        def in_order(j: int) -> tuple[Ints, Floats]:
            values = ordinary(j)
            rows = sorting_order(values)
            return rows, values[rows]

        self._in_order, self._schema, self._tolerance = in_order, schema, tolerance

    def rounded(
        self, part: Part, axis: int, cells: Codes, probabilities: Floats, targets: Floats, weights: Floats
    ) -> Part:
        """The part with round cuts on a numeric axis. The arrays have a row for each training row.

        A cut moves less than half way through either of its bins, so the cuts move independently.
        """
        j, cuts = part.features[axis], np.array(part.bins[axis].cuts)
        order, values = self._in_order(j)
        edges = [0, *np.searchsorted(values, cuts, side="right").tolist(), len(values)]
        stride = int(np.prod(part.shape[axis + 1 :]))  # from a cell to that of the next bin
        going_up, going_down = np.empty((2, len(cells)))  # each row's loss on moving one bin
        for shift, out in ((-stride, going_up), (stride, going_down)):
            changes = np.roll(part.flat, shift, axis=0) - part.flat
            _rises_in_loss(cells, changes, np.exp(changes), probabilities, targets, weights, out)
        for c in range(len(cuts)):
            low, edge, high = edges[c : c + 3]
            if not low < edge < high:
                continue
            start, stop = (low + edge) // 2, (edge + high + 1) // 2
            losses = np.cumsum(
                np.concatenate([-going_up.take(order[start:edge]), going_down.take(order[edge:stop])])
            )
            allowed = _cheap_range(values[start:stop], losses, self._tolerance)
            if np.isfinite(allowed).all():
                cuts[c] = roundest(*allowed, self._schema.type_of(j).kind)
        return part.with_bins(axis, replace(part.bins[axis], cuts=cuts), part.scores)
