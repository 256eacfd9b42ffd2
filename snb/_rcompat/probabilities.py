"""From terms to scores and posteriors, rounded as R rounds them."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from snb._rcompat.rounding import extended_add
from snb._runtime.arrays import Codes, Floats
from snb._runtime.compiling import kernel

THRESHOLD = 0.001  # what a zero probability, or a zero standard deviation, becomes


@kernel
def _log_in_place(values: Floats) -> None:
    for i in range(len(values)):
        values[i] = math.log(values[i]) if values[i] > 0.0 else -np.inf


def exact_log(values: NDArray[np.number]) -> Floats:
    """The C library's log, which R uses; NumPy's own can differ in the last bit."""
    out = np.array(values, dtype=np.float64, order="C")
    _log_in_place(out.reshape(-1))
    return out


def log_terms(probabilities: Floats) -> Floats:
    return exact_log(np.where(probabilities > 0, probabilities, THRESHOLD))


@kernel
def add_term(logs: Floats, codes: Codes, high: Floats, low: Floats) -> None:
    """Add `logs[codes[row]]` to each row's running sums; a negative code counts from the end."""
    for row in range(len(codes)):
        term = logs[codes[row]]
        for k in range(len(term)):
            high[row, k], low[row, k] = extended_add(high[row, k], low[row, k], term[k])


@kernel
def _fill_posteriors(scores: Floats, out: Floats) -> None:
    n_classes = scores.shape[1]
    for row in range(len(scores)):
        top = -np.inf
        for k in range(n_classes):
            top = max(top, scores[row, k])
        for k in range(n_classes):
            high, low = 0.0, 0.0
            if top - scores[row, k] < 709.0:
                for other in range(n_classes):
                    if top - scores[row, other] < 60.0:  # the rest is below the sum's last place
                        high, low = extended_add(high, low, math.exp(scores[row, other] - scores[row, k]))
            out[row, k] = 1.0 / (high + low) if 0.0 < high < np.inf else 0.0


def posteriors(scores: Floats) -> Floats:
    """1 / sum(exp(scores - score)), e1071's form: which rows tie matters to the AUC."""
    out = np.empty(scores.shape)
    _fill_posteriors(np.ascontiguousarray(scores), out)
    return out
