"""Floors and reported measures where many rows share one score."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.metrics import precision_score, recall_score

from snb import InfeasibleError, SparseNBCV
from snb._decision.offsets import ScoredRows
from snb._large import constants as large
from snb._weighted.final_offsets import with_shared_scores


def six_cells(n, seed):
    rng = np.random.default_rng(seed)
    a, b = rng.integers(2, size=n), rng.integers(3, size=n)
    X = pd.DataFrame({"a": np.array(["x", "y"])[a], "b": np.array(["p", "q", "r"])[b]})
    return X, (rng.random(n) < expit(1.5 * a + 0.6 * b - 1.5)).astype(int)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("confidence", [None, 0.9])
@pytest.mark.parametrize("is_long", [False, True])
def test_the_reported_recalls_are_the_final_models(seed, confidence, is_long, monkeypatch):
    if is_long:
        monkeypatch.setattr(large, "SAMPLE_ROWS_PER_CLASS", 4000)
    X, y = six_cells(20_000, seed)
    model = SparseNBCV(constraints=["recall:1 >= 0.8"], confidence=confidence, random_state=seed).fit(X, y)
    reported = model.path_[model.path_["selected"]].iloc[0]
    recalls = recall_score(y, model.predict(X), average=None)
    np.testing.assert_allclose([reported["recall:0"], reported["recall:1"]], recalls, atol=0.02)


def test_a_floor_is_not_met_by_dividing_rows_that_the_model_cannot_tell_apart():
    """Five of the six cells give a precision of 0.52, and four a recall of 0.83."""
    X, y = six_cells(20_000, 0)
    model = SparseNBCV(constraints=["recall:1 >= 0.86"], confidence=0.9, random_state=0).fit(X, y)
    precision = precision_score(y, model.predict(X))
    floors = ["recall:1 >= 0.86", f"precision:1 >= {precision + 0.012:.3f}"]
    with pytest.raises(InfeasibleError, match="promised model"):
        SparseNBCV(constraints=floors, confidence=0.9, random_state=0).fit(X, y)


def test_only_rows_that_share_a_score_and_agree_with_their_fold_take_it():
    shared, rare, learnt_by_heart = np.full(50, 1.0), np.full(5, 2.0), np.full(50, 4.0)
    fitted = np.concatenate([shared, rare, learnt_by_heart])
    out_of_fold = np.concatenate([shared + np.linspace(-0.2, 0.2, 50), rare + 0.1, np.zeros(50)])

    def scored(log_odds):
        return ScoredRows(np.column_stack([np.zeros(105), log_odds]), np.arange(105) % 2)

    judges = with_shared_scores(scored(out_of_fold), scored(fitted))
    np.testing.assert_array_equal(judges.scores[:, 1], np.concatenate([shared, rare + 0.1, np.zeros(50)]))


def two_cells(copies=1):
    """Calling "b" class 1 gives the recalls 0.873 and 0.52; the only other rules have a recall of 0."""
    counts = copies * np.array([570, 3930, 780, 720])
    return pd.DataFrame({"x": np.repeat(list("baba"), counts)}), np.repeat([0, 0, 1, 1], counts)


@pytest.mark.parametrize("is_long", [False, True])
def test_floors_that_only_the_folds_can_meet_are_refused(is_long, monkeypatch):
    if is_long:
        monkeypatch.setattr(large, "SAMPLE_ROWS_PER_CLASS", 1000)
    with pytest.raises(InfeasibleError, match=r"nearest reaches recall:1 = 0\.5"):
        SparseNBCV(constraints=["recall:1 >= 0.6", "recall:0 >= 0.5"], random_state=0).fit(*two_cells())


@pytest.mark.parametrize("seed", range(3))
def test_a_larger_model_is_taken_if_only_it_can_meet_the_floors(seed):
    X, y = two_cells(copies=10)
    X["weak"] = np.random.default_rng(seed).normal(size=len(y)) + 0.035 * y  # too weak to pay
    model = SparseNBCV(constraints=["recall:1 >= 0.6", "recall:0 >= 0.5"], random_state=seed).fit(X, y)
    assert model.selected_features_ == ["x", "weak"]
    assert model.path_["feasible"].tolist() == [False, False, True]
    assert (recall_score(y, model.predict(X), average=None) >= [0.49, 0.59]).all()
