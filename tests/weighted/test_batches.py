"""Moves in batches, against the same moves made one at a time with fresh inverses."""

import numpy as np
import pytest

from snb import SparseNBCV
from snb._data.table import learn_table
from snb._weighted import constants
from snb._weighted.folds import Folds
from snb._weighted.loss import PenalisedLoss
from snb._weighted.out_of_fold import score_out_of_fold
from snb._weighted.quadratic import Quadratic, SharedWeightQuadratic


def correlated(n_rows, n_features, seed):
    rng = np.random.default_rng(seed)
    y = rng.integers(2, size=n_rows).astype(np.int32)
    noise = rng.normal(size=(n_rows, n_features)) + 0.3 * rng.normal(size=(n_rows, 1)) * rng.normal(
        size=n_features
    )
    return noise + y[:, None] * rng.uniform(0.05, 0.4, n_features), y


def approximation(kind, seed, n_selected):
    X, y = correlated(1000, 30, seed)
    folds = Folds(y, 2, np.arange(1000, dtype=np.int32) % 5, 5)
    scores = score_out_of_fold(learn_table(X), np.arange(1000), folds, 1, keep=[0])
    loss = PenalisedLoss(scores, np.arange(n_selected), np.full(n_selected, 0.5), scores.log_prior)
    return kind(loss, np.arange(30))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", [Quadratic, SharedWeightQuadratic])
@pytest.mark.parametrize("adding", [True, False])
def test_a_batch_has_the_best_single_moves_in_a_row(kind, adding, seed):
    quadratic = approximation(kind, seed, 12)
    moves = quadratic.best_moves(adding, 8)
    assert len(moves) == 8
    for position, change in moves:
        changes = -quadratic.gains_from_adding() if adding else quadratic.costs_of_dropping()
        changes[0] = np.inf  # it is kept
        assert change == pytest.approx(changes.min())
        assert change == pytest.approx(changes[position])
        quadratic.weights[position] = 0.5 if adding else 0


@pytest.mark.parametrize("seed", range(3))
def test_weights_that_are_not_positive_are_fixed_and_the_rest_solved_for(seed):
    quadratic = approximation(Quadratic, seed, 30)
    quadratic.linear[::3] *= -1
    weights = quadratic.solve(np.ones(30, dtype=bool))
    free = weights > constants.MIN_KEPT_WEIGHT * quadratic.required
    assert np.count_nonzero(weights == 0) >= 5
    assert weights[0] == constants.MIN_KEPT_WEIGHT
    np.testing.assert_allclose((quadratic.hessian @ weights)[free], quadratic.linear[free], atol=1e-9)


def test_batches_reach_the_loss_of_single_moves_on_a_shorter_path(monkeypatch):
    X, y = correlated(3000, 120, 0)
    singly = SparseNBCV(joint=False, random_state=0).fit(X, y).search_
    monkeypatch.setattr(constants, "BATCHES_FROM", 16)
    batched = SparseNBCV(joint=False, random_state=0).fit(X, y).search_
    assert len(batched.sizes) < len(singly.sizes) / 2
    assert batched.log_loss[batched.best] == pytest.approx(singly.log_loss[singly.best], rel=0.02)
