"""A sparse matrix gives what its dense array gives."""

import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

import snb
from snb import MDLPDiscretizer, NaiveBayes, SparseNB, SparseNBCV
from snb.baselines import CFS, Lasso
from tests.same_model import ROUNDING, assert_same_model

FORMATS = ["csr", "csc", "coo", "lil", "dok", "bsr", "dia"]


def counts(rng, y, dtype=float, n_features=7):
    """Columns from empty to full, whose values depend on the class."""
    shape = len(y), n_features
    X = rng.integers(-1, 3, shape) + y[:, None] * rng.integers(-2, 3, n_features)
    X = (X * (rng.random(shape) < rng.choice([0, 0.05, 0.3, 0.7, 1], (3, n_features))[y])).astype(dtype)
    if X.dtype.kind == "f":
        X[:, ::3] *= rng.random(X[:, ::3].shape)
        X[rng.random(shape) < rng.choice([0, 0, 0.1, 0.9], n_features)] = np.nan
    return X


def with_warnings(work, X):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return work(X), [str(each.message).partition(", such as")[0] for each in caught]


def assert_same_answers(model, X, matrix):
    (found, said), (expected, usual) = (
        with_warnings(model.predict_joint_log_proba, each) for each in (matrix, X)
    )
    np.testing.assert_allclose(found, expected, rtol=1e-14, atol=1e-14)
    assert sorted(said) == sorted(usual)
    with warnings.catch_warnings(action="ignore"):
        np.testing.assert_array_equal(model.predict(matrix), model.predict(X))
        for margin in False, True:
            pd.testing.assert_frame_equal(
                model.explain(matrix, margin=margin), model.explain(X, margin=margin), check_exact=True
            )
        for n in 2, 12:
            pd.testing.assert_frame_equal(model.reasons(matrix, n), model.reasons(X, n))


@settings(max_examples=80, deadline=None, derandomize=True)
@given(
    st.integers(0, 10**6), st.booleans(), st.sampled_from(["f8", "f4", "i2", "?"]), st.sampled_from(FORMATS)
)
@pytest.mark.filterwarnings("ignore:column .* identifier")
def test_naive_bayes_fits_and_predicts_as_if_dense(seed, discretize, dtype, layout):
    rng = np.random.default_rng(seed)
    y = np.append([0, 1], rng.integers(0, 3, rng.choice([2, 10, 60])))
    X, kind = counts(rng, y, dtype), rng.integers(3)
    weights = [None, np.append([2, 1], rng.integers(0, 4, len(y) - 2)), rng.random(len(y)) * 3][kind]
    options = {"discretize": discretize, "categorical": rng.random(7) < 0.3, "laplace": rng.choice([0, 1])}
    model = NaiveBayes(**options).fit(scipy.sparse.coo_matrix(X).asformat(layout), y, weights)
    is_whole = kind < 2
    assert_same_model(model, NaiveBayes(**options).fit(X, y, weights), tables=0 if is_whole else ROUNDING)
    new = np.vstack([X[:5], counts(rng, y, dtype)])
    assert_same_answers(model, new, scipy.sparse.coo_array(new).asformat(layout))


def test_a_light_zero_is_not_lost_beside_heavy_rows():
    X, y, weights = np.array([[1], [1], [0], [0], [1]]), [0, 0, 0, 1, 1], [1e14 + 0.3, 0.7, 1e-3, 1, 1]
    model = NaiveBayes(categorical=0).fit(scipy.sparse.csr_array(X), y, weights)
    assert_same_model(model, NaiveBayes(categorical=0).fit(X, y, weights), tables=ROUNDING)


def test_an_infinite_value_is_named():
    X = scipy.sparse.csr_array([[0, 0, 1], [0, np.inf, 0]])
    with pytest.raises(ValueError, match="column 'x1' is infinite at position 1"):
        NaiveBayes().fit(X, [0, 1])


@pytest.fixture(scope="module")
def searched():
    rng = np.random.default_rng(0)
    y = rng.integers(0, 3, 1500)
    X = counts(rng, y, n_features=12)
    X[(rng.random(1500) < 0.2) & (y == 1), 4] = -9
    options = {
        "pairs": [(1, 4), (2, 4)],
        "keep": [5],
        "special_values": {4: [-9], 1: [0]},
        "categorical": [2, 5],
    }
    return SparseNBCV(max_bins=3, random_state=0, **options).fit(X, y), X, y


