"""The log loss of weighted out-of-fold terms, with its slope and curvature."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from snb._runtime.arrays import Codes, Floats, Ints, Singles, Unsigned
from snb._runtime.compiling import kernel
from snb._weighted.out_of_fold import Terms

CHARGE = 1.0  # nats a feature, as in Akaike's criterion
CHARGE_A_ROW = 1e-4  # with many rows, a gain that is real can still be too small to matter

# Normal priors, which keep a fit finite where the classes separate.
WEIGHT_PRECISION = 1.0
TERM_PRECISION = 0.5  # on the weighted term itself, so that a strong feature does not crowd out the rest
RIVAL_PRECISION = 1 / 30  # for each candidate: the more there are, the more the best owe to chance
INTERCEPT_PRECISION = 0.1

_GOLDEN = (math.sqrt(5) - 1) / 2


@kernel
def _residuals(scores: Singles, y: Codes) -> float:
    """Turn scores into each probability less 1 for the true class, and return the log loss.

    A probability that would not add up to one row over all rows is 0, so most residuals are.
    """
    loss, negligible = 0.0, max(8.0, math.log(len(y)) + 1.0)
    for i in range(len(y)):
        row = scores[i]
        top, total = row[0], 0.0
        for k in range(len(row)):
            top = max(top, row[k])
        loss += top - row[y[i]]
        for k in range(len(row)):
            row[k] = math.exp(row[k] - top) if top - row[k] < negligible else 0.0
            total += row[k]
        for k in range(len(row)):
            row[k] /= total
        row[y[i]] -= 1.0
        loss += math.log(total)
    return loss


@kernel
def _draw_pairs(residuals: Singles, y: Codes, step: float, pairs: Unsigned, times: Singles) -> int:
    """Take a (row, class) at every `step` of the running sum of p (1 - p), and a rival class by its p."""
    found, ahead, chance = 0, step / 2, 0.5
    for i in range(len(y)):
        for k in range(residuals.shape[1]):
            p = residuals[i, k] + (k == y[i])
            ahead -= p * (1.0 - p)
            while ahead < 0.0 and found < len(pairs):
                ahead += step
                chance = (chance + _GOLDEN) % 1.0
                left, rival = chance * (1.0 - p), k
                for other in range(residuals.shape[1]):
                    if other != k and left >= 0.0:
                        left -= residuals[i, other] + (other == y[i])
                        rival = other
                low, high, last = min(k, rival), max(k, rival), pairs[found - 1]
                if found and last[0] == i and last[1] == low and last[2] == high:
                    times[found - 1] += 1.0
                else:
                    pairs[found, 0], pairs[found, 1], pairs[found, 2], times[found] = i, low, high, 1.0
                    found += 1
    return found


@dataclass(frozen=True, eq=False)
class Fit:
    """A score is a class's base plus the weighted terms. `loss` is in nats, with the priors' share.

    `charged` adds a charge for each feature after the first, and picks the size.
    """

    features: Ints
    weights: Floats
    base: Floats
    loss: float
    charged: float


class Point:
    """A fit, with what is needed to improve it."""

    def __init__(self, terms: Terms, features: Ints, weights: Floats, base: Floats) -> None:
        self.terms = terms
        self._residuals = terms.scores(features, weights, base)
        self._intercepts = base - terms.log_prior
        penalty = self._precision(features) * weights @ weights
        penalty += INTERCEPT_PRECISION * self._intercepts @ self._intercepts
        loss = _residuals(self._residuals, terms.y) + float(penalty) / 2
        charge = max(CHARGE, CHARGE_A_ROW * len(terms.y))
        self.fit = Fit(features, weights, base, loss, loss + charge * max(0, len(features) - 1))

    def _precision(self, features: Ints) -> Floats:
        rivals = min(len(self.terms.useful), len(self.terms.y))
        return WEIGHT_PRECISION + RIVAL_PRECISION * rivals + TERM_PRECISION * self.terms.energy[features]

    def weights_of(self, features: Ints) -> Floats:
        everywhere = np.zeros(len(self.terms.cells))
        everywhere[self.fit.features] = self.fit.weights
        return everywhere[features]

    @cached_property
    def _entries(self) -> tuple[Unsigned, Unsigned, Floats]:
        where = np.flatnonzero(self._residuals != 0)
        rows, classes = np.divmod(where, self.terms.n_classes)
        return rows.astype(np.uint32), classes.astype(np.uint32), self._residuals.take(where).astype(float)

    def slope(self, features: Ints) -> tuple[Floats, Floats]:
        """The gradient in the classes' bases, and in the weights of `features`."""
        rows, classes, residuals = self._entries
        return (
            np.bincount(classes, residuals, self.terms.n_classes) + INTERCEPT_PRECISION * self._intercepts,
            self.terms.dot(features, rows, classes, residuals)
            + self._precision(features) * self.weights_of(features),
        )

    @cached_property
    def _pairs(self) -> tuple[Unsigned, Singles, Floats]:
        """A sample of the Hessian's summands, and its exact diagonal for the bases.

        For terms t, the Hessian is the sum over rows and classes k < l of p_k p_l (t_k - t_l)(t_k - t_l)'.
        """
        size = max(2048, min(48 * len(self.fit.features), 2**15), 64 * self.terms.n_classes)
        _, classes, residuals = self._entries
        diagonal = np.bincount(classes, np.abs(residuals) * (1 - np.abs(residuals)), self.terms.n_classes)
        step = max(diagonal.sum(), 1e-9) / size
        pairs, times = np.zeros((size, 3), dtype=np.uint32), np.empty(size, dtype=np.float32)
        found = _draw_pairs(self._residuals, self.terms.y, step, pairs, times)
        return pairs[:found], np.sqrt(times[:found] * np.float32(step / 2)), diagonal.astype(np.float64)

    def curvature(self, features: Ints) -> Floats:
        """The Hessian in the bases and then the weights of `features`, estimated from a sample."""
        (pairs, scale, diagonal), n_classes = self._pairs, self.terms.n_classes
        design = np.zeros((n_classes + len(features), len(pairs)), dtype=np.float32)
        design[pairs[:, 1], np.arange(len(pairs))] = scale
        design[pairs[:, 2], np.arange(len(pairs))] = -scale
        self.terms.contrasts(features, pairs, scale, design[n_classes:])
        hessian = (design @ design.T).astype(np.float64)
        own = hessian.diagonal() * (1 + 1e-4)  # outweighs the rounding of single precision
        own[:n_classes] = np.maximum(own[:n_classes], diagonal) + INTERCEPT_PRECISION
        own[n_classes:] += self._precision(features)
        np.fill_diagonal(hessian, own)
        return hessian
