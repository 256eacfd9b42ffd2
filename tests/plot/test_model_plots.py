import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import recall_score

import snb
from snb._runtime.pictures import new_figure
from snb.plot import calibration, effect, recalls, waterfall
from tests.by_hand import every_sort

pytest.importorskip("matplotlib")


def drawn(plot, *arguments, **options):
    ax = new_figure(7, 5).subplots()
    assert plot(*arguments, ax=ax, **options) is ax
    ax.figure.draw_without_rendering()
    return ax


def ticks(axis):
    return [label.get_text() for label in axis.get_ticklabels()]


def test_an_effect_shows_each_bins_log_odds_and_rows():
    model = every_sort()[0]
    term, ax = model.terms_[0], drawn(effect, model, "Income")
    bars, rows = ([bar.get_height() for bar in each] for each in ax.containers)
    np.testing.assert_allclose(
        [*ax.patches[0].get_data().values, *bars], term.scores[:, 1] - term.scores[:, 0]
    )
    np.testing.assert_allclose(np.divide(rows, sum(rows)), term.rows / term.rows.sum())
    assert ticks(ax.xaxis) == ["30.1", "60", "= -999", "= -8", "(missing)"]
    assert ticks(drawn(effect, model, 1).xaxis) == ["north, south", "east", "(missing)"]


def test_a_pair_and_many_classes_are_heat_maps():
    model = every_sort()[0]
    scores, ax = model.terms_[4].scores, drawn(effect, model, ("region", "Income"), label="bad")
    np.testing.assert_allclose(ax.images[0].get_array().T, scores[..., 0] - scores[..., 1])
    model = every_sort(26)[0]
    scores, ax = model.terms_[0].scores, drawn(effect, model, 0)
    np.testing.assert_allclose(ax.images[0].get_array()[::-1].T, scores - scores.mean(axis=1, keepdims=True))
    assert ticks(ax.yaxis)[::-1] == model.classes_.tolist()


@pytest.mark.parametrize("discretize", [False, True])
def test_degenerate_columns_and_awkward_names_are_drawn(discretize):
    X = pd.DataFrame(
        {"$x^{": [1.0] * 6, "n" * 200: [1, 2, 3, 4, np.nan, 1e200], "a\nb": ["$\\frac", "_u"] * 3}
    )
    model = snb.NaiveBayes(discretize=discretize).fit(X, ["_a", "_a", "$b^{$", "$b^{$", "c", "_a"])
    for term in model.terms_:
        legend = drawn(effect, model, term).get_legend()
        assert [text.get_text() for text in legend.get_texts()] == model.classes_.tolist()
    assert ticks(drawn(waterfall, model, X).yaxis)[-1] == "lead"


@pytest.mark.parametrize("n_classes", [2, 26])
def test_a_waterfall_adds_up_to_the_lead(n_classes):
    model, X, _ = every_sort(n_classes)
    ax, parts = drawn(waterfall, model, X, 7), model.explain(X, margin=True).iloc[7]
    *steps, lead = ax.containers[0]
    np.testing.assert_allclose(sorted(bar.get_width() for bar in steps), sorted(parts))
    assert steps[-1].get_x() + steps[-1].get_width() == pytest.approx(lead.get_width())
    assert f"Predicted {model.predict(X)[7]}\n" in ax.get_title("left")


def test_calibration_sets_shares_against_probabilities():
    model, X, y = every_sort()
    table = pd.DataFrame({"stated": model.predict_proba(X)[:, 1], "seen": y == "good"})
    expected = table.groupby(np.floor(table["stated"] * 10)).mean()
    np.testing.assert_allclose(drawn(calibration, model, X, y).collections[-1].get_offsets(), expected)


@pytest.mark.parametrize("n_classes", [2, 26])
def test_recalls_mark_the_floor_and_the_point_of_predict(n_classes):
    model, X, y = every_sort(n_classes)
    model.constraints = ["recall:bad >= 0.8", "auc > 0.1"]
    ax, predicted = drawn(recalls, model, X, y), model.predict(X)
    point = [(predicted == y)[y != "bad"].mean(), recall_score(y == "bad", predicted == "bad")]
    np.testing.assert_allclose(ax.collections[-1].get_offsets(), [point])
    curve, floor = ax.lines
    assert np.isclose(curve.get_xydata(), point).all(axis=1).any()
    assert list(floor.get_ydata()) == [0.8, 0.8]


def test_mistakes_are_named():
    model, X, y = every_sort()
    with pytest.raises(ValueError, match="no term 'Age'; it has 'Income'"):
        drawn(effect, model, "Age")
    with pytest.raises(ValueError, match="below 200"):
        drawn(waterfall, model, X, 200)
    with pytest.raises(ValueError, match="needs rows of the class 'good'"):
        drawn(recalls, model, X[y == "bad"], y[y == "bad"])
    with pytest.raises(ValueError, match="the label 'fair'"):
        drawn(calibration, model, X, ["fair"] * len(X))
