import pickle
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

import snb
from snb import MDLPDiscretizer, NaiveBayes
from tests.same_model import ROUNDING, assert_same_model

pytestmark = pytest.mark.filterwarnings("ignore:column .* (categorical|identifier)")
seeded = settings(max_examples=60, deadline=None, derandomize=True)
WEIGHTS = {
    "none": lambda rng, n: None,
    "whole": lambda rng, n: np.append([1, 1], rng.integers(0, 4, n - 2)),
    "fractions": lambda rng, n: rng.random(n) * 5,
    "light": lambda rng, n: rng.random(n) ** 3,
    "equal": lambda rng, n: np.full(n, 0.1),
    "light, then heavy": lambda rng, n: np.sort(rng.choice([0.1, 1, 4.0], n)),
}


def mixed_table(rng, n):
    """Every kind of column, with gaps that may fill the first rows."""
    days = pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(0, 300, n), "D")
    columns = {
        "number": rng.normal(size=n),
        "far": 1e9 + rng.normal(size=n),
        "huge": rng.normal(size=n) * 1e300,
        "constant": np.full(n, 0.1),
        "word": rng.choice(list("edcba"), n),
        "code": rng.integers(0, 6, n),
        "flag": rng.random(n) < 0.3,
        "date": days,
        "text date": pd.date_range("2024-01-09", periods=n).strftime("%d/%m/%Y"),
        "amount": [f"${value}" for value in rng.integers(1, 50, n)],
    }
    X = pd.DataFrame({name: pd.Series(list(values), dtype=object) for name, values in columns.items()})
    for name in X:
        X.loc[(rng.random(n) < 0.15) | (np.arange(n) < rng.integers(-n, n // 2)), name] = None
    X.loc[n - 1, "text date"] = "25/12/2024"
    return X.assign(grade=pd.Categorical(rng.choice(["low", "high"], n), ["low", "middle", "high"]))


def labels(rng, n):
    y = np.append(["b", "c"], np.sort(rng.choice(["a", "b", "c", "dd"], n - 2)))
    kinds = (
        y,
        pd.Series(y),
        np.searchsorted(["a", "b", "c", "dd"], y),
        pd.Series(pd.Categorical(y, ["dd", "b", "x", "a", "c"])),
    )
    return kinds[rng.integers(len(kinds))]


def cut(rng, n):
    ends = np.flatnonzero(rng.random(n - 1) < rng.choice([0.1, 0.4, 1])) + 1
    return [slice(start, stop) for start, stop in pairwise([0, *ends, n])]


@seeded
@given(st.integers(0, 10**6), st.sampled_from(list(WEIGHTS)), st.sampled_from([0, 0.5]), st.booleans())
def test_any_chunks_give_the_model_of_all_rows(seed, weighting, laplace, has_priors):
    rng, n = np.random.default_rng(seed), 16
    X, y, weights = mixed_table(rng, n), labels(rng, n), WEIGHTS[weighting](rng, n)
    if weights is not None:
        weights[-1] = weights.max()
    present = sorted(set(np.asarray(y)[slice(None) if weights is None else weights > 0].tolist()))
    priors = dict(zip(present, rng.dirichlet(np.ones(len(present))), strict=True)) if has_priors else None
    options = {"laplace": laplace, "priors": priors, "categorical": ["code"]}
    model, classes = NaiveBayes(**options), present if rng.random() < 0.3 else None
    for rows in cut(rng, n):
        chunk = X[rows].infer_objects()[rng.permutation(X.columns) if rows.start else X.columns]
        own = None if weights is None else weights[rows]
        if rows.start == 0 and rows.stop > 1 and not has_priors and rng.random() < 0.5:
            model.fit(chunk, y[rows], own)
        else:
            model.partial_fit(chunk, y[rows], classes, own)
        model = pickle.loads(pickle.dumps(model))
    expected = NaiveBayes(**options).fit(X.infer_objects(), y, weights)
    assert_same_model(model, expected)
    if classes is None:
        assert model.classes_.dtype.kind == expected.classes_.dtype.kind


@seeded
@given(st.integers(0, 10**6), st.sampled_from(list(WEIGHTS)), st.sampled_from([float, int, bool]))
def test_sparse_and_dense_chunks_mix(seed, weighting, dtype):
    rng, n = np.random.default_rng(seed), 20
    X = (rng.integers(-2, 4, (n, 6)) * (rng.random((n, 6)) < rng.random(6) * 1.2)).astype(dtype)
    if dtype is float:
        X[(rng.random(X.shape) < 0.1) | (np.arange(n)[:, None] < rng.integers(-n, n, 6))] = np.nan
    y, weights, categorical = labels(rng, n), WEIGHTS[weighting](rng, n), rng.random(6) < 0.4
    model = NaiveBayes(categorical=categorical)
    for rows in cut(rng, n):
        chunk = scipy.sparse.coo_array(X[rows]) if rng.random() < 0.7 else X[rows]
        model.partial_fit(chunk, y[rows], sample_weight=None if weights is None else weights[rows])
    expected = NaiveBayes(categorical=categorical).fit(X, y, weights)
    assert_same_model(model, expected, tables=0 if weighting in ("none", "whole", "equal") else ROUNDING)


def test_rows_one_by_one_keep_the_deviation_of_large_numbers():
    X, y = 1e12 + np.random.default_rng(0).normal(size=(200, 1)), np.arange(200) % 2
    model = NaiveBayes()
    for row, label in zip(X, y, strict=True):
        model.partial_fit([row], [label])
    np.testing.assert_allclose(
        model.terms_[0].sd, [(X[y == k] - 1e12).std(ddof=1) for k in (0, 1)], rtol=1e-13
    )


@pytest.fixture
def begun():
    X = pd.DataFrame({"n": [1.0, 2, 3, 5], "word": list("a1a1"), "price": ["$1", "$2", "$3", "$5"]})
    return NaiveBayes().partial_fit(X, list("ppqq"), classes=list("pq")), X


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda X: {"X": X.assign(n=np.inf, word="new")}, "column 'n' is infinite at position 0"),
        (lambda X: {"X": X.assign(n="many")}, "column 'n' is numeric, but holds 'many'"),
        (
            lambda X: {"X": X.assign(price="free")},
            "column 'price' had numbers in earlier chunks, and has words",
        ),
        (lambda X: {"X": X.assign(word=7)}, "column 'word' was categorical in earlier chunks"),
        (lambda X: {"X": X.assign(word=1)}, "column 'word' has 1 in this chunk and had '1'"),
        (lambda X: {"X": X.assign(word=["a", 2, "a", 2])}, "column 'word' mixes numbers and text"),
        (lambda X: {"X": X.assign(more=1)}, "columns that earlier chunks lacked: .*more"),
        (lambda X: {"X": X.drop(columns="word")}, "lacks columns"),
        (lambda X: {"X": scipy.sparse.eye_array(4)}, "X has 4 features"),
        (lambda X: {"y": list("ppqr")}, "y has the label .*r.*, but classes lists"),
        (lambda X: {"y": ["p", None, "q", "q"]}, "missing labels"),
        (lambda X: {"classes": ["p"]}, "y has the label .*q.*, but classes lists"),
        (lambda X: {"classes": "pq"}, "classes must list the labels"),
        (lambda X: {"sample_weight": [1, 1, 1, -1]}, "negative at position"),
        (lambda X: {"sample_weight": [2.0**50] * 4}, "adds up to more than"),
    ],
)
def test_a_failed_call_changes_nothing(begun, spoil, message):
    model, X = begun
    with pytest.raises(ValueError, match=message):
        model.partial_fit(**{"X": X, "y": list("ppqq")} | spoil(X))
    model.partial_fit(X, list("qppq"))
    assert_same_model(model, NaiveBayes().fit(pd.concat([X, X]), list("ppqqqppq")))


