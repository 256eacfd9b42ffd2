import numpy as np
from hypothesis import assume, given
from hypothesis import strategies as st

from snb._binning.discretize import bin_numbers
from snb._binning.mdlp import Mdlp
from tests import naive


def cuts_of(x, y):
    return Mdlp(np.array(y), max(y) + 1).cut_points(np.array([x], dtype=float))[0]


@given(st.integers(0, 10**6), st.integers(2, 4), st.integers(2, 70))
def test_cuts_equal_the_plain_version(seed, n_classes, n):
    rng = np.random.RandomState(seed)
    y = rng.randint(n_classes, size=n)
    x = np.round(2 * y + rng.randn(n), 1)
    expected = naive.mdlp(x, y)
    assume(expected is not None)
    assert cuts_of(x, y).tolist() == expected


@given(st.lists(st.floats(allow_nan=False), min_size=2, max_size=2, unique=True))
def test_any_two_values_are_cut_apart(pair):
    x = np.repeat(sorted(pair), 5)
    assume(sorted(pair) != [-np.inf, -np.finfo(float).max])  # no finite cut lies between these
    cuts = cuts_of(x, [0] * 5 + [1] * 5)
    assert np.isfinite(cuts).all()
    assert bin_numbers(x, cuts).tolist() == [0] * 5 + [1] * 5


def test_missing_values_take_no_part():
    assert cuts_of([1, np.nan, 2, 3, 7, 8, np.nan, 9], [0, 1, 0, 0, 1, 1, 0, 1]).tolist() == [5]
    assert cuts_of([np.nan] * 3, [0, 1, 0]).tolist() == []


@given(st.sampled_from([0, 1, 5, 300]), st.integers(0, 100))
def test_bins_are_closed_on_the_right(n_cuts, seed):
    cuts = np.arange(n_cuts, dtype=float)
    values = np.append(np.random.RandomState(seed).randint(-2, 2 * n_cuts + 2, 2100) / 2, np.nan)
    assert bin_numbers(values, cuts).tolist() == [*(values[:-1, None] > cuts).sum(axis=1), -1]
