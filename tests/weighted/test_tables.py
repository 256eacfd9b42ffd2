import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import softmax

from snb._binning.fine import MOST_BINS, fine_cuts
from snb._weighted import constants
from snb._weighted.folds import Folds
from snb._weighted.screening import benjamini_hochberg
from snb._weighted.smoothing import _trend, normal_scores, smoothed_probabilities
from snb._weighted.tables import score_feature


def folds_of(y, n_folds=5):
    y = np.asarray(y, dtype=np.int32)
    return Folds(y, int(y.max()) + 1, np.arange(len(y), dtype=np.int32) % n_folds, n_folds)


@given(st.lists(st.floats(), min_size=1, max_size=80))
def test_cuts_are_finite_and_leave_no_bin_empty(values):
    values = np.array(values)
    cuts = fine_cuts(values)
    assert np.isfinite(cuts).all()
    assert (np.diff(cuts) > 0).all()
    assert len(cuts) < MOST_BINS
    known = values[~np.isnan(values)]
    assert len(np.unique(np.searchsorted(cuts, known))) == (len(cuts) + 1 if len(known) else 0)


def test_a_few_distinct_values_get_a_bin_each():
    assert fine_cuts(np.repeat([0.0, 1.0, 5.0], [990, 1, 9])).tolist() == [0.5, 3.0]


def test_a_level_s_evidence_is_observed_over_expected_with_a_row_added_to_each():
    counts = np.array([[6.0, 0.0], [1.0, 0.0], [993.0, 0.0], [0.0, 1000.0], [0.0, 0.0]])
    table = smoothed_probabilities(counts[None])[0][0]
    odds = table[:4, 0] / table[:4, 1]
    np.testing.assert_allclose(odds / odds[1] * 2, [7, 2, 994, 1 / 1001])  # up to the tables' totals
    assert table[4].tolist() == [0, 0]


def plain_ordered_shares(counts):
    """The module's formulas, with every row left out in turn."""
    sizes, prior = counts.sum(axis=1), (counts.sum(axis=0) + 0.5) / (counts.sum() + counts.shape[1] / 2)
    z = normal_scores(sizes)
    start = _trend(counts.T[None], z, prior[None, :, None])[0].T

    def shares(b, bandwidth, left_out=None):
        if bandwidth is None:
            return start[b]
        near = np.exp(-0.5 * ((z - z[b]) / bandwidth) ** 2)
        observed, expected = near @ counts, near @ (start * sizes[:, None])
        if left_out is not None:
            observed, expected = observed - np.eye(len(prior))[left_out], expected - start[b]
        values = start[b] * (observed + 1) / (expected + 1)
        return values / values.sum()

    choices = [None, *constants.BANDWIDTHS]
    likelihoods = [
        sum(counts[b, k] * np.log(shares(b, each, k)[k]) for b, k in np.argwhere(counts)) for each in choices
    ]
    weights = softmax(likelihoods - constants.ROUGHNESS_COST * np.arange(len(choices)))
    return np.array([weights @ [shares(b, each) for each in choices] for b in range(len(counts))])


@given(st.integers(0, 10**6))
def test_ordered_bins_match_a_plain_version(seed):
    rng = np.random.default_rng(seed)
    counts = rng.multinomial(12, rng.dirichlet(np.ones(rng.integers(2, 5)), rng.integers(2, 9))).astype(float)
    expected = plain_ordered_shares(counts)
    np.testing.assert_allclose(
        smoothed_probabilities(counts[None], True)[0][0], expected / expected.sum(axis=0)
    )


def test_noise_is_smoothed_more_widely_than_a_step():
    flat, wide = smoothed_probabilities(np.tile([[4.0, 2.0], [2.0, 4.0]], (10, 1))[None], ordered=True)
    step = np.repeat([[30.0, 0.0], [0.0, 30.0]], 10, axis=0)
    assert wide > 0.5
    assert smoothed_probabilities(step[None], ordered=True)[1] <= 0.1
    np.testing.assert_allclose(flat, 1 / 20, rtol=0.1)


@pytest.mark.parametrize("kind", ["smooth", "step", "levels", "gaps"])
def test_a_fold_s_scores_do_not_depend_on_its_labels(kind):
    rng = np.random.default_rng(0)
    x = rng.normal(size=400)
    noise = rng.normal(size=400)
    y = (x if kind == "step" else x + noise) > 0.3
    values, n_levels = (np.digitize(x, [-1, 0, 1]).astype(np.int32), 4) if kind == "levels" else (x, None)
    if kind == "gaps":
        values[y & (rng.random(400) < 0.5)] = np.nan
    own = np.arange(400) % 5 == 0
    flipped = y ^ (own & (np.arange(400) < 30))
    first, second = (score_feature(values, n_levels, folds_of(labels)) for labels in (y, flipped))
    np.testing.assert_array_equal(first.logs[first.cells][own], second.logs[second.cells][own])
    assert (first.logs[first.cells][~own] != second.logs[second.cells][~own]).any()


def test_a_true_threshold_gets_one_cut():
    x = np.random.default_rng(0).normal(size=500)
    assert score_feature(x, None, folds_of(x > 0.37)).table.cuts == pytest.approx([0.37], abs=0.02)


def test_missing_is_a_level_only_where_it_tells_of_the_class():
    rng = np.random.default_rng(0)
    y = rng.random(600) < 0.5
    x, draws = rng.normal(size=600) + y, rng.random(600)
    assert (
        score_feature(np.where(draws < 0.3, np.nan, x), None, folds_of(y)).table.probabilities[-1] == 1
    ).all()
    table = score_feature(np.where(draws < np.where(y, 0.5, 0.1), np.nan, x), None, folds_of(y)).table
    assert table.probabilities[-1] == pytest.approx([0.1, 0.5], abs=0.06)
    np.testing.assert_allclose(table.probabilities.sum(axis=0), 1)


@pytest.mark.parametrize("kind", ["smooth", "step", "levels"])
def test_a_table_counts_the_rows_of_each_bin_and_then_the_missing(kind):
    rng = np.random.default_rng(0)
    x = rng.normal(size=500)
    y = x > 0.37 if kind == "step" else x + 2 * rng.normal(size=500) > 0
    if kind == "levels":
        bins = np.digitize(x, [-1, 0, 1]).astype(np.int32)
        bins[:20] = -1
        table = score_feature(bins, 4, folds_of(y)).table
    else:
        x[:20] = np.nan
        table = score_feature(x, None, folds_of(y)).table
        bins = np.searchsorted(table.cuts, x)
    assert table.rows.tolist() == [*np.bincount(bins[20:]), 20]
    assert table.probabilities.shape == (len(table.rows), 2)


def test_an_identifier_scores_nothing_out_of_fold():
    scores = score_feature(np.arange(50, dtype=np.int32), 50, folds_of(np.arange(50) % 2))
    assert not scores.logs[scores.cells].any()


def test_the_bar_rises_with_the_number_of_features():
    assert benjamini_hochberg(np.array([2.0, 0.0, -np.inf]), 0.25).tolist() == [0]
    assert benjamini_hochberg(np.array([2.0, 5.0, *np.zeros(500)]), 0.25).tolist() == [1]
    assert benjamini_hochberg(np.array([-np.inf]), 0.25).tolist() == []
