"""Sums over the non-zeros of a table, against the same sums over its dense form."""

import numpy as np
import pytest
from scipy.sparse import csr_array

from snb._data import copies, entries
from snb._data.sparse import learn_sparse_table
from snb._weighted.design_effect import design_effects
from snb._weighted.folds import Folds
from snb._weighted.loss import PenalisedLoss
from snb._weighted.out_of_fold import score_out_of_fold
from snb._weighted.sparse_out_of_fold import score_sparse_out_of_fold
from snb._weighted.sparse_screening import _left_out_gains


@pytest.fixture(params=range(4))
def case(request, monkeypatch):
    """A table in several blocks, some of its rows with repeats, and their classes."""
    monkeypatch.setattr(entries, "_ENTRIES_PER_BLOCK", 150)
    rng = np.random.default_rng(request.param)
    X = rng.choice([-2, -0.5, 1, 3, np.nan], (200, 12)) * 1.0
    X[rng.random(X.shape) > rng.uniform(0.02, 0.6, 12)] = 0
    X[:, 3], X[:, 4], X[:, 5], X[:, 11] = 0, 7, rng.normal(size=200), 0
    X[100:140] = X[:40]
    rows, y = rng.integers(200, size=300), rng.integers(3, size=300).astype(np.int32)
    return learn_sparse_table(csr_array(X), [0, 4, 7]), rows, y


def test_loss_gradient_and_hessian(case):
    (table, rows, y), rng = case, np.random.default_rng(0)
    folds = Folds(y, 3, np.arange(300, dtype=np.int32) % 4, 4, rng.uniform(0.5, 2, 300))
    thin, dense = (
        score_sparse_out_of_fold(table, rows, folds, 1),
        score_out_of_fold(table.dense(), rows, folds, 1),
    )
    np.testing.assert_allclose(thin.z_statistics, dense.z_statistics, atol=1e-4)

    pool, submodel = (
        np.array([0, 1, 2, 5, 7, 9]),
        (np.array([0, 2, 5]), np.array([1, 0.5, 2]), rng.normal(size=3)),
    )
    ours, theirs = PenalisedLoss(thin, *submodel), PenalisedLoss(dense, *submodel)
    assert ours.value == pytest.approx(theirs.value, rel=1e-6)
    np.testing.assert_allclose(ours.gradient(pool)[1], theirs.gradient(pool)[1], atol=1e-4)

    draws = np.column_stack([np.arange(300), y, (y + 1) % 3]).astype(np.uint32)
    sample = pool, draws, rng.random(300, dtype=np.float32)
    np.testing.assert_allclose(thin.contrast_products(*sample), dense.contrast_products(*sample), atol=1e-4)


def test_design_effects(case):
    table, rows, _ = case
    groups = np.unique(rows // 3, return_inverse=True)[1].astype(np.int32)
    given = rows, groups % 3, np.linspace(1, 2, 300), groups
    expected = design_effects(table.dense(), *given)
    assert np.ptp(expected) > 1
    np.testing.assert_allclose(design_effects(table, *given), expected)


def test_equal_rows_and_agreement(case):
    table, rows, _ = case
    equal = copies._equal_rows(table)
    np.testing.assert_array_equal(equal[100:140], equal[:40])
    np.testing.assert_array_equal(equal, copies._equal_rows(table.dense()))
    np.testing.assert_allclose(copies._agreement(table, rows), copies._agreement(table.dense(), rows))


def test_a_bins_gain_is_that_of_leaving_out_each_row():
    prior, counts = np.array([0.5, 0.3, 0.2]), np.array([4.0, 0, 7])
    expected = 0
    for k in (0, 2):
        rest = counts - np.eye(3)[k]
        shares = prior * (rest + 1) / (rest.sum() * prior + 1)
        expected += counts[k] * np.log(shares[k] / shares.sum() / prior[k])
    assert _left_out_gains(counts[None], prior).item() == pytest.approx(expected)
