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

from snb._runtime.arrays import Codes, Floats, Ints, Singles, Unsigned
from snb._runtime.compiling import inner, kernel
from snb._weighted import constants
from snb._weighted.out_of_fold import OutOfFoldScores

# The fractional parts of this number's multiples cover (0, 1) evenly, and stand in for uniform draws.
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


@kernel
def _scores_to_residuals(scores: Singles, y: Codes, weights: Floats, negligible: float) -> float:
    """Overwrite `scores` (rows, classes) with p[i, k], less 1 where k = y[i], and return the log loss.

    A class whose score is `negligible` or more below the row's highest gets p = 0. That saves its exponential
    and makes the residuals sparse. The loss is taken from the scores, so it stays finite if that class is the
    true one. Working in place saves an array of this size at every evaluation.
    """
    loss = 0.0
    for i in range(len(y)):
        row = scores[i]
        highest, total = row[0], 0.0
        for k in range(len(row)):
            highest = max(highest, row[k])
        loss += weights[i] * (highest - row[y[i]])
        for k in range(len(row)):
            row[k] = math.exp(row[k] - highest) if highest - row[k] < negligible else 0.0
            total += row[k]
        for k in range(len(row)):
            row[k] /= total
        row[y[i]] -= 1.0
        loss += weights[i] * math.log(total)
    return loss


@inner
def _probability(residual: np.float32, is_true_class: bool) -> np.float32:
    """p[i, k] from its residual, so that the probabilities need no array of their own."""
    return residual + np.float32(1.0) if is_true_class else residual


