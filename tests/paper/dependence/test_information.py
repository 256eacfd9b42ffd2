import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from snb import SparseNB
from snb._paper.dependence.information import largest_information
from tests import naive


@given(st.integers(0, 10**6), st.lists(st.sampled_from([1, 2, 6, 20, 70, 999]), min_size=1, max_size=5))
def test_the_matrix_is_the_largest_within_a_group(seed, sizes):
    rng = np.random.RandomState(seed)
    codes = np.array(
        [np.where(rng.rand(260) < rng.choice([0, 0.3, 1]), -1, rng.randint(s, size=260)) for s in sizes]
    )
    groups = np.split(codes, [1, 70], axis=1)
    expected = np.nan_to_num(
        [[[naive.information(a, b) for b in part] for a in part] for part in groups]
    ).max(axis=0)
    found = largest_information(codes.astype(np.int32), np.array(sizes), np.array([0, 1, 70, 260]))
    np.testing.assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize("measure", ["pearson", lambda a, b: np.corrcoef(a, b)[0, 1]])
def test_raw_measures_take_the_largest_absolute_value_on_training_rows(measure):
    rng = np.random.RandomState(0)
    X, y = pd.DataFrame(rng.randn(90, 3)), np.arange(90) % 3
    X[1] = y - X[0] + 0.3 * X[1]
    model = SparseNB(dependence=measure, random_state=0).fit(X, y)
    train = X.assign(y=y).drop(index=model.validation_rows_)
    expected = np.max([part.corr().abs().iloc[:3, :3] for _, part in train.groupby("y")], axis=0)
    np.testing.assert_allclose(model.dependence_, expected, atol=1e-12)


def test_raw_measures_refuse_unordered_levels_by_name(loans):
    X, y = loans
    with pytest.raises(ValueError, match="'region' has more than two unordered levels"):
        SparseNB(dependence="spearman").fit(X, y)
    ordered = X.assign(region=pd.Categorical(X["region"], ordered=True))
    assert SparseNB(dependence="spearman", random_state=0).fit(ordered, y).dependence_[2, 2] == pytest.approx(
        1
    )
