"""The kernels of joint fitting, against their formulas."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import log_softmax, softmax

from snb._weighted import constants
from snb._weighted.fold_models import FoldModels, _newton_direction
from snb._weighted.folds import Folds
from snb._weighted.grids import Grid, coarse_axis, fine_axis
from snb._weighted.pairs import PairSearch

N, N_FOLDS = 150, 3


def problem(seed, n_classes):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=N)
    y = (x[:, None] * np.arange(n_classes) + rng.gumbel(size=(N, n_classes))).argmax(axis=1).astype(np.int32)
    x[:5] = np.nan
    folds = Folds(y, n_classes, np.arange(N, dtype=np.int32) % N_FOLDS, N_FOLDS)
    scores = rng.normal(scale=0.3, size=(N, N_FOLDS, n_classes)).astype(np.float32)
    return fine_axis(x, None), fine_axis(rng.integers(-1, 3, N, dtype=np.int32), 3), folds, scores


def held_out_loss(scores, folds):
    return -log_softmax(scores[np.arange(N), folds.fold].astype(float), axis=1)[np.arange(N), folds.y].sum()


@given(st.integers(0, 10**6), st.integers(2, 4), st.booleans())
def test_a_step_is_each_fold_s_own_newton_step_and_gains_about_what_it_says(seed, n_classes, is_pair):
    numeric, levels, folds, scores = problem(seed, n_classes)
    grid = Grid((0, 1), (coarse_axis(numeric), levels)) if is_pair else Grid((0,), (numeric,))
    models = FoldModels(scores.copy(), folds)
    assert models.loss == pytest.approx(held_out_loss(scores, folds), rel=1e-5)
    step, design = models.propose(grid), np.eye(np.prod(grid.shape))[grid.cells()]

    expected = np.empty(step.change.shape)
    for f, k in np.ndindex(N_FOLDS, n_classes):
        rows = folds.fold != f
        p = softmax(scores[rows, f].astype(float), axis=1)[:, k]
        hessian = np.diag(p * (1 - p) @ design[rows]) + np.linalg.inv(grid.covariance())
        expected[:, f, k] = np.linalg.solve(hessian, ((folds.y[rows] == k) - p) @ design[rows])
    length = np.vdot(step.change, expected) / np.vdot(expected, expected)
    np.testing.assert_allclose(step.change, length * expected, atol=1e-5)
    assert 0 <= length <= 1 - 1 / n_classes + 1e-6

    gain = models.loss - held_out_loss(scores + step.change[grid.cells()], folds)
    assert step.gain == pytest.approx(gain, rel=0.25, abs=1e-3)


def test_a_step_that_gains_too_little_is_undone():
    numeric, _, folds, scores = problem(0, 2)
    models = FoldModels(scores.copy(), folds)
    step = models.propose(Grid((0,), (numeric,)))
    assert models.take(step, least_gain=1e6) is None
    assert models.loss == pytest.approx(held_out_loss(scores, folds), rel=1e-6)
    assert models.take(step, least_gain=0) is not None
    assert models.loss == pytest.approx(held_out_loss(scores + step.change[numeric.bins], folds), rel=1e-6)


def test_independent_levels_need_no_matrix():
    residuals, curvatures = np.random.default_rng(0).random((2, 3, 2, 5))
    np.testing.assert_allclose(
        _newton_direction(residuals, curvatures, None),
        _newton_direction(residuals, curvatures, constants.LEVEL_STEP_VARIANCE * np.eye(5)),
    )


@given(st.integers(0, 10**6), st.integers(2, 4))
def test_the_strongest_split_matches_a_plain_search(seed, n_classes):
    numeric, levels, folds, scores = problem(seed, n_classes)
    numeric, p = coarse_axis(numeric), softmax(scores[:, 0], axis=1)
    residuals, curvatures = np.eye(n_classes)[folds.y] - p, p * (1 - p)

    def statistic(a, b):
        in_a = numeric.bins <= a if a < len(numeric) - 1 else numeric.bins == a
        quadrants = [(in_a == u) & ((levels.bins == b) == v) for u in (True, False) for v in (True, False)]
        variances = np.array([1 / (curvatures[rows].sum(axis=0) + 1) for rows in quadrants])
        effects = np.array([residuals[rows].sum(axis=0) for rows in quadrants]) * variances
        return np.sum(([1, -1, -1, 1] @ effects) ** 2 / variances.sum(axis=0))

    ((strength, a, b),) = PairSearch({0: numeric, 1: levels}).splits(p, folds.y, threads=1)
    assert strength == pytest.approx(max(statistic(*at) for at in np.ndindex(len(numeric), 4)), rel=1e-4)
    assert strength == pytest.approx(statistic(a, b), rel=1e-4)


@given(st.lists(st.floats(-1e9, 1e9) | st.just(np.nan), min_size=1, max_size=200), st.integers(0, 8))
def test_a_coarse_axis_bins_the_values_by_its_cuts_and_keeps_the_given_one(values, kept):
    values = np.array(values)
    fine = fine_axis(values, None)
    coarse = coarse_axis(fine, kept)
    assert len(coarse) <= constants.PAIR_BINS + 1
    assert set(fine.cuts[kept : kept + 1]) <= set(coarse.cuts)
    expected = np.where(np.isnan(values), len(coarse) - 1, np.searchsorted(coarse.cuts, values))
    assert coarse.bins.tolist() == expected.tolist()
