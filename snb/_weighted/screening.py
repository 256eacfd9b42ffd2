"""Which features' tables say more about the class than chance would."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from snb._runtime.arrays import Codes, Floats, Ints, Singles

FALSE_DISCOVERIES = 0.25
# Rows score one another, so their terms are not independent: the variance of a useless feature's sum is
# from 1 times (two bins) to 2 times (very many) what it would be if they were.
_INFLATION = 1.5


def signal(logs: Singles, cells: NDArray[np.integer], y: Codes, prior: Floats) -> float:
    """How far out-of-fold terms favour the true classes, in standard deviations of a useless feature."""
    centred = logs - (logs @ prior)[:, None]
    variance = _INFLATION * (np.square(centred) @ prior).take(cells).sum()
    return float(centred[cells, y].sum() / np.sqrt(variance)) if variance > 1e-9 else -np.inf


def discoveries(signals: Floats) -> Ints:
    """The features that Benjamini and Hochberg's rule keeps, so that the best of many is not mere noise."""
    p_values = ndtr(-signals)
    ordered = np.sort(p_values[signals > -np.inf])
    passed = ordered[ordered <= FALSE_DISCOVERIES * np.arange(1, len(ordered) + 1) / len(ordered)]
    return np.flatnonzero(p_values <= passed.max(initial=-1))
