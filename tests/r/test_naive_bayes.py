"""Formulas, edits and printing; the numbers are checked in parity_tests/."""

import numpy as np
import pandas as pd
import pytest

from snb import r
from snb.export import to_r

DATA = pd.DataFrame({"a": list("uuvv"), "b c": [1.0, 2, 4, 6], "d.e": list("pqpq"), "y": list("nnmm")})
UNKNOWN = pd.DataFrame({"a": [None]})


@pytest.fixture
def model():
    return r.naive_bayes("y ~ a", DATA)


@pytest.mark.parametrize(
    ("formula", "features"),
    [
        ("y ~ .", ["a", "b c", "d.e"]),
        ("as.factor(`y`)~d.e+a+a", ["d.e", "a"]),
        ("y ~ . - `b c` - 1", ["a", "d.e"]),
        ("y ~ . - (a + d.e) + a", ["b c", "a"]),
    ],
)
def test_a_formula_picks_columns(formula, features):
    assert list(r.naive_bayes(formula, data=DATA).tables) == features


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("~ a", "must begin with the class"),
        ("z ~ a", "names 'z', which is not a column"),
        ("y ~ . - z", "names 'z'"),
        ("y ~ a * d.e", "cannot have '\\*'"),
        ("y ~ log(a)", "cannot have 'log\\('"),
        ("y ~ a d.e", "cannot have 'd.e'"),
        ("y ~ (a +", "ends too soon"),
        ("y ~ a - a", "leaves no feature"),
    ],
)
def test_a_bad_formula_is_explained(formula, words):
    with pytest.raises(ValueError, match=words):
        r.naive_bayes(formula, data=DATA)


@pytest.mark.parametrize(
    "prior", [[9, 1], np.array([0.9, 0.1]), {"n": 1, "m": 9}, pd.Series({"n": 1, "m": 9})]
)
def test_an_assigned_prior_takes_effect(model, prior):
    model.apriori = prior
    assert model.predict(UNKNOWN, "raw").iloc[0].to_dict() == pytest.approx({"m": 0.9, "n": 0.1})


def test_a_series_of_counts_is_matched_by_class_even_if_those_are_0_and_1():
    model = r.naive_bayes(DATA[["a"]], [0, 0, 1, 1])
    model.apriori = pd.Series([9, 1]).iloc[::-1]
    assert model.predict(UNKNOWN, "raw").iloc[0].tolist() == pytest.approx([0.9, 0.1])


def test_edits_in_place_reach_predictions_and_the_export(model):
    before = to_r(model)
    model.apriori["n"] = 6
    model.tables["a"].loc["m"] = [0.5, 0.5]
    assert model.predict({"a": ["u"]}, "raw").iloc[0].tolist() == pytest.approx([1 / 7, 6 / 7])
    assert to_r(model) != before


@pytest.mark.parametrize("prior", [[1], [1, -1], [0, 0], [1, np.nan], {"m": 1, "z": 1}])
def test_a_bad_prior_is_refused(model, prior):
    model.apriori = prior
    with pytest.raises(ValueError, match="apriori"):
        model.predict(DATA)


def test_a_table_with_other_levels_is_refused(model):
    model.tables["a"].columns = ["u", "w"]
    with pytest.raises(ValueError, match="the table of 'a'"):
        model.predict(DATA)


def test_a_logical_class_keeps_both_levels():
    model = r.naive_bayes(x=DATA[["a", "b c"]], y=[True] * 4)
    assert model.apriori.to_dict() == {False: 0, True: 4}
    assert model.predict(DATA, "raw").iloc[0].tolist() == [0, 1]


def test_a_row_that_no_class_allows_has_no_answer():
    model = r.naive_bayes({"a": list("uv"), "b": list("pq")}, list("mn"))
    assert model.predict({"a": ["u"], "b": ["q"]}, threshold=0).isna().all()


def test_the_tables_are_printed():
    words = " ".join(repr(r.naive_bayes("y ~ a + `b c`", DATA)).split())
    assert words.endswith(
        "Y m n 0.5 0.5 Conditional probabilities: a Y u v m 0 1 n 1 0 "
        "b c Y mean sd m 5.0 1.4142136 n 1.5 0.7071068"
    )


@pytest.mark.parametrize(
    "classes",
    [
        pd.cut([1, 1, 3, 3], [0, 2, 4, 6]),
        pd.Categorical(list("nnmm"), ["n", "unused", "m"], ordered=True),
        pd.Categorical(list("nnmm"), ["n", "m"]),
        pd.Categorical([True, True, False, False], [True, False], ordered=True),
        pd.Categorical(pd.array([2, 2, 1, 1], dtype="Int64"), ordered=True),
    ],
)
def test_predictions_have_the_dtype_of_a_categorical_class(classes):
    data = DATA.assign(y=classes)
    predicted = r.naive_bayes("y ~ a", data).predict(data)
    assert predicted.dtype == classes.dtype
    assert (predicted == data["y"]).all()
