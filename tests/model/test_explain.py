import re

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax
from sklearn.exceptions import NotFittedError

from snb import NaiveBayes, SparseNB, SparseNBCV
from snb._model.evidence_text import evidence_text
from snb.datasets import load_example

MODELS = [NaiveBayes(), SparseNB(random_state=0), SparseNBCV(constraints="recall:bad > 0.97", random_state=0)]
WEATHER = (
    pd.DataFrame({"sky": ["sun"] * 8 + ["rain"] * 2 + ["sun"] + ["rain"] * 4}),
    ["out"] * 10 + ["in"] * 5,
)


def weather_model():
    return SparseNB().fit(*WEATHER, X_val=WEATHER[0], y_val=WEATHER[1])


@pytest.mark.parametrize("model", MODELS)
def test_contributions_add_up_to_the_scores(loans, model):
    X, y = loans
    model.fit(X, y.astype(pd.CategoricalDtype(["good", "bad"])))
    parts = model.explain(X)
    assert parts.columns.tolist() == ["(prior)", *getattr(model, "selected_features_", X.columns)]
    assert parts.loc[0].index.tolist() == model.classes_.tolist()
    scores = parts.sum(axis=1).to_numpy().reshape(len(X), 2)
    np.testing.assert_allclose(scores, model.predict_joint_log_proba(X), atol=1e-12)
    np.testing.assert_allclose(softmax(scores, axis=1), model.predict_proba(X), atol=1e-12)


@pytest.mark.parametrize("model", MODELS)
def test_margins_add_up_to_the_prediction_s_lead(loans, model):
    X, y = loans
    y = y.mask(X["age"] > 70, "best")
    parts = model.fit(X, y).explain(X, margin=True)
    ranked = np.sort(model.predict_log_proba(X) + getattr(model, "offsets_", 0), axis=1)
    np.testing.assert_allclose(parts.sum(axis=1), ranked[:, -1] - ranked[:, -2], atol=1e-12)
    assert parts.index.get_level_values("predicted").tolist() == model.predict(X).tolist()
    assert ("(offset)" in parts) == isinstance(model, SparseNBCV)


def test_a_worked_example_with_a_gap_and_a_new_level():
    new = pd.DataFrame({"sky": ["sun", None, "fog"]}, index=["a", "a", "b"])
    parts = weather_model().explain(new)
    assert parts.index.tolist()[::3] == [("a", "in"), ("a", "out")]
    np.testing.assert_allclose(parts["(prior)"], np.log([5, 10] * 3))
    np.testing.assert_allclose(parts["sky"], np.log([0.2, 0.8, 1, 1, 1, 1]))


@pytest.mark.parametrize("margin", [False, True])
def test_awkward_names_and_indexes_are_kept(margin):
    X = WEATHER[0].set_axis(["(prior)"], axis=1).set_axis(pd.MultiIndex.from_product([range(5), list("abc")]))
    parts = NaiveBayes().fit(X, WEATHER[1]).explain(X, margin=margin)
    assert parts.columns.tolist() == ["((prior))", "(prior)"] and parts.index[0][0] == (0, "a")


@pytest.mark.parametrize("model", [SparseNB(), SparseNBCV()])
def test_an_unfitted_model_says_so(model):
    for call in (model.summary, lambda: model.explain([[1]])):
        with pytest.raises(NotFittedError):
            call()


def test_the_summary_gives_log_odds_for_two_classes():
    text = weather_model().summary()
    assert "log odds of out against in" in text
    assert [line.split() for line in text.splitlines()[-3:]] == [
        ["(prior)", "+0.69"],
        ["sky", "rain", "40.0%", "-1.39"],
        ["sun", "60.0%", "+1.39"],
    ]


def test_the_full_table_has_the_evidence_that_predictions_use():
    X, y = load_example("breast_cancer")
    model = SparseNBCV(max_features=1, random_state=0).fit(X, y)
    bins = re.findall(r"(?:<= |, )(\S+?)\]? +\S+% +(\S+)$", model.summary(full=True), re.MULTILINE)
    edges, evidence = np.array(bins, dtype=float).T
    parts = model.explain(pd.DataFrame({model.selected_features_[0]: edges - 1e-9})).iloc[:, 1].to_numpy()
    assert len(bins) > 10 and model.summary().count("%") == 6
    np.testing.assert_allclose(parts[1::2] - parts[::2], evidence, atol=0.005)


@pytest.mark.parametrize("kind", [SparseNB, SparseNBCV])
def test_a_large_model_fits_on_a_page(kind):
    rng = np.random.default_rng(0)
    y = np.arange(1300) % 26
    X = pd.DataFrame(rng.normal(size=(1300, 80)) + 0.8 * rng.normal(size=(26, 80))[y]).add_prefix("f")
    model = kind(constraints="recall:7 > 0.1", random_state=0).fit(X, y)
    lines = model.summary().splitlines()
    assert len(lines) < 90 and max(map(len, lines)) <= 110 and "weaker features are left out" in lines[0]
    assert [line.split()[0] for line in lines if re.match("(recall|precision):", line)] == ["recall:7"]
    everything = model.summary(full=True)
    assert all(f"\n{name} " in everything for name in model.selected_features_)


def test_many_levels_are_abridged_and_control_characters_escaped():
    levels = np.array(["two\nlines", "\x1b[31mred", *"abcdefgh"])
    codes = np.repeat(np.arange(10), np.arange(30, 10, -2))
    text = SparseNBCV(random_state=0).fit(pd.DataFrame({"tab\tbed": levels[codes]}), codes % 2).summary()
    assert r"'two\nlines'" in text and "(4 more)" in text and "\x1b" not in text and "\t" not in text


def test_close_cuts_are_told_apart():
    x = 1e6 + np.arange(90) / 1000
    text = SparseNBCV(random_state=0).fit(x[:, None], np.arange(90) // 30).summary()
    assert "(1000000.0295, 1000000.0595]" in text


def test_one_feature_left_out_of_a_summary_is_singular():
    y = np.arange(120) % 2
    X = pd.DataFrame({f"f{j}": y.astype(bool) for j in range(11)})
    lines = evidence_text(NaiveBayes().fit(X, y).model_, full=False)
    assert "1 weaker feature is left out" in lines[0]