def test_a_numeric_column_cannot_become_categorical(begun):
    model, X = begun
    with pytest.raises(ValueError, match="was numeric in earlier chunks"):
        model.set_params(categorical="n").partial_fit(X, list("ppqq"))


def test_a_label_is_not_split_by_its_dtype():
    with pytest.raises(ValueError, match="y has '1' in this chunk and had 1 in an earlier one"):
        NaiveBayes().partial_fit([[1.0]], [1]).partial_fit([[2.0]], ["1"])


def test_discretize_is_refused():
    model = NaiveBayes(discretize=True)
    assert not hasattr(model, "partial_fit")
    with pytest.raises(ValueError, match="cannot be used with discretize=True"):
        model.partial_fit([[1], [2]], [0, 1])
    model.fit([[1], [2]], [0, 1]).set_params(discretize=False)
    with pytest.raises(ValueError, match="cannot add to this model"):
        model.partial_fit([[1], [2]], [0, 1])


def test_chunks_may_be_binned_by_a_discretizer():
    X, y = (np.asarray(part) for part in snb.datasets.load_example("iris"))
    bins, model = MDLPDiscretizer().fit(X, y), NaiveBayes()
    for rows in np.array_split(np.arange(150), 7):
        model.partial_fit(bins.transform(X[rows]), y[rows])
    assert_same_model(model, NaiveBayes().fit(bins.transform(X), y))


