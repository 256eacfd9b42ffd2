import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.metrics import roc_auc_score

import snb


@pytest.mark.parametrize("discretize", [True, False])
def test_every_subset_scores_as_its_own_naive_bayes(loans, discretize):
    X, y = loans
    X_fit, y_fit, X_val, y_val = X[:150], y[:150], X[150:], y[150:]
    options = {"discretize": discretize, "laplace": 0.5}
    found = snb.exhaustive_search(X_fit, y_fit, X_val=X_val, y_val=y_val, scoring="auc", **options)
    assert found["features"].nunique() == len(found) == 2**6 - 1
    assert found["size"].is_monotonic_increasing
    for row in found.itertuples():
        model = snb.NaiveBayes(**options).fit(X_fit[list(row.features)], y_fit)
        assert row.accuracy == model.score(X_val, y_val)
        assert row.score == pytest.approx(roc_auc_score(y_val, model.predict_proba(X_val)[:, 1]), abs=1e-12)


@settings(max_examples=15)
@given(seed=st.integers(0, 1000), p=st.integers(4, 13))
def test_it_holds_every_candidate_of_sparse_nb_with_the_same_score(seed, p):
    X, y = snb.datasets.make_blocks(200, p, rho=0.7, random_state=seed)
    X["X1"] += 2 * y  # so that SparseNB has a feature to use
    drawn = snb.SparseNB(random_state=seed).fit(X, y).candidates_
    found = snb.exhaustive_search(X, y, random_state=seed)
    scores = dict(zip(found["features"], found["score"], strict=True))
    assert [scores[features] for features in drawn["features"]] == drawn["score"].tolist()
    best = found[found["score"] == found["score"].max()]
    assert found.index[found["selected"]].tolist() == [best["size"].idxmin()]


def test_the_choice_meets_the_constraints(loans):
    found = snb.exhaustive_search(*loans, constraints="recall:bad > 0.85", random_state=0)
    assert found["feasible"].tolist() == (found["recall:bad"] > 0.85).tolist()
    assert 0 < found["feasible"].sum() < len(found)
    assert found.loc[found["selected"], "score"].item() == found.loc[found["feasible"], "score"].max()


def test_impossible_constraints_still_give_the_table(loans):
    with pytest.warns(UserWarning, match="no subset meets accuracy > 1"):
        found = snb.exhaustive_search(*loans, constraints="accuracy > 1", random_state=0)
    assert len(found) == 63
    assert not found["selected"].any()


def test_threads_change_nothing(loans):
    one, two = (snb.exhaustive_search(*loans, random_state=1, n_jobs=jobs) for jobs in (1, 2))
    pd.testing.assert_frame_equal(one, two)


@pytest.mark.parametrize(
    ("p", "options", "message"),
    [
        (21, {}, "21 features and an exhaustive search takes at most 20"),
        (3, {"X_val": np.zeros((2, 3))}, "X_val and y_val"),
        (3, {"discretize": "yes"}, "discretize must be"),
    ],
)
def test_refusals(p, options, message):
    with pytest.raises(ValueError, match=message):
        snb.exhaustive_search(np.zeros((12, p)), [0, 1] * 6, **options)
