import math

import numba
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from snb._paper.ranking import odds
from snb._paper.ranking.groups import arrange_rows, empty_groups, group_rows, grouping_space
from snb._paper.ranking.order import first_at_least, shell_sort
from snb._paper.ranking.scores import centre_terms, fill_scores
from snb._paper.sums import LogTables, exact_scores, list_subsets
from snb._rcompat.probabilities import posteriors

SEEDS = st.integers(0, 2**32)

compiled_group_rows = numba.njit(group_rows.py_func)  # its labels overflow, which Python refuses


def random_tables(rng, n_features, n_bins, n_classes):
    logs = np.log(rng.random((n_features * (n_bins + 1), n_classes)))
    return LogTables(logs, 1 + (n_bins + 1) * np.arange(n_features), np.log(rng.integers(1, 99, n_classes)))


@settings(max_examples=30)
@given(SEEDS, st.sampled_from([1, 7, 200]), st.sampled_from([2, 5]), st.sampled_from([np.int32, np.int64]))
def test_gaps_between_whole_scores_keep_to_their_bound(seed, n_features, n_classes, whole):
    rng = np.random.default_rng(seed)
    tables = random_tables(rng, n_features, 2, n_classes)
    codes = rng.integers(-1, 2, (n_features, 70), dtype=np.int32)
    by_feature = tables.logs.reshape(n_features, 3, n_classes)
    codes[:, 0] = np.ptp(by_feature, axis=2).argmax(axis=1) - 1
    by_feature.sort(axis=2)  # so the first row's scores are the largest possible
    tables.log_prior.sort()
    masks = rng.random((5, n_features)) < rng.random((5, 1))
    subsets, scores = list_subsets(masks, tables, np.float64), np.empty((5, n_classes, 70), whole)
    unit = fill_scores(centre_terms(tables), codes, masks, subsets, scores)
    for mask, own, margin in zip(masks, scores, subsets.margins, strict=True):
        errors = own.T * unit - exact_scores(tables, codes, np.flatnonzero(mask))
        assert np.ptp(errors, axis=1).max() <= (mask.sum() + 1) * unit + float(margin)


def grouped(seed, n_features, scores_of):
    """Each group's (class, pattern) and size, and each row's (class, pattern)."""
    rng = np.random.default_rng(seed)
    codes = rng.integers(-1, 3, (n_features, 20), dtype=np.int32)[:, rng.integers(20, size=90)]
    y = np.sort(rng.integers(3, size=90))
    rows, groups = arrange_rows(random_tables(rng, n_features, 3, 3), codes, y), empty_groups(90, 3)
    members = np.arange(n_features, dtype=np.uint32)
    n = compiled_group_rows(rows, members, scores_of(rng, codes), grouping_space(90), groups)
    classes = np.repeat(np.arange(3), np.diff(groups.bounds))
    found = np.column_stack([classes, codes.T[groups.pattern[:n]]])
    return found, groups.size[:n], np.column_stack([y, codes.T])


def distinct_scores(rng, codes):
    return (rng.integers(2**20, size=(3, len(codes))) @ codes).astype(np.int32)


@settings(max_examples=30)
@given(SEEDS, st.sampled_from([1, 3, 16, 17, 40]))
def test_a_group_is_all_rows_of_a_class_and_pattern(seed, n_features):
    found, sizes, rows = grouped(seed, n_features, distinct_scores)
    expected, counts = np.unique(rows, axis=0, return_counts=True)
    order = np.lexsort(found.T[::-1])
    np.testing.assert_array_equal(found[order], expected)
    np.testing.assert_array_equal(sizes[order], counts)


@settings(max_examples=30)
@given(SEEDS)
def test_rows_with_equal_scores_and_other_bins_are_not_merged(seed):
    found, sizes, rows = grouped(seed, 40, lambda rng, codes: np.zeros((3, 90), np.int32))
    assert sorted(np.repeat(found, sizes, axis=0).tolist()) == sorted(rows.tolist())


def test_the_quick_exponential_keeps_to_its_bound():
    gaps = [0.0, 700.0, *np.random.default_rng(0).uniform(0, 700, 5000).tolist()]
    errors = [abs(odds._quick_exp(-gap) / math.exp(-gap) - 1) for gap in gaps]
    assert max(errors) < odds._EXP_ERROR


@settings(max_examples=10)
@given(SEEDS, st.sampled_from([2, 3, 26]), st.sampled_from([1e-8, 1e-4]))
def test_a_total_read_from_a_key_gives_the_probability_of_r(seed, n_classes, error):
    rng, n = np.random.default_rng(seed), 500
    exact = -rng.uniform(15, 45, (n, 1)) - rng.uniform(0, 3, (n, n_classes))
    exact[:, 1] = 0.0
    shares = np.exp(exact + error * rng.choice([-1, 1], (n, 1))).T
    shares[1] = 1.0
    sums, keys = np.array([np.delete(shares, 1, axis=0).sum(axis=0), np.ones(n)]), np.empty(n, np.int64)
    (offset,), (tolerance,) = odds.offsets_and_tolerances(np.array([error]), n_classes)
    odds.fill_keys(shares, sums, 1, n, offset, keys)
    totals = np.array([odds.rounded_total(key, offset, tolerance, n_classes) for key in keys])
    known = totals > 0
    assert known.sum() > n / 4
    np.testing.assert_array_equal(1 / totals[known], posteriors(exact)[known, 1])


@given(st.lists(st.integers(-9, 9), max_size=60), st.integers(-10, 10))
def test_sorting_and_searching_a_stretch(values, sought):
    given = np.array([99, *values, -99])
    keys, items, stop = given.copy(), np.arange(len(given)), len(values) + 1
    shell_sort(keys, items, 1, stop, len(values))
    assert keys.tolist() == [99, *sorted(values), -99]
    np.testing.assert_array_equal(given[items], keys)
    assert first_at_least(keys, sought, 1, stop) == 1 + sum(value < sought for value in values)
