import functools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from snb.baselines import CFS
from snb.baselines._cfs import best_first
from tests.baselines import plain_rivals as plain
from tests.baselines.samples import coded_tables, mixed, varying

pytestmark = pytest.mark.filterwarnings("ignore:CFS selected no feature")


@given(coded_tables(), st.integers(1, 6))
def test_merit_and_search_equal_the_plain_ones(table, patience):
    columns, X, y = table
    score = functools.cache(lambda subset: plain.merit(columns, y, subset))
    expected = plain.best_first(varying(columns), score, patience)
    model = CFS(patience=patience).fit(X, y)
    assert model.get_support(indices=True).tolist() == expected
    assert model.merit_ == pytest.approx(score(tuple(expected)), abs=1e-12)


@given(coded_tables())
def test_endless_patience_finds_the_best_subset(table):
    columns, X, y = table
    best = max(plain.merit(columns, y, subset) for subset in plain.subsets(varying(columns)))
    assert CFS(patience=64).fit(X, y).merit_ == pytest.approx(best, abs=1e-12)


def test_search_backs_out_of_a_greedy_start():
    relevance = np.array([0.5, 0.45, 0.45])
    redundancy = np.array([[1, 0.9, 0.9], [0.9, 1, 0], [0.9, 0, 1]])
    assert best_first(relevance, redundancy, 1) == ([0], 0.5)
    assert best_first(relevance, redundancy, 5) == ([1, 2], pytest.approx(0.9 / 2**0.5))


def test_a_copy_adds_nothing():
    X, y = mixed()
    assert CFS().fit(X[["size"]].assign(again=X["size"]), y).selected_features_ == ["size"]