def test_a_loaded_model_predicts_but_takes_no_more_rows(begun, tmp_path):
    model, X = begun
    model.save(tmp_path / "model.json")
    loaded = snb.load(tmp_path / "model.json")
    np.testing.assert_array_equal(loaded.predict_proba(X), model.predict_proba(X))
    with pytest.raises(ValueError, match="read from a file"):
        loaded.partial_fit(X, list("ppqq"))


def test_fit_forgets_earlier_chunks_and_their_classes(begun):
    model, X = begun
    model.fit(X, list("rrss")).partial_fit(X, list("tttt"))
    assert_same_model(model, NaiveBayes().fit(pd.concat([X, X]), list("rrsstttt")))


def test_chunks_follow_a_renaming(begun):
    model, X = begun
    model.feature_names_in_ = X.columns = ["a", "b", "c"]
    assert_same_model(
        model.partial_fit(X, list("qqpp")), NaiveBayes().fit(pd.concat([X, X]), list("ppqqqqpp"))
    )


def test_a_listed_class_has_no_chance_until_it_has_rows(tmp_path):
    X, y = [[1.0], [2.0], [4.0], [6.0]], [0, 0, 2, 2]
    model = NaiveBayes().partial_fit(X, y, classes=[2, 1, 0])
    assert model.classes_.tolist() == [0, 1, 2]
    np.testing.assert_allclose(
        model.predict_proba(X), np.insert(NaiveBayes().fit(X, y).predict_proba(X), 1, 0, 1)
    )
    assert model.explain(X, margin=True).index.get_level_values("runner_up").tolist() == [2, 2, 0, 0]
    for use in lambda: model.save(tmp_path / "model.json"), lambda: snb.export.to_sql(model), model.scorecard:
        with pytest.raises(ValueError, match="needs training rows of every class"):
            use()


def test_a_model_of_one_class_predicts_it(tmp_path):
    model = NaiveBayes().partial_fit([[1.0]], ["a"])
    assert model.predict_proba([[5.0]]).tolist() == [[1.0]]
    with pytest.raises(ValueError, match="only one class so far"):
        model.reasons([[5.0]])
    with pytest.raises(ValueError, match="two classes"):
        model.save(tmp_path / "model.json")


def test_priors_in_order_need_all_classes():
    model = NaiveBayes(priors=[0.2, 0.8])
    with pytest.raises(ValueError, match="give classes to partial_fit"):
        model.partial_fit([[1.0]], ["b"])
    model.partial_fit([[1.0]], ["b"], classes=["b", "a"]).partial_fit([[2.0]], ["a"])
    np.testing.assert_allclose(model.predict_proba([[None]]), [[0.2, 0.8]])
