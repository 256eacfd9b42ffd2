from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import approx_fprime, minimize
from scipy.special import log_softmax, softmax

from snb._data.table import learn_table
from snb._rcompat.random import RandomStream
from snb._weighted import loss
from snb._weighted.folds import deal_rows
from snb._weighted.out_of_fold import out_of_fold
from snb._weighted.path import best_fits


@pytest.fixture(scope="module", params=[2, 4])
def terms(request):
    rng = np.random.default_rng(request.param)
    y = rng.integers(request.param, size=400).astype(np.int32)
    X = (
        rng.normal(size=(400, 6))
        + 0.9 * rng.permuted(np.tile(np.arange(request.param), (6, 1)), axis=1).T[y] / request.param**0.5
    )
    X[:, 5] = X[:, 0] + 0.2 * rng.normal(size=400)
    rows = deal_rows(y, np.bincount(y), {}, 5, RandomStream(0))
    return out_of_fold(learn_table(X), rows.training, rows.folds, 1)


def precision(terms, features):
    energy = np.square(terms.logs[terms.cells[features]]).sum(axis=2).mean(axis=1)
    return 1 + len(terms.useful) / 30 + energy / 2


def plain_loss(terms, features, vector):
    base, weights = np.split(vector, [terms.n_classes])
    scores = base + np.tensordot(weights, terms.logs[terms.cells[features]].astype(float), 1)
    priors = precision(terms, features) @ weights**2 + loss.INTERCEPT_PRECISION * np.sum(
        (base - terms.log_prior) ** 2
    )
    return priors / 2 - log_softmax(scores, axis=1)[np.arange(len(scores)), terms.y].sum()


def least_loss(terms, features, weighted):
    n, free = terms.n_classes, len(features) if weighted else 1

    def objective(vector):
        return plain_loss(terms, list(features), np.r_[vector[:n], np.resize(vector[n:], len(features))])

    return minimize(
        objective, np.r_[terms.log_prior, np.ones(free)], bounds=[(None, None)] * n + [(0, None)] * free
    ).fun


def test_loss_slope_and_curvature_match_their_definitions(terms):
    features, weights, base = (
        np.array([0, 1, 2, 4, 5]),
        np.array([0.3, 0.5, 0.2, 0.6, 0.4]),
        terms.log_prior + 0.1,
    )
    point, vector = loss.Point(terms, features, weights, base), np.r_[base, weights]
    assert point.fit.loss == pytest.approx(plain_loss(terms, features, vector), rel=1e-4)
    slope = approx_fprime(vector, lambda each: plain_loss(terms, features, each))
    np.testing.assert_allclose(np.concatenate(point.slope(features)), slope, atol=0.05)

    each = terms.logs[terms.cells[features]].astype(float)
    p = softmax(base + np.tensordot(weights, each, 1), axis=1)
    centred = each - (each * p).sum(axis=2, keepdims=True)
    exact = np.einsum("aik,bik,ik->ab", centred, centred, p) + np.diag(precision(terms, features))
    sampled = point.curvature(features)[terms.n_classes :, terms.n_classes :]
    np.testing.assert_allclose(sampled, exact, atol=0.05 * exact.max())  # a sample of 2,048 summands


@pytest.mark.parametrize("weighted", [True, False])
def test_small_sizes_match_an_exhaustive_search(terms, weighted):
    fits = best_fits(terms, weighted, 3)
    assert [len(fit.features) for fit in fits] == [0, 1, 2, 3]
    for fit in fits[1:]:
        least = min(
            least_loss(terms, subset, weighted) for subset in combinations(range(6), len(fit.features))
        )
        assert fit.loss == pytest.approx(
            least, abs=0.25
        )  # in nats over all rows: a quarter of a feature's charge
        assert (fit.weights > 0).all() and (weighted or np.ptp(fit.weights) < 1e-12)


def test_folds_are_stratified_and_judged_rows_keep_the_mix_of_classes():
    y = np.repeat([0, 1, 2], [300, 90, 2]).astype(np.int32)
    rows = deal_rows(y, np.bincount(y), {1: 30}, 5, RandomStream(0))
    assert sorted([*rows.training, *rows.held]) == list(range(392)) and y[rows.held].tolist() == [1] * 30
    assert np.bincount(rows.folds.fold[rows.folds.y == 1]).tolist() == [12] * 5
    assert np.bincount(rows.folds.y[rows.judged]).tolist() == [200, 60, 2]
