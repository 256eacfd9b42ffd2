"""Moving a term's cuts to round numbers, as far as the loss on the training rows hardly changes."""

from __future__ import annotations

import functools
from dataclasses import replace

import numpy as np

from snb._binning.rounding import roundest
from snb._data.schema import Schema
from snb._runtime.arrays import Codes, Floats, Ints
from snb._weighted import constants
from snb._weighted.parts import Columns, Part


def _cheap_range(values: Floats, losses: Floats, tolerance: float) -> tuple[float, float, float]:
    """The range around the best cut in which the loss is within `tolerance` of the least, and that cut.

    `values` ascend, and `losses[i]` is that of a cut just above `values[i]`. The data never place a
    cut to within less than a row, so one row beside it may change sides as well.
    """
    gaps = np.flatnonzero(values[1:] > values[:-1])
    best = np.argmin(losses[gaps])
    of_one_row = np.abs(np.diff(losses, prepend=0)[gaps[best] : gaps[best] + 2]).max()
    tolerance += min(of_one_row, constants.DEAREST_ROUNDED_ROW)
    costly = np.flatnonzero(losses[gaps] > losses[gaps[best]] + tolerance)
    first = costly[costly < best].max(initial=-1) + 1
    last = costly[costly > best].min(initial=len(gaps)) - 1
    below, above = values[gaps[best] : gaps[best] + 2].tolist()
    return float(values[gaps[first]]), float(values[gaps[last] + 1]), below / 2 + above / 2


class CutRounder:
    """It keeps each feature's ordinary values in order, for all the copies. `tolerance` is in nats a cut."""

    def __init__(self, ordinary: Columns, schema: Schema, tolerance: float) -> None:
        @functools.cache
        def in_order(j: int) -> tuple[Ints, Floats]:
            values = ordinary(j)
            rows = np.argsort(values, kind="stable")[: np.count_nonzero(~np.isnan(values))]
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
        for c in range(len(cuts)):
            low, edge, high = edges[c : c + 3]
            if not low < edge < high:
                continue
            start, stop = (low + edge) // 2, (edge + high + 1) // 2
            rows, is_below = order[start:stop], np.arange(start, stop) < edge
            own = cells[rows]
            change = part.flat.take(own + np.where(is_below, stride, -stride), 0) - part.flat.take(own, 0)
            normalisers = np.einsum("ik,ik->i", probabilities.take(rows, 0), np.exp(change))
            of_crossing = np.log(normalisers) - np.einsum("ik,ik->i", targets.take(rows, 0), change)
            losses = np.cumsum(weights[rows] * np.where(is_below, -of_crossing, of_crossing))
            allowed = _cheap_range(values[start:stop], losses, self._tolerance)
            if np.isfinite(allowed).all():
                cuts[c] = roundest(*allowed, self._schema.type_of(j).kind)
        return part.with_bins(axis, replace(part.bins[axis], cuts=cuts), part.scores)
