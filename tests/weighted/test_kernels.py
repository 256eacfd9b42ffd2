"""The search's passes over the rows: each equals its formula, and gives the same bits compiled or not."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import log_softmax, softmax

from snb._runtime import compiling
from snb._weighted.fold_kernels import add_by_cell, multiply_odds, slope_along, sum_derivatives
from snb._weighted.grids import fine_axis
from snb._weighted.hessian_sample import draw_summands
from snb._weighted.pairs import PairSearch
from snb._weighted.round_cuts import _rises_in_loss
from snb._weighted.row_products import add_weighted_rows, multiply_rows
from snb._weighted.softmax import Labels, Softmax, log_odds_of

seeds, classes, copies = st.integers(0, 10**6), st.integers(2, 11), st.sampled_from([8, 16])
quickly = settings(max_examples=25, deadline=None)


def both_ways(compute):
    results = []
    for mode in ("never", "always"):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(compiling, "mode", mode)
            results.append(compute())
    np.testing.assert_equal(*results)
    return results[0]


def singles(rng, *shape):
    return rng.normal(size=shape).astype(np.float32)


def rows_of(rng, n_classes):
    """Some rows' cells of 7, and their classes."""
    n = rng.integers(1, 700)
    return rng.integers(7, size=n).astype(np.uint8), rng.integers(n_classes, size=n).astype(np.int32)


@quickly
@given(seeds, st.integers(1, 9000), st.integers(0, 6))
def test_products_with_some_rows_of_a_matrix(seed, width, n_rows):
    rng = np.random.default_rng(seed)
    matrix, vector, rows = singles(rng, 9, width), singles(rng, width), rng.permutation(9)[:n_rows]
    weights = rng.normal(size=n_rows)

    def added():
        out = vector.copy()
        add_weighted_rows(matrix, rows, weights, out, 1)
        return out

    np.testing.assert_allclose(both_ways(added), vector + weights @ matrix[rows], atol=1e-5)
    products = both_ways(lambda: multiply_rows(matrix, rows, vector, 1))
    np.testing.assert_allclose(products, matrix[rows] @ vector.astype(float), atol=1e-3)


@quickly
@given(seeds, copies)
def test_a_table_is_added_by_cell(seed, n_copies):
    rng = np.random.default_rng(seed)
    cells, _ = rows_of(rng, 2)
    table, scores = singles(rng, 7, n_copies), singles(rng, len(cells), n_copies)

    def added():
        out = scores.copy()
        add_by_cell(cells, table, out)
        return out

    np.testing.assert_array_equal(both_ways(added), scores + table[cells])


@quickly
@given(seeds, classes, copies)
def test_multiplying_odds_adds_to_the_scores(seed, n_classes, n_copies):
    rng = np.random.default_rng(seed)
    cells, _ = rows_of(rng, n_classes)
    scores, change = singles(rng, n_classes, len(cells), n_copies), singles(rng, n_classes, 7, n_copies)
    start = len(cells) // 3

    def multiplied():
        p = softmax(scores, axis=0)
        multiply_odds(cells, np.exp(change), start, len(cells), p)
        return p

    expected = scores.copy()
    expected[:, start:] += change[:, cells[start:]]
    np.testing.assert_allclose(both_ways(multiplied), softmax(expected, axis=0), rtol=1e-5)


@quickly
@given(seeds, classes, copies, st.integers(0, 1))
def test_derivatives_are_summed_by_cell(seed, n_classes, n_copies, first):
    rng = np.random.default_rng(seed)
    cells, y = rows_of(rng, n_classes)
    p = softmax(singles(rng, n_classes, len(y), n_copies), axis=0)
    weights, start = np.abs(singles(rng, len(y), n_copies)), len(y) // 3

    def summed():
        out = np.zeros((n_classes - first, 7, 2, n_copies), dtype=np.float32)
        sum_derivatives(cells, p, y, weights, start, len(y), out)
        return out

    derivatives = weights * np.array([np.eye(n_classes)[:, y, None] - p, p * (1 - p)])
    expected = np.einsum("dkif,ic->kcdf", derivatives[:, first:, start:], np.eye(7)[cells[start:]])
    np.testing.assert_allclose(both_ways(summed), expected, atol=1e-4)


