"""The sums over all rows and the steps taken from them, against their formulas."""

import numpy as np
import pytest
from scipy.special import log_softmax, softmax

from snb._large.changes import Change
from snb._large.coding import Coded
from snb._large.totals import Totals
from snb._model.terms import Bins
from snb._runtime.partitions import LocalPartitions
from snb._weighted.grids import bin_covariance
from snb._weighted.parts import Part


@pytest.mark.parametrize("n_classes", [2, 3])
def test_totals_follow_their_formulas(n_classes):
    rng, n = np.random.default_rng(0), 500
    y, fold = (rng.integers(each, size=n).astype(np.uint16) for each in (n_classes, 5))
    weights, cells = rng.exponential(size=n), rng.integers(4, size=n).astype(np.uint8)
    table = rng.normal(size=(1 if n_classes == 2 else n_classes, 4))
    halves = [Coded(y[part], fold[part], weights[part], [cells[part]]) for part in (slice(99), slice(99, n))]
    term = Part((0,), (Bins(None, (1, 2, 3)),), np.zeros((4, n_classes)))
    totals = Totals(LocalPartitions.of(halves, 2, False), [term], n, 1.0)

    scores = np.vstack([np.zeros((n_classes - len(table), 4)), table]).T[cells]
    p, labels = softmax(scores, axis=1), np.eye(n_classes)[y]
    expected = np.zeros((3, 5, 4, n_classes))
    for sums, values in zip(expected, (labels - p, p * (1 - p), labels), strict=True):
        np.add.at(sums, (fold, cells), weights[:, None] * values)
    loss, derivatives = totals.derivatives({0: table}, [0])
    assert loss == pytest.approx(-weights @ log_softmax(scores, axis=1)[np.arange(n), y])
    np.testing.assert_allclose(derivatives[0], expected[:2].swapaxes(2, 3)[:, :, -len(table) :], atol=1e-9)
    np.testing.assert_allclose(totals.counts([0])[0], expected[2], atol=1e-9)
    np.testing.assert_allclose(totals.residuals({0: table}, [0])[1][0], derivatives[0][0].sum(0), atol=1e-9)


def ordered_change(signal):
    rng = np.random.default_rng(0)
    curvatures = rng.uniform(50, 100, (5, 1, 7))
    residuals = curvatures * signal * np.linspace(-1, 1, 7) + rng.normal(size=(5, 1, 7)) * np.sqrt(curvatures)
    term, rows = Part((0,), (Bins(np.arange(5.0)),), np.zeros((7, 2))), 4 * curvatures.sum(axis=(0, 1))
    return Change(term, rows, np.array([residuals, curvatures])), rows


def test_a_step_is_newtons_under_the_centred_prior():
    change, rows = ordered_change(0.5)
    (g,), (h,) = change.residuals, change.curvatures
    centring = np.eye(7) - h / h.sum()
    prior = change.variance * centring @ bin_covariance(rows, 6) @ centring.T
    np.testing.assert_allclose(change.step()[0], prior @ np.linalg.solve(np.eye(7) + h[:, None] * prior, g))


def test_noise_leaves_a_table_as_it_is():
    assert ordered_change(0.0)[0].variance == 0
