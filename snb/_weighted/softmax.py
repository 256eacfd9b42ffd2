"""Probabilities, log loss and residuals from log odds, in single precision.

*Log odds* have the shape (classes, rows): each class's score less the first's, so the first line is 0. With
the rows last, NumPy works on many at once, and two classes need one exponential a row.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from snb._runtime.arrays import Codes, Floats, Singles, Unsigned
from snb._weighted import constants

_WIDEST_LOG_ODDS = 30.0  # beyond this a probability is as good as 0, and nearer to underflow


def log_odds_of(scores: NDArray[Any]) -> Singles:
    """The log odds of `scores`, which are (rows, classes)."""
    return np.subtract(scores.T, scores[:, 0], dtype=np.float32, order="C")


class Labels:
    """The rows' classes `y` and their `weights` in the loss, laid out once for many evaluations."""

    def __init__(self, y: Codes, weights: Floats, n_classes: int) -> None:
        self.y, self.weights, self.size = y, weights.astype(np.float32), float(weights.sum())
        self.places = y.astype(np.intp) * len(y) + np.arange(len(y))  # of the own class, in flat log odds
        self.indicators = np.zeros((n_classes, len(y)), dtype=np.float32)
        self.indicators.put(self.places, 1)


class Softmax:
    """The `probabilities` (classes, rows) that some log odds give, and their summed log `loss`."""

    def __init__(self, log_odds: Singles, labels: Labels) -> None:
        self.labels = labels
        if log_odds[1:].max() > _WIDEST_LOG_ODDS:
            log_odds, first = log_odds - log_odds.max(axis=0), 0
        else:
            first = 1  # nothing overflows, and the first class's odds are 1
        odds = np.empty_like(log_odds)
        odds[:first] = 1
        exponents = log_odds[first:]
        if exponents.min() < -_WIDEST_LOG_ODDS:
            exponents = np.maximum(exponents, -_WIDEST_LOG_ODDS)
        np.exp(exponents, out=odds[first:])
        totals = odds.sum(axis=0)
        odds /= totals
        self.probabilities = odds

        losses = np.log(totals, out=totals)
        losses -= log_odds.take(labels.places, mode="wrap")  # none wraps, and this mode checks least
        losses *= labels.weights
        self.loss = float(losses.sum(dtype=np.float64))

    @cached_property
    def residuals(self) -> Singles:
        """weight * (p - [k = y]) for the classes after the first, whose own is minus their sum."""
        residuals = self.probabilities[1:] - self.labels.indicators[1:]
        residuals *= self.labels.weights
        return residuals

    @cached_property
    def sparse_residuals(self) -> tuple[Unsigned, Unsigned, Floats]:
        """The row, class and value of each weighted residual that is not negligible, in every class.

        Below 1 / (e n), a class's probabilities would not add up to one row even over all n rows. They are
        moved to the row's own class, so that its residuals still sum to 0.
        """
        labels = self.labels
        least = math.exp(-max(constants.NEGLIGIBLE_LOG_ODDS, math.log(labels.size) + 1.0))
        residuals = np.where(self.probabilities > least, self.probabilities, np.float32(0))
        residuals.put(labels.places, 0)
        residuals.put(labels.places, -residuals.sum(axis=0))
        residuals *= labels.weights
        places = np.flatnonzero(residuals != 0)
        classes, rows = np.divmod(places, len(labels.y))
        return rows.astype(np.uint32), classes.astype(np.uint32), residuals.take(places).astype(np.float64)

    @cached_property
    def variances(self) -> Singles:
        """weight * p (1 - p), of shape (classes, rows)."""
        variances = 1 - self.probabilities
        variances *= self.probabilities
        variances *= self.labels.weights
        return variances
