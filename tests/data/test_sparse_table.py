import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

from snb._data.sparse import SparseTable
from snb._estimators.base import training_data, training_table
from snb._estimators.sampling import training_sample

FORMATS = ["csr", "csc", "coo", "lil", "dok", "bsr", "dia"]


def assert_same_table(table, expected):
    assert table.schema == expected.schema
    assert repr(table.schema.levels) == repr(expected.schema.levels)
    for j in range(expected.n_features):
        np.testing.assert_array_equal(table.column(j), expected.column(j), strict=True)
    np.testing.assert_array_equal(table.dense().numbers, expected.numbers)
    np.testing.assert_array_equal(table.dense().codes, expected.codes)


@settings(max_examples=100, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from(FORMATS), st.sampled_from(["f8", "f4", "i8", "u1", "?"]))
def test_a_sparse_table_is_the_dense_one(seed, layout, dtype):
    rng = np.random.default_rng(seed)
    X = rng.integers(0 if dtype == "u1" else -2, 4, (9, 6)) * (rng.random((9, 6)) < rng.random(6) * 1.3)
    X = X.astype(dtype)
    if X.dtype.kind == "f":
        X[rng.random(X.shape) < rng.random(6) ** 4 * 1.5] = np.nan
    categorical = rng.random(6) < rng.random()
    table = training_table(scipy.sparse.coo_array(X).asformat(layout), categorical, sparse=True)
    expected = training_table(X, categorical)
    assert_same_table(table, expected)
    columns = rng.permutation(6)[: rng.integers(7)]
    assert_same_table(table.subset(columns), expected.subset(columns))


@pytest.mark.parametrize("kind", [scipy.sparse.csc_matrix, scipy.sparse.csr_array])
def test_repeats_are_added_and_zeros_dropped_in_a_copy(kind):
    parts = [1.0, 2.0, 3.0, 0.0, 5.0, -5.0], [1, 0, 1, 0, 1, 1], [0, 3, 6]
    X = kind(tuple(map(np.array, parts)), shape=(2, 2))
    matrix = training_table(X, "auto", sparse=True).matrix
    assert matrix.data.tolist() == [2.0, 4.0]
    assert (X.data.tolist(), X.indices.tolist(), X.indptr.tolist()) == parts


def test_rows_without_weight_are_left_out():
    X = scipy.sparse.coo_matrix(np.diag([1, 2, 3]))
    sample = training_sample(X, [0, 1, 1], [1], [1, 0, 1], sparse=True)
    assert sample.table.schema.levels == [None, (0,), None]


def test_room_is_asked_for_the_stored_values_only():
    X = scipy.sparse.eye_array(300_000, 100_000)
    table, _, _ = training_data(X, np.arange(300_000) % 2, "auto", sparse=True)
    assert isinstance(table, SparseTable)
    with pytest.raises(ValueError, match="writing out 100,000 sparse columns of 300,000 rows needs"):
        table.dense()


def test_identifiers_are_pointed_out():
    X = scipy.sparse.csr_array(np.column_stack([np.arange(50) % 2, np.arange(50)]))
    with pytest.warns(UserWarning, match="x1.* looks like a row counter"):
        training_data(X, np.arange(50) % 2, "auto", sparse=True)
    with pytest.warns(UserWarning, match="x1.* has nearly a level a row"):
        training_data(X, np.arange(50) % 2, [1], sparse=True)


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (scipy.sparse.coo_array(np.ones(2)), "must have rows and columns"),
        (scipy.sparse.csr_array((0, 2)), "0 sample"),
        (scipy.sparse.csr_array((2, 0)), "0 feature"),
        (scipy.sparse.eye_array(2) * 1j, "Complex data"),
    ],
)
def test_bad_matrices_are_refused(X, message):
    with pytest.raises(ValueError, match=message):
        training_data(X, [0, 1], "auto", sparse=True)
