import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import f1_score

from snb._data.labels import Classes
from snb._decision.goal import Goal
from snb._decision.offsets import ScoredRows, tune_offsets


def calibrated(seed, n_classes, n=600, decimals=8):
    """Scores that are the true log odds of their rows' classes."""
    rng = np.random.default_rng(seed)
    scores = np.round(2 * rng.normal(size=(n, n_classes)) - np.arange(n_classes), decimals)
    return ScoredRows(scores, np.argmax(scores + rng.gumbel(size=scores.shape), axis=1).astype(np.int32))


def tuned(rows, scoring, constraints=None, *limits):
    goal = Goal(scoring, constraints, Classes(np.arange(rows.n_classes)))
    offsets = tune_offsets(rows, goal.objective, goal.floors, *limits)
    return offsets, rows.evaluate(list(goal.measures.values()), offsets)


@given(
    st.integers(0, 999),
    st.integers(2, 4),
    st.floats(0, 1),
    st.sampled_from([0, 8]),
    st.sampled_from([200, 3000]),
)
def test_a_lone_recall_floor_is_always_met(seed, n_classes, floor, decimals, n):
    _, values = tuned(calibrated(seed, n_classes, n, decimals), "accuracy", f"recall:1 >= {floor}")
    assert values["recall:1"] >= floor - 1e-12


@pytest.mark.parametrize("scoring", ["accuracy", "auc"])
def test_a_floor_moves_one_offset_and_no_further_than_it_must(scoring):
    rows = calibrated(0, 3)
    offsets, values = tuned(rows, scoring, "recall:2 >= 0.9")
    assert offsets[:2].tolist() == [0, 0]
    assert 0.9 <= values["recall:2"] < 0.9 + 1 / np.sum(rows.y == 2)
    assert not tuned(rows, scoring, "recall:0 >= 0.1")[0].any()


def test_costs_give_the_bayes_threshold():
    offsets, _ = tuned(calibrated(0, 2), [[0, 1], [5, 0]])
    assert offsets[1] - offsets[0] == pytest.approx(np.log(5), abs=0.05)


def test_balanced_accuracy_cancels_the_prior():
    rows = calibrated(0, 3)
    np.testing.assert_allclose(tuned(rows, "balanced_accuracy")[0], -np.log(np.bincount(rows.y)))


@pytest.mark.parametrize("scoring", ["f1:1", f1_score])
def test_f1_comes_near_the_best_threshold(scoring):
    rows = calibrated(1, 2, 2000)
    log_odds = rows.scores[:, 1] - rows.scores[:, 0]
    best = max(f1_score(rows.y, log_odds > threshold) for threshold in np.linspace(-3, 3, 25))
    (value,) = tuned(rows, scoring)[1].values()
    assert value > best - 0.01


@given(st.integers(0, 999))
def test_floors_that_some_offsets_meet_are_met_together(seed):
    rows = calibrated(seed, 4)
    predicted = np.argmax(rows.scores + np.random.default_rng(seed).normal(size=4), axis=1)
    floors = {f"recall:{k}": np.mean(predicted[rows.y == k] == k) for k in (0, 1, 3)}
    _, values = tuned(rows, "accuracy", [f"{name} >= {floor}" for name, floor in floors.items()])
    assert all(values[name] >= floor - 1e-12 for name, floor in floors.items())


def test_offsets_keep_their_least_gaps():
    min_gaps = np.full((3, 3), -np.inf)
    min_gaps[2, :2] = 1.5
    offsets, _ = tuned(calibrated(0, 3), "accuracy", None, np.array([0, 0, 4.0]), min_gaps)
    assert all(1.5 <= gap < 1.6 for gap in offsets[2] - offsets[:2])
