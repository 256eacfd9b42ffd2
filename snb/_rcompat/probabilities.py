"""From probabilities to class scores and posteriors, with e1071's floor and rounded as R rounds them."""

from __future__ import annotations

import math
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from snb._rcompat.rounding import extended_add
from snb._runtime.arrays import Codes, Floats
from snb._runtime.compiling import ELEMENT, ONE_LOOP, STEP, inner, kernel_if_large

FLOOR = 0.001  # what e1071 puts in place of a zero probability, or of a zero standard deviation

# exp() of more than this overflows, so a class that far behind the best has probability 0.
LARGEST_EXPONENT = float(math.floor(math.log(sys.float_info.max)))
# exp(-60) is far below the last place of a 64-bit significand, so such a class cannot change a sum.
_NEGLIGIBLE_GAP = 60.0
# Below twice the smallest positive double a value has one bit left, and R's normal density is 0.
_LAST_NORMAL_SCORE = math.sqrt(-2 * math.log(2 * math.ulp(0.0)))


@kernel_if_large(lambda values: len(values) * STEP, allowance=ONE_LOOP)
def _log_in_place(values: Floats) -> None:
    """Replace each of `values`, of shape (n,), by its logarithm; that of 0 is -inf."""
    for i in range(len(values)):
        values[i] = math.log(values[i]) if values[i] > 0.0 else -np.inf


def exact_log(values: NDArray[np.number]) -> Floats:
    """The C library's log, which R uses; NumPy's own can differ in the last bit."""
    out = np.array(values, dtype=np.float64, order="C")
    _log_in_place(out.reshape(-1))
    return out


def count_logs(largest: int) -> Floats:
    """c log c for each count c from 0 to `largest`, with the C library's log."""
    out = np.arange(largest + 1, dtype=np.float64)
    out[1:] *= exact_log(out[1:])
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


def _add_term_plainly(scores: Any, cells: Codes, high: Any, low: Any) -> None:
    high[...], low[...] = extended_add(high, low, scores[cells])


@kernel_if_large(lambda scores, cells, high, low: 40 * STEP + 20 * high.size * ELEMENT, _add_term_plainly)
def add_term(scores: Floats, cells: Codes, high: Floats, low: Floats) -> None:
    """Add `scores[cells[row]]` to each row's running sums `high + low`, as R's `sum` would.

    `scores` has shape (bins, classes), `cells` (rows,) and the sums (rows, classes). A cell of -1 is the last
    bin, which is that of missing values.
    """
    for row in range(len(cells)):
        term = scores[cells[row]]
        for k in range(len(term)):
            high[row, k], low[row, k] = extended_add(high[row, k], low[row, k], term[k])


@inner
def posterior(scores: Floats, top: float, k: int) -> float:
    """1 / sum over classes c of exp(scores[c] - scores[k]), for one row's `scores` whose highest is `top`.

    That takes an exponential for each class, so classes too far behind to matter are passed over.
    """
    high, low = 0.0, 0.0
    if top - scores[k] < LARGEST_EXPONENT:
        for other in range(len(scores)):
            if top - scores[other] < _NEGLIGIBLE_GAP:
                high, low = extended_add(high, low, math.exp(scores[other] - scores[k]))
    return 1.0 / (high + low) if 0.0 < high < np.inf else 0.0


def _fill_posteriors_plainly(scores: Floats, out: Floats) -> None:
    behind = np.fmax.reduce(scores, axis=1, keepdims=True, initial=-np.inf) - scores
    high: Any = np.zeros(scores.shape)
    low: Any = np.zeros(scores.shape)
    for other in range(scores.shape[1]):
        counts = (behind < LARGEST_EXPONENT) & (behind[:, other, None] < _NEGLIGIBLE_GAP)
        gaps = (scores[:, other, None] - scores)[counts].tolist()
        powers: Any = np.fromiter(map(math.exp, gaps), np.float64)  # NumPy's exp can differ in the last bit
        high[counts], low[counts] = extended_add(high[counts], low[counts], powers)
    out[...] = np.where((high > 0.0) & (high < np.inf), 1.0 / (high + low), 0.0)


def _posterior_seconds(scores: Floats, out: Floats) -> float:
    return scores.shape[1] * (80 * STEP + 50 * scores.size * ELEMENT)


@kernel_if_large(_posterior_seconds, _fill_posteriors_plainly)
def _fill_posteriors(scores: Floats, out: Floats) -> None:
    """Fill `out` with the posteriors of `scores`; both are (rows, classes)."""
    for row in range(len(scores)):
        own, top = scores[row], -np.inf
        for k in range(len(own)):
            top = own[k] if own[k] > top else top
        for k in range(len(own)):
            out[row, k] = posterior(own, top, k)


def posteriors(scores: Floats) -> Floats:
    """The softmax of each row of `scores`, rounded as e1071's is: which rows tie matters to the AUC."""
    out = np.empty(scores.shape)
    _fill_posteriors(np.ascontiguousarray(scores), out)
    return out
