from copy import deepcopy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.feature_selection import RFE

import snb
from snb.baselines import CFS, Boruta, SelectiveNB
from tests.model import from_evidence

pytestmark = pytest.mark.filterwarnings("ignore:.*(no feature|selected no)")

MODELS = [
    snb.NaiveBayes(),
    snb.NaiveBayes(discretize=True, laplace=0.5),
    snb.SparseNB(random_state=0),
    snb.SparseNBCV(random_state=0),
    CFS(),
    Boruta(random_state=0),
    SelectiveNB(random_state=0),
]


def mixed_table(seed, n=90):
    """Gaps that tell of the class, tied values, and classes whose factor order is not sorted."""
    rng = np.random.default_rng(seed)
    k = rng.permutation(np.arange(n) % rng.integers(2, 5))
    X = pd.DataFrame(
        {
            "gappy": np.where(rng.random(n) < 0.5 * (k == 1), np.nan, k + rng.normal(size=n)),
            "tied": np.round(k + rng.normal(size=n)) / 10,
            "text": pd.Series(np.where(rng.random(n) < 0.6, np.array([*"uvwx"])[k], "t")).mask(
                rng.random(n) < 0.1
            ),
            "flag": rng.random(n) < 0.2 + 0.2 * k,
        }
    )
    return X, pd.Categorical.from_codes(k, rng.permutation(k.max() + 1))


@pytest.mark.parametrize("model", MODELS, ids=repr)
@settings(max_examples=6)
@given(seed=st.integers(0, 10**6))
def test_the_evidence_reproduces_the_probabilities(model, seed):
    model = clone(model).fit(*mixed_table(seed))
    new = mixed_table(seed + 1, 25)[0]
    new.loc[0, "text"] = "unseen"
    for term in model.terms_:
        if len(cuts := np.ravel(term.bins[0].cuts if term.bins[0].levels is None else [])):
            new.loc[1, term.features[0]] = cuts[0]
    expected = from_evidence.probabilities(model.evidence(), new)
    np.testing.assert_allclose(model.predict_proba(new), expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    "model",
    [*MODELS, snb.SparseNBCV(constraints=["recall:bad >= 0.8"], confidence=0.8, random_state=0)],
    ids=repr,
)
def test_rows_are_counted_on_the_training_rows(loans, model):
    X, y = loans
    model = clone(model).fit(X, y)
    training = X.drop(index=model.search_.held_out_rows) if hasattr(model, "search_") else X
    assert model.terms_
    for term in model.terms_:
        (name,), (bins,) = term.features, term.bins
        if bins.cuts is None:
            counts = [(training[name] == level).sum() for level in bins.levels]
        else:
            counts = pd.cut(training[name], [-np.inf, *bins.cuts, np.inf]).value_counts(sort=False).tolist()
        assert term.rows.tolist() == [*counts, training[name].isna().sum()]


def test_a_worked_example():
    X = pd.DataFrame({"size": [1.0, 2.0, 3.0, 4.0, 8.0, 9.0, 10.0, None]})
    model = snb.NaiveBayes(discretize=True).fit(X, pd.Categorical([*"ssssllll"], ["s", "l"]))
    expected = pd.DataFrame(
        {
            "term": ["(prior)", "size", "size", "size"],
            "bin": ["", "<= 6", "> 6", "(missing)"],
            "rows": [8, 4, 3, 1],
            "l": np.log([4, 0.001, 1, 1]),
            "s": np.log([4, 1, 0.001, 1]),
        }
    )
    pd.testing.assert_frame_equal(model.evidence(), expected, check_dtype=False, check_column_type=False)
    assert isinstance(model.terms_[0], snb.Term)
    assert model.terms_[0].probabilities.tolist() == [[0, 1], [1, 0], [1, 1]]


def test_the_user_s_words_stay_apart_from_the_table_s():
    X = pd.DataFrame({"(prior)": pd.Series(["(missing)", 1, "1", None], dtype=object)})
    evidence = snb.NaiveBayes(categorical=[0]).fit(X, ["rows", "bin", "(bin)", "rows"]).evidence()
    assert evidence.columns.tolist() == ["term", "bin", "rows", "(bin)", "((bin))", "(rows)"]
    assert evidence["term"][0] == "((prior))"
    assert evidence["bin"].tolist() == ["", "(missing)", "1 (int)", "1", "((missing))"]


def test_a_term_cannot_be_edited_by_accident(loans):
    term = snb.NaiveBayes(discretize=True).fit(*loans).terms_[0]
    for array in (
        term.scores,
        term.rows,
        term.bins[0].cuts,
        deepcopy(term).probabilities,
        deepcopy(term).scores,
    ):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


def test_a_pair_is_predicted_explained_and_saved(tmp_path):
    X, y = mixed_table(0)
    model = snb.NaiveBayes(discretize=True).fit(X, y)
    first, second, third, _ = model.terms_
    shape, rng = (len(first.bins[0]), len(third.bins[0])), np.random.default_rng(0)
    table = rng.random((*shape, len(model.classes_)))
    pair = snb.Term(("gappy", "text"), first.bins + third.bins, rng.integers(9, size=shape), table)
    model.model_ = replace(model.model_, terms=(second, pair))
    expected = from_evidence.probabilities(model.evidence(), X)
    model.save(tmp_path / "pair.json")
    for each in (model, snb.load(tmp_path / "pair.json")):
        np.testing.assert_allclose(each.predict_proba(X.drop(columns="flag")), expected, rtol=0, atol=1e-12)
    assert model.explain(X).columns.tolist() == ["(prior)", "tied", "gappy & text"]


@pytest.mark.parametrize(
    ("model", "tolerance"), [(MODELS[0], 0.02), (MODELS[1], 1e-12)], ids=["normal", "binned"]
)
def test_importance_is_the_mean_absolute_deviation_of_a_feature_s_scores(model, tolerance):
    rng = np.random.default_rng(0)
    y = rng.choice(3, 20_000, p=[0.5, 0.3, 0.2])
    X = pd.DataFrame(rng.normal(size=(20_000, 2)) + y[:, None] * [1.0, 0.5], columns=["a", "b"])
    X = X.mask(rng.random(X.shape) < 0.2)
    model = clone(model).fit(X, y)
    scores = model.explain(X)[["a", "b"]].to_numpy().reshape(len(X), 3, 2)
    scores = scores - scores.mean(axis=1, keepdims=True)
    expected = np.abs(scores - scores.mean(axis=0)).mean(axis=(0, 1))
    np.testing.assert_allclose(model.feature_importances_, expected, rtol=tolerance)


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_recursive_elimination_keeps_the_informative_features(model):
    rng = np.random.default_rng(0)
    y = np.arange(600) % 2
    X = rng.normal(size=(600, 6)) + y[:, None] * [0, 1.5, 0, 0, 1.5, 0]
    assert RFE(model, n_features_to_select=2).fit(X, y).get_support(indices=True).tolist() == [1, 4]


@pytest.mark.parametrize("name", ["terms_", "feature_importances_", "search_", "dependence_"])
def test_an_unfitted_model_says_so(name):
    with pytest.raises(NotFittedError):
        getattr(snb.SparseNB(), name)
