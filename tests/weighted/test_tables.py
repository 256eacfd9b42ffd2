import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from snb._binning.fine import MOST_BINS, fine_cuts
from snb._weighted.screening import discoveries
from snb._weighted.smoothing import smoothed
from snb._weighted.tables import Folds, cross_fit


def folds_of(y, n_folds=5):
    y = np.asarray(y, dtype=np.int32)
    return Folds(y, int(y.max()) + 1, np.arange(len(y), dtype=np.int32) % n_folds, n_folds)


@given(st.lists(st.floats(), min_size=1, max_size=80))
def test_cuts_are_finite_and_leave_no_bin_empty(values):
    values = np.array(values)
    cuts = fine_cuts(values)
    assert np.isfinite(cuts).all() and (np.diff(cuts) > 0).all() and len(cuts) < MOST_BINS
    known = values[~np.isnan(values)]
    assert len(np.unique(np.searchsorted(cuts, known))) == (len(cuts) + 1) * bool(len(known))


def test_a_few_distinct_values_get_a_bin_each():
    assert fine_cuts(np.repeat([0.0, 1.0, 5.0], [990, 1, 9])).tolist() == [0.5, 3.0]


def test_levels_shrink_towards_their_overall_shares():
    counts = np.array([[6.0, 0.0], [2.0, 2.0], [0.0, 0.0]])
    shares = counts.sum(axis=1, keepdims=True) / counts.sum()
    expected = (counts + 2 * shares) / (counts.sum(axis=0) + 2)
    np.testing.assert_allclose(smoothed(counts[None])[0][0], expected)


def test_noise_is_smoothed_more_widely_than_a_step():
    places, step = np.linspace(-2, 2, 20), np.repeat([[30.0, 0.0], [0.0, 30.0]], 10, axis=0)
    flat, wide = smoothed(np.tile([[4.0, 2.0], [2.0, 4.0]], (10, 1))[None], places)
    assert wide > 0.5 and smoothed(step[None], places)[1] <= 0.1
    np.testing.assert_allclose(flat, 1 / 20, rtol=0.1)


@pytest.mark.parametrize("kind", ["smooth", "step", "levels", "gaps"])
def test_a_fold_s_terms_do_not_depend_on_its_labels(kind):
    rng = np.random.default_rng(0)
    x = rng.normal(size=400)
    y = x + (kind != "step") * rng.normal(size=400) > 0.3
    values, n_levels = (np.digitize(x, [-1, 0, 1]).astype(np.int32), 4) if kind == "levels" else (x, None)
    if kind == "gaps":
        values[y & (rng.random(400) < 0.5)] = np.nan
    own = np.arange(400) % 5 == 0
    flipped = y ^ (own & (np.arange(400) < 30))
    first, second = (cross_fit(0, values, n_levels, folds_of(labels)) for labels in (y, flipped))
    np.testing.assert_array_equal(first.logs[first.cells][own], second.logs[second.cells][own])
    assert (first.logs[first.cells][~own] != second.logs[second.cells][~own]).any()


def test_a_true_threshold_gets_one_cut():
    x = np.random.default_rng(0).normal(size=500)
    assert cross_fit(0, x, None, folds_of(x > 0.37)).term.cuts == pytest.approx([0.37], abs=0.02)


def test_missing_is_a_level_only_where_it_tells_of_the_class():
    rng = np.random.default_rng(0)
    y = rng.random(600) < 0.5
    x, draws = rng.normal(size=600) + y, rng.random(600)
    assert cross_fit(0, np.where(draws < 0.3, np.nan, x), None, folds_of(y)).term.missing is None
    term = cross_fit(0, np.where(draws < 0.1 + 0.4 * y, np.nan, x), None, folds_of(y)).term
    assert term.missing == pytest.approx([0.1, 0.5], abs=0.06)
    np.testing.assert_allclose(term.probabilities.sum(axis=0) + term.missing, 1)


def test_an_identifier_has_no_term_out_of_fold():
    assert (
        not (found := cross_fit(0, np.arange(50, dtype=np.int32), 50, folds_of(np.arange(50) % 2)))
        .logs[found.cells]
        .any()
    )


def test_the_bar_rises_with_the_number_of_features():
    assert discoveries(np.array([2.0, 0.0, -np.inf])).tolist() == [0]
    assert discoveries(np.array([2.0, 5.0, *np.zeros(500)])).tolist() == [1]
    assert discoveries(np.array([-np.inf])).tolist() == []
