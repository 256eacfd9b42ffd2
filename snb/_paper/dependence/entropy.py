"""infotheo's four estimators of joint entropy, in nats.

They are the empirical one ("emp"), that with Miller and Madow's correction (cells - 1) / 2n ("mm"), the
posterior mean under a Dirichlet prior ("sg"), and shrinkage towards equal cells ("shrink").

References
----------
Hausser, J. and Strimmer, K. (2009). Entropy inference and the James-Stein estimator, with application to
nonlinear gene association networks. Journal of Machine Learning Research 10, 1469-1484.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import digamma

from snb._data.levels import MISSING
from snb._runtime.arrays import Codes, Ints
from snb._runtime.compiling import inner, kernel

ESTIMATORS = ("emp", "mm", "sg", "shrink")

_KEY_LIMIT = 2**31  # from here keys are renumbered, so that one more 32-bit column cannot overflow them


@inner
def entropy_from_sum(plogp_sum: float, n: int) -> float:
    """H = log n - sum(c log c) / n; NaN without rows."""
    return math.log(n) - plogp_sum / n if n else np.nan


@kernel
def _empirical(counts: Ints) -> float:
    """The entropy of positive `counts` (n_cells,). A plain loop, as NumPy's `sum` would round otherwise."""
    total, n = 0.0, 0
    for count in counts:
        total += count * math.log(count)
        n += count
    return entropy_from_sum(total, n)


def _dirichlet(counts: Ints, prior: float) -> float:
    """The posterior mean of the entropy, with `prior` added to each observed cell.

    With w = counts + prior and W their sum, that is sum(w (digamma(W + 1) - digamma(w + 1))) / W.
    """
    weights = counts + prior
    total = weights.sum()
    return float(np.sum(weights * (digamma(total + 1) - digamma(weights + 1))) / total)


def _shrunk(counts: Ints) -> float:
    """The entropy under Hausser and Strimmer's shrinkage intensity, applied as a Dirichlet prior.

    The intensity is L = (1 - sum(p^2)) / ((n - 1) sum((p - 1 / cells)^2)), here as a ratio of exact integers.
    It equals a prior of n L / ((1 - L) cells) a cell; from L = 1 on, the cells are equally likely.
    """
    cells, n, squares = len(counts), int(counts.sum()), int(counts @ counts)
    variance, distance = cells * (n * n - squares), (n - 1) * (cells * squares - n * n)
    if variance >= distance:
        return math.log(cells)
    return _dirichlet(counts, variance / (distance - variance) * n / cells)


def _cell_counts(columns: Sequence[Codes]) -> Ints:
    """Counts of the observed cells in sorted order, earlier column first, over complete rows."""
    complete = np.logical_and.reduce([column != MISSING for column in columns])
    keys = np.zeros(np.count_nonzero(complete), dtype=np.int64)
    for column in columns:
        if keys.max(initial=0) >= _KEY_LIMIT:
            keys = np.unique(keys, return_inverse=True)[1]
        keys = keys * (int(column.max(initial=0)) + 1) + column[complete]
    return np.unique(keys, return_counts=True)[1].astype(np.int64)


def joint_entropy(columns: Sequence[Codes], estimator: str = "emp") -> float:
    """The entropy of level codes taken together; NaN if no row is complete."""
    counts = _cell_counts(columns)
    if not len(counts):
        return math.nan
    if estimator == "sg":
        return _dirichlet(counts, 0.0)
    if estimator == "shrink":
        return _shrunk(counts)
    correction = (len(counts) - 1) / (2 * int(counts.sum())) if estimator == "mm" else 0.0
    return _empirical(counts) + correction
