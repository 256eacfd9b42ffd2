"""The penalised log loss of weighted out-of-fold scores, with its gradient and a sampled Hessian.

Given the features' scores s[j, i, k], the model is a multinomial logistic regression with intercepts b and
one weight w[j] a feature:

    p[i, k] = softmax over k of (b[k] + sum_j w[j] s[j, i, k])
    loss = -sum_i log p[i, y[i]] + sum_j precision[j] w[j]^2 / 2 + INTERCEPT_PRECISION |b - log prior|^2 / 2

Every sum over the rows, here and below, takes row i times its weight.

The sampled Hessian
-------------------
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

The loss and the gradient use every row. Sampling error therefore changes the Newton steps and the ranking of
candidate features, but not the weights at which the gradient vanishes.

References
----------
Akaike, H. (1974). A new look at the statistical model identification. IEEE Transactions on Automatic Control
19, 716-723.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from snb._runtime.arrays import Floats, Ints, Singles, Unsigned
from snb._weighted import constants
from snb._weighted.out_of_fold import OutOfFoldScores
from snb._weighted.softmax import Softmax

# The fractional parts of this number's multiples cover (0, 1) evenly, and stand in for uniform draws.
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


def _first_beyond(masses: Singles, amounts: Floats) -> Ints:
    """For each column of `masses` (classes, draws), the class at which its running sum passes the amount."""
    running, passed = masses[0].copy(), np.zeros(len(amounts), dtype=np.int64)
    for line in masses[1:]:
        passed += running <= amounts
        running += line
    return passed


def _draw_summands(fit: Softmax, n_draws: int) -> tuple[Unsigned, Singles]:
    """Draw the Hessian's summands, by steps 1 and 2 of the module's text.

    Returns the row and the lower and higher class of each, of shape (draws, 3), and sqrt(repeats * spacing /
    2). Equal draws share an entry, which shrinks the matrix product when few rows hold the mass.
    """
    n_classes, masses = len(fit.variances), fit.variances.sum(axis=0)
    reached = np.cumsum(masses, dtype=np.float64)
    spacing = max(reached[-1], constants.NUMERICAL_ZERO) / n_draws
    marks = (np.arange(n_draws) + 0.5) * spacing
    marks = marks[marks < reached[-1]]
    rows = np.searchsorted(reached, marks, side="right")
    if n_classes == 2:
        pairs = np.ones_like(rows)  # classes 0 and 1
    else:
        first = _first_beyond(fit.variances.take(rows, axis=1), marks - reached[rows] + masses[rows])
        others = fit.probabilities.take(rows, axis=1)
        others[first, np.arange(len(rows))] = 0
        uniform = (0.5 + _GOLDEN_RATIO * np.arange(1, len(rows) + 1)) % 1.0
        second = _first_beyond(others, uniform * others.sum(axis=0))
        pairs = np.minimum(first, second) * n_classes + np.maximum(first, second)
    keys, repeats = np.unique(rows * n_classes**2 + pairs, return_counts=True)
    draws = np.empty((len(keys), 3), dtype=np.uint32)
    draws[:, 0], draws[:, 1], draws[:, 2] = np.unravel_index(keys, (len(masses), n_classes, n_classes))
    return draws, np.sqrt(repeats * (spacing / 2)).astype(np.float32)


def feature_cost(n_rows: float, n_classes: int) -> float:
    """The nats by which a feature must lower the loss, over all rows, to be worth its place."""
    share = min(max(n_rows * (n_classes - 1) / constants.ROWS_FOR_FULL_COST, constants.MIN_COST_SHARE), 1.0)
    return max(share * constants.FEATURE_COST, constants.FEATURE_COST_PER_ROW * n_rows)


@dataclass(frozen=True, eq=False)
class Submodel:
    """A subset of the features with its coefficients.

    Attributes
    ----------
    features, weights : shape (size,)
        The features in rising order, and their positive weights.
    intercepts : shape (classes,)
        These include the log prior of the training rows.
    loss
        The penalised log loss, in nats over all rows.
    criterion
        The selection criterion: `loss` plus a cost for each feature after the first. The lowest is chosen.
    """

    features: Ints
    weights: Floats
    intercepts: Floats
    loss: float
    criterion: float

    @property
    def size(self) -> int:
        return len(self.features)


class PenalisedLoss:
    """The loss evaluated at one `submodel`, with its derivatives there.

    It holds arrays of shape (classes, rows), so a search keeps only the `submodel` of its earlier steps.
    """

    def __init__(self, scores: OutOfFoldScores, features: Ints, weights: Floats, intercepts: Floats) -> None:
        self.scores = scores
        self._fit = Softmax(scores.log_odds(features, weights, intercepts), scores.labels)

        self._intercept_shifts = intercepts - scores.log_prior
        penalty = (scores.precision[features] * weights) @ weights
        penalty += (constants.INTERCEPT_PRECISION * self._intercept_shifts) @ self._intercept_shifts
        self.value = self._fit.loss + float(penalty) / 2

        criterion = self.value + feature_cost(scores.size, scores.n_classes) * max(0, len(features) - 1)
        self.submodel = Submodel(features, weights, intercepts, self.value, criterion)

    def weights_of(self, features: Ints) -> Floats:
        """The weight of each of `features`; 0 for one that is not in the submodel."""
        weights = np.zeros(self.scores.n_features)
        weights[self.submodel.features] = self.submodel.weights
        return weights[features]

    def gradient(self, features: Ints) -> tuple[Floats, Floats]:
        """The gradient in the intercepts (classes,), and in the weights of any `features` (features,).

        For residuals r these are sum_i r[i, k] and sum_ik r[i, k] s[j, i, k], plus the penalty's derivative.
        """
        after_first = self._fit.residuals.sum(axis=1).astype(np.float64)
        in_intercepts = np.concatenate([[-after_first.sum()], after_first])
        in_weights = self.scores.residual_products(features, self._fit)
        return (
            in_intercepts + constants.INTERCEPT_PRECISION * self._intercept_shifts,
            in_weights + self.scores.precision[features] * self.weights_of(features),
        )

    @cached_property
    def _hessian_sample(self) -> tuple[Unsigned, Singles]:
        """The drawn (row, class, class) of shape (draws, 3), and sqrt(repeats * spacing / 2) for each."""
        for_features = constants.HESSIAN_DRAWS_PER_FEATURE * self.submodel.size
        n_draws = max(
            constants.MIN_HESSIAN_DRAWS,
            min(for_features, constants.MAX_HESSIAN_DRAWS_FOR_FEATURES),
            constants.HESSIAN_DRAWS_PER_CLASS * self.scores.n_classes,
        )
        return _draw_summands(self._fit, n_draws)

    def hessian(self, features: Ints) -> Floats:
        """The sampled Hessian in the intercepts and then the weights of any `features`.

        It is D D' of the module's text plus the penalty's precisions, of side `classes + features`.
        """
        draws, scale = self._hessian_sample
        n_classes, each_draw = self.scores.n_classes, np.arange(len(draws))
        contrasts = np.zeros((n_classes + len(features), len(draws)), dtype=np.float32)
        contrasts[draws[:, 1], each_draw] = scale
        contrasts[draws[:, 2], each_draw] = -scale
        self.scores.class_contrasts(features, draws, scale, out=contrasts[n_classes:])
        hessian = (contrasts @ contrasts.T).astype(np.float64)

        diagonal = hessian.diagonal() * (1 + constants.HESSIAN_DIAGONAL_INFLATION)
        # The sample can miss a rare class, whose intercept would then take far too long a step. So that
        # curvature is raised to its exact value; lowering it could make the matrix indefinite.
        diagonal[:n_classes] = np.maximum(diagonal[:n_classes], self._fit.variances.sum(axis=1))
        diagonal[:n_classes] += constants.INTERCEPT_PRECISION
        diagonal[n_classes:] += self.scores.precision[features]
        np.fill_diagonal(hessian, diagonal)
        return hessian
