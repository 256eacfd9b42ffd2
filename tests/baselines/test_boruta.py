import itertools

import numpy as np
import pytest
from hypothesis import given

from snb.baselines import Boruta
from snb.baselines._boruta import decide
from tests.baselines import plain_rivals as plain
from tests.baselines.samples import coded_tables, mixed

pytestmark = pytest.mark.filterwarnings("ignore:Boruta selected no feature")


@given(coded_tables())
def test_importance_is_the_plain_area(table):
    columns, X, y = table
    y = [label % 2 for label in y]
    expected = [plain.area(column, y, 0, 1) for column in columns]
    for frame in (X, X.astype(float)):
        assert Boruta(max_runs=1).fit(frame, y).importances_ == pytest.approx(expected, abs=1e-15)


def test_importance_is_that_of_the_best_pair_of_classes_with_ten_rows():
    y = [0] * 10 + [1] * 15 + [2] * 10 + [3] * 10 + [4] * 9
    column = [*np.random.default_rng(0).integers(6, size=45).tolist(), *[99] * 9]
    expected = max(plain.area(column, y, *pair) for pair in itertools.combinations(range(4), 2))
    assert Boruta(max_runs=1).fit(np.c_[column], y).importances_ == pytest.approx([expected])


@pytest.mark.parametrize(("runs", "expected"), [(7, ["tentative"] * 2), (8, ["confirmed", "rejected"])])
def test_a_verdict_needs_the_corrected_level(runs, expected):
    # 2^-8 is the first power below 0.01 / 2. A tie with the shadow is no hit.
    assert decide(np.array([0.9, 0.6]), lambda j: 0.6, np.ones(2, bool), 0.01, runs).tolist() == expected


def test_a_feature_that_wins_half_the_runs_stays_tentative():
    heights = itertools.cycle([0.5] * 5 + [0.7] * 5)
    decisions = decide(np.array([0.9] * 4 + [0.6]), lambda j: next(heights), np.ones(5, bool), 0.01, 100)
    assert decisions.tolist() == ["confirmed"] * 4 + ["tentative"]


def test_only_confirmed_features_are_selected():
    model = Boruta(max_runs=3, random_state=0).fit(*mixed())
    assert model.decisions_[1] == "tentative"
    assert model.selected_features_ == []


def test_a_copy_is_relevant_too():
    X, y = mixed()
    model = Boruta(random_state=0).fit(X.assign(again=-X["size"]), y)
    assert {"size", "again"} <= set(model.selected_features_)
