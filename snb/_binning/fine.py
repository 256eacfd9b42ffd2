"""Fine bins for a numeric feature, placed without its labels."""

from __future__ import annotations

import functools

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from snb._binning.mdlp import midpoint
from snb._runtime.arrays import Floats
from snb._runtime.compiling import kernel

MOST_BINS = 32
_OUTER_ROWS = 4  # in each of the two outer bins


@functools.lru_cache(64)
def _ranks(n: int) -> Floats:
    """Where to cut n sorted values: evenly in normal scores, as most of the evidence is in the tails."""
    n_bins = min(MOST_BINS, round(3 * n ** (1 / 3)))
    reach = -ndtri(np.clip(_OUTER_ROWS / n, 0.002, 0.25))
    return ndtr(np.linspace(-reach, reach, n_bins - 1)) * n - 1


@kernel
def _cut_after(ordered: Floats, steps: NDArray[np.intp], cuts: Floats) -> None:
    for i in range(len(steps)):
        cuts[i] = midpoint(ordered[steps[i]], ordered[steps[i] + 1])


def fine_cuts(values: Floats) -> Floats:
    """Sorted cuts, each between two neighbouring values. A few distinct values get a bin each."""
    ordered = np.sort(values)
    ordered = ordered[: np.searchsorted(ordered, np.nan)]
    steps = np.flatnonzero(ordered[1:] > ordered[:-1])
    if len(steps) and len(steps) > len(ranks := _ranks(len(ordered))):
        steps = steps[np.unique(np.searchsorted((steps[1:] + steps[:-1]) / 2, ranks))]
    cuts = np.empty(len(steps))
    _cut_after(ordered, steps, cuts)
    return cuts