@quickly
@given(seeds, classes)
def test_the_slope_and_curvature_are_the_derivatives_of_the_held_out_loss(seed, n_classes):
    rng = np.random.default_rng(seed)
    cells, y = rows_of(rng, n_classes)
    fold, weights = rng.integers(3, size=len(y)).astype(np.int32), np.abs(singles(rng, len(y)))
    scores, change = singles(rng, n_classes, len(y)), singles(rng, 7, 3, n_classes)
    change[:, :, 0] = 0

    def loss(length):
        moved = scores + length * change[cells, fold].T.astype(float)
        return -weights @ log_softmax(moved, axis=0)[y, np.arange(len(y))]

    p, h = softmax(scores, axis=0), 1e-3
    slope, curvature = both_ways(lambda: slope_along(cells, change, p, y, fold, weights))
    assert slope == pytest.approx((loss(-h) - loss(h)) / (2 * h), abs=1e-3)
    assert curvature == pytest.approx((loss(-h) - 2 * loss(0) + loss(h)) / h**2, rel=1e-3, abs=1e-4)


def fitted(seed, n_classes, spread):
    rng = np.random.default_rng(seed)
    _, y = rows_of(rng, n_classes)
    scores, weights = spread * rng.normal(size=(len(y), n_classes)), rng.random(len(y)) + 0.1
    return Softmax(log_odds_of(scores), Labels(y, weights, n_classes)), scores, y, weights


@quickly
@given(seeds, classes, st.sampled_from([1, 10, 300]))
def test_the_softmax_is_right_however_wide_the_scores(seed, n_classes, spread):
    fit, scores, y, weights = fitted(seed, n_classes, spread)
    p = softmax(scores, axis=1).T
    losses = -log_softmax(scores, axis=1)[np.arange(len(y)), y]
    assert fit.loss == pytest.approx(weights @ losses, rel=1e-5, abs=1e-4)
    np.testing.assert_allclose(fit.probabilities, p, atol=1e-4)
    residuals = weights * (p - np.eye(n_classes)[:, y])
    np.testing.assert_allclose(fit.residuals, residuals[1:], atol=1e-4)

    rows, in_class, values = fit.sparse_residuals
    residuals[in_class, rows] -= values
    assert np.abs(residuals).max() < n_classes * 4e-4  # what is left out is below exp(-8)


@quickly
@given(seeds, st.integers(2, 5))
def test_each_row_and_pair_of_classes_is_drawn_in_proportion_to_its_mass(seed, n_classes):
    fit, scores, _, weights = fitted(seed, n_classes, 1)
    draws, scale = both_ways(lambda: draw_summands(fit, 200_000))
    drawn = np.zeros((len(scores), n_classes, n_classes))
    np.add.at(drawn, tuple(draws.T), np.square(scale))
    p = softmax(scores, axis=1)
    masses = np.triu(np.einsum("i,ik,il->ikl", weights, p, p), 1)
    np.testing.assert_allclose(drawn, masses, atol=12 * masses.sum() / 200_000)  # within a few draws


def test_a_certain_model_has_no_draws():
    labels = Labels(np.zeros(3, dtype=np.int32), np.ones(3), 2)
    draws, _ = both_ways(lambda: draw_summands(Softmax(log_odds_of(np.tile([99, 0], (3, 1))), labels), 64))
    assert len(draws) == 0


@quickly
@given(seeds, classes)
def test_a_pair_s_split_does_not_depend_on_the_pairs_beside_it(seed, n_classes):
    rng = np.random.default_rng(seed)
    y = rng.integers(n_classes, size=300).astype(np.int32)
    axes = {j: fine_axis(rng.integers(-1, 2 + j, 300, dtype=np.int32), 2 + j) for j in range(3)}
    axes[3], p = fine_axis(rng.normal(size=300), None), softmax(singles(rng, 300, n_classes), axis=1)
    together = both_ways(lambda: PairSearch(axes).splits(p, y, 1))
    alone = [PairSearch({a: axes[a], b: axes[b]}).splits(p, y, 1)[0, 0] for a, b in combinations(axes, 2)]
    np.testing.assert_allclose(together[:, 0], alone)


@quickly
@given(seeds, classes)
def test_each_row_s_rise_in_loss_is_that_of_changing_its_scores(seed, n_classes):
    rng = np.random.default_rng(seed)
    cells, weights = rng.integers(7, size=40).astype(np.int32), rng.random(40)
    scores, changes = rng.normal(size=(40, n_classes)), rng.normal(size=(7, n_classes))
    targets = softmax(rng.normal(size=(40, n_classes)), axis=1)

    def found():
        out = np.empty(40)
        _rises_in_loss(cells, changes, np.exp(changes), softmax(scores, axis=1), targets, weights, out)
        return out

    falls = log_softmax(scores, axis=1) - log_softmax(scores + changes[cells], axis=1)
    np.testing.assert_allclose(both_ways(found), weights * (targets * falls).sum(axis=1), atol=1e-12)
