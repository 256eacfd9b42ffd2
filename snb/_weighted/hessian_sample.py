"""The sample of rows and pairs of classes from which the Hessian of loss.py is estimated.

Let x[i, k] be the derivative of row i's score for class k in (b, w): the indicator of class k, followed by
each feature's s[j, i, k]. The log loss's Hessian is the sum over rows of the covariance of x[i, k] under
p[i]. A covariance can be written as a sum over pairs, so

    H = sum over rows i and classes k < l of p[i, k] p[i, l] d d',  where d = x[i, k] - x[i, l].

Computing H exactly takes rows * classes * features^2 operations, yet most summands are nearly 0: only rows
that the model is unsure of count, and only the classes that it hesitates between. So a few thousand summands
are drawn, with probability in proportion to p[i, k] p[i, l]:

1. Lay the masses p[i, k] (1 - p[i, k]) of all rows and classes end to end, and take the (i, k) found at every
   multiple of `spacing` = total mass / number of draws. This is systematic sampling.
2. For each, take a second class l with probability p[i, l] / (1 - p[i, k]).

Either class of a pair can be taken first, so the pair is drawn 2 p[i, k] p[i, l] / spacing times on average,
and H is estimated by the sum over the draws of (spacing / 2) d d'. That is D D' for the matrix D whose
columns are sqrt(spacing / 2) d: one matrix product, positive semi-definite, whose cost does not grow with the
rows. No random numbers are used, so equal data give equal results.
"""

from __future__ import annotations

import math

import numpy as np

from snb._runtime.arrays import Floats, Ints, Singles, Unsigned
from snb._runtime.compiling import ELEMENT, kernel_if_large
from snb._weighted import constants
from snb._weighted.softmax import Softmax

# The fractional parts of this number's multiples cover (0, 1) evenly, and stand in for uniform draws.
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


def _locate_in_numpy(masses: Singles, marks: Floats, rows: Ints, beyond: Floats) -> int:
    reached = np.cumsum(masses, dtype=np.float64)
    n = int(np.searchsorted(marks, reached[-1]))
    rows[:n] = np.searchsorted(reached, marks[:n], side="right")
    beyond[:n] = reached[rows[:n]] - marks[:n]
    return n


@kernel_if_large(lambda masses, marks, *_: (3 * len(masses) + 10 * len(marks)) * ELEMENT, _locate_in_numpy)
def _locate(masses: Singles, marks: Floats, rows: Ints, beyond: Floats) -> int:
    """With `masses` end to end, find the row at each of the rising `marks`, and its mass `beyond` the mark.

    Returns how many marks lie before the end.
    """
    n, reached = 0, 0.0
    for i in range(len(masses)):
        reached += masses[i]
        while n < len(marks) and marks[n] < reached:
            rows[n], beyond[n] = i, reached - marks[n]
            n += 1
    return n


def _class_at(masses: Singles, marks: Floats) -> Ints:
    """With each column of `masses` (classes, draws) laid end to end, the class at its mark."""
    reached, passed = masses[0].copy(), np.zeros(len(marks), dtype=np.int64)
    for line in masses[1:]:
        passed += reached <= marks
        reached += line
    return passed


def draw_summands(fit: Softmax, n_draws: int) -> tuple[Unsigned, Singles]:
    """Each draw's row and its lower and higher class, of shape (draws, 3), and sqrt(repeats * spacing / 2).

    Equal draws in succession share an entry, which shrinks the matrix product when few rows hold the mass.
    """
    n_classes, masses = len(fit.variances), fit.variances.sum(axis=0)
    spacing = max(float(masses.sum()), constants.NUMERICAL_ZERO) / n_draws
    rows, beyond = np.empty(n_draws, dtype=np.int64), np.empty(n_draws)
    n = _locate(masses, np.arange(0.5, n_draws) * spacing, rows, beyond)
    rows, beyond = rows[:n], beyond[:n]
    if n_classes == 2:
        low, high = np.zeros(n, dtype=np.int64), np.ones(n, dtype=np.int64)
    else:
        first = _class_at(fit.variances.take(rows, axis=1), masses[rows] - beyond)
        others = fit.probabilities.take(rows, axis=1)
        others[first, np.arange(n)] = 0
        uniform = 0.5 + _GOLDEN_RATIO * np.arange(1, n + 1)
        second = _class_at(others, (uniform - np.floor(uniform)) * others.sum(axis=0))
        low, high = np.minimum(first, second), np.maximum(first, second)

    is_edge = np.ones(n + 1, dtype=bool)  # of a run of equal draws
    is_edge[1:-1] = (rows[1:] != rows[:-1]) | (low[1:] != low[:-1]) | (high[1:] != high[:-1])
    (edges,) = is_edge.nonzero()
    starts, repeats = edges[:-1], edges[1:] - edges[:-1]
    draws = np.empty((len(starts), 3), dtype=np.uint32)
    draws[:, 0], draws[:, 1], draws[:, 2] = rows[starts], low[starts], high[starts]
    return draws, np.sqrt(repeats * (spacing / 2)).astype(np.float32)
