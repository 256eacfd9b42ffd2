"""From probabilities to class scores and posteriors, with e1071's floor and rounded as R rounds them."""

from __future__ import annotations

import math
import sys

import numpy as np
from numpy.typing import NDArray

from snb._rcompat.rounding import extended_add
from snb._runtime.arrays import Codes, Floats
from snb._runtime.compiling import kernel

FLOOR = 0.001  # what e1071 puts in place of a zero probability, or of a zero standard deviation

# exp() of more than this overflows, so a class that far behind the best has probability 0.
_LARGEST_EXPONENT = float(math.floor(math.log(sys.float_info.max)))
# exp(-60) is far below the last place of a 64-bit significand, so such a class cannot change a sum.
_NEGLIGIBLE_GAP = 60.0
# Below twice the smallest positive double a value has one bit left, and R's normal density is 0.
_LAST_NORMAL_SCORE = math.sqrt(-2 * math.log(2 * math.ulp(0.0)))


@kernel
def _log_in_place(values: Floats) -> None:
    """Replace each of `values`, of shape (n,), by its logarithm; that of 0 is -inf."""
    for i in range(len(values)):
        values[i] = math.log(values[i]) if values[i] > 0.0 else -np.inf


def exact_log(values: NDArray[np.number]) -> Floats:
    """The C library's log, which R uses; NumPy's own can differ in the last bit."""
    out = np.array(values, dtype=np.float64, order="C")
    _log_in_place(out.reshape(-1))
    return out


def floored_log(probabilities: Floats) -> Floats:
    """Log probabilities, with FLOOR in place of each zero."""
    return exact_log(np.where(probabilities > 0, probabilities, FLOOR))


def normal_density(values: Floats, mean: Floats, sd: Floats) -> Floats:
    """The density of each of `values` (rows,) under each class's `mean` and `sd`, of shape (rows, classes).

    It is a density and not its logarithm, because e1071 floors a density that has underflowed to 0. Rounding
    z^2 moves the logarithm by less than 1e-13, even at the last z whose density is above 0.
    """
    sd = np.where(sd > 0, sd, FLOOR)
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        z = (values[:, None] - mean) / sd
        peak = 1 / math.sqrt(math.tau) / sd
        return np.where(np.abs(z) > _LAST_NORMAL_SCORE, 0.0, peak * np.exp(-z * z / 2))


@kernel
def add_term(scores: Floats, cells: Codes, high: Floats, low: Floats) -> None:
    """Add `scores[cells[row]]` to each row's running sums `high + low`, as R's `sum` would.

    `scores` has shape (bins, classes), `cells` (rows,) and the sums (rows, classes). A cell of -1 is the last
    bin, which is that of missing values.
    """
    for row in range(len(cells)):
        term = scores[cells[row]]
        for k in range(len(term)):
            high[row, k], low[row, k] = extended_add(high[row, k], low[row, k], term[k])


@kernel
def _fill_posteriors(scores: Floats, out: Floats) -> None:
    """out[row, k] = 1 / sum over classes c of exp(scores[row, c] - scores[row, k]); both are (rows, classes).

    That takes an exponential for each pair of classes, so classes too far behind to matter are passed over.
    """
    n_classes = scores.shape[1]
    for row in range(len(scores)):
        top = -np.inf
        for k in range(n_classes):
            top = max(top, scores[row, k])
        for k in range(n_classes):
            high, low = 0.0, 0.0
            if top - scores[row, k] < _LARGEST_EXPONENT:
                for other in range(n_classes):
                    if top - scores[row, other] < _NEGLIGIBLE_GAP:
                        high, low = extended_add(high, low, math.exp(scores[row, other] - scores[row, k]))
            out[row, k] = 1.0 / (high + low) if 0.0 < high < np.inf else 0.0


def posteriors(scores: Floats) -> Floats:
    """The softmax of each row of `scores`, rounded as e1071's is: which rows tie matters to the AUC."""
    out = np.empty(scores.shape)
    _fill_posteriors(np.ascontiguousarray(scores), out)
    return out
