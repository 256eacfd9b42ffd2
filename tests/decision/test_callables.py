"""Functions, scorers and scorer names as `scoring`."""

from functools import partial

import numpy as np
import pytest
from sklearn import metrics
from sklearn.model_selection import cross_val_predict

from snb import SparseNB, SparseNBCV

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def coded(loans):
    return loans[0], (loans[1] == "bad").astype(int)


def scores(scoring, data):
    return SparseNB(scoring=scoring, random_state=0).fit(*data).candidates_["score"].to_numpy()


@pytest.mark.parametrize(
    ("scoring", "remedy"),
    [
        (metrics.log_loss, "write 'neg_log_loss'"),
        (partial(metrics.log_loss, normalize=False), "write 'neg_log_loss'"),
        (metrics.brier_score_loss, "write 'neg_brier_score'"),
        (metrics.zero_one_loss, "write 'accuracy'"),
        (metrics.hamming_loss, "greater_is_better=False"),
        (metrics.make_scorer(metrics.zero_one_loss), "greater_is_better=False"),
        (lambda y_true, y_pred: np.mean(y_true != y_pred), "return its negative"),
        (lambda y_true, y_prob: np.mean((y_true - y_prob) ** 2), "return its negative"),
    ],
)
def test_a_loss_is_warned_of(scoring, remedy, coded):
    with pytest.warns(UserWarning, match=f"scoring is maximised, but .* is a loss.*{remedy}") as caught:
        scores(scoring, coded)
    assert len(caught) == 1


def test_a_loss_is_still_maximised(coded):
    with pytest.warns(UserWarning, match="is a loss"):
        np.testing.assert_allclose(scores(metrics.zero_one_loss, coded), 1 - scores("accuracy", coded))


def test_an_unclear_argument_gets_labels_and_a_warning(coded):
    with pytest.warns(UserWarning, match=r"labels in its argument 'p'; write \(y_true, y_score\)"):
        np.testing.assert_allclose(
            scores(lambda y_true, p: np.mean(y_true == p), coded), scores("accuracy", coded)
        )


@pytest.mark.parametrize(
    ("scoring", "same"),
    [
        ("roc_auc", metrics.roc_auc_score),
        ("f1", metrics.f1_score),
        ("recall", metrics.recall_score),
        ("matthews_corrcoef", metrics.matthews_corrcoef),
        ("average_precision", metrics.average_precision_score),
        ("neg_log_loss", lambda y_true, y_prob: -metrics.log_loss(y_true, y_prob)),
        (lambda model, X, y: model.score(X, y), "accuracy"),
        (lambda est, X, y: metrics.roc_auc_score(y, est.predict_proba(X)[:, 1]), "auc"),
    ],
)
def test_scorers_and_their_names(scoring, same, coded):
    X, y = coded
    np.testing.assert_allclose(scores(scoring, coded), scores(same, coded), atol=1e-12)
    if isinstance(scoring, str):
        np.testing.assert_allclose(scores(scoring, (X, y.astype(str))), scores(same, coded), atol=1e-12)


def test_a_scorer_of_probabilities_sets_no_offsets(loans):
    model = SparseNBCV(scoring="neg_log_loss", constraints=["roc_auc > 0.5"], random_state=0).fit(*loans)
    assert not model.offsets_.any()


@pytest.mark.parametrize(
    ("scoring", "message"),
    [
        ("f1", "needs a class .* write 'f1:LABEL' with one of 'bad', 'good'"),
        ("jaccard", "scorer 'jaccard' cannot be used on these classes"),
        (lambda estimator, X, y: -len(estimator.selected_features_), "gets no X and no fitted model"),
        (lambda estimator, X, y: X.shape[1], "gets no X and no fitted model"),
        (lambda estimator, X, y: estimator.predict([[1]]).size, "predictions on other rows"),
    ],
)
def test_a_scorer_that_cannot_work_says_why(scoring, message, loans):
    with pytest.raises(ValueError, match=message):
        scores(scoring, loans)


def test_renumbered_labels_are_explained(loans):
    with pytest.raises(
        ValueError, match="cross_val_predict, VotingClassifier and StackingClassifier renumber"
    ):
        cross_val_predict(SparseNB(scoring="recall:bad"), *loans, method="predict_proba")
