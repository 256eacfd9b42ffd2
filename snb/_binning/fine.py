"""Fine bins for a numeric feature, placed without its labels."""

from __future__ import annotations

import functools

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from snb._binning.mdlp import LOWEST, midpoint
from snb._runtime.arrays import Floats
from snb._runtime.compiling import kernel

MOST_BINS = 32
"""More bins follow a curve more closely, but make longer tables, and smoothing costs their square."""

_BINS_PER_CUBE_ROOT = 3
"""n values get this many times n^(1/3) bins, the rate at which a histogram balances bias and variance. The
factor errs towards many bins, because smoothing can lower their variance but cannot undo a bias."""

_OUTER_BIN_ROWS = 4
"""The rows in each of the two outer bins. Fewer resolve the tails further, with noisier class shares."""

_OUTER_BIN_SHARES = (0.002, 0.25)
"""The least and greatest share of the rows in an outer bin. The least stops a large table from spending its
bins on the far tails, and the greatest leaves a tiny table half its rows for the inner bins."""


@functools.lru_cache(64)  # columns without missing values share one n
def _target_positions(n: float) -> Floats:
    """Where to cut n sorted values, of shape (bins - 1,); position i is the gap after the value at index i.

    The cuts are evenly spaced in normal scores. So the tails, where the evidence for a class is often
    strongest, get bins with fewer rows than the centre does.
    """
    n_bins = min(MOST_BINS, round(_BINS_PER_CUBE_ROOT * n ** (1 / 3)))
    outermost = -ndtri(np.clip(_OUTER_BIN_ROWS / n, *_OUTER_BIN_SHARES))
    return ndtr(np.linspace(-outermost, outermost, n_bins - 1)) * n - 1


@kernel
def _midpoints(ordered: Floats, positions: NDArray[np.intp], out: Floats) -> None:
    """out[i] = the midpoint of ordered[positions[i]] and the next value; `positions` and `out` are (cuts,).

    It is compiled in order to share MDLP's `midpoint`, which copes with infinite and adjacent values.
    """
    for i in range(len(positions)):
        out[i] = midpoint(ordered[positions[i]], ordered[positions[i] + 1])


def fine_cuts(values: Floats, weights: Floats | None = None) -> Floats:
    """Sorted cuts for `values` of shape (rows,), each between two neighbouring values; NaN is left out.

    A few distinct values get a bin each. Otherwise each target position moves to the nearest gap between
    distinct values, so ties are never split and no bin is empty. A row takes up as many positions as its
    weight.
    """
    ordered = np.sort(values)
    ordered = ordered[: np.searchsorted(ordered, np.nan)]
    # No finite cut lies between -inf and LOWEST, so those two share a bin.
    gaps = np.flatnonzero((ordered[1:] > ordered[:-1]) & (ordered[1:] > LOWEST))
    if len(gaps):
        n, positions = float(len(ordered)), gaps.astype(np.float64)
        if weights is not None:
            reached = np.cumsum(weights[np.argsort(values)[: len(ordered)]])
            n = max(reached[-1], 1.0)
            positions = reached[gaps] * (n / reached[-1]) - 1
        targets = _target_positions(n)
        if len(gaps) > len(targets):
            nearest = np.searchsorted((positions[1:] + positions[:-1]) / 2, targets)
            gaps = gaps[np.unique(nearest)]
    cuts = np.empty(len(gaps))
    _midpoints(ordered, gaps, cuts)
    return cuts
