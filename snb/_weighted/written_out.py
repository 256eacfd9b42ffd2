"""Out-of-fold scores written out as a matrix, over which sums are several times faster than by look-ups."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from snb._runtime.arrays import Floats, Ints, Singles
from snb._runtime.lanes import aligned_zeros
from snb._runtime.threads import spans, thread_map
from snb._weighted import constants
from snb._weighted.row_products import add_weighted_rows, multiply_rows
from snb._weighted.scores import OutOfFoldScores
from snb._weighted.softmax import Softmax, log_odds_of


@dataclass(frozen=True)
class WrittenOutScores(OutOfFoldScores):
    """Scores of which some features' are also in a matrix. A sum with any other feature is looked up.

    Attributes
    ----------
    matrix : shape (written features, (classes - 1) * rows)
        s[j, i, k] - s[j, i, 0], class by class from the second.
    lines : shape (features,)
        Each feature's line of the matrix, or -1.
    """

    matrix: Singles
    lines: Ints

    def log_odds(self, features: Ints, weights: Floats, intercepts: Floats) -> Singles:
        lines = self.lines[features]
        if (lines < 0).any():
            return log_odds_of(super().weighted_sum(features, weights, intercepts))
        out = aligned_zeros(self.n_classes, self.n_rows)
        out[1:] = (intercepts[1:] - intercepts[0])[:, None]
        add_weighted_rows(self.matrix, lines, weights, out[1:].ravel(), self.threads)
        return out

    def weighted_sum(self, features: Ints, weights: Floats, intercepts: Floats) -> Singles:
        """As in the base class but for a constant in each row, which changes no probability."""
        return self.log_odds(features, weights, intercepts).T

    def residual_products(self, features: Ints, fit: Softmax) -> Floats:
        """A row's residuals sum to 0, so taking the first class's score from all changes nothing."""
        lines = self.lines[features]
        if (lines < 0).any():
            return super().residual_products(features, fit)
        return multiply_rows(self.matrix, lines, fit.residuals.ravel(), self.threads)


def written_out(scores: OutOfFoldScores) -> OutOfFoldScores:
    """With all features written out if there is room, or else the candidates, or else none."""
    width = (scores.n_classes - 1) * scores.n_rows
    room = constants.MOST_WRITTEN_OUT_SCORES // width
    features = np.arange(scores.n_features) if scores.n_features <= room else scores.candidates
    if len(features) > room:
        return scores
    matrix, log_odds = aligned_zeros(len(features), width), log_odds_of(scores.logs)[1:]

    def task(span: tuple[int, int]) -> None:
        for line in range(*span):  # no cell wraps, but only in that mode is `out` written directly
            out = matrix[line].reshape(len(log_odds), -1)
            log_odds.take(scores.cells[features[line]], axis=1, out=out, mode="wrap")

    thread_map(task, spans(len(features), constants.VALUES_PER_TABLE_TASK // width), scores.threads)
    lines = np.full(scores.n_features, -1)
    lines[features] = np.arange(len(features))
    return WrittenOutScores(
        **{each.name: getattr(scores, each.name) for each in fields(scores)}, matrix=matrix, lines=lines
    )
