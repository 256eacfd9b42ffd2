"""Input that sparse matrices and chunks invite, and that must not pass in silence."""

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array

import snb


def test_a_later_chunk_that_shows_another_decimal_mark_is_warned_of():
    X, y = pd.DataFrame({"price": ["1.200 €", "2.500 €", "1.200,50 €", "13,20 €"]}), [0, 1, 0, 1]
    with pytest.warns(UserWarning, match="1200"):
        model = snb.NaiveBayes().partial_fit(X[:2], y[:2])
    with pytest.warns(UserWarning, match="'price' has the decimal mark ',' in this chunk"):
        model.partial_fit(X[2:], y[2:])


@pytest.mark.parametrize("container", [csr_array, np.array])
def test_a_count_in_a_boolean_column_is_warned_of(container):
    model = snb.NaiveBayes(laplace=1).fit(csr_array(np.eye(2, dtype=bool)), ["spam", "mail"])
    with pytest.warns(UserWarning, match="'x0' has a level unseen in training in 1 of 1 rows, such as 2"):
        model.predict(container([[2, 0]]))


@pytest.mark.filterwarnings("ignore:.* is left out")
def test_compare_takes_a_sparse_matrix_with_its_defaults():
    y = np.arange(200) % 2
    X = csr_array(np.random.default_rng(0).poisson(0.2 + y[:, None], (200, 3)))
    assert snb.compare(X, y, folds=2)["method"].unique().tolist() == ["Classic NB", "SparseNBCV"]
