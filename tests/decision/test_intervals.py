import numpy as np
import pytest
from scipy.special import softmax
from scipy.stats import binomtest
from sklearn import metrics

from snb._decision.intervals import class_estimates, confusion, overall_estimates, share


def estimates(rng, n_rows, n_classes):
    y = rng.choice(n_classes, n_rows).astype(np.int32)
    scores = rng.normal(size=(n_rows, n_classes)) + np.eye(n_classes)[y]
    table = confusion(y, scores.argmax(axis=1), n_classes)
    return y, scores, overall_estimates(y, table, scores) | class_estimates(table)[1]


@pytest.mark.parametrize(("hits", "n"), [(0, 5), (3, 10), (40, 40)])
def test_a_share_has_wilsons_interval(hits, n):
    assert share(hits, n)[1:] == pytest.approx(tuple(binomtest(hits, n).proportion_ci(method="wilson")))


def test_the_values_are_scikit_learns():
    y, scores, found = estimates(np.random.default_rng(0), 200, 3)
    predicted, probabilities = scores.argmax(axis=1), softmax(scores, axis=1)
    precision, recall, f1, _ = np.array(metrics.precision_recall_fscore_support(y, predicted))[:, 1]
    assert {name: each.value for name, each in found.items()} == pytest.approx(
        {
            "accuracy": metrics.accuracy_score(y, predicted),
            "balanced_accuracy": metrics.balanced_accuracy_score(y, predicted),
            "auc": metrics.roc_auc_score(y, probabilities, multi_class="ovo"),
            "log_loss": metrics.log_loss(y, probabilities),
            "recall": recall,
            "precision": precision,
            "f1": f1,
        }
    )


@pytest.mark.parametrize("n_classes", [2, 4])
def test_19_in_20_intervals_hold_the_populations_value(n_classes):
    rng = np.random.default_rng(1)
    truth = estimates(rng, 200_000, n_classes)[2]
    samples = [estimates(rng, 200, n_classes)[2] for _ in range(500)]
    held = {
        name: np.mean([s[name].low <= true.value <= s[name].high for s in samples])
        for name, true in truth.items()
    }
    assert held == pytest.approx(dict.fromkeys(truth, 0.95), abs=0.03)  # three standard errors
