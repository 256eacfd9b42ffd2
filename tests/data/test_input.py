import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse

from snb import MDLPDiscretizer, NaiveBayes, SparseNB

ESTIMATORS = [SparseNB, NaiveBayes, MDLPDiscretizer]


def as_rows(X):
    return X.astype(object).where(X.notna(), None).to_numpy().tolist()


@pytest.mark.parametrize(
    "convert",
    [
        as_rows,
        lambda X: X.to_numpy(),
        lambda X: X.convert_dtypes(),
        lambda X: X.astype(object),
        lambda X: X.set_axis(range(10, 16), axis=1).set_axis(X.index[::-1]),
        lambda X: [dict(zip(X.columns, row, strict=True)) for row in as_rows(X)],
        lambda X: pl.DataFrame(as_rows(X), list(X.columns), orient="row"),
        lambda X: pl.DataFrame(as_rows(X), list(X.columns), orient="row").cast({"region": pl.Categorical}),
    ],
)
def test_every_container_gives_the_same_model(loans, convert):
    X, y = loans
    expected, other = NaiveBayes(discretize=True).fit(X, y).predict_proba(X), convert(X)
    np.testing.assert_array_equal(NaiveBayes(discretize=True).fit(other, y).predict_proba(other), expected)


@pytest.mark.parametrize(
    "categorical", [["age"], "age", [1], [-5], [False, True, False, False, False, False]]
)
def test_categorical_adds_to_the_dtypes(loans, categorical):
    cuts = MDLPDiscretizer(categorical=categorical).fit(*loans).cut_points_
    assert [points is None for points in cuts] == [False, True, True, True, True, False]


@pytest.mark.parametrize("unit", ["s", "ns"])
def test_dates_are_numbers_whatever_their_unit(unit):
    X, y = pd.DataFrame({"day": pd.date_range("2020-01-01", periods=20)}), ["early"] * 10 + ["late"] * 10
    new = pd.DataFrame({"day": pd.to_datetime(["2020-01-10", "2020-01-11", None]).as_unit(unit)})
    assert NaiveBayes(discretize=True).fit(X, y).predict_proba(new)[:, 1].round(2).tolist() == [0, 1, 0.5]


@pytest.mark.parametrize(
    ("trained", "new"),
    [
        ([1, 2], [1.0, 2.0]),
        (["1", "2"], [1, 2]),
        ([1, 2], ["1", "2"]),
        (["FALSE", "TRUE"], [False, True]),
        (["01", "02"], [1, 2]),
    ],
)
def test_levels_match_across_types(trained, new):
    model = NaiveBayes(categorical=[0]).fit(pd.DataFrame({"v": trained}), ["a", "b"])
    assert model.predict(pd.DataFrame({"v": new})).tolist() == ["a", "b"]


def test_text_matches_text_only_exactly():
    model = NaiveBayes().fit([["01"], ["2"]], ["a", "b"])
    with pytest.warns(UserWarning, match="unseen in training"):
        assert model.predict_proba([["1"], ["02"]]).tolist() == [[0.5, 0.5]] * 2


@pytest.mark.parametrize(
    "labels",
    [
        [0, 1],
        [-1.0, 1.0],
        [False, True],
        ["no", "yes"],
        [1, "one"],
        [(0, 1), (1, 0)],
        [b"a", b"b"],
        list(pd.to_datetime(["2020-01-01", "2021-01-01"])),
    ],
)
def test_labels_come_back_as_given(loans, labels):
    X, y = loans
    model = SparseNB(random_state=0).fit(X, [labels[v == "good"] for v in y])
    expected = [labels[v == "good"] for v in SparseNB(random_state=0).fit(X, y).predict(X)]
    assert model.classes_.tolist() == labels
    assert model.predict(X).tolist() == expected


def test_a_categoricals_order_breaks_ties_and_classes_stay_sorted():
    y = pd.Categorical(["a", "b", "a", "b"], ["unused", "b", "a"])
    model = NaiveBayes().fit([["u"], ["u"], ["v"], ["w"]], y)
    assert model.classes_.tolist() == ["a", "b"]
    assert model.predict([["u"], ["v"]]).tolist() == ["b", "a"]
    assert model.predict_proba([["v"]])[0, 0] > 0.99


@pytest.mark.parametrize("kind", ESTIMATORS)
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda X, y: (X, ["good"] * len(y)), "only one class, 'good'"),
        (lambda X, y: (X, X["age"].rename("ratio") / 7), "the target 'ratio' is continuous"),
        (lambda X, y: (X, y.mask(y.index == 7)), "missing labels .* position 7"),
        (lambda X, y: (X, [*y[:-1], float("nan")]), "missing labels .* position 239"),
        (lambda X, y: (X, y[:-1]), "239 labels for 240 rows"),
        (lambda X, y: (X.rename(columns={"age": "income"}), y), "duplicate column names: 'income'"),
        (lambda X, y: (X.assign(age=[*X["age"][:-1], "n/a"]), y), "'age' mixes .* 'n/a' at position 239"),
        (lambda X, y: ([[1, 2], [3]], [0, 1]), "row 1 of X has 1 values"),
        (lambda X, y: (X.iloc[:0], y[:0]), "0 sample"),
    ],
)
def test_bad_training_data_is_named(loans, kind, spoil, message):
    with pytest.raises(ValueError, match=message):
        kind().fit(*spoil(*loans))


def test_sparse_matrices_are_refused():
    with pytest.raises(TypeError, match="toarray"):
        SparseNB().fit(scipy.sparse.eye(4), [0, 0, 1, 1])


def test_bad_new_data_is_named(loans):
    X, y = loans
    model = NaiveBayes().fit(X, y)
    with pytest.raises(ValueError, match="lacks columns that the model needs: 'age'"):
        model.predict(X.drop(columns="age"))
    with pytest.raises(ValueError, match="'age' is numeric, but holds 'old' at position 0"):
        model.predict(X.assign(age="old"))
    with pytest.raises(ValueError, match="duplicate column names: 'age'"):
        model.predict(pd.concat([X, X["age"]], axis=1))


def test_an_identifier_is_warned_of_and_changes_no_new_prediction(loans):
    X, y = loans
    with pytest.warns(UserWarning, match="'id' has nearly a level a row"):
        model = NaiveBayes().fit(X.assign(id=[f"row{i}" for i in X.index]), y)
    np.testing.assert_array_equal(
        model.predict_proba(X.assign(id="new")), NaiveBayes().fit(X, y).predict_proba(X)
    )
