"""Fine bins for a numeric feature."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

Floats = NDArray[np.float64]

N_BINS = 16
REACH = 2.2


def fine_cuts(values: Floats) -> Floats:
    """Cuts that are evenly spaced in normal scores, so the tails have small bins."""
    ordered = np.sort(values)
    ordered = ordered[: np.searchsorted(ordered, np.nan)]
    steps = np.flatnonzero(ordered[1:] > ordered[:-1])
    if len(steps) >= N_BINS:
        wanted = ndtr(np.linspace(-REACH, REACH, N_BINS - 1)) * len(ordered) - 1
        steps = steps[np.unique(np.searchsorted((steps[1:] + steps[:-1]) / 2, wanted))]
    with np.errstate(invalid="ignore"):
        cuts = ordered[steps] / 2 + ordered[steps + 1] / 2
    return cuts[np.isfinite(cuts)]
