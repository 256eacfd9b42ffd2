import numpy as np
import pytest
from scipy.stats import rankdata

from snb._paper.dependence.raw import pairwise


@pytest.mark.parametrize("measure", ["pearson", "spearman"])
@pytest.mark.parametrize("shape", [(301, 257), (45, 9001), (9, 3)])
def test_equal_columns_tie_exactly_on_any_number_of_threads(measure, shape):
    values = np.random.default_rng(0).normal(size=shape)
    values[-1] = values[0]
    result = pairwise(values, measure, 1)
    expected = np.corrcoef(values if measure == "pearson" else rankdata(values, axis=1))
    np.testing.assert_allclose(result, expected, rtol=0, atol=1e-13)
    np.testing.assert_array_equal(result[0], result[-1])
    np.testing.assert_array_equal(result.diagonal(), 1)
    np.testing.assert_array_equal(pairwise(values, measure, 3), result)


def test_a_constant_whose_mean_rounds_is_still_undefined():
    values = np.array([np.full(1000, 0.1), np.arange(1000)])
    np.testing.assert_array_equal(pairwise(values, "pearson"), [[np.nan, np.nan], [np.nan, 1]])


def test_an_infinity_in_a_dropped_row_does_no_harm():
    assert pairwise(np.array([[np.inf, 1, 2, 3], [np.nan, 1, 3, 2]]), "pearson")[0, 1] == pytest.approx(0.5)
