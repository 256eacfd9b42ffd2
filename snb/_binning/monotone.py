"""The nearest table that only rises or only falls along its axes, by weighted least squares."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression, nnls

from snb._runtime.arrays import Floats

_STEPS_PER_CONSTRAINT = 30  # ten times SciPy's own limit, since reaching it is an error


class Trend(NamedTuple):
    """The first `n_bins` along an `axis` rise if `sign` is 1, and fall if it is -1. Later bins are free."""

    axis: int
    n_bins: int
    sign: int


def along(table: Floats, trend: Trend) -> Floats:
    """A view of the bins that must rise along its first axis."""
    return table.swapaxes(0, trend.axis)[: trend.n_bins][:: trend.sign]


def _nearest_in_both(values: Floats, weights: Floats, trends: list[Trend]) -> Floats:
    """The dual of this problem, with a multiplier for each two neighbours, is non-negative least squares."""
    cells = np.eye(values.size).reshape(*values.shape, -1)
    rises = np.vstack([np.diff(along(cells, trend), axis=0).reshape(-1, values.size) for trend in trends])
    roots = np.sqrt(weights.ravel())
    multipliers, _ = nnls(
        (rises / roots).T, -roots * values.ravel(), maxiter=_STEPS_PER_CONSTRAINT * len(rises)
    )
    return values + (multipliers @ rises).reshape(values.shape) / weights


def nearest_monotone(values: Floats, weights: Floats, trends: list[Trend]) -> Floats:
    """The table nearest to `values` that follows the `trends`, under positive `weights`."""
    if all((np.diff(along(values, trend), axis=0) >= 0).all() for trend in trends):
        return values
    if len(trends) == 2:
        nearest = _nearest_in_both(values, weights, trends)
        for trend in trends:  # removes what rounding left
            along(nearest, trend)[:] = np.maximum.accumulate(along(nearest, trend), axis=0)
        return nearest
    nearest = values.copy()
    lines, line_weights = (np.atleast_2d(along(table, trends[0]).T) for table in (nearest, weights))
    for line, own_weights in zip(lines, line_weights, strict=True):
        line[:] = isotonic_regression(line, weights=own_weights).x
    return nearest


def better_sign(values: Floats, weights: Floats) -> int:
    """1 if a rising sequence comes at least as near to `values` as a falling one does, and otherwise -1."""

    def distance(sign: int) -> float:
        nearest = nearest_monotone(values, weights, [Trend(0, len(values), sign)])
        return float(weights @ np.square(nearest - values))

    return min((1, -1), key=distance)