@kernel
def _draw_summands(
    residuals: Singles, y: Codes, weights: Floats, spacing: float, draws: Unsigned, repeats: Singles
) -> int:
    """Draw the Hessian's summands, by steps 1 and 2 of the module's text, from `residuals` (rows, classes).

    Each entry of `draws`, of shape (room, 3), gets a row and its lower and higher class. Equal draws in
    succession share an entry, and `repeats`, of shape (room,), counts them; this shrinks the matrix product
    when few rows hold the mass. Returns the number of entries filled.
    """
    n_classes = residuals.shape[1]
    n_filled, to_next_draw, uniform = 0, spacing / 2, 0.5
    for i in range(len(y)):
        for k in range(n_classes):
            p = _probability(residuals[i, k], k == y[i])
            to_next_draw -= weights[i] * (p * (1.0 - p))
            while to_next_draw < 0.0 and n_filled < len(draws):
                to_next_draw += spacing

                # The second class, by inverting the distribution function of the classes other than k.
                uniform = (uniform + _GOLDEN_RATIO) % 1.0
                mass_left, second = uniform * (1.0 - p), k
                for other in range(n_classes):
                    if other != k and mass_left >= 0.0:
                        mass_left -= _probability(residuals[i, other], other == y[i])
                        second = other

                low, high, last = min(k, second), max(k, second), draws[n_filled - 1]
                if n_filled > 0 and last[0] == i and last[1] == low and last[2] == high:
                    repeats[n_filled - 1] += 1.0
                else:
                    draws[n_filled, 0], draws[n_filled, 1], draws[n_filled, 2] = i, low, high
                    repeats[n_filled] = 1.0
                    n_filled += 1
    return n_filled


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

    It holds residuals of shape (rows, classes), so a search keeps only the `submodel` of its earlier steps.
    """

    def __init__(self, scores: OutOfFoldScores, features: Ints, weights: Floats, intercepts: Floats) -> None:
        self.scores = scores
        self._residuals = scores.weighted_sum(features, weights, intercepts)
        # Beyond log(n) + 1, a class's probabilities would not add up to one row even over all n rows.
        negligible = max(constants.NEGLIGIBLE_LOG_ODDS, math.log(scores.size) + 1.0)
        log_loss = _scores_to_residuals(self._residuals, scores.y, scores.row_weights, negligible)

        self._intercept_shifts = intercepts - scores.log_prior
        penalty = (scores.precision[features] * weights) @ weights
        penalty += (constants.INTERCEPT_PRECISION * self._intercept_shifts) @ self._intercept_shifts
        self.value = log_loss + float(penalty) / 2

        criterion = self.value + feature_cost(scores.size, scores.n_classes) * max(0, len(features) - 1)
        self.submodel = Submodel(features, weights, intercepts, self.value, criterion)

    def weights_of(self, features: Ints) -> Floats:
        """The weight of each of `features`; 0 for one that is not in the submodel."""
        weights = np.zeros(self.scores.n_features)
        weights[self.submodel.features] = self.submodel.weights
        return weights[features]

    @cached_property
    def _sparse_residuals(self) -> tuple[Unsigned, Unsigned, Floats]:
        """The row, class and value of each residual that is not 0, each of shape (entries,)."""
        nonzero = np.flatnonzero(self._residuals != 0)
        rows, classes = np.divmod(nonzero, self.scores.n_classes)
        return rows.astype(np.uint32), classes.astype(np.uint32), self._residuals.take(nonzero).astype(float)

    @cached_property
    def _entry_weights(self) -> Floats:
        """The weight of the row of each of `_sparse_residuals`."""
        return self.scores.row_weights.take(self._sparse_residuals[0])

    def gradient(self, features: Ints) -> tuple[Floats, Floats]:
        """The gradient in the intercepts (classes,), and in the weights of any `features` (features,).

        For residuals r these are sum_i r[i, k] and sum_ik r[i, k] s[j, i, k], plus the penalty's derivative.
        """
        rows, classes, residuals = self._sparse_residuals
        residuals = residuals * self._entry_weights
        in_intercepts = np.bincount(classes, residuals, self.scores.n_classes)
        in_weights = self.scores.inner_products(features, rows, classes, residuals)
        return (
            in_intercepts + constants.INTERCEPT_PRECISION * self._intercept_shifts,
            in_weights + self.scores.precision[features] * self.weights_of(features),
        )

    @cached_property
    def _class_variances(self) -> Floats:
        """sum_i p[i, k] (1 - p[i, k]), of shape (classes,): the log loss's exact curvature in each intercept.

        A residual's absolute value is p or 1 - p, which give the same product.
        """
        _, classes, residuals = self._sparse_residuals
        variances = np.abs(residuals) * (1 - np.abs(residuals)) * self._entry_weights
        return np.bincount(classes, variances, self.scores.n_classes).astype(np.float64)

    @cached_property
    def _hessian_sample(self) -> tuple[Unsigned, Singles]:
        """The drawn (row, class, class) of shape (draws, 3), and sqrt(repeats * spacing / 2) for each."""
        for_features = constants.HESSIAN_DRAWS_PER_FEATURE * self.submodel.size
        n_draws = max(
            constants.MIN_HESSIAN_DRAWS,
            min(for_features, constants.MAX_HESSIAN_DRAWS_FOR_FEATURES),
            constants.HESSIAN_DRAWS_PER_CLASS * self.scores.n_classes,
        )
        spacing = max(self._class_variances.sum(), constants.NUMERICAL_ZERO) / n_draws
        draws, repeats = np.zeros((n_draws, 3), dtype=np.uint32), np.empty(n_draws, dtype=np.float32)
        n_filled = _draw_summands(
            self._residuals, self.scores.y, self.scores.row_weights, spacing, draws, repeats
        )
        return draws[:n_filled], np.sqrt(repeats[:n_filled] * np.float32(spacing / 2))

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
        diagonal[:n_classes] = np.maximum(diagonal[:n_classes], self._class_variances)
        diagonal[:n_classes] += constants.INTERCEPT_PRECISION
        diagonal[n_classes:] += self.scores.precision[features]
        np.fill_diagonal(hessian, diagonal)
        return hessian
