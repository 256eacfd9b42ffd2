"""Neither threads nor compiling change a fitted model by a bit."""

import numpy as np
import pytest

from snb import SparseNBCV
from snb._runtime import compiling
from snb._weighted import constants


def fitted(n_classes, **options):
    rng = np.random.default_rng(n_classes)
    X = rng.normal(size=(900, 6))
    X[:, 1] += X[:, 0]
    effects = np.c_[X[:, 0] - X[:, 1], 2 * (X[:, 2] > 0.3), 2 * X[:, 3] * X[:, 4]]
    y = (
        effects.sum(axis=1, keepdims=True) * np.arange(n_classes) + rng.gumbel(size=(900, n_classes))
    ).argmax(1)
    X[rng.random(X.shape) < 0.03] = np.nan
    model = SparseNBCV(pairs="auto", cv=9, random_state=0, **options).fit(X, y, sample_weight=1 + y)
    return model.predict_proba(X), model.search_.log_loss


@pytest.mark.parametrize("n_classes", [2, 3])
@pytest.mark.parametrize("max_bins", [None, 4])
def test_threads_change_nothing(n_classes, max_bins, monkeypatch):
    for name in (
        "MANY_ROWS",
        "ROWS_PER_PASS",
        "PRODUCTS_PER_TASK",
        "VALUES_PER_TABLE_TASK",
        "LOOKUPS_PER_TASK",
    ):
        monkeypatch.setattr(constants, name, 500)  # so that this table is divided as a long one is
    np.testing.assert_equal(*(fitted(n_classes, max_bins=max_bins, n_jobs=n_jobs) for n_jobs in (1, 3)))


@pytest.mark.parametrize("n_classes", [2, 3])
def test_compiling_changes_nothing(n_classes, monkeypatch):
    found = []
    for mode in ("never", "always"):
        monkeypatch.setattr(compiling, "mode", mode)
        found.append(fitted(n_classes))
    np.testing.assert_equal(*found)
