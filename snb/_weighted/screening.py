"""Screening: which features say more about the class than chance would.

References
----------
Benjamini, Y. and Hochberg, Y. (1995). Controlling the false discovery rate: a practical and powerful approach
to multiple testing. Journal of the Royal Statistical Society B 57, 289-300.
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from snb._runtime.arrays import Floats, Ints, Singles
from snb._weighted import constants
from snb._weighted.constants import MIN_SCORE_VARIANCE, VARIANCE_INFLATION


def z_statistic(logs: Singles, judged: Floats, prior: Floats) -> float:
    """Test whether a feature's out-of-fold scores favour each row's class; the arrays are `FeatureScores`'.

    Centre each row's scores s on their mean under the prior. If the feature is uninformative, the score of
    the row's own class then has mean 0 and variance sum_k prior[k] s[k]^2. The statistic is the sum of those
    scores over its standard deviation. It is -inf for constant scores, which cannot be tested.
    """
    centred = logs - (logs @ prior)[:, None]
    variance = VARIANCE_INFLATION * (np.square(centred) @ prior) @ judged.sum(axis=1)
    if variance > MIN_SCORE_VARIANCE:
        return float(np.vdot(judged, centred) / np.sqrt(variance))
    return -np.inf


def benjamini_hochberg(z_statistics: Floats, rate: float) -> Ints:
    """The features that pass one-sided tests at the false discovery `rate` q, from an array (features,).

    Of m sorted p-values, the last with p[r] <= q r / m and all before it pass. Untested features are not
    counted in m.
    """
    p_values = ndtr(-z_statistics)
    ordered = np.sort(p_values[z_statistics > -np.inf])
    passed = ordered[ordered <= rate * np.arange(1, len(ordered) + 1) / len(ordered)]
    return np.flatnonzero(p_values <= passed.max(initial=-1))


def screen(z_statistics: Floats) -> Ints:
    """The candidates for selection: by a lenient rate if that finds several, or else by a strict one."""
    found = benjamini_hochberg(z_statistics, constants.LENIENT_DISCOVERY_RATE)
    if len(found) >= constants.SEVERAL_DISCOVERIES:
        return found
    return benjamini_hochberg(z_statistics, constants.STRICT_DISCOVERY_RATE)
