"""What all four rivals promise."""

import doctest

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.utils.estimator_checks import check_estimator

import snb
from snb.baselines import CFS, Boruta, Lasso, SelectiveNB
from tests.baselines.samples import coded_tables, mixed, varying

NAIVE = [CFS, Boruta, SelectiveNB]
each_rival = pytest.mark.parametrize("rival", [*NAIVE, Lasso])


def seeded(rival, **options):
    return rival(**options) if rival is CFS else rival(random_state=0, **options)


@each_rival
@pytest.mark.filterwarnings("ignore")
def test_scikit_learn_checks(rival):
    results = check_estimator(rival(), on_fail=None, on_skip=None)
    assert not {r["check_name"]: r["exception"] for r in results if r["status"] == "failed"}


@each_rival
@pytest.mark.filterwarnings("error")
def test_defaults_find_the_signal_in_a_mixed_frame(rival):
    model = seeded(rival).fit(*mixed())
    X, y = mixed(1000, seed=1)
    assert {"size", "colour"} <= set(model.selected_features_) <= {"size", "colour", "noise", "flag", "day"}
    assert model.score(X, y) > 0.87
    assert model.transform(X).equals(X[model.selected_features_])
    np.testing.assert_array_equal(
        model.predict_proba(model.transform(X).iloc[:, ::-1]), model.predict_proba(X)
    )


@each_rival
def test_an_identifier_is_never_selected(rival):
    X, y = mixed()
    order = np.argsort(y)  # so that the identifier's order tells the class too
    X, y = X.iloc[order].assign(key=[f"k{i:03}" for i in range(len(y))]), y[order]
    with pytest.warns(UserWarning, match="'key' has nearly a level a row"):
        selected = seeded(rival).fit(X, y).selected_features_
    assert "key" not in selected
    assert {"size", "colour"} <= set(selected)


@each_rival
def test_classes_of_one_and_two_rows_do_not_hide_the_signal(rival):
    X, y = mixed()
    y[:3] = ["once", "twice", "twice"]
    model = seeded(rival).fit(X, y)
    assert model.classes_.tolist() == ["no", "once", "twice", "yes"]
    assert model.score(*mixed(1000, seed=1)) > 0.85


@each_rival
@pytest.mark.parametrize(
    "labels", [[False, True], [7, -1], ["é", "a b"], pd.CategoricalIndex(["z", "a"], ["z", "a"])]
)
def test_any_labels(rival, labels):
    X, words = mixed()
    y = pd.Index(labels)[(words == "yes").astype(int)]
    model = seeded(rival).fit(X, y)
    assert model.classes_.tolist() == sorted(labels)
    assert model.classes_[model.predict_proba(X).argmax(axis=1)].tolist() == model.predict(X).tolist()
    assert model.score(X, y) > 0.87


@each_rival
@pytest.mark.parametrize("X", [np.ones((30, 2)), np.tile([[0.0, 1], [1, 5]], (15, 1))])
def test_selecting_nothing_predicts_the_class_shares(rival, X):
    with pytest.warns(UserWarning, match=f"{rival.__name__} selected no feature"):
        model = seeded(rival).fit(X, ["a"] * 10 + ["b"] * 20)
    assert model.transform(X).shape == (30, 0)
    assert model.predict(X).tolist() == ["b"] * 30
    np.testing.assert_allclose(model.predict_proba(X), [[1 / 3, 2 / 3]] * 30)


@each_rival
def test_categorical_marks_codes_as_levels(rival):
    codes = np.arange(200)[:, None] % 5
    model = seeded(rival, categorical=[0]).fit(codes, np.isin(codes[:, 0], [1, 3, 4]))
    assert model.predict([[0], [1], [2], [3]]).tolist() == [False, True, False, True]
    np.testing.assert_array_equal(model.predict_proba([[2.5]]), model.predict_proba([[np.nan]]))


@pytest.mark.parametrize("rival", NAIVE)
def test_the_model_is_the_classic_one_on_the_selected_columns_and_can_be_saved(rival, tmp_path):
    X, y = mixed()
    model = seeded(rival, laplace=0.5).fit(X, y)
    model.save(tmp_path / "model.json")
    loaded = snb.load(tmp_path / "model.json")
    classic = snb.NaiveBayes(discretize=True, laplace=0.5).fit(model.transform(X), y)
    np.testing.assert_array_equal(loaded.predict_proba(X), classic.predict_proba(X))
    np.testing.assert_equal(*({k: v for k, v in vars(m).items() if k != "model_"} for m in (loaded, model)))
    pd.testing.assert_frame_equal(loaded.evidence(), model.evidence(), check_exact=True)


@pytest.mark.parametrize(
    ("rival", "option", "value"),
    [
        (CFS, "patience", 0),
        (Boruta, "p_value", 0.5),
        (Boruta, "p_value", 0),
        (Boruta, "max_runs", 1.5),
        (SelectiveNB, "n_starts", "many"),
        (Lasso, "penalty", 0),
        (Lasso, "penalty", "best"),
        (Lasso, "l1_ratio", 1.1),
        (Lasso, "tol", 0),
        (Lasso, "validation_fraction", 1),
        *((rival, "laplace", -1) for rival in NAIVE),
        *((rival, "random_state", "one") for rival in (Boruta, SelectiveNB, Lasso)),
    ],
)
def test_a_bad_option_is_named(rival, option, value):
    with pytest.raises(ValueError, match=f"^{option}"):
        rival(**{option: value}).fit(*mixed(40))


@each_rival
@pytest.mark.filterwarnings("ignore:.* selected no feature", "error::RuntimeWarning")
@pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")
@settings(max_examples=25)
@given(table=coded_tables(), numeric=st.booleans())
def test_any_small_table_gives_probabilities_and_a_seed_repeats_them(rival, table, numeric):
    columns, X, y = table
    X = X.astype(float) if numeric else X
    first, second = (seeded(rival).fit(X, y) for _ in range(2))
    assert set(first.get_support(indices=True)) <= set(varying(columns))
    np.testing.assert_allclose(first.predict_proba(X).sum(axis=1), 1)
    np.testing.assert_array_equal(first.predict_proba(X), second.predict_proba(X))


@each_rival
@pytest.mark.filterwarnings("error")
def test_the_docstring_example_runs(rival):
    (example,) = doctest.DocTestFinder().find(rival, globs={})[:1]
    assert doctest.DocTestRunner().run(example) == (0, 4)