def test_pairs_special_values_and_grouped_levels(searched):
    model, X, y = searched
    assert_same_answers(model, X, scipy.sparse.csr_array(X))
    assert_same_answers(model, np.zeros((1, 12)), scipy.sparse.csr_array((1, 12)))
    assert model.score(scipy.sparse.csr_array(X), y) == model.score(X, y)


@pytest.mark.parametrize("layout", FORMATS)
@pytest.mark.parametrize("kind", [scipy.sparse.coo_array, scipy.sparse.coo_matrix])
def test_transform_stays_sparse(searched, kind, layout):
    model, X, _ = searched
    matrix = kind(X[:30].astype("f4")).asformat(layout)
    kept = model.transform(matrix)
    assert type(kept) is type(matrix.asformat("csc" if layout == "csc" else "csr"))
    np.testing.assert_array_equal(kept.toarray(), model.transform(X[:30].astype("f4")), strict=True)


def test_a_model_of_a_file_reads_a_matrix_by_its_schema(tmp_path):
    path = tmp_path / "rows.csv"
    path.write_text("n,share,word,y\n" + "0,1%,1,a\n2,2%,0,a\n3,3%,x,a\n5,0%,0,b\n-9,9%,0,b\n7,8%,1,b\n")
    frame = snb.read_table(path, na_values={"n": ["0", "-9"]}, categorical=["word"])
    model = NaiveBayes().fit(frame.drop(columns="y"), frame["y"])
    X = np.array([[0, 0.5, 0], [-9, 0, 1], [4, 0, 2]])
    assert_same_answers(model, X, scipy.sparse.csc_array(X))


def test_prediction_leaves_the_matrix_alone_and_checks_its_width():
    model = NaiveBayes(categorical=0).fit([[1, 2], [3, 5]], [0, 1])
    parts = [1.0, 2.0, 0.0, 5.0], [0, 0, 1, 0], [0, 3, 4]
    X = scipy.sparse.csc_array(tuple(map(np.array, parts)), shape=(2, 2))
    assert model.predict(X)[0] == 1
    assert (X.data.tolist(), X.indices.tolist(), X.indptr.tolist()) == parts
    with pytest.raises(ValueError, match="X has 3 features, but NaiveBayes is expecting 2"):
        model.predict(scipy.sparse.eye_array(3))


@pytest.mark.parametrize("discretize", [False, True])
def test_a_large_matrix_is_never_written_out(discretize):
    rng, n_rows, n_features = np.random.default_rng(0), 50_000, 4_000
    X = scipy.sparse.random_array((n_rows, n_features), density=2e-4, format="csr", random_state=rng)
    y = X[:, :2000].sum(axis=1) > 0
    tracemalloc.start()
    try:
        model = NaiveBayes(discretize=discretize).fit(X, y)
        predicted = model.predict(X)
        model.reasons(X[:10_000], 1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < n_rows * n_features  # a byte a cell
    np.testing.assert_array_equal(predicted[-100:], model.predict(X[-100:].toarray()))


@pytest.mark.parametrize("kind", [SparseNB, MDLPDiscretizer, CFS, Lasso])
def test_other_estimators_refuse(kind):
    X, y = (np.asarray(part) for part in snb.datasets.load_example("iris"))
    model = kind().fit(X, y)
    for use in model.transform, getattr(model, "predict", model.transform), lambda X: model.fit(X, y):
        with pytest.raises(TypeError, match="X is a sparse matrix"):
            use(scipy.sparse.csr_array(X))


def test_evaluate_and_compare_take_a_matrix(searched):
    _, X, y = searched
    matrix, options = scipy.sparse.coo_matrix(X), {"runs": 1, "folds": 3}
    found, expected = (snb.evaluate(NaiveBayes(), each, y, **options) for each in (matrix, X))
    pd.testing.assert_frame_equal(found.drop(columns="fit_time"), expected.drop(columns="fit_time"))
    with pytest.warns(UserWarning, match="is left out: X is a sparse matrix"):
        folds = snb.compare(matrix, y, {"Gaussian": NaiveBayes()}, **options)
    assert folds["method"].unique().tolist() == ["Classic NB", "Gaussian"]
