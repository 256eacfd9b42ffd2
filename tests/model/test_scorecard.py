import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import snb
from snb._model.scorecard import card_notes
from tests.by_hand import every_sort


def is_in(value, label):
    """Whether a person would look `value` up under this label of a card."""
    if label == "(missing)" or pd.isna(value):
        return label == "(missing)"
    if isinstance(value, str | bool):
        return (value if isinstance(value, str) else str(value).upper()) in label.split(", ")
    read = pd.Timestamp if isinstance(value, pd.Timestamp) else float
    if label.startswith("("):
        low, high = map(read, label[1:-1].split(", "))
        return low < value <= high
    sign, cut = label.split(" ", 1)
    return {"<=": value <= read(cut), ">": value > read(cut), "=": value == read(cut)}[sign]


def line_of(value, labels):
    fitting = [label for label in labels if is_in(value, label)]
    special = [label for label in fitting if label.startswith("= ")]
    return (special or fitting)[0]


def added_up(card, X):
    """Each row's total, from nothing but the card's text."""
    totals = np.full(len(X), card["points"].iloc[0])
    for term, lines in card.iloc[1:].groupby("term"):
        points = {
            tuple(label.split(" & ")): n for label, n in zip(lines["bin"], lines["points"], strict=True)
        }
        sides = [list(dict.fromkeys(side)) for side in zip(*points, strict=True)]
        columns = zip(term.split(" & "), sides, strict=True)
        found = [[line_of(value, labels) for value in X[name].tolist()] for name, labels in columns]
        totals += [points[cell] for cell in zip(*found, strict=True)]
    return totals


@settings(max_examples=25)
@given(
    st.integers(0, 10**6),
    st.integers(-100, 1000),
    st.floats(0.1, 100),
    st.floats(2, 200),
    st.sampled_from([0, 1]),
)
def test_the_card_adds_up_to_the_score_within_the_stated_rounding(seed, points, odds, doubling, k):
    model, X, _ = every_sort(seed=seed, n_rows=60)
    label = model.classes_[k]
    card = model.scorecard(points, odds, doubling, label=label)
    notes, totals = " ".join(card_notes(card)), added_up(card, X)
    most, most_probability = map(float, re.findall(r"at most ([\d.]+\d)", notes))
    probability = model.predict_proba(X)[:, k]
    exact = points + doubling * np.log2(probability / (1 - probability) / odds)
    assert np.abs(totals - exact).max() <= most <= (len(model.terms_) + 1) / 2
    from_card = 1 / (1 + 2 ** ((points - totals) / doubling) / odds)
    assert np.abs(from_card - probability).max() <= most_probability

    is_label = model.predict(X) == label
    np.testing.assert_array_equal(exact > card.attrs["threshold"], is_label)
    least = int(re.search(r"at (-?\d+) points or more", notes)[1])
    is_clear = np.abs(totals - card.attrs["threshold"]) > most
    np.testing.assert_array_equal((totals >= least)[is_clear], is_label[is_clear])


def test_the_stated_rounding_is_reached_and_the_typical_one_is_the_root_mean_square():
    X = pd.MultiIndex.from_product([[*"abc"], [*"uvw"]], names=["f", "g"]).to_frame(index=False)
    X = pd.concat([X] * 5)
    model = snb.NaiveBayes(laplace=1).fit(X, np.random.default_rng(3).choice(2, len(X)))
    card = model.scorecard()

    def errors(rows):
        return added_up(card, rows) - 600 - 20 * np.log2(np.divide(*model.predict_proba(rows).T[::-1]) / 50)

    every = pd.MultiIndex.from_product([[*"abc", None], [*"uvw", None]], names=["f", "g"]).to_frame()
    assert card.attrs["max_points_error"] == pytest.approx(np.abs(errors(every)).max())
    assert card.attrs["typical_points_error"] == pytest.approx(np.sqrt(np.mean(errors(X) ** 2)))


def test_the_threshold_includes_a_floor(loans):
    X, y = loans
    model = snb.SparseNBCV(constraints=["recall:bad >= 0.99"], random_state=0).fit(X, y)
    card = model.scorecard(doubling=10_000)
    assert card.attrs["threshold"] > 600 - 10_000 * np.log2(50)
    np.testing.assert_array_equal(added_up(card, X) > card.attrs["threshold"], model.predict(X) == "good")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"odds": 0}, "odds must be a finite number above 0"),
        ({"doubling": -20}, "doubling must be"),
        ({"points": np.nan}, "points must be"),
        ({"doubling": 1e30}, "too large"),
        ({"label": "fair"}, "label names the label 'fair'"),
    ],
)
def test_a_wrong_option_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        every_sort()[0].scorecard(**options)


def test_a_model_without_a_card_says_why(loans):
    with pytest.raises(ValueError, match="two classes, not 3"):
        every_sort(3)[0].scorecard()
    with pytest.raises(ValueError, match=r"'income'.* is Gaussian"):
        snb.NaiveBayes().fit(*loans).scorecard()


@pytest.mark.parametrize(
    ("t", "column", "values", "words"),
    [
        (0, "Income", [30.1, 60, 61], ["Income <= 30.1", "Income in (30.1, 60]", "Income > 60"]),
        (0, "Income", [-999, np.nan], ["Income = -999", "Income is missing"]),
        (
            1,
            "region",
            ["east", "south", "west"],
            ["region = east", "region in (north, south)", "region is missing or unseen"],
        ),
        (2, "opened", [pd.Timestamp("2020-01-02")], ["opened <= 2020-01-02"]),
        (3, "owner", [True], ["owner = TRUE"]),
        (4, "Income", [-8], ["Income = -8 and region = east"]),
    ],
)
def test_reasons_in_words(t, column, values, words):
    model, X, _ = every_sort()
    model.model_ = replace(model.model_, terms=model.model_.terms[t : t + 1], offsets=np.zeros(2))
    rows = X.iloc[[0] * len(values)].assign(**{column: values})
    assert model.reasons(rows, 2).to_numpy().tolist() == [[each, None] for each in words]


@pytest.mark.parametrize("n_classes", [2, 26])
def test_reasons_are_the_largest_positive_margins(n_classes):
    model, X, _ = every_sort(n_classes)
    X = X.set_axis(X.index[::-1])
    reasons, leads = model.reasons(X, n=4), model.explain(X, margin=True).iloc[:, 2:]
    assert reasons.index.equals(X.index)
    for words, (_, row) in zip(reasons.to_numpy(), leads.iterrows(), strict=True):
        named = [" & ".join(name for name in X if name in each) for each in words if each]
        assert named == row[row > 0].nlargest(4).index.tolist()


def test_a_gaussian_reason_is_the_value():
    model = snb.NaiveBayes().fit(pd.DataFrame({"x": [1, 2, 8, 9]}), [0, 0, 1, 1])
    assert model.reasons(pd.DataFrame({"x": [8.25, np.nan]}), 1)["reason_1"].tolist() == ["x = 8.25", None]
    with pytest.raises(ValueError, match="n must be an integer"):
        model.reasons(pd.DataFrame({"x": [1]}), 0)
