import pickle

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from snb import MDLPDiscretizer, NaiveBayes, SparseNB
from snb.datasets import load_example


def ruled_out(estimator):
    reason = "the random validation split parts repeated rows, as in R, and keeps a weighted row whole"
    return (
        {"check_sample_weight_equivalence_on_dense_data": reason} if isinstance(estimator, SparseNB) else {}
    )


@parametrize_with_checks(
    [SparseNB(), NaiveBayes(), NaiveBayes(discretize=True), MDLPDiscretizer()],
    expected_failed_checks=ruled_out,
)
@pytest.mark.filterwarnings("ignore:no feature has more than one bin")
def test_estimator_checks(estimator, check):
    check(estimator)


def test_a_discretizer_before_naive_bayes_is_the_binned_model(loans):
    X, y = loans
    steps = make_pipeline(MDLPDiscretizer(), NaiveBayes()).fit(X, y)
    np.testing.assert_array_equal(
        steps.predict_proba(X), NaiveBayes(discretize=True).fit(X, y).predict_proba(X)
    )


def test_the_discretizer_keeps_gaps_and_bins_new_values():
    model = MDLPDiscretizer().fit([[1], [2], [3], [7], [8], [9]], list("aaabbb"))
    np.testing.assert_array_equal(model.transform([[-99], [5], [5.1], [None]]), [[0], [0], [1], [np.nan]])


def test_a_selector_feeds_another_model():
    X, y = load_example("wine")
    steps = make_pipeline(SparseNB(random_state=0), LogisticRegression(solver="newton-cholesky")).fit(X, y)
    assert steps[-1].feature_names_in_.tolist() == steps[0].selected_features_


def test_grid_search_and_pickle(loans):
    X, y = loans
    grid = {"keep_probability": [0.4, 0.8], "constraints": [None, ["recall:bad > 0.5"]]}
    search = GridSearchCV(SparseNB(random_state=0), grid, scoring="roc_auc", cv=3, error_score="raise").fit(
        X, y
    )
    assert search.best_score_ > 0.85
    copy = pickle.loads(pickle.dumps(search.best_estimator_))
    np.testing.assert_array_equal(copy.predict_proba(X), search.predict_proba(X))
    assert copy.summary() == search.best_estimator_.summary()
