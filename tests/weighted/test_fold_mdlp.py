import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from snb._binning.fine import midpoints, sorting_order
from snb._binning.mdlp import Mdlp, midpoint
from snb._runtime import compiling
from snb._weighted.fold_mdlp import cuts_by_training_set
from snb._weighted.folds import Folds


def folds_of(y, weights=None):
    y = np.asarray(y, dtype=np.int32)
    return Folds(y, int(y.max()) + 1, np.arange(len(y), dtype=np.int32) % 3, 3, weights)


@pytest.mark.parametrize("mode", ["never", "always"])
@settings(max_examples=20, deadline=None, derandomize=True)
@given(seed=st.integers(0, 10**6), n_classes=st.integers(2, 4), digits=st.integers(0, 3))
def test_each_training_set_gets_the_cuts_of_mdlp_on_its_repeated_rows(mode, seed, n_classes, digits):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=200).round(digits)
    y = (np.sin(2 * x[:, None] + 2 * np.arange(n_classes)) + rng.gumbel(0, 0.4, (200, n_classes))).argmax(1)
    x[:10], repeats = np.nan, rng.integers(2, 5, 200)  # R also cuts a pure interval of just two rows
    folds = folds_of(y, repeats / 2)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compiling, "mode", mode)
        found = cuts_by_training_set(x, folds, scale=2)
    for cuts, trains in zip(found, folds.training_sets, strict=True):
        rows = np.repeat(np.flatnonzero(trains), repeats[trains])
        assert cuts.tolist() == Mdlp(y[rows], n_classes).cut_points(x[rows][None])[0].tolist()


def test_thresholds_among_many_values_are_found_to_the_row():
    x = np.random.default_rng(0).permutation(30_000).astype(float)
    y = np.digitize(x, [12, 11_111, 29_003]) % 2
    assert cuts_by_training_set(x, folds_of(y))[-1].tolist() == [11.5, 11_110.5, 29_002.5]


@pytest.mark.parametrize("value", [1.0, np.nan])
def test_a_column_without_two_values_has_no_cuts(value):
    assert not any(map(len, cuts_by_training_set(np.full(30, value), folds_of(np.arange(30) % 2))))


@given(st.lists(st.floats(allow_nan=False), min_size=2, max_size=6, unique=True), st.booleans())
def test_midpoints_are_those_of_mdlp(values, are_adjacent):
    below = np.sort(values)[:-1]
    with np.errstate(over="ignore"):
        above = np.nextafter(below, np.inf) if are_adjacent else np.sort(values)[1:]
    assert midpoints(below, above).tolist() == list(map(midpoint, below.tolist(), above.tolist()))


@given(st.lists(st.floats() | st.integers(-9, 9).map(lambda n: 1 + n * 2.0**-52), max_size=60))
def test_the_sorting_order_lists_each_number_once_and_by_rising_value(values):
    values = np.array(values, dtype=float)
    order = sorting_order(values)
    assert sorted(order) == np.flatnonzero(~np.isnan(values)).tolist()
    assert values[order].tolist() == sorted(values[order])
