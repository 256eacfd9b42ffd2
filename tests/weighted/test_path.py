from itertools import combinations, product

import numpy as np
import pytest
from scipy.optimize import approx_fprime, minimize
from scipy.special import log_softmax, softmax

from snb._data.table import learn_table
from snb._rcompat.random import RandomStream
from snb._weighted import constants
from snb._weighted.constants import INTERCEPT_PRECISION
from snb._weighted.folds import plan_folds
from snb._weighted.loss import PenalisedLoss
from snb._weighted.out_of_fold import score_out_of_fold
from snb._weighted.path import selection_path


@pytest.fixture(scope="module", params=list(product([2, 4], [0, 10**6])), ids=str)
def scores(request):
    """Looked up and written out."""
    n_classes, most_written_out = request.param
    rng = np.random.default_rng(n_classes)
    y = rng.integers(n_classes, size=400).astype(np.int32)
    X = (
        rng.normal(size=(400, 6))
        + 0.9 * rng.permuted(np.tile(np.arange(n_classes), (6, 1)), axis=1).T[y] / n_classes**0.5
    )
    X[:, 5] = X[:, 0] + 0.2 * rng.normal(size=400)
    plan = plan_folds(y, np.bincount(y), {}, 5, RandomStream(0))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(constants, "MOST_WRITTEN_OUT_SCORES", most_written_out)
        return score_out_of_fold(learn_table(X), plan.training, plan.folds, 1)


def precision(scores, features):
    mean_square = np.square(scores.logs[scores.cells[features]]).sum(axis=2).mean(axis=1)
    for_all = (
        constants.WEIGHT_PRECISION + constants.PRECISION_PER_ROOT_CANDIDATE * len(scores.candidates) ** 0.5
    )
    return for_all + constants.PRECISION_PER_MEAN_SQUARE * mean_square


def plain_loss(scores, features, vector):
    intercepts, weights = np.split(vector, [scores.n_classes])
    sums = intercepts + np.tensordot(weights, scores.logs[scores.cells[features]].astype(float), 1)
    priors = precision(scores, features) @ weights**2 + INTERCEPT_PRECISION * np.sum(
        (intercepts - scores.log_prior) ** 2
    )
    return priors / 2 - log_softmax(sums, axis=1)[np.arange(len(sums)), scores.y].sum()


def least_loss(scores, features, weighted):
    n, free = scores.n_classes, len(features) if weighted else 1

    def objective(vector):
        return plain_loss(scores, list(features), np.r_[vector[:n], np.resize(vector[n:], len(features))])

    return minimize(
        objective, np.r_[scores.log_prior, np.ones(free)], bounds=[(None, None)] * n + [(0, None)] * free
    ).fun


def test_loss_gradient_and_hessian_match_their_definitions(scores):
    features, weights, intercepts = (
        np.array([0, 1, 2, 4, 5]),
        np.array([0.3, 0.5, 0.2, 0.6, 0.4]),
        scores.log_prior + 0.1,
    )
    loss, vector = PenalisedLoss(scores, features, weights, intercepts), np.r_[intercepts, weights]
    assert loss.value == pytest.approx(plain_loss(scores, features, vector), rel=1e-4)
    gradient = approx_fprime(vector, lambda each: plain_loss(scores, features, each))
    np.testing.assert_allclose(np.concatenate(loss.gradient(features)), gradient, atol=0.05)

    each = scores.logs[scores.cells[features]].astype(float)
    p = softmax(intercepts + np.tensordot(weights, each, 1), axis=1)
    centred = each - (each * p).sum(axis=2, keepdims=True)
    exact = np.einsum("aik,bik,ik->ab", centred, centred, p) + np.diag(precision(scores, features))
    sampled = loss.hessian(features)[scores.n_classes :, scores.n_classes :]
    np.testing.assert_allclose(sampled, exact, atol=0.05 * exact.max())  # a sample of 2,048 summands


@pytest.mark.parametrize("weighted", [True, False])
def test_small_sizes_match_an_exhaustive_search(scores, weighted):
    path = selection_path(scores, weighted, 3)
    assert [len(submodel.features) for submodel in path] == [0, 1, 2, 3]
    for submodel in path[1:]:
        least = min(
            least_loss(scores, subset, weighted) for subset in combinations(range(6), len(submodel.features))
        )
        assert submodel.loss == pytest.approx(least, abs=0.25)  # a quarter of a feature's cost
        assert (submodel.weights > 0).all()
        if not weighted:
            assert np.ptp(submodel.weights) < 1e-12


def test_folds_are_stratified_and_representative_rows_keep_the_mix_of_classes():
    y = np.repeat([0, 1, 2], [300, 90, 2]).astype(np.int32)
    plan = plan_folds(y, np.bincount(y), {1: 30}, 5, RandomStream(0))
    assert sorted([*plan.training, *plan.held_out]) == list(range(392))
    assert y[plan.held_out].tolist() == [1] * 30
    assert np.bincount(plan.folds.fold[plan.folds.y == 1]).tolist() == [12] * 5
    assert np.bincount(plan.folds.y[plan.representative]).tolist() == [200, 60, 2]


@pytest.mark.parametrize("features", [[0], [0, 1], [1, 3]])
def test_scores_are_the_same_if_only_the_candidates_are_written_out(features, monkeypatch):
    rng = np.random.default_rng(0)
    y = rng.integers(3, size=300).astype(np.int32)
    X = rng.normal(size=(300, 20)) + np.outer(y, np.arange(20) < 2)
    plan, losses = plan_folds(y, np.bincount(y), {}, 5, RandomStream(0)), []
    for n_written in (20, 19):
        monkeypatch.setattr(constants, "MOST_WRITTEN_OUT_SCORES", n_written * 2 * 300)
        scores = score_out_of_fold(learn_table(X), plan.training, plan.folds, 1)
        losses.append(PenalisedLoss(scores, np.array(features), np.ones(len(features)), scores.log_prior))
    assert scores.lines[[0, 1, 3]].tolist() == [0, 1, -1]
    assert losses[0].value == pytest.approx(losses[1].value)
    np.testing.assert_allclose(*(each.gradient(np.array(features))[1] for each in losses), atol=0.01)


@pytest.mark.parametrize("limit", [None, 2])
def test_ending_the_elimination_early_leaves_the_best_submodel(scores, limit, monkeypatch):
    paths = [selection_path(scores, True, limit)]
    monkeypatch.setattr(constants, "MANY_ROWS", 0)
    paths.append(selection_path(scores, True, limit))
    whole, short = (min(path, key=lambda submodel: submodel.criterion) for path in paths)
    assert short.features.tolist() == whole.features.tolist()
    assert short.loss == pytest.approx(whole.loss)
    assert [submodel.size for submodel in paths[1]] == [submodel.size for submodel in paths[0]]
