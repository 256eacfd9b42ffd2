"""The penalised log loss of weighted out-of-fold scores, with its gradient and a sampled Hessian.

Given the features' scores s[j, i, k], the model is a multinomial logistic regression with intercepts b and
one weight w[j] a feature:

    p[i, k] = softmax over k of (b[k] + sum_j w[j] s[j, i, k])
    loss = -sum_i log p[i, y[i]] + sum_j precision[j] w[j]^2 / 2 + INTERCEPT_PRECISION |b - log prior|^2 / 2

Every sum over the rows takes row i times its weight.

The loss and the gradient use every row, and only the Hessian is sampled (hessian_sample.py). Its error
changes the Newton steps and the ranking of features, but not the weights at which the gradient is 0.

References
----------
Akaike, H. (1974). A new look at the statistical model identification. IEEE Transactions on Automatic Control
19, 716-723.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from snb._runtime.arrays import Floats, Ints
from snb._weighted import constants
from snb._weighted.hessian_sample import draw_summands
from snb._weighted.scores import OutOfFoldScores
from snb._weighted.softmax import Softmax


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

    def _n_draws(self, features: Ints) -> int:
        for_features = constants.HESSIAN_DRAWS_PER_FEATURE * self.submodel.size
        return max(
            self.scores.least_draws(features),
            constants.MIN_HESSIAN_DRAWS,
            min(for_features, constants.MAX_HESSIAN_DRAWS_FOR_FEATURES),
            constants.HESSIAN_DRAWS_PER_CLASS * self.scores.n_classes,
        )

    def hessian(self, features: Ints) -> Floats:
        """The sampled Hessian in the intercepts and then the weights of any `features`.

        It is the sample's D D' plus the penalty's precisions, of side `classes + features`.
        """
        n_classes = self.scores.n_classes
        hessian = self.scores.contrast_products(features, *draw_summands(self._fit, self._n_draws(features)))

        diagonal = hessian.diagonal() * (1 + constants.HESSIAN_DIAGONAL_INFLATION)
        # The sample can miss a rare class, whose intercept would then take far too long a step. So that
        # curvature is raised to its exact value; lowering it could make the matrix indefinite.
        diagonal[:n_classes] = np.maximum(diagonal[:n_classes], self._fit.variances.sum(axis=1))
        diagonal[:n_classes] += constants.INTERCEPT_PRECISION
        diagonal[n_classes:] += self.scores.precision[features]
        np.fill_diagonal(hessian, diagonal)
        return hessian
