import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from snb import NaiveBayes, SparseNB
from snb.datasets import make_blocks


def test_the_model_is_naive_bayes_on_the_selected_features_of_the_training_rows(loans):
    X, y = loans
    model = SparseNB(random_state=3).fit(X, y)
    train, chosen = X.index.difference(model.validation_rows_), X[model.selected_features_]
    plain = NaiveBayes(discretize=True).fit(chosen.loc[train], y[train])
    np.testing.assert_array_equal(model.predict_proba(X), plain.predict_proba(chosen))
    np.testing.assert_allclose(np.exp(model.predict_log_proba(X)), model.predict_proba(X), atol=1e-12)


def test_refit_keeps_the_subset_and_uses_all_rows(loans):
    X, y = loans
    model = SparseNB(random_state=3, refit=True).fit(X, y)
    assert model.selected_features_ == SparseNB(random_state=3).fit(X, y).selected_features_
    chosen = X[model.selected_features_]
    plain = NaiveBayes(discretize=True).fit(chosen, y)
    np.testing.assert_array_equal(model.predict_proba(X), plain.predict_proba(chosen))


def test_prediction_needs_only_the_selected_columns_in_any_order(loans):
    X, y = loans
    model = SparseNB(random_state=0).fit(X, y)
    assert 0 < len(model.selected_features_) < X.shape[1]
    few = X[model.selected_features_[::-1]].assign(other="ignored")
    np.testing.assert_array_equal(model.predict_proba(few), model.predict_proba(X))
    pd.testing.assert_frame_equal(model.transform(few), X.loc[:, model.support_])


def test_missing_values_and_unseen_levels_leave_the_prior(loans):
    X, y = loans
    model = SparseNB(random_state=0, refit=True).fit(X, y)
    blank = pd.DataFrame([dict.fromkeys(X.columns) | {"region": "moon", "grade": "middling"}])
    np.testing.assert_allclose(model.predict_proba(blank)[0], y.value_counts(normalize=True).sort_index())


def test_given_validation_rows_are_the_ones_scored(loans):
    X, y = loans
    X_val, y_val = X[160:].iloc[:, ::-1], y[160:]
    model = SparseNB(random_state=0).fit(X[:160], y[:160], X_val=X_val, y_val=y_val)
    assert model.validation_rows_.tolist() == list(range(160, 240))
    assert model.candidates_["accuracy"].max() == model.score(X_val, y_val)
    with pytest.raises(ValueError, match="y_val has the label 'fair' at position 0"):
        model.fit(X, y, X_val=X_val, y_val=["fair"] * 80)
    with pytest.raises(ValueError, match="together"):
        model.fit(X, y, X_val=X_val)


@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(6, 40))
@pytest.mark.filterwarnings("ignore:no feature has more than one bin")
def test_the_winner_is_the_best_then_smallest_then_first(seed, p, n):
    rng = np.random.RandomState(seed)
    y = np.append(np.arange(n - 1) % 2, 2)  # the last class has one row
    X = np.where(rng.rand(n, p) < 0.2, np.nan, np.round(3 * y[:, None] * rng.rand(p) + rng.randn(n, p)))
    model = SparseNB(random_state=seed).fit(X, y)
    ranked = model.candidates_.sort_values(["score", "size"], ascending=[False, True], kind="stable")
    assert list(ranked["features"].iloc[0]) == model.selected_features_
    assert model.classes_.tolist() == [0, 1, 2]
    np.testing.assert_allclose(model.predict_proba(X).sum(axis=1), 1)


def test_with_nothing_informative_the_prior_predicts():
    with pytest.warns(UserWarning, match="no feature has more than one bin"):
        model = SparseNB().fit(np.ones((9, 3)), list("abbbbbbaa"))
    assert model.selected_features_ == []
    assert model.predict([[0, 1, 2]]).tolist() == ["b"]


def test_a_floor_on_a_class_too_rare_to_validate_is_explained(loans):
    X, y = loans
    with pytest.raises(ValueError, match="no validation row has class 'rare'"):
        SparseNB(constraints=["recall:rare > 0.5"]).fit(X, y.mask(y.index == 0, "rare"))


@pytest.mark.parametrize("scoring", ["accuracy", "auc", [[0, 0.3], [0.7, 0]]])
def test_threads_change_nothing(scoring):
    X, y = make_blocks(1500, 260, rho=0.3, random_state=0)
    one, two = (SparseNB(scoring=scoring, n_cuts=25, random_state=0, n_jobs=n).fit(X, y) for n in (1, 2))
    pd.testing.assert_frame_equal(one.candidates_, two.candidates_, check_exact=True)
    np.testing.assert_array_equal(one.dependence_, two.dependence_)
    np.testing.assert_array_equal(one.predict_proba(X), two.predict_proba(X))


def test_cuts_may_be_heights(loans):
    cuts = SparseNB(n_cuts=[0.5, 0.99], random_state=0).fit(*loans).candidates_["cut"]
    assert set(cuts.dropna()) == {0.5, 0.99}


def test_the_summary_sets_the_choice_beside_all_features(loans):
    model = SparseNB(constraints=["recall:bad > 0.7"], random_state=0).fit(*loans)
    candidates, text = model.candidates_, model.summary()
    chosen, everything = (
        candidates[candidates["selected"]].iloc[0],
        candidates.loc[candidates["size"].idxmax()],
    )
    assert ["accuracy", f"{chosen.accuracy:.3f}", f"{everything.accuracy:.3f}"] in [
        line.split() for line in text.splitlines()
    ]
    assert ", ".join(model.selected_features_) in text and "recall:bad > 0.7" in text


def test_verbose_shows_the_stages(loans, capsys):
    SparseNB(verbose=True).fit(*loans)
    assert "clustering" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("dependence", "kendall"),
        ("linkage", "mean"),
        ("n_cuts", 0),
        ("n_cuts", 0.5),
        ("n_cuts", []),
        ("n_draws", 2.5),
        ("keep_probability", 0),
        ("keep_probability", "high"),
        ("validation_fraction", 1),
        ("validation_fraction", 1e-4),
        ("laplace", -1),
        ("categorical", ["height"]),
        ("categorical", [True]),
        ("refit", "yes"),
        ("random_state", 2**40),
        ("n_jobs", 0),
    ],
)
def test_a_bad_option_is_named(loans, option, value):
    with pytest.raises(ValueError, match=option):
        SparseNB(**{option: value}).fit(*loans)
