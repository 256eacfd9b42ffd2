"""Few bins, monotone tables and round cuts, each against a slow and plain version."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from snb._binning.coarse import group_levels, group_neighbours
from snb._binning.monotone import Trend, along, better_sign, nearest_monotone
from snb._binning.rounding import roundest


def loss(groups, values, weights, cost):
    total = 0.0
    for group in set(groups):
        own, sizes = values[groups == group], weights[groups == group]
        total += cost + np.sum(sizes * (own - np.average(own, axis=0, weights=sizes)) ** 2) / 2
    return total


@pytest.mark.parametrize("seed", range(10))
def test_runs_are_the_best_of_all(seed):
    rng = np.random.default_rng(seed)
    table = rng.normal(size=(9, 3)), rng.uniform(0.1, 5, (9, 3)), rng.exponential(3)
    every = (np.searchsorted(cuts, np.arange(9)) for n in range(4) for cuts in combinations(range(8), n))
    found = group_neighbours(*table[:2], 4, table[2])
    assert loss(found, *table) == pytest.approx(min(loss(groups, *table) for groups in every))


@pytest.mark.parametrize("seed", range(10))
def test_levels_with_one_score_get_the_best_groups_of_all(seed):
    rng = np.random.default_rng(seed)
    table = rng.normal(size=(6, 1)) * [-1, 1], rng.uniform(0.1, 5, (6, 1)) * [1, 1], rng.exponential(0.5)
    least = min(loss(np.array(groups), *table) for groups in product(range(3), repeat=6))
    assert loss(group_levels(*table[:2], 3, table[2]), *table) == pytest.approx(least)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("trends", [[Trend(0, 3, -1)], [Trend(1, 4, 1)], [Trend(0, 3, 1), Trend(1, 4, -1)]])
def test_the_nearest_monotone_table(seed, trends):
    rng = np.random.default_rng(seed)
    values, weights = rng.normal(size=(4, 5)), rng.uniform(0.1, 5, (4, 5))

    def rises(flat):
        return np.concatenate([np.diff(along(flat.reshape(4, 5), each), axis=0).ravel() for each in trends])

    expected = minimize(
        lambda flat: weights.ravel() @ (flat - values.ravel()) ** 2,
        np.zeros(20),
        constraints={"type": "ineq", "fun": rises},
        tol=1e-12,
    ).x
    found = nearest_monotone(values, weights, trends).ravel()
    assert rises(found).min() >= 0
    np.testing.assert_allclose(found, expected, atol=1e-5)


def test_the_direction_follows_the_weights():
    values = np.array([0.0, 1.0, -1.0])
    assert [better_sign(values, np.array(each)) for each in ([50.0, 50, 1], [1.0, 50, 50])] == [1, -1]


@pytest.mark.parametrize(
    ("low", "high", "expected"),
    [
        (48.2, 53, 50),
        (3, 4, 3),
        (-0.2, 7, 0),
        (0.26, 0.31, 0.3),
        (0.1, float(np.float32(0.2)), 0.1),
        (-1260, -1230, -1250),
        (1e308, 1.7e308, 1e308),
        (5e-324, 1e-323, 5e-324),
        (1 + 2**-52, 1 + 2**-51, 1 + 2**-52),
    ],
)
def test_the_roundest_number(low, high, expected):
    assert roundest(low, high, low / 2 + high / 2, "number") == expected


@pytest.mark.parametrize(
    "dates",
    [
        ("2019-11-20", "2020-03-05", "2020-01-01"),
        ("1950-02-20", "1950-03-05", "1950-03-01"),
        ("2020-02-20 13:00", "2020-02-21 09:00", "2020-02-21"),
    ],
)
def test_the_roundest_date(dates):
    low, high, expected = (pd.Timestamp(each).timestamp() for each in dates)
    assert roundest(low, high, (low + high) / 2, "date") == expected
