"""What the card, the summary, the reasons and the report say of a model."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import snb
from snb._model.reasons import conditions
from snb._model.shift import shifts
from snb._model.summary import summarise
from snb._report.model_parts import mean_weight
from tests.by_hand import with_terms


@pytest.mark.parametrize(("zone", "cut"), [(None, "2020-08-01"), ("America/New_York", "2020-08-01 UTC")])
def test_the_cuts_of_dates_with_a_zone_say_that_they_are_in_utc(zone, cut):
    X = pd.DataFrame({"day": pd.date_range("2020-07-30", periods=4, tz=zone)})
    bins = snb.Bins(np.array([pd.Timestamp("2020-08-01").timestamp()]))
    model = with_terms(X, [0, 1, 0, 1], [{"day": bins}])
    assert model.scorecard()["bin"].tolist()[1:3] == [f"<= {cut}", f"> {cut}"]
    assert f"<= {cut} " in summarise(model.model_, None, full=False)
    assert conditions("day", model.terms_[0].bins[0])[0] == f"day <= {cut}"


def test_weights_are_not_taken_for_rows_in_a_shift():
    X, y = pd.DataFrame({"x": [0.0, 1.0] * 50}), [0, 1] * 50
    model = snb.NaiveBayes(discretize=True).fit(X, y, sample_weight=np.full(100, 1000))
    (shift,) = shifts(model.model_, {"x": X["x"].to_numpy()}, mean_weight(model, None))
    assert shift.by_chance == pytest.approx(3.841459 * (1 / 100 + 1 / 100))


def test_a_condition_that_always_held_is_left_out_of_a_reason():
    X = pd.DataFrame({"x": [0.0, 1.0] * 4, "c": list("aabb") * 2})
    pair = {"x": snb.Bins(np.array([0.5])), "c": snb.Bins(levels=("a", "b"), groups=(0, 0))}
    assert pair["c"].labels == ["any level", "(missing)"]
    assert conditions("c", pair["c"])[0] == "c has a known level"
    model = with_terms(X, [0, 1] * 4, [pair])
    table = np.array([[[0.9, 0.1], [1, 1]], [[0.1, 0.9], [1, 1]], [[1, 1], [1, 1]]])
    term = replace(model.terms_[0], rows=np.array([[4, 0], [4, 0], [0, 0]]), probabilities=table)
    model.model_ = replace(model.model_, terms=(term,))
    assert model.reasons(X)["reason_1"].tolist() == ["x <= 0.5", "x > 0.5"] * 4


def test_validation_rows_are_not_taken_for_weights():
    X, y = pd.DataFrame({"x": [0.0, 1.0] * 50}), [0, 1] * 50
    model = snb.SparseNB(refit=True, random_state=0).fit(X, y, X_val=X, y_val=y)
    assert mean_weight(model, model.search_) == 1


def test_labels_that_could_be_misread():
    assert snb.Bins(np.empty(0), special=(-8.0,)).labels == ["any ordinary value", "= -8", "(missing)"]
    grouped = snb.Bins(levels=("(missing)", "a", "b"), groups=(0, 0, 1))
    assert grouped.labels == ["'(missing)', a", "b", "(missing)"]


def test_one_size_is_singular():
    X = pd.DataFrame({"x": [0.0, 1.0] * 30})
    assert "among 1 size\n" in snb.SparseNBCV(keep=["x"], random_state=0).fit(X, [0, 1] * 30).summary()


@pytest.mark.parametrize("pairs", [None, [("up", "down")]])
def test_the_summary_states_the_directions_that_the_data_chose(pairs):
    rng = np.random.default_rng(0)
    up, down, grade = *rng.normal(size=(2, 900)), rng.integers(3, size=900)
    X = pd.DataFrame({"up": up, "down": down, "grade": pd.Categorical.from_codes(grade, list("CBA"), True)})
    y = np.where(rng.logistic(size=900) < 2 * (up - down + grade - 1), "yes", "no")
    model = snb.SparseNBCV(monotone="auto", random_state=0, **({"pairs": pairs} if pairs else {})).fit(X, y)
    assert model.summary().splitlines()[-2:] == [
        "Monotone: the probability of yes only rises with up, grade (from C to A).",
        "Monotone: the probability of yes only falls with down.",
    ]


@pytest.mark.parametrize("levels", [[False, True], [1.0, 2.0], [1, "1"]])
def test_the_summary_spells_levels_as_the_evidence_does(levels):
    X = pd.DataFrame({"x": pd.Series(levels * 20, dtype=object)})
    model = snb.SparseNBCV(categorical=["x"], random_state=0).fit(X, ["a", "b"] * 20)
    lines = [line.strip() for line in str(model.summary()).splitlines()]
    for label in model.terms_[0].bins[0].labels[:-1]:
        assert any(f"{label}  " in line for line in lines)
