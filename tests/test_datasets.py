import doctest

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import block_diag
from scipy.stats import norm

from snb import datasets
from snb.datasets import load_example, make_blocks, make_correlated_pair

each_simulator = pytest.mark.parametrize("simulate", [make_blocks, make_correlated_pair])


def test_the_docstring_examples_run():
    result = doctest.testmod(datasets)
    assert result.attempted and not result.failed


@pytest.mark.parametrize(
    ("name", "shape", "column", "counts"),
    [
        ("breast_cancer", (569, 30), "mean_radius", {"malignant": 212, "benign": 357}),
        ("wine", (178, 13), "alcohol", {"class_0": 59, "class_1": 71, "class_2": 48}),
        ("iris", (150, 4), "sepal_length_(cm)", {"setosa": 50, "versicolor": 50, "virginica": 50}),
    ],
)
def test_examples(name, shape, column, counts):
    X, y = load_example(name)
    assert (X.shape, X.columns[0], y.value_counts().to_dict()) == (shape, column, counts)
    assert not any(" " in name for name in X.columns)


@pytest.mark.parametrize("rho", [-1, 0, 0.95])
def test_the_pair_has_the_stated_moments(rho):
    means = [[1, 2, 3, 4], [7, 5, 3, 1]]
    X, y = make_correlated_pair(100_000, rho=rho, means=means, random_state=0)
    assert y.mean() == pytest.approx(0.5, abs=0.01)
    for label in (0, 1):
        np.testing.assert_allclose(X[y == label].mean(), means[label], atol=0.03)
        np.testing.assert_allclose(X[y == label].cov(), block_diag([[1, rho], [rho, 1]], 1, 1), atol=0.03)


def test_default_means_spread_from_1_to_7():
    samples = [make_correlated_pair(random_state=seed) for seed in range(30)]
    means = np.array([X.groupby(y).mean() for X, y in samples])
    assert 0.9 < means.min() < 1.3
    assert 6.7 < means.max() < 7.1


@pytest.mark.parametrize("rho", [0, 0.3, 1])
def test_blocks_have_the_stated_covariance(rho):
    X, _ = make_blocks(100_000, 11, rho=rho, random_state=0)
    expected = block_diag(np.full((2, 2), rho), np.full((9, 9), rho)) + (1 - rho) * np.eye(11)
    np.testing.assert_allclose(X.cov(), expected, atol=0.02)
    np.testing.assert_allclose(X.mean(), 0, atol=0.02)


def test_the_class_of_blocks_follows_the_stated_linear_model():
    X, y = make_blocks(300_000, 12, rho=0, random_state=0)
    # For independent normal features, E[x sign(score)] = 2 pdf(0) beta / sd(score).
    shares = X.mul(2 * y - 1, axis=0).mean().to_numpy() / (2 * norm.pdf(0))
    beta = 2.5 * shares / np.sqrt(1 - shares @ shares)
    np.testing.assert_allclose(beta, [1] * 3 + [-1 / 3] * 9, atol=0.12)
    assert np.ptp(beta[3:]) > 0.05


@each_simulator
def test_more_rows_extend_the_same_sample(simulate):
    X, y = simulate(50, random_state=3)
    more_X, more_y = simulate(80, random_state=3)
    pd.testing.assert_frame_equal(X, more_X[:50])
    pd.testing.assert_series_equal(y, more_y[:50])
    assert not X.equals(simulate(50, random_state=4)[0])


@each_simulator
@pytest.mark.parametrize("source", [np.random.RandomState, np.random.default_rng])
def test_a_generator_is_followed_and_advanced(simulate, source):
    state = source(0)
    first, second = simulate(5, random_state=state)[0], simulate(5, random_state=state)[0]
    assert first.equals(simulate(5, random_state=source(0))[0])
    assert not first.equals(second)


@pytest.mark.parametrize(
    ("function", "option", "value"),
    [
        (load_example, "name", "digits"),
        (load_example, "name", ["iris"]),
        (make_blocks, "n_samples", 0),
        (make_blocks, "n_samples", 10**14),
        (make_blocks, "n_features", 3),
        (make_blocks, "n_features", 10.5),
        (make_blocks, "rho", -0.1),
        (make_blocks, "rho", np.nan),
        (make_blocks, "random_state", "1"),
        (make_correlated_pair, "n_samples", True),
        (make_correlated_pair, "n_samples", 10**14),
        (make_correlated_pair, "rho", 95),
        (make_correlated_pair, "rho", "0.5"),
        (make_correlated_pair, "means", [1, 2, 3, 4]),
        (make_correlated_pair, "means", [[1, 2, 3, 4], [1]]),
        (make_correlated_pair, "means", np.full((2, 4), np.inf)),
        (make_correlated_pair, "random_state", -1),
    ],
)
def test_a_bad_option_is_refused_by_name(function, option, value):
    with pytest.raises(ValueError, match=f"^{option}"):
        function(**{option: value})
