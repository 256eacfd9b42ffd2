import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics

from snb import SparseNB
from snb._decision.auc import auc
from tests import naive

COSTS = np.array([[0, 5], [1, 0]])


def cost_score(y, predicted, _):
    return 1 - (metrics.confusion_matrix(y, predicted) * COSTS).sum() / (5 * len(y))


@pytest.mark.parametrize(
    ("scoring", "expected"),
    [
        ("accuracy", lambda y, p, _: metrics.accuracy_score(y, p)),
        ("balanced_accuracy", lambda y, p, _: metrics.balanced_accuracy_score(y, p)),
        ("auc", lambda y, _, s: metrics.roc_auc_score(y, s)),
        ("recall:bad", lambda y, p, _: metrics.recall_score(y, p, pos_label="bad")),
        (("precision", "bad"), lambda y, p, _: metrics.precision_score(y, p, pos_label="bad")),
        ("f1:good", lambda y, p, _: metrics.f1_score(y, p, pos_label="good")),
        (COSTS, cost_score),
        (pd.DataFrame([[1, 0], [0, 5]], ["good", "bad"], ["bad", "good"]), cost_score),
        (metrics.matthews_corrcoef, lambda y, p, _: metrics.matthews_corrcoef(y, p)),
        (metrics.roc_auc_score, lambda y, _, s: metrics.roc_auc_score(y, s)),
        (metrics.get_scorer("neg_log_loss"), lambda y, _, s: -metrics.log_loss(y, s)),
    ],
)
@pytest.mark.parametrize("order", [["bad", "good"], ["good", "bad"]])
def test_the_winners_score_is_scikit_learns_on_the_validation_rows(loans, scoring, expected, order):
    X, y = loans
    model = SparseNB(scoring=scoring, random_state=0).fit(X, pd.Categorical(y, order))
    rows, candidates = model.validation_rows_, model.candidates_
    value = expected(y[rows], model.predict(X.iloc[rows]), model.predict_proba(X.iloc[rows])[:, 1])
    assert candidates.loc[candidates["selected"], "score"].item() == pytest.approx(value, abs=1e-12)
    assert candidates["score"].max() == pytest.approx(value, abs=1e-12)


@given(st.integers(0, 10**6), st.integers(2, 4))
def test_auc_equals_the_count_over_pairs(seed, n_classes):
    rng = np.random.RandomState(seed)
    y = np.append([0, 1], rng.randint(n_classes, size=12))
    scores = rng.randint(4, size=(14, n_classes)) / 4
    assert auc(y, scores) == pytest.approx(naive.auc(y, scores), abs=1e-12)


@pytest.mark.parametrize(
    ("scoring", "message"),
    [
        ("acc", "unknown measure 'acc'"),
        ("recall", "recall:LABEL"),
        ("recall:fair", "label 'fair', but the classes are 'bad', 'good'"),
        (np.ones((3, 3)), "2 by 2"),
        (-COSTS, "at least 0"),
        (None, "scoring must be"),
        (lambda y, p: "high", "must return a number"),
        (lambda y, p: np.nan, "NaN for every subset"),
    ],
)
def test_bad_scoring_is_named(loans, scoring, message):
    with pytest.raises(ValueError, match=message):
        SparseNB(scoring=scoring).fit(*loans)
